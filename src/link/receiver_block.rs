//! A link's whole receiver as one block.

use std::time::{Duration, Instant, SystemTime};

use futuresdr::runtime::Pmt;

use super::channel_receiver::Finding;
use super::receiver::Receive;
use super::{Observer, ReceiveMeters, Receiver, Station, VerifiedFrame};
use crate::blocks::{
    Calendar, Flow, Interface, Items, Outbox, Process, Stage, carrier_in, put_out_frame, receiver_stats,
    stats_message,
};
use crate::framing::{Debt, FrameTag, Judged};
use crate::monitor::Trouble;
use crate::{Complex32, Hertz, Result};

/// The longest that a frame waits for others to fill its decoder's batch.
const BATCH_WAIT: Duration = Duration::from_millis(20);
/// After no input for this long, the frames that are whole are put out.
const PAUSE: Duration = Duration::from_millis(250);

/// Turns samples into verified payloads, with a [`Receiver`] or a [`Station`]. When its input pauses for a quarter of a second, it puts
/// out the frames that are whole.
///
/// - `input`: samples. Where a [`Capture`](crate::iq::Capture) tag gives their time, each frame gets its time by the calendar.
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
        Self::round(Box::new(receiver))
    }

    /// A block round `station`.
    pub fn of_station(station: Station) -> Self {
        Self::round(Box::new(station))
    }

    fn round(receiver: Box<dyn Receive>) -> Self {
        let observer = Observer::default();
        let meters = observer.meters();
        let outlet = Outlet { rate: receiver.rate(), observer, calendar: Calendar::new(receiver.rate()) };
        LinkReceiving { receiver, meters, outlet, batch_due: None, pause_due: None, debt: None }.into()
    }

    /// Says when the first sample came. Any captures' own times are then not used.
    pub fn starting_at(mut self, time: SystemTime) -> Self {
        self.process.outlet.calendar.start_at(time);
        self
    }

    /// Says that the samples come at their own pace, and are lost if it falls far behind. While it is behind, frames get no
    /// retries. If that is not enough, those that follow a failed one are not decoded. Both count as
    /// [shed](crate::blocks::FrameStats::shed).
    pub fn keeping_up(mut self) -> Self {
        self.process.debt = Some(Debt::default());
        self
    }

    /// Keeps an observer informed.
    pub fn with_observer(mut self, observer: Observer) -> Self {
        self.process.meters = observer.meters();
        self.process.outlet.observer = observer;
        self
    }

    /// Its counts.
    pub fn meters(&self) -> ReceiveMeters {
        self.process.meters.clone()
    }
}

pub struct LinkReceiving {
    receiver: Box<dyn Receive>,
    outlet: Outlet,
    meters: ReceiveMeters,
    /// When the frames that wait must be decoded.
    batch_due: Option<Instant>,
    /// When the input will count as paused.
    pause_due: Option<Instant>,
    /// How far it is behind its input, if it must keep up.
    debt: Option<Debt>,
}

/// Where verified frames go.
struct Outlet {
    rate: Hertz,
    observer: Observer,
    calendar: Calendar,
}

impl Outlet {
    fn towards(&mut self, output: &mut Outbox<u8>) -> impl FnMut(Finding<'_>) {
        move |finding| match finding {
            Finding::Judged(Judged::Verified(tag, bytes)) => self.put_out(tag, bytes, output),
            Finding::Judged(Judged::Failed(tag, _)) => self.list_failure(tag),
            Finding::Measurement(_) => {}
        }
    }

    fn put_out(&mut self, mut tag: FrameTag, bytes: Vec<u8>, output: &mut Outbox<u8>) {
        tag.utc = tag.time.and_then(|elapsed| self.calendar.time_at(elapsed));
        let frame = VerifiedFrame::new(&tag, bytes, self.rate);
        self.observer.listeners.iter_mut().for_each(|listener| listener(&frame));
        put_out_frame(tag, frame.bytes, output);
    }

    fn list_failure(&self, tag: &FrameTag) {
        let Some(monitor) = &self.observer.failures else { return };
        let seconds = tag.time.unwrap_or_default().as_secs_f64();
        let esn0 = tag.reception.unwrap_or_default().esn0;
        monitor.show_trouble(
            Trouble::Failed,
            format!("{seconds:.2} s, Es/N0 {esn0:.1}: a frame failed its check"),
        );
    }
}

impl LinkReceiving {
    /// Adds the work on so many samples, which began at `start`, to how far it is behind. The receiver then sheds work to suit.
    fn update_debt(&mut self, start: Instant, samples: usize) {
        if let Some(debt) = &mut self.debt {
            let span = Duration::try_from_secs_f64(samples as f64 / self.outlet.rate.0).unwrap_or_default();
            debt.add(start.elapsed(), span);
            self.receiver.set_haste(debt.haste());
        }
    }

    /// Decodes the frames that wait, if they have waited long enough.
    fn keep_batch_time(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        let now = Instant::now();
        if self.batch_due.is_some_and(|due| due <= now) {
            self.receiver.judge_waiting(&mut self.outlet.towards(output))?;
        }
        self.batch_due = self.receiver.has_waiting().then(|| self.batch_due.unwrap_or(now + BATCH_WAIT));
        Ok(())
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
        let mut stats = receiver_stats(&self.meters.receiver.get());
        stats["frames"] = serde_json::json!(self.meters.frames.get());
        Ok(stats_message(&stats))
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<u8>) -> Result<usize> {
        let start = Instant::now();
        self.outlet.calendar.note(&input);
        self.receiver.take(input.values, &mut self.outlet.towards(output))?;
        self.keep_batch_time(output)?;
        self.receiver.update(&self.meters);
        self.update_debt(start, input.values.len());
        self.pause_due = Some(Instant::now() + PAUSE);
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        self.receiver.finish(&mut self.outlet.towards(output))?;
        self.receiver.update(&self.meters);
        Ok(Flow::Done)
    }

    fn deadline(&self) -> Option<Instant> {
        self.batch_due.or(self.pause_due)
    }

    fn timeout(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        if self.batch_due.is_some() {
            let start = Instant::now();
            self.keep_batch_time(output)?;
            self.update_debt(start, 0);
        } else {
            self.pause_due = None;
            self.receiver.look_ahead(&mut self.outlet.towards(output))?;
        }
        self.receiver.update(&self.meters);
        Ok(())
    }
}
