//! The scheduler that runs each block as a part of its [`Run`], and catches its panic, at which FutureSDR would hang.

use std::panic::AssertUnwindSafe;
use std::pin::pin;

use futuresdr::futures::FutureExt;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::Block;
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler, Task};
use futuresdr::runtime::{BlockId, FlowgraphMessage};

use super::run::Run;
use crate::Error;

#[derive(Clone)]
pub(super) struct Guarded {
    inner: SmolScheduler,
    run: Run,
}

impl Guarded {
    /// FutureSDR's buffers wake a block while they hold a spin lock, so all blocks share one executor.
    pub(super) fn new(run: Run) -> Self {
        Self { inner: SmolScheduler::new(1, false), run }
    }
}

async fn run_block(
    mut block: Box<dyn Block>,
    graph: Sender<FlowgraphMessage>,
    run: Run,
) -> (BlockId, Box<dyn Block>) {
    let outcome = {
        let mut task = pin!(AssertUnwindSafe(block.run(graph.clone())).catch_unwind());
        std::future::poll_fn(|context| {
            let _entered = run.enter();
            task.as_mut().poll(context)
        })
        .await
    };
    if let Err(panic) = outcome {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        let name = block.instance_name().unwrap_or("a block");
        run.record(Error::Flowgraph(format!("{name} panicked: {}", cause.unwrap_or("no message"))));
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
            let task = run_block(block, graph.clone(), self.run.clone());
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
