//! Blocks that join a flowgraph to other threads.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use futuresdr::runtime::dev::CpuSample;

use crate::Result;
use crate::blocks::{Consume, Flow, Interface, Items, Outbox, Produce, Sink, Source};

/// How long a source waits before it looks whether to let go of its channel.
const POLL: Duration = Duration::from_millis(20);

/// Puts out the vectors that another thread sends. It ends when every sender has been dropped.
///
/// - `output`: any items.
///
/// ```
/// use fecflow::blocks::*;
///
/// let (sender, receiver) = fecflow::crossbeam_channel::bounded(2);
/// std::thread::spawn(move || (0..3u8).try_for_each(|i| sender.send(vec![i, i])));
/// assert_eq!(Chain::new(ChannelSource::new(receiver)).collect::<u8>()?, [0, 0, 1, 1, 2, 2]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type ChannelSource<T> = Source<Receiving<T>>;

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

pub struct Receiving<T>(Receiver<Vec<T>>);

impl<T: CpuSample> Produce for Receiving<T> {
    type Out = T;

    fn interface() -> Interface {
        Interface::named("ChannelSource")
    }

    fn produce(&mut self, output: &mut Outbox<T>) -> Result<Flow> {
        match self.0.recv_timeout(POLL) {
            Ok(items) => output.values = items,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(Flow::Done),
        }
        Ok(Flow::Continue)
    }

    fn drain(&mut self, output: &mut Outbox<T>) -> Result<()> {
        output.values.extend(self.0.try_iter().take(self.0.len()).flatten());
        Ok(())
    }

    fn is_prompt(&self) -> bool {
        true
    }
}

/// Sends its input to another thread, in vectors of any length. It waits while a bounded channel is full, and
/// ends the flowgraph if the receiver is dropped.
///
/// - `input`: any items. Their tags stay behind.
///
/// ```
/// use fecflow::blocks::*;
///
/// let (sender, receiver) = fecflow::crossbeam_channel::bounded::<Vec<u8>>(2);
/// let reader = std::thread::spawn(move || receiver.iter().flatten().count());
/// Chain::new(ChannelSource::once(vec![7u8; 1000])).then(ChannelSink::new(sender)).run()?;
/// assert_eq!(reader.join().ok(), Some(1000));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type ChannelSink<T> = Sink<Sending<T>>;

impl<T: CpuSample> ChannelSink<T> {
    /// A sink that drops `sender` when its input ends.
    pub fn new(sender: Sender<Vec<T>>) -> Self {
        Sending(sender).into()
    }
}

pub struct Sending<T>(Sender<Vec<T>>);

impl<T: CpuSample> Consume for Sending<T> {
    type In = T;

    fn interface() -> Interface {
        Interface::named("ChannelSink")
    }

    fn consume(&mut self, input: Items<'_, T>) -> Result<Flow> {
        Ok(if self.0.send(input.values.to_vec()).is_ok() { Flow::Continue } else { Flow::Done })
    }
}
