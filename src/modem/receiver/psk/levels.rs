//! Signal and noise levels, and with them the LLRs.
//!
//! With the carrier removed, the quadrature part holds only noise. Its power is σ², and what the in-phase part
//! has beyond that is the squared amplitude A². The LLR of a symbol x is then 2 A x / σ².

use std::ops::Range;

use num_complex::Complex32;

use super::carrier::group_sums;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::window::{GROUP, Level, WindowSymbols};

/// The noise is taken as at least this part of the window's power, so that silence is not amplified.
const NOISE_FLOOR: f64 = 1e-3;
/// Points are scaled for an amplitude of at least this many σ, so that those of noise alone stay in view.
const LEAST_AMPLITUDE: f64 = 0.1;
/// A burst ends where its power falls to this part of its peak.
const BURST_EDGE: f64 = 0.25;

/// Fills in the LLRs, the levels and the energies, for points whose phase was averaged over `span` groups.
/// Returns the gain from points to LLRs in each group.
#[inline(always)]
pub(super) fn scale(symbols: &mut WindowSymbols, span: usize) -> Vec<f32> {
    let WindowSymbols { points, llrs, levels, signal, noise, .. } = symbols;
    let energies = group_sums(points, |z| Complex32::new(z.re * z.re, z.im * z.im));
    // The phase was fitted to these very symbols, which turned a part of the noise onto the real axis.
    let fitted = 4.0 / 3.0 / ((2 * span + 1) * GROUP) as f64;
    *signal = energies
        .iter()
        .map(|parts| f64::from(parts.re) - (1.0 + 2.0 * fitted) * f64::from(parts.im))
        .collect();
    *noise = energies.iter().map(|parts| (1.0 + fitted) * f64::from(parts.im)).collect();
    let total: f32 = energies.iter().map(|parts| parts.re).sum();
    let floor = NOISE_FLOOR * f64::from(total) / points.len() as f64 + 1e-30;

    let reach = 2 * span + 4;
    let counts = moving_sums(&vec![GROUP as f64; signal.len()], reach);
    let sums = moving_sums(signal, reach).into_iter().zip(moving_sums(noise, reach));
    let mut gains = Vec::with_capacity(counts.len());
    levels.clear();
    for (count, (signal, noise)) in counts.into_iter().zip(sums) {
        let noise = noise.max(floor * count);
        let gain = 2.0 * ((signal * count).max(0.0).sqrt() / noise) as f32;
        let scale = (count / signal.max(LEAST_AMPLITUDE.powi(2) * noise)).sqrt() as f32;
        gains.push(gain);
        levels.push(Level { scale, noise: (4.0 * scale / gain).min(f32::MAX) });
    }
    llrs.resize(points.len(), 0.0);
    for ((llrs, points), gain) in llrs.chunks_mut(GROUP).zip(points.chunks(GROUP)).zip(&gains) {
        for (llr, z) in llrs.iter_mut().zip(points) {
            *llr = gain * z.re;
        }
    }
    gains
}

/// From when to when the signal on the real axis is near its strongest.
pub(super) fn burst(symbols: &WindowSymbols) -> Range<f32> {
    let powers: Vec<f64> = group_sums(&symbols.points, |z| z * z).iter().map(|sum| sum.re.into()).collect();
    let powers = moving_sums(&powers, 1);
    let edge = BURST_EDGE * powers.iter().copied().fold(0.0, f64::max);
    let first = powers.iter().position(|&power| power >= edge).unwrap_or(0);
    let last = powers.iter().rposition(|&power| power >= edge).unwrap_or(0);
    let time = |group: usize| symbols.instants.get(group * GROUP).copied().unwrap_or(1.0);
    time(first.saturating_sub(1))..time(last + 2)
}
