//! Turbo product codes with Chase-Pyndiah decoding.
//!
//! Lee and Jung, "Performance Analysis of Turbo Product Code Using Parallel Structure".
//!
//! A frame is a matrix, sent row by row, whose rows and columns are all words of a [`Component`]. The family
//! `tpc` decodes frames; [`Chase`] is its kernel, for any batch of independent words.

mod chase;
mod component;
mod decoder;
mod matrix;
mod rule;

use std::sync::Arc;

pub use chase::{Chase, Fallback};
pub use component::Component;

use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape};
use crate::bits::xor_into;
use crate::{Result, SimdLevel};
use rule::Rule;

pub(super) const FAMILY: Family = Family {
    name: "tpc",
    summary: "Turbo product code of Hamming words, with Chase-Pyndiah decoding",
    keys: &[
        Key::new("n", "64", "the component's length, 7 to 256; a power of two means extended"),
        Key::new("k", "57", "the component's information bits"),
        Key::new("schedule", "serial", "serial"),
        Key::new("iterations", "4", "the most iterations, each over all rows and columns, 1 to 100"),
        Key::new("p", "4", "weak positions that the test patterns flip, 1 to 6"),
        Key::new("rule", "adaptive", "adaptive or fixed"),
        Key::new("stop", "early", "early (once the decision is a codeword) or never"),
    ],
    build,
};

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    settings.choice("schedule", &[("serial", ())])?;
    let component = Component::new(settings.number("n", 7..=256)?, settings.number("k", 1..=255)?)?;
    let p = settings.number("p", 1..=chase::MAX_WEAK)?;
    Ok(Arc::new(Tpc {
        chase: Chase::new(&component, p)?,
        component,
        iterations: settings.number("iterations", 1..=100)?,
        rule: settings.choice("rule", &[("adaptive", Rule::Adaptive), ("fixed", Rule::Fixed)])?,
        stop: settings.choice("stop", &[("early", Stop::Early), ("never", Stop::Never)])?,
    }))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    Early,
    Never,
}

#[derive(Clone)]
struct Tpc {
    component: Component,
    chase: Chase,
    iterations: usize,
    rule: Rule,
    stop: Stop,
}

impl Code for Tpc {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.component.info_bits().pow(2), coded_bits: self.component.length().pow(2) }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(ProductEncoder(self.component.clone()))
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(decoder::ProductDecoder::new(self, simd))
    }

    fn verifies(&self) -> bool {
        true
    }
}

struct ProductEncoder(Component);

impl Encode for ProductEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let component = &self.0;
        let (n, info) = (component.length(), component.info_positions());
        let (parity_rows, rest) = coded.split_at_mut(info.start * n);
        let (info_rows, overall_row) = rest.split_at_mut(info.len() * n);
        parity_rows.fill(0);
        // The columns are encoded all at once, by adding each information row to the parity rows it is part of.
        for (position, (row, data)) in info.clone().zip(info_rows.chunks_mut(n).zip(data.chunks(info.len())))
        {
            component.encode(data, row);
            for (bit, parity_row) in parity_rows.chunks_mut(n).enumerate() {
                if component.syndromes()[position] >> bit & 1 == 1 {
                    xor_into(parity_row, row);
                }
            }
        }
        overall_row.fill(0);
        for row in parity_rows.chunks(n).chain(info_rows.chunks(n)) {
            xor_into(overall_row, row);
        }
    }
}
