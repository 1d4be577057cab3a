//! The layers that act on one frame, and the lengths between them.

use super::{Check, Interleaver, LayerDecoder, LayerEncoder, MAX_BODY_BITS, Randomiser};
use crate::Result;
use crate::checksum::Checksum;
use crate::error::require;
use crate::fec::Codec;

/// One step from a payload to a frame's body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FrameLayer {
    /// Changes nothing, but lets no payload of the wrong form be received.
    Check(Check),
    /// Appends a CRC.
    Crc(Checksum),
    /// Encodes as many codewords as it takes, with zeros to fill the last. Where payloads vary in length, it
    /// encodes one shortened codeword.
    Code(Codec),
    /// XORs a sequence.
    Randomiser(Randomiser),
    /// Reorders the bits.
    Interleaver(Interleaver),
}

/// The length of a payload, and the layers that it passes in the order of transmission.
#[derive(Clone, Debug)]
pub struct FrameLayers {
    pub(super) layers: Vec<FrameLayer>,
    payload_bytes: usize,
    body_bits: usize,
    is_variable: bool,
}

impl FrameLayers {
    /// Checks that the layers fit together, and that one of them can verify a frame.
    pub fn new(payload_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        Self { layers, payload_bytes, body_bits: 0, is_variable: false }.checked()
    }

    /// The same for payloads of any length up to `most_bytes`.
    pub fn variable(most_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        require!(most_bytes <= u16::MAX.into(), "payloads that vary may have at most {} bytes", u16::MAX);
        Self { layers, payload_bytes: most_bytes, body_bits: 0, is_variable: true }.checked()
    }

    fn checked(self) -> Result<Self> {
        require!(
            (1..=MAX_BODY_BITS / 8).contains(&self.payload_bytes),
            "a payload has 1 to {} bytes, not {}",
            MAX_BODY_BITS / 8,
            self.payload_bytes
        );
        for codec in self.codecs() {
            require!(!codec.needs_sent_bits(), "{codec} works only in a simulation");
            require!(codec.stream().is_none(), "{codec} is a stream layer, not a frame layer");
        }
        let body_bits = self.lengths(self.payload_bytes)?[self.layers.len()];
        require!(
            self.has_crc() || self.codecs().any(Codec::verifies),
            "nothing can verify a frame: it needs a CRC, or a code as strong as rs with 16 parity bytes"
        );
        Ok(Self { body_bits, ..self })
    }

    fn codecs(&self) -> impl Iterator<Item = &Codec> {
        self.layers
            .iter()
            .filter_map(|layer| if let FrameLayer::Code(codec) = layer { Some(codec) } else { None })
    }

    /// The bits of a payload as it enters each layer, and last those of its body.
    pub(super) fn lengths(&self, payload_bytes: usize) -> Result<Vec<usize>> {
        let mut lengths = vec![8 * payload_bytes];
        for (index, layer) in self.layers.iter().enumerate() {
            let bits = lengths[index];
            let needs_bytes = matches!(layer, FrameLayer::Crc(_) | FrameLayer::Check(_));
            require!(!needs_bytes || bits % 8 == 0, "a CRC or a check needs whole bytes, not {bits} bits");
            lengths.push(match layer {
                FrameLayer::Crc(checksum) => bits + 8 * checksum.bytes(),
                FrameLayer::Code(codec) if self.is_variable => codec.shape_for(bits)?.coded_bits,
                FrameLayer::Code(codec) => {
                    bits.div_ceil(codec.shape().info_bits).saturating_mul(codec.shape().coded_bits)
                }
                FrameLayer::Interleaver(interleaver) => {
                    let sent = interleaver.sent_bits(bits);
                    require!(
                        !self.is_variable || sent == bits,
                        "{bits} bits do not fill the interleaver's {} rows",
                        interleaver.0
                    );
                    sent
                }
                FrameLayer::Check(_) | FrameLayer::Randomiser(_) => bits,
            });
            require!(lengths[index + 1] <= MAX_BODY_BITS, "a frame may have at most {MAX_BODY_BITS} bits");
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

    fn has_crc(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer, FrameLayer::Crc(_)))
    }

    /// Whether a body of this length would pass if it were complemented or shifted by whole bytes. That is so if
    /// Reed-Solomon words of 255 bytes are its only check.
    pub(super) fn has_blind_spots(&self, body_bits: usize) -> bool {
        let is_full = |codec: &Codec| {
            codec.reed_solomon().is_some_and(|(_, depth)| body_bits.is_multiple_of(8 * 255 * depth))
        };
        !self.has_crc() && self.codecs().any(is_full)
    }

    /// Makes an encoder.
    pub fn encoder(&self) -> LayerEncoder {
        LayerEncoder::new(self.clone())
    }

    /// Makes a decoder.
    pub fn decoder(&self) -> LayerDecoder {
        LayerDecoder::new(self.clone())
    }

    /// The layers, each ready to run in one direction.
    pub(super) fn steps<T>(&self, coder: impl Fn(&Codec) -> T) -> Vec<Step<T>> {
        let step = |(layer, bits): (&FrameLayer, usize)| match layer {
            FrameLayer::Check(check) => Step::Check(*check),
            FrameLayer::Crc(checksum) => Step::Crc(*checksum),
            FrameLayer::Code(codec) => Step::Code(codec.clone(), coder(codec)),
            FrameLayer::Randomiser(randomiser) => Step::Xor(randomiser.sequence().take(bits).collect()),
            FrameLayer::Interleaver(interleaver) => Step::Interleave(*interleaver),
        };
        self.layers.iter().zip(self.lengths(self.payload_bytes).unwrap_or_default()).map(step).collect()
    }
}

pub(super) enum Step<T> {
    Check(Check),
    Crc(Checksum),
    Code(Codec, T),
    Xor(Vec<u8>),
    Interleave(Interleaver),
}
