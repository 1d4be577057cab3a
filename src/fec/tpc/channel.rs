//! A frame's received values as the block Y.

use super::Tpc;
use crate::Sigma;
use crate::fec::Soft;

/// Y of a bit that shortening has set to zero: the same as for any other bit that is marked as certain.
const KNOWN_ZERO: i8 = i8::MAX;

pub(super) struct Channel {
    /// Y, for each bit of the [block](super::block).
    pub(super) values: Vec<i8>,
    /// The steps of Y that stand for an LLR of 1.
    pub(super) gain: f32,
    /// Room for the frame, if it differs from the block.
    frame: Vec<i8>,
}

impl Channel {
    pub(super) fn new(code: &Tpc) -> Self {
        let frame = vec![0; code.layout.sent.as_ref().map_or(0, Vec::len)];
        Self { values: vec![0; code.block.bits()], gain: 1.0, frame }
    }

    /// Whether every received value was erased.
    pub(super) fn is_silent(&self, code: &Tpc) -> bool {
        self.values.iter().filter(|&&y| y != 0).nth(code.layout.zeros.len()).is_none()
    }

    /// Quantises a frame, and puts each value in its place.
    pub(super) fn receive(&mut self, code: &Tpc, soft: Soft<'_>, sigma: Option<Sigma>) {
        self.gain = code.rule.gain(code.simd(), soft, sigma);
        match &code.layout.sent {
            None => soft.quantise(code.simd(), self.gain, i8::MAX, &mut self.values),
            Some(places) => {
                soft.quantise(code.simd(), self.gain, i8::MAX, &mut self.frame);
                for (&y, &place) in self.frame.iter().zip(places) {
                    self.values[place as usize] = y;
                }
            }
        }
        for &place in &code.layout.zeros {
            self.values[place] = KNOWN_ZERO;
        }
    }
}
