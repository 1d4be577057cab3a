//! Two-sided 95 % confidence intervals for error rates.

use std::ops::Range;

use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_lr;

const TAIL: f64 = 0.025;
/// The standard deviations beyond which a Gaussian has that tail.
const Z: f64 = 1.959_964;
/// With this many events, a Gaussian approximation is as good as the exact distribution.
const MANY: f64 = 5000.0;

/// A measured rate, and the range in which the true one lies with 95 % confidence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// Errors over trials. Where that is zero, only `high` says anything.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// Where a rising function reaches `target`, by bisection.
pub(super) fn solve(Range { mut start, mut end }: Range<f64>, target: f64, f: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..44 {
        let middle = start.midpoint(end);
        *(if f(middle) < target { &mut start } else { &mut end }) = middle;
    }
    start.midpoint(end)
}

impl Estimate {
    /// The Clopper-Pearson interval for independent trials.
    pub(super) fn binomial(errors: u64, trials: u64) -> Self {
        let (k, n) = (errors as f64, trials as f64);
        let quantile = |a: f64, b: f64, p: f64| {
            if a.min(b) > MANY {
                let mean = a / (a + b);
                return mean + Z.copysign(p - 0.5) * (mean * (1.0 - mean) / (a + b + 1.0)).sqrt();
            }
            solve(-60.0..0.0, p, |log| beta_reg(a, b, log.exp())).exp()
        };
        Self {
            value: k / n.max(1.0),
            low: if errors == 0 { 0.0 } else { quantile(k, n - k + 1.0, TAIL) },
            high: if errors >= trials { 1.0 } else { quantile(k + 1.0, n - k, 1.0 - TAIL) },
        }
    }

    /// The interval for bit errors, which come in bursts, from the sum and the sum of squares of each frame's.
    ///
    /// The total is taken as gamma distributed with the variance that the frames show, and the upper end allows
    /// for one more burst (Fay and Feuer's method for weighted counts). With no errors, nothing is known of the
    /// bursts, so the upper end is that of the frame error rate.
    pub(super) fn bursts(sum: u64, squares: u128, frames: u64, frame_bits: usize) -> Self {
        if sum == 0 {
            return Self::binomial(0, frames);
        }
        let (sum, squares, bits) = (sum as f64, squares as f64, frames as f64 * frame_bits as f64);
        let variance = if frames > 1 {
            (squares - sum * sum / frames as f64) * frames as f64 / (frames - 1) as f64
        } else {
            squares
        };
        // Frames that happen to agree are still no more certain than independent bits.
        let variance = variance.max(sum * (1.0 - sum / bits)).max(1.0);
        let quantile = |mean: f64, variance: f64, p: f64| {
            let shape = mean * mean / variance;
            if shape > MANY {
                return mean + Z.copysign(p - 0.5) * variance.sqrt();
            }
            solve(-40.0..10.0, p, |log| gamma_lr(shape, log.exp())).exp() * variance / mean
        };
        let burst = squares / sum;
        let high = quantile(sum + burst, variance + burst * burst, 1.0 - TAIL);
        Self { value: sum / bits, low: quantile(sum, variance, TAIL) / bits, high: (high / bits).min(1.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn binomial_intervals_equal_scipys() {
        for (errors, trials, low, high) in [
            (0, 1_000, 0.00000e+00, 3.68208e-03),
            (1, 10, 2.52858e-03, 4.45016e-01),
            (100, 100, 9.63783e-01, 1.00000e+00),
            (100, 300_000_000, 2.71213e-07, 4.05423e-07),
            (0, 100_000_000_000, 0.00000e+00, 3.68888e-11),
            (4_000, 9_000, 4.34142e-01, 4.54783e-01),
            (1_000_000, 10_000_000, 9.98141e-02, 1.00186e-01),
            (999_990, 1_000_000, 9.99982e-01, 9.99995e-01),
        ] {
            let ours = Estimate::binomial(errors, trials);
            assert!(
                (ours.low - low).abs() <= 1e-3 * low && (ours.high / high - 1.0).abs() < 1e-3,
                "{ours:?}"
            );
        }
    }

    #[test]
    fn rare_bursts_of_one_size_have_the_interval_of_their_frames() {
        let (frames, bits) =
            (Estimate::binomial(7, 1_000_000), Estimate::bursts(7 * 50, 7 * 2500, 1_000_000, 100));
        assert!(
            (2.0 * bits.low / frames.low - 1.0).abs() < 1e-3
                && (2.0 * bits.high / frames.high - 1.0).abs() < 1e-3
        );
    }
}
