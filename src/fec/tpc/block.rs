//! The shape of a product code: its axes, and the component along each.
//!
//! A block is a stack of planes, each a matrix. Its bits are numbered row by row and plane by plane, so the bit in
//! column x of row y of plane z is number (z height + y) width + x. A code of two axes has one plane.
//!
//! The diagonal checks add one *layer*: a last row to a matrix, or a last plane to a stack. With L layers in all,
//!
//! ```text
//! matrix:  XOR over i < L of a[i][(x + i) mod width]                     = 0  for each x
//! stack:   XOR over i < L of a[i][(y + i) mod height][(x + i) mod width] = 0  for each x and y
//! ```
//!
//! That layer belongs to no word of another axis.

use super::Component;

/// The components of a product code.
#[derive(Clone)]
pub(super) struct Block {
    pub(super) row: Component,
    pub(super) column: Component,
    /// The code of the lines across the planes.
    pub(super) depth: Option<Component>,
    /// The parity check of each wrapped diagonal. It is one bit longer than the code of the last axis.
    pub(super) diagonal: Option<Component>,
}

/// A direction in which the bits of a block form words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Axis {
    Rows,
    Columns,
    Depth,
    Diagonals,
}

impl Block {
    /// The axes that the block has, in the order in which they are encoded and decoded.
    pub(super) fn axes(&self) -> impl Iterator<Item = (Axis, &Component)> {
        let components = [Some(&self.row), Some(&self.column), self.depth.as_ref(), self.diagonal.as_ref()];
        let axes = [Axis::Rows, Axis::Columns, Axis::Depth, Axis::Diagonals].into_iter().zip(components);
        axes.filter_map(|(axis, component)| Some((axis, component?)))
    }

    /// Whether rows and columns are its only axes.
    pub(super) fn has_two_axes(&self) -> bool {
        self.depth.is_none() && self.diagonal.is_none()
    }

    /// Bits in a row.
    pub(super) fn width(&self) -> usize {
        self.row.length()
    }

    /// Rows in a plane, with the diagonal row of a matrix.
    pub(super) fn height(&self) -> usize {
        self.column.length() + usize::from(self.diagonal.is_some() && self.depth.is_none())
    }

    /// The planes whose rows and columns are words: all but a diagonal one.
    pub(super) fn coded_planes(&self) -> usize {
        self.depth.as_ref().map_or(1, Component::length)
    }

    /// Bits in the block.
    pub(super) fn bits(&self) -> usize {
        let planes = self.coded_planes() + usize::from(self.diagonal.is_some() && self.depth.is_some());
        self.width() * self.height() * planes
    }

    /// The designed distance of the product, not counting what the diagonals add.
    pub(super) fn distance(&self) -> usize {
        self.row.distance() * self.column.distance() * self.depth.as_ref().map_or(1, Component::distance)
    }

    /// The numbers of the rows that hold information bits, counted through all planes.
    pub(super) fn info_rows(&self) -> impl Iterator<Item = usize> {
        let planes = self.depth.as_ref().map_or(0..1, Component::info_positions);
        planes.flat_map(move |plane| self.column.info_positions().map(move |row| plane * self.height() + row))
    }

    /// Rows in a layer: 1 for a matrix, and a plane's for a stack.
    pub(super) fn layer_rows(&self) -> usize {
        if self.depth.is_some() { self.height() } else { 1 }
    }

    /// Where the diagonals that start in row `first` of layer 0 cross layer `layer`: the number of the row, and the
    /// column of the diagonal that starts in column 0.
    pub(super) fn diagonal_crossing(&self, first: usize, layer: usize) -> (usize, usize) {
        let rows = self.layer_rows();
        (layer * rows + (first + layer) % rows, layer % self.width())
    }
}
