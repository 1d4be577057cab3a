//! What the row code can say beyond its best path: the next best paths, and each coded bit's posterior.
//!
//! Both need the forward cost of every state at every step, which plain Viterbi does not keep. Costs, states and
//! butterflies are as in [`conv`](crate::fec::conv): saturating bytes, with the newest bit lowest. A code runs on 64 or
//! 256 states, whose oldest bits its generators need not read.

use fearless_simd::prelude::*;
use fearless_simd::{u8x16, u8x32};

use crate::dsp::simd::{Aligned, SimdLevel, vectorised};
use crate::fec::conv::{ConvCode, Puncture, costs_of_words, tabulate};
use crate::fec::{Code, Soft};

/// One byte shuffle looks up the costs of the words of so many outputs.
pub(super) const MAX_OUTPUTS: usize = 4;
const FEW_STATES: usize = 64;
const MAX_STATES: usize = 256;
/// The steps that a circular recursion runs before it is trusted.
const WARM_UP: usize = 64;
const NORMALISE_EVERY: usize = 8;
/// The paths that are listed from each pinned state.
const LIST: usize = 8;
/// What the typical soft values of a step add up to. More would saturate the costs.
const STEP_LEVEL: f32 = 24.0;

/// Whether a code can have a [`RowTrellis`].
pub(super) fn suits(code: &ConvCode) -> bool {
    code.generators.outputs() <= MAX_OUTPUTS
}

/// Calls a recursion with the number of vectors in half of the states, and with whether the code is antipodal.
macro_rules! recursion {
    ($trellis:ident.$method:ident($($argument:expr),*)) => {
        vectorised!($trellis.simd, simd => match ($trellis.states, $trellis.is_antipodal) {
            (FEW_STATES, _) => $trellis.$method::<_, 1, false>(simd, $($argument),*),
            (_, true) => $trellis.$method::<_, 4, true>(simd, $($argument),*),
            (_, false) => $trellis.$method::<_, 4, false>(simd, $($argument),*),
        })
    };
}

/// A way to leave a listed path. Detours compare by their cost first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Detour {
    /// The cost of the path that it gives, above that of the best.
    excess: u32,
    parent: usize,
    /// The step whose other branch is taken.
    step: usize,
}

/// The cheapest detours, in order. No others can be reached before the list is full, so most are dropped after one comparison.
#[derive(Default)]
struct Detours(Vec<Detour>);

impl Detours {
    fn take_cheapest(&mut self) -> Option<Detour> {
        (!self.0.is_empty()).then(|| self.0.remove(0))
    }

    /// A detour with more excess than this is not kept.
    fn most_excess(&self) -> u32 {
        self.0.get(LIST - 1).map_or(u32::MAX, |last| last.excess)
    }

    fn offer(&mut self, detour: Detour) {
        if self.0.get(LIST - 1).is_none_or(|last| detour < *last) {
            self.0.truncate(LIST - 1);
            self.0.insert(self.0.partition_point(|other| *other < detour), detour);
        }
    }
}

pub(super) struct RowTrellis {
    simd: SimdLevel,
    puncture: Puncture,
    outputs: usize,
    states: usize,
    /// The output word of each butterfly's branches: low to even, high to even, low to odd, high to odd.
    words: [[u8; MAX_STATES / 2]; 4],
    /// Whether, as in the paper's code, opposite branches send the same two bits, and the other pair their complement.
    is_antipodal: bool,
    /// What a soft value was multiplied by.
    gain: f32,
    /// The quantised values, as they came and with a place for every output.
    received: Vec<i8>,
    soft: Vec<i8>,
    /// Each step's cost of the output words.
    branches: Vec<[u8; 1 << MAX_OUTPUTS]>,
    /// The cost of each state before each step.
    forward: Aligned<u8>,
    /// The states of each listed path, after each step.
    paths: Vec<u8>,
    /// What it would cost more to reach each of those by the other branch.
    margins: Vec<u16>,
    detours: Detours,
    /// The inputs of the latest listed path.
    listed: Vec<u8>,
    /// The cost of the best path that sends 1 less that of the best for 0: for every output, and for those sent.
    differences: Vec<i16>,
    sent_differences: Vec<i16>,
}

impl RowTrellis {
    pub(super) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let (generators, steps, sent) = (&code.generators, code.shape().info_bits, code.shape().coded_bits);
        let outputs = generators.outputs();
        let states = if 1 << generators.memory() <= FEW_STATES { FEW_STATES } else { MAX_STATES };
        let words = generators.butterfly_words(states);
        let are_complements = words[0].iter().zip(&words[1]).all(|(low, high)| low ^ high == 3);
        Self {
            simd,
            puncture: code.puncture.clone(),
            outputs,
            states,
            words,
            is_antipodal: outputs == 2 && are_complements && words[0] == words[3] && words[1] == words[2],
            gain: 1.0,
            received: vec![0; sent],
            soft: vec![0; steps * outputs],
            branches: vec![[0; 1 << MAX_OUTPUTS]; steps],
            forward: Aligned::zeros(steps * states),
            paths: vec![0; LIST * steps],
            margins: vec![0; LIST * steps],
            detours: Detours::default(),
            listed: vec![0; steps],
            differences: vec![0; steps * outputs],
            sent_differences: vec![0; sent],
        }
    }

    /// Takes a row's soft values.
    pub(super) fn load(&mut self, soft: Soft<'_>) {
        self.gain =
            STEP_LEVEL / self.outputs.max(2) as f32 / soft.typical_magnitude(self.simd).unwrap_or(1.0);
        soft.quantise(self.simd, self.gain, 63, &mut self.received);
        self.puncture.restore(&self.received, &mut self.soft);
        vectorised!(self.simd, simd => tabulate(simd, &self.soft, self.outputs, &mut self.branches));
    }

    /// Replaces `decision` by the first row that `passes`, of the best few that share a state with it at its start or its
    /// middle. A wrong decision is wrong in few places, so one of those two states is nearly always right.
    pub(super) fn list(&mut self, decision: &mut [u8], mut passes: impl FnMut(&[u8]) -> bool) -> bool {
        let (steps, memory) = (decision.len(), self.states.ilog2() as usize);
        let is_found = [0, steps / 2].into_iter().any(|offset| {
            let before = |back: usize| usize::from(decision[(offset + steps - 1 - back) % steps]) << back;
            self.list_from(offset, (0..memory).map(before).sum(), &mut passes)
        });
        if is_found {
            decision.copy_from_slice(&self.listed);
        }
        is_found
    }

    /// The serial list Viterbi algorithm (Seshadri and Sundberg, "List Viterbi Decoding Algorithms with
    /// Applications"), once round from step `offset` and state `pinned`. Returns whether a path passes.
    fn list_from(&mut self, offset: usize, pinned: usize, passes: &mut dyn FnMut(&[u8]) -> bool) -> bool {
        let steps = self.branches.len();
        let mut start = [u8::MAX; MAX_STATES];
        start[pinned] = 0;
        self.run_forward(&start, offset, steps);
        self.detours.0.clear();
        self.detours.offer(Detour { excess: 0, parent: 0, step: steps });
        for path in 0..LIST {
            let Some(Detour { excess, parent, step: detour }) = self.detours.take_cheapest() else { break };
            self.paths.copy_within(parent * steps..(parent + 1) * steps, path * steps);
            self.margins.copy_within(parent * steps..(parent + 1) * steps, path * steps);
            self.trace(path, detour, offset, pinned);
            let (early, late) = self.paths[path * steps..][..steps].split_at(steps - offset);
            let (before_offset, from_offset) = self.listed.split_at_mut(offset);
            for (bits, states) in [(from_offset, early), (before_offset, late)] {
                bits.iter_mut().zip(states).for_each(|(bit, state)| *bit = state & 1);
            }
            if passes(&self.listed) {
                return true;
            }
            self.offer_detours(path, detour, excess);
        }
        false
    }

    /// Follows a path back from the step at which it leaves its parent, until it joins that again.
    fn trace(&mut self, path: usize, detour: usize, offset: usize, pinned: usize) {
        let (steps, half, forward) = (self.branches.len(), self.states / 2, &self.forward[..]);
        let states = &mut self.paths[path * steps..][..steps];
        let margins = &mut self.margins[path * steps..][..steps];
        let mut state = states.get(detour).map_or(pinned, |&state| state.into());
        for step in (0..steps.min(detour + 1)).rev() {
            if path > 0 && step < detour && states[step] == state as u8 {
                return;
            }
            states[step] = state as u8;
            let time = if offset + step < steps { offset + step } else { offset + step - steps };
            let (butterfly, branches) = (state >> 1, &self.branches[time]);
            let via = |side: usize| {
                let word = usize::from(self.words[2 * (state & 1) + side][butterfly]) % branches.len();
                u16::from(forward[(2 * time + side) * half + butterfly]) + u16::from(branches[word])
            };
            let (low, high) = (via(0), via(1));
            margins[step] = low.abs_diff(high);
            state = butterfly + half * usize::from((high < low) != (step == detour));
        }
    }

    /// Notes the ways to leave a path before its own detour. In the first steps, only one branch comes from the pinned state.
    fn offer_detours(&mut self, path: usize, detour: usize, excess: u32) {
        let margins = &self.margins[path * self.branches.len()..][..detour];
        let mut most = self.detours.most_excess();
        for (step, &margin) in margins.iter().enumerate().skip(self.states.ilog2() as usize) {
            if excess + u32::from(margin) <= most {
                self.detours.offer(Detour { excess: excess + u32::from(margin), parent: path, step });
                most = self.detours.most_excess();
            }
        }
    }

    /// The posterior of each sent bit, in the units of the soft values: circular max-log BCJR.
    pub(super) fn posteriors(&mut self) -> impl Iterator<Item = f32> {
        let steps = self.branches.len();
        self.run_forward(&[0; MAX_STATES], (steps - WARM_UP % steps) % steps, WARM_UP + steps);
        recursion!(self.backward_steps());
        self.puncture.select(&self.differences, &mut self.sent_differences);
        self.sent_differences.iter().map(|&difference| f32::from(difference) / self.gain)
    }

    fn run_forward(&mut self, start: &[u8; MAX_STATES], first: usize, steps: usize) {
        recursion!(self.forward_steps(start, first, steps));
    }

    #[inline(always)]
    fn forward_steps<S: Simd, const VECTORS: usize, const IS_ANTIPODAL: bool>(
        &mut self,
        simd: S,
        start: &[u8; MAX_STATES],
        first: usize,
        steps: usize,
    ) {
        let mut costs = [[u8x32::splat(simd, 0); VECTORS]; 2];
        for (vector, costs) in costs.as_flattened_mut().iter_mut().enumerate() {
            *costs = load(simd, start, vector);
        }
        let (forward, mut time) = (&mut self.forward[..], first);
        for step in 0..steps {
            let (old, stored) = (costs, &mut forward[time * 64 * VECTORS..][..64 * VECTORS]);
            for (costs, stored) in old.as_flattened().iter().zip(stored.as_chunks_mut::<32>().0) {
                costs.store_slice(stored);
            }
            let (table, next) = (self.branches[time], costs.as_flattened_mut());
            for vector in 0..VECTORS {
                let branches = branch_costs::<S, IS_ANTIPODAL>(simd, &table, &self.words, vector);
                let (low, high) = (old[0][vector], old[1][vector]);
                let even = low.saturating_add(branches[0]).min(high.saturating_add(branches[1]));
                let odd = low.saturating_add(branches[2]).min(high.saturating_add(branches[3]));
                (next[2 * vector], next[2 * vector + 1]) = even.interleave(odd);
            }
            normalise(step, next);
            time = if time + 1 == self.branches.len() { 0 } else { time + 1 };
        }
    }

    /// Writes the differences.
    #[inline(always)]
    fn backward_steps<S: Simd, const VECTORS: usize, const IS_ANTIPODAL: bool>(&mut self, simd: S) {
        let (steps, forward) = (self.branches.len(), &self.forward[..]);
        let (mut costs, mut time) = ([[u8x32::splat(simd, 0); VECTORS]; 2], WARM_UP % steps);
        for step in (0..WARM_UP + steps).rev() {
            time = if time == 0 { steps - 1 } else { time - 1 };
            let (old, stored) = (costs, &forward[time * 64 * VECTORS..][..64 * VECTORS]);
            let (old, table) = (old.as_flattened(), self.branches[time]);
            // The cost of the best path through each branch.
            let mut through = [[u8x32::splat(simd, 0); 4]; VECTORS];
            for vector in 0..VECTORS {
                let branches = branch_costs::<S, IS_ANTIPODAL>(simd, &table, &self.words, vector);
                let (even, odd) = old[2 * vector].deinterleave(old[2 * vector + 1]);
                for side in 0..2 {
                    let (to_even, to_odd) =
                        (even.saturating_add(branches[side]), odd.saturating_add(branches[2 + side]));
                    costs[side][vector] = to_even.min(to_odd);
                    let before = load(simd, stored, side * VECTORS + vector);
                    through[vector][side] = before.saturating_add(to_even);
                    through[vector][2 + side] = before.saturating_add(to_odd);
                }
            }
            if step < steps {
                let outputs = if IS_ANTIPODAL { 2 } else { self.outputs };
                for output in 0..outputs {
                    self.differences[outputs * step + output] =
                        difference::<S, IS_ANTIPODAL>(simd, &through, &self.words, output);
                }
            }
            normalise(step, costs.as_flattened_mut());
        }
    }
}

/// The costs of the four branches of one vector of butterflies.
#[inline(always)]
fn branch_costs<S: Simd, const IS_ANTIPODAL: bool>(
    simd: S,
    table: &[u8; 1 << MAX_OUTPUTS],
    words: &[[u8; MAX_STATES / 2]; 4],
    vector: usize,
) -> [u8x32<S>; 4] {
    let table = u8x32::block_splat(u8x16::from_slice(simd, table));
    let mut costs = [table; 4];
    for (branch, costs) in costs.iter_mut().enumerate() {
        let alike = if IS_ANTIPODAL { branch.min(3 - branch) } else { branch };
        *costs = costs_of_words(table, load(simd, &words[alike], vector));
    }
    costs
}

/// The cost of the best path on which this output is 1, less that of the best on which it is 0.
#[inline(always)]
fn difference<S: Simd, const IS_ANTIPODAL: bool>(
    simd: S,
    through: &[[u8x32<S>; 4]],
    words: &[[u8; MAX_STATES / 2]; 4],
    output: usize,
) -> i16 {
    let never = u8x32::splat(simd, u8::MAX);
    let (mut zero, mut one) = (never, never);
    for (vector, through) in through.iter().enumerate() {
        for branch in 0..if IS_ANTIPODAL { 1 } else { 4 } {
            // The best paths that send what this branch does, and that are known to send the opposite.
            let (same, opposite) = if IS_ANTIPODAL {
                (through[0].min(through[3]), through[1].min(through[2]))
            } else {
                (through[branch], never)
            };
            let sends_0 = (load(simd, &words[branch], vector) & (1u8 << output)).simd_eq(0);
            zero = sends_0.select(same, opposite).min(zero);
            one = sends_0.select(opposite, same).min(one);
        }
    }
    i16::from(one.reduce_min()) - i16::from(zero.reduce_min())
}

#[inline(always)]
fn load<S: Simd>(simd: S, bytes: &[u8], vector: usize) -> u8x32<S> {
    u8x32::from_slice(simd, &bytes[32 * vector..][..32])
}

#[inline(always)]
fn normalise<S: Simd>(step: usize, costs: &mut [u8x32<S>]) {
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
    use super::*;
    use crate::fec::conv::{Generators, Mode};
    use crate::random::{Noise, Seed};

    /// The paper's code, and one for each other form of the recursions.
    fn codes() -> [ConvCode; 4] {
        [
            (9, "561/753", "111111111110/111111111111", 288),
            (9, "557/663/711", "", 90),
            (8, "371/247", "", 70),
            (5, "35/23", "", 41),
        ]
        .map(|(constraint, polys, pattern, steps)| {
            let generators = Generators::parse(constraint, polys).unwrap();
            let puncture = Puncture::parse(generators.outputs(), pattern).unwrap();
            ConvCode::new(generators, puncture, Mode::TailBiting, steps).unwrap()
        })
    }

    /// A trellis that has been given the zero word in noise.
    fn noisy(code: &ConvCode, simd: SimdLevel, seed: u64) -> RowTrellis {
        let mut soft = vec![1.0; code.shape().coded_bits];
        Noise::new(Seed(seed)).add_to(&mut soft, 0.95 * (code.generators.outputs() as f32 / 2.0).sqrt());
        let mut trellis = RowTrellis::new(code, simd);
        trellis.load(Soft::F32(&soft));
        trellis
    }

    #[test]
    fn the_list_has_the_costs_of_a_decoder_that_keeps_eight_paths_in_every_state() {
        for code in codes() {
            for (seed, simd) in (0..12).zip(SimdLevel::available().into_iter().cycle()) {
                let mut trellis = noisy(&code, simd, seed);
                let (branches, states, steps) =
                    (trellis.branches.clone(), trellis.states, trellis.branches.len());
                let offset = seed as usize % 2 * steps / 2;
                let cost = |time: usize, register: usize| {
                    u32::from(branches[time][code.generators.word(register) as usize])
                };
                let mut kept: Vec<Vec<u32>> =
                    (0..states).map(|state| vec![0; usize::from(state == 0)]).collect();
                for time in (offset..steps).chain(0..offset) {
                    let next = |state: usize| {
                        let via = |r: usize| kept[r >> 1].iter().map(move |before| before + cost(time, r));
                        let mut costs: Vec<u32> = via(state).chain(via(state + states)).collect();
                        costs.sort_unstable();
                        costs.into_iter().take(LIST).collect()
                    };
                    kept = (0..states).map(next).collect();
                }
                let mut listed = Vec::new();
                trellis.list_from(offset, 0, &mut |row| {
                    let register =
                        |time: usize| (0..9).map(|d| usize::from(row[(time + steps - d) % steps]) << d).sum();
                    listed.push((0..steps).map(|time| cost(time, register(time))).sum::<u32>());
                    false
                });
                assert_eq!(listed, kept[0], "{steps} steps, seed {seed} at {simd}");
            }
        }
    }

    #[test]
    fn posteriors_are_those_of_plain_max_log_bcjr() {
        for code in codes() {
            for (seed, simd) in (0..).zip(SimdLevel::available()) {
                let mut trellis = noisy(&code, simd, seed);
                let (branches, states, steps) =
                    (trellis.branches.clone(), trellis.states, trellis.branches.len());
                let word = |register: usize| code.generators.word(register) as usize;
                let cost = |step: usize, r: usize| i32::from(branches[step % steps][word(r)]);
                // Steps are counted from two laps before the row.
                let (mut alpha, mut beta) =
                    (vec![vec![0; states]; 5 * steps], vec![vec![0; states]; 5 * steps]);
                for step in 2 * steps - WARM_UP..3 * steps {
                    let via = |r: usize| alpha[step][r >> 1] + cost(step, r);
                    alpha[step + 1] = (0..states).map(|state| via(state).min(via(state + states))).collect();
                }
                for step in (2 * steps..3 * steps + WARM_UP).rev() {
                    let via = |r: usize| beta[step + 1][r % states] + cost(step, r);
                    beta[step] = (0..states).map(|state| via(2 * state).min(via(2 * state + 1))).collect();
                }
                let places = (2 * steps..3 * steps)
                    .flat_map(|step| (0..trellis.outputs).map(move |output| (step, output)));
                let all = Vec::from_iter(places.map(|(step, output)| {
                    let through = |r: usize| alpha[step][r >> 1] + cost(step, r) + beta[step + 1][r % states];
                    let best = |bit| {
                        (0..2 * states).filter(|&r| word(r) >> output & 1 == bit).map(through).min().unwrap()
                    };
                    best(1) - best(0)
                }));
                let mut expected = vec![0; code.shape().coded_bits];
                code.puncture.select(&all, &mut expected);
                let gain = trellis.gain;
                let ours = Vec::from_iter(trellis.posteriors().map(|llr| (llr * gain).round() as i32));
                assert_eq!(ours, expected, "{steps} steps at {simd}");
            }
        }
    }
}
