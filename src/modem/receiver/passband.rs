//! Filtering, mixing and resampling in one step, in the frequency domain.
//!
//! The bins round some centre are multiplied by the filter's gain G and copied into another spectrum:
//!
//! ```text
//! out[k - offset] = G[k] × bins[centre + k]        with both indices wrapping round
//! ```
//!
//! The inverse FFT of `out` is then the filtered signal near zero frequency, with as many samples as `out` has bins.

use num_complex::Complex32;

use crate::dsp::simd::{SimdLevel, vectorised};

/// A filter with no delay.
#[derive(Clone)]
pub(super) struct Passband {
    simd: SimdLevel,
    /// The gain G, from the lowest bin that passes to the highest.
    gains: Vec<f32>,
}

impl Passband {
    /// A filter that passes `reach` bins on each side of its centre, with a `gain` for each distance from that centre.
    pub(super) fn new(reach: f64, gain: impl Fn(isize) -> f64) -> Self {
        let reach = reach as isize;
        Self { simd: SimdLevel::current(), gains: (-reach..=reach).map(|bin| gain(bin) as f32).collect() }
    }

    /// The bins that pass on each side of the centre.
    pub(super) fn reach(&self) -> isize {
        self.gains.len() as isize / 2
    }

    /// Writes the filter's output when it is centred on bin `centre` of `bins`, as a spectrum whose own centre is
    /// `offset` bins above that. What does not fit is left out.
    pub(super) fn apply(&self, bins: &[Complex32], centre: isize, offset: isize, out: &mut [Complex32]) {
        let reach = self.reach();
        let half_out = out.len() as isize / 2;
        let end = (reach + 1).min(offset + half_out);
        let mut k = (-reach).max(offset - half_out);
        // Each round copies up to the next place where either spectrum wraps.
        while k < end {
            let from = &bins[(centre + k).rem_euclid(bins.len() as isize) as usize..];
            let to = &mut out[(k - offset).rem_euclid(2 * half_out) as usize..];
            let count = from.len().min(to.len()).min((end - k) as usize);
            let gains = &self.gains[(k + reach) as usize..];
            vectorised!(
                self.simd,
                for ((to, from), gain) in to[..count].iter_mut().zip(from).zip(gains) {
                    *to = from * gain;
                }
            );
            k += count as isize;
        }
    }
}
