//! The block that cuts a byte stream into the payloads of a file transfer.

use std::time::{Duration, Instant};

use crate::Result;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, Stop, has_failed};
use crate::framing::{TransferId, TransferPlan, TransferSender};

/// A gap in live input this long counts as a pause.
const PAUSE: Duration = Duration::from_millis(200);
/// After a gap this long, the repair frames that are owed go out. Sooner would make many blocks too short to be of use.
const REPAIR_PAUSE: Duration = Duration::from_secs(5);

/// Turns bytes into payloads of a fixed length, each a [`Segment`](crate::framing::Segment).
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
        Self::with_plan(payload_bytes, TransferPlan::new(id), stop)
    }

    /// The same for a transfer with a hash, repair frames or further copies.
    ///
    /// # Errors
    /// If the payload has no room for the headers, or a copy cannot be kept in a temporary file.
    pub fn with_plan(payload_bytes: usize, plan: TransferPlan, stop: &Stop) -> Result<Self> {
        let sender = TransferSender::new(payload_bytes, plan)?;
        Ok(Segmenting { sender, stop: stop.clone(), clock: None, has_ended: false }.into())
    }

    /// Sends a part-filled payload whenever the input pauses for 0.2 s.
    pub fn live(mut self) -> Self {
        let now = Instant::now();
        self.process.clock = Some(Clock { frame: None, last_input: now, first_waiting: now, air_free: now });
        self
    }

    /// Does so for a transmitter that keeps real time, and takes so long for a `frame`. A part-filled payload then
    /// waits until the air is free, and no byte waits for its payload to fill for longer than a frame.
    pub(crate) fn in_real_time(self, frame: Duration) -> Self {
        let mut segmenter = self.live();
        segmenter.process.clock.iter_mut().for_each(|clock| clock.frame = Some(frame));
        segmenter
    }
}

/// The times that decide when a part-filled payload of a live input goes out.
struct Clock {
    /// How long a frame takes, if the transmitter keeps real time.
    frame: Option<Duration>,
    last_input: Instant,
    /// When the oldest byte that waits came.
    first_waiting: Instant,
    /// When the payloads that have gone out will have been sent.
    air_free: Instant,
}

impl Clock {
    fn note_payload(&mut self) {
        let now = Instant::now();
        self.first_waiting = now;
        self.air_free = self.air_free.max(now) + self.frame.unwrap_or_default();
    }

    fn waiting_due(&self) -> Instant {
        let pause = self.last_input + PAUSE;
        self.frame.map_or(pause, |frame| pause.min(self.first_waiting + frame.max(PAUSE)).max(self.air_free))
    }
}

pub struct Segmenting {
    sender: TransferSender,
    stop: Stop,
    /// It is `None` unless the input is live.
    clock: Option<Clock>,
    has_ended: bool,
}

impl Segmenting {
    /// Puts out the next payload, and returns whether there was one.
    fn put_out_one(&mut self, output: &mut Outbox<u8>) -> Result<bool> {
        let Some(payload) = self.sender.next_payload()? else { return Ok(false) };
        output.values.extend(payload);
        self.clock.iter_mut().for_each(Clock::note_payload);
        Ok(true)
    }

    fn put_out_all(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        while self.put_out_one(output)? {}
        Ok(())
    }
}

impl Process for Segmenting {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("Segmenter")
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        if let Some(clock) = &mut self.clock {
            clock.last_input = Instant::now();
            if !self.sender.has_waiting() {
                clock.first_waiting = clock.last_input;
            }
        }
        let count = self.sender.take(input.values)?;
        self.put_out_all(output).map(|()| count)
    }

    /// The copies may be of any length, so they go out a payload at a time.
    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        if !std::mem::replace(&mut self.has_ended, true) {
            if has_failed() || self.stop.took_effect() {
                self.sender.cut_off()?
            } else {
                self.sender.end()?
            }
        }
        if self.stop.is_requested() {
            self.sender.drop_copies();
        }
        Ok(if self.put_out_one(output)? { Flow::Continue } else { Flow::Done })
    }

    fn deadline(&self) -> Option<Instant> {
        let clock = self.clock.as_ref()?;
        if self.sender.has_waiting() {
            return Some(clock.waiting_due());
        }
        self.sender.owes_repair().then(|| (clock.last_input + REPAIR_PAUSE).max(clock.air_free))
    }

    fn timeout(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        if self.sender.has_waiting() {
            self.sender.send_waiting()?;
        } else {
            self.sender.send_repair();
        }
        self.put_out_all(output)
    }
}
