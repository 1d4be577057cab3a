//! The source and the sink of samples, for files, pipes, sockets and radios.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::blocks::messages::stats_responder;
use crate::blocks::{
    Consume, Flow, Interface, Items, Meter, Outbox, Produce, Responder, Sink, Source, Stop, has_failed,
};
use crate::error::require;
use crate::iq::{Capture, SampleReader, SampleWriter};
use crate::{Complex32, Result, Sampling};

/// How long a radio or a socket goes on sending after a stop.
const GRACE: Duration = Duration::from_secs(1);
/// How long a source waits between attempts to reach a lost radio, and between looks at whether it is still wanted.
const RECONNECTION_INTERVAL: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(50);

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
        SampleReading {
            sampling: reader.sampling(),
            reader: Some(reader),
            most_samples: u64::MAX,
            meter: Meter::default(),
            reconnection: None,
        }
        .into()
    }

    /// Ends after the samples that span this time, if not before.
    pub fn at_most(mut self, duration: Duration) -> Self {
        self.adjust(|reading| {
            reading.most_samples = (duration.as_secs_f64() * reading.sampling.rate.0).round() as u64;
        });
        self
    }

    /// When a radio or a socket fails or ends, calls `open` once a second until that gives a reader again. Each loss counts
    /// as an overflow, and the samples after it begin a capture. A file or a pipe still ends the source.
    pub fn reconnecting(
        mut self,
        open: impl FnMut() -> Result<Option<SampleReader>> + Send + 'static,
    ) -> Self {
        self.adjust(|reading| {
            let before = SampleStats::default();
            let reconnection =
                Reconnection { open: Box::new(open), next_attempt: Instant::now(), before, is_back: true };
            reading.reconnection = reading.is_prompt().then_some(reconnection);
        });
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<SampleStats> {
        self.inspect(|reading| reading.meter.clone())
    }
}

pub struct SampleReading {
    /// It is `None` while a radio is lost.
    reader: Option<SampleReader>,
    sampling: Sampling,
    most_samples: u64,
    meter: Meter<SampleStats>,
    reconnection: Option<Reconnection>,
}

struct Reconnection {
    open: Box<dyn FnMut() -> Result<Option<SampleReader>> + Send>,
    next_attempt: Instant,
    /// The counts from before the present reader.
    before: SampleStats,
    /// Whether samples have come since the latest loss was reported.
    is_back: bool,
}

impl SampleReading {
    /// The next samples, which may be none for now, or `None` at the end.
    fn read(&mut self) -> Result<Option<Vec<Complex32>>> {
        let outcome = self.reader.as_mut().map(SampleReader::read);
        let Some(reconnection) = &mut self.reconnection else { return outcome.unwrap_or(Ok(None)) };
        match outcome {
            Some(Ok(Some(samples))) => {
                if !samples.is_empty() && !std::mem::replace(&mut reconnection.is_back, true) {
                    tracing::warn!("the input is back");
                }
                return Ok(Some(samples));
            }
            Some(loss) => {
                // A radio must be closed before it can be opened again.
                self.reader = None;
                if std::mem::take(&mut reconnection.is_back) {
                    let cause = loss.map_or_else(|error| error.to_string(), |_| "the input has ended".into());
                    tracing::warn!("{cause}; trying again every second");
                    self.meter.update(|stats| stats.overflows += 1);
                }
                reconnection.before = self.meter.get();
            }
            None if Instant::now() < reconnection.next_attempt => std::thread::sleep(POLL),
            None => {
                self.reader = (reconnection.open)().ok().flatten();
                reconnection.next_attempt = Instant::now() + RECONNECTION_INTERVAL;
                let is_as_before =
                    self.reader.as_ref().is_none_or(|reader| reader.sampling() == self.sampling);
                require!(is_as_before, "the input has come back with another sample rate or kind of samples");
            }
        }
        Ok(Some(Vec::new()))
    }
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
        let Some(mut samples) = self.read()? else { return Ok(Flow::Done) };
        let Some(reader) = &self.reader else { return Ok(Flow::Continue) };
        let before = self.reconnection.as_ref().map(|reconnection| reconnection.before).unwrap_or_default();
        let first = self.meter.get().samples;
        samples.truncate((self.most_samples - first).min(samples.len() as u64) as usize);
        let total = first + samples.len() as u64;
        self.meter.update(|stats| {
            stats.samples = total;
            stats.overflows = before.overflows + reader.overflows();
        });
        let flow = if total == self.most_samples { Flow::Done } else { Flow::Continue };
        if output.values.is_empty() && reader.new_captures().is_empty() {
            output.values = samples;
            return Ok(flow);
        }
        let mut sent = 0;
        for capture in reader.new_captures() {
            let capture = Capture { start: before.samples + capture.start, ..*capture };
            let start = (capture.start.saturating_sub(first) as usize).clamp(sent, samples.len());
            output.values.extend(&samples[sent..start]);
            output.tag(capture);
            sent = start;
        }
        output.values.extend(&samples[sent..]);
        Ok(flow)
    }

    fn drain(&mut self, output: &mut Outbox<Complex32>) -> Result<()> {
        // What has come is put out, and the end of that is no loss.
        self.reconnection.iter_mut().for_each(|reconnection| reconnection.is_back = false);
        while self.reader.as_mut().is_some_and(SampleReader::close) && self.produce(output)? == Flow::Continue
        {
        }
        Ok(())
    }

    fn is_prompt(&self) -> bool {
        self.reader.as_ref().is_none_or(|reader| reader.description().container.is_live())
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
