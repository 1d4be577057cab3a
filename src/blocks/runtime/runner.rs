//! Starts flowgraphs on any number of threads, and talks to them while they run.

use std::num::NonZeroUsize;

use futuresdr::futures::executor::block_on;
use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::Kernel;
use futuresdr::runtime::{
    BlockId, Flowgraph, FlowgraphDescription, FlowgraphHandle, Pmt, RunningFlowgraph, Runtime,
};

use super::run::Run;
use super::scheduler::Guarded;
use super::worker::Pool;
use super::{Chain, buffers, config, logging};
use crate::{Error, Result};

/// Runs flowgraphs, and returns the error of the first block that failed or panicked. Make it before the flowgraph.
///
/// It sets no global `tracing` subscriber and changes no working folder. Warnings go to the subscriber that is current
/// when a run starts, or to stderr if there is none. FutureSDR 0.0.40 cannot start without claiming the global
/// subscriber if that is still free. The runner keeps that one silent, but set your own before the first run.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::futuresdr::runtime::Pmt;
///
/// let runner = Runner::new()?.with_threads(2.try_into()?);
/// let (llrs, source) = fecflow::crossbeam_channel::unbounded();
/// let (sink, bits) = fecflow::crossbeam_channel::unbounded::<Vec<u8>>();
/// let chain = runner.chain(ChannelSource::new(source)).then(FecDecoder::<f32>::new(&"golay".parse()?));
/// let decoder = chain.last_block().ok_or("the blocks do not fit")?;
/// let running = runner.start(chain.then(ChannelSink::new(sink)).into_parts()?.0)?;
///
/// llrs.send(vec![4f32; 23])?;
/// assert_eq!(bits.recv()?, [0; 12]);
/// let Pmt::MapStrPmt(stats) = running.call(decoder, "stats", Pmt::Null)? else { panic!("no map") };
/// assert_eq!(stats["frames"], Pmt::U64(1));
/// drop(llrs);
/// running.wait()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Runner {
    threads: NonZeroUsize,
}

impl Runner {
    /// A runner with one thread. It switches off FutureSDR's control port, which would listen on 127.0.0.1:1337.
    ///
    /// # Errors
    /// If FutureSDR would panic on its settings, which it takes from `FUTURESDR_*` variables and from any `config.toml`
    /// in the working folder, or if there is no folder for its buffers.
    pub fn new() -> Result<Self> {
        buffers::temporary_folder()?;
        config::load(config::WorkingFolder::Read)?;
        Ok(Self { threads: NonZeroUsize::MIN })
    }

    /// Lets so many [heavy](super::Process::is_heavy) blocks work at once. The output stays the same.
    ///
    /// All of FutureSDR's buffers stay on one further thread, since they spin when they are shared between cores. A
    /// heavy block's input crosses to its worker in large batches.
    pub fn with_threads(self, threads: NonZeroUsize) -> Self {
        Self { threads }
    }

    /// Starts a [`Chain`] without calling [`init`](super::init). Run it with [`Chain::into_parts`] and this runner.
    pub fn chain(&self, source: impl Kernel + KernelInterface + 'static) -> Chain {
        Chain::starting_with(source)
    }

    /// Starts a flowgraph, and returns at once.
    ///
    /// # Errors
    /// If a thread cannot be started. A block's error comes from [`RunHandle::wait`].
    pub fn start(&self, graph: Flowgraph) -> Result<RunHandle> {
        let pool = (self.threads.get() > 1).then(|| Pool::start(self.threads.get())).transpose()?;
        let run = Run::new(logging::for_a_run(), pool);
        let runtime = Runtime::with_scheduler(Guarded::new(run.clone()));
        match runtime.start(graph) {
            Ok(graph) => Ok(RunHandle { graph, run, _runtime: runtime }),
            Err(error) => Err(run.take_error().unwrap_or_else(|| flowgraph_error(error))),
        }
    }

    /// Runs a flowgraph to its end, and returns it so that its blocks can be read.
    ///
    /// # Errors
    /// As for [`RunHandle::wait`].
    pub fn run(&self, graph: Flowgraph) -> Result<Flowgraph> {
        self.start(graph)?.wait()
    }
}

fn flowgraph_error(error: futuresdr::runtime::Error) -> Error {
    Error::Flowgraph(error.to_string())
}

/// A running flowgraph. To end it without loss, request the [`Stop`](super::Stop) that its source obeys.
#[must_use = "dropping the handle discards the run"]
pub struct RunHandle {
    graph: RunningFlowgraph,
    run: Run,
    _runtime: Runtime<Guarded>,
}

crate::opaque::opaque_debug!(RunHandle);

impl RunHandle {
    /// Sends a message to a block's port, and returns its reply.
    ///
    /// # Errors
    /// If there is no such port, the block has ended, or it replies with [`Pmt::InvalidValue`].
    pub fn call(&self, block: impl Into<BlockId>, port: &str, message: Pmt) -> Result<Pmt> {
        match block_on(self.graph.call(block.into(), port, message)).map_err(flowgraph_error)? {
            Pmt::InvalidValue => Err(Error::Setting(format!("the port {port} refused the message"))),
            reply => Ok(reply),
        }
    }

    /// The blocks that are running, with their names, ports and connections.
    ///
    /// # Errors
    /// If the flowgraph has ended.
    pub fn describe(&self) -> Result<FlowgraphDescription> {
        block_on(self.graph.describe()).map_err(flowgraph_error)
    }

    /// FutureSDR's own handle, which is asynchronous and can go to other threads.
    pub fn flowgraph(&self) -> FlowgraphHandle {
        self.graph.handle()
    }

    /// Ends every block at once, and discards what is in the buffers. Sinks treat that as a failure, and so leave an
    /// older file alone if they have written nothing.
    ///
    /// # Errors
    /// As for [`wait`](Self::wait).
    pub fn abort(self) -> Result<Flowgraph> {
        // It fails only if the flowgraph has ended already.
        let _ = block_on(self.graph.stop());
        self.wait()
    }

    /// Waits for the end of the run, and returns the flowgraph so that its blocks can be read.
    ///
    /// # Errors
    /// The error of the first block that failed or panicked. When one of fecflow's blocks fails, the blocks after it
    /// still finish what they were given.
    pub fn wait(self) -> Result<Flowgraph> {
        let result = self.graph.wait();
        self.run.take_error().map_or(result.map_err(flowgraph_error), Err)
    }
}
