//! From frames to a kernel and back, and on to a second stage for those that fail.

use super::Ldpc;
use super::history::History;
use super::kernels::Kernel;
use super::schedule::{Scheduler, decide};
use super::second_stage::SecondStage;
use crate::fec::soft::count_overruled_llrs;
use crate::fec::{Batch, Decode, Report, Soft, Status};

pub(super) fn new(code: &Ldpc, kernel: impl Kernel, second_stage: Option<SecondStage>) -> Box<dyn Decode> {
    let n = code.matrix.columns();
    let (llrs, word) = (vec![0.0; n], vec![0; n]);
    Box::new(LdpcDecoder {
        code: code.clone(),
        scheduler: Scheduler::new(kernel, n),
        second_stage,
        llrs,
        word,
    })
}

struct LdpcDecoder<K> {
    code: Ldpc,
    scheduler: Scheduler<K>,
    second_stage: Option<SecondStage>,
    /// One frame's LLRs and decision, by column.
    llrs: Vec<f32>,
    word: Vec<u8>,
}

impl Ldpc {
    /// Writes an LLR for each column of frame `index`, with 0 for the punctured ones.
    fn spread(&self, soft: Soft<'_>, index: usize, llrs: &mut [f32]) {
        let sent = self.matrix.sent();
        soft.slice(index * sent.len()..(index + 1) * sent.len()).write_llrs(llrs);
        if sent.len() < llrs.len() {
            llrs[sent.len()..].fill(0.0);
            for (place, &column) in sent.iter().enumerate().rev() {
                llrs[column] = std::mem::take(&mut llrs[place]);
            }
        }
    }

    /// Writes a decision's data to frame `index` of `bits`, and returns the number of LLRs that it overrules.
    fn deliver(&self, word: &[u8], llrs: &[f32], index: usize, bits: &mut [u8]) -> u32 {
        let data = &self.layout.data;
        bits[index * data.len()..].iter_mut().zip(data).for_each(|(bit, &column)| *bit = word[column]);
        count_overruled_llrs(llrs, word)
    }
}

impl<K: Kernel> Decode for LdpcDecoder<K> {
    fn decode(&mut self, batch: Batch<'_>) {
        let Self { code, scheduler, second_stage, llrs, word } = self;
        let Batch { soft, bits, reports, .. } = batch;
        scheduler.run(
            reports.len(),
            code.limits,
            |frame, input| code.spread(soft, frame, input),
            |outcome| {
                decide(outcome.posteriors, word);
                code.spread(soft, outcome.job, llrs);
                let corrections = code.deliver(word, llrs, outcome.job, bits);
                reports[outcome.job] =
                    Report::new(Status::from_check(outcome.is_codeword), corrections, outcome.iterations);
            },
        );

        let Some(stage) = second_stage else { return };
        for (frame, report) in
            reports.iter_mut().enumerate().filter(|(_, report)| report.status == Status::Failed)
        {
            code.spread(soft, frame, llrs);
            let history =
                History::watch(&mut scheduler.kernel, &code.matrix, llrs, code.limits.iterations, word);
            let (status, iterations) = stage.run(scheduler, &code.matrix, llrs, &history, word);
            *report =
                Report::new(status, code.deliver(word, llrs, frame, bits), report.iterations + iterations);
        }
    }
}
