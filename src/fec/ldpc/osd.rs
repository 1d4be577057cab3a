//! Ordered-statistics decoding of order 1 (Fossorier and Lin, "Soft-Decision Decoding of Linear Block Codes Based on
//! Ordered Statistics").
//!
//! It trusts the most reliable columns that the checks leave free, and solves for the others. Then it tries flipping
//! each trusted one, and keeps the codeword that contradicts the channel least.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};

use super::ParityMatrix;
use super::echelon::{Elimination, has_one};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Soft;

/// A larger LLR would only round the others away in a sum.
const STRONGEST: f32 = 1e4;

pub(super) struct OrderedStatistics {
    simd: SimdLevel,
    elimination: Elimination,
    order: Vec<usize>,
    packed: Vec<u64>,
    /// For each column, what flipping it and the pivots that follow it adds to the contradiction.
    costs: Vec<[f32; 64]>,
}

impl OrderedStatistics {
    pub(super) fn new(matrix: &ParityMatrix, simd: SimdLevel) -> Self {
        let words = matrix.columns().div_ceil(64);
        let (order, packed, costs) =
            ((0..matrix.columns()).collect(), vec![0; words], vec![[0.0; 64]; words]);
        Self { simd, elimination: Elimination::new(matrix, simd), order, packed, costs }
    }

    /// Writes a codeword. `beliefs` give each column's decision and reliability, and `llrs` judge the candidates.
    pub(super) fn decode(&mut self, matrix: &ParityMatrix, llrs: &[f32], beliefs: &[f32], word: &mut [u8]) {
        self.order.sort_unstable_by_key(|&column| (beliefs[column].abs().to_bits(), column));
        self.elimination.reduce(matrix, self.order.iter().copied());
        Soft::F32(beliefs).write_hard_bits(word);
        for (packed, bits) in self.packed.iter_mut().zip(word.chunks(64)) {
            *packed = bits.iter().rev().fold(0, |packed, &bit| packed << 1 | u64::from(bit));
        }
        for (pivot, row) in self.elimination.rows() {
            let overlap = row.iter().zip(&self.packed).fold(0, |sum, (row, word)| sum ^ row & word);
            word[pivot] ^= overlap.count_ones() as u8 & 1;
        }

        let cost =
            |column: usize| llrs[column].clamp(-STRONGEST, STRONGEST) * (1.0 - 2.0 * f32::from(word[column]));
        let costs = &mut self.costs.as_flattened_mut()[..word.len()];
        costs.iter_mut().enumerate().for_each(|(column, sum)| *sum = cost(column));
        for (pivot, row) in self.elimination.rows() {
            vectorised!(self.simd, simd => add_where_set(simd, row, cost(pivot), &mut self.costs));
            self.costs.as_flattened_mut()[pivot] = f32::INFINITY;
        }
        let costs = self.costs.as_flattened()[..word.len()].iter().enumerate();
        if let Some((best, _)) = costs.min_by(|a, b| a.1.total_cmp(b.1)).filter(|best| *best.1 < 0.0) {
            word[best] ^= 1;
            self.elimination.rows().for_each(|(pivot, row)| word[pivot] ^= u8::from(has_one(row, best)));
        }
    }
}

#[inline(always)]
fn add_where_set<S: Simd>(simd: S, row: &[u64], term: f32, sums: &mut [[f32; 64]]) {
    for (&bits, sums) in row.iter().zip(sums) {
        for (quarter, sums) in sums.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            let old = f32x16::from_slice(simd, sums);
            mask32x16::from_bitmask(simd, bits >> (16 * quarter)).select(old + term, old).store_slice(sums);
        }
    }
}
