//! Threads that decode runs of frames, and hand them back in order.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossbeam_channel::{Receiver, Sender};

use super::decoder::{SoftItem, received};
use crate::fec::{Codec, Decoder, Report};
use crate::{Error, Result, Sigma};

/// Frames and their results. Its memory goes round and round.
pub(super) struct Job<T> {
    pub(super) soft: Vec<T>,
    pub(super) sigma: Option<Sigma>,
    pub(super) sent: Option<Vec<u8>>,
    pub(super) bits: Vec<u8>,
    pub(super) posteriors: Vec<f32>,
    pub(super) reports: Vec<Report>,
}

impl<T: SoftItem> Job<T> {
    fn run(mut self, decoder: &mut Decoder, with_posteriors: bool) -> Result<Self> {
        let decoded =
            decoder.decode(received(&self.soft, self.sigma, self.sent.as_deref(), with_posteriors))?;
        decoded.posteriors.clone_into(&mut self.posteriors);
        decoder.swap_results(&mut self.bits, &mut self.reports);
        Ok(self)
    }
}

type Reply<T> = std::thread::Result<Result<Job<T>>>;

/// The threads end when this is dropped.
pub(super) struct Pool<T> {
    jobs: Sender<(Job<T>, Sender<Reply<T>>)>,
    /// One for each job under way, oldest first.
    replies: VecDeque<Receiver<Reply<T>>>,
    /// The frames for the next job.
    pub(super) gathered: Vec<T>,
    spare: Vec<Job<T>>,
}

impl<T: SoftItem> Pool<T> {
    pub(super) fn start(codec: &Codec, threads: usize, with_posteriors: bool) -> Result<Self> {
        let (jobs, queue) = crossbeam_channel::unbounded::<(Job<T>, Sender<Reply<T>>)>();
        for _ in 0..threads {
            let (queue, mut decoder) = (queue.clone(), codec.decoder());
            let work = move || {
                for (job, reply) in queue {
                    if reply
                        .send(catch_unwind(AssertUnwindSafe(|| job.run(&mut decoder, with_posteriors))))
                        .is_err()
                    {
                        break;
                    }
                }
            };
            crate::threads::spawn(work)?;
        }
        Ok(Self { jobs, replies: VecDeque::new(), gathered: Vec::new(), spare: Vec::new() })
    }

    pub(super) fn under_way(&self) -> usize {
        self.replies.len()
    }

    /// Makes a job of the frames gathered.
    pub(super) fn submit(&mut self, sigma: Option<Sigma>, sent: Option<Vec<u8>>) {
        let mut job = self.spare.pop().unwrap_or(Job {
            soft: vec![],
            sigma,
            sent: None,
            bits: vec![],
            posteriors: vec![],
            reports: vec![],
        });
        job.soft.clear();
        std::mem::swap(&mut job.soft, &mut self.gathered);
        let (reply, replied) = crossbeam_channel::bounded(1);
        // If the threads have gone, so has the reply's sender, and `collect` reports that.
        let _ = self.jobs.send((Job { sigma, sent, ..job }, reply));
        self.replies.push_back(replied);
    }

    /// Hands on the oldest jobs that are done, and waits until at most `most` are under way.
    pub(super) fn collect(&mut self, most: usize, mut take: impl FnMut(&Job<T>)) -> Result<()> {
        loop {
            let must_wait = self.replies.len() > most;
            let Some(oldest) = self.replies.pop_front_if(|oldest| must_wait || !oldest.is_empty()) else {
                return Ok(());
            };
            let reply = oldest.recv().map_err(|_| Error::Flowgraph("a decoder's thread has ended".into()))?;
            let job = reply.unwrap_or_else(|panic| resume_unwind(panic))?;
            take(&job);
            self.spare.push(job);
        }
    }
}
