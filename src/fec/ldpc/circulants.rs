//! The structure of a quasi-cyclic matrix.

/// A square block whose row i has its one in column (shift + i) mod size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Circulant {
    /// The block column.
    pub(super) block: usize,
    pub(super) shift: usize,
}

/// A matrix as sums of circulants. Its rows are in the order of the block rows.
#[derive(Clone, Debug)]
pub(super) struct Circulants {
    /// The rows and the columns of one block.
    pub(super) size: usize,
    /// The block columns.
    pub(super) blocks: usize,
    /// The circulants of each block row.
    pub(super) rows: Vec<Vec<Circulant>>,
    /// The columns of so many blocks at the end are interleaved in the word: first column 0 of each, then column 1 and so
    /// on. DVB-S2 sends its parity so.
    pub(super) interleaved_blocks: usize,
    /// The index of a circulant in the first block row whose first row is empty.
    pub(super) missing: Option<usize>,
}

impl Circulants {
    pub(super) fn new(size: usize, blocks: usize, rows: Vec<Vec<Circulant>>) -> Self {
        Self { size, blocks, rows, interleaved_blocks: 0, missing: None }
    }

    /// The columns before the interleaved ones.
    fn plain_columns(&self) -> usize {
        (self.blocks - self.interleaved_blocks) * self.size
    }

    /// The word's column for a column of a block.
    fn column(&self, block: usize, offset: usize) -> usize {
        match block.checked_sub(self.blocks - self.interleaved_blocks) {
            Some(rank) => self.plain_columns() + offset * self.interleaved_blocks + rank,
            None => block * self.size + offset,
        }
    }

    /// The word's columns in each row.
    pub(super) fn expanded(&self) -> Vec<Vec<usize>> {
        let row_at = |row: &[Circulant], i: usize| {
            row.iter()
                .map(|circulant| self.column(circulant.block, (circulant.shift + i) % self.size))
                .collect()
        };
        let mut rows: Vec<Vec<usize>> =
            self.rows.iter().flat_map(|row| (0..self.size).map(move |i| row_at(row, i))).collect();
        if let Some(index) = self.missing {
            rows[0].remove(index);
        }
        rows
    }

    /// Copies a value for each of the word's columns into the order of the blocks.
    pub(super) fn sort_into_blocks(&self, by_column: &[i8], by_block: &mut [i8]) {
        self.reorder(by_column, by_block, self.size, self.interleaved_blocks);
    }

    /// Copies them back.
    pub(super) fn sort_into_columns(&self, by_block: &[i8], by_column: &mut [i8]) {
        self.reorder(by_block, by_column, self.interleaved_blocks, self.size);
    }

    /// Copies the plain columns, and transposes the others, which come as a table of this height and width.
    fn reorder(&self, from: &[i8], to: &mut [i8], height: usize, width: usize) {
        let (plain, table) = from.split_at(self.plain_columns());
        let (to_plain, transposed) = to.split_at_mut(plain.len());
        to_plain.copy_from_slice(plain);
        for (column, values) in transposed.chunks_mut(height.max(1)).enumerate() {
            values.iter_mut().zip(table.chunks_exact(width)).for_each(|(value, row)| *value = row[column]);
        }
    }
}
