//! The cyclic redundancy checks that codes and links use.

use crc::{Crc, Table};
use serde::Deserialize;

static XMODEM: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&crc::CRC_16_XMODEM);
static ISO_HDLC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::CRC_32_ISO_HDLC);

/// A CRC that follows its data, most significant byte first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Checksum {
    /// CRC-16/XMODEM: polynomial 0x1021, initial value 0, no reflection, no final XOR. It is linear.
    #[serde(rename = "crc-16-xmodem")]
    Crc16Xmodem,
    /// CRC-32/ISO-HDLC, as in Ethernet and zip.
    #[serde(rename = "crc-32")]
    Crc32,
}

impl Checksum {
    /// Its length in bytes.
    pub fn bytes(self) -> usize {
        match self {
            Self::Crc16Xmodem => 2,
            Self::Crc32 => 4,
        }
    }

    /// Its value for `data`.
    pub fn of(self, data: &[u8]) -> u32 {
        match self {
            Self::Crc16Xmodem => XMODEM.checksum(data).into(),
            Self::Crc32 => ISO_HDLC.checksum(data),
        }
    }

    /// Appends the CRC of `data` to it.
    pub fn append(self, data: &mut Vec<u8>) {
        let value = self.of(data).to_be_bytes();
        data.extend(&value[value.len() - self.bytes()..]);
    }

    /// Whether `frame` ends with the CRC of the rest.
    pub fn passes(self, frame: &[u8]) -> bool {
        frame.len().checked_sub(self.bytes()).is_some_and(|end| {
            let (data, sent) = frame.split_at(end);
            self.of(data).to_be_bytes().ends_with(sent)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn catalogue_check_values() {
        for (checksum, check) in
            [(Checksum::Crc16Xmodem, &[0x31, 0xC3][..]), (Checksum::Crc32, &[0xCB, 0xF4, 0x39, 0x26])]
        {
            let mut frame = b"123456789".to_vec();
            checksum.append(&mut frame);
            assert_eq!(&frame[9..], check);
            assert!(checksum.passes(&frame));
            frame[3] ^= 4;
            assert!(!checksum.passes(&frame) && !checksum.passes(&[0]));
        }
    }
}
