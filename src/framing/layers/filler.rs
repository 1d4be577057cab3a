//! Bits before or after a frame that a receiver drops unseen, such as a header of no use to it, or a longer tail.

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame};
use crate::Result;
use crate::framing::BitString;

/// The bits that a transmitter sends there.
#[derive(Clone, Debug)]
pub(crate) enum Filler {
    Prefix(BitString),
    Suffix(BitString),
}

impl Layer for Filler {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let (Self::Prefix(filler) | Self::Suffix(filler)) = self;
        Ok(size.bits + filler.bits().len())
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(self.clone())
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(self.clone())
    }
}

impl LayerEncode for Filler {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Prefix(filler) => *bits = [filler.bits(), bits].concat(),
            Self::Suffix(filler) => bits.extend(filler.bits()),
        }
        Ok(())
    }
}

impl LayerDecode for Filler {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        // A suffix lies beyond the frame's length, and so is dropped anyway.
        if let Self::Prefix(filler) = self {
            frames.iter_mut().for_each(|frame| drop(frame.llrs.drain(..filler.bits().len())));
        }
        Ok(())
    }
}
