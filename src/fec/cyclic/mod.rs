//! Error-trapping decoding of any binary cyclic code up to length 64, with covering polynomials.
//!
//! Sung, "Soft-Decision Decoding of the \[23,12\] Golay Code Using Covering Polynomials".
//!
//! Position j of a word holds the coefficient of x^j, so the parity comes first and the information last. A
//! covering polynomial is a guess at the errors among the information bits. For each guess and each cyclic shift,
//! the syndrome gives the errors among the parity bits, and the cheapest of all those patterns wins.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "cyclic:n=47,g=0x8C76EF".parse()?;
//! let data = Vec::from_iter((0..24).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! llrs.iter_mut().step_by(12).for_each(|llr| *llr = -*llr);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 4));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod covering;
mod posteriors;
mod trapping;
mod words;

use std::sync::Arc;

pub use covering::CoveringSet;
pub(super) use posteriors::WithPosteriors;
pub(super) use trapping::{Scoring, Trapping};
pub(super) use words::{SystematicCode, patterns, powers_modulo};

use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape};
use crate::error::require;
use crate::{Error, Result, SimdLevel};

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
        "" => default_cover(&code)?,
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
        false if settings.text("t").is_empty() => Scoring::Soft,
        false => return Err(Error::Setting("t needs decoder=hard".into())),
    };
    Ok(Arc::new(Trapping::new(code, &cover, scoring, false)))
}

/// Theorem 1's set. It promises nothing above rate 1/2, so there it must be shown to reach what the code corrects.
fn default_cover(code: &SystematicCode) -> Result<CoveringSet> {
    let Shape { info_bits: k, coded_bits: n } = code.shape();
    let cover = CoveringSet::theorem_1(k);
    for weight in 1..=if k > n.div_ceil(2) { code.errors_corrected() } else { 0 } {
        let missed = cover.uncovered(n, k, weight)?;
        require!(
            missed == 0,
            "the default cover misses {missed} patterns of {weight} errors; give cover, or use bch"
        );
    }
    Ok(cover)
}

impl Code for Trapping {
    fn shape(&self) -> Shape {
        self.sent.shape()
    }

    fn most_erasures(&self) -> Option<usize> {
        if let Scoring::Hard(errors) = self.scoring { Some(2 * errors) } else { None }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.sent.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(WithPosteriors::new(self.decoder_at(simd), &self.sent, simd))
    }

    fn gives_posteriors(&self) -> bool {
        self.sent.info_bits() <= posteriors::MOST_INFO_BITS
    }
}
