//! The soft-in, soft-out Chase decoder of Pyndiah, "Near-Optimum Decoding of Product Codes: Block Turbo Codes".
//!
//! For a word x:
//!
//! 1. Take the signs, and find the p weakest positions, the lower one first on a tie. An extension bit is never
//!    among them.
//! 2. Flip each subset of those, and correct the result by its syndrome. That gives 2^p candidates.
//! 3. A candidate's cost M is the sum of |x| where it differs from the signs. The cheapest is the decision D,
//!    with signs d.
//! 4. The rival at position j is the cheapest candidate C that differs from D there. The extrinsic value is
//!    w = (M_C - M_D) d - x, or β d if there is no rival.
//!
//! Each SIMD lane holds one word. No candidate is ever written out: it is a subset of the weak positions and one
//! corrected position, and its syndrome is the word's XOR those of the subset. A candidate whose correction
//! falls on a weak position repeats another one, and is dropped.

use fearless_simd::prelude::*;

use super::Component;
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

type Lanes = [i16; LANES];

/// The reliability β of a decided bit that no candidate disputes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fallback {
    /// This value.
    Fixed(i16),
    /// This many quarters of max(0, A - M_D), where A is the sum of the p weakest magnitudes. At most 4.
    Adaptive(u8),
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
    /// The position that each syndrome corrects. Syndrome 0 gives the spare one past the word's end.
    corrected: [u16; 256],
    /// |x| by position; 0 at the spare position and [`NONE`] at the weak ones.
    magnitudes: Vec<Lanes>,
    /// By position, twice the rival's cost, plus 1 where the decision differs from the sign.
    rivals: Vec<Lanes>,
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
    corrected: Lanes,
    /// Bit i is set if weak position i is flipped, and bit p if the extension is.
    flips: Lanes,
}

/// Words laid out by position: value j of word i is at `j * stride + i`, and `stride` is a multiple of [`LANES`].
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
        let mut corrected = [n as u16; 256];
        for (position, &syndrome) in component.syndromes().iter().enumerate() {
            corrected[usize::from(syndrome)] = position as u16;
        }
        Ok(Self {
            component: component.clone(),
            p,
            simd: SimdLevel::current(),
            corrected,
            magnitudes: vec![[0; LANES]; n + 1],
            rivals: vec![[2 * NONE; LANES]; n + 1],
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
        match self.p {
            1 => vectorised!(self.simd, simd => self.run::<_, 1>(simd, words, fallback)),
            2 => vectorised!(self.simd, simd => self.run::<_, 2>(simd, words, fallback)),
            3 => vectorised!(self.simd, simd => self.run::<_, 3>(simd, words, fallback)),
            4 => vectorised!(self.simd, simd => self.run::<_, 4>(simd, words, fallback)),
            5 => vectorised!(self.simd, simd => self.run::<_, 5>(simd, words, fallback)),
            _ => vectorised!(self.simd, simd => self.run::<_, MAX_WEAK>(simd, words, fallback)),
        }
    }

    #[inline(always)]
    fn run<S: Simd, const P: usize>(&mut self, simd: S, mut words: Words<'_>, fallback: Fallback) {
        for first in (0..words.count).step_by(S::i16s::LEN) {
            let signs = self.slice_signs::<S, P>(simd, &words.input[first..], words.stride);
            let (decision, weak_sum) = self.list_candidates::<S, P>(simd, &signs);
            self.find_rivals::<S, P>(simd, &signs, &decision);
            let beta = match fallback {
                Fallback::Fixed(beta) => S::i16s::splat(simd, beta.max(0)),
                Fallback::Adaptive(quarters) => {
                    ((weak_sum - decision.cost).max(0) * i16::from(quarters.min(4))) >> 2u32
                }
            };
            self.write_extrinsics(simd, &mut words, first, decision.cost, beta);
        }
    }

    /// Step 1.
    #[inline(always)]
    fn slice_signs<S: Simd, const P: usize>(&mut self, simd: S, input: &[i16], stride: usize) -> Signs<S, P> {
        let zero = S::i16s::splat(simd, 0);
        let (mut syndrome, mut odd) = (zero, zero);
        let mut weakest = [S::u16s::splat(simd, u16::MAX); P];
        let columns = self.component.syndromes();
        for (position, (&column, magnitude)) in columns.iter().zip(&mut self.magnitudes).enumerate() {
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
        let mut weak = [[0; LANES]; P];
        for (positions, keys) in weak.iter_mut().zip(weakest) {
            store::<S>((keys & 0xFF).bitcast(), positions);
        }
        Signs { syndrome, odd, extension, weak }
    }

    /// Steps 2 and 3. Also returns the sum of the weak magnitudes.
    #[inline(always)]
    fn list_candidates<S: Simd, const P: usize>(
        &mut self,
        simd: S,
        signs: &Signs<S, P>,
    ) -> (Decision<S>, S::i16s) {
        let (lanes, zero) = (S::i16s::LEN, S::i16s::splat(simd, 0));
        let candidates = &mut self.candidates[..1 << P];
        store::<S>(signs.syndrome, &mut candidates[0].syndrome);
        let mut weak_sum = zero;
        for (i, positions) in signs.weak.iter().enumerate() {
            let (mut magnitude, mut column) = ([0; LANES], [0; LANES]);
            for lane in 0..lanes {
                let position = positions[lane] as usize;
                magnitude[lane] = std::mem::replace(&mut self.magnitudes[position][lane], NONE);
                column[lane] = self.component.syndromes()[position] as i16;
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
        for candidate in candidates.iter_mut() {
            for lane in 0..lanes {
                let position = self.corrected[usize::from(candidate.syndrome[lane] as u8)];
                candidate.corrected[lane] = position as i16;
                candidate.cost[lane] = self.magnitudes[usize::from(position)][lane];
            }
        }

        let mut best = Decision { cost: S::i16s::splat(simd, NONE), flips: zero, corrected: zero };
        for (pattern, candidate) in candidates.iter_mut().enumerate() {
            let corrects = load(simd, &candidate.syndrome).simd_ne(0).to_vector();
            let flips_extension = signs.odd ^ corrects ^ -((pattern.count_ones() & 1) as i16);
            let flips = (flips_extension & (1i16 << P)) | pattern as i16;
            let cost = load(simd, &candidate.cost) + load(simd, &candidate.pattern_cost);
            let cost = (cost + (flips_extension & signs.extension)).min(NONE);
            store::<S>(cost, &mut candidate.cost);
            store::<S>(flips, &mut candidate.flips);
            let better = cost.simd_lt(best.cost);
            best = Decision {
                cost: cost.min(best.cost),
                flips: better.select(flips, best.flips),
                corrected: better.select(load(simd, &candidate.corrected), best.corrected),
            };
        }
        (best, weak_sum)
    }

    /// The first half of step 4: fills `rivals`.
    #[inline(always)]
    fn find_rivals<S: Simd, const P: usize>(&mut self, simd: S, signs: &Signs<S, P>, decision: &Decision<S>) {
        let (lanes, none) = (S::i16s::LEN, S::i16s::splat(simd, NONE));
        let candidates = &self.candidates[..1 << P];
        // Where D keeps the sign of an ordinary position, the rivals are the candidates that correct it.
        for candidate in candidates {
            for lane in 0..lanes {
                let rival = &mut self.rivals[candidate.corrected[lane] as usize][lane];
                *rival = (*rival).min(candidate.cost[lane] << 1);
            }
        }

        // At the position that D corrects, they are all the others.
        let mut rival = none;
        for candidate in candidates {
            let agrees = load(simd, &candidate.corrected).simd_eq(decision.corrected);
            rival = rival.min(agrees.select(none, load(simd, &candidate.cost)));
        }
        let rival = (rival << 1u32) | 1;
        for lane in 0..lanes {
            self.rivals[decision.corrected[lane] as usize][lane] = rival[lane];
        }

        // At a weak position or the extension, they are those that flip it when D does not, or the reverse.
        let extension = [self.component.length() as i16 - 1; LANES];
        let flagged = signs.weak.iter().chain(self.component.is_extended().then_some(&extension));
        for (bit, positions) in flagged.enumerate() {
            let mut rival = none;
            for candidate in candidates {
                let agrees = ((load(simd, &candidate.flips) ^ decision.flips) & (1i16 << bit)).simd_eq(0);
                rival = rival.min(agrees.select(none, load(simd, &candidate.cost)));
            }
            let rival = (rival << 1u32) | ((decision.flips >> bit as u32) & 1);
            for lane in 0..lanes {
                self.rivals[positions[lane] as usize][lane] = rival[lane];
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
struct Signs<S: Simd, const P: usize> {
    syndrome: S::i16s,
    /// -1 where the weight is odd.
    odd: S::i16s,
    /// The magnitude of the extension bit, or 0 if there is none.
    extension: S::i16s,
    /// The weak positions, weakest first.
    weak: [Lanes; P],
}

/// The cheapest candidate, with the fields of [`Candidates`].
struct Decision<S: Simd> {
    cost: S::i16s,
    flips: S::i16s,
    corrected: S::i16s,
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
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// The four steps of the module's documentation, with every candidate written out.
    fn plain(component: &Component, p: usize, fallback: Fallback, x: &[i16]) -> (Vec<i16>, Vec<u8>) {
        let columns = component.syndromes();
        let signs: Vec<u8> = x.iter().map(|&x| u8::from(x < 0)).collect();
        let mut weak: Vec<usize> = (0..columns.len()).collect();
        weak.sort_by_key(|&j| x[j].abs().min(RANKED));
        weak.truncate(p);
        let mut candidates = Vec::new();
        for pattern in 0..1 << p {
            let mut word = signs[..columns.len()].to_vec();
            (0..p).for_each(|i| word[weak[i]] ^= pattern >> i & 1);
            let syndrome = (0..word.len()).filter(|&j| word[j] == 1).fold(0, |sum, j| sum ^ columns[j]);
            let corrected = columns.iter().position(|&column| column == syndrome);
            corrected.into_iter().for_each(|j| word[j] ^= 1);
            if component.is_extended() {
                word.push(word.iter().fold(0, |sum, bit| sum ^ bit));
            }
            let cost: i16 = (0..x.len()).filter(|&j| word[j] != signs[j]).map(|j| x[j].abs()).sum();
            // Of equal costs the lowest pattern wins, with repeats last.
            candidates.push((cost, corrected.is_some_and(|j| weak.contains(&j)), pattern, word));
        }
        candidates.sort();
        let (cost, _, _, decision) = candidates[0].clone();
        let beta = match fallback {
            Fallback::Fixed(beta) => beta,
            Fallback::Adaptive(q) => {
                (weak.iter().map(|&j| x[j].abs()).sum::<i16>() - cost).max(0) * i16::from(q) / 4
            }
        };
        let extrinsic = (0..x.len()).map(|j| {
            let d = 1 - 2 * i16::from(decision[j]);
            candidates
                .iter()
                .find(|c| c.3[j] != decision[j])
                .map_or(beta * d, |rival| (rival.0 - cost) * d - x[j])
        });
        (extrinsic.collect(), decision)
    }

    #[test]
    fn every_level_equals_the_plain_decoder_on_random_saturated_and_tied_input() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (n, k) in [(7, 4), (8, 4), (31, 26), (63, 57), (64, 57), (255, 247), (256, 247)] {
            let component = Component::new(n, k).unwrap();
            for p in 1..=MAX_WEAK {
                for alphabet in
                    [(-90..=90).collect(), vec![-1023, 1023], vec![-1, 0, 1], (-1023..=1023).collect()]
                {
                    let x: Vec<i16> =
                        (0..45 * n).map(|_| alphabet[rng.random_range(0..alphabet.len())]).collect();
                    let fallback = if rng.random() { Fallback::Fixed(32) } else { Fallback::Adaptive(3) };
                    let expected: Vec<_> = x.chunks(n).map(|x| plain(&component, p, fallback, x)).collect();
                    for simd in SimdLevel::available() {
                        let mut chase = Chase { simd, ..Chase::new(&component, p).unwrap() };
                        let (mut w, mut bits) = (vec![0; x.len()], vec![0; x.len()]);
                        chase.decode(&x, fallback, &mut w, &mut bits).unwrap();
                        for ((w, bits), expected) in w.chunks(n).zip(bits.chunks(n)).zip(&expected) {
                            assert_eq!(
                                (w, bits),
                                (&expected.0[..], &expected.1[..]),
                                "n={n} p={p} at {simd}"
                            );
                        }
                    }
                }
            }
        }
    }
}
