//! Shares a sweep out, and adds the results up in frame order.
//!
//! Jobs finish in any order, but count only once all earlier frames have. A job that takes a point past its
//! errors is run again with the exact number still wanted. So the size of jobs, which follows the clock, has no
//! bearing on the counts.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use super::checkpoint::Checkpoint;
use super::job::{Finished, Job};
use super::pool::{Pool, Threads};
use super::{Point, Sweep};
use crate::Result;

/// How long a job should take, and how often the observer is called.
const TICK: Duration = Duration::from_millis(50);
/// How many jobs for each worker may be under way or waiting for an earlier one.
const AHEAD: usize = 4;
/// A decoder may take as long for one frame as for this many.
const MOST_LANES: usize = 64;

/// The state of a running sweep.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The points that are complete.
    pub done: &'a [Point],
    /// The point under way.
    pub current: &'a Point,
    /// The points after it.
    pub remaining: usize,
    /// An estimate for the point under way. There is none while nothing says when it will end.
    pub time_left: Option<Duration>,
}

/// Runs a [`Sweep`], with a choice of threads, a checkpoint and a view of its progress.
pub struct Runner {
    pub(super) sweep: Sweep,
    pub(super) points: Vec<Point>,
    pub(super) threads: NonZeroUsize,
    checkpoint: Option<Checkpoint>,
}

crate::opaque::opaque_debug!(Runner);

impl Runner {
    /// A runner on all cores, for a sweep that is valid.
    pub fn new(sweep: &Sweep) -> Result<Self> {
        let threads = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Ok(Self { sweep: sweep.clone(), points: sweep.points()?, threads, checkpoint: None })
    }

    /// The points of the sweep, with what has been counted so far.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Uses this many threads.
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads, ..self }
    }

    /// Resumes from this file if it exists, and saves to it about once a second. It is refused if it is of
    /// another sweep, or cannot be written.
    pub fn with_checkpoint(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.checkpoint = Some(Checkpoint::open(path.as_ref(), &self.sweep, &mut self.points)?);
        Ok(self)
    }

    /// Runs until the sweep is complete or `observe` breaks, and returns the points that have any frames.
    pub fn run(self, observe: impl FnMut(Progress<'_>) -> ControlFlow<()>) -> Result<Vec<Point>> {
        Threads::scope(self.threads, &self.points.clone(), self.sweep.seed, |threads| {
            self.run_on(threads, observe)
        })
    }

    pub(super) fn run_on(
        mut self,
        pool: &mut dyn Pool,
        mut observe: impl FnMut(Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Vec<Point>> {
        'points: for index in 0..self.points.len() {
            let mut schedule = Schedule::new(index, &self.points[index]);
            while !self.points[index].is_complete {
                if observe(self.progress(index)).is_break() {
                    break 'points;
                }
                schedule.step(&self.sweep, &mut self.points[index], pool)?;
                if let Some(checkpoint) = self.checkpoint.as_mut().filter(|checkpoint| checkpoint.is_due()) {
                    checkpoint.save(&self.points)?;
                }
            }
            pool.cancel();
        }
        pool.cancel();
        self.checkpoint.map_or(Ok(()), |mut checkpoint| checkpoint.save(&self.points))?;
        self.points.retain(|point| point.counts.frames > 0);
        Ok(self.points)
    }

    fn progress(&self, index: usize) -> Progress<'_> {
        let current = &self.points[index];
        let by_errors = self.sweep.frame_errors as f64 / current.counts.frame_errors as f64;
        let by_frames = self.sweep.max_frames(&current.code) as f64 / current.counts.frames as f64;
        let seconds = current.elapsed.as_secs_f64() * (by_errors.min(by_frames) - 1.0);
        let time_left = Duration::try_from_secs_f64(seconds).ok().filter(|_| seconds < 1e9);
        Progress { done: &self.points[..index], current, remaining: self.points.len() - index - 1, time_left }
    }
}

/// The jobs of one point.
struct Schedule {
    point: usize,
    batch: u64,
    /// The first frame not yet given out.
    next_frame: u64,
    /// Jobs given out and not yet counted.
    open: usize,
    /// Those of them that have finished, by first frame.
    waiting: BTreeMap<u64, Finished>,
    /// The batches that take about a tick.
    batches_per_tick: u64,
    latest_step: Instant,
}

impl Schedule {
    fn new(index: usize, point: &Point) -> Self {
        Self {
            point: index,
            batch: point.batch_frames(),
            next_frame: point.counts.frames,
            open: 0,
            waiting: BTreeMap::new(),
            batches_per_tick: 1,
            latest_step: Instant::now(),
        }
    }

    /// Gives out jobs, waits for one, and counts what is then in order.
    fn step(&mut self, sweep: &Sweep, point: &mut Point, pool: &mut dyn Pool) -> Result<()> {
        let (max_frames, most_open) = (sweep.max_frames(&point.code), AHEAD * pool.width());
        while self.open < most_open && self.next_frame < max_frames {
            // Work past the last error is wasted, so jobs start small and stay a small part of what is done.
            let batches =
                (point.counts.frames / self.batch / (8 * most_open) as u64).min(self.batches_per_tick);
            let batches =
                batches.max((point.code.frames_at_once().min(MOST_LANES) as u64).div_ceil(self.batch));
            let frames =
                self.next_frame..max_frames.min(self.next_frame.saturating_add(batches * self.batch));
            (self.next_frame, self.open) = (frames.end, self.open + 1);
            pool.submit(Job {
                point: self.point,
                frames,
                most_errors: sweep.frame_errors - point.counts.frame_errors,
            });
        }

        if let Some(finished) = pool.next(TICK)?.filter(|finished| finished.job.point == self.point) {
            let batches = finished.counts.frames.div_ceil(self.batch) as f64;
            self.batches_per_tick = ((batches * TICK.div_duration_f64(finished.took)) as u64).max(1);
            self.waiting.insert(finished.job.frames.start, finished);
        }
        while !point.is_complete
            && let Some(Finished { job, counts, .. }) = self.waiting.remove(&point.counts.frames)
        {
            let wanted = sweep.frame_errors - point.counts.frame_errors;
            if counts.frame_errors >= wanted && job.most_errors != wanted {
                // This is the point's last job, so nothing after it matters.
                pool.cancel();
                self.next_frame = max_frames;
                pool.submit(Job { most_errors: wanted, ..job });
                break;
            }
            point.counts += counts;
            point.is_complete = sweep.is_met(point);
            self.open -= 1;
        }
        point.elapsed += std::mem::replace(&mut self.latest_step, Instant::now()).elapsed();
        Ok(())
    }
}
