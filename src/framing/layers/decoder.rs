//! From the soft values of bodies to verified payloads.

use std::collections::BTreeMap;

use super::{Effort, FrameLayers, LayerDecode, LayerEncoder, SoftFrame, Verdict};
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
    simd: SimdLevel,
    layers: FrameLayers,
    decoders: Vec<Box<dyn LayerDecode>>,
    /// The bytes of the payload, for the bits of each body that there can be.
    payload_bytes: BTreeMap<usize, usize>,
    /// The layer that makes retries: the one nearest to the payload that can, or else the nearest soft code.
    retrying_layer: Option<usize>,
    /// It is made when a frame must first be encoded again.
    encoder: Option<LayerEncoder>,
}

crate::opaque::opaque_debug!(LayerDecoder);

/// Where a frame among those being decoded came from.
struct Origin {
    /// The number of its body.
    index: usize,
    /// The bits with which it entered each layer.
    lengths: Vec<usize>,
}

impl FrameLayers {
    /// Makes a decoder.
    pub fn decoder(&self) -> LayerDecoder {
        let decoders: Vec<_> = self.with_sizes().map(|(layer, size)| layer.decoder(size)).collect();
        let most = self.payload_bytes();
        let fewest = if self.is_variable() { 1 } else { most };
        let body_bits = |bytes: usize| self.lengths(bytes).ok()?.pop();
        let retrier = decoders.iter().position(|decoder| decoder.can_retry());
        let soft_code = decoders.iter().position(|decoder| decoder.is_soft_code());
        LayerDecoder {
            simd: SimdLevel::current(),
            layers: self.clone(),
            payload_bytes: (fewest..=most).filter_map(|bytes| Some((body_bits(bytes)?, bytes))).collect(),
            retrying_layer: retrier.or(soft_code).filter(|_| self.has_retries()),
            decoders,
            encoder: None,
        }
    }
}

impl LayerDecoder {
    /// The payload, if the check nearest to it passes. An inner code that fails still hands on its best guess.
    ///
    /// # Errors
    /// If bodies have a fixed length, and this one has another.
    pub fn decode(&mut self, body: &[f32]) -> Result<Option<Payload>> {
        Ok(self.decode_all(&[(body, Confidence::Possible)], Effort::Once)?.remove(0))
    }

    /// Decodes with the strongest decoder that a layer has, guided by soft output from any code inside that layer.
    /// The body must be true LLRs. Reed-Solomon makes up to 2000 trials of each word, and a hopeless body passes
    /// them less than once in two million times.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode).
    pub fn retry(&mut self, body: &[f32]) -> Result<Option<Payload>> {
        Ok(self.decode_all(&[(body, Confidence::Possible)], Effort::Retries)?.remove(0))
    }

    pub(crate) fn layers(&self) -> &FrameLayers {
        &self.layers
    }

    /// Whether [`retry`](Self::retry) can do more than [`decode`](Self::decode).
    pub(crate) fn can_retry(&self) -> bool {
        self.retrying_layer.is_some_and(|layer| {
            self.decoders[layer].can_retry()
                || self.decoders[layer + 1..].iter().any(|inner| inner.is_soft_code())
        })
    }

    /// Whether it can if the body is soft output from a stream code, in place of that code's decisions.
    pub(crate) fn can_use_soft_body(&self) -> bool {
        self.retrying_layer.is_some()
    }

    /// How many bodies [`decode_all`](Self::decode_all) needs to reach its full speed.
    pub(crate) fn frames_at_once(&self) -> usize {
        self.decoders.iter().map(|decoder| decoder.frames_at_once()).fold(1, usize::max)
    }

    /// The body that was sent for a payload.
    pub(crate) fn encode_again(&mut self, payload: &[u8]) -> Result<&[u8]> {
        self.encoder.get_or_insert_with(|| self.layers.encoder()).encode(payload)
    }

    /// The payload of each body, or `None` where it fails. The bodies pass each layer together.
    pub(crate) fn decode_all(
        &mut self,
        bodies: &[(&[f32], Confidence)],
        effort: Effort,
    ) -> Result<Vec<Option<Payload>>> {
        let mut origins = Vec::new();
        let mut frames = Vec::new();
        for (index, &(body, confidence)) in bodies.iter().enumerate() {
            let Some(lengths) = self.lengths_within(body)? else { continue };
            let mut llrs = vec![0.0; body.len()];
            Soft::F32(body).write_llrs(&mut llrs);
            origins.push(Origin { index, lengths });
            frames.push(SoftFrame {
                llrs,
                bits: 0,
                verdict: Verdict::Unchecked,
                corrections: 0,
                confidence,
                may_be_idle: false,
            });
        }
        for layer in (0..self.decoders.len()).rev() {
            self.undo_layer(layer, effort, &origins, &mut frames)?;
            (origins, frames) =
                origins.into_iter().zip(frames).filter(|(_, frame)| self.may_pass(frame)).unzip();
        }

        let mut payloads = vec![None; bodies.len()];
        for (origin, frame) in
            origins.iter().zip(frames).filter(|(_, frame)| frame.verdict == Verdict::Passed)
        {
            let was_retried = effort == Effort::Retries;
            payloads[origin.index] =
                Some(Payload { bytes: frame.bytes(), corrections: frame.corrections, was_retried });
        }
        Ok(payloads)
    }

    /// The lengths between the layers for this body, or `None` if it cannot be a frame.
    fn lengths_within(&self, body: &[f32]) -> Result<Option<Vec<usize>>> {
        match self.payload_bytes.get(&body.len()) {
            Some(_) if Soft::F32(body).is_mostly_erased(self.simd) => Ok(None),
            Some(&bytes) => self.layers.lengths(bytes).map(Some),
            None if self.layers.is_variable() => Ok(None),
            None => Err(Error::Input(format!(
                "a body has {} values, not {}",
                self.layers.body_bits(),
                body.len()
            ))),
        }
    }

    fn undo_layer(
        &mut self,
        layer: usize,
        effort: Effort,
        origins: &[Origin],
        frames: &mut [SoftFrame],
    ) -> Result<()> {
        let effort = match self.retrying_layer.filter(|_| effort == Effort::Retries) {
            Some(retrying) if layer == retrying => Effort::Retries,
            Some(retrying) if layer > retrying => Effort::SoftOutput,
            _ => Effort::Once,
        };
        frames.iter_mut().zip(origins).for_each(|(frame, origin)| frame.bits = origin.lengths[layer]);
        self.decoders[layer].decode(frames, effort)?;
        for (frame, origin) in frames.iter_mut().zip(origins) {
            let bits = origin.lengths[layer];
            if frame.llrs.len() < bits && frame.verdict != Verdict::Refused {
                return Err(Error::Input(format!(
                    "a layer left {} values, and not {bits}",
                    frame.llrs.len()
                )));
            }
            frame.llrs.truncate(bits);
        }
        Ok(())
    }

    fn may_pass(&self, frame: &SoftFrame) -> bool {
        frame.verdict != Verdict::Refused && (!frame.may_be_idle || self.layers.has_checksum())
    }
}
