//! From the samples of one burst to its LLRs, with nothing known of its pulse.
//!
//! Transmitters shape their pulses as they like, and an FM receiver adds a filter, DC and coloured noise. So the
//! detector takes turns at deciding the symbols softly and fitting a model to them. It starts with a filter one
//! symbol wide, and goes on with the one that is matched to the fitted pulse h in the fitted noise R, which is R⁻¹h.
//!
//! The filter's output is z[k] = Σ g[m] a[k + m] + noise of variance v. The log-likelihood of the symbols a = ±1 is
//! then (g[0] / v) (Σ a[k] z[k] - Σ g[m] a[k] a[k + m]) over m > 0 (Ungerboeck, "Adaptive Maximum-Likelihood
//! Receiver for Carrier-Modulated Data-Transmission Systems"). A forward and a backward pass settle the terms with
//! m = 1. Those with m = 2 are small, and are taken from the previous turn.

use std::ops::Range;

use super::algebra::{add_shifted, correlation, products, solve_toeplitz};
use crate::dsp::math::dot;
use crate::dsp::math::{at_least, at_most, exp, ln};
use crate::dsp::smoothing::tapered_sums;
use crate::modem::receiver::window::GROUP;

/// Samples a symbol. The first comes half a symbol before the symbol's instant.
pub(super) const PHASES: usize = 4;
/// The symbols that a sample depends on, with its own in the middle.
const SPAN: usize = 5;
const OWN: usize = SPAN / 2;
/// The filter's length in samples.
const TAPS: usize = 13;
const FIRST_FILTER: [f32; TAPS] = [0.0, 0.0, 0.0, 0.0, 0.1, 0.25, 0.3, 0.25, 0.1, 0.0, 0.0, 0.0, 0.0];
/// Half the groups on each side over which the DC and the noise are averaged.
const DC_REACH: usize = 6;
const NOISE_REACH: usize = 5;
/// A group with this many times the noise of its surroundings is judged by its own.
const NOISE_BURST: f32 = 2.5;
/// The weight of symbols outside the burst's core, which may be noise.
const OUTSIDE: f32 = 0.01;
/// Noise of this part of the measured power is assumed to be white, which keeps the filter short.
const WHITE: f32 = 0.15;

pub(super) struct Detected {
    /// The noise at the filter's output, for symbols of ±1.
    pub(super) variances: Vec<f32>,
    pub(super) llrs: Vec<f32>,
}

/// Detects the symbols whose samples are given, of which those in `core` surely belong to the burst.
pub(super) fn equalise(mut phases: [Vec<f32>; PHASES], core: Range<usize>) -> Detected {
    let count = phases[0].len();
    let trust: Vec<f32> = (0..count).map(|k| if core.contains(&k) { 1.0 } else { OUTSIDE }).collect();
    let mut values = filtered(&phases, FIRST_FILTER);
    let mut dc = local_means(&values, &trust, DC_REACH);
    let soft = values.iter().zip(&dc).map(|(value, dc)| 0.9f32.copysign(value - dc)).collect();
    let mut model =
        Model { soft, weights: trust.clone(), trust, amplitude: 0.0, variances: vec![], llrs: vec![] };
    model.refine(&values, &mut dc);
    model.refine(&values, &mut dc);

    phases.iter_mut().for_each(|samples| add_shifted(samples, -1.0, &dc, 0));
    dc.fill(0.0);
    values = filtered(&phases, model.matched_filter(&phases));
    model.refine(&values, &mut dc);
    model.refine(&values, &mut dc);

    let gain = at_least(model.amplitude, 1e-9).recip();
    Detected {
        variances: model.variances.iter().map(|variance| gain * gain * variance).collect(),
        llrs: model.llrs,
    }
}

struct Model {
    /// Each symbol's expected value.
    soft: Vec<f32>,
    /// How sure it is that each symbol belongs to the burst, and that divided by its noise.
    trust: Vec<f32>,
    weights: Vec<f32>,
    amplitude: f32,
    variances: Vec<f32>,
    llrs: Vec<f32>,
}

impl Model {
    /// Fits the model to the filter's output, and decides the symbols anew.
    fn refine(&mut self, values: &[f32], dc: &mut Vec<f32>) {
        let mut centred = values.to_vec();
        add_shifted(&mut centred, -1.0, dc, 0);
        let [response] = self.responses([&centred]);
        let mut residual = self.residual(values, response);
        *dc = local_means(&residual, &self.weights, DC_REACH);
        add_shifted(&mut residual, -1.0, dc, 0);
        self.amplitude = at_least(response[OWN], 0.0);
        self.measure_noise(&residual);

        centred.copy_from_slice(values);
        add_shifted(&mut centred, -1.0, dc, 0);
        let interference = |m: usize| (response[OWN - m] + response[OWN + m]) / 2.0;
        add_shifted(&mut centred, -interference(2), &self.soft, -2);
        add_shifted(&mut centred, -interference(2), &self.soft, 2);
        let gains: Vec<f32> = self.variances.iter().map(|variance| 2.0 * self.amplitude / variance).collect();
        self.llrs = chain(&products(&centred, &gains), &gains, interference(1));
        for (soft, &llr) in self.soft.iter_mut().zip(&self.llrs) {
            *soft = 1.0 - 2.0 / (1.0 + exp(at_most(at_least(llr, -30.0), 30.0)));
        }
    }

    /// What each of the symbols round a sample adds to it, by least squares.
    fn responses<const N: usize>(&self, samples: [&[f32]; N]) -> [[f32; SPAN]; N] {
        let roots: Vec<f32> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        let (weighted, total) = (products(&self.soft, &roots), dot(&roots, &roots));
        let lags = std::array::from_fn(|lag| {
            if lag == 0 { total } else { correlation(&weighted, &weighted, lag as isize) }
        });
        // A preamble cannot tell a symbol from its neighbours. This leaves it all to the symbol itself.
        let ridge = std::array::from_fn(|m| if m == OWN { 0.0 } else { 0.02 * total });
        samples.map(|samples| {
            let samples = products(samples, &roots);
            solve_toeplitz(lags, ridge, std::array::from_fn(|m| correlation(&samples, &weighted, shift(m))))
        })
    }

    fn residual(&self, samples: &[f32], response: [f32; SPAN]) -> Vec<f32> {
        let mut residual = samples.to_vec();
        for (m, gain) in response.into_iter().enumerate() {
            add_shifted(&mut residual, -gain, &self.soft, shift(m));
        }
        residual
    }

    /// The noise is a geometric mean, so that the roar after a burst does not spread into its last symbols.
    fn measure_noise(&mut self, residual: &[f32]) {
        /// The mean of a group's power over its geometric mean, for Gaussian noise.
        const BIAS: f32 = 1.065;
        let power = self.amplitude * self.amplitude;
        let own = residual.chunks(GROUP).zip(self.soft.chunks(GROUP)).map(|(residual, soft)| {
            (dot(residual, residual) - power * dot(soft, soft)) / soft.len() as f32 + 1.001 * power + 1e-18
        });
        let own: Vec<f32> = own.collect();
        let logs: Vec<f32> = own.iter().flat_map(|&own| [ln(own); GROUP]).take(residual.len()).collect();
        self.variances = local_means(&logs, &self.trust, NOISE_REACH);
        for (variances, own) in self.variances.chunks_mut(GROUP).zip(own) {
            let usual = BIAS * exp(variances[0]);
            variances.fill(if own > NOISE_BURST * usual { own } else { usual });
        }
        let least = self.variances.iter().copied().fold(f32::MAX, at_most);
        self.weights = self
            .trust
            .iter()
            .zip(&self.variances)
            .map(|(trust, variance)| trust * least / variance)
            .collect();
    }

    fn matched_filter(&self, phases: &[Vec<f32>; PHASES]) -> [f32; TAPS] {
        let responses = self.responses(phases.each_ref().map(Vec::as_slice));
        let pulse: [f32; TAPS] = std::array::from_fn(|tap| {
            let (symbol, phase) = place(tap);
            responses[phase][(OWN as isize - symbol) as usize]
        });
        let roots: Vec<f32> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        let noise: [Vec<f32>; PHASES] =
            std::array::from_fn(|phase| products(&self.residual(&phases[phase], responses[phase]), &roots));
        // Doubt about the symbols hides a part of the noise, which has the shape of the pulse.
        let doubt = dot(&roots, &roots) - dot(&self.weights, &products(&self.soft, &self.soft));
        let lags: [f32; TAPS] = std::array::from_fn(|lag| {
            let pair = |phase: usize| {
                correlation(&noise[phase], &noise[(phase + lag) % PHASES], ((phase + lag) / PHASES) as isize)
            };
            (0..PHASES).map(pair).sum::<f32>() + doubt * dot(&pulse, &pulse[lag..])
        });
        let filter = solve_toeplitz(lags, [WHITE * lags[0]; TAPS], pulse);
        let size: f32 = filter.iter().map(|tap| tap.abs()).sum();
        if size.is_normal() { filter.map(|tap| tap / size) } else { FIRST_FILTER }
    }
}

/// Which symbol entry `m` of a response stands for, counted from the sample's own.
fn shift(m: usize) -> isize {
    m as isize - OWN as isize
}

/// The symbol, counted from the one that is wanted, and the phase of the sample under a tap.
fn place(tap: usize) -> (isize, usize) {
    let sample = tap as isize - (TAPS / 2) as isize + (PHASES / 2) as isize;
    (sample.div_euclid(PHASES as isize), sample.rem_euclid(PHASES as isize) as usize)
}

fn filtered(phases: &[Vec<f32>; PHASES], filter: [f32; TAPS]) -> Vec<f32> {
    let mut values = vec![0.0; phases[0].len()];
    for (tap, gain) in filter.into_iter().enumerate() {
        let (symbol, phase) = place(tap);
        add_shifted(&mut values, gain, &phases[phase], symbol);
    }
    values
}

/// For each value, the weighted mean of the groups round its own.
fn local_means(values: &[f32], weights: &[f32], reach: usize) -> Vec<f32> {
    let groups = values.chunks(GROUP).zip(weights.chunks(GROUP));
    let (sums, totals): (Vec<f64>, Vec<f64>) = groups
        .map(|(values, weights)| (f64::from(dot(values, weights)), f64::from(weights.iter().sum::<f32>())))
        .unzip();
    let mut means = vec![0.0; values.len()];
    for (means, (sum, total)) in
        means.chunks_mut(GROUP).zip(tapered_sums(&sums, reach).into_iter().zip(tapered_sums(&totals, reach)))
    {
        means.fill((sum / total.max(1e-9)) as f32);
    }
    means
}

/// The LLRs of a chain of symbols that have LLRs of their own, and interfere with their neighbours.
fn chain(own: &[f32], gains: &[f32], interference: f32) -> Vec<f32> {
    let pull = |llr: f32, gain: f32| {
        let most = gain * interference.abs();
        at_most(at_least(llr * -interference.signum(), -most), most)
    };
    let (mut llrs, mut forward, mut backward) = (own.to_vec(), 0.0, 0.0);
    for (early, late) in (0..own.len()).zip((0..own.len()).rev()) {
        llrs[early] += forward;
        llrs[late] += backward;
        (forward, backward) =
            (pull(own[early] + forward, gains[early]), pull(own[late] + backward, gains[late]));
    }
    llrs
}
