//! From payloads to the bodies of frames.

use super::{FrameLayers, LayerEncode};
use crate::bits::unpack;
use crate::{Error, Result};

/// Turns payloads into bodies.
pub struct LayerEncoder {
    layers: FrameLayers,
    encoders: Vec<Box<dyn LayerEncode>>,
    bits: Vec<u8>,
}

crate::opaque::opaque_debug!(LayerEncoder);

impl FrameLayers {
    /// Makes an encoder.
    pub fn encoder(&self) -> LayerEncoder {
        let encoders = self.with_sizes().map(|(layer, size)| layer.encoder(size)).collect();
        LayerEncoder { layers: self.clone(), encoders, bits: Vec::new() }
    }
}

impl LayerEncoder {
    /// The unpacked bits of the body for one payload. The first that would fail a [`Check`](super::Check) brings
    /// a warning.
    ///
    /// # Errors
    /// If the layers have no frame of the payload's length.
    pub fn encode(&mut self, payload: &[u8]) -> Result<&[u8]> {
        let most = self.layers.payload_bytes();
        let (fewest, range) = if self.layers.is_variable() { (1, "1 to ") } else { (most, "") };
        if !(fewest..=most).contains(&payload.len()) {
            return Err(Error::Input(format!("a payload has {range}{most} bytes, not {}", payload.len())));
        }
        let lengths = self.layers.lengths(payload.len()).map_err(|cause| {
            Error::Input(format!("a payload of {} bytes cannot be sent: {cause}", payload.len()))
        })?;
        self.bits.clear();
        unpack(payload, &mut self.bits);
        for (encoder, &promised) in self.encoders.iter_mut().zip(&lengths[1..]) {
            encoder.encode(&mut self.bits)?;
            if self.bits.len() != promised {
                return Err(Error::Input(format!(
                    "a layer made {} bits, and not {promised}",
                    self.bits.len()
                )));
            }
        }
        Ok(&self.bits)
    }
}
