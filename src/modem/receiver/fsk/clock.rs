//! The bursts in a window, and the symbol clock of each.
//!
//! After a filter one symbol wide, the signal is far from zero at each symbol's instant and often near it half-way
//! between. So its nearness to zero is a tone in step with the symbols. Nearness is measured against the local power:
//! between bursts a discriminator is louder than within them, and power says nothing about where the signal is.
//!
//! A Viterbi search then explains the window as stretches of noise and stretches of one clock, each with a rate
//! and a phase of its own. So a short burst is not drowned by the noise round it, and two bursts need not agree.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::algebra::add_shifted;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::math::dot;
use crate::dsp::math::{at_least, at_most, exp};
use crate::dsp::oscillator::phasor;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{moving_sums, tapered_sums};
use crate::modem::receiver::interpolator::Interpolator;

/// Samples a window of the tone, each of about eight symbols.
const STEPS: usize = 256;
/// The filter, at four samples a symbol.
const FILTER: [f32; 7] = [0.04, 0.13, 0.21, 0.24, 0.21, 0.13, 0.04];
/// The size of the tone over its noise that the search expects. Data gives that at an Es/N0 of about -1 dB.
const EXPECTED: f32 = 0.45;
/// The rates of the search, which are half a symbol a window apart and so cover ±2.2 %, and its phases.
const RATES: usize = 208;
const PHASES: usize = 8;
const LANES: usize = 16;
/// The rates of the final fit, for each symbol more or less in a window.
const FINE: usize = 4;
/// Log-odds against a new burst at any one place, and further against a rate that is neither nominal nor known.
const NEW_BURST: f32 = 7.0;
const UNUSUAL: f32 = 4.0;
/// Noise gives less evidence than this.
const SURE: f32 = 20.0;

/// A stretch of the window with one clock.
pub(super) struct Burst {
    /// Where its clock was heard.
    pub(super) core: Range<f32>,
    /// Where its clock is used. These ranges cover the window.
    extent: Range<f32>,
    pub(super) symbols_per_window: f64,
    /// The count of symbols at the window's start. A symbol is due whenever the count is whole.
    count: f64,
    /// The log-odds of the clock against noise.
    pub(super) evidence: f32,
}

impl Burst {
    pub(super) fn is_signal(&self) -> bool {
        self.evidence > SURE
    }

    /// When its symbols are due, from half a symbol after the `previous` one.
    pub(super) fn instants(&self, previous: Option<f32>) -> Vec<f32> {
        let count = |time: f32| self.count + self.symbols_per_window * f64::from(time);
        let symbols = previous.map_or(count(0.0), |time| count(time) + 0.5).ceil() as i32
            ..count(self.extent.end).ceil() as i32;
        let period = self.symbols_per_window.recip();
        symbols.map(|symbol| ((f64::from(symbol) - self.count) * period) as f32).collect()
    }
}

#[derive(Clone)]
pub(super) struct ClockFinder {
    simd: SimdLevel,
    /// The nominal rate, and the whole number nearest to it, from which rates count.
    symbols: f64,
    whole: usize,
    /// Four instants for each of those.
    grid: Vec<f32>,
    rates: Transform,
    /// The rate of the latest burst that was surely one.
    known: Option<f64>,
}

impl ClockFinder {
    pub(super) fn new(symbols: f64) -> Self {
        let whole = symbols.round() as usize;
        Self {
            simd: SimdLevel::current(),
            symbols,
            whole,
            grid: (0..4 * whole).map(|sample| sample as f32 / (4 * whole) as f32).collect(),
            rates: Transform::forward(FINE * STEPS),
            known: None,
        }
    }

    /// The bursts of a baseband signal, in order. If none stands out, the whole window is taken as one.
    pub(super) fn find(&mut self, baseband: &mut Interpolator) -> Vec<Burst> {
        let tone = self.tone(baseband);
        let costs = std::array::from_fn(|index| NEW_BURST - self.prior(search_rate(index), 0.5));
        let mut stretches = vectorised!(self.simd, stretches(&tone, &costs));
        if stretches.is_empty() {
            stretches.push((0..STEPS, 0.0));
        }
        let mut bursts: Vec<Burst> =
            stretches.into_iter().map(|(steps, evidence)| self.fit(&tone, steps, evidence)).collect();
        // The surer of two bursts gets more of the gap between them.
        for later in 1..bursts.len() {
            let (a, b) = (&bursts[later - 1], &bursts[later]);
            let border = a.core.end + (b.core.start - a.core.end) * a.evidence / (a.evidence + b.evidence);
            (bursts[later - 1].extent.end, bursts[later].extent.start) = (border, border);
        }
        let surest = &bursts[largest(bursts.iter().map(|burst| burst.evidence)).0];
        if surest.is_signal() {
            self.known = Some(surest.symbols_per_window - self.whole as f64);
        }
        bursts
    }

    /// The tone less `whole` turns a window, with a mean power of 1.
    fn tone(&self, baseband: &mut Interpolator) -> Vec<Complex32> {
        let (mut samples, mut values) = (Vec::new(), vec![0.0; self.grid.len()]);
        baseband.read(&self.grid, 0.0, &mut samples);
        let samples: Vec<f32> = samples.iter().map(|sample| sample.re).collect();
        for (tap, gain) in FILTER.into_iter().enumerate() {
            add_shifted(&mut values, gain, &samples, tap as isize - (FILTER.len() / 2) as isize);
        }
        let border = |step: usize| 4 * ((step * self.whole + STEPS / 2) / STEPS);
        let steps: Vec<&[f32]> = (0..STEPS).map(|step| &values[border(step)..border(step + 1)]).collect();
        let mean = |step: &[f32], sum: f32| f64::from(sum) / step.len() as f64;
        let means: Vec<f64> = steps.iter().map(|step| mean(step, step.iter().sum())).collect();
        let squares: Vec<f64> = steps.iter().map(|step| mean(step, dot(step, step))).collect();
        let floor = 1e-6 * squares.iter().sum::<f64>() / STEPS as f64 + 1e-30;

        let near = moving_sums(&means, 3).into_iter().zip(moving_sums(&squares, 3));
        let weights: Vec<f64> =
            near.map(|(sum, squares)| ((squares - sum * sum / 7.0).max(0.0) + 1e4 * floor).recip()).collect();
        let weighted: Vec<f64> = weights.iter().zip(&means).map(|(weight, mean)| weight * mean).collect();
        let dc: Vec<f64> = tapered_sums(&weighted, 12)
            .iter()
            .zip(tapered_sums(&weights, 12))
            .map(|(sum, total)| sum / total)
            .collect();
        let powers: Vec<f64> =
            (0..STEPS).map(|step| squares[step] + dc[step] * (dc[step] - 2.0 * means[step])).collect();

        let sum = |((step, dc), power): ((&[f32], f64), f64)| -> Complex32 {
            let sharpness = (1.3 / (power.max(0.0) / 7.0 + floor)) as f32;
            let nearness = |value: f32| exp(-at_most(sharpness * (value - dc as f32).powi(2), 30.0));
            let symbols = step.as_chunks::<4>().0.iter().map(|quarters| quarters.map(nearness));
            symbols.map(|[on, after, between, before]| Complex32::new(between - on, after - before)).sum()
        };
        let tone: Vec<Complex32> = steps.into_iter().zip(dc).zip(moving_sums(&powers, 3)).map(sum).collect();
        let size = (tone.iter().map(Complex32::norm_sqr).sum::<f32>() / STEPS as f32).sqrt().max(0.5);
        tone.into_iter().map(|value| value / size).collect()
    }

    /// The log-odds of a rate before the window is seen, if rates closer than `blur` cannot be told apart.
    fn prior(&self, rate: f64, blur: f64) -> f32 {
        let near = |centre: f64, spread: f64| -0.5 * ((rate - centre) / spread.max(blur)).powi(2) as f32;
        let nominal = near(self.symbols - self.whole as f64, 2e-4 * self.symbols);
        self.known.map_or(nominal, |known| (nominal - 1.0).max(near(known, 0.15))).max(-UNUSUAL)
    }

    fn fit(&mut self, tone: &[Complex32], steps: Range<usize>, evidence: f32) -> Burst {
        self.rates.run_padded(&tone[steps.clone()]);
        let (reach, noise) = ((RATES * FINE / 4) as isize, steps.len() as f32);
        let odds = |bin: isize| {
            wrapped(self.rates.values(), bin).norm_sqr() / noise + self.prior(bin as f64 / FINE as f64, 0.0)
        };
        let bin = largest((-reach..=reach).map(odds)).0 as isize - reach;
        let rate = (bin as f64 + peak_offset(odds(bin - 1), odds(bin), odds(bin + 1))) / FINE as f64;

        let time = |step: usize| (step as f64 + 0.5) / STEPS as f64 - 0.125 / self.symbols;
        let sum: Complex32 = steps.clone().map(|step| tone[step] * phasor(-rate * time(step))).sum();
        Burst {
            core: steps.start as f32 / STEPS as f32..steps.end as f32 / STEPS as f32,
            extent: 0.0..1.0,
            symbols_per_window: self.whole as f64 + rate,
            count: Complex64::new(sum.re.into(), sum.im.into()).arg() / std::f64::consts::TAU,
            evidence,
        }
    }
}

fn search_rate(index: usize) -> f64 {
    (index as f64 - (RATES / 2) as f64) / 2.0
}

/// The stretches of the likeliest explanation that have a clock, each with its log-odds against noise.
#[inline(always)]
fn stretches(tone: &[Complex32], costs: &[f32; RATES]) -> Vec<(Range<usize>, f32)> {
    let turn: [Complex32; RATES] = std::array::from_fn(|index| phasor(-search_rate(index) / STEPS as f64));
    let angles: [Complex32; PHASES] = std::array::from_fn(|phase| phasor(phase as f64 / PHASES as f64));
    let (gain, toll) = (2.0 * EXPECTED, EXPECTED * EXPECTED);
    let (mut rotations, mut re, mut im) = ([Complex32::from(gain); RATES], [0.0; RATES], [0.0; RATES]);
    // For each clock, the best score of an explanation that ends in it, and the step at which it began.
    let (mut scores, mut starts) = ([[f32::MIN; RATES]; PHASES], [[0f32; RATES]; PHASES]);
    // The best score of all before each step, and where a clock that has just ended began.
    let mut best: Vec<(f32, Option<usize>)> = vec![(0.0, None)];
    for (step, value) in tone.iter().enumerate() {
        for rate in 0..RATES {
            let steady = value * rotations[rate];
            (re[rate], im[rate], rotations[rate]) = (steady.re, steady.im, rotations[rate] * turn[rate]);
        }
        let (before, mut tops, mut top_starts) = (best[step].0, [f32::MIN; LANES], [0f32; LANES]);
        for ((scores, starts), angle) in scores.iter_mut().zip(&mut starts).zip(angles) {
            for first in (0..RATES).step_by(LANES) {
                for (lane, rate) in (first..first + LANES).enumerate() {
                    let fresh = before - costs[rate];
                    let start = if fresh > scores[rate] { step as f32 } else { starts[rate] };
                    let score =
                        at_least(fresh, scores[rate]) + angle.re * re[rate] + angle.im * im[rate] - toll;
                    top_starts[lane] = if score > tops[lane] { start } else { top_starts[lane] };
                    (scores[rate], starts[rate], tops[lane]) = (score, start, at_least(score, tops[lane]));
                }
            }
        }
        let (lane, top) = largest(tops);
        best.push(if top > before { (top, Some(top_starts[lane] as usize)) } else { (before, None) });
    }

    let (mut found, mut end) = (Vec::new(), tone.len());
    while end > 0 {
        let (score, start) = best[end];
        found.extend(start.map(|start| (start..end, score - best[start].0 + NEW_BURST)));
        end = start.unwrap_or(end - 1);
    }
    found.reverse();
    found
}
