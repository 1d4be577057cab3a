//! A CRC that a link file defines, in the terms of Williams, "A Painless Guide to CRC Error Detection Algorithms".
//!
//! The `crc` crate takes only parameters that live as long as the program, so this one works bit by bit.
//!
//! Near the threshold, and where a transmitter stops on its last bit, most damaged frames have one error in their weakest
//! bit. So a frame that fails is checked once more with that bit turned. That doubles the chance of a false pass.

use serde::Deserialize;

use super::{ByteOrder, Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
use crate::Result;
use crate::bits::{packed, unpack};
use crate::error::require;

/// A CRC that follows its data.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct AnyCrc {
    width: u8,
    /// The generator, without its highest term.
    polynomial: u32,
    /// The register before the first bit.
    #[serde(default)]
    start: u32,
    /// Whether each byte goes in from its lowest bit, and the result is reversed.
    #[serde(default)]
    reflect: bool,
    /// What the result is XORed with.
    #[serde(default)]
    xor: u32,
    #[serde(default)]
    order: ByteOrder,
    /// Whether it is part of the payload. A transmitter then only checks it.
    #[serde(default)]
    keep: bool,
}

impl AnyCrc {
    fn bytes(&self) -> usize {
        usize::from(self.width / 8)
    }

    fn of(&self, data: &[u8]) -> u64 {
        // The register is kept at the top of a word, so that every width overflows alike.
        let spare_bits = 32 - u32::from(self.width);
        let mut register = self.start << spare_bits;
        for &byte in data {
            register ^= u32::from(if self.reflect { byte.reverse_bits() } else { byte }) << 24;
            for _ in 0..8 {
                register = register << 1 ^ ((self.polynomial << spare_bits) * (register >> 31));
            }
        }
        let remainder = if self.reflect { register.reverse_bits() } else { register >> spare_bits };
        (remainder ^ self.xor).into()
    }

    /// Makes the last bytes of a frame the CRC of the others.
    fn write(&self, frame: &mut [u8]) {
        let (data, check) = frame.split_at_mut(frame.len() - self.bytes());
        self.order.write(self.of(data), check);
    }

    fn passes(&self, frame: &[u8]) -> bool {
        let (data, check) = frame.split_at(frame.len() - self.bytes());
        self.order.read(check) == self.of(data)
    }
}

impl Layer for AnyCrc {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let width = self.width;
        require!([8, 16, 24, 32].contains(&width), "a CRC has a width of 8, 16, 24 or 32, not {width}");
        require!(
            u64::from(self.polynomial | self.start | self.xor) >> width == 0 && self.polynomial % 2 == 1,
            "a CRC's polynomial must be odd, and it, start and xor may have at most {width} bits"
        );
        let bytes = size.whole_bytes()?;
        require!(!self.keep || bytes > self.bytes(), "{bytes} bytes have no room for data and its CRC");
        Ok(if self.keep { size.bits } else { size.bits + usize::from(width) })
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }

    fn protection(&self) -> Option<Protection> {
        Some(Protection::Checksum(2.0 * 0.5f64.powi(self.width.into())))
    }

    fn impose(&self, payload: &mut [u8], size: FrameSize) {
        if self.keep && size.bits == 8 * payload.len() {
            self.write(payload);
        }
    }
}

impl LayerEncode for AnyCrc {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut frame = packed(bits);
        if self.keep {
            require!(self.passes(&frame), "it must hold its own CRC, and that is wrong");
            return Ok(());
        }
        let data_bytes = frame.len();
        frame.resize(data_bytes + self.bytes(), 0);
        self.write(&mut frame);
        unpack(&frame[data_bytes..], bits);
        Ok(())
    }
}

/// The place of the one value that is weaker than all others. A code's decisions have none.
fn weakest(llrs: &[f32]) -> Option<usize> {
    let least = llrs.iter().map(|llr| llr.abs()).reduce(f32::min)?;
    let mut places = (0..llrs.len()).filter(|&place| llrs[place].abs() == least);
    places.next().filter(|_| places.next().is_none())
}

impl LayerDecode for AnyCrc {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            let mut passes = self.passes(&frame.bytes());
            if let Some(place) = weakest(&frame.llrs).filter(|_| !passes) {
                frame.llrs[place] = -frame.llrs[place];
                passes = self.passes(&frame.bytes());
                // A code nearer to the payload may yet mend the frame, and needs it as it came.
                frame.llrs[place] *= if passes { 1.0 } else { -1.0 };
                frame.corrections += u32::from(passes);
            }
            frame.verdict = Verdict::from_check(passes);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn like<W: crc::Width + Into<u32> + Copy>(algorithm: &crc::Algorithm<W>) -> (AnyCrc, u64) {
        let any = AnyCrc {
            width: algorithm.width,
            polynomial: algorithm.poly.into(),
            start: algorithm.init.into(),
            reflect: algorithm.refin,
            xor: algorithm.xorout.into(),
            order: ByteOrder::HighFirst,
            keep: false,
        };
        (any, algorithm.check.into().into())
    }

    #[test]
    fn every_width_gives_the_catalogues_check_values() {
        for (any, check) in [
            like(&crc::CRC_8_SMBUS),
            like(&crc::CRC_8_ROHC),
            like(&crc::CRC_16_CMS),
            like(&crc::CRC_16_USB),
            like(&crc::CRC_16_RIELLO),
            like(&crc::CRC_24_OPENPGP),
            like(&crc::CRC_24_BLE),
            like(&crc::CRC_32_BZIP2),
            like(&crc::CRC_32_ISCSI),
        ] {
            assert_eq!(any.of(b"123456789"), check, "{any:?}");
        }
    }
}
