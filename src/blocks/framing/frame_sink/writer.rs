//! Writes frames and segments in a [`FrameFormat`], and counts them.

use std::ops::Range;

use super::lines::{hex_line, is_checked, json_line, listing, text};
use super::{FrameFormat, SinkStats};
use crate::Result;
use crate::blocks::{FrameTag, KissPort, Meter};
use crate::framing::{Loss, Segment, TransferOutput, kiss};
use crate::iq::Output;
use crate::monitor::{Monitor, Trouble};

pub(super) struct Writer {
    pub(super) output: Output,
    format: FrameFormat,
    /// Whether zeros that stand for missing bytes can be replaced.
    can_fill: bool,
    /// How many more zeros may stand for missing bytes. One frame can claim an offset of 256 TiB.
    pub(super) zeros_left: u64,
    pub(super) meter: Meter<SinkStats>,
    /// Whether frames may come by any of several links.
    pub(super) has_many_links: bool,
    /// Whether it leaves the warnings to another writer of the same frames.
    pub(super) is_quiet: bool,
    /// The port whose peers get each frame too.
    pub(super) port: Option<KissPort>,
    /// The live view that lists what is written and what is lost.
    pub(super) monitor: Option<Monitor>,
}

impl Writer {
    pub(super) fn new(output: Output, format: FrameFormat, zeros_left: u64) -> Self {
        let can_fill = format == FrameFormat::Bytes && output.can_overwrite();
        Self {
            output,
            format,
            can_fill,
            zeros_left,
            meter: Meter::default(),
            has_many_links: false,
            is_quiet: false,
            port: None,
            monitor: None,
        }
    }

    pub(super) fn write(&mut self, tag: &FrameTag, segment: Option<&Segment<'_>>, data: &[u8]) -> Result<()> {
        // KISS has no other way to mark a frame than by its port.
        let as_kiss = || kiss::encode_for_port(u8::from(!is_checked(tag)), data);
        match self.format {
            FrameFormat::JsonLines => {
                self.output.write(json_line(tag, segment, data, self.has_many_links)?.as_bytes())?
            }
            _ if data.is_empty() => {}
            FrameFormat::Bytes => self.output.write(data)?,
            FrameFormat::Hex => self.output.write(hex_line(tag, data).as_bytes())?,
            FrameFormat::Kiss => self.output.write(&as_kiss())?,
            FrameFormat::Text => self.output.write(text(tag, segment, data).as_bytes())?,
            FrameFormat::Cadu => {
                let Some(cadu) = tag.origin.as_ref().and_then(|origin| origin.cadu.as_ref()) else {
                    self.ignore("a frame is not from a CCSDS link, and so has no form as a CADU");
                    return Ok(());
                };
                self.output.write(&cadu.encode(data)?)?;
            }
        }
        if let Some(port) = self.port.as_ref().filter(|_| !data.is_empty()) {
            port.send_encoded(&as_kiss())?;
        }
        self.meter.update(|stats| stats.unchecked += u64::from(!is_checked(tag)));
        self.count_frame(data, || listing(tag, segment));
        Ok(())
    }

    fn show_trouble(&self, trouble: Trouble, note: impl FnOnce() -> String) {
        if let Some(monitor) = &self.monitor {
            monitor.show_trouble(trouble, note());
        }
    }

    fn count_frame(&self, data: &[u8], note: impl FnOnce() -> String) {
        if let Some(monitor) = &self.monitor {
            monitor.show_frame(note(), data);
        }
        self.meter.update(|stats| {
            stats.frames += 1;
            stats.bytes += data.len() as u64;
        });
    }

    /// Counts a loss and warns of it. `outcome` says what became of a gap.
    fn report(&self, loss: &Loss, outcome: &str) {
        self.meter.update(|stats| stats.losses += 1);
        self.show_trouble(Trouble::Lost, || format!("{loss}{outcome}"));
        if !self.is_quiet {
            tracing::warn!("{loss}{outcome}");
        }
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
        if self.can_fill {
            self.show_trouble(Trouble::Lost, || format!("{gap} for now"));
        } else {
            self.lose(&gap);
        }
        Ok(self.can_fill.then_some(position))
    }

    fn fill(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        self.output.overwrite(position, bytes)?;
        self.count_frame(bytes, || format!("fills a gap at byte {position} of the output"));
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
        self.show_trouble(Trouble::Ignored, || reason.into());
        if self.meter.get().ignored == 1 && !self.is_quiet {
            tracing::warn!("{reason}; such frames are left out");
        }
    }
}
