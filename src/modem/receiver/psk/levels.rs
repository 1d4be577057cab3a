//! The levels of signal and noise, and with them the LLRs.
//!
//! With the carrier removed, a symbol is I + jQ with I = ±A + noise, and with only noise in Q. So, as moving averages:
//!
//! ```text
//! σ² = mean Q²        A² = mean I² - σ²        LLR = 2 A I / σ²
//! ```

use super::groups::Moments;
use super::tuning::levels::*;
use crate::dsp::math::{at_least, at_most};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::window::{GROUP, Level, WindowSymbols};

/// Fills in the LLRs, the levels and the energies, for points whose phase average had this `span` in groups.
/// Returns the gain from points to LLRs, 2 A / σ², in each group.
pub(in crate::modem::receiver) fn scale_to_llrs(
    simd: SimdLevel,
    symbols: &mut WindowSymbols,
    span: usize,
) -> Vec<f32> {
    let WindowSymbols { points, llrs, levels, signal, noise, .. } = symbols;
    let moments = Moments::of_groups(simd, points);
    let absorbed = noise_absorbed_by_phase(span);
    *signal = moments
        .iter()
        .map(|group| f64::from(group.in_phase) - (1.0 + 2.0 * absorbed) * f64::from(group.quadrature))
        .collect();
    *noise = moments.iter().map(|group| (1.0 + absorbed) * f64::from(group.quadrature)).collect();
    let total: f32 = moments.iter().map(|group| group.in_phase).sum();
    let min_variance = NOISE_FLOOR * total / points.len() as f32 + TINY_F32;

    let reach = 2 * span + EXTRA_REACH;
    let counts = moving_sums(&vec![GROUP as f32; signal.len()], reach);
    let sums = moving_sums(signal, reach).into_iter().zip(moving_sums(noise, reach));
    let mut llr_gains = vec![0.0; counts.len()];
    levels.resize(counts.len(), Level { scale: 0.0, noise: 0.0 });
    llrs.resize(points.len(), 0.0);
    vectorised!(simd, {
        for ((level, llr_gain), (count, (signal, noise))) in
            levels.iter_mut().zip(&mut llr_gains).zip(counts.iter().zip(sums))
        {
            // Over `count` symbols, `signal` is count × A² and `noise` is count × σ².
            let (signal, noise) = (signal as f32, at_least(noise as f32, min_variance * count));
            *llr_gain = 2.0 * at_least(signal * count, 0.0).sqrt() / noise;
            let scale = (count / at_least(signal, MIN_AMPLITUDE.powi(2) * noise)).sqrt();
            // With this noise, a scaled point's LLR of 4 I / noise is the same as the LLR below.
            *level = Level { scale, noise: at_most(4.0 * scale / *llr_gain, f32::MAX) };
        }
        for (llr, point) in llrs.iter_mut().zip(&*points) {
            *llr = point.re;
        }
        for (llrs, llr_gain) in llrs.chunks_mut(GROUP).zip(&llr_gains) {
            llrs.iter_mut().for_each(|llr| *llr *= llr_gain);
        }
    });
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
