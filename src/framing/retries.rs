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

use crate::bits::{pack_byte, unpack_byte};
use crate::dsp::math::{at_most, exp};
use crate::fec::reed_solomon::ReedSolomon;

/// The chance that a frame passes with a hopeless word in it, over all trials.
const RISK: f64 = 5e-7;
const RANDOM_TRIALS: usize = 1980;
/// They are spared a word that expects more wrong bytes than this part of its parity.
const HOPELESS: f32 = 0.9;
/// The odds of a flip are those of an error, to this power. Likely patterns are worth more than typical ones.
const SHARPNESS: f32 = 2.0;

pub(super) struct Retries {
    code: Arc<ReedSolomon>,
    depth: usize,
}

/// A received byte.
#[derive(Clone, Copy)]
struct Doubt {
    place: usize,
    /// The chance that each bit is wrong, and that any is.
    bits: [f32; 8],
    byte: f32,
    /// The chance that each bit is flipped in a random trial.
    flips: [f32; 8],
}

impl Doubt {
    fn new(place: usize, llrs: &[f32; 8]) -> Self {
        let chances = |power: f32| llrs.map(|llr| (1.0 + exp(at_most(power * llr.abs(), 40.0))).recip());
        let bits = chances(1.0);
        let byte = bits.iter().fold(0.0, |any, bit| any + (1.0 - any) * bit);
        Self { place, bits, byte, flips: chances(SHARPNESS) }
    }

    /// High if the byte is likely to be wrong, and flipping its weakest bit unlikely to mend it.
    fn erasure_merit(&self) -> f32 {
        self.byte - self.bits.into_iter().fold(0.0, f32::max) / 2.0
    }
}

impl Retries {
    pub(super) fn new((code, depth): (Arc<ReedSolomon>, usize)) -> Self {
        Self { code, depth }
    }

    /// The bits of a frame of interleaved words, parity included, and the number of bytes that were changed.
    pub(super) fn decode(&self, llrs: &[f32]) -> Option<(Vec<u8>, u32)> {
        let (bytes, mut bits, mut changed) = (llrs.as_chunks::<8>().0, vec![0; llrs.len()], 0);
        for index in 0..self.depth {
            let llrs: Vec<[f32; 8]> = bytes[index..].iter().step_by(self.depth).copied().collect();
            let received: Vec<u8> =
                llrs.iter().map(|llrs| pack_byte(llrs.map(|llr| u8::from(llr < 0.0)))).collect();
            let word = self.decode_word(&received, &llrs)?;
            changed += word.iter().zip(received).filter(|&(&now, before)| now != before).count() as u32;
            for (bits, byte) in bits.as_chunks_mut().0[index..].iter_mut().step_by(self.depth).zip(word) {
                *bits = unpack_byte(byte);
            }
        }
        Some((bits, changed))
    }

    fn decode_word(&self, received: &[u8], llrs: &[[f32; 8]]) -> Option<Vec<u8>> {
        let parity = self.code.parity();
        let mut doubts: Vec<Doubt> =
            llrs.iter().enumerate().map(|(place, llrs)| Doubt::new(place, llrs)).collect();
        doubts.sort_by(|a, b| b.byte.total_cmp(&a.byte));
        let expected_errors: f32 = doubts.iter().map(|doubt| doubt.byte).sum();
        let places = |doubts: &[Doubt]| -> Vec<usize> { doubts.iter().map(|doubt| doubt.place).collect() };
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
        let weakest = places(&doubts);
        let found = (0..parity).step_by(2).find_map(|erased| attempt(received, &weakest[..erased]));
        if found.is_some() || expected_errors > HOPELESS * parity as f32 {
            return found;
        }

        doubts.truncate(3 * parity / 2);
        doubts.sort_by(|a, b| b.erasure_merit().total_cmp(&a.erasure_merit()));
        let (erasable, mut random, mut word) =
            (places(&doubts), Xoshiro256PlusPlus::seed_from_u64(0), received.to_vec());
        (0..RANDOM_TRIALS).find_map(|trial| {
            // One draw serves a whole byte, so that the equally weak bits of a Viterbi error flip together.
            for doubt in &doubts {
                let draw: f32 = random.random();
                word[doubt.place] =
                    received[doubt.place] ^ pack_byte(doubt.flips.map(|flip| u8::from(draw < flip)));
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
