//! A CRC as a frame layer.

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
use crate::Result;
use crate::bits::{packed, unpack};
use crate::checksum::Checksum;

impl Layer for Checksum {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        Ok(8 * (size.whole_bytes()? + self.bytes()))
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(Crc(*self))
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(Crc(*self))
    }

    fn protection(&self) -> Option<Protection> {
        Some(Protection::Checksum(256f64.powi(-(self.bytes() as i32))))
    }
}

struct Crc(Checksum);

impl LayerEncode for Crc {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut bytes = packed(bits);
        let data_bytes = bytes.len();
        self.0.append(&mut bytes);
        unpack(&bytes[data_bytes..], bits);
        Ok(())
    }
}

impl LayerDecode for Crc {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            frame.verdict = Verdict::from_check(self.0.passes(&frame.bytes()));
        }
        Ok(())
    }
}
