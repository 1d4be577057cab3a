//! Erasures that could hide another codeword.
//!
//! The lightest codewords of a product lie on d lines in each of d' planes, where d and d' are the distances of the
//! two axes across those lines. If that many lines are mostly erased, what is left may fit another codeword as well.

use super::{Component, Tpc};
use crate::dsp::simd::vectorised;

/// One of the three directions of a block. A matrix is one plane deep.
#[derive(Clone, Copy)]
struct Dimension {
    length: usize,
    /// How far apart neighbours are in the block.
    step: usize,
    distance: usize,
}

/// Whether so many lines along some axis are mostly erased that other codewords may fit what is left of Y.
pub(super) fn hides_codewords(code: &Tpc, channel: &[i8]) -> bool {
    let block = &code.block;
    let along = |component: &Component, step| Dimension {
        length: component.length(),
        step,
        distance: component.distance(),
    };
    let (row, column) = (along(&block.row, 1), along(&block.column, block.width()));
    let depth = block.depth.as_ref().map(|depth| along(depth, block.width() * block.height()));

    let shortest = row.length.min(column.length).min(depth.map_or(usize::MAX, |depth| depth.length));
    if 2 * vectorised!(code.simd(), count_erased(channel)) < shortest {
        return false;
    }
    let planes = depth.unwrap_or(Dimension { length: 1, step: 0, distance: 1 });
    lines_hide_codewords(channel, row, column, planes)
        || lines_hide_codewords(channel, column, row, planes)
        || depth.is_some_and(|depth| lines_hide_codewords(channel, depth, row, column))
}

#[inline(always)]
fn count_erased(channel: &[i8]) -> usize {
    channel.iter().fold(0u32, |count, &y| count.wrapping_add((y == 0).into())) as usize
}

/// The test for the lines `along` one axis. They lie side by side `across` a plane, and the planes are a `stack`.
fn lines_hide_codewords(channel: &[i8], along: Dimension, across: Dimension, stack: Dimension) -> bool {
    let is_mostly_erased = |start: usize| {
        let line = channel[start..].iter().step_by(along.step).take(along.length);
        2 * line.filter(|&&y| y == 0).count() > along.length
    };
    let is_open = |plane: usize| {
        let starts = (0..across.length).map(|line| plane * stack.step + line * across.step);
        starts.filter(|&start| is_mostly_erased(start)).count() >= across.distance
    };
    (0..stack.length).filter(|&plane| is_open(plane)).count() >= stack.distance
}
