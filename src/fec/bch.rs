//! Binary narrow-sense BCH codes, at any shortening, with hard decoding by Berlekamp-Massey and Chien.
//!
//! Position j holds the coefficient of x^j, so the parity comes first, and shortening leaves out the highest powers.
//! With `order=high-first` the word is the other way round, as in DVB-S2.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "bch:n=255,k=215".parse()?;
//! let data = Vec::from_iter((0..215).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! llrs[100..105].iter_mut().for_each(|llr| *llr = -*llr);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 5));
//! # Ok::<(), fecflow::Error>(())
//! ```

use std::sync::Arc;

use super::family::Settings;
use super::field::{Element, Field};
use super::{Batch, Code, Decode, Encode, Family, Key, Report, Shape, Status, errata};
use crate::bits::xor_into;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::error::require;
use crate::{Error, Result};

pub(super) const FAMILY: Family = Family {
    name: "bch",
    summary: "Binary BCH code, with hard decoding",
    keys: &[
        Key::new("n", "63", "the length, 4 to 65535; unless it is 2^m - 1, the code is shortened"),
        Key::new("k", "51", "the information bits, which select the errors corrected"),
        Key::new("m", "", "the field is GF(2^m), 3 to 16; by default the smallest that has such a code"),
        Key::new("order", "low-first", "low-first (parity, then data) or high-first (the reverse)"),
    ],
    build,
};

const MAX_DEGREE: usize = 16;
const MAX_LENGTH: usize = (1 << MAX_DEGREE) - 1;
/// A code that fits a field of this degree gets a larger one only if `m` says so. Nearly any n - k suits some large field,
/// so a mistyped k would otherwise give a poor code in place of an error.
const USUAL_DEGREE: usize = 10;
/// Up to this many errors, the locator's polynomials are kept short.
const FEW_ERRORS: usize = 15;
const MAX_ERRORS: usize = 511;
/// The most entries in the table of powers, which has one for each error and position.
const MAX_POWERS: usize = 1 << 22;

/// Takes the smallest field that has a code with n - k parity bits, and the most errors that those correct.
fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let n = settings.number("n", 4..=MAX_LENGTH)?;
    let k = settings.number("k", 1..=n - 1)?;
    let is_high_first = settings.choice("order", &[("low-first", false), ("high-first", true)])?;
    let least_degree = (n.ilog2() as usize + 1).max(3);
    let usual_most = if least_degree <= USUAL_DEGREE { USUAL_DEGREE } else { MAX_DEGREE };
    let degree_or = |default| settings.number_or("m", least_degree..=MAX_DEGREE, default);
    let mut choices = Vec::new();
    for degree in degree_or(least_degree)?..=degree_or(usual_most)? {
        let field = Field::of_degree(degree)?;
        let parities = field.bch_parities();
        if let Some(errors) = parities.iter().rposition(|&parity| parity == n - k).map(|index| index + 1) {
            let most = MAX_ERRORS.min(MAX_POWERS / n);
            require!(
                errors <= most,
                "({n},{k}) corrects {errors} errors; at that length the limit is {most}"
            );
            let generator =
                field.bch_generator(errors).into_iter().map(|coefficient| coefficient as u8).collect();
            let powers = (0..errors * n).map(|i| field.power((2 * (i / n) + 1) * (i % n))).collect();
            let tables = Tables { n, k, errors, is_high_first, field, generator, powers };
            return Ok(Arc::new(Bch(Arc::new(tables))));
        }
        if choices.is_empty() {
            choices =
                parities.iter().filter_map(|&parity| n.checked_sub(parity).filter(|&k| k > 0)).collect();
            choices.dedup();
        }
    }
    choices.sort_by_key(|choice: &usize| choice.abs_diff(k));
    choices.truncate(4);
    Err(Error::Setting(format!("no BCH code is ({n},{k}); the nearest k are {choices:?}")))
}

struct Tables {
    n: usize,
    k: usize,
    errors: usize,
    is_high_first: bool,
    field: Field,
    generator: Vec<u8>,
    /// α^(ij) for each odd i below twice the errors, and each position j.
    powers: Vec<Element>,
}

impl Tables {
    /// Turns bits from the order in which they are sent to that of rising powers, or back.
    fn reorder(&self, bits: &mut [u8]) {
        if self.is_high_first {
            bits.reverse();
        }
    }
}

#[derive(Clone)]
struct Bch(Arc<Tables>);

impl Code for Bch {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.0.k, coded_bits: self.0.n }
    }

    fn most_erasures(&self) -> Option<usize> {
        Some(2 * self.0.errors)
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        let (word, syndromes) = (vec![0; self.0.n], vec![0; 2 * self.0.errors]);
        Box::new(BchDecoder {
            code: self.0.clone(),
            simd,
            word,
            syndromes,
            wrong: Vec::with_capacity(self.0.errors),
        })
    }
}

impl Encode for Bch {
    /// Long division, in place.
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let parity = self.0.n - self.0.k;
        coded[..parity].fill(0);
        coded[parity..].copy_from_slice(data);
        self.0.reorder(&mut coded[parity..]);
        for low in (0..data.len()).rev() {
            if coded[low + parity] == 1 {
                xor_into(&mut coded[low..], &self.0.generator);
            }
        }
        coded[parity..].copy_from_slice(data);
        self.0.reorder(&mut coded[parity..]);
        self.0.reorder(coded);
    }
}

struct BchDecoder {
    code: Arc<Tables>,
    simd: SimdLevel,
    word: Vec<u8>,
    /// The word's value at α, α² and so on.
    syndromes: Vec<Element>,
    wrong: Vec<usize>,
}

impl BchDecoder {
    #[inline(always)]
    fn find_syndromes(&mut self) {
        for (index, powers) in self.code.powers.chunks(self.code.n).enumerate() {
            let mut sum = 0;
            for (power, &bit) in powers.iter().zip(&self.word) {
                sum ^= power & Element::from(bit).wrapping_neg();
            }
            self.syndromes[2 * index] = sum;
            // In a binary word, the value at a square is the square of the value.
            self.syndromes[2 * index + 1] =
                self.code.field.multiply(self.syndromes[index], self.syndromes[index]);
        }
    }

    /// Fills `wrong`, and returns whether those places explain the syndromes.
    fn locate<const ROOM: usize>(&mut self) -> bool {
        let field = &self.code.field;
        let Some((lambda, degree)) = errata::locator::<ROOM>(field, &self.syndromes) else {
            return false;
        };
        let inverses = (0..self.code.n).map(|place| field.divide(1, self.code.powers[place]));
        let roots = inverses.enumerate().filter(|&(_, x)| field.evaluate(&lambda[..=degree], x) == 0);
        self.wrong.extend(roots.map(|(place, _)| place).take(degree));
        self.wrong.len() == degree
    }
}

impl Decode for BchDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| {
            frame.soft.write_hard_bits(&mut self.word);
            self.code.reorder(&mut self.word);
            vectorised!(self.simd, self.find_syndromes());
            self.wrong.clear();
            let is_corrected = match self.code.errors {
                _ if self.syndromes.iter().all(|&syndrome| syndrome == 0) => true,
                ..=FEW_ERRORS => self.locate::<{ 2 * FEW_ERRORS + 2 }>(),
                _ => self.locate::<{ 2 * MAX_ERRORS + 2 }>(),
            };
            self.wrong.retain(|_| is_corrected);
            self.wrong.iter().for_each(|&place| self.word[place] ^= 1);
            frame.bits.copy_from_slice(&self.word[self.code.n - self.code.k..]);
            self.code.reorder(frame.bits);
            Report::new(Status::from_check(is_corrected), self.wrong.len() as u32, 1)
        });
    }
}
