//! From the soft values of bodies to verified payloads.

use std::collections::BTreeMap;

use super::layers::Step;
use super::retries::Retries;
use super::{FrameLayers, LayerEncoder};
use crate::bits::pack;
use crate::fec::{Decoder, Received, Soft, Status, voting};
use crate::modem::symbol;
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
    pub(super) layers: FrameLayers,
    /// Made when a frame must first be encoded again.
    pub(super) encoder: Option<LayerEncoder>,
    steps: Vec<Step<Decoder>>,
    /// The bytes of the payload, for the bits of each body that there can be.
    payloads: BTreeMap<usize, usize>,
    /// The step that is worth retries: the Reed-Solomon code nearest to the payload.
    retries: Option<(usize, Retries)>,
    soft: Vec<f32>,
    bits: Vec<u8>,
}

crate::opaque::opaque_debug!(LayerDecoder);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    Once,
    Retries,
}

impl LayerDecoder {
    pub(super) fn new(layers: FrameLayers) -> Self {
        let (steps, most) = (layers.steps(|codec| codec.decoder()), layers.payload_bytes());
        let lengths = if layers.is_variable() { 1..=most } else { most..=most };
        let payloads =
            lengths.filter_map(|bytes| Some((*layers.lengths(bytes).ok()?.last()?, bytes))).collect();
        let retries = steps.iter().enumerate().find_map(|(index, step)| match step {
            Step::Code(codec, _) => Some((index, Retries::new(codec.reed_solomon()?))),
            _ => None,
        });
        Self {
            simd: SimdLevel::current(),
            layers,
            encoder: None,
            steps,
            payloads,
            retries,
            soft: Vec::new(),
            bits: Vec::new(),
        }
    }

    /// The payload, if the check nearest to it passes. An inner code that fails still hands on its best guess.
    pub fn decode(&mut self, body: &[f32]) -> Result<Option<Payload>> {
        self.run(body, Effort::Once)
    }

    /// Whether [`retry`](Self::retry) can do more than [`decode`](Self::decode).
    pub(super) fn can_retry(&self) -> bool {
        self.retries.is_some()
    }

    /// Decodes with up to 2000 trials of each Reed-Solomon word, guided by soft output from any code inside it.
    /// The body must be true LLRs. A hopeless one passes less than once in two million times.
    pub fn retry(&mut self, body: &[f32]) -> Result<Option<Payload>> {
        self.run(body, Effort::Retries)
    }

    fn run(&mut self, body: &[f32], effort: Effort) -> Result<Option<Payload>> {
        let is_variable = self.layers.is_variable();
        let lengths = match self.payloads.get(&body.len()) {
            Some(&bytes) => self.layers.lengths(bytes)?,
            None if is_variable => return Ok(None),
            None => {
                return Err(Error::Input(format!(
                    "a body has {} values, not {}",
                    self.layers.body_bits(),
                    body.len()
                )));
            }
        };
        if Soft::F32(body).is_mostly_erased(self.simd) {
            return Ok(None);
        }
        let (soft, retries) = (&mut self.soft, self.retries.as_ref().filter(|_| effort == Effort::Retries));
        soft.resize(body.len(), 0.0);
        Soft::F32(body).write_llrs(soft);
        let (mut verified, mut corrections) = (false, 0);
        for (index, (step, &bits)) in self.steps.iter_mut().zip(&lengths).enumerate().rev() {
            match step {
                Step::Check(check) if !check.passes(&slice(soft, &mut self.bits)) => return Ok(None),
                Step::Check(_) => {}
                Step::Crc(checksum) => verified = checksum.passes(&slice(soft, &mut self.bits)),
                Step::Xor(_) if is_monotonous(&slice(soft, &mut self.bits)) => return Ok(None),
                Step::Xor(sequence) => {
                    soft.iter_mut().zip(&*sequence).for_each(|(value, &bit)| *value *= symbol(bit))
                }
                Step::Interleave(interleaver) => *soft = interleaver.undo(soft, bits),
                Step::Code(codec, decoder) => {
                    let shape = if is_variable { codec.shape_for(bits)? } else { codec.shape() };
                    let mut decode = |soft: &mut Vec<f32>| -> Result<(bool, u32)> {
                        let decoded = decoder.decode(Received::new(&*soft).with_length(shape.info_bits))?;
                        let passed = decoded.reports.iter().all(|report| report.status == Status::Verified);
                        soft.clear();
                        soft.extend(decoded.bits.iter().map(|&bit| symbol(bit)));
                        Ok((passed, decoded.reports.iter().map(|report| report.corrections).sum()))
                    };
                    let (passed, changed) = match retries {
                        Some((outer, retries)) if index == *outer => {
                            let (mut data, mut changed) = (Vec::new(), 0);
                            for frame in soft.chunks(shape.coded_bits) {
                                let Some((bits, count)) = retries.decode(frame) else { return Ok(None) };
                                data.extend(bits[..shape.info_bits].iter().map(|&bit| symbol(bit)));
                                changed += count;
                            }
                            *soft = data;
                            (true, changed)
                        }
                        Some((outer, _)) if index > *outer => {
                            let outcome = decode(&mut soft.clone())?;
                            *soft = voting::soft_output(soft, bits, |values| drop(decode(values)));
                            outcome
                        }
                        _ => decode(soft)?,
                    };
                    verified = if codec.verifies() { passed } else { verified };
                    corrections += changed;
                }
            }
            soft.truncate(bits);
        }
        Ok(verified.then(|| Payload {
            bytes: slice(soft, &mut self.bits),
            corrections,
            was_retried: effort == Effort::Retries,
        }))
    }
}

/// The signs of `soft` as bytes.
fn slice(soft: &[f32], bits: &mut Vec<u8>) -> Vec<u8> {
    let mut bytes = Vec::new();
    bits.resize(soft.len(), 0);
    Soft::F32(soft).write_hard_bits(bits);
    pack(bits, &mut bytes);
    bytes
}

/// Whether randomised bytes mostly repeat, as a bare carrier, an idle pattern or a stream decoder's view of
/// silence does. Both such a run and the CCSDS sequence are Reed-Solomon codewords, so their sum would pass.
fn is_monotonous(bytes: &[u8]) -> bool {
    bytes.len() > 16 && 4 * bytes.windows(2).filter(|pair| pair[0] == pair[1]).count() > 3 * bytes.len()
}
