//! The framer block, which also decides what is sent while there are no frames.

use std::time::{Duration, Instant};

use futuresdr::runtime::dev::CpuSample;

use crate::blocks::{BodyBits, Flow, Interface, Items, Meter, Outbox, Process, SampleStats, Stage, Stop};
use crate::error::require;
use crate::framing::{self, Framing};
use crate::iq::Container;
use crate::{Hertz, Result};

/// A gap between bodies this long counts as a pause.
const PAUSE: Duration = Duration::from_millis(50);
/// How often a continuous transmission puts out bits.
const TICK: Duration = Duration::from_millis(20);
/// How far a continuous transmission runs ahead of the clock or the sink. A new frame waits behind this much filler.
const LEAD: Duration = Duration::from_millis(200);
/// The least lead over a sink. At a very low baud, less could all be held in the pulse shaper, and none be drawn.
const LEAST_LEAD_BITS: u64 = 64;

/// When a [`Framer`] puts out its bits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Pacing {
    /// As fast as they are taken, with frames back to back. The output depends on the input alone.
    #[default]
    Batch,
    /// The same, but a pause in the input is followed by enough filler to push the last frame through a receiver.
    Live,
    /// At this symbol rate by the clock, with filler whenever there is no frame.
    RealTime(Hertz),
    /// At this symbol rate as the sink takes the samples, with filler whenever there is no frame. A radio then never
    /// runs dry, however its crystal drifts against the host's clock.
    ///
    /// Name the sink with [`Framer::following`]. Otherwise filler fills every buffer on the way to it, and a new
    /// frame waits behind some 160000 bits.
    BackPressure(Hertz),
}

impl Pacing {
    /// The pacing that suits a transmitter between an input and a sink. It keeps real time if that is `wanted`, and also
    /// from a live input to a radio or a socket, which need filler while the input pauses.
    pub fn between(input_is_live: bool, sink: Container, wanted: bool, baud: Hertz) -> Self {
        match (wanted || (input_is_live && sink.is_live()), input_is_live) {
            // A radio's crystal drifts against the host's clock, so only the radio can say when more is due.
            (true, _) if matches!(sink, Container::Soapy | Container::SoundCard) => Self::BackPressure(baud),
            (true, _) => Self::RealTime(baud),
            (false, true) => Self::Live,
            (false, false) => Self::Batch,
        }
    }

    /// The same pacing at a multiple of its rate.
    fn scaled(self, factor: f64) -> Self {
        match self {
            Self::Batch | Self::Live => self,
            Self::RealTime(baud) => Self::RealTime(Hertz(factor * baud.0)),
            Self::BackPressure(baud) => Self::BackPressure(Hertz(factor * baud.0)),
        }
    }

    /// The symbol rate of a transmission whose filler never stops.
    fn continuous_baud(self) -> Option<Hertz> {
        match self {
            Self::Batch | Self::Live => None,
            Self::RealTime(baud) | Self::BackPressure(baud) => Some(baud),
        }
    }
}

/// Turns the bits of bodies into channel bits, with a [`framing::Framer`].
///
/// Filler goes before the first frame (512 bits) and after the last (2560). Where a symbol has several bits, it lasts 2048
/// and 2560 symbols.
///
/// - `input`: the bits of bodies, with a [`BodyBits`] tag on each that is shorter than the longest.
/// - `output`: channel bits.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::framing::{Framing, Layout};
///
/// let framing = Framing::new(Layout::Fixed("1ACFFC1D".parse()?), 8, Vec::new())?;
/// let bits = Chain::new(ChannelSource::once(vec![1u8; 8])).then(Framer::new(&framing, Pacing::Batch));
/// assert_eq!(bits.then(PackBits::new()).collect::<u8>()?[512 / 8..][..5], [0x1A, 0xCF, 0xFC, 0x1D, 0xFF]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Framer = Stage<Framed>;

/// What a framer block paces: bodies go in, and channel bits or symbols come out.
pub trait Framable: Send + 'static {
    type Out: CpuSample + Copy;
    /// The block's name.
    const NAME: &'static str;

    fn preamble(&mut self, channel: &mut Vec<Self::Out>);

    fn frame(&mut self, body: &[u8], channel: &mut Vec<Self::Out>) -> Result<()>;

    /// Appends a little filler.
    fn idle(&mut self, channel: &mut Vec<Self::Out>);

    /// Appends what pushes the latest body through a receiver.
    fn postamble(&mut self, channel: &mut Vec<Self::Out>);
}

impl Framable for framing::Framer {
    type Out = u8;
    const NAME: &'static str = "Framer";

    fn preamble(&mut self, channel: &mut Vec<u8>) {
        Self::preamble(self, channel);
    }

    fn frame(&mut self, body: &[u8], channel: &mut Vec<u8>) -> Result<()> {
        Self::frame(self, body, channel)
    }

    fn idle(&mut self, channel: &mut Vec<u8>) {
        Self::idle(self, 8, channel);
    }

    fn postamble(&mut self, channel: &mut Vec<u8>) {
        Self::postamble(self, channel);
    }
}

impl Framer {
    /// A framer for bodies of the framing's length, or of the length that a [`BodyBits`] tag gives.
    pub fn new(framing: &Framing, pacing: Pacing) -> Self {
        Self::pacing(
            framing::Framer::new(framing),
            framing.body_bits(),
            pacing.scaled(framing.bits_per_symbol),
        )
    }
}

impl<F: Framable> Stage<Framed<F>> {
    /// A block for bodies of up to `full_length` items. The pacing's rate is that of its output.
    pub(in crate::blocks) fn pacing(framer: F, full_length: usize, pacing: Pacing) -> Self {
        Framed {
            framer,
            full_length,
            body: Vec::new(),
            wanted: 0,
            pacing,
            phase: Phase::Silent,
            queue: Vec::new(),
            started: None,
            sent_bits: 0,
            sink: None,
            deadline: pacing.continuous_baud().map(|_| Instant::now()),
            stop: Stop::default(),
            frames: Meter::default(),
        }
        .into()
    }

    /// With [`Pacing::BackPressure`], keeps only 0.2 s ahead of the sink that has this
    /// [meter](crate::blocks::SampleSink::meter) and this sample rate.
    pub fn following(mut self, sink: &Meter<SampleStats>, sample_rate: Hertz) -> Self {
        self.process.sink = Some(SinkClock { counts: sink.clone(), sample_rate });
        self
    }

    /// In a continuous transmission, sends no further frame once `stop` is requested. Those waiting could take minutes.
    pub fn until(mut self, stop: &Stop) -> Self {
        self.process.stop = stop.clone();
        self
    }

    pub(crate) fn with_meter(mut self, frames: Meter<u64>) -> Self {
        self.process.frames = frames;
        self
    }

    /// The number of frames sent.
    pub fn meter(&self) -> Meter<u64> {
        self.process.frames.clone()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Silent,
    Sending,
    Ended,
}

/// The time by a sink's clock: the length of the samples that it has taken.
struct SinkClock {
    counts: Meter<SampleStats>,
    sample_rate: Hertz,
}

impl SinkClock {
    fn seconds(&self) -> f64 {
        self.counts.get().samples as f64 / self.sample_rate.0
    }
}

pub struct Framed<F: Framable = framing::Framer> {
    framer: F,
    full_length: usize,
    /// What has come of a body.
    body: Vec<u8>,
    /// The length of that body, in bits.
    wanted: usize,
    /// Its rate is that of the channel bits.
    pacing: Pacing,
    phase: Phase,
    /// Channel bits not yet put out.
    queue: Vec<F::Out>,
    /// When the first bit of a continuous transmission went out.
    started: Option<Instant>,
    /// The bits that a continuous transmission has put out.
    sent_bits: u64,
    sink: Option<SinkClock>,
    deadline: Option<Instant>,
    stop: Stop,
    frames: Meter<u64>,
}

impl<F: Framable> Framed<F> {
    fn begin(&mut self) {
        if self.phase == Phase::Silent {
            self.framer.preamble(&mut self.queue);
            self.phase = Phase::Sending;
        }
    }

    /// How many bits should have been put out by now.
    fn bits_due(&mut self, baud: Hertz) -> u64 {
        let bits_in = |seconds: f64| (seconds * baud.0) as u64;
        if let Pacing::BackPressure(_) = self.pacing {
            let drawn = self.sink.as_ref().map_or(self.sent_bits, |sink| bits_in(sink.seconds()));
            drawn.saturating_add(bits_in(LEAD.as_secs_f64()).max(LEAST_LEAD_BITS))
        } else {
            let elapsed = self.started.get_or_insert_with(Instant::now).elapsed();
            bits_in((elapsed + LEAD).as_secs_f64())
        }
    }

    /// Puts out the bits that are due, with filler where there is no frame.
    fn keep_time(&mut self, baud: Hertz, output: &mut Outbox<F::Out>) -> Result<()> {
        require!(baud.0 > 0.0 && baud.0.is_finite(), "real time needs a symbol rate above zero, not {baud}");
        self.begin();
        let due = self.bits_due(baud).saturating_sub(self.sent_bits);
        // After a stall, catch up by no more than a second at a time.
        let due = due.min(baud.0.ceil() as u64) as usize;
        while self.queue.len() < due && self.phase != Phase::Ended {
            self.framer.idle(&mut self.queue);
        }
        output.values.extend(self.queue.drain(..due.min(self.queue.len())));
        self.sent_bits += due as u64;
        self.deadline = Some(Instant::now() + TICK);
        Ok(())
    }
}

impl<F: Framable> Process for Framed<F> {
    type In = u8;
    type Out = F::Out;

    fn interface() -> Interface {
        Interface::named(F::NAME)
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<F::Out>) -> Result<usize> {
        self.begin();
        if let Some(baud) = self.pacing.continuous_baud() {
            if self.stop.obey() {
                return Ok(input.values.len());
            } else if self.queue.len() as f64 > LEAD.as_secs_f64() * baud.0 {
                return Ok(0);
            }
        }
        if self.body.is_empty() {
            self.wanted = input.tags::<BodyBits>(1).next().map_or(self.full_length, |(_, bits)| bits.0);
        }
        let bits = &input.values[..input.values.len().min(self.wanted - self.body.len())];
        self.body.extend(bits);
        if self.body.len() == self.wanted {
            self.framer.frame(&self.body, &mut self.queue)?;
            self.frames.update(|frames| *frames += 1);
            self.body.clear();
        }
        if self.pacing.continuous_baud().is_none() {
            output.values.append(&mut self.queue);
            self.deadline = (self.pacing == Pacing::Live).then(|| Instant::now() + PAUSE);
        }
        Ok(bits.len())
    }

    fn finish(&mut self, output: &mut Outbox<F::Out>) -> Result<Flow> {
        if self.phase == Phase::Sending {
            self.framer.postamble(&mut self.queue);
            if !self.body.is_empty() && !self.stop.is_requested() {
                tracing::warn!("the input ends within a frame, which is left out");
            }
        }
        self.phase = Phase::Ended;
        if self.pacing.continuous_baud().is_none() {
            output.values.append(&mut self.queue);
        }
        Ok(if self.queue.is_empty() { Flow::Done } else { Flow::Continue })
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn timeout(&mut self, output: &mut Outbox<F::Out>) -> Result<()> {
        self.deadline = None;
        match self.pacing.continuous_baud() {
            Some(baud) => self.keep_time(baud, output)?,
            None => self.framer.postamble(&mut output.values),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::framing::Layout;

    #[test]
    fn a_sink_draws_the_filler_at_its_own_pace() {
        let framing = Framing::new(Layout::Fixed("1ACFFC1D".parse().unwrap()), 8, Vec::new()).unwrap();
        let sink = Meter::<SampleStats>::default();
        let mut framer =
            Framer::new(&framing, Pacing::BackPressure(Hertz(1000.0))).following(&sink, Hertz(8000.0));
        let mut bits_due_after = |samples| {
            sink.update(|counts| counts.samples = samples);
            framer.process.bits_due(Hertz(1000.0))
        };
        // An hour of samples draws an hour of bits, however little time has passed by the host's clock.
        assert_eq!([0, 0, 4000, 8000 * 3600].map(&mut bits_due_after), [200, 200, 700, 3_600_200]);
    }
}
