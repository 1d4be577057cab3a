//! A blind linear equaliser for symbols of ±1.
//!
//! Its input is two real streams with a value for each symbol: I and Q of BPSK, or FSK's baseband at and between the
//! instants. Its output y is a sum w·x over both streams round each symbol. The w with the least mean squared error is
//! the one whose output is least Gaussian. Newton's method finds it in a few rounds, with no decisions to start from
//! (Hyvärinen, "Fast and Robust Fixed-Point Algorithms for Independent Component Analysis"):
//!
//! ```text
//! w ← R⁻¹ mean(x g(y)) - mean(g'(y)) w        with R = mean(x xᵀ), g(y) = tanh(βy), and y scaled to a power of 1
//! ```

use super::algebra::{add_shifted, correlation, solve};
use super::numeric::{TINY, TINY_F32};
use super::window::GROUP;
use crate::dsp::math::{dot, tanh};
use crate::dsp::smoothing::moving_sums;

/// The taps on each side of a symbol. They undo an echo of -6 dB and one symbol's delay to -42 dB.
const REACH: usize = 6;
/// The taps on each stream.
const SPAN: usize = 2 * REACH + 1;
/// All the taps: those on the first stream, and then those on the second.
const TAPS: usize = 2 * SPAN;
/// The fewest symbols from which the taps can be learnt. That is ten for each.
pub(super) const MIN_SYMBOLS: usize = 10 * TAPS;
/// The rounds of Newton's method. Empirical.
const ROUNDS: usize = 5;
/// The slope β of the soft decision, which is A / σ² at an Es/N0 of about 0 dB.
const SLOPE: f32 = 2.5;
/// White noise of this share of the power is assumed, which keeps the taps small where there is no noise.
const DIAGONAL_LOADING: f32 = 1e-3;
/// The groups on each side over which the power is averaged, for the noise's share of it. Empirical.
const LEVEL_REACH: usize = 8;

/// Two streams of one length.
pub(super) type Streams<'a> = [&'a [f32]; 2];

#[derive(Clone, Copy)]
pub(super) struct Taps([f32; TAPS]);

impl Taps {
    /// The filter `x[k] - share × x[k - 1]` on one stream.
    pub(super) fn differencing(stream: usize, share: f32) -> Self {
        let mut taps = [0.0; TAPS];
        taps[stream * SPAN + REACH] = 1.0;
        taps[stream * SPAN + REACH - 1] = -share;
        Self(taps)
    }

    #[inline(always)]
    pub(super) fn apply(&self, streams: Streams<'_>) -> Vec<f32> {
        let mut output = vec![0.0; streams[0].len()];
        for (tap, &gain) in self.0.iter().enumerate().filter(|(_, gain)| **gain != 0.0) {
            add_shifted(&mut output, gain, streams[tap / SPAN], lead_of(tap));
        }
        output
    }

    /// The best taps that are reached from these. Their output has the same polarity, and an energy of 1.
    #[inline(always)]
    pub(super) fn learn(self, streams: Streams<'_>) -> Self {
        let covariance = covariance(streams);
        let first_output = self.apply(streams);
        let root_count = (first_output.len() as f32).sqrt();
        let mut taps = self;
        for round in 0..=ROUNDS {
            let mut output = taps.apply(streams);
            let scale =
                (dot(&output, &output) + TINY_F32).sqrt().recip().copysign(dot(&output, &first_output));
            taps.0 = taps.0.map(|tap| tap * scale);
            if round == ROUNDS {
                break;
            }
            for value in &mut output {
                *value = tanh(SLOPE * root_count * scale * *value);
            }
            let mean_derivative = SLOPE * (1.0 - dot(&output, &output) / output.len() as f32);
            let mut cross = [0.0; TAPS];
            for (tap, cross) in cross.iter_mut().enumerate() {
                *cross = correlation(&output, streams[tap / SPAN], lead_of(tap)) / root_count;
            }
            let regression = solve(covariance, cross);
            taps.0 = std::array::from_fn(|tap| regression[tap] - mean_derivative * taps.0[tap]);
        }
        taps
    }
}

/// How many symbols ahead a tap reads.
#[inline(always)]
fn lead_of(tap: usize) -> isize {
    (tap % SPAN) as isize - REACH as isize
}

/// Σ x xᵀ, with a little added on the diagonal.
#[inline(always)]
fn covariance(streams: Streams<'_>) -> [[f32; TAPS]; TAPS] {
    // For each pair of streams, the correlation at each lag that is not negative.
    let mut lags = [[[0.0; SPAN]; 2]; 2];
    for (first, second) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        for (lag, value) in lags[first][second].iter_mut().enumerate() {
            *value = correlation(streams[first], streams[second], lag as isize);
        }
    }
    let loading = DIAGONAL_LOADING * lags[0][0][0] + TINY_F32;
    let entry = |a: usize, b: usize| {
        let (early, late) = if a % SPAN <= b % SPAN { (a, b) } else { (b, a) };
        lags[early / SPAN][late / SPAN][late % SPAN - early % SPAN] + if a == b { loading } else { 0.0 }
    };
    std::array::from_fn(|a| std::array::from_fn(|b| entry(a, b)))
}

/// The share of the power that is noise, for values of ±A plus Gaussian noise whose level changes slowly. At a power of 1,
/// their fourth moment is 3 - 2 A⁴.
pub(super) fn noise_share(values: &[f32]) -> f32 {
    let energies: Vec<f64> = values.chunks(GROUP).map(|group| dot(group, group).into()).collect();
    let counts: Vec<f64> = values.chunks(GROUP).map(|group| group.len() as f64).collect();
    let levels = moving_sums(&energies, LEVEL_REACH).into_iter().zip(moving_sums(&counts, LEVEL_REACH));
    let fourth_powers = |(group, (energy, count)): (&[f32], (f64, f64))| {
        let gain = (count / (energy + TINY)) as f32;
        group.iter().map(|value| (gain * value * value).powi(2)).sum::<f32>()
    };
    let moment = values.chunks(GROUP).zip(levels).map(fourth_powers).sum::<f32>() / values.len() as f32;
    1.0 - ((3.0 - moment) / 2.0).clamp(0.0, 1.0).sqrt()
}
