//! The layers that act on one frame: CRCs, block codes and randomisers.

use super::Randomiser;
use crate::bits::{pack, unpack, xor_into};
use crate::checksum::Checksum;
use crate::error::require;
use crate::fec::{Codec, Decoder, Encoder, MAX_CODED_BITS, Soft, Status};
use crate::modem::symbol;
use crate::{Error, Result, SimdLevel};

/// One step from a payload to a frame's body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FrameLayer {
    /// Appends a CRC.
    Crc(Checksum),
    /// Encodes as many codewords as it takes, with zeros to fill the last.
    Code(Codec),
    /// XORs a sequence.
    Randomiser(Randomiser),
}

/// A payload of fixed length, and the layers that it passes in the order of transmission.
#[derive(Clone, Debug)]
pub struct FrameLayers {
    layers: Vec<FrameLayer>,
    /// The bits that enter each layer, and last those of the body.
    lengths: Vec<usize>,
}

impl FrameLayers {
    /// Checks that the layers fit together, and that one of them can verify a frame.
    pub fn new(payload_bytes: usize, layers: Vec<FrameLayer>) -> Result<Self> {
        require!(
            (1..=MAX_CODED_BITS / 8).contains(&payload_bytes),
            "a payload of {payload_bytes} bytes is out of range"
        );
        let mut lengths = vec![8 * payload_bytes];
        for (index, layer) in layers.iter().enumerate() {
            let bits = lengths[index];
            lengths.push(match layer {
                FrameLayer::Crc(checksum) => {
                    require!(bits % 8 == 0, "a CRC needs whole bytes, not {bits} bits");
                    bits + 8 * checksum.bytes()
                }
                FrameLayer::Code(codec) => {
                    require!(!codec.needs_sent_bits(), "{codec} works only in a simulation");
                    require!(codec.stream().is_none(), "{codec} is a stream layer, not a frame layer");
                    bits.div_ceil(codec.shape().info_bits).saturating_mul(codec.shape().coded_bits)
                }
                FrameLayer::Randomiser(_) => bits,
            });
            require!(lengths[index + 1] <= MAX_CODED_BITS, "a frame may have at most {MAX_CODED_BITS} bits");
        }
        let verifies = |layer: &FrameLayer| match layer {
            FrameLayer::Crc(_) => true,
            FrameLayer::Code(codec) => codec.verifies(),
            FrameLayer::Randomiser(_) => false,
        };
        require!(
            layers.iter().any(verifies),
            "nothing can verify a frame: it needs a CRC, or a code as strong as rs with 16 parity bytes"
        );
        Ok(Self { layers, lengths })
    }

    /// The length of a payload.
    pub fn payload_bytes(&self) -> usize {
        self.lengths[0] / 8
    }

    /// The length of a body, which is what follows the sync word.
    pub fn body_bits(&self) -> usize {
        self.lengths[self.layers.len()]
    }

    /// Whether a CRC is among the layers.
    pub fn has_crc(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer, FrameLayer::Crc(_)))
    }

    /// Makes an encoder.
    pub fn encoder(&self) -> LayerEncoder {
        LayerEncoder {
            payload_bytes: self.payload_bytes(),
            steps: self.steps(Codec::encoder),
            bits: vec![],
            bytes: vec![],
        }
    }

    /// Makes a decoder.
    pub fn decoder(&self) -> LayerDecoder {
        let steps = self.steps(Codec::decoder);
        LayerDecoder { body_bits: self.body_bits(), steps, soft: vec![], bits: vec![], bytes: vec![] }
    }

    fn steps<T>(&self, coder: fn(&Codec) -> T) -> Vec<Step<T>> {
        let step = |(layer, &bits): (&FrameLayer, &usize)| match layer {
            FrameLayer::Crc(checksum) => Step::Crc(*checksum),
            FrameLayer::Code(codec) => Step::Code { coder: coder(codec), codec: codec.clone(), bits },
            FrameLayer::Randomiser(randomiser) => Step::Xor(randomiser.sequence().take(bits).collect()),
        };
        self.layers.iter().zip(&self.lengths).map(step).collect()
    }
}

/// A layer, ready to run in one direction.
enum Step<T> {
    Crc(Checksum),
    Code { coder: T, codec: Codec, bits: usize },
    Xor(Vec<u8>),
}

/// Turns payloads into bodies.
pub struct LayerEncoder {
    payload_bytes: usize,
    steps: Vec<Step<Encoder>>,
    bits: Vec<u8>,
    bytes: Vec<u8>,
}

impl LayerEncoder {
    /// The unpacked bits of the body for one payload.
    pub fn encode(&mut self, payload: &[u8]) -> Result<&[u8]> {
        if payload.len() != self.payload_bytes {
            return Err(Error::Input(format!(
                "a payload has {} bytes, not {}",
                self.payload_bytes,
                payload.len()
            )));
        }
        self.bits.clear();
        unpack(payload, &mut self.bits);
        for step in &mut self.steps {
            match step {
                Step::Crc(checksum) => {
                    self.bytes.clear();
                    pack(&self.bits, &mut self.bytes);
                    checksum.append(&mut self.bytes);
                    unpack(&self.bytes[self.bits.len() / 8..], &mut self.bits);
                }
                Step::Code { coder, codec, bits } => {
                    self.bits.resize(bits.next_multiple_of(codec.shape().info_bits), 0);
                    coder.encode(&self.bits)?.clone_into(&mut self.bits);
                }
                Step::Xor(sequence) => xor_into(&mut self.bits, sequence),
            }
        }
        Ok(&self.bits)
    }
}

/// A payload that passed its check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Payload<'a> {
    /// Its bytes.
    pub bytes: &'a [u8],
    /// The [corrections](crate::fec::Report::corrections) of all the frame layers' codes.
    pub corrections: u32,
}

/// Turns the soft values of bodies into verified payloads.
pub struct LayerDecoder {
    body_bits: usize,
    steps: Vec<Step<Decoder>>,
    soft: Vec<f32>,
    bits: Vec<u8>,
    bytes: Vec<u8>,
}

impl LayerDecoder {
    /// The payload, if the check nearest to it passes. An inner code that fails still hands on its best guess.
    pub fn decode(&mut self, body: &[f32]) -> Result<Option<Payload<'_>>> {
        if body.len() != self.body_bits {
            return Err(Error::Input(format!("a body has {} values, not {}", self.body_bits, body.len())));
        }
        body.clone_into(&mut self.soft);
        if Soft::F32(body).is_mostly_erased(SimdLevel::current()) {
            return Ok(None);
        }
        let (mut verified, mut corrections) = (false, 0);
        for step in self.steps.iter_mut().rev() {
            match step {
                Step::Crc(checksum) => {
                    slice(&self.soft, &mut self.bits, &mut self.bytes);
                    verified = checksum.passes(&self.bytes);
                    self.soft.truncate(self.soft.len() - 8 * checksum.bytes());
                }
                Step::Code { coder, codec, bits } => {
                    let decoded = coder.decode(&self.soft)?;
                    if codec.verifies() {
                        verified = decoded.reports.iter().all(|report| report.status == Status::Verified);
                    }
                    corrections += decoded.reports.iter().map(|report| report.corrections).sum::<u32>();
                    self.soft.clear();
                    self.soft.extend(decoded.bits[..*bits].iter().map(|&bit| symbol(bit)));
                }
                Step::Xor(sequence) => {
                    slice(&self.soft, &mut self.bits, &mut self.bytes);
                    if is_monotonous(&self.bytes) {
                        return Ok(None);
                    }
                    self.soft.iter_mut().zip(&*sequence).for_each(|(value, &bit)| *value *= symbol(bit));
                }
            }
        }
        slice(&self.soft, &mut self.bits, &mut self.bytes);
        Ok(verified.then_some(Payload { bytes: &self.bytes, corrections }))
    }
}

/// Replaces `bytes` with the signs of `soft`.
fn slice(soft: &[f32], bits: &mut Vec<u8>, bytes: &mut Vec<u8>) {
    bits.resize(soft.len(), 0);
    Soft::F32(soft).write_hard_bits(bits);
    bytes.clear();
    pack(bits, bytes);
}

/// Whether randomised bytes mostly repeat, as a bare carrier, an idle pattern or a stream decoder's view of
/// silence does. Both such a run and the CCSDS sequence are Reed-Solomon codewords, so their sum would pass.
fn is_monotonous(bytes: &[u8]) -> bool {
    bytes.len() > 16 && 4 * bytes.windows(2).filter(|pair| pair[0] == pair[1]).count() > 3 * bytes.len()
}
