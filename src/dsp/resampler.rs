//! The resampler.

use super::fir::Fir;
use super::pulses::{reach_for_transition, windowed_sinc};
use super::settings::check_positive;
use super::{RateChange, Sample, Streaming};
use crate::error::require;
use crate::{Hertz, Result};

/// The band that passes evenly ends at this share of the lower rate.
const PASS_EDGE: f64 = 0.4;

/// The stop band begins at this share of the lower rate, so that nothing is aliased.
const STOP_EDGE: f64 = 0.5;

/// The greatest ratio of the two rates. Going down by that much takes 600000 taps.
const GREATEST_RATIO: f64 = 1e4;

/// Changes the sample rate by any ratio, with a polyphase filter.
///
/// It is flat up to 0.4 of the lower rate, and stops all from 0.5 of it. Aliases, images and other errors are 60 dB
/// down. The filter's delay is taken out: output n stands n / `to` seconds after the first input.
pub struct Resampler<T> {
    fir: Fir<T>,
    rate_change: RateChange,
}

crate::opaque::opaque_debug!(Resampler<T: Sample>);

impl<T: Sample> Resampler<T> {
    /// A resampler from one rate to another.
    ///
    /// # Errors
    /// If a rate is not above zero, or is over 10000 times the other.
    pub fn new(from: Hertz, to: Hertz) -> Result<Self> {
        check_positive("input's sample rate", from)?;
        check_positive("output's sample rate", to)?;
        let lower = from.0.min(to.0);
        let rate_change = RateChange { inputs: from.0 / lower, outputs: to.0 / lower };
        require!(
            rate_change.inputs.max(rate_change.outputs) <= GREATEST_RATIO,
            "{from} and {to} differ by a factor of over {GREATEST_RATIO}; resample in two steps"
        );
        let cutoff = (PASS_EDGE + STOP_EDGE) / 2.0 / rate_change.inputs;
        let reach = reach_for_transition((STOP_EDGE - PASS_EDGE) / rate_change.inputs);
        Ok(Self { fir: Fir::new(from.0 / to.0, reach, |t| windowed_sinc(t, cutoff, reach)), rate_change })
    }
}

impl<T: Sample> Streaming for Resampler<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        self.fir.push(input, output);
    }

    fn flush(&mut self, output: &mut Vec<T>) {
        self.fir.flush(output);
    }

    fn rate_change(&self) -> RateChange {
        self.rate_change
    }
}
