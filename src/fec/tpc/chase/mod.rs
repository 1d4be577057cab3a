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
//!
//! A single parity check has a closed form, in `parity`. `bytes` is a quicker form for one error, with less range.

mod bytes;
mod parity;
mod pass;
mod places;

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use fearless_simd::prelude::*;

use super::Component;
use super::component::{MAX_ERRORS, MAX_LENGTH};
use crate::dsp::simd::{Aligned, SimdLevel, vectorised};
use crate::error::require;
use crate::{Error, Result};
pub(super) use bytes::{ByteChase, ByteWeights};
use pass::Pass;
use places::{Indexed, Swept, Table};

pub(super) const MAX_WEAK: usize = 6;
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

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Lanes([i16; LANES]);

impl Deref for Lanes {
    type Target = [i16];

    #[inline(always)]
    fn deref(&self) -> &[i16] {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [i16] {
        &mut self.0
    }
}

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
    work: Work,
    /// A group of words laid out by position, for [`decode`](Self::decode).
    staging: Aligned<i16>,
}

/// The state of a group of words.
#[derive(Clone, Debug)]
struct Work {
    /// |x| by position, and 0 at [`SPARE`].
    magnitudes: Box<Table>,
    /// By position, twice the rival's cost, plus 1 where the decision differs from the sign.
    rivals: Box<Table>,
    /// For each test pattern.
    candidates: Vec<Candidates>,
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

    /// A decoder that tests all subsets of the `p` weakest positions, for p from 1 to 6. A single parity check
    /// is decoded exactly, whatever p is.
    ///
    /// # Errors
    /// If p is out of that range.
    pub fn new(component: &Component, p: usize) -> Result<Self> {
        require!((1..=MAX_WEAK).contains(&p), "p must be from 1 to {MAX_WEAK}, not {p}");
        // A word that was shortened for the diagonals may have fewer positions than that.
        let p = p.min(component.syndromes().len());
        Ok(Self {
            component: component.clone(),
            p,
            simd: SimdLevel::current(),
            corrections: component.corrections(SPARE as u16, HOPELESS as u16),
            work: Work {
                magnitudes: Box::new([Lanes::default(); POSITIONS]),
                rivals: Box::new([Lanes([2 * NONE; LANES]); POSITIONS]),
                candidates: vec![Candidates::default(); 1 << p],
            },
            staging: Aligned::zeros(3 * component.length() * LANES),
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
        let (x, outputs) = staging.split_at_mut(n * LANES);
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

    pub(super) fn p(&self) -> usize {
        self.p
    }

    pub(super) fn decode_words(&mut self, words: Words<'_>, fallback: Fallback) {
        let Self { component, p, simd, corrections, work, .. } = self;
        if component.is_parity() {
            return vectorised!(simd, simd => parity::decode(simd, component.length(), words));
        }
        let pass = Pass { component, p: *p, words, fallback, work };
        let indexed = Indexed { component, corrections };
        if component.errors() == 1 {
            vectorised!(simd, simd => if Swept::suits(component, *p, native_lanes(simd)) {
                pass.run(simd, Swept { syndromes: component.syndromes() });
            } else {
                pass.run::<_, _, 1>(simd, indexed);
            });
        } else {
            vectorised!(simd, simd => pass.run::<_, _, MAX_ERRORS>(simd, indexed));
        }
    }
}

#[inline(always)]
pub(super) fn native_lanes<S: Simd>(_: S) -> usize {
    S::i16s::LEN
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
