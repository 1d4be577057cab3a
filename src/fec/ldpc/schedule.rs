//! Keeps a kernel's lanes busy: as soon as a frame is done, the next one takes its lane.

use super::kernels::{Kernel, LANES};

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) iterations: u32,
    pub(super) stops_early: bool,
}

/// How one run ended.
#[derive(Clone, Copy)]
pub(super) struct Outcome<'a> {
    pub(super) job: usize,
    pub(super) posteriors: &'a [f32],
    pub(super) is_codeword: bool,
    pub(super) iterations: u32,
}

pub(super) struct Scheduler<K> {
    pub(super) kernel: K,
    llrs: Vec<f32>,
}

impl<K: Kernel> Scheduler<K> {
    pub(super) fn new(kernel: K, columns: usize) -> Self {
        Self { kernel, llrs: vec![0.0; columns] }
    }

    /// Decodes `jobs` words, whose LLRs `input` writes. They reach `output` in the order in which they end.
    pub(super) fn run(
        &mut self,
        jobs: usize,
        limits: Limits,
        mut input: impl FnMut(usize, &mut [f32]),
        mut output: impl FnMut(Outcome<'_>),
    ) {
        let (mut waiting, mut lanes) = (0..jobs, [None; LANES]);
        loop {
            for (lane, slot) in lanes.iter_mut().enumerate().filter(|(_, slot)| slot.is_none()) {
                let Some(job) = waiting.next() else { break };
                input(job, &mut self.llrs);
                self.kernel.load(lane, &self.llrs);
                *slot = Some((job, 0));
            }
            if lanes == [None; LANES] {
                return;
            }
            let unsatisfied = self.kernel.iterate();
            for (lane, slot) in lanes.iter_mut().enumerate() {
                let Some((job, iterations)) = slot else { continue };
                *iterations += 1;
                let is_codeword = unsatisfied >> lane & 1 == 0;
                if *iterations == limits.iterations || (is_codeword && limits.stops_early) {
                    self.kernel.read(lane, &mut self.llrs);
                    output(Outcome {
                        job: *job,
                        posteriors: &self.llrs,
                        is_codeword,
                        iterations: *iterations,
                    });
                    *slot = None;
                }
            }
        }
    }
}

/// Writes the signs of some LLRs as bits.
pub(super) fn decide(llrs: &[f32], word: &mut [u8]) {
    crate::fec::Soft::F32(llrs).write_hard_bits(word);
}
