//! The serial schedule: all rows, then all columns, each pass reading Y + α W from the one before.
//!
//! The kernel decodes the columns of a matrix, so a row pass works on transposed copies.

use fearless_simd::i8x32;
use fearless_simd::prelude::*;

use super::channel::Channel;
use super::chase::{LANES, Words, native_lanes};
use super::decision::Decision;
use super::matrix::Matrix;
use super::posteriors::{self, Totals};
use super::{Direction, Tpc};
use crate::dsp::simd::vectorised;
use crate::fec::{Batch, Decode};

/// Passes over one frame, in alternating directions.
pub(super) struct Passes {
    pub(super) code: Tpc,
    /// Y for each direction.
    pub(super) channel: [Matrix; 2],
    input: Matrix,
    /// W and the decisions of the latest pass, with its words as columns.
    pub(super) extrinsic: Matrix,
    decisions: Matrix,
    pub(super) latest: Direction,
    done: usize,
}

impl Passes {
    pub(super) fn new(code: Tpc) -> Self {
        let [transposed, channel, input, extrinsic, decisions] = [(); 5].map(|()| Matrix::new(&code));
        Self {
            code,
            channel: [transposed, channel],
            input,
            extrinsic,
            decisions,
            latest: Direction::Columns,
            done: 0,
        }
    }

    /// Takes a frame's Y.
    pub(super) fn start(&mut self, frame: &[i8], first: Direction) {
        let [transposed, channel] = &mut self.channel;
        vectorised!(self.code.simd(), simd => {
            let n = self.code.block.row.length();
            for (row, start) in channel.values.chunks_mut(channel.stride).zip((0..frame.len()).step_by(n)) {
                // Whole vectors run on into the next row. That lands in the padding, which no result depends on.
                match frame.get(start..start + n.next_multiple_of(LANES)) {
                    Some(values) => for (row, values) in row.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0) {
                        let (low, high) = i8x32::load_array_ref(simd, values).widen();
                        low.combine(high).store_array(row);
                    },
                    None => row.iter_mut().zip(&frame[start..start + n]).for_each(|(y, &value)| *y = value.into()),
                }
            }
            transposed.transpose_from(simd, channel);
        });
        self.extrinsic.values.fill(0);
        (self.latest, self.done) = (first.other(), 0);
    }

    pub(super) fn pass(&mut self) {
        let direction = self.latest.other();
        let weights = self.code.weights(direction, self.done);
        vectorised!(self.code.simd(), simd => {
            self.input.transpose_from(simd, &self.extrinsic);
            let (lanes, channel) = (native_lanes(simd), &self.channel[direction as usize].values);
            for (values, y) in self.input.values.chunks_exact_mut(lanes).zip(channel.chunks_exact(lanes)) {
                weights.input(simd, y, values).store_slice(values);
            }
        });
        let words = Words {
            count: self.code.component(direction.other()).length(),
            stride: self.input.stride,
            input: &self.input.values,
            extrinsic: &mut self.extrinsic.values,
            decisions: &mut self.decisions.values,
        };
        self.code.chases[direction as usize].decode_words(words, weights.beta);
        (self.latest, self.done) = (direction, self.done + 1);
    }

    /// Writes T = Y + α Wr + α Wc from the latest two passes, as sent. No pass may follow it in this frame.
    fn write_totals(&mut self, totals: &mut Matrix) {
        let weights = self.code.weights(self.latest.other(), self.done);
        vectorised!(self.code.simd(), simd => {
            let lanes = native_lanes(simd);
            for (values, w) in self.input.values.chunks_exact_mut(lanes).zip(self.extrinsic.values.chunks_exact(lanes)) {
                weights.input(simd, values, w).store_slice(values);
            }
        });
        match self.latest {
            Direction::Rows => {
                vectorised!(self.code.simd(), simd => totals.transpose_from(simd, &self.input))
            }
            Direction::Columns => totals.values.copy_from_slice(&self.input.values),
        }
    }
}

pub(super) struct SerialDecoder {
    passes: Passes,
    channel: Channel,
    decision: Decision,
}

impl SerialDecoder {
    pub(super) fn new(code: Tpc) -> Self {
        let channel = Channel::new(&code);
        Self { channel, decision: Decision::new(&code), passes: Passes::new(code) }
    }
}

impl Decode for SerialDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        let Self { passes, channel, decision } = self;
        batch.for_each_frame(|frame| {
            channel.receive(&passes.code, frame.soft, frame.sigma);
            passes.start(&channel.values, Direction::Rows);
            let (most, mut is_codeword) = (2 * passes.code.iterations, false);
            while passes.done < most && !is_codeword {
                passes.pass();
                if passes.code.checks_after(passes.done, most) {
                    std::mem::swap(&mut passes.decisions, &mut decision.views[passes.latest as usize]);
                    is_codeword = decision.complete(&passes.code, passes.latest);
                }
            }
            let iterations = passes.done.div_ceil(2);
            let report = decision.report(&passes.code, &channel.values, is_codeword, iterations, frame.bits);
            if !frame.posteriors.is_empty() {
                // The decision has been read, so its room is free.
                let matrix = &mut decision.views[Direction::Columns as usize];
                passes.write_totals(matrix);
                let totals = Totals { values: &matrix.values, stride: matrix.stride };
                posteriors::write(&passes.code, channel, totals, report.status, frame.bits, frame.posteriors);
            }
            report
        });
    }
}
