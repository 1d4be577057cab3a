//! The block that cuts a byte stream into the payloads of a file transfer.

use std::time::{Duration, Instant};

use crate::Result;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, Stop, has_failed};
use crate::framing::{self, TransferId};

/// A gap in live input this long counts as a pause.
const PAUSE: Duration = Duration::from_millis(200);

/// Turns bytes into payloads of a fixed length, each a [`Segment`](framing::Segment).
///
/// The last one carries the end mark, unless the input was cut short by an error or a [`Stop`]: a receiver must
/// not take part of a file for all of it.
///
/// - `input`: the bytes of a file.
/// - `output`: the bytes of payloads, back to back.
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
        let segmenter = framing::Segmenter::new(payload_bytes, id)?;
        Ok(Segmenting { segmenter, stop: stop.clone(), is_live: false, last_input: Instant::now() }.into())
    }

    /// Sends a part-filled payload whenever the input pauses for 0.2 s.
    pub fn live(mut self) -> Self {
        self.process.is_live = true;
        self
    }
}

pub struct Segmenting {
    segmenter: framing::Segmenter,
    stop: Stop,
    is_live: bool,
    last_input: Instant,
}

impl Process for Segmenting {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("Segmenter")
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        self.last_input = Instant::now();
        self.segmenter.take(input.values, &mut output.values)
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        if has_failed() || self.stop.took_effect() {
            self.segmenter.send_waiting(&mut output.values)?;
        } else {
            self.segmenter.send_last(&mut output.values)?;
        }
        Ok(Flow::Done)
    }

    fn deadline(&self) -> Option<Instant> {
        (self.is_live && self.segmenter.has_waiting()).then(|| self.last_input + PAUSE)
    }

    fn timeout(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        self.segmenter.send_waiting(&mut output.values)
    }
}
