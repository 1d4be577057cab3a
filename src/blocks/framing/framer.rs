//! The framer block, which also decides what is sent while there are no frames.

use std::time::{Duration, Instant};

use crate::blocks::{BodyBits, Flow, Items, Meter, Outbox, Process, Stage, Stop};
use crate::error::require;
use crate::framing::{self, Framing};
use crate::{Hertz, Result};

/// Filler before the first frame, for receivers whose loops need time to lock.
const PREAMBLE_BITS: usize = 512;
/// Filler after the last frame, and in a pause. It outlasts the look-ahead of the receiver and the deframer.
const POSTAMBLE_BITS: usize = 2560;
/// A gap between bodies this long counts as a pause.
const PAUSE: Duration = Duration::from_millis(50);
/// In real time: how often bits are put out, and how far ahead of the clock.
const TICK: Duration = Duration::from_millis(20);
const LEAD: Duration = Duration::from_millis(200);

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
}

/// Turns the bits of bodies into channel bits, with a [`framing::Framer`].
///
/// Filler goes before the first frame (512 bits) and after the last (2560).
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

impl Framer {
    /// A framer for bodies of the framing's length, or of the length that a [`BodyBits`] tag gives.
    pub fn new(framing: &Framing, pacing: Pacing) -> Self {
        Framed {
            framer: framing::Framer::new(framing),
            full_length: framing.body_bits(),
            body: Vec::new(),
            wanted: 0,
            pacing,
            phase: Phase::Silent,
            queue: Vec::new(),
            clock: None,
            deadline: matches!(pacing, Pacing::RealTime(_)).then(Instant::now),
            stop: Stop::default(),
            frames: Meter::default(),
        }
        .into()
    }

    /// In real time, sends no further frame once `stop` is requested. Those waiting could take minutes.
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

pub struct Framed {
    framer: framing::Framer,
    full_length: usize,
    /// What has come of a body, and its length.
    body: Vec<u8>,
    wanted: usize,
    pacing: Pacing,
    phase: Phase,
    /// Channel bits not yet put out.
    queue: Vec<u8>,
    /// In real time: when the first bit went out, and how many have.
    clock: Option<(Instant, u64)>,
    deadline: Option<Instant>,
    stop: Stop,
    frames: Meter<u64>,
}

impl Framed {
    fn begin(&mut self) {
        if self.phase == Phase::Silent {
            self.framer.idle(PREAMBLE_BITS, &mut self.queue);
            self.phase = Phase::Sending;
        }
    }

    /// Puts out the bits that are due by the clock.
    fn keep_time(&mut self, baud: Hertz, output: &mut Outbox<u8>) -> Result<()> {
        require!(baud.0 > 0.0 && baud.0.is_finite(), "real time needs a symbol rate above zero, not {baud}");
        self.begin();
        let (start, sent) = self.clock.get_or_insert((Instant::now(), 0));
        let due = (((start.elapsed() + LEAD).as_secs_f64() * baud.0) as u64).saturating_sub(*sent);
        // After a stall, catch up by no more than a second at a time.
        let due = due.min(baud.0.ceil() as u64) as usize;
        while self.queue.len() < due && self.phase != Phase::Ended {
            self.framer.idle(8, &mut self.queue);
        }
        output.values.extend(self.queue.drain(..due.min(self.queue.len())));
        *sent += due as u64;
        self.deadline = Some(Instant::now() + TICK);
        Ok(())
    }
}

impl Process for Framed {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        self.begin();
        if let Pacing::RealTime(baud) = self.pacing {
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
        if !matches!(self.pacing, Pacing::RealTime(_)) {
            output.values.append(&mut self.queue);
            self.deadline = (self.pacing == Pacing::Live).then(|| Instant::now() + PAUSE);
        }
        Ok(bits.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        if std::mem::replace(&mut self.phase, Phase::Ended) == Phase::Sending {
            self.framer.idle(POSTAMBLE_BITS, &mut self.queue);
        }
        if !matches!(self.pacing, Pacing::RealTime(_)) {
            output.values.append(&mut self.queue);
        }
        Ok(if self.queue.is_empty() { Flow::Done } else { Flow::Continue })
    }

    fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    fn timeout(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        self.deadline = None;
        match self.pacing {
            Pacing::RealTime(baud) => self.keep_time(baud, output)?,
            _ => self.framer.idle(POSTAMBLE_BITS, &mut output.values),
        }
        Ok(())
    }
}
