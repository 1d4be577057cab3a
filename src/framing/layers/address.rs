//! Tests of a payload's form, which back up a short CRC.

use serde::Deserialize;

/// A form that every good payload has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Check {
    /// Two addresses and a control byte, in which both call signs are six printable or zero characters shifted
    /// left by one bit. The SSID bytes may be anything, since satellites get them wrong. Random bytes pass once
    /// in 130000 times.
    Ax25Address,
}

impl Check {
    /// Whether a payload has the form.
    pub fn passes(self, payload: &[u8]) -> bool {
        let is_character = |byte: &u8| byte & 1 == 0 && matches!(byte >> 1, 0 | b' '..=b'~');
        match self {
            Self::Ax25Address => {
                payload.len() >= 15 && payload[..6].iter().chain(&payload[7..13]).all(is_character)
            }
        }
    }
}
