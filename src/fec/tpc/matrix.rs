//! A matrix of 16-bit values whose columns fill SIMD lanes.

use fearless_simd::i16x8;
use fearless_simd::prelude::*;

use super::Component;
use super::chase::{LANES, load};

/// A square matrix, row by row, padded to whole vectors in both directions.
#[derive(Clone)]
pub(super) struct Matrix {
    size: usize,
    pub(super) stride: usize,
    pub(super) values: Vec<i16>,
}

impl Matrix {
    pub(super) fn new(size: usize) -> Self {
        let stride = size.next_multiple_of(LANES);
        Self { size, stride, values: vec![0; stride * stride] }
    }

    #[inline(always)]
    pub(super) fn row(&self, index: usize) -> &[i16] {
        &self.values[index * self.stride..][..self.size]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, index: usize) -> &mut [i16] {
        &mut self.values[index * self.stride..][..self.size]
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

    /// Whether every column of these decisions, which are 0 or -1, is a codeword.
    #[inline(always)]
    pub(super) fn columns_are_words<S: Simd>(&self, simd: S, component: &Component) -> bool {
        for first in (0..self.size).step_by(S::i16s::LEN) {
            let (mut syndrome, mut odd) = (S::i16s::splat(simd, 0), S::i16s::splat(simd, 0));
            for position in 0..self.size {
                let ones = load(simd, &self.values[position * self.stride + first..]);
                syndrome ^= ones & component.syndromes().get(position).map_or(0, |&column| column as i16);
                odd ^= ones;
            }
            let wrong = (syndrome | (odd & i16::from(component.is_extended()))).simd_ne(0).to_bitmask();
            if wrong != 0 && first + (wrong.trailing_zeros() as usize) < self.size {
                return false;
            }
        }
        true
    }
}
