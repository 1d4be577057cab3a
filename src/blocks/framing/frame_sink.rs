//! The sink for verified frames.

use serde::Serialize;

use super::TaggedFrames;
use crate::blocks::messages::stats_responder;
use crate::blocks::{Consume, Flow, FrameTag, Interface, Items, Meter, Responder, Sink, has_failed};
use crate::framing::{Loss, Reassembler, Segment, hex, kiss};
use crate::iq::Output;
use crate::{Error, Result};

/// How a [`FrameSink`] writes a frame's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameFormat {
    /// As it is.
    Bytes,
    /// As a line of lower-case hexadecimal.
    Hex,
    /// As a line of JSON, with what was measured.
    JsonLines,
    /// As a KISS frame.
    Kiss,
}

/// What the payloads are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// Frames, each of which stands alone.
    Frames,
    /// The segments of one transfer, whose end mark ends the flowgraph. Other transfers are left out.
    OneTransfer,
    /// The segments of any number of transfers, which are written one after another.
    Transfers,
}

/// What a [`FrameSink`] has written.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SinkStats {
    /// Frames written.
    pub frames: u64,
    /// Their bytes of data.
    pub bytes: u64,
    /// Bytes in gaps.
    pub missing_bytes: u64,
    /// Gaps, late starts, missing ends and contradictions.
    pub losses: u64,
    /// Verified frames left out, as part of another transfer or of an unknown format.
    pub ignored: u64,
}

/// Writes frames, such as those of a [`FrameDecoder`](crate::blocks::FrameDecoder), as soon as each is whole.
///
/// Each [`Loss`] in a transfer is reported as a warning. As [`FrameFormat::Bytes`], a gap is filled with zeros in
/// a regular file, so that the rest lies where it should, and is skipped on a pipe.
///
/// - `input`: bytes with a [`FrameTag`] on each frame.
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
        let writer = Writer {
            output,
            format,
            contents,
            reassembler: Reassembler::default(),
            zeros_left: Self::MAX_GAP,
            meter: Meter::default(),
        };
        FrameWriting { frames: TaggedFrames::default(), writer }.into()
    }

    /// Fills gaps with at most this many zeros in all. A gap that would take more is skipped, as on a pipe.
    pub fn with_max_gap(mut self, bytes: u64) -> Self {
        self.adjust(|writing| writing.writer.zeros_left = bytes);
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<SinkStats> {
        self.inspect(|writing| writing.writer.meter.clone())
    }
}

pub struct FrameWriting {
    frames: TaggedFrames<u8>,
    writer: Writer,
}

struct Writer {
    output: Output,
    format: FrameFormat,
    contents: Contents,
    reassembler: Reassembler,
    /// How many more zeros may stand for missing bytes. One frame can claim an offset of 256 TiB.
    zeros_left: u64,
    meter: Meter<SinkStats>,
}

impl Writer {
    fn take(&mut self, tag: &FrameTag, payload: &[u8]) -> Result<Flow> {
        if self.contents == Contents::Frames {
            return self.write(tag, None, payload).map(|()| Flow::Continue);
        }
        let only_one = self.contents == Contents::OneTransfer;
        let segment = match Segment::parse(payload) {
            Ok(segment) if only_one && self.reassembler.is_foreign(&segment) => {
                return Ok(self.ignore("a frame belongs to another transfer"));
            }
            Ok(segment) => segment,
            Err(error) => return Ok(self.ignore(&error.to_string())),
        };
        let delivery = self.reassembler.accept(&segment);
        for loss in &delivery.losses {
            self.lose(loss)?;
            if only_one && matches!(loss, Loss::End(_)) {
                // The segment is of another file under the same id, which must not be spliced onto this one.
                self.reassembler.finish();
                return Ok(Flow::Done);
            }
        }
        if segment.is_last || !delivery.data.is_empty() {
            self.write(tag, Some(&segment), delivery.data)?;
        }
        Ok(if only_one && segment.is_last { Flow::Done } else { Flow::Continue })
    }

    fn ignore(&self, reason: &str) -> Flow {
        self.meter.update(|stats| stats.ignored += 1);
        if self.meter.get().ignored == 1 {
            tracing::warn!("{reason}; such frames are left out");
        }
        Flow::Continue
    }

    fn lose(&mut self, loss: &Loss) -> Result<()> {
        let missing = if let Loss::Gap(bytes) = loss { bytes.end - bytes.start } else { 0 };
        self.meter.update(|stats| {
            stats.losses += 1;
            stats.missing_bytes = stats.missing_bytes.saturating_add(missing);
        });
        if missing == 0 || self.format != FrameFormat::Bytes || !self.output.is_file() {
            tracing::warn!("{loss}");
        } else if missing > self.zeros_left {
            tracing::warn!("{loss}, and were skipped: zeros in their place would pass the limit (--max-gap)");
        } else {
            tracing::warn!("{loss}, and were filled with zeros");
            self.zeros_left -= missing;
            self.output.write_zeros(missing)?;
        }
        Ok(())
    }

    fn write(&mut self, tag: &FrameTag, segment: Option<&Segment<'_>>, data: &[u8]) -> Result<()> {
        match self.format {
            FrameFormat::JsonLines => self.output.write(json_line(tag, segment, data)?.as_bytes())?,
            _ if data.is_empty() => {}
            FrameFormat::Bytes => self.output.write(data)?,
            FrameFormat::Hex => self.output.write((hex::encode(data) + "\n").as_bytes())?,
            FrameFormat::Kiss => self.output.write(&kiss::encode(data))?,
        }
        self.meter.update(|stats| {
            stats.frames += 1;
            stats.bytes += data.len() as u64;
        });
        Ok(())
    }
}

/// A line of [`FrameFormat::JsonLines`]. What is not known is left out.
#[derive(Serialize)]
struct JsonFrame {
    #[serde(skip_serializing_if = "Option::is_none")]
    time_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    carrier_hz: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    esn0_db: Option<f64>,
    corrections: u32,
    #[serde(flatten)]
    segment: Option<JsonSegment>,
    data: String,
}

#[derive(Serialize)]
struct JsonSegment {
    transfer: u32,
    offset: u64,
    last: bool,
}

fn json_line(tag: &FrameTag, segment: Option<&Segment<'_>>, data: &[u8]) -> Result<String> {
    let rounded = |value: f64, decimals: i32| (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals);
    let frame = JsonFrame {
        time_s: tag.time.map(|time| rounded(time.as_secs_f64(), 4)),
        carrier_hz: tag.reception.map(|heard| rounded(heard.carrier.0, 1)),
        esn0_db: tag.reception.map(|heard| rounded(heard.esn0.0, 1)),
        corrections: tag.corrections,
        segment: segment.map(|segment| JsonSegment {
            transfer: segment.id.0,
            offset: segment.offset + (segment.data.len() - data.len()) as u64,
            last: segment.is_last,
        }),
        data: hex::encode(data),
    };
    let line = serde_json::to_string(&frame)
        .map_err(|error| Error::io("cannot write a frame as JSON", error.into()))?;
    Ok(line + "\n")
}

impl Consume for FrameWriting {
    type In = u8;

    fn interface() -> Interface {
        Interface::named("FrameSink").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.writer.meter))
    }

    fn consume(&mut self, input: Items<'_, u8>) -> Result<Flow> {
        self.frames.push(input, |tag, payload| self.writer.take(tag, payload))
    }

    fn finish(&mut self) -> Result<()> {
        let writer = &mut self.writer;
        if let Some(loss) = writer.reassembler.finish() {
            writer.lose(&loss)?;
        }
        // No frames is a result, but no transfer is a failure, which must leave an older file alone.
        let has_result =
            writer.meter.get().frames > 0 || (writer.contents == Contents::Frames && !has_failed());
        if has_result { writer.output.finish() } else { Ok(()) }
    }
}
