//! From the soft values of bodies to verified payloads.

use std::collections::BTreeMap;

use super::encoder::VariantEncoder;
use super::stack::StackDecoder;
use super::{Effort, FrameLayers, LayerDecode, SoftFrame, Variant, Verdict};
use crate::fec::Soft;
use crate::framing::Confidence;
use crate::{Error, Result, SimdLevel};

/// A payload that passed its check.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Payload {
    /// Its bytes.
    pub bytes: Vec<u8>,
    /// The [corrections](crate::fec::Report::corrections) of all the frame layers' codes.
    pub corrections: u32,
    /// Whether it took [retries](LayerDecoder::retry).
    pub was_retried: bool,
}

/// Turns the soft values of bodies into verified payloads.
pub struct LayerDecoder {
    layers: FrameLayers,
    /// Each variant's decoder is made when it is first needed, since a station listens for many that never come.
    variants: Vec<Option<VariantDecoder>>,
}

crate::opaque::opaque_debug!(LayerDecoder);

impl FrameLayers {
    /// Makes a decoder.
    pub fn decoder(&self) -> LayerDecoder {
        let variants = self.variants().iter().map(|_| None).collect();
        LayerDecoder { layers: self.clone(), variants }
    }
}

impl LayerDecoder {
    /// The payload, if the check nearest to it passes. An inner code that fails still hands on its best guess. Of several
    /// variants, each is tried that has a body of this length.
    ///
    /// # Errors
    /// If bodies have a fixed length, and this one has another.
    pub fn decode(&mut self, body: &[f32]) -> Result<Option<Payload>> {
        self.decode_in_any_variant(body, Effort::Once)
    }

    /// Decodes with the strongest decoder that a layer has, guided by soft output from any code inside that layer.
    /// The body must be true LLRs. Reed-Solomon makes up to 2000 trials of each word, and a hopeless body passes
    /// them less than once in two million times.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn retry(&mut self, body: &[f32]) -> Result<Option<Payload>> {
        self.decode_in_any_variant(body, Effort::Retries)
    }

    fn decode_in_any_variant(&mut self, body: &[f32], effort: Effort) -> Result<Option<Payload>> {
        let count = self.variants.len();
        for index in 0..count {
            if count == 1 || self.layers.variants()[index].may_have_body(body.len()) {
                let payload = self.variant(index).decode_one(body, Confidence::Possible, effort)?;
                if payload.is_some() {
                    return Ok(payload);
                }
            }
        }
        Ok(None)
    }

    /// The decoder of the variant with this number. A deframer that was made for other layers may name one that is not
    /// there, and gets the last.
    pub(in crate::framing) fn variant(&mut self, index: usize) -> &mut VariantDecoder {
        let index = index.min(self.variants.len() - 1);
        let make = || VariantDecoder::new(&self.layers.variants()[index], self.layers.has_retries());
        self.variants[index].get_or_insert_with(make)
    }
}

/// The decoder of one variant of frame.
pub(in crate::framing) struct VariantDecoder {
    simd: SimdLevel,
    pub(in crate::framing) variant: Variant,
    pub(in crate::framing) has_retries: bool,
    stack: StackDecoder,
    /// The bytes of the longest payload, for the bits of each body that there can be.
    payload_bytes: BTreeMap<usize, usize>,
    /// It is made when a frame must first be encoded again.
    encoder: Option<VariantEncoder>,
}

impl VariantDecoder {
    fn new(variant: &Variant, has_retries: bool) -> Self {
        let mut stack = variant.stack.decoder(variant.payload);
        stack.refuses_idle = !variant.has_checksum();
        stack.retrying_layer = stack.retrying_layer.filter(|_| has_retries);
        let with_body = |bytes| Some((variant.stack.encoded_size(variant.size_of(bytes)).ok()?.bits, bytes));
        let payload_bytes = variant.payload_lengths().filter_map(with_body).collect();
        Self {
            simd: SimdLevel::current(),
            variant: variant.clone(),
            has_retries,
            stack,
            payload_bytes,
            encoder: None,
        }
    }

    /// Whether [`Effort::Retries`] can do more than [`Effort::Once`].
    pub(in crate::framing) fn can_retry(&self) -> bool {
        self.stack.can_retry()
    }

    /// Whether it can if the body is soft output from a stream code, in place of that code's decisions.
    pub(in crate::framing) fn can_use_soft_body(&self) -> bool {
        self.stack.retrying_layer.is_some()
    }

    /// How many bodies [`decode_all`](Self::decode_all) needs to reach its full speed.
    pub(in crate::framing) fn frames_at_once(&self) -> usize {
        self.stack.frames_at_once()
    }

    /// The body that was sent for a payload, but for any filler.
    pub(in crate::framing) fn encode_again(&mut self, payload: &[u8]) -> Result<&[u8]> {
        self.encoder.get_or_insert_with(|| VariantEncoder::new(&self.variant)).encode(payload)
    }

    pub(in crate::framing) fn decode_one(
        &mut self,
        body: &[f32],
        confidence: Confidence,
        effort: Effort,
    ) -> Result<Option<Payload>> {
        Ok(self.decode_all(&[(body, confidence)], effort)?.remove(0))
    }

    /// The payload of each body, or `None` where it fails. The bodies pass each layer together.
    pub(in crate::framing) fn decode_all(
        &mut self,
        bodies: &[(&[f32], Confidence)],
        effort: Effort,
    ) -> Result<Vec<Option<Payload>>> {
        let mut indices = Vec::new();
        let mut frames = Vec::new();
        for (index, &(body, confidence)) in bodies.iter().enumerate() {
            let Some(bytes) = self.payload_within(body)? else { continue };
            let mut llrs = vec![0.0; body.len()];
            Soft::F32(body).write_llrs(&mut llrs);
            indices.push(index);
            frames.push(SoftFrame::new(llrs, 8 * bytes, confidence));
        }
        self.stack.decode(&mut frames, effort)?;

        let mut payloads = vec![None; bodies.len()];
        for (index, frame) in
            indices.into_iter().zip(frames).filter(|(_, frame)| frame.verdict == Verdict::Passed)
        {
            let was_retried = effort == Effort::Retries;
            payloads[index] =
                Some(Payload { bytes: frame.bytes(), corrections: frame.corrections, was_retried });
        }
        Ok(payloads)
    }

    /// The bytes of the longest payload that this body may hold, or `None` if it cannot be a frame.
    fn payload_within(&self, body: &[f32]) -> Result<Option<usize>> {
        match self.payload_bytes.get(&body.len()) {
            Some(_) if Soft::F32(body).is_mostly_erased(self.simd) => Ok(None),
            Some(&bytes) => Ok(Some(bytes)),
            None if self.variant.body.is_variable => Ok(None),
            None => {
                Err(Error::Input(format!("a body has {} values, not {}", self.variant.body.bits, body.len())))
            }
        }
    }
}
