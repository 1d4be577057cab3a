//! The little linear algebra that fitting a pulse takes.

use crate::dsp::math::dot;

/// Adds `factor` times `other[k + shift]` to each `sums[k]`, where there is one.
#[inline]
pub(super) fn add_shifted(sums: &mut [f32], factor: f32, other: &[f32], shift: isize) {
    let (skipped, other) = (ahead(-shift, sums.len()), &other[ahead(shift, other.len())..]);
    sums[skipped..].iter_mut().zip(other).for_each(|(sum, value)| *sum += factor * value);
}

/// The sum of `a[k] b[k + shift]`.
#[inline]
pub(super) fn correlation(a: &[f32], b: &[f32], shift: isize) -> f32 {
    dot(&a[ahead(-shift, a.len())..], &b[ahead(shift, b.len())..])
}

fn ahead(shift: isize, length: usize) -> usize {
    (shift.max(0) as usize).min(length)
}

pub(super) fn products(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// Solves `Σ lags[|i - j|] x[j] = right[i]`, with `extra` added to the diagonal. The matrix must be positive
/// definite, so that it needs no pivoting.
pub(super) fn solve_toeplitz<const N: usize>(
    lags: [f32; N],
    extra: [f32; N],
    mut right: [f32; N],
) -> [f32; N] {
    let entry = |i: usize, j: usize| lags[i.abs_diff(j)] + if i == j { extra[i] + 1e-30 } else { 0.0 };
    let mut rows: [[f32; N]; N] = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)));
    for pivot in 0..N {
        let (source, value) = (rows[pivot], right[pivot]);
        for other in (0..N).filter(|&other| other != pivot) {
            let factor = rows[other][pivot] / source[pivot];
            rows[other].iter_mut().zip(source).for_each(|(entry, source)| *entry -= factor * source);
            right[other] -= factor * value;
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
