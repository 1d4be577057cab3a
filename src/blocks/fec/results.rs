//! What becomes of the frames that a decoder block has decoded: their bits, tags, reports and counts.

use crossbeam_channel::Sender;
use futuresdr::runtime::dev::Tag;
use serde::Serialize;

use super::output::OutputItem;
use crate::blocks::runtime::TagRelay;
use crate::blocks::{Discontinuity, FrameTag, Meter, Outbox, TagRate};
use crate::fec::{Report, Shape, Status};

/// What a [`FecDecoder`](super::FecDecoder) has done. A code without frames counts only bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct DecoderStats {
    /// Bits put out.
    pub bits: u64,
    /// Frames decoded.
    pub frames: u64,
    /// Frames that passed a check.
    pub verified: u64,
    /// Frames known to be wrong.
    pub failed: u64,
    /// The sum of their [corrections](Report::corrections).
    pub corrections: u64,
}

pub(super) struct Results {
    shape: Shape,
    pub(super) reports: Option<Sender<Report>>,
    pub(super) keeps_failed: bool,
    pub(super) meter: Meter<DecoderStats>,
    /// The tags of the soft values that have gone to the decoder.
    pub(super) relay: TagRelay,
    /// The frames that have been decoded.
    frames: u64,
    /// Whether a frame has been left out since the last that was put out.
    has_dropped: bool,
}

impl Results {
    pub(super) fn new(shape: Shape) -> Self {
        let relay = TagRelay::default();
        Self {
            shape,
            reports: None,
            keeps_failed: true,
            meter: Meter::default(),
            relay,
            frames: 0,
            has_dropped: false,
        }
    }

    /// Takes the next frames, with an item for each information bit.
    pub(super) fn add<O: OutputItem>(&mut self, items: &[O], reports: &[Report], output: &mut Outbox<O>) {
        let mut stats = self.meter.get();
        for (frame, report) in items.chunks(self.shape.info_bits).zip(reports) {
            stats.frames += 1;
            stats.verified += u64::from(report.status == Status::Verified);
            stats.failed += u64::from(report.status == Status::Failed);
            stats.corrections += u64::from(report.corrections);
            if self.reports.as_ref().is_some_and(|reports| reports.send(*report).is_err()) {
                self.reports = None;
            }
            let is_kept = self.keeps_failed || report.status != Status::Failed;
            self.pass_tags(is_kept.then_some(report), output);
            if is_kept {
                stats.bits += frame.len() as u64;
                output.values.extend(frame);
            }
        }
        self.meter.update(|old| *old = stats);
    }

    /// Tags the bits of the next frame, or drops its tags if it has no report because it is left out.
    fn pass_tags<O: OutputItem>(&mut self, report: Option<&Report>, output: &mut Outbox<O>) {
        let Shape { info_bits, coded_bits } = self.shape;
        let start = self.frames * coded_bits as u64;
        self.frames += 1;
        if report.is_some() && self.has_dropped {
            output.tag(Discontinuity);
        }
        self.has_dropped = report.is_none();
        let rate = TagRate::new(coded_bits as f64, info_bits as f64);
        while let Some((number, tag)) = self.relay.next_if(|number| number < start + coded_bits as u64) {
            let Some((report, mut tag)) = report.zip(rate.convert(number - start, tag)) else { continue };
            // The words after the first of a longer frame have not been decoded yet.
            if let Tag::NamedAny(_, value) = &mut tag
                && let Some(frame) =
                    value.downcast_mut::<FrameTag>().filter(|frame| frame.length == info_bits)
            {
                frame.corrections += report.corrections;
            }
            output.tag_at(output.values.len() + rate.place(number - start) as usize, tag);
        }
    }
}
