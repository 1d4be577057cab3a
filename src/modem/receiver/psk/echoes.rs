//! Finds echoes, and takes them out with a [blind equaliser](crate::modem::receiver::blind) that is learnt anew from each
//! window. BPSK is real, so the equaliser is widely linear: it weights I and Q apart.

use std::ops::Range;

use num_complex::Complex32;

use super::tuning::echoes::*;
use crate::dsp::math::dot;
use crate::modem::receiver::algebra::correlation;
use crate::modem::receiver::blind::{MIN_SYMBOLS, Streams, Taps, noise_share};
use crate::modem::receiver::numeric::TINY_F32;

/// Whether the points are correlated as by an echo. Patterned data is correlated too, but also over long distances.
#[inline(always)]
pub(super) fn has_echo(points: &[Complex32]) -> bool {
    let [i, q] = axes(points);
    let mut near = 0f32;
    for lag in 1..=MAX_DELAY {
        near = near.max(autocorrelation([&i, &q], lag));
    }
    near > MIN_CORRELATION * (dot(&i, &i) + dot(&q, &q))
        && PATTERN_LAGS.into_iter().all(|lag| autocorrelation([&i, &q], lag) < near / 2.0)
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

/// The magnitude of the complex autocorrelation.
#[inline(always)]
fn autocorrelation([i, q]: Streams<'_>, lag: isize) -> f32 {
    let real = correlation(i, i, lag) + correlation(q, q, lag);
    let imaginary = correlation(i, q, lag) - correlation(q, i, lag);
    (real * real + imaginary * imaginary).sqrt()
}
