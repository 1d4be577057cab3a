//! A thread that works on one job after another, and hands them back in order.

use std::panic::resume_unwind;
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use crate::Result;

/// A job's memory goes round and round. The thread ends when this is dropped.
pub(super) struct Conveyor<Job> {
    to_thread: Sender<Job>,
    from_thread: Receiver<Job>,
    thread: Option<JoinHandle<()>>,
    under_way: usize,
    spare: Vec<Job>,
}

impl<Job: Default + Send + 'static> Conveyor<Job> {
    pub(super) fn start(mut work: impl FnMut(&mut Job) + Send + 'static) -> Result<Self> {
        let (to_thread, jobs) = crossbeam_channel::unbounded();
        let (results, from_thread) = crossbeam_channel::unbounded();
        let work_through = move || {
            for mut job in jobs {
                work(&mut job);
                if results.send(job).is_err() {
                    break;
                }
            }
        };
        let thread = crate::threads::spawn(work_through)?;
        Ok(Self { to_thread, from_thread, thread: Some(thread), under_way: 0, spare: Vec::new() })
    }

    /// Sends a job off, and leaves a used or a new one in its place.
    pub(super) fn submit(&mut self, job: &mut Job) {
        // If the thread has gone, `collect` finds out why.
        let _ = self.to_thread.send(std::mem::replace(job, self.spare.pop().unwrap_or_default()));
        self.under_way += 1;
    }

    /// Hands on the jobs that have come back, and waits until at most `most` are under way.
    pub(super) fn collect(&mut self, most: usize, mut take: impl FnMut(&mut Job)) {
        while self.under_way > most || !self.from_thread.is_empty() {
            let Ok(mut job) = self.from_thread.recv() else {
                // The thread ends early only by a panic, which then goes on here.
                if let Some(Err(panic)) = self.thread.take().map(JoinHandle::join) {
                    resume_unwind(panic);
                }
                return;
            };
            self.under_way -= 1;
            take(&mut job);
            self.spare.push(job);
        }
    }
}
