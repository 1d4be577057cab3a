//! The block that undoes [`FrameLayers`].

use std::ops::Range;

use super::frame_tag::TaggedFrames;
use crate::Result;
use crate::blocks::{Flow, FrameTag, Items, Meter, Outbox, Process, Stage};
use crate::framing::{Confidence, FrameLayers, LayerDecoder, MAX_PERIOD, Payload, Surroundings};

/// What a [`FrameDecoder`] has done.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct FrameStats {
    /// Frames that passed their check.
    pub verified: u64,
    /// Those among them that took retries.
    pub rescued: u64,
    /// Frames that failed it, although their sync words matched too well for chance.
    pub failed: u64,
    /// Corrections in the verified frames.
    pub corrections: u64,
}

/// Turns the candidates of a [`Deframer`](crate::blocks::Deframer) into the bytes of verified payloads, each with a
/// [`FrameTag`]. It judges them as [`LayerDecoder::verify`] does, and spends no time on chance matches inside a
/// verified frame.
///
/// ```
/// use fecflow::blocks::*;
///
/// let link = fecflow::link::Link::load("ax100")?;
/// let decoder = FrameDecoder::new(link.layers());
/// let stats = decoder.meter();
/// let payloads = Chain::new(ChannelSource::once(b"beacon".to_vec()))
///     .then(FrameEncoder::new(link.layers()))
///     .then(Framer::new(link.framing(), Pacing::Batch))
///     .then(BpskMapper::new())
///     .then(Deframer::new(link.framing()))
///     .then(decoder);
/// assert_eq!((payloads.collect::<u8>()?, stats.get().verified), (b"beacon".to_vec(), 1));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FrameDecoder = Stage<LayerDecoding>;

impl FrameDecoder {
    /// A decoder for these layers.
    pub fn new(layers: &FrameLayers) -> Self {
        LayerDecoding {
            decoder: layers.decoder(),
            bodies: TaggedFrames::default(),
            latest: 0..0,
            latest_failure: None,
            meter: Meter::default(),
            listener: None,
        }
        .into()
    }

    /// Keeps its counts in this meter.
    pub(crate) fn with_meter(mut self, meter: Meter<FrameStats>) -> Self {
        self.process.meter = meter;
        self
    }

    /// Calls `listener` with each verified payload, just before it is put out.
    pub fn on_frame(mut self, listener: impl FnMut(&FrameTag, &[u8]) + Send + 'static) -> Self {
        self.process.listener = Some(Box::new(listener));
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<FrameStats> {
        self.process.meter.clone()
    }
}

pub struct LayerDecoding {
    decoder: LayerDecoder,
    bodies: TaggedFrames<f32>,
    /// The symbols of the latest verified frame.
    latest: Range<u64>,
    /// Those of the latest frame that counts as failed.
    latest_failure: Option<Range<u64>>,
    meter: Meter<FrameStats>,
    listener: Option<Listener>,
}

type Listener = Box<dyn FnMut(&FrameTag, &[u8]) + Send>;

/// Whether two candidates are one frame. A stream code of low rate decodes at several alignments.
fn is_same_frame(earlier: &Range<u64>, later: &Range<u64>) -> bool {
    earlier.start.abs_diff(later.start) < MAX_PERIOD as u64 && later.start < earlier.end
}

impl Process for LayerDecoding {
    type In = f32;
    type Out = u8;

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<u8>) -> Result<usize> {
        self.bodies.push(input, |tag, body| {
            let is_certain = tag.confidence == Confidence::Certain;
            // Samples may have been lost, so the next frame can start well before the latest seems to end.
            let Range { start, end } = self.latest;
            let is_inside = (start..end - end.saturating_sub(start) / 8).contains(&tag.symbols.start);
            if is_same_frame(&self.latest, &tag.symbols) || (is_inside && !is_certain) {
                return Ok(Flow::Continue);
            }
            let verdict = self.decoder.judge(body, tag.confidence, &tag.surroundings)?;
            let is_this = |failure: &Range<u64>| is_same_frame(failure, &tag.symbols);
            let Some(Payload { bytes, corrections, was_retried }) = verdict else {
                if is_certain && !is_inside && !self.latest_failure.as_ref().is_some_and(is_this) {
                    self.latest_failure = Some(tag.symbols.clone());
                    self.meter.update(|stats| stats.failed += 1);
                }
                return Ok(Flow::Continue);
            };
            // Between two frames that touch there was no room for one that failed.
            let had_no_room =
                |failure: &Range<u64>| end == tag.symbols.start && (start..end).contains(&failure.start);
            let withdrawn = self.latest_failure.take_if(|failure| is_this(failure) || had_no_room(failure));
            self.latest = tag.symbols.clone();
            self.meter.update(|stats| {
                stats.verified += 1;
                stats.failed = stats.failed.saturating_sub(withdrawn.is_some().into());
                stats.rescued += u64::from(was_retried);
                stats.corrections += u64::from(corrections);
            });
            let tag = FrameTag {
                length: bytes.len(),
                corrections,
                surroundings: Surroundings::default(),
                ..tag.clone()
            };
            self.listener.iter_mut().for_each(|listener| listener(&tag, &bytes));
            output.tag(tag);
            output.values.extend(bytes);
            Ok(Flow::Continue)
        })?;
        Ok(input.values.len())
    }
}
