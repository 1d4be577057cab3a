//! A list of layers that a frame passes in turn, and its lengths between them.

use std::sync::Arc;

use super::{
    Check, Effort, FrameSize, Interleaver, Layer, LayerDecode, LayerEncode, Protection, Randomiser,
    SoftFrame, Stride, Verdict,
};
use crate::checksum::Checksum;
use crate::error::require;
use crate::fec::Codec;
use crate::framing::MAX_BODY_BITS;
use crate::{Error, Result};

/// One step from a payload to a frame's body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FrameLayer {
    /// Changes nothing, but refuses a payload of the wrong form unless it was clearly received.
    Check(Check),
    /// Appends a CRC.
    Crc(Checksum),
    /// Encodes as many codewords as it takes, with zeros to fill the last. Where payloads vary in length, the
    /// last is shortened instead.
    Code(Codec),
    /// XORs a sequence.
    Randomiser(Randomiser),
    /// Reorders the bits.
    Interleaver(Interleaver),
    /// A layer of your own.
    Custom(Arc<dyn Layer>),
    /// Reorders the bits, so that neighbours lie far apart.
    Stride(Stride),
}

impl FrameLayer {
    pub(crate) fn custom(layer: impl Layer) -> Self {
        Self::Custom(Arc::new(layer))
    }

    pub(crate) fn as_layer(&self) -> &dyn Layer {
        match self {
            Self::Check(check) => check,
            Self::Crc(checksum) => checksum,
            Self::Code(codec) => codec,
            Self::Randomiser(randomiser) => randomiser,
            Self::Interleaver(interleaver) => interleaver,
            Self::Custom(layer) => layer.as_ref(),
            Self::Stride(stride) => stride,
        }
    }
}

/// Layers in the order of transmission.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stack(pub(crate) Arc<[FrameLayer]>);

/// The size of a frame after a layer.
pub(super) fn size_after(layer: &dyn Layer, size: FrameSize) -> Result<FrameSize> {
    let bits = layer.encoded_bits(size)?;
    require!(bits > 0, "a layer leaves nothing of a frame");
    require!(bits <= MAX_BODY_BITS, "a frame may have at most {MAX_BODY_BITS} bits");
    Ok(FrameSize { bits, is_variable: size.is_variable && !layer.pads() })
}

impl Stack {
    pub(super) fn layers(&self) -> impl Iterator<Item = &dyn Layer> {
        self.0.iter().map(FrameLayer::as_layer)
    }

    /// The size of a frame after the first so many layers.
    fn size_after(&self, count: usize, size: FrameSize) -> Result<FrameSize> {
        self.layers().take(count).try_fold(size, |size, layer| size_after(layer, size))
    }

    /// The size of a frame after all the layers.
    pub(super) fn encoded_size(&self, size: FrameSize) -> Result<FrameSize> {
        self.size_after(self.0.len(), size)
    }

    /// The size of a frame as it enters each layer, and last as it leaves them.
    fn sizes(&self, size: FrameSize) -> Result<Vec<FrameSize>> {
        let mut sizes = vec![size];
        for (index, layer) in self.layers().enumerate() {
            sizes.push(size_after(layer, sizes[index])?);
        }
        Ok(sizes)
    }

    /// Each layer, with the size at which a frame enters it. There are none if the frame does not fit them.
    pub(super) fn with_sizes(&self, size: FrameSize) -> impl Iterator<Item = (&dyn Layer, FrameSize)> {
        self.layers().zip(self.sizes(size).unwrap_or_default())
    }

    /// The checks, the nearest to the payload first.
    pub(super) fn protections(&self) -> impl Iterator<Item = Protection> {
        self.layers().filter_map(Layer::protection)
    }

    pub(super) fn encoder(&self, longest: FrameSize) -> StackEncoder {
        let encoders = self.with_sizes(longest).map(|(layer, size)| layer.encoder(size)).collect();
        StackEncoder { stack: self.clone(), longest, encoders }
    }

    pub(super) fn decoder(&self, longest: FrameSize) -> StackDecoder {
        let decoders: Vec<_> = self.with_sizes(longest).map(|(layer, size)| layer.decoder(size)).collect();
        let retrier = decoders.iter().position(|decoder| decoder.can_retry());
        let soft_code = decoders.iter().position(|decoder| decoder.is_soft_code());
        StackDecoder {
            stack: self.clone(),
            longest,
            decoders,
            retrying_layer: retrier.or(soft_code),
            refuses_idle: false,
        }
    }
}

pub(super) struct StackEncoder {
    stack: Stack,
    longest: FrameSize,
    encoders: Vec<Box<dyn LayerEncode>>,
}

impl LayerEncode for StackEncoder {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let sizes = self.stack.sizes(FrameSize { bits: bits.len(), ..self.longest })?;
        for (encoder, promised) in self.encoders.iter_mut().zip(&sizes[1..]) {
            encoder.encode(bits)?;
            if bits.len() != promised.bits {
                return Err(Error::Input(format!(
                    "a layer made {} bits, and not {}",
                    bits.len(),
                    promised.bits
                )));
            }
        }
        Ok(())
    }
}

pub(super) struct StackDecoder {
    stack: Stack,
    longest: FrameSize,
    decoders: Vec<Box<dyn LayerDecode>>,
    /// The layer that makes retries: the one nearest to the payload that can, or else the nearest soft code.
    pub(super) retrying_layer: Option<usize>,
    /// Whether a frame that looks like an idle pattern goes no further.
    pub(super) refuses_idle: bool,
}

impl StackDecoder {
    /// What a layer is asked for when the whole stack is asked for `effort`.
    fn effort_of(&self, layer: usize, effort: Effort) -> Effort {
        match (effort, self.retrying_layer) {
            (Effort::Retries, Some(retrying)) if layer == retrying => Effort::Retries,
            (Effort::Retries, Some(retrying)) if layer > retrying => Effort::SoftOutput,
            (Effort::SoftOutput, _) => Effort::SoftOutput,
            _ => Effort::Once,
        }
    }

    /// Cuts a frame that a layer has decoded to its length. `input_bits` is its length before all the layers, which is
    /// lowered if this one has found the frame shorter.
    fn trim(&self, layer: usize, frame: &mut SoftFrame, input_bits: &mut usize) -> Result<()> {
        let bits_at_layer = |bits: usize| {
            self.stack.size_after(layer, FrameSize { bits, ..self.longest }).map(|size| size.bits)
        };
        let expected = bits_at_layer(*input_bits)?;
        frame.bits = frame.bits.min(expected);
        if frame.bits < expected {
            let mut shorter = (8..*input_bits).step_by(8).rev().filter(|_| self.longest.is_variable);
            match shorter.find(|&bits| bits_at_layer(bits).is_ok_and(|bits| bits == frame.bits)) {
                Some(bits) => *input_bits = bits,
                None => frame.verdict = Verdict::Refused,
            }
        }
        if self.refuses_idle && frame.may_be_idle {
            frame.verdict = Verdict::Refused;
        }
        if frame.llrs.len() < frame.bits && frame.verdict != Verdict::Refused {
            return Err(Error::Input(format!(
                "a layer left {} values, and not {}",
                frame.llrs.len(),
                frame.bits
            )));
        }
        frame.llrs.truncate(frame.bits);
        Ok(())
    }
}

impl LayerDecode for StackDecoder {
    fn decode(&mut self, frames: &mut [SoftFrame], effort: Effort) -> Result<()> {
        let is_refused = |frame: &SoftFrame| frame.verdict == Verdict::Refused;
        let mut input_bits: Vec<usize> = frames.iter().map(|frame| frame.bits).collect();
        for layer in (0..self.decoders.len()).rev() {
            for (frame, &bits) in frames.iter_mut().zip(&input_bits) {
                frame.bits = self.stack.size_after(layer, FrameSize { bits, ..self.longest })?.bits;
            }
            let effort = self.effort_of(layer, effort);
            for run in frames.split_mut(is_refused).filter(|run| !run.is_empty()) {
                self.decoders[layer].decode(run, effort)?;
            }
            for (frame, bits) in frames.iter_mut().zip(&mut input_bits) {
                self.trim(layer, frame, bits)?;
            }
        }
        Ok(())
    }

    fn can_retry(&self) -> bool {
        self.retrying_layer.is_some_and(|layer| {
            self.decoders[layer].can_retry()
                || self.decoders[layer + 1..].iter().any(|inner| inner.is_soft_code())
        })
    }

    fn frames_at_once(&self) -> usize {
        self.decoders.iter().map(|decoder| decoder.frames_at_once()).fold(1, usize::max)
    }
}
