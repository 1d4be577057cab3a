//! The layers that run over the whole bit stream, sync words included.

mod scrambler;

use serde::Deserialize;

use super::layers::handed_on;
use crate::error::require;
use crate::fec::{Codec, Shape, StreamDecode, StreamEncode};
use crate::modem::symbol;
use crate::{Result, SimdLevel};
pub use scrambler::Scrambler;

/// The most alignments of a stream code that a receiver tries side by side.
pub(crate) const MAX_PERIOD: usize = 16;

/// Which bit changes the level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Differential {
    /// NRZ-M.
    OneToggles,
    /// NRZ-S, which AX.25 calls NRZI.
    ZeroToggles,
}

impl Differential {
    fn steady_bit(self) -> u8 {
        u8::from(self == Self::ZeroToggles)
    }
}

/// One step from framed bits to channel bits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum StreamLayer {
    /// Sends changes of level, so that polarity does not matter.
    Differential(Differential),
    /// Balances the bits, with no need for a start.
    Scrambler(Scrambler),
    /// A code that has a [stream form](Codec::stream), such as `conv:mode=streaming`.
    Code(Codec),
    /// Sends each bit and then its complement, so that a bit takes two symbols.
    Manchester,
}

pub(super) fn has_code(layers: &[StreamLayer]) -> bool {
    layers.iter().any(|layer| matches!(layer, StreamLayer::Code(_)))
}

pub(super) fn has_scrambler(layers: &[StreamLayer]) -> bool {
    layers.iter().any(|layer| matches!(layer, StreamLayer::Scrambler(_)))
}

/// What a receiver must know about some stream layers as a whole.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ambiguity {
    /// The bits after which the layers repeat.
    pub(super) period: Shape,
    /// Whether negated input must be decoded apart, because a code does not pass negation through.
    pub(super) decode_both_polarities: bool,
    /// Whether negated input comes out negated.
    pub(super) output_may_be_negated: bool,
}

impl Ambiguity {
    pub(super) fn of(layers: &[StreamLayer]) -> Result<Self> {
        let period = Shape { info_bits: 1, coded_bits: 1 };
        let mut all = Self { period, decode_both_polarities: false, output_may_be_negated: true };
        let codes =
            layers.iter().filter(|layer| matches!(layer, StreamLayer::Code(_) | StreamLayer::Manchester));
        require!(codes.count() <= 1, "only one stream layer may be a code");
        for layer in layers.iter().rev() {
            if matches!(layer, StreamLayer::Manchester) {
                all.period.coded_bits = 2;
                continue;
            }
            let StreamLayer::Code(codec) = layer else {
                all.output_may_be_negated &=
                    matches!(layer, StreamLayer::Scrambler(scrambler) if scrambler.is_transparent());
                continue;
            };
            let has_frames =
                || crate::Error::Setting(format!("{codec} has frames; a stream layer needs mode=streaming"));
            let code = codec.stream().ok_or_else(has_frames)?;
            all.period = code.period();
            all.decode_both_polarities = all.output_may_be_negated && !code.is_transparent();
            all.output_may_be_negated &= code.is_transparent();
        }
        require!(
            all.period.coded_bits <= MAX_PERIOD,
            "a stream code must repeat within {MAX_PERIOD} coded bits"
        );
        Ok(all)
    }
}

enum Step<Coder, Past> {
    /// With the bit that is XORed onto its input, and what it remembers.
    Scrambler(Scrambler, u8, Past),
    Code(Coder),
    /// With the first half of a bit whose second has yet to come.
    Manchester(Option<f32>),
}

fn steps<Coder, Past: Default>(
    layers: &[StreamLayer],
    coder: impl Fn(&Codec) -> Option<Coder>,
) -> Vec<Step<Coder, Past>> {
    let step = |layer: &StreamLayer| match layer {
        StreamLayer::Differential(kind) => {
            Some(Step::Scrambler(Scrambler::DIFFERENTIAL, kind.steady_bit(), Past::default()))
        }
        StreamLayer::Scrambler(scrambler) => Some(Step::Scrambler(*scrambler, 0, Past::default())),
        StreamLayer::Code(codec) => coder(codec).map(Step::Code),
        StreamLayer::Manchester => Some(Step::Manchester(None)),
    };
    layers.iter().filter_map(step).collect()
}

pub(super) struct StreamEncoder {
    steps: Vec<Step<Box<dyn StreamEncode>, u64>>,
    scratch: Vec<u8>,
}

impl StreamEncoder {
    pub(super) fn new(layers: &[StreamLayer]) -> Self {
        Self {
            steps: steps(layers, |codec| Some(codec.stream()?.encoder(SimdLevel::current()))),
            scratch: vec![],
        }
    }

    /// Replaces the next bits with what is sent for them.
    pub(super) fn apply(&mut self, bits: &mut Vec<u8>) {
        for step in &mut self.steps {
            match step {
                Step::Scrambler(scrambler, flip, sent) => scrambler.apply(*flip, sent, bits),
                Step::Code(encoder) => {
                    self.scratch.clear();
                    encoder.push(bits, &mut self.scratch);
                    std::mem::swap(bits, &mut self.scratch);
                }
                Step::Manchester(_) => *bits = bits.iter().flat_map(|&bit| [bit, bit ^ 1]).collect(),
            }
        }
    }
}

pub(super) struct StreamDecoder {
    steps: Vec<Step<Box<dyn StreamDecode>, Vec<f32>>>,
    bits: Vec<u8>,
}

impl StreamDecoder {
    pub(super) fn new(layers: &[StreamLayer]) -> Self {
        Self {
            steps: steps(layers, |codec| Some(codec.stream()?.decoder(SimdLevel::current()))),
            bits: vec![],
        }
    }

    /// The most bits by which the output trails the input.
    pub(super) fn delay(&self) -> usize {
        self.steps.iter().map(|step| if let Step::Code(decoder) = step { decoder.delay() } else { 0 }).sum()
    }

    /// Replaces the next soft values with those of the bits that they settle, or of all bits at the `end`.
    pub(super) fn undo(&mut self, soft: &mut Vec<f32>, end: bool) {
        for step in self.steps.iter_mut().rev() {
            match step {
                Step::Scrambler(scrambler, flip, past) => scrambler.undo(*flip, past, soft),
                Step::Code(decoder) => {
                    self.bits.clear();
                    decoder.push(soft.as_slice().into(), &mut self.bits);
                    if end {
                        decoder.flush(&mut self.bits);
                    }
                    soft.clear();
                    soft.extend(self.bits.iter().map(|&bit| symbol(bit)));
                }
                Step::Manchester(waiting) => {
                    soft.splice(..0, waiting.take());
                    let (pairs, odd) = soft.as_chunks();
                    *waiting = odd.first().copied();
                    *soft = pairs.iter().map(|[first, second]| first - second).collect();
                }
            }
        }
    }
}

/// The LLRs of the framed bits in a piece of a stream, from the posteriors of its code.
///
/// It is `None` if there are none, or if a scrambler lies between the frames and the code. A descrambled bit is a sum of
/// bits that tend to be wrong together, of which their separate posteriors say too little.
pub(super) fn soft_output(layers: &[StreamLayer], llrs: &[f32]) -> Option<Vec<f32>> {
    let (StreamLayer::Code(codec), nearer_the_channel) = layers.split_first()? else { return None };
    let (code, simd) = (codec.stream()?, SimdLevel::current());
    let (mut decoder, mut soft_decoder) = (code.decoder(simd), code.soft_decoder(simd)?);
    let mut llrs = llrs.to_vec();
    StreamDecoder::new(nearer_the_channel).undo(&mut llrs, true);

    let (mut bits, mut posteriors) = (Vec::new(), Vec::new());
    decoder.push(llrs.as_slice().into(), &mut bits);
    decoder.flush(&mut bits);
    soft_decoder.push(llrs.as_slice().into(), &mut posteriors);
    soft_decoder.flush(&mut posteriors);
    Some(handed_on(&bits, &posteriors).collect())
}
