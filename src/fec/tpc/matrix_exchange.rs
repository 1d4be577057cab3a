//! The parallel schedule with matrix exchange: all rows and all columns are decoded from the previous
//! iteration's extrinsic matrices, and the decision is the sign of Y + Wr + Wc.
//!
//! Rows read only what columns wrote, and the reverse. So this is two serial decoders that never meet, one
//! starting with rows and one with columns, and each can have a core to itself.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};
use fearless_simd::prelude::*;

use super::channel::Channel;
use super::chase::native_lanes;
use super::decision::Decision;
use super::matrix::Matrix;
use super::posteriors::{self, Totals};
use super::serial::Passes;
use super::{Direction, Stop, Tpc};
use crate::dsp::simd::vectorised;
use crate::fec::{Batch, Decode, Frame, Report};

/// How long a thread spins before it sleeps. Waking it takes longer than a pass over a small frame.
const SPIN: Duration = Duration::from_micros(500);

/// One of the two serial decoders, and what it is to do next.
struct Half {
    passes: Passes,
    first: Direction,
    /// The frame's Y, and whether it is new.
    channel: Channel,
    is_new: bool,
    steps: usize,
}

impl Half {
    fn new(code: &Tpc, first: Direction) -> Box<Self> {
        let channel = Channel::new(code);
        let steps = if code.stop == Stop::Early { 1 } else { code.iterations };
        Box::new(Self { passes: Passes::new(code.clone()), first, channel, is_new: true, steps })
    }

    fn advance(&mut self) {
        if std::mem::take(&mut self.is_new) {
            self.passes.start(&self.channel.values, self.first);
        }
        (0..self.steps).for_each(|_| self.passes.pass());
    }
}

/// A thread that advances the half that it is sent, and sends it back. It ends when this is dropped.
struct Helper {
    to: Sender<Box<Half>>,
    from: Receiver<Box<Half>>,
}

impl Helper {
    fn start() -> Option<Self> {
        let ((to, inbox), (outbox, from)) = (bounded::<Box<Half>>(1), bounded(1));
        let work = move || -> Option<()> {
            loop {
                let mut half = receive(&inbox)?;
                half.advance();
                outbox.send(half).ok()?;
            }
        };
        std::thread::Builder::new().spawn(work).ok().map(|_| Self { to, from })
    }
}

fn receive<T>(channel: &Receiver<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match channel.try_recv() {
            // Yielding lets the other thread run if both are on one core.
            Err(TryRecvError::Empty) if start.elapsed() < SPIN => std::thread::yield_now(),
            Err(TryRecvError::Empty) => return channel.recv().ok(),
            result => return result.ok(),
        }
    }
}

pub(super) struct MatrixDecoder {
    own: Box<Half>,
    /// Absent only while a frame is being decoded.
    other: Option<Box<Half>>,
    helper: Option<Helper>,
    decision: Decision,
}

impl MatrixDecoder {
    pub(super) fn new(code: Tpc) -> Self {
        Self {
            own: Half::new(&code, Direction::Rows),
            other: Some(Half::new(&code, Direction::Columns)),
            helper: if code.threads == 2 { Helper::start() } else { None },
            decision: Decision::new(&code),
        }
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        let own = &mut self.own;
        let mut other = self.other.take().expect("the other half is put back after each frame");
        own.channel.receive(&own.passes.code, frame.soft, frame.sigma);
        other.channel.values.copy_from_slice(&own.channel.values);
        (own.is_new, other.is_new) = (true, true);

        let (mut done, mut is_codeword) = (0, false);
        while done < own.passes.code.iterations && !is_codeword {
            if let Some(helper) = &self.helper {
                let is_sent = helper.to.send(other).is_ok();
                own.advance();
                other = receive(&helper.from)
                    .filter(|_| is_sent)
                    .expect("the helper lives as long as its channels");
            } else {
                own.advance();
                other.advance();
            }
            done += own.steps;
            is_codeword = decide(&own.passes, &other.passes, &mut self.decision);
        }
        let code = &own.passes.code;
        let report = self.decision.report(code, &own.channel.values, is_codeword, done, frame.bits);
        if !frame.posteriors.is_empty() {
            // The decision has been read, so its room is free.
            let matrix = &mut self.decision.views[Direction::Columns as usize];
            write_totals(&own.passes, &other.passes, done, matrix);
            let totals = Totals { values: &matrix.values, stride: matrix.stride };
            posteriors::write(code, &own.channel, totals, report.status, frame.bits, frame.posteriors);
        }
        self.other = Some(other);
        report
    }
}

/// Takes the signs of Y + Wr + Wc, and returns whether they are a codeword.
fn decide(own: &Passes, other: &Passes, decision: &mut Decision) -> bool {
    let sum = &mut decision.views[own.latest as usize];
    vectorised!(own.code.simd(), simd => {
        sum.transpose_from(simd, &other.extrinsic);
        let terms = own.channel[own.latest as usize].values.iter().zip(own.extrinsic.values.iter());
        for (sum, (&y, &w)) in sum.values.iter_mut().zip(terms) {
            *sum = sum.saturating_add(w).saturating_add(y) >> 15;
        }
    });
    decision.complete(&own.code, own.latest)
}

/// Writes T = Y + α Wr + α Wc, as sent, after each half has made `passes` passes.
fn write_totals(own: &Passes, other: &Passes, passes: usize, totals: &mut Matrix) {
    let (rows, columns) = if own.latest == Direction::Rows { (own, other) } else { (other, own) };
    let for_rows = own.code.weights(Direction::Columns, passes);
    let for_columns = own.code.weights(Direction::Rows, passes);
    vectorised!(own.code.simd(), simd => {
        totals.transpose_from(simd, &rows.extrinsic);
        let lanes = native_lanes(simd);
        let channel = own.channel[Direction::Columns as usize].values.chunks_exact(lanes);
        let terms = channel.zip(columns.extrinsic.values.chunks_exact(lanes));
        for (total, (y, w)) in totals.values.chunks_exact_mut(lanes).zip(terms) {
            (for_columns.input(simd, y, w) + for_rows.weigh(simd, total)).store_slice(total);
        }
    });
}

impl Decode for MatrixDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
