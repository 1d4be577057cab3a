//! The mixer.

use num_complex::Complex32;

use super::oscillator::Chirp;
use super::settings::cycles_per_sample;
use super::simd::{SimdLevel, vectorised};
use super::{Streaming, sane_complex};
use crate::{Hertz, Result};

/// The oscillator's time starts again after this many samples, so that its phase keeps its precision for ever.
const EPOCH_SAMPLES: usize = 1 << 16;

/// Shifts a signal up in frequency: `y[n] = x[n] exp(2πj n frequency / rate)`.
///
/// To bring a signal at 10 kHz to the centre, shift by -10 kHz.
#[derive(Clone, Debug)]
pub struct Mixer {
    simd: SimdLevel,
    rate: Hertz,
    oscillator: Chirp,
    /// The samples since the oscillator's time was zero.
    time: usize,
}

impl Mixer {
    /// A mixer whose oscillator starts at a phase of zero.
    ///
    /// # Errors
    /// If the rate is not above zero, or the frequency is beyond half of it.
    pub fn new(rate: Hertz, frequency: Hertz) -> Result<Self> {
        let oscillator = Chirp { frequency: cycles_per_sample(frequency, rate)?, ..Chirp::default() };
        Ok(Self { simd: SimdLevel::current(), rate, oscillator, time: 0 })
    }

    /// Changes the shift, with no jump in phase.
    ///
    /// # Errors
    /// If the frequency is beyond half the sample rate.
    pub fn set_frequency(&mut self, frequency: Hertz) -> Result<()> {
        let frequency = cycles_per_sample(frequency, self.rate)?;
        self.begin_epoch();
        self.oscillator.frequency = frequency;
        Ok(())
    }

    fn begin_epoch(&mut self) {
        self.oscillator.phase = self.oscillator.turns(self.time as f64).fract();
        self.time = 0;
    }
}

impl Streaming for Mixer {
    type In = Complex32;
    type Out = Complex32;

    fn push(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        let mut start = output.len();
        output.extend(input.iter().map(|&sample| sane_complex(sample)));
        while start < output.len() {
            let count = (output.len() - start).min(EPOCH_SAMPLES - self.time);
            vectorised!(self.simd, self.oscillator.mix(self.time as f64, &mut output[start..][..count]));
            start += count;
            self.time += count;
            if self.time == EPOCH_SAMPLES {
                self.begin_epoch();
            }
        }
    }
}
