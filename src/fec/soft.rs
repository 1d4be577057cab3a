//! Soft values, and their conversion to the small integers that the kernels use.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i8x64, i32x8, i32x16};

use crate::dsp::math::{at_least, at_most, nearest};
use crate::dsp::shortcuts::try_quantising;
use crate::dsp::simd::{SimdLevel, vectorised};

/// Log-likelihood ratios. Positive means 0, and zero or NaN marks an erased bit.
///
/// Mark a bit that is known for certain with infinity, or any magnitude from 1e15 up.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Soft<'a> {
    /// The ratios themselves.
    F32(&'a [f32]),
    /// Four times the ratios, rounded.
    I8(&'a [i8]),
}

/// Magnitudes from here up say nothing about the scale of the others.
const CERTAIN: f32 = 1e15;

/// From this many bytes on, a table of their quantised values pays for itself.
const LOOK_UP_FROM: usize = 256;

/// The values that are converted at a time.
const BLOCK: usize = 32;

trait Llr: Copy + Default {
    fn llr(self) -> f32;
}

impl Llr for f32 {
    #[inline(always)]
    fn llr(self) -> f32 {
        self
    }
}

impl Llr for i8 {
    #[inline(always)]
    fn llr(self) -> f32 {
        0.25 * f32::from(self)
    }
}

macro_rules! either {
    ($soft:expr, $values:ident => $body:expr) => {
        match $soft {
            Soft::F32($values) => $body,
            Soft::I8($values) => $body,
        }
    };
}

impl Soft<'_> {
    /// The number of values.
    pub fn len(self) -> usize {
        either!(self, values => values.len())
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// Some of the values.
    ///
    /// # Panics
    /// If the range is out of bounds.
    #[inline]
    pub fn slice(self, range: Range<usize>) -> Self {
        either!(self, values => values[range].into())
    }

    /// Writes the values as finite LLRs, as far as both lengths reach. NaN becomes 0.
    #[inline(always)]
    pub fn write_llrs(self, llrs: &mut [f32]) {
        either!(self, values => for (llr, value) in llrs.iter_mut().zip(values) {
            let x = value.llr();
            *llr = if x.is_nan() { 0.0 } else { at_least(at_most(x, CERTAIN), -CERTAIN) };
        });
    }

    /// Writes the sign of each value as a bit, as far as both lengths reach. An erased value gives 0.
    #[inline(always)]
    pub fn write_hard_bits(self, bits: &mut [u8]) {
        either!(self, values => for (bit, value) in bits.iter_mut().zip(values) {
            *bit = u8::from(*value < Default::default());
        });
    }

    /// The number of erased values.
    pub(crate) fn erasures(self, simd: SimdLevel) -> usize {
        self.len()
            - match self {
                Self::F32(llrs) => vectorised!(simd, count_known(llrs)),
                Self::I8(values) => vectorised!(simd, simd => count_nonzero(simd, values)),
            }
    }

    /// The number of values whose sign contradicts the bit beside them.
    pub(crate) fn overruled(self, simd: SimdLevel, bits: &[u8]) -> u32 {
        match self {
            Self::F32(llrs) => vectorised!(simd, count_overruled_llrs(llrs, bits)),
            Self::I8(values) => vectorised!(simd, count_overruled(values, bits)),
        }
    }

    /// Whether more than half of the values are erased.
    pub(crate) fn is_mostly_erased(self, simd: SimdLevel) -> bool {
        self.has_fewer_known_than(simd, self.len().div_ceil(2))
    }

    /// Whether fewer than `needed` values are left beside the erased ones.
    pub(crate) fn has_fewer_known_than(self, simd: SimdLevel, needed: usize) -> bool {
        // Most frames are settled by just over that many of their values.
        let enough = self.len().min(needed + needed / 8);
        let (head, tail) = (self.slice(0..enough), self.slice(enough..self.len()));
        let count = |part: Self| part.len() - part.erasures(simd);
        let known = count(head);
        known < needed && known + count(tail) < needed
    }

    /// The mean magnitude, without erased values, certain ones and outliers. `None` if nothing is left.
    pub(crate) fn typical_magnitude(self, simd: SimdLevel) -> Option<f32> {
        const OUTLIER: f32 = 8.0;
        const MOST_PASSES: usize = 4;
        let (mut limit, mut mean) = (CERTAIN, None);
        for _ in 0..MOST_PASSES {
            let (sum, count, peak) =
                either!(self, values => vectorised!(simd, simd => survey(simd, values, limit)));
            if sum <= f32::MIN_POSITIVE {
                break;
            }
            mean = Some(sum / count);
            limit = OUTLIER * sum / count;
            if peak < limit {
                break;
            }
        }
        mean
    }

    /// Writes round(`gain` × LLR), within ±`limit`. Only an erased value becomes 0, so every sign survives.
    pub(crate) fn quantise(self, simd: SimdLevel, gain: f32, limit: i8, out: &mut [i8]) {
        match self {
            Self::I8(values) if values.len() >= LOOK_UP_FROM && simd.permutes_bytes() => {
                vectorised!(simd, simd => look_up(simd, values, gain, f32::from(limit), out));
            }
            _ => {
                either!(self, values => vectorised!(simd, simd => quantise(simd, values, gain, f32::from(limit), out)))
            }
        }
    }

    /// [Quantises](Self::quantise) with the gain that takes the typical magnitude to `typical`.
    pub(crate) fn normalise(self, simd: SimdLevel, typical: f32, limit: i8, out: &mut [i8]) {
        self.quantise(simd, self.normalising_gain(simd, typical), limit, out);
    }

    /// The gain that takes the typical magnitude to `typical`.
    pub(crate) fn normalising_gain(self, simd: SimdLevel, typical: f32) -> f32 {
        typical / self.typical_magnitude(simd).unwrap_or(CERTAIN)
    }

    /// The mean LLR of a 0, which is 2/σ² on a Gaussian channel, from E[L²] = μ² + 2μ.
    pub(crate) fn estimated_llr_gain(self) -> f32 {
        let (mut sum, mut count) = (0.0, 0.0);
        either!(self, values => for x in values.iter().map(|value| f64::from(value.llr().abs())) {
            if x > 0.0 && x < f64::from(CERTAIN) {
                (sum, count) = (sum + x * x, count + 1.0);
            }
        });
        if count == 0.0 { CERTAIN } else { ((1.0f64 + sum / count).sqrt() - 1.0) as f32 }
    }
}

#[inline(always)]
fn count_known(llrs: &[f32]) -> usize {
    llrs.iter().fold(0u32, |count, llr| count.wrapping_add(u32::from(llr.abs() > 0.0))) as usize
}

#[inline(always)]
fn count_nonzero<S: Simd>(simd: S, values: &[i8]) -> usize {
    let (blocks, rest) = values.as_chunks();
    let mut count = rest.iter().filter(|&&value| value != 0).count();
    for block in blocks {
        count += i8x64::load_array_ref(simd, block).simd_ne(0).to_bitmask().count_ones() as usize;
    }
    count
}

/// The sum, number and maximum of the magnitudes between 0 and `limit`. The order of the additions is fixed,
/// so that every instruction set gives the same sum.
#[inline(always)]
fn survey<S: Simd, T: Llr>(simd: S, values: &[T], limit: f32) -> (f32, f32, f32) {
    let zero = f32x8::splat(simd, 0.0);
    let (mut sums, mut counts, mut peaks) = ([zero; 4], i32x8::splat(simd, 0), i32x8::splat(simd, 0));
    let (blocks, rest) = values.as_chunks::<BLOCK>();
    for blocks in [blocks, &[padded(rest)]] {
        for block in blocks {
            for (sum, llrs) in sums.iter_mut().zip(llrs_of(block).as_chunks().0) {
                // The bits of positive floats sort as the floats do, with NaN last.
                let bits = f32x8::load_array_ref(simd, llrs).abs().bitcast::<i32x8<S>>();
                let bits = bits & bits.simd_lt(limit.to_bits() as i32).to_vector();
                *sum += bits.bitcast::<f32x8<S>>();
                counts -= bits.simd_gt(0).to_vector();
                peaks = peaks.max(bits);
            }
        }
    }
    let sum = ((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum();
    (sum, counts.reduce_sum() as f32, f32::from_bits(peaks.reduce_max() as u32))
}

/// The last few values, and erasures up to a whole block.
#[inline(always)]
fn padded<T: Llr>(rest: &[T]) -> [T; BLOCK] {
    let mut block = [T::default(); BLOCK];
    block[..rest.len()].copy_from_slice(rest);
    block
}

#[inline(always)]
fn llrs_of<T: Llr>(block: &[T; BLOCK]) -> [f32; BLOCK] {
    let mut llrs = [0.0; BLOCK];
    for (llr, value) in llrs.iter_mut().zip(block) {
        *llr = value.llr();
    }
    llrs
}

#[inline(always)]
fn quantise<S: Simd, T: Llr>(simd: S, values: &[T], gain: f32, limit: f32, out: &mut [i8]) {
    let out = &mut out[..values.len()];
    for (block, out) in values.as_chunks().0.iter().zip(out.as_chunks_mut().0) {
        *out = quantise_block(simd, block, gain, limit);
    }
    if let Some((block, out)) = values.last_chunk().zip(out.last_chunk_mut()) {
        // This overlaps the blocks before it, unless the length is whole blocks.
        *out = quantise_block(simd, block, gain, limit);
    } else {
        for (out, value) in out.iter_mut().zip(values) {
            *out = quantise_one(value.llr(), gain, limit) as i8;
        }
    }
}

#[inline(always)]
fn quantise_block<S: Simd, T: Llr>(simd: S, block: &[T; BLOCK], gain: f32, limit: f32) -> [i8; BLOCK] {
    if let Some(quantised) = try_quantising(simd, &llrs_of(block), gain, limit) {
        return quantised;
    }
    let mut wide = [0; BLOCK];
    for (wide, value) in wide.iter_mut().zip(block) {
        *wide = quantise_one(value.llr(), gain, limit);
    }
    let (low, high) = (i32x16::from_slice(simd, &wide[..16]), i32x16::from_slice(simd, &wide[16..]));
    let (low, high) = low.saturating_narrow(high).split();
    low.saturating_narrow(high).into()
}

/// [`quantise`] through a table of the magnitudes 1 to 128.
#[inline(always)]
fn look_up<S: Simd>(simd: S, values: &[i8], gain: f32, limit: f32, out: &mut [i8]) {
    let mut table = [0; 128];
    quantise(simd, &std::array::from_fn::<f32, 128, _>(|i| 0.25 * (i + 1) as f32), gain, limit, &mut table);
    let (low, high) = (i8x64::from_slice(simd, &table[..64]), i8x64::from_slice(simd, &table[64..]));
    let ((blocks, rest), (out, out_rest)) = (values.as_chunks(), out[..values.len()].as_chunks_mut());
    for (block, out) in blocks.iter().zip(out) {
        let x = i8x64::load_array_ref(simd, block);
        let magnitude = low.concat_swizzle_dyn(high, (x.unsigned_abs() - 1) & 127);
        (x.simd_lt(0).select(-magnitude, magnitude) & x.simd_ne(0).to_vector()).store_array(out);
    }
    quantise(simd, rest, gain, limit, out_rest);
}

#[inline(always)]
fn quantise_one(x: f32, gain: f32, limit: f32) -> i32 {
    let magnitude = at_most(at_least(x.abs() * gain, 1.0), limit);
    nearest(if x.abs() > 0.0 { magnitude.copysign(x) } else { 0.0 })
}

/// [`count_overruled`] for LLRs.
#[inline(always)]
pub(crate) fn count_overruled_llrs(llrs: &[f32], bits: &[u8]) -> u32 {
    let overruled =
        |(&llr, &bit): (&f32, &u8)| u32::from((llr < 0.0) & (bit == 0) | (llr > 0.0) & (bit != 0));
    llrs.iter().zip(bits).map(overruled).fold(0, u32::wrapping_add)
}

/// The number of values whose sign contradicts the bit beside them.
#[inline(always)]
pub(crate) fn count_overruled(values: &[i8], bits: &[u8]) -> u32 {
    let overruled = |(&value, &bit): (&i8, &u8)| u8::from((value != 0) & (u8::from(value < 0) != bit));
    let length = values.len().min(bits.len());
    let ((blocks, rest), (bit_blocks, last_bits)) =
        (values[..length].as_chunks::<64>(), bits[..length].as_chunks::<64>());
    let mut total: u32 = rest.iter().zip(last_bits).map(overruled).fold(0, u8::wrapping_add).into();
    // A byte holds the counts of 255 blocks.
    for (blocks, bit_blocks) in blocks.chunks(255).zip(bit_blocks.chunks(255)) {
        let mut counts = [0u8; 64];
        for (values, bits) in blocks.iter().zip(bit_blocks) {
            for i in 0..64 {
                counts[i] = counts[i].wrapping_add(overruled((&values[i], &bits[i])));
            }
        }
        total += counts.iter().map(|&count| u32::from(count)).fold(0, u32::wrapping_add);
    }
    total
}

macro_rules! soft_from {
    ($variant:ident, $value:ty) => {
        impl<'a> From<&'a [$value]> for Soft<'a> {
            fn from(values: &'a [$value]) -> Self {
                Self::$variant(values)
            }
        }

        impl<'a> From<&'a Vec<$value>> for Soft<'a> {
            fn from(values: &'a Vec<$value>) -> Self {
                Self::$variant(values)
            }
        }
    };
}
soft_from!(F32, f32);
soft_from!(I8, i8);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scale_ignores_erasures_and_outliers() {
        let mut values = vec![-2.0; 100];
        values.extend([0.0, f32::NAN, f32::INFINITY, -1e30, 1e9, 1e4]);
        for simd in SimdLevel::available() {
            assert_eq!(Soft::from(&values).typical_magnitude(simd), Some(2.0));
            let mut out = [0; 106];
            Soft::from(&values).normalise(simd, 10.0, 63, &mut out);
            assert_eq!(out[99..], [-10, 0, 0, 63, -63, 63, 63]);
        }
    }

    #[test]
    fn every_byte_quantises_like_its_llr() {
        let bytes: Vec<i8> = (0..300).map(|i| i as i8).collect();
        let llrs: Vec<f32> = bytes.iter().map(|byte| byte.llr()).collect();
        for simd in SimdLevel::available() {
            for (gain, limit) in [(0.01, 127), (2.5, 47), (3.3, 127), (1e9, 63)] {
                let (mut ours, mut expected) = ([0; 300], [0; 300]);
                Soft::from(&bytes).quantise(simd, gain, limit, &mut ours);
                Soft::from(&llrs).quantise(simd, gain, limit, &mut expected);
                assert_eq!(ours, expected, "{simd}");
            }
        }
    }

    #[test]
    fn every_level_quantises_odd_values_by_the_plain_rule() {
        let odd = [0.0, f32::NAN, f32::INFINITY, f32::MAX, 1e-42, 0.2, 0.5, 1.5, 2.5, 62.5, 63.5, 3e9];
        let llrs = Vec::from_iter(odd.iter().flat_map(|&x| [x, -x]).cycle().take(75));
        for simd in SimdLevel::available() {
            for gain in [0.0, 1e-20, 1.0, 1e20, f32::INFINITY] {
                let mut out = [0; 75];
                Soft::from(&llrs).quantise(simd, gain, 63, &mut out);
                assert!(llrs.iter().map(|&x| quantise_one(x, gain, 63.0) as i8).eq(out), "{gain} at {simd}");
            }
        }
    }

    #[test]
    fn exactly_half_erased_is_not_mostly() {
        for length in 1..40 {
            for erased in 0..=length {
                let values: Vec<i8> = (0..length).map(|i| i8::from(i >= erased)).collect();
                assert_eq!(Soft::from(&values).is_mostly_erased(SimdLevel::current()), 2 * erased > length);
            }
        }
    }
}
