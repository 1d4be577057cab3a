//! The Golay codes (23,12) and (24,12), with hard, covering-polynomial, Chase and maximum-likelihood decoders.
//!
//! The generator is 0xC75, with words laid out as in [`cyclic`](super::cyclic). A (24,12) code may instead be given
//! by its parity matrix.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "golay:decoder=sd4".parse()?;
//! let data = Vec::from_iter((0..12).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! // Four errors are one more than a hard decoder corrects.
//! llrs.iter_mut().step_by(6).for_each(|llr| *llr *= -0.25);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 4));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod cosets;
mod sextet;

use std::sync::Arc;

use super::cyclic::{CoveringSet, Scoring, SystematicCode, Trapping, WithPosteriors};
use super::family::Settings;
use super::{Batch, Code, Decode, Encode, Family, Key, Report, Shape, Status};
use crate::bits::places;
use crate::error::require;
use crate::{Result, SimdLevel};
use cosets::Cosets;
use sextet::Sextet;

pub(super) const FAMILY: Family = Family {
    name: "golay",
    summary: "Golay code, with soft decoding by covering polynomials",
    keys: &[
        Key::new("n", "23", "23, or 24 for the extended code"),
        Key::new("decoder", "sd4", "sd4, hard, sd3, chase2, chase3 or ml"),
        Key::new("parity", "", "with n=24: each data bit's 12 parity bits in hexadecimal, as 8ed/1db/..."),
    ],
    build,
};

const GENERATOR: u64 = 0xC75;
const INFO_BITS: usize = 12;

/// The magnitude of each place. A word of 23 has 0 at the last.
type Magnitudes = [f32; 24];

#[derive(Clone, Copy)]
enum Method {
    /// Error trapping with this set, which [`Trapping`] does.
    Covering(&'static str),
    Hard,
    /// Every subset of the ⌊d/2⌋ weakest bits.
    Chase2,
    /// The i weakest bits, for i = 0 and every i up to d - 1 of the parity opposite to d's.
    Chase3,
    MaximumLikelihood,
}

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let is_extended = settings.number("n", 23..=24)? == 24;
    let (cyclic, matrix) = (SystematicCode::cyclic(23, GENERATOR)?, settings.text("parity"));
    let methods = [
        ("sd4", Method::Covering("0/7/1+2/1+3/1+4/1+5/1+6/1+7")),
        ("hard", Method::Hard),
        ("sd3", Method::Covering("0/6/7")),
        ("chase2", Method::Chase2),
        ("chase3", Method::Chase3),
        ("ml", Method::MaximumLikelihood),
    ];
    let method = settings.choice("decoder", &methods)?;
    if let Method::Covering(cover) = method {
        require!(
            matrix.is_empty(),
            "sd3 and sd4 need the cyclic code; with parity, choose hard, chase2, chase3 or ml"
        );
        return Ok(Arc::new(Trapping::new(
            cyclic,
            &cover.parse::<CoveringSet>()?,
            Scoring::Soft,
            is_extended,
        )));
    }
    require!(matrix.is_empty() || is_extended, "parity needs n=24");
    let extended = if matrix.is_empty() { cyclic.extended() } else { from_matrix(matrix)? };
    let code = if is_extended { extended.clone() } else { cyclic };
    Ok(Arc::new(Golay {
        cosets: Arc::new(Cosets::new(&code)),
        sextet: Arc::new(Sextet::new(&extended)),
        code,
        method,
    }))
}

/// The code that sends 12 parity bits and then the data, each from the most significant bit.
fn from_matrix(text: &str) -> Result<SystematicCode> {
    let row = |digits: &str| {
        u64::from_str_radix(digits, 16).ok().filter(|row| row >> 12 == 0).map(|row| row.reverse_bits() >> 52)
    };
    let rows = text.split('/').map(row).collect::<Option<Vec<u64>>>().unwrap_or_default();
    require!(rows.len() == INFO_BITS, "parity takes 12 hexadecimal numbers of 12 bits, as 8ed/1db/...");
    let code = SystematicCode::new(24, 12, rows);
    let distance = (1..1 << INFO_BITS).map(|message| code.codeword(message).count_ones()).min().unwrap_or(0);
    require!(distance == 8, "that parity matrix gives a distance of {distance}, and a Golay code has 8");
    Ok(code)
}

#[derive(Clone)]
struct Golay {
    code: SystematicCode,
    method: Method,
    cosets: Arc<Cosets>,
    sextet: Arc<Sextet>,
}

impl Code for Golay {
    fn shape(&self) -> Shape {
        self.code.shape()
    }

    fn most_erasures(&self) -> Option<usize> {
        matches!(self.method, Method::Hard).then_some(self.code.shape().coded_bits - 17)
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.code.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(WithPosteriors::new(self.clone(), &self.code, simd))
    }

    fn gives_posteriors(&self) -> bool {
        true
    }
}

impl Golay {
    /// Hard-decodes the signs with each pattern of flips, and returns the first of the cheapest errors.
    fn chase(&self, signs: u32, magnitudes: &Magnitudes) -> u32 {
        let n = self.code.shape().coded_bits;
        let distance = n - 16;
        // The bits of a magnitude sort as it does.
        let mut order: [u64; 24] =
            std::array::from_fn(|j| u64::from(magnitudes[j].to_bits()) << 8 | j as u64);
        order[..n].select_nth_unstable(distance - 1).0.sort_unstable();
        let (mut best, mut least) = (0, f32::INFINITY);
        let mut try_subset = |subset: u32| {
            let flips = (0..distance - 1).fold(0, |flips, i| flips | (subset >> i & 1) << order[i] as u8);
            let errors = flips ^ self.cosets.leader(signs ^ flips);
            let cost = places(errors.into()).map(|j| magnitudes[j]).sum();
            if cost < least {
                (best, least) = (errors, cost);
            }
        };
        match self.method {
            Method::Chase2 => (0..1 << (distance / 2)).for_each(&mut try_subset),
            _ => (0..distance)
                .filter(|i| *i == 0 || (distance - i) % 2 == 1)
                .for_each(|i| try_subset((1 << i) - 1)),
        }
        best
    }
}

impl Decode for Golay {
    fn decode(&mut self, batch: Batch<'_>) {
        let is_extended = batch.shape.coded_bits == 24;
        batch.for_each_frame(|frame| {
            let mut llrs = [0.0; 24];
            frame.soft.write_llrs(&mut llrs);
            let signs = llrs.iter().enumerate().fold(0, |word, (j, &llr)| word | u32::from(llr < 0.0) << j);
            let leader = self.cosets.leader(signs);
            let errors = match self.method {
                _ if leader == 0 => 0,
                Method::Hard | Method::Covering(_) => leader,
                Method::Chase2 | Method::Chase3 => self.chase(signs, &llrs.map(f32::abs)),
                Method::MaximumLikelihood => {
                    // A word of 23 is one of 24 whose last bit was erased, and costs nothing to flip.
                    let extension = u32::from(!is_extended) * ((signs ^ leader).count_ones() & 1);
                    self.sextet.cheapest(leader | extension << 23, &llrs.map(f32::abs))
                        & ((1 << frame.soft.len()) - 1)
                }
            };
            self.code.write_info((signs ^ errors).into(), frame.bits);
            let can_fail = is_extended && matches!(self.method, Method::Hard);
            Report::new(
                if can_fail { Status::from_check(errors.count_ones() <= 3) } else { Status::Unchecked },
                errors.count_ones(),
                1,
            )
        });
    }
}
