//! A uniform quantiser of received symbols.

use crate::dsp::math::{at_most, nearest};
use crate::error::require;
use crate::{Result, Sigma};

/// The outer edge of the outermost interval, in deviations of the noise: four steps of 0.6 σ.
const FULL_SCALE: f32 = 2.4;

/// A mid-rise quantiser whose step is 0.6 σ for 3 bits, and half as much for each further bit.
#[derive(Clone, Copy, Debug)]
pub struct Quantiser {
    step: f32,
    /// The middle of the outermost interval, in steps.
    outermost: f32,
}

impl Quantiser {
    /// A quantiser of 1 to 16 bits, for noise of deviation `sigma`.
    ///
    /// # Errors
    /// If `bits` is out of that range, or `sigma` is not a finite number above zero.
    pub fn new(bits: u32, sigma: Sigma) -> Result<Self> {
        require!((1..=16).contains(&bits), "a quantiser has 1 to 16 bits, not {bits}");
        require!(sigma.0.is_normal() && sigma.0 > 0.0, "a quantiser needs a noise level above zero");
        let intervals = (1u32 << (bits - 1)) as f32;
        Ok(Self { step: FULL_SCALE * sigma.0 / intervals, outermost: intervals - 0.5 })
    }

    /// The middle of the interval that `symbol` lies in. NaN stays NaN, which a decoder reads as an erasure.
    #[inline]
    pub fn apply(&self, symbol: f32) -> f32 {
        let steps = at_most(symbol.abs() / self.step, self.outermost);
        let rounded = nearest(steps) as f32;
        let middle = if rounded > steps { rounded - 0.5 } else { rounded + 0.5 };
        if symbol.is_nan() { symbol } else { (middle * self.step).copysign(symbol) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_are_those_of_the_paper() {
        for (bits, step) in [(3, 0.3f32), (4, 0.15)] {
            let quantiser = Quantiser::new(bits, Sigma(0.5)).unwrap();
            for y in (-300..300).map(|i| i as f32 / 100.0 + 0.003).chain([f32::INFINITY]) {
                let q =
                    y.signum() * (2.0 * (y.abs() / step).floor().min((1 << (bits - 1)) as f32 - 1.0) + 1.0);
                assert!((quantiser.apply(y) - q * step / 2.0).abs() < 1e-6, "{y}");
            }
        }
    }
}
