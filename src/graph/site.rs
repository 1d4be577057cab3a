//! The place in a graph at which one block is built.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::Kernel;
use futuresdr::runtime::{BlockId, Flowgraph};

use super::execution::{Hold, Shared};
use super::settings::Values;
use super::stream::Rate;
use super::{BlockReport, Execution, Graph, InputName, Item, Node, OutputName, Stream, Value};
use crate::blocks::{Chain, Consume, FrameSink, Sink, Stop};
use crate::error::require;
use crate::iq::{Input, Location, Output};
use crate::link::{Carries, Link};
use crate::monitor::Monitor;
use crate::{Error, Hertz, Result, Sampling, Signal};

/// A part of a graph under construction.
pub(super) struct Workshop {
    pub(super) flowgraph: Flowgraph,
    pub(super) hold: Option<Hold>,
}

/// A block of the file, once it is built.
pub(super) struct Built {
    /// The numbers of FutureSDR's blocks that it consists of.
    pub(super) ids: Range<usize>,
    /// The one whose output is this block's. It is an earlier block if this one passes its input on untouched.
    last: Option<BlockId>,
    stream: Stream,
    /// Whether building it was given up, for a cause that is no error.
    pub(super) is_put_off: bool,
}

/// All that a [`BlockType`](super::BlockType) needs to build one block: its settings, its input and the run.
///
/// While a graph is only checked, blocks that are added are dropped, and whatever needs an open input gives an error that
/// the check ignores. Pass errors on with `?`, and describe the output [stream](Self::stream) before any such call.
pub struct Site<'a> {
    /// What is known of the block's input, and then of its output.
    pub stream: Stream,
    graph: &'a Graph,
    index: usize,
    how: &'a Execution,
    shared: &'a Shared,
    /// It is `None` during a check.
    workshop: Option<&'a mut Workshop>,
    ids: Range<usize>,
    last: Option<BlockId>,
    is_put_off: bool,
}

impl std::fmt::Debug for Site<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Site").field("name", &self.name()).finish_non_exhaustive()
    }
}

impl<'a> Site<'a> {
    /// Builds the block with this index. `built` has all that come before it.
    pub(super) fn build(
        graph: &'a Graph,
        index: usize,
        built: &HashMap<usize, Built>,
        how: &'a Execution,
        shared: &'a Shared,
        workshop: Option<&'a mut Workshop>,
    ) -> Result<Built> {
        let before = graph.wiring.feeds[index].and_then(|feed| built.get(&feed.from));
        let by_messages = || {
            let sender = graph.wiring.messages.iter().find(|connection| connection.to == index)?.from;
            built.get(&sender).map(|block| block.stream.as_messages())
        };
        let first_id = built.values().map(|block| block.ids.end).max().unwrap_or_default();
        let mut site = Self {
            stream: before.map(|block| block.stream.clone()).or_else(by_messages).unwrap_or_default(),
            graph,
            index,
            how,
            shared,
            workshop,
            ids: first_id..first_id,
            last: before.and_then(|block| block.last),
            is_put_off: false,
        };
        let mut outcome = (graph.nodes[index].block_type.build)(&mut site);
        if how.monitor.is_some() {
            outcome = outcome.and_then(|()| graph.count_output(index, &mut site, how.reports.flows.clone()));
        }
        match outcome {
            Err(error) if !site.is_put_off => Err(graph.blame(index, error)),
            _ => {
                Ok(Built { ids: site.ids, last: site.last, stream: site.stream, is_put_off: site.is_put_off })
            }
        }
    }

    fn node(&self) -> &'a Node {
        &self.graph.nodes[self.index]
    }

    pub(super) fn has_several_threads(&self) -> bool {
        self.how.threads.get() > 1
    }

    /// The block's name in the file.
    pub fn name(&self) -> &'a str {
        &self.node().name
    }

    pub(super) fn values(&self) -> &'a Values {
        &self.node().values
    }

    /// The value of a setting that is required or has a default.
    ///
    /// # Errors
    /// If it has none, or `T` is not the setting's type.
    pub fn get<T: Value>(&self, name: &str) -> Result<T> {
        self.values().get(name)
    }

    /// The value of a setting, if it has one.
    ///
    /// # Errors
    /// If `T` is not the setting's type.
    pub fn optional<T: Value>(&self, name: &str) -> Result<Option<T>> {
        self.values().optional(name)
    }

    /// The type of the block's input. For a source it is that of its output.
    pub fn item(&self) -> Item {
        let wiring = &self.graph.wiring;
        wiring.input_item(self.index).or(wiring.items[self.index]).unwrap_or_default()
    }

    /// The sampling of the block's input. A setting `sample-rate` gives the rate if the stream has none.
    ///
    /// # Errors
    /// If neither gives a rate, or the two differ.
    pub fn sampling(&mut self) -> Result<Sampling> {
        let (known_rate, known_signal) = match self.stream.rate {
            Rate::Pending => return Err(self.put_off()),
            Rate::Known(sampling) => (Some(sampling.rate), sampling.signal),
            Rate::Unknown => (None, Signal::Complex),
        };
        let stated_rate = self.optional::<Hertz>("sample-rate")?;
        if let Some((known, stated)) = known_rate.zip(stated_rate) {
            require!(
                known == stated,
                "its input has a rate of {known}, not {stated}; a Resampler changes that"
            );
        }
        let rate = stated_rate.or(known_rate);
        let unknown = || Error::Setting("no block before it gives a sample rate; set its sample-rate".into());
        let signal = if self.item() == Item::Real { Signal::Real } else { known_signal };
        let sampling = Sampling { rate: rate.ok_or_else(unknown)?, signal };
        self.stream.set_sampling(sampling);
        Ok(sampling)
    }

    /// The stop that a source must [obey](crate::blocks::Source::until).
    pub fn stop(&self) -> &'a Stop {
        &self.how.stop
    }

    /// The run's live view, if it has one.
    pub fn monitor(&self) -> Option<&'a Monitor> {
        self.how.monitor.as_ref()
    }

    /// The live view, if this block is to list its frames there. A later `FrameSink` knows better what becomes of them.
    pub(super) fn monitor_for_frames(&self) -> Option<Monitor> {
        self.monitor().filter(|_| self.later::<FrameSink>().is_none()).cloned()
    }

    /// Gives the block a line in the run's summary. `report` is called from other threads, during the run and after it.
    pub fn report(&self, report: impl Fn() -> BlockReport + Send + Sync + 'static) {
        self.how.reports.add(self.graph.wiring.rank(self.index), self.name(), Arc::new(report));
    }

    /// Adds a source, or a block after the input or after the block that was added last. A type that adds none passes
    /// its input on untouched.
    ///
    /// # Errors
    /// If its input has another Rust type than what it is given.
    pub fn add(&mut self, block: impl Kernel + KernelInterface + 'static) -> Result<()> {
        let Some(workshop) = &mut self.workshop else { return Ok(()) };
        let id = workshop.flowgraph.add(block).id();
        if let Some(last) = self.last {
            let joined = workshop.flowgraph.stream_dyn(last, "output", id, "input");
            joined.map_err(|error| Error::Setting(format!("it cannot be connected: {error}")))?;
        }
        self.end_with(id);
        Ok(())
    }

    /// Adds a sink. If it has had all that it wants, the other branches of its source go on.
    ///
    /// # Errors
    /// As for [`add`](Self::add).
    pub fn add_sink<C: Consume>(&mut self, sink: Sink<C>) -> Result<()> {
        self.add(sink.among(&self.stream.sinks))
    }

    /// Adds the blocks with which a function extends a chain.
    pub(super) fn extend(&mut self, extend: impl FnOnce(Chain) -> Result<Chain>) -> Result<()> {
        let Some((workshop, last)) = self.workshop.as_mut().zip(self.last) else { return Ok(()) };
        let chain = Chain::from_parts(std::mem::take(&mut workshop.flowgraph), last);
        let (flowgraph, id) = extend(chain)?.into_parts()?;
        workshop.flowgraph = flowgraph;
        self.end_with(id);
        Ok(())
    }

    fn end_with(&mut self, id: BlockId) {
        self.last = Some(id);
        self.ids.end = id.0 + 1;
    }

    fn put_off(&mut self) -> Error {
        self.is_put_off = true;
        Error::Flowgraph("the block is not built now".into())
    }

    /// Ends the building of the block here, unless the graph is being run.
    ///
    /// # Errors
    /// During a check.
    pub fn require_run(&mut self) -> Result<()> {
        if self.workshop.is_some() { Ok(()) } else { Err(self.put_off()) }
    }

    /// Opens something. If that `may_wait` for another program, the graph's other parts start without it.
    pub(super) fn open<T: Send + 'static>(
        &mut self,
        may_wait: bool,
        open: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.require_run()?;
        let Some(workshop) = self.workshop.as_mut().filter(|_| may_wait) else { return open() };
        workshop.hold = None;
        self.stop().unless_requested(open).unwrap_or_else(|| {
            let has_loss = self.nearest_link().is_some_and(|link| link.carries() == Carries::File);
            self.report(move || BlockReport {
                has_loss,
                ..BlockReport::new("stopped before it was open", &[])
            });
            Err(self.put_off())
        })
    }

    /// Opens the [`InputName`] of a setting, and notes in the stream whether it is live.
    ///
    /// # Errors
    /// If it cannot be read.
    pub fn open_input(&mut self, setting: &str) -> Result<Input> {
        let InputName(location) = self.get(setting)?;
        self.stream.origin = match &location {
            Location::Path(path) => Some(path.clone()),
            Location::Standard => Some("-".into()),
            _ => None,
        };
        let input = self.open(is_pipe_or_device(&location), move || Input::open(location))?;
        self.stream.is_live = input.is_live();
        Ok(input)
    }

    /// Opens the [`OutputName`] of a setting.
    ///
    /// # Errors
    /// If it cannot be written.
    pub fn create_output(&mut self, setting: &str) -> Result<Output> {
        let OutputName(location) = self.get(setting)?;
        self.open(is_pipe_or_device(&location), move || Output::create(location))
    }

    /// What some block has made under this key, or else what `make` gives.
    pub(super) fn shared<T: Clone + Send + 'static>(
        &self,
        key: String,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.shared.get_or_make(key, make)
    }

    /// Refuses the frames of a file link, for a block that would take their headers for data.
    pub(super) fn check_no_segments(&self) -> Result<()> {
        let carries_file = self.stream.link.as_ref().is_some_and(|link| link.carries() == Carries::File);
        require!(
            !(carries_file && self.item() == Item::Frames),
            "its input is the frames of a file link, with their headers; only a FrameSink makes a file of them"
        );
        Ok(())
    }

    /// Whether the block that feeds this one feeds others too.
    pub(super) fn is_on_a_branch(&self) -> bool {
        let wiring = &self.graph.wiring;
        wiring.feeds[self.index].is_some_and(|feed| wiring.readers(feed.from).count() > 1)
    }

    /// The blocks that this one's stream reaches, the nearest first.
    fn later_blocks(&self) -> impl Iterator<Item = &'a Node> + use<'a> {
        let graph = self.graph;
        let mut queue: VecDeque<usize> = graph.wiring.readers(self.index).collect();
        std::iter::from_fn(move || {
            let index = queue.pop_front()?;
            queue.extend(graph.wiring.readers(index));
            Some(&graph.nodes[index])
        })
    }

    /// The nearest later block of this type.
    pub(super) fn later<B: KernelInterface>(&self) -> Option<&'a Node> {
        self.later_blocks().find(|node| node.block_type.name == B::type_name())
    }

    /// The link that the stream carries, or else that of the nearest later block which names one.
    pub(super) fn nearest_link(&self) -> Option<Link> {
        let later = || self.later_blocks().find_map(|node| super::entries::link_in(&node.values).ok());
        self.stream.link.clone().or_else(later)
    }
}

fn is_pipe_or_device(location: &Location) -> bool {
    matches!(location, Location::Path(path) if path.exists() && !path.is_file() && !path.is_dir())
}
