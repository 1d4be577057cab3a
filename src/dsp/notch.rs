//! The notch filter, and the DC blocker, which is a notch at zero.
//!
//! Both are the bilinear transform of a first-order high-pass filter, moved to the frequency f₀:
//!
//! ```text
//! H(z) = (1 + r)/2 × (1 - w/z) / (1 - r w/z)       w = exp(2πj f₀)       r = (1 - tan πb) / (1 + tan πb)
//!
//! |H(f)|² = tan² π(f - f₀) / (tan² π(f - f₀) + tan² πb)
//! ```
//!
//! Frequencies are in cycles a sample. The gain is 3 dB down at b on either side of f₀.

use std::f64::consts::{PI, TAU};
use std::marker::PhantomData;

use num_complex::{Complex32, Complex64};

use super::settings::{check_positive, cycles_per_sample};
use super::{Sample, Streaming, sane_complex};
use crate::error::require;
use crate::{Hertz, Result};

/// A tone that has died away to this amplitude is dropped, before it becomes subnormal and slow.
const FAINTEST_TONE: f64 = 1e-30;

/// One zero and one pole. It works in double precision, since a narrow notch has its pole very near the unit circle.
#[derive(Clone, Copy, Debug)]
struct Section {
    /// The zero, w.
    zero: Complex64,
    /// The pole's radius, r.
    radius: f64,
    /// The value that the unwanted tone is expected to have in the next sample.
    tone: Complex64,
}

impl Section {
    fn new(centre: f64, radius: f64) -> Self {
        Self { zero: Complex64::cis(TAU * centre), radius, tone: Complex64::ZERO }
    }

    #[inline(always)]
    fn filter(&mut self, sample: Complex32) -> Complex32 {
        let x = Complex64::new(sample.re.into(), sample.im.into());
        let y = (x - self.tone) * (0.5 + 0.5 * self.radius);
        self.tone = self.zero * (self.tone * self.radius + x * (1.0 - self.radius));
        if self.tone.l1_norm() < FAINTEST_TONE {
            self.tone = Complex64::ZERO;
        }
        Complex32::new(y.re as f32, y.im as f32)
    }
}

/// The pole's radius for a band that reaches `half_width` to each side.
fn pole_radius(half_width: Hertz, rate: Hertz) -> f64 {
    let tangent = (PI * half_width.0 / rate.0).tan();
    (1.0 - tangent) / (1.0 + tangent)
}

/// Refuses a width that is not between zero and a quarter of the rate. `what` names it in the error.
fn check_width(what: &str, width: Hertz, rate: Hertz) -> Result<()> {
    check_positive("sample rate", rate)?;
    check_positive(what, width)?;
    require!(width.0 <= rate.0 / 4.0, "a {what} of {width} is over a quarter of the sample rate of {rate}");
    Ok(())
}

/// Removes a steady offset, such as the spike at the centre of a direct-conversion radio.
///
/// It is a first-order high-pass filter, whose time constant is 1 / (2π cutoff).
#[derive(Clone, Debug)]
pub struct DcBlocker<T> {
    rate: Hertz,
    section: Section,
    sample: PhantomData<T>,
}

impl<T: Sample> DcBlocker<T> {
    /// A blocker that is 3 dB down at `cutoff`.
    ///
    /// # Errors
    /// If the rate is not above zero, or the cutoff is not between zero and a quarter of it.
    pub fn new(rate: Hertz, cutoff: Hertz) -> Result<Self> {
        check_width("cutoff", cutoff, rate)?;
        Ok(Self { rate, section: Section::new(0.0, pole_radius(cutoff, rate)), sample: PhantomData })
    }

    /// Changes the cutoff. The offset that has been learnt is kept.
    ///
    /// # Errors
    /// If it is not between zero and a quarter of the sample rate.
    pub fn set_cutoff(&mut self, cutoff: Hertz) -> Result<()> {
        check_width("cutoff", cutoff, self.rate)?;
        self.section.radius = pole_radius(cutoff, self.rate);
        Ok(())
    }
}

impl<T: Sample> Streaming for DcBlocker<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        output.extend(input.iter().map(|&sample| T::from_complex(self.section.filter(sane_complex(sample)))));
    }
}

/// Removes one tone. On IQ samples it leaves the tone's mirror image alone.
#[derive(Clone, Debug)]
pub struct NotchFilter<T> {
    rate: Hertz,
    section: Section,
    /// The section at the negative frequency, where a real tone has its other half.
    mirror: Section,
    sample: PhantomData<T>,
}

impl<T: Sample> NotchFilter<T> {
    /// A notch at `frequency`, which is `width` wide between the points that are 3 dB down.
    ///
    /// # Errors
    /// If the rate is not above zero, the frequency is beyond half of it, or the width is not between zero and a quarter
    /// of it.
    pub fn new(rate: Hertz, frequency: Hertz, width: Hertz) -> Result<Self> {
        let unset = Section::new(0.0, 0.0);
        let mut notch = Self { rate, section: unset, mirror: unset, sample: PhantomData };
        notch.set_frequency(frequency)?;
        notch.set_width(width)?;
        Ok(notch)
    }

    /// Moves the notch. The tone that has been learnt is kept, so small steps follow a drifting tone without clicks.
    ///
    /// # Errors
    /// If the frequency is beyond half the sample rate.
    pub fn set_frequency(&mut self, frequency: Hertz) -> Result<()> {
        self.section.zero = Complex64::cis(TAU * cycles_per_sample(frequency, self.rate)?);
        self.mirror.zero = self.section.zero.conj();
        Ok(())
    }

    /// Changes the width.
    ///
    /// # Errors
    /// If it is not between zero and a quarter of the sample rate.
    pub fn set_width(&mut self, width: Hertz) -> Result<()> {
        check_width("width", width, self.rate)?;
        self.section.radius = pole_radius(Hertz(width.0 / 2.0), self.rate);
        self.mirror.radius = self.section.radius;
        Ok(())
    }
}

impl<T: Sample> Streaming for NotchFilter<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        output.extend(input.iter().map(|&sample| {
            let y = self.section.filter(sane_complex(sample));
            T::from_complex(if T::IS_COMPLEX { y } else { self.mirror.filter(y) })
        }));
    }
}
