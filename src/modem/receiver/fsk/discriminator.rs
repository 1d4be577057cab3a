//! From FSK on a carrier to the output of a discriminator.
//!
//! The signal is the strongest hump of the spectrum. Its centre and width set a filter, so the deviation need be
//! known only roughly. Each step of the filtered phase is weighted by its amplitude: the clicks that noise causes
//! come just when that is low.

use std::ops::RangeInclusive;

use num_complex::Complex32;

use crate::dsp::fft::{Transform, largest, wrapped};
use crate::dsp::math::cos_sin;
use crate::dsp::oscillator::turns_of;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::spectrum::{LEVEL_BINS, Passband, Spectrum};
use crate::modem::{FrequencyShift, Waveform};

/// Samples a window of the output: about four a symbol.
const OUTPUT: usize = 8192;
/// A hump this many times as strong as the noise is a signal.
const SIGNAL: f32 = 1.3;
/// It extends as far as it has this part of its height.
const SKIRT: f32 = 0.25;
/// In symbol rates: what the filter passes beyond the signal's RMS width, its least reach, and its edge's width.
const BEYOND: f64 = 0.3;
const NARROWEST: f64 = 0.45;
const EDGE: f64 = 0.5;
/// A step at this part of the local power counts half.
const HALF_WEIGHT: f32 = 0.8;

#[derive(Clone)]
pub(super) struct Discriminator {
    /// The levels that hold the band, and those near a carrier that was given.
    everywhere: RangeInclusive<isize>,
    preferred: Option<RangeInclusive<isize>>,
    /// The most levels on each side of a hump's peak that may belong to it.
    reach: isize,
    filtered: Transform,
    output: Spectrum,
}

impl Discriminator {
    pub(super) fn new(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let level = |hertz: f64| (hertz / waveform.baud.0 * spectrum.symbols() / LEVEL_BINS as f64) as isize;
        let ((low, high), baud) = (waveform.band(), waveform.baud.0);
        let length = ((waveform.bandwidth().0 / baud * spectrum.symbols()) as usize).next_power_of_two();
        Self {
            everywhere: level(low)..=level(high) - 1,
            preferred: waveform.carrier.map(|carrier| level(carrier.0 - baud)..=level(carrier.0 + baud)),
            reach: level(((shift.index + 1.5) * baud).min((high - low) / 2.0)),
            filtered: Transform::inverse(length.max(OUTPUT)),
            output: Spectrum::new(OUTPUT, spectrum.symbols()),
        }
    }

    /// The spectrum of the latest output.
    pub(super) fn output(&self) -> &Spectrum {
        &self.output
    }

    /// Discriminates a window, and returns its carrier's bin.
    pub(super) fn run(&mut self, spectrum: &Spectrum) -> f64 {
        let ((centre, width), symbols) = (self.hump(spectrum), spectrum.symbols());
        let (half, edge) = ((width + BEYOND * symbols).max(NARROWEST * symbols), EDGE * symbols);
        let gain = |bin: isize| {
            let through = ((bin.abs() as f64 - half) / edge + 0.5).clamp(0.0, 1.0);
            f64::from(cos_sin(through as f32 / 4.0).0)
        };
        let filter = Passband::new((half + edge / 2.0).min(spectrum.len() as f64 / 2.0 - 1.0), gain);
        let signal = self.filtered.run(|out| filter.apply(spectrum.bins(), centre.round() as isize, 0, out));

        let (mut frequencies, per_output) = (vec![Complex32::ZERO; OUTPUT], signal.len() / OUTPUT);
        let run = 32 * per_output;
        let powers: Vec<f64> =
            signal.chunks(run).map(|run| run.iter().map(Complex32::norm_sqr).sum::<f32>().into()).collect();
        let powers = moving_sums(&powers, 3);
        let mut steps = vec![0.0; signal.len()];
        for (index, (steps, power)) in steps[1..].chunks_mut(run).zip(powers).enumerate() {
            let half_weight = HALF_WEIGHT * power as f32 / (7 * run) as f32 + 1e-6;
            for ((step, early), late) in
                steps.iter_mut().zip(&signal[index * run..]).zip(&signal[index * run + 1..])
            {
                let change = late * early.conj();
                let size = change.norm_sqr().sqrt();
                *step = turns_of(change.re, change.im) * size / (size + half_weight);
            }
        }
        for (frequency, steps) in frequencies.iter_mut().zip(steps.chunks(per_output)) {
            frequency.re = steps.iter().sum();
        }
        self.output.load(&frequencies, 0..OUTPUT);
        centre
    }

    /// The centre and the RMS width of the likeliest signal, in bins.
    fn hump(&self, spectrum: &Spectrum) -> (f64, f64) {
        let (levels, baud) = (spectrum.levels(), (spectrum.symbols() / LEVEL_BINS as f64) as isize);
        let mut sorted: Vec<f32> = self.everywhere.clone().map(|level| wrapped(&levels, level)).collect();
        // In a narrow band the signal fills half of it. In a wide one the ends may have been filtered away.
        let rank = sorted.len() / if sorted.len() as isize > 4 * baud { 2 } else { 5 };
        let noise = *sorted.select_nth_unstable_by(rank, f32::total_cmp).1;
        let excess = |level: isize| {
            (-baud / 4..=baud / 4).map(|near| wrapped(&levels, level + near) - noise).sum::<f32>()
                / (baud / 4 * 2 + 1) as f32
        };
        let peak_in = |range: &RangeInclusive<isize>| {
            let (index, height) = largest(range.clone().step_by(4).map(excess));
            (range.start() + 4 * index as isize, height)
        };
        let near =
            self.preferred.as_ref().map(peak_in).filter(|&(_, height)| height > (SIGNAL - 1.0) * noise);
        let (peak, height) = near.unwrap_or_else(|| peak_in(&self.everywhere));

        let (mut total, mut first, mut second) = (1e-30, 0.0, 0.0);
        for offset in (-self.reach..=self.reach).filter(|offset| excess(peak + offset) > SKIRT * height) {
            let (power, offset) =
                (f64::from(wrapped(&levels, peak + offset) - noise).max(0.0), offset as f64);
            (total, first, second) =
                (total + power, first + power * offset, second + power * offset * offset);
        }
        let (mean, bins) = (first / total, LEVEL_BINS as f64);
        ((peak as f64 + mean + 0.5) * bins - 0.5, (second / total - mean * mean).max(0.0).sqrt() * bins)
    }
}
