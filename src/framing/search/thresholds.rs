//! How good a match with a sync word must be, from the rate of false alarms that can be borne.
//!
//! A match is scored by the cosine c of the angle between n values and the sync word. Two things match by chance:
//!
//! - Random bits, of which k = n (1 + c) / 2 or more agree with probability I(1/2; k, n - k + 1). I is the
//!   regularised incomplete beta function, which takes a k that is not whole too.
//! - Gaussian noise, which reaches c with probability I(1 - c²; (n - 1) / 2, 1/2) / 2.
//!
//! Random bits are the worse of the two. A candidate costs only a decoding, so its threshold is set by what the
//! search sees most of the time. Any claim beyond that is judged against random bits.

use statrs::function::beta::beta_reg;

use super::Confidence;

/// The chance, at each place and in each polarity, that noise starts a candidate.
const ANYWHERE_IN_NOISE: f64 = 1e-5;
/// The same for hard bits. It lets a perfect match of 16 bits count.
const ANYWHERE_IN_BITS: f64 = 2e-5;
/// The chance that a candidate is started exactly where another ends.
const AFTER_A_FRAME: f64 = 6e-3;
/// The chance that random bits make a match [`Confidence::Likely`].
pub(super) const LIKELY: f64 = 2e-6;
/// The chance that random bits make a match [`Confidence::Certain`].
pub(super) const CERTAIN: f64 = 5e-9;
/// The chance that random bits pass for the sync word after a frame. Some 60 places are looked at for each frame.
const NEXT_SYNC: f64 = 2e-7;
/// A word too short to reach a threshold still counts there if it matches this well.
const PERFECT: f32 = 0.99;
/// With a strong check behind it, a shorter word gets the thresholds of a word this long. It then misses no weak
/// frames, and the check refuses the false candidates that this lets in.
const AMPLE_BITS: usize = 32;

/// What the values are that a search looks at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Values {
    /// The channel's LLRs.
    Soft,
    /// The decisions of a stream code's decoder.
    Hard,
}

/// The least scores for one sync word.
pub(super) struct Thresholds {
    bits: usize,
    /// A match this good starts a candidate frame.
    pub(super) anywhere: f32,
    /// A match this good starts one exactly where another ends, if it has the same polarity.
    pub(super) after_a_frame: f32,
    /// A match this good is taken for the sync word after a frame.
    pub(super) next_sync: f32,
}

fn chance_in_bits(bits: usize, score: f32) -> f64 {
    let agreeing = bits as f64 * (1.0 + f64::from(score.clamp(0.0, 1.0))) / 2.0;
    beta_reg(agreeing, bits as f64 - agreeing + 1.0, 0.5)
}

fn chance_in_noise(bits: usize, score: f32) -> f64 {
    beta_reg((bits as f64 - 1.0) / 2.0, 0.5, 1.0 - f64::from(score).powi(2)) / 2.0
}

/// The score at which `chance` falls to `rate`, found by bisection.
fn score_for(rate: f64, chance: impl Fn(f32) -> f64) -> f32 {
    let mut range = 0.0..PERFECT;
    for _ in 0..16 {
        let middle = f32::midpoint(range.start, range.end);
        range = if chance(middle) > rate { middle..range.end } else { range.start..middle };
    }
    range.end
}

impl Thresholds {
    pub(super) fn new(bits: usize, values: Values, has_strong_check: bool) -> Self {
        let credited_bits = if has_strong_check { bits.max(AMPLE_BITS) } else { bits };
        let chance = |score| match values {
            Values::Soft => chance_in_noise(credited_bits, score),
            Values::Hard => chance_in_bits(credited_bits, score),
        };
        let rate = if values == Values::Soft { ANYWHERE_IN_NOISE } else { ANYWHERE_IN_BITS };
        Self {
            bits,
            anywhere: score_for(rate, chance),
            after_a_frame: score_for(AFTER_A_FRAME, chance),
            next_sync: score_for(NEXT_SYNC, |score| chance_in_bits(bits, score)),
        }
    }

    /// The chance, at each place and in each polarity, that noise starts a candidate. It is taken as the greater of
    /// Gaussian values and of random bits, since a demodulator's LLRs lie between the two.
    pub(super) fn candidates_in_noise(&self) -> f64 {
        chance_in_noise(self.bits, self.anywhere).max(chance_in_bits(self.bits, self.anywhere))
    }

    /// How sure a match is. `previous` is the score of the sync word exactly one frame earlier, if there was one.
    ///
    /// Two words in step count together, which is the only way for a short one to be certain. The earlier may give at
    /// most half the evidence, or anything at all after the last frame of a burst would be certain.
    pub(super) fn confidence(&self, score: f32, previous: Option<f32>) -> Confidence {
        let chance = |score: f32| chance_in_bits(self.bits, score.abs());
        let together = chance(score) * previous.map_or(1.0, |previous| chance(previous).max(CERTAIN.sqrt()));
        if together <= CERTAIN {
            Confidence::Certain
        } else if together <= LIKELY || score.abs() >= PERFECT {
            Confidence::Likely
        } else {
            Confidence::Possible
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Noise, Seed};

    #[test]
    fn the_chance_in_bits_is_the_binomial_tail() {
        for (agreeing, words) in [(16, 1), (15, 17), (14, 137), (12, 2517)] {
            let chance = chance_in_bits(16, agreeing as f32 / 8.0 - 1.0);
            assert!((chance * 65536.0 / f64::from(words) - 1.0).abs() < 1e-9, "{agreeing}");
        }
    }

    #[test]
    fn noise_passes_a_threshold_as_often_as_stated_for_any_length() {
        const TRIALS: usize = 100_000;
        for bits in [16, 24, 32, 64, 256] {
            let threshold = Thresholds::new(bits, Values::Soft, false).after_a_frame;
            let mut noise = vec![0.0; TRIALS * bits];
            Noise::new(Seed(1)).add_to(&mut noise, 1.0);
            let score = |values: &[f32]| {
                values.iter().sum::<f32>() / (bits as f32 * values.iter().map(|x| x * x).sum::<f32>()).sqrt()
            };
            let alarms = noise.chunks(bits).filter(|values| score(values) >= threshold).count() as f64;
            let expected = AFTER_A_FRAME * TRIALS as f64;
            assert!((alarms - expected).abs() < 4.0 * expected.sqrt(), "{alarms} with {bits} bits");
        }
    }
}
