//! The filter blocks.

use futuresdr::runtime::Pmt;

use super::{Part, PartBlock, accepted, hertz_in};
use crate::blocks::Interface;
use crate::dsp::{self, Sample};
use crate::{Hertz, Result};

/// Filters and decimates, with a [`dsp::LowPassFilter`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. The tags of input n move to output n / decimation.
/// - Message input `cutoff`: a new cutoff in Hz.
///
/// For example, `LowPassFilter::<Complex32>::decimating(Hertz(240e3), Hertz(8e3), Hertz(4e3), 5)?` cuts out a voice
/// channel at 48 kS/s.
pub type LowPassFilter<T> = PartBlock<dsp::LowPassFilter<T>>;

impl<T: Sample> LowPassFilter<T> {
    /// A filter that keeps the sample rate.
    ///
    /// # Errors
    /// As for [`dsp::LowPassFilter::new`].
    pub fn new(rate: Hertz, cutoff: Hertz, transition: Hertz) -> Result<Self> {
        dsp::LowPassFilter::new(rate, cutoff, transition).map(Self::with_part)
    }

    /// A filter that makes one output for every `decimation` inputs.
    ///
    /// # Errors
    /// As for [`dsp::LowPassFilter::decimating`].
    pub fn decimating(rate: Hertz, cutoff: Hertz, transition: Hertz, decimation: usize) -> Result<Self> {
        dsp::LowPassFilter::decimating(rate, cutoff, transition, decimation).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::LowPassFilter<T> {
    const INTERFACE: Interface = Interface::named("LowPassFilter").with_inputs(&["cutoff"]);
    const IS_HEAVY: bool = true;

    fn message(&mut self, _: &str, message: &Pmt) -> Result<Pmt> {
        accepted(self.set_cutoff(hertz_in(message)?))
    }
}

/// Changes the sample rate by any ratio, with a [`dsp::Resampler`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. A tag moves to the last output that is not later than its sample.
///
/// For example, `Resampler::<f32>::new(Hertz(44100.0), Hertz(48000.0))?` converts audio.
pub type Resampler<T> = PartBlock<dsp::Resampler<T>>;

impl<T: Sample> Resampler<T> {
    /// A resampler from one rate to another.
    ///
    /// # Errors
    /// As for [`dsp::Resampler::new`].
    pub fn new(from: Hertz, to: Hertz) -> Result<Self> {
        dsp::Resampler::new(from, to).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::Resampler<T> {
    const INTERFACE: Interface = Interface::named("Resampler");
    const IS_HEAVY: bool = true;
}

/// Filters root-raised-cosine pulses, with a [`dsp::MatchedFilter`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. Tags pass, and one on a pulse's peak stays on it.
///
/// For example, `MatchedFilter::<Complex32>::new(Hertz(48000.0), Hertz(9600.0), 0.35)?` fits the `tpc` link.
pub type MatchedFilter<T> = PartBlock<dsp::MatchedFilter<T>>;

impl<T: Sample> MatchedFilter<T> {
    /// A filter for pulses at `baud` symbols a second.
    ///
    /// # Errors
    /// As for [`dsp::MatchedFilter::new`].
    pub fn new(rate: Hertz, baud: Hertz, rolloff: f64) -> Result<Self> {
        dsp::MatchedFilter::new(rate, baud, rolloff).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::MatchedFilter<T> {
    const INTERFACE: Interface = Interface::named("MatchedFilter");
    const IS_HEAVY: bool = true;
}

/// Removes a steady offset, with a [`dsp::DcBlocker`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. Tags pass.
/// - Message input `cutoff`: a new cutoff in Hz.
///
/// For example, `DcBlocker::<Complex32>::new(Hertz(48000.0), Hertz(10.0))?` has a time constant of 16 ms.
pub type DcBlocker<T> = PartBlock<dsp::DcBlocker<T>>;

impl<T: Sample> DcBlocker<T> {
    /// A blocker that is 3 dB down at `cutoff`.
    ///
    /// # Errors
    /// As for [`dsp::DcBlocker::new`].
    pub fn new(rate: Hertz, cutoff: Hertz) -> Result<Self> {
        dsp::DcBlocker::new(rate, cutoff).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::DcBlocker<T> {
    const INTERFACE: Interface = Interface::named("DcBlocker").with_inputs(&["cutoff"]);

    fn message(&mut self, _: &str, message: &Pmt) -> Result<Pmt> {
        accepted(self.set_cutoff(hertz_in(message)?))
    }
}

/// Removes one tone, with a [`dsp::NotchFilter`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. Tags pass.
/// - Message inputs `frequency` and `width`: a new value in Hz.
///
/// For example, `NotchFilter::<f32>::new(Hertz(48000.0), Hertz(50.0), Hertz(4.0))?` removes mains hum.
pub type NotchFilter<T> = PartBlock<dsp::NotchFilter<T>>;

impl<T: Sample> NotchFilter<T> {
    /// A notch at `frequency`, which is `width` wide between the points that are 3 dB down.
    ///
    /// # Errors
    /// As for [`dsp::NotchFilter::new`].
    pub fn new(rate: Hertz, frequency: Hertz, width: Hertz) -> Result<Self> {
        dsp::NotchFilter::new(rate, frequency, width).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::NotchFilter<T> {
    const INTERFACE: Interface = Interface::named("NotchFilter").with_inputs(&["frequency", "width"]);

    fn message(&mut self, port: &str, message: &Pmt) -> Result<Pmt> {
        match port {
            "frequency" => accepted(self.set_frequency(hertz_in(message)?)),
            _ => accepted(self.set_width(hertz_in(message)?)),
        }
    }
}
