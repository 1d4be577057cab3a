//! A link's whole receiver as one block.

use std::time::{Duration, Instant};

use futuresdr::runtime::Pmt;

use super::channel_receiver::Finding;
use super::{Observer, ReceiveMeters, Receiver, VerifiedFrame};
use crate::blocks::{
    Flow, Interface, Items, Outbox, Process, Stage, carrier_in, put_out_frame, receiver_stats, stats_message,
};
use crate::framing::Judged;
use crate::{Complex32, Hertz, Result};

/// The longest that a frame waits for others to fill its decoder's batch.
const BATCH_WAIT: Duration = Duration::from_millis(20);
/// After no input for this long, the frames that are whole are put out.
const PAUSE: Duration = Duration::from_millis(250);

/// Turns samples into verified payloads, with a [`Receiver`]. When its input pauses for a quarter of a second, it puts
/// out the frames that are whole.
///
/// - `input`: samples.
/// - `output`: the bytes of payloads, with a [`FrameTag`](crate::blocks::FrameTag) on each.
/// - Message output `frames`: each payload as a `Pmt::Blob`.
/// - Message input `carrier`: a new carrier in Hz, or `Pmt::Null` to search the whole band.
/// - Message input `stats`: replies with `seconds`, `locked`, `carrier_hz`, `esn0_db`, and the
///   [`FrameStats`](crate::blocks::FrameStats) under `frames`.
///
/// `examples/retune.rs` and `examples/two_receivers.rs` show it at work.
pub type LinkReceiver = Stage<LinkReceiving>;

impl LinkReceiver {
    /// A block round `receiver`.
    pub fn new(receiver: Receiver) -> Self {
        let observer = Observer::default();
        LinkReceiving { receiver, meters: observer.meters(), observer, batch_due: None, pause_due: None }
            .into()
    }

    /// Keeps an observer informed.
    pub fn with_observer(mut self, observer: Observer) -> Self {
        self.process.meters = observer.meters();
        self.process.observer = observer;
        self
    }

    /// Its counts.
    pub fn meters(&self) -> ReceiveMeters {
        self.process.meters.clone()
    }
}

pub struct LinkReceiving {
    receiver: Receiver,
    observer: Observer,
    meters: ReceiveMeters,
    /// When the frames that wait must be decoded.
    batch_due: Option<Instant>,
    /// When the input will count as paused.
    pause_due: Option<Instant>,
}

fn emit(rate: Hertz, observer: &mut Observer, output: &mut Outbox<u8>) -> impl FnMut(Finding<'_>) {
    move |finding| {
        let Finding::Judged(Judged::Verified(tag, bytes)) = finding else { return };
        let frame = VerifiedFrame::new(&tag, bytes, rate);
        observer.listeners.iter_mut().for_each(|listener| listener(&frame));
        put_out_frame(tag, frame.bytes, output);
    }
}

impl LinkReceiving {
    /// Decodes the frames that wait, if they have waited long enough.
    fn keep_batch_time(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        let now = Instant::now();
        if self.batch_due.is_some_and(|due| due <= now) {
            self.receiver.judge_waiting(&mut emit(self.receiver.rate(), &mut self.observer, output))?;
        }
        self.batch_due = self.receiver.has_waiting().then(|| self.batch_due.unwrap_or(now + BATCH_WAIT));
        Ok(())
    }

    fn update_meters(&self) {
        self.meters.receiver.update(|stats| *stats = self.receiver.stats());
        self.meters.frames.update(|stats| *stats = self.receiver.frame_stats());
        self.meters.constellation.update(|points| *points = self.receiver.constellation());
    }
}

impl Process for LinkReceiving {
    type In = Complex32;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("LinkReceiver").with_inputs(&["carrier", "stats"]).with_outputs(&["frames"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn message(&mut self, port: &str, message: Pmt) -> Result<Pmt> {
        if port == "carrier" {
            return self.receiver.retune(carrier_in(&message)?).map(|()| Pmt::Ok);
        }
        let mut stats = receiver_stats(&self.receiver.stats());
        stats["frames"] = serde_json::json!(self.receiver.frame_stats());
        Ok(stats_message(&stats))
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<u8>) -> Result<usize> {
        self.receiver.take(input.values, &mut emit(self.receiver.rate(), &mut self.observer, output))?;
        self.keep_batch_time(output)?;
        self.update_meters();
        self.pause_due = Some(Instant::now() + PAUSE);
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        self.receiver.finish(&mut emit(self.receiver.rate(), &mut self.observer, output))?;
        self.update_meters();
        Ok(Flow::Done)
    }

    fn deadline(&self) -> Option<Instant> {
        self.batch_due.or(self.pause_due)
    }

    fn timeout(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        if self.batch_due.is_some() {
            self.keep_batch_time(output)?;
        } else {
            self.pause_due = None;
            self.receiver.look_ahead(&mut emit(self.receiver.rate(), &mut self.observer, output))?;
        }
        self.update_meters();
        Ok(())
    }
}
