//! Gauss-Jordan elimination of a parity-check matrix, with pivots taken in any order of columns.

use super::ParityMatrix;
use crate::Result;
use crate::bits::places;
use crate::error::require;

/// Elimination takes rows² × columns / 64 steps, which is some seconds at this size.
const MAX_ENTRIES: usize = 1 << 27;

pub(super) fn check_size(matrix: &ParityMatrix) -> Result<()> {
    let (rows, columns) = (matrix.rows().len(), matrix.columns());
    require!(
        rows * columns <= MAX_ENTRIES,
        "{rows} by {columns} is too large to eliminate; the limit is {MAX_ENTRIES} entries"
    );
    Ok(())
}

/// The places of the set bits in some words.
pub(super) fn ones(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(index, &word)| places(word).map(move |place| 64 * index + place))
}

/// Each pivot column as a sum of the free ones.
pub(super) struct Echelon {
    pub(super) pivots: Vec<usize>,
    /// The other columns, in rising order.
    pub(super) free: Vec<usize>,
    /// For each free column, a bit for each pivot that it is part of.
    effects: Vec<u64>,
    pub(super) words: usize,
}

impl Echelon {
    pub(super) fn new(matrix: &ParityMatrix, order: impl IntoIterator<Item = usize>) -> Self {
        let (n, m, width) = (matrix.columns(), matrix.rows().len(), matrix.columns().div_ceil(64));
        let mut rows = vec![0u64; m * width];
        for (row, columns) in rows.chunks_mut(width).zip(matrix.rows()) {
            columns.iter().for_each(|column| row[column / 64] |= 1 << (column % 64));
        }
        let (mut pivots, mut is_pivot, mut pivot_row) = (Vec::new(), vec![false; n], vec![0; width]);
        for column in order {
            let (has_one, rank) = (|row: &[u64]| row[column / 64] >> (column % 64) & 1 == 1, pivots.len());
            let Some(found) = (rank..m).find(|row| has_one(&rows[row * width..])) else { continue };
            pivot_row.copy_from_slice(&rows[found * width..][..width]);
            rows.copy_within(rank * width..(rank + 1) * width, found * width);
            for row in rows.chunks_mut(width).filter(|row| has_one(row)) {
                row.iter_mut().zip(&pivot_row).for_each(|(word, pivot)| *word ^= pivot);
            }
            rows[rank * width..][..width].copy_from_slice(&pivot_row);
            pivots.push(column);
            is_pivot[column] = true;
        }

        let (free, words): (Vec<usize>, _) =
            ((0..n).filter(|&column| !is_pivot[column]).collect(), pivots.len().div_ceil(64).max(1));
        let (mut effects, mut ranks) = (vec![0; free.len() * words], vec![0; n]);
        free.iter().enumerate().for_each(|(rank, &column)| ranks[column] = rank);
        for (pivot, row) in rows.chunks(width).take(pivots.len()).enumerate() {
            for column in ones(row).filter(|&column| !is_pivot[column]) {
                effects[ranks[column] * words + pivot / 64] |= 1 << (pivot % 64);
            }
        }
        Self { pivots, free, effects, words }
    }

    /// Each free column, with the pivots that flip when it does.
    pub(super) fn effects(&self) -> impl Iterator<Item = (usize, &[u64])> + Clone {
        self.free.iter().copied().zip(self.effects.chunks(self.words))
    }

    /// Overwrites the pivots of `word` so that it is a codeword. `sum` is scratch.
    pub(super) fn complete(&self, word: &mut [u8], sum: &mut Vec<u64>) {
        sum.clear();
        sum.resize(self.words, 0);
        for (column, effect) in self.effects() {
            let mask = u64::from(word[column]).wrapping_neg();
            sum.iter_mut().zip(effect).for_each(|(sum, effect)| *sum ^= effect & mask);
        }
        for (index, &pivot) in self.pivots.iter().enumerate() {
            word[pivot] = (sum[index / 64] >> (index % 64)) as u8 & 1;
        }
    }
}
