//! The Viterbi algorithm with a frame in each SIMD lane.
//!
//! The arithmetic is that of [`acs`](super::acs), step for step, so both give the same bits. Here a vector is one state of all the
//! frames, so no value ever moves between lanes.
//!
//! Two steps are taken on each trip through memory. With Q a quarter of the states, *quad* j starts from states j, j + Q, j + 2Q
//! and j + 3Q. Two steps lead from those to states 4j to 4j + 3, and from no others. The quad's eight decisions share a byte:
//!
//! | Bit | Step | It is set if this state came from its high state |
//! |---|---|---|
//! | 2h + b | First | 2 (j + hQ) + b |
//! | 4 + 2b + c | Second | 4j + 2b + c |

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, mask8x32, u8x32};

use super::acs::{Acs, MAX_BYTE_OUTPUTS, MAX_STATES, NORMALISE_EVERY};
use super::{ConvCode, Mode};
use crate::bits::places;
use crate::dsp::shortcuts::with_flag;
use crate::dsp::simd::{Aligned, SimdLevel, transpose, vectorised};

pub(super) const LANES: usize = 32;
/// The most memory for decisions. Longer frames are decoded one by one.
const MOST_DECISION_BYTES: usize = 8 << 20;
/// The most past inputs that an output depends on.
const MAX_MEMORY: usize = MAX_STATES.ilog2() as usize;
/// The steps that are encoded at a time, to count corrections.
const BLOCK: usize = 8;
const WORDS: usize = 1 << MAX_BYTE_OUTPUTS;

/// A byte for each frame.
type Bytes = [u8; LANES];
/// For each output word, its cost in one step, and that of the other two branches of a butterfly.
type Branches<S> = [[u8x32<S>; 2]; WORDS];

pub(super) struct LaneViterbi {
    code: ConvCode,
    simd: SimdLevel,
    states: usize,
    /// For the four butterflies of each quad, the output word of the branch from the low state to the even one. The opposite
    /// branch sends the same.
    words: Vec<[u8; 4]>,
    /// The outputs in which the other two branches differ from those.
    flipped: usize,
    /// The received values by place, if the code is punctured.
    received: Vec<[i8; LANES]>,
    /// A value for every output of every step, and then zeros up to a whole [`BLOCK`].
    soft: Vec<[i8; LANES]>,
    /// The costs of the states before and after a step.
    costs: [Aligned<u8>; 2],
    /// A byte for each quad of each pair of steps.
    decisions: Aligned<u8>,
    /// All ones where a step's input is 1. It starts with room for [`MAX_MEMORY`] earlier inputs.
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
        let [words, from_high, ..] = code.generators.butterfly_words::<{ MAX_STATES / 2 }>(states);
        let wrapped_steps = code.wrapped_steps(code.info_bits);
        let quads = states / 4;
        let punctured_length = if code.puncture.sends_everything() {
            0
        } else {
            code.puncture.sent_in(steps).next_multiple_of(LANES)
        };
        Self {
            code: code.clone(),
            simd,
            states,
            words: (0..quads)
                .map(|j| [j, j + quads, 2 * j, 2 * j + 1].map(|butterfly| words[butterfly]))
                .collect(),
            flipped: usize::from(words[0] ^ from_high[0]),
            received: vec![[0; LANES]; punctured_length],
            soft: vec![[0; LANES]; (steps + BLOCK) * code.generators.outputs() + LANES],
            costs: [(); 2].map(|()| Aligned::zeros(states * LANES)),
            decisions: Aligned::zeros(wrapped_steps.div_ceil(2) * quads * LANES),
            path: vec![[0; LANES]; MAX_MEMORY + wrapped_steps + LANES],
        }
    }

    /// Decodes up to [`LANES`] frames of `info_bits` each. `received` has a row of quantised values for every lane, padded to
    /// whole vectors.
    pub(super) fn decode(&mut self, received: &[i8], info_bits: usize, bits: &mut [u8]) {
        let (steps, wrap) = (self.code.steps(info_bits), self.code.wrap_steps);
        self.load(received, steps);
        vectorised!(self.simd, simd => self.advance(simd, steps, wrap));
        let steps = self.code.wrapped_steps(info_bits);
        vectorised!(self.simd, simd => match self.states {
            64 => self.trace::<_, 16>(simd, steps),
            128 => self.trace::<_, 32>(simd, steps),
            _ => self.trace::<_, 64>(simd, steps),
        });
        vectorised!(self.simd, simd => out_of_lanes(simd, &self.path[MAX_MEMORY + wrap..], info_bits, bits));
    }

    /// For each of the latest frames, the number of its values that its decision overrules.
    pub(super) fn corrections(&mut self, info_bits: usize) -> [u32; LANES] {
        let (steps, wrap) = (self.code.steps(info_bits), self.code.wrap_steps);
        // The path is to start from the state in which an encoder would.
        if self.code.mode == Mode::TailBiting {
            self.path.copy_within(wrap + steps..wrap + steps + MAX_MEMORY, wrap);
        } else {
            self.path[..MAX_MEMORY].fill([0; LANES]);
        }
        let mut counts = [0; LANES];
        for output in 0..self.code.generators.outputs() {
            vectorised!(self.simd, simd => self.count_overruled(simd, output, steps, &mut counts));
        }
        counts
    }

    fn load(&mut self, received: &[i8], steps: usize) {
        let (puncture, values) = (&self.code.puncture, steps * self.code.generators.outputs());
        let sent = puncture.sent_in(steps);
        let places = if puncture.sends_everything() { &mut self.soft } else { &mut self.received };
        vectorised!(self.simd, simd => into_lanes(simd, received, &mut places[..sent.next_multiple_of(LANES)]));
        if !puncture.sends_everything() {
            puncture.restore(&self.received[..sent], &mut self.soft[..values]);
        }
        self.soft[values..][..BLOCK * self.code.generators.outputs()].fill([0; LANES]);
    }

    /// Runs the steps of a frame, and `wrap` more of them on each side. It leaves the last costs in the first buffer.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, steps: usize, wrap: usize) {
        let outputs = self.code.generators.outputs();
        self.costs[0].fill(if self.code.mode == Mode::TailBiting { 0 } else { u8::MAX });
        self.costs[0][..LANES].fill(0);
        let [mut old, mut new] = self.costs.each_mut().map(|costs| costs.as_chunks_mut::<LANES>().0);
        let mut branches = [[[u8x32::splat(simd, 0); 2]; WORDS]; 2];
        let (all_steps, mut time) = (steps + 2 * wrap, (steps - wrap % steps) % steps);
        let pairs = self.decisions.as_chunks_mut::<LANES>().0.chunks_exact_mut(self.words.len());
        for (decisions, step) in pairs.zip((0..all_steps).step_by(2)) {
            for branches in &mut branches {
                match &self.soft[time * outputs..][..outputs] {
                    [first, second] => tabulate(simd, &[*first, *second], self.flipped, branches),
                    soft => tabulate(simd, soft, self.flipped, branches),
                }
                time = if time + 1 == steps { 0 } else { time + 1 };
            }
            if step + 1 == all_steps {
                one_step(simd, &branches[0], &self.words, old, new, decisions);
            } else {
                two_steps(simd, &branches, &self.words, old, new, decisions);
                if (step + 2) % NORMALISE_EVERY == 0 {
                    normalise(simd, new);
                }
            }
            std::mem::swap(&mut old, &mut new);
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

    /// Follows the decisions back to the start of the frame, two steps at a time, in a trellis of `QUADS` quads.
    ///
    /// Each bit of the state is a mask of its own. Two steps back find only the two highest bits, so the next two can use all
    /// the others without waiting for those.
    #[inline(always)]
    fn trace<S: Simd, const QUADS: usize>(&mut self, simd: S, steps: usize) {
        let (mut end, memory) = (self.end_states(simd), QUADS.ilog2() as usize + 2);
        let decisions = self.decisions.as_chunks_mut::<LANES>().0.as_chunks_mut::<QUADS>().0;
        let decisions = &mut decisions[..steps.div_ceil(2)];
        if steps % 2 == 1 {
            // A lone last step is given a second one, with an input of 0, whose decisions all lead back to the end state.
            let from_high = (end & (1u8 << (memory - 1))).simd_ne(0).to_vector().cast_unsigned() & 0xF0;
            for byte in &mut decisions[steps / 2] {
                (u8x32::load_array_ref(simd, byte) | from_high).store_array(byte);
            }
            end += end;
        }
        let mut state = [mask8x32::splat(simd, false); MAX_MEMORY];
        for (bit, mask) in state.iter_mut().enumerate() {
            *mask = (end & (1u8 << bit)).simd_ne(0);
        }
        let pairs = decisions.iter().zip(self.path[MAX_MEMORY..].as_chunks_mut().0);
        for (decisions, [earlier, later]) in pairs.skip(self.code.wrap_steps / 2).rev() {
            state[1].to_vector().cast_unsigned().store_array(earlier);
            state[0].to_vector().cast_unsigned().store_array(later);
            let byte = select_by_index(simd, decisions, &state[2..]);
            // The place of each decision is the AND of two patterns.
            let place = select_byte(simd, state[0], 0xA0, 0x50) & select_byte(simd, state[1], 0xC0, 0x30);
            let second = (byte & place).simd_eq(place);
            let place = select_byte(simd, state[1], 0x0A, 0x05) & select_byte(simd, second, 0x0C, 0x03);
            for bit in 2..memory {
                state[bit - 2] = state[bit];
            }
            state[memory - 2] = second;
            state[memory - 1] = (byte & place).simd_eq(place);
        }
    }

    /// Encodes one output along the path, and adds the values that contradict it to the counts.
    #[inline(always)]
    fn count_overruled<S: Simd>(&self, simd: S, output: usize, steps: usize, counts: &mut [u32; LANES]) {
        /// A byte holds the count of so many steps.
        const RUN: usize = u8::MAX as usize / BLOCK * BLOCK;
        let (generators, path) = (&self.code.generators, &self.path[self.code.wrap_steps..]);
        let outputs = generators.outputs();
        for first in (0..steps).step_by(RUN) {
            let mut count = i8x32::splat(simd, 0);
            for start in (first..steps.min(first + RUN)).step_by(BLOCK) {
                let mut ones = [i8x32::splat(simd, -i8::from(generators.is_inverted(output))); BLOCK];
                for delay in places(generators.taps()[output] as u64) {
                    for (one, input) in ones.iter_mut().zip(&path[MAX_MEMORY + start - delay..][..BLOCK]) {
                        *one ^= u8x32::load_array_ref(simd, input).cast_signed();
                    }
                }
                for (step, &one) in ones.iter().enumerate() {
                    let value = i8x32::load_array_ref(simd, &self.soft[(start + step) * outputs + output]);
                    // For a 0 this asks whether value < 0, and for a 1 whether -value - 1 < -1.
                    count -= (value ^ one).simd_lt(one).to_vector();
                }
            }
            for (total, &count) in counts.iter_mut().zip(count.cast_unsigned().as_slice()) {
                *total += u32::from(count);
            }
        }
    }
}

#[inline(always)]
fn select_byte<S: Simd>(simd: S, mask: mask8x32<S>, if_set: u8, if_clear: u8) -> u8x32<S> {
    mask.select(u8x32::splat(simd, if_set), u8x32::splat(simd, if_clear))
}

/// In each lane, the byte at an index whose bits are masks, lowest first.
#[inline(always)]
fn select_by_index<S: Simd, const COUNT: usize>(
    simd: S,
    bytes: &[Bytes; COUNT],
    index: &[mask8x32<S>],
) -> u8x32<S> {
    let mut chosen = [u8x32::splat(simd, 0); MAX_STATES / 32];
    for (chosen, bytes) in chosen.iter_mut().zip(bytes.as_chunks::<8>().0) {
        let mut eight = [*chosen; 8];
        for (vector, bytes) in eight.iter_mut().zip(bytes) {
            *vector = u8x32::load_array_ref(simd, bytes);
        }
        *chosen = select_by_tree(eight, &index[..3]);
    }
    select_by_tree(chosen, &index[3..COUNT.ilog2() as usize])
}

/// The same among the first vectors of eight, by a tree of blends.
#[inline(always)]
fn select_by_tree<S: Simd>(mut vectors: [u8x32<S>; 8], index: &[mask8x32<S>]) -> u8x32<S> {
    for (level, is_set) in index.iter().enumerate() {
        for pair in 0..4 >> level {
            vectors[pair] = is_set.select(vectors[2 * pair + 1], vectors[2 * pair]);
        }
    }
    vectors[0]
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
    branches: &Branches<S>,
    word: u8,
    decided: &mut u8x32<S>,
    first_bit: usize,
) -> [u8x32<S>; 2] {
    let [straight, crossed] = branches[usize::from(word) % WORDS];
    let (high_even, high_odd) = (high.saturating_add(crossed), high.saturating_add(straight));
    let even = low.saturating_add(straight).min(high_even);
    let odd = low.saturating_add(crossed).min(high_odd);
    *decided = with_flag(*decided, first_bit, even.simd_eq(high_even));
    *decided = with_flag(*decided, first_bit + 1, odd.simd_eq(high_odd));
    [even, odd]
}

/// The first step of each quad alone.
#[inline(always)]
fn one_step<S: Simd>(
    simd: S,
    branches: &Branches<S>,
    words: &[[u8; 4]],
    old: &[Bytes],
    new: &mut [Bytes],
    decisions: &mut [Bytes],
) {
    for (quad, (decisions, words)) in decisions.iter_mut().zip(words).enumerate() {
        let mut decided = u8x32::splat(simd, 0);
        for (half, &word) in words[..2].iter().enumerate() {
            let j = quad + half * old.len() / 4;
            let costs =
                [u8x32::load_array_ref(simd, &old[j]), u8x32::load_array_ref(simd, &old[j + old.len() / 2])];
            let [even, odd] = butterfly(costs, branches, word, &mut decided, 2 * half);
            even.store_array(&mut new[2 * j]);
            odd.store_array(&mut new[2 * j + 1]);
        }
        // A flag reaches its bit only once all eight have been given.
        for bit in 4..8 {
            decided = with_flag(decided, bit, mask8x32::splat(simd, false));
        }
        decided.store_array(decisions);
    }
}

#[inline(always)]
fn two_steps<S: Simd>(
    simd: S,
    [first, second]: &[Branches<S>; 2],
    words: &[[u8; 4]],
    old: &[Bytes],
    new: &mut [Bytes],
    decisions: &mut [Bytes],
) {
    let quads = words.len();
    let quarters =
        [&old[..quads], &old[quads..][..quads], &old[2 * quads..][..quads], &old[3 * quads..][..quads]];
    let (new, decisions) = (&mut new.as_chunks_mut::<4>().0[..quads], &mut decisions[..quads]);
    for j in 0..quads {
        let mut decided = u8x32::splat(simd, 0);
        let mut between = [[decided; 2]; 2];
        for half in 0..2 {
            let low = u8x32::load_array_ref(simd, &quarters[half][j]);
            let high = u8x32::load_array_ref(simd, &quarters[half + 2][j]);
            between[half] = butterfly([low, high], first, words[j][half], &mut decided, 2 * half);
        }
        for bit in 0..2 {
            let [even, odd] = butterfly(
                [between[0][bit], between[1][bit]],
                second,
                words[j][2 + bit],
                &mut decided,
                4 + 2 * bit,
            );
            even.store_array(&mut new[j][2 * bit]);
            odd.store_array(&mut new[j][2 * bit + 1]);
        }
        decided.store_array(&mut decisions[j]);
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

/// Turns the first `length` vectors of a path into the bits of frames, back to back. There must be vectors to spare for a whole last tile.
#[inline(always)]
fn out_of_lanes<S: Simd>(simd: S, places: &[Bytes], length: usize, frames: &mut [u8]) {
    let mut tile = [u8x32::splat(simd, 0); LANES];
    for (places, start) in places.as_chunks::<LANES>().0.iter().zip((0..length).step_by(LANES)) {
        for (vector, place) in tile.iter_mut().zip(places) {
            *vector = u8x32::load_array_ref(simd, place) & 1;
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
