//! The little linear algebra that fitting a pulse or an equaliser takes.

use crate::dsp::math::dot;
use crate::modem::receiver::numeric::TINY_F32;

/// Adds `factor` times `other[k + shift]` to each `sums[k]`, where there is one.
#[inline(always)]
pub(super) fn add_shifted(sums: &mut [f32], factor: f32, other: &[f32], shift: isize) {
    let first = skipped(-shift, sums.len());
    let other = &other[skipped(shift, other.len())..];
    sums[first..].iter_mut().zip(other).for_each(|(sum, value)| *sum += factor * value);
}

/// The sum of `a[k] b[k + shift]`.
#[inline(always)]
pub(super) fn correlation(a: &[f32], b: &[f32], shift: isize) -> f32 {
    dot(&a[skipped(-shift, a.len())..], &b[skipped(shift, b.len())..])
}

/// How many of `length` values a shift skips at the start. A negative one skips none.
#[inline(always)]
fn skipped(shift: isize, length: usize) -> usize {
    (shift.max(0) as usize).min(length)
}

/// `a[k] b[k]` for each k.
pub(super) fn products(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// Solves `Σ lags[|i - j|] x[j] + loading[i] x[i] = right[i]`.
pub(super) fn solve_toeplitz<const N: usize>(lags: [f32; N], loading: [f32; N], right: [f32; N]) -> [f32; N] {
    let entry = |i: usize, j: usize| lags[i.abs_diff(j)] + if i == j { loading[i] + TINY_F32 } else { 0.0 };
    solve(std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j))), right)
}

/// Solves `Σ rows[i][j] x[j] = right[i]` by Gauss-Jordan elimination. The matrix must be positive definite, so that it
/// needs no pivoting.
pub(super) fn solve<const N: usize>(mut rows: [[f32; N]; N], mut right: [f32; N]) -> [f32; N] {
    for pivot in 0..N {
        let pivot_row = rows[pivot];
        let pivot_right = right[pivot];
        for other in (0..N).filter(|&other| other != pivot) {
            let factor = rows[other][pivot] / pivot_row[pivot];
            rows[other].iter_mut().zip(pivot_row).for_each(|(entry, above)| *entry -= factor * above);
            right[other] -= factor * pivot_right;
        }
    }
    std::array::from_fn(|i| right[i] / rows[i][i])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_system_is_solved() {
        // The matrix is [4 1 0; 1 5 1; 0 1 4], and the solution 1, -2, 3.
        let x = solve_toeplitz([4.0, 1.0, 0.0], [0.0, 1.0, 0.0], [2.0, -6.0, 10.0]);
        assert!(x.iter().zip([1.0, -2.0, 3.0]).all(|(x, exact)| (x - exact).abs() < 1e-6), "{x:?}");
        assert_eq!(correlation(&[1.0, 2.0, 3.0], &[10.0, 100.0, 1000.0], -1), 320.0);
    }
}
