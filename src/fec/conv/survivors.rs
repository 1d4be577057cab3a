//! The backward half of the Viterbi algorithm: following stored decisions from an end state.

use super::acs::Acs;
use crate::dsp::simd::{SimdLevel, vectorised};

/// The decisions of some steps, laid out as [`Acs::advance`] writes them.
#[derive(Clone, Copy)]
pub(super) struct Survivors<'a> {
    simd: SimdLevel,
    states: usize,
    decisions: &'a [u64],
}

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

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn traces_are_those_of_a_plain_walk() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for states in [64, 128, 256] {
            for steps in [1, 5, 40, 290, 3000] {
                let decisions: Vec<u64> = (0..steps * states / 64).map(|_| rng.random()).collect();
                let (survivors, mut bits) =
                    (Survivors { simd: SimdLevel::current(), states, decisions: &decisions }, vec![0; steps]);
                for end in 0..states {
                    let (mut state, mut path) = (end, vec![0; steps]);
                    for step in (0..steps).rev() {
                        path[step] = state as u8 % 2;
                        let place = step * states + state % 2 * states / 2 + state / 2;
                        state = state / 2 + (decisions[place / 64] >> (place % 64) & 1) as usize * states / 2;
                    }
                    assert_eq!((survivors.trace(end, &mut bits), &bits), (state, &path));
                }
            }
        }
    }
}
