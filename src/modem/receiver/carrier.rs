//! The carrier's remaining frequency, drift and phase, from the squares of the symbols.
//!
//! A coarse and then a coherent search fit one chirp to the window. What that leaves of the phase is averaged
//! over just as many symbols as the noise calls for, so a strong signal may wander quickly.

use num_complex::{Complex32, Complex64};

use super::line::{Line, LineFinder};
use super::smoothing::{moving_sums, unwrapped_turns};
use super::transform::{Transform, largest, peak_offset, wrapped};
use crate::modem::oscillator::{Chirp, phasor};
use crate::simd::{SimdLevel, vectorised};

/// Symbols that share one estimate.
pub(super) const GROUP: usize = 16;
const NOMINAL_SYMBOLS: usize = 2048;
/// Bins of the coherent search, over the rate of groups.
const FINE_BINS: usize = 256;
/// The slopes that it tries on each side of the coarse one.
const FINE_SLOPES: i32 = 6;
/// The signal-to-noise ratio of the squares that the averaging aims for. It leaves a phase error of 3 degrees.
const WANTED_SNR: f64 = 48.0;

pub(super) struct CarrierEstimator {
    simd: SimdLevel,
    finder: LineFinder,
    fine: Transform,
    /// The groups on each side over which the latest phase was averaged, twice.
    span: usize,
}

/// What was removed, in turns a symbol at the middle of the window.
pub(super) struct Residual {
    pub(super) frequency: f64,
    /// The frequency's change each symbol.
    pub(super) slope: f64,
    /// The coarse search's result.
    pub(super) line: Line,
}

impl CarrierEstimator {
    /// `drift` is the steepest slope to search.
    pub(super) fn new(drift: f64) -> Self {
        let finder = LineFinder::new(NOMINAL_SYMBOLS, 0.4, 2.0 * drift);
        Self { simd: SimdLevel::current(), finder, fine: Transform::forward(FINE_BINS), span: 1 }
    }

    /// A measure of how long an average must be at this signal-to-noise ratio, in groups.
    pub(super) fn span(&self) -> usize {
        self.span
    }

    /// Turns the symbols onto the real axis.
    pub(super) fn remove(&mut self, symbols: &mut [Complex32]) -> Residual {
        let line = self.finder.find(symbols);
        let middle = symbols.len() as f64 / 2.0;
        vectorised!(self.simd, line.chirp.scaled(-0.5).mix(-middle, symbols));

        let mut squares: Vec<Complex32> =
            symbols.chunks(GROUP).map(|group| group.iter().map(|z| z * z).sum()).collect();
        let first_group = ((GROUP - 1) as f64 / 2.0 - middle) / GROUP as f64;
        let fine = self.fit_chirp(&squares, first_group);
        fine.scaled(-1.0).mix(first_group, &mut squares);
        let mut turns = self.smooth_phase(&squares);
        for (group, turns) in turns.iter_mut().enumerate() {
            *turns = (*turns + fine.turns(first_group + group as f64)) / 2.0;
        }
        vectorised!(self.simd, rotate_back(symbols, &turns));
        Residual {
            frequency: (line.chirp.frequency + fine.frequency / GROUP as f64) / 2.0,
            slope: (line.chirp.slope + fine.slope / (GROUP * GROUP) as f64) / 2.0,
            line,
        }
    }

    /// The chirp, with time in groups, that best fits what the coarse search left.
    fn fit_chirp(&mut self, squares: &[Complex32], start: f64) -> Chirp {
        let coarse_bin = self.finder.resolution() * GROUP as f64;
        let reach = (2.0 * coarse_bin * FINE_BINS as f64) as isize;
        let (mut best, mut strongest) = (Chirp::default(), 0.0);
        for step in -FINE_SLOPES..=FINE_SLOPES {
            let slope = 1.5 * coarse_bin / squares.len() as f64 * f64::from(step) / f64::from(FINE_SLOPES);
            let bins = self.fine.run(|input| {
                let input = &mut input[..squares.len()];
                input.copy_from_slice(squares);
                vectorised!(self.simd, Chirp { slope: -slope, ..Chirp::default() }.mix(start, input));
            });
            let power = |bin: isize| wrapped(bins, bin).norm_sqr();
            let (index, peak) = largest((-reach..=reach).map(power));
            if peak > strongest {
                let bin = index as isize - reach;
                let frequency =
                    (bin as f64 + peak_offset(power(bin - 1), peak, power(bin + 1))) / FINE_BINS as f64;
                (best, strongest) = (Chirp { phase: 0.0, frequency, slope }, peak);
            }
        }
        best
    }

    /// The phase of the squares in turns, under a triangular window.
    fn smooth_phase(&mut self, squares: &[Complex32]) -> Vec<f64> {
        let squares: Vec<Complex64> =
            squares.iter().map(|z| Complex64::new(z.re.into(), z.im.into())).collect();
        // Neighbouring groups share the signal but not the noise.
        let signal: f64 = squares.windows(2).map(|pair| (pair[1] * pair[0].conj()).re).sum();
        let noise = squares.iter().map(Complex64::norm_sqr).sum::<f64>() - signal;
        let groups = WANTED_SNR * noise / signal.max(1e-30);
        self.span = ((groups / 3.0) as usize).clamp(1, 24);
        unwrapped_turns(&moving_sums(&moving_sums(&squares, self.span), self.span))
    }
}

/// Turns the symbols back by a phase that is given at the middle of each group, and linear between.
#[inline(always)]
fn rotate_back(symbols: &mut [Complex32], turns: &[f64]) {
    for (group, symbols) in symbols.chunks_mut(GROUP).enumerate() {
        let (before, after) = (group.saturating_sub(1), (group + 1).min(turns.len() - 1));
        let step = (turns[after] - turns[before]) / ((after - before) * GROUP) as f64;
        let start = turns[group] - step * (GROUP - 1) as f64 / 2.0;
        for (i, symbol) in symbols.iter_mut().enumerate() {
            *symbol *= phasor(-start - step * f64::from(i as i32));
        }
    }
}
