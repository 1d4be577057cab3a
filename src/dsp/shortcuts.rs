//! Steps that AVX2 does in far fewer instructions than the compiler finds for their portable forms. Both forms give the same bits.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

#[cfg(target_arch = "x86_64")]
use fearless_simd::i8x32;
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask8x32, u8x32};

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn times_signum(avx2: Avx2, a: __m256i, b: __m256i) -> __m256i {
        _mm256_sign_epi8(a, b)
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn rounded_average(avx2: Avx2, a: __m256i, b: __m256i) -> __m256i {
        _mm256_avg_epu8(a, b)
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn unzipped(avx2: Avx2, a: __m256, b: __m256) -> [__m256; 2] {
        [_mm256_shuffle_ps::<0x88>(a, b), _mm256_shuffle_ps::<0xDD>(a, b)]
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn zipped(avx2: Avx2, a: __m256, b: __m256) -> [__m256; 2] {
        [_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b)]
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn halves_exchanged(avx2: Avx2, a: __m256i, b: __m256i) -> [__m256i; 2] {
        [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)]
    }
);

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn bytes_zipped(avx2: Avx2, a: __m256i, b: __m256i) -> [__m256i; 2] {
        [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)]
    }
);

// Magnitudes and signs are narrowed apart, so that the last steps work on 32 values at once.
#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn quantised(avx2: Avx2, values: [__m256; 4], gain: f32, limit: f32) -> __m256i {
        let [mut magnitudes, mut signs] = [[_mm256_setzero_si256(); 4]; 2];
        for (index, x) in values.into_iter().enumerate() {
            let scaled = _mm256_mul_ps(_mm256_andnot_ps(_mm256_set1_ps(-0.0), x), _mm256_set1_ps(gain));
            // NaN passes the minimum, and becomes the lowest integer.
            magnitudes[index] = _mm256_cvtps_epi32(_mm256_min_ps(_mm256_set1_ps(limit), scaled));
            let is_known = _mm256_cmp_ps::<_CMP_NEQ_OQ>(x, _mm256_setzero_ps());
            signs[index] = _mm256_castps_si256(_mm256_and_ps(x, is_known));
        }
        let narrow = |[a, b, c, d]: [__m256i; 4]| {
            _mm256_packs_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d))
        };
        let bytes = _mm256_sign_epi8(_mm256_max_epi8(narrow(magnitudes), _mm256_set1_epi8(1)), narrow(signs));
        _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
    }
);

/// Adds a flag to each byte. The bytes start at 0 and take their eight in order, so that this one ends up in that `bit`.
#[inline(always)]
pub(crate) fn with_flag<S: Simd>(bytes: u8x32<S>, bit: usize, flag: mask8x32<S>) -> u8x32<S> {
    let ones = flag.to_vector().cast_unsigned();
    // An average with all ones or with none shifts a bit in from the top.
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = bytes.token().level().as_avx2() {
        return rounded_average(avx2, bytes.into(), ones.into()).simd_into(bytes.token());
    }
    bytes | (ones & (1u8 << bit))
}

/// Deinterleaves the low halves of two vectors, and their high halves.
#[inline(always)]
pub(crate) fn deinterleave_halves<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> (f32x8<S>, f32x8<S>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = a.token().level().as_avx2() {
        let [even, odd] = unzipped(avx2, a.into(), b.into());
        return (even.simd_into(a.token()), odd.simd_into(a.token()));
    }
    let (low, high) = (a.split().0.deinterleave(b.split().0), a.split().1.deinterleave(b.split().1));
    (low.0.combine(high.0), low.1.combine(high.1))
}

/// The reverse of that.
#[inline(always)]
pub(crate) fn interleave_halves<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> (f32x8<S>, f32x8<S>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = a.token().level().as_avx2() {
        let [early, late] = zipped(avx2, a.into(), b.into());
        return (early.simd_into(a.token()), late.simd_into(a.token()));
    }
    let (low, high) = (a.split().0.interleave(b.split().0), a.split().1.interleave(b.split().1));
    (low.0.combine(high.0), low.1.combine(high.1))
}

/// One round of a [transposition](super::simd::transpose), on two of its vectors. Rounds count from 0.
///
/// A whole interleave moves bytes between the halves of AVX2's vectors, which is slow. So for 32 bytes the first round only
/// exchanges halves, and the others stay within them.
#[inline(always)]
pub(crate) fn transposing_round<S: Simd, V: SimdBase<S>>(_round: u32, a: V, b: V) -> (V, V) {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = a.token().level().as_avx2().filter(|_| V::LEN == 32 && size_of::<V::Element>() == 1) {
        let simd = a.token();
        let a = u8x32::from_slice(avx2, a.to_bytes().as_slice()).into();
        let b = u8x32::from_slice(avx2, b.to_bytes().as_slice()).into();
        let [a, b] = if _round == 0 { halves_exchanged(avx2, a, b) } else { bytes_zipped(avx2, a, b) };
        return (
            V::from_bytes(SimdBase::from_slice(simd, u8x32::simd_from(avx2, a).as_slice())),
            V::from_bytes(SimdBase::from_slice(simd, u8x32::simd_from(avx2, b).as_slice())),
        );
    }
    a.interleave(b)
}

/// On AVX2, the [quantised](crate::fec::Soft::quantise) values of 32 LLRs.
#[inline(always)]
pub(crate) fn try_quantising<S: Simd>(
    _simd: S,
    _llrs: &[f32; 32],
    _gain: f32,
    _limit: f32,
) -> Option<[i8; 32]> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = _simd.level().as_avx2().filter(|_| S::i8s::LEN == 32) {
        let mut values = [f32x8::splat(avx2, 0.0).into(); 4];
        for (vector, llrs) in values.iter_mut().zip(_llrs.as_chunks().0) {
            *vector = f32x8::load_array_ref(avx2, llrs).into();
        }
        return Some(i8x32::simd_from(avx2, quantised(avx2, values, _gain, _limit)).into());
    }
    None
}

/// Negates a value where another is negative.
#[inline(always)]
pub(crate) fn with_sign_of<S: Simd>(value: S::i8s, other: S::i8s) -> S::i8s {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = value.token().level().as_avx2().filter(|_| S::i8s::LEN == 32) {
        let never_zero = i8x32::from_slice(avx2, (other | 1).as_slice());
        let signed = times_signum(avx2, i8x32::from_slice(avx2, value.as_slice()).into(), never_zero.into());
        return S::i8s::from_slice(value.token(), i8x32::simd_from(avx2, signed).as_slice());
    }
    other.simd_lt(0).select(-value, value)
}
