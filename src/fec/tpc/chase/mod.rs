//! The soft-in, soft-out Chase decoder of Pyndiah, "Near-Optimum Decoding of Product Codes: Block Turbo Codes".
//!
//! For a word x:
//!
//! 1. Take the signs, and find the p weakest positions, the lower one first on a tie. An extension bit is never
//!    among them.
//! 2. Flip each subset of those, and correct the result by its syndrome. That gives up to 2^p candidates.
//!    If it gives none, the decision is the signs and every extrinsic value is 0.
//! 3. A candidate's cost M is the sum of |x| where it differs from the signs. The cheapest is the decision D,
//!    with signs d.
//! 4. The rival at position j is the cheapest candidate C that differs from D there. The extrinsic value is
//!    w = (M_C - M_D) d - x, or β d if there is no rival.
//!
//! Each SIMD lane holds one word. No candidate is ever written out: it is a subset of the weak positions and one or
//! two corrected positions, and its syndrome is the word's XOR those of the subset. A candidate whose correction
//! falls on a weak position repeats another one, and is dropped.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::Component;
use super::component::{MAX_ERRORS, MAX_LENGTH};
use crate::error::require;
use crate::simd::{SimdLevel, vectorised};
use crate::{Error, Result};

pub(super) const MAX_WEAK: usize = 6;
const MAX_PATTERNS: usize = 1 << MAX_WEAK;
/// The most 16-bit lanes of any instruction set.
pub(super) const LANES: usize = 32;
/// Above any cost. Twice this, and one more, still fits a lane.
const NONE: i16 = 0x3FFF;
/// Weak positions are ranked by magnitudes up to this, which leaves eight bits for the position.
const RANKED: i16 = 255;

/// Two positions past any word: one that stands for no correction, and one for a failed correction.
const SPARE: usize = MAX_LENGTH;
const HOPELESS: usize = MAX_LENGTH + 1;
/// Tables by position are this long, so that masking an index proves it in range.
const POSITIONS: usize = 2 * MAX_LENGTH;

type Lanes = [i16; LANES];

/// The reliability β of a decided bit that no candidate disputes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fallback {
    /// This value.
    Fixed(i16),
    /// max(0, a A - m M_D), where A is the sum of the p weakest magnitudes, and of at least four. A and M_D count up to 2047.
    Adaptive {
        /// a, in quarters, at most 16.
        weak: u8,
        /// m, in quarters, at most 16.
        cost: u8,
    },
}

/// A Chase-Pyndiah decoder for batches of independent words, in 16-bit integers.
///
/// ```
/// use fecflow::fec::tpc::{Chase, Component, Fallback};
///
/// let mut chase = Chase::new(&Component::new(7, 4)?, 2)?;
/// let received = [30, 25, -4, 28, 35, -2, 31]; // The zero word, with two weak errors.
/// let (mut extrinsic, mut bits) = ([0; 7], [0; 7]);
/// chase.decode(&received, Fallback::Fixed(32), &mut extrinsic, &mut bits)?;
/// assert_eq!(bits, [0; 7]);
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Chase {
    component: Component,
    p: usize,
    pub(super) simd: SimdLevel,
    /// The positions that each syndrome corrects.
    corrections: Arc<[[u16; MAX_ERRORS]]>,
    /// |x| by position; 0 at [`SPARE`], and [`NONE`] at [`HOPELESS`] and the weak ones.
    magnitudes: Box<[Lanes; POSITIONS]>,
    /// By position, twice the rival's cost, plus 1 where the decision differs from the sign.
    rivals: Box<[Lanes; POSITIONS]>,
    /// For each test pattern.
    candidates: Vec<Candidates>,
    /// A group of words laid out by position, for [`decode`](Self::decode).
    staging: Vec<Lanes>,
}

/// One test pattern's candidate in each lane.
#[derive(Clone, Copy, Debug, Default)]
struct Candidates {
    syndrome: Lanes,
    /// The cost of the flipped weak positions alone.
    pattern_cost: Lanes,
    cost: Lanes,
    corrected: [Lanes; MAX_ERRORS],
    /// Bit i is set if weak position i is flipped, and bit p if the extension is.
    flips: Lanes,
}

/// Words laid out by position: value j of word i is at `j * stride + i`, and `stride` is whole vectors.
pub(super) struct Words<'a> {
    pub(super) count: usize,
    pub(super) stride: usize,
    /// Within ±[`Chase::INPUT_LIMIT`].
    pub(super) input: &'a [i16],
    pub(super) extrinsic: &'a mut [i16],
    /// -1 for a decided 1, else 0.
    pub(super) decisions: &'a mut [i16],
}

impl Chase {
    /// Larger input magnitudes are clipped to this. Around 32 suits a typical one.
    pub const INPUT_LIMIT: i16 = 1023;

    /// A decoder that tests all subsets of the `p` weakest positions, for p from 1 to 6.
    pub fn new(component: &Component, p: usize) -> Result<Self> {
        require!((1..=MAX_WEAK).contains(&p), "p must be from 1 to {MAX_WEAK}, not {p}");
        let n = component.length();
        let mut magnitudes = Box::new([[0; LANES]; POSITIONS]);
        magnitudes[HOPELESS] = [NONE; LANES];
        Ok(Self {
            component: component.clone(),
            p,
            simd: SimdLevel::current(),
            corrections: component.corrections(SPARE as u16, HOPELESS as u16),
            magnitudes,
            rivals: Box::new([[2 * NONE; LANES]; POSITIONS]),
            candidates: vec![Candidates::default(); MAX_PATTERNS],
            staging: vec![[0; LANES]; 3 * n],
        })
    }

    /// Decodes whole words, back to back. Writes an extrinsic value and a decided bit for each input value.
    pub fn decode(
        &mut self,
        input: &[i16],
        fallback: Fallback,
        extrinsic: &mut [i16],
        bits: &mut [u8],
    ) -> Result<()> {
        let n = self.component.length();
        if !input.len().is_multiple_of(n) || extrinsic.len() != input.len() || bits.len() != input.len() {
            return Err(Error::Input(format!(
                "the three slices must hold the same whole words of {n} values"
            )));
        }
        let mut staging = std::mem::take(&mut self.staging);
        let (x, outputs) = staging.as_flattened_mut().split_at_mut(n * LANES);
        let (w, d) = outputs.split_at_mut(n * LANES);
        let place = |i: usize| i % n * LANES + i / n;
        for (group, input) in input.chunks(n * LANES).enumerate() {
            for (i, &value) in input.iter().enumerate() {
                x[place(i)] = value.clamp(-Self::INPUT_LIMIT, Self::INPUT_LIMIT);
            }
            let words = Words { count: input.len() / n, stride: LANES, input: x, extrinsic: w, decisions: d };
            self.decode_words(words, fallback);
            for i in 0..input.len() {
                extrinsic[group * n * LANES + i] = w[place(i)];
                bits[group * n * LANES + i] = u8::from(d[place(i)] != 0);
            }
        }
        self.staging = staging;
        Ok(())
    }

    pub(super) fn decode_words(&mut self, words: Words<'_>, fallback: Fallback) {
        match self.component.errors() {
            1 => vectorised!(self.simd, simd => self.run::<_, 1>(simd, words, fallback)),
            _ => vectorised!(self.simd, simd => self.run::<_, MAX_ERRORS>(simd, words, fallback)),
        }
    }

    /// `T` is the number of errors that the component corrects.
    #[inline(always)]
    fn run<S: Simd, const T: usize>(&mut self, simd: S, mut words: Words<'_>, fallback: Fallback) {
        for first in (0..words.count).step_by(S::i16s::LEN) {
            let input = &words.input[first..];
            let signs = match self.p {
                ..=4 => self.slice_signs::<S, 4>(simd, input, words.stride),
                _ => self.slice_signs::<S, MAX_WEAK>(simd, input, words.stride),
            };
            let (decision, weak_sum) = self.list_candidates::<S, T>(simd, &signs);
            self.find_rivals(simd, &signs, &decision);
            let beta = match fallback {
                Fallback::Fixed(beta) => S::i16s::splat(simd, beta.max(0)),
                Fallback::Adaptive { weak, cost } => {
                    let (weak, cost) = (i16::from(weak.min(16)), i16::from(cost.min(16)));
                    (weak_sum.min(2047) * weak - decision.cost.min(2047) * cost).max(0) >> 2u32
                }
            };
            let beta = beta & decision.cost.simd_ne(NONE).to_vector();
            self.write_extrinsics(simd, &mut words, first, decision.cost, beta);
        }
    }

    /// Step 1. It ranks `RANKS` positions, which is at least p.
    #[inline(always)]
    fn slice_signs<S: Simd, const RANKS: usize>(
        &mut self,
        simd: S,
        input: &[i16],
        stride: usize,
    ) -> Signs<S> {
        let zero = S::i16s::splat(simd, 0);
        let (mut syndrome, mut odd) = (zero, zero);
        let mut weakest = [S::u16s::splat(simd, u16::MAX); RANKS];
        let columns = self.component.syndromes();
        for (position, (&column, magnitude)) in columns.iter().zip(self.magnitudes.iter_mut()).enumerate() {
            let x = load(simd, &input[position * stride..]);
            let negative = x >> 15u32;
            syndrome ^= negative & column as i16;
            odd ^= negative;
            store::<S>(x.abs(), magnitude);
            let mut key: S::u16s = ((x.abs().min(RANKED) << 8u32) | position as i16).bitcast();
            for rank in &mut weakest {
                (*rank, key) = (key.min(*rank), key.max(*rank));
            }
        }
        let mut extension = zero;
        if self.component.is_extended() {
            let x = load(simd, &input[columns.len() * stride..]);
            (odd, extension) = (odd ^ (x >> 15u32), x.abs());
        }
        let mut weak = [[0; LANES]; MAX_WEAK];
        for (positions, keys) in weak.iter_mut().zip(weakest) {
            store::<S>((keys & 0xFF).bitcast(), positions);
        }
        let mut runners_up = zero;
        for &keys in weakest.iter().take(4).skip(self.p) {
            runners_up += (keys >> 8u32).bitcast::<S::i16s>();
        }
        Signs { syndrome, odd, extension, weak, runners_up }
    }

    /// Steps 2 and 3. Also returns the sum of the weak magnitudes.
    #[inline(always)]
    fn list_candidates<S: Simd, const T: usize>(
        &mut self,
        simd: S,
        signs: &Signs<S>,
    ) -> (Decision<S, T>, S::i16s) {
        let (lanes, zero) = (S::i16s::LEN, S::i16s::splat(simd, 0));
        let (candidates, magnitudes) = (&mut self.candidates[..1 << self.p], &mut *self.magnitudes);
        store::<S>(signs.syndrome, &mut candidates[0].syndrome);
        let mut weak_sum = signs.runners_up;
        for (i, positions) in signs.weak[..self.p].iter().enumerate() {
            let (mut magnitude, mut column) = ([0; LANES], [0; LANES]);
            for lane in 0..lanes {
                magnitude[lane] = std::mem::replace(&mut magnitudes[index(positions[lane])][lane], NONE);
                column[lane] = self.component.syndromes()[index(positions[lane])] as i16;
            }
            let (magnitude, column) = (load(simd, &magnitude), load(simd, &column));
            weak_sum += magnitude;
            let (without, with) = candidates.split_at_mut(1 << i);
            for (without, with) in without.iter().zip(with) {
                store::<S>(load(simd, &without.syndrome) ^ column, &mut with.syndrome);
                store::<S>(load(simd, &without.pattern_cost) + magnitude, &mut with.pattern_cost);
            }
        }

        // A separate loop, so that the vector loads below do not wait for these narrow stores.
        let corrections = &*self.corrections;
        for candidate in candidates.iter_mut() {
            for lane in 0..lanes {
                let (positions, mut cost) = (corrections[usize::from(candidate.syndrome[lane] as u16)], 0);
                for (corrected, &position) in candidate.corrected[..T].iter_mut().zip(&positions) {
                    corrected[lane] = position as i16;
                    cost += magnitudes[index(position as i16)][lane];
                }
                candidate.cost[lane] = cost;
            }
        }

        let spare = S::i16s::splat(simd, SPARE as i16);
        let mut best = Decision { cost: S::i16s::splat(simd, NONE), flips: zero, corrected: [spare; T] };
        for (pattern, candidate) in candidates.iter_mut().enumerate() {
            let mut flips_extension = signs.odd ^ -((pattern.count_ones() & 1) as i16);
            for corrected in &candidate.corrected[..T] {
                flips_extension ^= load(simd, corrected).simd_ne(spare).to_vector();
            }
            let flips = (flips_extension & (1i16 << self.p)) | pattern as i16;
            let cost = load(simd, &candidate.pattern_cost) + (flips_extension & signs.extension);
            let cost = cost.saturating_add(load(simd, &candidate.cost)).min(NONE);
            store::<S>(cost, &mut candidate.cost);
            store::<S>(flips, &mut candidate.flips);
            let better = cost.simd_lt(best.cost);
            (best.cost, best.flips) = (cost.min(best.cost), better.select(flips, best.flips));
            for (best, corrected) in best.corrected.iter_mut().zip(&candidate.corrected) {
                *best = better.select(load(simd, corrected), *best);
            }
        }
        (best, weak_sum)
    }

    /// The first half of step 4: fills `rivals`.
    #[inline(always)]
    fn find_rivals<S: Simd, const T: usize>(&mut self, simd: S, signs: &Signs<S>, decision: &Decision<S, T>) {
        let (lanes, none) = (S::i16s::LEN, S::i16s::splat(simd, NONE));
        let (candidates, rivals) = (&self.candidates[..1 << self.p], &mut *self.rivals);
        // Where D keeps the sign of an ordinary position, the rivals are the candidates that correct it.
        for candidate in candidates {
            for corrected in &candidate.corrected[..T] {
                for lane in 0..lanes {
                    let rival = &mut rivals[index(corrected[lane])][lane];
                    *rival = (*rival).min(candidate.cost[lane] << 1);
                }
            }
        }

        // At a position that D corrects, they are all the others.
        for positions in decision.corrected {
            let mut rival = none;
            for candidate in candidates {
                let mut cost = load(simd, &candidate.cost);
                for corrected in &candidate.corrected[..T] {
                    cost = load(simd, corrected).simd_eq(positions).select(none, cost);
                }
                rival = rival.min(cost);
            }
            let rival = (rival << 1u32) | 1;
            for lane in 0..lanes {
                rivals[index(positions[lane])][lane] = rival[lane];
            }
        }

        // At a weak position or the extension, they are those that flip it when D does not, or the reverse.
        let extension = [self.component.length() as i16 - 1; LANES];
        let flagged = signs.weak[..self.p].iter().chain(self.component.is_extended().then_some(&extension));
        for (bit, positions) in flagged.enumerate() {
            let mut rival = none;
            for candidate in candidates {
                let agrees = ((load(simd, &candidate.flips) ^ decision.flips) & (1i16 << bit)).simd_eq(0);
                rival = rival.min(agrees.select(none, load(simd, &candidate.cost)));
            }
            let rival = (rival << 1u32) | ((decision.flips >> bit as u32) & 1);
            for lane in 0..lanes {
                rivals[index(positions[lane])][lane] = rival[lane];
            }
        }
    }

    /// The second half of step 4. It leaves `rivals` empty for the next words.
    #[inline(always)]
    fn write_extrinsics<S: Simd>(
        &mut self,
        simd: S,
        words: &mut Words<'_>,
        first: usize,
        cost: S::i16s,
        beta: S::i16s,
    ) {
        for (position, rivals) in self.rivals[..self.component.length()].iter_mut().enumerate() {
            let place = position * words.stride + first;
            let (x, entry) = (load(simd, &words.input[place..]), load(simd, rivals));
            store::<S>(S::i16s::splat(simd, 2 * NONE), rivals);
            let one = (x ^ (entry << 15u32)) >> 15u32;
            let rival = entry >> 1u32;
            // This is w d, which then takes the sign of d.
            let along = rival.simd_eq(NONE).select(beta, rival - cost - ((x ^ one) - one));
            store::<S>((along ^ one) - one, &mut words.extrinsic[place..]);
            store::<S>(one, &mut words.decisions[place..]);
        }
    }
}

/// What the signs of a group of words say.
struct Signs<S: Simd> {
    syndrome: S::i16s,
    /// -1 where the weight is odd.
    odd: S::i16s,
    /// The magnitude of the extension bit, or 0 if there is none.
    extension: S::i16s,
    /// The weak positions, weakest first.
    weak: [Lanes; MAX_WEAK],
    /// The sum of the ranked magnitudes that make those up to four.
    runners_up: S::i16s,
}

/// The cheapest candidate, with the fields of [`Candidates`].
struct Decision<S: Simd, const T: usize> {
    cost: S::i16s,
    flips: S::i16s,
    corrected: [S::i16s; T],
}

#[inline(always)]
fn index(position: i16) -> usize {
    position as usize % POSITIONS
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, values: &[i16]) -> S::i16s {
    S::i16s::from_slice(simd, &values[..S::i16s::LEN])
}

#[inline(always)]
fn store<S: Simd>(vector: S::i16s, values: &mut [i16]) {
    vector.store_slice(&mut values[..S::i16s::LEN]);
}

#[cfg(test)]
mod tests;
