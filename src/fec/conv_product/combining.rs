//! Soft combining through the column check.
//!
//! The rows add up to zero, so the failed rows other than i, with the signs s of the accepted rows' sum, are a
//! second observation of row i:
//!
//! ```text
//! z = L_i + s · (⊞ of L_j over the other failed j),    a ⊞ b = 2 atanh(tanh(a/2) tanh(b/2))
//! ```

use super::ROW_OUTPUTS;
use crate::dsp::math::{at_least, at_most, exp, ln};

pub(super) type SoftRow = [f32; ROW_OUTPUTS];

/// Writes tanh(L/2) for each L, so that ⊞ becomes a product.
#[inline(always)]
pub(super) fn to_tanh(llrs: &SoftRow, tanhs: &mut SoftRow) {
    for (tanh, &llr) in tanhs.iter_mut().zip(llrs) {
        let decay = exp(-at_most(llr.abs(), 40.0));
        *tanh = ((1.0 - decay) / (1.0 + decay)).copysign(llr);
    }
}

/// Writes z for the row `own`. The ⊞ term saturates at about ±17, where `f32` no longer tells tanh from 1.
#[inline(always)]
pub(super) fn combine<'a>(
    own: &SoftRow,
    other_tanhs: impl Iterator<Item = &'a SoftRow>,
    accepted_sum: &[u8; ROW_OUTPUTS],
    z: &mut SoftRow,
) {
    for (z, &bit) in z.iter_mut().zip(accepted_sum) {
        *z = 1.0 - 2.0 * f32::from(bit);
    }
    for tanhs in other_tanhs {
        for (z, tanh) in z.iter_mut().zip(tanhs) {
            // Products this small add nothing, and would become slow subnormal numbers.
            *z = if z.abs() > 1e-12 { *z * tanh } else { 0.0 };
        }
    }
    for (z, llr) in z.iter_mut().zip(own) {
        *z = llr + ln((1.0 + z.abs()) / at_least(1.0 - z.abs(), f32::EPSILON / 2.0)).copysign(*z);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn combining_follows_the_formula() {
        let row = |seed: usize| -> SoftRow { std::array::from_fn(|i| ((i * seed) % 41) as f32 * 0.4 - 8.0) };
        let (own, a, b) = (row(3), row(7), row(11));
        let signs = std::array::from_fn(|i| (i % 3 == 0) as u8);
        let (mut tanhs, mut z) = ([[0.0; ROW_OUTPUTS]; 2], [0.0; ROW_OUTPUTS]);
        to_tanh(&a, &mut tanhs[0]);
        to_tanh(&b, &mut tanhs[1]);
        combine(&own, tanhs.iter(), &signs, &mut z);
        for i in 0..ROW_OUTPUTS {
            let boxplus = 2.0 * ((f64::from(a[i]) / 2.0).tanh() * (f64::from(b[i]) / 2.0).tanh()).atanh();
            let expected = f64::from(own[i]) + if signs[i] == 1 { -boxplus } else { boxplus };
            assert!((f64::from(z[i]) - expected).abs() < 1e-3, "{} for {expected}", z[i]);
        }
    }
}
