//! The blocks that scale, blank or pick the values of samples.

use std::time::Duration;

use futuresdr::runtime::Pmt;
use serde_json::json;

use super::{Part, PartBlock, accepted};
use crate::blocks::{Interface, number_in, stats_message};
use crate::dsp::{self, Sample};
use crate::{Decibels, Hertz, Result};

/// Holds a signal's mean power at a set level, with a [`dsp::Agc`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. Tags pass.
/// - Message inputs `level` and `max_gain`: a new value in dB.
/// - Message input `stats`: replies with `gain_db`.
///
/// For example, `Agc::<Complex32>::new(Hertz(48000.0), Duration::from_millis(20), Decibels(0.0))?` gives unit power.
pub type Agc<T> = PartBlock<dsp::Agc<T>>;

impl<T: Sample> Agc<T> {
    /// An AGC whose output has a mean power of `level`, where 0 dB is a power of 1.
    ///
    /// # Errors
    /// As for [`dsp::Agc::new`].
    pub fn new(rate: Hertz, time_constant: Duration, level: Decibels) -> Result<Self> {
        dsp::Agc::new(rate, time_constant, level).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::Agc<T> {
    const INTERFACE: Interface = Interface::named("Agc").with_inputs(&["level", "max_gain", "stats"]);

    fn message(&mut self, port: &str, message: &Pmt) -> Result<Pmt> {
        match port {
            "level" => accepted(self.set_level(decibels_in(message)?)),
            "max_gain" => accepted(self.set_max_gain(decibels_in(message)?)),
            _ => Ok(stats_message(&json!({ "gain_db": self.gain().0 }))),
        }
    }
}

/// Zeroes short bursts of interference, with a [`dsp::ImpulseBlanker`].
///
/// - `input` and `output`: samples, `f32` or `Complex32`. Tags pass.
/// - Message input `threshold`: a new threshold in dB.
/// - Message input `stats`: replies with `blanked`, a count of samples.
///
/// For example, `ImpulseBlanker::<Complex32>::new(Hertz(48000.0), Decibels(10.0), Duration::from_millis(1))?` removes
/// impulses of up to 48 samples.
pub type ImpulseBlanker<T> = PartBlock<dsp::ImpulseBlanker<T>>;

impl<T: Sample> ImpulseBlanker<T> {
    /// A blanker for impulses that stand `threshold` over the mean power, and last up to `longest`.
    ///
    /// # Errors
    /// As for [`dsp::ImpulseBlanker::new`].
    pub fn new(rate: Hertz, threshold: Decibels, longest: Duration) -> Result<Self> {
        dsp::ImpulseBlanker::new(rate, threshold, longest).map(Self::with_part)
    }
}

impl<T: Sample> Part for dsp::ImpulseBlanker<T> {
    const INTERFACE: Interface = Interface::named("ImpulseBlanker").with_inputs(&["threshold", "stats"]);

    fn message(&mut self, port: &str, message: &Pmt) -> Result<Pmt> {
        match port {
            "threshold" => accepted(self.set_threshold(decibels_in(message)?)),
            _ => Ok(stats_message(&json!({ "blanked": self.blanked() }))),
        }
    }
}

/// Keeps the in-phase part of each sample, as between a carrier loop and a [`SoftDemapper`](crate::blocks::SoftDemapper).
///
/// - `input`: complex samples.
/// - `output`: real samples. Tags pass.
pub type RealPart = PartBlock<dsp::RealPart>;

impl RealPart {
    /// A block, which has no settings.
    pub fn new() -> Self {
        Self::with_part(dsp::RealPart)
    }
}

impl Default for RealPart {
    fn default() -> Self {
        Self::new()
    }
}

impl Part for dsp::RealPart {
    const INTERFACE: Interface = Interface::named("RealPart");
}

/// The level in a message. It may be a number, or text such as `-6 dB`.
fn decibels_in(message: &Pmt) -> Result<Decibels> {
    match message {
        Pmt::String(text) => text.parse(),
        other => number_in(other).map(Decibels),
    }
}
