//! An HDLC frame inside a block of fixed length, as FX.25 puts one inside a Reed-Solomon word.

use serde::Deserialize;

use super::{BitOrder, Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame, Verdict};
use crate::Result;
use crate::error::require;
use crate::framing::hdlc::{self, FLAG};

/// A flag, the frame, and flags up to the end of the block. The block's bytes are those of a serial line, so their
/// lowest bits come first.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Flagged {
    /// The length of the block.
    bytes: u16,
    /// Whether a 0 follows every five 1s. If not, the frame ends before the first byte that is a flag.
    #[serde(default = "stuffs_by_default")]
    stuffing: bool,
}

fn stuffs_by_default() -> bool {
    true
}

impl Flagged {
    fn block_bits(&self) -> usize {
        8 * usize::from(self.bytes)
    }

    /// The values of the frame in a block, with the highest bit of each byte first.
    fn frame_in(&self, block: &[f32]) -> Option<Vec<f32>> {
        let mut line = block.to_vec();
        BitOrder::Lsb.apply(&mut line);
        let is_flag = |values: &[f32]| values.iter().map(|&value| u8::from(value < 0.0)).eq(FLAG);
        let opening_flags = line.chunks(8).take_while(|byte| is_flag(byte)).count();
        let rest = &line[8 * opening_flags..];
        let step = if self.stuffing { 1 } else { 8 };
        let between_flags = &rest[..step * rest.windows(8).step_by(step).position(is_flag)?];
        let mut frame =
            if self.stuffing { hdlc::without_stuffing(between_flags) } else { between_flags.to_vec() };
        BitOrder::Lsb.apply(&mut frame);
        (opening_flags > 0 && frame.len().is_multiple_of(8)).then_some(frame)
    }
}

impl Layer for Flagged {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let bytes = size.whole_bytes()?;
        require!(
            bytes + 2 <= self.bytes.into(),
            "{bytes} bytes and two flags do not fit into {}",
            self.bytes
        );
        Ok(self.block_bits())
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }

    fn pads(&self) -> bool {
        true
    }
}

impl LayerEncode for Flagged {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut line = Vec::new();
        if self.stuffing {
            hdlc::write(bits, &mut line);
            require!(
                line.len() <= self.block_bits(),
                "with its stuffed bits it does not fit into {} bytes",
                self.bytes
            );
        } else {
            require!(
                !bits.chunks(8).any(|byte| byte == FLAG),
                "it or its CRC holds 7e, which would end the frame"
            );
            BitOrder::Lsb.apply(bits);
            line = [&FLAG, &bits[..]].concat();
        }
        *bits = line.into_iter().chain(FLAG.into_iter().cycle()).take(self.block_bits()).collect();
        BitOrder::Lsb.apply(bits);
        Ok(())
    }
}

impl LayerDecode for Flagged {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            match self.frame_in(&frame.llrs).filter(|values| values.len() <= frame.bits) {
                Some(values) => {
                    frame.bits = values.len();
                    frame.llrs = values;
                }
                None => frame.verdict = Verdict::Refused,
            }
        }
        Ok(())
    }
}
