//! The `modulation` table of a link file.

use std::str::FromStr;

use serde::Deserialize;

use crate::{Error, Result};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct ModulationTable {
    pub(super) kind: Modulation,
    pub(super) baud: f64,
    pub(super) rolloff: Option<f64>,
    pub(super) index: Option<f64>,
    pub(super) bt: Option<f64>,
    pub(super) mark: Option<f64>,
    pub(super) space: Option<f64>,
    pub(super) deviation: Option<f64>,
    pub(super) carrier: Option<f64>,
    pub(super) pilots: Option<usize>,
    #[serde(default)]
    pub(super) positive_bit: u8,
}

/// How channel bits become a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Modulation {
    /// The phase gives the bit.
    Bpsk,
    /// A reversal of the phase is the bit that BPSK would send as the negative symbol.
    Dbpsk,
    /// The higher of two frequencies is the positive symbol.
    Fsk,
    /// Two audio tones modulate an FM transmitter. The space is the positive symbol.
    Afsk,
    /// GMSK with the precoding of CCSDS 401.0-B, under which a coherent receiver reads each bit by itself.
    Gmsk,
    /// Two bits a symbol, as the signs of I and Q.
    Qpsk,
    /// The same with Q half a symbol after I.
    Oqpsk,
    /// Three bits a symbol, as one of eight phases.
    #[serde(rename = "8psk")]
    Psk8,
    /// Four bits a symbol, as one of four levels on each axis.
    #[serde(rename = "16qam")]
    Qam16,
}

impl Modulation {
    /// Each modulation, with its name.
    pub(super) const NAMED: [(&str, Self); 9] = [
        ("bpsk", Self::Bpsk),
        ("dbpsk", Self::Dbpsk),
        ("fsk", Self::Fsk),
        ("afsk", Self::Afsk),
        ("gmsk", Self::Gmsk),
        ("qpsk", Self::Qpsk),
        ("oqpsk", Self::Oqpsk),
        ("8psk", Self::Psk8),
        ("16qam", Self::Qam16),
    ];

    /// The name that it parses from.
    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|&&(_, modulation)| modulation == self).map_or("", |(name, _)| name)
    }
}

impl FromStr for Modulation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::error::choose("modulation", name, &Self::NAMED)
    }
}
