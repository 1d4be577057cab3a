//! Short systematic codes, with a word in the bits of an integer.

use std::ops::Range;

use crate::Result;
use crate::bits::places;
use crate::error::require;
use crate::fec::{Encode, Shape};

/// The most error patterns that are tried to find what a code corrects.
const MOST_PATTERNS: usize = 1 << 21;

/// Every word of `length` bits, up to 64, that has this weight.
pub(in crate::fec) fn patterns(length: usize, weight: usize) -> impl Iterator<Item = u64> {
    // The next larger number with as many bits set.
    let next = |&word: &u128| {
        let carried = word.checked_add(word & word.wrapping_neg()).filter(|_| word != 0)?;
        Some(carried | (word ^ carried) >> (2 + word.trailing_zeros()))
    };
    let first = (weight <= length).then(|| (1u128 << weight) - 1);
    std::iter::successors(first, next).take_while(move |word| word >> length == 0).map(|word| word as u64)
}

/// 1, x, x² and so on, modulo a polynomial that has the coefficient of x^j in bit j.
pub(in crate::fec) fn powers_modulo(generator: u64) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(1u64), move |power| Some((power << 1).min(power << 1 ^ generator)))
}

/// A linear code of up to 64 bits. Bit j of a word is the j-th sent.
#[derive(Clone, Debug)]
pub(in crate::fec) struct SystematicCode {
    length: usize,
    /// Where the information bits lie. The parity has the other places.
    info: Range<usize>,
    /// For each information bit, the codeword that has it alone.
    rows: Vec<u64>,
}

impl SystematicCode {
    /// The code whose information bits start at `first_info`, and each add their entry of `parities`.
    pub(in crate::fec) fn new(
        length: usize,
        first_info: usize,
        parities: impl IntoIterator<Item = u64>,
    ) -> Self {
        let rows: Vec<u64> =
            (first_info..).zip(parities).map(|(place, parity)| parity | 1 << place).collect();
        Self { length, info: first_info..first_info + rows.len(), rows }
    }

    pub(in crate::fec) fn cyclic(length: usize, generator: u64) -> Result<Self> {
        let degree = generator.ilog2() as usize;
        let powers: Vec<u64> = powers_modulo(generator).take(length + 1).collect();
        require!(
            degree < length && powers[length] == 1,
            "g={generator:#X} is no proper divisor of x^{length} + 1"
        );
        Ok(Self::new(length, degree, powers[degree..length].iter().copied()))
    }

    /// The code with one more bit, last, that makes the weight even.
    pub(in crate::fec) fn extended(&self) -> Self {
        let rows = self.rows.iter().map(|row| row | u64::from(row.count_ones() & 1) << self.length).collect();
        Self { length: self.length + 1, info: self.info.clone(), rows }
    }

    pub(in crate::fec) fn shape(&self) -> Shape {
        Shape { info_bits: self.info_bits(), coded_bits: self.length }
    }

    pub(in crate::fec) fn info_bits(&self) -> usize {
        self.rows.len()
    }

    /// The codeword for these information bits.
    #[inline(always)]
    pub(in crate::fec) fn codeword(&self, message: u64) -> u64 {
        self.rows
            .iter()
            .enumerate()
            .fold(0, |word, (i, row)| word ^ (row & (message >> i & 1).wrapping_neg()))
    }

    /// The parity bits in which `word` differs from the codeword of its information bits.
    #[inline(always)]
    pub(in crate::fec) fn syndrome(&self, word: u64) -> u64 {
        word ^ self.codeword(word >> self.info.start)
    }

    #[inline(always)]
    pub(in crate::fec) fn write_info(&self, word: u64, bits: &mut [u8]) {
        for (place, bit) in self.info.clone().zip(bits) {
            *bit = (word >> place) as u8 & 1;
        }
    }

    /// The most errors for which all patterns have different syndromes, as far as that is quick to try.
    pub(super) fn errors_corrected(&self) -> usize {
        let columns: Vec<u64> = (0..self.length).map(|place| self.syndrome(1 << place)).collect();
        let syndrome = |pattern: u64| places(pattern).fold(0, |sum, place| sum ^ columns[place]);
        let mut syndromes = vec![0];
        let is_correctable = |&weight: &usize| {
            syndromes.extend(patterns(self.length, weight).take(MOST_PATTERNS).map(syndrome));
            syndromes.sort_unstable();
            syndromes.len() <= MOST_PATTERNS && syndromes.windows(2).all(|pair| pair[0] != pair[1])
        };
        (1..self.length).take_while(is_correctable).count()
    }
}

impl Encode for SystematicCode {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let word = self
            .rows
            .iter()
            .zip(data)
            .fold(0, |word, (row, &bit)| word ^ (row & u64::from(bit).wrapping_neg()));
        for (place, bit) in coded.iter_mut().enumerate() {
            *bit = (word >> place) as u8 & 1;
        }
    }
}
