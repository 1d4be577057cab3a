//! Majority decoding of frames as a finite-state machine, for q up to 2.
//!
//! The whole register then fits a byte, so a step is one look-up in a table that is made by running the
//! [`Logic`] on every state. Each look-up waits for the one before, so several frames take turns.

use std::sync::Arc;

use super::threshold::{Logic, Register, Vote};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::{Batch, Decode, Report, Shape, Status};

const MAX_Q: usize = 2;
/// The frames that take turns.
const TURNS: usize = 4;
const ENTRIES: usize = 1 << 12;

pub(super) struct Machine {
    logic: Arc<Logic>,
    /// An index is a state times 16, plus a block's signs. An entry is the next state times 16, plus the decided bit.
    table: Box<[u16; ENTRIES]>,
}

impl Machine {
    pub(super) fn new(logic: &Arc<Logic>) -> Option<Self> {
        if logic.vote != Vote::Majority || logic.q > MAX_Q {
            return None;
        }
        let entry = |index: usize| {
            // The oldest block of a register is about to be dropped, so a state has the others.
            let mut register = Register::default();
            for time in 1..=logic.q {
                let block = index >> (4 * time) & 15;
                register.information |= (block as u8 & 1) << time;
                register.syndromes[time] = block as u64 & 14;
            }
            logic.shift(&mut register, index as u64 & logic.columns[0]);
            let bit = logic.decide(&mut register, logic.q, |_| 1.0);
            state(logic, &register) | u16::from(bit)
        };
        Some(Self { logic: logic.clone(), table: Box::new(std::array::from_fn(entry)) })
    }

    /// Decodes frames, each given as the signs of its blocks.
    #[inline(always)]
    fn run<const FRAMES: usize>(&self, signs: &[u8], bits: &mut [u8]) {
        let (q, k) = (self.logic.q, bits.len() / FRAMES);
        let mut states: [u16; FRAMES] = std::array::from_fn(|frame| {
            let mut register = Register::default();
            signs[frame * (k + q)..][..q]
                .iter()
                .for_each(|&block| self.logic.shift(&mut register, block.into()));
            state(&self.logic, &register)
        });
        let signs: [&[u8]; FRAMES] = std::array::from_fn(|frame| &signs[frame * (k + q) + q..][..k]);
        let mut frames = bits.chunks_exact_mut(k);
        let bits: [&mut [u8]; FRAMES] = std::array::from_fn(|_| &mut frames.next().unwrap_or_default()[..k]);
        for time in 0..k {
            for frame in 0..FRAMES {
                states[frame] =
                    self.table[usize::from(states[frame] & 0xFF0 | u16::from(signs[frame][time] & 15))];
                bits[frame][time] = states[frame] as u8 & 1;
            }
        }
    }
}

fn state(logic: &Logic, register: &Register) -> u16 {
    let block =
        |time: usize| register.syndromes[time] as u16 & 14 | u16::from(register.information >> time & 1);
    (1..=logic.q).fold(0, |state, time| state | block(time) << (4 * time))
}

pub(super) struct MachineDecoder {
    machine: Arc<Machine>,
    simd: SimdLevel,
    /// One frame's signs, a byte each.
    hard: Vec<u8>,
    /// Each block's signs, for the frames that take turns.
    signs: Vec<u8>,
    /// One frame's decided bits, with zeros on both sides.
    line: Vec<u8>,
}

impl MachineDecoder {
    pub(super) fn new(machine: Arc<Machine>, shape: Shape, simd: SimdLevel) -> Self {
        let blocks = shape.info_bits + 2 * MAX_Q;
        Self {
            machine,
            simd,
            hard: vec![0; shape.coded_bits],
            signs: vec![0; TURNS * blocks],
            line: vec![0; blocks],
        }
    }

    #[inline(always)]
    fn decode_all(&mut self, batch: Batch<'_>) {
        let (Shape { info_bits: k, coded_bits: n }, logic) = (batch.shape, &self.machine.logic);
        let blocks = k + logic.q;
        let groups = batch.bits.chunks_mut(TURNS * k).zip(batch.reports.chunks_mut(TURNS));
        for (group, (bits, reports)) in groups.enumerate() {
            for (frame, signs) in self.signs.chunks_mut(blocks).take(reports.len()).enumerate() {
                let start = (group * TURNS + frame) * n;
                batch.soft.slice(start..start + n).write_hard_bits(&mut self.hard);
                if logic.q == 1 {
                    gather::<2>(&self.hard, signs);
                } else {
                    gather::<4>(&self.hard, signs);
                }
            }
            if reports.len() == TURNS {
                self.machine.run::<TURNS>(&self.signs, bits);
            } else {
                for (signs, bits) in self.signs.chunks(blocks).zip(bits.chunks_mut(k)) {
                    self.machine.run::<1>(signs, bits);
                }
            }
            for ((report, bits), signs) in
                reports.iter_mut().zip(bits.chunks(k)).zip(self.signs.chunks(blocks))
            {
                self.line[MAX_Q..][..k].copy_from_slice(bits);
                self.line[MAX_Q + k..][..MAX_Q].fill(0);
                *report = Report::new(Status::Unchecked, count_corrections(logic, &self.line, signs), 1);
            }
        }
    }
}

/// Packs each `N` signs into the low bits of a byte.
#[inline(always)]
fn gather<const N: usize>(hard: &[u8], signs: &mut [u8]) {
    for (signs, block) in signs.iter_mut().zip(hard.as_chunks::<N>().0) {
        let mut bytes = [0; 4];
        bytes[..N].copy_from_slice(block);
        *signs = (u32::from_le_bytes(bytes).wrapping_mul(0x0102_0408) >> 24) as u8;
    }
}

#[inline(always)]
fn count_corrections(logic: &Logic, line: &[u8], signs: &[u8]) -> u32 {
    let [newest, middle, oldest] = [0, 1, 2].map(|delay| logic.columns[delay] as u8);
    let mut count = 0u32;
    for (((&signs, a), b), c) in signs.iter().zip(&line[2..]).zip(&line[1..]).zip(line) {
        let block = (a.wrapping_neg() & newest) ^ (b.wrapping_neg() & middle) ^ (c.wrapping_neg() & oldest);
        count = count.wrapping_add((signs ^ block).count_ones());
    }
    count
}

impl Decode for MachineDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        vectorised!(self.simd, self.decode_all(batch));
    }
}
