//! The unit of work: a run of frames at one point.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::trials::seed_at;
use super::{Counts, Point, SimulatedLink, Trials};
use crate::fec::Decoder;
use crate::random::Seed;
use crate::{Decibels, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Job {
    /// The point's index in the sweep.
    pub(super) point: usize,
    /// It starts with the first frame of a batch.
    pub(super) frames: Range<u64>,
    /// The job ends early with the frame that reaches this many errors.
    pub(super) most_errors: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Finished {
    pub(super) job: Job,
    pub(super) counts: Counts,
    pub(super) took: Duration,
}

/// What makes and judges the frames of one point.
enum Experiment {
    Code { trials: Box<Trials>, decoder: Box<Decoder>, info_bits: usize },
    Link { link: Arc<SimulatedLink>, ebn0: Decibels, seed: Seed },
}

impl Experiment {
    /// The batches that are best run together.
    fn batches_at_once(&self) -> u64 {
        match self {
            Self::Code { trials, .. } => trials.batches_at_once(),
            Self::Link { .. } => 1,
        }
    }

    /// Calls `count` with each frame of some batches in turn, until it breaks.
    fn run(
        &mut self,
        batches: Range<u64>,
        count: impl FnMut(Counts) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        Ok(match self {
            Self::Code { trials, decoder, info_bits } => {
                let trial = trials.draw(batches)?;
                let decoded = decoder.decode(trial.received)?;
                let frames =
                    decoded.bits.chunks(*info_bits).zip(trial.sent.chunks(*info_bits)).zip(decoded.reports);
                frames.map(|((bits, sent), report)| Counts::of_frame(bits, sent, report)).try_for_each(count)
            }
            Self::Link { link, ebn0, seed } => {
                link.run_batch(*ebn0, seed.branch(batches.start))?.into_iter().try_for_each(count)
            }
        })
    }
}

/// One thread's experiment for one point.
pub(super) struct Bench {
    pub(super) point: usize,
    batch_frames: u64,
    experiment: Experiment,
}

impl Bench {
    pub(super) fn new(points: &[Point], point: usize, seed: Seed) -> Result<Self> {
        let Point { code, link, channel, ebn0, .. } = &points[point];
        let experiment = match link {
            Some(link) => Experiment::Link { link: link.clone(), ebn0: *ebn0, seed: seed_at(seed, *ebn0) },
            None => Experiment::Code {
                trials: Box::new(Trials::new(code, *channel, *ebn0, seed)?),
                decoder: Box::new(code.decoder()),
                info_bits: code.shape().info_bits,
            },
        };
        Ok(Self { point, batch_frames: points[point].batch_frames(), experiment })
    }

    pub(super) fn run(&mut self, job: Job) -> Result<Finished> {
        let (start, mut counts) = (Instant::now(), Counts::default());
        let mut count = |frame| {
            counts += frame;
            let is_done =
                counts.frame_errors == job.most_errors || job.frames.start + counts.frames == job.frames.end;
            if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let (end, at_once) = (job.frames.end.div_ceil(self.batch_frames), self.experiment.batches_at_once());
        for first in (job.frames.start / self.batch_frames..end).step_by(at_once as usize) {
            if self.experiment.run(first..end.min(first + at_once), &mut count)?.is_break() {
                break;
            }
        }
        Ok(Finished { job, counts, took: start.elapsed() })
    }
}
