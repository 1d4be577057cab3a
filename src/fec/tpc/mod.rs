//! Turbo product codes with Chase-Pyndiah decoding.
//!
//! Lee and Jung, "Performance Analysis of Turbo Product Code Using Parallel Structure".
//!
//! A frame is a matrix, sent row by row, whose rows and columns are all words of a [`Component`]. It may also be a
//! stack of such matrices with words across them, have parity along its diagonals, be shortened, and be interleaved.
//! The family `tpc` decodes frames; [`Chase`] is its kernel, for any batch of independent words.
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

mod block;
mod byte_serial;
mod channel;
mod chase;
mod component;
mod decision;
mod encoder;
mod erasures;
mod layout;
mod line_exchange;
mod matrix;
mod matrix_exchange;
mod multi_axis;
mod posteriors;
mod rule;
mod serial;
mod settings;
mod slab;

use std::sync::Arc;

pub use chase::{Chase, Fallback};
pub use component::Component;
pub(super) use settings::FAMILY;

use super::{Code, Decode, Encode, Shape};
use crate::{Result, SimdLevel};
use block::Block;
use chase::ByteWeights;
use layout::Layout;
use rule::{Rule, Weights};

/// A frame that has failed is decoded again with this many iterations, and with the most test patterns.
const RETRY_ITERATIONS: usize = 20;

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

/// Which words a pass over a block of two axes decodes. It also indexes pairs.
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
    block: Block,
    layout: Arc<Layout>,
    /// The kernel for each of the block's axes.
    chases: Vec<Chase>,
    schedule: Schedule,
    iterations: usize,
    rule: Rule,
    stop: Stop,
    threads: usize,
}

/// The kernel for each axis, with `p` weak positions.
fn kernels(block: &Block, p: usize) -> Result<Vec<Chase>> {
    block.axes().map(|(_, component)| Chase::new(component, p)).collect()
}

impl Tpc {
    fn component(&self, direction: Direction) -> &Component {
        if direction == Direction::Rows { &self.block.row } else { &self.block.column }
    }

    /// The weights for a pass in `direction` over a block of two axes, after `passes` others.
    fn weights(&self, direction: Direction, passes: usize) -> Weights {
        self.rule.pair_weights(self.component(direction), self.component(direction.other()), passes)
    }

    /// The same for the decoder in bytes, whose passes weigh their own W for the other direction.
    fn byte_weights(&self, direction: Direction) -> ByteWeights {
        self.weights(direction, 0).in_bytes(self.weights(direction.other(), 0))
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
        self.layout.shape
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(encoder::ProductEncoder::new(self.block.clone(), self.layout.clone()))
    }

    fn gives_posteriors(&self) -> bool {
        true
    }

    fn frames_at_once(&self) -> usize {
        if self.schedule == Schedule::Line { 4 * chase::LANES } else { 1 }
    }

    fn decoder_revision(&self) -> u32 {
        u32::from(self.is_decoded_in_bytes())
    }

    fn retrier(&self, simd: SimdLevel) -> Option<Box<dyn Decode>> {
        let strongest = Self {
            chases: kernels(&self.block, chase::MAX_WEAK).ok()?,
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
            _ if self.is_decoded_in_bytes() => byte_serial::decoder(self.at(simd)),
            Schedule::Serial if self.block.has_two_axes() => {
                Box::new(serial::SerialDecoder::new(self.at(simd)))
            }
            Schedule::Serial => Box::new(multi_axis::MultiAxisDecoder::new(self.at(simd))),
            Schedule::Line => Box::new(line_exchange::LineDecoder::new(self.at(simd))),
            Schedule::Matrix => Box::new(matrix_exchange::MatrixDecoder::new(self.at(simd))),
        }
    }
}
