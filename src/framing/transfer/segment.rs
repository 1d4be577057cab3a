//! The header that places each payload of a transfer in its file.
//!
//! The header, with numbers most significant byte first:
//!
//! | Bytes | Field |
//! |---|---|
//! | 1 | Version: 1 or 2 |
//! | 1 | Flags. Bit 0 marks the last segment. In version 2, bit 1 marks a transfer that is sent more than once. |
//! | 4 | Transfer id |
//! | 6 | Offset of the data in the file |
//! | 2 | Length of the data |
//!
//! In version 2, the [`FileHash`] follows the data of the last segment. The rest of the payload is filled with zeros.

use std::ops::Range;

use super::FileHash;
use super::repair::{self, Envelope};
use crate::{Error, Result};

/// The flag of the last segment.
const LAST: u8 = 1;
/// The flag of a transfer that is sent more than once.
const REPEATED: u8 = 2;

/// The versions of a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransferFormat {
    /// Version 1.
    Plain = 1,
    /// Version 2, whose last segment has the hash of the file.
    Hashed = 2,
}

impl TransferFormat {
    /// The bytes that the last segment needs beside its header and its data.
    pub(crate) fn hash_bytes(self) -> usize {
        match self {
            Self::Plain => 0,
            Self::Hashed => FileHash::BYTES,
        }
    }

    fn known_flags(self) -> u8 {
        match self {
            Self::Plain => LAST,
            Self::Hashed => LAST | REPEATED,
        }
    }
}

/// The number in some bytes, most significant first.
pub(super) fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

pub(super) fn malformed() -> Error {
    Error::Input("a frame has a malformed transfer header".into())
}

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
    /// The version of its header.
    pub format: TransferFormat,
    /// Whether it says that the transfer is sent more than once, as only [`TransferFormat::Hashed`] can.
    pub is_repeated: bool,
    /// The hash of the whole file, in the last segment of [`TransferFormat::Hashed`].
    pub hash: Option<FileHash>,
}

impl<'a> Segment<'a> {
    /// The version of the header of a [new](Self::new) segment.
    pub const VERSION: u8 = TransferFormat::Plain as u8;
    /// The length of the header.
    pub const HEADER_BYTES: usize = 14;

    /// A segment with these fields, in the plain format.
    pub fn new(id: TransferId, offset: u64, data: &'a [u8], is_last: bool) -> Self {
        Self { id, offset, data, is_last, format: TransferFormat::Plain, is_repeated: false, hash: None }
    }

    /// The offsets of its bytes in the file.
    pub(super) fn bytes(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.data.len() as u64)
    }

    /// Its data at these offsets, which must be among its own.
    pub(super) fn data_in(&self, bytes: &Range<u64>) -> &'a [u8] {
        &self.data[(bytes.start - self.offset) as usize..(bytes.end - self.offset) as usize]
    }

    /// The same header with other data.
    pub(super) fn with_data<'b>(&self, offset: u64, data: &'b [u8]) -> Segment<'b> {
        let Self { id, is_last, format, is_repeated, hash, .. } = *self;
        Segment { id, offset, data, is_last, format, is_repeated, hash }
    }

    /// Appends a payload of `payload_bytes` that holds this segment.
    ///
    /// # Errors
    /// If it does not fit.
    pub fn write(&self, payload_bytes: usize, payload: &mut Vec<u8>) -> Result<()> {
        let hash = self.hash.unwrap_or_default().0.to_be_bytes();
        let hash = &hash[..if self.is_last { self.format.hash_bytes() } else { 0 }];
        let fits =
            Self::HEADER_BYTES + self.data.len() + hash.len() <= payload_bytes && self.offset >> 48 == 0;
        let Some(length) = u16::try_from(self.data.len()).ok().filter(|_| fits) else {
            return Err(Error::Input(format!(
                "{} bytes at {} do not fit a segment",
                self.data.len(),
                self.offset
            )));
        };
        let end = payload.len() + payload_bytes;
        let flags = (LAST * u8::from(self.is_last)) | (REPEATED * u8::from(self.is_repeated));
        payload.extend([self.format as u8, flags & self.format.known_flags()]);
        payload.extend(self.id.0.to_be_bytes());
        payload.extend(&self.offset.to_be_bytes()[2..]);
        payload.extend(length.to_be_bytes());
        payload.extend(self.data);
        payload.extend(hash);
        payload.resize(end, 0);
        Ok(())
    }

    /// Reads a payload.
    ///
    /// # Errors
    /// If it is malformed, is of a later version, or is a repair frame and so holds no segment.
    pub fn parse(mut payload: &'a [u8]) -> Result<Self> {
        if payload.first() == Some(&repair::VERSION) {
            let segment = Envelope::parse(payload)?.segment();
            payload = segment.ok_or_else(|| Error::Input("a repair frame holds no segment".into()))?;
        }
        let (header, rest) = payload.split_at_checked(Self::HEADER_BYTES).ok_or_else(malformed)?;
        let (version, flags) = (header[0], header[1]);
        let formats = [TransferFormat::Plain, TransferFormat::Hashed];
        let Some(format) = formats.into_iter().find(|&format| format as u8 == version) else {
            let latest = repair::VERSION;
            return Err(Error::Input(format!(
                "a frame has transfer format {version}, and this fecflow reads 1 to {latest}"
            )));
        };
        if flags & !format.known_flags() != 0 {
            return Err(malformed());
        }
        let (data, rest) = rest.split_at_checked(number(&header[12..]) as usize).ok_or_else(malformed)?;
        let is_last = flags & LAST != 0;
        let hash = if is_last && format == TransferFormat::Hashed {
            Some(FileHash(number(rest.get(..FileHash::BYTES).ok_or_else(malformed)?)))
        } else {
            None
        };
        let id = TransferId(number(&header[2..6]) as u32);
        let is_repeated = flags & REPEATED != 0;
        Ok(Self { id, offset: number(&header[6..12]), data, is_last, format, is_repeated, hash })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(id: u32, offset: u64, data: &[u8], is_last: bool) -> Segment<'_> {
        Segment::new(TransferId(id), offset, data, is_last)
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

    #[test]
    fn the_last_segment_of_version_2_has_the_hash_after_its_data() {
        let hash = Some(FileHash(0x0102_0304_0506_0708));
        let sent =
            Segment { format: TransferFormat::Hashed, is_repeated: true, hash, ..segment(9, 5, b"h", true) };
        let mut payload = Vec::new();
        sent.write(24, &mut payload).unwrap();
        assert_eq!(payload, [2, 3, 0, 0, 0, 9, 0, 0, 0, 0, 0, 5, 0, 1, b'h', 1, 2, 3, 4, 5, 6, 7, 8, 0]);
        assert_eq!(Segment::parse(&payload).unwrap(), sent);
        assert!(sent.write(22, &mut Vec::new()).is_err() && Segment::parse(&payload[..22]).is_err());
    }
}
