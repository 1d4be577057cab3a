//! Message passing, with a frame in each SIMD lane. Only [`circulant`] fills its lanes from one frame.
//!
//! A variable tells a check its posterior less that check's last message. *Flooding* renews the posteriors after all
//! checks, and *layered* decoding after each, which converges about twice as fast.

mod check;
mod circulant;
mod min_sum;
mod sum_product;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::graph::Graph;
use crate::dsp::simd::{SimdLevel, transpose, vectorised};
use crate::fec::Soft;
pub(super) use check::CheckRule;
pub(super) use circulant::{LoneKernel, lone_kernel};
use min_sum::MinSum;
use sum_product::SumProduct;

/// The largest LLR that a variable sends. Anything from 20 up does as well.
pub(super) const CLIP: f32 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arithmetic {
    LayeredMinSum(CheckRule),
    LayeredSumProduct,
    FloodingSumProduct,
}

impl Arithmetic {
    pub(super) fn kernel(self, graph: &Arc<Graph>, level: SimdLevel) -> Box<dyn Kernel> {
        vectorised!(level, simd => match self {
            Self::LayeredMinSum(rule) => Box::new(MinSum::new(simd, level, graph, rule)) as Box<dyn Kernel>,
            Self::LayeredSumProduct => Box::new(SumProduct::new(simd, graph, true)),
            Self::FloodingSumProduct => Box::new(SumProduct::new(simd, graph, false)),
        })
    }
}

/// A set of lanes is a word with a bit for each. No lane's values depend on another's.
pub(super) trait Kernel: Send {
    /// The number of lanes, at most 64.
    fn lanes(&self) -> usize;

    /// Lays out a frame for a lane, given an LLR for each column.
    fn stage(&mut self, lane: usize, llrs: Soft<'_>);

    /// Starts these lanes on the frames laid out for them. That costs the same for one as for all.
    fn admit(&mut self, lanes: u64);

    fn iterate(&mut self);

    /// Writes for each column the lanes that decide 1.
    fn signs(&self, signs: &mut [u64]);

    /// Writes for each column the posterior LLR of each lane.
    fn posteriors(&self, llrs: &mut [f32]);
}

/// Frames that wait for their lanes, each in a row of its own.
struct Intake<V> {
    rows: Vec<V>,
    /// The vectors in a row.
    width: usize,
    tile: Vec<V>,
}

impl<V: Copy> Intake<V> {
    fn new<S: Simd>(columns: usize, blank: V) -> Self
    where
        V: SimdBase<S>,
    {
        let width = columns.div_ceil(V::LEN);
        Self { rows: vec![blank; V::LEN * width], width, tile: vec![blank; V::LEN] }
    }

    #[inline(always)]
    fn row(&mut self, lane: usize) -> &mut [V] {
        &mut self.rows[lane * self.width..][..self.width]
    }

    /// Overwrites some lanes of each target, which has a vector for each column.
    #[inline(always)]
    fn admit<S: Simd, const N: usize>(&mut self, lanes: V::Mask, mut targets: [&mut [V]; N])
    where
        V: SimdBase<S>,
    {
        let tile = &mut self.tile[..V::LEN];
        for block in 0..self.width {
            for (lane, vector) in tile.iter_mut().enumerate() {
                *vector = self.rows[lane * self.width + block];
            }
            transpose(tile);
            for target in &mut targets {
                for (old, &new) in target[block * V::LEN..].iter_mut().zip(&*tile) {
                    *old = lanes.select(new, *old);
                }
            }
        }
    }
}
