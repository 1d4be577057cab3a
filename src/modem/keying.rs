//! The ways of putting symbols on a carrier.

use std::ops::RangeInclusive;
use std::str::FromStr;

use super::Mapping;
use crate::error::{choose, require};
use crate::{Error, Hertz, Result};

/// The modulation indices that FSK may have.
const INDICES: RangeInclusive<f64> = 0.25..=16.0;
/// The bandwidths that FSK's Gaussian filter may have, in symbol rates.
const BANDWIDTH_TIME_PRODUCTS: RangeInclusive<f64> = 0.25..=2.0;

/// The highest tone that AFSK may have, in symbol rates.
const MAX_TONE: f64 = 64.0;
/// The deviations that AFSK's FM transmitter may have, in symbol rates.
const DEVIATIONS: RangeInclusive<f64> = 0.05..=64.0;

/// What a symbol does to the carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Keying {
    /// BPSK, with root-raised-cosine pulses.
    Phase,
    /// Two-level FSK, with the positive symbol as the higher frequency. Real samples with no carrier given are
    /// that frequency itself, as a discriminator puts it out and an FM transmitter takes it.
    Frequency(FrequencyShift),
    /// AFSK: two audio tones with continuous phase, which modulate an FM transmitter. Real samples with no carrier given
    /// are that audio.
    Audio(AudioTones),
    /// GMSK that is detected coherently. The frequency is the higher one where a symbol differs from the one before, so
    /// that each symbol can be read from the phase alone.
    MinimumShift(MinimumShift),
    /// Several bits a symbol, on both axes, with root-raised-cosine pulses.
    Quadrature(Quadrature),
}

impl Keying {
    /// What operators call it, such as `BPSK`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Phase => "BPSK",
            Self::Frequency(_) => "FSK",
            Self::Audio(_) => "AFSK",
            Self::MinimumShift(_) => "GMSK",
            Self::Quadrature(quadrature) => quadrature.name(),
        }
    }
}

/// The modulations with several bits a symbol. Each parses from its name, in any letter case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quadrature {
    /// [`Mapping::qpsk`].
    Qpsk,
    /// The same with Q half a symbol after I, so that the envelope never passes through zero.
    OffsetQpsk,
    /// [`Mapping::psk8`].
    Psk8,
    /// [`Mapping::qam16`].
    Qam16,
}

impl Quadrature {
    /// What operators call it, such as `8PSK`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Qpsk => "QPSK",
            Self::OffsetQpsk => "OQPSK",
            Self::Psk8 => "8PSK",
            Self::Qam16 => "16QAM",
        }
    }

    /// Its constellation.
    pub fn mapping(self) -> Mapping {
        match self {
            Self::Qpsk | Self::OffsetQpsk => Mapping::qpsk(),
            Self::Psk8 => Mapping::psk8(),
            Self::Qam16 => Mapping::qam16(),
        }
    }
}

impl FromStr for Quadrature {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let choices =
            [("qpsk", Self::Qpsk), ("oqpsk", Self::OffsetQpsk), ("8psk", Self::Psk8), ("16qam", Self::Qam16)];
        choose("modulation", name, &choices)
    }
}

/// The shape of FSK. A receiver learns it from the signal, and takes the index only as a guide.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrequencyShift {
    /// The distance between the two frequencies over the symbol rate, from 0.25 to 16.
    pub index: f64,
    /// The Gaussian filter's bandwidth over the symbol rate, from 0.25 to 2.
    pub bt: f64,
}

/// GMSK with a bandwidth of half the symbol rate.
impl Default for FrequencyShift {
    fn default() -> Self {
        Self { index: Self::MSK_INDEX, bt: 0.5 }
    }
}

impl FrequencyShift {
    /// The modulation index of minimum-shift keying.
    pub(crate) const MSK_INDEX: f64 = 0.5;

    /// FSK with this modulation index and this Gaussian filter.
    ///
    /// # Errors
    /// If `index` is not from 0.25 to 16, or `bt` is not from 0.25 to 2.
    pub fn new(index: f64, bt: f64) -> Result<Self> {
        check_range("the index", index, INDICES)?;
        check_range("bt", bt, BANDWIDTH_TIME_PRODUCTS)?;
        Ok(Self { index, bt })
    }
}

/// The shape of GMSK.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MinimumShift {
    /// The Gaussian filter's bandwidth over the symbol rate, from 0.25 to 2.
    pub bt: f64,
}

impl MinimumShift {
    /// GMSK with this Gaussian filter. CCSDS has 0.25 near the Earth, and 0.5 in deep space.
    ///
    /// # Errors
    /// If `bt` is not from 0.25 to 2.
    pub fn new(bt: f64) -> Result<Self> {
        check_range("bt", bt, BANDWIDTH_TIME_PRODUCTS).map(|()| Self { bt })
    }
}

impl From<MinimumShift> for FrequencyShift {
    fn from(shift: MinimumShift) -> Self {
        Self { index: Self::MSK_INDEX, bt: shift.bt }
    }
}

/// The tones of AFSK. A receiver takes them as a guide: they may be a seventh of the symbol rate off, and of any strength.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct AudioTones {
    /// The tone of the negative symbol, which is a 1.
    pub mark: Hertz,
    /// The tone of the positive symbol, which is a 0.
    pub space: Hertz,
    /// The peak deviation of the FM transmitter.
    pub deviation: Hertz,
}

impl AudioTones {
    /// The bandwidth of the Gaussian filter on the change of tone, in symbol rates. It is all but abrupt.
    pub(super) const BT: f64 = 2.0;

    /// The usual tones at a symbol rate, with a deviation of 3 kHz. Below 2000 baud they are those of Bell 202, 1200 Hz
    /// and 2200 Hz. From there on they are half the symbol rate and the whole of it.
    pub fn usual(baud: Hertz) -> Self {
        let [mark, space] = if baud.0 < 2000.0 { [1200.0, 2200.0] } else { [baud.0 / 2.0, baud.0] };
        Self { mark: Hertz(mark), space: Hertz(space), deviation: Hertz(3000.0) }
    }

    /// Checks that the tones suit a symbol rate.
    pub(crate) fn check(self, baud: Hertz) -> Result<()> {
        let [low, high] = self.low_and_high().map(|tone| tone.0 / baud.0);
        require!(
            self.mark.0.is_finite() && self.space.0.is_finite() && low >= 0.5 && high <= MAX_TONE,
            "mark and space must be from 0.5 to {MAX_TONE} times the baud, not {} and {}",
            self.mark,
            self.space
        );
        check_range("the distance between mark and space over the baud", high - low, INDICES)?;
        check_range("the deviation over the baud", self.deviation.0 / baud.0, DEVIATIONS)
    }

    pub(super) fn low_and_high(self) -> [Hertz; 2] {
        [Hertz(self.mark.0.min(self.space.0)), Hertz(self.mark.0.max(self.space.0))]
    }

    /// The width of the FM signal, by Carson's rule.
    pub(super) fn fm_width(self) -> Hertz {
        Hertz(2.0 * (self.deviation.0 + self.low_and_high()[1].0))
    }
}

pub(super) fn check_range(name: &str, value: f64, range: RangeInclusive<f64>) -> Result<()> {
    require!(range.contains(&value), "{name} must be from {} to {}, not {value}", range.start(), range.end());
    Ok(())
}
