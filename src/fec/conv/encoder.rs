//! The encoder. Each output is an XOR of delayed copies of the input, made a vector at a time.

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::{ConvCode, Generators, Mode};
use crate::bits::places;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::{Encode, StreamEncode};

/// The steps that are encoded at a time.
const BLOCK: usize = 128;

pub(in crate::fec) struct ConvEncoder {
    code: ConvCode,
    simd: SimdLevel,
    /// The bits in the register at the start, then the input, then the tail.
    line: Vec<u8>,
    /// Every output of every step, before puncturing.
    outputs: Vec<u8>,
    /// A stream's latest bits, oldest first.
    history: Vec<u8>,
    /// A stream's step within the puncturing period.
    phase: usize,
}

impl ConvEncoder {
    pub(in crate::fec) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let (memory, steps) = (code.generators.memory(), code.steps(code.info_bits));
        Self {
            code: code.clone(),
            simd,
            line: Vec::with_capacity(memory + steps + BLOCK),
            outputs: Vec::with_capacity((steps + BLOCK) * code.generators.outputs()),
            history: vec![0; memory],
            phase: 0,
        }
    }

    /// All the outputs of a frame, punctured ones included.
    pub(super) fn unpunctured(&mut self, data: &[u8]) -> &[u8] {
        let memory = self.code.generators.memory();
        self.line.clear();
        match self.code.mode {
            Mode::TailBiting => self.line.extend(&data[data.len() - memory..]),
            _ => self.line.resize(memory, 0),
        }
        self.line.extend(data);
        self.line.resize(memory + self.code.steps(data.len()), 0);
        self.convolve_line(0);
        &self.outputs[..self.code.steps(data.len()) * self.code.generators.outputs()]
    }

    /// Fills `outputs` from `line`, after `skipped` steps' worth of room. Both are padded to whole blocks.
    fn convolve_line(&mut self, skipped: usize) {
        let generators = &self.code.generators;
        let steps = (self.line.len() - generators.memory()).next_multiple_of(BLOCK);
        self.line.resize(generators.memory() + steps, 0);
        self.outputs.resize((skipped + steps) * generators.outputs(), 0);
        let outputs = &mut self.outputs[skipped * generators.outputs()..];
        vectorised!(self.simd, simd => convolve(simd, generators, &self.line, outputs));
    }
}

#[inline(always)]
fn convolve<S: Simd>(simd: S, generators: &Generators, line: &[u8], outputs: &mut [u8]) {
    let n = generators.outputs();
    for (block, outputs) in outputs.chunks_exact_mut(BLOCK * n).enumerate() {
        let line = &line[block * BLOCK..];
        if n == 2 {
            let (first, second) =
                (convolve_one(simd, generators, 0, line), convolve_one(simd, generators, 1, line));
            for (half, outputs) in outputs.chunks_exact_mut(BLOCK).enumerate().take(2) {
                let (early, late) = first[half].interleave(second[half]);
                early.store_slice(&mut outputs[..BLOCK / 2]);
                late.store_slice(&mut outputs[BLOCK / 2..]);
            }
            continue;
        }
        for output in 0..n {
            let plane = convolve_one(simd, generators, output, line).map(<[u8; BLOCK / 2]>::from);
            for (step, &bit) in outputs.chunks_exact_mut(n).zip(plane.as_flattened()) {
                step[output] = bit;
            }
        }
    }
}

/// One output of a block's steps.
#[inline(always)]
fn convolve_one<S: Simd>(simd: S, generators: &Generators, output: usize, line: &[u8]) -> [u8x64<S>; 2] {
    let mut plane = [u8x64::splat(simd, generators.is_inverted(output).into()); 2];
    for delay in places(generators.taps()[output] as u64) {
        let delayed = &line[generators.memory() - delay..][..BLOCK];
        plane[0] ^= u8x64::from_slice(simd, &delayed[..BLOCK / 2]);
        plane[1] ^= u8x64::from_slice(simd, &delayed[BLOCK / 2..]);
    }
    plane
}

impl Encode for ConvEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        self.unpunctured(data);
        self.code.puncture.select(&self.outputs, coded);
    }
}

impl StreamEncode for ConvEncoder {
    fn push(&mut self, data: &[u8], coded: &mut Vec<u8>) {
        self.line.clone_from(&self.history);
        self.line.extend(data.iter().map(|bit| bit & 1));
        self.history.copy_from_slice(&self.line[data.len()..]);

        // Puncture from the start of the period, then drop what earlier calls have sent.
        self.convolve_line(self.phase);
        let (puncture, start) = (&self.code.puncture, coded.len());
        coded.resize(start + puncture.sent_in(self.phase + data.len()), 0);
        puncture.select(&self.outputs, &mut coded[start..]);
        coded.drain(start..start + puncture.sent_in(self.phase));
        self.phase = (self.phase + data.len()) % puncture.period();
    }

    fn reset(&mut self) {
        self.history.fill(0);
        self.phase = 0;
    }
}
