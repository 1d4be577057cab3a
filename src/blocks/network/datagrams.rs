//! Frames as UDP datagrams, one in each.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::{Arc, Weak};

use super::inbox::{Inbox, Postbox};
use super::{POLL, TrafficStats};
use crate::blocks::{
    Consume, Flow, Interface, Items, Meter, Outbox, Produce, Responder, Sink, Source, TaggedFrames,
    stats_responder,
};
use crate::iq::{Host, unless_idle};
use crate::{Error, Result};

/// The longest datagram over IPv4.
const MOST_BYTES: usize = 65507;

/// Puts out each UDP datagram that is not empty as a packet, until it is [stopped](Source::until). UDP cannot hold a
/// sender back, so datagrams are lost if they come faster than they are taken for long.
///
/// - `output`: bytes, with a [`PacketBytes`](crate::blocks::PacketBytes) tag on each packet.
/// - Message input `stats`: replies with its [`TrafficStats`].
pub type DatagramSource = Source<DatagramReading>;

impl DatagramSource {
    /// A source that listens on `[HOST:]PORT`. With no host that is loopback.
    ///
    /// # Errors
    /// If the address is malformed or taken.
    pub fn listen(address: &str) -> Result<Self> {
        let host = Host::with_port(address)?;
        let failure = |error| Error::io(format!("cannot listen for datagrams on {host}"), error);
        let (sockets, address) = host.listen(UdpSocket::bind, UdpSocket::local_addr).map_err(failure)?;
        let (postbox, inbox) = Inbox::new();
        let token = Arc::new(());
        for socket in sockets {
            socket.set_read_timeout(Some(POLL)).map_err(failure)?;
            let postbox = postbox.clone();
            let source = Arc::downgrade(&token);
            std::thread::Builder::new().spawn(move || read(&socket, &postbox, &source)).map_err(failure)?;
        }
        tracing::warn!("listening for frames on udp://{address}");
        Ok(DatagramReading { inbox, _token: token }.into())
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<TrafficStats> {
        self.inspect(|reading| reading.inbox.meter.clone())
    }
}

/// Passes datagrams on until the source has gone.
fn read(socket: &UdpSocket, postbox: &Postbox, source: &Weak<()>) {
    let mut buffer = vec![0; usize::from(u16::MAX)];
    while source.strong_count() > 0 {
        let packet = match unless_idle(socket.recv(&mut buffer)) {
            Ok(None | Some(0)) => continue,
            Ok(Some(length)) => Ok(buffer[..length].to_vec()),
            Err(error) => Err(Error::io("cannot read a datagram", error)),
        };
        if postbox.send(packet).is_err() {
            return;
        }
    }
}

pub struct DatagramReading {
    inbox: Inbox,
    /// The readers watch this to learn when the source has gone.
    _token: Arc<()>,
}

impl Produce for DatagramReading {
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("DatagramSource").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.inbox.meter))
    }

    fn produce(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        self.inbox.produce(output)
    }

    fn drain(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        self.inbox.drain(output)
    }

    fn is_prompt(&self) -> bool {
        true
    }
}

/// Sends each frame as a UDP datagram, whether or not anything listens. One of over 65507 bytes is left out with a warning.
///
/// - `input`: bytes with a [`FrameTag`](crate::blocks::FrameTag) or a [`PacketBytes`](crate::blocks::PacketBytes) tag on
///   each frame.
/// - Message input `stats`: replies with its [`TrafficStats`].
pub type DatagramSink = Sink<DatagramWriting>;

impl DatagramSink {
    /// A sink to `[HOST:]PORT`. With no host that is loopback.
    ///
    /// # Errors
    /// If the address is malformed or unknown.
    pub fn to(address: &str) -> Result<Self> {
        let host = Host::with_port(address)?;
        let open = || -> io::Result<_> {
            let peer = host.resolve()?[0];
            let any =
                if peer.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
            let own = SocketAddr::new(if peer.ip().is_loopback() { peer.ip() } else { any }, 0);
            Ok((UdpSocket::bind(own)?, peer))
        };
        let (socket, peer) = open().map_err(|error| Error::io(format!("cannot send to {host}"), error))?;
        Ok(DatagramWriting { socket, peer, frames: TaggedFrames::default(), meter: Meter::default() }.into())
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<TrafficStats> {
        self.inspect(|writing| writing.meter.clone())
    }
}

pub struct DatagramWriting {
    socket: UdpSocket,
    peer: SocketAddr,
    frames: TaggedFrames<u8>,
    meter: Meter<TrafficStats>,
}

impl Consume for DatagramWriting {
    type In = u8;

    fn interface() -> Interface {
        Interface::named("DatagramSink").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.meter))
    }

    fn consume(&mut self, input: Items<'_, u8>) -> Result<Flow> {
        self.frames.push(input, |_, frame| {
            let fits = frame.len() <= MOST_BYTES;
            if fits {
                let failure = |error| Error::io(format!("cannot send to {}", self.peer), error);
                self.socket.send_to(frame, self.peer).map_err(failure)?;
            } else {
                tracing::warn!(
                    "a frame of {} bytes is left out, as a datagram holds {MOST_BYTES}",
                    frame.len()
                );
            }
            self.meter.update(|stats| stats.count(frame, fits));
            Ok(Flow::Continue)
        })
    }
}
