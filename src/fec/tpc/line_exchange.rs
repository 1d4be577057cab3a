//! The parallel schedule with line exchange: row i and column i are decoded from the current extrinsic matrices,
//! both results are stored, and then comes i + 1. The decision is the sign of Y + Wr + Wc.
//!
//! Each line depends on the one before, so the SIMD lanes hold the same line of several frames. One frame alone
//! fills a single lane.

use fearless_simd::prelude::*;

use super::channel::Channel;
use super::chase::{Words, native_lanes};
use super::decision::{Decision, wrong_words};
use super::posteriors::{self, Totals};
use super::{Direction, Tpc};
use crate::dsp::simd::{Aligned, vectorised};
use crate::fec::{Batch, Decode};

const DIRECTIONS: [Direction; 2] = [Direction::Rows, Direction::Columns];

pub(super) struct LineDecoder {
    code: Tpc,
    /// The frames in a group.
    lanes: usize,
    /// Each frame's Y.
    frames: Vec<Channel>,
    /// Y, Wr, Wc and the decided bits, each by row, then column, then frame. For posteriors, T takes the bits' place.
    channel: Aligned<i16>,
    extrinsic: [Aligned<i16>; 2],
    decided: Aligned<i16>,
    /// A row's and a column's input, and then the kernel's outputs, by position and then frame.
    inputs: [Aligned<i16>; 2],
    outputs: [Aligned<i16>; 2],
    decision: Decision,
}

impl LineDecoder {
    pub(super) fn new(code: Tpc) -> Self {
        let lanes = vectorised!(code.simd(), simd => native_lanes(simd));
        let (rows, columns) = (code.block.column.length(), code.block.row.length());
        let (all, line) =
            (|| Aligned::zeros(rows * columns * lanes), || Aligned::zeros(rows.max(columns) * lanes));
        Self {
            lanes,
            frames: (0..lanes).map(|_| Channel::new(&code)).collect(),
            channel: all(),
            extrinsic: [all(), all()],
            decided: all(),
            inputs: [line(), line()],
            outputs: [line(), line()],
            decision: Decision::new(&code),
            code,
        }
    }

    /// Where a line starts and how far apart its positions are, if there is such a line.
    fn place(&self, direction: Direction, line: usize) -> Option<(usize, usize)> {
        let row_length = self.code.block.row.length() * self.lanes;
        let place = if direction == Direction::Rows {
            (line * row_length, self.lanes)
        } else {
            (line * self.lanes, row_length)
        };
        (line < self.code.component(direction.other()).length()).then_some(place)
    }

    fn iterate(&mut self, iteration: usize) {
        let weights = DIRECTIONS.map(|direction| self.code.weights(direction, 2 * iteration + 1));
        let lanes = self.lanes;
        for line in 0..self.code.block.row.length().max(self.code.block.column.length()) {
            let places = DIRECTIONS.map(|direction| self.place(direction, line));
            let lines = || (0..2).filter_map(|side| Some((side, places[side]?)));
            let lengths = [self.code.block.row.length(), self.code.block.column.length()];
            for (side, (start, stride)) in lines() {
                vectorised!(self.code.simd(), simd => {
                    let lanes = native_lanes(simd);
                    for (position, inputs) in self.inputs[side].chunks_exact_mut(lanes).take(lengths[side]).enumerate() {
                        let at = start + position * stride;
                        weights[side].input(simd, &self.channel[at..], &self.extrinsic[1 - side][at..]).store_slice(inputs);
                    }
                });
            }
            for (side, (start, stride)) in lines() {
                let [extrinsic, decisions] = &mut self.outputs;
                let words =
                    Words { count: lanes, stride: lanes, input: &self.inputs[side], extrinsic, decisions };
                self.code.chases[side].decode_words(words, weights[side].beta);
                for (position, values) in extrinsic.chunks(lanes).take(lengths[side]).enumerate() {
                    self.extrinsic[side][start + position * stride..][..lanes].copy_from_slice(values);
                }
            }
        }
    }

    /// Takes the signs of Y + Wr + Wc. Returns a bit for each lane, set if they are not a codeword.
    #[inline(always)]
    fn decide<S: Simd>(&mut self, simd: S) -> u64 {
        let terms = self.channel.iter().zip(self.extrinsic[0].iter()).zip(self.extrinsic[1].iter());
        for (one, ((&y, &row), &column)) in self.decided.iter_mut().zip(terms) {
            *one = column.saturating_add(row).saturating_add(y) >> 15;
        }
        let mut wrong = S::i16s::splat(simd, 0);
        for direction in DIRECTIONS {
            let mut line = 0;
            while let Some((start, stride)) = self.place(direction, line) {
                wrong |= wrong_words(simd, self.code.component(direction), &self.decided[start..], stride);
                line += 1;
            }
        }
        wrong.simd_ne(0).to_bitmask()
    }

    /// Replaces the decided bits by T = Y + α Wr + α Wc, after `iterations` iterations.
    #[inline(always)]
    fn sum_totals<S: Simd>(&mut self, simd: S, iterations: usize) {
        let [for_columns, for_rows] = DIRECTIONS.map(|reader| self.code.weights(reader, 2 * iterations));
        let ([rows, columns], lanes) = (&self.extrinsic, native_lanes(simd));
        for (index, total) in self.decided.chunks_exact_mut(lanes).enumerate() {
            let at = index * lanes;
            let with_rows = for_rows.input(simd, &self.channel[at..], &rows[at..]);
            (with_rows + for_columns.weigh(simd, &columns[at..])).store_slice(total);
        }
    }

    /// Copies one lane of `decided` to the view as sent of `decision`.
    fn extract(&mut self, lane: usize) {
        let view = &mut self.decision.views[Direction::Columns as usize];
        let rows = self.decided.chunks(self.code.block.row.length() * self.lanes);
        for (to, from) in view.values.chunks_mut(view.stride).zip(rows) {
            to.iter_mut().zip(from.chunks_exact(self.lanes)).for_each(|(to, lanes)| *to = lanes[lane]);
        }
    }
}

impl Decode for LineDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        let (n, k, lanes, simd) =
            (batch.shape.coded_bits, batch.shape.info_bits, self.lanes, self.code.simd());
        let groups = batch.reports.chunks_mut(lanes).zip(batch.bits.chunks_mut(lanes * k));
        for (group, (reports, bits)) in groups.enumerate() {
            for (lane, frame) in self.frames.iter_mut().take(reports.len()).enumerate() {
                let start = (group * lanes + lane) * n;
                frame.receive(&self.code, batch.soft.slice(start..start + n), batch.sigma);
                self.channel
                    .chunks_exact_mut(lanes)
                    .zip(&frame.values)
                    .for_each(|(lanes, &y)| lanes[lane] = y.into());
            }
            self.extrinsic.iter_mut().for_each(|values| values.fill(0));

            // A frame's result is taken when it alone would have stopped, whatever the others still do.
            let mut open = (1u64 << reports.len()) - 1;
            for done in 1..=self.code.iterations {
                self.iterate(done - 1);
                if !self.code.checks_after(done, self.code.iterations) {
                    continue;
                }
                let wrong = vectorised!(simd, simd => self.decide(simd));
                let ending = if done == self.code.iterations { open } else { open & !wrong };
                let ending_lanes = (0..reports.len()).filter(|lane| ending >> lane & 1 == 1);
                for lane in ending_lanes.clone() {
                    self.extract(lane);
                    let (channel, bits) = (&self.frames[lane].values, &mut bits[lane * k..][..k]);
                    reports[lane] =
                        self.decision.report(&self.code, channel, wrong >> lane & 1 == 0, done, bits);
                }
                if ending != 0 && !batch.posteriors.is_empty() {
                    vectorised!(simd, simd => self.sum_totals(simd, done));
                    for lane in ending_lanes {
                        self.extract(lane);
                        let matrix = &self.decision.views[Direction::Columns as usize];
                        let totals = Totals { values: &matrix.values, stride: matrix.stride };
                        let llrs = &mut batch.posteriors[(group * lanes + lane) * k..][..k];
                        let (channel, bits) = (&self.frames[lane], &bits[lane * k..][..k]);
                        posteriors::write(&self.code, channel, totals, reports[lane].status, bits, llrs);
                    }
                }
                open &= !ending;
                if open == 0 {
                    break;
                }
            }
        }
    }
}
