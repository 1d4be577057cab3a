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
        let size = code.block.row.length().max(code.block.column.length());
        let stride = size.next_multiple_of(LANES);
        Self { size, stride, values: Aligned::zeros(stride * stride) }
    }

    /// Becomes the transpose of `other`.
    #[inline(always)]
    pub(super) fn transpose_from<S: Simd>(&mut self, simd: S, other: &Self) {
        let sides = (self.size, self.size);
        transpose_tiles(simd, sides, (&other.values, self.stride), (&mut self.values, self.stride));
    }
}

/// Transposes a matrix with no padding, whose height and width are both whole vectors.
#[inline(always)]
pub(super) fn transpose_matrix<S: Simd>(
    simd: S,
    from: &[i16],
    (height, width): (usize, usize),
    to: &mut [i16],
) {
    transpose_tiles(simd, (height, width), (from, width), (to, height));
}

/// Transposes a matrix a square of vectors at a time, with the padding that those squares cover.
#[inline(always)]
fn transpose_tiles<S: Simd>(
    simd: S,
    (height, width): (usize, usize),
    (from, from_stride): (&[i16], usize),
    (to, to_stride): (&mut [i16], usize),
) {
    let lanes = S::i16s::LEN;
    let tile = &mut [S::i16s::splat(simd, 0); LANES][..lanes];
    for top in (0..height).step_by(lanes) {
        for left in (0..width).step_by(lanes) {
            for (i, row) in tile.iter_mut().enumerate() {
                *row = load(simd, &from[(top + i) * from_stride + left..]);
            }
            transpose(tile);
            for (i, row) in tile.iter().enumerate() {
                row.store_slice(&mut to[(left + i) * to_stride + top..][..lanes]);
            }
        }
    }
}
