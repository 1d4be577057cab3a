//! Soft decoding of Reed-Solomon words, by retries with the weakest bytes erased or changed.
//!
//! First come Forney's trials, with ever more of the weakest bytes erased ("Generalized Minimum Distance
//! Decoding"). Then come random ones: a few doubtful bytes are erased, and weak bits of the others are flipped, each
//! with odds that fall with its LLR.
//!
//! Every trial is another chance for a hopeless word to pass. With e of n bytes erased and p parity bytes, a random
//! word lies within t errors of a codeword with probability Σ C(n - e, i) 255^i / 256^(p - e) over i ≤ t. A trial's
//! result counts only if that is below its equal share of [`RISK`].

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::ReedSolomon;
use crate::bits::{pack_byte, unpack_byte};
use crate::dsp::math::{at_most, exp};
use crate::fec::{Batch, Decode, Frame, Report, Status};

/// The chance that a frame passes with a hopeless word in it, over all trials.
const RISK: f64 = 5e-7;
const RANDOM_TRIALS: usize = 1980;
/// The random trials are spared a word that expects more wrong bytes than this part of its parity.
const HOPELESS: f32 = 0.9;
/// The odds of a flip are those of an error, to this power. Likely patterns are worth more than typical ones.
const SHARPNESS: f32 = 2.0;

/// The decoder for frames of interleaved words that have failed.
pub(in crate::fec) struct Retrier {
    code: Arc<ReedSolomon>,
    depth: usize,
}

/// How far a received byte can be trusted.
#[derive(Clone, Copy)]
struct ByteReliability {
    place: usize,
    /// The chance that each bit is wrong.
    bits: [f32; 8],
    /// The chance that any bit is wrong.
    error: f32,
    /// The chance that each bit is flipped in a random trial.
    flips: [f32; 8],
}

impl ByteReliability {
    fn new(place: usize, llrs: &[f32; 8]) -> Self {
        let chances = |power: f32| llrs.map(|llr| (1.0 + exp(at_most(power * llr.abs(), 40.0))).recip());
        let bits = chances(1.0);
        let error = bits.iter().fold(0.0, |any, bit| any + (1.0 - any) * bit);
        Self { place, bits, error, flips: chances(SHARPNESS) }
    }

    /// High if the byte is likely to be wrong, and flipping its weakest bit unlikely to mend it.
    fn erasure_merit(&self) -> f32 {
        self.error - self.bits.into_iter().fold(0.0, f32::max) / 2.0
    }
}

impl Decode for Retrier {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}

impl Retrier {
    pub(in crate::fec) fn new(code: Arc<ReedSolomon>, depth: usize) -> Self {
        Self { code, depth }
    }

    /// Decodes word after word, and gives up at the first that fails. The bits of the rest stay as they came.
    fn decode_frame(&self, frame: Frame<'_>) -> Report {
        let mut frame_llrs = vec![0.0; frame.soft.len()];
        frame.soft.write_llrs(&mut frame_llrs);
        frame.soft.write_hard_bits(frame.bits);
        let mut changed = 0;
        for index in 0..self.depth {
            let llrs: Vec<[f32; 8]> =
                frame_llrs.as_chunks().0[index..].iter().step_by(self.depth).copied().collect();
            let received: Vec<u8> =
                llrs.iter().map(|llrs| pack_byte(llrs.map(|llr| u8::from(llr < 0.0)))).collect();
            let Some(word) = self.decode_word(&received, &llrs) else {
                return Report::new(Status::Failed, changed, 1);
            };
            changed += word.iter().zip(received).filter(|&(&now, before)| now != before).count() as u32;
            let data = frame.bits.as_chunks_mut().0.iter_mut().skip(index).step_by(self.depth);
            data.zip(word).for_each(|(bits, byte)| *bits = unpack_byte(byte));
        }
        Report::new(Status::Verified, changed, 1)
    }

    fn decode_word(&self, received: &[u8], llrs: &[[f32; 8]]) -> Option<Vec<u8>> {
        let parity = self.code.parity();
        let mut bytes: Vec<ByteReliability> =
            llrs.iter().enumerate().map(|(place, llrs)| ByteReliability::new(place, llrs)).collect();
        bytes.sort_by(|a, b| b.error.total_cmp(&a.error));
        let expected_errors: f32 = bytes.iter().map(|byte| byte.error).sum();
        let places =
            |bytes: &[ByteReliability]| -> Vec<usize> { bytes.iter().map(|byte| byte.place).collect() };
        let share = RISK / ((RANDOM_TRIALS + parity / 2) * self.depth) as f64;
        let allowed: Vec<Option<usize>> =
            (0..parity).map(|erased| most_errors(received.len(), parity, erased, share)).collect();
        let attempt = |word: &[u8], erased: &[usize]| {
            let (most, mut corrected) = (allowed[erased.len()]?, word.to_vec());
            let changed = self.code.correct(&mut corrected, erased).ok()??;
            // Erasures on a blank word leave a codeword whatever they hide.
            let is_blank =
                llrs.iter().enumerate().any(|(place, llrs)| *llrs == [0.0; 8] && !erased.contains(&place));
            let errors = changed - erased.iter().filter(|&&place| corrected[place] != word[place]).count();
            (errors <= most && !is_blank).then_some(corrected)
        };
        let weakest = places(&bytes);
        let found = (0..parity).step_by(2).find_map(|erased| attempt(received, &weakest[..erased]));
        if found.is_some() || expected_errors > HOPELESS * parity as f32 {
            return found;
        }

        bytes.truncate(3 * parity / 2);
        bytes.sort_by(|a, b| b.erasure_merit().total_cmp(&a.erasure_merit()));
        let (erasable, mut random, mut word) =
            (places(&bytes), Xoshiro256PlusPlus::seed_from_u64(0), received.to_vec());
        (0..RANDOM_TRIALS).find_map(|trial| {
            // One draw serves a whole byte, so that the equally weak bits of a Viterbi error flip together.
            for byte in &bytes {
                let draw: f32 = random.random();
                word[byte.place] =
                    received[byte.place] ^ pack_byte(byte.flips.map(|flip| u8::from(draw < flip)));
            }
            attempt(&word, &erasable[..trial % 3 * parity / 16 * 2])
        })
    }
}

/// The most errors beside the erasures at which a random word passes with a chance of at most `risk`.
fn most_errors(length: usize, parity: usize, erased: usize, risk: f64) -> Option<usize> {
    let (mut term, mut chance) = (-((parity - erased) as f64) * 256f64.ln(), 0.0);
    let is_safe = |&errors: &usize| {
        chance += term.exp();
        term += ((length - erased - errors) as f64 * 255.0 / (errors + 1) as f64).ln();
        chance <= risk
    };
    (0..=(parity - erased) / 2).take_while(is_safe).last()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn erasures_cost_errors_beyond_what_the_code_demands() {
        // With 16 erased, 8 errors have a chance of 1.2e-5, 7 of 1.7e-9 and 6 of 2e-13.
        for (risk, most) in [(2e-5, 8), (1e-5, 7), (2e-9, 7), (1e-9, 6)] {
            assert_eq!(most_errors(255, 32, 16, risk), Some(most));
        }
        assert_eq!(most_errors(255, 32, 0, 1e-9), Some(16));
        assert_eq!(most_errors(255, 32, 28, 1e-9), Some(0));
        assert_eq!(most_errors(255, 32, 30, 1e-9), None);
    }
}
