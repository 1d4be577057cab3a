//! The verdict on one candidate: decoding, retries, half-turns, and the guard against slips.

use super::slips::Edges;
use crate::Result;
use crate::framing::layers::VariantDecoder;
use crate::framing::search::{NextSync, Surroundings};
use crate::framing::{Candidate, Confidence, Effort, LayerDecoder, Payload};
use crate::modem::symbol;

/// A candidate's body, with what the deframer knows of it.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub(super) body: &'a [f32],
    pub(super) confidence: Confidence,
    pub(super) surroundings: &'a Surroundings,
    /// Whether there is time for any decoding after the first.
    pub(super) affords_retries: bool,
    /// Whether a half-turn may be searched for, which takes many decodings.
    pub(super) affords_half_turns: bool,
}

impl LayerDecoder {
    /// The payload of a [`Deframer`](crate::framing::Deframer)'s candidate, if it is good.
    ///
    /// A likely frame that fails is [retried](Self::retry), and searched for a half-turn of the carrier if the next
    /// sync word suggests one. A Reed-Solomon word may be a word too when it is complemented or shifted by whole
    /// bytes. So where no CRC checks it, a frame is refused if its first or last symbols leave room for that, unless
    /// the next sync word is in its place. A run of one byte is a word as well, and needs a certain sync word.
    ///
    /// # Errors
    /// If the candidate is not of these layers' length.
    pub fn verify(&mut self, candidate: &Candidate<'_>) -> Result<Option<Payload>> {
        let Candidate { body, confidence, ref surroundings, .. } = *candidate;
        let decoder = self.variant(surroundings.variant);
        let first_try = decoder.decode_one(body, confidence, Effort::Once)?;
        decoder.conclude(
            first_try,
            Evidence { body, confidence, surroundings, affords_retries: true, affords_half_turns: true },
        )
    }
}

impl VariantDecoder {
    /// The verdict on a candidate that has been decoded once.
    pub(super) fn conclude(
        &mut self,
        first_try: Option<Payload>,
        evidence: Evidence<'_>,
    ) -> Result<Option<Payload>> {
        let Evidence { body, confidence, surroundings, .. } = evidence;
        if first_try.is_none() && !evidence.affords_retries {
            return Ok(None);
        }
        let mut payload = first_try;
        if payload.is_none() && confidence >= Confidence::Likely && self.can_use_soft_body() {
            let soft_body = surroundings.channel.as_ref().and_then(|channel| channel.soft_body());
            if let Some(body) = soft_body.as_deref().or(self.can_retry().then_some(body)) {
                payload = self.decode_one(body, confidence, Effort::Retries)?;
            }
        }
        match payload {
            Some(payload) => Ok((!self.may_be_false(&payload, evidence)?).then_some(payload)),
            None => self.undo_half_turn(evidence),
        }
    }

    /// Whether a run of one byte in other data, or another frame with a slip or a half-turn in it, could have come out as
    /// this payload.
    fn may_be_false(&mut self, payload: &Payload, evidence: Evidence<'_>) -> Result<bool> {
        let Evidence { body, confidence, surroundings, .. } = evidence;
        if self.variant.has_checksum() || surroundings.next_sync == NextSync::InPlace {
            return Ok(false);
        }
        // A payload that cannot be sent again was not sent.
        let Ok(sent) = self.encode_again(&payload.bytes).map(<[u8]>::to_vec) else { return Ok(true) };
        let is_run = sent.iter().zip(sent.iter().skip(8)).all(|(bit, a_byte_later)| bit == a_byte_later);
        if is_run && confidence < Confidence::Certain {
            return Ok(true);
        }
        for original in Edges::new(&sent, body, surroundings)?.plausible_originals() {
            let llrs: Vec<f32> = original.into_iter().map(symbol).collect();
            let other = self.decode_one(&llrs, confidence, Effort::Once)?;
            if other.is_some_and(|other| other.bytes != payload.bytes) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
