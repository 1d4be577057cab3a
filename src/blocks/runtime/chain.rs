//! Builds a flowgraph whose blocks stand in a row.

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::CpuSample;
use futuresdr::runtime::dev::Kernel;
use futuresdr::runtime::{BlockId, Flowgraph};

use crate::blocks::ChannelSink;
use crate::{Error, Result};

/// A flowgraph under construction, and its last block.
///
/// It joins each block's `output` to the next one's `input`, so FutureSDR's own blocks fit too. A mistake, such
/// as items of the wrong type, is returned by [`run`](Self::run).
#[must_use]
pub struct Chain(Result<(Flowgraph, BlockId)>);

crate::opaque::opaque_debug!(Chain);

fn name_of<B: KernelInterface>(_: &B) -> &'static str {
    B::type_name()
}

impl Chain {
    /// Starts with a source. It calls [`init`](super::init), so set any `tracing` subscriber of your own before.
    pub fn new(source: impl Kernel + KernelInterface + 'static) -> Self {
        Self(super::init().and_then(|()| Self::starting_with(source).0))
    }

    pub(super) fn starting_with(source: impl Kernel + KernelInterface + 'static) -> Self {
        let mut graph = Flowgraph::new();
        let last = graph.add(source).id();
        Self::from_parts(graph, last)
    }

    /// Goes on from any block of a flowgraph. That makes a branch if the block has a reader already.
    pub fn from_parts(graph: Flowgraph, last: BlockId) -> Self {
        Self(Ok((graph, last)))
    }

    /// The block that was added last, to send messages to or to branch from. `None` after a mistake.
    pub fn last_block(&self) -> Option<BlockId> {
        self.0.as_ref().ok().map(|&(_, last)| last)
    }

    /// Adds a block at the end.
    pub fn then(self, block: impl Kernel + KernelInterface + 'static) -> Self {
        let name = name_of(&block);
        Self(self.0.and_then(|(mut graph, last)| {
            let next = graph.add(block).id();
            graph.stream_dyn(last, "output", next, "input").map_err(|error| {
                let number = next.0 + 1;
                Error::Flowgraph(format!(
                    "cannot connect block {number} of the chain, {name}, to the one before: {error}"
                ))
            })?;
            Ok((graph, next))
        }))
    }

    /// Adds a block at the end, if there is one.
    pub fn then_maybe(self, block: Option<impl Kernel + KernelInterface + 'static>) -> Self {
        match block {
            Some(block) => self.then(block),
            None => self,
        }
    }

    /// The flowgraph and its last block, to add branches by hand before [`run`](super::run).
    pub fn into_parts(self) -> Result<(Flowgraph, BlockId)> {
        self.0
    }

    /// [Runs](super::run) the flowgraph to its end.
    pub fn run(self) -> Result<()> {
        super::run(self.0?.0).map(drop)
    }

    /// Runs it to its end, and returns all that the last block put out.
    pub fn collect<T: CpuSample>(self) -> Result<Vec<T>> {
        let (sender, items) = crossbeam_channel::unbounded::<Vec<T>>();
        self.then(ChannelSink::new(sender)).run()?;
        Ok(items.try_iter().flatten().collect())
    }
}
