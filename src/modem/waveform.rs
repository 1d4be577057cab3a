//! What a transmitter and a receiver must agree on.

use std::ops::RangeInclusive;

use super::keying::check_range;
use super::{FrequencyShift, Keying, Mapping, MinimumShift, Pilots, Quadrature, SymbolFormat};
use crate::error::require;
use crate::{Hertz, Result, Sampling, Signal};

/// The roll-offs that BPSK's pulse may have. The timing tone comes from the excess bandwidth, so it needs some.
const ROLLOFFS: RangeInclusive<f64> = 0.2..=1.0;
/// The roll-off of BPSK's pulse unless another is given.
const DEFAULT_ROLLOFF: f64 = 0.35;
/// What a receiver's filter passes beyond the distance between FSK's two frequencies, in symbol rates. Carson's rule
/// asks for 1, and the rest is room for a greater deviation than the index says.
const FSK_RECEIVE_ALLOWANCE: f64 = 2.5;

/// A modulation, at some sampling.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waveform {
    /// The samples' rate and kind.
    pub sampling: Sampling,
    /// The symbol rate.
    pub baud: Hertz,
    /// What a symbol does to the carrier.
    pub keying: Keying,
    /// The roll-off of the pulse of PSK and QAM, from 0.2 to 1.
    pub rolloff: f64,
    /// The offset from the centre for IQ, or the audio frequency for real samples. Without it, a transmitter
    /// uses the middle of the band and a receiver searches all of it.
    pub carrier: Option<Hertz>,
    /// Any pilots among the symbols of BPSK, QPSK, 8PSK or 16QAM.
    pub pilots: Option<Pilots>,
    /// Whether a receiver looks for BPSK only near the carrier, and not in the rest of the band as well.
    pub(crate) stays_near_carrier: bool,
}

impl Waveform {
    /// The fewest and the most samples a symbol.
    pub const SAMPLES_PER_SYMBOL: RangeInclusive<f64> = 2.0..=2500.0;

    /// BPSK with a roll-off of 0.35 and no carrier given.
    pub fn new(sampling: Sampling, baud: Hertz) -> Self {
        Self {
            sampling,
            baud,
            keying: Keying::Phase,
            rolloff: DEFAULT_ROLLOFF,
            carrier: None,
            pilots: None,
            stays_near_carrier: false,
        }
    }

    /// The channel bits in each symbol, with any pilots counted.
    pub fn bits_per_symbol(&self) -> f64 {
        self.symbol_format().map_or(1.0, |format| format.bits_per_symbol())
    }

    /// Its complex symbols, unless each symbol is simply the sign of one bit.
    pub(crate) fn symbol_format(&self) -> Option<SymbolFormat> {
        let mapping = match self.keying {
            Keying::Quadrature(quadrature) => Some(quadrature.mapping()),
            Keying::Phase => self.pilots.map(|_| Mapping::bpsk()),
            Keying::Frequency(_) | Keying::Audio(_) | Keying::MinimumShift(_) => None,
        };
        mapping.map(|mapping| SymbolFormat { mapping, pilots: self.pilots })
    }

    /// Checks that a keying can have pilots.
    pub(crate) fn check_takes_pilots(keying: Keying) -> Result<()> {
        let takes_pilots = match keying {
            Keying::Phase | Keying::Quadrature(Quadrature::Qpsk | Quadrature::Psk8 | Quadrature::Qam16) => {
                true
            }
            Keying::Quadrature(Quadrature::OffsetQpsk) => false,
            Keying::Frequency(_) | Keying::Audio(_) | Keying::MinimumShift(_) => false,
        };
        require!(takes_pilots, "pilots are for BPSK, QPSK, 8PSK and 16QAM, and not for {}", keying.name());
        Ok(())
    }

    /// The width of the band that a filter in front of the receiver must pass. For FSK it leaves room for a
    /// greater deviation than the index says.
    pub fn bandwidth(&self) -> Hertz {
        let symbol_rates = match self.keying {
            Keying::Phase | Keying::Quadrature(_) => 1.0 + self.rolloff,
            Keying::Frequency(shift) => shift.index + FSK_RECEIVE_ALLOWANCE,
            Keying::MinimumShift(_) => FrequencyShift::MSK_INDEX + FSK_RECEIVE_ALLOWANCE,
            Keying::Audio(tones) => tones.fm_width().0 / self.baud.0 + 1.0,
        };
        Hertz(self.baud.0 * symbol_rates)
    }

    /// Whether the samples are a discriminator's output, which has no carrier.
    pub fn is_baseband(&self) -> bool {
        match self.keying {
            Keying::Phase | Keying::MinimumShift(_) | Keying::Quadrature(_) => false,
            Keying::Frequency(_) | Keying::Audio(_) => {
                self.sampling.signal == Signal::Real && self.carrier.is_none_or(|carrier| carrier.0 == 0.0)
            }
        }
    }

    /// Checks a roll-off against its range.
    pub(crate) fn check_rolloff(rolloff: f64) -> Result<()> {
        check_range("the roll-off", rolloff, ROLLOFFS)
    }

    /// The sample rate over the symbol rate, which need not be whole.
    pub(crate) fn samples_per_symbol(&self) -> f64 {
        self.sampling.rate.0 / self.baud.0
    }

    /// The lowest and highest frequency that the samples can hold, in Hz.
    pub(super) fn band(&self) -> (f64, f64) {
        let nyquist = self.sampling.rate.0 / 2.0;
        let lowest = if self.sampling.signal == Signal::Real { 0.0 } else { -nyquist };
        (lowest, nyquist)
    }

    /// Checks each setting against its range, and the carrier against the band.
    pub(crate) fn validate(&self) -> Result<()> {
        let rate = self.sampling.rate;
        let baud = self.baud.0;
        let ratio = self.samples_per_symbol();
        let (fewest, most) = Self::SAMPLES_PER_SYMBOL.into_inner();
        require!(
            baud > 0.0 && Self::SAMPLES_PER_SYMBOL.contains(&ratio),
            "{baud} baud at a sample rate of {rate} is {ratio:.2} samples a symbol, not {fewest} to {most}"
        );
        Self::check_rolloff(self.rolloff)?;
        self.pilots.map_or(Ok(()), |_| Self::check_takes_pilots(self.keying))?;
        match self.keying {
            Keying::Phase | Keying::Quadrature(_) => {}
            Keying::Frequency(shift) => FrequencyShift::new(shift.index, shift.bt).map(drop)?,
            Keying::MinimumShift(shift) => MinimumShift::new(shift.bt).map(drop)?,
            Keying::Audio(tones) => {
                tones.check(self.baud)?;
                let highest = tones.low_and_high()[1];
                require!(
                    highest.0 < rate.0 / 2.0,
                    "a tone of {highest} needs a sample rate over twice that, not {rate}"
                );
            }
        }
        let (low, high) = self.band();
        let carrier = self.carrier.map_or(low, |carrier| carrier.0);
        require!((low..=high).contains(&carrier), "a carrier of {carrier} Hz is outside {low} to {high} Hz");
        Ok(())
    }
}
