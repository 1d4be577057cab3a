//! The symbol clock's rate, from the frequency of the [timing](super::timing) tone.
//!
//! The plain estimate is the peak of the tone's periodogram. But at Es/N0 = 0 dB the tone is only some 13 dB above the
//! noise of a window, so the evidence for each rate is carried from window to window. In log-odds:
//!
//! ```text
//! posterior[rate]  = prior[rate] + periodogram[rate] / noise
//! next prior[rate] = max(FORGETTING_FACTOR × (posterior[rate] - best posterior), -MAX_PRIOR_PENALTY)
//! ```

use std::f32::consts::LN_2;

use num_complex::Complex32;

use super::tuning::timing::{FORGETTING_FACTOR, MAX_PRIOR_PENALTY, OFF_NOMINAL_PENALTY};
use crate::dsp::fft::{Transform, largest_in, peak_offset};
use crate::dsp::math::at_least;

/// The rates that are tried for each symbol more or less in a window, which is the FFT's zero padding.
const OVERSAMPLING: usize = 4;
/// The rates that are tried on each side of the nominal one. 95 symbols are 4.1 % of the longest window.
const REACH: usize = 95 * OVERSAMPLING;
/// All the rates that are tried. The nominal one has the index [`REACH`].
const RATES: usize = 2 * REACH + 1;
/// The least noise power that is divided by, for a window of silence.
const MIN_NOISE: f32 = 1e-20;

#[derive(Clone)]
pub(super) struct ClockRateEstimator {
    periodogram: Transform,
    /// Whether the windows before held another signal, so that their evidence does not count.
    pub(super) is_new_signal: bool,
    /// The log-odds of each rate before any signal.
    initial: Vec<f32>,
    /// The log-odds of each rate before this window.
    prior: Vec<f32>,
    /// The log-odds of each rate after this window.
    posterior: Vec<f32>,
}

pub(super) struct ClockRate {
    /// The tone's turns in a window, which are the symbols beyond the nominal number.
    pub(super) excess_symbols: f64,
    /// The tone's signal-to-noise ratio over the whole window, as a power ratio.
    pub(super) snr: f32,
}

impl ClockRateEstimator {
    /// An estimator for tones of so many steps a window.
    pub(super) fn new(steps: usize) -> Self {
        Self {
            periodogram: Transform::forward(OVERSAMPLING * steps),
            is_new_signal: false,
            initial: (0..RATES).map(initial_prior).collect(),
            prior: (0..RATES).map(initial_prior).collect(),
            posterior: vec![0.0; RATES],
        }
    }

    /// The likeliest rate, given this window's tone and the windows before.
    #[inline(always)]
    pub(super) fn estimate(&mut self, tone: &[Complex32]) -> ClockRate {
        let bins = self.periodogram.run_padded(tone);
        let mut powers = [0.0; RATES];
        let (slower, faster) = powers.split_at_mut(REACH);
        for (powers, bins) in [(slower, &bins[bins.len() - REACH..]), (faster, bins)] {
            for (power, bin) in powers.iter_mut().zip(bins) {
                *power = bin.norm_sqr();
            }
        }
        let noise = noise_power(&powers);
        let prior = if self.is_new_signal { &self.initial } else { &self.prior };
        for ((posterior, prior), power) in self.posterior.iter_mut().zip(prior).zip(&powers) {
            *posterior = prior + power / noise;
        }
        // The outermost rates lack a neighbour to interpolate with.
        let best = largest_in(&self.posterior[1..RATES - 1]).0 + 1;
        let offset = peak_offset(self.posterior[best - 1], self.posterior[best], self.posterior[best + 1]);
        ClockRate {
            excess_symbols: (best as f64 - REACH as f64 + offset) / OVERSAMPLING as f64,
            snr: powers[best] / noise,
        }
    }

    /// Moves on to the next window, and keeps what this one showed if it held a signal.
    #[inline(always)]
    pub(super) fn advance(&mut self, locked: bool) {
        if !locked {
            return self.prior.copy_from_slice(&self.initial);
        }
        let (_, best) = largest_in(&self.posterior);
        for (prior, posterior) in self.prior.iter_mut().zip(&self.posterior) {
            *prior = at_least(FORGETTING_FACTOR * (posterior - best), -MAX_PRIOR_PENALTY);
        }
    }
}

/// The log-odds of a rate before any signal. Those within one symbol a window of the nominal rate are favoured.
fn initial_prior(rate: usize) -> f32 {
    if rate.abs_diff(REACH) <= OVERSAMPLING { 0.0 } else { -OFF_NOMINAL_PENALTY }
}

/// The mean power of the noise in a periodogram. Such powers are exponentially distributed, so their median is ln 2
/// times their mean, and the tone hardly moves it.
fn noise_power(powers: &[f32]) -> f32 {
    // Neighbouring bins are much alike, so some are skipped. The bits of a positive float sort as the float does.
    let mut sample: Vec<u32> = powers.iter().step_by(OVERSAMPLING / 2).map(|power| power.to_bits()).collect();
    let middle = sample.len() / 2;
    let median = f32::from_bits(*sample.select_nth_unstable(middle).1);
    (median / LN_2).max(MIN_NOISE)
}
