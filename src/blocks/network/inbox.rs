//! Packets on their way from the threads that read sockets to a source.

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use serde::Serialize;

use super::POLL;
use crate::Result;
use crate::blocks::{Flow, Meter, Outbox, PacketBytes};

/// The packets that may wait. A TCP peer that sends more is held back.
const WAITING_PACKETS: usize = 16;

/// What has passed a source or a sink of frames on a socket.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TrafficStats {
    /// Frames taken in or sent.
    pub frames: u64,
    /// Their bytes.
    pub bytes: u64,
    /// Frames that a sink could give to nobody.
    pub undelivered: u64,
}

impl TrafficStats {
    pub(super) fn count(&mut self, frame: &[u8], is_delivered: bool) {
        if is_delivered {
            self.frames += 1;
            self.bytes += frame.len() as u64;
        } else {
            self.undelivered += 1;
        }
    }
}

/// The end of an [`Inbox`] that readers hold. The stream ends when all are dropped, or with the first error.
pub(super) type Postbox = Sender<Result<Vec<u8>>>;

#[derive(Clone)]
pub(super) struct Inbox {
    packets: Receiver<Result<Vec<u8>>>,
    pub(super) meter: Meter<TrafficStats>,
}

impl Inbox {
    pub(super) fn new() -> (Postbox, Self) {
        let (postbox, packets) = crossbeam_channel::bounded(WAITING_PACKETS);
        (postbox, Self { packets, meter: Meter::default() })
    }

    fn put_out(&self, packet: Vec<u8>, output: &mut Outbox<u8>) {
        self.meter.update(|stats| stats.count(&packet, true));
        output.tag(PacketBytes(packet.len()));
        output.values.extend(packet);
    }

    /// Puts out the next packet, if one comes within a moment.
    pub(super) fn produce(&self, output: &mut Outbox<u8>) -> Result<Flow> {
        match self.packets.recv_timeout(POLL) {
            Ok(packet) => self.put_out(packet?, output),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(Flow::Done),
        }
        Ok(Flow::Continue)
    }

    /// Puts out the packets that have come.
    pub(super) fn drain(&self, output: &mut Outbox<u8>) -> Result<()> {
        for packet in self.packets.try_iter().take(self.packets.len()) {
            self.put_out(packet?, output);
        }
        Ok(())
    }
}
