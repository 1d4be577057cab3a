//! The component code: a cyclic Hamming code, plain or extended.

use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::error::require;
use crate::fec::field::Field;

/// Primitive polynomials of degree 3 to 8.
const GENERATORS: [usize; 6] = [0xB, 0x13, 0x25, 0x43, 0x89, 0x11D];

/// A Hamming code. Position j holds the coefficient of x^j, so the parity comes first. An extended code ends
/// with one more bit, which makes the weight even.
#[derive(Clone, Debug)]
pub struct Component {
    info_bits: usize,
    extended: bool,
    /// x^j modulo the generator, for each position but the extension.
    syndromes: Arc<[u16]>,
}

impl Component {
    /// The code of length `n` with `k` information bits: (7,4), (15,11) and so on to (255,247), or one of those
    /// extended to a power of two.
    pub fn new(n: usize, k: usize) -> Result<Self> {
        let extended = n.is_power_of_two();
        let cyclic = n - usize::from(extended);
        require!(
            (7..=255).contains(&cyclic) && (cyclic + 1).is_power_of_two(),
            "n must be 7, 15, 31, 63, 127 or 255, or one more for an extended code, not {n}"
        );
        let degree = (cyclic + 1).ilog2() as usize;
        require!(k == cyclic - degree, "n={n} needs k={}, not {k}", cyclic - degree);
        let field = Field::new(GENERATORS[degree - 3])?;
        Ok(Self { info_bits: k, extended, syndromes: (0..cyclic).map(|j| field.power(j)).collect() })
    }

    /// Bits in a word.
    pub fn length(&self) -> usize {
        self.syndromes.len() + usize::from(self.extended)
    }

    /// Information bits in a word.
    pub fn info_bits(&self) -> usize {
        self.info_bits
    }

    /// Where a word holds its information bits.
    pub fn info_positions(&self) -> Range<usize> {
        self.syndromes.len() - self.info_bits..self.syndromes.len()
    }

    pub(super) fn is_extended(&self) -> bool {
        self.extended
    }

    pub(super) fn syndromes(&self) -> &[u16] {
        &self.syndromes
    }

    /// Writes the word for some unpacked information bits.
    ///
    /// # Panics
    /// If either slice has the wrong length.
    pub fn encode(&self, data: &[u8], word: &mut [u8]) {
        assert_eq!(word.len(), self.length());
        let info = self.info_positions();
        word[info.clone()].copy_from_slice(data);
        let terms = data.iter().zip(&self.syndromes[info.clone()]);
        let parity = terms.fold(0, |sum, (&bit, syndrome)| sum ^ (syndrome & u16::from(bit).wrapping_neg()));
        for (position, bit) in word[..info.start].iter_mut().enumerate() {
            *bit = (parity >> position & 1) as u8;
        }
        if self.extended {
            word[info.end] = word[..info.end].iter().fold(0, |sum, bit| sum ^ bit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_message_gives_the_generator() {
        for (n, k, ones) in [(31, 26, vec![0, 2, 5]), (63, 57, vec![0, 1, 6]), (64, 57, vec![0, 1, 6, 63])] {
            let (mut data, mut word) = (vec![0; k], vec![0; n]);
            data[0] = 1;
            Component::new(n, k).unwrap().encode(&data, &mut word);
            assert_eq!((0..n).filter(|&j| word[j] == 1).collect::<Vec<_>>(), ones);
        }
    }
}
