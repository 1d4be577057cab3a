//! Weighs the signs that a decoded frame is really another one that has slipped or been complemented.
//!
//! A Reed-Solomon word of 255 bytes is a word too when it is rotated by whole bytes or complemented, and so is the CCSDS
//! randomiser's sequence. A fault near the start of a body therefore gives a wrong frame with only a few corrections.
//! Each fault leaves its own trace at the frame's edges:
//!
//! | Fault | Trace |
//! |---|---|
//! | Bytes were lost | As many bytes at the end are not the frame's. |
//! | Bytes were inserted | As many bytes near the start are not the frame's, and its first bytes follow its end. |
//! | The carrier made a half-turn | The symbols between the turn and the start of the body are negated. |
//!
//! The decoded frame is encoded again, and each symbol gives the evidence ln(2 P), where P is the chance that the
//! symbol was as predicted. That is the log-likelihood ratio of "it belongs to the frame" against "it is anything". A
//! firm match gives ln 2, an erasure 0, and a firm mismatch about -9. All thresholds are in these units.

use std::ops::Range;

use crate::Result;
use crate::framing::search::{ChannelView, NextSync, Surroundings};
use crate::modem::symbol;

/// A whole byte can give no more evidence than this, ln 256, however many symbols carry it.
const BYTE_EVIDENCE: f32 = 5.545;
/// The last bytes must give this much, or they may be something else. Silence gives 0.
const TAIL_CONFIRMED: f32 = 1.0;
/// A fading end must agree with the frame by so many standard deviations. Noise does that once in six times.
const FADING_AGREEMENT: f32 = 1.0;
/// An insertion is suspected if the odds favour it by more than this. A clean frame whose first byte happens to follow
/// it gives 0, and a real insertion 5.5 or more.
const INSERTION_SUSPECTED: f32 = 2.0;
/// A half-turn is suspected if the odds favour it by more than this. One exactly at the start of an uncoded body leaves
/// no trace, so even odds must pass.
const TURN_SUSPECTED: f32 = 4.0;
/// Once the next sync word has shown a half-turn, the odds must be this much against its lying at the start.
const TURN_RULED_OUT: f32 = 6.0;
/// The longest slip that is weighed or tried, in bytes. A longer one leaves the trace of a shorter one and more.
const SLIP_BYTES: isize = 4;
/// The bits at the end of the sync word in which a half-turn is looked for. An earlier one would have hidden the word.
const SYNC_BITS: isize = 8;
/// Behind a stream code, so many bits at the end of a frame may never have been sent. A transmitter that stops on its
/// last bit leaves that in the encoder.
const UNSENT_BITS: isize = 1;
/// LLRs are scaled to a mean of at most this, so that what a strong signal leaks into a gap does not count as firm.
const MOST_MEAN_LLR: f32 = 12.0;
/// A mismatch with an LLR beyond this is an outlier, such as a discriminator's click. Gaussian noise hardly makes any.
const OUTLIER_LLR: f32 = 5.0;
/// The least share of outliers that is allowed for.
const LEAST_OUTLIER_RATE: f32 = 1e-4;

/// A decoded frame beside the LLRs that it came from.
pub(super) struct Edges<'a> {
    body: &'a [u8],
    surroundings: &'a Surroundings,
    /// The view that the symbols belong to. Without one, they are the body's own bits.
    channel: Option<&'a ChannelView>,
    /// The channel bits of the frame, and then of its first bytes again.
    predicted: Vec<u8>,
    /// Each LLR times its predicted symbol, scaled to be a true LLR.
    agreement: Vec<f32>,
    outlier_rate: f32,
    /// The channel bits that the complemented body would have.
    complemented: Vec<u8>,
}

impl<'a> Edges<'a> {
    /// `body` is the decoded frame encoded again, and `received` is what the deframer gave for it.
    pub(super) fn new(body: &'a [u8], received: &[f32], surroundings: &'a Surroundings) -> Result<Self> {
        let channel = surroundings.channel.as_deref().filter(|channel| channel.is_predictable());
        let channel_bits = |body: &[u8]| match channel {
            Some(channel) => channel.channel_bits(body, &body[..body.len().min(8 * SLIP_BYTES as usize)]),
            None => Ok(body.to_vec()),
        };
        let predicted = channel_bits(body)?;
        let llrs = channel.map_or(received, ChannelView::llrs);
        let mut edges = Self {
            body,
            surroundings,
            channel,
            agreement: llrs.iter().zip(&predicted).map(|(llr, &bit)| llr * symbol(bit)).collect(),
            predicted,
            outlier_rate: LEAST_OUTLIER_RATE,
            complemented: channel_bits(&complement(body))?,
        };
        edges.calibrate();
        Ok(edges)
    }

    /// The bodies that may really have been sent, if they are valid.
    pub(super) fn plausible_originals(&self) -> Vec<Vec<u8>> {
        let next_sync = self.surroundings.next_sync;
        let rotated_left = |bits: usize| [&self.body[bits..], &self.body[..bits]].concat();
        let slips = (1..=SLIP_BYTES as usize).map(|bytes| 8 * bytes).filter(|&bits| bits < self.body.len());
        let mut originals = Vec::new();
        let is_end_confirmed = self.evidence_against_loss() >= TAIL_CONFIRMED || self.is_whole_but_fades();
        if next_sync == NextSync::Early || !is_end_confirmed {
            originals.extend(slips.clone().map(|bits| rotated_left(self.body.len() - bits)));
        }
        if next_sync == NextSync::Inside || self.evidence_against_insertion() < -INSERTION_SUSPECTED {
            originals.extend(slips.map(rotated_left));
        }
        let needed = if next_sync == NextSync::Negated { TURN_RULED_OUT } else { -TURN_SUSPECTED };
        if self.surroundings.may_be_complemented && self.evidence_against_turn() < needed {
            originals.push(complement(self.body));
        }
        originals
    }

    /// Finds the polarity, the scale and the rate of outliers from the middle half of the body. The LLRs of a Gaussian
    /// channel have a variance of twice their mean, which gives the scale of values that understate their worth.
    fn calibrate(&mut self) {
        let bits = self.body.len() as isize;
        let middle = self.symbols(bits / 4..bits - bits / 4);
        let count = middle.len().max(1) as f32;
        let mean = self.agreement[middle.clone()].iter().sum::<f32>() / count;
        if !mean.is_normal() {
            return;
        }
        let spread =
            self.agreement[middle.clone()].iter().map(|value| (value / mean - 1.0).powi(2)).sum::<f32>()
                / count;
        let true_mean = mean.abs().max(2.0 / spread).min(MOST_MEAN_LLR);
        self.agreement.iter_mut().for_each(|value| *value = *value / mean * true_mean);
        let outliers = self.agreement[middle].iter().filter(|&&value| value < -OUTLIER_LLR).count();
        self.outlier_rate = (outliers as f32 / count).max(LEAST_OUTLIER_RATE);
    }

    /// The symbols that carry these bits of the body, as far as they have come.
    fn symbols(&self, bits: Range<isize>) -> Range<usize> {
        let symbol_of = |bit: isize| match self.channel {
            Some(channel) => channel.symbol_of(bit).min(self.agreement.len()),
            None => (bit.max(0) as usize).min(self.agreement.len()),
        };
        symbol_of(bits.start)..symbol_of(bits.end)
    }

    /// ln(2 P) for one symbol.
    fn evidence(&self, agreement: f32) -> f32 {
        let if_gaussian = (1.0 + (-agreement).exp()).recip();
        (2.0 * (self.outlier_rate + (1.0 - 2.0 * self.outlier_rate) * if_gaussian)).ln()
    }

    /// The evidence that so many bytes from this bit on are as predicted.
    fn evidence_of_bytes(&self, first_bit: isize, bytes: isize) -> f32 {
        self.evidence_of(&self.agreement[self.symbols(first_bit..first_bit + 8 * bytes)], bytes)
    }

    /// The evidence of the symbols that carry so many bytes.
    fn evidence_of(&self, agreement: &[f32], bytes: isize) -> f32 {
        agreement.iter().map(|&value| self.evidence(value)).sum::<f32>().min(bytes as f32 * BYTE_EVIDENCE)
    }

    /// A receiver understates its LLRs where a burst ends. So the last bytes also count if every sign is right, which a
    /// foreign byte achieves once in 256 times.
    fn evidence_of_last_bytes(&self, bytes: isize) -> f32 {
        let end = self.body.len() as isize;
        let unsent = if self.channel.is_some_and(ChannelView::is_coded) { UNSENT_BITS } else { 0 };
        let agreement = &self.agreement[self.symbols(end - 8 * bytes..end - unsent)];
        let has_right_signs =
            agreement.len() >= 8 * bytes as usize && agreement.iter().all(|&value| value > 0.0);
        if has_right_signs { bytes as f32 * BYTE_EVIDENCE } else { self.evidence_of(agreement, bytes) }
    }

    /// After a loss the last bytes are foreign, and so is whatever of the body came before the loss.
    fn evidence_against_loss(&self) -> f32 {
        let tail = least((1..=SLIP_BYTES).map(|bytes| self.evidence_of_last_bytes(bytes)));
        let head = least((1..=SLIP_BYTES).map(|bytes| self.evidence_of_bytes(0, bytes)));
        tail + head.min(0.0)
    }

    /// A transmitter often fades or stops within a frame's last symbols. Behind a stream code the start can then vouch
    /// for the frame, since the memory of a K = 7 code shows 63 of 64 splices there. The end need only lean the right way.
    fn is_whole_but_fades(&self) -> bool {
        let end = self.body.len() as isize;
        let leans_right = |bytes: isize| {
            let agreement = &self.agreement[self.symbols(end - 8 * bytes..end)];
            let energy: f32 = agreement.iter().map(|value| value * value).sum();
            agreement.iter().sum::<f32>() > FADING_AGREEMENT * energy.sqrt()
        };
        let is_firm = |first_bit: isize| self.evidence_of_bytes(first_bit, 1) >= BYTE_EVIDENCE;
        self.channel.is_some_and(ChannelView::is_coded)
            && (-SYNC_BITS..8 * SLIP_BYTES).all(is_firm)
            && self.evidence_against_loss() > -TAIL_CONFIRMED
            && (1..=SLIP_BYTES).all(leans_right)
    }

    /// An insertion later than these first bytes leaves them foreign too.
    fn evidence_against_insertion(&self) -> f32 {
        least((1..=SLIP_BYTES).map(|bytes| {
            let head = least((0..8 * SLIP_BYTES).map(|first_bit| self.evidence_of_bytes(first_bit, bytes)));
            head - self.evidence_of_bytes(self.body.len() as isize, bytes)
        }))
    }

    /// A half-turn gives the complemented body's symbols up to the turn, and their negatives from there on.
    fn evidence_against_turn(&self) -> f32 {
        let symbols = self.symbols(-SYNC_BITS..self.body.len() as isize / 4);
        let evidence_against = |index: usize, other_bit: u8| {
            let value = self.agreement[index];
            if other_bit == self.predicted[index] {
                0.0
            } else {
                self.evidence(value) - self.evidence(-value)
            }
        };
        let unturned = |index: usize| evidence_against(index, self.complemented[index]);
        let turned = |index: usize| evidence_against(index, self.complemented[index] ^ 1);
        // The turn starts before the first symbol, and moves past one symbol at a time.
        let mut evidence: f32 = symbols.clone().map(turned).sum();
        let mut weakest = evidence;
        for index in symbols {
            evidence += unturned(index) - turned(index);
            weakest = weakest.min(evidence);
        }
        weakest
    }
}

fn complement(bits: &[u8]) -> Vec<u8> {
    bits.iter().map(|bit| bit ^ 1).collect()
}

fn least(values: impl Iterator<Item = f32>) -> f32 {
    values.fold(f32::INFINITY, f32::min)
}
