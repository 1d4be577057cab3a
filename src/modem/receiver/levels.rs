//! Signal and noise levels, and with them the LLRs.
//!
//! With the carrier removed, the quadrature part holds only noise. Its power is σ², and what the in-phase part
//! has beyond that is the squared amplitude A². The LLR of a symbol x is then 2 A x / σ².

use std::ops::Range;

use num_complex::Complex32;

use super::carrier::GROUP;
use super::smoothing::moving_sums;
use crate::Decibels;

/// The noise is taken as at least this part of the window's power, so that silence is not amplified.
const NOISE_FLOOR: f64 = 1e-3;

/// Replaces `llrs` with those of `symbols`, and returns the Es/N0 of the symbols in `reported`.
pub(super) fn scale(
    symbols: &[Complex32],
    span: usize,
    reported: Range<usize>,
    llrs: &mut Vec<f32>,
) -> Decibels {
    let powers = |part: fn(&Complex32) -> f32| -> Vec<f64> {
        symbols
            .chunks(GROUP)
            .map(|group| group.iter().map(|z| part(z) * part(z)).sum::<f32>().into())
            .collect()
    };
    let (mut in_phase, mut quadrature) = (powers(|z| z.re), powers(|z| z.im));
    // The phase was fitted to these very symbols, which turned a part of the noise onto the real axis.
    let fitted = 4.0 / 3.0 / ((2 * span + 1) * GROUP) as f64;
    for (in_phase, quadrature) in in_phase.iter_mut().zip(&mut quadrature) {
        (*in_phase, *quadrature) = (*in_phase - fitted * *quadrature, (1.0 + fitted) * *quadrature);
    }
    let floor = NOISE_FLOOR * in_phase.iter().sum::<f64>() / symbols.len() as f64 + 1e-30;
    let reach = 2 * span + 4;
    let counts = moving_sums(&vec![GROUP as f64; in_phase.len()], reach);
    let sums = moving_sums(&in_phase, reach).into_iter().zip(moving_sums(&quadrature, reach));
    llrs.clear();
    for ((group, count), (total, noise)) in symbols.chunks(GROUP).zip(counts).zip(sums) {
        let amplitude = ((total - noise) / count).max(0.0).sqrt();
        let gain = (2.0 * amplitude / (noise / count).max(floor)) as f32;
        llrs.extend(group.iter().map(|z| gain * z.re));
    }

    let sum =
        |powers: &[f64]| powers[reported.start / GROUP..reported.end.div_ceil(GROUP)].iter().sum::<f64>();
    let ratio = (sum(&in_phase) - sum(&quadrature)) / (2.0 * sum(&quadrature) + 1e-30);
    Decibels::from_ratio(ratio.clamp(1e-3, 1e6))
}
