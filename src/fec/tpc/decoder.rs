//! The serial schedule: all rows, then all columns, each pass reading Y + α W from the one before.
//!
//! The kernel decodes the columns of a matrix, so a row pass works on transposed copies.

use super::chase::Words;
use super::matrix::Matrix;
use super::rule::{Rule, UNIT};
use super::{Stop, Tpc};
use crate::fec::{Batch, Decode, Frame, Report, Status};
use crate::simd::{SimdLevel, vectorised};

/// Extrinsic values are clipped to this, so that their product with α fits a lane.
const EXTRINSIC_LIMIT: i16 = 511;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Rows,
    Columns,
}

pub(super) struct ProductDecoder {
    code: Tpc,
    simd: SimdLevel,
    quantised: Vec<i8>,
    /// Y, as received and transposed.
    channel: Matrix,
    channel_transposed: Matrix,
    input: Matrix,
    /// W and the decisions of the latest pass, with its words as columns.
    extrinsic: Matrix,
    decisions: Matrix,
    decisions_transposed: Matrix,
}

impl ProductDecoder {
    pub(super) fn new(code: &Tpc, simd: SimdLevel) -> Self {
        let n = code.component.length();
        let (mut code, matrix) = (code.clone(), Matrix::new(n));
        code.chase.simd = simd;
        Self {
            code,
            simd,
            quantised: vec![0; n * n],
            channel: matrix.clone(),
            channel_transposed: matrix.clone(),
            input: matrix.clone(),
            extrinsic: matrix.clone(),
            decisions: matrix.clone(),
            decisions_transposed: matrix,
        }
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        self.load(&frame);
        let passes = 2 * self.code.iterations;
        let (mut done, mut direction, mut verified) = (0, Direction::Columns, false);
        while done < passes && !verified {
            direction = if done % 2 == 0 { Direction::Rows } else { Direction::Columns };
            self.pass(direction);
            done += 1;
            verified = (self.code.stop == Stop::Early || done == passes) && self.decision_is_codeword();
        }
        let corrections = vectorised!(self.simd, self.write_decision(direction, frame.bits));
        Report::new(Status::from_check(verified), corrections, done.div_ceil(2) as u32)
    }

    fn load(&mut self, frame: &Frame<'_>) {
        let (soft, unit) = (frame.soft, f32::from(UNIT));
        if self.code.rule == Rule::Adaptive {
            soft.normalise(self.simd, unit, i8::MAX, &mut self.quantised);
        } else {
            let llr_gain = frame.sigma.map_or_else(|| soft.estimated_llr_gain(), |sigma| sigma.llr_gain());
            soft.quantise(self.simd, unit / llr_gain, i8::MAX, &mut self.quantised);
        }
        vectorised!(self.simd, simd => {
            for (index, values) in self.quantised.chunks(self.code.component.length()).enumerate() {
                for (y, &value) in self.channel.row_mut(index).iter_mut().zip(values) {
                    *y = value.into();
                }
            }
            self.channel_transposed.transpose_from(simd, &self.channel);
        });
        self.extrinsic.values.fill(0);
    }

    fn pass(&mut self, direction: Direction) {
        let weights = self.code.rule.weights(&self.code.component);
        let channel = if direction == Direction::Rows { &self.channel_transposed } else { &self.channel };
        vectorised!(self.simd, simd => {
            self.input.transpose_from(simd, &self.extrinsic);
            add_weighted(&mut self.input.values, weights.alpha, &channel.values);
        });
        let words = Words {
            count: self.code.component.length(),
            stride: self.input.stride,
            input: &self.input.values,
            extrinsic: &mut self.extrinsic.values,
            decisions: &mut self.decisions.values,
        };
        self.code.chase.decode_words(words, weights.beta);
    }

    /// The latest pass decided on codewords, so only the other direction needs checking.
    fn decision_is_codeword(&mut self) -> bool {
        vectorised!(self.simd, simd => {
            self.decisions_transposed.transpose_from(simd, &self.decisions);
            self.decisions_transposed.columns_are_words(simd, &self.code.component)
        })
    }

    /// Writes the information bits, and returns the number of received signs that the decision overrules.
    #[inline(always)]
    fn write_decision(&self, direction: Direction, bits: &mut [u8]) -> u32 {
        let decisions =
            if direction == Direction::Rows { &self.decisions_transposed } else { &self.decisions };
        let info = self.code.component.info_positions();
        for (index, bits) in info.clone().zip(bits.chunks_mut(info.len())) {
            for (bit, &decision) in bits.iter_mut().zip(&decisions.row(index)[info.clone()]) {
                *bit = decision as u8 & 1;
            }
        }
        // The padding of Y is zero, and so counts for nothing.
        let mut corrections = 0u32;
        for (&y, &decision) in self.channel.values.iter().zip(&decisions.values) {
            corrections = corrections.wrapping_add(u32::from((y != 0) & ((y ^ decision) < 0)));
        }
        corrections
    }
}

/// Turns W into Y + α W, with α in 64ths. Halves round away from zero, so that neither bit is favoured.
#[inline(always)]
fn add_weighted(values: &mut [i16], alpha: i16, channel: &[i16]) {
    for (value, &y) in values.iter_mut().zip(channel) {
        let w = (*value).clamp(-EXTRINSIC_LIMIT, EXTRINSIC_LIMIT);
        *value = y.wrapping_add(w.wrapping_mul(alpha).wrapping_add(32).wrapping_add(w >> 15) >> 6);
    }
}

impl Decode for ProductDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
