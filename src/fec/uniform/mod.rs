//! Massey's uniform convolutional codes, with threshold decoding.
//!
//! Park and Kang, "Convolutional Decoders Using A New Parity Check Sums Method".
//!
//! Each information bit gives a block of n = 2^q bits. Bit j of block t is `u[t]` plus `u[t - i]` for each i from 1
//! to q at which j has bit i - 1 set. A frame starts from zeros, and ends with q of them.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "uniform:k=100".parse()?;
//! let data = Vec::from_iter((0..100).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! // Any three errors in 12 bits are corrected.
//! llrs[40..43].iter_mut().for_each(|llr| *llr = -*llr);
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!((decoded.bits, decoded.reports[0].corrections), (&data[..], 3));
//! # Ok::<(), fecflow::Error>(())
//! ```

mod checks;
mod machine;
mod threshold;

use std::sync::Arc;

pub use checks::{CheckSum, Digit, Order, orthogonal_checks};

use super::conv::{ConvCode, Generators, Mode, Puncture};
use super::family::Settings;
use super::{Code, Decode, Encode, Family, Key, Shape, StreamCode, StreamDecode, StreamEncode};
use crate::error::require;
use crate::{Result, SimdLevel};
use machine::{Machine, MachineDecoder};
use threshold::{Logic, ThresholdDecoder, Vote};

pub(super) const FAMILY: Family = Family {
    name: "uniform",
    summary: "Uniform convolutional code of rate 1/2^q, with threshold decoding",
    keys: &[
        Key::new("q", "2", "the memory, 1 to 6; 2 is the paper's (12,3) code"),
        Key::new("k", "1000", "information bits in a frame"),
        Key::new(
            "decoder",
            "majority",
            "majority, rom (up to q=3), the soft app, or viterbi (the strongest)",
        ),
        Key::new("checks", "2", "the paper's check set: 2, or with q=2 also 1, which can propagate errors"),
        Key::new("mode", "terminated", "terminated or streaming"),
    ],
    build,
};

const MAX_Q: usize = 6;
/// A table for q = 3 has 2^19 entries, and one for q = 4 would have 2^47.
const MAX_ROM_Q: usize = 3;

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let (q, k) = (settings.number("q", 1..=MAX_Q)?, settings.number("k", 1..=1 << 20)?);
    let mode =
        settings.choice("mode", &[("terminated", Mode::Terminated), ("streaming", Mode::Streaming)])?;
    let generators = Generators::from_taps(q, (0..1 << q).map(|j| j << 1 | 1).collect());
    let conv = ConvCode::new(generators, Puncture::parse(1 << q, "")?, mode, k)?;

    let order = settings.choice("checks", &[("2", Order::Ascending), ("1", Order::Descending)])?;
    require!(order == Order::Ascending || q == 2, "checks=1 needs q=2");
    let votes = [
        ("majority", Some(Vote::Majority)),
        ("rom", Some(Vote::Rom)),
        ("app", Some(Vote::Weighted)),
        ("viterbi", None),
    ];
    let Some(vote) = settings.choice("decoder", &votes)? else { return Ok(Arc::new(conv)) };
    let checks = orthogonal_checks(q, order)?;
    require!(
        vote != Vote::Rom || q <= MAX_ROM_Q,
        "decoder=rom would need a table of 2^{} entries; the limit is q={MAX_ROM_Q}",
        checks.len()
    );
    let logic = Arc::new(Logic::new(q, checks, vote));
    Ok(Arc::new(Uniform { machine: Machine::new(&logic).map(Arc::new), conv, logic }))
}

struct Uniform {
    conv: ConvCode,
    logic: Arc<Logic>,
    machine: Option<Arc<Machine>>,
}

impl Code for Uniform {
    fn shape(&self) -> Shape {
        self.conv.shape()
    }

    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode> {
        Code::encoder(&self.conv, simd)
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        match &self.machine {
            Some(machine) => Box::new(MachineDecoder::new(machine.clone(), self.shape(), simd)),
            None => Box::new(ThresholdDecoder::new(self.logic.clone())),
        }
    }

    fn needs_true_llrs(&self) -> bool {
        self.logic.vote == Vote::Weighted
    }

    fn shortened(&self, info_bits: usize) -> Option<usize> {
        self.conv.shortened(info_bits)
    }

    fn rate(&self) -> f64 {
        self.conv.rate()
    }

    fn stream(&self) -> Option<&dyn StreamCode> {
        self.conv.stream().and(Some(self))
    }
}

impl StreamCode for Uniform {
    fn encoder(&self, simd: SimdLevel) -> Box<dyn StreamEncode> {
        StreamCode::encoder(&self.conv, simd)
    }

    fn decoder(&self, _: SimdLevel) -> Box<dyn StreamDecode> {
        Box::new(ThresholdDecoder::new(self.logic.clone()))
    }

    fn period(&self) -> Shape {
        self.conv.period()
    }

    fn is_transparent(&self) -> bool {
        self.conv.is_transparent()
    }
}
