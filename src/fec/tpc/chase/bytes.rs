//! The [Chase decoder](super) in bytes, for words that correct one error. It has twice the lanes, and no work lane by lane.
//!
//! A position is *named* by its syndrome, which fits a byte, and tables are in the order of the names. A candidate's syndrome is
//! then the name of the position that it corrects, or 0 for none. These differ from the four steps:
//!
//! - Of equally weak positions, the lower name comes first.
//! - Costs saturate, and a candidate that reaches 255 is dropped. So is a rival that costs 127 or more above the decision.
//! - β is a quarter of `weight` (A - M).
//! - The output is α w, with α in 64ths.

use fearless_simd::prelude::*;

use super::{Component, MAX_WEAK};

/// The cost of a candidate that is dropped, and the magnitude of a name that is no position or a weak one.
pub(super) const NEVER: u8 = u8::MAX;
/// A rival that costs this much above the decision is none.
pub(super) const MOST_GAP: u8 = 127;
/// Tables are read and written in blocks of so many names.
const BLOCK: usize = 8;
const NAMES: usize = 256;

/// The weights of a pass.
#[derive(Clone, Copy)]
pub(in crate::fec::tpc) struct ByteWeights {
    /// α in 64ths, up to 1.
    pub(in crate::fec::tpc) alpha: u8,
    /// β over A - M, in quarters, up to 1.
    pub(in crate::fec::tpc) weight: u8,
}

/// One test pattern's candidate in each lane.
#[derive(Clone, Copy)]
struct Candidate<S: Simd> {
    /// The name of the position that it corrects.
    name: S::u8s,
    cost: S::u8s,
    /// Bit i is set if weak position i is flipped, and bit 7 if the extension is.
    flips: S::u8s,
}

/// What is to be known at one position of each word: 2 (127 - the gap to its rival), plus 1 if the decision differs from the
/// sign. So the greatest entry is the one that counts, and 0 says that nothing disputes the sign.
#[derive(Clone, Copy)]
struct Entry<S: Simd> {
    name: S::u8s,
    value: S::u8s,
}

/// A weak position in each lane.
#[derive(Clone, Copy)]
struct Weak<S: Simd> {
    name: S::u8s,
    magnitude: S::u8s,
}

pub(in crate::fec::tpc) struct ByteChase<S: Simd> {
    simd: S,
    p: usize,
    is_extended: bool,
    /// The name of each position. That of an extension is 0.
    names: Vec<u8>,
    /// The name of each position but the extension, in every byte, and in every pair of bytes.
    splats: Vec<(S::u8s, S::u16s)>,
    /// The blocks of a table that hold those.
    blocks: usize,
    /// |x| by name, and 0 at name 0.
    magnitudes: Box<[S::u8s; NAMES]>,
    /// The greatest [`Entry`] by name. That of name 0 is the extension's.
    rivals: Box<[S::u8s; NAMES]>,
    candidates: Vec<Candidate<S>>,
    /// One for each candidate, and one for each weak position.
    entries: Vec<Entry<S>>,
    /// For each of those, all ones at its place in a block.
    is_at: Vec<[S::u8s; BLOCK]>,
}

/// Each byte times a fraction in 256ths, rounded.
#[inline(always)]
fn scaled<S: Simd>(bytes: S::u8s, fraction: u16) -> S::u8s {
    let pairs: S::u16s = bytes.bitcast();
    let (even, odd) = ((pairs & 0xFF) * fraction + 128, (pairs >> 8u32) * fraction + 128);
    ((even >> 8u32) | (odd & 0xFF00)).bitcast()
}

impl<S: Simd> ByteChase<S> {
    pub(in crate::fec::tpc) fn new(simd: S, component: &Component, p: usize) -> Self {
        let names = component.syndromes().iter().map(|&syndrome| syndrome as u8);
        let zero = S::u8s::splat(simd, 0);
        let mut magnitudes = Box::new([S::u8s::splat(simd, NEVER); NAMES]);
        magnitudes[0] = zero;
        Self {
            simd,
            p,
            is_extended: component.is_extended(),
            splats: names
                .clone()
                .map(|name| (S::u8s::splat(simd, name), S::u16s::splat(simd, name.into())))
                .collect(),
            names: names.chain(component.is_extended().then_some(0)).collect(),
            blocks: (1 << component.parity_positions().len()) / BLOCK,
            magnitudes,
            rivals: Box::new([zero; NAMES]),
            candidates: vec![Candidate { name: zero, cost: zero, flips: zero }; 1 << p],
            entries: vec![Entry { name: zero, value: zero }; (1 << p) + p],
            is_at: vec![[zero; BLOCK]; (1 << p) + p],
        }
    }

    /// Decodes a word in each lane. `values` has a vector of x for each position, and is replaced by α w. A decided 1 is -1.
    #[inline(always)]
    pub(in crate::fec::tpc) fn decode(
        &mut self,
        values: &mut [S::i8s],
        weights: ByteWeights,
        decisions: &mut [S::i8s],
    ) {
        let zero = S::u8s::splat(self.simd, 0);
        let mut weak = [Weak { name: zero, magnitude: zero }; MAX_WEAK];
        let (syndrome, is_odd) = match self.p {
            ..=4 => self.slice_signs::<4>(values, &mut weak),
            5 => self.slice_signs::<5>(values, &mut weak),
            _ => self.slice_signs::<MAX_WEAK>(values, &mut weak),
        };
        let extension = if self.is_extended { values[self.splats.len()].unsigned_abs() } else { zero };
        self.list_candidates(syndrome, &weak[..self.p]);
        let decision = self.decide(&weak[..self.p], is_odd, extension);
        self.find_rivals(&weak[..self.p], &decision);

        let mut weak_sum = zero;
        for weak in &weak[..self.p.max(4)] {
            weak_sum = weak_sum.saturating_add(weak.magnitude);
        }
        let beta =
            scaled::<S>(weak_sum.saturating_sub(decision.cost), 64 * u16::from(weights.weight)).min(127);
        self.write_extrinsics(values, beta.cast_signed(), weights.alpha, decisions);
    }

    /// Step 1. It ranks `RANKS` positions, and returns the syndrome of the signs and the lanes in which their weight is odd.
    ///
    /// A key has a magnitude above a name. That takes 16 bits, so the even lanes and the odd ones are ranked apart.
    #[inline(always)]
    fn slice_signs<const RANKS: usize>(
        &mut self,
        values: &[S::i8s],
        weak: &mut [Weak<S>; MAX_WEAK],
    ) -> (S::u8s, S::u8s) {
        let (mut syndrome, mut signs) = (S::u8s::splat(self.simd, 0), S::i8s::splat(self.simd, 0));
        let mut weakest = [[S::u16s::splat(self.simd, u16::MAX); RANKS]; 2];
        let magnitudes = &mut *self.magnitudes;
        for ((&x, &name), &(names, low_names)) in values.iter().zip(&self.names).zip(&self.splats) {
            let magnitude = x.unsigned_abs();
            magnitudes[usize::from(name)] = magnitude;
            syndrome ^= x.simd_lt(0).to_vector().cast_unsigned() & names;
            signs ^= x;
            let pairs = magnitude.bitcast::<S::u16s>();
            for (ranks, high) in weakest.iter_mut().zip([pairs << 8u32, pairs & 0xFF00]) {
                let mut key = high | low_names;
                for rank in ranks {
                    (*rank, key) = (key.min(*rank), key.max(*rank));
                }
            }
        }
        if self.is_extended {
            signs ^= values[self.splats.len()];
        }
        for (rank, weak) in weak.iter_mut().enumerate().take(RANKS) {
            let (even, odd) = (weakest[0][rank], weakest[1][rank]);
            weak.name = ((even & 0xFF) | (odd << 8u32)).bitcast();
            weak.magnitude = ((even >> 8u32) | (odd & 0xFF00)).bitcast();
        }
        (syndrome, signs.simd_lt(0).to_vector().cast_unsigned())
    }

    /// The first half of step 2: each test pattern's syndrome and cost.
    #[inline(always)]
    fn list_candidates(&mut self, syndrome: S::u8s, weak: &[Weak<S>]) {
        let zero = S::u8s::splat(self.simd, 0);
        self.candidates[0] = Candidate { name: syndrome, cost: zero, flips: zero };
        for (i, weak) in weak.iter().enumerate() {
            let (without, with) = self.candidates.split_at_mut(1 << i);
            for (without, with) in without.iter().zip(with) {
                with.name = without.name ^ weak.name;
                with.cost = without.cost.saturating_add(weak.magnitude);
                with.flips = without.flips | (1u8 << i);
            }
        }
    }

    /// The magnitude at a name in each lane. Its low bits choose within each block, and the others among the blocks.
    #[inline(always)]
    fn magnitude_at(magnitudes: &[S::u8s], name: S::u8s) -> S::u8s {
        let (bit_0, bit_1, bit_2) = ((name & 1).simd_eq(1), (name & 2).simd_eq(2), (name & 4).simd_eq(4));
        let (mut found, mut distance) = (name, name & !(BLOCK as u8 - 1));
        for m in magnitudes.as_chunks::<BLOCK>().0 {
            let low = bit_1.select(bit_0.select(m[3], m[2]), bit_0.select(m[1], m[0]));
            let high = bit_1.select(bit_0.select(m[7], m[6]), bit_0.select(m[5], m[4]));
            found = distance.simd_eq(0).select(bit_2.select(high, low), found);
            distance -= BLOCK as u8;
        }
        found
    }

    /// Completes the candidates, and returns the cheapest. If all are dropped, that flips nothing.
    #[inline(always)]
    fn decide(&mut self, weak: &[Weak<S>], is_odd: S::u8s, extension: S::u8s) -> Candidate<S> {
        let zero = S::u8s::splat(self.simd, 0);
        let mut best: Candidate<S> =
            Candidate { name: zero, cost: S::u8s::splat(self.simd, NEVER), flips: zero };
        for (pattern, candidate) in self.candidates.iter_mut().enumerate() {
            let mut correction = Self::magnitude_at(&self.magnitudes[..self.blocks * BLOCK], candidate.name);
            for weak in weak {
                correction |= candidate.name.simd_eq(weak.name).to_vector().cast_unsigned();
            }
            // A correction changes the weight's parity, and so does each flip.
            let keeps_parity = candidate.name.simd_eq(0).to_vector().cast_unsigned();
            let flips_extension =
                is_odd ^ keeps_parity ^ if pattern.count_ones() % 2 == 0 { u8::MAX } else { 0 };
            candidate.flips |= flips_extension & 0x80;
            candidate.cost =
                candidate.cost.saturating_add(correction).saturating_add(flips_extension & extension);
            let is_no_better = candidate.cost.simd_ge(best.cost);
            best.name = is_no_better.select(best.name, candidate.name);
            best.flips = is_no_better.select(best.flips, candidate.flips);
            best.cost = best.cost.min(candidate.cost);
        }
        best
    }

    /// The first half of step 4: fills `rivals`.
    #[inline(always)]
    fn find_rivals(&mut self, weak: &[Weak<S>], decision: &Candidate<S>) {
        let zero = S::u8s::splat(self.simd, 0);
        let (ordinary, at_weak) = self.entries.split_at_mut(self.candidates.len());
        // Where D keeps the sign of an ordinary position, the rivals are the candidates that correct it.
        let mut at_corrected = zero;
        for (entry, candidate) in ordinary.iter_mut().zip(&self.candidates) {
            let closeness = S::u8s::splat(self.simd, MOST_GAP).saturating_sub(candidate.cost - decision.cost);
            let value = candidate.cost.simd_eq(NEVER).select(zero, closeness + closeness);
            at_corrected = at_corrected.max(candidate.name.simd_eq(decision.name).select(zero, value));
            *entry = Entry { name: candidate.name, value };
        }
        // At a weak position or the extension, they are those that flip it when D does not, or the reverse.
        let mut at_extension = zero;
        for bit in (0..weak.len()).chain(self.is_extended.then_some(7usize)) {
            let (mut value, flag) = (zero, S::u8s::splat(self.simd, 1 << bit));
            for (entry, candidate) in ordinary.iter().zip(&self.candidates) {
                let differs = ((candidate.flips ^ decision.flips) & flag).simd_eq(flag);
                value = value.max(differs.to_vector().cast_unsigned() & entry.value);
            }
            value |= (decision.flips & flag).min(1);
            match weak.get(bit) {
                Some(weak) => at_weak[bit] = Entry { name: weak.name, value },
                None => at_extension = value,
            }
        }
        // At the position that D corrects, they are all the others.
        for entry in ordinary {
            entry.value = entry.name.simd_eq(decision.name).select(at_corrected | 1, entry.value);
        }
        self.enter();
        self.rivals[0] = at_extension;
    }

    /// Writes the greatest entry of each name. An entry is split into a value for each block and a mask for each place in a
    /// block, so that each name takes only an AND and a maximum.
    #[inline(always)]
    fn enter(&mut self) {
        let (zero, last_place) = (S::u8s::splat(self.simd, 0), BLOCK as u8 - 1);
        for (entry, is_at) in self.entries.iter_mut().zip(&mut self.is_at) {
            let own_place = entry.name & last_place;
            for (place, is_at) in is_at.iter_mut().enumerate() {
                *is_at = own_place.simd_eq(place as u8).to_vector().cast_unsigned();
            }
            entry.name &= !last_place;
        }
        let mut first_name = zero;
        for block in self.rivals[..self.blocks * BLOCK].as_chunks_mut::<BLOCK>().0 {
            let mut greatest = [zero; BLOCK];
            for (entry, is_at) in self.entries.iter().zip(&self.is_at) {
                let value = entry.name.simd_eq(first_name).to_vector().cast_unsigned() & entry.value;
                for (greatest, &is_at) in greatest.iter_mut().zip(is_at) {
                    *greatest = greatest.max(value & is_at);
                }
            }
            *block = greatest;
            first_name += BLOCK as u8;
        }
    }

    /// The second half of step 4.
    #[inline(always)]
    fn write_extrinsics(&mut self, values: &mut [S::i8s], beta: S::i8s, alpha: u8, decisions: &mut [S::i8s]) {
        let rivals = &*self.rivals;
        for ((x, decided), &name) in values.iter_mut().zip(decisions).zip(&self.names) {
            let entry = rivals[usize::from(name)];
            let is_flipped = (entry & 1).simd_eq(1).to_vector();
            let one = x.simd_lt(0).to_vector() ^ is_flipped;
            let gap = ((entry >> 1u32) ^ MOST_GAP).cast_signed();
            // This is w d, which then takes the sign of d.
            let along =
                gap.simd_eq(MOST_GAP as i8).select(beta, gap.saturating_sub((*x ^ one).saturating_sub(one)));
            // It is scaled as an unsigned number, 128 higher.
            let weighed =
                (scaled::<S>(along.cast_unsigned() ^ 128, 4 * u16::from(alpha)) - 2 * alpha).cast_signed();
            (*x, *decided) = ((weighed ^ one) - one, one);
        }
    }
}
