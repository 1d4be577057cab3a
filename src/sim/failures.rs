//! A study of an LDPC code's failures: what they look like, and what each second stage makes of them.
//!
//! A second stage runs only where sum-product has failed. So one pass of sum-product over the frames gives the error
//! rates of all five decoders, on the same noise and with the counts that a [`Runner`](super::Runner) would get.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::{ControlFlow, Range};
use std::time::Instant;

use super::{ChannelModel, Counts, Limit, Point, Sweep, Trials};
use crate::fec::ldpc::{ParityMatrix, Step, Trace, Tracer};
use crate::fec::{Codec, Decoder, Status};
use crate::random::Seed;
use crate::{Decibels, Result};

/// The decoders of a [`Survey`]. The first is the first stage of the others.
pub const SURVEYED: &[&str] = &["spa", "two-stage", "scmg", "pinning", "osd"];

/// The most calls of the decoder that a thread makes before it meets the others.
const MOST_CALLS: u64 = 32;

/// What a [`Survey`] found at one Eb/N0.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Failures {
    /// One for each of [`SURVEYED`].
    pub points: Vec<Point>,
    /// How many of sum-product's detected failures had each size at their [best](Trace::best) iteration.
    pub trapping_sets: BTreeMap<Step, u64>,
    /// The first of those failures.
    pub first: Option<Trace>,
}

/// Sends frames until sum-product has failed often enough, and examines the failures.
///
/// ```
/// use fecflow::Decibels;
/// use fecflow::sim::Survey;
///
/// let survey = Survey::new("ccsds-128")?;
/// let found = survey.run(Decibels(2.5), |_| std::ops::ControlFlow::Continue(()))?;
/// assert!(found.points[4].counts.frame_errors < found.points[0].counts.frame_errors);
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Survey {
    /// The channel; AWGN by default.
    pub channel: ChannelModel,
    /// The errors of sum-product that end a point; 100 by default. It ends with a whole call of the decoder, and so
    /// may have more.
    pub frame_errors: u64,
    /// 10⁹ bits by default.
    pub limit: Limit,
    /// Selects data and noise; 1 by default.
    pub seed: Seed,
    /// All cores by default. The results do not depend on it.
    pub threads: NonZeroUsize,
    matrix: ParityMatrix,
    codes: Vec<Codec>,
}

/// What one call of the decoders gave.
struct Part {
    counts: [Counts; SURVEYED.len()],
    traces: Vec<Trace>,
}

struct Worker {
    trials: Trials,
    decoders: Vec<Decoder>,
    tracer: Tracer,
}

impl Worker {
    /// Runs some frames, from the first of a batch on.
    fn run(&mut self, frames: Range<u64>) -> Result<Part> {
        let (batch, count) = (self.trials.frames() as u64, (frames.end - frames.start) as usize);
        let batches = frames.start / batch..frames.end.div_ceil(batch);
        let drawn = ((batches.end - batches.start) * batch) as usize;
        let trial = self.trials.draw(batches)?;
        let (n, k) = (trial.llrs.len() / drawn, trial.sent.len() / drawn);

        let (first_stage, second_stages) = self.decoders.split_at_mut(1);
        let decoded = first_stage[0].decode(&trial.llrs[..count * n])?;
        let (mut settled, mut failed) = (Counts::default(), Counts::default());
        let (mut llrs, mut sent, mut traces) = (Vec::<f32>::new(), Vec::<u8>::new(), Vec::new());
        let frames = trial.llrs.chunks(n).zip(trial.sent.chunks(k));
        for ((frame, data), (bits, report)) in frames.zip(decoded.bits.chunks(k).zip(decoded.reports)) {
            if report.status == Status::Failed {
                failed += Counts::of_frame(bits, data, report);
                llrs.extend(frame);
                sent.extend(data);
                traces.push(self.tracer.trace(frame, data)?);
            } else {
                settled += Counts::of_frame(bits, data, report);
            }
        }
        let mut counts = [settled; SURVEYED.len()];
        counts[0] += failed;
        for (decoder, counts) in second_stages.iter_mut().zip(&mut counts[1..]) {
            let decoded = decoder.decode(&llrs)?;
            for ((bits, data), report) in decoded.bits.chunks(k).zip(sent.chunks(k)).zip(decoded.reports) {
                *counts += Counts::of_frame(bits, data, report);
            }
        }
        Ok(Part { counts, traces })
    }
}

impl Survey {
    /// A survey of a built-in matrix or a file.
    pub fn new(name: &str) -> Result<Self> {
        let matrix = ParityMatrix::load(name)?;
        let code = |decoder| {
            let keys = format!("decoder={decoder}");
            matrix.clone().into_codec(&format!("ldpc:matrix={name},{keys}"), &keys)
        };
        let Sweep { codes, channel, frame_errors, limit, seed, .. } =
            Sweep::new(SURVEYED.iter().map(code).collect::<Result<_>>()?, Vec::new());
        let threads = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Ok(Self { channel, frame_errors, limit, seed, threads, matrix, codes })
    }

    /// One for each of [`SURVEYED`].
    pub fn codes(&self) -> &[Codec] {
        &self.codes
    }

    /// Runs one Eb/N0, until the stopping rule is met or `observe` breaks.
    pub fn run(
        &self,
        ebn0: Decibels,
        mut observe: impl FnMut(&Failures) -> ControlFlow<()>,
    ) -> Result<Failures> {
        let Self { channel, frame_errors, limit, seed, .. } = *self;
        let sweep =
            Sweep { channel, frame_errors, limit, seed, ..Sweep::new(self.codes.clone(), vec![ebn0]) };
        let (mut found, start) =
            (Failures { points: sweep.points()?, ..Failures::default() }, Instant::now());
        let worker = |_| {
            Ok(Worker {
                trials: Trials::new(&sweep.codes[0], sweep.channel, ebn0, sweep.seed)?,
                decoders: sweep.codes.iter().map(Codec::decoder).collect(),
                tracer: Tracer::new(self.matrix.clone())?,
            })
        };
        let mut workers = (0..self.threads.get()).map(worker).collect::<Result<Vec<Worker>>>()?;
        let call = workers[0].trials.frames() as u64 * workers[0].trials.batches_at_once();
        let max_frames = sweep.max_frames(&sweep.codes[0]);

        while !found.points[0].is_complete && observe(&found).is_continue() {
            // Work past the last error is wasted, so a round stays a small part of what is done.
            let done = found.points[0].counts.frames;
            let share = call * (done / call / 16 / workers.len() as u64).clamp(1, MOST_CALLS);
            let parts: Vec<Vec<Result<Part>>> = std::thread::scope(|scope| {
                let threads = (0..).zip(&mut workers).map(|(index, worker): (u64, _)| {
                    let firsts = (done + index * share..max_frames.min(done + (index + 1) * share))
                        .step_by(call as usize);
                    scope.spawn(move || {
                        firsts.map(|first| worker.run(first..max_frames.min(first + call))).collect()
                    })
                });
                let joined = Vec::from_iter(threads).into_iter().map(|thread| thread.join());
                joined.map(|parts| parts.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
            });
            for part in parts.into_iter().flatten() {
                if !sweep.is_met(&found.points[0]) {
                    found.add(part?);
                }
            }
            let is_complete = sweep.is_met(&found.points[0]);
            for point in &mut found.points {
                (point.is_complete, point.elapsed) = (is_complete, start.elapsed());
            }
        }
        Ok(found)
    }
}

impl Failures {
    fn add(&mut self, part: Part) {
        self.points.iter_mut().zip(part.counts).for_each(|(point, counts)| point.counts += counts);
        for trace in part.traces {
            *self.trapping_sets.entry(trace.best()).or_default() += 1;
            self.first.get_or_insert(trace);
        }
    }
}
