//! Runs a heavy block's work on one of the run's worker threads.
//!
//! The block stays on the flowgraph's thread with its buffers. It gathers input there while its process is away, and
//! lends the process to a worker with each batch.

use std::any::Any;
use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError};

use crossbeam_channel::Receiver;
use futuresdr::runtime::dev::prelude::*;

use super::run::Run;
use super::worker::Wakeup;
use super::{Items, Outbox, Process, TagRelay};
use crate::Error;

/// The most input that is gathered for a batch. A receiver works some milliseconds on it, and a hand-over takes 0.1.
const BATCH_BYTES: usize = 1 << 20;
/// A worker comes back once it has made this much, so that a block that expands its input takes bounded memory.
const MOST_MADE_BYTES: usize = 1 << 20;

/// A block's process, which is away while a worker has it. The block fetches it before any other use.
pub(crate) struct Lendable<P>(Option<P>);

impl<P> Lendable<P> {
    pub(super) fn new(process: P) -> Self {
        Self(Some(process))
    }
}

impl<P> Deref for Lendable<P> {
    type Target = P;

    fn deref(&self) -> &P {
        self.0.as_ref().expect("the process is back from its worker")
    }
}

impl<P> DerefMut for Lendable<P> {
    fn deref_mut(&mut self) -> &mut P {
        self.0.as_mut().expect("the process is back from its worker")
    }
}

/// What came of offering a process its input.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub(super) offered: usize,
    pub(super) taken: usize,
    /// Whether no input will follow what was offered.
    pub(super) has_ended: bool,
    /// Whether no more could have been offered.
    pub(super) was_full: bool,
}

/// Offers a process some items, if there are any, and passes their tags on. Returns how many it took.
pub(super) fn process_once<P: Process>(
    process: &mut P,
    relay: &mut TagRelay,
    items: Items<'_, P::In>,
    outbox: &mut Outbox<P::Out>,
) -> crate::Result<usize> {
    let offered = items.values.len();
    if offered == 0 {
        return Ok(0);
    }
    let taken = process.process(items, outbox)?;
    if taken > offered {
        return Err(Error::Flowgraph(format!("{} took {taken} items of {offered}", P::interface().name)));
    }
    if let Some(rate) = process.tag_rate() {
        relay.take(&items, taken);
        relay.release(rate, outbox);
    }
    Ok(taken)
}

/// Items that have left the input buffer.
#[derive(Default)]
struct Batch<T> {
    values: Vec<T>,
    tags: Vec<ItemTag>,
    /// How many of the values the process has taken. The tags count from the first that it has not.
    taken: usize,
}

impl<T: CpuSample> Batch<T> {
    fn items(&self) -> Items<'_, T> {
        Items { values: &self.values[self.taken..], tags: &self.tags }
    }

    fn len(&self) -> usize {
        self.values.len() - self.taken
    }

    fn append(&mut self, items: Items<'_, T>) {
        self.values.drain(..self.taken);
        self.taken = 0;
        let start = self.values.len();
        let tags = items.all_tags(items.values.len());
        self.tags.extend(tags.map(|tag| ItemTag { index: start + tag.index, tag: tag.tag.clone() }));
        self.values.extend_from_slice(items.values);
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
        self.tags.retain(|tag| tag.index >= count);
        self.tags.iter_mut().for_each(|tag| tag.index -= count);
    }
}

/// All that goes to a worker and comes back.
struct Job<P: Process> {
    relay: TagRelay,
    batch: Batch<P::In>,
    progress: Progress,
    made: Vec<Outbox<P::Out>>,
    /// The outer error is a panic. Its lock keeps a block `Sync`, which a panic's payload is not.
    result: std::result::Result<crate::Result<()>, Mutex<Box<dyn Any + Send>>>,
}

impl<P: Process> Job<P> {
    fn work_through(&mut self, process: &mut P) -> crate::Result<()> {
        let mut made_bytes = 0;
        while self.batch.len() > 0 && made_bytes < MOST_MADE_BYTES {
            let mut outbox = Outbox::new();
            let taken = process_once(process, &mut self.relay, self.batch.items(), &mut outbox);
            let is_idle = matches!(taken, Ok(0)) && outbox.is_empty();
            made_bytes += size_of_val(&outbox.values[..]) + size_of_val(&outbox);
            if !is_idle {
                self.made.push(outbox);
            }
            let taken = taken?;
            if is_idle {
                break;
            }
            self.batch.consume(taken);
            self.progress.taken += taken;
        }
        Ok(())
    }
}

/// A heavy block's dealings with the workers.
pub(super) struct Offload<P: Process> {
    run: Run,
    wakeup: Wakeup,
    /// The input for the next job.
    gathered: Batch<P::In>,
    /// The memory of the batch before, for the one after.
    spare: Batch<P::In>,
    /// How many items the latest job left. They count against the room for more, or they would pile up.
    left_over: usize,
    /// Whether the last of the input has been gathered.
    has_ended: bool,
    /// The way back, while a job is away.
    away: Option<Receiver<(P, Job<P>)>>,
    /// A job that is back, and whose results have not been taken.
    returned: Option<Job<P>>,
}

impl<P: Process> Offload<P> {
    pub(super) fn new(run: Run) -> Self {
        Self {
            run,
            wakeup: Wakeup::default(),
            gathered: Batch::default(),
            spare: Batch::default(),
            left_over: 0,
            has_ended: false,
            away: None,
            returned: None,
        }
    }

    /// Takes the process back if its job is done.
    fn try_fetch(&mut self, process: &mut Lendable<P>) {
        if let Some((back, job)) = self.away.as_ref().and_then(|away| away.try_recv().ok()) {
            *process = Lendable::new(back);
            self.away = None;
            self.returned = Some(job);
        }
    }

    /// Waits until the process is back.
    pub(super) async fn fetch(&mut self, process: &mut Lendable<P>) {
        self.try_fetch(process);
        while self.away.is_some() {
            self.wakeup.next().await;
            self.try_fetch(process);
        }
    }

    /// Gathers input, and takes the results of a job or starts one. Returns `None` while a job is away.
    pub(super) fn step(
        &mut self,
        process: &mut Lendable<P>,
        input: &mut DefaultCpuReader<P::In>,
        relay: &mut TagRelay,
        made: &mut VecDeque<Outbox<P::Out>>,
        io: &mut WorkIo,
    ) -> crate::Result<Option<Progress>> {
        self.gather(input);
        let has_ended = self.has_ended;
        self.try_fetch(process);
        if let Some(job) = self.returned.take() {
            // Whatever has changed meanwhile has not been offered yet.
            io.call_again = self.gathered.len() > 0 || has_ended != job.progress.has_ended;
            return self.unpack(job, relay, made).map(Some);
        }
        if self.away.is_none() {
            let progress =
                Progress { offered: self.gathered.len(), taken: 0, has_ended, was_full: self.is_full() };
            if progress.offered == 0 {
                return Ok(Some(progress));
            }
            self.lend(process, std::mem::take(relay), progress);
        }
        io.block_on(self.wakeup.next());
        Ok(None)
    }

    fn is_full(&self) -> bool {
        self.gathered.len().max(self.left_over) * size_of::<P::In>() >= BATCH_BYTES
    }

    /// Empties the input buffer, if there is room.
    fn gather(&mut self, input: &mut DefaultCpuReader<P::In>) {
        if self.is_full() {
            return;
        }
        self.has_ended = input.finished();
        let items = Items::at(input);
        let count = items.values.len();
        self.gathered.append(items);
        input.consume(count);
    }

    fn lend(&mut self, process: &mut Lendable<P>, relay: TagRelay, progress: Progress) {
        let Some((mut process, pool)) = process.0.take().zip(self.run.pool()) else { return };
        let batch = std::mem::replace(&mut self.gathered, std::mem::take(&mut self.spare));
        let mut job = Job { relay, batch, progress, made: Vec::new(), result: Ok(Ok(())) };
        let (way_back, away) = crossbeam_channel::bounded(1);
        let (run, wakeup) = (self.run.clone(), self.wakeup.clone());
        pool.execute(move || {
            let _entered = run.enter();
            job.result =
                catch_unwind(AssertUnwindSafe(|| job.work_through(&mut process))).map_err(Mutex::new);
            if way_back.send((process, job)).is_ok() {
                wakeup.wake();
            }
        });
        self.away = Some(away);
    }

    fn unpack(
        &mut self,
        mut job: Job<P>,
        relay: &mut TagRelay,
        made: &mut VecDeque<Outbox<P::Out>>,
    ) -> crate::Result<Progress> {
        *relay = job.relay;
        made.extend(job.made);
        self.left_over = job.batch.len();
        if self.left_over > 0 {
            // What was left comes again, before what has been gathered since.
            job.batch.append(self.gathered.items());
            std::mem::swap(&mut job.batch, &mut self.gathered);
        }
        job.batch.consume(job.batch.len());
        self.spare = job.batch;
        job.result
            .unwrap_or_else(|panic| resume_unwind(panic.into_inner().unwrap_or_else(PoisonError::into_inner)))
            .map(|()| job.progress)
    }
}
