//! Moving sums and phase unwrapping, over the hundred or so groups of a window.

use std::f64::consts::TAU;
use std::ops::{AddAssign, Sub};

use num_complex::Complex64;

/// For each value, the sum of those within `reach` places of it. The sums should be in double precision.
pub(super) fn moving_sums<T>(values: &[T], reach: usize) -> Vec<T>
where
    T: Copy + Default + AddAssign + Sub<Output = T>,
{
    let mut total = T::default();
    let mut before = Vec::with_capacity(values.len() + 1);
    before.push(total);
    before.extend(values.iter().map(|&value| {
        total += value;
        total
    }));
    (0..values.len())
        .map(|i| before[values.len().min(i + reach + 1)] - before[i.saturating_sub(reach)])
        .collect()
}

/// The angle of each value in turns, with no step of more than half a turn.
pub(super) fn unwrapped_turns(values: &[Complex64]) -> Vec<f64> {
    let mut latest = 0.0;
    let unwrap = |value: &Complex64| {
        let turns = f64::from((value.im as f32).atan2(value.re as f32)) / TAU;
        latest = turns + (latest - turns).round();
        latest
    };
    values.iter().map(unwrap).collect()
}
