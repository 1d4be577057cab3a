//! The component code: a single parity check, or a BCH code that corrects one or two errors, plain or extended, at
//! any shortening.

use std::ops::Range;
use std::sync::Arc;

use crate::error::require;
use crate::fec::cyclic::powers_modulo;
use crate::fec::field::Field;
use crate::{Error, Result};

pub(super) const MIN_LENGTH: usize = 2;
pub(super) const MAX_LENGTH: usize = 256;
pub(super) const MAX_ERRORS: usize = 2;

/// The order of a word's bits. An extension bit is last in both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BitOrder {
    /// From the lowest power of x up.
    ParityFirst,
    /// From the highest power down, so the data comes first.
    Standard,
}

/// A binary BCH code. Position j holds the coefficient of x^j, so the parity comes first, and shortening leaves
/// out the highest powers. An extended code ends with one more bit, which makes the weight even.
///
/// A single parity check is the extended code that corrects no errors: its data, and then that one bit.
#[derive(Clone, Debug)]
pub struct Component {
    info_bits: usize,
    errors: usize,
    extended: bool,
    order: BitOrder,
    /// The position's power of x modulo the generator, for each position but the extension.
    syndromes: Arc<[u16]>,
}

impl Component {
    /// The code of length `n`, from 2 to 256, with `k` information bits.
    ///
    /// Over GF(2^m), n - k is m for one error or 2m for two, and one more for an extended code. The smallest
    /// field that fits is taken, so (64,57) is the extended Hamming code and (63,51) corrects two errors.
    /// With k = n - 1 it is a single parity check.
    ///
    /// # Errors
    /// If there is no such code. The message lists the values of k for that length.
    pub fn new(n: usize, k: usize) -> Result<Self> {
        require!(
            (MIN_LENGTH..=MAX_LENGTH).contains(&n),
            "a component has {MIN_LENGTH} to {MAX_LENGTH} bits, not {n}"
        );
        if k == n - 1 {
            return Ok(Self::parity(n));
        }
        let kinds = (3..=8).flat_map(|m| [(m, 1, false), (m, 1, true), (m, 2, false), (m, 2, true)]);
        let info_bits = |(m, errors, extended): (usize, usize, bool)| {
            let cyclic = n.checked_sub(extended.into()).filter(|&cyclic| (6..1 << m).contains(&cyclic))?;
            cyclic.checked_sub(m * errors).filter(|&bits| bits > 0)
        };
        let Some((m, errors, extended)) = kinds.clone().find(|&kind| info_bits(kind) == Some(k)) else {
            let mut choices: Vec<usize> = kinds.filter_map(info_bits).collect();
            choices.sort_unstable_by(|a, b| b.cmp(a));
            choices.dedup();
            let bch = if choices.is_empty() { String::new() } else { format!("one of {choices:?}, or ") };
            return Err(Error::Setting(format!(
                "no component is ({n},{k}); for that length, k is {bch}{} for a parity check",
                n - 1
            )));
        };

        let coefficients = Field::of_degree(m)?.bch_generator(errors);
        let generator = coefficients.iter().rev().fold(0, |bits, &bit| bits << 1 | u64::from(bit));
        let syndromes =
            powers_modulo(generator).take(n - usize::from(extended)).map(|power| power as u16).collect();
        Ok(Self { info_bits: k, errors, extended, order: BitOrder::ParityFirst, syndromes })
    }

    /// The single parity check on words of `length` bits.
    pub(super) fn parity(length: usize) -> Self {
        let syndromes = vec![0; length - 1].into();
        Self { info_bits: length - 1, errors: 0, extended: true, order: BitOrder::ParityFirst, syndromes }
    }

    /// The same code with its bits in this order.
    pub(super) fn in_order(self, order: BitOrder) -> Self {
        if order == self.order {
            return self;
        }
        Self { order, syndromes: self.syndromes.iter().rev().copied().collect(), ..self }
    }

    /// The same code without its highest power, unless that is its only information bit.
    pub(super) fn shortened(&self) -> Option<Self> {
        let kept = match self.order {
            BitOrder::ParityFirst => &self.syndromes[..self.syndromes.len() - 1],
            BitOrder::Standard => &self.syndromes[1..],
        };
        (self.info_bits > 1).then(|| Self { info_bits: self.info_bits - 1, syndromes: kept.into(), ..*self })
    }

    /// Bits in a word.
    pub fn length(&self) -> usize {
        self.syndromes.len() + usize::from(self.extended)
    }

    /// Information bits in a word.
    pub fn info_bits(&self) -> usize {
        self.info_bits
    }

    /// The errors that it corrects: 1 or 2, or 0 for a single parity check.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// Where a word holds its information bits.
    pub fn info_positions(&self) -> Range<usize> {
        match self.order {
            BitOrder::ParityFirst => self.syndromes.len() - self.info_bits..self.syndromes.len(),
            BitOrder::Standard => 0..self.info_bits,
        }
    }

    /// Where a word holds the remainder by the generator. The syndrome of each such position is a single bit.
    pub(super) fn parity_positions(&self) -> Range<usize> {
        match self.order {
            BitOrder::ParityFirst => 0..self.syndromes.len() - self.info_bits,
            BitOrder::Standard => self.info_bits..self.syndromes.len(),
        }
    }

    /// Whether it is a single parity check.
    pub(super) fn is_parity(&self) -> bool {
        self.errors == 0
    }

    /// The designed distance.
    pub(super) fn distance(&self) -> usize {
        2 * self.errors + 1 + usize::from(self.extended)
    }

    pub(super) fn is_extended(&self) -> bool {
        self.extended
    }

    pub(super) fn syndromes(&self) -> &[u16] {
        &self.syndromes
    }

    /// For each syndrome, the positions that correct it. `spare` stands for no position, and a syndrome that
    /// cannot be corrected has `hopeless`.
    pub(super) fn corrections(&self, spare: u16, hopeless: u16) -> Arc<[[u16; MAX_ERRORS]]> {
        let mut table = vec![[hopeless, spare]; 1 << self.parity_positions().len()];
        for (first, &syndrome) in (0..).zip(self.syndromes.iter()) {
            table[usize::from(syndrome)] = [first, spare];
            for (second, &other) in (0..first).zip(self.syndromes.iter()).filter(|_| self.errors == 2) {
                table[usize::from(syndrome ^ other)] = [first, second];
            }
        }
        table[0] = [spare; MAX_ERRORS];
        table.into()
    }

    /// Writes the word for some unpacked information bits.
    ///
    /// # Errors
    /// If a slice has the wrong length, or a bit is neither 0 nor 1.
    pub fn encode(&self, data: &[u8], word: &mut [u8]) -> Result<()> {
        let (n, k) = (self.length(), self.info_positions().len());
        if (word.len(), data.len()) != (n, k) {
            return Err(Error::Input(format!(
                "a word has {k} bits in {n}, not {} in {}",
                data.len(),
                word.len()
            )));
        }
        crate::bits::check_unpacked(data)?;
        word[self.info_positions()].copy_from_slice(data);
        self.complete_word(word);
        Ok(())
    }

    /// Writes the other bits of a word whose information bits are in place.
    #[inline]
    pub(super) fn complete_word(&self, word: &mut [u8]) {
        let (info, parity) = (self.info_positions(), self.parity_positions());
        let terms = word[info.clone()].iter().zip(&self.syndromes[info]);
        let (remainder, data_parity) = terms.fold((0, 0), |(sum, odd), (&bit, syndrome)| {
            (sum ^ (syndrome & u16::from(bit).wrapping_neg()), odd ^ u16::from(bit))
        });
        let mut odd = data_parity as u8;
        for (bit, syndrome) in word[parity.clone()].iter_mut().zip(&self.syndromes[parity]) {
            *bit = u8::from(remainder & syndrome != 0);
            odd ^= *bit;
        }
        if self.extended {
            word[self.syndromes.len()] = odd;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_message_gives_the_textbook_generator() {
        // In octal, as Lin and Costello list them. An extended word has its last bit set too.
        for (n, k, generator) in [
            (31, 26, 0o45),
            (63, 57, 0o103),
            (64, 57, 0o103),
            (40, 33, 0o103),
            (15, 7, 0o721),
            (32, 21, 0o3551),
            (63, 51, 0o12471),
            (128, 113, 0o41567),
            (255, 239, 0o267543),
        ] {
            let (component, mut data, mut word) = (Component::new(n, k).unwrap(), vec![0; k], vec![0; n]);
            data[0] = 1;
            component.encode(&data, &mut word).unwrap();
            assert!(component.encode(&data[1..], &mut word).is_err());
            assert_eq!(word.pop_if(|_| component.extended).unwrap_or(1), 1);
            assert_eq!(
                word.iter().rev().fold(0, |bits, &bit| bits << 1 | u32::from(bit)),
                generator,
                "({n},{k})"
            );
        }
    }
}
