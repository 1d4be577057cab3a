//! The block that cuts a byte stream into the payloads of a file transfer.

use std::time::{Duration, Instant};

use crate::Result;
use crate::blocks::{Flow, Items, Outbox, Process, Stage, Stop, has_failed};
use crate::error::require;
use crate::framing::{Segment, TransferId};

/// A gap in live input this long counts as a pause.
const PAUSE: Duration = Duration::from_millis(200);

/// Turns bytes into payloads of a fixed length, each a [`Segment`].
///
/// The last one carries the end mark, unless the input was cut short by an error or a [`Stop`]: a receiver must
/// not take part of a file for all of it.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::framing::{Segment, TransferId};
///
/// let segmenter = Segmenter::new(Segment::HEADER_BYTES + 4, TransferId(7), &Stop::default())?;
/// let payloads = Chain::new(ChannelSource::once(b"abcdef".to_vec())).then(segmenter).collect::<u8>()?;
/// assert_eq!(Segment::parse(&payloads[18..])?, Segment::new(TransferId(7), 4, b"ef", true));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Segmenter = Stage<Segmenting>;

impl Segmenter {
    /// A segmenter for payloads of `payload_bytes`, header included. `stop` is the one that its source obeys.
    pub fn new(payload_bytes: usize, id: TransferId, stop: &Stop) -> Result<Self> {
        let room = payload_bytes.saturating_sub(Segment::HEADER_BYTES);
        require!(
            (1..=u16::MAX.into()).contains(&room),
            "a payload of {payload_bytes} bytes cannot hold a segment"
        );
        let stop = stop.clone();
        Ok(Segmenting {
            room,
            id,
            stop,
            offset: 0,
            data: Vec::new(),
            is_live: false,
            last_input: Instant::now(),
        }
        .into())
    }

    /// Sends a part-filled payload whenever the input pauses for 0.2 s.
    pub fn live(mut self) -> Self {
        self.process.is_live = true;
        self
    }
}

pub struct Segmenting {
    room: usize,
    id: TransferId,
    stop: Stop,
    offset: u64,
    /// What is not yet sent. A full payload waits here too, since it may turn out to be the last.
    data: Vec<u8>,
    is_live: bool,
    last_input: Instant,
}

impl Segmenting {
    fn send(&mut self, is_last: bool, output: &mut Outbox<u8>) -> Result<()> {
        let segment = Segment::new(self.id, self.offset, &self.data, is_last);
        segment.write(Segment::HEADER_BYTES + self.room, &mut output.values)?;
        self.offset += self.data.len() as u64;
        self.data.clear();
        Ok(())
    }
}

impl Process for Segmenting {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        if self.data.len() == self.room {
            self.send(false, output)?;
        }
        let count = input.values.len().min(self.room - self.data.len());
        self.data.extend(&input.values[..count]);
        self.last_input = Instant::now();
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        let is_whole = !has_failed() && !self.stop.took_effect();
        if is_whole || !self.data.is_empty() {
            self.send(is_whole, output)?;
        }
        Ok(Flow::Done)
    }

    fn deadline(&self) -> Option<Instant> {
        (self.is_live && !self.data.is_empty()).then(|| self.last_input + PAUSE)
    }

    fn timeout(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        self.send(false, output)
    }
}
