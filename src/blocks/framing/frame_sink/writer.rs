//! Writes frames and segments in a [`FrameFormat`], and counts them.

use std::ops::Range;

use serde::Serialize;

use super::{FrameFormat, SinkStats};
use crate::blocks::{FrameTag, Meter};
use crate::framing::{Loss, Segment, TransferOutput, hex, kiss};
use crate::iq::Output;
use crate::{Error, Result};

pub(super) struct Writer {
    pub(super) output: Output,
    format: FrameFormat,
    /// Whether zeros that stand for missing bytes can be replaced.
    can_fill: bool,
    /// How many more zeros may stand for missing bytes. One frame can claim an offset of 256 TiB.
    pub(super) zeros_left: u64,
    pub(super) meter: Meter<SinkStats>,
}

impl Writer {
    pub(super) fn new(output: Output, format: FrameFormat, zeros_left: u64) -> Self {
        let can_fill = format == FrameFormat::Bytes && output.can_overwrite();
        Self { output, format, can_fill, zeros_left, meter: Meter::default() }
    }

    pub(super) fn write(&mut self, tag: &FrameTag, segment: Option<&Segment<'_>>, data: &[u8]) -> Result<()> {
        match self.format {
            FrameFormat::JsonLines => self.output.write(json_line(tag, segment, data)?.as_bytes())?,
            _ if data.is_empty() => {}
            FrameFormat::Bytes => self.output.write(data)?,
            FrameFormat::Hex => self.output.write((hex::encode(data) + "\n").as_bytes())?,
            FrameFormat::Kiss => self.output.write(&kiss::encode(data))?,
        }
        self.count_frame(data);
        Ok(())
    }

    fn count_frame(&self, data: &[u8]) {
        self.meter.update(|stats| {
            stats.frames += 1;
            stats.bytes += data.len() as u64;
        });
    }

    /// Counts a loss and warns of it. `outcome` says what became of a gap.
    fn report(&self, loss: &Loss, outcome: &str) {
        self.meter.update(|stats| stats.losses += 1);
        tracing::warn!("{loss}{outcome}");
    }
}

impl TransferOutput for Writer {
    fn can_fill(&self) -> bool {
        self.can_fill
    }

    fn append(&mut self, tag: &FrameTag, segment: &Segment<'_>) -> Result<()> {
        self.write(tag, Some(segment), segment.data)
    }

    fn skip(&mut self, bytes: Range<u64>) -> Result<Option<u64>> {
        let missing = bytes.end - bytes.start;
        self.meter.update(|stats| stats.missing_bytes = stats.missing_bytes.saturating_add(missing));
        let gap = Loss::Gap(bytes);
        if self.format != FrameFormat::Bytes || !self.output.is_file() {
            self.report(&gap, "");
            return Ok(None);
        }
        if missing > self.zeros_left {
            self.report(&gap, ", and were skipped: zeros in their place would pass the limit (--max-gap)");
            return Ok(None);
        }
        let position = self.output.length()?;
        self.zeros_left -= missing;
        self.output.write_zeros(missing)?;
        if !self.can_fill {
            self.lose(&gap);
        }
        Ok(self.can_fill.then_some(position))
    }

    fn fill(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        self.output.overwrite(position, bytes)?;
        self.count_frame(bytes);
        self.zeros_left = self.zeros_left.saturating_add(bytes.len() as u64);
        self.meter
            .update(|stats| stats.missing_bytes = stats.missing_bytes.saturating_sub(bytes.len() as u64));
        Ok(())
    }

    fn lose(&mut self, loss: &Loss) {
        self.report(loss, if matches!(loss, Loss::Gap(_)) { ", and were filled with zeros" } else { "" });
    }

    fn ignore(&mut self, reason: &str) {
        self.meter.update(|stats| stats.ignored += 1);
        if self.meter.get().ignored == 1 {
            tracing::warn!("{reason}; such frames are left out");
        }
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
            offset: segment.offset,
            last: segment.is_last,
        }),
        data: hex::encode(data),
    };
    let line = serde_json::to_string(&frame)
        .map_err(|error| Error::io("cannot write a frame as JSON", error.into()))?;
    Ok(line + "\n")
}
