//! The encoder. Each output is an XOR of delayed copies of the input, made a vector at a time.

use super::{ConvCode, Generators, Mode};
use crate::bits::xor_into;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::{Encode, StreamEncode};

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
            line: Vec::with_capacity(memory + steps),
            outputs: Vec::with_capacity(steps * code.generators.outputs()),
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
        &self.outputs
    }

    /// Fills `outputs` from `line`, after `skipped` steps' worth of room.
    fn convolve_line(&mut self, skipped: usize) {
        let generators = &self.code.generators;
        let steps = self.line.len() - generators.memory();
        self.outputs.resize((skipped + steps) * generators.outputs(), 0);
        let outputs = &mut self.outputs[skipped * generators.outputs()..];
        vectorised!(self.simd, convolve(generators, &self.line, outputs));
    }
}

#[inline(always)]
fn convolve(generators: &Generators, line: &[u8], outputs: &mut [u8]) {
    const BLOCK: usize = 1024;
    let n = generators.outputs();
    let mut planes = [[0; BLOCK]; 2];
    for (block, outputs) in outputs.chunks_mut(BLOCK * n).enumerate() {
        let (line, steps) = (&line[block * BLOCK..], outputs.len() / n);
        if let (2, [first, second]) = (n, &mut planes) {
            convolve_one(generators, 0, line, &mut first[..steps]);
            convolve_one(generators, 1, line, &mut second[..steps]);
            for (pair, (&a, &b)) in outputs.as_chunks_mut().0.iter_mut().zip(first.iter().zip(&*second)) {
                *pair = [a, b];
            }
            continue;
        }
        for output in 0..n {
            convolve_one(generators, output, line, &mut planes[0][..steps]);
            for (step, &bit) in outputs.chunks_exact_mut(n).zip(&planes[0]) {
                step[output] = bit;
            }
        }
    }
}

#[inline(always)]
fn convolve_one(generators: &Generators, output: usize, line: &[u8], plane: &mut [u8]) {
    plane.fill(generators.is_inverted(output).into());
    for delay in 0..=generators.memory() {
        if generators.taps()[output] >> delay & 1 == 1 {
            xor_into(plane, &line[generators.memory() - delay..]);
        }
    }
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
