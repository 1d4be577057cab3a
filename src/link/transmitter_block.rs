//! A link's whole transmitter as one block.

use futuresdr::runtime::Pmt;

use super::Transmitter;
use crate::blocks::{
    Flow, Interface, Items, Meter, Outbox, PacketBytes, Process, Stage, Stop, has_failed, stats_message,
};
use crate::{Complex32, Error, Result};

/// About this many samples are made at a time. A whole frame may take gigabytes.
const SAMPLE_BATCH: usize = 1 << 14;

/// Turns bytes or packets into samples as fast as they are taken, with a [`Transmitter`]. For samples that go on while
/// the input pauses, give [`Link::transmit`](super::Link::transmit) another [`Pacing`](crate::blocks::Pacing).
///
/// - `input`: bytes. On a frame link, a [`PacketBytes`] tag makes so many of them one frame.
/// - `output`: samples.
/// - Message input `stats`: replies with the number of `frames` sent.
///
/// `examples/frame_messages.rs` shows it at work.
pub type LinkTransmitter = Stage<LinkTransmitting>;

impl LinkTransmitter {
    /// A block round `transmitter`.
    pub fn new(transmitter: Transmitter) -> Self {
        let state = State::Open;
        LinkTransmitting { transmitter, state, stop: Stop::default(), frames: Meter::default() }.into()
    }

    /// Names the stop that its source obeys, so that a file which is cut short gets no end mark.
    pub fn until(mut self, stop: &Stop) -> Self {
        self.process.stop = stop.clone();
        self
    }

    pub(super) fn with_meter(mut self, frames: Meter<u64>) -> Self {
        self.process.frames = frames;
        self
    }

    /// The number of frames sent.
    pub fn meter(&self) -> Meter<u64> {
        self.process.frames.clone()
    }
}

enum State {
    Open,
    /// The closing filler has been queued. An error waits until that is out, or the frames before it would be lost.
    Closed(Option<Error>),
}

pub struct LinkTransmitting {
    transmitter: Transmitter,
    state: State,
    stop: Stop,
    frames: Meter<u64>,
}

impl LinkTransmitting {
    fn take(&mut self, input: Items<'_, u8>) -> Result<usize> {
        if let Some((_, &PacketBytes(length))) = input.tags(1).last() {
            self.transmitter.begin_packet(length)?;
        }
        self.transmitter.take(input.values)
    }

    fn close(&mut self, error: Option<Error>) {
        let closing = self.transmitter.close();
        self.state = State::Closed(error.or(closing.err()));
    }

    /// Puts out some samples, and after the last of a closed transmission any error.
    fn shape(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        self.transmitter.shape(SAMPLE_BATCH, &mut output.values)?;
        self.frames.update(|frames| *frames = self.transmitter.frames());
        match &mut self.state {
            State::Closed(error) if !self.transmitter.has_bits() => {
                self.transmitter.shape_tail(&mut output.values);
                error.take().map_or(Ok(Flow::Done), Err)
            }
            _ => Ok(Flow::Continue),
        }
    }
}

impl Process for LinkTransmitting {
    type In = u8;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("LinkTransmitter").with_inputs(&["stats"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn message(&mut self, _: &str, _: Pmt) -> Result<Pmt> {
        Ok(stats_message(&serde_json::json!({ "frames": self.transmitter.frames() })))
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<Complex32>) -> Result<usize> {
        let mut taken = 0;
        if !self.transmitter.has_bits() {
            match self.take(input) {
                Ok(count) => taken = count,
                Err(error) => self.close(Some(error)),
            }
        }
        self.shape(output).map(|_| taken)
    }

    fn finish(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        if let State::Open = self.state {
            let is_whole = !has_failed() && !self.stop.took_effect();
            let end_mark = if is_whole { self.transmitter.send_end_mark() } else { Ok(()) };
            self.close(end_mark.err());
        }
        if self.stop.is_requested() {
            self.transmitter.drop_copies();
        }
        self.shape(output)
    }

    /// The rest of a frame must go out although no further input comes.
    fn deadline(&self) -> Option<std::time::Instant> {
        self.transmitter.has_bits().then(std::time::Instant::now)
    }

    fn timeout(&mut self, output: &mut Outbox<Complex32>) -> Result<()> {
        self.shape(output).map(drop)
    }
}
