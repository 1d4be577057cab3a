//! A systematic encoder for any matrix. The data takes the first columns whenever the others are invertible.

use std::sync::Arc;

use super::ParityMatrix;
use super::echelon::{Echelon, check_size};
use crate::Result;
use crate::error::require;
use crate::fec::Encode;

/// Where the data lies, and how the parity follows from it.
pub(super) struct Layout {
    pub(super) data: Vec<usize>,
    parity: Parity,
}

enum Parity {
    /// Rows in an order in which each has one new parity column, as in a staircase. This suits any size.
    Triangular(Vec<(usize, usize)>),
    Dense(Echelon),
}

impl Layout {
    pub(super) fn new(matrix: &ParityMatrix) -> Result<Self> {
        let layout = match triangular_order(matrix) {
            Some(order) => Self {
                data: (0..matrix.columns() - order.len()).collect(),
                parity: Parity::Triangular(order),
            },
            None => {
                check_size(matrix)?;
                let echelon = Echelon::new(matrix, (0..matrix.columns()).rev());
                Self { data: echelon.free.clone(), parity: Parity::Dense(echelon) }
            }
        };
        require!(!layout.data.is_empty(), "the matrix has full rank, and so leaves no bits for data");
        require!(layout.data.len() <= matrix.sent().len(), "the matrix sends fewer bits than it has data");
        Ok(layout)
    }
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
    word: Vec<u8>,
    scratch: Vec<u64>,
}

impl SystematicEncoder {
    pub(super) fn new(matrix: Arc<ParityMatrix>, layout: Arc<Layout>) -> Self {
        Self {
            word: vec![0; matrix.columns()],
            scratch: Vec::with_capacity(matrix.rows().len().div_ceil(64)),
            matrix,
            layout,
        }
    }
}

impl Encode for SystematicEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let word = &mut self.word;
        self.layout.data.iter().zip(data).for_each(|(&column, &bit)| word[column] = bit);
        match &self.layout.parity {
            Parity::Dense(echelon) => echelon.complete(word, &mut self.scratch),
            Parity::Triangular(order) => {
                for &(row, column) in order {
                    word[column] ^= self.matrix.rows()[row].iter().fold(0, |sum, &other| sum ^ word[other]);
                }
            }
        }
        coded.iter_mut().zip(self.matrix.sent()).for_each(|(bit, &column)| *bit = word[column]);
    }
}
