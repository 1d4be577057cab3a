//! The byte decoder for one frame of a quasi-cyclic code, with neighbouring rows in its lanes.
//!
//! Row i of a circulant with the shift s has its one in column (s + i) mod Z. So a vector of rows reads a vector of
//! neighbouring posteriors from each circulant. The rows of a *step* share no column, and the steps go in the matrix's order.
//! The result is thus that of taking the rows one by one, as [`min_sum`](super::min_sum) does.
//!
//! A vector may run over the end of its block. So the block's first values are kept again behind it, and a vector that
//! touches either copy is stored twice:
//!
//! ```text
//! | spare | the Z posteriors | the first of them again | spare |
//! ```

use std::ops::Range;

use fearless_simd::prelude::*;

use super::check::{CheckRule, LIGHT_ROW, Rule};
use crate::dsp::simd::{SimdLevel, vectorised, with_token};
use crate::fec::Soft;
use crate::fec::ldpc::circulants::{Circulant, Circulants};
use crate::fec::ldpc::schedule::Limits;

/// With frames in its lanes, a kernel takes about as long for a row as this one for so many steps. That is measured with early
/// stopping, which leaves some of its lanes idle.
const STEPS_PER_ROW: f64 = 1.25;

/// A decoder of one frame at a time.
pub(in crate::fec::ldpc) trait LoneKernel: Send {
    /// Decodes a frame with an LLR for each column, and writes the decision on each. Returns whether that is a codeword, and
    /// the iterations that were run.
    fn decode(&mut self, llrs: Soft<'_>, limits: Limits, word: &mut [u8]) -> (bool, u32);

    /// Whether so many frames take it less time than they take side by side. Both ways give the same results.
    fn is_faster_for(&self, frames: usize) -> bool;
}

/// The kernel for these circulants, unless they are too small for this instruction set's vectors.
pub(in crate::fec::ldpc) fn lone_kernel(
    circulants: &Circulants,
    rule: CheckRule,
    level: SimdLevel,
) -> Option<Box<dyn LoneKernel>> {
    vectorised!(level, simd => RowsInLanes::boxed(simd, level, circulants, rule))
}

/// Where the vector of one circulant lies among the posteriors.
#[derive(Clone, Copy)]
struct Edge {
    place: u32,
    /// Where else it is stored: at its other copy, or in room that nothing reads.
    twin: u32,
}

/// Some neighbouring rows.
struct Step {
    edges: Range<usize>,
    /// Their number. The lanes after them must change nothing.
    rows: usize,
    /// The edge that its first row lacks, if there is one.
    missing: Option<usize>,
}

struct RowsInLanes<S: Simd> {
    simd: S,
    level: SimdLevel,
    rule: Rule<S>,
    circulants: Circulants,
    steps: Vec<Step>,
    edges: Vec<Edge>,
    /// One frame's values, by column and then by block.
    quantised: Vec<i8>,
    by_block: Vec<i8>,
    posteriors: Vec<i8>,
    messages: Vec<S::i8s>,
}

/// The most neighbouring rows of a block row that share no column.
fn independent_rows(row: &[Circulant], size: usize) -> usize {
    let neighbours = row.iter().enumerate().flat_map(|(index, a)| row[..index].iter().map(move |b| (a, b)));
    let distances = neighbours.filter(|(a, b)| a.block == b.block).map(|(a, b)| a.shift.abs_diff(b.shift));
    distances.map(|distance| distance.min(size - distance)).fold(size, usize::min)
}

impl<S: Simd> RowsInLanes<S> {
    const LANES: usize = S::i8s::LEN;

    fn boxed(
        simd: S,
        level: SimdLevel,
        circulants: &Circulants,
        rule: CheckRule,
    ) -> Option<Box<dyn LoneKernel>> {
        let (size, lanes) = (circulants.size, Self::LANES);
        // A row that lacks an edge must be as light as its neighbours, which share its rule.
        if size < 2 * lanes || (circulants.missing.is_some() && circulants.rows[0].len() == LIGHT_ROW + 1) {
            return None;
        }
        let (mut steps, mut edges) = (Vec::new(), Vec::new());
        for (index, row) in circulants.rows.iter().enumerate() {
            let width = independent_rows(row, size).min(lanes);
            for first in (0..size).step_by(width) {
                let start = edges.len();
                edges.extend(
                    row.iter().map(|&Circulant { block, shift }| Self::edge(size, block, shift + first)),
                );
                let missing = circulants.missing.filter(|_| (index, first) == (0, 0));
                steps.push(Step { edges: start..edges.len(), rows: width.min(size - first), missing });
            }
        }
        let columns = circulants.blocks * size;
        Some(Box::new(Self {
            simd,
            level,
            rule: Rule::new(simd, rule),
            circulants: circulants.clone(),
            steps,
            quantised: vec![0; columns],
            by_block: vec![0; columns],
            posteriors: vec![0; circulants.blocks * Self::pitch(size)],
            messages: vec![S::i8s::splat(simd, 0); edges.len()],
            edges,
        }))
    }

    /// The room of one block.
    fn pitch(size: usize) -> usize {
        size + 3 * Self::LANES
    }

    fn edge(size: usize, block: usize, column: usize) -> Edge {
        let (start, offset) = (block * Self::pitch(size) + Self::LANES, column % size);
        let twin = match start + offset {
            place if offset < Self::LANES => place + size,
            place if offset + Self::LANES > size => place - size,
            _ => 0,
        };
        Edge { place: (start + offset) as u32, twin: twin as u32 }
    }

    #[inline(always)]
    fn load(&self, edge: Edge) -> S::i8s {
        S::i8s::from_slice(self.simd, &self.posteriors[edge.place as usize..][..Self::LANES])
    }

    #[inline(always)]
    fn store(&mut self, edge: Edge, vector: S::i8s) {
        vector.store_slice(&mut self.posteriors[edge.place as usize..][..Self::LANES]);
        vector.store_slice(&mut self.posteriors[edge.twin as usize..][..Self::LANES]);
    }

    /// All lanes but the first, if that lacks the edge with this index.
    #[inline(always)]
    fn lanes_with(&self, step: &Step, index: usize) -> u64 {
        (u64::MAX >> (64 - step.rows)) & !u64::from(step.missing == Some(index - step.edges.start))
    }

    /// Updates the rows of a step. Unless it is `WHOLE`, some lanes have no edge.
    #[inline(always)]
    fn update<const WHOLE: bool>(&mut self, step: &Step) {
        let mut inputs = self.rule.start();
        // Each message's place holds the variable's input for a moment.
        for index in step.edges.clone() {
            let mut input = self.load(self.edges[index]).saturating_sub(self.messages[index]);
            if !WHOLE {
                let has_edge = S::mask8s::from_bitmask(self.simd, self.lanes_with(step, index));
                input = has_edge.select(input, S::i8s::splat(self.simd, i8::MAX));
            }
            inputs.add(input);
            self.messages[index] = input;
        }
        let answers = self.rule.answers(inputs, step.edges.len());
        for index in step.edges.clone() {
            let (edge, input) = (self.edges[index], self.messages[index]);
            let mut posterior = answers.posterior(input);
            self.messages[index] = posterior - input;
            if !WHOLE {
                let has_edge = S::mask8s::from_bitmask(self.simd, self.lanes_with(step, index));
                posterior = has_edge.select(posterior, self.load(edge));
            }
            self.store(edge, posterior);
        }
    }

    #[inline(always)]
    fn is_satisfied(&self, step: &Step) -> bool {
        let mut unsatisfied = 0;
        for index in step.edges.clone() {
            unsatisfied ^=
                self.load(self.edges[index]).simd_lt(0).to_bitmask() & self.lanes_with(step, index);
        }
        unsatisfied == 0
    }

    #[inline(always)]
    fn is_codeword(&self, steps: &[Step]) -> bool {
        for step in steps {
            if !self.is_satisfied(step) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn iterate(&mut self, steps: &[Step], limits: Limits) -> (bool, u32) {
        self.messages.fill(S::i8s::splat(self.simd, 0));
        for iteration in 1..=limits.iterations {
            for step in steps {
                if step.rows == Self::LANES && step.missing.is_none() {
                    self.update::<true>(step);
                } else {
                    self.update::<false>(step);
                }
            }
            if (limits.stops_early || iteration == limits.iterations) && self.is_codeword(steps) {
                return (true, iteration);
            }
        }
        (false, limits.iterations)
    }
}

impl<S: Simd> LoneKernel for RowsInLanes<S> {
    fn decode(&mut self, llrs: Soft<'_>, limits: Limits, word: &mut [u8]) -> (bool, u32) {
        let (size, lanes) = (self.circulants.size, Self::LANES);
        llrs.quantise(self.level, self.rule.kind.unit(), self.rule.kind.channel_limit(), &mut self.quantised);
        self.circulants.sort_into_blocks(&self.quantised, &mut self.by_block);
        for (room, values) in self.posteriors.chunks_mut(Self::pitch(size)).zip(self.by_block.chunks(size)) {
            room[lanes..][..size].copy_from_slice(values);
            room[lanes + size..][..lanes].copy_from_slice(&values[..lanes]);
        }

        let steps = std::mem::take(&mut self.steps);
        let outcome = with_token!(self.simd, self.iterate(&steps, limits));
        self.steps = steps;

        for (room, values) in self.posteriors.chunks(Self::pitch(size)).zip(self.by_block.chunks_mut(size)) {
            values.copy_from_slice(&room[lanes..][..size]);
        }
        self.circulants.sort_into_columns(&self.by_block, &mut self.quantised);
        Soft::I8(&self.quantised).write_hard_bits(word);
        outcome
    }

    fn is_faster_for(&self, frames: usize) -> bool {
        let rows = self.circulants.rows.len() * self.circulants.size;
        (frames.min(Self::LANES) * self.steps.len()) as f64 <= STEPS_PER_ROW * rows as f64
    }
}
