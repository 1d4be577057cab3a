//! The words of one axis as slabs: matrices whose columns are words, which is how the kernel takes them.
//!
//! Every slab is made of whole rows of the [block](super::block).
//!
//! | Axis | A slab for each | Its rows |
//! |---|---|---|
//! | Rows | [`ROWS_AT_ONCE`] rows | Those, transposed |
//! | Columns | Plane | The plane's |
//! | Depth | Row of a plane | That row of each plane |
//! | Diagonals | Row of a layer | One of each layer, rotated so that the diagonals become columns |

use fearless_simd::prelude::*;

use super::Component;
use super::block::{Axis, Block};
use super::chase::native_lanes;
use super::matrix::transpose_matrix;
use crate::SimdLevel;
use crate::dsp::simd::{Aligned, vectorised};

/// Rows in a slab of row words. It is whole vectors on every instruction set, and small enough to stay in the cache.
const ROWS_AT_ONCE: usize = 32;

/// Values that are neighbours both in the block and in a slab.
struct Run {
    in_block: usize,
    in_slab: usize,
    length: usize,
}

/// Where one slab lies in the block.
struct Slab {
    words: usize,
    runs: Vec<Run>,
}

impl Slab {
    /// Adds a run, as part of the last one if it continues that.
    fn add(&mut self, run: Run) {
        match self.runs.last_mut() {
            Some(last)
                if (last.in_block + last.length, last.in_slab + last.length)
                    == (run.in_block, run.in_slab) =>
            {
                last.length += run.length;
            }
            _ if run.length > 0 => self.runs.push(run),
            _ => {}
        }
    }
}

/// How one axis is cut into slabs.
pub(super) struct Slabs {
    slabs: Vec<Slab>,
    /// The width of the block in whole vectors.
    padded_width: usize,
    /// Room for a slab's rows before they are transposed, if they are.
    untransposed: Option<Aligned<i16>>,
    /// Position j of word i of a slab is at `j * stride + i`.
    pub(super) stride: usize,
    /// The values that a slab takes up, with its padding.
    pub(super) size: usize,
}

impl Slabs {
    pub(super) fn new(simd: SimdLevel, block: &Block, axis: Axis, component: &Component) -> Self {
        let (width, height) = (block.width(), block.height());
        let padded_width = width.next_multiple_of(vectorised!(simd, simd => native_lanes(simd)));
        // The rows of a diagonal layer come last, and are not words.
        let coded_rows = block.coded_planes() * block.column.length();
        let count = match axis {
            Axis::Rows => coded_rows.div_ceil(ROWS_AT_ONCE),
            Axis::Columns => block.coded_planes(),
            Axis::Depth => height,
            Axis::Diagonals => block.layer_rows(),
        };
        let is_transposed = axis == Axis::Rows;
        let most_rows = if is_transposed { ROWS_AT_ONCE } else { component.length() };

        let locate = |index: usize| {
            let rows = if is_transposed { most_rows.min(coded_rows - index * most_rows) } else { most_rows };
            let mut slab = Slab { words: if is_transposed { rows } else { width }, runs: Vec::new() };
            for row in 0..rows {
                // The row of the block, and its column that comes first in the slab.
                let (source, first) = match axis {
                    Axis::Rows => (index * ROWS_AT_ONCE + row, 0),
                    Axis::Columns => (index * height + row, 0),
                    Axis::Depth => (row * height + index, 0),
                    Axis::Diagonals => block.diagonal_crossing(index, row),
                };
                let (in_block, in_slab) = (source * width, row * padded_width);
                slab.add(Run { in_block: in_block + first, in_slab, length: width - first });
                slab.add(Run { in_block, in_slab: in_slab + width - first, length: first });
            }
            slab
        };
        let size = most_rows * padded_width;
        Self {
            slabs: (0..count).map(locate).collect(),
            padded_width,
            untransposed: is_transposed.then(|| Aligned::zeros(size)),
            stride: if is_transposed { ROWS_AT_ONCE } else { padded_width },
            size,
        }
    }

    /// The number of slabs.
    pub(super) fn count(&self) -> usize {
        self.slabs.len()
    }

    /// The number of words in slab `index`.
    pub(super) fn words(&self, index: usize) -> usize {
        self.slabs[index].words
    }

    /// Copies slab `index` out of the block. Its padding holds any values afterwards.
    #[inline(always)]
    pub(super) fn gather<S: Simd>(&mut self, simd: S, index: usize, block: &[i16], slab: &mut [i16]) {
        let rows = self.untransposed.as_deref_mut().unwrap_or(slab);
        for run in &self.slabs[index].runs {
            rows[run.in_slab..][..run.length].copy_from_slice(&block[run.in_block..][..run.length]);
        }
        if let Some(rows) = &self.untransposed {
            transpose_matrix(simd, rows, (ROWS_AT_ONCE, self.padded_width), slab);
        }
    }

    /// Copies slab `index` back into the block.
    #[inline(always)]
    pub(super) fn scatter<S: Simd>(&mut self, simd: S, index: usize, slab: &[i16], block: &mut [i16]) {
        if let Some(rows) = &mut self.untransposed {
            transpose_matrix(simd, slab, (self.padded_width, ROWS_AT_ONCE), rows);
        }
        let rows = self.untransposed.as_deref().unwrap_or(slab);
        for run in &self.slabs[index].runs {
            block[run.in_block..][..run.length].copy_from_slice(&rows[run.in_slab..][..run.length]);
        }
    }
}
