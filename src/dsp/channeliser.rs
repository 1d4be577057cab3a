//! Mixes, filters and decimates by fast convolution (overlap-save).
//!
//! Blocks of N = M D samples, which overlap by a quarter, are transformed. A channel is the M bins round its
//! centre, times the filter's gains, transformed back. The filter has M/4 + 1 taps at the low rate, so the middle
//! three quarters of each block are exact.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftDirection};

use super::fft::{plan, transform_in_place};
use crate::dsp::math::sane;
use crate::dsp::simd::{SimdLevel, vectorised};

/// The fewest bins in a channel. With these the filter falls by 74 dB from 0.41 to 0.5 of the low rate.
pub(crate) const LEAST_CHANNEL_BINS: usize = 256;
const CUTOFF: f64 = 0.455;
/// The most bins that are kept of one step.
const MOST_STEP_BINS: usize = 1 << 22;

/// Which of the two steps that are kept.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    Previous,
    Latest,
}

/// The spectra of some blocks in a row.
#[derive(Default)]
struct Blocks {
    first: u64,
    spectra: Vec<Complex32>,
}

pub(crate) struct Channeliser {
    simd: SimdLevel,
    forward: Arc<dyn Fft<f32>>,
    /// The filter of its usual channels.
    filter: ChannelFilter,
    step_blocks: usize,
    /// The block being filled. The first starts with an eighth of padding.
    window: Vec<Complex32>,
    inputs: u64,
    /// The step being filled, and the two before it.
    filling: Blocks,
    previous: Blocks,
    latest: Blocks,
    /// The power of each bin over the step being filled, and over the latest.
    sums: Vec<f32>,
    powers: Vec<f32>,
    /// The mean of bin 0.
    dc: Complex32,
}

/// What makes channels of one width.
#[derive(Clone)]
pub(crate) struct ChannelFilter {
    inverse: Arc<dyn Fft<f32>>,
    /// From the lowest bin of a channel to the highest.
    gains: Arc<[f32]>,
}

impl ChannelFilter {
    /// The filter for `narrow` bins of `wide`. That is a power of two, and divides the other.
    pub(crate) fn new(narrow: usize, wide: usize) -> Self {
        let gains = gains(narrow).into_iter().map(|gain| (gain / wide as f64) as f32).collect();
        Self { inverse: plan(narrow, FftDirection::Inverse), gains }
    }

    pub(crate) fn bins(&self) -> usize {
        self.gains.len()
    }
}

/// The response of a sinc under a Blackman window, with a gain of 1 at zero.
fn gains(bins: usize) -> Vec<f64> {
    let reach = bins as isize / 8;
    let tap = |n: isize| {
        let (x, t) = (TAU * CUTOFF * n as f64, n as f64 / reach as f64);
        (0.42 + 0.5 * (PI * t).cos() + 0.08 * (TAU * t).cos()) * if n == 0 { 1.0 } else { x.sin() / x }
    };
    // Alternating the taps' signs moves zero to the middle bin.
    let mut response = vec![Complex32::ZERO; bins];
    for n in -reach..=reach {
        response[n.rem_euclid(bins as isize) as usize].re = if n % 2 == 0 { tap(n) } else { -tap(n) } as f32;
    }
    plan(bins, FftDirection::Forward).process(&mut response);
    response.iter().map(|gain| f64::from(gain.re / response[bins / 2].re)).collect()
}

impl Channeliser {
    /// Channels get at least `channel_bins`, and a step is about `step_samples` long if memory allows.
    pub(crate) fn new(decimation: usize, channel_bins: usize, step_samples: f64) -> Self {
        let narrow = channel_bins.max(LEAST_CHANNEL_BINS).next_power_of_two();
        let wide = narrow * decimation;
        let forward = plan(wide, FftDirection::Forward);
        Self {
            simd: SimdLevel::current(),
            forward,
            filter: ChannelFilter::new(narrow, wide),
            step_blocks: ((step_samples / (0.75 * wide as f64)).ceil() as usize)
                .min(MOST_STEP_BINS / wide)
                .max(1),
            window: vec![Complex32::ZERO; wide / 8],
            inputs: 0,
            filling: Blocks::default(),
            previous: Blocks::default(),
            latest: Blocks::default(),
            sums: vec![0.0; wide],
            powers: vec![0.0; wide],
            dc: Complex32::ZERO,
        }
    }

    /// The bins of the whole band.
    pub(crate) fn bins(&self) -> usize {
        self.forward.len()
    }

    /// The bins on each side of a channel's centre that it passes evenly.
    pub(crate) fn flat_bins(&self) -> f64 {
        0.41 * self.filter.bins() as f64
    }

    pub(crate) fn decimation(&self) -> usize {
        self.bins() / self.filter.bins()
    }

    fn hop(&self) -> usize {
        self.bins() / 4 * 3
    }

    pub(crate) fn step_samples(&self) -> usize {
        self.step_blocks * self.hop()
    }

    fn filled_blocks(&self) -> usize {
        self.filling.spectra.len() / self.bins()
    }

    pub(crate) fn has_whole_step(&self) -> bool {
        self.filled_blocks() >= self.step_blocks
    }

    /// Whether less than a block has come since the end of an earlier step.
    pub(crate) fn has_only_a_remnant(&self) -> bool {
        self.filled_blocks() == 0 && self.filling.first > 0
    }

    /// Takes samples up to the end of a block, and returns how many.
    pub(crate) fn take(&mut self, samples: &[Complex32]) -> usize {
        let (count, window) = (samples.len().min(self.forward.len() - self.window.len()), &mut self.window);
        let start = window.len();
        window.extend_from_slice(&samples[..count]);
        vectorised!(self.simd, blank(&mut window[start..]));
        self.inputs += count as u64;
        if self.window.len() == self.bins() {
            self.transform();
        }
        count
    }

    /// Completes the blocks that hold the last samples.
    pub(crate) fn pad(&mut self) {
        while (self.filling.first + self.filled_blocks() as u64) * (self.hop() as u64) < self.inputs {
            self.window.resize(self.bins(), Complex32::ZERO);
            self.transform();
        }
    }

    fn transform(&mut self) {
        let start = self.filling.spectra.len();
        self.filling.spectra.extend_from_slice(&self.window);
        self.window.drain(..self.hop());
        let spectrum = &mut self.filling.spectra[start..];
        transform_in_place(&*self.forward, spectrum);
        vectorised!(self.simd, add_powers(spectrum, &mut self.sums));
    }

    /// Ends the step, unless it is empty. Returns the power of each bin, and the blocks that went into it.
    pub(crate) fn end_step(&mut self) -> Option<(&[f32], usize)> {
        let (blocks, bins) = (Some(self.filled_blocks()).filter(|&blocks| blocks > 0)?, self.bins());
        let end = self.filling.first + blocks as u64;
        let mean = self.filling.spectra.iter().step_by(bins).sum::<Complex32>() / blocks as f32;
        let weight = blocks as f32 / end.min(self.step_blocks.max(blocks) as u64) as f32;
        self.dc = self.dc * (1.0 - weight) + mean * weight;
        self.filling.spectra.iter_mut().step_by(bins).for_each(|bin| *bin -= self.dc);

        std::mem::swap(&mut self.previous, &mut self.latest);
        std::mem::swap(&mut self.latest, &mut self.filling);
        self.filling.first = end;
        self.filling.spectra.clear();
        std::mem::swap(&mut self.powers, &mut self.sums);
        self.sums.fill(0.0);
        Some((&self.powers, blocks))
    }

    /// The samples of the channel round a bin.
    pub(crate) fn channel(&self, centre: isize, step: Step) -> Vec<Complex32> {
        self.channel_through(&self.filter, centre, step)
    }

    fn blocks(&self, step: Step) -> &Blocks {
        if let Step::Latest = step { &self.latest } else { &self.previous }
    }

    /// The number of the input sample with which a step begins.
    pub(crate) fn first_sample(&self, step: Step) -> u64 {
        self.blocks(step).first * self.hop() as u64
    }

    /// The samples of a channel of another width.
    pub(crate) fn channel_through(
        &self,
        filter: &ChannelFilter,
        centre: isize,
        step: Step,
    ) -> Vec<Complex32> {
        let (wide, narrow, blocks) = (self.bins(), filter.bins(), self.blocks(step));
        let lowest = (centre - narrow as isize / 2).rem_euclid(wide as isize) as usize;
        let (mut samples, mut block) = (Vec::new(), vec![Complex32::ZERO; narrow]);
        for (index, spectrum) in (blocks.first..).zip(blocks.spectra.chunks_exact(wide)) {
            // The block starts at sample (6 index - 1) N / 8, where the mixer has this phase.
            let eighths = (centre * (6 * (index % 8) as isize - 1)).rem_euclid(8);
            let phase = Complex32::cis(-std::f32::consts::TAU * eighths as f32 / 8.0);
            let bins = spectrum[lowest..].iter().chain(spectrum);
            block
                .iter_mut()
                .zip(bins)
                .zip(&*filter.gains)
                .for_each(|((out, bin), gain)| *out = bin * phase * gain);
            block.rotate_left(narrow / 2);
            transform_in_place(&*filter.inverse, &mut block);
            samples.extend(&block[narrow / 8..][..narrow / 4 * 3]);
        }
        let before = blocks.first * (narrow / 4 * 3) as u64;
        samples.truncate(self.inputs.div_ceil((wide / narrow) as u64).saturating_sub(before) as usize);
        samples
    }
}

/// Zeroes each value that would spoil a whole block.
#[inline(always)]
fn blank(samples: &mut [Complex32]) {
    for sample in samples {
        *sample = Complex32::new(sane(sample.re), sane(sample.im));
    }
}

/// Adds each bin's power under a Hann window, so that a strong signal does not leak over weak ones. The two bins
/// at the ends, which are those round zero, stay empty.
#[inline(always)]
fn add_powers(spectrum: &[Complex32], sums: &mut [f32]) {
    let scale = (spectrum.len() as f32).recip();
    let neighbours = spectrum.iter().zip(&spectrum[1..]).zip(&spectrum[2..]);
    for (sum, ((below, bin), above)) in sums[1..].iter_mut().zip(neighbours) {
        *sum += ((bin - (below + above) * 0.5) * scale).norm_sqr();
    }
}
