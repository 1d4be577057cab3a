//! A receiver that hands on the user's data, on slices. It puts the segments of a file in order, and mends them.

use std::ops::Range;
use std::time::Instant;

use super::channel_receiver::Finding;
use super::receiver::Receive;
use super::{ReceiveMeters, Receiver, Station, VerifiedFrame};
use crate::framing::{
    Collector, FrameStats, FrameTag, Judged, Loss, Segment, TransferId, TransferOutput, Wanted,
};
use crate::{Complex32, Hertz, Result};

/// What a [`DataReceiver`] has to tell.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Arrival {
    /// A frame that stands alone.
    Frame(VerifiedFrame),
    /// The next bytes of a file. The frame holds them with no header.
    Segment(VerifiedFrame, PlaceInFile),
    /// A part of a file that is given up.
    Loss(Loss),
}

/// Where the bytes of a frame belong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlaceInFile {
    /// The transfer that carries the file.
    pub transfer: TransferId,
    /// The position of the first byte in the file.
    pub offset: u64,
    /// Whether the file ends with these bytes.
    pub is_last: bool,
}

/// Turns samples into what `fecflow rx --follow` writes to a pipe: the frames of a frame link, or the bytes of each file in order.
/// Repair frames and further copies are used to close gaps.
///
/// ```
/// use fecflow::link::{Arrival, DataReceiver, Link, Receiver, Transmitter};
/// use fecflow::{Hertz, Sampling};
///
/// let (link, sampling) = (Link::load("tpc")?, Sampling::iq(Hertz(48000.0)));
/// let (mut transmitter, mut samples) = (Transmitter::new(&link, sampling)?, Vec::new());
/// transmitter.push(&[7; 1000], &mut samples)?;
/// transmitter.flush(&mut samples)?;
///
/// let (mut receiver, mut arrivals) = (DataReceiver::new(Receiver::new(&link, sampling)?), Vec::new());
/// receiver.push(&samples, &mut arrivals)?;
/// receiver.flush(&mut arrivals)?;
/// let bytes = |arrival| if let Arrival::Segment(frame, _) = arrival { frame.bytes } else { panic!("a loss") };
/// assert_eq!(Vec::from_iter(arrivals.into_iter().flat_map(bytes)), [7; 1000]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub struct DataReceiver {
    receiver: Box<dyn Receive>,
    collector: Collector,
    has_left_out_a_frame: bool,
}

crate::opaque::opaque_debug!(DataReceiver);

impl DataReceiver {
    /// The data of one link.
    pub fn new(receiver: Receiver) -> Self {
        Self::round(Box::new(receiver))
    }

    /// The data of all the links of a station.
    pub fn of_station(station: Station) -> Self {
        Self::round(Box::new(station))
    }

    fn round(receiver: Box<dyn Receive>) -> Self {
        Self { receiver, collector: Collector::new(Wanted::All), has_left_out_a_frame: false }
    }

    /// Says that the samples come from a recording. Missing bytes are then waited for until its end, and not by the clock.
    pub fn for_a_recording(mut self) -> Self {
        self.collector.inputs.are_live = false;
        self
    }

    /// Takes the next samples, and appends what they bring.
    ///
    /// # Errors
    /// Only if a layer of your own fails.
    pub fn push(&mut self, samples: &[Complex32], arrivals: &mut Vec<Arrival>) -> Result<()> {
        self.collect(arrivals, |receiver, emit| {
            receiver.take(samples, emit)?;
            receiver.judge_waiting(emit)
        })
    }

    /// Appends the frames that are whole, but would wait for more samples, as [`Receiver::pause`] does.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn pause(&mut self, arrivals: &mut Vec<Arrival>) -> Result<()> {
        self.collect(arrivals, |receiver, emit| receiver.look_ahead(emit))
    }

    /// Ends the stream, and appends what was held back.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn flush(&mut self, arrivals: &mut Vec<Arrival>) -> Result<()> {
        self.collect(arrivals, |receiver, emit| receiver.finish(emit))?;
        let has_left_out_a_frame = &mut self.has_left_out_a_frame;
        self.collector
            .finish(&mut Arrivals { arrivals, rate: self.receiver.rate(), has_left_out_a_frame })
            .map(drop)
    }

    /// Looks for the signal at this carrier from now on, or anywhere if there is none.
    ///
    /// # Errors
    /// If the carrier is outside the band.
    pub fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        self.receiver.retune(carrier)
    }

    /// What has been decoded.
    pub fn frame_stats(&self) -> FrameStats {
        let meters = ReceiveMeters::default();
        self.receiver.update(&meters);
        meters.frames.get()
    }

    /// Runs a step of the receiver, and sorts the frames that it finds.
    fn collect(
        &mut self,
        arrivals: &mut Vec<Arrival>,
        step: impl FnOnce(&mut dyn Receive, &mut dyn FnMut(Finding<'_>)) -> Result<()>,
    ) -> Result<()> {
        let mut frames = Vec::new();
        step(&mut *self.receiver, &mut |finding| {
            if let Finding::Judged(Judged::Verified(tag, bytes)) = finding {
                frames.push((tag, bytes));
            }
        })?;
        let rate = self.receiver.rate();
        let mut output = Arrivals { arrivals, rate, has_left_out_a_frame: &mut self.has_left_out_a_frame };
        for (tag, bytes) in frames {
            if tag.origin.as_ref().is_some_and(|origin| origin.carries_files) {
                self.collector.add(&tag, &bytes, &mut output)?;
            } else {
                output.arrivals.push(Arrival::Frame(VerifiedFrame::new(&tag, bytes, rate)));
            }
        }
        if self.collector.deadline().is_some_and(|due| due <= Instant::now()) {
            self.collector.time_out(&mut output)?;
        }
        Ok(())
    }
}

/// An output for transfers that is like a pipe: what has been handed on is final.
struct Arrivals<'a> {
    arrivals: &'a mut Vec<Arrival>,
    rate: Hertz,
    has_left_out_a_frame: &'a mut bool,
}

impl TransferOutput for Arrivals<'_> {
    fn can_fill(&self) -> bool {
        false
    }

    fn append(&mut self, tag: &FrameTag, segment: &Segment<'_>) -> Result<()> {
        let place = PlaceInFile { transfer: segment.id, offset: segment.offset, is_last: segment.is_last };
        self.arrivals.push(Arrival::Segment(VerifiedFrame::new(tag, segment.data.into(), self.rate), place));
        Ok(())
    }

    fn skip(&mut self, bytes: Range<u64>) -> Result<Option<u64>> {
        self.lose(&Loss::Gap(bytes));
        Ok(None)
    }

    /// It leaves no room, so it is never asked to fill any.
    fn fill(&mut self, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn lose(&mut self, loss: &Loss) {
        self.arrivals.push(Arrival::Loss(loss.clone()));
    }

    fn ignore(&mut self, reason: &str) {
        if !std::mem::replace(self.has_left_out_a_frame, true) {
            tracing::warn!("{reason}; such frames are left out");
        }
    }
}
