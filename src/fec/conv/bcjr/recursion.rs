//! The forward and backward recursions of the BCJR algorithm, on probabilities in single precision.
//!
//! A branch has the weight γ = Π e^-|L| over the LLRs L that it contradicts, and
//!
//! ```text
//! α'[state] = Σ α[previous] γ(previous → state)        β[state] = Σ β'[next] γ(state → next)
//! ```
//!
//! They go [round](super::round) by round. After a round of m steps the state holds its m inputs, so the product α β at
//! that one place gives the posteriors of them all, and α need be kept only once a round.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, u8x32};

use super::odds::state_odds;
use super::round::{
    Direction, LANES, LEAST_BRANCH, LEAST_WEIGHT, MAX_BITS, PairWeights, Round, TILE_BITS, TILE_VECTORS, TOP,
    Tile, branches, load, store,
};
use crate::dsp::math::{at_most, exp, ln};
use crate::dsp::simd::{Aligned, SimdLevel, vectorised};
use crate::fec::conv::Generators;

/// LLRs are clipped here, so that one wrong value leaves most of a weight's range for the others.
const CLIP: f32 = 30.0;

/// Runs vectorised code with the number of pairs of outputs. The usual numbers get copies with no loop over pairs.
macro_rules! with_pairs {
    ($recursion:ident, $simd:ident, $pairs:ident => $body:block) => {
        match $recursion.pairs() {
            1 => vectorised!($recursion.simd, $simd => { let $pairs = 1; $body }),
            2 => vectorised!($recursion.simd, $simd => { let $pairs = 2; $body }),
            $pairs => vectorised!($recursion.simd, $simd => $body),
        }
    };
}

/// A code's trellis, laid out for the recursions.
pub(super) struct Recursion {
    simd: SimdLevel,
    outputs: usize,
    /// The bits of a state, which are also the steps of a round.
    bits: usize,
    /// The bytes of the [`Picks`](super::round::Picks) by direction, tile, step of the longest round, vector and pair of outputs.
    picks: Aligned<u8>,
    /// Room for LLRs in whole pairs.
    padded: Vec<f32>,
}

impl Recursion {
    pub(super) fn new(generators: &Generators, simd: SimdLevel) -> Self {
        let (bits, outputs) = (generators.memory().max(TILE_BITS), generators.outputs());
        let mut bytes = Vec::new();
        for direction in [Direction::Forward, Direction::Backward] {
            for (tile, phase) in (0..1 << (bits - TILE_BITS))
                .flat_map(|tile| (0..MAX_BITS).map(move |phase| (tile, phase % bits)))
            {
                for first in (tile << TILE_BITS..).step_by(LANES).take(TILE_VECTORS) {
                    let words: [[u64; 2]; LANES] = std::array::from_fn(|lane| {
                        branches(bits, phase, first + lane, direction)
                            .map(|register| generators.word(register))
                    });
                    for (pair, branch) in (0..outputs.div_ceil(2)).flat_map(|pair| [(pair, 0), (pair, 1)]) {
                        let starts = words.map(|words| 4 * (words[branch] >> (2 * pair) & 3) as u8);
                        bytes.extend(starts.into_iter().flat_map(|start| start..start + 4));
                    }
                }
            }
        }
        let mut picks = Aligned::zeros(bytes.len());
        picks.copy_from_slice(&bytes);
        Self { simd, outputs, bits, picks, padded: Vec::new() }
    }

    pub(super) fn round_steps(&self) -> usize {
        self.bits
    }

    pub(super) fn states(&self) -> usize {
        1 << self.bits
    }

    /// The number of [`PairWeights`] that a step has.
    pub(super) fn pairs(&self) -> usize {
        self.outputs.div_ceil(2)
    }

    /// Gives the states that are `allowed` equal weights, and the others next to none.
    pub(super) fn start(weights: &mut [f32], allowed: impl Fn(usize) -> bool) {
        for (state, weight) in weights.iter_mut().enumerate() {
            *weight = if allowed(state) { TOP } else { LEAST_WEIGHT };
        }
    }

    /// Makes the branch weights of some steps, from `scale` times a finite LLR for every output.
    pub(super) fn weigh(&mut self, llrs: &[f32], scale: f32, branches: &mut Vec<PairWeights>) {
        let (pairs, steps) = (self.pairs(), llrs.len() / self.outputs);
        // Two pairs fill a vector.
        let even = (steps * pairs).next_multiple_of(2);
        self.padded.clear();
        if self.outputs == 2 * pairs {
            self.padded.extend(llrs);
        } else {
            // An odd output is paired with an erased one.
            self.padded.resize(2 * even, 0.0);
            for (llrs, padded) in llrs.chunks_exact(self.outputs).zip(self.padded.chunks_exact_mut(2 * pairs))
            {
                llrs.iter().enumerate().for_each(|(output, &llr)| padded[output] = llr);
            }
        }
        self.padded.resize(2 * even, 0.0);
        branches.resize(even, [0.0; 4]);
        let vectors = branches.as_flattened_mut().as_chunks_mut().0;
        vectorised!(self.simd, simd => weigh_pairs(simd, &mut self.padded, scale, vectors));
        branches.truncate(steps * pairs);
    }

    /// Takes α through some steps. After each round it keeps α, and appends the factor by which the greatest weight grew
    /// before it was normalised.
    pub(super) fn forward(
        &self,
        branches: &[PairWeights],
        alpha: &mut [f32],
        kept: &mut [f32],
        growths: &mut Vec<f64>,
    ) {
        let (alpha, kept) = (as_tiles_mut(alpha), as_tiles_mut(kept));
        with_pairs!(self, simd, pairs => {
            let rounds = branches.chunks(self.bits * pairs);
            for (branches, kept) in rounds.zip(kept.chunks_exact_mut(alpha.len())) {
                growths.push(self.round(Direction::Forward, pairs, branches).run(simd, alpha));
                for (kept, alpha) in kept.iter_mut().zip(&*alpha) {
                    store(load(simd, alpha), kept);
                }
            }
        });
    }

    /// Takes β back through some steps, and writes the posteriors of the first ones, for which α has been kept.
    pub(super) fn backward(
        &self,
        branches: &[PairWeights],
        beta: &mut [f32],
        kept: &[f32],
        posteriors: &mut [f32],
    ) {
        let (beta, kept): (_, &[Tile]) = (as_tiles_mut(beta), kept.as_chunks().0.as_chunks().0);
        with_pairs!(self, simd, pairs => {
            for (round, branches) in branches.chunks(self.bits * pairs).enumerate().rev() {
                if let Some(posteriors @ [_, ..]) = posteriors.get_mut(round * self.bits..) {
                    let odds = state_odds(simd, &kept[round * beta.len()..], beta);
                    for (step, &odds) in odds.iter().enumerate() {
                        if let Some(posterior) = posteriors.get_mut(step).filter(|_| step < self.bits) {
                            *posterior = odds;
                        }
                    }
                }
                self.round(Direction::Backward, pairs, branches).run(simd, beta);
            }
        });
        vectorised!(self.simd, {
            for posterior in posteriors {
                *posterior = ln(*posterior);
            }
        });
    }

    #[inline(always)]
    fn round<'a>(&'a self, direction: Direction, pairs: usize, branches: &'a [PairWeights]) -> Round<'a> {
        let (forward, backward) = self.picks.split_at(self.picks.len() / 2);
        let picks = if direction == Direction::Forward { forward } else { backward };
        Round { direction, pairs, picks: picks.as_chunks().0.as_chunks().0, branches }
    }
}

fn as_tiles_mut(weights: &mut [f32]) -> &mut [Tile] {
    weights.as_chunks_mut().0.as_chunks_mut().0
}

#[inline(always)]
fn weigh_pairs<S: Simd>(simd: S, llrs: &mut [f32], scale: f32, branches: &mut [[f32; LANES]]) {
    // Each becomes the weight of contradicting it, and keeps its sign.
    for llr in &mut *llrs {
        *llr = exp(-at_most(scale * llr.abs(), CLIP)).copysign(*llr);
    }
    let one = f32x8::splat(simd, 1.0);
    for (branches, decays) in branches.iter_mut().zip(llrs.as_chunks::<4>().0) {
        let (decays, mut product) = (f32x8::block_splat(f32x4::from_slice(simd, decays)), one);
        for output in 0..2 {
            let spread = u8x32::from_fn(simd, |byte| (byte / 16 * 8 + output * 4 + byte % 4) as u8);
            let signs = f32x8::from_fn(simd, |word| if word >> output & 1 == 1 { 1.0 } else { -1.0 });
            // This is positive in the words that contradict the LLR.
            let factor = decays.swizzle_dyn_within_blocks(spread) * signs;
            product *= factor.simd_gt(0.0).select(factor, one);
        }
        product.max(LEAST_BRANCH).store_slice(branches);
    }
}
