//! A frame's hard decision: whether it is a codeword, and what it says. Decided bits are 0, or -1 for a 1.

use fearless_simd::i16x32;
use fearless_simd::prelude::*;

use super::chase::{LANES, load};
use super::matrix::Matrix;
use super::{Component, Direction, Tpc};
use crate::dsp::simd::vectorised;
use crate::fec::soft::count_overruled;
use crate::fec::{Report, Status};

/// Non-zero in each lane whose word is not a codeword. Position j of the words is at `j * stride`.
#[inline(always)]
pub(super) fn wrong_words<S: Simd>(simd: S, component: &Component, bits: &[i16], stride: usize) -> S::i16s {
    let (mut syndrome, mut odd) = (S::i16s::splat(simd, 0), S::i16s::splat(simd, 0));
    for position in 0..component.length() {
        let ones = load(simd, &bits[position * stride..]);
        syndrome ^= ones & component.syndromes().get(position).map_or(0, |&column| column as i16);
        odd ^= ones;
    }
    syndrome | (odd & i16::from(component.is_extended()))
}

pub(super) struct Decision {
    /// The bits with rows as columns, and as sent: each with the words of that direction in its lanes.
    pub(super) views: [Matrix; 2],
    /// The frame as unpacked bits, and room for a vector more.
    word: Vec<u8>,
}

impl Decision {
    pub(super) fn new(code: &Tpc) -> Self {
        Self {
            views: [Matrix::new(code), Matrix::new(code)],
            word: vec![0; code.row.length() * code.column.length() + LANES],
        }
    }

    /// Makes the other view from that of `given`, and returns whether all rows and columns are codewords.
    pub(super) fn complete(&mut self, code: &Tpc, given: Direction) -> bool {
        let [rows, columns] = &mut self.views;
        let (from, to) = if given == Direction::Rows { (rows, columns) } else { (columns, rows) };
        vectorised!(code.simd(), simd => {
            to.transpose_from(simd, from);
            all_are_words(simd, code, given.other(), to) && all_are_words(simd, code, given, from)
        })
    }

    /// Writes the information bits from the view as sent. `channel` is the frame's Y.
    pub(super) fn report(
        &mut self,
        code: &Tpc,
        channel: &[i8],
        is_codeword: bool,
        iterations: usize,
        bits: &mut [u8],
    ) -> Report {
        let (decided, n) = (&self.views[Direction::Columns as usize], code.row.length());
        let (word, info) = (&mut self.word[..], code.row.info_positions());
        let corrections = vectorised!(code.simd(), simd => {
            // Whole vectors run on into the next row, which is written after them.
            for (row, start) in decided.values.chunks(decided.stride).zip((0..channel.len()).step_by(n)) {
                for (values, start) in row.as_chunks().0.iter().zip((start..start + n).step_by(LANES)) {
                    let (low, high) = i16x32::load_array_ref(simd, values).split();
                    (low.saturating_narrow(high) & 1).to_bytes().store_slice(&mut word[start..start + LANES]);
                }
            }
            count_overruled(channel, word)
        });
        for (row, bits) in code.column.info_positions().zip(bits.chunks_mut(info.len())) {
            bits.copy_from_slice(&word[row * n..][info.clone()]);
        }
        Report::new(
            Status::from_check(is_codeword && !hides_codewords(code, channel)),
            corrections,
            iterations as u32,
        )
    }
}

/// Whether so many rows, or columns, are mostly erased that other codewords may fit what is left as well.
fn hides_codewords(code: &Tpc, channel: &[i8]) -> bool {
    let (width, height) = (code.row.length(), code.column.length());
    let erased =
        |values: &[i8]| values.iter().fold(0u32, |count, &y| count.wrapping_add((y == 0).into())) as usize;
    if 2 * vectorised!(code.simd(), erased(channel)) < width.min(height) {
        return false;
    }
    let rows = channel.chunks(width).filter(|row| 2 * erased(row) > width).count();
    let in_column = |column: usize| channel[column..].iter().step_by(width).filter(|&&y| y == 0).count();
    rows >= code.column.distance()
        || (0..width).filter(|&column| 2 * in_column(column) > height).count() >= code.row.distance()
}

#[inline(always)]
fn all_are_words<S: Simd>(simd: S, code: &Tpc, direction: Direction, view: &Matrix) -> bool {
    let words = code.component(direction.other()).length();
    for first in (0..words).step_by(S::i16s::LEN) {
        let wrong = wrong_words(simd, code.component(direction), &view.values[first..], view.stride)
            .simd_ne(0)
            .to_bitmask();
        if wrong != 0 && first + (wrong.trailing_zeros() as usize) < words {
            return false;
        }
    }
    true
}
