//! Low-density parity-check codes from any matrix, with second stages against the error floor.
//!
//! Yu, Kang and Joo, "A Modified Sum-Product Algorithm for Error Floor Reduction in LDPC Codes".

mod construct;
mod decoder;
mod echelon;
mod encoder;
mod formats;
mod history;
mod kernels;
mod matrix;
mod schedule;
mod second_stage;

use std::sync::Arc;

pub use construct::{Construction, Design};
pub use matrix::ParityMatrix;

use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape};
use crate::{Result, SimdLevel};
use encoder::{Layout, SystematicEncoder};
use kernels::{MinSum, SumProduct};
use schedule::Limits;
use second_stage::SecondStage;

pub(super) const FAMILY: Family = Family {
    name: "ldpc",
    summary: "Low-density parity-check code",
    keys: &[
        Key::new(
            "matrix",
            "peg-512",
            "peg-512, peg-1024, ccsds-128, wimax-576, wifi-648, or an alist or .qc file",
        ),
        Key::new("decoder", "layered", "layered, spa, layered-spa, two-stage, scmg, pinning or osd"),
        Key::new("iterations", "", "the most iterations; 50 for the layered decoders, else 150"),
        Key::new("stop", "early", "early (once the decision is a codeword) or never"),
    ],
    build,
};

#[derive(Clone, Copy)]
enum Method {
    LayeredMinSum,
    LayeredSumProduct,
    Flooding(Option<SecondStage>),
}

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let after = |stage| Method::Flooding(Some(stage));
    let methods = [
        ("layered", Method::LayeredMinSum),
        ("spa", Method::Flooding(None)),
        ("layered-spa", Method::LayeredSumProduct),
        ("two-stage", after(SecondStage::Flip)),
        ("scmg", after(SecondStage::Scmg)),
        ("pinning", after(SecondStage::Pinning)),
        ("osd", after(SecondStage::OrderedStatistics)),
    ];
    let method = settings.choice("decoder", &methods)?;
    let limits = Limits {
        iterations: settings.number_or(
            "iterations",
            1..=10_000,
            if matches!(method, Method::Flooding(_)) { 150 } else { 50 },
        )? as u32,
        stops_early: settings.choice("stop", &[("early", true), ("never", false)])?,
    };
    let matrix = Arc::new(ParityMatrix::load(settings.text("matrix"))?);
    if matches!(method, Method::Flooding(Some(SecondStage::OrderedStatistics))) {
        echelon::check_size(&matrix)?;
    }
    Ok(Arc::new(Ldpc { layout: Arc::new(Layout::new(&matrix)?), matrix, method, limits }))
}

#[derive(Clone)]
struct Ldpc {
    matrix: Arc<ParityMatrix>,
    layout: Arc<Layout>,
    method: Method,
    limits: Limits,
}

/// It does not [verify](Code::verifies): at the error floor, many failures are other codewords.
impl Code for Ldpc {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.layout.data.len(), coded_bits: self.matrix.sent().len() }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(SystematicEncoder::new(self.matrix.clone(), self.layout.clone()))
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        match self.method {
            Method::LayeredMinSum => decoder::new(self, MinSum::new(&self.matrix, simd), None),
            Method::LayeredSumProduct => decoder::new(self, SumProduct::new(&self.matrix, true, simd), None),
            Method::Flooding(stage) => decoder::new(self, SumProduct::new(&self.matrix, false, simd), stage),
        }
    }
}
