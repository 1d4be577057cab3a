//! Blocks that join a flowgraph to other threads.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use futuresdr::runtime::dev::CpuSample;

use super::{Consume, Flow, Items, Outbox, Produce, Sink, Source};
use crate::Result;

/// How long a source waits before it looks whether the flowgraph has ended.
const PATIENCE: Duration = Duration::from_millis(20);

/// Puts out the vectors that another thread sends. It ends when every sender has been dropped.
pub type ChannelSource<T> = Source<Receiving<Vec<T>>>;

impl<T: CpuSample> ChannelSource<T> {
    /// A source fed through a channel. A bounded one holds the sender to the flowgraph's pace.
    pub fn new(receiver: Receiver<Vec<T>>) -> Self {
        Receiving(receiver).into()
    }

    /// A source of just these items.
    pub fn once(items: Vec<T>) -> Self {
        let (sender, receiver) = crossbeam_channel::bounded(1);
        // The channel has room, and its receiver is right here.
        let _ = sender.send(items);
        Self::new(receiver)
    }
}

/// Something that comes through a channel and holds items.
pub trait Parcel: Send + 'static {
    type Item: CpuSample;

    fn open(self) -> Result<Vec<Self::Item>>;
}

impl<T: CpuSample> Parcel for Vec<T> {
    type Item = T;

    fn open(self) -> Result<Vec<T>> {
        Ok(self)
    }
}

pub struct Receiving<P>(pub(super) Receiver<P>);

impl<P: Parcel> Produce for Receiving<P> {
    type Out = P::Item;

    fn produce(&mut self, output: &mut Outbox<P::Item>) -> Result<Flow> {
        match self.0.recv_timeout(PATIENCE) {
            Ok(parcel) => output.values = parcel.open()?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(Flow::Done),
        }
        Ok(Flow::Continue)
    }

    fn drain(&mut self, output: &mut Outbox<P::Item>) -> Result<()> {
        for parcel in self.0.try_iter().take(self.0.len()) {
            output.values.extend(parcel.open()?);
        }
        Ok(())
    }
}

/// Sends its input to another thread, in vectors of any length. It waits while a bounded channel is full, and
/// ends the flowgraph if the receiver is dropped.
pub type ChannelSink<T> = Sink<Sending<T>>;

impl<T: CpuSample> ChannelSink<T> {
    /// A sink that drops `sender` when its input ends.
    pub fn new(sender: Sender<Vec<T>>) -> Self {
        Sending(Some(sender)).into()
    }
}

pub struct Sending<T>(Option<Sender<Vec<T>>>);

impl<T: CpuSample> Consume for Sending<T> {
    type In = T;

    fn consume(&mut self, input: Items<'_, T>) -> Result<Flow> {
        let is_sent = self.0.as_ref().is_some_and(|sender| sender.send(input.values.to_vec()).is_ok());
        Ok(if is_sent { Flow::Continue } else { Flow::Done })
    }

    fn finish(&mut self) -> Result<()> {
        self.0 = None;
        Ok(())
    }
}
