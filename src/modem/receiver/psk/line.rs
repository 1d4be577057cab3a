//! Finds the spectral line that squaring BPSK leaves at twice its carrier, even while that drifts.
//!
//! The plain method is Bartlett's averaged periodogram: cut the squared signal into blocks, and add their power spectra
//! P[b]. A drifting line moves from block to block, so the spectra are added along each plausible slope instead:
//!
//! ```text
//! S[sweep][bin] = Σ P[b][bin + sweep × t[b]]        with t from -1 at the signal's start to 1 at its end
//! ```
//!
//! The highest S gives the line. If it is r times the background, and the power is spread over N blocks, noise does as well with a
//! chance of about exp(-N (r - 1 - ln r)) at each bin and slope. So a short piece of noise needs a far higher line than a whole
//! window does, and a search of many slopes a somewhat higher one.
//!
//! Where the drift can smear it even within a block, as at 1200 baud, the search is
//! repeated after dechirping by a few fixed slopes.

use fearless_simd::Simd;
use num_complex::Complex32;

use super::tuning::line::*;
use crate::dsp::complex_lanes::ComplexLanes;
use crate::dsp::fft::Transform;
use crate::dsp::math::peak_and_total;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::receiver::numeric::TINY;

/// The blocks that the signal is cut into.
const BLOCKS: usize = 16;

#[derive(Clone)]
pub(super) struct LineFinder {
    simd: SimdLevel,
    /// An FFT twice as long as a block.
    transform: Transform,
    /// The bins that are searched on each side of zero.
    max_bin: usize,
    /// The most bins by which the line may be off at either end of the signal.
    max_sweep: usize,
    /// The number of dechirping slopes on each side of zero.
    dechirp_steps: i32,
    /// Each block's power spectrum P, over the searched bins and the sweep beyond them.
    spectra: Vec<f32>,
    /// The sum S along one slope.
    sums: Vec<f32>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    /// The line's frequency and slope, with time in samples from the middle of the input.
    pub(super) chirp: Chirp,
    /// The line's power.
    pub(super) power: f32,
    /// The ratio of that power to the background.
    pub(super) prominence: f32,
    /// The logarithm of the odds against noise making such a line anywhere in the search.
    surprise: f32,
}

impl Line {
    pub(super) fn is_signal(&self) -> bool {
        self.surprise > MIN_SURPRISE
    }
}

impl LineFinder {
    /// A finder for about `length` samples, and for lines within ±`max_frequency` turns a sample whose frequency changes
    /// by at most `max_slope` each sample.
    pub(super) fn new(length: usize, max_frequency: f64, max_slope: f64) -> Self {
        let bins = 2 * length / BLOCKS;
        let max_bin = (max_frequency * bins as f64) as usize;
        let sweep_needed = ((max_slope * (length * bins) as f64 / 2.0).round() as usize).min(max_bin);
        let max_sweep = sweep_needed.min(MAX_SWEEP);
        Self {
            simd: SimdLevel::current(),
            transform: Transform::forward(bins),
            max_bin,
            max_sweep,
            dechirp_steps: ((sweep_needed + MAX_SWEEP) / (2 * MAX_SWEEP)) as i32,
            spectra: vec![0.0; BLOCKS * 2 * (max_bin + max_sweep)],
            sums: vec![0.0; 2 * max_bin],
        }
    }

    /// The width of a bin, in turns a sample. The line is found to about half of that.
    pub(super) fn resolution(&self) -> f64 {
        (self.transform.values().len() as f64).recip()
    }

    /// The strongest line in the square of a signal.
    pub(super) fn find(&mut self, signal: &[Complex32]) -> Line {
        let mut best = Line::default();
        for step in outwards(self.dechirp_steps) {
            let dechirp = self.slope_of(2.0 * MAX_SWEEP as f64 * step, signal.len());
            vectorised!(self.simd, {
                self.load_spectra(signal, dechirp);
                self.try_sweeps(signal.len(), dechirp, &mut best);
            });
        }
        best
    }

    /// The slope of a line that is off by `sweep` bins at either end of `length` samples.
    fn slope_of(&self, sweep: f64, length: usize) -> f64 {
        2.0 * sweep * self.resolution() / length as f64
    }

    /// Squares the signal, takes out the slope `dechirp`, and fills in each block's power spectrum.
    #[inline(always)]
    fn load_spectra(&mut self, signal: &[Complex32], dechirp: f64) {
        let reach = self.max_bin + self.max_sweep;
        let block_length = signal.len() / BLOCKS;
        let blocks = signal.chunks_exact(block_length).zip(self.spectra.chunks_mut(2 * reach));
        for (block, (samples, spectrum)) in blocks.enumerate() {
            let bins = self.transform.run_over(|squares| {
                vectorised!(self.simd, simd => square(simd, samples, squares));
                squares[block_length..].fill(Complex32::ZERO);
                if dechirp != 0.0 {
                    let start = (block * block_length) as f64 - signal.len() as f64 / 2.0;
                    Chirp { slope: -dechirp, ..Chirp::default() }.mix_block(
                        self.simd,
                        start,
                        &mut squares[..block_length],
                    );
                }
            });
            let (negative, positive) = spectrum.split_at_mut(reach);
            for (powers, bins) in [(negative, &bins[bins.len() - reach..]), (positive, bins)] {
                for (power, bin) in powers.iter_mut().zip(bins) {
                    *power = bin.norm_sqr();
                }
            }
        }
    }

    /// Adds the spectra along each slope, and replaces `best` with any stronger line.
    #[inline(always)]
    fn try_sweeps(&mut self, length: usize, dechirp: f64, best: &mut Line) {
        let reach = self.max_bin + self.max_sweep;
        for sweep in outwards(self.max_sweep as i32) {
            self.sums.fill(0.0);
            for (block, spectrum) in self.spectra.chunks(2 * reach).enumerate() {
                let time = (2 * block + 1) as f64 / BLOCKS as f64 - 1.0;
                let first = (self.max_sweep as f64 + sweep * time + 0.5) as usize;
                self.sums.iter_mut().zip(&spectrum[first..]).for_each(|(sum, power)| *sum += power);
            }
            let (peak, total) = peak_and_total(&self.sums);
            if peak > best.power {
                let index = self.sums.iter().position(|&sum| sum == peak).unwrap_or(0);
                let frequency = (index as f64 - self.max_bin as f64) * self.resolution();
                let slope = dechirp + self.slope_of(sweep, length);
                let background = (total / self.sums.len() as f32).max(self.local_background(index));
                *best = Line {
                    chirp: Chirp { phase: 0.0, frequency, slope },
                    power: peak,
                    prominence: peak / background,
                    surprise: self.surprise(peak / background),
                };
            }
        }
    }

    /// The [`Line::surprise`] of a line that stands so high in the loaded spectra.
    fn surprise(&self, prominence: f32) -> f32 {
        let slopes = (2 * self.max_sweep + 1) * (2 * self.dechirp_steps as usize + 1);
        let log_trials = ((slopes * self.sums.len()) as f32).ln();
        let per_block = prominence - 1.0 - prominence.ln();
        // The blocks need no counting for a line that would be too low even with all of them.
        let most = BLOCKS as f32 * per_block - log_trials;
        if most <= MIN_SURPRISE { most } else { self.effective_blocks() * per_block - log_trials }
    }

    /// How many blocks of equal power would make the background as steady as it is: (Σ p)² / Σ p², for the power p of each.
    fn effective_blocks(&self) -> f32 {
        let blocks = self.spectra.chunks(self.spectra.len() / BLOCKS);
        let powers = blocks.map(|spectrum| f64::from(peak_and_total(spectrum).1));
        let (sum, squares) =
            powers.fold((0.0, TINY), |(sum, squares), power| (sum + power, squares + power * power));
        (sum * sum / squares) as f32
    }

    /// The level on the higher side of a peak. Noise at the edge of a radio's filter squares to a broad peak, which
    /// stands above the mean level but not above this.
    #[inline(always)]
    fn local_background(&self, peak: usize) -> f32 {
        let mean = |side: &[f32]| side.iter().sum::<f32>() / side.len().max(1) as f32;
        let end = self.sums.len();
        let below = peak.saturating_sub(BACKGROUND_BINS.end)..peak.saturating_sub(BACKGROUND_BINS.start);
        let above = end.min(peak + BACKGROUND_BINS.start)..end.min(peak + BACKGROUND_BINS.end);
        mean(&self.sums[below]).max(mean(&self.sums[above])) / BACKGROUND_ALLOWANCE
    }
}

#[inline(always)]
fn square<S: Simd>(simd: S, samples: &[Complex32], squares: &mut [Complex32]) {
    let ((samples, rest), (squares, last)) = (samples.as_chunks(), squares[..samples.len()].as_chunks_mut());
    for (squares, samples) in squares.iter_mut().zip(samples) {
        let samples = ComplexLanes::load(simd, samples);
        (samples * samples).store(squares);
    }
    last.iter_mut().zip(rest).for_each(|(square, z)| *square = z * z);
}

/// 0, 1, -1, 2, -2 and so on to ±`most`, so that gentler slopes win ties.
fn outwards(most: i32) -> impl Iterator<Item = f64> {
    (0..=most).flat_map(|step| [step, -step]).skip(1).map(f64::from)
}
