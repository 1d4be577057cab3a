//! Makes any window of samples safe to estimate from: an impulse blanker, DC removal and gain control.
//!
//! ```text
//! y = (x - mean x) / √E        with E = Σ |x - mean x|² = Σ |x|² - count × |mean x|²
//! ```
//!
//! Impulses, and samples that are not finite, are set to zero first. Nothing is remembered, so bad samples harm only
//! the windows that hold them.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::numeric::widen;
use crate::dsp::math::at_least;
use crate::dsp::simd::{SimdLevel, vectorised};

/// A sample with this many times the mean power is an impulse. That is 20 times the RMS amplitude. Empirical.
const IMPULSE_RATIO: f64 = 400.0;
/// The most rounds of blanking. Each lowers the mean power, which may expose smaller impulses.
const MAX_BLANKING_ROUNDS: usize = 4;
/// A window whose E is under this fraction of its energy holds only DC and rounding errors, and becomes silence.
const MIN_AC_FRACTION: f64 = 1e-11;
/// If E is under this fraction of the energy, taking the DC away cancels too many digits for single precision.
const MIN_AC_FRACTION_F32: f32 = 1e-2;
/// The energies that are far enough from underflow and overflow for single precision.
const ENERGIES_F32: Range<f32> = 1e-20..1e30;

/// Writes the conditioned samples to `output`, which has the same length. Returns their energy E before scaling.
pub(super) fn condition(simd: SimdLevel, samples: &[Complex32], output: &mut [Complex32]) -> f64 {
    if let Some(energy) = vectorised!(simd, condition_ordinary(samples, output)) {
        return energy;
    }
    output.copy_from_slice(samples);
    condition_any(output)
}

/// The plain algorithm, in double precision and in place.
fn condition_any(samples: &mut [Complex32]) -> f64 {
    let count = samples.len() as f64;
    let mut moments = Moments::of(samples);
    let mut rounds = 0;
    loop {
        let is_finite = moments.energy.is_finite();
        let limit = if is_finite { IMPULSE_RATIO * moments.energy / count } else { f64::MAX };
        if is_finite && (moments.peak_power <= limit || rounds >= MAX_BLANKING_ROUNDS) {
            break;
        }
        for sample in samples.iter_mut() {
            // The comparison is false for NaN too.
            *sample = if widen(sample).norm_sqr() <= limit { *sample } else { Complex32::ZERO };
        }
        moments = Moments::of(samples);
        rounds += 1;
    }

    let mean = moments.sum / count;
    let ac_energy = moments.energy - count * mean.norm_sqr();
    let gain = if ac_energy > MIN_AC_FRACTION * moments.energy { ac_energy.sqrt().recip() } else { 0.0 };
    for sample in samples {
        let scaled = (widen(sample) - mean) * gain;
        *sample = Complex32::new(scaled.re as f32, scaled.im as f32);
    }
    ac_energy
}

#[derive(Default)]
struct Moments {
    sum: Complex64,
    energy: f64,
    peak_power: f64,
}

impl Moments {
    fn of(samples: &[Complex32]) -> Self {
        let mut moments = Self::default();
        for sample in samples.iter().map(widen) {
            let power = sample.norm_sqr();
            moments.sum += sample;
            moments.energy += power;
            moments.peak_power = if power > moments.peak_power { power } else { moments.peak_power };
        }
        moments
    }
}

/// The fast path, in vectors of single precision. It gives `None` if the samples need blanking or more precision.
#[inline(always)]
fn condition_ordinary(samples: &[Complex32], output: &mut [Complex32]) -> Option<f64> {
    const LANES: usize = 16;
    let (vectors, rest) = samples.as_chunks::<LANES>();
    let mut padded_rest = [Complex32::ZERO; LANES];
    padded_rest[..rest.len()].copy_from_slice(rest);

    let mut sums_re = [0f32; LANES];
    let mut sums_im = [0f32; LANES];
    let mut energies = [0f32; LANES];
    let mut peaks = [0f32; LANES];
    for vectors in [vectors, &[padded_rest]] {
        for vector in vectors {
            for lane in 0..LANES {
                let power = vector[lane].norm_sqr();
                sums_re[lane] += vector[lane].re;
                sums_im[lane] += vector[lane].im;
                energies[lane] += power;
                peaks[lane] = at_least(power, peaks[lane]);
            }
        }
    }
    let count = samples.len() as f32;
    let energy: f32 = energies.iter().sum();
    let mean = Complex32::new(sums_re.iter().sum(), sums_im.iter().sum()) / count;
    let ac_energy = energy - count * mean.norm_sqr();
    let has_impulse = peaks.into_iter().fold(0.0, at_least) * count > IMPULSE_RATIO as f32 * energy;
    if has_impulse || !ENERGIES_F32.contains(&energy) || ac_energy < MIN_AC_FRACTION_F32 * energy {
        return None;
    }
    let gain = ac_energy.sqrt().recip();
    for (scaled, sample) in output.iter_mut().zip(samples) {
        *scaled = (sample - mean) * gain;
    }
    Some(ac_energy.into())
}
