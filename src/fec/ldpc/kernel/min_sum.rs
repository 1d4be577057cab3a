//! Layered offset min-sum in bytes: a check answers with its weakest other input, less an offset.
//!
//! Sum-product's answer falls short of the minimum by ln(1 + e^-d) for each further input that is d above it. So the
//! offset is 3 if the two weakest inputs tie, 2 if they are one apart, and otherwise 1.
//!
//! Posteriors saturate, which can leave an error floor. So the unit is coarse, which leaves room above the largest
//! message, and what is kept of a message is the change that it really made.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::{Graph, Intake, Kernel};
use crate::dsp::simd::{SimdLevel, with_token};
use crate::fec::Soft;

/// The integer for an LLR of 1.
pub(super) const UNIT: f32 = 2.5;
/// The largest input that a check sees, and the largest channel value, which two messages can overrule.
pub(super) const INPUT_LIMIT: u8 = 31;
const CHANNEL_LIMIT: i8 = 47;

pub(super) struct MinSum<S: Simd> {
    simd: S,
    level: SimdLevel,
    graph: Arc<Graph>,
    quantised: Vec<i8>,
    intake: Intake<S::i8s>,
    posteriors: Vec<S::i8s>,
    messages: Vec<S::i8s>,
    /// The lanes that have not yet run an iteration. Their messages count as zero.
    fresh: u64,
}

impl<S: Simd> MinSum<S> {
    pub(super) fn new(simd: S, level: SimdLevel, graph: &Arc<Graph>) -> Self {
        let (zero, columns) = (S::i8s::splat(simd, 0), graph.columns.len());
        Self {
            simd,
            level,
            graph: graph.clone(),
            quantised: vec![0; columns.next_multiple_of(S::i8s::LEN)],
            intake: Intake::new(columns, zero),
            posteriors: vec![zero; columns],
            messages: vec![zero; graph.edges],
            fresh: 0,
        }
    }

    #[inline(always)]
    fn run(&mut self) {
        let simd = self.simd;
        let (zero, limit) = (S::i8s::splat(simd, 0), S::u8s::splat(simd, INPUT_LIMIT));
        let started = S::mask8s::from_bitmask(simd, !std::mem::take(&mut self.fresh)).to_vector();
        let (posteriors, all_messages) = (&mut self.posteriors[..], &mut self.messages[..]);
        for (edges, row) in self.graph.rows.iter() {
            let messages = &mut all_messages[edges];
            let (mut least, mut second, mut parity) = (limit, limit, zero);
            // Each message's place holds the variable's input for a moment.
            for (&column, message) in row.iter().zip(messages.iter_mut()) {
                let input = posteriors[column as usize].saturating_sub(*message & started);
                let magnitude = input.unsigned_abs();
                (least, second) = (least.min(magnitude), second.min(least.max(magnitude)));
                (parity, *message) = (parity ^ input, input);
            }
            let offset = S::u8s::splat(simd, 3).saturating_sub(second - least).max(1);
            let (to_others, to_weakest) =
                (least.saturating_sub(offset).cast_signed(), second.saturating_sub(1).cast_signed());
            for (&column, message) in row.iter().zip(messages) {
                let input = *message;
                let magnitude = input.unsigned_abs().simd_eq(least).select(to_weakest, to_others);
                let posterior =
                    input.saturating_add((parity ^ input).simd_lt(zero).select(-magnitude, magnitude));
                (posteriors[column as usize], *message) = (posterior, posterior - input);
            }
        }
    }
}

impl<S: Simd> Kernel for MinSum<S> {
    fn lanes(&self) -> usize {
        S::i8s::LEN
    }

    fn stage(&mut self, lane: usize, llrs: Soft<'_>) {
        llrs.quantise(self.level, UNIT, CHANNEL_LIMIT, &mut self.quantised);
        with_token!(self.simd, {
            let blocks = self.quantised.chunks_exact(S::i8s::LEN);
            for (vector, values) in self.intake.row(lane).iter_mut().zip(blocks) {
                *vector = S::i8s::from_slice(self.simd, values);
            }
        });
    }

    fn admit(&mut self, lanes: u64) {
        self.fresh |= lanes;
        with_token!(
            self.simd,
            self.intake.admit(S::mask8s::from_bitmask(self.simd, lanes), [&mut self.posteriors])
        );
    }

    fn iterate(&mut self) {
        with_token!(self.simd, self.run());
    }

    fn signs(&self, signs: &mut [u64]) {
        with_token!(self.simd, {
            for (signs, posterior) in signs.iter_mut().zip(&self.posteriors) {
                *signs = posterior.simd_lt(0).to_bitmask();
            }
        });
    }

    fn posteriors(&self, llrs: &mut [f32]) {
        let values = self.posteriors.iter().flat_map(S::i8s::as_slice);
        llrs.iter_mut().zip(values).for_each(|(llr, &value)| *llr = f32::from(value) / UNIT);
    }
}
