//! Hard decoding by a table of syndromes.

use crate::fec::cyclic::{SystematicCode, patterns};

pub(super) struct Cosets {
    /// For each of a word's three bytes, what it adds to the syndrome.
    syndromes: [[u16; 256]; 3],
    /// The lightest word of each syndrome: up to three errors, or for the extended code one of six sets of four.
    leaders: [u32; 4096],
}

impl Cosets {
    pub(super) fn new(code: &SystematicCode) -> Self {
        let n = code.shape().coded_bits;
        // The twelfth parity bit of the extended cyclic code is the word's last.
        let syndrome = |word: u64| {
            let parity = code.syndrome(word & ((1 << n) - 1));
            (parity & 0xFFF | parity >> 12 & 0x800) as u16
        };
        let syndromes =
            std::array::from_fn(|byte| std::array::from_fn(|value| syndrome((value as u64) << (8 * byte))));
        let mut leaders = [0; 4096];
        for pattern in (0..=4).rev().flat_map(|weight| patterns(n, weight)) {
            leaders[usize::from(syndrome(pattern))] = pattern as u32;
        }
        Self { syndromes, leaders }
    }

    /// The fewest errors that make `word` a codeword.
    pub(super) fn leader(&self, word: u32) -> u32 {
        let terms = self.syndromes.iter().zip(word.to_le_bytes());
        self.leaders[usize::from(terms.fold(0, |sum, (table, byte)| sum ^ table[usize::from(byte)])) % 4096]
    }
}
