//! Turns a few of the samples into rows of the waterfall.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use serde_json::{Value, json};

use super::Monitor;
use crate::{Hertz, Sampling, Signal};

const BINS: usize = 1024;
/// A row stands for this much of the samples' time, or of the clock's if they have no rate.
const ROW_TIME: Duration = Duration::from_millis(100);
/// A row is the mean of at most so many transforms. That bounds the cost at any sample rate.
const MOST_ROW_BLOCKS: usize = 32;
/// The transforms in a row of symbols.
const SYMBOL_ROW_BLOCKS: usize = 8;

/// What the spectrum is of.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// Samples, and the radio frequency of their zero if it is known.
    Samples(Sampling, Option<Hertz>),
    /// Real symbols, which have no rate.
    Symbols,
    /// Complex symbols, which have no rate.
    Points,
}

impl Axis {
    pub(super) fn is_real(self) -> bool {
        match self {
            Self::Samples(sampling, _) => sampling.signal != Signal::Complex,
            Self::Symbols => true,
            Self::Points => false,
        }
    }

    /// The samples that a row stands for, if they have a rate.
    fn row_samples(self) -> Option<usize> {
        let Self::Samples(sampling, _) = self else { return None };
        Some(((sampling.rate.0 * ROW_TIME.as_secs_f64()) as usize).max(BINS))
    }

    fn row_blocks(self) -> usize {
        self.row_samples().map_or(SYMBOL_ROW_BLOCKS, |samples| (samples / BINS).min(MOST_ROW_BLOCKS))
    }

    pub(super) fn json(self) -> Value {
        let (high, centre, unit) = match self {
            Self::Samples(sampling, centre) => (sampling.rate.0 / 2.0, centre.map(|centre| centre.0), "Hz"),
            Self::Symbols | Self::Points => (0.5, None, "× symbol rate"),
        };
        let low = if self.is_real() { 0.0 } else { -high };
        let row_seconds = self.row_samples().map(|samples| samples as f64 / (2.0 * high));
        json!({ "low": low, "high": high, "centre": centre, "unit": unit, "row_seconds": row_seconds })
    }
}

/// Feeds a [`Monitor`]'s spectrum and waterfall. A tone of full scale shows as 0 dB.
pub struct Analyser {
    monitor: Monitor,
    axis: Axis,
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    block: Vec<Complex32>,
    powers: Vec<f32>,
    blocks: usize,
    /// The samples to pass over before the next row starts.
    samples_to_skip: usize,
    /// When the next row starts, if the samples have no rate.
    due: Instant,
}

crate::opaque::opaque_debug!(Analyser);

impl Analyser {
    pub(super) fn new(monitor: Monitor, axis: Axis) -> Self {
        let hann = |i: usize| (1.0 - (std::f32::consts::TAU * i as f32 / BINS as f32).cos()) / BINS as f32;
        Self {
            monitor,
            axis,
            fft: FftPlanner::new().plan_fft_forward(BINS),
            window: (0..BINS).map(hann).collect(),
            block: Vec::new(),
            powers: vec![0.0; BINS],
            blocks: 0,
            samples_to_skip: 0,
            due: Instant::now(),
        }
    }

    /// Takes the next samples, most of which it passes over when they come fast.
    pub fn push<T: Copy + Into<Complex32>>(&mut self, mut samples: &[T]) {
        let now = Instant::now();
        if !samples.is_empty() {
            self.monitor.view.board(|board| board.latest_samples = Some(now));
        }
        while !samples.is_empty() && now >= self.due {
            let skipped = self.samples_to_skip.min(samples.len());
            self.samples_to_skip -= skipped;
            samples = &samples[skipped..];

            let (taken, rest) = samples.split_at(samples.len().min(BINS - self.block.len()));
            let window = &self.window[self.block.len()..];
            self.block.extend(taken.iter().zip(window).map(|(&sample, weight)| sample.into() * weight));
            samples = rest;
            if self.block.len() == BINS {
                self.add_block();
            }
        }
    }

    fn add_block(&mut self) {
        self.fft.process(&mut self.block);
        self.powers.iter_mut().zip(self.block.drain(..)).for_each(|(power, bin)| *power += bin.norm_sqr());
        self.blocks += 1;
        if self.blocks == self.axis.row_blocks() {
            self.end_row();
        }
    }

    fn end_row(&mut self) {
        let (positive, negative) = self.powers.split_at(BINS / 2);
        let bins = negative.iter().filter(|_| !self.axis.is_real()).chain(positive);
        let tenths = |power: &f32| (100.0 * (power / self.blocks as f32).max(1e-20).log10()) as i16;
        let row: Vec<i16> = bins.map(tenths).collect();
        self.monitor.view.board(|board| board.rows.push(row));
        match self.axis.row_samples() {
            Some(samples) => self.samples_to_skip = samples - self.blocks * BINS,
            None => self.due = Instant::now() + ROW_TIME,
        }
        self.powers.fill(0.0);
        self.blocks = 0;
    }
}
