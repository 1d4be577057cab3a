//! The Costas loop, in its decision-directed form.
//!
//! ```text
//! y = x exp(-jφ)        error = Im(y d*) / √P
//! ```
//!
//! d is the nearest point of unit magnitude, and P is the mean power. For a strong signal the error is the sine of the
//! phase error, whatever the level, and the phase has a variance of B / (baud × Es/N0) rad² in a loop of bandwidth B.
//! Noise and wrong decisions lessen the detector's slope, so the loop is narrower on a weak signal.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;

use num_complex::Complex32;

use super::loop_filter::{LoopFilter, POWER_MEMORY};
use crate::dsp::oscillator::{fraction, phasor};
use crate::dsp::power::MeanPower;
use crate::dsp::{Streaming, sane_complex};
use crate::error::require;
use crate::{Hertz, Result};

/// The greatest error that is passed on, in radians. Only an impulse or the start of a signal gives more.
const GREATEST_ERROR: f64 = 2.0;

/// The constellations that the loop can follow.
#[derive(Clone, Copy, Debug)]
enum Order {
    Two,
    Four,
    Eight,
}

impl Order {
    /// The point of unit magnitude that is nearest to `y`.
    #[inline(always)]
    fn decide(self, y: Complex32) -> Complex32 {
        let (re, im) = (y.re.abs(), y.im.abs());
        let is_near_diagonal = FRAC_1_SQRT_2 * (re + im) > re.max(im);
        let in_first_quadrant = match self {
            Self::Two => Complex32::ONE,
            Self::Eight if !is_near_diagonal && re > im => Complex32::ONE,
            Self::Eight if !is_near_diagonal => Complex32::I,
            Self::Four | Self::Eight => Complex32::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2),
        };
        Complex32::new(in_first_quadrant.re.copysign(y.re), in_first_quadrant.im.copysign(y.im))
    }
}

/// Follows the carrier of PSK at one sample a symbol, and turns the symbols back onto their points.
///
/// The points of order 2 lie on the real axis, those of order 4 on the diagonals, and those of order 8 on the axes and
/// the diagonals. The output may be turned by any whole number of steps between points. It keeps the input's level.
#[derive(Clone, Debug)]
pub struct CostasLoop {
    order: Order,
    baud: Hertz,
    /// The filter, which works in turns.
    filter: LoopFilter,
    power: MeanPower,
    /// The carrier's phase φ, in turns.
    phase: f64,
}

impl CostasLoop {
    /// A loop for PSK with `order` points, whose carrier is within `max_offset` of zero.
    ///
    /// `bandwidth` is the loop's one-sided noise bandwidth, typically 0.5 to 2% of the baud. The loop locks at once to
    /// an offset of up to about bandwidth / order, and takes a time that grows with the square of a greater one. Between
    /// signals it wanders as far as `max_offset`, so give no more than is needed.
    ///
    /// # Errors
    /// If the order is not 2, 4 or 8, the baud is not above zero, the bandwidth is not between zero and a tenth of the
    /// baud, or the offset is not from zero to baud / (2 × order).
    pub fn new(order: usize, baud: Hertz, bandwidth: Hertz, max_offset: Hertz) -> Result<Self> {
        require!(matches!(order, 2 | 4 | 8), "a Costas loop's order must be 2, 4 or 8, not {order}");
        let filter = LoopFilter::new(baud, bandwidth, max_offset.0 / baud.0)?;
        // An offset of baud / order turns each symbol onto the next point, and looks like no offset.
        let unambiguous = Hertz(baud.0 / (2 * order) as f64);
        require!(
            (Hertz(0.0)..=unambiguous).contains(&max_offset),
            "the greatest offset must be from 0 to {unambiguous} for this baud and order, not {max_offset}"
        );
        let order = match order {
            2 => Order::Two,
            4 => Order::Four,
            _ => Order::Eight,
        };
        Ok(Self { order, baud, filter, power: MeanPower::new(POWER_MEMORY), phase: 0.0 })
    }

    /// Changes the bandwidth, without losing lock.
    ///
    /// # Errors
    /// If it is not between zero and a tenth of the baud.
    pub fn set_bandwidth(&mut self, bandwidth: Hertz) -> Result<()> {
        self.filter.set_bandwidth(bandwidth)
    }

    /// The carrier's offset, as the loop now has it.
    pub fn frequency(&self) -> Hertz {
        Hertz(self.filter.frequency() * self.baud.0)
    }

    fn track(&mut self, x: Complex32) -> Complex32 {
        let amplitude = self.power.add(x.norm_sqr()).sqrt();
        let y = x * phasor(-self.phase);
        let radians = f64::from((y * self.order.decide(y).conj()).im) / amplitude;
        let step = self.filter.step(radians.clamp(-GREATEST_ERROR, GREATEST_ERROR) / TAU);
        self.phase = fraction(self.phase + step).into();
        y
    }
}

impl Streaming for CostasLoop {
    type In = Complex32;
    type Out = Complex32;

    fn push(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        output.extend(input.iter().map(|&symbol| self.track(sane_complex(symbol))));
    }
}
