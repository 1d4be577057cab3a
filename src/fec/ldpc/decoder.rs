//! From frames to a kernel and back, and on to a second stage for those that fail.

use super::Ldpc;
use super::history::Watcher;
use super::kernel::Kernel;
use super::posteriors::SoftOutput;
use super::schedule::Scheduler;
use super::second_stage::SecondStage;
use crate::SimdLevel;
use crate::fec::{Batch, Decode, Report, Soft, Status};

pub(super) struct LdpcDecoder {
    code: Ldpc,
    simd: SimdLevel,
    scheduler: Scheduler,
    second_stage: Option<(Watcher, SecondStage)>,
    /// It is made when posteriors are first asked for.
    soft_output: Option<SoftOutput>,
    /// One frame's LLRs and decision, by column.
    llrs: Vec<f32>,
    word: Vec<u8>,
}

impl LdpcDecoder {
    pub(super) fn new(code: &Ldpc, simd: SimdLevel) -> Self {
        let (matrix, scheduler) = (&*code.matrix, Scheduler::new(code.arithmetic, &code.graph, simd));
        let second_stage = code.remedy.map(|remedy| {
            (Watcher::new(matrix, scheduler.kernel.lanes()), SecondStage::new(remedy, matrix, simd))
        });
        let (llrs, word) = (vec![0.0; matrix.columns()], vec![0; matrix.columns()]);
        Self { code: code.clone(), simd, scheduler, second_stage, soft_output: None, llrs, word }
    }
}

impl Ldpc {
    /// Writes a frame's LLRs to the columns that are sent. The punctured ones keep their zeros.
    fn spread(&self, frame: Soft<'_>, llrs: &mut [f32]) {
        self.layout
            .sent
            .runs()
            .for_each(|(columns, places)| frame.slice(places).write_llrs(&mut llrs[columns]));
    }

    pub(super) fn stage(&self, frame: Soft<'_>, kernel: &mut dyn Kernel, lane: usize, llrs: &mut [f32]) {
        if frame.len() == llrs.len() {
            return kernel.stage(lane, frame);
        }
        self.spread(frame, llrs);
        kernel.stage(lane, Soft::F32(llrs));
    }

    /// Writes a decision's data to `bits`, and returns the number of the frame's LLRs that it overrules.
    fn deliver(&self, simd: SimdLevel, word: &[u8], frame: Soft<'_>, bits: &mut [u8]) -> u32 {
        self.layout.data.gather(word, bits);
        self.layout
            .sent
            .runs()
            .map(|(columns, places)| frame.slice(places).overruled(simd, &word[columns]))
            .sum()
    }
}

impl Decode for LdpcDecoder {
    fn decode(&mut self, mut batch: Batch<'_>) {
        self.decide(&mut batch);
        if !batch.posteriors.is_empty() {
            let soft_output = self.soft_output.get_or_insert_with(|| SoftOutput::new(&self.code, self.simd));
            soft_output.write_posteriors(&self.code, &mut batch);
        }
    }
}

impl LdpcDecoder {
    /// Writes the bits and the reports.
    fn decide(&mut self, batch: &mut Batch<'_>) {
        let Self { code, simd, scheduler, second_stage, llrs, word, .. } = self;
        let Batch { shape, soft, bits, reports, .. } = batch;
        let frame = |index: usize| soft.slice(index * shape.coded_bits..(index + 1) * shape.coded_bits);
        let mut deliver = |index: usize, word: &[u8]| {
            code.deliver(*simd, word, frame(index), &mut bits[index * shape.info_bits..])
        };
        scheduler.run(
            reports.len(),
            code.limits,
            |index, kernel, lane| code.stage(frame(index), kernel, lane, llrs),
            |outcome| {
                let (status, corrections) =
                    (Status::from_check(outcome.is_codeword), deliver(outcome.job, outcome.word));
                reports[outcome.job] = Report::new(status, corrections, outcome.iterations);
            },
        );

        let Some((watcher, stage)) = second_stage else { return };
        let mut next = 0;
        loop {
            let (mut failed, mut count) = ([0; 64], 0);
            let failures = (next..reports.len()).filter(|&index| reports[index].status == Status::Failed);
            for index in failures.take(scheduler.kernel.lanes()) {
                code.stage(frame(index), &mut *scheduler.kernel, count, llrs);
                (failed[count], count, next) = (index, count + 1, index + 1);
            }
            if count == 0 {
                return;
            }
            watcher.watch(scheduler, u64::MAX >> (64 - count), code.limits.iterations);
            for (lane, &index) in failed[..count].iter().enumerate() {
                code.spread(frame(index), llrs);
                let history = watcher.history(&code.matrix, lane, word);
                let (status, iterations) = stage.run(scheduler, &code.matrix, llrs, history, word);
                reports[index] =
                    Report::new(status, deliver(index, word), reports[index].iterations + iterations);
            }
        }
    }
}
