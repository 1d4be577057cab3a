//! The layered decoder in bytes, with a frame in each lane. Its checks answer by a rule in [`check`](super::check).

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::check::{CheckRule, Rule};
use super::{Graph, Intake, Kernel};
use crate::dsp::simd::{SimdLevel, with_token};
use crate::fec::Soft;

pub(super) struct MinSum<S: Simd> {
    simd: S,
    level: SimdLevel,
    rule: Rule<S>,
    graph: Arc<Graph>,
    quantised: Vec<i8>,
    intake: Intake<S::i8s>,
    posteriors: Vec<S::i8s>,
    messages: Vec<S::i8s>,
    /// The lanes that have not yet run an iteration. Their messages count as zero.
    fresh: u64,
}

impl<S: Simd> MinSum<S> {
    pub(super) fn new(simd: S, level: SimdLevel, graph: &Arc<Graph>, rule: CheckRule) -> Self {
        let (zero, columns) = (S::i8s::splat(simd, 0), graph.columns.len());
        Self {
            simd,
            level,
            rule: Rule::new(simd, rule),
            graph: graph.clone(),
            quantised: vec![0; columns.next_multiple_of(S::i8s::LEN)],
            intake: Intake::new(columns, zero),
            posteriors: vec![zero; columns],
            messages: vec![zero; graph.edges],
            fresh: 0,
        }
    }

    /// One iteration. `kind` is its own rule, as a constant.
    #[inline(always)]
    fn run(&mut self, kind: CheckRule) {
        let mut rule = self.rule;
        rule.kind = kind;
        let started = S::mask8s::from_bitmask(self.simd, !std::mem::take(&mut self.fresh)).to_vector();
        let mut layers = Layers { rule, started, posteriors: &mut self.posteriors };
        for (weight, edges, rows) in self.graph.runs() {
            let messages = &mut self.messages[edges];
            match weight {
                3 => layers.update_light::<3>(rows, messages),
                4 => layers.update_light::<4>(rows, messages),
                5 => layers.update_light::<5>(rows, messages),
                6 => layers.update_light::<6>(rows, messages),
                7 => layers.update_light::<7>(rows, messages),
                8 => layers.update_light::<8>(rows, messages),
                _ => {
                    for (row, messages) in rows.chunks_exact(weight).zip(messages.chunks_exact_mut(weight)) {
                        layers.update(row, messages);
                    }
                }
            }
        }
    }
}

/// What the rows of one iteration work on.
struct Layers<'a, S: Simd> {
    rule: Rule<S>,
    /// All ones in the lanes whose messages count.
    started: S::i8s,
    posteriors: &'a mut [S::i8s],
}

impl<S: Simd> Layers<'_, S> {
    #[inline(always)]
    fn update(&mut self, row: &[u32], messages: &mut [S::i8s]) {
        let mut inputs = self.rule.start();
        // Each message's place holds the variable's input for a moment.
        for (&column, message) in row.iter().zip(messages.iter_mut()) {
            *message = self.posteriors[column as usize].saturating_sub(*message & self.started);
            inputs.add(*message);
        }
        let answers = self.rule.answers(inputs, row.len());
        for (&column, message) in row.iter().zip(messages) {
            let posterior = answers.posterior(*message);
            self.posteriors[column as usize] = posterior;
            *message = posterior - *message;
        }
    }

    /// The same for rows of a known weight. It works on copies, which stay in registers.
    #[inline(always)]
    fn update_light<const WEIGHT: usize>(&mut self, rows: &[u32], messages: &mut [S::i8s]) {
        for (&row, messages) in rows.as_chunks::<WEIGHT>().0.iter().zip(messages.as_chunks_mut::<WEIGHT>().0)
        {
            let mut copies = *messages;
            self.update(&row, &mut copies);
            *messages = copies;
        }
    }
}

impl<S: Simd> Kernel for MinSum<S> {
    fn lanes(&self) -> usize {
        S::i8s::LEN
    }

    fn stage(&mut self, lane: usize, llrs: Soft<'_>) {
        llrs.quantise(self.level, self.rule.kind.unit(), self.rule.kind.channel_limit(), &mut self.quantised);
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
        match self.rule.kind {
            CheckRule::Offset => with_token!(self.simd, self.run(CheckRule::Offset)),
            CheckRule::Joined => with_token!(self.simd, self.run(CheckRule::Joined)),
        }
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
        llrs.iter_mut().zip(values).for_each(|(llr, &value)| *llr = f32::from(value) / self.rule.kind.unit());
    }
}
