//! Finds the spectral line that squaring BPSK leaves at twice its carrier, even while that drifts.
//!
//! The signal is cut into 16 blocks, too short for drift to matter, and their power spectra are added along
//! each plausible slope. Where the drift can be too steep even for a block, as at 1200 baud, the search is
//! repeated with a few fixed slopes taken out first.

use num_complex::Complex32;

use crate::dsp::fft::{Transform, largest};
use crate::dsp::math::at_least;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::{SimdLevel, vectorised};

const BLOCKS: usize = 16;
/// The steepest slope that blocks bear, in bins off at either end of the signal.
const MOST_SWEEP: usize = 12;
/// Noise alone reaches this strength in about one trial of 1e8.
const DETECTION: f32 = 3.1;
/// The bins on each side of a line that show its surroundings.
const BESIDE: std::ops::Range<usize> = 5..13;

#[derive(Clone)]
pub(super) struct LineFinder {
    simd: SimdLevel,
    /// Twice as long as a block.
    transform: Transform,
    /// The bins searched on each side of zero.
    zone: usize,
    /// The most bins by which the line may be off at either end.
    sweep: usize,
    /// The fixed slopes on each side of zero.
    fixed_slopes: i32,
    /// Each block's power over the zone, with room for the sweep.
    powers: Vec<f32>,
    sums: Vec<f32>,
}

#[derive(Clone, Copy)]
pub(super) struct Line {
    /// The line, with time in samples from the middle of the input.
    pub(super) chirp: Chirp,
    /// Its power, and that over the level of the zone or of its own surroundings, whichever is higher.
    pub(super) power: f32,
    pub(super) strength: f32,
}

impl Line {
    pub(super) fn is_signal(&self) -> bool {
        self.strength > DETECTION
    }
}

impl LineFinder {
    /// Looks at about `length` samples, for lines within ±`zone` turns a sample whose frequency changes by at
    /// most `slope` each sample.
    pub(super) fn new(length: usize, zone: f64, slope: f64) -> Self {
        let bins = 2 * length / BLOCKS;
        let zone = (zone * bins as f64) as usize;
        let steepest = ((slope * (length * bins) as f64 / 2.0).round() as usize).min(zone);
        let (sweep, fixed_slopes) =
            (steepest.min(MOST_SWEEP), ((steepest + MOST_SWEEP) / (2 * MOST_SWEEP)) as i32);
        let powers = vec![0.0; BLOCKS * 2 * (zone + sweep)];
        Self {
            simd: SimdLevel::current(),
            transform: Transform::forward(bins),
            zone,
            sweep,
            fixed_slopes,
            powers,
            sums: vec![0.0; 2 * zone],
        }
    }

    /// The width of a bin, in turns a sample. The line is found to about half of that.
    pub(super) fn resolution(&self) -> f64 {
        (self.transform.values().len() as f64).recip()
    }

    pub(super) fn find(&mut self, signal: &[Complex32]) -> Line {
        let mut best = Line { chirp: Chirp::default(), power: 0.0, strength: 0.0 };
        for step in outwards(self.fixed_slopes) {
            let slope = self.slope(2.0 * MOST_SWEEP as f64 * step, signal.len());
            vectorised!(self.simd, self.find_near(signal, slope, &mut best));
        }
        best
    }

    fn slope(&self, sweep: f64, length: usize) -> f64 {
        2.0 * sweep * self.resolution() / length as f64
    }

    #[inline(always)]
    fn find_near(&mut self, signal: &[Complex32], slope: f64, best: &mut Line) {
        let (reach, block) = (self.zone + self.sweep, signal.len() / BLOCKS);
        let blocks = signal.chunks_exact(block).zip(self.powers.chunks_mut(2 * reach));
        for (index, (samples, powers)) in blocks.enumerate() {
            let bins = self.transform.run(|squares| {
                vectorised!(self.simd, {
                    squares.iter_mut().zip(samples).for_each(|(square, z)| *square = z * z);
                    if slope != 0.0 {
                        let start = (index * block) as f64 - signal.len() as f64 / 2.0;
                        Chirp { slope: -slope, ..Chirp::default() }.mix(start, &mut squares[..block]);
                    }
                })
            });
            let (negative, positive) = powers.split_at_mut(reach);
            for (powers, bins) in [(negative, &bins[bins.len() - reach..]), (positive, bins)] {
                for (power, bin) in powers.iter_mut().zip(bins) {
                    *power = bin.norm_sqr();
                }
            }
        }

        for sweep in outwards(self.sweep as i32) {
            self.sums.fill(0.0);
            for (index, powers) in self.powers.chunks(2 * reach).enumerate() {
                let shift = sweep * ((2 * index + 1) as f64 / BLOCKS as f64 - 1.0);
                let powers = &powers[(self.sweep as f64 + shift + 0.5) as usize..];
                self.sums.iter_mut().zip(powers).for_each(|(sum, power)| *sum += power);
            }
            let (peak, total) = peak_and_total(&self.sums);
            if peak > best.power {
                let index = largest(self.sums.iter().copied()).0;
                // Noise at the edge of a radio's filter squares to a hump, which is no line.
                let beside = |side: &[f32]| side.iter().sum::<f32>() / side.len().max(1) as f32;
                let below =
                    beside(&self.sums[index.saturating_sub(BESIDE.end)..index.saturating_sub(BESIDE.start)]);
                let above = beside(
                    &self.sums
                        [self.sums.len().min(index + BESIDE.start)..self.sums.len().min(index + BESIDE.end)],
                );
                let strength = peak / (total / self.sums.len() as f32).max(below.max(above) / 1.2);
                let frequency = (index as f64 - self.zone as f64) * self.resolution();
                let slope = slope + self.slope(sweep, signal.len());
                *best = Line { chirp: Chirp { phase: 0.0, frequency, slope }, power: peak, strength };
            }
        }
    }
}

#[inline(always)]
fn peak_and_total(values: &[f32]) -> (f32, f32) {
    let (blocks, rest) = values.as_chunks::<8>();
    let (mut peaks, mut totals) = ([0.0; 8], [0.0; 8]);
    for block in blocks {
        for i in 0..8 {
            (peaks[i], totals[i]) = (at_least(block[i], peaks[i]), totals[i] + block[i]);
        }
    }
    (peaks.iter().chain(rest).copied().fold(0.0, at_least), totals.iter().chain(rest).sum())
}

/// 0, 1, -1, 2, -2 and so on to ±`most`, so that gentler slopes win ties.
fn outwards(most: i32) -> impl Iterator<Item = f64> {
    (0..=most).flat_map(|step| [step, -step]).skip(1).map(f64::from)
}
