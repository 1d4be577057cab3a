//! Takes echoes and the tilt of filters out of a frame, from its own decisions.
//!
//! With e as each point less the nearest symbol, a neighbour k places away leaks in by
//!
//! ```text
//! leak[k] = Σ e[n] z*[n + k] / Σ |z[n]|²
//! ```
//!
//! That much of it is subtracted, and the decisions are made again. A leak counts only if it stands clear of its own noise, so
//! a frame that has met only white noise is left as it is.

use super::frame::Pattern;
use crate::Complex32;
use crate::dsp::complex_lanes::correlation;
use crate::dsp::simd::{SimdLevel, vectorised};

/// The neighbours on each side.
const REACH: usize = 8;
/// The most symbols from which the leaks are measured.
const MEASURED_SYMBOLS: usize = 4096;
/// A leak must have this many times the power of its own noise. Chance does so once in 1e5 times.
const SIGNIFICANCE: f32 = 12.0;
/// A leak of less power than this, 45 dB down, harms no mode.
const LEAST_LEAK: f32 = 3e-5;
const MOST_ROUNDS: usize = 12;
/// The share of each leak that is subtracted in a round. All of it would overshoot where an echo raises the spectrum.
const GAIN: f32 = 0.8;

/// Each point less its nearest symbol, or less the known one.
#[inline(always)]
fn errors(points: &[Complex32], known: &[Complex32], symbols: &[Complex32]) -> Vec<Complex32> {
    let mut errors: Vec<Complex32> = points.iter().map(|point| point - symbols[0]).collect();
    for symbol in &symbols[1..] {
        for (error, point) in errors.iter_mut().zip(points) {
            let other = point - symbol;
            *error = if other.norm_sqr() < error.norm_sqr() { other } else { *error };
        }
    }
    for ((error, point), sent) in errors.iter_mut().zip(points).zip(known) {
        *error = if *sent == Complex32::ZERO { *error } else { point - sent };
    }
    errors
}

/// The leaks that count, each with its neighbour's place from [`REACH`] before the point.
#[inline(always)]
fn leaks(
    simd: SimdLevel,
    points: &[Complex32],
    known: &[Complex32],
    symbols: &[Complex32],
) -> Vec<(usize, Complex32)> {
    let measured = &points[REACH..points.len().min(MEASURED_SYMBOLS) - REACH];
    let errors = errors(measured, &known[REACH..], symbols);
    let energy = correlation(simd, measured, measured).re;
    let least = (SIGNIFICANCE * correlation(simd, &errors, &errors).re / energy / measured.len() as f32)
        .max(LEAST_LEAK);
    let mut leaks = Vec::new();
    for place in (0..=2 * REACH).filter(|&place| place != REACH) {
        let leak = correlation(simd, &errors, &points[place..]) / energy;
        leaks.extend((leak.norm_sqr() > least).then_some((place, GAIN * leak)));
    }
    leaks
}

/// Equalises points that have their carrier taken out and unit signal energy. Returns whether they have changed.
pub(super) fn equalise(points: &mut [Complex32], pattern: &Pattern, simd: SimdLevel) -> bool {
    let mapping = pattern.modcod.mapping();
    for round in 0..MOST_ROUNDS {
        let leaks = vectorised!(simd, leaks(simd, points, &pattern.known, mapping.points()));
        if leaks.is_empty() {
            return round > 0;
        }
        let padded = [&[Complex32::ZERO; REACH], &*points, &[Complex32::ZERO; REACH]].concat();
        vectorised!(simd, {
            for &(place, leak) in &leaks {
                for (point, neighbour) in points.iter_mut().zip(&padded[place..]) {
                    *point -= leak * neighbour;
                }
            }
        });
    }
    true
}
