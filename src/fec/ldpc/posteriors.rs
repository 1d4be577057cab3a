//! The posteriors of the data bits, by layered sum-product whichever decoder decides the bits.
//!
//! Min-sum's bytes are too coarse for that. And a decoder stops at its first codeword, when the bits that it has just
//! mended still look doubtful, so these runs go on a little longer.

use super::Ldpc;
use super::kernel::Arithmetic;
use super::schedule::Scheduler;
use crate::SimdLevel;
use crate::bits::places;
use crate::fec::{Batch, Status};

/// A frame is done when its decision has been a codeword for this many iterations in a row.
const SETTLING_ITERATIONS: u32 = 4;

pub(super) struct SoftOutput {
    scheduler: Scheduler,
    /// One frame's LLRs, by column.
    llrs: Vec<f32>,
    /// The posteriors, by column and lane.
    table: Vec<f32>,
}

impl SoftOutput {
    pub(super) fn new(code: &Ldpc, simd: SimdLevel) -> Self {
        let scheduler = Scheduler::new(Arithmetic::LayeredSumProduct, &code.graph, simd);
        let columns = code.matrix.columns();
        Self { llrs: vec![0.0; columns], table: vec![0.0; columns * scheduler.kernel.lanes()], scheduler }
    }

    /// Writes the posteriors of a batch whose bits and reports are written.
    pub(super) fn write_posteriors(&mut self, code: &Ldpc, batch: &mut Batch<'_>) {
        let (frames, lanes) = (batch.reports.len(), self.scheduler.kernel.lanes());
        for first in (0..frames).step_by(lanes) {
            self.run_side_by_side(code, batch, first, lanes.min(frames - first));
        }
    }

    /// Does `count` frames from `first` on, one in each lane.
    fn run_side_by_side(&mut self, code: &Ldpc, batch: &mut Batch<'_>, first: usize, count: usize) {
        let n = batch.shape.coded_bits;
        for lane in 0..count {
            let frame = batch.soft.slice((first + lane) * n..(first + lane + 1) * n);
            code.stage(frame, &mut *self.scheduler.kernel, lane, &mut self.llrs);
        }
        let mut busy = u64::MAX >> (64 - count);
        self.scheduler.kernel.admit(busy);
        // For how many iterations each lane has held a codeword.
        let mut streaks = [0; 64];
        for iteration in 1..=code.limits.iterations {
            self.scheduler.kernel.iterate();
            let codewords = self.scheduler.codewords(busy);
            let mut done = if iteration == code.limits.iterations { busy } else { 0 };
            for lane in places(busy) {
                streaks[lane] = if codewords >> lane & 1 == 1 { streaks[lane] + 1 } else { 0 };
                done |= u64::from(code.limits.stops_early && streaks[lane] == SETTLING_ITERATIONS) << lane;
            }
            if done != 0 {
                self.scheduler.kernel.posteriors(&mut self.table);
            }
            for lane in places(done) {
                self.deliver(code, batch, first + lane, lane, streaks[lane] > 0);
            }
            busy &= !done;
            if busy == 0 {
                return;
            }
        }
    }

    /// Copies a lane's posteriors out. If only the chosen decoder found a codeword, they take its signs.
    fn deliver(&self, code: &Ldpc, batch: &mut Batch<'_>, frame: usize, lane: usize, is_codeword: bool) {
        let (k, lanes) = (batch.shape.info_bits, self.scheduler.kernel.lanes());
        let is_overruled = !is_codeword && batch.reports[frame].status != Status::Failed;
        let columns = code.layout.data.runs().flat_map(|(columns, _)| columns);
        let results = batch.posteriors[frame * k..].iter_mut().zip(&batch.bits[frame * k..]);
        for (column, (posterior, &bit)) in columns.zip(results) {
            let llr = self.table[column * lanes + lane];
            *posterior = if is_overruled && (llr < 0.0) != (bit == 1) { -llr } else { llr };
        }
    }
}
