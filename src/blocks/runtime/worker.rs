//! The threads beside the flowgraph's own: one for each source and sink, and a pool for heavy blocks.
//!
//! FutureSDR's own `#[blocking]` would do, but for two things. A stop has to wait for a read that may never
//! return. And its buffers wake a block while they hold a spin lock, so a woken thread that takes the waker's core
//! spins away its time slice: that was 60 % of a receiver's CPU time on two busy cores. So all buffers stay on
//! one thread, and only vectors in channels cross to others.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::Sender;
use futuresdr::futures::future;
use futuresdr::futures::task::AtomicWaker;
use futuresdr::runtime::Timer;

use super::run::Run;
use crate::Result;
use crate::threads::spawn;

/// Wakes a block from another thread.
#[derive(Clone, Default)]
pub(super) struct Wakeup(Arc<WakeupState>);

#[derive(Default)]
struct WakeupState {
    is_pending: AtomicBool,
    waker: AtomicWaker,
}

impl Wakeup {
    pub(super) fn wake(&self) {
        self.0.is_pending.store(true, Ordering::SeqCst);
        self.0.waker.wake();
    }

    /// Completes at the next wake-up, or at once if there has been one since it last completed.
    pub(super) fn next(&self) -> impl Future<Output = ()> + use<> {
        let state = self.0.clone();
        std::future::poll_fn(move |context| {
            state.waker.register(context.waker());
            if state.is_pending.swap(false, Ordering::SeqCst) { Poll::Ready(()) } else { Poll::Pending }
        })
    }

    /// Completes at the next wake-up, or after this long.
    pub(super) fn next_within(&self, limit: Duration) -> impl Future<Output = ()> + use<> {
        let wakeup = Box::pin(self.next());
        async move { drop(future::select(wakeup, Box::pin(Timer::after(limit))).await) }
    }
}

/// Marks a worker as ended when it is dropped, so even a panic does.
struct EndGuard {
    has_ended: Arc<AtomicBool>,
    wakeup: Wakeup,
}

impl Drop for EndGuard {
    fn drop(&mut self) {
        self.has_ended.store(true, Ordering::SeqCst);
        self.wakeup.wake();
    }
}

/// The thread on which a source or a sink waits for the outside world.
#[derive(Default)]
pub(super) struct Worker {
    pub(super) wakeup: Wakeup,
    has_ended: Arc<AtomicBool>,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Worker {
    /// Starts the work, as a part of `run`.
    pub(super) fn start(
        &mut self,
        run: Run,
        work: impl FnOnce(&Wakeup) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let guard = EndGuard { has_ended: self.has_ended.clone(), wakeup: self.wakeup.clone() };
        self.thread = Some(spawn(move || {
            let guard = guard;
            let _entered = run.enter();
            work(&guard.wakeup)
        })?);
        Ok(())
    }

    pub(super) fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::SeqCst)
    }

    pub(super) fn is_running(&self) -> bool {
        self.thread.is_some() && !self.has_ended()
    }

    /// Waits for the work's result. Its panic becomes the caller's.
    pub(super) fn result(&mut self) -> Result<()> {
        let join =
            |thread: JoinHandle<_>| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.thread.take().map_or(Ok(()), join)
    }
}

type Task = Box<dyn FnOnce() + Send>;

/// Threads that take tasks in turn. They end when this is dropped.
pub(super) struct Pool(Sender<Task>);

impl Pool {
    pub(super) fn start(threads: usize) -> Result<Self> {
        let (tasks, queue) = crossbeam_channel::unbounded::<Task>();
        for _ in 0..threads {
            let queue = queue.clone();
            spawn(move || queue.into_iter().for_each(|task| task()))?;
        }
        Ok(Self(tasks))
    }

    /// Queues a task, which must not panic.
    pub(super) fn execute(&self, task: impl FnOnce() + Send + 'static) {
        // The threads end only when the queue is closed, so it always has a reader.
        let _ = self.0.send(Box::new(task));
    }
}
