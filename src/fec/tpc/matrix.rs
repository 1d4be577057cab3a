//! A matrix of 16-bit values whose columns fill SIMD lanes.

use fearless_simd::i16x8;
use fearless_simd::prelude::*;

use super::Tpc;
use super::chase::LANES;

/// Room for a frame or its transpose, row by row, padded to whole vectors.
#[derive(Clone)]
pub(super) struct Matrix {
    size: usize,
    pub(super) stride: usize,
    pub(super) values: Vec<i16>,
}

impl Matrix {
    pub(super) fn new(code: &Tpc) -> Self {
        let size = code.row.length().max(code.column.length());
        let stride = size.next_multiple_of(LANES);
        Self { size, stride, values: vec![0; stride * size.next_multiple_of(8)] }
    }

    /// Becomes the transpose of `other`, a tile of 8 by 8 at a time.
    #[inline(always)]
    pub(super) fn transpose_from<S: Simd>(&mut self, simd: S, other: &Self) {
        let (size, stride) = (self.size, self.stride);
        for top in (0..size).step_by(8) {
            for left in (0..size).step_by(8) {
                let mut tile = [i16x8::splat(simd, 0); 8];
                for (i, row) in tile.iter_mut().enumerate() {
                    *row = i16x8::from_slice(simd, &other.values[(top + i) * stride + left..][..8]);
                }
                // Each perfect shuffle rotates the six bits of an element's index by one.
                for _ in 0..3 {
                    let old = tile;
                    for i in 0..4 {
                        (tile[2 * i], tile[2 * i + 1]) = old[i].interleave(old[i + 4]);
                    }
                }
                for (i, row) in tile.iter().enumerate() {
                    row.store_slice(&mut self.values[(left + i) * stride + top..][..8]);
                }
            }
        }
    }
}
