//! From frames to a kernel and back, and on to a second stage for those that fail.

use super::Ldpc;
use super::history::Watcher;
use super::kernel::{Arithmetic, Kernel, LoneKernel, lone_kernel};
use super::posteriors::SoftOutput;
use super::schedule::Scheduler;
use super::second_stage::SecondStage;
use crate::SimdLevel;
use crate::fec::{Batch, Decode, Report, Soft, Status};

pub(super) struct LdpcDecoder {
    code: Ldpc,
    simd: SimdLevel,
    /// The kernel for calls with few frames, if the code has one.
    lone: Option<Box<dyn LoneKernel>>,
    /// Beside such a kernel, it is made when it is first needed. It may take 10 MB.
    scheduler: Option<Scheduler>,
    second_stage: Option<(Watcher, SecondStage)>,
    /// It is made when posteriors are first asked for.
    soft_output: Option<SoftOutput>,
    /// One frame's LLRs and decision, by column.
    llrs: Vec<f32>,
    word: Vec<u8>,
}

impl LdpcDecoder {
    pub(super) fn new(code: &Ldpc, simd: SimdLevel) -> Self {
        let matrix = &*code.matrix;
        let lone = match (code.arithmetic, matrix.circulants()) {
            (Arithmetic::LayeredMinSum(rule), Some(circulants)) => lone_kernel(circulants, rule, simd),
            _ => None,
        };
        let scheduler = lone.is_none().then(|| Scheduler::new(code.arithmetic, &code.graph, simd));
        let second_stage = code.remedy.zip(scheduler.as_ref()).map(|(remedy, scheduler)| {
            (Watcher::new(matrix, scheduler.kernel.lanes()), SecondStage::new(remedy, matrix, simd))
        });
        let (llrs, word) = (vec![0.0; matrix.columns()], vec![0; matrix.columns()]);
        Self { code: code.clone(), simd, lone, scheduler, second_stage, soft_output: None, llrs, word }
    }
}

impl Ldpc {
    /// Writes a frame's LLRs to the columns that are sent, and certainty to the shortened ones. The punctured ones keep their
    /// zeros.
    fn spread(&self, frame: Soft<'_>, llrs: &mut [f32]) {
        llrs[..self.matrix.usage.shortened].fill(f32::MAX);
        self.layout
            .sent
            .runs()
            .for_each(|(columns, places)| frame.slice(places).write_llrs(&mut llrs[columns]));
    }

    /// An LLR for each column: the frame itself if it has just those, or else `room` once they are spread out there.
    fn by_column<'a>(&self, frame: Soft<'a>, room: &'a mut [f32]) -> Soft<'a> {
        if frame.len() == room.len() {
            return frame;
        }
        self.spread(frame, room);
        Soft::F32(room)
    }

    pub(super) fn stage(&self, frame: Soft<'_>, kernel: &mut dyn Kernel, lane: usize, llrs: &mut [f32]) {
        kernel.stage(lane, self.by_column(frame, llrs));
    }

    /// A codeword with a one in a shortened column is none of this code's.
    fn status(&self, is_codeword: bool, word: &[u8]) -> Status {
        Status::from_check(is_codeword && !word[..self.matrix.usage.shortened].contains(&1))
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
        let Self { code, simd, lone, scheduler, second_stage, llrs, word, .. } = self;
        let Batch { shape, soft, bits, reports, .. } = batch;
        let frame = |index: usize| soft.slice(index * shape.coded_bits..(index + 1) * shape.coded_bits);
        let mut deliver = |index: usize, word: &[u8]| {
            code.deliver(*simd, word, frame(index), &mut bits[index * shape.info_bits..])
        };
        if let Some(kernel) = lone.as_mut().filter(|kernel| kernel.is_faster_for(reports.len())) {
            for (index, report) in reports.iter_mut().enumerate() {
                let (is_codeword, iterations) =
                    kernel.decode(code.by_column(frame(index), llrs), code.limits, word);
                *report = Report::new(code.status(is_codeword, word), deliver(index, word), iterations);
            }
            return;
        }
        let scheduler = scheduler.get_or_insert_with(|| Scheduler::new(code.arithmetic, &code.graph, *simd));
        scheduler.run(
            reports.len(),
            code.limits,
            |index, kernel, lane| code.stage(frame(index), kernel, lane, llrs),
            |outcome| {
                let (status, corrections) =
                    (code.status(outcome.is_codeword, outcome.word), deliver(outcome.job, outcome.word));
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
