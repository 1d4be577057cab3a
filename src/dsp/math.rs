//! Elementary functions without branches or table look-ups, so that loops over them vectorise.
//!
//! They use no fused multiply-add, so every instruction set gives the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, TAU};

/// Adding this to a value below 2²² leaves its nearest integer in the low bits of the sum.
const ROUNDER: f32 = 12_582_912.0;

/// The integer nearest to `x`, for |x| < 2²².
#[inline(always)]
pub(crate) fn nearest(x: f32) -> i32 {
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i32
}

/// The lesser of two numbers, or `limit` if `x` is NaN. One instruction, unlike `f32::min`.
#[inline(always)]
pub(crate) fn at_most(x: f32, limit: f32) -> f32 {
    if x < limit { x } else { limit }
}

/// The greater of two numbers, or `limit` if `x` is NaN.
#[inline(always)]
pub(crate) fn at_least(x: f32, limit: f32) -> f32 {
    if x > limit { x } else { limit }
}

/// `x`, or zero if it is NaN or so large that a sum of such squares could overflow.
#[inline(always)]
pub(crate) fn sane(x: f32) -> f32 {
    const LARGEST: f32 = 1e15;
    if x.abs() < LARGEST { x } else { 0.0 }
}

/// Horner's rule, with the highest coefficient first.
#[inline(always)]
fn polynomial<const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let mut sum = coefficients[0];
    for &coefficient in &coefficients[1..] {
        sum = sum * x + coefficient;
    }
    sum
}

/// eˣ for |x| ≤ 80.
#[inline(always)]
pub(crate) fn exp(x: f32) -> f32 {
    let octaves = nearest(x * LOG2_E);
    let rest = x - octaves as f32 * LN_2;
    let series = polynomial(rest, [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0]);
    series * f32::from_bits((octaves.wrapping_add(127) as u32) << 23)
}

/// tanh x, for any x.
#[inline(always)]
pub(crate) fn tanh(x: f32) -> f32 {
    /// From here on the result is ±1 in single precision.
    const SATURATION: f32 = 15.0;
    1.0 - 2.0 / (1.0 + exp(2.0 * at_most(at_least(x, -SATURATION), SATURATION)))
}

/// ln x for a positive, normal x.
#[inline(always)]
pub(crate) fn ln(x: f32) -> f32 {
    // x = m 2^octaves with m between √½ and √2, and ln m = 2 atanh((m - 1) / (m + 1)).
    let octaves = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
    let m = f32::from_bits(x.to_bits().wrapping_sub((octaves << 23) as u32));
    let z = (m - 1.0) / (m + 1.0);
    octaves as f32 * LN_2 + z * polynomial(z * z, [2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0])
}

/// The cosine and sine of an angle given in turns, for |turns| < 2²⁰.
#[inline(always)]
pub(crate) fn cos_sin(turns: f32) -> (f32, f32) {
    let halves = nearest(2.0 * turns);
    let x = (turns - 0.5 * halves as f32) * TAU;
    let cos = [1.0 / 479_001_600.0, -1.0 / 3_628_800.0, 1.0 / 40_320.0, -1.0 / 720.0, 1.0 / 24.0, -0.5, 1.0];
    let sin = [-1.0 / 39_916_800.0, 1.0 / 362_880.0, -1.0 / 5040.0, 1.0 / 120.0, -1.0 / 6.0, 1.0];
    let flip = (halves as u32) << 31;
    let signed = |value: f32| f32::from_bits(value.to_bits() ^ flip);
    (signed(polynomial(x * x, cos)), signed(x * polynomial(x * x, sin)))
}

/// The sum of the products, as far as both lengths reach.
#[inline(always)]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    const LANES: usize = 16;
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<LANES>(), b[..length].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for i in 0..LANES {
            sums[i] += a[i] * b[i];
        }
    }
    sums.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The greatest of some values, or 0 if that is more, and their sum.
#[inline(always)]
pub(crate) fn peak_and_total(values: &[f32]) -> (f32, f32) {
    const LANES: usize = 16;
    let (vectors, rest) = values.as_chunks::<LANES>();
    let (mut peaks, mut totals) = ([0.0; LANES], [0.0; LANES]);
    for vector in vectors {
        for lane in 0..LANES {
            peaks[lane] = at_least(vector[lane], peaks[lane]);
            totals[lane] += vector[lane];
        }
    }
    for half in [8, 4, 2, 1] {
        for lane in 0..half {
            peaks[lane] = at_least(peaks[lane + half], peaks[lane]);
            totals[lane] += totals[lane + half];
        }
    }
    let (mut peak, mut total) = (peaks[0], totals[0]);
    for &value in rest {
        peak = at_least(value, peak);
        total += value;
    }
    (peak, total)
}

/// The median of nine values. Of three sorted triples, it is the median of the greatest low, the middle median and the least high.
#[inline(always)]
pub(crate) fn median_of_nine(&[a, b, c, d, e, f, g, h, i]: &[f32; 9]) -> f32 {
    #[inline(always)]
    fn sorted(a: f32, b: f32, c: f32) -> [f32; 3] {
        let (low, high) = (at_most(a, b), at_least(a, b));
        [at_most(low, c), at_least(low, at_most(high, c)), at_least(high, c)]
    }
    let ([a, b, c], [d, e, f], [g, h, i]) = (sorted(a, b, c), sorted(d, e, f), sorted(g, h, i));
    sorted(sorted(a, d, g)[2], sorted(b, e, h)[1], sorted(c, f, i)[0])[1]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A network of comparisons that is right for all zeros and ones is right for any values.
    #[test]
    fn the_median_of_nine_bits_is_their_majority() {
        for word in 0..512u32 {
            let median = median_of_nine(&std::array::from_fn(|bit| (word >> bit & 1) as f32));
            assert_eq!(median == 1.0, word.count_ones() > 4);
        }
    }

    #[test]
    fn functions_match_double_precision() {
        for i in -8000..=8000 {
            let x = i as f32 / 100.0;
            let exact = f64::from(x).exp();
            assert!((f64::from(exp(x)) / exact - 1.0).abs() < 1e-5, "exp {x}");
            assert!((f64::from(ln(exact as f32)) - f64::from(x)).abs() < 1e-5, "ln {exact}");
            let (sin, cos) = (f64::from(x / 7.0) * std::f64::consts::TAU).sin_cos();
            let (c, s) = cos_sin(x / 7.0);
            assert!((f64::from(c) - cos).abs() < 1e-6 && (f64::from(s) - sin).abs() < 1e-6, "angle {x}");
            assert!((tanh(x) - x.tanh()).abs() < 1e-6, "tanh {x}");
            assert_eq!(nearest(x), x.round_ties_even() as i32);
        }
    }
}
