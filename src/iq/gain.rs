//! A radio's gain, as users write it.

use std::str::FromStr;

use super::{GainMode, Location, SampleSettings};
use crate::{Decibels, Error, Result};

/// A radio's gain. It parses from a number of dB, from stages such as `LNA=24,VGA=20`, or from `auto` or `keep`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Gain {
    /// No figure is given.
    Mode(GainMode),
    /// One gain for the whole radio.
    Overall(Decibels),
    /// A gain for each named stage of a SoapySDR radio.
    Stages(Vec<(String, Decibels)>),
}

impl FromStr for Gain {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") {
            Ok(Self::Mode(GainMode::Automatic))
        } else if text.eq_ignore_ascii_case("keep") {
            Ok(Self::Mode(GainMode::Keep))
        } else if text.contains('=') {
            text.split(',').map(stage).collect::<Result<_>>().map(Self::Stages)
        } else {
            text.parse().map(Self::Overall)
        }
    }
}

fn stage(text: &str) -> Result<(String, Decibels)> {
    match text.split_once('=') {
        Some((name, gain)) if !name.trim().is_empty() => Ok((name.trim().into(), gain.parse()?)),
        _ => Err(Error::Setting(format!("'{text}' is not a stage and its gain, such as LNA=24"))),
    }
}

impl Gain {
    /// Puts it into the settings, unless it is by stages.
    pub fn apply_to(&self, settings: &mut SampleSettings) {
        match *self {
            Self::Overall(gain) => settings.gain = Some(gain),
            Self::Mode(mode) => settings.gain_mode = Some(mode),
            Self::Stages(_) => {}
        }
    }

    /// The address of a SoapySDR radio with the stages' gains added, which is how the library takes them.
    /// It is `None` if there is nothing to add.
    ///
    /// # Errors
    /// If the radio has no stages.
    pub fn added_to(&self, location: &Location) -> Result<Option<Location>> {
        let (Self::Stages(stages), Location::Address(address)) = (self, location) else { return Ok(None) };
        if address.to_ascii_lowercase().starts_with("rtl_tcp:") {
            return Err(Error::Setting(format!("{address} has one gain and no stages; give --gain DB")));
        }
        let keys: String = stages.iter().map(|(stage, gain)| format!(",gain.{stage}={}", gain.0)).collect();
        Ok(address.starts_with("sdr:").then(|| Location::Address(format!("{address}{keys}"))))
    }
}
