//! One output of a [`FrameSink`](super::FrameSink), from its first frame to its completion.

use std::time::{Duration, Instant};

use super::Contents;
use super::hole_list::HoleList;
use super::writer::Writer;
use crate::Result;
use crate::blocks::{Flow, FrameTag, has_failed};
use crate::error::require;
use crate::framing::{Collector, Inputs, TransferOutput};

/// How often a sink that shares its output looks whether another has completed it.
const SHARED_POLL: Duration = Duration::from_millis(250);

/// An output, and what is known of the transfers that go into it.
pub(super) struct Destination {
    pub(super) writer: Writer,
    pub(super) contents: Contents,
    /// It is `None` for frames that stand alone.
    pub(super) collector: Option<Collector>,
    pub(super) list: Option<HoleList>,
    /// The sinks that write to it and have not finished.
    pub(super) sinks: usize,
}

impl Destination {
    pub(super) fn describe_inputs(&mut self, change: impl FnOnce(&mut Inputs)) {
        if let Some(collector) = &mut self.collector {
            change(&mut collector.inputs);
        }
    }

    pub(super) fn start_list(&mut self) {
        let can_be_listed = self.contents == Contents::OneTransfer && self.writer.can_fill();
        self.list = HoleList::beside(&self.writer.output).filter(|_| can_be_listed);
    }

    pub(super) fn resume(&mut self) -> Result<()> {
        self.start_list();
        require!(
            self.list.is_some(),
            "only one transfer on a file link can be resumed, as bytes in a regular file that is given by its name"
        );
        if let Some((list, collector)) = self.list.as_mut().zip(self.collector.as_mut()) {
            let missing_bytes = list.resume(&mut self.writer.output, collector)?;
            self.writer.meter.update(|stats| stats.missing_bytes = missing_bytes);
        }
        Ok(())
    }

    pub(super) fn show_transfer(&self) {
        if let Some((monitor, collector)) = self.writer.monitor.as_ref().zip(self.collector.as_ref()) {
            monitor.show_transfer(collector.map());
        }
    }

    fn flow(&self) -> Flow {
        if self.collector.as_ref().is_some_and(Collector::is_done) { Flow::Done } else { Flow::Continue }
    }

    pub(super) fn take(&mut self, tag: &FrameTag, payload: &[u8]) -> Result<Flow> {
        let stands_alone =
            self.writer.has_many_links && tag.origin.as_ref().is_some_and(|origin| !origin.carries_files);
        match self.collector.as_mut().filter(|_| !stands_alone) {
            Some(collector) => {
                collector.add(tag, payload, &mut self.writer)?;
                self.writer.meter.update(|stats| stats.repaired = collector.repaired());
            }
            None => {
                // A list of holes is for a file that holds one transfer and nothing else.
                self.list = None;
                self.writer.write(tag, None, payload)?;
            }
        }
        self.show_transfer();
        Ok(self.flow())
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let collector = self.collector.as_ref()?;
        let poll = collector.inputs.are_several.then(|| Instant::now() + SHARED_POLL);
        collector.deadline().into_iter().chain(poll).min()
    }

    pub(super) fn time_out(&mut self) -> Result<Flow> {
        let is_due =
            |collector: &&mut Collector| collector.deadline().is_some_and(|due| due <= Instant::now());
        if let Some(collector) = self.collector.as_mut().filter(is_due) {
            collector.time_out(&mut self.writer)?;
        }
        self.show_transfer();
        Ok(self.flow())
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.sinks -= 1;
        if self.sinks > 0 {
            return Ok(());
        }
        let progress = match &mut self.collector {
            Some(collector) => collector.finish(&mut self.writer)?,
            None => None,
        };
        self.show_transfer();
        // No frames is a result, but no transfer is a failure, which must leave an older file alone.
        let written = self.writer.meter.get();
        let needs_a_transfer = self.contents != Contents::Frames && !self.writer.has_many_links;
        // Its peers learn of the end when the port closes.
        self.writer.port = None;
        if written.frames == 0 && (needs_a_transfer || has_failed()) {
            return Ok(());
        }
        self.writer.output.finish()?;
        if let Some(list) = &self.list {
            list.update(progress, written.losses == 0);
        }
        Ok(())
    }
}
