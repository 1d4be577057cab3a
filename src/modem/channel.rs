//! A radio channel for samples: clock error, carrier offset and drift, DC and white noise, in that order.
//!
//! ```text
//! y(t) = x((1 + clock offset) t) × exp(2πj (phase + offset t + drift t² / 2)) + DC + noise
//! ```
//!
//! A real signal cannot be shifted by mixing alone. So its Hilbert transform is added as Q first, and the real part is
//! kept afterwards.

use std::f64::consts::PI;

use num_complex::Complex32;

use crate::dsp::oscillator::Chirp;
use crate::dsp::polyphase::{Extent, Polyphase};
use crate::dsp::pulses::{blackman, sinc};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::error::require;
use crate::random::{Noise, Seed};
use crate::{Hertz, Result, Sampling, Signal};

/// Samples on each side that the clock's interpolator reads. It is flat up to 0.44 of the sample rate.
const CLOCK_REACH: usize = 24;
/// Samples on each side that the Hilbert transformer reads. It is flat from 0.011 to 0.489 of the sample rate.
const HILBERT_REACH: usize = 128;
/// The greatest noise power, which leaves the squares of the samples well within single precision.
const MAX_NOISE_POWER: f64 = 1e30;
/// The greatest clock offset, in parts per million.
const MAX_CLOCK_OFFSET_PPM: f64 = 1e5;
/// One part per million.
const PPM: f64 = 1e-6;
/// The degrees in one turn.
const DEGREES_PER_TURN: f64 = 360.0;

/// What a [`Channel`] does to a signal. The default does nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Impairments {
    /// The mean square of the noise, over the whole sample rate.
    pub noise_power: f64,
    /// The carrier's offset when the signal begins.
    pub frequency_offset: Hertz,
    /// The offset's change each second.
    pub drift: Hertz,
    /// The carrier's phase when the signal begins, in degrees.
    pub phase_degrees: f64,
    /// How much faster the transmitter's clock runs than the receiver's, in parts per million.
    pub clock_offset_ppm: f64,
    /// Added to the in-phase part.
    pub dc: f32,
    /// Selects the noise.
    pub seed: Seed,
}

impl Impairments {
    fn validate(&self, sample_rate: Hertz) -> Result<()> {
        let Self { noise_power, frequency_offset, drift, .. } = *self;
        require!(
            (0.0..=MAX_NOISE_POWER).contains(&noise_power),
            "a noise power of {noise_power} is out of range"
        );
        require!(
            frequency_offset.0.abs() <= sample_rate.0 / 2.0,
            "an offset of {frequency_offset} is over half the sample rate"
        );
        require!(drift.0.abs() <= sample_rate.0, "a drift of {drift} a second is over the sample rate");
        require!(
            self.clock_offset_ppm.abs() <= MAX_CLOCK_OFFSET_PPM,
            "the clock offset must be within {MAX_CLOCK_OFFSET_PPM} ppm"
        );
        require!(self.phase_degrees.is_finite() && self.dc.is_finite(), "the phase and DC must be finite");
        Ok(())
    }
}

/// Applies [`Impairments`] to a stream of samples.
pub struct Channel {
    simd: SimdLevel,
    signal: Signal,
    /// The pairs of filters for I and Q, in the order in which they are applied.
    filters: Vec<[Polyphase; 2]>,
    carrier: Chirp,
    dc: f32,
    noise: Noise,
    /// The noise's standard deviation on each axis.
    deviation: f32,
    /// The samples of the signal put out so far.
    time: u64,
    /// I and Q on their way through the filters.
    parts: [Vec<f32>; 2],
    /// Room for a filter's output, or for noise.
    scratch: Vec<f32>,
}

crate::opaque::opaque_debug!(Channel);

impl Channel {
    /// A channel for samples of the given kind.
    ///
    /// # Errors
    /// If an impairment is not finite or is out of range: a noise power below 0 or above 1e30, an offset over half the
    /// sample rate, a drift over the sample rate each second, or a clock offset over 100000 ppm.
    pub fn new(sampling: Sampling, impairments: &Impairments) -> Result<Self> {
        impairments.validate(sampling.rate)?;
        let rate = sampling.rate.0;
        let carrier = Chirp {
            phase: impairments.phase_degrees / DEGREES_PER_TURN,
            frequency: impairments.frequency_offset.0 / rate,
            slope: impairments.drift.0 / rate / rate,
        };
        let is_real = sampling.signal == Signal::Real;
        let is_shifted = carrier.phase != 0.0 || carrier.frequency != 0.0 || carrier.slope != 0.0;

        let mut filters = Vec::new();
        if impairments.clock_offset_ppm != 0.0 {
            let resampler = || windowed_filter(1.0 + impairments.clock_offset_ppm * PPM, CLOCK_REACH, sinc);
            filters.push([resampler(), resampler()]);
        }
        if is_real && is_shifted {
            // At whole samples, sinc only delays I as much as the transformer delays Q.
            filters.push([
                windowed_filter(1.0, HILBERT_REACH, sinc),
                windowed_filter(1.0, HILBERT_REACH, hilbert),
            ]);
        }
        let axes = if is_real { 1.0 } else { 2.0 };
        Ok(Self {
            simd: SimdLevel::current(),
            signal: sampling.signal,
            filters,
            carrier,
            dc: impairments.dc,
            noise: Noise::new(impairments.seed),
            deviation: (impairments.noise_power / axes).sqrt() as f32,
            time: 0,
            parts: [Vec::new(), Vec::new()],
            scratch: Vec::new(),
        })
    }

    /// Appends `count` samples of noise and DC alone, as before a signal.
    pub fn idle(&mut self, count: usize, output: &mut Vec<Complex32>) {
        let start = output.len();
        output.resize(start + count, Complex32::ZERO);
        self.add_noise_and_dc(&mut output[start..]);
    }

    /// Appends the impaired samples. The filters hold back at most 152 samples.
    pub fn push(&mut self, samples: &[Complex32], output: &mut Vec<Complex32>) {
        self.impair(samples, false, output);
    }

    /// Appends the samples that were held back.
    pub fn flush(&mut self, output: &mut Vec<Complex32>) {
        self.impair(&[], true, output);
    }

    fn impair(&mut self, samples: &[Complex32], is_last: bool, output: &mut Vec<Complex32>) {
        let [i, q] = &mut self.parts;
        i.extend(samples.iter().map(|sample| sample.re));
        // A real signal goes down both paths, so that the Hilbert transformer can make its Q.
        q.extend(
            samples.iter().map(|sample| if self.signal == Signal::Real { sample.re } else { sample.im }),
        );
        for pair in &mut self.filters {
            for (filter, part) in pair.iter_mut().zip([&mut *i, &mut *q]) {
                self.scratch.clear();
                filter.push(part.drain(..), &mut self.scratch);
                if is_last {
                    filter.flush(&mut self.scratch);
                }
                std::mem::swap(part, &mut self.scratch);
            }
        }
        let start = output.len();
        output.extend(i.drain(..).zip(q.drain(..)).map(|(i, q)| Complex32::new(i, q)));
        let output = &mut output[start..];
        vectorised!(self.simd, self.carrier.mix(self.time as f64, output));
        self.time += output.len() as u64;
        self.add_noise_and_dc(output);
    }

    /// Adds the noise and the DC, and drops the Q of a real signal.
    fn add_noise_and_dc(&mut self, samples: &mut [Complex32]) {
        self.scratch.clear();
        self.scratch.resize(2 * samples.len(), 0.0);
        self.noise.add_to(&mut self.scratch, self.deviation);
        for (sample, &[i, q]) in samples.iter_mut().zip(self.scratch.as_chunks().0) {
            sample.re += i + self.dc;
            sample.im = if self.signal == Signal::Real { 0.0 } else { sample.im + q };
        }
    }
}

/// A filter with an ideal impulse `response` under a Blackman window, which moves on by `step` inputs for each output.
fn windowed_filter(step: f64, reach: usize, response: fn(f64) -> f64) -> Polyphase {
    Polyphase::new(step, reach, Extent::Input, |t| response(t) * blackman(t / reach as f64))
}

/// The ideal Hilbert transformer's impulse response at whole samples: 2 / (π t) for odd t, and 0 for even.
fn hilbert(t: f64) -> f64 {
    if t % 2.0 == 0.0 { 0.0 } else { 2.0 / (PI * t) }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    fn through(signal: Signal, impairments: &Impairments, input: &[Complex32]) -> Vec<Complex32> {
        let mut channel = Channel::new(Sampling { rate: Hertz(48000.0), signal }, impairments).unwrap();
        let mut output = Vec::new();
        input.chunks(999).for_each(|chunk| channel.push(chunk, &mut output));
        channel.flush(&mut output);
        output
    }

    #[test]
    fn a_tone_comes_out_as_the_formula_says() {
        let impairments = Impairments {
            frequency_offset: Hertz(700.0),
            drift: Hertz(-200.0),
            phase_degrees: 90.0,
            clock_offset_ppm: 5000.0,
            dc: 0.25,
            ..Impairments::default()
        };
        for signal in [Signal::Complex, Signal::Real] {
            let tone = |turns: f64| {
                let z = Complex64::cis(2.0 * PI * turns);
                Complex32::new(z.re as f32, if signal == Signal::Real { 0.0 } else { z.im as f32 })
            };
            let input: Vec<_> = (0..48000).map(|n| tone(f64::from(n) * 9000.0 / 48000.0)).collect();
            let output = through(signal, &impairments, &input);
            assert_eq!(output.len(), (48000.0f64 / 1.005).ceil() as usize);
            for (n, sample) in output.iter().enumerate().take(47000).skip(200) {
                let t = n as f64 / 48000.0;
                let expected = tone(9045.0 * t + 700.0 * t - 100.0 * t * t + 0.25) + 0.25;
                assert!((sample - expected).norm() < 2e-3, "{signal:?} sample {n}");
            }
        }
    }

    #[test]
    fn noise_has_the_stated_power() {
        for signal in [Signal::Complex, Signal::Real] {
            let impairments = Impairments { noise_power: 3.0, ..Impairments::default() };
            let output = through(signal, &impairments, &vec![Complex32::ZERO; 200_000]);
            assert!((output.iter().map(Complex32::norm_sqr).sum::<f32>() / 6e5 - 1.0).abs() < 0.015);
        }
    }
}
