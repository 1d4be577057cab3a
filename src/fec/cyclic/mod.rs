//! Error-trapping decoding of any binary cyclic code up to length 64, with covering polynomials.
//!
//! Sung, "Soft-Decision Decoding of the \[23,12\] Golay Code Using Covering Polynomials".
//!
//! Position j of a word holds the coefficient of x^j, so the parity comes first and the information last. A
//! covering polynomial is a guess at the errors among the information bits. For each guess and each cyclic shift,
//! the syndrome gives the errors among the parity bits, and the cheapest of all those patterns wins.

mod covering;
mod trapping;
mod words;

use std::sync::Arc;

pub use covering::CoveringSet;
pub(super) use trapping::{Scoring, Trapping};
pub(super) use words::{SystematicCode, patterns};

use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape};
use crate::error::require;
use crate::{Result, SimdLevel};

pub(super) const FAMILY: Family = Family {
    name: "cyclic",
    summary: "Any binary cyclic code, decoded by error trapping with covering polynomials",
    keys: &[
        Key::new("n", "31", "the length, 3 to 64"),
        Key::new("g", "0x8FAF", "the generator, with the coefficient of x^j in bit j"),
        Key::new("decoder", "soft", "soft or hard"),
        Key::new("cover", "", "covering polynomials by their exponents, as 0/7/1+2; Theorem 1's by default"),
        Key::new("t", "", "the most errors that hard accepts; by default what the code corrects"),
    ],
    build,
};

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let n = settings.number("n", 3..=64)?;
    let code = SystematicCode::cyclic(n, settings.number("g", 3..=usize::MAX)? as u64)?;
    let cover = match settings.text("cover") {
        "" => CoveringSet::theorem_1(code.info_bits()),
        text => text.parse()?,
    };
    require!(
        cover.fits(code.info_bits()),
        "the exponents of cover run from 1 to k, which is {}",
        code.info_bits()
    );
    let scoring = match settings.choice("decoder", &[("soft", false), ("hard", true)])? {
        true if settings.text("t").is_empty() => Scoring::Hard(code.errors_corrected()),
        true => Scoring::Hard(settings.number("t", 0..=n)?),
        false => Scoring::Soft,
    };
    Ok(Arc::new(Trapping::new(code, &cover, scoring, false)))
}

impl Code for Trapping {
    fn shape(&self) -> Shape {
        self.sent.shape()
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.sent.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(self.decoder_at(simd))
    }
}
