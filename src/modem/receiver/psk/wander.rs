//! Follows a carrier whose frequency wanders too quickly for one chirp and an average.
//!
//! Each group of squares gets a short spectrum of its neighbourhood, and a Viterbi search finds the ridge through
//! those spectra that is strongest after a toll for each change of frequency. A steady carrier never pays it.

use num_complex::Complex32;

use crate::dsp::fft::largest;
use crate::dsp::oscillator::phasor;
use crate::dsp::smoothing::tapered_sums;

/// The frequencies, over the rate of groups.
const BINS: usize = 16;
const TAPER: [f32; 7] = [0.3, 0.65, 0.9, 1.0, 0.9, 0.65, 0.3];
/// In units of the mean cell's power: the toll for each bin of change, and for each group spent a bin from zero.
const CHANGE: f32 = 1.0;
const AWAY: f32 = 0.05;

/// The phase that the squares wander by, in turns.
pub(super) fn track(squares: &[Complex32]) -> Vec<f64> {
    let frequency = |bin: usize| (bin as f64 - (BINS / 2) as f64) / BINS as f64;
    let kernels: [[Complex32; BINS]; TAPER.len()] = std::array::from_fn(|tap| {
        std::array::from_fn(|bin| phasor(-frequency(bin) * tap as f64) * TAPER[tap])
    });
    let mean_power = squares.iter().map(Complex32::norm_sqr).sum::<f32>() / squares.len() as f32;
    let unit = mean_power * TAPER.iter().map(|weight| weight * weight).sum::<f32>() + 1e-30;

    let (mut scores, mut history) = ([0f32; BINS], Vec::with_capacity(squares.len()));
    for group in 0..squares.len() {
        let mut cells = [Complex32::ZERO; BINS];
        for (tap, kernel) in kernels.iter().enumerate() {
            let square =
                squares.get((group + tap).wrapping_sub(TAPER.len() / 2)).copied().unwrap_or_default();
            cells.iter_mut().zip(kernel).for_each(|(cell, turn)| *cell += square * turn);
        }
        for bin in 1..BINS {
            scores[bin] = scores[bin].max(scores[bin - 1] - CHANGE);
        }
        for bin in (1..BINS).rev() {
            scores[bin - 1] = scores[bin - 1].max(scores[bin] - CHANGE);
        }
        for (bin, (score, cell)) in scores.iter_mut().zip(cells).enumerate() {
            *score += cell.norm_sqr() / unit - AWAY * bin.abs_diff(BINS / 2) as f32;
        }
        history.push(scores);
    }

    let (mut frequencies, mut bin) = (vec![0.0; squares.len()], largest(scores).0);
    for (scores, found) in history.iter().zip(&mut frequencies).rev() {
        bin = largest((0..BINS).map(|before| scores[before] - CHANGE * before.abs_diff(bin) as f32)).0;
        *found = frequency(bin);
    }
    let mut turns = 0.0;
    let integrate = |sum: f64| {
        turns += sum / 9.0;
        turns - sum / 18.0
    };
    tapered_sums(&frequencies, 1).into_iter().map(integrate).collect()
}
