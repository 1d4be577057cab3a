//! Rows of equal length, back to back.

use std::ops::{Index, IndexMut};

/// Its index is the number of a row.
pub(super) struct Matrix<T> {
    width: usize,
    pub(super) values: Vec<T>,
}

impl<T: Copy + Default> Matrix<T> {
    pub(super) fn zeros(rows: usize, width: usize) -> Self {
        Self { width, values: vec![T::default(); rows * width] }
    }

    /// The values of the first few rows.
    pub(super) fn first(&self, rows: usize) -> &[T] {
        &self.values[..rows * self.width]
    }

    pub(super) fn first_mut(&mut self, rows: usize) -> &mut [T] {
        &mut self.values[..rows * self.width]
    }
}

impl<T> Index<usize> for Matrix<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        &self.values[row * self.width..][..self.width]
    }
}

impl<T> IndexMut<usize> for Matrix<T> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.values[row * self.width..][..self.width]
    }
}
