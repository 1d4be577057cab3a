//! Moving sums and phase unwrapping.

use std::ops::{AddAssign, Sub};

use num_complex::Complex64;

use crate::dsp::math::nearest;
use crate::dsp::oscillator::turns_of;

/// For each value, the sum of those within `reach` places of it. The sums should be in double precision.
pub(crate) fn moving_sums<T>(values: &[T], reach: usize) -> Vec<T>
where
    T: Copy + Default + AddAssign + Sub<Output = T>,
{
    // The totals before each place, from `reach` places before the first to as many after the last.
    let (mut total, mut before) = (T::default(), vec![T::default(); values.len() + 2 * reach + 1]);
    for (before, &value) in before[reach + 1..].iter_mut().zip(values) {
        total += value;
        *before = total;
    }
    before[reach + 1 + values.len()..].fill(total);
    before[2 * reach + 1..].iter().zip(&before).map(|(&late, &early)| late - early).collect()
}

/// Sums under a triangular window, which reaches twice as far.
pub(crate) fn tapered_sums<T>(values: &[T], reach: usize) -> Vec<T>
where
    T: Copy + Default + AddAssign + Sub<Output = T>,
{
    moving_sums(&moving_sums(values, reach), reach)
}

/// Weighted means under a triangular window, from the values times their weights and from those weights.
pub(crate) fn tapered_means(weighted: &[f64], weights: &[f64], reach: usize) -> Vec<f64> {
    let sums = tapered_sums(weighted, reach).into_iter().zip(tapered_sums(weights, reach));
    sums.map(|(sum, total)| if total > 0.0 { sum / total } else { 0.0 }).collect()
}

/// The angle of each value in turns, with no step of more than half a turn.
#[inline(always)]
pub(crate) fn unwrapped_turns(values: &[Complex64]) -> Vec<f64> {
    let mut angles = vec![0.0; values.len()];
    for (angle, z) in angles.iter_mut().zip(values) {
        *angle = turns_of(z.re as f32, z.im as f32);
    }
    let mut wholes = vec![0; values.len()];
    for (jump, [before, angle]) in wholes.iter_mut().skip(1).zip(angles.array_windows()) {
        *jump = nearest(before - angle);
    }
    let mut total = 0;
    for whole in &mut wholes {
        total += *whole;
        *whole = total;
    }
    angles.iter().zip(wholes).map(|(&angle, whole)| f64::from(angle) + f64::from(whole)).collect()
}
