//! The block interleaver, which spreads a burst of errors over a frame.

use std::num::NonZeroU16;

use serde::Deserialize;

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame};
use crate::Result;
use crate::error::require;

/// Writes a frame into this many rows, column by column, fills the last column with zeros, and sends row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Interleaver(pub NonZeroU16);

impl Interleaver {
    fn rows(self) -> usize {
        self.0.get().into()
    }

    fn sent_bits(self, bits: usize) -> usize {
        bits.next_multiple_of(self.rows())
    }

    /// Where each of a frame's bits is sent.
    fn places(self, bits: usize) -> impl Iterator<Item = usize> {
        let (rows, columns) = (self.rows(), bits.div_ceil(self.rows()));
        (0..bits).map(move |bit| bit % rows * columns + bit / rows)
    }
}

impl Layer for Interleaver {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let FrameSize { bits, is_variable } = size;
        let sent = self.sent_bits(bits);
        require!(!is_variable || sent == bits, "{bits} bits do not fill the interleaver's {} rows", self.0);
        Ok(sent)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }
}

impl LayerEncode for Interleaver {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut sent = vec![0; self.sent_bits(bits.len())];
        self.places(bits.len()).zip(&*bits).for_each(|(place, &bit)| sent[place] = bit);
        *bits = sent;
        Ok(())
    }
}

impl LayerDecode for Interleaver {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            frame.llrs = self.places(frame.bits).map(|place| frame.llrs[place]).collect();
        }
        Ok(())
    }
}
