//! Measures the symbol rate of a signal of which nothing else is known.
//!
//! The power of pulses, of their envelope or of their frequency swings at the symbol rate, and so has a spectral line
//! there. The band is first weighted by how much of it is signal, as a Wiener filter would, to keep noise out of the
//! squares.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustfft::{Fft, FftDirection};

use super::modes::is_same_baud;
use crate::dsp::fft::{plan, transform_in_place};
use crate::dsp::math::sane;
use crate::{Complex32, Hertz, Sampling, Signal};

/// A block lasts at least this long, unless it would have more samples than the most.
const BLOCK_SECONDS: f64 = 0.5;
const BLOCK_SAMPLES: (usize, usize) = (1 << 12, 1 << 18);
/// The band is weighted in so many cells, of which this share is taken to hold only noise.
const CELLS: usize = 128;
const NOISE_SHARE: f32 = 0.2;
/// A line is compared with the median of so many bins round it.
const FLOOR_BINS: usize = 128;
/// It must have this many times that power. A bin of noise does so once in 2^36 times, if the median is exact.
const LINE_RATIO: f32 = 36.0;
/// A block holds too few symbols of a slower signal to matter.
const LEAST_SYMBOLS: usize = 128;

/// So many blocks are kept, for the receivers of a symbol rate that has just been measured.
const REPLAYED_BLOCKS: usize = 2;

struct Scout {
    sampling: Sampling,
    bauds: RangeInclusive<f64>,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
}

fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let rank = (share * values.len() as f32) as usize;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

impl Scout {
    fn new(sampling: Sampling, bauds: RangeInclusive<f64>) -> Self {
        let length = ((BLOCK_SECONDS * sampling.rate.0) as usize).clamp(BLOCK_SAMPLES.0, BLOCK_SAMPLES.1);
        let length = length.next_power_of_two();
        Self {
            sampling,
            bauds,
            forward: plan(length, FftDirection::Forward),
            inverse: plan(length, FftDirection::Inverse),
        }
    }

    fn block_samples(&self) -> usize {
        self.forward.len()
    }

    /// The symbol rate that shows most clearly in a block, if any does.
    fn baud_in(&self, block: &[Complex32]) -> Option<Hertz> {
        let mut spectrum = self.weighted_spectrum(block);
        let signal = self.samples_of(spectrum.clone());
        let other_feature: Vec<f32> = if self.sampling.signal == Signal::Real {
            // The envelope of PSK on an audio carrier is that of its positive frequencies.
            spectrum[block.len() / 2..].fill(Complex32::ZERO);
            self.samples_of(spectrum).iter().map(Complex32::norm_sqr).collect()
        } else {
            let turns: Vec<Complex32> = signal.windows(2).map(|pair| pair[1] * pair[0].conj()).collect();
            let carrier = Complex32::cis(-turns.iter().sum::<Complex32>().arg());
            turns
                .iter()
                .map(|turn| (turn * carrier).im.powi(2) / (turn.norm_sqr() + f32::MIN_POSITIVE))
                .collect()
        };
        let features = [signal.iter().map(Complex32::norm_sqr).collect(), other_feature];
        let lines = features.into_iter().filter_map(|feature| self.clearest_line(&feature));
        lines.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, baud)| baud)
    }

    fn weighted_spectrum(&self, block: &[Complex32]) -> Vec<Complex32> {
        let mut spectrum: Vec<_> =
            block.iter().map(|sample| Complex32::new(sane(sample.re), sane(sample.im))).collect();
        // This keeps the fourth powers that follow within range.
        let peak = spectrum.iter().map(|sample| sample.l1_norm()).fold(f32::MIN_POSITIVE, f32::max);
        spectrum.iter_mut().for_each(|sample| *sample = *sample / peak / block.len() as f32);
        transform_in_place(&*self.forward, &mut spectrum);
        spectrum[0] = Complex32::ZERO;
        let cell_bins = block.len() / CELLS;
        let powers: Vec<f32> =
            spectrum.chunks(cell_bins).map(|cell| cell.iter().map(Complex32::norm_sqr).sum()).collect();
        let noise = quantile(powers.clone(), NOISE_SHARE);
        for (cell, power) in spectrum.chunks_mut(cell_bins).zip(powers) {
            let signal_share = (1.0 - noise / power).max(0.0);
            cell.iter_mut().for_each(|bin| *bin *= signal_share);
        }
        spectrum
    }

    fn samples_of(&self, mut spectrum: Vec<Complex32>) -> Vec<Complex32> {
        transform_in_place(&*self.inverse, &mut spectrum);
        spectrum
    }

    /// The line that stands highest over its floor: by how much, and its frequency.
    fn clearest_line(&self, feature: &[f32]) -> Option<(f32, Hertz)> {
        let length = self.block_samples();
        let mut spectrum: Vec<Complex32> = feature.iter().map(|&value| value.into()).collect();
        spectrum.resize(length, spectrum[0]);
        transform_in_place(&*self.forward, &mut spectrum);
        let hertz_per_bin = self.sampling.rate.0 / length as f64;
        let lowest = ((self.bauds.start() / hertz_per_bin) as usize).max(LEAST_SYMBOLS);
        let highest = ((self.bauds.end() / hertz_per_bin) as usize).min(length / 2);
        let line_in = |first: usize| {
            let powers: Vec<f32> = spectrum[first..][..FLOOR_BINS].iter().map(Complex32::norm_sqr).collect();
            let (bin, &peak) = (first..).zip(&powers).max_by(|(_, a), (_, b)| a.total_cmp(b))?;
            let ratio = peak / quantile(powers, 0.5);
            (ratio > LINE_RATIO && bin <= highest).then_some((ratio, Hertz(bin as f64 * hertz_per_bin)))
        };
        (lowest..=highest).step_by(FLOOR_BINS).filter_map(line_in).max_by(|(a, _), (b, _)| a.total_cmp(b))
    }
}

/// A scout, and the samples that it looks at.
pub(super) struct Scouting {
    scout: Scout,
    /// The latest samples.
    pub(super) history: Vec<Complex32>,
    /// How many of those have come since it last looked.
    unseen: usize,
}

impl Scouting {
    /// A scout for symbol rates in this range.
    pub(super) fn new(sampling: Sampling, bauds: RangeInclusive<f64>) -> Self {
        Self { scout: Scout::new(sampling, bauds), history: Vec::new(), unseen: 0 }
    }

    /// Takes many samples at once, and returns the symbol rate that shows most often in them.
    pub(super) fn likeliest_baud(&mut self, samples: &[Complex32]) -> Option<Hertz> {
        let half_block = self.scout.block_samples() / 2;
        let look = |piece: &[Complex32]| {
            self.push(piece);
            self.look()
        };
        let measured: Vec<Hertz> = samples.chunks(half_block).filter_map(look).collect();
        let times_seen = |&baud: &Hertz| measured.iter().filter(|&&other| is_same_baud(baud, other)).count();
        measured.iter().copied().max_by_key(times_seen)
    }

    /// Takes samples, and returns whether a look is due. It is whenever half a block is new.
    pub(super) fn push(&mut self, samples: &[Complex32]) -> bool {
        let block = self.scout.block_samples();
        self.history.extend_from_slice(samples);
        self.unseen += samples.len();
        let is_due = self.unseen >= block / 2;
        if is_due {
            self.unseen = 0;
            self.history.drain(..self.history.len().saturating_sub(REPLAYED_BLOCKS * block));
        }
        is_due
    }

    /// The symbol rate in the latest block.
    pub(super) fn look(&self) -> Option<Hertz> {
        let length = self.scout.block_samples();
        let mut block = self.history[self.history.len().saturating_sub(length)..].to_vec();
        block.resize(length, Complex32::ZERO);
        self.scout.baud_in(&block)
    }
}
