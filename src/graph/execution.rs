//! Builds a graph's blocks and runs them.
//!
//! Parts with no connection between them, such as the two directions of a modem, are flowgraphs of their own. Each is
//! built on its own thread, because a source may wait for its first samples, and those may depend on what another part
//! sends. No part starts before every other is built or waiting, so a missing input spoils no output.

use std::any::Any;
use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crossbeam_channel::{Receiver, Sender};
use futuresdr::runtime::{BlockId, Flowgraph};

use super::site::{Built, Workshop};
use super::{Graph, MessageConnection, Reports, Site};
use crate::blocks::{Runner, Stop};
use crate::monitor::Monitor;
use crate::{Error, Result};

/// How a [`Graph`] is run, and the ways to watch and stop it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Execution {
    /// How many heavy blocks of each part may [work at once](Runner::with_threads).
    pub threads: NonZeroUsize,
    /// A request ends the sources, and the other blocks finish what they hold. A failure makes the request too.
    pub stop: Stop,
    /// What the blocks have done.
    pub reports: Reports,
    /// A live view for spectra and frames. Its status should be that of [`reports`](Reports::status).
    pub monitor: Option<Monitor>,
}

impl Default for Execution {
    fn default() -> Self {
        Self { threads: NonZeroUsize::MIN, stop: Stop::default(), reports: Reports::default(), monitor: None }
    }
}

/// What the blocks of all parts share while they are built, by a key of their choice.
#[derive(Default)]
pub(super) struct Shared(Mutex<HashMap<String, Box<dyn Any + Send>>>);

impl Shared {
    pub(super) fn get_or_make<T: Clone + Send + 'static>(
        &self,
        key: String,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = values.get(&key).and_then(|value| value.downcast_ref::<T>()) {
            return Ok(value.clone());
        }
        let value = make()?;
        values.insert(key, Box::new(value.clone()));
        Ok(value)
    }
}

/// A part holds this while the others must wait for it. Nothing is ever sent.
pub(super) type Hold = Sender<()>;

struct Run<'a> {
    graph: &'a Graph,
    how: &'a Execution,
    runner: Runner,
    shared: Shared,
    /// It disconnects when no part has its [`Hold`] any more.
    gate: Receiver<()>,
    has_failed: AtomicBool,
}

impl Graph {
    /// Builds every block as far as that opens nothing, to find the mistakes that only a block itself can see.
    pub(super) fn rehearse(&self) -> Result<()> {
        let (how, shared) = (Execution::default(), Shared::default());
        let mut built = HashMap::new();
        for &index in &self.wiring.order {
            let block = Site::build(self, index, &built, &how, &shared, None)?;
            built.insert(index, block);
        }
        Ok(())
    }

    /// Opens the inputs and outputs, and runs until every part has ended.
    ///
    /// # Errors
    /// If something cannot be opened, a setting does not suit an input's sample rate, or a block fails.
    pub fn run(&self, how: &Execution) -> Result<()> {
        how.reports.flows.update(|flows| *flows = self.flows());
        let (hold, gate) = crossbeam_channel::bounded(0);
        let runner = Runner::new()?.with_threads(how.threads);
        let run = Run {
            graph: self,
            how,
            runner,
            shared: Shared::default(),
            gate,
            has_failed: AtomicBool::new(false),
        };
        let parts = self.wiring.parts();
        let holds = vec![hold; parts.len()];
        std::thread::scope(|scope| {
            let run = &run;
            let start = |(part, hold)| scope.spawn(move || run.part(Vec::as_slice(part), hold));
            let threads: Vec<_> = parts.iter().zip(holds).map(start).collect();
            let results = threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            results.fold(Ok(()), Result::and)
        })
    }
}

impl Run<'_> {
    fn part(&self, blocks: &[usize], hold: Hold) -> Result<()> {
        let mut workshop = Workshop { flowgraph: Flowgraph::new(), hold: Some(hold) };
        let is_built = self.build(blocks, &mut workshop).inspect_err(|_| self.fail())?;
        workshop.hold = None;
        // The only answer is that all holds are gone.
        let _ = self.gate.recv();
        if is_built && !self.has_failed.load(Ordering::SeqCst) {
            self.runner.run(workshop.flowgraph).inspect_err(|_| self.fail())?;
        }
        Ok(())
    }

    fn fail(&self) {
        self.has_failed.store(true, Ordering::SeqCst);
        self.how.stop.request();
    }

    /// Returns whether the part is whole. It is not if a stop came while a block was being opened.
    fn build(&self, blocks: &[usize], workshop: &mut Workshop) -> Result<bool> {
        let mut built = HashMap::<usize, Built>::new();
        for &index in blocks {
            let block = Site::build(self.graph, index, &built, self.how, &self.shared, Some(workshop))?;
            if block.is_put_off {
                return Ok(false);
            }
            built.insert(index, block);
        }
        for connection in
            self.graph.wiring.messages.iter().filter(|connection| blocks.contains(&connection.to))
        {
            let (senders, readers) = (&built[&connection.from].ids, &built[&connection.to].ids);
            if !connect(&mut workshop.flowgraph, connection, senders, readers) {
                let problem = format!(
                    "with these settings, no message goes from {} to its port {}",
                    connection.output, connection.input
                );
                return Err(self.graph.blame(connection.to, Error::Setting(problem)));
            }
        }
        Ok(true)
    }
}

/// A block of the file may be several of FutureSDR's, so this looks for the two that have the ports.
fn connect(
    flowgraph: &mut Flowgraph,
    connection: &MessageConnection,
    senders: &Range<usize>,
    readers: &Range<usize>,
) -> bool {
    let mut pairs = senders.clone().flat_map(|sender| readers.clone().map(move |reader| (sender, reader)));
    pairs.any(|(sender, reader)| {
        flowgraph.message(BlockId(sender), connection.output, BlockId(reader), connection.input).is_ok()
    })
}
