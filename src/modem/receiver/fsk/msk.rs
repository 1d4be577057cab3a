//! The clock and the carrier of MSK, from the spectral lines of its square (de Buda, "Coherent Demodulation of
//! Frequency-Shift Keying with Low Deviation Ratio").
//!
//! Squaring doubles the modulation index to 1, which puts a line at twice each tone. Their mean is twice the carrier.
//! Their difference turns once a symbol, and is whole at the borders between symbols. The lines need no decisions, and
//! stand out some 5 dB below where a discriminator's clock fails. FSK of another index has none.

use std::f32::consts::LN_2;
use std::ops::Range;

use num_complex::Complex32;

use super::tuning::msk::*;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::oscillator::{Chirp, turns_of};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::receiver::numeric::TINY_F32;

/// Samples a window of the signal round each line. They hold 1/8 of the symbol rate on each side of it.
const LINE_SAMPLES: usize = 512;
/// The frequencies that are tried for each bin of the window, which is the FFT's zero padding.
const OVERSAMPLING: usize = 2;

/// A burst of MSK. Times are fractions of the window.
pub(super) struct MskBurst {
    /// Where its lines were heard.
    pub(super) core: Range<f32>,
    pub(super) symbols_per_window: f64,
    /// The count of symbols at the window's start. It is whole at each symbol's instant.
    pub(super) initial_count: f64,
    /// The weaker line's power over the noise's, which is about its log-odds.
    pub(super) evidence: f32,
    /// The carrier, with time in windows from the middle.
    pub(super) carrier: Chirp,
}

#[derive(Clone)]
pub(super) struct MskFinder {
    simd: SimdLevel,
    /// The symbols in a window at the nominal rate.
    symbols: f64,
    squares: Transform,
    line_filter: Transform,
    periodogram: Transform,
    /// The slopes that are tried on each side of the known one.
    slopes: i32,
    /// The lines' change of frequency over the latest window that had them, in bins.
    known_sweep: f64,
}

/// The strongest line near one tone.
#[derive(Clone, Copy, Default)]
struct Line {
    /// Its distance from where it was expected, in bins at the middle of the window.
    offset: f64,
    power: f32,
    /// The mean power beside it, but at least the noise's. FSK of another index has a sloping hump here.
    background: f32,
}

impl MskFinder {
    /// A finder for windows of so many `samples` and `symbols`, whose carrier changes by at most `max_drift` bins in each.
    pub(super) fn new(samples: usize, symbols: f64, max_drift: f64) -> Self {
        Self {
            simd: SimdLevel::current(),
            symbols,
            squares: Transform::forward(samples),
            line_filter: Transform::inverse(LINE_SAMPLES),
            periodogram: Transform::forward(OVERSAMPLING * LINE_SAMPLES),
            slopes: ((2.0 * max_drift / SWEEP_STEP).ceil() as i32).min(MAX_SLOPES),
            known_sweep: 0.0,
        }
    }

    /// The strongest MSK in a signal near zero frequency, if there is any.
    pub(super) fn find(&mut self, signal: &[Complex32]) -> Option<MskBurst> {
        if signal.len() != self.squares.values().len() {
            return None;
        }
        self.squares
            .run_over(|squares| squares.iter_mut().zip(signal).for_each(|(square, z)| *square = z * z));
        let distance = (self.symbols / 2.0).round();
        let mut sides = [-distance, distance].map(|bin| self.signal_round(bin as isize));

        let known_sweep = std::mem::take(&mut self.known_sweep);
        let mut best = (0.0, [Line::default(); 2]);
        for step in -self.slopes..=self.slopes {
            let sweep = known_sweep + SWEEP_STEP * f64::from(step);
            let lines = sides.each_ref().map(|side| self.strongest_line(side, sweep));
            if lines[0].power + lines[1].power > best.1[0].power + best.1[1].power {
                best = (sweep, lines);
            }
        }
        let (sweep, [lower, upper]) = best;
        let evidence = (lower.power / lower.background).min(upper.power / upper.background);
        let symbols_per_window = 2.0 * distance + upper.offset - lower.offset;
        if evidence < DETECTION_RATIO || (symbols_per_window / self.symbols - 1.0).abs() > MAX_CLOCK_ERROR {
            return None;
        }
        self.known_sweep = sweep;

        for (side, line) in sides.iter_mut().zip([lower, upper]) {
            hold_still(side, line.offset, sweep);
        }
        let core = extent(&sides);
        let [lower_sum, upper_sum] =
            sides.each_ref().map(|side| side[core.clone()].iter().sum::<Complex32>());
        let difference = upper_sum * lower_sum.conj();
        // The offsets count time from the middle of the window, and `distance` from its start.
        let border_count =
            f64::from(turns_of(difference.re, difference.im)) - (upper.offset - lower.offset) / 2.0;
        Some(MskBurst {
            core: core.start as f32 / LINE_SAMPLES as f32..core.end as f32 / LINE_SAMPLES as f32,
            symbols_per_window,
            initial_count: border_count + 0.5,
            evidence,
            carrier: Chirp { phase: 0.0, frequency: (lower.offset + upper.offset) / 4.0, slope: sweep / 2.0 },
        })
    }

    /// The squares round a bin, moved to zero and scaled so that their noise has a mean power of 1 in the periodogram.
    fn signal_round(&mut self, centre: isize) -> Vec<Complex32> {
        let half = LINE_SAMPLES as isize / 2;
        let bins: Vec<Complex32> =
            (0..half).chain(-half..0).map(|offset| wrapped(self.squares.values(), centre + offset)).collect();
        // The powers of noise are exponentially distributed, so their median is ln 2 times their mean.
        let mut powers: Vec<f32> = bins.iter().map(Complex32::norm_sqr).collect();
        let noise = *powers.select_nth_unstable_by(LINE_SAMPLES / 2, f32::total_cmp).1 / LN_2;
        let gain = (noise + TINY_F32).sqrt().recip() / LINE_SAMPLES as f32;
        self.line_filter.run_padded(&bins).iter().map(|value| value * gain).collect()
    }

    fn strongest_line(&mut self, side: &[Complex32], sweep: f64) -> Line {
        let simd = self.simd;
        let bins = self.periodogram.run(|input| {
            input[..LINE_SAMPLES].copy_from_slice(side);
            vectorised!(simd, hold_still(&mut input[..LINE_SAMPLES], 0.0, sweep));
        });
        let (index, power) = largest(bins.iter().map(Complex32::norm_sqr));
        let bin = (index + bins.len() / 2) as isize % bins.len() as isize - bins.len() as isize / 2;
        let [before, after] = [bin - 1, bin + 1].map(|bin| wrapped(bins, bin).norm_sqr());
        let beside = BACKGROUND_BINS.flat_map(|distance| [bin - distance, bin + distance]);
        let background =
            beside.map(|bin| wrapped(bins, bin).norm_sqr()).sum::<f32>() / (2 * BACKGROUND_BINS.len()) as f32;
        let offset = (bin as f64 + peak_offset(before, power, after)) / OVERSAMPLING as f64;
        Line { offset, power, background: background.max(1.0) }
    }
}

/// Takes out a line that lies at `offset` bins in the middle of the window, and moves by `sweep` bins over it.
#[inline(always)]
fn hold_still(side: &mut [Complex32], offset: f64, sweep: f64) {
    let length = LINE_SAMPLES as f64;
    Chirp { phase: 0.0, frequency: -offset / length, slope: -sweep / length / length }
        .mix(-length / 2.0, side);
}

/// The samples in which two steady lines are present: the run with the greatest sum, once half of the lines' amplitude is
/// taken from each sample. That amplitude depends on the run, so the two are found in turns.
fn extent(sides: &[Vec<Complex32>; 2]) -> Range<usize> {
    let [lower, upper] = sides.each_ref().map(|side| side.iter().sum::<Complex32>().conj());
    let along: Vec<f32> =
        sides[0].iter().zip(&sides[1]).map(|(low, high)| (low * lower + high * upper).re).collect();
    let mut best = 0..LINE_SAMPLES;
    for _ in 0..EXTENT_ROUNDS {
        let half_amplitude = along[best.clone()].iter().sum::<f32>() / best.len() as f32 / 2.0;
        let mut best_sum = 0.0;
        let mut start = 0;
        let mut sum = 0.0;
        for (index, value) in along.iter().enumerate() {
            sum += value - half_amplitude;
            if sum <= 0.0 {
                start = index + 1;
                sum = 0.0;
            } else if sum > best_sum {
                best = start..index + 1;
                best_sum = sum;
            }
        }
    }
    best
}
