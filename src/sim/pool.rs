//! Workers that take jobs from a queue.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::Point;
use super::job::{Bench, Finished, Job};
use crate::random::Seed;
use crate::{Error, Result};

/// Runs jobs, and returns them in any order.
pub(super) trait Pool {
    /// How many jobs can run at once.
    fn width(&self) -> usize;

    fn submit(&mut self, job: Job);

    /// A finished job, if one comes within `patience`.
    fn next(&mut self, patience: Duration) -> Result<Option<Finished>>;

    /// Forgets the jobs that have not begun.
    fn cancel(&mut self);
}

/// The threads of this process.
pub(super) struct Threads {
    count: usize,
    jobs: Sender<Job>,
    pub(super) queue: Receiver<Job>,
    results: Receiver<Result<Finished>>,
}

impl Threads {
    /// Calls `work` with running threads, and then waits for the jobs that they have begun.
    pub(super) fn scope<T>(
        count: NonZeroUsize,
        points: &[Point],
        seed: Seed,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let ((jobs, queue), (finished, results)) = (unbounded::<Job>(), unbounded());
        std::thread::scope(|scope| {
            for _ in 0..count.get() {
                let (queue, finished) = (queue.clone(), finished.clone());
                scope.spawn(move || {
                    let mut bench = None;
                    for job in queue {
                        let result = catch_unwind(AssertUnwindSafe(|| {
                            let kept = bench.take().filter(|bench: &Bench| bench.point == job.point);
                            bench
                                .insert(kept.map_or_else(|| Bench::new(points, job.point, seed), Ok)?)
                                .run(job.clone())
                        }));
                        let panicked = |_| Err(Error::Input(format!("{} panicked", points[job.point].code)));
                        if finished.send(result.unwrap_or_else(panicked)).is_err() {
                            break;
                        }
                    }
                });
            }
            work(&mut Self { count: count.get(), jobs, queue, results })
        })
    }
}

impl Pool for Threads {
    fn width(&self) -> usize {
        self.count
    }

    fn submit(&mut self, job: Job) {
        // This holds a receiver itself, so the channel is open.
        let _ = self.jobs.send(job);
    }

    fn next(&mut self, patience: Duration) -> Result<Option<Finished>> {
        self.results.recv_timeout(patience).ok().transpose()
    }

    fn cancel(&mut self) {
        self.queue.try_iter().for_each(drop);
    }
}
