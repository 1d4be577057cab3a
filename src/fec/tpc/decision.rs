//! A frame's hard decision: whether it is a codeword, and what it says. A negative value stands for a 1.

use fearless_simd::i16x32;
use fearless_simd::prelude::*;

use super::chase::{LANES, load};
use super::erasures::hides_codewords;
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
        let ones = load(simd, &bits[position * stride..]) >> 15u32;
        syndrome ^= ones & component.syndromes().get(position).map_or(0, |&column| column as i16);
        odd ^= ones;
    }
    syndrome | (odd & i16::from(component.is_extended()))
}

/// The decision on a block of two axes.
pub(super) struct Decision {
    /// The bits, as 0 or -1, with rows as columns, and as sent: each with the words of that direction in its lanes.
    pub(super) views: [Matrix; 2],
    /// The block as unpacked bits, and room for a vector more.
    word: Vec<u8>,
}

impl Decision {
    pub(super) fn new(code: &Tpc) -> Self {
        Self { views: [Matrix::new(code), Matrix::new(code)], word: vec![0; code.block.bits() + LANES] }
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
        let (decided, n) = (&self.views[Direction::Columns as usize], code.block.row.length());
        let word = &mut self.word[..];
        vectorised!(code.simd(), simd => {
            // Whole vectors run on into the next row, which is written after them.
            for (row, start) in decided.values.chunks(decided.stride).zip((0..channel.len()).step_by(n)) {
                for (values, start) in row.as_chunks().0.iter().zip((start..start + n).step_by(LANES)) {
                    let (low, high) = i16x32::load_array_ref(simd, values).split();
                    (low.saturating_narrow(high) & 1).to_bytes().store_slice(&mut word[start..start + LANES]);
                }
            }
        });
        report(code, channel, word, is_codeword, iterations, bits)
    }
}

/// Writes the information bits of a block of unpacked bits, and gives the account of them. `channel` is its Y.
pub(super) fn report(
    code: &Tpc,
    channel: &[i8],
    decided: &[u8],
    is_codeword: bool,
    iterations: usize,
    bits: &mut [u8],
) -> Report {
    for (to, from) in code.layout.data_runs() {
        bits[to].copy_from_slice(&decided[from]);
    }
    let keeps_zeros = code.layout.zeros.iter().all(|&place| decided[place] == 0);
    Report::new(
        Status::from_check(is_codeword && keeps_zeros && !hides_codewords(code, channel)),
        vectorised!(code.simd(), count_overruled(channel, decided)),
        iterations as u32,
    )
}

#[inline(always)]
fn all_are_words<S: Simd>(simd: S, code: &Tpc, direction: Direction, view: &Matrix) -> bool {
    let count = code.component(direction.other()).length();
    are_words(simd, code.component(direction), &view.values, view.stride, count)
}

/// Whether `count` words side by side are all codewords. Position j of word i is at `j * stride + i`.
#[inline(always)]
pub(super) fn are_words<S: Simd>(
    simd: S,
    component: &Component,
    bits: &[i16],
    stride: usize,
    count: usize,
) -> bool {
    for first in (0..count).step_by(S::i16s::LEN) {
        let wrong = wrong_words(simd, component, &bits[first..], stride).simd_ne(0).to_bitmask();
        if wrong != 0 && first + (wrong.trailing_zeros() as usize) < count {
            return false;
        }
    }
    true
}
