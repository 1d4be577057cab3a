//! The order of the bytes in a number, and of the bits in a byte.

use serde::Deserialize;

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame};
use crate::Result;

/// Which byte of a number goes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ByteOrder {
    #[default]
    HighFirst,
    LowFirst,
}

impl ByteOrder {
    pub(super) fn read(self, bytes: &[u8]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match self {
            Self::HighFirst => bytes.iter().fold(0, append),
            Self::LowFirst => bytes.iter().rev().fold(0, append),
        }
    }

    /// Writes as many of a value's lowest bytes as there is room for.
    pub(super) fn write(self, value: u64, bytes: &mut [u8]) {
        bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
        if self == Self::HighFirst {
            bytes.reverse();
        }
    }
}

/// Which bit of a byte goes first. As a layer, `Lsb` reverses every byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum BitOrder {
    #[default]
    Msb,
    Lsb,
}

impl BitOrder {
    /// Turns the values of whole bytes from one order into the other.
    pub(in crate::framing) fn apply<T>(self, values: &mut [T]) {
        if self == Self::Lsb {
            values.chunks_mut(8).for_each(<[T]>::reverse);
        }
    }
}

impl Layer for BitOrder {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        Ok(8 * size.whole_bytes()?)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }
}

impl LayerEncode for BitOrder {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        self.apply(bits);
        Ok(())
    }
}

impl LayerDecode for BitOrder {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        frames.iter_mut().for_each(|frame| self.apply(&mut frame.llrs));
        Ok(())
    }
}
