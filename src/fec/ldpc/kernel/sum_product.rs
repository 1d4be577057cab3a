//! Sum-product on likelihood ratios e^-LLR, so that an iteration needs no exponential and no logarithm.
//!
//! A variable multiplies its ratios. For a check, an input with the ratio x has the *doubt*
//! d = 1 - tanh(|LLR|/2) = 2 min(x, 1) / (x + 1), and two inputs together have d + (1 - d) d'. The answer is
//! D / (2 - D), or its inverse, for the doubt D of the other inputs. That equals the tanh rule, but takes no
//! difference of near-equal numbers, and so stays accurate for strong inputs.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::{Graph, Intake, Kernel};
use crate::dsp::math::{at_least, at_most, exp, ln};
use crate::dsp::simd::with_token;
use crate::fec::Soft;

/// The doubt of an input at the [clip](super::CLIP): 2 e^-30.
const LEAST_DOUBT: f32 = 1.871_524_6e-13;
/// The largest posterior ratio, e^57. With a message taken out, it still fits a float.
const MOST_RATIO: f32 = 5.685_72e24;
/// The range of the channel's LLRs. The ratio of a smaller one would round to 1 and lose its sign.
const WEAKEST: f32 = 1e-5;
const STRONGEST: f32 = 80.0;
/// A double holds the product of so many messages and a ratio up to `MOST_PRODUCT`.
const MESSAGES_AT_ONCE: usize = 16;
const MOST_PRODUCT: f64 = 1e90;

/// What the second pass over a row needs of one input.
#[derive(Clone, Copy)]
struct Input<S: Simd> {
    doubt: S::f32s,
    /// Of all the inputs before it.
    doubt_before: S::f32s,
    is_one: S::mask32s,
}

pub(super) struct SumProduct<S: Simd> {
    simd: S,
    graph: Arc<Graph>,
    is_layered: bool,
    llrs: Vec<f32>,
    intake: Intake<S::f32s>,
    /// Empty if layered.
    channel: Vec<S::f32s>,
    posteriors: Vec<S::f32s>,
    messages: Vec<S::f32s>,
    /// The lanes that have not yet run an iteration. Their messages count as 1.
    fresh: u64,
    inputs: Vec<Input<S>>,
}

#[inline(always)]
fn together<S: Simd>(a: S::f32s, b: S::f32s) -> S::f32s {
    a + (S::f32s::splat(a.token(), 1.0) - a) * b
}

#[inline(always)]
fn bounded<S: Simd>(ratio: S::f32s) -> S::f32s {
    ratio.min(MOST_RATIO).max(MOST_RATIO.recip())
}

impl<S: Simd> SumProduct<S> {
    pub(super) fn new(simd: S, graph: &Arc<Graph>, is_layered: bool) -> Self {
        let (one, columns) = (S::f32s::splat(simd, 1.0), graph.columns.len());
        let input = Input { doubt: one, doubt_before: one, is_one: S::mask32s::splat(simd, false) };
        Self {
            simd,
            graph: graph.clone(),
            is_layered,
            llrs: vec![0.0; columns.next_multiple_of(S::f32s::LEN)],
            intake: Intake::new(columns, one),
            channel: vec![one; if is_layered { 0 } else { columns }],
            posteriors: vec![one; columns],
            messages: vec![one; graph.edges],
            fresh: 0,
            inputs: vec![input; graph.heaviest_row],
        }
    }

    #[inline(always)]
    fn update_checks<const IS_LAYERED: bool>(&mut self) {
        let simd = self.simd;
        let (zero, one, two) =
            (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, 1.0), S::f32s::splat(simd, 2.0));
        let fresh = S::mask32s::from_bitmask(simd, std::mem::take(&mut self.fresh));
        let (posteriors, all_messages) = (&mut self.posteriors[..], &mut self.messages[..]);
        for (edges, row) in self.graph.rows.iter() {
            let (messages, inputs) = (&mut all_messages[edges], &mut self.inputs[..row.len()]);
            let (mut doubt_before, mut parity) = (zero, S::mask32s::splat(simd, false));
            for ((&column, message), input) in row.iter().zip(messages.iter_mut()).zip(inputs.iter_mut()) {
                let (posterior, last) = (posteriors[column as usize], fresh.select(one, *message));
                let (lesser, is_one) = (posterior.min(last), posterior.simd_gt(last));
                let doubt = ((lesser + lesser) / (posterior + last)).max(LEAST_DOUBT);
                *input = Input { doubt, doubt_before, is_one };
                (doubt_before, parity) = (together::<S>(doubt, doubt_before), parity ^ is_one);
                if IS_LAYERED {
                    *message = posterior / last;
                }
            }
            // A row of one input has no others, and is as sure as the clip allows.
            let mut doubt_after = if row.len() == 1 { zero + LEAST_DOUBT } else { zero };
            for ((&column, message), input) in row.iter().zip(messages).zip(inputs.iter()).rev() {
                let doubt = together::<S>(input.doubt_before, doubt_after);
                let (is_one, trust) = (parity ^ input.is_one, two - doubt);
                let answer = is_one.select(trust, doubt) / is_one.select(doubt, trust);
                doubt_after = together::<S>(input.doubt, doubt_after);
                if IS_LAYERED {
                    // As in min-sum, a message is kept as the change that it made.
                    let posterior = bounded::<S>(*message * answer);
                    (posteriors[column as usize], *message) = (posterior, posterior / *message);
                } else {
                    *message = answer;
                }
            }
        }
    }

    #[inline(always)]
    fn update_variables(&mut self) {
        let messages = &self.messages[..];
        let variables = self.posteriors.iter_mut().zip(&self.channel);
        for ((posterior, channel), (_, edges)) in variables.zip(self.graph.columns.iter()) {
            let (mut low, mut high) = channel.widen();
            for (index, &edge) in edges.iter().enumerate() {
                let message = messages[edge as usize].widen();
                (low, high) = (low * message.0, high * message.1);
                if (index + 1) % MESSAGES_AT_ONCE == 0 {
                    low = low.min(MOST_PRODUCT).max(MOST_PRODUCT.recip());
                    high = high.min(MOST_PRODUCT).max(MOST_PRODUCT.recip());
                }
            }
            *posterior = bounded::<S>(low.narrow(high));
        }
    }
}

impl<S: Simd> Kernel for SumProduct<S> {
    fn lanes(&self) -> usize {
        S::f32s::LEN
    }

    fn stage(&mut self, lane: usize, llrs: Soft<'_>) {
        with_token!(self.simd, {
            llrs.write_llrs(&mut self.llrs);
            for llr in &mut self.llrs[..llrs.len()] {
                let magnitude = at_least(at_most(llr.abs(), STRONGEST), WEAKEST);
                *llr = exp(if *llr == 0.0 { 0.0 } else { magnitude.copysign(-*llr) });
            }
            self.llrs[llrs.len()..].fill(1.0);
            for (vector, ratios) in self.intake.row(lane).iter_mut().zip(self.llrs.chunks_exact(S::f32s::LEN))
            {
                *vector = S::f32s::from_slice(self.simd, ratios);
            }
        });
    }

    fn admit(&mut self, lanes: u64) {
        self.fresh |= lanes;
        with_token!(self.simd, {
            let lanes = S::mask32s::from_bitmask(self.simd, lanes);
            if self.is_layered {
                self.intake.admit(lanes, [&mut self.posteriors]);
            } else {
                self.intake.admit(lanes, [&mut self.posteriors, &mut self.channel]);
            }
        });
    }

    fn iterate(&mut self) {
        with_token!(self.simd, {
            if self.is_layered {
                self.update_checks::<true>();
            } else {
                self.update_checks::<false>();
                self.update_variables();
            }
        });
    }

    fn signs(&self, signs: &mut [u64]) {
        with_token!(self.simd, {
            for (signs, posterior) in signs.iter_mut().zip(&self.posteriors) {
                *signs = posterior.simd_gt(1.0).to_bitmask();
            }
        });
    }

    fn posteriors(&self, llrs: &mut [f32]) {
        with_token!(self.simd, {
            for (llrs, ratios) in llrs.chunks_exact_mut(S::f32s::LEN).zip(&self.posteriors) {
                ratios.store_slice(llrs);
            }
            for llr in llrs {
                *llr = -ln(*llr);
            }
        });
    }
}
