//! What a receiver has to tell.

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::channel_receiver::Finding;
use crate::framing::{FrameOrigin, FrameTag, Judged};
use crate::modem::Reception;
use crate::{Decibels, Hertz};

/// What a [`Receiver`](super::Receiver) has to tell.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A frame has passed its check.
    Frame(VerifiedFrame),
    /// A frame has failed, although its sync word was too good for chance.
    Failed(FailedFrame<'a>),
    /// The demodulator has measured another stretch of symbols.
    Measurement(Reception),
}

/// A frame that passed its check, and what was measured of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VerifiedFrame {
    /// The payload. On a file link it is a [`Segment`](crate::framing::Segment), header included.
    pub bytes: Vec<u8>,
    /// Which of the receiver's input samples it took, sync word included.
    pub samples: Range<u64>,
    /// The carrier at its middle.
    pub carrier: Hertz,
    /// Es/N0 at its middle.
    pub esn0: Decibels,
    /// The corrections that its frame layers made.
    pub corrections: u32,
    /// The link that it came by.
    pub origin: Option<Arc<FrameOrigin>>,
    /// When it began by the calendar, if it comes from a [block](super::LinkReceiver) that knows its samples' time.
    pub utc: Option<SystemTime>,
}

/// A frame that failed its check. Behind a stream code of low rate, the same frame may yet pass at another alignment.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailedFrame<'a> {
    /// The soft values of its body, in the right polarity. Behind a stream code they are ±1.
    pub llrs: &'a [f32],
    /// Which of the receiver's input samples it took, sync word included.
    pub samples: Range<u64>,
    /// The carrier at its middle.
    pub carrier: Hertz,
    /// Es/N0 over the frame.
    pub esn0: Decibels,
}

/// The samples that a frame took, at this sample rate.
fn samples_of(tag: &FrameTag, rate: Hertz) -> Range<u64> {
    let start = tag.time.unwrap_or_default().as_secs_f64();
    let end = start + tag.seconds().unwrap_or_default();
    let sample = |seconds: f64| (seconds * rate.0).round() as u64;
    sample(start)..sample(end)
}

impl VerifiedFrame {
    pub(super) fn new(tag: &FrameTag, bytes: Vec<u8>, rate: Hertz) -> Self {
        let Reception { carrier, esn0, .. } = tag.reception.unwrap_or_default();
        let (origin, utc) = (tag.origin.clone(), tag.utc);
        Self {
            bytes,
            samples: samples_of(tag, rate),
            carrier,
            esn0,
            corrections: tag.corrections,
            origin,
            utc,
        }
    }
}

/// Turns findings into events.
pub(super) fn as_events(rate: Hertz, mut emit: impl FnMut(Event<'_>)) -> impl FnMut(Finding<'_>) {
    move |finding| {
        emit(match finding {
            Finding::Measurement(reception) => Event::Measurement(reception),
            Finding::Judged(Judged::Verified(tag, bytes)) => {
                Event::Frame(VerifiedFrame::new(&tag, bytes, rate))
            }
            Finding::Judged(Judged::Failed(tag, llrs)) => {
                let Reception { carrier, esn0, .. } = tag.reception.unwrap_or_default();
                Event::Failed(FailedFrame { llrs, samples: samples_of(tag, rate), carrier, esn0 })
            }
        });
    }
}
