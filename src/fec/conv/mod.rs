//! Feed-forward convolutional codes of rate 1/n, punctured or not, with soft Viterbi decoding and BCJR posteriors.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "conv:k=300,puncture=101/110".parse()?;
//! let data = Vec::from_iter((0..300).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! // At rate 3/4, one value in every 40 is wrong.
//! llrs.iter_mut().step_by(40).for_each(|llr| *llr = -*llr);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 11));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod acs;
mod ambiguity;
mod bcjr;
mod encoder;
mod generators;
mod lanes;
mod puncture;
mod stream;
mod survivors;
mod viterbi;

use std::sync::Arc;

pub(super) use acs::{costs_of_words, tabulate};
pub(super) use encoder::ConvEncoder;
pub(super) use generators::Generators;
pub(super) use puncture::Puncture;
pub(super) use viterbi::Viterbi;

use ambiguity::SilentPaths;
use bcjr::{Bcjr, StreamBcjr};

use super::family::Settings;
use super::{
    Batch, Code, Decode, Encode, Family, Key, MAX_CODED_BITS, Shape, StreamCode, StreamDecode, StreamEncode,
    StreamSoftDecode,
};
use crate::error::require;
use crate::{Result, SimdLevel};

pub(super) const FAMILY: Family = Family {
    name: "conv",
    summary: "Convolutional code with soft Viterbi decoding",
    keys: &[
        Key::new("constraint", "7", "constraint length, 2 to 9"),
        Key::new("polys", "171/133", "1 to 64 generators in octal; a minus sign inverts that output"),
        Key::new("k", "2048", "information bits in a frame"),
        Key::new("mode", "terminated", "terminated, tail-biting, truncated or streaming"),
        Key::new("puncture", "", "one row of 0 and 1 for each output, as 101/110; none by default"),
    ],
    build,
};

const MAX_INFO_BITS: usize = 1 << 20;
/// Tail-biting frames of fewer bits are decoded exactly.
const SHORT_FRAME: usize = 128;
/// A wrap has this many steps for each bit of memory, over 1 - R, since survivors take longer to merge at a high rate R. With
/// fewer, frames are lost that an exact search gets.
const WRAP_FACTOR: f64 = 7.0;
const MOST_WRAP_STEPS: f64 = 512.0;

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    // Textbooks write K for the constraint length, but keys have no letter case.
    if settings.has_spelling("K") {
        let value = settings.text("k");
        tracing::warn!(
            "conv: K={value} is read as k={value}, the data bits in a frame; for a constraint length, \
             write constraint={value}"
        );
    }
    let generators = Generators::parse(settings.number("constraint", 2..=9)?, settings.text("polys"))?;
    let puncture = Puncture::parse(generators.outputs(), settings.text("puncture"))?;
    let modes = [
        ("terminated", Mode::Terminated),
        ("tail-biting", Mode::TailBiting),
        ("truncated", Mode::Truncated),
        ("streaming", Mode::Streaming),
    ];
    let (mode, info_bits) = (settings.choice("mode", &modes)?, settings.number("k", 1..=MAX_INFO_BITS)?);
    Ok(Arc::new(ConvCode::new(generators, puncture, mode, info_bits)?))
}

/// How a frame starts and ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// From state 0, and back to it with a tail of zeros.
    Terminated,
    /// From the state in which the frame will end.
    TailBiting,
    /// From state 0, with no tail.
    Truncated,
    /// Without frames. Where frames are needed, as in a simulation, they are terminated at no cost in rate.
    Streaming,
}

#[derive(Clone, Debug)]
pub(super) struct ConvCode {
    pub(super) generators: Generators,
    pub(super) puncture: Puncture,
    mode: Mode,
    info_bits: usize,
    /// The steps by which the search of a tail-biting frame starts early, and ends late. With none, its search is exact.
    wrap_steps: usize,
}

impl ConvCode {
    pub(super) fn new(
        generators: Generators,
        puncture: Puncture,
        mode: Mode,
        info_bits: usize,
    ) -> Result<Self> {
        let memory = generators.memory();
        require!(mode != Mode::TailBiting || info_bits >= memory, "a tail-biting frame needs k >= {memory}");
        let code = Self { generators, puncture, mode, info_bits, wrap_steps: 0 };
        require!(
            code.steps(info_bits) * code.generators.outputs() <= MAX_CODED_BITS,
            "a frame may have at most {MAX_CODED_BITS} bits before puncturing"
        );
        require!(
            !code.is_ambiguous(info_bits),
            "two messages of {info_bits} bits give the same coded bits; change k, polys, puncture or mode"
        );
        Ok(Self { wrap_steps: code.needed_wrap(), ..code })
    }

    /// Trellis steps in a frame.
    fn steps(&self, info_bits: usize) -> usize {
        match self.mode {
            Mode::Terminated | Mode::Streaming => info_bits + self.generators.memory(),
            Mode::TailBiting | Mode::Truncated => info_bits,
        }
    }

    /// The steps that the search of a frame runs, with the wrap on each side.
    fn wrapped_steps(&self, info_bits: usize) -> usize {
        self.steps(info_bits) + 2 * self.wrap_steps
    }

    fn is_searched_exactly(&self) -> bool {
        self.mode == Mode::TailBiting && self.wrap_steps == 0
    }

    /// The steps of its wrap. There are none if survivors might not merge within them even with no noise, as in a
    /// catastrophic code.
    fn needed_wrap(&self) -> usize {
        let k = self.info_bits;
        if self.mode != Mode::TailBiting || k < SHORT_FRAME {
            return 0;
        }
        let redundancy = 1.0 - self.puncture.period() as f64 / self.period().coded_bits as f64;
        let steps = (WRAP_FACTOR * self.generators.memory() as f64 / redundancy.max(f64::EPSILON))
            .min(MOST_WRAP_STEPS) as usize;
        let silent = SilentPaths::new(&self.generators, &self.puncture);
        let is_outlasted = |first: usize| silent.outlast((first..first + steps).map(|step| step % k));
        if is_outlasted(0) || is_outlasted(steps.next_multiple_of(k) - steps) { 0 } else { steps }
    }

    /// Whether a message other than all zeros sends what all zeros does.
    fn is_ambiguous(&self, info_bits: usize) -> bool {
        let tail = self.steps(info_bits) - info_bits;
        SilentPaths::new(&self.generators, &self.puncture).exist(
            info_bits,
            tail,
            self.mode == Mode::TailBiting,
        )
    }
}

impl Code for ConvCode {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.info_bits, coded_bits: self.puncture.sent_in(self.steps(self.info_bits)) }
    }

    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode> {
        Box::new(ConvEncoder::new(self, simd))
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        Box::new(FrameDecoder { code: self.clone(), simd, viterbi: Viterbi::new(self, simd), bcjr: None })
    }

    fn gives_posteriors(&self) -> bool {
        true
    }

    fn shortened(&self, info_bits: usize) -> Option<usize> {
        // A terminated frame is a longer one that ends in zeros, so it is no more ambiguous than that.
        let usable = match self.mode {
            Mode::Terminated | Mode::Streaming => true,
            Mode::Truncated => !self.is_ambiguous(info_bits),
            Mode::TailBiting => false,
        };
        usable.then(|| self.puncture.sent_in(self.steps(info_bits)))
    }

    fn frames_at_once(&self) -> usize {
        Viterbi::frames_at_once(self)
    }

    fn decoder_revision(&self) -> u32 {
        u32::from(self.mode == Mode::TailBiting && self.info_bits >= SHORT_FRAME)
    }

    fn rate(&self) -> f64 {
        let shape = if self.mode == Mode::Streaming { self.period() } else { self.shape() };
        shape.info_bits as f64 / shape.coded_bits as f64
    }

    fn stream(&self) -> Option<&dyn StreamCode> {
        (self.mode == Mode::Streaming).then_some(self)
    }
}

/// Viterbi decides the bits, and BCJR is made when posteriors are first asked for.
struct FrameDecoder {
    code: ConvCode,
    simd: SimdLevel,
    viterbi: Viterbi,
    bcjr: Option<Bcjr>,
}

impl Decode for FrameDecoder {
    fn decode(&mut self, mut batch: Batch<'_>) {
        batch.for_each_posteriors(|soft, posteriors| {
            self.bcjr.get_or_insert_with(|| Bcjr::new(&self.code, self.simd)).decode_frame(soft, posteriors);
        });
        self.viterbi.decode_frames(batch.shape, batch.soft, batch.bits, batch.reports);
    }

    fn fails_erased_frames(&self) -> bool {
        true
    }
}

impl StreamCode for ConvCode {
    fn encoder(&self, simd: SimdLevel) -> Box<dyn StreamEncode> {
        Box::new(ConvEncoder::new(self, simd))
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn StreamDecode> {
        Box::new(stream::StreamViterbi::new(self, simd))
    }

    fn soft_decoder(&self, simd: SimdLevel) -> Option<Box<dyn StreamSoftDecode>> {
        Some(Box::new(StreamBcjr::new(self, simd)))
    }

    fn period(&self) -> Shape {
        let steps = self.puncture.period();
        Shape { info_bits: steps, coded_bits: self.puncture.sent_in(steps) }
    }

    fn is_transparent(&self) -> bool {
        self.generators.taps().iter().all(|taps| taps.count_ones() % 2 == 1)
    }
}
