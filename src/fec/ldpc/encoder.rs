//! A systematic encoder for any matrix. The data takes the first columns whenever the others are invertible.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{mask8x64, u8x32, u8x64, u64x4};

use super::block_solver::BlockSolver;
use super::echelon::{Echelon, GROUP, check_size};
use super::graph::Selection;
use super::{Ldpc, ParityMatrix};
use crate::Result;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::error::require;
use crate::fec::Encode;

/// Up to so many entries, a matrix is quickly eliminated bit by bit, and then encodes faster than by its blocks.
const SMALL_MATRIX: usize = 1 << 20;

/// Where the data lies, what is sent, and how the parity follows from the data.
pub(super) struct Layout {
    pub(super) data: Selection,
    pub(super) sent: Selection,
    parity: Parity,
}

enum Parity {
    /// Rows in an order in which each has one new parity column, as in a staircase. This suits any size.
    Triangular(Vec<(usize, usize)>),
    Blocks(Arc<BlockSolver>),
    Dense(Echelon, Selection),
}

impl Layout {
    pub(super) fn new(matrix: &ParityMatrix) -> Result<Self> {
        let by_blocks = || block_solver(matrix).map(Parity::Blocks);
        let (data, parity) = match triangular_order(matrix).map(Parity::Triangular).or_else(by_blocks) {
            Some(parity) => {
                (Selection::new(matrix.usage.shortened..matrix.columns() - matrix.rows().len()), parity)
            }
            None => {
                check_size(matrix)?;
                let echelon = Echelon::new(matrix, (0..matrix.columns()).rev());
                let pivots = Selection::new(echelon.pivots.iter().copied());
                (Selection::new(echelon.free.iter().copied()), Parity::Dense(echelon, pivots))
            }
        };
        require!(data.len() > 0, "the matrix has full rank, and so leaves no bits for data");
        require!(data.len() <= matrix.sent().len(), "the matrix sends fewer bits than it has data");
        Ok(Self { data, sent: Selection::new(matrix.sent().iter().copied()), parity })
    }
}

fn block_solver(matrix: &ParityMatrix) -> Option<Arc<BlockSolver>> {
    let is_large = matrix.rows().len().saturating_mul(matrix.columns()) > SMALL_MATRIX;
    let solve = || BlockSolver::new(matrix.circulants().filter(|_| is_large)?).map(Arc::new);
    matrix.usage.generator.clone().or_else(solve)
}

/// Each row with the column that it settles, if the last columns can be solved one by one.
fn triangular_order(matrix: &ParityMatrix) -> Option<Vec<(usize, usize)>> {
    let (rows, first) = (matrix.rows(), matrix.columns().checked_sub(matrix.rows().len())?);
    let mut is_known: Vec<bool> = (0..matrix.columns()).map(|column| column < first).collect();
    let (mut candidates, mut order): (Vec<usize>, _) = ((0..rows.len()).rev().collect(), Vec::new());
    while let Some(row) = candidates.pop() {
        let mut unknown = rows[row].iter().filter(|&&column| !is_known[column]);
        if let (Some(&column), None) = (unknown.next(), unknown.next()) {
            is_known[column] = true;
            order.push((row, column));
            candidates.extend(matrix.column(column));
        }
    }
    (order.len() == rows.len()).then_some(order)
}

pub(super) struct SystematicEncoder {
    matrix: Arc<ParityMatrix>,
    layout: Arc<Layout>,
    simd: SimdLevel,
    /// The codeword, and any room that its solver needs after that.
    word: Vec<u8>,
    parity: Vec<[u8; 64 * GROUP]>,
}

impl SystematicEncoder {
    pub(super) fn new(code: &Ldpc, simd: SimdLevel) -> Self {
        let (matrix, layout) = (code.matrix.clone(), code.layout.clone());
        let groups = if let Parity::Dense(echelon, _) = &layout.parity { echelon.words / GROUP } else { 0 };
        let bits = if let Parity::Blocks(solver) = &layout.parity {
            solver.workspace_bits()
        } else {
            matrix.columns()
        };
        Self { word: vec![0; bits], parity: vec![[0; 64 * GROUP]; groups], matrix, layout, simd }
    }

    /// The codeword of some data, with its punctured columns.
    pub(super) fn complete(&mut self, data: &[u8]) -> &[u8] {
        let word = &mut self.word;
        word.fill(0);
        self.layout.data.scatter(data, word);
        match &self.layout.parity {
            Parity::Dense(echelon, pivots) => {
                vectorised!(self.simd, simd => sum_effects(simd, echelon, data, &mut self.parity));
                pivots.scatter(self.parity.as_flattened(), word);
            }
            Parity::Blocks(solver) => vectorised!(self.simd, solver.solve(word)),
            Parity::Triangular(order) => {
                for &(row, column) in order {
                    word[column] ^= self.matrix.rows()[row].iter().fold(0, |sum, &other| sum ^ word[other]);
                }
            }
        }
        &word[..self.matrix.columns()]
    }
}

/// Writes the pivots that go with `data`, unpacked.
#[inline(always)]
fn sum_effects<S: Simd>(simd: S, echelon: &Echelon, data: &[u8], parity: &mut [[u8; 64 * GROUP]]) {
    let (effects, groups) = (echelon.effects.as_chunks::<GROUP>().0, parity.len());
    for (group, bits) in parity.iter_mut().enumerate() {
        let mut sum = u64x4::splat(simd, 0);
        for (effects, &bit) in effects.chunks_exact(groups).zip(data) {
            let mask: u64x4<S> = u8x32::splat(simd, bit).simd_eq(1).to_vector().bitcast();
            sum ^= u64x4::load_array_ref(simd, &effects[group]) & mask;
        }
        for (bits, word) in bits.as_chunks_mut().0.iter_mut().zip(sum.to_array()) {
            mask8x64::from_bitmask(simd, word)
                .select(u8x64::splat(simd, 1), u8x64::splat(simd, 0))
                .store_array(bits);
        }
    }
}

impl Encode for SystematicEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        self.complete(data);
        self.layout.sent.gather(&self.word, coded);
        coded[self.layout.sent.len()..].fill(0);
    }
}
