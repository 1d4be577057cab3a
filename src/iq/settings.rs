//! What the user says about samples.

use std::fmt::Display;
use std::time::Duration;

use super::SampleFormat;
use crate::error::require;
use crate::{Decibels, Hertz, Result};

/// What to do with a radio's gain when no figure is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GainMode {
    /// Switch on the receiver's automatic gain control.
    Automatic,
    /// Leave the gain and its control as the driver or the server has them.
    Keep,
}

/// What the user says about samples. It overrides a file's header and name, and sets up a radio.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SampleSettings {
    /// The encoding.
    pub format: Option<SampleFormat>,
    /// Samples a second.
    pub rate: Option<Hertz>,
    /// The radio frequency at the centre of the band.
    pub frequency: Option<Hertz>,
    /// Which of a file's or a radio's channels to use, from 0. It makes a stereo WAV file two real channels.
    pub channel: Option<usize>,
    /// A radio's overall gain. Single stages are set in an `sdr:` address, as in `gain.LNA=24`.
    pub gain: Option<Decibels>,
    /// What to do when no gain is given. Without either, a receiver sets its own gain, and says so.
    pub gain_mode: Option<GainMode>,
    /// The width of a radio's analogue filter. Without it, the driver chooses.
    pub bandwidth: Option<Hertz>,
    /// How many parts in a million a radio's crystal runs fast.
    pub ppm: Option<f64>,
    /// How long a radio or a socket may give or take nothing before that is an error. It is 10 s for a radio, and a
    /// socket waits for ever.
    pub timeout: Option<Duration>,
}

impl SampleSettings {
    /// The largest crystal error.
    pub const MAX_PPM: f64 = 1000.0;

    /// Settings with these fields, and no others.
    pub fn new(format: Option<SampleFormat>, rate: Option<Hertz>) -> Self {
        Self { format, rate, ..Self::default() }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.rate.map_or(Ok(()), |rate| check_rate(&"--sample-rate", rate))?;
        let ppm = self.ppm.unwrap_or_default();
        let most = Self::MAX_PPM;
        require!(ppm.abs() <= most, "--ppm must be from -{most} to {most}, not {ppm}");
        require!(self.timeout != Some(Duration::ZERO), "--timeout must be above zero");
        require!(self.bandwidth.is_none_or(|width| width.0 > 0.0), "--bandwidth must be above zero");
        Ok(())
    }
}

/// The range is SigMF's.
pub(super) fn check_rate(name: &dyn Display, rate: Hertz) -> Result<()> {
    require!(
        rate.0 > 0.0 && rate.0 <= 1e12,
        "{name}: a sample rate of {rate} is impossible; set --sample-rate above 0 and up to 1e12"
    );
    Ok(())
}
