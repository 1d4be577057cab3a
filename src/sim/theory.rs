//! What each channel allows: the error rate without a code, and the limits for any code.

use std::f64::consts::{LN_2, SQRT_2, TAU};

use statrs::function::erf::erfc;

use super::ChannelModel;
use super::interval::solve;
use crate::Decibels;
use crate::modem::Quadrature;

/// The decibels among which a limit is sought.
const SEARCHED_EBN0: std::ops::Range<f64> = -3.0..40.0;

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
        let capacity = |ebn0: f64| self.information(rate * Decibels(ebn0).ratio(), 1);
        self.has_limits(rate).then(|| Decibels(solve(SEARCHED_EBN0, rate, capacity)))
    }

    /// About the least frame error rate that any code of this rate and with so many information bits can have with BPSK.
    ///
    /// It is the normal approximation of Polyanskiy, Poor and Verdú, "Channel Coding Rate in the Finite Blocklength
    /// Regime". With n coded bits, k information bits, and C and V as the mean and the variance of a symbol's information:
    ///
    /// ```text
    /// FER = Q((n C - k + log2(n) / 2) / √(n V))
    /// ```
    ///
    /// It is no strict bound, and is rough below some 100 bits. It exists where a [capacity limit](Self::capacity_limit) does.
    pub fn finite_length_fer(self, rate: f64, info_bits: u64, ebn0: Decibels) -> Option<f64> {
        self.has_limits(rate).then(|| {
            let (k, n, esn0) = (info_bits as f64, info_bits as f64 / rate, rate * ebn0.ratio());
            let capacity = self.information(esn0, 1);
            let dispersion = (self.information(esn0, 2) - capacity * capacity).max(f64::MIN_POSITIVE);
            q((n * capacity - k + n.log2() / 2.0) / (n * dispersion).sqrt())
        })
    }

    /// The Eb/N0 at which [that frame error rate](Self::finite_length_fer) is `fer`.
    pub fn finite_length_limit(self, rate: f64, info_bits: u64, fer: f64) -> Option<Decibels> {
        let falling = |ebn0: f64| self.finite_length_fer(rate, info_bits, Decibels(ebn0)).unwrap_or_default();
        self.has_limits(rate).then(|| Decibels(solve(SEARCHED_EBN0, -fer, |ebn0| -falling(ebn0))))
    }

    fn has_limits(self, rate: f64) -> bool {
        rate > 0.0 && rate < 0.999 && self.quadrature().is_none()
    }

    /// The mean of a power of the information in a symbol, in bits, at this ratio Es/N0. The first power is the capacity.
    ///
    /// A symbol whose LLR is L for the bit that was sent has the information 1 - log2(1 + e^-L).
    fn information(self, esn0: f64, power: i32) -> f64 {
        let of_llr = |llr: f64| (1.0 - ((-llr).max(0.0) + (-llr.abs()).exp().ln_1p()) / LN_2).powi(power);
        match self {
            Self::BinarySymmetric => {
                let flip = q((2.0 * esn0).sqrt()).max(f64::MIN_POSITIVE);
                let llr = ((1.0 - flip) / flip).ln();
                (1.0 - flip) * of_llr(llr) + flip * of_llr(-llr)
            }
            Self::Rayleigh => mean_over_fading(|gain| Self::Awgn.information(esn0 * gain, power)),
            _ => {
                let mean = 4.0 * esn0;
                integrate(-9.0..9.0, |x| {
                    (-x * x / 2.0).exp() / TAU.sqrt() * of_llr(mean + x * (2.0 * mean).sqrt())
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
    fn the_normal_approximation_follows_the_closed_form_and_sampled_noise() {
        // On the binary symmetric channel C = 1 - H(p), and V = p (1 - p) log2²((1 - p) / p).
        let (ebn0, rate) = (Decibels(3.0), 0.5);
        let p = q((2.0 * rate * ebn0.ratio()).sqrt());
        let capacity = 1.0 + p * p.log2() + (1.0 - p) * (1.0 - p).log2();
        let dispersion = p * (1.0 - p) * ((1.0 - p) / p).log2().powi(2);
        let expected = q((1024.0 * capacity - 512.0 + 5.0) / (1024.0 * dispersion).sqrt());
        let found = ChannelModel::BinarySymmetric.finite_length_fer(rate, 512, ebn0).unwrap();
        assert!((found / expected - 1.0).abs() < 1e-9, "{found} against {expected}");

        // At an Es/N0 of 1/2, the noise has a deviation of 1 and an LLR is 2y.
        let mut received = vec![1.0; 1 << 20];
        crate::random::Noise::new(crate::random::Seed(1)).add_to(&mut received, 1.0);
        for power in [1, 2] {
            let information =
                received.iter().map(|&y| (1.0 - (-2.0 * f64::from(y)).exp().ln_1p() / LN_2).powi(power));
            let sampled = information.sum::<f64>() / received.len() as f64;
            assert!((ChannelModel::Awgn.information(0.5, power) - sampled).abs() < 0.01, "{sampled}");
        }

        // A very long frame comes close to the capacity.
        let limit = |bits| ChannelModel::Awgn.finite_length_limit(0.5, bits, 1e-4).unwrap().0;
        assert!(
            (2.8..3.05).contains(&limit(64)) && (0.187..0.2).contains(&limit(100_000_000)),
            "{}",
            limit(64)
        );
    }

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
