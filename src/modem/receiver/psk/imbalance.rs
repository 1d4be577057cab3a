//! Gives unbalanced data at 0 Hz its mean back.
//!
//! There the mean of the data looks like DC, and is removed with it. NRZI flags, which have seven symbols of one sign to
//! each of the other, are then left with levels of 0.25 and -1.75. The receiver's threshold belongs half-way between.

use num_complex::Complex32;

use super::groups::sums_of;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::window::GROUP;

/// A carrier within this many bins of 0 Hz turns so little in a window that its mean is removed.
const DC_REACH: f64 = 0.5;

/// Moves points on the real axis so that their two levels are opposite, if their carrier is at 0 Hz. Returns what was
/// added to each.
pub(super) fn restore_mean(points: &mut [Complex32], carrier_bin: f64) -> f32 {
    if carrier_bin.abs() > DC_REACH {
        return 0.0;
    }
    // Each point is weighted by its size, so that silence beside a burst does not count as a level.
    let level = |sign: f32| {
        let size = |point: Complex32| (sign * point.re).max(0.0);
        let moments = sums_of::<GROUP>(points, |point| Complex32::new(size(point), size(point).powi(2)));
        let Complex32 { re: sizes, im: squares } = moments.iter().sum();
        squares / (sizes + TINY_F32)
    };
    let mean = (level(-1.0) - level(1.0)) / 2.0;
    points.iter_mut().for_each(|point| point.re += mean);
    mean
}
