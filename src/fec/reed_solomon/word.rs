//! Encoding and correcting one codeword.
//!
//! The generator's roots are β^(f + j) for j below the number of parity bytes, with β = α^step. The byte that
//! is d places from the end of the word is the coefficient of x^d, and has the locator X = β^d.
//!
//! The parity, the syndromes and a polynomial's values at all places are each a sum of a constant matrix's rows.

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::basis::{Basis, ByteMap};
use super::key_equation::{Polynomial, Solution, solve};
use super::vectors::{LANES, Matrix, Products};
use crate::bits::places;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::error::require;
use crate::fec::field::{Element, Field};
use crate::{Error, Result};

const FULL_LENGTH: usize = 255;
const CCSDS_FIELD: usize = 0x187;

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

    /// The logarithm of the locator of a place in a full word.
    fn locator_log(self, place: usize) -> usize {
        self.step * (FULL_LENGTH - 1 - place) % FULL_LENGTH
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
    products: Products,
    /// For each data place of a full word, the parity of a 1 there.
    parities: Matrix,
    /// For each place of a full word, the syndromes of a 1 there.
    syndromes: Matrix,
    /// For each i, X^-i at every place of a full word.
    inverse_powers: Matrix,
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

        // x^d modulo the generator, from d = parity up.
        let times_x = |remainder: &Vec<Element>| {
            let lower = |i: usize| if i == 0 { 0 } else { remainder[i - 1] };
            Some(
                (0..parity).map(|i| lower(i) ^ field.multiply(remainder[parity - 1], generator[i])).collect(),
            )
        };
        let data = FULL_LENGTH - parity;
        let remainders: Vec<Vec<Element>> =
            std::iter::successors(Some(generator[..parity].to_vec()), times_x).take(data).collect();
        Ok(Self {
            parity,
            roots,
            map,
            products: Products::new(&field),
            parities: Matrix::new(data, parity, |place, i| remainders[data - 1 - place][parity - 1 - i]),
            syndromes: Matrix::new(FULL_LENGTH, parity, |place, j| {
                field.power(roots.locator_log(place) * (roots.first + j))
            }),
            inverse_powers: Matrix::new(parity + 1, FULL_LENGTH, |i, place| {
                field.power((FULL_LENGTH - roots.locator_log(place)) * i)
            }),
            field,
        })
    }

    /// The number of parity bytes.
    pub fn parity(&self) -> usize {
        self.parity
    }

    /// Overwrites the end of `word` with the parity of the rest.
    pub fn encode(&self, word: &mut [u8]) -> Result<()> {
        self.check_length(word)?;
        self.write_parity(SimdLevel::current(), word);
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
        Ok(self.repair(SimdLevel::current(), word, erasures))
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

    pub(super) fn write_parity(&self, simd: SimdLevel, word: &mut [u8]) {
        let (first, (data, parity)) = (FULL_LENGTH - word.len(), word.split_at_mut(word.len() - self.parity));
        let sum = vectorised!(simd, simd => self.combine(simd, &self.parities, first, data));
        parity.iter_mut().zip(sum).for_each(|(byte, element)| *byte = self.map.to_byte[usize::from(element)]);
    }

    pub(super) fn repair(&self, simd: SimdLevel, word: &mut [u8], erasures: &[usize]) -> Option<usize> {
        if erasures.len() > self.parity {
            return None;
        }
        // A shortened word is the end of a full one.
        let first = FULL_LENGTH - word.len();
        let syndromes = vectorised!(simd, simd => self.combine(simd, &self.syndromes, first, word));
        if syndromes == [0; 256] {
            return Some(0);
        }
        let mut locators = [0; FULL_LENGTH];
        for (locator, place) in locators.iter_mut().zip(erasures) {
            *locator = self.field.power(self.roots.locator_log(first + place)) as u8;
        }
        let (field, products, locators) = (&self.field, &self.products, &locators[..erasures.len()]);
        let solution = if self.parity <= LANES {
            vectorised!(simd, simd => solve::<_, 1>(simd, field, products, &syndromes, self.parity, locators))
        } else {
            vectorised!(simd, simd => solve::<_, 8>(simd, field, products, &syndromes, self.parity, locators))
        }?;
        vectorised!(simd, simd => self.mend(simd, &solution, word))
    }

    /// The sum of a matrix's rows from `first` on, each times the element of a byte.
    #[inline(always)]
    fn combine<S: Simd>(&self, simd: S, matrix: &Matrix, first: usize, bytes: &[u8]) -> Polynomial {
        let (mut elements, mut sum) = ([0; FULL_LENGTH], [0; 256]);
        matrix.combine(simd, &self.products, first, self.map.elements(bytes, &mut elements), &mut sum);
        sum
    }

    /// Chien's search for the roots of Λ, and Forney's formula for the errors there.
    #[inline(always)]
    fn mend<S: Simd>(&self, simd: S, solution: &Solution, word: &mut [u8]) -> Option<usize> {
        let (Solution { lambda, omega, degree }, first) = (solution, FULL_LENGTH - word.len());
        let mut values = [0; 256];
        self.inverse_powers.combine(simd, &self.products, 1, &lambda[..*degree], &mut values);
        let mut roots = [0; 4];
        for (roots, values) in roots.iter_mut().zip(values.as_chunks().0) {
            *roots = u8x64::load_array_ref(simd, values).simd_eq(1).to_bitmask();
        }
        // A root outside a shortened word leaves too few inside it.
        let roots = || (0..4).flat_map(|i| places(roots[i]).map(move |place| 64 * i + place));
        if roots().filter(|&place| place >= first).count() != *degree {
            return None;
        }

        // The error at X is X^-f Ω(1/X) over the odd terms of Λ(1/X).
        let odd_terms: Polynomial = std::array::from_fn(|i| if i % 2 == 0 { lambda[i] } else { 0 });
        let (mut above, mut below) = ([0; 256], [0; 256]);
        self.inverse_powers.combine(simd, &self.products, 0, &omega[..*degree], &mut above);
        self.inverse_powers.combine(simd, &self.products, 1, &odd_terms[..*degree], &mut below);
        let (field, mut changed) = (&self.field, 0);
        for place in roots() {
            let factor =
                field.power(self.roots.locator_log(place) * (FULL_LENGTH - self.roots.first) % FULL_LENGTH);
            let error = field.multiply(factor, field.divide(above[place].into(), below[place].into()));
            word[place - first] ^= self.map.to_byte[usize::from(error)];
            changed += usize::from(error != 0);
        }
        Some(changed)
    }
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
                        let mut encoded = word.clone();
                        code.encode(&mut encoded).unwrap();
                        assert_eq!(encoded, word);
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
