//! Complex exponentials, steady or sweeping, and their angles.

use fearless_simd::prelude::*;
use num_complex::Complex32;

use crate::dsp::complex_lanes::{ComplexLanes, LANES, PLACES};
use crate::dsp::math::cos_sin;
use crate::dsp::simd::{SimdLevel, vectorised};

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

    /// Like [`mix`](Self::mix), and about three times as fast, since most phasors come from earlier ones. Its rounding thus depends
    /// on where the values start, so it is not for a stream that may be cut anywhere.
    pub(crate) fn mix_block(&self, level: SimdLevel, start: f64, values: &mut [Complex32]) {
        /// The vectors after which the phasors are worked out afresh. Their error stays under 2e-4.
        const RUN: usize = 32;
        // This chirp leads from each phasor to the one a vector later.
        let span = LANES as f64;
        let steps = Self { phase: self.turns(span) - self.phase, frequency: self.slope * span, slope: 0.0 };
        vectorised!(level, simd => {
            let growth = ComplexLanes::splat(simd, phasor(steps.frequency * span));
            for (index, run) in values.chunks_mut(RUN * LANES).enumerate() {
                let start = start + (index * RUN * LANES) as f64;
                let (mut phasors, mut step) = (self.lanes_from(simd, start), steps.lanes_from(simd, start));
                let (whole, rest) = run.as_chunks_mut();
                for values in whole {
                    phasors.turn(values);
                    phasors = phasors * step;
                    step = step * growth;
                }
                let mut last = [Complex32::ZERO; LANES];
                phasors.store(&mut last);
                rest.iter_mut().zip(last).for_each(|(value, phasor)| *value *= phasor);
            }
        });
    }

    #[inline(always)]
    fn lanes_from<S: Simd>(&self, simd: S, start: f64) -> ComplexLanes<S> {
        let (mut cosines, mut sines) = ([0.0; LANES], [0.0; LANES]);
        // Until each is replaced by its cosine, these are angles.
        for (turns, place) in cosines.iter_mut().zip(PLACES) {
            *turns = fraction(self.turns(start + place as f64));
        }
        for (cos, sin) in cosines.iter_mut().zip(&mut sines) {
            (*cos, *sin) = cos_sin(*cos);
        }
        ComplexLanes { re: cosines.simd_into(simd), im: sines.simd_into(simd) }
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
    fn a_block_is_mixed_alike_on_every_level_and_as_by_the_formula() {
        let chirp = Chirp { phase: 0.3, frequency: -0.21, slope: 3.7e-5 };
        let mixed = |level: SimdLevel| {
            let mut values = vec![Complex32::I; 3005];
            chirp.mix_block(level, -1500.5, &mut values);
            values
        };
        let values = mixed(SimdLevel::current());
        for (index, value) in values.iter().enumerate() {
            let angle = chirp.turns(index as f64 - 1500.5).fract() * std::f64::consts::TAU;
            assert!((value - Complex32::I * Complex32::cis(angle as f32)).norm() < 2e-4, "{index}");
        }
        assert!(SimdLevel::available().into_iter().all(|level| mixed(level) == values));
    }

    #[test]
    fn angles_match_the_standard_library() {
        for step in -499..500 {
            let (sin, cos) = (step as f32 / 1000.0 * std::f32::consts::TAU).sin_cos();
            assert!((turns_of(3e4 * cos, 3e4 * sin) - step as f32 / 1000.0).abs() < 1e-5, "{step}");
        }
    }
}
