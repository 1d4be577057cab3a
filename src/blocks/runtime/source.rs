//! The block with only an output.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use futuresdr::runtime::dev::prelude::*;

use super::interface::impl_block;
use super::run::{Run, record_at_source};
use super::worker::Worker;
use super::{Flow, Interface, Outbox, Responder, Stop, buffers};

/// How often a waiting source looks for a stop, and how long it then still waits for its items.
const STOP_POLL: Duration = Duration::from_millis(50);
/// The outboxes that may wait. On busy cores each hand-over can cost a time slice, so many go at once.
const READ_AHEAD: usize = 16;

/// The work of a [`Source`]. It has a thread to itself and may wait for ever: the flowgraph ends without it.
pub trait Produce: Send + 'static {
    /// What it writes.
    type Out: CpuSample;

    /// Makes some items, or none.
    fn produce(&mut self, output: &mut Outbox<Self::Out>) -> crate::Result<Flow>;

    /// Hands over what it already holds, when it is stopped.
    fn drain(&mut self, _output: &mut Outbox<Self::Out>) -> crate::Result<()> {
        Ok(())
    }

    /// Whether [`produce`](Self::produce) always returns within a moment. The flowgraph then waits for it to be
    /// drained and dropped, as a device that must be closed needs.
    fn is_prompt(&self) -> bool {
        false
    }

    /// The block's name and its message ports. By default it is named after this type, and has none.
    fn interface() -> Interface
    where
        Self: Sized,
    {
        Interface::named_after::<Self>()
    }

    /// What answers the messages to its [inputs](Interface::message_inputs). It runs on the flowgraph's thread.
    fn responder(&self) -> Option<Responder> {
        None
    }
}

/// The block's end of its link with the worker.
struct Made<T> {
    outboxes: Receiver<Outbox<T>>,
    /// It tells the worker that a quarter of the outboxes have been taken, or by its end that the block has gone.
    room: Sender<()>,
}

impl<T> Made<T> {
    fn take(&self) -> Option<Outbox<T>> {
        let outbox = self.outboxes.try_recv().ok()?;
        if self.outboxes.len() <= READ_AHEAD - READ_AHEAD / 4 {
            // The worker may have been told already, or have ended.
            let _ = self.room.try_send(());
        }
        Some(outbox)
    }
}

/// A FutureSDR block round a [`Produce`].
pub struct Source<P: Produce> {
    output: DefaultCpuWriter<P::Out>,
    /// The work, until it moves to the worker.
    produce: Option<P>,
    responder: Option<Responder>,
    worker: Worker,
    made: Option<Made<P::Out>>,
    outbox: Outbox<P::Out>,
    stop: Stop,
    is_prompt: bool,
    /// When to give up on a worker that has been stopped but does not answer.
    give_up: Option<Instant>,
    flow: Flow,
}

crate::opaque::opaque_debug!(Source<P: Produce>);
impl_block!(Source<P: Produce>, inputs: [], outputs: [output]);

impl<P: Produce> From<P> for Source<P> {
    fn from(produce: P) -> Self {
        Self {
            output: buffers::output_port(),
            is_prompt: produce.is_prompt(),
            responder: produce.responder(),
            produce: Some(produce),
            worker: Worker::default(),
            made: None,
            outbox: Outbox::new(),
            stop: Stop::default(),
            give_up: None,
            flow: Flow::Continue,
        }
    }
}

impl<P: Produce> Source<P> {
    /// Ends when `stop` is requested, if not before.
    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// Something of the work, before the flowgraph runs.
    pub(in crate::blocks) fn inspect<T: Default>(&self, get: impl FnOnce(&P) -> T) -> T {
        self.produce.as_ref().map(get).unwrap_or_default()
    }

    /// Changes the work, before the flowgraph runs.
    pub(in crate::blocks) fn adjust(&mut self, change: impl FnOnce(&mut P)) {
        self.produce.as_mut().map(change);
    }

    async fn answer(&mut self, port: &str, message: Pmt) -> crate::Result<Pmt> {
        self.responder.as_ref().map_or(Ok(Pmt::Null), |respond| respond(port, message))
    }

    fn start(&mut self, mut produce: P) -> crate::Result<()> {
        buffers::reserve(&mut self.output)?;
        let (sender, outboxes) = crossbeam_channel::bounded(READ_AHEAD);
        let (room, has_room) = crossbeam_channel::bounded(1);
        self.made = Some(Made { outboxes, room });
        let stop = self.stop.clone();
        self.worker.start(Run::current().unwrap_or_default(), move |wakeup| {
            loop {
                let mut outbox = Outbox::new();
                let flow = match stop.obey() {
                    true => produce.drain(&mut outbox).map(|()| Flow::Done),
                    false => produce.produce(&mut outbox),
                };
                if !outbox.is_empty() && sender.send(outbox).is_ok() {
                    wakeup.wake();
                }
                if flow? == Flow::Done || has_room.try_recv() == Err(TryRecvError::Disconnected) {
                    return Ok(());
                }
                // Waking for each free place would cost a busy receiver a twentieth of its time.
                if sender.is_full() && has_room.recv().is_err() {
                    return Ok(());
                }
            }
        })
    }

    /// Whether a stop has been requested, and the worker has had its time to answer.
    fn has_waited_enough(&mut self) -> bool {
        if self.is_prompt || !self.stop.obey() {
            return false;
        }
        let now = Instant::now();
        *self.give_up.get_or_insert(now + STOP_POLL) < now
    }

    fn step(&mut self, io: &mut WorkIo) -> crate::Result<Flow> {
        if let Some(produce) = self.produce.take() {
            self.start(produce)?;
        }
        // The end is read first: an outbox that comes with it must not be missed.
        let has_ended = self.worker.has_ended();
        if let Some(outbox) = self.made.as_ref().and_then(Made::take) {
            self.outbox = outbox;
            self.give_up = None;
            io.call_again = true;
        } else if has_ended {
            return self.worker.result().map(|()| Flow::Done);
        } else if self.has_waited_enough() {
            return Ok(Flow::Done);
        } else {
            io.block_on(self.worker.wakeup.next_within(STOP_POLL));
        }
        Ok(Flow::Continue)
    }
}

impl<P: Produce> Kernel for Source<P> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.outbox.post_messages(messages).await?;
        if self.outbox.deliver(&mut self.output) {
            self.flow = self.step(io).or_else(|error| record_at_source(error).map(|()| Flow::Done))?;
            io.finished = self.flow == Flow::Done;
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.made = None;
        if self.is_prompt {
            // Nothing more is wanted of it, so whatever went wrong since has cost nothing.
            let _ = self.worker.result();
        }
        Ok(())
    }
}
