//! Finds echoes, and takes them out with a [blind equaliser](crate::modem::receiver::blind) that is learnt anew from each
//! window. BPSK is real, so the equaliser is widely linear: it weights I and Q apart.

use std::ops::Range;

use num_complex::Complex32;

use super::tuning::echoes::*;
use crate::SimdLevel;
use crate::dsp::complex_lanes::{Powers, correlation};
use crate::dsp::math::dot;
use crate::modem::receiver::blind::{MIN_SYMBOLS, Taps, noise_share};
use crate::modem::receiver::numeric::TINY_F32;

/// Whether the points are correlated as by an echo. Patterned data is correlated too, but also over long distances.
pub(super) fn has_echo(simd: SimdLevel, points: &[Complex32]) -> bool {
    let at_lag =
        |lag: usize| correlation(simd, points.get(lag..).unwrap_or_default(), points).norm_sqr().sqrt();
    let near = (1..=MAX_DELAY).map(at_lag).fold(0.0, f32::max);
    near > MIN_CORRELATION * Powers::of(simd, points).total
        && PATTERN_LAGS.map(at_lag).all(|far| far < near / 2.0)
}

/// Equalises points that lie on the real axis, with a filter that is learnt from those of a `burst`, if that makes them
/// clearer. Q is then scaled to the power of the noise that is left in I, so that the levels are measured as usual.
#[inline(always)]
pub(super) fn equalise(points: &mut [Complex32], burst: Range<usize>) {
    if burst.len() < MIN_SYMBOLS {
        return;
    }
    let [all_i, all_q] = axes(points);
    let (i, q) = (&all_i[burst.clone()], &all_q[burst.clone()]);
    let output = Taps::differencing(0, 0.0).learn([i, q]).apply([&all_i, &all_q]);
    let noise_left = noise_share(&output[burst]);
    if noise_left >= MAX_NOISE_KEPT * noise_share(i) {
        return;
    }
    // The burst is to keep the energy that it had.
    let gain = dot(i, i).sqrt();
    let q_gain = (noise_left * dot(i, i) / (dot(q, q) + TINY_F32)).sqrt();
    for (point, value) in points.iter_mut().zip(output) {
        *point = Complex32::new(gain * value, q_gain * point.im);
    }
}

#[inline(always)]
fn axes(points: &[Complex32]) -> [Vec<f32>; 2] {
    [points.iter().map(|point| point.re).collect(), points.iter().map(|point| point.im).collect()]
}
