//! Viterbi decoding of an endless stream.
//!
//! The trellis advances in blocks at fixed places in the stream, so the caller's chunks do not matter. A bit is
//! decided once at least [`DEPTH`] later steps are known, which is as good as waiting for ever, even at K = 9
//! and rate 7/8.

use super::acs::Acs;
use super::survivors::Survivors;
use super::{ConvCode, Puncture};
use crate::SimdLevel;
use crate::fec::{Soft, StreamDecode};

const DEPTH: usize = 256;
/// The fewest steps in a block, which is whole puncturing periods.
const MIN_BLOCK: usize = 256;

pub(super) struct StreamViterbi {
    acs: Acs,
    puncture: Puncture,
    outputs: usize,
    simd: SimdLevel,
    block_steps: usize,
    /// Room for a block's LLRs, of which `filled` have come.
    llrs: Vec<f32>,
    filled: usize,
    /// The LLR magnitude that the quantiser takes as typical.
    level: f32,
    received: Vec<i8>,
    soft: Vec<i8>,
    /// The decisions of the steps whose bits are not yet out.
    decisions: Vec<u64>,
    path: Vec<u8>,
}

impl StreamViterbi {
    pub(super) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let (acs, outputs) = (Acs::new(&code.generators, simd), code.generators.outputs());
        let block_steps = MIN_BLOCK.next_multiple_of(code.puncture.period());
        let values = code.puncture.sent_in(block_steps);
        let mut decoder = Self {
            puncture: code.puncture.clone(),
            outputs,
            simd,
            block_steps,
            llrs: vec![0.0; values],
            filled: 0,
            level: 0.0,
            received: vec![0; values],
            soft: vec![0; block_steps * outputs],
            decisions: Vec::with_capacity((DEPTH + block_steps) * acs.states() / 64),
            path: vec![0; DEPTH + block_steps],
            acs,
        };
        decoder.reset();
        decoder
    }

    /// Runs the first `steps` of the block, and appends all but the latest `held` bits.
    fn advance(&mut self, steps: usize, held: usize, bits: &mut Vec<u8>) {
        let values = self.puncture.sent_in(steps);
        let llrs = Soft::F32(&self.llrs[..values]);
        // The level rises at once and falls slowly, so that a fade stays weaker than what surrounds it.
        if let Some(magnitude) = llrs.typical_magnitude(self.simd) {
            self.level = (0.8 * self.level).clamp(magnitude, 4.0 * magnitude);
        }
        let (typical, limit) = self.acs.input_scale();
        llrs.quantise(self.simd, typical / self.level, limit, &mut self.received);
        let soft = &mut self.soft[..steps * self.outputs];
        self.puncture.restore(&self.received[..values], soft);
        self.filled = 0;

        let (states, start) = (self.acs.states(), self.decisions.len());
        self.decisions.resize(start + steps * states / 64, 0);
        self.acs.advance(soft, &mut self.decisions[start..]);
        Survivors::new(&self.acs, &self.decisions).trace(self.acs.best(None), &mut self.path);
        let decided = (self.decisions.len() * 64 / states).saturating_sub(held);
        bits.extend(&self.path[..decided]);
        self.decisions.drain(..decided * states / 64);
    }
}

impl StreamDecode for StreamViterbi {
    fn push(&mut self, mut soft: Soft<'_>, bits: &mut Vec<u8>) {
        while !soft.is_empty() {
            let taken = soft.len().min(self.llrs.len() - self.filled);
            soft.write_llrs(&mut self.llrs[self.filled..]);
            soft = soft.slice(taken..soft.len());
            self.filled += taken;
            if self.filled == self.llrs.len() {
                self.advance(self.block_steps, DEPTH, bits);
            }
        }
    }

    fn flush(&mut self, bits: &mut Vec<u8>) {
        let whole = (1..self.block_steps).take_while(|&steps| self.puncture.sent_in(steps) <= self.filled);
        self.advance(whole.count(), 0, bits);
        self.reset();
    }

    fn reset(&mut self) {
        self.acs.start(Some(0));
        self.decisions.clear();
        (self.filled, self.level) = (0, 0.0);
    }

    fn delay(&self) -> usize {
        DEPTH + self.block_steps
    }
}
