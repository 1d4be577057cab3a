//! The FM discriminator.
//!
//! ```text
//! y[n] = arg(x[n] x*[n - 1]) × rate / (2π deviation)
//! ```

use num_complex::Complex32;

use super::oscillator::turns_of;
use super::settings::{check_positive, cycles_per_sample};
use super::simd::{SimdLevel, vectorised};
use super::{Streaming, sane_complex};
use crate::error::require;
use crate::{Hertz, Result};

/// Turns IQ samples into their frequency. GNU Radio calls it a quadrature demodulator.
///
/// The output is 1 at the deviation above the centre. It is 0 where there is no phase to compare: for the first sample,
/// and next to a sample of zero.
#[derive(Clone, Debug)]
pub struct FmDiscriminator {
    simd: SimdLevel,
    rate: Hertz,
    /// The output for a frequency of one cycle a sample.
    gain: f32,
    previous: Complex32,
}

impl FmDiscriminator {
    /// A discriminator for a signal whose frequency swings by ±`deviation`.
    ///
    /// # Errors
    /// If the rate is not above zero, or the deviation is not between zero and half the rate.
    pub fn new(rate: Hertz, deviation: Hertz) -> Result<Self> {
        Ok(Self { simd: SimdLevel::current(), rate, gain: gain(rate, deviation)?, previous: Complex32::ZERO })
    }

    /// Changes the frequency that gives an output of 1.
    ///
    /// # Errors
    /// If it is not between zero and half the rate.
    pub fn set_deviation(&mut self, deviation: Hertz) -> Result<()> {
        self.gain = gain(self.rate, deviation)?;
        Ok(())
    }
}

fn gain(rate: Hertz, deviation: Hertz) -> Result<f32> {
    check_positive("deviation", deviation)?;
    let gain = cycles_per_sample(deviation, rate)?.recip() as f32;
    require!(gain.is_finite(), "the deviation is too small for a sample rate of {rate}");
    Ok(gain)
}

/// The turns from one sample's phase to the next one's.
#[inline(always)]
fn phase_step(earlier: Complex32, later: Complex32) -> f32 {
    let product = sane_complex(later) * sane_complex(earlier).conj();
    let turns = turns_of(product.re, product.im);
    if product.l1_norm() >= f32::MIN_POSITIVE { turns } else { 0.0 }
}

#[inline(always)]
fn discriminate(samples: &[Complex32], gain: f32, frequencies: &mut [f32]) {
    for ((frequency, &earlier), &later) in frequencies.iter_mut().zip(samples).zip(&samples[1..]) {
        *frequency = gain * phase_step(earlier, later);
    }
}

impl Streaming for FmDiscriminator {
    type In = Complex32;
    type Out = f32;

    fn push(&mut self, input: &[Complex32], output: &mut Vec<f32>) {
        let Some(&last) = input.last() else { return };
        output.push(self.gain * phase_step(self.previous, input[0]));
        let start = output.len();
        output.resize(start + input.len() - 1, 0.0);
        vectorised!(self.simd, discriminate(input, self.gain, &mut output[start..]));
        self.previous = last;
    }
}
