//! The timing tone of FSK: a complex signal that turns once a symbol.
//!
//! After a filter one symbol wide, the baseband x is far from zero at each symbol's instant and often near it half-way
//! between. So its nearness to zero has a spectral line at the symbol rate:
//!
//! ```text
//! u[n] = exp(-SHARPNESS × (x[n] - DC)² / local power)
//! tone = -Σ u[n] exp(-2πj n / 4)        at four samples a symbol, summed over each step
//! ```
//!
//! This is the Oerder and Meyr estimator with a bounded nonlinearity in place of the square. The square would not do:
//! between bursts a discriminator is louder than within them, so power says nothing about where the signal is.

use num_complex::Complex32;

use super::tuning::tone::*;
use crate::dsp::math::{at_most, dot, exp};
use crate::dsp::smoothing::{moving_sums, tapered_sums};
use crate::modem::receiver::algebra::add_shifted;
use crate::modem::receiver::interpolator::Interpolator;
use crate::modem::receiver::numeric::TINY;

/// Steps a window of the tone, each of about eight symbols.
pub(super) const STEPS: usize = 256;
/// The samples that are read in each symbol.
const SAMPLES_PER_SYMBOL: usize = 4;
/// The mean time of a step's samples is this many symbols before the step's middle, since they lie at 0, ¼, ½ and ¾.
pub(super) const SAMPLING_LEAD: f64 = 0.125;
/// The steps over which the local power is averaged.
const POWER_STEPS: f64 = (2 * POWER_REACH + 1) as f64;
/// The greatest exponent of the nearness, which is as good as zero by then. It keeps [`exp`] within its range.
const MAX_EXPONENT: f32 = 30.0;

#[derive(Clone)]
pub(super) struct ToneDetector {
    /// The whole number of symbols that the window is divided into. The tone lacks so many turns a window.
    symbols: usize,
    /// The instants at which the baseband is read.
    grid: Vec<f32>,
}

impl ToneDetector {
    pub(super) fn new(symbols: usize) -> Self {
        let samples = SAMPLES_PER_SYMBOL * symbols;
        Self { symbols, grid: (0..samples).map(|sample| sample as f32 / samples as f32).collect() }
    }

    /// The tone at each step, with a mean power of 1.
    pub(super) fn run(&self, baseband: &mut Interpolator) -> Vec<Complex32> {
        let filtered = self.filtered(baseband);
        // Each step holds whole symbols.
        let start_of = |step: usize| SAMPLES_PER_SYMBOL * ((step * self.symbols + STEPS / 2) / STEPS);
        let steps: Vec<&[f32]> =
            (0..STEPS).map(|step| &filtered[start_of(step)..start_of(step + 1)]).collect();

        let mean = |step: &[f32], sum: f32| f64::from(sum) / step.len() as f64;
        let means: Vec<f64> = steps.iter().map(|step| mean(step, step.iter().sum())).collect();
        let mean_squares: Vec<f64> = steps.iter().map(|step| mean(step, dot(step, step))).collect();
        let power_floor = POWER_FLOOR * mean_squares.iter().sum::<f64>() / STEPS as f64 + TINY;
        let dc = local_dc(&means, &mean_squares, power_floor);
        // The mean of (x - DC)² in each step.
        let powers: Vec<f64> =
            (0..STEPS).map(|step| mean_squares[step] + dc[step] * (dc[step] - 2.0 * means[step])).collect();
        let power_sums = moving_sums(&powers, POWER_REACH);

        let tone_at = |step: usize| {
            let local_power = power_sums[step].max(0.0) / POWER_STEPS + power_floor;
            tone_of_step(steps[step], dc[step] as f32, (SHARPNESS / local_power) as f32)
        };
        let tone: Vec<Complex32> = (0..STEPS).map(tone_at).collect();
        let rms = (tone.iter().map(Complex32::norm_sqr).sum::<f32>() / STEPS as f32).sqrt().max(MIN_RMS);
        tone.into_iter().map(|value| value / rms).collect()
    }

    /// The baseband on the grid, after the filter.
    fn filtered(&self, baseband: &mut Interpolator) -> Vec<f32> {
        let mut samples = Vec::new();
        baseband.read(&self.grid, 0.0, &mut samples);
        let samples: Vec<f32> = samples.iter().map(|sample| sample.re).collect();
        let mut filtered = vec![0.0; samples.len()];
        for (tap, gain) in FILTER.into_iter().enumerate() {
            add_shifted(&mut filtered, gain, &samples, tap as isize - (FILTER.len() / 2) as isize);
        }
        filtered
    }
}

/// The DC at each step: a moving average of the steps' means, weighted by the inverse of their local variance so that
/// the loud noise between bursts counts for little.
fn local_dc(means: &[f64], mean_squares: &[f64], power_floor: f64) -> Vec<f64> {
    let weight = |(sum, sum_of_squares): (f64, f64)| {
        let scatter = (sum_of_squares - sum * sum / POWER_STEPS).max(0.0);
        (scatter + DC_VARIANCE_FLOOR * power_floor).recip()
    };
    let sums = moving_sums(means, POWER_REACH).into_iter().zip(moving_sums(mean_squares, POWER_REACH));
    let weights: Vec<f64> = sums.map(weight).collect();
    let weighted: Vec<f64> = weights.iter().zip(means).map(|(weight, mean)| weight * mean).collect();
    let totals = tapered_sums(&weights, DC_REACH);
    tapered_sums(&weighted, DC_REACH).iter().zip(totals).map(|(sum, total)| sum / total).collect()
}

/// The tone of one step, where `sharpness` is already divided by the local power.
#[inline]
fn tone_of_step(samples: &[f32], dc: f32, sharpness: f32) -> Complex32 {
    let nearness = |sample: f32| exp(-at_most(sharpness * (sample - dc).powi(2), MAX_EXPONENT));
    let symbols = samples.as_chunks::<SAMPLES_PER_SYMBOL>().0.iter().map(|symbol| symbol.map(nearness));
    symbols.map(|[on, after, between, before]| Complex32::new(between - on, after - before)).sum()
}
