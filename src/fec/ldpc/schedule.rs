//! Keeps a kernel's lanes busy: when enough frames are done, the next ones take their lanes.

use std::sync::Arc;

use super::graph::Graph;
use super::kernel::{Arithmetic, Kernel};
use crate::bits::places;
use crate::dsp::simd::{SimdLevel, vectorised};

/// Admitting frames costs about a fifth of an iteration, so it waits until one lane in this many is free.
const REFILL_SHARE: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) iterations: u32,
    pub(super) stops_early: bool,
}

/// How one run ended.
#[derive(Clone, Copy)]
pub(super) struct Outcome<'a> {
    pub(super) job: usize,
    /// The decision on each column.
    pub(super) word: &'a [u8],
    pub(super) is_codeword: bool,
    pub(super) iterations: u32,
}

pub(super) struct Scheduler {
    pub(super) kernel: Box<dyn Kernel>,
    pub(super) graph: Arc<Graph>,
    simd: SimdLevel,
    /// For each column, the lanes that decide 1; eight lanes of that; and one.
    signs: Vec<u64>,
    octet: Vec<u8>,
    word: Vec<u8>,
}

impl Scheduler {
    pub(super) fn new(arithmetic: Arithmetic, graph: &Arc<Graph>, simd: SimdLevel) -> Self {
        let n = graph.columns.len();
        let (signs, octet, word) = (vec![0; n], vec![0; n], vec![0; n]);
        Self { kernel: arithmetic.kernel(graph, simd), graph: graph.clone(), simd, signs, octet, word }
    }

    /// Decodes `jobs` words. `stage` [stages](Kernel::stage) a job for a lane, and the jobs reach `output` in the
    /// order in which they end.
    pub(super) fn run(
        &mut self,
        jobs: usize,
        limits: Limits,
        mut stage: impl FnMut(usize, &mut dyn Kernel, usize),
        mut output: impl FnMut(Outcome<'_>),
    ) {
        let lanes = self.kernel.lanes();
        let (all, mut busy, mut waiting) = (u64::MAX >> (64 - lanes), 0u64, 0..jobs);
        // Each lane's job, and the round before its first.
        let mut slots = [(0, 0); 64];
        for round in 0u64.. {
            let free = all & !busy;
            if !waiting.is_empty() && free.count_ones() as usize * REFILL_SHARE >= lanes {
                for (lane, job) in places(free).zip(&mut waiting) {
                    stage(job, &mut *self.kernel, lane);
                    (slots[lane], busy) = ((job, round), busy | 1 << lane);
                }
                self.kernel.admit(busy & free);
            }
            if busy == 0 {
                return;
            }
            self.kernel.iterate();

            let iterations = |lane: usize| (round + 1 - slots[lane].1) as u32;
            let spent = places(busy).filter(|&lane| iterations(lane) == limits.iterations);
            let spent = spent.fold(0, |set, lane| set | 1 << lane);
            let judged = if limits.stops_early { busy } else { spent };
            if judged == 0 {
                continue;
            }
            let codewords = self.codewords(judged);
            let mut octet = None;
            for lane in places(codewords | spent) {
                self.decide(lane, octet.replace(lane / 8) != Some(lane / 8));
                let is_codeword = codewords >> lane & 1 == 1;
                output(Outcome {
                    job: slots[lane].0,
                    word: &self.word,
                    is_codeword,
                    iterations: iterations(lane),
                });
            }
            busy &= !(codewords | spent);
        }
    }

    /// Those of some lanes whose decision is a codeword.
    pub(super) fn codewords(&mut self, mut lanes: u64) -> u64 {
        self.kernel.signs(&mut self.signs);
        for unsatisfied in self.graph.syndrome(&self.signs) {
            lanes &= !unsatisfied;
            if lanes == 0 {
                break;
            }
        }
        lanes
    }

    fn decide(&mut self, lane: usize, is_new_octet: bool) {
        let (signs, octet, word) = (&self.signs[..], &mut self.octet[..], &mut self.word[..]);
        vectorised!(self.simd, {
            if is_new_octet {
                for (octet, signs) in octet.iter_mut().zip(signs) {
                    *octet = (signs >> (lane & 56)) as u8;
                }
            }
            for (bit, octet) in word.iter_mut().zip(octet) {
                *bit = u8::from(*octet & 1 << (lane % 8) != 0);
            }
        });
    }
}
