//! The Viterbi algorithm with a frame in each SIMD lane.
//!
//! The arithmetic is that of [`acs`](super::acs), step for step, so both give the same bits. Here a vector is one state of all the
//! frames, so no value ever moves between lanes. The decisions of eight states share a byte.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, mask8x32, u8x32};

use super::acs::{Acs, MAX_BYTE_OUTPUTS, MAX_STATES, NORMALISE_EVERY};
use super::{ConvCode, Mode};
use crate::dsp::shortcuts::with_flag;
use crate::dsp::simd::{Aligned, SimdLevel, transpose, vectorised};

pub(super) const LANES: usize = 32;
/// The most memory for decisions. Longer frames are decoded one by one.
const MOST_DECISION_BYTES: usize = 8 << 20;
/// The butterflies that fill a byte of decisions.
const GROUP: usize = 4;
const WORDS: usize = 1 << MAX_BYTE_OUTPUTS;

/// A byte for each frame.
type Bytes = [u8; LANES];
/// For each output word, its cost in one step, and that of the other two branches of a butterfly.
type Branches<S> = [[u8x32<S>; 2]; WORDS];

pub(super) struct LaneViterbi {
    code: ConvCode,
    simd: SimdLevel,
    states: usize,
    /// The output word of each butterfly's branch from its low state to its even one. The opposite branch sends the same.
    words: [u8; MAX_STATES / 2],
    /// The outputs in which the other two branches differ from those.
    flipped: usize,
    /// The received values by place, and the same with zeros for the punctured outputs.
    received: Vec<[i8; LANES]>,
    soft: Vec<[i8; LANES]>,
    /// The costs of the states before and after a step.
    costs: [Aligned<u8>; 2],
    /// Bit s mod 8 of byte s / 8 of a step is set if state s came from its high state.
    decisions: Aligned<u8>,
    /// The input bit of each step.
    path: Vec<Bytes>,
}

impl LaneViterbi {
    /// Whether it takes the frames of this code.
    pub(super) fn suits(code: &ConvCode) -> bool {
        let acs = Acs::new(&code.generators, SimdLevel::current());
        let steps = code.wrapped_steps(code.info_bits);
        acs.has_symmetric_bytes()
            && acs.states() == 1 << code.generators.memory()
            && !code.is_searched_exactly()
            && steps * acs.states() / 8 * LANES <= MOST_DECISION_BYTES
    }

    pub(super) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let (states, steps) = (1 << code.generators.memory(), code.steps(code.info_bits));
        let [words, from_high, ..] = code.generators.butterfly_words(states);
        let wrapped_steps = code.wrapped_steps(code.info_bits);
        Self {
            code: code.clone(),
            simd,
            states,
            words,
            flipped: usize::from(words[0] ^ from_high[0]),
            received: vec![[0; LANES]; code.puncture.sent_in(steps).next_multiple_of(LANES)],
            soft: vec![[0; LANES]; steps * code.generators.outputs()],
            costs: [(); 2].map(|()| Aligned::zeros(states * LANES)),
            decisions: Aligned::zeros(wrapped_steps * states / 8 * LANES),
            path: vec![[0; LANES]; wrapped_steps + LANES],
        }
    }

    /// Decodes up to [`LANES`] frames of `info_bits` each. `received` has a row of quantised values for every lane, padded to
    /// whole vectors.
    pub(super) fn decode(&mut self, received: &[i8], info_bits: usize, bits: &mut [u8]) {
        let (steps, wrap) = (self.code.steps(info_bits), self.code.wrap_steps);
        let sent = self.code.puncture.sent_in(steps);
        vectorised!(self.simd, simd => into_lanes(simd, received, &mut self.received[..sent.next_multiple_of(LANES)]));
        if !self.code.puncture.sends_everything() {
            self.code
                .puncture
                .restore(&self.received[..sent], &mut self.soft[..steps * self.code.generators.outputs()]);
        }
        vectorised!(self.simd, simd => self.advance(simd, steps, wrap));
        let steps = self.code.wrapped_steps(info_bits);
        vectorised!(self.simd, simd => match self.states {
            64 => self.trace::<_, 8>(simd, steps),
            128 => self.trace::<_, 16>(simd, steps),
            _ => self.trace::<_, 32>(simd, steps),
        });
        vectorised!(self.simd, simd => out_of_lanes(simd, &self.path[wrap..], info_bits, bits));
    }

    /// Runs the steps of a frame, and `wrap` more of them on each side. It leaves the last costs in the first buffer.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, steps: usize, wrap: usize) {
        let outputs = self.code.generators.outputs();
        let soft = if self.code.puncture.sends_everything() { &self.received } else { &self.soft };
        self.costs[0].fill(if self.code.mode == Mode::TailBiting { 0 } else { u8::MAX });
        self.costs[0][..LANES].fill(0);
        let [mut old, mut new] = self.costs.each_mut().map(|costs| costs.as_chunks_mut::<LANES>().0);
        let mut branches = [[[u8x32::splat(simd, 0); 2]; WORDS]; 2];
        let (all_steps, mut time) = (steps + 2 * wrap, (steps - wrap % steps) % steps);
        let decisions = &mut self.decisions.as_chunks_mut::<LANES>().0[..all_steps * self.states / 8];
        for (pair, decisions) in decisions.chunks_mut(self.states / 4).enumerate() {
            let (first, second) = decisions.split_at_mut(self.states / 8);
            for branches in &mut branches {
                match &soft[time * outputs..][..outputs] {
                    [first, second] => tabulate(simd, &[*first, *second], self.flipped, branches),
                    soft => tabulate(simd, soft, self.flipped, branches),
                }
                time = if time + 1 == steps { 0 } else { time + 1 };
            }
            if second.is_empty() {
                one_step(simd, &branches[0], &self.words, old, new, first);
            } else {
                two_steps(simd, &branches, &self.words, old, new, [first, second]);
            }
            std::mem::swap(&mut old, &mut new);
            if 2 * (pair + 1) % NORMALISE_EVERY == 0 && 2 * pair + 1 < all_steps {
                normalise(simd, old);
            }
        }
        if all_steps.div_ceil(2) % 2 == 1 {
            self.costs.swap(0, 1);
        }
    }

    /// The state in which each frame ends: 0 after a tail, and otherwise the lowest of the cheapest.
    #[inline(always)]
    fn end_states<S: Simd>(&self, simd: S) -> u8x32<S> {
        let (mut end, mut least) = (u8x32::splat(simd, 0), u8x32::splat(simd, u8::MAX));
        if matches!(self.code.mode, Mode::TailBiting | Mode::Truncated) {
            for (state, cost) in self.costs[0].as_chunks().0.iter().enumerate().rev() {
                let cost = u8x32::load_array_ref(simd, cost);
                least = least.min(cost);
                end = cost.simd_eq(least).select(u8x32::splat(simd, state as u8), end);
            }
        }
        end
    }

    /// Follows the decisions back, in a trellis whose steps have `BYTES` of them.
    ///
    /// Each bit of the state is a mask of its own. A step back finds only the highest bit, so the next one can use all the
    /// others without waiting for it.
    #[inline(always)]
    fn trace<S: Simd, const BYTES: usize>(&mut self, simd: S, steps: usize) {
        let (end, memory) = (self.end_states(simd), BYTES.ilog2() as usize + 3);
        let mut state = [mask8x32::splat(simd, false); 8];
        for (bit, mask) in state.iter_mut().enumerate() {
            *mask = (end & (1u8 << bit)).simd_ne(0);
        }
        let decisions = self.decisions.as_chunks::<LANES>().0.as_chunks::<BYTES>().0;
        for (decisions, path) in decisions[..steps].iter().zip(&mut self.path[..steps]).rev() {
            let byte = |value: u8| u8x32::splat(simd, value);
            state[0].select(byte(1), byte(0)).store_array(path);
            // This is 1 << (state mod 8), as the AND of three patterns.
            let place = state[0].select(byte(0xAA), byte(0x55))
                & state[1].select(byte(0xCC), byte(0x33))
                & state[2].select(byte(0xF0), byte(0x0F));
            let mut bytes = [place; BYTES];
            for (byte, decisions) in bytes.iter_mut().zip(decisions) {
                *byte = u8x32::load_array_ref(simd, decisions);
            }
            for (level, is_set) in state[3..memory].iter().enumerate() {
                for pair in 0..BYTES >> (level + 1) {
                    bytes[pair] = is_set.select(bytes[2 * pair + 1], bytes[2 * pair]);
                }
            }
            for bit in 1..memory {
                state[bit - 1] = state[bit];
            }
            state[memory - 1] = (bytes[0] & place).simd_eq(place);
        }
    }
}

/// Writes for each output word its cost, and that of the word with some outputs `flipped`.
#[inline(always)]
fn tabulate<S: Simd>(simd: S, soft: &[[i8; LANES]], flipped: usize, branches: &mut Branches<S>) {
    branches[0] = [u8x32::splat(simd, 0); 2];
    for (output, value) in soft.iter().enumerate().take(MAX_BYTE_OUTPUTS) {
        let value = i8x32::load_array_ref(simd, value);
        let of_1 = value.max(0);
        let [of_0, of_1] = [(of_1 - value).cast_unsigned(), of_1.cast_unsigned()];
        let [flipped_0, flipped_1] = if flipped >> output & 1 == 1 { [of_1, of_0] } else { [of_0, of_1] };
        for word in 0..1 << output {
            let [plain, other] = branches[word];
            branches[word] = [plain + of_0, other + flipped_0];
            branches[word | 1 << output] = [plain + of_1, other + flipped_1];
        }
    }
}

/// The costs of a butterfly's even state and of its odd one. `first_bit` is the even one's place among the decisions.
#[inline(always)]
fn butterfly<S: Simd>(
    [low, high]: [u8x32<S>; 2],
    [straight, crossed]: [u8x32<S>; 2],
    decided: &mut u8x32<S>,
    first_bit: usize,
) -> [u8x32<S>; 2] {
    let (high_even, high_odd) = (high.saturating_add(crossed), high.saturating_add(straight));
    let (even, odd) =
        (low.saturating_add(straight).min(high_even), low.saturating_add(crossed).min(high_odd));
    *decided = with_flag(*decided, first_bit, even.simd_eq(high_even));
    *decided = with_flag(*decided, first_bit + 1, odd.simd_eq(high_odd));
    [even, odd]
}

#[inline(always)]
fn one_step<S: Simd>(
    simd: S,
    branches: &Branches<S>,
    words: &[u8],
    old: &[Bytes],
    new: &mut [Bytes],
    decisions: &mut [Bytes],
) {
    for (group, decisions) in decisions.iter_mut().enumerate() {
        let mut decided = u8x32::splat(simd, 0);
        for j in GROUP * group..GROUP * (group + 1) {
            let costs =
                [u8x32::load_array_ref(simd, &old[j]), u8x32::load_array_ref(simd, &old[j + old.len() / 2])];
            let [even, odd] =
                butterfly(costs, branches[usize::from(words[j]) % WORDS], &mut decided, 2 * (j % GROUP));
            even.store_array(&mut new[2 * j]);
            odd.store_array(&mut new[2 * j + 1]);
        }
        decided.store_array(decisions);
    }
}

/// Two steps with one trip through memory. With Q a quarter of the states, butterflies j and j + Q of the first step feed
/// butterflies 2j and 2j + 1 of the second, and no others.
#[inline(always)]
fn two_steps<S: Simd>(
    simd: S,
    branches: &[Branches<S>; 2],
    words: &[u8],
    old: &[Bytes],
    new: &mut [Bytes],
    [first_decisions, second_decisions]: [&mut [Bytes]; 2],
) {
    let (groups, zero) = (old.len() / (4 * GROUP), u8x32::splat(simd, 0));
    let (old, words) = (old.as_chunks::<GROUP>().0, words.as_chunks::<GROUP>().0);
    let quarters = [
        &old[..groups],
        &old[groups..][..groups],
        &old[2 * groups..][..groups],
        &old[3 * groups..][..groups],
    ];
    let first_words = [&words[..groups], &words[groups..][..groups]];
    let second_words = &words.as_flattened().as_chunks::<{ 2 * GROUP }>().0[..groups];
    let (new, second_decisions) = (
        &mut new.as_chunks_mut::<{ 4 * GROUP }>().0[..groups],
        &mut second_decisions.as_chunks_mut::<2>().0[..groups],
    );
    let (low_decisions, high_decisions) = first_decisions.split_at_mut(groups);
    for (group, (low_decisions, high_decisions)) in
        (0..groups).zip(low_decisions.iter_mut().zip(high_decisions))
    {
        let (mut first_decided, mut second_decided) = ([zero; 2], [zero; 2]);
        for j in 0..GROUP {
            let mut between = [[zero; 2]; 2];
            for half in 0..2 {
                let low = u8x32::load_array_ref(simd, &quarters[half][group][j]);
                let high = u8x32::load_array_ref(simd, &quarters[half + 2][group][j]);
                let branches = branches[0][usize::from(first_words[half][group][j]) % WORDS];
                between[half] = butterfly([low, high], branches, &mut first_decided[half], 2 * j);
            }
            for bit in 0..2 {
                let branches = branches[1][usize::from(second_words[group][2 * j + bit]) % WORDS];
                let costs = [between[0][bit], between[1][bit]];
                let [even, odd] =
                    butterfly(costs, branches, &mut second_decided[j / 2], 4 * (j % 2) + 2 * bit);
                even.store_array(&mut new[group][4 * j + 2 * bit]);
                odd.store_array(&mut new[group][4 * j + 2 * bit + 1]);
            }
        }
        first_decided[0].store_array(low_decisions);
        first_decided[1].store_array(high_decisions);
        second_decided[0].store_array(&mut second_decisions[group][0]);
        second_decided[1].store_array(&mut second_decisions[group][1]);
    }
}

#[inline(always)]
fn normalise<S: Simd>(simd: S, costs: &mut [Bytes]) {
    let mut least = [u8x32::splat(simd, u8::MAX); 4];
    for costs in costs.as_chunks::<4>().0 {
        for (least, cost) in least.iter_mut().zip(costs) {
            *least = least.min(u8x32::load_array_ref(simd, cost));
        }
    }
    let least = least[0].min(least[1]).min(least[2].min(least[3]));
    for cost in costs {
        (u8x32::load_array_ref(simd, cost) - least).store_array(cost);
    }
}

/// Turns a row for each lane into a vector for each place.
#[inline(always)]
fn into_lanes<S: Simd>(simd: S, rows: &[i8], places: &mut [[i8; LANES]]) {
    let (rows, mut tile) = (rows.as_chunks::<LANES>().0, [i8x32::splat(simd, 0); LANES]);
    let width = rows.len() / LANES;
    for (block, places) in places.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        for (lane, vector) in tile.iter_mut().enumerate() {
            *vector = i8x32::load_array_ref(simd, &rows[lane * width + block]);
        }
        transpose(&mut tile);
        for (vector, place) in tile.iter().zip(places) {
            vector.store_array(place);
        }
    }
}

/// Turns the first `length` vectors into frames back to back. There must be vectors to spare for a whole last tile.
#[inline(always)]
fn out_of_lanes<S: Simd>(simd: S, places: &[Bytes], length: usize, frames: &mut [u8]) {
    let mut tile = [u8x32::splat(simd, 0); LANES];
    for (places, start) in places.as_chunks::<LANES>().0.iter().zip((0..length).step_by(LANES)) {
        for (vector, place) in tile.iter_mut().zip(places) {
            *vector = u8x32::load_array_ref(simd, place);
        }
        transpose(&mut tile);
        for (vector, frame) in tile.iter().zip(frames.chunks_exact_mut(length)) {
            match frame[start..].first_chunk_mut() {
                Some(whole) => vector.store_array(whole),
                None => frame[start..].copy_from_slice(&vector.as_slice()[..length - start]),
            }
        }
    }
}
