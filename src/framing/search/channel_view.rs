//! A candidate frame as it was on the channel, before any stream layer was undone.
//!
//! A stream code's decoder gives only bits. The channel's LLRs tell how sure those are, and whether a frame that has
//! been decoded really is what came.

use std::sync::Arc;

use crate::Result;
use crate::fec::voting;
use crate::framing::Framing;
use crate::framing::stream::{StreamDecoder, StreamEncoder, has_code, has_scrambler, soft_output};

/// The channel's LLRs from a little before a frame to the end of the place of the next sync word.
#[derive(Debug)]
pub(crate) struct ChannelView {
    pub(super) framing: Arc<Framing>,
    /// Which of the framing's variants the frame is.
    pub(super) variant: usize,
    /// The LLRs, which start at a period of the stream code.
    pub(super) llrs: Vec<f32>,
    /// The decoded bits before the sync word.
    pub(super) lead_bits: usize,
    pub(super) body_bits: usize,
    /// -1 if the decoded bits came negated, else 1.
    pub(super) polarity: f32,
}

impl PartialEq for ChannelView {
    fn eq(&self, other: &Self) -> bool {
        self.llrs == other.llrs
    }
}

impl ChannelView {
    pub(crate) fn llrs(&self) -> &[f32] {
        &self.llrs
    }

    fn bits_before_body(&self) -> usize {
        self.lead_bits + self.framing.markings[self.variant].layout.overhead(self.body_bits)
    }

    /// The index of the LLR at which a bit of the body begins. The bits of the sync word have negative numbers.
    pub(crate) fn symbol_of(&self, bit: isize) -> usize {
        let bits = self.bits_before_body().saturating_add_signed(bit);
        ((bits as f64 * self.framing.expansion()) as usize).min(self.llrs.len())
    }

    /// Whether a stream code lies between the frame and the channel.
    pub(crate) fn is_coded(&self) -> bool {
        has_code(&self.framing.layers)
    }

    /// The body's LLRs behind a stream code, from its posteriors or else from some thirty decodings. `None` with no
    /// such code.
    pub(crate) fn soft_body(&self) -> Option<Vec<f32>> {
        if !self.is_coded() {
            return None;
        }
        let cut_to_body = |values: &mut Vec<f32>| {
            values.drain(..self.bits_before_body().min(values.len()));
            values.resize(self.body_bits, 0.0);
            values.iter_mut().for_each(|value| *value *= self.polarity);
        };
        if let Some(mut llrs) = soft_output(&self.framing.layers, &self.llrs) {
            cut_to_body(&mut llrs);
            return Some(llrs);
        }
        let mut decoder = StreamDecoder::new(&self.framing.layers);
        Some(voting::soft_output(&self.llrs, self.body_bits, |values| {
            decoder.undo(values, true);
            cut_to_body(values);
        }))
    }

    /// Whether [`channel_bits`](Self::channel_bits) can be worked out. A scrambler's depend on all that came before.
    pub(crate) fn is_predictable(&self) -> bool {
        !has_scrambler(&self.framing.layers)
    }

    /// The channel bits of a frame with this body and these bits after it, in step with the LLRs and in either
    /// polarity. Those before the sync word and in its first byte mean nothing.
    pub(crate) fn channel_bits(&self, body: &[u8], following: &[u8]) -> Result<Vec<u8>> {
        let mut bits = vec![0; self.lead_bits];
        self.framing.markings[self.variant].layout.write(body, &mut None, &mut bits)?;
        bits.extend(following);
        StreamEncoder::new(&self.framing.layers).apply(&mut bits);
        Ok(bits)
    }
}
