//! Low-density parity-check codes from any matrix, with second stages against the error floor.
//!
//! Yu, Kang and Joo, "A Modified Sum-Product Algorithm for Error Floor Reduction in LDPC Codes".
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "ldpc:matrix=peg-512,decoder=two-stage".parse()?;
//! let data = Vec::from_iter((0..384).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! llrs.iter_mut().step_by(64).for_each(|llr| *llr *= -0.5);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 8));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod block_solver;
mod built_in;
mod circulants;
mod construct;
mod decoder;
mod echelon;
mod encoder;
mod formats;
mod girth;
mod graph;
mod history;
mod kernel;
mod matrix;
mod osd;
mod posteriors;
mod schedule;
mod second_stage;
mod trace;

use std::sync::Arc;

pub use construct::{Construction, Design};
pub use matrix::ParityMatrix;
pub use trace::{Step, Trace, Tracer};

use super::family::Settings;
use super::{Code, Codec, Decode, Encode, Family, Key, Shape};
use crate::{Result, SimdLevel};
use decoder::LdpcDecoder;
use encoder::{Layout, SystematicEncoder};
use graph::Graph;
use kernel::{Arithmetic, CheckRule};
use schedule::Limits;
use second_stage::Remedy;

const LAYERED_ITERATIONS: u32 = 50;
const FLOODING_ITERATIONS: u32 = 150;
/// A bound on the chance that random values lead a long standard code to a codeword. The one with the fewest checks has 256,
/// and its decoder mends under 30 of 1280 bits, so the true chance is below 1e-16.
const FALSE_PASS_RATE: f64 = 1e-12;

pub(super) const FAMILY: Family = Family {
    name: "ldpc",
    summary: "Low-density parity-check code",
    keys: &[
        Key::new(
            "matrix",
            "peg-512",
            "peg-512, peg-1024, ccsds-128, ccsds-512, wimax-576, wimax-576-ieee, wifi-648, c2, ar4ja-1024-1/2 and its kin, \
             dvb-s2-normal-1/2 and its kin, or an alist or .qc file",
        ),
        Key::new("decoder", "layered", "layered, spa, layered-spa, two-stage, scmg, pinning or osd"),
        Key::new("iterations", "", "the most iterations; 50 for the layered decoders, else 150"),
        Key::new("stop", "early", "early (once the decision is a codeword) or never"),
    ],
    build: |settings| build(settings, || ParityMatrix::load(settings.text("matrix"))),
};

impl ParityMatrix {
    /// The code of this matrix, called `name`. `keys` are those of the family `ldpc` other than `matrix`, as in
    /// `decoder=spa,iterations=20`.
    ///
    /// ```
    /// let codec = fecflow::fec::ldpc::Design::new(240, 0.5).build()?.into_codec("mine", "decoder=spa")?;
    /// assert_eq!(codec.shape().coded_bits, 240);
    /// # Ok::<(), fecflow::Error>(())
    /// ```
    pub fn into_codec(self, name: &str, keys: &str) -> Result<Codec> {
        Codec::from_shared(name, build(&Settings::parse(&FAMILY.keys[1..], keys)?, || Ok(self))?)
    }
}

fn build(settings: &Settings, matrix: impl FnOnce() -> Result<ParityMatrix>) -> Result<Arc<dyn Code>> {
    let flooding = |remedy| (Arithmetic::FloodingSumProduct, remedy);
    let decoders = [
        ("layered", (Arithmetic::LayeredMinSum(CheckRule::Joined), None)),
        ("spa", flooding(None)),
        ("layered-spa", (Arithmetic::LayeredSumProduct, None)),
        ("two-stage", flooding(Some(Remedy::Flip))),
        ("scmg", flooding(Some(Remedy::Scmg))),
        ("pinning", flooding(Some(Remedy::Pinning))),
        ("osd", flooding(Some(Remedy::OrderedStatistics))),
    ];
    let (arithmetic, remedy) = settings.choice("decoder", &decoders)?;
    let usual =
        if arithmetic == Arithmetic::FloodingSumProduct { FLOODING_ITERATIONS } else { LAYERED_ITERATIONS };
    let limits = Limits {
        iterations: settings.number_or("iterations", 1..=10_000, usual as usize)? as u32,
        stops_early: settings.choice("stop", &[("early", true), ("never", false)])?,
    };
    Ok(Arc::new(Ldpc::new(matrix()?, arithmetic, remedy, limits)?))
}

#[derive(Clone)]
struct Ldpc {
    matrix: Arc<ParityMatrix>,
    graph: Arc<Graph>,
    layout: Arc<Layout>,
    arithmetic: Arithmetic,
    remedy: Option<Remedy>,
    limits: Limits,
}

impl Ldpc {
    fn new(
        matrix: ParityMatrix,
        mut arithmetic: Arithmetic,
        remedy: Option<Remedy>,
        limits: Limits,
    ) -> Result<Self> {
        if remedy == Some(Remedy::OrderedStatistics) {
            echelon::check_size(&matrix)?;
        }
        let (layout, graph) = (Arc::new(Layout::new(&matrix)?), Arc::new(Graph::new(&matrix)));
        if let Arithmetic::LayeredMinSum(rule) = &mut arithmetic {
            *rule = CheckRule::for_code(matrix.columns(), layout.data.len(), layout.sent.len());
        }
        Ok(Self { matrix: Arc::new(matrix), graph, layout, arithmetic, remedy, limits })
    }
}

impl Code for Ldpc {
    fn shape(&self) -> Shape {
        Shape {
            info_bits: self.layout.data.len(),
            coded_bits: self.layout.sent.len() + self.matrix.usage.fill,
        }
    }

    /// Only the long standard codes do. At the error floor of a short one, many failures are other codewords.
    fn verifies(&self) -> bool {
        self.matrix.usage.verifies && self.remedy != Some(Remedy::OrderedStatistics)
    }

    fn false_pass_rate(&self) -> f64 {
        if self.verifies() { FALSE_PASS_RATE } else { 1.0 }
    }

    /// Checkpoints with no revision are from offset min-sum, on any code.
    fn decoder_revision(&self) -> u32 {
        u32::from(self.arithmetic == Arithmetic::LayeredMinSum(CheckRule::Joined))
    }

    fn needs_true_llrs(&self) -> bool {
        true
    }

    fn gives_posteriors(&self) -> bool {
        true
    }

    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode> {
        Box::new(SystematicEncoder::new(self, simd))
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(LdpcDecoder::new(self, simd))
    }

    /// A call ends with idle lanes, while its last failure runs to the limit. Many frames make up for that.
    fn frames_at_once(&self) -> usize {
        ((1 << 20) / self.matrix.columns()).clamp(64, 1024)
    }
}
