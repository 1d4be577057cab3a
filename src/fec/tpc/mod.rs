//! Turbo product codes with Chase-Pyndiah decoding.
//!
//! Lee and Jung, "Performance Analysis of Turbo Product Code Using Parallel Structure".
//!
//! A frame is a matrix, sent row by row, whose rows and columns are all words of a [`Component`]. The family
//! `tpc` decodes frames; [`Chase`] is its kernel, for any batch of independent words.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "tpc:n=32,k=26".parse()?;
//! let data = Vec::from_iter((0..26 * 26).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! // One error in each row.
//! llrs.iter_mut().step_by(33).for_each(|llr| *llr = -*llr);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 32));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod chase;
mod component;
mod decision;
mod encoder;
mod line_exchange;
mod matrix;
mod matrix_exchange;
mod rule;
mod serial;

use std::sync::Arc;

pub use chase::{Chase, Fallback};
pub use component::Component;

use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape};
use crate::error::require;
use crate::{Result, SimdLevel};
use component::MAX_LENGTH;
use rule::Rule;

pub(super) const FAMILY: Family = Family {
    name: "tpc",
    summary: "Turbo product code of BCH words, with Chase-Pyndiah decoding",
    keys: &[
        Key::new("n", "64", "the length of a row, 7 to 256"),
        Key::new("k", "57", "its information bits, which also select 1 or 2 errors, and extension"),
        Key::new("column-n", "", "the length of a column; n by default"),
        Key::new("column-k", "", "its information bits; k by default"),
        Key::new("schedule", "serial", "serial, or in parallel with line or matrix exchange"),
        Key::new("iterations", "4", "the most iterations, each over all rows and columns, 1 to 100"),
        Key::new("p", "4", "weak positions that the test patterns flip, 1 to 6"),
        Key::new("rule", "adaptive", "adaptive, fixed or ramped"),
        Key::new("stop", "early", "early (once the decision is a codeword) or never"),
        Key::new("threads", "1", "2 runs a frame's rows and columns at the same time, with schedule=matrix"),
    ],
    build,
};

/// A frame that has failed is decoded again with this many iterations, and with the most test patterns.
const RETRY_ITERATIONS: usize = 20;

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let (lengths, dimensions) = (|| 7..=MAX_LENGTH, || 1..=MAX_LENGTH);
    let (n, k) = (settings.number("n", lengths())?, settings.number("k", dimensions())?);
    let row = Component::new(n, k)?;
    let column = Component::new(
        settings.number_or("column-n", lengths(), n)?,
        settings.number_or("column-k", dimensions(), k)?,
    )?;
    let p = settings.number("p", 1..=chase::MAX_WEAK)?;
    let schedules = [("serial", Schedule::Serial), ("line", Schedule::Line), ("matrix", Schedule::Matrix)];
    let code = Tpc {
        chases: [Chase::new(&row, p)?, Chase::new(&column, p)?],
        row,
        column,
        schedule: settings.choice("schedule", &schedules)?,
        iterations: settings.number("iterations", 1..=100)?,
        rule: settings.choice(
            "rule",
            &[("adaptive", Rule::Adaptive), ("fixed", Rule::Fixed), ("ramped", Rule::Ramped)],
        )?,
        stop: settings.choice("stop", &[("early", Stop::Early), ("never", Stop::Never)])?,
        threads: settings.number("threads", 1..=2)?,
    };
    require!(code.threads == 1 || code.schedule == Schedule::Matrix, "threads=2 needs schedule=matrix");
    Ok(Arc::new(code))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Schedule {
    Serial,
    Line,
    Matrix,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stop {
    Early,
    Never,
}

/// Which words a pass decodes. It also indexes pairs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Rows,
    Columns,
}

impl Direction {
    fn other(self) -> Self {
        if self == Self::Rows { Self::Columns } else { Self::Rows }
    }
}

#[derive(Clone)]
struct Tpc {
    row: Component,
    column: Component,
    /// The kernels for rows and for columns.
    chases: [Chase; 2],
    schedule: Schedule,
    iterations: usize,
    rule: Rule,
    stop: Stop,
    threads: usize,
}

impl Tpc {
    fn component(&self, direction: Direction) -> &Component {
        if direction == Direction::Rows { &self.row } else { &self.column }
    }

    /// A copy for one decoder.
    fn at(&self, simd: SimdLevel) -> Self {
        let mut code = self.clone();
        code.chases.iter_mut().for_each(|chase| chase.simd = simd);
        code
    }

    fn simd(&self) -> SimdLevel {
        self.chases[0].simd
    }

    /// Whether to look at the decision after step `done` of `steps`.
    fn checks_after(&self, done: usize, steps: usize) -> bool {
        self.stop == Stop::Early || done == steps
    }
}

/// It does not [verify](Code::verifies): where errors are rare, many of them are other codewords.
impl Code for Tpc {
    fn shape(&self) -> Shape {
        Shape {
            info_bits: self.row.info_bits() * self.column.info_bits(),
            coded_bits: self.row.length() * self.column.length(),
        }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(encoder::ProductEncoder { row: self.row.clone(), column: self.column.clone() })
    }

    fn frames_at_once(&self) -> usize {
        if self.schedule == Schedule::Line { 4 * chase::LANES } else { 1 }
    }

    fn retrier(&self, simd: SimdLevel) -> Option<Box<dyn Decode>> {
        let strongest = Self {
            chases: [
                Chase::new(&self.row, chase::MAX_WEAK).ok()?,
                Chase::new(&self.column, chase::MAX_WEAK).ok()?,
            ],
            schedule: Schedule::Serial,
            iterations: self.iterations.max(RETRY_ITERATIONS),
            rule: Rule::Adaptive,
            stop: Stop::Early,
            threads: 1,
            ..self.clone()
        };
        Some(strongest.decoder(simd))
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        match self.schedule {
            Schedule::Serial => Box::new(serial::SerialDecoder::new(self.at(simd))),
            Schedule::Line => Box::new(line_exchange::LineDecoder::new(self.at(simd))),
            Schedule::Matrix => Box::new(matrix_exchange::MatrixDecoder::new(self.at(simd))),
        }
    }
}
