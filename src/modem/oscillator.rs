//! A sweeping complex exponential.

use num_complex::Complex32;

use crate::math::cos_sin;

/// The phase `phase + frequency t + slope t²/2`, in turns. Time is in whatever steps the caller counts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Chirp {
    pub(super) phase: f64,
    pub(super) frequency: f64,
    pub(super) slope: f64,
}

impl Chirp {
    #[inline(always)]
    pub(super) fn turns(&self, t: f64) -> f64 {
        self.phase + t * (self.frequency + 0.5 * self.slope * t)
    }

    #[inline(always)]
    pub(super) fn at(&self, t: f64) -> Complex32 {
        phasor(self.turns(t))
    }

    /// Multiplies the values by the chirp at `start`, `start + 1` and so on.
    #[inline(always)]
    pub(super) fn mix(&self, start: f64, values: &mut [Complex32]) {
        for (block, values) in values.chunks_mut(1 << 20).enumerate() {
            let start = start + (block << 20) as f64;
            for (i, value) in values.iter_mut().enumerate() {
                *value *= self.at(start + f64::from(i as i32));
            }
        }
    }

    /// The chirp whose phase is `factor` times this one's.
    pub(super) fn scaled(&self, factor: f64) -> Self {
        Self { phase: factor * self.phase, frequency: factor * self.frequency, slope: factor * self.slope }
    }
}

/// exp(2πj × `turns`).
#[inline(always)]
pub(super) fn phasor(turns: f64) -> Complex32 {
    // Adding and subtracting this rounds to a whole number.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    let (cos, sin) = cos_sin((turns - (turns + ROUNDER - ROUNDER)) as f32);
    Complex32::new(cos, sin)
}
