//! Bit packing. Unpacked bits take one byte each, 0 or 1; packed bytes go most significant bit first.

use fearless_simd::prelude::*;
use fearless_simd::{mask8x64, u8x64};

use crate::dsp::simd::{SimdLevel, vectorised};
use crate::{Error, Result};

/// Appends the bits of `bytes` to `bits`.
///
/// ```
/// let mut bits = Vec::new();
/// fecflow::bits::unpack(&[0xA1], &mut bits);
/// assert_eq!(bits, [1, 0, 1, 0, 0, 0, 0, 1]);
/// ```
pub fn unpack(bytes: &[u8], bits: &mut Vec<u8>) {
    let start = bits.len();
    bits.resize(start + 8 * bytes.len(), 0);
    unpack_into(SimdLevel::current(), bytes, &mut bits[start..]);
}

/// Appends `bits` to `bytes`, and fills the last byte up with zeros.
///
/// ```
/// let mut bytes = Vec::new();
/// fecflow::bits::pack(&[1, 0, 1, 0, 0, 0, 0, 1, 1], &mut bytes);
/// assert_eq!(bytes, [0xA1, 0x80]);
/// ```
pub fn pack(bits: &[u8], bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.resize(start + bits.len().div_ceil(8), 0);
    pack_into(SimdLevel::current(), bits, &mut bytes[start..]);
}

/// The bytes that [`pack`] makes of some bits.
pub(crate) fn packed(bits: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(bits, &mut bytes);
    bytes
}

/// The number that some unpacked bits stand for, the highest first.
pub(crate) fn value_of(bits: &[u8]) -> usize {
    bits.iter().fold(0, |value, &bit| value << 1 | usize::from(bit))
}

/// Writes as many of a number's lowest bits as there is room for, the highest first.
pub(crate) fn write_value(value: usize, bits: &mut [u8]) {
    for (place, bit) in bits.iter_mut().rev().enumerate() {
        *bit = value.unbounded_shr(place as u32) as u8 & 1;
    }
}

/// [`unpack`] into a slice of the right length.
pub(crate) fn unpack_into(simd: SimdLevel, bytes: &[u8], bits: &mut [u8]) {
    let ((words, rest), (blocks, last)) = (bytes.as_chunks(), bits.as_chunks_mut());
    vectorised!(simd, simd => for (block, &word) in blocks.iter_mut().zip(words) {
        let ones = mask8x64::from_bitmask(simd, u64::from_le_bytes(word));
        turn_bytes(ones.select(u8x64::splat(simd, 1), u8x64::splat(simd, 0))).store_array(block);
    });
    last.as_chunks_mut().0.iter_mut().zip(rest).for_each(|(eight, &byte)| *eight = unpack_byte(byte));
}

/// [`pack`] into a slice of the right length.
pub(crate) fn pack_into(simd: SimdLevel, bits: &[u8], bytes: &mut [u8]) {
    let (blocks, rest) = bits.as_chunks();
    let (words, last) = bytes.split_at_mut(8 * blocks.len());
    vectorised!(simd, simd => for (word, block) in words.as_chunks_mut().0.iter_mut().zip(blocks) {
        *word = (turn_bytes(u8x64::load_array_ref(simd, block)) & 1).simd_eq(1).to_bitmask().to_le_bytes();
    });
    for (byte, eight) in last.iter_mut().zip(rest.chunks(8)) {
        *byte = pack_byte(std::array::from_fn(|i| eight.get(i).copied().unwrap_or(0)));
    }
}

/// Reverses each eight lanes, since a mask has its first lane in the lowest bit.
#[inline(always)]
fn turn_bytes<S: Simd>(bits: u8x64<S>) -> u8x64<S> {
    bits.swizzle_dyn_within_blocks(u8x64::from_fn(bits.token(), |lane| (lane % 16) as u8 ^ 7))
}

/// Refuses values other than 0 and 1, such as bytes that were never unpacked.
pub(crate) fn check_unpacked(bits: &[u8]) -> Result<()> {
    if bits.iter().fold(0, |any, bit| any | bit) > 1 {
        return Err(Error::Input("unpacked bits must be 0 or 1".into()));
    }
    Ok(())
}

/// The number of places at which two runs of unpacked bits differ. A bit that one of them lacks counts too.
pub fn distance(a: &[u8], b: &[u8]) -> usize {
    // Sums that fit a byte fill eight times as many lanes.
    let count = |(a, b): (&[u8], &[u8])| a.iter().zip(b).fold(0u8, |n, (x, y)| n.wrapping_add((x ^ y) & 1));
    a.len().abs_diff(b.len())
        + a.chunks(128).zip(b.chunks(128)).map(|pair| usize::from(count(pair))).sum::<usize>()
}

const LOW_BITS: u64 = 0x0101_0101_0101_0101;
/// Multiplying by this makes eight copies, nine bits apart, which moves bits to or from byte boundaries.
const SPREAD: u64 = 0x8040_2010_0804_0201;

#[inline(always)]
pub(crate) fn unpack_byte(byte: u8) -> [u8; 8] {
    (u64::from(byte).wrapping_mul(SPREAD) >> 7 & LOW_BITS).to_le_bytes()
}

#[inline(always)]
pub(crate) fn pack_byte(bits: [u8; 8]) -> u8 {
    ((u64::from_le_bytes(bits) & LOW_BITS).wrapping_mul(SPREAD) >> 56) as u8
}

/// XORs `other` into `sum`.
#[inline(always)]
pub(crate) fn xor_into(sum: &mut [u8], other: &[u8]) {
    for (sum, other) in sum.iter_mut().zip(other) {
        *sum ^= other;
    }
}

/// The places of a word's set bits, lowest first.
#[inline]
pub(crate) fn places(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(place)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_goes_most_significant_bit_first() {
        for byte in 0..=255u8 {
            let bits: [u8; 8] = std::array::from_fn(|i| byte >> (7 - i) & 1);
            assert_eq!(unpack_byte(byte), bits);
            assert_eq!(pack_byte(bits), byte);
        }
    }

    #[test]
    fn every_level_packs_like_single_bytes() {
        let bytes: Vec<u8> = (0..=255u8).map(|byte| byte.wrapping_mul(37)).chain([0x81; 3]).collect();
        let bits: Vec<u8> = bytes.iter().flat_map(|&byte| unpack_byte(byte)).collect();
        for simd in SimdLevel::available() {
            let (mut packed, mut unpacked) = (vec![0; bytes.len()], vec![0; bits.len()]);
            pack_into(simd, &bits, &mut packed);
            unpack_into(simd, &bytes, &mut unpacked);
            assert!(packed == bytes && unpacked == bits, "{simd}");
        }
    }

    #[test]
    fn distance_counts_past_a_byte_and_past_the_shorter_run() {
        assert_eq!(distance(&[1; 1000], &[0; 1000]), 1000);
        assert_eq!(distance(&[1], &[0, 0, 1]), 3);
    }
}
