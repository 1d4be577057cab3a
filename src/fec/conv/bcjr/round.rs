//! The steps of a BCJR recursion, in SIMD.
//!
//! The states stay in their SIMD lanes. With m bits of state, step t writes its input over the oldest one, which is
//! bit p = t mod m. So in both directions a state x meets only itself and its *partner* x ^ 2^p:
//!
//! ```text
//! weight'[x] = weight[x] γ(own branch) + weight[x ^ 2^p] γ(partner's branch)
//! ```
//!
//! After a *round* of m steps, bit p of the state is the input of the round's step p. Its first six steps stay within
//! *tiles* of 64 states, each of which fits the processor's registers.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, u8x32};

pub(super) const LANES: usize = 8;
/// The bits of a state that number its lane.
pub(super) const LANE_BITS: usize = 3;
/// The bits that number a state within its tile. A code with fewer runs on this many, whose oldest no generator reads.
pub(super) const TILE_BITS: usize = 6;
pub(super) const MAX_BITS: usize = 8;
pub(super) const TILE_VECTORS: usize = 1 << (TILE_BITS - LANE_BITS);
/// Normalising makes this the greatest weight, 2^56. The sum of 256 products of two such still fits a float.
pub(super) const TOP: f32 = (1u64 << 56) as f32;
/// No state's weight falls below this, which is e^-77 of the greatest.
pub(super) const LEAST_WEIGHT: f32 = 1.0 / TOP;
/// No branch's weight falls below this, 2^-70, so that no product becomes a slow subnormal number.
pub(super) const LEAST_BRANCH: f32 = 1.0 / (1u128 << 70) as f32;
/// With more pairs of outputs than this, a round could use up a weight's range, so every step is normalised.
const FEW_PAIRS: usize = 2;

/// The weights that two outputs of one step give to the four words that they may send.
pub(super) type PairWeights = [f32; 4];

/// For a vector of states and a pair of outputs: the byte shuffles that pick, from the [`PairWeights`], the weights
/// of the own branches and of the partners'.
pub(super) type Picks = [[u8; 4 * LANES]; 2];

/// The weights of 64 states.
pub(super) type Tile = [[f32; LANES]; TILE_VECTORS];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

/// The registers of the own branch of `state` and of its partner's, at this step of a round.
pub(super) fn branches(bits: usize, phase: usize, state: usize, direction: Direction) -> [usize; 2] {
    let register = |before: usize, input: usize| {
        (1..=bits).fold(input, |register, delay| {
            register | (before >> ((phase + bits - delay) % bits) & 1) << delay
        })
    };
    let bit = state >> phase & 1;
    match direction {
        Direction::Forward => [register(state, bit), register(state ^ 1 << phase, bit)],
        Direction::Backward => [register(state, bit), register(state, bit ^ 1)],
    }
}

/// What the steps of a round work from.
#[derive(Clone, Copy)]
pub(super) struct Round<'a> {
    pub(super) direction: Direction,
    /// The pairs of outputs in a step.
    pub(super) pairs: usize,
    /// By tile, step, vector and pair.
    pub(super) picks: &'a [Picks],
    /// By step and pair.
    pub(super) branches: &'a [PairWeights],
}

impl<'a> Round<'a> {
    /// Takes the weights of all states through the steps, and returns the growth that normalising took out.
    #[inline(always)]
    pub(super) fn run<S: Simd>(self, simd: S, tiles: &mut [Tile]) -> f64 {
        let steps = self.branches.len() / self.pairs;
        let mut growth = 1.0;
        for count in 0..if self.pairs > FEW_PAIRS { steps } else { 1 } {
            let phase = self.nth(0..steps, count);
            let phases = if self.pairs > FEW_PAIRS { phase..phase + 1 } else { 0..steps };
            let across = phases.start.max(TILE_BITS)..phases.end;
            if self.direction == Direction::Forward {
                self.within_tiles(simd, phases, tiles);
                self.across_tiles(simd, across, tiles);
            } else {
                self.across_tiles(simd, across, tiles);
                self.within_tiles(simd, phases, tiles);
            }
            growth *= f64::from(normalise(simd, tiles));
        }
        growth
    }

    /// A number of the range, counted in the direction of the recursion.
    #[inline(always)]
    fn nth(self, range: Range<usize>, count: usize) -> usize {
        if self.direction == Direction::Forward { range.start + count } else { range.end - 1 - count }
    }

    /// The picks of a tile at this step, and the step's branch weights.
    #[inline(always)]
    fn tables(self, phase: usize, tile: usize) -> (&'a [Picks], &'a [PairWeights]) {
        let count = TILE_VECTORS * self.pairs;
        let picks = &self.picks[tile * MAX_BITS * count..][..MAX_BITS * count];
        (&picks[phase * count..][..count], &self.branches[phase * self.pairs..][..self.pairs])
    }

    /// Those of the `phases` that are among the first six. They are written out so that each is compiled for its partners.
    #[inline(always)]
    fn within_tiles<S: Simd>(self, simd: S, phases: Range<usize>, tiles: &mut [Tile]) {
        for (tile, weights) in tiles.iter_mut().enumerate() {
            let mut own = load(simd, weights);
            own = self.step_within(0, &phases, tile, own);
            own = self.step_within(1, &phases, tile, own);
            own = self.step_within(2, &phases, tile, own);
            own = self.step_within(3, &phases, tile, own);
            own = self.step_within(4, &phases, tile, own);
            own = self.step_within(5, &phases, tile, own);
            store(own, weights);
        }
    }

    #[inline(always)]
    fn step_within<S: Simd>(
        self,
        count: usize,
        phases: &Range<usize>,
        tile: usize,
        own: Vectors<S>,
    ) -> Vectors<S> {
        let phase = self.nth(0..TILE_BITS, count);
        if !phases.contains(&phase) {
            return own;
        }
        let ((picks, branches), mut merged) = (self.tables(phase, tile), own);
        for vector in 0..TILE_VECTORS {
            let picks = &picks[vector * self.pairs..][..self.pairs];
            merged[vector] = merge(own[vector], partners(&own, vector, phase), picks, branches);
        }
        merged
    }

    #[inline(always)]
    fn across_tiles<S: Simd>(self, simd: S, phases: Range<usize>, tiles: &mut [Tile]) {
        for count in 0..phases.len() {
            let phase = self.nth(phases.clone(), count);
            let stride = 1 << (phase - TILE_BITS);
            for low in (0..tiles.len()).filter(|low| low & stride == 0) {
                let (low_picks, branches) = self.tables(phase, low);
                let (high_picks, _) = self.tables(phase, low + stride);
                let (lows, highs) = tiles.split_at_mut(low + stride);
                for (vector, (low, high)) in lows[low].iter_mut().zip(&mut highs[0]).enumerate() {
                    let (a, b) = (f32x8::from_slice(simd, low), f32x8::from_slice(simd, high));
                    let place = vector * self.pairs;
                    merge(a, b, &low_picks[place..][..self.pairs], branches).store_slice(low);
                    merge(b, a, &high_picks[place..][..self.pairs], branches).store_slice(high);
                }
            }
        }
    }
}

type Vectors<S> = [f32x8<S>; TILE_VECTORS];

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, tile: &Tile) -> Vectors<S> {
    let mut vectors = [f32x8::splat(simd, 0.0); TILE_VECTORS];
    for (vector, weights) in vectors.iter_mut().zip(tile) {
        *vector = f32x8::from_slice(simd, weights);
    }
    vectors
}

#[inline(always)]
pub(super) fn store<S: Simd>(vectors: Vectors<S>, tile: &mut Tile) {
    for (vector, weights) in vectors.iter().zip(tile) {
        vector.store_slice(weights);
    }
}

/// The weights of the partners of one vector's states, in one of the first six steps.
#[inline(always)]
fn partners<S: Simd>(tile: &Vectors<S>, vector: usize, phase: usize) -> f32x8<S> {
    let own = tile[vector];
    match phase {
        0 | 1 => {
            own.swizzle_dyn_within_blocks(u8x32::from_fn(own.token(), |byte| (byte % 16) as u8 ^ 4 << phase))
        }
        2 => {
            let (low, high) = own.split();
            high.combine(low)
        }
        _ => tile[vector ^ 1 << (phase - LANE_BITS)],
    }
}

/// The new weights of one vector of states.
#[inline(always)]
fn merge<S: Simd>(own: f32x8<S>, partner: f32x8<S>, picks: &[Picks], branches: &[PairWeights]) -> f32x8<S> {
    let simd = own.token();
    let [mut to_own, mut to_partner] = pick(simd, &picks[0], &branches[0]);
    for (picks, branches) in picks[1..].iter().zip(&branches[1..]) {
        let factors = pick(simd, picks, branches);
        to_own = (to_own * factors[0]).max(LEAST_BRANCH);
        to_partner = (to_partner * factors[1]).max(LEAST_BRANCH);
    }
    (own * to_own + partner * to_partner).max(LEAST_WEIGHT)
}

#[inline(always)]
fn pick<S: Simd>(simd: S, [own, partner]: &Picks, branches: &PairWeights) -> [f32x8<S>; 2] {
    let table = f32x8::block_splat(f32x4::from_slice(simd, branches));
    [
        table.swizzle_dyn_within_blocks(u8x32::from_slice(simd, own)),
        table.swizzle_dyn_within_blocks(u8x32::from_slice(simd, partner)),
    ]
}

/// Scales the greatest weight to [`TOP`], and returns its ratio to that before.
#[inline(always)]
fn normalise<S: Simd>(simd: S, tiles: &mut [Tile]) -> f32 {
    let mut greatest = f32x8::splat(simd, 0.0);
    for tile in &*tiles {
        let [a, b, c, d, e, f, g, h] = load(simd, tile);
        greatest = greatest.max((a.max(b).max(c.max(d))).max(e.max(f).max(g.max(h))));
    }
    let greatest = greatest.reduce_max();
    let factor = TOP / greatest;
    for tile in tiles {
        for weights in tile {
            (f32x8::from_slice(simd, weights) * factor).max(LEAST_WEIGHT).store_slice(weights);
        }
    }
    greatest / TOP
}
