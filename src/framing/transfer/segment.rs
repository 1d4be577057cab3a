//! The header that places each payload of a transfer in its file.
//!
//! Version 1 of the header, with numbers most significant byte first:
//!
//! | Bytes | Field |
//! |---|---|
//! | 1 | Version |
//! | 1 | Flags. Bit 0 marks the last segment; the others are zero. |
//! | 4 | Transfer id |
//! | 6 | Offset of the data in the file |
//! | 2 | Length of the data, after which the payload is filled with zeros |

use std::ops::Range;

use crate::{Error, Result};

/// Tells the segments of one transfer from those of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TransferId(pub u32);

impl TransferId {
    /// An id that is unlikely to have been used before.
    pub fn random() -> Self {
        Self(rand::random())
    }
}

/// A piece of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment<'a> {
    /// The transfer that it belongs to.
    pub id: TransferId,
    /// The bytes of the file before it.
    pub offset: u64,
    /// Its bytes.
    pub data: &'a [u8],
    /// Whether the file ends with it.
    pub is_last: bool,
}

impl<'a> Segment<'a> {
    /// The version of the header that is written.
    pub const VERSION: u8 = 1;
    /// The length of the header.
    pub const HEADER_BYTES: usize = 14;

    /// A segment with these fields.
    pub fn new(id: TransferId, offset: u64, data: &'a [u8], is_last: bool) -> Self {
        Self { id, offset, data, is_last }
    }

    /// Appends a payload of `payload_bytes` that holds this segment.
    pub fn write(&self, payload_bytes: usize, payload: &mut Vec<u8>) -> Result<()> {
        let fits = Self::HEADER_BYTES + self.data.len() <= payload_bytes && self.offset >> 48 == 0;
        let Some(length) = u16::try_from(self.data.len()).ok().filter(|_| fits) else {
            return Err(Error::Input(format!(
                "{} bytes at {} do not fit a segment",
                self.data.len(),
                self.offset
            )));
        };
        let end = payload.len() + payload_bytes;
        payload.extend([Self::VERSION, self.is_last.into()]);
        payload.extend(self.id.0.to_be_bytes());
        payload.extend(&self.offset.to_be_bytes()[2..]);
        payload.extend(length.to_be_bytes());
        payload.extend(self.data);
        payload.resize(end, 0);
        Ok(())
    }

    /// Reads a payload.
    pub fn parse(payload: &'a [u8]) -> Result<Self> {
        let malformed = || Error::Input("a frame has a malformed transfer header".into());
        let (header, rest) = payload.split_at_checked(Self::HEADER_BYTES).ok_or_else(malformed)?;
        if header[0] != Self::VERSION {
            let (theirs, ours) = (header[0], Self::VERSION);
            return Err(Error::Input(format!(
                "a frame has transfer format {theirs}, and this fecflow reads {ours}"
            )));
        }
        let number =
            |bytes: Range<usize>| header[bytes].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        let data = rest.get(..number(12..14) as usize).filter(|_| header[1] <= 1).ok_or_else(malformed)?;
        Ok(Self { id: TransferId(number(2..6) as u32), offset: number(6..12), data, is_last: header[1] == 1 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(id: u32, offset: u64, data: &[u8], is_last: bool) -> Segment<'_> {
        Segment { id: TransferId(id), offset, data, is_last }
    }

    #[test]
    fn the_header_has_the_documented_bytes() {
        let (sent, mut payload) = (segment(0xA1B2_C3D4, 0x01_0203_0405, b"hi", true), Vec::new());
        sent.write(18, &mut payload).unwrap();
        assert_eq!(payload, [1, 1, 0xA1, 0xB2, 0xC3, 0xD4, 0, 1, 2, 3, 4, 5, 0, 2, b'h', b'i', 0, 0]);
        assert_eq!(Segment::parse(&payload).unwrap(), sent);
        assert!(sent.write(15, &mut Vec::new()).is_err());
        for (place, value) in [(0, 2), (1, 2), (13, 5)] {
            let mut bad = payload.clone();
            bad[place] = value;
            assert!(Segment::parse(&bad).is_err());
        }
    }
}
