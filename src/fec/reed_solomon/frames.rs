//! Reed-Solomon as a frame code: interleaved words, on bits and soft values.
//!
//! Byte i of a frame belongs to word i mod the depth, so the data comes first and in its own order. The decoder
//! takes signs, and treats a byte whose eight values are all erased as an erasure.

use std::sync::Arc;

use super::{Basis, ReedSolomon, Roots};
use crate::bits::{pack_into, unpack_into};
use crate::dsp::simd::vectorised;
use crate::fec::family::Settings;
use crate::fec::{Batch, Code, Decode, Encode, Family, Frame, Key, Report, Shape, Status};
use crate::{Result, SimdLevel};

pub(in crate::fec) const FAMILY: Family = Family {
    name: "rs",
    summary: "Reed-Solomon code over bytes, with the CCSDS field and roots by default",
    keys: &[
        Key::new("n", "255", "bytes in a word; below 255 it is shortened"),
        Key::new("k", "223", "data bytes in a word"),
        Key::new("basis", "conventional", "conventional or dual"),
        Key::new("interleave", "1", "words in a frame, 1 to 255"),
        Key::new("field", "0x187", "the field's primitive polynomial"),
        Key::new("first-root", "", "the number of the first root; 128 - (n - k)/2 by default"),
        Key::new("root-step", "11", "the power of alpha between roots"),
    ],
    build,
};

fn build(settings: &Settings) -> Result<Arc<dyn Code>> {
    let n = settings.number("n", 2..=255)?;
    let k = settings.number("k", 1..=n - 1)?;
    let basis = settings.choice("basis", &[("conventional", Basis::Conventional), ("dual", Basis::Dual)])?;
    let roots = Roots {
        field: settings.number("field", 0x100..=0x1FF)?,
        first: settings.number_or("first-root", 0..=254, Roots::ccsds(n - k).first)?,
        step: settings.number("root-step", 1..=254)?,
    };
    let depth = settings.number("interleave", 1..=255)?;
    Ok(Arc::new(Interleaved { code: Arc::new(ReedSolomon::new(n - k, basis, roots)?), data_bytes: k, depth }))
}

#[derive(Clone)]
struct Interleaved {
    code: Arc<ReedSolomon>,
    data_bytes: usize,
    depth: usize,
}

impl Interleaved {
    /// Calls `work` with the number and the bytes of each word of a frame.
    fn for_each_word(&self, frame: &mut [u8], mut work: impl FnMut(usize, &mut [u8])) {
        if self.depth == 1 {
            return work(0, frame);
        }
        let word = &mut [0; 255][..frame.len() / self.depth];
        for index in 0..self.depth {
            word.iter_mut().zip(frame.chunks(self.depth)).for_each(|(byte, row)| *byte = row[index]);
            work(index, word);
            word.iter().zip(frame.chunks_mut(self.depth)).for_each(|(&byte, row)| row[index] = byte);
        }
    }
}

impl Code for Interleaved {
    fn shape(&self) -> Shape {
        let bits = |bytes: usize| 8 * self.depth * bytes;
        Shape { info_bits: bits(self.data_bytes), coded_bits: bits(self.data_bytes + self.code.parity()) }
    }

    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode> {
        Box::new(FrameEncoder { frames: self.clone(), simd, bytes: vec![0; self.shape().coded_bits / 8] })
    }

    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode> {
        let values = self.shape().coded_bits;
        let erasures = Vec::with_capacity(255);
        let on_success = if self.verifies() { Status::Verified } else { Status::Unchecked };
        Box::new(FrameDecoder {
            frames: self.clone(),
            simd,
            hard: vec![0; values],
            bytes: vec![0; values / 8],
            erasures,
            on_success,
        })
    }

    fn shortened(&self, info_bits: usize) -> Option<usize> {
        info_bits.is_multiple_of(8 * self.depth).then(|| info_bits + 8 * self.depth * self.code.parity())
    }

    fn reed_solomon(&self) -> Option<(Arc<ReedSolomon>, usize)> {
        Some((self.code.clone(), self.depth))
    }

    /// A code that lets more random frames pass than (255,239) does is no check.
    fn verifies(&self) -> bool {
        self.false_pass_rate() < 1e-4
    }

    fn false_pass_rate(&self) -> f64 {
        let parity = self.code.parity();
        chance(self.data_bytes + parity, parity, parity / 2).powi(self.depth as i32)
    }
}

struct FrameEncoder {
    frames: Interleaved,
    simd: SimdLevel,
    bytes: Vec<u8>,
}

impl Encode for FrameEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let bytes = &mut self.bytes[..coded.len() / 8];
        pack_into(self.simd, data, &mut bytes[..data.len() / 8]);
        self.frames.for_each_word(bytes, |_, word| self.frames.code.write_parity(self.simd, word));
        unpack_into(self.simd, bytes, coded);
    }
}

struct FrameDecoder {
    frames: Interleaved,
    simd: SimdLevel,
    hard: Vec<u8>,
    bytes: Vec<u8>,
    erasures: Vec<usize>,
    on_success: Status,
}

impl FrameDecoder {
    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        let Self { frames, simd, hard, bytes, erasures, on_success } = self;
        let (hard, bytes) = (&mut hard[..frame.soft.len()], &mut bytes[..frame.soft.len() / 8]);
        vectorised!(simd, frame.soft.write_hard_bits(hard));
        pack_into(*simd, hard, bytes);
        let (mut report, may_be_erased) = (Report::new(*on_success, 0, 1), frame.soft.erasures(*simd) >= 8);
        frames.for_each_word(bytes, |index, word| {
            erasures.clear();
            if may_be_erased {
                let values = |place: usize| {
                    frame
                        .soft
                        .slice(8 * (place * frames.depth + index)..8 * (place * frames.depth + index + 1))
                };
                // An erased byte reads as 0.
                erasures.extend(
                    (0..word.len()).filter(|&place| word[place] == 0 && values(place).erasures(*simd) == 8),
                );
            }
            let Some(changed) = frames.code.repair(*simd, word, erasures) else {
                return report.status = Status::Failed;
            };
            report.corrections += changed as u32;
            let errors = changed - erasures.iter().filter(|&&place| word[place] != 0).count();
            if report.status == Status::Verified
                && !is_convincing(word.len(), frames.code.parity(), erasures.len(), errors)
            {
                report.status = Status::Unchecked;
            }
        });
        unpack_into(*simd, &bytes[..frame.bits.len() / 8], frame.bits);
        report
    }
}

/// Whether enough parity is left beside the erasures to check the word: a random one must come this close
/// to a codeword less than once in 1e9, or no more often than it could without erasures.
fn is_convincing(length: usize, parity: usize, erased: usize, errors: usize) -> bool {
    let chance = |erased, errors| chance(length - erased, parity - erased, errors);
    erased == 0 || chance(erased, errors) <= chance(0, parity / 2).max(1e-9)
}

/// The chance that a random word lies `errors` bytes from a codeword.
fn chance(length: usize, parity: usize, errors: usize) -> f64 {
    let sphere: f64 = (0..errors).map(|i| ((length - i) as f64 * 255.0 / (i + 1) as f64).ln()).sum();
    (sphere - parity as f64 * 256f64.ln()).exp()
}

impl Decode for FrameDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
