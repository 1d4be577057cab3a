//! The proportional-plus-integral filter of a second-order loop.
//!
//! For a detector of unit slope, a noise bandwidth B in cycles a symbol and a damping ζ, the bilinear transform of the
//! analogue loop gives:
//!
//! ```text
//! θ = B / (ζ + 1/4ζ)        K₁ = 4ζθ / (1 + 2ζθ + θ²)        K₂ = 4θ² / (1 + 2ζθ + θ²)
//!
//! frequency ← frequency + K₂ error        step = frequency + K₁ error
//! ```

use std::f64::consts::FRAC_1_SQRT_2;

use crate::dsp::settings::check_positive;
use crate::error::require;
use crate::{Hertz, Result};

/// The damping, ζ. This is the usual compromise between overshoot and the time to settle.
const DAMPING: f64 = FRAC_1_SQRT_2;

/// The widest loop, in cycles a symbol. Beyond it, a sampled loop no longer behaves as the analogue one does.
const WIDEST: f64 = 0.1;

/// The memory, in symbols, of the mean power by which the loops scale their detectors. The mean then varies by a few
/// percent, and follows a new signal about as fast as a loop locks to it.
pub(super) const POWER_MEMORY: f64 = 128.0;

/// Turns a detector's errors into an oscillator's steps, in the same unit. It runs once a symbol.
#[derive(Clone, Copy, Debug)]
pub(super) struct LoopFilter {
    baud: Hertz,
    /// K₁.
    proportional_gain: f64,
    /// K₂.
    integral_gain: f64,
    /// The integrator, which holds the step that is made with no error.
    frequency: f64,
    /// The integrator stays within ± this, since in noise alone it wanders without bound.
    limit: f64,
}

impl LoopFilter {
    pub(super) fn new(baud: Hertz, bandwidth: Hertz, limit: f64) -> Result<Self> {
        check_positive("symbol rate", baud)?;
        let mut filter = Self { baud, proportional_gain: 0.0, integral_gain: 0.0, frequency: 0.0, limit };
        filter.set_bandwidth(bandwidth)?;
        Ok(filter)
    }

    /// Changes the one-sided noise bandwidth, and keeps the frequency.
    pub(super) fn set_bandwidth(&mut self, bandwidth: Hertz) -> Result<()> {
        check_positive("loop bandwidth", bandwidth)?;
        let per_symbol = bandwidth.0 / self.baud.0;
        require!(
            per_symbol <= WIDEST,
            "a loop bandwidth of {bandwidth} is over {WIDEST} of the symbol rate of {}",
            self.baud
        );
        let theta = per_symbol / (DAMPING + 0.25 / DAMPING);
        let denominator = 1.0 + 2.0 * DAMPING * theta + theta * theta;
        self.proportional_gain = 4.0 * DAMPING * theta / denominator;
        self.integral_gain = 4.0 * theta * theta / denominator;
        Ok(())
    }

    pub(super) fn set_limit(&mut self, limit: f64) {
        self.limit = limit;
    }

    pub(super) fn frequency(&self) -> f64 {
        self.frequency
    }

    /// Takes one error, and returns the step to the next symbol.
    #[inline(always)]
    pub(super) fn step(&mut self, error: f64) -> f64 {
        self.frequency = (self.frequency + self.integral_gain * error).max(-self.limit).min(self.limit);
        self.frequency + self.proportional_gain * error
    }
}
