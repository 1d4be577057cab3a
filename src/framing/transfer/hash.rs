//! The hash of a transferred file.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// The sum, modulo 2⁶⁴, of a hash of each byte with its offset.
///
/// A receiver gets the parts of a file in any order, and may be unable to read back what it wrote. A sum needs neither
/// order nor a second reading. It shows up accidents, such as two files under one id, and is no defence against forgery.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileHash(pub u64);

impl FileHash {
    /// Its length in a segment.
    pub const BYTES: usize = 8;

    /// What the bytes from `offset` on add to their file's hash. Each term is the finaliser of Steele, Lea and Flood's
    /// SplitMix generator, applied to 256 × the byte's offset + the byte.
    pub fn of(offset: u64, bytes: &[u8]) -> Self {
        let term = |(index, &byte): (usize, &u8)| {
            let mut x = offset.wrapping_add(index as u64) << 8 | u64::from(byte);
            x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
            x ^ x >> 31
        };
        Self(bytes.iter().enumerate().map(term).fold(0, u64::wrapping_add))
    }
}

impl AddAssign for FileHash {
    fn add_assign(&mut self, other: Self) {
        self.0 = self.0.wrapping_add(other.0);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngCore, SeedableRng};
    use rand_xoshiro::SplitMix64;

    use super::*;

    #[test]
    fn the_hash_is_the_sum_of_another_crates_splitmix() {
        // The generator adds this to its state before it applies the finaliser.
        const INCREMENT: u64 = 0x9E37_79B9_7F4A_7C15;
        let term = |x: u64| SplitMix64::seed_from_u64(x.wrapping_sub(INCREMENT)).next_u64();
        assert_eq!(FileHash::of(0x1234, b"hi").0, term(0x12_3468).wrapping_add(term(0x12_3569)));
    }
}
