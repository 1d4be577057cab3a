//! A radio channel for samples. Its [`Impairments`] act in this order:
//!
//! 1. The [`path`]: clock error, an echo, fading, the carrier's offset and drift, its jumps, and phase noise.
//! 2. The [`surroundings`]: a tone, an adjacent signal, pulses, white noise, steps of gain, and DC.
//!
//! A real signal cannot be shifted by mixing alone. So its Hilbert transform is added as Q first, and the real part is
//! kept afterwards.

mod impairments;
mod path;
mod settings;
mod surroundings;
#[cfg(test)]
mod tests;

use num_complex::Complex32;

use crate::random::Seed;
use crate::{Result, Sampling, Signal};
pub use impairments::{Adjacent, Echo, Fading, Impairments, Pulses, Steps, Tone};
pub use settings::{ImpairmentKey, ImpairmentSettings};

/// The degrees in one turn.
const DEGREES_PER_TURN: f64 = 360.0;

/// One impairment at work. Its result does not depend on how the stream is cut up.
trait Effect: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe {
    /// Replaces the samples with the impaired ones. It may hold some back until the call that `is_last`.
    fn apply(&mut self, samples: &mut Vec<Complex32>, is_last: bool);
}

/// The impairments that have random sequences, apart from the white noise.
#[derive(Clone, Copy)]
enum Sequence {
    Fading,
    PhaseNoise,
    Adjacent,
    Pulses,
}

impl Sequence {
    fn of(self, seed: Seed) -> Seed {
        seed.branch(self as u64)
    }
}

/// Applies [`Impairments`] to a stream of samples.
pub struct Channel {
    signal: Signal,
    path: Vec<Box<dyn Effect>>,
    surroundings: Vec<Box<dyn Effect>>,
    /// The samples on their way through the effects.
    samples: Vec<Complex32>,
}

crate::opaque::opaque_debug!(Channel);

impl Channel {
    /// A channel for samples of the given kind.
    ///
    /// # Errors
    /// If an impairment is not finite or is out of range: a power below 0 or above 1e30, a frequency over half the
    /// sample rate, a drift over the sample rate each second, a clock offset over 100000 ppm, a period shorter than a
    /// sample, fading faster than 1/64 of the sample rate, or a gain step over 60 dB.
    pub fn new(sampling: Sampling, impairments: &Impairments) -> Result<Self> {
        impairments.validate(sampling.rate)?;
        Ok(Self {
            signal: sampling.signal,
            path: path::effects(sampling, impairments),
            surroundings: surroundings::effects(sampling, impairments)?,
            samples: Vec::new(),
        })
    }

    /// Appends `count` samples of noise, interference and DC alone, as before a signal.
    pub fn idle(&mut self, count: usize, output: &mut Vec<Complex32>) {
        self.samples.resize(count, Complex32::ZERO);
        self.receive(output);
    }

    /// Appends the impaired samples. The filters hold back at most 152 samples, and 24 more with an echo.
    pub fn push(&mut self, samples: &[Complex32], output: &mut Vec<Complex32>) {
        self.impair(samples, false, output);
    }

    /// Appends the samples that were held back.
    pub fn flush(&mut self, output: &mut Vec<Complex32>) {
        self.impair(&[], true, output);
    }

    fn impair(&mut self, samples: &[Complex32], is_last: bool, output: &mut Vec<Complex32>) {
        self.samples.extend(samples);
        if self.signal == Signal::Real {
            // A real signal goes down both paths, so that the Hilbert transformer can make its Q.
            self.samples.iter_mut().for_each(|sample| sample.im = sample.re);
        }
        self.path.iter_mut().for_each(|effect| effect.apply(&mut self.samples, is_last));
        self.receive(output);
    }

    fn receive(&mut self, output: &mut Vec<Complex32>) {
        self.surroundings.iter_mut().for_each(|effect| effect.apply(&mut self.samples, false));
        output.append(&mut self.samples);
    }
}
