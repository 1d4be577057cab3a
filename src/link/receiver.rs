//! A link's whole receiver, on slices.
//!
//! ```text
//! samples → tuner (wide bands only) → demodulator → deframer → frame layers → events
//! ```

use super::channel_receiver::{ChannelReceiver, Finding};
use super::events::{Event, as_events};
use super::link_group::LinkGroup;
use super::{Link, ReceiveMeters};
use crate::framing::{Caution, FailedCopies, FrameStats, Haste};
use crate::modem::{Constellation, Demodulate, ReceiverStats};
use crate::tuning::Tuner;
use crate::{Complex32, Hertz, Result, Sampling};

/// Turns samples into verified frames, with no flowgraph. Its frames do not depend on how the samples are cut up.
///
/// ```
/// use fecflow::link::{Event, Link, Receiver, Transmitter};
/// use fecflow::{Hertz, Sampling};
///
/// let (link, sampling) = (Link::load("ax100")?, Sampling::iq(Hertz(48000.0)));
/// let (mut transmitter, mut samples) = (Transmitter::new(&link, sampling)?, Vec::new());
/// transmitter.push_packet(b"beacon", &mut samples)?;
/// transmitter.flush(&mut samples)?;
///
/// let (mut receiver, mut frames) = (Receiver::new(&link, sampling)?, Vec::new());
/// let mut keep = |event: Event<'_>| {
///     if let Event::Frame(frame) = event {
///         frames.push(frame.bytes);
///     }
/// };
/// receiver.push(&samples, &mut keep)?;
/// receiver.flush(&mut keep)?;
/// assert_eq!(frames, [b"beacon"]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub struct Receiver {
    /// The rate of the input, before any tuner.
    pub(super) rate: Hertz,
    pub(super) tuner: Option<Tuner>,
    pub(super) channel: ChannelReceiver,
}

crate::opaque::opaque_debug!(Receiver);

impl Receiver {
    /// A receiver that finds the signal by itself. A wide band is [tuned](crate::tuning) first.
    ///
    /// # Errors
    /// If the link does not fit the sampling.
    pub fn new(link: &Link, sampling: Sampling) -> Result<Self> {
        LinkGroup::only(link).receiver(sampling)
    }

    /// A receiver with a demodulator of your own, which is given the samples at this rate as they come.
    pub fn with_demodulator(link: &Link, demodulator: impl Demodulate, rate: Hertz) -> Self {
        Self {
            rate,
            tuner: None,
            channel: ChannelReceiver::new(std::slice::from_ref(link), Caution::Usual, demodulator, rate),
        }
    }

    /// On a file link, keeps the soft values of frames that fail in `copies`. Where the receivers of several passes or
    /// antennas share those, a frame that is too weak in each may pass as their sum.
    pub fn sharing(mut self, copies: &FailedCopies) -> Self {
        self.channel.frames.share(copies);
        self
    }

    /// Gives most of the demodulator a thread of its own, so that it runs beside the decoder. The frames stay the same. They come some
    /// calls later, and a [`pause`](Self::pause) brings none, so this is for recordings.
    ///
    /// # Errors
    /// If the thread cannot be started.
    pub fn with_thread(mut self) -> Result<Self> {
        self.channel.demodulator = self.channel.demodulator.with_thread()?;
        Ok(self)
    }

    /// Takes the next samples, and calls `emit` with each event that they bring. Frames that they complete together
    /// are decoded together, which is faster for LDPC codes.
    ///
    /// # Errors
    /// Only if a layer of your own fails. The samples may have any values.
    pub fn push(&mut self, samples: &[Complex32], emit: impl FnMut(Event<'_>)) -> Result<()> {
        let mut emit = as_events(self.rate, emit);
        self.take(samples, &mut emit)?;
        self.judge_waiting(&mut emit)
    }

    /// Emits the frames that are whole, but would wait for more samples. Call it when a live stream stalls, as behind
    /// a squelch. The stream may then go on, and those frames do not come again.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn pause(&mut self, emit: impl FnMut(Event<'_>)) -> Result<()> {
        self.look_ahead(&mut as_events(self.rate, emit))
    }

    /// Ends the stream, and emits what was held back.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn flush(&mut self, emit: impl FnMut(Event<'_>)) -> Result<()> {
        self.finish(&mut as_events(self.rate, emit))
    }

    /// Looks for the signal at this carrier from now on, or anywhere if there is none.
    ///
    /// # Errors
    /// If the carrier is outside the band.
    pub fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        match &mut self.tuner {
            Some(tuner) => tuner.retune(carrier),
            None => self.channel.demodulator.retune(carrier),
        }
    }

    /// What has been heard.
    pub fn stats(&self) -> ReceiverStats {
        self.channel.demodulator.stats()
    }

    /// What has been decoded.
    pub fn frame_stats(&self) -> FrameStats {
        self.stats_by_link().sum()
    }

    pub(super) fn stats_by_link(&self) -> impl Iterator<Item = FrameStats> {
        self.channel.frames.stats().into_iter()
    }

    /// Whether an interleaver holds bits of a signal, whose frames are yet to come.
    pub(super) fn holds_signal(&self) -> bool {
        self.channel.frames.holds_signal()
    }

    /// The latest symbols.
    pub fn constellation(&self) -> Constellation {
        self.channel.demodulator.constellation()
    }
}

/// What a receiver's block needs of it. A [`Station`](super::Station) serves as well as a [`Receiver`].
pub(super) trait Receive: Send {
    /// The rate of its samples.
    fn rate(&self) -> Hertz;

    /// Takes samples, and may leave frames waiting if their decoder would like more at once.
    fn take(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(Finding<'_>)) -> Result<()>;

    /// Whether any frame waits for its batch to fill.
    fn has_waiting(&self) -> bool;

    fn judge_waiting(&mut self, emit: &mut dyn FnMut(Finding<'_>)) -> Result<()>;

    /// Emits the frames that are whole, but would wait for more samples.
    fn look_ahead(&mut self, emit: &mut dyn FnMut(Finding<'_>)) -> Result<()>;

    fn finish(&mut self, emit: &mut dyn FnMut(Finding<'_>)) -> Result<()>;

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()>;

    fn set_haste(&mut self, haste: Haste);

    fn update(&self, meters: &ReceiveMeters);
}

impl Receive for Receiver {
    fn rate(&self) -> Hertz {
        self.rate
    }

    fn take(&mut self, samples: &[Complex32], mut emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        match &mut self.tuner {
            Some(tuner) => {
                tuner.push(samples, |centre, narrow| self.channel.push(centre, narrow, &mut emit))?
            }
            None => self.channel.push(Hertz(0.0), samples, &mut emit),
        }
        self.channel.frames.take_error()
    }

    fn has_waiting(&self) -> bool {
        self.channel.frames.has_waiting()
    }

    fn judge_waiting(&mut self, mut emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        self.channel.judge_waiting(&mut emit)
    }

    fn look_ahead(&mut self, mut emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        if let Some(tuner) = &mut self.tuner {
            tuner.hurry(|centre, narrow| self.channel.push(centre, narrow, &mut emit))?;
        }
        self.judge_waiting(emit)?;
        self.channel.preview(&mut emit)
    }

    fn finish(&mut self, mut emit: &mut dyn FnMut(Finding<'_>)) -> Result<()> {
        if let Some(tuner) = &mut self.tuner {
            tuner.flush(|centre, narrow| self.channel.push(centre, narrow, &mut emit))?;
        }
        self.channel.flush(&mut emit);
        self.judge_waiting(emit)
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        Self::retune(self, carrier)
    }

    fn set_haste(&mut self, haste: Haste) {
        self.channel.frames.set_haste(haste);
    }

    fn update(&self, meters: &ReceiveMeters) {
        meters.receiver.update(|stats| *stats = self.stats());
        meters.frames.update(|stats| *stats = self.frame_stats());
        meters.constellation.update(|points| *points = self.constellation());
    }
}
