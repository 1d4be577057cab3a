//! The sink for verified frames.

mod destination;
mod hole_list;
mod lines;
mod stats;
mod writer;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use super::TaggedFrames;
use crate::Result;
use crate::blocks::messages::stats_responder;
use crate::blocks::{Consume, Flow, Interface, Items, KissPort, Meter, Responder, Sink};
use crate::framing::{Collector, Wanted};
use crate::iq::Output;
use crate::monitor::Monitor;
use destination::Destination;
pub use stats::SinkStats;
use writer::Writer;

/// How a [`FrameSink`] writes a frame's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameFormat {
    /// As it is.
    Bytes,
    /// As a line of lower-case hexadecimal. That of an unchecked frame ends in `# unchecked`.
    Hex,
    /// As a line of JSON, with what was measured.
    JsonLines,
    /// As a KISS frame, for port 0 if it is checked and for port 1 if not.
    Kiss,
    /// For people: what was measured, any header in words, and the other bytes as text or as a dump.
    Text,
    /// As SatDump keeps CCSDS frames: the marker 1ACFFC1D, and the frame with any CRC and Reed-Solomon parity. The frames of other
    /// links are left out.
    Cadu,
}

/// What the payloads are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// Frames, each of which stands alone.
    Frames,
    /// The segments of one transfer, which ends the flowgraph once it is whole or given up. Other transfers are left out.
    OneTransfer,
    /// The segments of any number of transfers, which are written one after another even if their frames are mixed.
    Transfers,
}

/// Writes frames, such as those of a [`FrameDecoder`](crate::blocks::FrameDecoder), as soon as each is whole.
///
/// It mends a transfer from repair frames and from further copies. As [`FrameFormat::Bytes`] in a regular file, a gap gets
/// zeros until then. In any other output, up to 16 MiB wait behind it if mending is to be expected, and otherwise it is
/// skipped. Each [`Loss`](crate::framing::Loss) that remains is reported as a warning.
///
/// - `input`: bytes with a [`FrameTag`](crate::blocks::FrameTag) on each frame.
/// - Message input `stats`: replies with its [`SinkStats`].
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::link::{Link, Observer, Transmission};
/// use fecflow::{Hertz, Sampling, iq::Output};
///
/// let (link, sampling) = (Link::load("tpc")?, Sampling::iq(Hertz(48000.0)));
/// let samples = link.transmit(Chain::new(ChannelSource::once(b"a file".to_vec())), sampling, &Transmission::default())?;
/// let copy = tempfile::NamedTempFile::new()?;
/// let sink = FrameSink::new(Output::create(&copy)?, FrameFormat::Bytes, Contents::OneTransfer);
/// let stats = sink.meter();
/// link.receive(samples, sampling, Observer::default())?.then(sink).run()?;
/// assert_eq!((std::fs::read(&copy)?, stats.get().losses), (b"a file".to_vec(), 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type FrameSink = Sink<FrameWriting>;

impl FrameSink {
    /// The most zeros that it writes in place of missing bytes, unless it is [told otherwise](Self::with_max_gap).
    pub const MAX_GAP: u64 = 1 << 30;

    /// A sink into `output`.
    pub fn new(output: Output, format: FrameFormat, contents: Contents) -> Self {
        let collector = match contents {
            Contents::Frames => None,
            Contents::OneTransfer => Some(Collector::new(Wanted::First)),
            Contents::Transfers => Some(Collector::new(Wanted::All)),
        };
        let writer = Writer::new(output, format, Self::MAX_GAP);
        Self::sharing(Shared(Arc::new(Mutex::new(Destination {
            writer,
            contents,
            collector,
            list: None,
            sinks: 0,
        }))))
    }

    fn sharing(shared: Shared) -> Self {
        shared.with(|destination| destination.sinks += 1);
        FrameWriting { frames: TaggedFrames::default(), shared, others: Vec::new() }.into()
    }

    /// Does something with its destination, before the flowgraph runs.
    fn with_destination<R>(&self, action: impl FnOnce(&mut Destination) -> R) -> Option<R> {
        self.inspect(|writing| Some(writing.shared.with(action)))
    }

    /// Fills gaps with at most this many zeros in all. A gap that would take more is skipped, as on a pipe.
    pub fn with_max_gap(self, bytes: u64) -> Self {
        self.with_destination(|destination| destination.writer.zeros_left = bytes);
        self
    }

    /// Says that the frames come from recordings, and not from a live input. The sink then waits for missing bytes until
    /// its input ends. Otherwise it gives them up after 5 s with no frame of their transfer, or after 30 s if that has
    /// repair frames or is repeated.
    pub fn for_recordings(self) -> Self {
        self.with_destination(|destination| destination.describe_inputs(|inputs| inputs.are_live = false));
        self
    }

    /// A sink for each of so many inputs, such as passes or antennas, with this one's output and counts. Their flowgraphs
    /// may run at once or in turn. The output is completed when all have ended.
    pub fn for_inputs(self, count: usize) -> Vec<Self> {
        self.with_destination(|destination| {
            destination.describe_inputs(|inputs| inputs.are_several = count > 1)
        });
        let other = |_| self.inspect(|writing| Some(Self::sharing(writing.shared.clone())));
        let mut sinks: Vec<Self> = (1..count).filter_map(other).collect();
        sinks.insert(0, self);
        sinks
    }

    /// Says that frames may come by any of several links. A line of JSON then names its frame's link. A frame of a link
    /// that carries no files is written as it is, also among the segments of transfers.
    pub fn for_many_links(self) -> Self {
        self.with_destination(|destination| destination.writer.has_many_links = true);
        self
    }

    /// Also sends each frame that it writes to the peers of a KISS port.
    pub fn serving(self, port: &KissPort) -> Self {
        self.with_destination(|destination| destination.writer.port = Some(port.clone()));
        self
    }

    /// Lists in a live view the frames that it writes or leaves out, and shows how far a transfer has come.
    pub fn with_monitor(self, monitor: &Monitor) -> Self {
        self.with_destination(|destination| {
            destination.writer.monitor = Some(monitor.clone());
            destination.show_transfer();
        });
        self
    }

    /// Also writes each frame where `other` would, in that one's format. Call it after [`for_inputs`](Self::for_inputs).
    /// The counts and the warnings stay this one's.
    pub fn and(mut self, other: Self) -> Self {
        other.with_destination(|destination| destination.writer.is_quiet = true);
        let destinations = other.inspect(|writing| writing.destinations().cloned().collect::<Vec<_>>());
        self.adjust(|writing| writing.others.extend(destinations));
        self
    }

    /// Keeps a list of what the file lacks beside it, under its name with `.holes` added, until it is whole. That is done
    /// only for one transfer, as bytes in a regular file that has a path.
    pub fn listing_holes(self) -> Self {
        self.with_destination(Destination::start_list);
        self
    }

    /// Goes on with the file that a sink [with a list](Self::listing_holes) left unfinished, or starts one if there is none.
    ///
    /// # Errors
    /// If this sink can keep no list, if the file exists with no list, or if the list does not fit the file.
    pub fn resuming(self) -> Result<Self> {
        self.with_destination(Destination::resume).transpose()?;
        Ok(self)
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<SinkStats> {
        self.with_destination(|destination| destination.writer.meter.clone()).unwrap_or_default()
    }
}

pub struct FrameWriting {
    frames: TaggedFrames<u8>,
    shared: Shared,
    /// Further outputs of the same frames.
    others: Vec<Shared>,
}

impl FrameWriting {
    fn destinations(&self) -> impl Iterator<Item = &Shared> {
        [&self.shared].into_iter().chain(&self.others)
    }
}

/// Does something with every destination, even after an error in one. They are done when all are.
fn with_each<'a>(
    destinations: impl Iterator<Item = &'a Shared>,
    action: impl Fn(&mut Destination) -> Result<Flow>,
) -> Result<Flow> {
    let outcomes: Vec<Result<Flow>> = destinations.map(|shared| shared.with(&action)).collect();
    let flows = outcomes.into_iter().collect::<Result<Vec<Flow>>>()?;
    Ok(if flows.contains(&Flow::Continue) { Flow::Continue } else { Flow::Done })
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Destination>>);

impl Shared {
    fn with<R>(&self, action: impl FnOnce(&mut Destination) -> R) -> R {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Consume for FrameWriting {
    type In = u8;

    fn interface() -> Interface {
        Interface::named("FrameSink").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(self.shared.with(|destination| stats_responder(&destination.writer.meter)))
    }

    fn consume(&mut self, input: Items<'_, u8>) -> Result<Flow> {
        let Self { frames, shared, others } = self;
        frames.push(input, |tag, payload| {
            with_each([&*shared].into_iter().chain(&*others), |destination| destination.take(tag, payload))
        })
    }

    fn deadline(&self) -> Option<Instant> {
        self.destinations().filter_map(|shared| shared.with(|destination| destination.deadline())).min()
    }

    fn timeout(&mut self) -> Result<Flow> {
        with_each(self.destinations(), Destination::time_out)
    }

    fn finish(&mut self) -> Result<()> {
        with_each(self.destinations(), |destination| destination.finish().map(|()| Flow::Done)).map(drop)
    }
}
