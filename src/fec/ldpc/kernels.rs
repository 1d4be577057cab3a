//! One iteration of message passing, with a frame in each SIMD lane.
//!
//! A variable tells a check its posterior less that check's last message. *Flooding* renews the posteriors after all
//! checks, and *layered* decoding after each, which converges about twice as fast.

use std::sync::Arc;

use fearless_simd::i16x16;
use fearless_simd::prelude::*;

use super::ParityMatrix;
use super::matrix::MAX_ROW_WEIGHT;
use crate::math::{at_least, at_most, exp, ln, nearest};
use crate::simd::{SimdLevel, vectorised};

pub(super) const LANES: usize = 16;
/// The largest LLR that a variable sends. Anything from 20 up does as well.
pub(super) const CLIP: f32 = 30.0;

pub(super) trait Kernel: Send + 'static {
    /// Starts a lane on a frame, given an LLR for each column.
    fn load(&mut self, lane: usize, llrs: &[f32]);

    /// Runs one iteration. Returns a bit for each lane, set if its decision is not a codeword.
    fn iterate(&mut self) -> u32;

    /// Writes a lane's posteriors.
    fn read(&self, lane: usize, posteriors: &mut [f32]);
}

/// The lanes in which some row's signs have odd parity. `signs` gives a column's, as a negative integer for a 1.
#[inline(always)]
fn unsatisfied<T>(matrix: &ParityMatrix, signs: impl Fn(usize) -> [T; LANES]) -> u32
where
    T: Copy + Default + PartialOrd + std::ops::BitXorAssign + std::ops::BitOrAssign,
{
    let mut any = [T::default(); LANES];
    for row in matrix.rows() {
        let mut parity = [T::default(); LANES];
        for &column in row {
            let signs = signs(column);
            for lane in 0..LANES {
                parity[lane] ^= signs[lane];
            }
        }
        for lane in 0..LANES {
            any[lane] |= parity[lane];
        }
    }
    (0..LANES).fold(0, |mask, lane| mask | u32::from(any[lane] < T::default()) << lane)
}

/// Layered offset min-sum in 16-bit integers: a check answers with its weakest other input, less an offset.
pub(super) struct MinSum {
    matrix: Arc<ParityMatrix>,
    simd: SimdLevel,
    posteriors: Vec<[i16; LANES]>,
    messages: Vec<[i16; LANES]>,
    /// -1 in the lanes that have run an iteration. The others' messages count as zero.
    started: [i16; LANES],
}

/// The integer for an LLR of 1, the offset, and the largest channel value and message.
const UNIT: f32 = 16.0;
const OFFSET: i16 = 7;
const LIMIT: i16 = 1023;

impl MinSum {
    pub(super) fn new(matrix: &Arc<ParityMatrix>, simd: SimdLevel) -> Self {
        let messages = vec![[0; LANES]; matrix.rows().iter().map(Vec::len).sum()];
        Self {
            matrix: matrix.clone(),
            simd,
            posteriors: vec![[0; LANES]; matrix.columns()],
            messages,
            started: [0; LANES],
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S) -> u32 {
        let (started, mut rest) = (i16x16::from_slice(simd, &self.started), &mut self.messages[..]);
        let posteriors = &mut self.posteriors[..];
        for row in self.matrix.rows() {
            let messages;
            (messages, rest) = rest.split_at_mut(row.len());
            let (mut least, mut second, mut parity) =
                (i16x16::splat(simd, LIMIT), i16x16::splat(simd, LIMIT), i16x16::splat(simd, 0));
            // Each message's place holds the variable's input for a moment.
            for (&column, message) in row.iter().zip(messages.iter_mut()) {
                let input = i16x16::from_slice(simd, &posteriors[column])
                    .saturating_sub(i16x16::from_slice(simd, message) & started)
                    .max(-i16::MAX);
                (least, second, parity) =
                    (least.min(input.abs()), second.min(least.max(input.abs())), parity ^ input);
                input.store_slice(message);
            }
            let answers = ((least - OFFSET).max(0), (second - OFFSET).max(0));
            for (&column, message) in row.iter().zip(messages) {
                let input = i16x16::from_slice(simd, message);
                let negative = (parity ^ input) >> 15u32;
                let answer = (input.abs().simd_eq(least).select(answers.1, answers.0) ^ negative) - negative;
                answer.store_slice(message);
                input.saturating_add(answer).store_slice(&mut posteriors[column]);
            }
        }
        self.started = [-1; LANES];
        unsatisfied(&self.matrix, |column| posteriors[column])
    }
}

impl Kernel for MinSum {
    fn load(&mut self, lane: usize, llrs: &[f32]) {
        for (posterior, &llr) in self.posteriors.iter_mut().zip(llrs) {
            // Rounding keeps every sign.
            let magnitude = at_most(llr.abs() * UNIT, LIMIT.into());
            posterior[lane % LANES] =
                nearest(if llr == 0.0 { 0.0 } else { at_least(magnitude, 1.0).copysign(llr) }) as i16;
        }
        self.started[lane] = 0;
    }

    fn iterate(&mut self) -> u32 {
        vectorised!(self.simd, simd => self.run(simd))
    }

    fn read(&self, lane: usize, posteriors: &mut [f32]) {
        posteriors
            .iter_mut()
            .zip(&self.posteriors)
            .for_each(|(out, lanes)| *out = f32::from(lanes[lane % LANES]) / UNIT);
    }
}

type Lanes = [f32; LANES];

/// Sum-product in floating point.
///
/// With e = exp(-|input|), a check's answer has the magnitude ln(E/O), where E and O are the even and the odd part of
/// Π (1 + e) over its other inputs. That equals 2 atanh Π tanh(|input|/2), but has no difference of near-equal
/// numbers, and so stays accurate for strong inputs.
pub(super) struct SumProduct {
    matrix: Arc<ParityMatrix>,
    simd: SimdLevel,
    is_layered: bool,
    channel: Vec<Lanes>,
    posteriors: Vec<Lanes>,
    /// The next posteriors, when flooding.
    sums: Vec<Lanes>,
    messages: Vec<Lanes>,
    /// 1 in the lanes that have run an iteration, and 0 in the others.
    started: Lanes,
    /// For each input of a row: its e, and E and O over the inputs before it.
    partial: Vec<[Lanes; 3]>,
}

impl SumProduct {
    pub(super) fn new(matrix: &Arc<ParityMatrix>, is_layered: bool, simd: SimdLevel) -> Self {
        let [channel, posteriors, sums] = [(); 3].map(|()| vec![[0.0; LANES]; matrix.columns()]);
        let messages = vec![[0.0; LANES]; matrix.rows().iter().map(Vec::len).sum()];
        let partial = vec![[[0.0; LANES]; 3]; MAX_ROW_WEIGHT];
        Self {
            matrix: matrix.clone(),
            simd,
            is_layered,
            channel,
            posteriors,
            sums,
            messages,
            started: [0.0; LANES],
            partial,
        }
    }

    #[inline(always)]
    fn run(&mut self) -> u32 {
        const SIGN: u32 = 1 << 31;
        let (started, mut rest) = (self.started, &mut self.messages[..]);
        if !self.is_layered {
            self.sums.copy_from_slice(&self.channel);
        }
        for row in self.matrix.rows() {
            let messages;
            (messages, rest) = rest.split_at_mut(row.len());
            let (mut even, mut odd, mut parity) = ([1.0; LANES], [0.0; LANES], [0u32; LANES]);
            for ((&column, message), partial) in row.iter().zip(messages.iter_mut()).zip(&mut self.partial) {
                let (mut input, mut e, before) = (self.posteriors[column], [0.0; LANES], (even, odd));
                for i in 0..LANES {
                    input[i] -= message[i] * started[i];
                    e[i] = exp(-at_most(input[i].abs(), CLIP));
                    (even[i], odd[i]) = (even[i] + odd[i] * e[i], odd[i] + even[i] * e[i]);
                    parity[i] ^= input[i].to_bits();
                }
                (*message, *partial) = (input, [e, before.0, before.1]);
            }
            (even, odd) = ([1.0; LANES], [0.0; LANES]);
            for ((&column, message), &[e, even_before, odd_before]) in
                row.iter().zip(messages).zip(&self.partial[..row.len()]).rev()
            {
                let (input, mut answer) = (*message, [0.0; LANES]);
                let mut sum = if self.is_layered { input } else { self.sums[column] };
                for i in 0..LANES {
                    let others = (
                        even[i] * even_before[i] + odd[i] * odd_before[i],
                        even[i] * odd_before[i] + odd[i] * even_before[i],
                    );
                    let magnitude = ln(others.0 / at_least(others.1, 1e-14)).abs();
                    answer[i] = f32::from_bits(magnitude.to_bits() | (parity[i] ^ input[i].to_bits()) & SIGN);
                    sum[i] += answer[i];
                    (even[i], odd[i]) = (even[i] + odd[i] * e[i], odd[i] + even[i] * e[i]);
                }
                *message = answer;
                (if self.is_layered { &mut self.posteriors } else { &mut self.sums })[column] = sum;
            }
        }
        if !self.is_layered {
            std::mem::swap(&mut self.posteriors, &mut self.sums);
        }
        self.started = [1.0; LANES];
        // Adding zero turns -0 into 0, which decides 0.
        unsatisfied(&self.matrix, |column| {
            self.posteriors[column].map(|llr| (llr + 0.0).to_bits().cast_signed())
        })
    }
}

impl Kernel for SumProduct {
    fn load(&mut self, lane: usize, llrs: &[f32]) {
        for ((channel, posterior), &llr) in self.channel.iter_mut().zip(&mut self.posteriors).zip(llrs) {
            // Far beyond the clip, a larger value would only cost the messages their precision.
            let llr = at_least(at_most(llr, 1e4), -1e4);
            (channel[lane % LANES], posterior[lane % LANES]) = (llr, llr);
        }
        self.started[lane] = 0.0;
    }

    fn iterate(&mut self) -> u32 {
        vectorised!(self.simd, self.run())
    }

    fn read(&self, lane: usize, posteriors: &mut [f32]) {
        posteriors.iter_mut().zip(&self.posteriors).for_each(|(out, lanes)| *out = lanes[lane % LANES]);
    }
}
