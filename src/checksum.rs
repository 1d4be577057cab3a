//! The cyclic redundancy checks that codes and links use.

use crc::{Crc, Table};
use serde::Deserialize;

pub(crate) static XMODEM: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&crc::CRC_16_XMODEM);
static CCITT_FALSE: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_3740);
static X25: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
static CASTAGNOLI: Crc<u32> = Crc::<u32>::new(&crc::CRC_32_ISCSI);
static ISO_HDLC: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&crc::CRC_32_ISO_HDLC);

/// A CRC that follows its data, most significant byte first unless it says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub enum Checksum {
    /// CRC-16/XMODEM: polynomial 0x1021, initial value 0, no reflection, no final XOR. It is linear.
    #[serde(rename = "crc-16-xmodem")]
    Crc16Xmodem,
    /// CRC-32/ISO-HDLC, as in Ethernet and zip.
    #[serde(rename = "crc-32")]
    Crc32,
    /// CRC-16/IBM-3740, as in CCSDS transfer frames: XMODEM with an initial value of 0xFFFF.
    #[serde(rename = "crc-16-ccitt-false")]
    Crc16CcittFalse,
    /// CRC-16/X-25, the frame check of HDLC and AX.25. Its low byte goes first.
    #[serde(rename = "crc-16-x25")]
    Crc16X25,
    /// CRC-32C, as in the CubeSat Space Protocol.
    #[serde(rename = "crc-32c")]
    Crc32C,
}

impl Checksum {
    /// Its length in bytes.
    pub fn bytes(self) -> usize {
        match self {
            Self::Crc16Xmodem | Self::Crc16CcittFalse | Self::Crc16X25 => 2,
            Self::Crc32 | Self::Crc32C => 4,
        }
    }

    /// Its value for `data`.
    pub fn of(self, data: &[u8]) -> u32 {
        match self {
            Self::Crc16Xmodem => XMODEM.checksum(data).into(),
            Self::Crc32 => ISO_HDLC.checksum(data),
            Self::Crc16CcittFalse => CCITT_FALSE.checksum(data).into(),
            Self::Crc16X25 => X25.checksum(data).into(),
            Self::Crc32C => CASTAGNOLI.checksum(data),
        }
    }

    /// Four bytes that end with the CRC as it is sent.
    fn sent(self, data: &[u8]) -> [u8; 4] {
        if self == Self::Crc16X25 { (self.of(data) << 16).to_le_bytes() } else { self.of(data).to_be_bytes() }
    }

    /// Appends the CRC of `data` to it.
    pub fn append(self, data: &mut Vec<u8>) {
        let value = self.sent(data);
        data.extend(&value[value.len() - self.bytes()..]);
    }

    /// Whether `frame` ends with the CRC of the rest.
    pub fn passes(self, frame: &[u8]) -> bool {
        frame.len().checked_sub(self.bytes()).is_some_and(|end| {
            let (data, sent) = frame.split_at(end);
            self.sent(data).ends_with(sent)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn catalogue_check_values() {
        for (checksum, check) in [
            (Checksum::Crc16Xmodem, &[0x31, 0xC3][..]),
            (Checksum::Crc32, &[0xCB, 0xF4, 0x39, 0x26]),
            (Checksum::Crc16CcittFalse, &[0x29, 0xB1]),
            (Checksum::Crc16X25, &[0x6E, 0x90]),
            (Checksum::Crc32C, &[0xE3, 0x06, 0x92, 0x83]),
        ] {
            let mut frame = b"123456789".to_vec();
            checksum.append(&mut frame);
            assert_eq!(&frame[9..], check);
            assert!(checksum.passes(&frame));
            frame[3] ^= 4;
            assert!(!checksum.passes(&frame) && !checksum.passes(&[0]));
        }
    }
}
