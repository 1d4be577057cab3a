//! Gauss-Jordan elimination of a parity-check matrix, with pivots taken in any order of columns.

use super::ParityMatrix;
use crate::Result;
use crate::bits::places;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::error::require;

/// Elimination takes rows² × columns / 64 steps, which is some seconds at this size.
const MAX_ENTRIES: usize = 1 << 27;
/// Rows of bits are padded to whole groups of this many words, which fill a vector.
pub(super) const GROUP: usize = 4;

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

#[inline(always)]
pub(super) fn has_one(words: &[u64], place: usize) -> bool {
    words[place / 64] >> (place % 64) & 1 == 1
}

fn words_for(bits: usize) -> usize {
    bits.max(1).div_ceil(64 * GROUP) * GROUP
}

/// A matrix in which each pivot column has a single one. Its memory serves for any number of orders.
pub(super) struct Elimination {
    simd: SimdLevel,
    rows: Vec<u64>,
    pivots: Vec<usize>,
    pivot_row: Vec<u64>,
    /// The rows that have a one in the column at hand.
    hits: Vec<usize>,
}

impl Elimination {
    pub(super) fn new(matrix: &ParityMatrix, simd: SimdLevel) -> Self {
        let (m, width) = (matrix.rows().len(), words_for(matrix.columns()));
        Self {
            simd,
            rows: vec![0; m * width],
            pivots: Vec::with_capacity(m),
            pivot_row: vec![0; width],
            hits: vec![0; m],
        }
    }

    pub(super) fn reduce(&mut self, matrix: &ParityMatrix, order: impl IntoIterator<Item = usize>) {
        let Self { simd, rows, pivots, pivot_row, hits } = self;
        let (m, width) = (matrix.rows().len(), pivot_row.len());
        rows.fill(0);
        pivots.clear();
        for (row, columns) in rows.chunks_mut(width).zip(matrix.rows()) {
            columns.iter().for_each(|column| row[column / 64] |= 1 << (column % 64));
        }
        for column in order {
            let rank = pivots.len();
            let Some(found) = (rank..m).find(|row| has_one(&rows[row * width..], column)) else { continue };
            pivot_row.copy_from_slice(&rows[found * width..][..width]);
            rows.copy_within(rank * width..(rank + 1) * width, found * width);
            let mut count = 0;
            for (index, row) in rows.chunks_exact(width).enumerate() {
                hits[count] = index;
                count += usize::from(has_one(row, column));
            }
            vectorised!(simd, {
                for &row in &hits[..count] {
                    let groups = rows[row * width..][..width].as_chunks_mut::<GROUP>().0;
                    for (group, pivot) in groups.iter_mut().zip(pivot_row.as_chunks::<GROUP>().0) {
                        *group = std::array::from_fn(|i| group[i] ^ pivot[i]);
                    }
                }
            });
            rows[rank * width..][..width].copy_from_slice(pivot_row);
            pivots.push(column);
        }
    }

    /// Each pivot, with the row that holds it.
    pub(super) fn rows(&self) -> impl Iterator<Item = (usize, &[u64])> {
        self.pivots.iter().copied().zip(self.rows.chunks(self.pivot_row.len()))
    }
}

/// Each pivot column as a sum of the free ones.
pub(super) struct Echelon {
    /// The pivots and the other columns, each in rising order.
    pub(super) pivots: Vec<usize>,
    pub(super) free: Vec<usize>,
    /// For each free column, a bit for each pivot that it is part of.
    pub(super) effects: Vec<u64>,
    pub(super) words: usize,
}

impl Echelon {
    pub(super) fn new(matrix: &ParityMatrix, order: impl IntoIterator<Item = usize>) -> Self {
        let mut elimination = Elimination::new(matrix, SimdLevel::current());
        elimination.reduce(matrix, order);
        let mut rows: Vec<(usize, &[u64])> = elimination.rows().collect();
        rows.sort_unstable_by_key(|&(pivot, _)| pivot);
        let (n, pivots): (_, Vec<usize>) = (matrix.columns(), rows.iter().map(|&(pivot, _)| pivot).collect());
        let free: Vec<usize> = (0..n).filter(|column| pivots.binary_search(column).is_err()).collect();

        let words = words_for(pivots.len());
        let (mut effects, mut ranks) = (vec![0; free.len() * words], vec![0; n]);
        free.iter().enumerate().for_each(|(rank, &column)| ranks[column] = rank);
        for (index, &(pivot, row)) in rows.iter().enumerate() {
            for column in ones(row).filter(|&column| column != pivot) {
                effects[ranks[column] * words + index / 64] |= 1 << (index % 64);
            }
        }
        Self { pivots, free, effects, words }
    }

    /// Each free column, with the pivots that flip when it does.
    pub(super) fn effects(&self) -> impl Iterator<Item = (usize, &[u64])> + Clone {
        self.free.iter().copied().zip(self.effects.chunks(self.words))
    }
}
