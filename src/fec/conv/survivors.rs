//! The backward half of the Viterbi algorithm: following stored decisions from an end state.

use super::acs::{Acs, MAX_STATES};
use crate::dsp::simd::{SimdLevel, vectorised};

/// The decisions of some steps, laid out as [`Acs::advance`] writes them.
#[derive(Clone, Copy)]
pub(super) struct Survivors<'a> {
    simd: SimdLevel,
    states: usize,
    decisions: &'a [u64],
}

/// One bit for each state.
type StateSet = [u64; MAX_STATES / 64];

impl<'a> Survivors<'a> {
    pub(super) fn new(acs: &Acs, decisions: &'a [u64]) -> Self {
        Self { simd: acs.simd, states: acs.states(), decisions }
    }

    /// Writes the input bit of each step on the path to `end`, and returns the state it started from.
    pub(super) fn trace(self, end: usize, bits: &mut [u8]) -> usize {
        match self.states {
            64 => vectorised!(self.simd, trace::<1>(self.decisions, end, bits)),
            128 => vectorised!(self.simd, trace::<2>(self.decisions, end, bits)),
            _ => vectorised!(self.simd, trace::<4>(self.decisions, end, bits)),
        }
    }

    /// The states from which any survivor started. There are few, because survivors soon merge.
    pub(super) fn origins(self, scratch: &mut [u8]) -> impl Iterator<Item = usize> + use<> {
        let words = self.states / 64;
        let mut set = StateSet::default();
        set[..words].fill(u64::MAX);
        for (step, decisions) in self.decisions.chunks_exact(words).enumerate().rev() {
            set = predecessors(&set, decisions);
            if set.iter().map(|word| word.count_ones()).sum::<u32>() == 1 {
                let merged = members(set).next().unwrap_or(0);
                let origin =
                    Self { decisions: &self.decisions[..step * words], ..self }.trace(merged, scratch);
                set = StateSet::default();
                set[origin / 64] = 1 << (origin % 64);
                break;
            }
        }
        members(set)
    }
}

/// The state before a step, from the state after it.
#[inline(always)]
fn previous<const WORDS: usize>(decisions: &[u64; WORDS], state: usize) -> usize {
    let (half, butterfly) = (32 * WORDS, state >> 1);
    let place = ((state & 1) * half) | butterfly;
    let from_high = (decisions[place / 64 % WORDS] >> (place % 64)) as usize & 1;
    (from_high * half) | butterfly
}

/// Each step back waits for the one before, so the path is cut into parts that are traced side by side from
/// guessed states. Survivors merge, so each part then needs tracing again only until it joins its guess.
#[inline(always)]
fn trace<const WORDS: usize>(decisions: &[u64], end: usize, bits: &mut [u8]) -> usize {
    const PARTS: usize = 3;
    let decisions = decisions.as_chunks::<WORDS>().0;
    let (steps, memory) = (decisions.len(), (64 * WORDS).ilog2());
    let length = steps / PARTS;
    let mut state = end;
    for (decisions, bit) in decisions.iter().zip(&mut bits[..steps]).skip(PARTS * length).rev() {
        *bit = state as u8 & 1;
        state = previous(decisions, state);
    }

    let (first, rest) = bits.split_at_mut(length);
    let (second, third) = rest.split_at_mut(length);
    let bits = [first, second, &mut third[..length]];
    let decisions =
        [&decisions[..length], &decisions[length..][..length], &decisions[2 * length..][..length]];
    let mut origins = [state; PARTS];
    for step in (0..length).rev() {
        for part in 0..PARTS {
            bits[part][step] = origins[part] as u8 & 1;
            origins[part] = previous(&decisions[part][step], origins[part]);
        }
    }

    state = origins[PARTS - 1];
    for part in (0..PARTS - 1).rev() {
        // A state is its latest inputs, so that many equal bits in a row mean that the paths have joined.
        let mut differences = 1u32;
        for (decisions, bit) in decisions[part].iter().zip(bits[part].iter_mut()).rev() {
            differences = differences << 1 | u32::from(*bit ^ (state as u8 & 1));
            *bit = state as u8 & 1;
            state = previous(decisions, state);
            if differences.trailing_zeros() >= memory {
                state = origins[part];
                break;
            }
        }
    }
    state
}

/// The states that lead to `set`, for 32 butterflies at a time.
fn predecessors(set: &StateSet, decisions: &[u64]) -> StateSet {
    let groups = decisions.len();
    let decided = |group: usize| (decisions[group / 2] >> (group % 2 * 32)) as u32;
    let mut previous = StateSet::default();
    for (group, &states) in set[..groups].iter().enumerate() {
        let (even, odd) = (even_bits(states), even_bits(states >> 1));
        let (even_high, odd_high) = (decided(group), decided(groups + group));
        let (low, high) = (even & !even_high | odd & !odd_high, even & even_high | odd & odd_high);
        for (group, states) in [(group, low), (groups + group, high)] {
            previous[group / 2] |= u64::from(states) << (group % 2 * 32);
        }
    }
    previous
}

/// Bits 0, 2, 4 and so on, side by side.
fn even_bits(word: u64) -> u32 {
    let mut x = word & 0x5555_5555_5555_5555;
    x = (x | x >> 1) & 0x3333_3333_3333_3333;
    x = (x | x >> 2) & 0x0F0F_0F0F_0F0F_0F0F;
    x = (x | x >> 4) & 0x00FF_00FF_00FF_00FF;
    x = (x | x >> 8) & 0x0000_FFFF_0000_FFFF;
    (x | x >> 16) as u32
}

fn members(mut set: StateSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let (index, word) = set.iter_mut().enumerate().find(|(_, word)| **word != 0)?;
        let bit = word.trailing_zeros() as usize;
        *word &= *word - 1;
        Some(64 * index + bit)
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn traces_and_origins_are_those_of_a_plain_walk() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for states in [64, 128, 256] {
            for steps in [1, 5, 40, 290, 3000] {
                let decisions: Vec<u64> = (0..steps * states / 64).map(|_| rng.random()).collect();
                let (survivors, mut bits) =
                    (Survivors { simd: SimdLevel::current(), states, decisions: &decisions }, vec![0; steps]);
                let mut expected = BTreeSet::new();
                for end in 0..states {
                    let (mut state, mut path) = (end, vec![0; steps]);
                    for step in (0..steps).rev() {
                        path[step] = state as u8 % 2;
                        let place = step * states + state % 2 * states / 2 + state / 2;
                        state = state / 2 + (decisions[place / 64] >> (place % 64) & 1) as usize * states / 2;
                    }
                    assert_eq!((survivors.trace(end, &mut bits), &bits), (state, &path));
                    expected.insert(state);
                }
                assert_eq!(survivors.origins(&mut bits).collect::<BTreeSet<_>>(), expected);
            }
        }
    }
}
