//! Bit packing. Unpacked bits take one byte each, 0 or 1; packed bytes go most significant bit first.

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
    for (eight, &byte) in bits[start..].as_chunks_mut().0.iter_mut().zip(bytes) {
        *eight = unpack_byte(byte);
    }
}

/// Appends `bits` to `bytes`, and fills the last byte up with zeros.
///
/// ```
/// let mut bytes = Vec::new();
/// fecflow::bits::pack(&[1, 0, 1, 0, 0, 0, 0, 1, 1], &mut bytes);
/// assert_eq!(bytes, [0xA1, 0x80]);
/// ```
pub fn pack(bits: &[u8], bytes: &mut Vec<u8>) {
    let (whole, rest) = bits.as_chunks();
    bytes.extend(whole.iter().map(|&eight| pack_byte(eight)));
    if !rest.is_empty() {
        bytes.push(pack_byte(std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0))));
    }
}

/// The number of places at which two runs of unpacked bits differ.
pub fn distance(a: &[u8], b: &[u8]) -> usize {
    // Sums that fit a byte fill eight times as many lanes.
    let count = |(a, b): (&[u8], &[u8])| a.iter().zip(b).fold(0u8, |n, (x, y)| n.wrapping_add((x ^ y) & 1));
    a.chunks(128).zip(b.chunks(128)).map(|pair| usize::from(count(pair))).sum()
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
    fn distance_counts_past_a_byte() {
        assert_eq!(distance(&[1; 1000], &[0; 1000]), 1000);
    }
}
