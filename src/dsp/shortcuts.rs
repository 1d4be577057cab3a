//! Steps that one instruction of AVX2 does, and that the compiler does not find in their portable forms. Both forms give the same
//! bits.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m256i, _mm256_avg_epu8, _mm256_sign_epi8};

use fearless_simd::prelude::*;
use fearless_simd::{mask8x32, u8x32};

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
    fn times_signum(avx2: Avx2, a: __m256i, b: __m256i) -> __m256i {
        _mm256_sign_epi8(a, b)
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

/// Negates a value where another is negative.
#[inline(always)]
pub(crate) fn with_sign_of<S: Simd>(value: S::i8s, other: S::i8s) -> S::i8s {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = value.token().level().as_avx2().filter(|_| S::i8s::LEN == 32) {
        use fearless_simd::i8x32;
        let never_zero = i8x32::from_slice(avx2, (other | 1).as_slice());
        let signed = times_signum(avx2, i8x32::from_slice(avx2, value.as_slice()).into(), never_zero.into());
        return S::i8s::from_slice(value.token(), i8x32::simd_from(avx2, signed).as_slice());
    }
    other.simd_lt(0).select(-value, value)
}
