//! A second look at a frame that came through a stream code, whose decoder gives only bits.

use std::sync::Arc;

use super::stream::{StreamDecoder, StreamEncoder, has_scrambler};
use super::{Framing, Layout};
use crate::dsp::math::dot;
use crate::dsp::math::{at_least, at_most};
use crate::fec::voting;
use crate::modem::symbol;

/// The bits of the sync word that an encoder needs to forget its unknown state.
const SETTLING: usize = 8;
/// The bits at the start of a body in which a splice is looked for.
const JOINT: usize = 16;

/// The channel's LLRs round a candidate frame.
#[derive(Debug)]
pub(super) struct CodedFrame {
    pub(super) framing: Arc<Framing>,
    /// They start at a period of the code.
    pub(super) llrs: Vec<f32>,
    /// The decoded bits before the sync word.
    pub(super) lead: usize,
    /// That of the decoded bits.
    pub(super) polarity: f32,
}

impl PartialEq for CodedFrame {
    fn eq(&self, other: &Self) -> bool {
        self.llrs == other.llrs
    }
}

impl CodedFrame {
    fn sync(&self) -> &[u8] {
        if let Layout::Fixed(sync) = &self.framing.layout { sync.bits() } else { &[] }
    }

    /// The body's LLRs, which take some thirty decodings to find.
    pub(super) fn soft_body(&self) -> Vec<f32> {
        let (mut decoder, skipped) =
            (StreamDecoder::new(&self.framing.layers), self.lead + self.sync().len());
        voting::soft_output(&self.llrs, self.framing.body_bits(), |values| {
            decoder.undo(values, true);
            values.drain(..skipped.min(values.len()));
            values.iter_mut().for_each(|value| *value *= self.polarity);
        })
    }

    /// Whether the channel contradicts the joint of the sync word and this body, as it does after a slip or a
    /// half-turn there.
    pub(super) fn is_spliced(&self, body: &[u8]) -> bool {
        if has_scrambler(&self.framing.layers) {
            return false;
        }
        let mut bits = [&vec![0; self.lead], self.sync(), body].concat();
        StreamEncoder::new(&self.framing.layers).apply(&mut bits);
        let known = self.llrs.len().min(bits.len());
        let place = |bit: usize| (((self.lead + bit) as f64 * self.framing.expansion()) as usize).min(known);
        let sync = place(SETTLING)..place(self.sync().len());
        let signs: Vec<f32> = bits[sync.clone()].iter().map(|&bit| symbol(bit)).collect();
        let (polarity, first) = (dot(&signs, &self.llrs[sync]).signum(), place(self.sync().len() - SETTLING));
        contradicts(
            &self.llrs[first..known],
            polarity,
            &bits[first..],
            place(self.sync().len() + JOINT) - first,
        )
    }
}

/// The same as [`CodedFrame::is_spliced`], for a body whose LLRs came straight from the channel.
pub(super) fn is_spliced(llrs: &[f32], body: &[u8]) -> bool {
    contradicts(llrs, 1.0, body, JOINT)
}

/// Whether the first `joint` LLRs speak against their bits by three firm ones more than they should. Gaussian noise
/// hardly ever overrules a firm LLR, but a discriminator's clicks do, so the middle of the frame sets the standard.
fn contradicts(llrs: &[f32], polarity: f32, bits: &[u8], joint: usize) -> bool {
    const WEAK: f32 = 1.5;
    const FIRM: f32 = 4.5;
    let against =
        |(llr, &bit): (&f32, &u8)| at_most(at_least(-llr * polarity * symbol(bit), WEAK), FIRM) - WEAK;
    let sum =
        |first: usize, count: usize| llrs.iter().zip(bits).skip(first).take(count).map(against).sum::<f32>();
    let usual = sum(llrs.len() / 4, llrs.len() / 2) * joint as f32 / (llrs.len() / 2).max(1) as f32;
    sum(0, joint) > 2.7 * (FIRM - WEAK) + 4.0 * usual
}
