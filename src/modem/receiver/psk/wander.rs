//! Follows a carrier whose frequency wanders too quickly for one chirp and an average.
//!
//! Each group g of squares gets a short spectrum P[g] of its neighbourhood. The Viterbi algorithm then finds the ridge
//! through that spectrogram, which is the path of bins b[g] with the highest score
//!
//! ```text
//! Σ ( P[g][b[g]] - CHANGE_PENALTY |b[g] - b[g - 1]| - OFFSET_PENALTY |b[g] - ZERO_BIN| )
//! ```
//!
//! A steady carrier pays neither penalty. The phase is the integral of the path's frequency.

use num_complex::Complex32;

use super::tuning::wander::*;
use crate::dsp::fft::largest;
use crate::dsp::math::at_least;
use crate::dsp::oscillator::phasor;
use crate::dsp::smoothing::tapered_sums;
use crate::modem::receiver::numeric::TINY_F32;

/// The bins of each spectrum, which together span one turn a group.
const BINS: usize = 16;
/// The bin of zero frequency.
const ZERO_BIN: usize = BINS / 2;

/// The phase that the squares have wandered by at each group, in turns.
pub(super) fn track(squares: &[Complex32]) -> Vec<f64> {
    integrate(&trace_back(&path_scores(squares)))
}

/// A bin's frequency, in turns a group.
fn frequency_of(bin: usize) -> f64 {
    (bin as f64 - ZERO_BIN as f64) / BINS as f64
}

/// For each group and bin, the score of the best path that ends there.
fn path_scores(squares: &[Complex32]) -> Vec<[f32; BINS]> {
    let kernels: [[Complex32; BINS]; TAPER.len()] = std::array::from_fn(|tap| {
        std::array::from_fn(|bin| phasor(-frequency_of(bin) * tap as f64) * TAPER[tap])
    });
    let mean_power = squares.iter().map(Complex32::norm_sqr).sum::<f32>() / squares.len() as f32;
    let mean_bin_power = mean_power * TAPER.iter().map(|weight| weight * weight).sum::<f32>() + TINY_F32;

    let mut scores = [0f32; BINS];
    let mut history = Vec::with_capacity(squares.len());
    for group in 0..squares.len() {
        let mut spectrum = [Complex32::ZERO; BINS];
        for (tap, kernel) in kernels.iter().enumerate() {
            let neighbour = (group + tap).wrapping_sub(TAPER.len() / 2);
            let square = squares.get(neighbour).copied().unwrap_or_default();
            spectrum.iter_mut().zip(kernel).for_each(|(bin, weight)| *bin += square * weight);
        }
        // The penalty is linear in the change, so a pass up and a pass down find every bin's best predecessor.
        for bin in 1..BINS {
            scores[bin] = at_least(scores[bin], scores[bin - 1] - CHANGE_PENALTY);
        }
        for bin in (1..BINS).rev() {
            scores[bin - 1] = at_least(scores[bin - 1], scores[bin] - CHANGE_PENALTY);
        }
        for (bin, (score, value)) in scores.iter_mut().zip(spectrum).enumerate() {
            *score += value.norm_sqr() / mean_bin_power - OFFSET_PENALTY * bin.abs_diff(ZERO_BIN) as f32;
        }
        history.push(scores);
    }
    history
}

/// The frequency of the best path at each group.
fn trace_back(history: &[[f32; BINS]]) -> Vec<f64> {
    let mut frequencies = vec![0.0; history.len()];
    let mut bin = history.last().map_or(ZERO_BIN, |&scores| largest(scores).0);
    for (scores, frequency) in history.iter().zip(&mut frequencies).rev() {
        let score_from = |before: usize| scores[before] - CHANGE_PENALTY * before.abs_diff(bin) as f32;
        bin = largest((0..BINS).map(score_from)).0;
        *frequency = frequency_of(bin);
    }
    frequencies
}

/// Smooths the frequencies, and returns the phase at the middle of each group.
fn integrate(frequencies: &[f64]) -> Vec<f64> {
    /// The sum of the smoothing weights 1, 2, 3, 2, 1.
    const TOTAL_WEIGHT: f64 = 9.0;
    let mut phase_at_end = 0.0;
    let phase_at_middle = |sum: f64| {
        let frequency = sum / TOTAL_WEIGHT;
        phase_at_end += frequency;
        phase_at_end - frequency / 2.0
    };
    tapered_sums(frequencies, 1).into_iter().map(phase_at_middle).collect()
}
