//! Encoding and correcting one codeword.
//!
//! The generator's roots are β^(f + j) for j below the number of parity bytes, with β = α^step. The byte that
//! is d places from the end of the word is the coefficient of x^d, and has the locator X = β^d.

use super::basis::{Basis, ByteMap};
use crate::error::require;
use crate::fec::errata;
use crate::fec::field::{Element, Field};
use crate::{Error, Result};

const FULL_LENGTH: usize = 255;
const CCSDS_FIELD: usize = 0x187;

/// Room for any polynomial of a code over bytes, constant coefficient first.
type Polynomial = [Element; 256];

/// The field and the generator's roots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Roots {
    /// The field's primitive polynomial, of degree 8.
    pub field: usize,
    /// The first root is α^(`step` × `first`).
    pub first: usize,
    /// Each root is α^`step` times the one before.
    pub step: usize,
}

impl Roots {
    /// The CCSDS choice for this many parity bytes. For 32, the first root is number 112.
    pub fn ccsds(parity: usize) -> Self {
        Self { field: CCSDS_FIELD, first: 128usize.saturating_sub(parity / 2), step: 11 }
    }
}

/// A Reed-Solomon code with a fixed number of parity bytes. A word is its data, then the parity; any word of
/// fewer than 255 bytes is a shortened one.
///
/// ```
/// use fecflow::fec::reed_solomon::{Basis, ReedSolomon, Roots};
///
/// let code = ReedSolomon::new(32, Basis::Dual, Roots::ccsds(32))?;
/// let mut word = [&b"telemetry"[..], &[0; 32]].concat();
/// code.encode(&mut word)?;
/// word[..3].fill(b'?');
/// assert_eq!(code.correct(&mut word, &[0])?, Some(3));
/// assert!(word.starts_with(b"telemetry"));
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ReedSolomon {
    parity: usize,
    roots: Roots,
    field: Field,
    map: ByteMap,
    /// For each byte, its product with the generator below the leading term: the bytes as sent, highest power
    /// first, in `register_words` little-endian words.
    feedback: Vec<u64>,
    register_words: usize,
}

impl ReedSolomon {
    /// A code with 1 to 254 parity bytes.
    pub fn new(parity: usize, basis: Basis, roots: Roots) -> Result<Self> {
        require!((1..FULL_LENGTH).contains(&parity), "a word takes 1 to 254 parity bytes, not {parity}");
        require!(roots.field >> 8 == 1, "the field polynomial {:#x} is not of degree 8", roots.field);
        require!(roots.first < FULL_LENGTH && roots.step < FULL_LENGTH, "root numbers go up to 254");
        require!(
            [3, 5, 17].iter().all(|&p| !roots.step.is_multiple_of(p)),
            "the root step shares a factor with 255"
        );
        require!(
            basis == Basis::Conventional || roots.field == CCSDS_FIELD,
            "the dual basis needs field=0x187"
        );
        let field = Field::new(roots.field)?;
        let map = ByteMap::new(basis, &field);
        let generator =
            field.polynomial_with_roots((0..parity).map(|j| field.power(roots.step * (roots.first + j))));

        let register_words = if parity <= 32 { 4 } else { 32 };
        let mut feedback = vec![0; 256 * register_words];
        for (row, &element) in feedback.chunks_mut(register_words).zip(&map.to_element) {
            for (i, &coefficient) in generator[..parity].iter().rev().enumerate() {
                let byte = map.to_byte[usize::from(field.multiply(coefficient, element.into()))];
                row[i / 8] |= u64::from(byte) << (i % 8 * 8);
            }
        }
        Ok(Self { parity, roots, field, map, feedback, register_words })
    }

    /// The number of parity bytes.
    pub fn parity(&self) -> usize {
        self.parity
    }

    /// Overwrites the end of `word` with the parity of the rest.
    pub fn encode(&self, word: &mut [u8]) -> Result<()> {
        self.check_length(word)?;
        self.write_parity(word);
        Ok(())
    }

    /// Corrects `word`, given the places of the bytes known to be erased. It succeeds whenever twice the errors
    /// plus the erasures are at most the parity bytes.
    ///
    /// Returns how many bytes it changed, or `None` if the word is beyond repair and was left as it was. Each
    /// erasure weakens the check: of 32 parity bytes, 16 erased let 1e-5 of random words pass, and 24 let 3e-2.
    pub fn correct(&self, word: &mut [u8], erasures: &[usize]) -> Result<Option<usize>> {
        self.check_length(word)?;
        let mut seen = [false; FULL_LENGTH];
        for &place in erasures {
            if place >= word.len() || std::mem::replace(&mut seen[place], true) {
                return Err(Error::Input(format!("erasure {place} is repeated or lies outside the word")));
            }
        }
        Ok(self.repair(word, erasures))
    }

    fn check_length(&self, word: &[u8]) -> Result<()> {
        if (self.parity + 1..=FULL_LENGTH).contains(&word.len()) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "a word has {} to {FULL_LENGTH} bytes, not {}",
            self.parity + 1,
            word.len()
        )))
    }

    pub(super) fn write_parity(&self, word: &mut [u8]) {
        let (data, parity) = word.split_at_mut(word.len() - self.parity);
        match self.register_words {
            4 => divide::<4>(&self.feedback, data, parity),
            _ => divide::<32>(&self.feedback, data, parity),
        }
    }

    pub(super) fn repair(&self, word: &mut [u8], erasures: &[usize]) -> Option<usize> {
        let (field, length) = (&self.field, word.len());
        if erasures.len() > self.parity {
            return None;
        }
        let Some(syndromes) = self.syndromes(word) else { return Some(0) };
        let syndromes = &syndromes[..self.parity];
        let locator_log = |place: usize| self.roots.step * (length - 1 - place) % FULL_LENGTH;
        let erasures = erasures.iter().map(|&place| field.power(locator_log(place)));
        let (lambda, degree) = errata::locator::<256>(field, syndromes, erasures)?;

        // Chien's search: Λ(1/X) at every place, a coefficient at a time so that the places do not wait on each
        // other. A root outside a shortened word leaves too few inside it.
        let (mut inverses, mut values) = ([0; FULL_LENGTH], [0; FULL_LENGTH]);
        for (place, inverse) in inverses[..length].iter_mut().enumerate() {
            *inverse = field.power(FULL_LENGTH - locator_log(place));
        }
        for &coefficient in lambda[..=degree].iter().rev() {
            for (value, &inverse) in values.iter_mut().zip(&inverses[..length]) {
                *value = field.multiply(*value, inverse) ^ coefficient;
            }
        }
        let places = || (0..length).filter(|&place| values[place] == 0);
        if places().count() != degree {
            return None;
        }

        // Forney's formula: the error at X is X^(1 - f) Ω(1/X) / Λ'(1/X), with Ω = SΛ mod x^degree.
        let (mut omega, mut derivative): (Polynomial, Polynomial) = ([0; 256], [0; 256]);
        for i in 0..degree {
            omega[i] = (0..=i).fold(0, |sum, j| sum ^ field.multiply(lambda[j], syndromes[i - j]));
            derivative[i] = if i % 2 == 0 { lambda[i + 1] } else { 0 };
        }
        let mut changed = 0;
        for place in places() {
            let at = |polynomial: &Polynomial| field.evaluate(&polynomial[..degree], inverses[place]);
            let factor = field.power(locator_log(place) * (FULL_LENGTH + 1 - self.roots.first));
            let error = field.multiply(factor, field.divide(at(&omega), at(&derivative)));
            word[place] ^= self.map.to_byte[usize::from(error)];
            changed += usize::from(error != 0);
        }
        Some(changed)
    }

    /// The word's value at each root, or `None` for a codeword. They are taken from the remainder of a division
    /// by the generator, which is much shorter than the word and all that a clean one needs.
    fn syndromes(&self, word: &[u8]) -> Option<Polynomial> {
        let mut encoded = [0; FULL_LENGTH];
        let encoded = &mut encoded[..word.len()];
        encoded.copy_from_slice(word);
        self.write_parity(encoded);
        if encoded == word {
            return None;
        }
        let (mut roots, mut syndromes): (Polynomial, Polynomial) = ([0; 256], [0; 256]);
        for (j, root) in roots[..self.parity].iter_mut().enumerate() {
            *root = self.field.power(self.roots.step * (self.roots.first + j));
        }
        for (ours, theirs) in encoded.iter().zip(word).skip(word.len() - self.parity) {
            let coefficient = Element::from(self.map.to_element[usize::from(ours ^ theirs)]);
            for (syndrome, &root) in syndromes.iter_mut().zip(&roots[..self.parity]) {
                *syndrome = self.field.multiply(*syndrome, root) ^ coefficient;
            }
        }
        Some(syndromes)
    }
}

/// The shift register that divides by the generator. Both bases are linear, so it runs on the bytes as sent.
fn divide<const WORDS: usize>(feedback: &[u64], data: &[u8], remainder: &mut [u8]) {
    let feedback = &feedback.as_chunks::<WORDS>().0[..256];
    let mut register = [0u64; WORDS];
    for &byte in data {
        let row = &feedback[usize::from(byte ^ register[0] as u8)];
        for i in 0..WORDS {
            register[i] = (register[i] >> 8 | register.get(i + 1).map_or(0, |next| next << 56)) ^ row[i];
        }
    }
    remainder.copy_from_slice(&register.map(u64::to_le_bytes).as_flattened()[..remainder.len()]);
}

#[cfg(test)]
mod tests {
    use rand::seq::index::sample;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn encodes_the_qr_code_example() {
        // "HELLO WORLD" as a version 1-M symbol, whose code has another field and other roots.
        let code =
            ReedSolomon::new(10, Basis::Conventional, Roots { field: 0x11D, first: 0, step: 1 }).unwrap();
        let mut word = [32, 91, 11, 120, 209, 114, 220, 77, 67, 64, 236, 17, 236, 17, 236, 17].to_vec();
        word.resize(26, 0);
        code.encode(&mut word).unwrap();
        assert_eq!(word[16..], [196, 35, 39, 119, 235, 215, 231, 226, 93, 23]);
    }

    #[test]
    fn corrects_every_mix_of_errors_and_erasures_up_to_the_limit() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (length, parity) in [(255, 32), (146, 32), (33, 32), (255, 16), (20, 5), (9, 1), (255, 70)] {
            for basis in [Basis::Conventional, Basis::Dual] {
                let code = ReedSolomon::new(parity, basis, Roots::ccsds(parity)).unwrap();
                for erased in 0..=parity {
                    for errors in 0..=(parity - erased) / 2 {
                        let mut sent: Vec<u8> = (0..length).map(|_| rng.random()).collect();
                        code.encode(&mut sent).unwrap();
                        let places = sample(&mut rng, length, erased + errors).into_vec();
                        let mut word = sent.clone();
                        for (i, &place) in places.iter().enumerate() {
                            word[place] ^= rng.random_range(u8::from(i >= erased)..=255);
                        }
                        let wrong = word.iter().zip(&sent).filter(|(a, b)| a != b).count();
                        assert_eq!(code.correct(&mut word, &places[..erased]).unwrap(), Some(wrong));
                        assert_eq!(word, sent);
                    }
                }
            }
        }
    }

    #[test]
    fn a_word_beyond_repair_is_refused_or_becomes_a_codeword() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(2);
        for (length, parity, erased, expected) in
            [(255, 32, 0, 0..1), (255, 4, 0, 2300..2600), (60, 7, 3, 80..170)]
        {
            let code = ReedSolomon::new(parity, Basis::Dual, Roots::ccsds(parity)).unwrap();
            let mut accepted = 0;
            for _ in 0..5000 {
                let received: Vec<u8> = (0..length).map(|_| rng.random()).collect();
                let mut word = received.clone();
                match code.correct(&mut word, &[5, 1, 9][..erased]).unwrap() {
                    None => assert_eq!(word, received),
                    Some(_) => {
                        assert!(code.syndromes(&word).is_none());
                        accepted += 1;
                    }
                }
            }
            // The decoding spheres fill C(n - e, t) 255^t / 256^(parity - e) of the space: 0, 0.49 and 0.024.
            assert!(expected.contains(&accepted), "{accepted} of ({length}, {parity})");
        }
    }

    #[test]
    fn bad_lengths_and_erasures_are_errors() {
        let code = ReedSolomon::new(32, Basis::Dual, Roots::ccsds(32)).unwrap();
        assert!(code.encode(&mut [0; 32]).is_err() && code.encode(&mut [0; 256]).is_err());
        assert!(code.correct(&mut [0; 40], &[40]).is_err() && code.correct(&mut [0; 40], &[3, 3]).is_err());
    }
}
