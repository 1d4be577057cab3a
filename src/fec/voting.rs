//! Soft output from a decoder that gives only bits.
//!
//! A decision that barely won is overturned by a little more noise, and a safe one is not. So the word is decoded
//! many times with fresh noise added, and each bit's votes give its LLR. That works for any code, and through any
//! layers after it.

use crate::dsp::math::ln;
use crate::random::{Noise, Seed};

const VOTES: usize = 31;
/// The deviation of the noise that is added to LLRs.
const NOISE: f32 = 0.5;
/// An LLR is about this many times the log-odds of the votes.
const SCALE: f32 = 2.0;

/// The LLRs of the first `bits` that `decode` makes of `llrs`. It replaces its input with symbols of ±1.
pub(crate) fn soft_output(llrs: &[f32], bits: usize, mut decode: impl FnMut(&mut Vec<f32>)) -> Vec<f32> {
    let mut decided = llrs.to_vec();
    decode(&mut decided);
    decided.resize(bits, 0.0);
    let (mut noise, mut values, mut sums) = (Noise::new(Seed(0)), Vec::new(), vec![0.0; bits]);
    for _ in 0..VOTES {
        llrs.clone_into(&mut values);
        noise.add_to(&mut values, NOISE);
        decode(&mut values);
        sums.iter_mut().zip(&values).for_each(|(sum, vote)| *sum += vote);
    }
    let all = VOTES as f32 + 1.0;
    let llr = |(sum, decided): (&f32, f32)| {
        decided * (SCALE * ln((all + sum * decided) / (all - sum * decided))).max(0.1)
    };
    sums.iter().zip(decided).map(llr).collect()
}
