//! The forward half of the Viterbi algorithm: add, compare, select.
//!
//! A branch costs the sum of the soft magnitudes that it contradicts. With H half the number of states,
//! butterfly j joins old states j and j + H to new states 2j and 2j + 1:
//!
//! ```text
//! cost'[2j + b] = min(cost[j] + branch[2j + b], cost[j + H] + branch[2j + b + 2H])
//! ```
//!
//! The butterflies fill the SIMD lanes, so one frame alone needs no others. A code with fewer than 64 states runs on
//! 64, whose oldest bits no generator reads. With so few, each step mostly waits for the one before, so
//! [`TOGETHER`] frames take their steps in turn if there are that many.
//!
//! - Up to four outputs, costs are saturating bytes, and a byte shuffle looks up the branches. A path that
//!   saturates is over ten average soft values behind the best, and so no longer matters.
//! - With more outputs, each carries too little to survive rounding to a byte. Costs take 32 bits, and a
//!   Walsh-Hadamard transform gives all the branches at once.

use fearless_simd::prelude::*;
use fearless_simd::{i8x16, i8x32, u8x16, u8x32, u8x64, u32x4};

use super::Generators;
use crate::dsp::simd::{SimdLevel, shuffles_bytes, vectorised};

pub(super) const MAX_STATES: usize = 256;
const MIN_STATES: usize = 64;
pub(super) const TOGETHER: usize = 4;
pub(super) const MAX_BYTE_OUTPUTS: usize = 4;
/// Steps between subtractions of the least cost.
pub(super) const NORMALISE_EVERY: usize = 32;
/// Steps whose branch costs are tabulated together.
const BLOCK: usize = 8 * NORMALISE_EVERY;
const UNREACHABLE: i32 = 1 << 28;

#[derive(Clone)]
pub(super) struct Acs {
    generators: Generators,
    pub(super) simd: SimdLevel,
    states: usize,
    /// The output word of each butterfly's branches: low to even, high to even, low to odd, high to odd.
    words: [[u8; MAX_STATES / 2]; 4],
    /// Whether opposite branches of every butterfly send the same, as in all good codes.
    symmetric: bool,
    costs: [i32; MAX_STATES],
    /// What has been subtracted from all the costs.
    offset: i64,
}

/// The arguments of [`Acs::advance`].
pub(super) struct Lap<'a> {
    pub(super) acs: &'a mut Acs,
    pub(super) soft: &'a [i8],
    pub(super) decisions: &'a mut [u64],
}

/// Runs laps on a trellis of `2 * $pairs` vectors of states.
macro_rules! advance_bytes {
    ($laps:expr, $vector:ident, $pairs:literal, $symmetric:literal) => {{
        let (level, outputs) = ($laps[0].acs.simd, $laps[0].acs.generators.outputs());
        if outputs == 2 {
            vectorised!(level, simd => in_blocks::<_, $vector<_>, [u8; 4], _, $pairs, $symmetric>(simd, $laps))
        } else {
            vectorised!(level, simd => in_blocks::<_, $vector<_>, [u8; 16], _, $pairs, $symmetric>(simd, $laps))
        }
    }};
}

/// [Advances](Acs::advance) frames of equal length, of one code that [runs together](Acs::runs_together).
pub(super) fn advance_together(laps: [Lap<'_>; TOGETHER]) {
    advance_bytes!(laps, u8x32, 1, true);
}

impl Acs {
    pub(super) fn new(generators: &Generators, simd: SimdLevel) -> Self {
        let states = MIN_STATES.max(1 << generators.memory());
        let words = generators.butterfly_words(states);
        let symmetric = words[0] == words[3] && words[1] == words[2];
        Self {
            generators: generators.clone(),
            simd,
            states,
            words,
            symmetric,
            costs: [0; MAX_STATES],
            offset: 0,
        }
    }

    pub(super) fn states(&self) -> usize {
        self.states
    }

    /// The typical and the largest magnitude that soft values should be scaled to.
    pub(super) fn input_scale(&self) -> (f32, i8) {
        match self.generators.outputs() {
            1 | 2 => (14.0, 63),
            3 => (11.0, 63),
            MAX_BYTE_OUTPUTS => (9.0, 63),
            _ => (24.0, 127),
        }
    }

    /// The encoder's state within a trellis state, which may hold older bits too.
    pub(super) fn code_state(&self, state: usize) -> usize {
        state & ((1 << self.generators.memory()) - 1)
    }

    /// Starts paths in one state of the encoder, or in all of them.
    pub(super) fn start(&mut self, code_state: Option<usize>) {
        for state in 0..self.states {
            let allowed = code_state.is_none_or(|wanted| self.code_state(state) == wanted);
            self.costs[state] = if allowed { 0 } else { UNREACHABLE };
        }
        self.offset = 0;
    }

    /// The cost of the path that ends in `state`, since the start.
    pub(super) fn cost(&self, state: usize) -> i64 {
        self.offset + i64::from(self.costs[state])
    }

    /// The cheapest state, of all or of those that hold one state of the encoder.
    pub(super) fn best(&self, code_state: Option<usize>) -> usize {
        let costs = &self.costs[..self.states];
        match code_state {
            // The least cost has been subtracted.
            None => costs.iter().position(|&cost| cost == 0),
            Some(first) => {
                (first..self.states).step_by(1 << self.generators.memory()).min_by_key(|&s| costs[s])
            }
        }
        .unwrap_or(0)
    }

    /// Runs one step for each group of outputs in `soft`, and writes `states / 64` words of decisions a step.
    /// Bit b·H + j of a step is set if state 2j + b came from state j + H.
    pub(super) fn advance(&mut self, soft: &[i8], decisions: &mut [u64]) {
        if self.generators.outputs() > MAX_BYTE_OUTPUTS {
            return vectorised!(self.simd, self.advance_wide(soft, decisions));
        }
        let laps = [Lap { acs: self, soft, decisions }];
        match (laps[0].acs.states, laps[0].acs.symmetric) {
            (64, true) => advance_bytes!(laps, u8x32, 1, true),
            (64, false) => advance_bytes!(laps, u8x32, 1, false),
            (128, _) => advance_bytes!(laps, u8x64, 1, false),
            (_, true) => advance_bytes!(laps, u8x64, 2, true),
            (_, false) => advance_bytes!(laps, u8x64, 2, false),
        }
    }

    /// Whether [`advance_together`] takes this code.
    pub(super) fn runs_together(&self) -> bool {
        self.states == MIN_STATES && self.has_symmetric_bytes()
    }

    /// Whether its costs are bytes, and opposite branches of every butterfly send the same.
    pub(super) fn has_symmetric_bytes(&self) -> bool {
        self.symmetric && self.generators.outputs() <= MAX_BYTE_OUTPUTS
    }

    #[inline(always)]
    fn advance_wide(&mut self, soft: &[i8], decisions: &mut [u64]) {
        let (states, half) = (self.states, self.states / 2);
        let registers = 2 << self.generators.memory();
        for (soft, decisions) in soft.chunks(self.generators.outputs()).zip(decisions.chunks_mut(states / 64))
        {
            // correlation[r] = Σ soft[j] (-1)^(r · taps[j]), and a branch costs (Σ |soft| - correlation) / 2.
            let (mut correlation, mut total) = ([0i32; 2 * MAX_STATES], 0);
            for (output, (&value, &taps)) in soft.iter().zip(self.generators.taps()).enumerate() {
                let value = i32::from(value);
                correlation[taps] += if self.generators.is_inverted(output) { -value } else { value };
                total += value.abs();
            }
            walsh_hadamard(&mut correlation[..registers]);
            for register in registers..2 * states {
                correlation[register] = correlation[register & (registers - 1)];
            }

            let (mut next, mut chose_high) = ([0; MAX_STATES], [0u8; MAX_STATES]);
            for j in 0..half {
                for b in 0..2 {
                    let low = self.costs[j] + ((total - correlation[2 * j + b]) >> 1);
                    let high = self.costs[j + half] + ((total - correlation[2 * j + b + states]) >> 1);
                    next[2 * j + b] = low.min(high);
                    chose_high[b * half + j] = u8::from(high <= low);
                }
            }
            for (word, flags) in decisions.iter_mut().zip(chose_high.as_chunks::<64>().0) {
                let bytes = std::array::from_fn(|i| crate::bits::pack_byte(flags.as_chunks().0[i]));
                *word = u64::from_be_bytes(bytes).reverse_bits();
            }
            let least = next[..states].iter().copied().fold(i32::MAX, i32::min);
            for (cost, next) in self.costs.iter_mut().zip(&next[..states]) {
                *cost = next - least;
            }
            self.offset += i64::from(least);
        }
    }
}

#[inline(always)]
fn walsh_hadamard(values: &mut [i32]) {
    for stage in 0..values.len().ilog2() {
        for block in values.chunks_exact_mut(2 << stage) {
            let (low, high) = block.split_at_mut(1 << stage);
            for (a, b) in low.iter_mut().zip(high) {
                (*a, *b) = (a.wrapping_add(*b), a.wrapping_sub(*b));
            }
        }
    }
}

/// One step's cost of each output word.
trait Table: Copy + Default {
    fn make<S: Simd>(simd: S, soft: &[i8], outputs: usize, tables: &mut [Self; BLOCK]);

    fn load<S: Simd>(&self, simd: S) -> u8x16<S>;
}

impl Table for [u8; 4] {
    #[inline(always)]
    fn make<S: Simd>(simd: S, soft: &[i8], _: usize, tables: &mut [Self; BLOCK]) {
        tabulate_pairs(simd, soft, tables);
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> u8x16<S> {
        u32x4::splat(simd, u32::from_ne_bytes(*self)).bitcast()
    }
}

impl Table for [u8; 16] {
    #[inline(always)]
    fn make<S: Simd>(simd: S, soft: &[i8], outputs: usize, tables: &mut [Self; BLOCK]) {
        tabulate(simd, soft, outputs, tables);
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> u8x16<S> {
        u8x16::from_slice(simd, self)
    }
}

/// Makes the tables of eight steps at a time: each value is copied to all four words of its step, and costs its
/// magnitude in those that contradict it.
#[inline(always)]
fn tabulate_pairs<S: Simd>(simd: S, soft: &[i8], tables: &mut [[u8; 4]; BLOCK]) {
    let mut padded = [0; 2 * BLOCK];
    padded[..soft.len()].copy_from_slice(soft);
    let outputs = tables.as_flattened_mut().as_chunks_mut::<32>().0;
    for (soft, tables) in padded.as_chunks::<16>().0.iter().zip(outputs).take(soft.len().div_ceil(16)) {
        let values = i8x32::block_splat(i8x16::from_slice(simd, soft));
        let mut costs = i8x32::splat(simd, 0);
        for output in 0..2 {
            let x = values.swizzle_dyn_within_blocks(u8x32::from_fn(simd, |i| (i / 4 * 2 + output) as u8));
            let sends_0 = i8x32::from_fn(simd, |word| (word >> output & 1) as i8 - 1);
            costs += ((x ^ sends_0) - sends_0).max(0);
        }
        costs.to_bytes().store_slice(tables);
    }
}

/// Writes each step's cost of the words of up to four outputs.
#[inline(always)]
pub(in crate::fec) fn tabulate<S: Simd>(simd: S, soft: &[i8], outputs: usize, tables: &mut [[u8; 16]]) {
    let words = u8x16::from_fn(simd, |word| word as u8);
    for (table, soft) in tables.iter_mut().zip(soft.chunks_exact(outputs)) {
        let mut costs = u8x16::splat(simd, 0);
        for (output, &value) in soft.iter().enumerate() {
            let sends_0 = (words & (1u8 << output)).simd_eq(0);
            let (cost_0, cost_1) = (value.min(0).unsigned_abs(), value.max(0).unsigned_abs());
            costs += sends_0.select(u8x16::splat(simd, cost_0), u8x16::splat(simd, cost_1));
        }
        costs.store_slice(table);
    }
}

/// The cost of each output word, from one step's table in every block of 16 lanes.
#[inline(always)]
pub(in crate::fec) fn costs_of_words<S: Simd, V: SimdInt<S, Element = u8, ByteVector = V>>(
    table: V,
    words: V,
) -> V {
    if shuffles_bytes(table.token()) {
        return table.swizzle_dyn_within_blocks(words);
    }
    // Each output that is 1 changes the cost by its own amount.
    let entries = table.as_slice();
    let mut costs = V::splat(table.token(), entries[0]);
    for output in 0..MAX_BYTE_OUTPUTS {
        let bit = V::splat(table.token(), 1 << output);
        let changed = costs + entries[1 << output].wrapping_sub(entries[0]);
        costs = (words & bit).simd_eq(bit).select(changed, costs);
    }
    costs
}

#[inline(always)]
fn in_blocks<S, V, T, const FRAMES: usize, const PAIRS: usize, const SYMMETRIC: bool>(
    simd: S,
    mut laps: [Lap<'_>; FRAMES],
) where
    S: Simd,
    V: SimdInt<S, Element = u8, Block = u8x16<S>, ByteVector = V>,
    T: Table,
{
    let (outputs, zero) = (laps[0].acs.generators.outputs(), V::splat(simd, 0));
    let (steps, step_words) = (laps[0].soft.len() / outputs, PAIRS * V::LEN / 32);
    let (mut words, mut costs) = ([[zero; 4]; PAIRS], [[[zero; PAIRS]; 2]; FRAMES]);
    for (pair, words) in words.iter_mut().enumerate() {
        for (vector, words) in words.iter_mut().zip(&laps[0].acs.words) {
            *vector = V::from_slice(simd, &words[pair * V::LEN..][..V::LEN]);
        }
    }
    for (costs, lap) in costs.iter_mut().zip(&laps) {
        let bytes = lap.acs.costs.map(|cost| cost.min(255) as u8);
        for (vector, bytes) in costs.as_flattened_mut().iter_mut().zip(bytes.chunks_exact(V::LEN)) {
            *vector = V::from_slice(simd, bytes);
        }
    }

    let mut tables = [[T::default(); BLOCK]; FRAMES];
    for start in (0..steps).step_by(NORMALISE_EVERY) {
        if start % BLOCK == 0 {
            for (tables, lap) in tables.iter_mut().zip(&laps) {
                T::make(
                    simd,
                    &lap.soft[start * outputs..steps.min(start + BLOCK) * outputs],
                    outputs,
                    tables,
                );
            }
        }
        let run = NORMALISE_EVERY.min(steps - start);
        let decisions =
            laps.each_mut().map(|lap| &mut lap.decisions[start * step_words..][..run * step_words]);
        for step in 0..run {
            for frame in 0..FRAMES {
                let table = V::block_splat(tables[frame][(start + step) % BLOCK].load(simd));
                let decisions = &mut decisions[frame][step * step_words..][..step_words];
                butterflies::<S, V, PAIRS, SYMMETRIC>(&words, table, &mut costs[frame], decisions);
            }
        }
        for frame in 0..FRAMES {
            let mut least = costs[frame][0][0];
            for &cost in costs[frame].as_flattened() {
                least = least.min(cost);
            }
            let least = least.reduce_min();
            for cost in costs[frame].as_flattened_mut() {
                *cost -= least;
            }
            laps[frame].acs.offset += i64::from(least);
        }
    }

    for (costs, lap) in costs.iter().zip(&mut laps) {
        let mut bytes = [u8::MAX; MAX_STATES];
        for (vector, bytes) in costs.as_flattened().iter().zip(bytes.chunks_exact_mut(V::LEN)) {
            vector.store_slice(bytes);
        }
        lap.acs.costs = bytes.map(i32::from);
    }
}

/// One step. `costs` are those of the low states and of the high ones.
#[inline(always)]
fn butterflies<S, V, const PAIRS: usize, const SYMMETRIC: bool>(
    words: &[[V; 4]; PAIRS],
    table: V,
    costs: &mut [[V; PAIRS]; 2],
    decisions: &mut [u64],
) where
    S: Simd,
    V: SimdInt<S, Element = u8, ByteVector = V>,
{
    let ([lows, highs], next) = (*costs, costs.as_flattened_mut());
    for (pair, words) in words.iter().enumerate() {
        let (low_even, high_even) = (costs_of_words(table, words[0]), costs_of_words(table, words[1]));
        let (low_odd, high_odd) = if SYMMETRIC {
            (high_even, low_even)
        } else {
            (costs_of_words(table, words[2]), costs_of_words(table, words[3]))
        };
        let (low, high) = (lows[pair], highs[pair]);
        let (high_even, high_odd) = (high.saturating_add(high_even), high.saturating_add(high_odd));
        let even = low.saturating_add(low_even).min(high_even);
        let odd = low.saturating_add(low_odd).min(high_odd);
        (next[2 * pair], next[2 * pair + 1]) = even.interleave(odd);

        let (even, odd) = (even.simd_eq(high_even).to_bitmask(), odd.simd_eq(high_odd).to_bitmask());
        if V::LEN == 32 {
            decisions[0] = even | odd << 32;
        } else {
            (decisions[pair], decisions[PAIRS + pair]) = (even, odd);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// The recursion of the module's documentation, one state at a time.
    fn plain(generators: &Generators, states: usize, soft: &[i8]) -> (Vec<i64>, Vec<u64>) {
        let ceiling = if generators.outputs() > MAX_BYTE_OUTPUTS { i64::MAX } else { 255 };
        let (mut costs, mut offset, mut decisions) = (vec![0i64; states], 0, Vec::new());
        for (step, soft) in soft.chunks(generators.outputs()).enumerate() {
            let via = |register: usize| {
                let word = generators.word(register);
                let wrong = soft.iter().enumerate().filter(|&(j, &x)| (x < 0) != (word >> j & 1 == 1));
                ceiling.min(costs[register >> 1] + wrong.map(|(_, &x)| i64::from(x).abs()).sum::<i64>())
            };
            let mut flags = vec![0u64; states / 64];
            for state in 0..states {
                let place = state % 2 * states / 2 + state / 2;
                flags[place / 64] |= u64::from(via(state + states) <= via(state)) << (place % 64);
            }
            decisions.extend(flags);
            costs = (0..states).map(|state| via(state).min(via(state + states))).collect();
            if (step + 1) % NORMALISE_EVERY == 0 {
                let least = *costs.iter().min().unwrap();
                costs.iter_mut().for_each(|cost| *cost -= least);
                offset += least;
            }
        }
        (costs.iter().map(|cost| cost + offset).collect(), decisions)
    }

    #[test]
    fn every_level_equals_the_plain_recursion_on_random_saturated_and_tied_input() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (constraint, polys) in [
            (2, "3"),
            (3, "7/5"),
            (7, "171/-133"),
            (7, "170/33/-165"),
            (8, "371/247"),
            (9, "561/753"),
            (9, "560/353"),
            (9, "765/671/513/473"),
            (4, "10/11/12/-13/14/15/16/17"),
            (9, "557/663/711/561/753"),
        ] {
            let generators = Generators::parse(constraint, polys).unwrap();
            for alphabet in [(-40..=40).collect(), vec![-63, 63], vec![-1, 0, 1], vec![0]] {
                let draw = |_| alphabet[rng.random_range(0..alphabet.len())];
                let soft: Vec<i8> = (0..300 * generators.outputs()).map(draw).collect();
                let states = Acs::new(&generators, SimdLevel::current()).states();
                let expected = plain(&generators, states, &soft);
                for simd in SimdLevel::available() {
                    let (mut acs, mut decisions) = (Acs::new(&generators, simd), vec![0; 300 * states / 64]);
                    acs.advance(&soft, &mut decisions);
                    let costs = (0..states).map(|state| acs.cost(state)).collect();
                    assert!((costs, decisions) == expected, "{polys} at {simd}");
                }
            }
        }
    }
}
