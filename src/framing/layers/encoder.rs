//! From payloads to the bodies of frames.

use super::FrameLayers;
use super::layers::Step;
use crate::bits::{pack, unpack, xor_into};
use crate::fec::Encoder;
use crate::{Error, Result};

/// Turns payloads into bodies.
pub struct LayerEncoder {
    layers: FrameLayers,
    steps: Vec<Step<Encoder>>,
    bits: Vec<u8>,
    has_warned: bool,
}

crate::opaque::opaque_debug!(LayerEncoder);

impl LayerEncoder {
    pub(super) fn new(layers: FrameLayers) -> Self {
        Self { steps: layers.steps(|codec| codec.encoder()), layers, bits: Vec::new(), has_warned: false }
    }

    /// The unpacked bits of the body for one payload. The first that would fail a [`Check`](super::Check) brings
    /// a warning.
    pub fn encode(&mut self, payload: &[u8]) -> Result<&[u8]> {
        let (most, is_variable) = (self.layers.payload_bytes(), self.layers.is_variable());
        let fewest = if is_variable { 1 } else { most };
        if !(fewest..=most).contains(&payload.len()) {
            let range = if is_variable { "1 to " } else { "" };
            return Err(Error::Input(format!("a payload has {range}{most} bytes, not {}", payload.len())));
        }
        if let Err(cause) = self.layers.lengths(payload.len()) {
            return Err(Error::Input(format!(
                "a payload of {} bytes cannot be sent: {cause}",
                payload.len()
            )));
        }
        self.bits.clear();
        unpack(payload, &mut self.bits);
        for step in &mut self.steps {
            let mut bytes = Vec::new();
            match step {
                Step::Check(check) => {
                    pack(&self.bits, &mut bytes);
                    if !check.passes(&bytes) && !std::mem::replace(&mut self.has_warned, true) {
                        tracing::warn!("a frame does not start with AX.25 addresses, so rx will not take it");
                    }
                }
                Step::Crc(checksum) => {
                    pack(&self.bits, &mut bytes);
                    checksum.append(&mut bytes);
                    unpack(&bytes[self.bits.len() / 8..], &mut self.bits);
                }
                Step::Code(_, encoder) if is_variable => {
                    encoder.encode_packet(&self.bits)?.clone_into(&mut self.bits)
                }
                Step::Code(codec, encoder) => {
                    self.bits.resize(self.bits.len().next_multiple_of(codec.shape().info_bits), 0);
                    encoder.encode(&self.bits)?.clone_into(&mut self.bits);
                }
                Step::Xor(sequence) => xor_into(&mut self.bits, sequence),
                Step::Interleave(interleaver) => self.bits = interleaver.apply(&self.bits),
            }
        }
        Ok(&self.bits)
    }
}
