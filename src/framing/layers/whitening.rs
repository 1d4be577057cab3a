//! A randomiser that a link file defines.

use serde::Deserialize;

use super::randomiser::Sequence;
use super::{BitOrder, FrameSize, Layer, LayerDecode, LayerEncode};
use crate::Result;
use crate::error::require;
use crate::framing::BitString;

/// A sequence that starts afresh with each frame: its first bits, and then the XOR of earlier ones.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Whitening {
    start: BitString,
    /// The delays of the bits that are added. With none, the start repeats.
    #[serde(default)]
    taps: Vec<usize>,
    /// The order in which the sequence fills each byte.
    #[serde(default)]
    packing: BitOrder,
}

impl Whitening {
    fn sequence(&self, longest: FrameSize) -> Sequence {
        let mut bits = self.start.bits().to_vec();
        let whole_start = [bits.len()];
        let taps = if self.taps.is_empty() { &whole_start } else { &self.taps[..] };
        let length = longest.bits.next_multiple_of(8);
        for next in bits.len()..length {
            bits.push(taps.iter().fold(0, |sum, delay| sum ^ bits[next - delay]));
        }
        bits.truncate(length);
        self.packing.apply(&mut bits);
        Sequence(bits)
    }
}

impl Layer for Whitening {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let length = self.start.bits().len();
        require!(
            self.taps.iter().all(|delay| (1..=length).contains(delay)),
            "a randomiser that starts with {length} bits has taps from 1 to {length}"
        );
        Ok(size.bits)
    }

    fn encoder(&self, longest: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(self.sequence(longest))
    }

    fn decoder(&self, longest: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(self.sequence(longest))
    }
}
