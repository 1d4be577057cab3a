//! The verdict on a candidate frame, from its body and from what lies round it.

use std::sync::Arc;

use super::coded_frame::{CodedFrame, is_spliced};
use super::search::Sequel;
use super::{Candidate, Confidence, LayerDecoder, Payload};
use crate::Result;

/// What a deframer saw beside a candidate's body.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Surroundings {
    pub(super) sequel: Sequel,
    /// What went into the stream code's decoder, for a frame of fixed length.
    pub(super) coded: Option<Arc<CodedFrame>>,
}

impl LayerDecoder {
    /// The payload of a [`Deframer`](super::Deframer)'s candidate, if it is good.
    ///
    /// A likely frame that fails is [retried](Self::retry). Reed-Solomon words of 255 bytes are words too when they
    /// are complemented or shifted by whole bytes. So where they are the only check, a frame is refused if the next
    /// sync word or its own first symbols speak against it.
    pub fn verify(&mut self, candidate: &Candidate<'_>) -> Result<Option<Payload>> {
        self.judge(candidate.body, candidate.confidence, &candidate.surroundings)
    }

    pub(crate) fn judge(
        &mut self,
        body: &[f32],
        confidence: Confidence,
        surroundings: &Surroundings,
    ) -> Result<Option<Payload>> {
        let (mut payload, coded) = (self.decode(body)?, surroundings.coded.as_deref());
        if payload.is_none() && confidence >= Confidence::Likely && self.can_retry() {
            payload = self.retry(coded.map(CodedFrame::soft_body).as_deref().unwrap_or(body))?;
        }
        let Some(payload) = payload else { return Ok(None) };
        let is_wrong = self.layers.has_blind_spots(body.len())
            && match surroundings.sequel {
                Sequel::InPlace => false,
                Sequel::Displaced => true,
                Sequel::Unknown => {
                    let sent =
                        self.encoder.get_or_insert_with(|| self.layers.encoder()).encode(&payload.bytes)?;
                    coded.map_or_else(|| is_spliced(body, sent), |coded| coded.is_spliced(sent))
                }
            };
        Ok((!is_wrong).then_some(payload))
    }
}
