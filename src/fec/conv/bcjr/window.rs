//! The BCJR algorithm over a run of steps: forward through all that are decided, and back from some way beyond them.

use super::recursion::Recursion;
use super::round::PairWeights;
use crate::dsp::simd::{Aligned, SimdLevel};
use crate::fec::conv::ConvCode;
use crate::fec::{Soft, StreamCode, hard_bits};

/// A recursion that starts from no knowledge is trusted after this many rounds, divided by 1 - rate. That is over
/// twice the depth of Moision's "A Truncation Depth Rule of Thumb for Convolutional Codes".
const SETTLING_ROUNDS: usize = 6;
const MOST_SETTLING_ROUNDS: usize = 64;
/// True LLRs all but never shrink the best path's weight by this factor, e^-35, in a round and for each pair of outputs.
const IMPLAUSIBLE_GROWTH: f64 = 6.3e-16;
/// The typical magnitude to which overconfident values are scaled down.
const PLAUSIBLE_LLR: f32 = 4.0;

pub(super) struct Window {
    recursion: Recursion,
    simd: SimdLevel,
    rate: f64,
    settling_steps: usize,
    branches: Vec<PairWeights>,
    /// α at the start of the next window.
    alpha: Aligned<f32>,
    beta: Aligned<f32>,
    /// α at the start of this window, and after each of its rounds.
    kept: Aligned<f32>,
    /// The factor that normalising took out of α in each of those rounds.
    growths: Vec<f64>,
}

impl Window {
    /// It decides at most `most_rounds` at once.
    pub(super) fn new(code: &ConvCode, most_rounds: usize, simd: SimdLevel) -> Self {
        let recursion = Recursion::new(&code.generators, simd);
        let (states, round, period) = (recursion.states(), recursion.round_steps(), code.period());
        let settling_rounds = (SETTLING_ROUNDS * period.coded_bits)
            .checked_div(period.coded_bits - period.info_bits)
            .map_or(MOST_SETTLING_ROUNDS, |rounds| rounds.min(MOST_SETTLING_ROUNDS));
        Self {
            recursion,
            simd,
            rate: period.info_bits as f64 / period.coded_bits as f64,
            settling_steps: settling_rounds * round,
            branches: Vec::new(),
            alpha: Aligned::zeros(states),
            beta: Aligned::zeros(states),
            kept: Aligned::zeros((most_rounds + 1) * states),
            growths: Vec::with_capacity(most_rounds),
        }
    }

    pub(super) fn round_steps(&self) -> usize {
        self.recursion.round_steps()
    }

    /// The steps, in whole rounds, after which a recursion has forgotten how it started.
    pub(super) fn settling_steps(&self) -> usize {
        self.settling_steps
    }

    /// The steps beyond a window at which its backward recursion starts. They cost little, so they are twice enough.
    pub(super) fn lookahead(&self) -> usize {
        2 * self.settling_steps
    }

    /// Starts paths in the states that are `allowed`. Bit i of a state is the input of step i of the round before.
    pub(super) fn start(&mut self, allowed: impl Fn(usize) -> bool) {
        Recursion::start(&mut self.alpha, allowed);
    }

    /// Writes the posteriors of the first steps of `llrs`, which has a finite value for every output of every step.
    /// Paths end in the states that `may_end`. Unless they are all the steps, those decided must be whole rounds.
    pub(super) fn decode(&mut self, llrs: &[f32], may_end: impl Fn(usize) -> bool, posteriors: &mut [f32]) {
        self.weigh(llrs, posteriors.len());
        self.backward(may_end, posteriors);
    }

    /// Makes the branch weights, and runs [forward](Self::forward) through the first `steps`.
    ///
    /// Values far larger than true LLRs would exhaust the range of the weights. They give themselves away by
    /// contradicting every path, and are then scaled down.
    pub(super) fn weigh(&mut self, llrs: &[f32], steps: usize) {
        self.recursion.weigh(llrs, hard_bits::gain(llrs, self.rate), &mut self.branches);
        self.forward(steps);
        let least = IMPLAUSIBLE_GROWTH.powi(self.recursion.pairs() as i32);
        if self.growths.iter().all(|&growth| growth > least) {
            return;
        }
        if let Some(typical) =
            Soft::F32(llrs).typical_magnitude(self.simd).filter(|&typical| typical > PLAUSIBLE_LLR)
        {
            self.recursion.weigh(llrs, PLAUSIBLE_LLR / typical, &mut self.branches);
            self.alpha.copy_from_slice(&self.kept[..self.recursion.states()]);
            self.forward(steps);
        }
    }

    /// Takes α through the first `steps` of those weighed.
    pub(super) fn forward(&mut self, steps: usize) {
        let (first, later) = self.kept.split_at_mut(self.recursion.states());
        first.copy_from_slice(&self.alpha);
        self.growths.clear();
        let branches = &self.branches[..steps * self.recursion.pairs()];
        self.recursion.forward(branches, &mut self.alpha, later, &mut self.growths);
    }

    /// The logarithm of the probability of the paths that α has followed to some states, up to a constant.
    pub(super) fn likelihood(&self, is_counted: impl Fn(usize) -> bool) -> f32 {
        let counted = self.alpha.iter().enumerate().filter(|&(state, _)| is_counted(state));
        let weight: f32 = counted.map(|(_, weight)| weight).sum();
        (f64::from(weight).ln() + self.growths.iter().map(|growth| growth.ln()).sum::<f64>()) as f32
    }

    /// Takes β back through all the steps weighed, and writes the posteriors of those that α has been through.
    pub(super) fn backward(&mut self, may_end: impl Fn(usize) -> bool, posteriors: &mut [f32]) {
        Recursion::start(&mut self.beta, may_end);
        self.recursion.backward(
            &self.branches,
            &mut self.beta,
            &self.kept[self.recursion.states()..],
            posteriors,
        );
    }
}
