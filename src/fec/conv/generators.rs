//! Generator polynomials.
//!
//! Textbook octal has the newest input in its most significant bit. Here, as in the trellis states, the newest
//! input is bit 0: a *register* is the previous state shifted left, with the new bit below it.

use crate::error::require;
use crate::{Error, Result};

const MAX_OUTPUTS: usize = 64;

#[derive(Clone, Debug)]
pub(in crate::fec) struct Generators {
    memory: usize,
    /// Bit d of entry j is set if output j takes the input of d steps ago.
    taps: Vec<usize>,
    /// Bit j is set if output j is inverted.
    inverted: u64,
}

impl Generators {
    /// Parses a list such as `171/-133`.
    pub(in crate::fec) fn parse(constraint: usize, list: &str) -> Result<Self> {
        require!(list.split('/').count() <= MAX_OUTPUTS, "polys takes at most {MAX_OUTPUTS} generators");
        let mut generators = Self { memory: constraint - 1, taps: Vec::new(), inverted: 0 };
        for (output, text) in list.split('/').map(str::trim).enumerate() {
            let digits = text.strip_prefix('-').unwrap_or(text);
            let poly = usize::from_str_radix(digits, 8).ok().filter(|&poly| poly > 0).ok_or_else(|| {
                Error::Setting(format!("polys takes non-zero octal numbers such as 171/133, not '{text}'; GNU Radio's are decimal, with the bits reversed"))
            })?;
            require!(
                poly >> constraint == 0,
                "{digits} has more than {constraint} taps; set constraint or polys"
            );
            generators.taps.push(poly.reverse_bits() >> (usize::BITS as usize - constraint));
            generators.inverted |= u64::from(digits != text) << output;
        }
        require!(
            generators.taps.iter().any(|taps| taps & 1 == 1),
            "no generator in {list} has {constraint} bits; set constraint or polys"
        );
        Ok(generators)
    }

    /// The generators with these [taps](Self::taps), none inverted.
    pub(in crate::fec) fn from_taps(memory: usize, taps: Vec<usize>) -> Self {
        Self { memory, taps, inverted: 0 }
    }

    pub(in crate::fec) fn memory(&self) -> usize {
        self.memory
    }

    pub(in crate::fec) fn outputs(&self) -> usize {
        self.taps.len()
    }

    pub(super) fn taps(&self) -> &[usize] {
        &self.taps
    }

    pub(super) fn is_inverted(&self, output: usize) -> bool {
        self.inverted >> output & 1 == 1
    }

    /// The outputs for a register, output j in bit j, before any is inverted.
    pub(super) fn linear_word(&self, register: usize) -> u64 {
        let parity = |taps: &usize| u64::from((register & taps).count_ones() & 1);
        self.taps.iter().rev().fold(0, |word, taps| word << 1 | parity(taps))
    }

    /// The first eight outputs of each butterfly's branches in a trellis of so many states: from its low state to its even
    /// one, high to even, low to odd, and high to odd.
    pub(in crate::fec) fn butterfly_words<const N: usize>(&self, states: usize) -> [[u8; N]; 4] {
        [0, states, 1, states + 1]
            .map(|branch| std::array::from_fn(|j| self.word(2 * j % states + branch) as u8))
    }

    /// The outputs for a register, as sent.
    pub(in crate::fec) fn word(&self, register: usize) -> u64 {
        self.linear_word(register) ^ self.inverted
    }
}
