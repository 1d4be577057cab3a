//! From a spectrum to the signal's value at any instant.
//!
//! An inverse FFT gives samples, and a cubic B-spline reads between them. The spline is a low-pass filter, whose
//! droop the caller [undoes](Interpolator::boost) in the spectrum. What remains are its images: 38 dB down for a
//! component at a quarter of the sample rate, and falling with the fourth power below that.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use crate::dsp::fft::Transform;
use crate::dsp::pulses::sinc;
use crate::dsp::simd::{SimdLevel, vectorised};

const PHASES: usize = 256;

#[derive(Clone)]
pub(super) struct Interpolator {
    simd: SimdLevel,
    transform: Transform,
    /// The spline's four weights for each fraction of a sample, once for the real part and once for the other.
    weights: Box<[[f32; 8]; PHASES]>,
    places: Vec<u32>,
}

impl Interpolator {
    pub(super) fn new(length: usize) -> Self {
        let weights = std::array::from_fn(|phase| {
            let t = (phase as f32 + 0.5) / PHASES as f32;
            let (outer, inner) = (|t: f32| t * t * t / 6.0, |t: f32| 2.0 / 3.0 - t * t + t * t * t / 2.0);
            let taps = [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)];
            std::array::from_fn(|i| taps[i / 2])
        });
        let transform = Transform::inverse(length);
        Self { simd: SimdLevel::current(), transform, weights: Box::new(weights), places: Vec::new() }
    }

    /// The gain that a bin needs, for the result to be flat.
    pub(super) fn boost(&self, bin: isize) -> f64 {
        sinc((bin as f64 / self.transform.values().len() as f64).clamp(-0.5, 0.5)).powi(-4)
    }

    /// Takes the spectrum that `fill` writes over zeros.
    pub(super) fn load(&mut self, fill: impl FnOnce(&mut [Complex32])) {
        self.transform.run(fill);
    }

    /// Replaces `values` with the signal's, `delay` after each of the instants.
    pub(super) fn read(&mut self, instants: &[f32], delay: f32, values: &mut Vec<Complex32>) {
        self.places.resize(instants.len(), 0);
        values.resize(instants.len(), Complex32::ZERO);
        vectorised!(self.simd, simd => self.weigh(simd, instants, delay, values));
    }

    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S, instants: &[f32], delay: f32, values: &mut [Complex32]) {
        use crate::dsp::math::{at_least, at_most, nearest};
        let samples = self.transform.values();
        let (scale, last) = ((samples.len() * PHASES) as f32, ((samples.len() - 4) * PHASES) as f32);
        for (place, instant) in self.places.iter_mut().zip(instants) {
            *place = nearest(at_most(at_least((instant + delay) * scale - (PHASES as f32 + 0.5), 0.0), last))
                as u32;
        }
        for (value, &place) in values.iter_mut().zip(&self.places) {
            let z = &samples[place as usize / PHASES..][..4];
            let parts = [z[0].re, z[0].im, z[1].re, z[1].im, z[2].re, z[2].im, z[3].re, z[3].im];
            let weights = f32x8::from_slice(simd, &self.weights[place as usize % PHASES]);
            let (early, late) = (f32x8::from_slice(simd, &parts) * weights).split();
            let sums = early + late;
            *value = Complex32::new(sums[0] + sums[2], sums[1] + sums[3]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::oscillator::phasor;

    #[test]
    fn a_tone_is_read_to_within_its_image() {
        let instants: Vec<f32> = (10..990).map(|i| i as f32 / 1000.3).collect();
        for (bin, tolerance) in [(3, 1e-3), (400, 2e-3), (1024, 2e-2)] {
            let (mut interpolator, mut values) = (Interpolator::new(4096), Vec::new());
            let boost = interpolator.boost(bin) as f32;
            interpolator.load(|bins| bins[bin as usize].re = boost);
            interpolator.read(&instants, 0.0, &mut values);
            for (&instant, value) in instants.iter().zip(values) {
                assert!((value - phasor(bin as f64 * f64::from(instant))).norm() < tolerance, "bin {bin}");
            }
        }
    }
}
