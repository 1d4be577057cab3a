//! The block with only an input.

use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender};
use futuresdr::runtime::dev::prelude::*;

use super::interface::impl_block;
use super::ports::end_on_error;
use super::run::Run;
use super::worker::Worker;
use super::{Flow, Interface, Items, Meter, Responder};

/// How long a flowgraph that was ended from outside waits for a sink to complete its output. A pipe may never take it.
const COMPLETION_TIMEOUT: Duration = Duration::from_secs(5);

/// The work of a [`Sink`]. It has a thread to itself, and may wait.
pub trait Consume: Send + 'static {
    /// What it reads.
    type In: CpuSample;

    /// Takes all the input, which is never empty. [`Flow::Done`] ends the whole flowgraph, and makes it
    /// no error that a source has failed further on in its data.
    fn consume(&mut self, input: Items<'_, Self::In>) -> crate::Result<Flow>;

    /// Completes the work, after the last item.
    fn finish(&mut self) -> crate::Result<()> {
        Ok(())
    }

    /// When [`timeout`](Self::timeout) is due, unless input comes first. By default it never is.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    /// Acts on a deadline that has passed. [`Flow::Done`] does what it does for [`consume`](Self::consume).
    fn timeout(&mut self) -> crate::Result<Flow> {
        Ok(Flow::Continue)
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

/// The sinks on the branches of one source. FutureSDR ends all branches when one ends, so a sink of a group that has had
/// all that it wants discards the rest of its input, until every other has too.
#[derive(Clone, Debug, Default)]
pub struct SinkGroup {
    unsatisfied: Meter<usize>,
}

impl SinkGroup {
    /// Adds a member. One that is no [`Sink`] wants all its input.
    pub(crate) fn join(&self) {
        self.unsatisfied.update(|count| *count += 1);
    }

    /// Notes that a member wants no more. Returns whether it was the last.
    fn leave(&self) -> bool {
        self.unsatisfied.update(|count| {
            *count = count.saturating_sub(1);
            *count == 0
        })
    }
}

/// Items on their way to the worker, with their tags.
type Parcel<T> = (Vec<T>, Vec<ItemTag>);

/// A FutureSDR block round a [`Consume`].
pub struct Sink<C: Consume> {
    input: DefaultCpuReader<C::In>,
    /// The work, until it moves to the worker.
    consume: Option<C>,
    responder: Option<Responder>,
    /// The run that the worker belongs to. Under another runner it is the sink's own.
    run: Run,
    worker: Worker,
    group: SinkGroup,
    /// The way to the worker, until the input ends.
    parcels: Option<Sender<Parcel<C::In>>>,
}

crate::opaque::opaque_debug!(Sink<C: Consume>);
impl_block!(Sink<C: Consume>, inputs: [input], outputs: []);

impl<C: Consume> From<C> for Sink<C> {
    fn from(consume: C) -> Self {
        Self {
            input: DefaultCpuReader::default(),
            responder: consume.responder(),
            consume: Some(consume),
            run: Run::default(),
            worker: Worker::default(),
            group: SinkGroup::default(),
            parcels: None,
        }
    }
}

impl<C: Consume> Sink<C> {
    /// Makes it one of a group, so that its [`Flow::Done`] ends the flowgraph only if it is the group's last.
    pub fn among(self, group: &SinkGroup) -> Self {
        group.join();
        Self { group: group.clone(), ..self }
    }

    /// Something of the work, before the flowgraph runs.
    pub(in crate::blocks) fn inspect<T: Default>(&self, get: impl FnOnce(&C) -> T) -> T {
        self.consume.as_ref().map(get).unwrap_or_default()
    }

    /// Changes the work, before the flowgraph runs.
    pub(in crate::blocks) fn adjust(&mut self, change: impl FnOnce(&mut C)) {
        self.consume.as_mut().map(change);
    }

    async fn answer(&mut self, port: &str, message: Pmt) -> crate::Result<Pmt> {
        self.responder.as_ref().map_or(Ok(Pmt::Null), |respond| respond(port, message))
    }

    fn start(&mut self, mut consume: C) -> crate::Result<()> {
        let (sender, receiver) = crossbeam_channel::bounded::<Parcel<C::In>>(2);
        self.parcels = Some(sender);
        self.run = Run::current().unwrap_or_default();
        let run = self.run.clone();
        let group = self.group.clone();
        self.worker.start(self.run.clone(), move |wakeup| {
            loop {
                let parcel = match consume.deadline() {
                    Some(deadline) => receiver.recv_deadline(deadline),
                    None => receiver.recv().map_err(RecvTimeoutError::from),
                };
                let flow = match parcel {
                    Ok((values, tags)) => {
                        wakeup.wake();
                        consume.consume(Items { values: &values, tags: &tags })?
                    }
                    Err(RecvTimeoutError::Timeout) => consume.timeout()?,
                    Err(RecvTimeoutError::Disconnected) => break,
                };
                if flow == Flow::Continue {
                    continue;
                }
                if group.leave() {
                    run.satisfy();
                    break;
                }
                consume.finish()?;
                receiver.iter().for_each(|_| wakeup.wake());
                return Ok(());
            }
            drop(receiver);
            consume.finish()
        })
    }

    fn step(&mut self, io: &mut WorkIo) -> crate::Result<Flow> {
        if let Some(consume) = self.consume.take() {
            self.start(consume)?;
        }
        if self.worker.has_ended() {
            return self.worker.result().map(|()| Flow::Done);
        }
        if let Some(parcels) = self.parcels.as_ref().filter(|parcels| !parcels.is_full()) {
            // The end is read first: items that come with it must not be missed.
            let has_ended = self.input.finished();
            let Items { values, tags } = Items::at(&mut self.input);
            let count = values.len();
            let is_refused = count > 0 && parcels.send((values.to_vec(), tags.to_vec())).is_err();
            self.input.consume(count);
            if has_ended || is_refused {
                self.parcels = None;
            }
        }
        io.block_on(self.worker.wakeup.next());
        Ok(Flow::Continue)
    }
}

impl<C: Consume> Kernel for Sink<C> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        io.finished = end_on_error(self.step(io))? == Flow::Done;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        // With its input still open, the sink is being ended because some other block has failed.
        if self.parcels.is_some() && self.worker.is_running() {
            self.run.cut_short();
        }
        self.parcels = None;
        let deadline = Instant::now() + COMPLETION_TIMEOUT;
        while self.worker.is_running() {
            let Some(left) = deadline.checked_duration_since(Instant::now()) else { return Ok(()) };
            self.worker.wakeup.next_within(left).await;
        }
        Ok(self.worker.result().or_else(super::run::record)?)
    }
}
