//! Gets the cause of a failure out of a flowgraph.
//!
//! FutureSDR only logs a block's error, and hangs if a block panics. So each block's task runs under a guard
//! that catches panics and gives the block a place to leave its error.

use std::cell::RefCell;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};

use futuresdr::futures::FutureExt;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::Block;
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler, Task};
use futuresdr::runtime::{BlockId, Flowgraph, FlowgraphMessage, Runtime};

use crate::{Error, Result};

/// What has gone wrong in one run.
#[derive(Default)]
struct Faults {
    /// The first error of a source, if it came before any other.
    at_source: Option<Error>,
    /// The first error of any other block.
    elsewhere: Option<Error>,
    /// Whether a sink has had all that it wanted. Sources read ahead, so what they met after that is no fault.
    is_satisfied: bool,
}

impl Faults {
    fn take(&mut self) -> Option<Error> {
        self.at_source.take().filter(|_| !self.is_satisfied).or(self.elsewhere.take())
    }
}

#[derive(Clone, Default)]
struct Slot(Arc<Mutex<Faults>>);

impl Slot {
    fn with<R>(&self, action: impl FnOnce(&mut Faults) -> R) -> R {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn fill(&self, error: Error) {
        self.with(|faults| faults.elsewhere = faults.elsewhere.take().or(Some(error)));
    }
}

thread_local! {
    /// The slot of the run whose block this thread is executing.
    static CURRENT: RefCell<Option<Slot>> = const { RefCell::new(None) };
}

/// Leaves an error for [`run`] to return. Hands it back under any other runner.
pub(super) fn record(error: Error) -> Result<()> {
    let Some(slot) = CURRENT.with_borrow(Clone::clone) else { return Err(error) };
    slot.fill(error);
    Ok(())
}

/// Likewise, for the error of a source.
pub(super) fn record_at_source(error: Error) -> Result<()> {
    match CURRENT.with_borrow(Clone::clone).filter(|_| !has_failed()) {
        Some(slot) => slot.with(|faults| faults.at_source = Some(error)),
        None => record(error)?,
    }
    Ok(())
}

/// Notes that a sink has ended the run of its own accord.
pub(super) fn satisfy() {
    CURRENT.with_borrow(|slot| slot.iter().for_each(|slot| slot.with(|faults| faults.is_satisfied = true)));
}

/// A function that makes another thread part of the caller's run.
pub(super) fn inherit() -> impl FnOnce() + Send {
    let slot = CURRENT.with_borrow(Clone::clone);
    move || CURRENT.set(slot)
}

/// Inside a block, whether any block of its flowgraph has failed. The end of the input is then not the end of
/// the data.
pub fn has_failed() -> bool {
    CURRENT.with_borrow(|slot| {
        slot.iter().any(|slot| slot.with(|faults| faults.at_source.is_some() || faults.elsewhere.is_some()))
    })
}

/// Runs a flowgraph to its end, and returns it so that its blocks can be read.
///
/// The error is that of the first block that failed or panicked. When one of fecflow's blocks fails, the blocks
/// after it still finish what they were given.
///
/// The blocks take turns on one thread, which is faster than sharing FutureSDR's buffers between cores. Sources
/// and sinks wait on threads of their own, and a decoder can [use more](crate::blocks::FecDecoder::with_threads).
pub fn run(graph: Flowgraph) -> Result<Flowgraph> {
    super::init()?;
    let slot = Slot::default();
    let result = Runtime::with_scheduler(Guarded { inner: SmolScheduler::new(1, false), slot: slot.clone() })
        .run(graph);
    match slot.with(Faults::take) {
        Some(error) => Err(error),
        None => result.map_err(|error| Error::Flowgraph(error.to_string())),
    }
}

#[derive(Clone)]
struct Guarded {
    inner: SmolScheduler,
    slot: Slot,
}

async fn run_block(
    mut block: Box<dyn Block>,
    graph: Sender<FlowgraphMessage>,
    slot: Slot,
) -> (BlockId, Box<dyn Block>) {
    let outcome = {
        let mut task = pin!(AssertUnwindSafe(block.run(graph.clone())).catch_unwind());
        std::future::poll_fn(|context| {
            let outer = CURRENT.replace(Some(slot.clone()));
            let poll = task.as_mut().poll(context);
            CURRENT.set(outer);
            poll
        })
        .await
    };
    if let Err(panic) = outcome {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let name = block.instance_name().unwrap_or("a block");
        slot.fill(Error::Flowgraph(format!("{name} panicked: {}", cause.unwrap_or("no message"))));
        // The flowgraph may have ended already.
        let _ = graph.send(FlowgraphMessage::BlockError { block_id: block.id() }).await;
    }
    (block.id(), block)
}

impl Scheduler for Guarded {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        graph: &Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let spawn = |block: Box<dyn Block>| {
            let is_blocking = block.is_blocking();
            let task = run_block(block, graph.clone(), self.slot.clone());
            if is_blocking { self.spawn_blocking(task) } else { self.spawn(task) }
        };
        blocks.into_iter().map(spawn).collect()
    }

    fn spawn<T: Send + 'static>(&self, future: impl Future<Output = T> + Send + 'static) -> Task<T> {
        self.inner.spawn(future)
    }

    fn spawn_blocking<T: Send + 'static>(&self, future: impl Future<Output = T> + Send + 'static) -> Task<T> {
        self.inner.spawn_blocking(future)
    }
}
