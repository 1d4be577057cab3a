//! Threshold decoding with syndrome feedback, a block at a time.
//!
//! A block's syndrome is its received bits plus the encoding of the received information bits. Once q more blocks
//! have come, the check sums vote on whether its information bit is wrong. If it is, its part in the later syndromes
//! is taken out again.

use std::sync::Arc;

use super::{CheckSum, Digit, MAX_Q};
use crate::dsp::math::{at_least, at_most, exp, ln};
use crate::fec::{Batch, Decode, Report, Soft, Status, StreamDecode};

const MAX_BLOCK: usize = 1 << MAX_Q;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Vote {
    /// The bit is wrong if more than half of the checks say so.
    Majority,
    /// The same, from a table that the checks address.
    Rom,
    /// Each check weighs as much as the LLR of its other digits' sum, and the bit votes for itself.
    Weighted,
}

pub(super) struct Logic {
    pub(super) q: usize,
    pub(super) vote: Vote,
    checks: Vec<CheckSum>,
    /// The bits of a block that the information bit of i blocks before is added to.
    pub(super) columns: [u64; MAX_Q + 1],
    rom: Vec<bool>,
}

/// The decoder's memory, oldest block first.
#[derive(Clone, Copy, Default)]
pub(super) struct Register {
    /// Bit t is the received information bit of block t.
    pub(super) information: u8,
    pub(super) syndromes: [u64; MAX_Q + 1],
}

impl Logic {
    pub(super) fn new(q: usize, checks: Vec<CheckSum>, vote: Vote) -> Self {
        let columns = std::array::from_fn(|i| {
            (0..1u64 << q).fold(0, |column, j| column | ((j << 1 | 1) >> i & 1) << j)
        });
        let addresses = if vote == Vote::Rom { 1usize << checks.len() } else { 0 };
        let rom = (0..addresses).map(|address| 2 * address.count_ones() as usize > checks.len()).collect();
        Self { q, vote, checks, columns, rom }
    }

    /// The block for an information bit and those before it, newest in bit 0.
    fn block(&self, bits: u8) -> u64 {
        (0..=self.q).fold(0, |block, i| block ^ (self.columns[i] & u64::from(bits >> i & 1).wrapping_neg()))
    }

    /// Takes the signs of a block in, as the newest.
    pub(super) fn shift(&self, register: &mut Register, signs: u64) {
        register.information = register.information >> 1 | (signs as u8 & 1) << self.q;
        register.syndromes.copy_within(1.., 0);
        register.syndromes[self.q] = signs ^ self.block(register.information.reverse_bits() >> (7 - self.q));
    }

    /// Decides the oldest information bit, from the checks that reach no further than `horizon` blocks.
    pub(super) fn decide(
        &self,
        register: &mut Register,
        horizon: usize,
        magnitude: impl Fn(Digit) -> f32,
    ) -> u8 {
        let bit = |digit: &Digit| register.syndromes[digit.time] >> digit.position & 1 == 1;
        let checks =
            self.checks.iter().filter(|check| check.syndromes.iter().all(|digit| digit.time <= horizon));
        let votes =
            checks.map(|check| (check, check.syndromes.iter().fold(false, |sum, digit| sum ^ bit(digit))));
        let is_wrong = match self.vote {
            Vote::Rom if horizon == self.q => {
                self.rom[votes.fold(0, |address, (_, is_set)| address << 1 | usize::from(is_set))]
            }
            Vote::Rom | Vote::Majority => votes.map(|(_, is_set)| 1 - 2 * i32::from(is_set)).sum::<i32>() < 0,
            Vote::Weighted => {
                let weight = |check: &CheckSum| {
                    check.errors.iter().map(|&digit| magnitude(digit)).reduce(box_plus).unwrap_or(0.0)
                };
                let sum: f32 =
                    votes.map(|(check, is_set)| weight(check) * (1.0 - 2.0 * f32::from(is_set))).sum();
                magnitude(Digit { time: 0, position: 0 }) + sum < 0.0
            }
        };
        for (syndrome, column) in register.syndromes.iter_mut().zip(self.columns).take(self.q + 1) {
            *syndrome ^= column & !1 & u64::from(is_wrong).wrapping_neg();
        }
        register.information & 1 ^ u8::from(is_wrong)
    }
}

/// 2 atanh(tanh(a/2) tanh(b/2)), for magnitudes.
fn box_plus(a: f32, b: f32) -> f32 {
    let term = |x: f32| 1.0 + exp(-at_most(x, 40.0));
    at_least(at_most(a, b) + ln(term(a + b) / term((a - b).abs())), 0.0)
}

/// A decoder for a stream, and for frames as short streams.
pub(super) struct ThresholdDecoder {
    logic: Arc<Logic>,
    register: Register,
    /// The LLRs of the latest eight blocks, by their number, and how much of the next has come.
    blocks: [[f32; MAX_BLOCK]; 8],
    count: usize,
    filled: usize,
}

impl ThresholdDecoder {
    pub(super) fn new(logic: Arc<Logic>) -> Self {
        Self { logic, register: Register::default(), blocks: [[0.0; MAX_BLOCK]; 8], count: 0, filled: 0 }
    }

    fn signs(&self, block: usize) -> u64 {
        let llrs = &self.blocks[block % 8][..1 << self.logic.q];
        llrs.iter().enumerate().fold(0, |signs, (j, &llr)| signs | u64::from(llr < 0.0) << j)
    }

    /// Shifts the next block in, and decides the one q before it if there is one.
    fn step(&mut self, horizon: usize) -> Option<u8> {
        let signs = self.signs(self.count);
        self.logic.shift(&mut self.register, signs);
        self.count += 1;
        let oldest = self.count.checked_sub(self.logic.q + 1)?;
        let magnitude = |digit: Digit| self.blocks[(oldest + digit.time) % 8][digit.position].abs();
        Some(self.logic.decide(&mut self.register, horizon, magnitude))
    }
}

impl StreamDecode for ThresholdDecoder {
    fn push(&mut self, mut soft: Soft<'_>, bits: &mut Vec<u8>) {
        let n = 1 << self.logic.q;
        while !soft.is_empty() {
            let taken = soft.len().min(n - self.filled);
            soft.write_llrs(&mut self.blocks[self.count % 8][self.filled..n]);
            (soft, self.filled) = (soft.slice(taken..soft.len()), (self.filled + taken) % n);
            if self.filled == 0 {
                crate::fec::hard_bits::scale_block(&mut self.blocks[self.count % 8][..n], 1.0 / n as f64);
                bits.extend(self.step(self.logic.q));
            }
        }
    }

    fn flush(&mut self, bits: &mut Vec<u8>) {
        bits.extend((0..self.logic.q).rev().filter_map(|horizon| self.step(horizon)));
        self.reset();
    }

    fn reset(&mut self) {
        (self.register, self.count, self.filled) = (Register::default(), 0, 0);
    }

    fn delay(&self) -> usize {
        self.logic.q + 1
    }
}

impl Decode for ThresholdDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        let (q, n) = (self.logic.q, 1 << self.logic.q);
        batch.for_each_frame(|frame| {
            self.reset();
            let (mut decided, mut corrections) = (0u8, 0);
            for block in 0..frame.bits.len() + 2 * q {
                if block < frame.bits.len() + q {
                    frame.soft.slice(block * n..(block + 1) * n).write_llrs(&mut self.blocks[block % 8]);
                    if let Some(bit) = self.step(q) {
                        frame.bits[block - q] = bit;
                    }
                }
                if let Some(time) = block.checked_sub(q) {
                    decided = decided << 1 | frame.bits.get(time).copied().unwrap_or(0);
                    corrections += (self.signs(time) ^ self.logic.block(decided)).count_ones();
                }
            }
            Report::new(Status::Unchecked, corrections, 1)
        });
    }
}
