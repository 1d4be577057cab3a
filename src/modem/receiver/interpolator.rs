//! From a spectrum to the signal's value at any instant.
//!
//! An inverse FFT gives samples x, and a cubic B-spline B reads between them:
//!
//! ```text
//! y(n + μ) = B(1 + μ) x[n - 1] + B(μ) x[n] + B(1 - μ) x[n + 1] + B(2 - μ) x[n + 2]        for 0 ≤ μ < 1
//! ```
//!
//! The spline is a low-pass filter with the response sinc⁴, whose droop the caller
//! [undoes](Interpolator::droop_compensation) in the spectrum. What remains are its images: 38 dB down for a component at
//! a quarter of the sample rate, and falling with the fourth power below that.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};
use num_complex::Complex32;

use crate::dsp::fft::Transform;
use crate::dsp::math::{at_least, at_most, nearest};
use crate::dsp::pulses::sinc;
use crate::dsp::simd::{SimdLevel, vectorised};

/// The fractions μ of a sample for which the weights are tabulated.
const PHASES: usize = 256;
/// The samples that each value is made from.
const TAPS: usize = 4;

#[derive(Clone)]
pub(super) struct Interpolator {
    simd: SimdLevel,
    transform: Transform,
    /// The spline's weights for each phase. Each comes twice, for a sample's real and imaginary parts.
    weights: Box<[[f32; 2 * TAPS]; PHASES]>,
    /// Room for the place of each instant: its first sample times [`PHASES`], plus its phase.
    places: Vec<u32>,
}

impl Interpolator {
    /// An interpolator for spectra of `length` bins.
    pub(super) fn new(length: usize) -> Self {
        let weights = std::array::from_fn(|phase| {
            let weights = spline_weights((phase as f32 + 0.5) / PHASES as f32);
            std::array::from_fn(|part| weights[part / 2])
        });
        let transform = Transform::inverse(length);
        Self { simd: SimdLevel::current(), transform, weights: Box::new(weights), places: Vec::new() }
    }

    /// The gain that a bin needs for the result to be flat, which is 1 / sinc⁴.
    pub(super) fn droop_compensation(&self, bin: isize) -> f64 {
        let turns_per_sample = bin as f64 / self.transform.values().len() as f64;
        sinc(turns_per_sample.clamp(-0.5, 0.5)).powi(-4)
    }

    /// Takes the spectrum that `fill` writes over zeros.
    pub(super) fn load(&mut self, fill: impl FnOnce(&mut [Complex32])) {
        self.transform.run(fill);
    }

    /// Replaces `values` with the signal's, `delay` after each of the instants. Both are fractions of the window. An
    /// instant too near an end of the window is read at the nearest place that has all its samples.
    pub(super) fn read(&mut self, instants: &[f32], delay: f32, values: &mut Vec<Complex32>) {
        // Values are made in pairs.
        self.places.resize(instants.len().next_multiple_of(2), 0);
        values.resize(self.places.len(), Complex32::ZERO);
        vectorised!(self.simd, simd => self.interpolate(simd, instants, delay, values));
        values.truncate(instants.len());
    }

    #[inline(always)]
    fn interpolate<S: Simd>(&mut self, simd: S, instants: &[f32], delay: f32, values: &mut [Complex32]) {
        /// From an instant to its place: one sample back to x[n - 1], and half a phase so that rounding rounds down.
        const SETBACK: f32 = PHASES as f32 + 0.5;
        let samples = self.transform.values();
        let places_per_window = (samples.len() * PHASES) as f32;
        let last_place = ((samples.len() - TAPS) * PHASES) as f32;
        // The places have a loop of their own, so that it vectorises across the instants.
        for (place, instant) in self.places.iter_mut().zip(instants) {
            let exact = (instant + delay) * places_per_window - SETBACK;
            *place = nearest(at_most(at_least(exact, 0.0), last_place)) as u32;
        }
        let (parts, weights): (&[f32], _) = (bytemuck::cast_slice(samples), &*self.weights);
        for (values, places) in values.as_chunks_mut::<2>().0.iter_mut().zip(self.places.as_chunks::<2>().0) {
            let (a, b) =
                (half_sums(simd, parts, weights, places[0]), half_sums(simd, parts, weights, places[1]));
            let sums = f32x4::simd_from(simd, [a[0], a[1], b[0], b[1]])
                + f32x4::simd_from(simd, [a[2], a[3], b[2], b[3]]);
            sums.store_array(bytemuck::cast_mut(values));
        }
    }
}

/// Two complex numbers whose sum is the value at a place.
#[inline(always)]
fn half_sums<S: Simd>(simd: S, parts: &[f32], weights: &[[f32; 2 * TAPS]; PHASES], place: u32) -> f32x4<S> {
    let first = place as usize / PHASES * 2;
    let parts = f32x8::from_slice(simd, &parts[first..first + 2 * TAPS]);
    let (early, late) = (parts * f32x8::load_array_ref(simd, &weights[place as usize % PHASES])).split();
    early + late
}

/// The weights of x[n - 1] to x[n + 2] for the value at n + μ.
fn spline_weights(mu: f32) -> [f32; TAPS] {
    // B(t) and B(2 - t), for t from 0 to 1.
    let inner = |t: f32| 2.0 / 3.0 - t * t + t * t * t / 2.0;
    let outer = |t: f32| t * t * t / 6.0;
    [outer(1.0 - mu), inner(mu), inner(1.0 - mu), outer(mu)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::oscillator::phasor;

    #[test]
    fn a_tone_is_read_to_within_its_image() {
        let instants: Vec<f32> = (10..990).map(|i| i as f32 / 1000.3).collect();
        for (bin, tolerance) in [(3, 1e-3), (400, 2e-3), (1024, 2e-2)] {
            let mut interpolator = Interpolator::new(4096);
            let gain = interpolator.droop_compensation(bin) as f32;
            interpolator.load(|bins| bins[bin as usize].re = gain);
            let mut values = Vec::new();
            interpolator.read(&instants, 0.0, &mut values);
            for (&instant, value) in instants.iter().zip(values) {
                assert!((value - phasor(bin as f64 * f64::from(instant))).norm() < tolerance, "bin {bin}");
            }
        }
    }
}
