//! The turbo codes of CCSDS 131.0-B, "TM Synchronization and Channel Coding".
//!
//! Two recursive encoders of 16 states take the data, the second in a permuted order. Their decoders take turns, and each
//! tells the other what its own parity adds to every bit, the *extrinsic* value.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "turbo:k=1784,rate=1/3".parse()?;
//! let data = Vec::from_iter((0..1784).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 2.0 * symbol(bit)));
//! llrs.iter_mut().step_by(10).for_each(|llr| *llr *= -0.5);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 537));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod exact;
mod fast;
mod layout;
mod max_log;
mod trellis;

use std::sync::Arc;

use super::family::Settings;
use super::{Batch, Code, Decode, Encode, Family, Frame, Key, Report, Shape, Status};
use crate::{Result, SimdLevel};
use exact::ExactDecoder;
use fast::{FastDecoder, Segments};
use layout::{Layout, RATES};

pub(super) const FAMILY: Family = Family {
    name: "turbo",
    summary: "CCSDS turbo code",
    keys: &[
        Key::new("k", "1784", "the information bits: 1784, 3568, 7136 or 8920"),
        Key::new("rate", "1/3", "1/2, 1/3, 1/4 or 1/6"),
        Key::new("decoder", "max-log-map", "max-log-map (fast, for LLRs of any scale) or log-map (exact)"),
        Key::new("iterations", "10", "the most iterations, each through both decoders"),
        Key::new("stop", "early", "early (once every bit is sure) or never"),
    ],
    build,
};

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let k = settings.choice("k", &[("1784", 1784), ("3568", 3568), ("7136", 7136), ("8920", 8920)])?;
    let layout = Arc::new(Layout::new(k, settings.choice("rate", &RATES)?));
    let is_exact = settings.choice("decoder", &[("max-log-map", false), ("log-map", true)])?;
    let limits = Limits {
        iterations: settings.number("iterations", 1..=1000)? as u32,
        stops_early: settings.choice("stop", &[("early", true), ("never", false)])?,
    };
    let segments = (!is_exact).then(|| Arc::new(Segments::new(&layout)));
    Ok(Arc::new(Turbo { layout, segments, limits }))
}

#[derive(Clone, Copy)]
struct Limits {
    iterations: u32,
    stops_early: bool,
}

/// A frame that fails is tried again by the exact decoder, for at least this many iterations.
const RETRY_ITERATIONS: u32 = 20;

#[derive(Clone)]
struct Turbo {
    layout: Arc<Layout>,
    /// The fast decoder's tables. The exact decoder has none.
    segments: Option<Arc<Segments>>,
    limits: Limits,
}

impl Code for Turbo {
    fn shape(&self) -> Shape {
        Shape { info_bits: self.layout.info_bits(), coded_bits: self.layout.coded_bits() }
    }

    fn needs_true_llrs(&self) -> bool {
        self.segments.is_none()
    }

    fn gives_posteriors(&self) -> bool {
        true
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        let iteration: Box<dyn Iterate> = match &self.segments {
            Some(segments) => Box::new(FastDecoder::new(segments, simd)),
            None => Box::new(ExactDecoder::new(&self.layout, simd)),
        };
        Box::new(TurboDecoder {
            code: self.clone(),
            simd,
            iteration,
            word: vec![0; self.layout.coded_bits()],
        })
    }

    fn retrier(&self, simd: SimdLevel) -> Option<Box<dyn Decode>> {
        let limits = Limits { iterations: self.limits.iterations.max(RETRY_ITERATIONS), stops_early: true };
        self.segments.as_ref().map(|_| Self { segments: None, limits, ..self.clone() }.decoder(simd))
    }
}

impl Encode for Turbo {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        self.layout.encode(data, coded);
    }
}

/// One of the two constituent codes. As a number, it is the index of its tables.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Constituent {
    /// It takes the data in order.
    A,
    /// It takes the data permuted.
    B,
}

/// The two decoders of one frame.
trait Iterate: Send {
    /// Starts on a frame.
    fn load(&mut self, frame: &Frame<'_>);

    /// Runs one decoder with the other's latest extrinsic values. Returns whether it is now sure of every bit.
    fn run(&mut self, constituent: Constituent) -> bool;

    /// Writes the decisions of the decoder that ran last, and its posteriors if those are asked for.
    fn deliver(&self, last: Constituent, frame: &mut Frame<'_>);
}

struct TurboDecoder {
    code: Turbo,
    simd: SimdLevel,
    iteration: Box<dyn Iterate>,
    /// Room for the codeword of the decided bits.
    word: Vec<u8>,
}

impl Decode for TurboDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        let Limits { iterations, stops_early } = self.code.limits;
        batch.for_each_frame(|mut frame| {
            self.iteration.load(&frame);
            let mut last = (0, Constituent::A);
            for turn in (1..=iterations).flat_map(|round| [(round, Constituent::A), (round, Constituent::B)])
            {
                last = turn;
                if self.iteration.run(turn.1) && stops_early {
                    break;
                }
            }
            self.iteration.deliver(last.1, &mut frame);
            self.code.layout.encode(frame.bits, &mut self.word);
            Report::new(Status::Unchecked, frame.soft.overruled(self.simd, &self.word), last.0)
        });
    }
}
