//! What a transmitter and a receiver must agree on.

use crate::error::require;
use crate::{Hertz, Result, Sampling, Signal};

/// BPSK with root-raised-cosine pulses, at some sampling.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waveform {
    /// The samples' rate and kind.
    pub sampling: Sampling,
    /// The symbol rate.
    pub baud: Hertz,
    /// The pulse's roll-off, from 0.2 to 1.
    pub rolloff: f64,
    /// The offset from the centre for IQ, or the audio frequency for real samples. Without it, a transmitter
    /// uses the middle of the band and a receiver searches all of it.
    pub carrier: Option<Hertz>,
}

impl Waveform {
    /// The fewest and the most samples a symbol.
    pub const SAMPLES_PER_SYMBOL: std::ops::RangeInclusive<f64> = 2.0..=2500.0;

    /// A waveform with a roll-off of 0.35 and no carrier given.
    pub fn new(sampling: Sampling, baud: Hertz) -> Self {
        Self { sampling, baud, rolloff: 0.35, carrier: None }
    }

    pub(super) fn samples_per_symbol(&self) -> f64 {
        self.sampling.rate.0 / self.baud.0
    }

    /// The lowest and highest frequency that the samples can hold.
    pub(super) fn band(&self) -> (f64, f64) {
        let nyquist = self.sampling.rate.0 / 2.0;
        (if self.sampling.signal == Signal::Real { 0.0 } else { -nyquist }, nyquist)
    }

    pub(super) fn validate(&self) -> Result<()> {
        let (rate, baud, ratio) = (self.sampling.rate, self.baud.0, self.samples_per_symbol());
        let (fewest, most) = Self::SAMPLES_PER_SYMBOL.into_inner();
        require!(
            baud > 0.0 && Self::SAMPLES_PER_SYMBOL.contains(&ratio),
            "{baud} baud at a sample rate of {rate} is {ratio:.2} samples a symbol, not {fewest} to {most}"
        );
        require!(
            (0.2..=1.0).contains(&self.rolloff),
            "the roll-off must be from 0.2 to 1, not {}",
            self.rolloff
        );
        let (low, high) = self.band();
        let carrier = self.carrier.map_or(low, |carrier| carrier.0);
        require!((low..=high).contains(&carrier), "a carrier of {carrier} Hz is outside {low} to {high} Hz");
        Ok(())
    }
}
