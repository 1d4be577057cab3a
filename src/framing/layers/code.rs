//! An error-correcting code as a frame layer.
//!
//! A frame takes as many codewords as it needs, with zeros to fill the last. Where frames vary in length, each takes
//! one of the code's own shortened words. A code that has none is [shortened](super::shortened) from outside.

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict, handed_on};
use crate::Result;
use crate::error::require;
use crate::fec::{Codec, Decoder, Encoder, Received, Shape, Status, voting};
use crate::modem::symbol;

/// The LLR that a decoded bit is handed on with. It stands for an error rate of 2 %, which is about the most that
/// an outer code mends.
const DECIDED_LLR: f32 = 4.0;

/// The codewords of a frame of this size.
fn word_shape(codec: &Codec, size: FrameSize) -> Result<Shape> {
    if size.is_variable { codec.shape_for(size.bits) } else { Ok(codec.shape()) }
}

impl Layer for Codec {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        require!(!self.needs_sent_bits(), "{self} works only in a simulation");
        require!(self.stream().is_none(), "{self} is a stream layer, not a frame layer");
        let word = word_shape(self, size)?;
        Ok(size.bits.div_ceil(word.info_bits).saturating_mul(word.coded_bits))
    }

    fn encoder(&self, longest: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(CodeEncoder { encoder: self.encoder(), full_word: self.shape(), longest })
    }

    fn decoder(&self, longest: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(CodeDecoder { codec: self.clone(), decoder: self.decoder(), longest, joined: Vec::new() })
    }

    fn protection(&self) -> Option<Protection> {
        self.verifies().then(|| Protection::Code(self.false_pass_rate()))
    }
}

struct CodeEncoder {
    encoder: Encoder,
    full_word: Shape,
    longest: FrameSize,
}

impl LayerEncode for CodeEncoder {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let coded = if self.longest.is_variable {
            self.encoder.encode_packet(bits)?
        } else {
            bits.resize(bits.len().next_multiple_of(self.full_word.info_bits), 0);
            self.encoder.encode(bits)?
        };
        coded.clone_into(bits);
        Ok(())
    }
}

struct CodeDecoder {
    codec: Codec,
    decoder: Decoder,
    longest: FrameSize,
    /// The LLRs of several frames, back to back.
    joined: Vec<f32>,
}

impl CodeDecoder {
    /// Decodes frames of one length in one call, so that a decoder with frames in its lanes can fill them.
    fn decode_together(&mut self, frames: &mut [SoftFrame], word: Shape, effort: Effort) -> Result<()> {
        self.joined.clear();
        frames.iter().for_each(|frame| self.joined.extend(&frame.llrs));
        let received = Received::new(&self.joined).with_length(word.info_bits);
        let decoded = self.decoder.decode(match effort {
            Effort::Retries => received.with_retries(),
            Effort::SoftOutput if self.codec.gives_posteriors() => received.with_posteriors(),
            _ => received,
        })?;

        let words = decoded.reports.len() / frames.len();
        let results = decoded.bits.chunks(words * word.info_bits).zip(decoded.reports.chunks(words));
        let mut posteriors = decoded.posteriors.chunks(words * word.info_bits);
        for (frame, (bits, reports)) in frames.iter_mut().zip(results) {
            frame.corrections += reports.iter().map(|report| report.corrections).sum::<u32>();
            if self.codec.verifies() {
                frame.verdict =
                    Verdict::from_check(reports.iter().all(|report| report.status == Status::Verified));
            }
            // Any other soft output is voted on afterwards, from the LLRs that came.
            if let Some(posteriors) = posteriors.next() {
                frame.llrs.clear();
                frame.llrs.extend(handed_on(bits, posteriors));
            } else if effort != Effort::SoftOutput {
                frame.llrs.clear();
                frame.llrs.extend(bits.iter().map(|&bit| DECIDED_LLR * symbol(bit)));
            }
        }
        Ok(())
    }

    /// Replaces a frame's LLRs with those of its decoded bits, for a code that gives no posteriors.
    fn vote_on_soft_output(&mut self, frame: &mut SoftFrame, word: Shape) {
        frame.llrs = voting::soft_output(&frame.llrs, frame.bits, |values| {
            // These lengths have just been decoded, so they cause no error.
            if let Ok(decoded) = self.decoder.decode(Received::new(&*values).with_length(word.info_bits)) {
                *values = decoded.bits.iter().map(|&bit| symbol(bit)).collect();
            }
        });
    }
}

impl LayerDecode for CodeDecoder {
    fn decode(&mut self, frames: &mut [SoftFrame], effort: Effort) -> Result<()> {
        for frames in frames.chunk_by_mut(|a, b| a.bits == b.bits) {
            let word = word_shape(&self.codec, FrameSize { bits: frames[0].bits, ..self.longest })?;
            self.decode_together(frames, word, effort)?;
            if effort == Effort::SoftOutput && !self.codec.gives_posteriors() {
                frames.iter_mut().for_each(|frame| self.vote_on_soft_output(frame, word));
            }
        }
        Ok(())
    }

    fn can_retry(&self) -> bool {
        self.codec.can_retry()
    }

    fn is_soft_code(&self) -> bool {
        self.codec.gives_posteriors()
    }

    fn frames_at_once(&self) -> usize {
        self.codec.frames_at_once().div_ceil(self.longest.bits.div_ceil(self.codec.shape().info_bits))
    }
}
