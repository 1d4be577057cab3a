//! The `key=value` options of an address.

use std::fmt;

use crate::error::choose;
use crate::{Error, Result};

/// The words for a switch. SoapySDR's drivers know only the first two.
const SWITCH_WORDS: [(&str, bool); 8] = [
    ("true", true),
    ("false", false),
    ("yes", true),
    ("no", false),
    ("on", true),
    ("off", false),
    ("1", true),
    ("0", false),
];

/// One `key=value` of an address.
pub(super) struct Setting<'a> {
    pub(super) key: &'a str,
    pub(super) value: &'a str,
}

impl<'a> Setting<'a> {
    /// The settings in what follows the `?` of an address.
    pub(super) fn split(query: &'a str) -> impl Iterator<Item = Self> {
        query.split(['&', ',']).filter(|part| !part.is_empty()).map(|part| {
            let (key, value) = part.split_once('=').unwrap_or((part, ""));
            Self { key, value }
        })
    }

    /// The value as a switch. A key alone means yes.
    pub(super) fn flag(&self) -> Result<bool> {
        if self.value.is_empty() { Ok(true) } else { choose(self.key, self.value, &SWITCH_WORDS) }
    }

    /// The value as a multiple of real time.
    pub(super) fn speed(&self) -> Result<f64> {
        let speed = if self.value == "max" { Some(f64::INFINITY) } else { self.value.parse().ok() };
        let speed = speed.filter(|&speed| speed >= 0.001);
        speed.ok_or_else(|| {
            Error::Setting(format!("speed must be max or a number from 0.001, not '{}'", self.value))
        })
    }

    /// The error for a key that is none of `keys`.
    pub(super) fn unknown(&self, keys: impl fmt::Display) -> Error {
        Error::Setting(format!("unknown option '{}'; choose from {keys}", self.key))
    }
}
