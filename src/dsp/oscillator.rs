//! Complex exponentials, steady or sweeping, and their angles.

use num_complex::Complex32;

use crate::dsp::math::cos_sin;

/// The phase `phase + frequency t + slope t²/2`, in turns. Time is in whatever steps the caller counts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Chirp {
    pub(crate) phase: f64,
    pub(crate) frequency: f64,
    pub(crate) slope: f64,
}

impl Chirp {
    #[inline(always)]
    pub(crate) fn turns(&self, t: f64) -> f64 {
        self.phase + t * (self.frequency + 0.5 * self.slope * t)
    }

    #[inline(always)]
    pub(crate) fn at(&self, t: f64) -> Complex32 {
        phasor(self.turns(t))
    }

    /// Multiplies the values by the chirp at `start`, `start + 1` and so on.
    #[inline(always)]
    pub(crate) fn mix(&self, start: f64, values: &mut [Complex32]) {
        for (block, values) in values.chunks_mut(1 << 20).enumerate() {
            let start = start + (block << 20) as f64;
            for (i, value) in values.iter_mut().enumerate() {
                *value *= self.at(start + f64::from(i as i32));
            }
        }
    }

    /// The chirp whose phase is `factor` times this one's.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self { phase: factor * self.phase, frequency: factor * self.frequency, slope: factor * self.slope }
    }
}

/// What is left of `turns` beside the nearest whole number.
#[inline(always)]
pub(crate) fn fraction(turns: f64) -> f32 {
    // Adding and subtracting this rounds to a whole number.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    (turns - (turns + ROUNDER - ROUNDER)) as f32
}

/// exp(2πj × `turns`).
#[inline(always)]
pub(crate) fn phasor(turns: f64) -> Complex32 {
    let (cos, sin) = cos_sin(fraction(turns));
    Complex32::new(cos, sin)
}

/// The angle of a complex number in turns, from -0.5 to 0.5 and good to 1e-5, without a branch.
#[inline(always)]
pub(crate) fn turns_of(re: f32, im: f32) -> f32 {
    // The angle from the diagonal of its quadrant has this tangent.
    let t = (im.abs() - re.abs()) / (im.abs() + re.abs() + f32::MIN_POSITIVE);
    let u = t * t;
    let arctangent =
        t * (0.999_866 + u * (-0.330_299_5 + u * (0.180_141 + u * (-0.085_133 + u * 0.020_835_1))));
    let in_quadrant = 0.125 + arctangent / std::f32::consts::TAU;
    (if re < 0.0 { 0.5 - in_quadrant } else { in_quadrant }).copysign(im)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn angles_match_the_standard_library() {
        for step in -499..500 {
            let (sin, cos) = (step as f32 / 1000.0 * std::f32::consts::TAU).sin_cos();
            assert!((turns_of(3e4 * cos, 3e4 * sin) - step as f32 / 1000.0).abs() < 1e-5, "{step}");
        }
    }
}
