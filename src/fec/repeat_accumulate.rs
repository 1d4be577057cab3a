//! The repeat-accumulate code of the SMOG and ATL satellites, decoded by sum-product.
//!
//! The data are n words of 16 bits, low byte first. Each of four passes visits every word once, in an order that a shift
//! register gives, and keeps a sum: `s[t] = rotr(s[t - 1]) XOR word`. The first pass sends every sum, and the others
//! every third and the last.
//!
//! A pass is thus 16 accumulators side by side, which fill the lanes of a vector. Each is a chain of parity checks, so
//! one run forwards and one backwards give exact extrinsic LLRs. The passes exchange those until the frame is sure.
//!
//! ```
//! use fecflow::{fec::Codec, modem::symbol};
//!
//! let codec: Codec = "repeat-accumulate".parse()?;
//! let data = Vec::from_iter((0..1024).map(|i| (i % 3 % 2) as u8));
//! let mut llrs = Vec::from_iter(codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 * symbol(bit)));
//! llrs.iter_mut().step_by(41).for_each(|llr| *llr = -*llr);
//! assert_eq!(codec.decoder().decode(&llrs)?.bits, data);
//! # Ok::<(), fecflow::Error>(())
//! ```

use std::sync::Arc;

use super::family::Settings;
use super::{Batch, Code, Decode, Encode, Family, Frame, Key, Report, Shape, Status};
use crate::dsp::math::{at_least, at_most, exp, ln, tanh};
use crate::dsp::simd::vectorised;
use crate::{Result, SimdLevel};

pub(super) const FAMILY: Family = Family {
    name: "repeat-accumulate",
    summary: "The repeat-accumulate code of the SMOG satellites, with sum-product decoding",
    keys: &[
        Key::new("k", "1024", "data bits in a frame: 1008, 1024 or 2048"),
        Key::new("iterations", "40", "the most iterations, 1 to 1000"),
    ],
    build,
};

const WORD_BITS: usize = 16;
const PASSES: usize = 4;
/// Every pass but the first sends one sum in so many.
const PUNCTURING: usize = 3;
/// The channel's LLRs are clipped here, since a discriminator's clicks are firm and wrong.
const MAX_CHANNEL_LLR: f32 = 10.0;
/// No soft bit is surer than this, which keeps its LLR finite in single precision.
const MAX_SOFT_BIT: f32 = 0.999_999;
/// A frame is verified once its posteriors expect fewer wrong bits than this.
const MAX_EXPECTED_ERRORS: f32 = 1e-3;
/// It must also be nearer to what was received than chance would bring it, in one of two ways. Either it overrules at most
/// this share of the signs. Random signs lie so near to a codeword with a chance of at most 2^(k - n (1 - H(0.1))), where
/// H is the binary entropy, and for each size that is under 2^-62.
const MAX_OVERRULED_SHARE: f32 = 0.1;
/// Or its likelihood is 2^(k + this) times the mean of all words'. By Markov's inequality, random signs give some codeword
/// that with a chance of at most 2 to the minus this.
const LEAST_EXCESS_BITS: f32 = 54.0;
const FALSE_PASS_RATE: f64 = 1e-16;
/// A frame is given up when the wrong bits that it expects have changed by under this share, so many times in a row.
const STALLED_CHANGE: f32 = 0.005;
const MOST_STALLS: usize = 2;

/// A value for each bit of a word, the lowest first.
type Lanes = [f32; WORD_BITS];

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let sizes = [
        ("1008", (63, [0x21, 0x2d, 0x30, 0x39])),
        ("1024", (64, [0x41, 0x53, 0x69, 0x7b])),
        ("2048", (128, [0x8e, 0xaf, 0xc3, 0xe7])),
    ];
    let (words, masks) = settings.choice("k", &sizes)?;
    let mut sums_sent = 0;
    let passes = std::array::from_fn(|pass| {
        let visit = |(step, word): (usize, usize)| {
            let is_sent = pass == 0 || (step + 1) % PUNCTURING == 0 || step + 1 == words;
            sums_sent += usize::from(is_sent);
            Visit { word, sent_as: is_sent.then(|| sums_sent - 1) }
        };
        visiting_order(words, pass, masks[pass]).enumerate().map(visit).collect()
    });
    let iterations = settings.number("iterations", 1..=1000)?;
    Ok(Arc::new(RepeatAccumulate { passes: Arc::new(passes), words, sums_sent, iterations }))
}

fn visiting_order(words: usize, pass: usize, mask: usize) -> impl Iterator<Item = usize> {
    let offset = words >> (pass + 1);
    let step = move |register: &usize| Some(register >> 1 ^ (mask * (register & 1)));
    let registers = std::iter::successors(Some(pass + 1 + offset), step).skip(1);
    let in_range = registers.filter(move |&register| register <= words);
    in_range.map(move |register| (register + words - 1 - offset) % words).take(words)
}

/// Where a bit of a word lies among its 16 bits on the air: the low byte first, each from its highest bit.
#[inline(always)]
fn place_of(bit: usize) -> usize {
    bit ^ 7
}

#[derive(Clone, Copy)]
struct Visit {
    word: usize,
    /// The number of its sum among those that are sent.
    sent_as: Option<usize>,
}

#[derive(Clone)]
struct RepeatAccumulate {
    passes: Arc<[Vec<Visit>; PASSES]>,
    words: usize,
    sums_sent: usize,
    iterations: usize,
}

impl Code for RepeatAccumulate {
    fn shape(&self) -> Shape {
        Shape { info_bits: WORD_BITS * self.words, coded_bits: WORD_BITS * self.sums_sent }
    }

    fn encoder(&self, _: SimdLevel) -> Box<dyn Encode> {
        Box::new(self.clone())
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        let lanes = |count: usize| vec![[0.0; WORD_BITS]; count];
        Box::new(SumProduct {
            code: self.clone(),
            simd,
            llrs: vec![0.0; self.shape().coded_bits],
            coded: vec![0; self.shape().coded_bits],
            received: lanes(self.sums_sent),
            posteriors: lanes(self.words),
            extrinsics: std::array::from_fn(|_| lanes(self.words)),
            priors: lanes(self.words),
            forwards: lanes(self.words),
        })
    }

    fn verifies(&self) -> bool {
        true
    }

    fn false_pass_rate(&self) -> f64 {
        FALSE_PASS_RATE
    }

    fn needs_true_llrs(&self) -> bool {
        true
    }

    fn gives_posteriors(&self) -> bool {
        true
    }
}

impl Encode for RepeatAccumulate {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        for visits in self.passes.iter() {
            let mut sum = [0; WORD_BITS];
            for visit in visits {
                let word = &data[WORD_BITS * visit.word..];
                sum = std::array::from_fn(|bit| sum[(bit + 1) % WORD_BITS] ^ word[place_of(bit)]);
                if let Some(number) = visit.sent_as {
                    (0..WORD_BITS).for_each(|bit| coded[WORD_BITS * number + place_of(bit)] = sum[bit]);
                }
            }
        }
    }
}

/// A *soft bit* is tanh(LLR / 2). That of the XOR of two bits is their product.
struct SumProduct {
    code: RepeatAccumulate,
    simd: SimdLevel,
    llrs: Vec<f32>,
    coded: Vec<u8>,
    /// The soft bits of each sum that was sent.
    received: Vec<Lanes>,
    /// The LLRs of each word, which are the sum of its extrinsics.
    posteriors: Vec<Lanes>,
    /// The LLRs that each pass gave the word of each of its steps.
    extrinsics: [Vec<Lanes>; PASSES],
    /// The soft bits of each step's word, by the other passes.
    priors: Vec<Lanes>,
    /// The soft bits of the rotated sum before each step, by the earlier steps.
    forwards: Vec<Lanes>,
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> f32) -> Lanes {
    let mut lanes = [0.0; WORD_BITS];
    for (bit, lane) in lanes.iter_mut().enumerate() {
        *lane = value(bit);
    }
    lanes
}

#[inline(always)]
fn limited(value: f32, limit: f32) -> f32 {
    at_least(at_most(value, limit), -limit)
}

/// Adds what the channel says of a step's sum, if that was sent.
#[inline(always)]
fn with_channel(sum: Lanes, visit: &Visit, received: &[Lanes]) -> Lanes {
    let Some(number) = visit.sent_as else { return sum };
    let heard = &received[number];
    lanes(|bit| limited((sum[bit] + heard[bit]) / (1.0 + sum[bit] * heard[bit]), MAX_SOFT_BIT))
}

impl SumProduct {
    #[inline(always)]
    fn run_pass(&mut self, pass: usize) {
        let (visits, extrinsics) = (&self.code.passes[pass], &mut self.extrinsics[pass]);
        let mut sum = [1.0; WORD_BITS];
        for (step, visit) in visits.iter().enumerate() {
            let others = lanes(|bit| self.posteriors[visit.word][bit] - extrinsics[step][bit]);
            let prior = lanes(|bit| tanh(others[bit] / 2.0));
            let rotated = lanes(|bit| sum[(bit + 1) % WORD_BITS]);
            sum = with_channel(lanes(|bit| rotated[bit] * prior[bit]), visit, &self.received);
            self.posteriors[visit.word] = others;
            self.priors[step] = prior;
            self.forwards[step] = rotated;
        }

        let mut sum = [0.0; WORD_BITS];
        for (step, visit) in visits.iter().enumerate().rev() {
            sum = with_channel(sum, visit, &self.received);
            let word = lanes(|bit| limited(sum[bit] * self.forwards[step][bit], MAX_SOFT_BIT));
            let extrinsic = lanes(|bit| ln((1.0 + word[bit]) / (1.0 - word[bit])));
            self.posteriors[visit.word] = lanes(|bit| self.posteriors[visit.word][bit] + extrinsic[bit]);
            extrinsics[step] = extrinsic;
            let rotated = lanes(|bit| sum[bit] * self.priors[step][bit]);
            sum = lanes(|bit| rotated[(bit + WORD_BITS - 1) % WORD_BITS]);
        }
    }

    /// Runs every pass once, and returns a bound on the wrong bits that the posteriors then expect.
    #[inline(always)]
    fn iterate(&mut self) -> f32 {
        for pass in 0..PASSES {
            self.run_pass(pass);
        }
        let mut errors = [0.0; WORD_BITS];
        for word in &self.posteriors {
            errors = lanes(|bit| errors[bit] + exp(-word[bit].abs()));
        }
        errors.iter().sum()
    }

    /// The binary logarithm of the decoded word's likelihood over the mean of all words', less the bits of data.
    fn excess_bits(&self) -> f32 {
        let sums = self.received.iter().zip(self.coded.chunks(WORD_BITS));
        let evidence = |(heard, sent): (&Lanes, &[u8])| {
            (0..WORD_BITS)
                .map(|bit| ln(1.0 + heard[bit] * (1.0 - 2.0 * f32::from(sent[place_of(bit)]))))
                .sum::<f32>()
        };
        sums.map(evidence).sum::<f32>() * std::f32::consts::LOG2_E - self.code.shape().info_bits as f32
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        frame.soft.write_llrs(&mut self.llrs);
        for (sum, llrs) in self.received.iter_mut().zip(self.llrs.chunks(WORD_BITS)) {
            *sum = lanes(|bit| tanh(limited(llrs[place_of(bit)], MAX_CHANNEL_LLR) / 2.0));
        }
        self.posteriors.fill([0.0; WORD_BITS]);
        self.extrinsics.iter_mut().for_each(|pass| pass.fill([0.0; WORD_BITS]));

        let (mut iterations, mut errors, mut stalls) = (0, f32::INFINITY, 0);
        while iterations < self.code.iterations && errors >= MAX_EXPECTED_ERRORS && stalls < MOST_STALLS {
            let before = std::mem::replace(&mut errors, vectorised!(self.simd, self.iterate()));
            stalls = if (errors - before).abs() < STALLED_CHANGE * errors { stalls + 1 } else { 0 };
            iterations += 1;
        }
        let is_sure = errors < MAX_EXPECTED_ERRORS;

        let posterior = |index: usize| self.posteriors[index / WORD_BITS][place_of(index % WORD_BITS)];
        frame.bits.iter_mut().enumerate().for_each(|(index, bit)| *bit = u8::from(posterior(index) < 0.0));
        frame.posteriors.iter_mut().enumerate().for_each(|(index, llr)| *llr = posterior(index));
        self.code.encode(frame.bits, &mut self.coded);
        let corrections = frame.soft.overruled(self.simd, &self.coded);
        let is_near = corrections as f32 <= MAX_OVERRULED_SHARE * self.coded.len() as f32;
        Report::new(
            Status::from_check(is_sure && (is_near || self.excess_bits() >= LEAST_EXCESS_BITS)),
            corrections,
            iterations as u32,
        )
    }
}

impl Decode for SumProduct {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
