//! The timing tone of FSK: a complex signal that turns once a symbol.
//!
//! Two things show where the borders between symbols are, after a filter one symbol wide:
//!
//! - The baseband x is often near its DC there, and far from it at each symbol's instant. This is the clearer sign in
//!   noise, but it needs balanced data to find the DC.
//! - Its change over one symbol, x(t + ½) - x(t - ½), is greatest there. This owes nothing to the DC.
//!
//! For each of those signals v, its nearness to zero has a spectral line at the symbol rate:
//!
//! ```text
//! u[n] = exp(-sharpness × v[n]² / local power)
//! tone = ± Σ u[n] exp(-2πj n / 4)        at four samples a symbol, summed over each step
//! ```
//!
//! This is the Oerder and Meyr estimator with a bounded nonlinearity in place of the square. The square would not do:
//! between bursts a discriminator is louder than within them, so power says nothing about where the signal is.

use std::ops::Range;

use num_complex::Complex32;

use super::tuning::tone::*;
use crate::dsp::math::{at_most, dot, exp};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{moving_sums, tapered_means};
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

/// A window's timing tone.
#[derive(Clone)]
pub(super) struct Tone {
    /// Its value at each step, with a mean power of 1.
    pub(super) values: Vec<Complex32>,
    /// The tone of the squared slope, which has less noise of its own but suits only a strong signal. It has the same
    /// phase and mean power.
    pub(super) of_slopes: Vec<Complex32>,
    /// The power of the baseband's changes in each step.
    pub(super) powers: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct ToneDetector {
    simd: SimdLevel,
    /// The whole number of symbols that the window is divided into. The tone lacks so many turns a window.
    symbols: usize,
    /// The instants at which the baseband is read.
    grid: Vec<f32>,
}

impl ToneDetector {
    pub(super) fn new(symbols: usize) -> Self {
        let samples = SAMPLES_PER_SYMBOL * symbols;
        Self {
            simd: SimdLevel::current(),
            symbols,
            grid: (0..samples).map(|sample| sample as f32 / samples as f32).collect(),
        }
    }

    pub(super) fn run(&self, baseband: &mut Interpolator) -> Tone {
        let mut centred = self.filtered(baseband);
        let mut changes = vec![0.0; centred.len()];
        add_shifted(&mut changes, 1.0, &centred, SAMPLES_PER_SYMBOL as isize / 2);
        add_shifted(&mut changes, -1.0, &centred, -(SAMPLES_PER_SYMBOL as isize) / 2);
        let of_slopes = self.tone_of_slopes(&centred);
        self.remove_dc(&mut centred);

        let powers = self.powers(&changes);
        let of_changes = self.tone_of(&changes, &powers, CHANGE_SHARPNESS);
        let level_powers = self.powers(&centred);
        let of_level = self.tone_of(&centred, &level_powers, LEVEL_SHARPNESS);
        let balances = self.balances(&centred, &level_powers);
        let tone = (0..STEPS).map(|step| of_changes[step] - of_level[step] * balances[step]).collect();
        Tone { values: normalised(tone, MIN_RMS), of_slopes, powers }
    }

    /// The samples of a step, which holds whole symbols.
    fn samples_of(&self, step: usize) -> Range<usize> {
        let start_of = |step: usize| SAMPLES_PER_SYMBOL * ((step * self.symbols + STEPS / 2) / STEPS);
        start_of(step)..start_of(step + 1)
    }

    /// The mean of something over each step, given its sum.
    fn means(&self, samples: &[f32], sum: impl Fn(&[f32]) -> f32) -> Vec<f64> {
        let steps = (0..STEPS).map(|step| &samples[self.samples_of(step)]);
        steps.map(|step| f64::from(sum(step)) / step.len() as f64).collect()
    }

    fn powers(&self, samples: &[f32]) -> Vec<f64> {
        self.means(samples, |step| dot(step, step))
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

    /// Subtracts a moving average of the steps' means. They are weighted by the inverse of their local variance, so that the
    /// loud noise between bursts counts for little.
    fn remove_dc(&self, samples: &mut [f32]) {
        let means = self.means(samples, |step| step.iter().sum());
        let mean_squares = self.powers(samples);
        let least_scatter = DC_VARIANCE_FLOOR * power_floor(&mean_squares);
        let weight = |(sum, sum_of_squares): (f64, f64)| {
            let scatter = (sum_of_squares - sum * sum / POWER_STEPS).max(0.0);
            (scatter + least_scatter).recip()
        };
        let sums = moving_sums(&means, POWER_REACH).into_iter().zip(moving_sums(&mean_squares, POWER_REACH));
        let weights: Vec<f64> = sums.map(weight).collect();
        let weighted: Vec<f64> = weights.iter().zip(means).map(|(weight, mean)| weight * mean).collect();
        for (step, dc) in tapered_means(&weighted, &weights, DC_REACH).into_iter().enumerate() {
            samples[self.samples_of(step)].iter_mut().for_each(|sample| *sample -= dc as f32);
        }
    }

    /// How far the DC can be trusted at each step, from 1 down to 0. Unbalanced data is skewed: NRZI flags by 2.3.
    fn balances(&self, centred: &[f32], powers: &[f64]) -> Vec<f32> {
        let cubes = self.means(centred, |step| step.iter().map(|value| value.powi(3)).sum());
        let [cubes, powers] = [&cubes, powers].map(|means| tapered_means(means, &[1.0; STEPS], POWER_REACH));
        let balance = |(cube, power): (&f64, f64)| {
            (1.0 - cube * cube / (power.powi(3) + TINY * TINY) / MAX_SKEW.powi(2)).max(0.0) as f32
        };
        cubes.iter().zip(powers).map(balance).collect()
    }

    /// The tone of the nearness to zero, for samples with these `powers`.
    fn tone_of(&self, samples: &[f32], powers: &[f64], sharpness: f64) -> Vec<Complex32> {
        let floor = power_floor(powers);
        let mut nearness = samples.to_vec();
        for (step, sum) in moving_sums(powers, POWER_REACH).into_iter().enumerate() {
            let gain = (sharpness / (sum.max(0.0) / POWER_STEPS + floor)) as f32;
            nearness[self.samples_of(step)].iter_mut().for_each(|value| *value = gain * value.powi(2));
        }
        vectorised!(
            self.simd,
            nearness.iter_mut().for_each(|value| *value = exp(-at_most(*value, MAX_EXPONENT)))
        );
        self.line_of(&nearness)
    }

    /// The tone of the squared slope, which peaks on the borders between symbols.
    fn tone_of_slopes(&self, samples: &[f32]) -> Vec<Complex32> {
        let mut slopes = vec![0.0; samples.len()];
        add_shifted(&mut slopes, 1.0, samples, 1);
        add_shifted(&mut slopes, -1.0, samples, -1);
        slopes.iter_mut().for_each(|slope| *slope *= -*slope);
        // A change in the mean of the squares would leak into the line.
        let mut squares = slopes.clone();
        add_shifted(&mut squares, -0.5, &slopes, SAMPLES_PER_SYMBOL as isize / 2);
        add_shifted(&mut squares, -0.5, &slopes, -(SAMPLES_PER_SYMBOL as isize) / 2);
        let line = self.line_of(&squares);
        let powers: Vec<f64> = line.iter().map(|value| value.norm_sqr().into()).collect();
        normalised(line, power_floor(&powers).sqrt() as f32)
    }

    /// Σ u[n] exp(-2πj n / 4) over each step.
    fn line_of(&self, values: &[f32]) -> Vec<Complex32> {
        let tone_at = |step: usize| {
            let symbols = values[self.samples_of(step)].as_chunks::<SAMPLES_PER_SYMBOL>().0.iter();
            symbols.map(|[on, after, between, before]| Complex32::new(on - between, before - after)).sum()
        };
        (0..STEPS).map(tone_at).collect()
    }
}

fn power_floor(powers: &[f64]) -> f64 {
    POWER_FLOOR * powers.iter().sum::<f64>() / STEPS as f64 + TINY
}

/// The tone over its local RMS. That of a strong signal may be smaller than that of the noise round it, but is steadier.
fn normalised(tone: Vec<Complex32>, least_rms: f32) -> Vec<Complex32> {
    let powers: Vec<f64> = tone.iter().map(|value| value.norm_sqr().into()).collect();
    let local_powers = tapered_means(&powers, &[1.0; STEPS], RMS_REACH);
    tone.iter().zip(local_powers).map(|(value, power)| value / (power as f32).sqrt().max(least_rms)).collect()
}
