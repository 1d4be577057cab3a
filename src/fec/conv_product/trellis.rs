//! What the row code can say beyond its best path: the next best paths, and each coded bit's posterior.
//!
//! Both need the forward cost of every state at every step, which plain Viterbi does not keep. Costs, states and
//! butterflies are as in [`conv`](crate::fec::conv): saturating bytes, with the newest bit lowest. Opposite
//! branches of a butterfly send the same two bits, and the other pair sends their complement.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fearless_simd::prelude::*;
use fearless_simd::{u8x32, u32x8};

use super::combining::SoftRow;
use super::{ROW_INPUTS, ROW_OUTPUTS, Row};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Soft;
use crate::fec::conv::{Generators, Puncture};

const MEMORY: usize = 8;
const STATES: usize = 1 << MEMORY;
const HALF: usize = STATES / 2;
/// Vectors in half of the states.
const VECTORS: usize = HALF / 32;
/// The steps that a circular recursion runs before it is trusted.
const WARM_UP: usize = 64;
const NORMALISE_EVERY: usize = 8;
/// The paths that are listed from each pinned state.
const LIST: usize = 8;

type Costs = [u8; STATES];

pub(super) struct RowTrellis {
    simd: SimdLevel,
    puncture: Puncture,
    /// What each butterfly sends from its low state to its even one.
    words: [u8; HALF],
    /// What a soft value was multiplied by.
    gain: f32,
    /// Each step's cost of the four output words.
    branches: [[u8; 4]; ROW_INPUTS],
    /// The cost of each state before each step.
    forward: Vec<Costs>,
    /// The states of each listed path, after each step.
    paths: [[u8; ROW_INPUTS]; LIST],
    /// Ways to leave a listed path: the cost above the best, the path, and the step whose other branch is taken.
    detours: BinaryHeap<Reverse<(u32, usize, usize)>>,
}

impl RowTrellis {
    pub(super) fn new(generators: &Generators, puncture: &Puncture, simd: SimdLevel) -> Self {
        Self {
            simd,
            puncture: puncture.clone(),
            words: std::array::from_fn(|j| generators.word(2 * j) as u8),
            gain: 1.0,
            branches: [[0; 4]; ROW_INPUTS],
            forward: vec![[0; STATES]; ROW_INPUTS],
            paths: [[0; ROW_INPUTS]; LIST],
            detours: BinaryHeap::with_capacity(LIST * ROW_INPUTS),
        }
    }

    /// Takes a row's soft values.
    pub(super) fn load(&mut self, soft: Soft<'_>) {
        let (mut sent, mut all) = ([0; ROW_OUTPUTS], [0; 2 * ROW_INPUTS]);
        self.gain = 12.0 / soft.typical_magnitude(self.simd).unwrap_or(1.0);
        soft.quantise(self.simd, self.gain, 63, &mut sent);
        self.puncture.restore(&sent, &mut all);
        let cost = |value: i8, bit: usize| if bit == 1 { value.max(0) } else { value.min(0) }.unsigned_abs();
        for (branches, &[first, second]) in self.branches.iter_mut().zip(all.as_chunks().0) {
            *branches = std::array::from_fn(|word| cost(first, word & 1) + cost(second, word >> 1));
        }
    }

    /// The first row that `passes`, of the best few that share a state with `decision` at its start or its middle.
    /// A wrong decision is wrong in few places, so one of those two states is nearly always right.
    pub(super) fn list(&mut self, decision: &Row, mut passes: impl FnMut(&Row) -> bool) -> Option<Row> {
        [0, ROW_INPUTS / 2].into_iter().find_map(|offset| {
            let before =
                |back: usize| usize::from(decision[(offset + ROW_INPUTS - 1 - back) % ROW_INPUTS]) << back;
            self.list_from(offset, (0..MEMORY).map(before).sum(), &mut passes)
        })
    }

    /// The serial list Viterbi algorithm (Seshadri and Sundberg, "List Viterbi Decoding Algorithms with
    /// Applications"), once round from step `offset` and state `pinned`.
    fn list_from(
        &mut self,
        offset: usize,
        pinned: usize,
        passes: &mut impl FnMut(&Row) -> bool,
    ) -> Option<Row> {
        let mut start = [u8::MAX; STATES];
        start[pinned] = 0;
        vectorised!(self.simd, simd => self.run_forward(simd, &start, offset, ROW_INPUTS));
        self.detours.clear();
        self.detours.push(Reverse((0, 0, ROW_INPUTS)));
        for path in 0..LIST {
            let Reverse((excess, parent, detour)) = self.detours.pop()?;
            self.paths[path] = self.paths[parent];
            let mut state = self.paths[parent].get(detour).map_or(pinned, |&state| state.into());
            for step in (0..ROW_INPUTS.min(detour + 1)).rev() {
                self.paths[path][step] = state as u8;
                let (time, butterfly) = ((offset + step) % ROW_INPUTS, state >> 1);
                let word = usize::from(self.words[butterfly]) ^ (3 * (state & 1));
                let low = u32::from(self.forward[time][butterfly]) + u32::from(self.branches[time][word]);
                let high = u32::from(self.forward[time][butterfly + HALF])
                    + u32::from(self.branches[time][word ^ 3]);
                if step < detour && step >= MEMORY {
                    self.detours.push(Reverse((excess + low.abs_diff(high), path, step)));
                }
                state = butterfly + HALF * usize::from((high < low) != (step == detour));
            }
            let row =
                std::array::from_fn(|time| self.paths[path][(time + ROW_INPUTS - offset) % ROW_INPUTS] & 1);
            if passes(&row) {
                return Some(row);
            }
        }
        None
    }

    /// The posterior of each sent bit, in the units of the soft values: circular max-log BCJR.
    pub(super) fn posteriors(&mut self) -> SoftRow {
        let mut differences = [0; 2 * ROW_INPUTS];
        vectorised!(self.simd, simd => {
            self.run_forward(simd, &[0; STATES], ROW_INPUTS - WARM_UP, WARM_UP + ROW_INPUTS);
            self.run_backward(simd, &mut differences);
        });
        let mut sent = [0; ROW_OUTPUTS];
        self.puncture.select(&differences, &mut sent);
        sent.map(|difference: i16| f32::from(difference) / self.gain)
    }

    /// The cost of each butterfly's straight and crossed branches, for one vector of butterflies.
    #[inline(always)]
    fn branch_costs<S: Simd>(&self, simd: S, time: usize, vector: usize) -> (u8x32<S>, u8x32<S>) {
        let table: u8x32<S> = u32x8::splat(simd, u32::from_ne_bytes(self.branches[time])).bitcast();
        let words = load(simd, &self.words, vector);
        (table.swizzle_dyn_within_blocks(words), table.swizzle_dyn_within_blocks(words ^ 3))
    }

    #[inline(always)]
    fn run_forward<S: Simd>(&mut self, simd: S, start: &Costs, first: usize, steps: usize) {
        let mut costs = [u8x32::splat(simd, 0); 2 * VECTORS];
        for (vector, costs) in costs.iter_mut().enumerate() {
            *costs = load(simd, start, vector);
        }
        for step in 0..steps {
            let (time, old) = ((first + step) % ROW_INPUTS, costs);
            for (costs, stored) in old.iter().zip(self.forward[time].as_chunks_mut::<32>().0) {
                costs.store_slice(stored);
            }
            for vector in 0..VECTORS {
                let ((straight, crossed), low, high) =
                    (self.branch_costs(simd, time, vector), old[vector], old[VECTORS + vector]);
                let even = low.saturating_add(straight).min(high.saturating_add(crossed));
                let odd = low.saturating_add(crossed).min(high.saturating_add(straight));
                (costs[2 * vector], costs[2 * vector + 1]) = even.interleave(odd);
            }
            normalise(step, &mut costs);
        }
    }

    /// Writes, for both outputs of each step, the cost of the best path that sends 1 less that of the best for 0.
    #[inline(always)]
    fn run_backward<S: Simd>(&self, simd: S, differences: &mut [i16; 2 * ROW_INPUTS]) {
        let mut costs = [u8x32::splat(simd, 0); 2 * VECTORS];
        for step in (0..WARM_UP + ROW_INPUTS).rev() {
            let (time, old) = (step % ROW_INPUTS, costs);
            // By output, and then by the bit that it sends.
            let mut best = [[u8x32::splat(simd, u8::MAX); 2]; 2];
            for vector in 0..VECTORS {
                let (straight, crossed) = self.branch_costs(simd, time, vector);
                let (even, odd) = old[2 * vector].deinterleave(old[2 * vector + 1]);
                let (low_even, high_odd) = (even.saturating_add(straight), odd.saturating_add(straight));
                let (low_odd, high_even) = (odd.saturating_add(crossed), even.saturating_add(crossed));
                (costs[vector], costs[VECTORS + vector]) = (low_even.min(low_odd), high_even.min(high_odd));

                let (low, high) = (
                    load(simd, &self.forward[time], vector),
                    load(simd, &self.forward[time], VECTORS + vector),
                );
                let straight = low.saturating_add(low_even).min(high.saturating_add(high_odd));
                let crossed = low.saturating_add(low_odd).min(high.saturating_add(high_even));
                for (output, [zero, one]) in best.iter_mut().enumerate() {
                    let straight_sends_0 = (load(simd, &self.words, vector) & (1u8 << output)).simd_eq(0);
                    *zero = straight_sends_0.select(straight, crossed).min(*zero);
                    *one = straight_sends_0.select(crossed, straight).min(*one);
                }
            }
            if step < ROW_INPUTS {
                for (output, [zero, one]) in best.iter().enumerate() {
                    differences[2 * step + output] =
                        i16::from(one.reduce_min()) - i16::from(zero.reduce_min());
                }
            }
            normalise(step, &mut costs);
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, bytes: &[u8], vector: usize) -> u8x32<S> {
    u8x32::from_slice(simd, &bytes[32 * vector..][..32])
}

#[inline(always)]
fn normalise<S: Simd>(step: usize, costs: &mut [u8x32<S>; 2 * VECTORS]) {
    if step % NORMALISE_EVERY == NORMALISE_EVERY - 1 {
        let mut least = costs[0];
        for &vector in &costs[1..] {
            least = least.min(vector);
        }
        let least = least.reduce_min();
        for vector in costs {
            *vector -= least;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::row_code;
    use super::*;
    use crate::random::{Noise, Seed};

    /// A trellis that has been given the zero word in noise.
    fn noisy(simd: SimdLevel, seed: u64) -> (RowTrellis, Generators) {
        let ((generators, puncture), mut soft) = (row_code().unwrap(), [1.0; ROW_OUTPUTS]);
        Noise::new(Seed(seed)).add_to(&mut soft, 0.95);
        let mut trellis = RowTrellis::new(&generators, &puncture, simd);
        trellis.load(Soft::F32(&soft));
        (trellis, generators)
    }

    #[test]
    fn the_list_has_the_costs_of_a_decoder_that_keeps_eight_paths_in_every_state() {
        for (seed, simd) in (0..12).zip(SimdLevel::available().into_iter().cycle()) {
            let (mut trellis, generators) = noisy(simd, seed);
            let (branches, offset) = (trellis.branches, seed as usize % 2 * 144);
            let cost =
                |time: usize, register: usize| u32::from(branches[time][generators.word(register) as usize]);
            let mut kept: Vec<Vec<u32>> = (0..STATES).map(|state| vec![0; usize::from(state == 0)]).collect();
            for time in (offset..ROW_INPUTS).chain(0..offset) {
                let next = |state: usize| {
                    let via = |r: usize| kept[r >> 1].iter().map(move |before| before + cost(time, r));
                    let mut costs: Vec<u32> = via(state).chain(via(state + STATES)).collect();
                    costs.sort_unstable();
                    costs.into_iter().take(LIST).collect()
                };
                kept = (0..STATES).map(next).collect();
            }
            let mut listed = Vec::new();
            trellis.list_from(offset, 0, &mut |row: &Row| {
                let register = |time: usize| {
                    (0..=MEMORY).map(|d| usize::from(row[(time + ROW_INPUTS - d) % ROW_INPUTS]) << d).sum()
                };
                listed.push((0..ROW_INPUTS).map(|time| cost(time, register(time))).sum::<u32>());
                false
            });
            assert_eq!(listed, kept[0], "seed {seed} at {simd}");
        }
    }

    #[test]
    fn posteriors_are_those_of_plain_max_log_bcjr() {
        for (seed, simd) in (0..).zip(SimdLevel::available()) {
            let (mut trellis, generators) = noisy(simd, seed);
            let branches = trellis.branches;
            let cost =
                |step: usize, r: usize| i32::from(branches[step % ROW_INPUTS][generators.word(r) as usize]);
            // Steps are counted from one lap before the row.
            let (mut alpha, mut beta) =
                (vec![[0; STATES]; 3 * ROW_INPUTS], vec![[0; STATES]; 3 * ROW_INPUTS]);
            for step in ROW_INPUTS - WARM_UP..2 * ROW_INPUTS {
                let via = |r: usize| alpha[step][r >> 1] + cost(step, r);
                alpha[step + 1] = std::array::from_fn(|state| via(state).min(via(state + STATES)));
            }
            for step in (ROW_INPUTS..2 * ROW_INPUTS + WARM_UP).rev() {
                let via = |r: usize| beta[step + 1][r % STATES] + cost(step, r);
                beta[step] = std::array::from_fn(|state| via(2 * state).min(via(2 * state + 1)));
            }
            let sent = (ROW_INPUTS..2 * ROW_INPUTS)
                .flat_map(|step| [(step, 0), (step, 1)])
                .filter(|&(step, j)| j == 1 || step % 12 != 11);
            for ((step, output), ours) in sent.zip(trellis.posteriors()) {
                let through = |r: usize| alpha[step][r >> 1] + cost(step, r) + beta[step + 1][r % STATES];
                let best = |bit| {
                    (0..2 * STATES)
                        .filter(|&r| generators.word(r) >> output & 1 == bit)
                        .map(through)
                        .min()
                        .unwrap()
                };
                assert_eq!((ours * trellis.gain).round() as i32, best(1) - best(0), "step {step} at {simd}");
            }
        }
    }
}
