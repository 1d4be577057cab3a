//! The levels of signal and noise, and with them the LLRs.
//!
//! With the carrier removed, a symbol is I + jQ with I = ±A + noise, and with only noise in Q. So, as moving averages:
//!
//! ```text
//! σ² = mean Q²        A² = mean I² - σ²        LLR = 2 A I / σ²
//! ```

use num_complex::Complex32;

use super::groups::group_sums;
use super::tuning::levels::*;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::numeric::TINY;
use crate::modem::receiver::window::{GROUP, Level, WindowSymbols};

/// Fills in the LLRs, the levels and the energies, for points whose phase average had this `span` in groups.
/// Returns the gain from points to LLRs, 2 A / σ², in each group.
#[inline(always)]
pub(super) fn scale(symbols: &mut WindowSymbols, span: usize) -> Vec<f32> {
    let WindowSymbols { points, llrs, levels, signal, noise, .. } = symbols;
    // The energy of I is in the real part, and that of Q in the imaginary part.
    let energies = group_sums(points, |z| Complex32::new(z.re * z.re, z.im * z.im));
    let absorbed = noise_absorbed_by_phase(span);
    *signal = energies
        .iter()
        .map(|energy| f64::from(energy.re) - (1.0 + 2.0 * absorbed) * f64::from(energy.im))
        .collect();
    *noise = energies.iter().map(|energy| (1.0 + absorbed) * f64::from(energy.im)).collect();
    let total: f32 = energies.iter().map(|energy| energy.re).sum();
    let min_variance = NOISE_FLOOR * f64::from(total) / points.len() as f64 + TINY;

    let reach = 2 * span + EXTRA_REACH;
    let counts = moving_sums(&vec![GROUP as f64; signal.len()], reach);
    let sums = moving_sums(signal, reach).into_iter().zip(moving_sums(noise, reach));
    let mut llr_gains = Vec::with_capacity(counts.len());
    levels.clear();
    for (count, (signal, noise)) in counts.into_iter().zip(sums) {
        // Over `count` symbols, `signal` is count × A² and `noise` is count × σ².
        let noise = noise.max(min_variance * count);
        let llr_gain = 2.0 * ((signal * count).max(0.0).sqrt() / noise) as f32;
        let scale = (count / signal.max(MIN_AMPLITUDE.powi(2) * noise)).sqrt() as f32;
        llr_gains.push(llr_gain);
        // With this noise, a scaled point's LLR of 4 I / noise is the same as the LLR below.
        levels.push(Level { scale, noise: (4.0 * scale / llr_gain).min(f32::MAX) });
    }
    llrs.resize(points.len(), 0.0);
    for ((llrs, points), llr_gain) in llrs.chunks_mut(GROUP).zip(points.chunks(GROUP)).zip(&llr_gains) {
        for (llr, point) in llrs.iter_mut().zip(points) {
            *llr = llr_gain * point.re;
        }
    }
    llr_gains
}

/// The fraction of Q's noise that was turned onto the real axis, because the phase was fitted to these very symbols.
///
/// A smoother with weights w absorbs 2 w[0] - Σ w² of white noise. For a triangle of two moving sums, each of N symbols,
/// that is 2/N - 2/(3N) = 4/(3N).
#[inline(always)]
fn noise_absorbed_by_phase(span: usize) -> f64 {
    let symbols = (2 * span + 1) * GROUP;
    4.0 / 3.0 / symbols as f64
}
