//! The source and the sink of samples, for files, pipes, sockets and radios.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::blocks::messages::stats_responder;
use crate::blocks::{
    Consume, Flow, Interface, Items, Meter, Outbox, Produce, Responder, Sink, Source, Stop, has_failed,
};
use crate::iq::{Capture, SampleReader, SampleWriter};
use crate::{Complex32, Result};

/// How long a radio or a socket goes on sending after a stop.
const GRACE: Duration = Duration::from_secs(1);

/// What a [`SampleSource`] has read, or a [`SampleSink`] has written.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SampleStats {
    /// All samples.
    pub samples: u64,
    /// Those that were written although they lay beyond the format's full scale.
    pub clipped: u64,
    /// How often a radio or a socket lost samples before they were read.
    pub overflows: u64,
}

/// Puts out the samples of a file, a pipe, a socket or a radio as soon as they come, with a [`Capture`] tag on
/// the first of each capture.
///
/// - `output`: samples.
/// - Message input `stats`: replies with its [`SampleStats`].
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::iq::{Input, SampleReader, SampleSettings};
/// use fecflow::{Complex32, Hertz};
///
/// let folder = tempfile::tempdir()?;
/// // An address such as rtl_tcp://127.0.0.1:1234 opens in the same way.
/// let path = folder.path().join("pass_250ksps.ci8");
/// std::fs::write(&path, [64, 0])?;
/// let reader = SampleReader::new(Input::open(&path)?, SampleSettings::default())?;
/// assert_eq!(reader.sampling().rate, Hertz(250e3));
/// assert_eq!(Chain::new(SampleSource::new(reader)).collect::<Complex32>()?, [Complex32::new(0.5, 0.0)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type SampleSource = Source<SampleReading>;

impl SampleSource {
    /// How much longer than [its duration](Self::at_most) a live input may take before the clock should stop it. A radio
    /// that is slow to start then still gives it all.
    pub const START_UP: Duration = Duration::from_secs(2);

    /// A source of all the reader's samples.
    pub fn new(reader: SampleReader) -> Self {
        SampleReading { reader, most_samples: u64::MAX, meter: Meter::default() }.into()
    }

    /// Ends after the samples that span this time, if not before.
    pub fn at_most(mut self, duration: Duration) -> Self {
        self.adjust(|reading| {
            reading.most_samples = (duration.as_secs_f64() * reading.reader.sampling().rate.0).round() as u64;
        });
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<SampleStats> {
        self.inspect(|reading| reading.meter.clone())
    }
}

pub struct SampleReading {
    reader: SampleReader,
    most_samples: u64,
    meter: Meter<SampleStats>,
}

impl Produce for SampleReading {
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("SampleSource").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.meter))
    }

    fn produce(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        let Some(mut samples) = self.reader.read()? else { return Ok(Flow::Done) };
        let first = self.meter.get().samples;
        samples.truncate((self.most_samples - first).min(samples.len() as u64) as usize);
        let total = first + samples.len() as u64;
        self.meter.update(|stats| {
            stats.samples = total;
            stats.overflows = self.reader.overflows();
        });
        let flow = if total == self.most_samples { Flow::Done } else { Flow::Continue };
        if output.values.is_empty() && self.reader.new_captures().is_empty() {
            output.values = samples;
            return Ok(flow);
        }
        let mut sent = 0;
        for capture in self.reader.new_captures() {
            let start = (capture.start.saturating_sub(first) as usize).clamp(sent, samples.len());
            output.values.extend(&samples[sent..start]);
            output.tag(*capture);
            sent = start;
        }
        output.values.extend(&samples[sent..]);
        Ok(flow)
    }

    fn drain(&mut self, output: &mut Outbox<Complex32>) -> Result<()> {
        while self.reader.close() && self.produce(output)? == Flow::Continue {}
        Ok(())
    }

    fn is_prompt(&self) -> bool {
        self.reader.description().container.is_live()
    }
}

/// Writes some items, and begins a capture at each that has the tag.
pub(super) fn write_with_captures(writer: &mut SampleWriter, input: Items<'_, Complex32>) -> Result<()> {
    let mut written = 0;
    for (index, capture) in input.tags::<Capture>(input.values.len()) {
        writer.write(&input.values[written..index.max(written)])?;
        written = index.max(written);
        writer.begin_capture(capture);
    }
    writer.write(&input.values[written..])
}

/// Writes samples to a file, a pipe, a socket or a radio as soon as they come. A [`Capture`] tag begins a capture.
///
/// - `input`: samples.
/// - Message input `stats`: replies with its [`SampleStats`].
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::iq::{Output, SampleSettings, SampleWriter};
///
/// let folder = tempfile::tempdir()?;
/// let output = Output::create(folder.path().join("loud.wav"))?;
/// let sink = SampleSink::new(SampleWriter::new(output, SampleSettings::default(), None)?);
/// let stats = sink.meter();
/// Chain::new(ChannelSource::once(vec![fecflow::Complex32::new(2.0, 0.0); 10])).then(sink).run()?;
/// assert_eq!((stats.get().samples, stats.get().clipped), (10, 10));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub type SampleSink = Sink<SampleWriting>;

impl SampleSink {
    /// A sink into `writer`.
    pub fn new(writer: SampleWriter) -> Self {
        SampleWriting { writer, meter: Meter::default(), stop: Stop::default(), stopped: None }.into()
    }

    /// When `stop` is requested, a radio or a socket stops waiting for a peer, and sends for at most a second more.
    /// A file or a pipe still gets everything.
    pub fn until(mut self, stop: &Stop) -> Self {
        self.adjust(|writing| writing.stop = stop.clone());
        let stop = stop.clone();
        self.adjust(|writing| writing.writer.give_up_when(Box::new(move || stop.obey())));
        self
    }

    /// Keeps its counts in this meter, which a transmitter before it may be following.
    pub(crate) fn with_meter(mut self, meter: &Meter<SampleStats>) -> Self {
        self.adjust(|writing| writing.meter = meter.clone());
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<SampleStats> {
        self.inspect(|writing| writing.meter.clone())
    }
}

pub struct SampleWriting {
    writer: SampleWriter,
    meter: Meter<SampleStats>,
    stop: Stop,
    /// When the stop was noticed.
    stopped: Option<Instant>,
}

impl Consume for SampleWriting {
    type In = Complex32;

    fn interface() -> Interface {
        Interface::named("SampleSink").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.meter))
    }

    fn consume(&mut self, input: Items<'_, Complex32>) -> Result<Flow> {
        while !self.writer.is_ready()? {
            if self.stop.obey() {
                return Ok(Flow::Done);
            }
        }
        if self.writer.container().is_live()
            && self.stop.is_requested()
            && self.stopped.get_or_insert_with(Instant::now).elapsed() > GRACE
            && self.stop.obey()
        {
            return Ok(Flow::Done);
        }
        write_with_captures(&mut self.writer, input)?;
        self.meter
            .update(|stats| (stats.samples, stats.clipped) = (self.writer.written(), self.writer.clipped()));
        Ok(Flow::Continue)
    }

    fn finish(&mut self) -> Result<()> {
        if has_failed() && self.writer.written() == 0 { Ok(()) } else { self.writer.finish() }
    }
}
