//! From payloads to the bodies of frames.

use super::stack::StackEncoder;
use super::{FrameLayers, LayerEncode, Variant};
use crate::bits::unpack;
use crate::{Error, Result};

/// Turns payloads into bodies.
pub struct LayerEncoder {
    layers: FrameLayers,
    variants: Vec<VariantEncoder>,
}

crate::opaque::opaque_debug!(LayerEncoder);

impl FrameLayers {
    /// Makes an encoder.
    pub fn encoder(&self) -> LayerEncoder {
        LayerEncoder {
            layers: self.clone(),
            variants: self.variants().iter().map(VariantEncoder::new).collect(),
        }
    }
}

pub(super) struct VariantEncoder {
    stack: StackEncoder,
    body: Vec<u8>,
}

impl VariantEncoder {
    pub(super) fn new(variant: &Variant) -> Self {
        Self { stack: variant.stack.encoder(variant.payload), body: Vec::new() }
    }

    pub(super) fn encode(&mut self, payload: &[u8]) -> Result<&[u8]> {
        self.body.clear();
        unpack(payload, &mut self.body);
        self.stack.encode(&mut self.body).map(|()| &self.body[..])
    }
}

impl LayerEncoder {
    /// The unpacked bits of the body for one payload, in the first variant that can take it. The first payload that would
    /// fail a [`Check`](super::Check) brings a warning.
    ///
    /// # Errors
    /// If the layers have no frame of the payload's length, or it lacks a field that they need in it.
    pub fn encode(&mut self, payload: &[u8]) -> Result<&[u8]> {
        let variants = self.layers.variants();
        let mut refusal = None;
        for index in
            (0..variants.len()).filter(|&index| variants[index].payload_lengths().contains(&payload.len()))
        {
            // A framer tells the variant by the length of the body, and takes the first that has it.
            let is_taken = |bits: usize| variants[..index].iter().any(|earlier| earlier.may_have_body(bits));
            match self.variants[index].encode(payload).map(<[u8]>::len) {
                Ok(bits) if is_taken(bits) => {}
                Ok(_) => return Ok(&self.variants[index].body),
                Err(cause) => refusal = Some(cause),
            }
        }
        Err(match refusal {
            Some(Error::Setting(cause)) => {
                Error::Input(format!("a payload of {} bytes cannot be sent: {cause}", payload.len()))
            }
            Some(error) => error,
            None => Error::Input(format!(
                "a payload has {} bytes, not {}",
                self.lengths_in_words(),
                payload.len()
            )),
        })
    }

    fn lengths_in_words(&self) -> String {
        let in_words = |variant: &Variant| match variant.payload_lengths().into_inner() {
            (fewest, most) if fewest == most => most.to_string(),
            (fewest, most) => format!("{fewest} to {most}"),
        };
        self.layers.variants().iter().map(in_words).collect::<Vec<_>>().join(" or ")
    }
}
