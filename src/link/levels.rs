//! A link's signal against the noise and the impairments of a path.

use super::Link;
use crate::error::require;
use crate::modem::Impairments;
use crate::{Decibels, Result, Sampling, Signal};

impl Link {
    /// The Es/N0 at an Eb/N0 for each of the user's bits, with [every overhead](Self::efficiency) counted.
    pub fn esn0_at(&self, ebn0: Decibels) -> Decibels {
        Decibels::from_ratio(ebn0.ratio() * self.efficiency())
    }

    /// The ratio of signal to noise over the whole sample rate, at some Es/N0.
    pub fn snr_at(&self, esn0: Decibels, sampling: Sampling) -> Decibels {
        let bandwidth = sampling.rate.0 / if sampling.signal == Signal::Real { 2.0 } else { 1.0 };
        Decibels::from_ratio(esn0.ratio() * self.baud().0 / bandwidth)
    }

    /// Checks that impairments have a meaning for its signal.
    ///
    /// # Errors
    /// If they move the carrier of a discriminator's output.
    pub fn check_path(&self, impairments: &Impairments, sampling: Sampling) -> Result<()> {
        require!(
            !(impairments.moves_carrier() && self.waveform(sampling).is_baseband()),
            "real samples of FSK are a discriminator's output, which has no carrier to move; use --dc, or IQ samples"
        );
        Ok(())
    }
}
