//! A link's whole receiver, on slices.
//!
//! ```text
//! samples → tuner (wide bands only) → demodulator → deframer → frame layers → events
//! ```

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::channel_receiver::{ChannelReceiver, Finding};
use super::{Link, ReceiveMeters};
use crate::framing::{
    Candidate, Caution, Deframer, FailedCopies, FrameOrigin, FrameStats, FrameTag, Haste, Judged,
};
use crate::modem::{Constellation, Demodulate, Demodulator, ReceiverStats, Reception, Waveform};
use crate::tuning::Tuner;
use crate::{Complex32, Decibels, Hertz, Result, Sampling};

/// A trial looks whether it has found a frame after each so many samples.
const TRIAL_SAMPLES: usize = 1 << 13;
/// In a search among all links, a trial waits for frames of so many symbols. Few links have longer ones.
const SEARCH_FRAME_SYMBOLS: f64 = 6000.0;

/// What a [`Receiver`] has to tell.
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
    let symbols = (tag.symbols.end - tag.symbols.start) as f64;
    let end = start + tag.reception.map_or(0.0, |heard| symbols / heard.baud.0);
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
    rate: Hertz,
    tuner: Option<Tuner>,
    channel: ChannelReceiver,
}

crate::opaque::opaque_debug!(Receiver);

/// Links that have one waveform, and so share a tuner and a demodulator. The first one's settings count.
#[derive(Clone)]
pub(super) struct Alike {
    /// There is at least one.
    pub(super) links: Arc<[Link]>,
    pub(super) caution: Caution,
}

impl Alike {
    pub(super) fn only(link: &Link) -> Self {
        Self { links: [link.clone()].into(), caution: Caution::Usual }
    }

    /// The symbols of the longest frame that a trial waits for.
    fn frame_symbols(&self) -> f64 {
        let longest = self.links.iter().map(Link::frame_symbols).fold(0.0, f64::max);
        if self.caution == Caution::Searching { longest.min(SEARCH_FRAME_SYMBOLS) } else { longest }
    }

    /// The tuner that a band needs if it is much wider than the signal, and the waveform that comes after it.
    pub(super) fn front_end(&self, sampling: Sampling) -> Result<(Option<Tuner>, Waveform)> {
        let waveform = self.links[0].waveform(sampling);
        if !Tuner::is_needed(sampling, waveform.bandwidth()) {
            return Ok((None, waveform));
        }
        let tuner = Tuner::new(sampling, waveform.bandwidth(), waveform.carrier)?;
        let links = self.links.iter().map(|link| link.clone().with_carrier(Hertz(0.0))).collect();
        let centred = Self { links, ..*self };
        let narrow = centred.links[0].waveform(tuner.sampling());
        let frame = Duration::from_secs_f64(self.frame_symbols() / waveform.baud.0);
        Ok((
            Some(tuner.with_trial(frame, move |samples| centred.has_frame(narrow.sampling, &samples))),
            narrow,
        ))
    }

    /// The tuner's trial of one channel.
    fn has_frame(&self, sampling: Sampling, samples: &[Complex32]) -> Result<bool> {
        let mut receiver = self.receiver(sampling)?;
        for piece in samples.chunks(TRIAL_SAMPLES) {
            receiver.push(piece, |_| {})?;
            if receiver.frame_stats().verified > 0 {
                return Ok(true);
            }
        }
        receiver.flush(|_| {})?;
        Ok(receiver.frame_stats().verified > 0)
    }

    pub(super) fn receiver(&self, sampling: Sampling) -> Result<Receiver> {
        if let Some(demodulator) = self.links[0].dvb_s2_demodulator(sampling) {
            return Ok(Receiver::with_demodulator(&self.links[0], demodulator?, sampling.rate));
        }
        let (tuner, mut waveform) = self.front_end(sampling)?;
        waveform.stays_near_carrier |= self.caution == Caution::Searching;
        let tried = self.links.clone();
        let trial = Arc::new(move |llrs: &[f32]| tried.iter().any(|link| llrs_have_frame(link, llrs)));
        let may_be_shorter = self.links.len() > 1 || self.links[0].layers().is_variable();
        let demodulator =
            Demodulator::new(&waveform)?.with_trial(self.frame_symbols(), may_be_shorter, trial);
        let channel = ChannelReceiver::new(&self.links, self.caution, demodulator, waveform.sampling.rate);
        Ok(Receiver { rate: sampling.rate, tuner, channel })
    }
}

/// The demodulator's trial of one signal.
fn llrs_have_frame(link: &Link, llrs: &[f32]) -> bool {
    let mut deframer = Deframer::new(link.framing());
    let mut decoder = link.layers().decoder();
    let mut has_frame = false;
    // A frame that is cut short would only fail, and slowly.
    let end = (llrs.len() + deframer.delay()) as u64;
    let mut verify = |candidate: Candidate<'_>| {
        let is_whole = candidate.symbols.end <= end;
        has_frame = has_frame || (is_whole && matches!(decoder.verify(&candidate), Ok(Some(_))));
    };
    deframer.push(llrs, &mut verify);
    deframer.flush(&mut verify);
    has_frame
}

impl Receiver {
    /// A receiver that finds the signal by itself. A wide band is [tuned](crate::tuning) first.
    ///
    /// # Errors
    /// If the link does not fit the sampling.
    pub fn new(link: &Link, sampling: Sampling) -> Result<Self> {
        Alike::only(link).receiver(sampling)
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

    /// Gives the demodulator a thread of its own, so that it runs beside the decoder. The frames stay the same. They come some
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
    /// Only if a layer of your own fails. No samples are an error.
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
