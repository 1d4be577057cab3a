//! A window of samples as a spectrum, from which any part of the band can be filtered out and resampled.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::dsp::fft::{Transform, wrapped};
use crate::dsp::math::at_least;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::Waveform;

/// The fewest symbols in a window. Rounding up to a quick FFT adds at most an eighth.
const WINDOW_SYMBOLS: f64 = 2048.0;
/// A sample of this many times the mean power is an impulse, and is blanked.
const IMPULSE: f64 = 400.0;
/// Bins that share one [level](Spectrum::levels).
pub(super) const LEVEL_BINS: usize = 32;

#[derive(Clone)]
pub(super) struct Spectrum {
    simd: SimdLevel,
    transform: Transform,
    symbols: f64,
}

impl Spectrum {
    pub(super) fn new(length: usize, symbols: f64) -> Self {
        Self { simd: SimdLevel::current(), transform: Transform::forward(length), symbols }
    }

    pub(super) fn for_waveform(waveform: &Waveform) -> Self {
        let least = (WINDOW_SYMBOLS * waveform.samples_per_symbol()).ceil() as usize;
        let quick = [1, 3, 5, 9, 15, 27, 45].map(|odd| odd * least.div_ceil(odd).next_power_of_two());
        let length = quick.into_iter().fold(usize::MAX, usize::min);
        Self::new(length, length as f64 / waveform.samples_per_symbol())
    }

    /// Samples in a window.
    pub(super) fn len(&self) -> usize {
        self.bins().len()
    }

    /// Symbols in a window at the nominal rate, which is also that rate in bins.
    pub(super) fn symbols(&self) -> f64 {
        self.symbols
    }

    pub(super) fn bins(&self) -> &[Complex32] {
        self.transform.values()
    }

    /// The same bin, between minus and plus half the sample rate.
    pub(super) fn wrap(&self, bin: f64) -> f64 {
        bin - (bin / self.len() as f64).round() * self.len() as f64
    }

    /// Transforms a window of which only the samples in `heard` count. Impulses and what is not a number are
    /// blanked, DC is removed, and the energy is scaled to 1. Nothing is remembered, so bad samples harm only the
    /// windows that hold them.
    ///
    /// Returns the energy before that scaling.
    pub(super) fn load(&mut self, samples: &[Complex32], heard: Range<usize>) -> f64 {
        self.load_steadied(samples, heard, 0.0)
    }

    /// The same, after taking out a carrier's `drift` over the window.
    pub(super) fn load_steadied(&mut self, samples: &[Complex32], heard: Range<usize>, drift: f64) -> f64 {
        let (length, first) = (self.len() as f64, heard.start as f64);
        let (simd, mut energy) = (self.simd, 0.0);
        self.transform.run_over(|window| {
            window[..heard.start].fill(Complex32::ZERO);
            window[heard.end..].fill(Complex32::ZERO);
            let (samples, window) = (&samples[heard.clone()], &mut window[heard]);
            energy = vectorised!(simd, condition_ordinary(samples, window)).unwrap_or_else(|| {
                window.copy_from_slice(samples);
                condition(window)
            });
            if drift != 0.0 {
                let chirp = Chirp { slope: -drift / length / length, ..Chirp::default() };
                vectorised!(simd, chirp.mix(first - length / 2.0, window));
            }
        });
        energy
    }

    /// The mean power of each run of [`LEVEL_BINS`] bins, with tones left out by a median over nine runs.
    pub(super) fn levels(&self) -> Vec<f32> {
        let mean_power =
            |run: &[Complex32]| run.iter().map(Complex32::norm_sqr).sum::<f32>() / LEVEL_BINS as f32;
        let powers: Vec<f32> = self.bins().chunks(LEVEL_BINS).map(mean_power).collect();
        let median = |run: isize| {
            let mut near: [f32; 9] = std::array::from_fn(|i| wrapped(&powers, run + i as isize - 4));
            *near.select_nth_unstable_by(4, f32::total_cmp).1
        };
        (0..powers.len() as isize).map(median).collect()
    }
}

/// A filter with no delay, as its gain from the lowest bin that it passes to the highest.
#[derive(Clone)]
pub(super) struct Passband {
    simd: SimdLevel,
    gains: Vec<f32>,
}

impl Passband {
    /// A filter that passes `reach` bins on each side of its centre.
    pub(super) fn new(reach: f64, gain: impl Fn(isize) -> f64) -> Self {
        let reach = reach as isize;
        Self { simd: SimdLevel::current(), gains: (-reach..=reach).map(|bin| gain(bin) as f32).collect() }
    }

    /// Writes the filter's output when it is centred on bin `centre` of `bins`, as a spectrum whose own centre is
    /// `offset` bins above that. What does not fit is left out.
    pub(super) fn apply(&self, bins: &[Complex32], centre: isize, offset: isize, out: &mut [Complex32]) {
        let (reach, half) = (self.gains.len() as isize / 2, out.len() as isize / 2);
        let (mut bin, end) = ((-reach).max(offset - half), (reach + 1).min(offset + half));
        while bin < end {
            let from = &bins[(centre + bin).rem_euclid(bins.len() as isize) as usize..];
            let to = &mut out[(bin - offset).rem_euclid(2 * half) as usize..];
            let run = from.len().min(to.len()).min((end - bin) as usize);
            let gains = &self.gains[(bin + reach) as usize..];
            vectorised!(
                self.simd,
                for ((to, from), gain) in to[..run].iter_mut().zip(from).zip(gains) {
                    *to = from * gain;
                }
            );
            bin += run as isize;
        }
    }
}

/// Does what [`condition`] does, if the samples need no blanking and single precision is enough.
#[inline(always)]
fn condition_ordinary(samples: &[Complex32], window: &mut [Complex32]) -> Option<f64> {
    const LANES: usize = 16;
    let (mut re, mut im, mut energies, mut peaks) =
        ([0f32; LANES], [0f32; LANES], [0f32; LANES], [0f32; LANES]);
    let (blocks, rest) = samples.as_chunks::<LANES>();
    let mut last = [Complex32::ZERO; LANES];
    last[..rest.len()].copy_from_slice(rest);
    for blocks in [blocks, &[last]] {
        for block in blocks {
            for i in 0..LANES {
                let power = block[i].norm_sqr();
                re[i] += block[i].re;
                im[i] += block[i].im;
                energies[i] += power;
                peaks[i] = at_least(power, peaks[i]);
            }
        }
    }
    let (count, energy) = (samples.len() as f32, energies.iter().sum::<f32>());
    let mean = Complex32::new(re.iter().sum(), im.iter().sum()) / count;
    let varying = energy - count * mean.norm_sqr();
    let has_impulse = peaks.into_iter().fold(0.0, at_least) * count > IMPULSE as f32 * energy;
    if has_impulse || !(1e-20..1e30).contains(&energy) || varying < 1e-2 * energy {
        return None;
    }
    let gain = varying.sqrt().recip();
    for (scaled, sample) in window.iter_mut().zip(samples) {
        *scaled = (sample - mean) * gain;
    }
    Some(varying.into())
}

/// Blanks impulses and what is not a number, removes DC, and scales to a total energy of 1. Returns the energy
/// before that scaling.
fn condition(window: &mut [Complex32]) -> f64 {
    const MOST_PASSES: usize = 4;
    let wide = |sample: &Complex32| Complex64::new(sample.re.into(), sample.im.into());
    let count = window.len() as f64;
    let mut pass = 0;
    loop {
        pass += 1;
        let (mut sum, mut energy, mut peak) = (Complex64::ZERO, 0.0, 0.0);
        for sample in window.iter().map(wide) {
            let power = sample.norm_sqr();
            (sum, energy, peak) = (sum + sample, energy + power, if power > peak { power } else { peak });
        }
        let limit = if energy.is_finite() { IMPULSE * energy / count } else { f64::MAX };
        if energy.is_finite() && (peak <= limit || pass > MOST_PASSES) {
            let mean = sum / count;
            // A window of DC alone leaves only rounding errors, which must not be amplified.
            let varying = energy - count * mean.norm_sqr();
            let gain = if varying > 1e-11 * energy { varying.sqrt().recip() } else { 0.0 };
            for sample in window {
                let scaled = (wide(sample) - mean) * gain;
                *sample = Complex32::new(scaled.re as f32, scaled.im as f32);
            }
            return varying;
        }
        for sample in window.iter_mut() {
            *sample = if wide(sample).norm_sqr() <= limit { *sample } else { Complex32::ZERO };
        }
    }
}
