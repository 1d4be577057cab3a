//! What a decoder block can put out for each information bit: the bit itself, or its posterior LLR.

use futuresdr::runtime::dev::CpuSample;

use crate::fec::{Soft, StreamDecode, StreamSoftDecode};

/// `u8` for bits, or `f32` for posteriors.
pub trait OutputItem: CpuSample + Copy {
    /// The name of the block.
    const BLOCK: &'static str;
    /// Whether the decoder must be asked for posteriors.
    const IS_POSTERIOR: bool;
    /// The decoder for a code without frames.
    type Stream: Send;

    /// Picks the items from the results of some frames.
    fn pick<'a>(bits: &'a [u8], posteriors: &'a [f32]) -> &'a [Self];

    /// Appends the items that the next values of a stream settle.
    fn push(decoder: &mut Self::Stream, soft: Soft<'_>, items: &mut Vec<Self>);

    /// Appends the last items of a stream.
    fn flush(decoder: &mut Self::Stream, items: &mut Vec<Self>);
}

impl OutputItem for u8 {
    const BLOCK: &'static str = "FecDecoder";
    const IS_POSTERIOR: bool = false;
    type Stream = Box<dyn StreamDecode>;

    fn pick<'a>(bits: &'a [u8], _: &'a [f32]) -> &'a [u8] {
        bits
    }

    fn push(decoder: &mut Self::Stream, soft: Soft<'_>, bits: &mut Vec<u8>) {
        decoder.push(soft, bits);
    }

    fn flush(decoder: &mut Self::Stream, bits: &mut Vec<u8>) {
        decoder.flush(bits);
    }
}

impl OutputItem for f32 {
    const BLOCK: &'static str = "FecSoftDecoder";
    const IS_POSTERIOR: bool = true;
    type Stream = Box<dyn StreamSoftDecode>;

    fn pick<'a>(_: &'a [u8], posteriors: &'a [f32]) -> &'a [f32] {
        posteriors
    }

    fn push(decoder: &mut Self::Stream, soft: Soft<'_>, posteriors: &mut Vec<f32>) {
        decoder.push(soft, posteriors);
    }

    fn flush(decoder: &mut Self::Stream, posteriors: &mut Vec<f32>) {
        decoder.flush(posteriors);
    }
}
