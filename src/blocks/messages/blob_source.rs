//! The block from messages to packets.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use futuresdr::runtime::Pmt;

use crate::blocks::{Flow, Interface, Meter, Outbox, PacketBytes, Produce, Responder, Source};
use crate::{Error, Result};

/// FutureSDR cannot hold a sender of messages back, so packets are refused while this many bytes wait.
const MOST_WAITING_BYTES: usize = 64 << 20;
/// How long the source waits for a packet before it looks whether it is still wanted.
const POLL: Duration = Duration::from_millis(20);

/// Turns messages into packets for a transmitter.
///
/// - Message input `in`: a `Pmt::Blob` for each packet, and `Pmt::Finished` to end the stream. A packet is refused with
///   a warning while 64 MiB wait.
/// - `output`: their bytes, with a [`PacketBytes`] tag on each packet.
///
/// `examples/frame_messages.rs` shows it at work.
pub type BlobSource = Source<BlobQueue>;

impl BlobSource {
    /// A source with no sender of messages yet.
    pub fn new() -> Self {
        let (sender, packets) = crossbeam_channel::unbounded();
        BlobQueue { sender, packets, waiting_bytes: Meter::default() }.into()
    }
}

impl Default for BlobSource {
    fn default() -> Self {
        Self::new()
    }
}

/// Packets on their way from the message port to the stream. `None` is the end.
pub struct BlobQueue {
    sender: Sender<Option<Vec<u8>>>,
    packets: Receiver<Option<Vec<u8>>>,
    waiting_bytes: Meter<usize>,
}

impl BlobQueue {
    fn put_out(&self, packet: Vec<u8>, output: &mut Outbox<u8>) {
        self.waiting_bytes.update(|waiting| *waiting -= packet.len());
        output.tag(PacketBytes(packet.len()));
        output.values.extend(packet);
    }
}

impl Produce for BlobQueue {
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("BlobSource").with_inputs(&["in"])
    }

    fn responder(&self) -> Option<Responder> {
        let sender = self.sender.clone();
        let waiting_bytes = self.waiting_bytes.clone();
        Some(Box::new(move |_, message| {
            let packet = match message {
                Pmt::Finished => None,
                Pmt::Blob(_) if waiting_bytes.get() >= MOST_WAITING_BYTES => {
                    return Err(Error::Input(format!(
                        "{} MiB of packets wait already",
                        MOST_WAITING_BYTES >> 20
                    )));
                }
                Pmt::Blob(packet) if !packet.is_empty() => Some(packet),
                _ => return Err(Error::Input("a packet is a Pmt::Blob of at least one byte".into())),
            };
            waiting_bytes.update(|waiting| *waiting += packet.as_ref().map_or(0, Vec::len));
            sender.send(packet).map(|()| Pmt::Ok).map_err(|_| Error::Input("the stream has ended".into()))
        }))
    }

    fn produce(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        match self.packets.recv_timeout(POLL) {
            Ok(Some(packet)) => self.put_out(packet, output),
            Ok(None) => return Ok(Flow::Done),
            Err(_) => {}
        }
        Ok(Flow::Continue)
    }

    fn drain(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        let waiting = self.packets.try_iter().take(self.packets.len());
        waiting.map_while(|packet| packet).for_each(|packet| self.put_out(packet, output));
        Ok(())
    }

    fn is_prompt(&self) -> bool {
        true
    }
}
