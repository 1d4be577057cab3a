//! The unit of work: a run of frames at one point.

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Counts, Point, Trials};
use crate::Result;
use crate::bits::distance;
use crate::fec::{Decoder, Status};
use crate::random::Seed;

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

/// One thread's frames and decoder for one point.
pub(super) struct Bench {
    pub(super) point: usize,
    info_bits: usize,
    trials: Trials,
    decoder: Decoder,
}

impl Bench {
    pub(super) fn new(points: &[Point], point: usize, seed: Seed) -> Result<Self> {
        let Point { code, channel, ebn0, .. } = &points[point];
        let trials = Trials::new(code, *channel, *ebn0, seed)?;
        Ok(Self { point, info_bits: code.shape().info_bits, trials, decoder: code.decoder() })
    }

    pub(super) fn run(&mut self, job: Job) -> Result<Finished> {
        let (start, mut counts) = (Instant::now(), Counts::default());
        'batches: for batch in job.frames.start / self.trials.frames() as u64.. {
            let trial = self.trials.draw(batch)?;
            let decoded = self.decoder.decode(trial.received)?;
            let frames = decoded.bits.chunks(self.info_bits).zip(trial.sent.chunks(self.info_bits));
            for ((bits, sent), report) in frames.zip(decoded.reports) {
                let errors = distance(bits, sent) as u64;
                counts += Counts {
                    frames: 1,
                    frame_errors: (errors > 0).into(),
                    undetected: (errors > 0 && report.status != Status::Failed).into(),
                    bit_errors: errors,
                    squared_bit_errors: u128::from(errors).pow(2),
                    iterations: report.iterations.into(),
                };
                if counts.frame_errors == job.most_errors
                    || job.frames.start + counts.frames == job.frames.end
                {
                    break 'batches;
                }
            }
        }
        Ok(Finished { job, counts, took: start.elapsed() })
    }
}
