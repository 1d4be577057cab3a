//! Undoing a half-turn of the carrier inside a frame.
//!
//! A deep fade or a jump of the carrier can leave BPSK's phase half a turn off, so that the rest of the frame comes
//! negated. The symbols do not show where. So evenly spaced places are tried, and the frame's own check tells which was
//! right. The stretch that may hold the turn is erased each time, for the code to fill in.

use super::judgement::Evidence;
use crate::Result;
use crate::framing::layers::VariantDecoder;
use crate::framing::search::NextSync;
use crate::framing::{Confidence, Effort, Payload, STRONG_CHECK};

/// The stretches into which a body is cut. A stretch of the product codes is no longer than one of their rows.
const STRETCHES: usize = 64;
/// So many trials are decoded together.
const BATCH: usize = 16;

impl VariantDecoder {
    /// The payload of a frame that has failed, if a half-turn was the cause and the codes can bridge it.
    pub(super) fn undo_half_turn(&mut self, evidence: Evidence<'_>) -> Result<Option<Payload>> {
        if !self.may_have_turned(evidence) {
            return Ok(None);
        }
        let Evidence { body, confidence, .. } = evidence;
        for first in (0..STRETCHES).step_by(BATCH) {
            let trials: Vec<_> = (first..first + BATCH).map(|stretch| turned_back(body, stretch)).collect();
            let bodies: Vec<_> = trials.iter().map(|trial| (&trial[..], confidence)).collect();
            if let Some(payload) = self.decode_all(&bodies, Effort::Once)?.into_iter().flatten().next() {
                return Ok(Some(Payload { was_retried: true, ..payload }));
            }
        }
        Ok(None)
    }

    /// A turn negates the next sync word. At the end of a burst there is none, and only a checksum can then be trusted
    /// to tell a frame from its complement.
    fn may_have_turned(&self, evidence: Evidence<'_>) -> bool {
        let is_suspect = match evidence.surroundings.next_sync {
            NextSync::Negated => true,
            NextSync::Missing => self.variant.has_checksum(),
            NextSync::InPlace | NextSync::Early | NextSync::Inside => false,
        };
        is_suspect
            && self.has_retries
            && evidence.affords_half_turns
            && evidence.surroundings.may_be_complemented
            && evidence.confidence == Confidence::Certain
            && self.variant.false_pass_rate() < STRONG_CHECK
    }
}

/// The body with one stretch erased, and all after it negated.
fn turned_back(body: &[f32], stretch: usize) -> Vec<f32> {
    let [start, end] = [stretch, stretch + 1].map(|stretch| stretch * body.len() / STRETCHES);
    let mut trial = body.to_vec();
    trial[start..end].fill(0.0);
    trial[end..].iter_mut().for_each(|value| *value = -*value);
    trial
}
