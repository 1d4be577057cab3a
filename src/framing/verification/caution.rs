//! What more a frame needs when many links are tried on one signal, so that false frames stay rare over them all.
//!
//! A link's false frames come at the rate of its false candidates, times the chance that one passes its check. In a
//! search, a candidate needs a sync word that is likely or has no wrong sign. With a strong check the rate is then
//! negligible. A weak check, and the retries of any, count only where the demodulator has detected a signal, which noise
//! seldom brings about. A weak check also needs a sync word that is certain or has no wrong sign, since the random bits
//! of another link are a signal too.

use super::FrameTag;
use crate::framing::layers::Variant;
use crate::framing::{Candidate, Confidence, FrameLayers, Framing, Payload, STRONG_CHECK};

/// A bound on the chance that a hopeless body passes all the retries of a frame.
const RETRIES_PASS: f64 = 5e-7;
/// A bound on the share of noise in which a demodulator detects a signal. A long test checks it.
const NOISE_DETECTED: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Caution {
    /// The link was asked for, so its own check decides.
    Usual,
    /// The link is one of many that are tried.
    Searching,
}

impl Caution {
    /// Whether a candidate is worth decoding.
    pub(crate) fn considers(self, candidate: &Candidate<'_>) -> bool {
        self == Self::Usual
            || candidate.confidence >= Confidence::Likely
            || candidate.surroundings.is_flawless
    }

    /// Whether a payload that has passed its check counts as a frame.
    pub(super) fn admits(self, tag: &FrameTag, payload: &Payload, variant: &Variant) -> bool {
        let is_detected = tag.reception.is_some_and(|reception| reception.locked);
        let has_clear_marks = tag.confidence == Confidence::Certain || tag.surroundings.is_flawless;
        match self {
            Self::Usual => true,
            Self::Searching if variant.false_pass_rate() > STRONG_CHECK => is_detected && has_clear_marks,
            Self::Searching => is_detected || !payload.was_retried,
        }
    }

    /// A bound on the false frames that a link lets through for each channel bit of noise.
    pub(crate) fn false_frames(self, layers: &FrameLayers, framing: &Framing) -> f64 {
        let retries_pass = if layers.has_retries() { RETRIES_PASS } else { 0.0 };
        let rates = layers.variants().iter().zip(framing.false_candidates()).map(|(variant, candidates)| {
            let passes = variant.false_pass_rate() * variant.chance_of_form();
            let retried = candidates.likely * retries_pass * variant.chance_of_form();
            match self {
                Self::Usual => candidates.all * passes + retried,
                Self::Searching if variant.false_pass_rate() > STRONG_CHECK => {
                    NOISE_DETECTED * (candidates.clear * passes + retried)
                }
                Self::Searching => {
                    candidates.likely.max(candidates.clear) * passes + NOISE_DETECTED * retried
                }
            }
        });
        rates.sum()
    }
}
