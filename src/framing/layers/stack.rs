//! The list of layers that a frame passes, and its lengths between them.

use std::sync::Arc;

use super::shortened::ShortenedCode;
use super::{Check, FrameSize, Interleaver, Layer, Protection, Randomiser, Stride};
use crate::Result;
use crate::checksum::Checksum;
use crate::error::require;
use crate::fec::Codec;
use crate::framing::MAX_BODY_BITS;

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

/// The length of a payload, and the layers that it passes in the order of transmission.
#[derive(Clone, Debug)]
pub struct FrameLayers {
    layers: Vec<FrameLayer>,
    payload_bytes: usize,
    body_bits: usize,
    is_variable: bool,
    has_retries: bool,
}

impl FrameLayers {
    /// Checks that the layers fit together, and that one of them can verify a frame.
    pub fn new(payload_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        Self { layers, payload_bytes, body_bits: 0, is_variable: false, has_retries: true }.checked()
    }

    /// The same for payloads of any length up to `most_bytes`.
    pub fn variable(most_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        require!(most_bytes <= u16::MAX.into(), "payloads that vary may have at most {} bytes", u16::MAX);
        let mut stack =
            Self { layers, payload_bytes: most_bytes, body_bits: 0, is_variable: true, has_retries: true };
        stack.shorten_codes()?;
        stack.checked()
    }

    /// Gives each code that has no frame of the length that reaches it [frames of every length](ShortenedCode).
    fn shorten_codes(&mut self) -> Result<()> {
        let mut bits = 8 * self.payload_bytes;
        for layer in &mut self.layers {
            if let FrameLayer::Code(codec) = layer
                && bits > 0
                && codec.shape_for(bits).is_err()
            {
                *layer = FrameLayer::Custom(Arc::new(ShortenedCode::new(codec)?));
            }
            bits = layer.as_layer().encoded_bits(FrameSize { bits, is_variable: true })?.min(MAX_BODY_BITS);
        }
        Ok(())
    }

    /// The same layers for a receiver that decodes each frame only once. It is faster on frames that fail, and loses some.
    pub fn without_retries(self) -> Self {
        Self { has_retries: false, ..self }
    }

    /// The forms that good payloads have.
    pub(crate) fn checks(&self) -> impl Iterator<Item = Check> {
        self.layers
            .iter()
            .filter_map(|layer| if let FrameLayer::Check(check) = layer { Some(*check) } else { None })
    }

    pub(crate) fn has_retries(&self) -> bool {
        self.has_retries
    }

    fn checked(self) -> Result<Self> {
        require!(
            (1..=MAX_BODY_BITS / 8).contains(&self.payload_bytes),
            "a payload has 1 to {} bytes, not {}",
            MAX_BODY_BITS / 8,
            self.payload_bytes
        );
        let body_bits = self.lengths(self.payload_bytes)?[self.layers.len()];
        require!(
            self.protections().next().is_some(),
            "nothing can verify a frame: it needs a CRC, or a code as strong as rs with 16 parity bytes"
        );
        Ok(Self { body_bits, ..self })
    }

    /// The bits of a payload as it enters each layer, and last those of its body.
    pub(super) fn lengths(&self, payload_bytes: usize) -> Result<Vec<usize>> {
        let mut lengths = vec![8 * payload_bytes];
        for (index, layer) in self.layers.iter().enumerate() {
            let size = FrameSize { bits: lengths[index], is_variable: self.is_variable };
            let bits = layer.as_layer().encoded_bits(size)?;
            require!(bits > 0, "a layer leaves nothing of a frame");
            require!(bits <= MAX_BODY_BITS, "a frame may have at most {MAX_BODY_BITS} bits");
            lengths.push(bits);
        }
        Ok(lengths)
    }

    /// The length of a payload, or of the longest.
    pub fn payload_bytes(&self) -> usize {
        self.payload_bytes
    }

    /// The length of its body.
    pub fn body_bits(&self) -> usize {
        self.body_bits
    }

    /// Whether payloads may be shorter.
    pub fn is_variable(&self) -> bool {
        self.is_variable
    }

    fn protections(&self) -> impl Iterator<Item = Protection> {
        self.layers.iter().filter_map(|layer| layer.as_layer().protection())
    }

    /// Whether a CRC or a hash checks each frame, and not the parity of a code alone.
    pub(crate) fn has_checksum(&self) -> bool {
        self.protections().any(|protection| matches!(protection, Protection::Checksum(_)))
    }

    /// The chance that a random body passes the check nearest to the payload, which is the one that decides.
    pub fn false_pass_rate(&self) -> f64 {
        self.protections().next().map_or(1.0, Protection::false_pass_rate)
    }

    /// Each layer, with the size at which the longest frame enters it.
    pub(super) fn with_sizes(&self) -> impl Iterator<Item = (&dyn Layer, FrameSize)> {
        let lengths = self.lengths(self.payload_bytes).unwrap_or_default();
        let sizes = lengths.into_iter().map(|bits| FrameSize { bits, is_variable: self.is_variable });
        self.layers.iter().map(FrameLayer::as_layer).zip(sizes)
    }
}
