//! The table of code families, and the parser of `family[:key=value,...]`.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{Code, Codec, bch, conv, conv_product, cyclic, golay, ldpc, reed_solomon, tpc, uncoded, uniform};
use crate::error::{choose, require};
use crate::{Error, Result};

static FAMILIES: [Family; 10] = [
    uncoded::FAMILY,
    conv::FAMILY,
    conv_product::FAMILY,
    tpc::FAMILY,
    ldpc::FAMILY,
    golay::FAMILY,
    cyclic::FAMILY,
    uniform::FAMILY,
    bch::FAMILY,
    reed_solomon::FAMILY,
];

/// The built-in code families.
pub fn families() -> &'static [Family] {
    &FAMILIES
}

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

pub(super) fn parse(spec: &str) -> Result<Codec> {
    let (name, pairs) = spec.split_once(':').unwrap_or((spec, ""));
    let choices: Vec<_> = FAMILIES.iter().map(|family| (family.name, family)).collect();
    let family = choose("code family", name.trim(), &choices)?;
    build(family, pairs).map_err(|error| Error::Setting(format!("{}: {error}", family.name)))
}

fn build(family: &'static Family, pairs: &str) -> Result<Codec> {
    let code = (family.build)(&Settings::parse(family.keys, pairs)?)?;
    let name = format!("{}:{}", family.name, pairs.split(',').map(str::trim).collect::<Vec<_>>().join(","));
    Codec::from_shared(name.trim_end_matches(':'), code)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_as_given() {
        assert_eq!(parse("TPC: k=26, n=31 ,p=4").unwrap().to_string(), "tpc:k=26,n=31,p=4");
        for family in families() {
            assert_eq!(parse(family.name).unwrap().to_string(), family.name);
        }
    }

    #[test]
    fn mistakes_are_refused_with_the_choices() {
        for (spec, hint) in [
            ("turbo", "conv-product"),
            ("conv:K7", "constraint, polys"),
            ("conv:mode=fast", "terminated, tail-biting"),
            ("conv:constraint=10", "from 2 to 9"),
            ("conv:k=-1", "whole number"),
            ("conv:k", "needs a value"),
            ("conv:k=8,k=9", "twice"),
            ("conv:polys=171/139", "octal"),
            ("conv:constraint=3", "more than 3 taps"),
            ("conv:puncture=10/1", "same length"),
            ("conv:puncture=10/00", "rate"),
            ("conv:constraint=2,polys=3/3,mode=tail-biting", "same coded bits"),
            ("tpc:n=63,k=40", "[57, 56, 55, 54, 51, 50"),
            ("tpc:threads=2", "schedule=matrix"),
            ("cyclic:g=0x8FAE", "no proper divisor"),
            ("cyclic:n=63,g=0x782CF", "patterns of 3 errors"),
            ("cyclic:cover=0/17", "from 1 to k"),
            ("golay:n=24,parity=1/2", "choose hard"),
            ("golay:n=24,decoder=ml,parity=1/2/3/4/5/6/7/8/9/a/b/c", "distance of 2"),
            ("uniform:q=4,decoder=rom", "2^47 entries; the limit is q=3"),
            ("uniform:q=3,checks=1", "needs q=2"),
            ("bch:k=52", "[51, 57, 45, 39]"),
            ("rs:n=256", "to 255"),
            ("rs:n=200", "k must be"),
            ("rs:field=0x11b", "not primitive"),
        ] {
            let message = parse(spec).unwrap_err().to_string();
            assert!(message.contains(hint), "{spec}: {message}");
        }
    }
}
