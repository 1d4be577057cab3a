//! The block with one input and one output.

use std::collections::VecDeque;
use std::time::Instant;

use futuresdr::runtime::dev::prelude::*;

use super::alarm::Alarm;
use super::interface::impl_block;
use super::offload::{Lendable, Offload, Progress, process_once};
use super::ports::end_on_error;
use super::run::Run;
use super::{Flow, Items, Outbox, Process, TagRelay, buffers};
use crate::Error;

/// A FutureSDR block round a [`Process`].
pub struct Stage<P: Process> {
    input: DefaultCpuReader<P::In>,
    output: DefaultCpuWriter<P::Out>,
    pub(crate) process: Lendable<P>,
    relay: TagRelay,
    /// What is going to the output port now.
    outbox: Outbox<P::Out>,
    /// What a worker thread has made beyond that.
    backlog: VecDeque<Outbox<P::Out>>,
    /// The way to a worker thread, for a heavy block in a run that has some.
    offload: Option<Offload<P>>,
    alarm: Alarm,
    has_started: bool,
    flow: Flow,
}

crate::opaque::opaque_debug!(Stage<P: Process>);
impl_block!(Stage<P: Process>, inputs: [input], outputs: [output]);

impl<P: Process> From<P> for Stage<P> {
    fn from(process: P) -> Self {
        Self {
            input: DefaultCpuReader::default(),
            output: buffers::output_port(),
            process: Lendable::new(process),
            relay: TagRelay::default(),
            outbox: Outbox::new(),
            backlog: VecDeque::new(),
            offload: None,
            alarm: Alarm::default(),
            has_started: false,
            flow: Flow::Continue,
        }
    }
}

impl<P: Process> Stage<P> {
    /// Asks for an input buffer of at least this many items, so that more can be taken at once.
    pub(in crate::blocks) fn widen_input(&mut self, items: usize) {
        self.input.set_min_buffer_size_in_items(items);
    }

    fn start(&mut self) -> crate::Result<()> {
        self.has_started = true;
        let run = Run::current().filter(|run| run.pool().is_some() && self.process.is_heavy());
        self.offload = run.map(Offload::new);
        buffers::reserve(&mut self.output)
    }

    async fn answer(&mut self, port: &str, message: Pmt) -> crate::Result<Pmt> {
        // The end of a stream of settings changes none.
        if message == Pmt::Finished {
            return Ok(Pmt::Ok);
        }
        self.fetch_process().await;
        self.process.message(port, message)
    }

    /// Waits until the process is back from any worker thread.
    async fn fetch_process(&mut self) {
        if let Some(offload) = &mut self.offload {
            offload.fetch(&mut self.process).await;
        }
    }

    /// Hands on what has been made. Returns whether all has gone.
    async fn deliver(&mut self, messages: &mut MessageOutputs) -> crate::Result<bool> {
        loop {
            self.outbox.post_messages(messages).await?;
            if !self.outbox.deliver(&mut self.output) {
                return Ok(false);
            }
            let Some(mut next) = self.backlog.pop_front() else { return Ok(true) };
            next.follow(&mut self.outbox);
            self.outbox = next;
        }
    }

    fn process_here(&mut self) -> crate::Result<Progress> {
        // The end is read first: items that come with it must not be missed.
        let has_ended = self.input.finished();
        let room = self.input.max_items();
        let items = Items::at(&mut self.input);
        let offered = items.values.len();
        let taken = process_once(&mut *self.process, &mut self.relay, items, &mut self.outbox)?;
        self.input.consume(taken);
        Ok(Progress { offered, taken, has_ended, was_full: offered >= room })
    }

    /// Makes items without any input, and gives them the tags that are due.
    fn make<R>(&mut self, action: impl FnOnce(&mut P, &mut Outbox<P::Out>) -> R) -> R {
        let result = action(&mut self.process, &mut self.outbox);
        if let Some(rate) = self.process.tag_rate() {
            self.relay.release(rate, &mut self.outbox);
        }
        result
    }

    fn step(&mut self, io: &mut WorkIo) -> crate::Result<Flow> {
        if !self.has_started {
            self.start()?;
        }
        let progress = match &mut self.offload {
            Some(offload) => {
                offload.step(&mut self.process, &mut self.input, &mut self.relay, &mut self.backlog, io)?
            }
            None => Some(self.process_here()?),
        };
        let Some(progress) = progress else { return Ok(Flow::Continue) };
        if progress.offered == 0 && progress.has_ended && self.make(P::finish)? == Flow::Done {
            return Ok(Flow::Done);
        }
        io.call_again |= progress.taken > 0 || !self.outbox.is_empty() || !self.backlog.is_empty();
        if !io.call_again {
            self.wait(progress, io)?;
        }
        Ok(Flow::Continue)
    }

    /// With nothing to do, waits for input or for the deadline. Waiting for input that cannot come is an error.
    fn wait(&mut self, progress: Progress, io: &mut WorkIo) -> crate::Result<()> {
        let Progress { offered, has_ended, was_full, .. } = progress;
        match self.process.deadline() {
            Some(deadline) if Instant::now() < deadline => io.block_on(self.alarm.by(deadline)),
            Some(_) => {
                self.make(P::timeout)?;
                io.call_again = true;
            }
            None if offered > 0 && (has_ended || was_full) => {
                let items = if has_ended { "the last" } else { "a full buffer of" };
                let name = P::interface().name;
                return Err(Error::Flowgraph(format!("{name} takes none of {items} {offered} items")));
            }
            None => {}
        }
        Ok(())
    }
}

impl<P: Process> Kernel for Stage<P> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        if self.deliver(messages).await? {
            io.finished = self.flow == Flow::Done;
            if !io.finished {
                self.flow = end_on_error(self.step(io))?;
                io.call_again |= self.flow == Flow::Done;
            }
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.fetch_process().await;
        Ok(())
    }
}
