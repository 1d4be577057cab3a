//! How a family of codes describes itself, and reads its `key=value` settings.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Code;
use crate::error::{choose, require};
use crate::{Error, Result};

/// A family of codes.
#[derive(Debug)]
pub struct Family {
    /// What goes before the colon.
    pub name: &'static str,
    /// What it is, in one line.
    pub summary: &'static str,
    /// What may go after the colon.
    pub keys: &'static [Key],
    pub(super) build: fn(&Settings) -> Result<Arc<dyn Code>>,
}

/// A setting of a [`Family`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Key {
    /// What goes before the `=`.
    pub name: &'static str,
    /// Its value when it is left out. Empty if `help` explains it.
    pub default: &'static str,
    /// What it sets, and to which values.
    pub help: &'static str,
}

impl Key {
    pub(super) const fn new(name: &'static str, default: &'static str, help: &'static str) -> Self {
        Self { name, default, help }
    }
}

/// What was given for the keys of a family.
pub(super) struct Settings {
    /// The value of each key, in the family's order.
    values: Vec<(&'static Key, String)>,
    /// The keys that were given, in the letter case in which they were typed.
    spellings: Vec<String>,
}

impl Settings {
    /// Parses `key=value,...`.
    pub(super) fn parse(keys: &'static [Key], pairs: &str) -> Result<Self> {
        let places: Vec<_> = keys.iter().enumerate().map(|(place, key)| (key.name, place)).collect();
        let mut given = vec![None; places.len()];
        let mut spellings = Vec::new();
        for pair in pairs.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let (name, value) =
                pair.split_once('=').map_or((pair, None), |(name, value)| (name, Some(value)));
            let place = choose("key", name.trim(), &places)?;
            require!(value.is_some(), "{name} needs a value, as in {name}={}", keys[place].default);
            require!(given[place].is_none(), "{name} is given twice");
            given[place] = value.map(str::trim);
            spellings.push(name.trim().to_owned());
        }
        let values = keys.iter().zip(given).map(|(key, value)| (key, value.unwrap_or(key.default).into()));
        Ok(Self { values: values.collect(), spellings })
    }

    /// Whether a key was given in just this letter case.
    pub(super) fn has_spelling(&self, name: &str) -> bool {
        self.spellings.iter().any(|spelling| spelling == name)
    }

    pub(super) fn text(&self, name: &str) -> &str {
        self.values.iter().find(|(key, _)| key.name == name).map_or("", |(_, value)| value)
    }

    /// A whole number in decimal, or in hexadecimal after `0x`.
    pub(super) fn number(&self, name: &str, range: RangeInclusive<usize>) -> Result<usize> {
        let text = self.text(name);
        let number = text
            .strip_prefix("0x")
            .or(text.strip_prefix("0X"))
            .map_or_else(|| text.parse(), |hex| usize::from_str_radix(hex, 16));
        number.ok().filter(|number| range.contains(number)).ok_or_else(|| {
            let (low, high) = range.into_inner();
            Error::Setting(format!("{name} must be a whole number from {low} to {high}, not '{text}'"))
        })
    }

    /// Like [`number`](Self::number), for a key whose default depends on others.
    pub(super) fn number_or(
        &self,
        name: &str,
        range: RangeInclusive<usize>,
        default: usize,
    ) -> Result<usize> {
        if self.text(name).is_empty() { Ok(default) } else { self.number(name, range) }
    }

    pub(super) fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        choose(name, self.text(name), choices)
    }
}
