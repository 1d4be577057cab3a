//! The linear interleaver, which spreads a long fade evenly over a frame.

use std::num::NonZeroU32;

use serde::Deserialize;

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame};
use crate::Result;
use crate::error::require;

/// Sends bit i of a frame of n bits at place i × this number, modulo n.
///
/// With a stride near n over the golden ratio, any run of a frame's bits is spread almost evenly over the whole frame. A
/// block [`Interleaver`](super::Interleaver) does that only for runs as long as its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Stride(pub NonZeroU32);

impl Stride {
    /// Where each of a frame's bits is sent.
    fn places(self, bits: usize) -> impl Iterator<Item = usize> {
        let stride = self.0.get() as usize % bits.max(1);
        let next = move |&place: &usize| {
            Some(if place + stride < bits { place + stride } else { place + stride - bits })
        };
        std::iter::successors(Some(0), next).take(bits)
    }
}

fn greatest_common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl Layer for Stride {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let FrameSize { bits, is_variable } = size;
        let common = greatest_common_divisor(bits, self.0.get() as usize);
        require!(!is_variable, "a stride needs frames of one length");
        require!(
            common == 1,
            "a stride of {} and a frame of {bits} bits have the common factor {common}",
            self.0
        );
        Ok(bits)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(*self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(*self)
    }
}

impl LayerEncode for Stride {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut sent = vec![0; bits.len()];
        self.places(bits.len()).zip(&*bits).for_each(|(place, &bit)| sent[place] = bit);
        *bits = sent;
        Ok(())
    }
}

impl LayerDecode for Stride {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            frame.llrs = self.places(frame.bits).map(|place| frame.llrs[place]).collect();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bit_i_goes_to_i_times_the_stride() {
        let mut stride = Stride(NonZeroU32::new(13).unwrap());
        let mut bits: Vec<u8> = (0..10).collect();
        stride.encode(&mut bits).unwrap();
        assert_eq!(bits, [0, 7, 4, 1, 8, 5, 2, 9, 6, 3]);
        assert!(stride.encoded_bits(FrameSize { bits: 26, is_variable: false }).is_err());
    }
}
