//! The LLRs that an inner code hands to an outer one.
//!
//! They are the inner code's posteriors, adapted to a decoder that takes its inputs as independent. An inner code's
//! errors come in bursts, so such a decoder would expect more wrong bytes than there are, and give up too early. And the
//! likeliest codeword has fewer wrong bytes than the likeliest bits do, so the signs are those of that word.

use crate::modem::symbol;

/// Both were tuned on Reed-Solomon retries behind the K = 7 code, near a frame error rate of 3 %. Gains from 1.25 to 2
/// do about as well.
const GAIN: f32 = 1.5;
/// A bit whose posterior contradicts it is handed on with this magnitude, so that it does not pass for an erasure.
const LEAST_LLR: f32 = 0.1;

/// The LLRs for these decided bits and their posteriors.
pub(in crate::framing) fn handed_on(bits: &[u8], posteriors: &[f32]) -> impl Iterator<Item = f32> {
    bits.iter()
        .map(|&bit| symbol(bit))
        .zip(posteriors)
        .map(|(sign, llr)| sign * (GAIN * (sign * llr).max(0.0) + LEAST_LLR))
}
