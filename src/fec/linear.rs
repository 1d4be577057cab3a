//! Any short systematic linear code, given by its parity masks, with maximum-likelihood decoding by exhaustion.
//!
//! A word is its data and then one parity bit for each mask: the XOR of the data bits that the mask selects. The cost of
//! a word is the sum of the LLRs where it has a 1. That splits into the cost of its data and the cost of its parity, and
//! each has a table that is filled by doubling. So a word takes one addition, whatever its length.
//!
//! ```
//! // The (7,4) Hamming code mends the last data bit.
//! let codec: fecflow::fec::Codec = "linear:k=4,parity=d/b/7".parse()?;
//! assert_eq!(codec.encoder().encode(&[1, 0, 0, 0])?, [1, 0, 0, 0, 1, 1, 0]);
//! assert_eq!(codec.decoder().decode(&vec![-2.0, 2.0, 2.0, -1.0, -2.0, -2.0, 2.0])?.bits, [1, 0, 0, 0]);
//! # Ok::<(), fecflow::Error>(())
//! ```

use std::sync::Arc;

use super::family::Settings;
use super::{Batch, Code, Decode, Encode, Family, Frame, Key, Report, Shape, Status};
use crate::bits::{value_of, write_value};
use crate::dsp::math::exp;
use crate::error::require;
use crate::{Error, Result, SimdLevel};

pub(super) const FAMILY: Family = Family {
    name: "linear",
    summary: "Any short linear code by its parity masks, with maximum-likelihood decoding",
    keys: &[
        Key::new("k", "8", "data bits in a word, 1 to 16"),
        Key::new("parity", "ec/d3/ba/75", "1 to 16 masks in hexadecimal; the first data bit is the highest"),
    ],
    build,
};

/// The most bits of data, and of parity. A table has two to the power of this many entries.
const MAX_BITS: usize = 16;
/// LLRs are clipped here, so that no sum of them overflows or hides the weak ones.
const MAX_LLR: f32 = 1e4;
/// A word that costs this much more than the best adds nothing to a posterior, which is therefore at most about this.
const MAX_EXCESS: f32 = 60.0;

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let data_bits = settings.number("k", 1..=MAX_BITS)?;
    let parse = |text: &str| {
        let mask = u32::from_str_radix(text.trim(), 16).ok().filter(|mask| mask >> data_bits == 0);
        mask.ok_or_else(|| {
            Error::Setting(format!("'{text}' is not a mask of {data_bits} bits in hexadecimal"))
        })
    };
    let masks = settings.text("parity").split('/').map(parse).collect::<Result<Vec<u32>>>()?;
    require!(masks.len() <= MAX_BITS, "parity may have at most {MAX_BITS} masks");
    let parity_of =
        |data: u32| masks.iter().fold(0, |parity, mask| parity << 1 | (data & mask).count_ones() as u16 & 1);
    let parities = (0..1 << data_bits).map(parity_of).collect();
    Ok(Arc::new(LinearCode { data_bits, parity_bits: masks.len(), parities }))
}

#[derive(Clone)]
struct LinearCode {
    data_bits: usize,
    parity_bits: usize,
    /// The parity bits for each value of the data, both with their first bit highest.
    parities: Arc<[u16]>,
}

impl Code for LinearCode {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.data_bits, coded_bits: self.data_bits + self.parity_bits }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(ExhaustiveDecoder {
            code: self.clone(),
            simd,
            costs: vec![0.0; 1 << self.data_bits],
            parity_costs: vec![0.0; 1 << self.parity_bits],
        })
    }

    fn gives_posteriors(&self) -> bool {
        true
    }
}

impl Encode for LinearCode {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let (systematic, parity) = coded.split_at_mut(self.data_bits);
        systematic.copy_from_slice(data);
        write_value(self.parities[value_of(data)].into(), parity);
    }
}

struct ExhaustiveDecoder {
    code: LinearCode,
    simd: SimdLevel,
    /// The cost of each word, by its data.
    costs: Vec<f32>,
    parity_costs: Vec<f32>,
}

/// Writes the cost of every pattern of the bits that have these LLRs.
fn tabulate(llrs: &[f32], costs: &mut [f32]) {
    costs[0] = 0.0;
    for (place, llr) in llrs.iter().rev().enumerate() {
        let (without, with) = costs[..2 << place].split_at_mut(1 << place);
        with.iter_mut().zip(without).for_each(|(with, without)| *with = *without + llr);
    }
}

impl ExhaustiveDecoder {
    fn decode_word(&mut self, frame: Frame<'_>) -> Report {
        let Shape { info_bits, coded_bits } = self.code.shape();
        let llrs = &mut [0.0; 2 * MAX_BITS][..coded_bits];
        frame.soft.write_llrs(llrs);
        llrs.iter_mut().for_each(|llr| *llr = llr.clamp(-MAX_LLR, MAX_LLR));
        tabulate(&llrs[..info_bits], &mut self.costs);
        tabulate(&llrs[info_bits..], &mut self.parity_costs);

        let (mut best, mut least_cost) = (0, f32::INFINITY);
        for (data, (cost, &parity)) in self.costs.iter_mut().zip(&*self.code.parities).enumerate() {
            *cost += self.parity_costs[usize::from(parity)];
            if *cost < least_cost {
                (best, least_cost) = (data, *cost);
            }
        }
        write_value(best, frame.bits);
        if !frame.posteriors.is_empty() {
            self.write_posteriors(least_cost, frame.posteriors);
        }

        let word = &mut [0; 2 * MAX_BITS][..coded_bits];
        self.code.encode(frame.bits, word);
        Report::new(Status::Unchecked, frame.soft.overruled(self.simd, word), 1)
    }

    /// Sums the likelihoods over the highest bit, then folds that bit away, and so on.
    fn write_posteriors(&mut self, least_cost: f32, posteriors: &mut [f32]) {
        self.costs.iter_mut().for_each(|cost| *cost = exp(-(*cost - least_cost).min(MAX_EXCESS)));
        let mut likelihoods = &mut self.costs[..];
        for posterior in posteriors {
            let (with_0, with_1) = likelihoods.split_at_mut(likelihoods.len() / 2);
            *posterior = (with_0.iter().sum::<f32>() / with_1.iter().sum::<f32>()).ln();
            with_0.iter_mut().zip(with_1).for_each(|(sum, other)| *sum += *other);
            likelihoods = with_0;
        }
    }
}

impl Decode for ExhaustiveDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_word(frame));
    }
}
