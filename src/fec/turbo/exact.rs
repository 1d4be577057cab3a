//! The exact decoder: Bahl, Cocke, Jelinek and Raviv's algorithm over the whole frame.
//!
//! It works on probabilities, which gives what log-MAP gives with no logarithm in the recursions. A branch has the
//! weight γ, the product of exp(-LLR) over its outputs that are 1.
//!
//! ```text
//! α[t + 1][to]   = Σ α[t][from] γ          β[t][from] = Σ γ β[t + 1][to]
//! posterior[t]   = ln ( Σ[x = 0] α γ β / Σ[x = 1] α γ β )
//! ```

use std::sync::Arc;

use super::layout::Layout;
use super::trellis::{LABELS, OUTPUTS, STATES};
use super::{Constituent, Iterate};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Frame;

/// No LLR counts for more than this. The weights of a step then span less than a double's range.
const STRONGEST: f64 = 50.0;
/// Every state keeps this share of the probability, so that certain values that contradict each other leave a path.
const FLOOR: f64 = 1e-80;
/// A bit is sure from this posterior on. It is then wrong once in 5e8 times.
const SURE: f64 = 20.0;

type Metrics = [f64; STATES];

/// Only the state 0 is possible.
const EMPTY_REGISTER: Metrics = {
    let mut metrics = [FLOOR; STATES];
    metrics[0] = 1.0;
    metrics
};

pub(super) struct ExactDecoder {
    layout: Arc<Layout>,
    simd: SimdLevel,
    llrs: Vec<f32>,
    /// For each constituent and step, exp(-LLR) of each output.
    ratios: [Vec<[f64; OUTPUTS]>; 2],
    /// The latest extrinsic value of each data bit, as such a ratio.
    extrinsics: Vec<f64>,
    /// The latest posterior of each data bit, as such a ratio.
    posteriors: Vec<f64>,
    alphas: Vec<Metrics>,
}

impl ExactDecoder {
    pub(super) fn new(layout: &Arc<Layout>, simd: SimdLevel) -> Self {
        Self {
            layout: layout.clone(),
            simd,
            llrs: vec![0.0; layout.coded_bits()],
            ratios: [(); 2].map(|()| vec![[1.0; OUTPUTS]; layout.steps()]),
            extrinsics: vec![1.0; layout.info_bits()],
            posteriors: vec![1.0; layout.info_bits()],
            alphas: vec![EMPTY_REGISTER; layout.steps()],
        }
    }

    /// The weight of a step's input, and those of its branches without that.
    #[inline(always)]
    fn weights(&self, constituent: Constituent, step: usize) -> (f64, [f64; 2 * STATES]) {
        let [input, first, second, third] = self.ratios[constituent as usize][step];
        let prior = self.layout.data_bit(constituent, step).map_or(1.0, |bit| self.extrinsics[bit]);
        let low = [1.0, first, second, first * second];
        let mut weights = [0.0; 2 * STATES];
        for (weight, label) in weights.iter_mut().zip(LABELS) {
            *weight = low[usize::from(label >> 1) % 4] * if label >> 3 == 1 { third } else { 1.0 };
        }
        (input * prior, weights)
    }

    #[inline(always)]
    fn run_recursions(&mut self, constituent: Constituent) {
        let mut alpha = EMPTY_REGISTER;
        for step in 0..self.alphas.len() {
            self.alphas[step] = alpha;
            let (input, weights) = self.weights(constituent, step);
            let mut next = [0.0; STATES];
            for branch in 0..2 * STATES {
                let gamma = weights[branch] * if LABELS[branch] & 1 == 1 { input } else { 1.0 };
                next[branch % STATES] += alpha[branch / 2] * gamma;
            }
            alpha = normalised(next);
        }

        let most_ratio = STRONGEST.exp();
        let mut beta = EMPTY_REGISTER;
        for step in (0..self.alphas.len()).rev() {
            let (input, weights) = self.weights(constituent, step);
            let (mut earlier, mut by_input) = ([0.0; STATES], [[0.0; STATES]; 2]);
            for branch in 0..2 * STATES {
                let (bit, onward) =
                    (usize::from(LABELS[branch] & 1), weights[branch] * beta[branch % STATES]);
                by_input[bit][branch / 2] = self.alphas[step][branch / 2] * onward;
                earlier[branch / 2] += onward * if bit == 1 { input } else { 1.0 };
            }
            beta = normalised(earlier);
            if let Some(bit) = self.layout.data_bit(constituent, step) {
                let extrinsic = sum(by_input[1]) / sum(by_input[0]);
                self.extrinsics[bit] = extrinsic.clamp(most_ratio.recip(), most_ratio);
                self.posteriors[bit] = input * self.extrinsics[bit];
            }
        }
    }
}

/// Adds in a tree, which suits vectors.
#[inline(always)]
fn sum(mut metrics: Metrics) -> f64 {
    for half in [8, 4, 2, 1] {
        for state in 0..half {
            metrics[state] += metrics[state + half];
        }
    }
    metrics[0]
}

#[inline(always)]
fn normalised(mut metrics: Metrics) -> Metrics {
    let gain = sum(metrics).recip();
    metrics.iter_mut().for_each(|metric| *metric = *metric * gain + FLOOR);
    metrics
}

impl Iterate for ExactDecoder {
    fn load(&mut self, frame: &Frame<'_>) {
        frame.soft.write_llrs(&mut self.llrs);
        let ratio = |place: usize| (-f64::from(self.llrs[place]).clamp(-STRONGEST, STRONGEST)).exp();
        for (constituent, ratios) in [Constituent::A, Constituent::B].into_iter().zip(&mut self.ratios) {
            for (step, ratios) in ratios.iter_mut().enumerate() {
                *ratios = std::array::from_fn(|output| {
                    self.layout.place(constituent, step, output).map_or(1.0, ratio)
                });
            }
        }
        self.extrinsics.fill(1.0);
    }

    fn run(&mut self, constituent: Constituent) -> bool {
        vectorised!(self.simd, self.run_recursions(constituent));
        let doubtful = (-SURE).exp()..SURE.exp();
        !self.posteriors.iter().any(|ratio| doubtful.contains(ratio))
    }

    fn deliver(&self, _: Constituent, frame: &mut Frame<'_>) {
        frame.bits.iter_mut().zip(&self.posteriors).for_each(|(bit, &ratio)| *bit = u8::from(ratio > 1.0));
        frame.posteriors.iter_mut().zip(&self.posteriors).for_each(|(llr, ratio)| *llr = -ratio.ln() as f32);
    }
}
