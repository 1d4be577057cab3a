//! A matrix of 16-bit values whose columns fill SIMD lanes.

use fearless_simd::prelude::*;

use super::Tpc;
use super::chase::{LANES, load};
use crate::dsp::simd::{Aligned, transpose};

/// Room for a frame or its transpose, row by row, padded to whole vectors.
#[derive(Clone)]
pub(super) struct Matrix {
    size: usize,
    pub(super) stride: usize,
    pub(super) values: Aligned<i16>,
}

impl Matrix {
    pub(super) fn new(code: &Tpc) -> Self {
        let size = code.row.length().max(code.column.length());
        let stride = size.next_multiple_of(LANES);
        Self { size, stride, values: Aligned::zeros(stride * stride) }
    }

    /// Becomes the transpose of `other`, a square of vectors at a time.
    #[inline(always)]
    pub(super) fn transpose_from<S: Simd>(&mut self, simd: S, other: &Self) {
        let (lanes, stride, from, to) = (S::i16s::LEN, self.stride, &other.values[..], &mut self.values[..]);
        let tile = &mut [S::i16s::splat(simd, 0); LANES][..lanes];
        for top in (0..self.size).step_by(lanes) {
            for left in (0..self.size).step_by(lanes) {
                for (i, row) in tile.iter_mut().enumerate() {
                    *row = load(simd, &from[(top + i) * stride + left..]);
                }
                transpose(tile);
                for (i, row) in tile.iter().enumerate() {
                    row.store_slice(&mut to[(left + i) * stride + top..][..lanes]);
                }
            }
        }
    }
}
