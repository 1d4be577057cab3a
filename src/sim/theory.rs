//! What each channel allows: the error rate without a code, and the limit for any code.

use std::f64::consts::{LN_2, SQRT_2, TAU};

use statrs::function::erf::erfc;

use super::ChannelModel;
use super::interval::solve;
use crate::Decibels;
use crate::modem::Quadrature;

/// The chance that a standard Gaussian value exceeds `x`.
pub(super) fn q(x: f64) -> f64 {
    erfc(x / SQRT_2) / 2.0
}

impl ChannelModel {
    /// The bit error rate of its modulation with no code.
    pub fn uncoded_ber(self, ebn0: Decibels) -> f64 {
        let ratio = ebn0.ratio();
        match self {
            Self::Rayleigh => (1.0 - (ratio / (1.0 + ratio)).sqrt()) / 2.0,
            Self::QuadratureAwgn(quadrature) => gray_coded_ber(quadrature, ratio),
            Self::QuadratureRayleigh(quadrature) => {
                mean_over_fading(|power| gray_coded_ber(quadrature, ratio * power))
            }
            Self::Awgn | Self::Quantised(_) | Self::BinarySymmetric => q((2.0 * ratio).sqrt()),
        }
    }

    /// The Eb/N0 below which no code of this rate is reliable with BPSK. A quantiser is left out of account.
    /// There is none for rate 1, and none is given for other modulations.
    pub fn capacity_limit(self, rate: f64) -> Option<Decibels> {
        let capacity = |ebn0: f64| self.capacity(rate * Decibels(ebn0).ratio());
        (rate > 0.0 && rate < 0.999 && self.quadrature().is_none())
            .then(|| Decibels(solve(-3.0..40.0, rate, capacity)))
    }

    /// Bits a symbol at this ratio Es/N0.
    fn capacity(self, esn0: f64) -> f64 {
        match self {
            Self::BinarySymmetric => {
                let flip = q((2.0 * esn0).sqrt()).max(f64::MIN_POSITIVE);
                1.0 + flip * flip.log2() + (1.0 - flip) * (1.0 - flip).log2()
            }
            Self::Rayleigh => mean_over_fading(|power| Self::Awgn.capacity(esn0 * power)),
            _ => {
                let mean = 4.0 * esn0;
                let lost = |llr: f64| ((-llr).max(0.0) + (-llr.abs()).exp().ln_1p()) / LN_2;
                1.0 - integrate(-9.0..9.0, |x| {
                    (-x * x / 2.0).exp() / TAU.sqrt() * lost(mean + x * (2.0 * mean).sqrt())
                })
            }
        }
    }
}

/// The bit error rate of decisions for the nearest point, at this ratio Eb/N0.
fn gray_coded_ber(quadrature: Quadrature, ebn0: f64) -> f64 {
    match quadrature {
        Quadrature::Qpsk | Quadrature::OffsetQpsk => q((2.0 * ebn0).sqrt()),
        Quadrature::Qam16 => {
            let half_distance = (0.8 * ebn0).sqrt();
            (3.0 * q(half_distance) + 2.0 * q(3.0 * half_distance) - q(5.0 * half_distance)) / 4.0
        }
        Quadrature::Psk8 => {
            // Two of the bits are the sides of two lines at right angles, and the third is the product of two more such.
            let [near, far] =
                [1.0, 3.0].map(|sixteenths: f64| q((6.0 * ebn0).sqrt() * (sixteenths * TAU / 16.0).sin()));
            2.0 * (near + far - near * far) / 3.0
        }
    }
}

/// The mean of a function of the power of Rayleigh fading. That power is exponential, and integrating over its logarithm
/// resolves the deep fades.
fn mean_over_fading(function: impl Fn(f64) -> f64) -> f64 {
    integrate(-20.0..4.0, |log| (log - log.exp()).exp() * function(log.exp()))
}

fn integrate(range: std::ops::Range<f64>, f: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 120;
    let step = (range.end - range.start) / f64::from(STEPS);
    (0..STEPS).map(|i| f(range.start + (f64::from(i) + 0.5) * step) * step).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn limits_are_those_of_the_textbooks() {
        for (channel, rate, limit) in [
            (ChannelModel::Awgn, 0.5, 0.187),
            (ChannelModel::Awgn, 0.75, 1.626),
            (ChannelModel::Awgn, 1e-4, -1.592),
            (ChannelModel::BinarySymmetric, 0.5, 1.772),
            (ChannelModel::Rayleigh, 0.5, 1.830),
        ] {
            assert!(
                (channel.capacity_limit(rate).unwrap().0 - limit).abs() < 0.005,
                "{channel} at rate {rate}"
            );
        }
        assert!((ChannelModel::Awgn.uncoded_ber(Decibels(9.588)) / 1e-5 - 1.0).abs() < 2e-3);
    }
}
