//! Sync words, and other bits that a link file spells out.

use std::str::FromStr;

use serde::Deserialize;

use super::hex;
use crate::error::require;
use crate::{Error, Result};

/// The most bits in a [`BitString`].
const MAX_BITS: usize = 1 << 16;

/// Some unpacked bits. They parse from bytes in hexadecimal, from binary digits after `bits:`, or from a count after
/// `zeros:`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct BitString(Vec<u8>);

impl BitString {
    pub(crate) fn bits(&self) -> &[u8] {
        &self.0
    }

    /// `None` unless the text spells at least one bit.
    fn parse(text: &str) -> Option<Self> {
        let mut bits = Vec::new();
        match text.split_once(':') {
            Some(("bits", digits)) => bits.extend(digits.bytes().map(|digit| digit ^ b'0')),
            Some(("zeros", count)) => bits.resize(count.parse().ok().filter(|&count| count <= MAX_BITS)?, 0),
            _ => crate::bits::unpack(&hex::decode(text.trim_start_matches("0x"))?, &mut bits),
        }
        ((1..=MAX_BITS).contains(&bits.len()) && bits.iter().all(|&bit| bit <= 1)).then_some(Self(bits))
    }
}

impl TryFrom<String> for BitString {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text).ok_or_else(|| {
            Error::Setting(format!(
                "'{text}' is not 1 to {MAX_BITS} bits: bytes in hexadecimal, digits after 'bits:', or a count after 'zeros:'"
            ))
        })
    }
}

/// The 16 to 256 bits that mark a frame. It parses from bytes in hexadecimal, or from binary digits after `bits:`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyncWord(Vec<u8>);

impl SyncWord {
    /// The unpacked bits.
    pub fn bits(&self) -> &[u8] {
        &self.0
    }
}

impl FromStr for SyncWord {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bits = BitString::parse(text).map_or_else(Vec::new, |string| string.0);
        require!(
            (16..=256).contains(&bits.len()),
            "a sync word is 2 to 32 bytes in hexadecimal, or 16 to 256 binary digits after 'bits:', not '{text}'"
        );
        Ok(Self(bits))
    }
}
