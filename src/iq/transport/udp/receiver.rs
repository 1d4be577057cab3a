//! Receives samples from datagrams.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token};

use super::kernel_drops::kernel_drops;
use super::options::Options;
use super::sequence::Sequence;
use crate::iq::description::Header;
use crate::iq::opening::Body;
use crate::iq::transport::feed::{self, Packet, Receive, WhileUnread};
use crate::iq::transport::host::Host;
use crate::iq::transport::{POLL, counted, unless_idle};
use crate::iq::{Container, SampleFormat, SampleSettings};
use crate::{Error, Result};

/// The socket buffer that is asked for. The system may grant less.
const SOCKET_BUFFER_BYTES: usize = 8 << 20;
const LARGEST_DATAGRAM: usize = 1 << 16;
/// An empty datagram is the end only after this much silence. GQRX sends one whenever its mode changes, and goes on.
const END_SILENCE: Duration = Duration::from_secs(1);
/// The least time between two looks at the system's count of drops, each of which reads a table of all sockets.
const DROP_CHECK_INTERVAL: Duration = Duration::from_millis(100);

pub(in crate::iq::transport) fn receive(
    name: &str,
    host: &Host,
    options: &Options,
    settings: &SampleSettings,
) -> Result<Body> {
    let (sockets, address) =
        Sockets::bind(host).map_err(|error| Error::io(format!("cannot listen on {name}"), error))?;
    tracing::warn!("listening on udp://{address}");
    let silence = settings.format.unwrap_or(SampleFormat::CF32).silence();
    let receiver = Receiver {
        name: name.into(),
        drops: sockets.drops(),
        drops_checked: Instant::now(),
        bytes_since_check: 0,
        sockets,
        buffer: vec![0; LARGEST_DATAGRAM],
        sequence: options.has_sequence.then(|| Sequence::new(name, silence)),
        obeys_end_mark: options.marks_end,
        phase: Phase::Waiting,
    };
    feed::start(name, Header::new(Container::Udp), receiver, settings.timeout)
}

/// The sockets of one port: one for each family of addresses.
struct Sockets {
    sockets: Vec<UdpSocket>,
    poll: Poll,
    events: Events,
}

impl Sockets {
    fn bind(host: &Host) -> io::Result<(Self, SocketAddr)> {
        let (mut sockets, address) = host.listen(UdpSocket::bind, UdpSocket::local_addr)?;
        let poll = Poll::new()?;
        for (index, socket) in sockets.iter_mut().enumerate() {
            // A smaller buffer only makes a loss more likely.
            let _ = socket2::SockRef::from(&*socket).set_recv_buffer_size(SOCKET_BUFFER_BYTES);
            poll.registry().register(socket, Token(index), Interest::READABLE)?;
        }
        let events = Events::with_capacity(sockets.len());
        Ok((Self { sockets, poll, events }, address))
    }

    /// Takes a datagram that has already come, and returns its length.
    fn take(&self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        self.sockets.iter().find_map(|socket| unless_idle(socket.recv(buffer)).transpose()).transpose()
    }

    /// Waits a moment for a datagram. Call it only when there is none to take.
    fn wait(&mut self) -> io::Result<()> {
        unless_idle(self.poll.poll(&mut self.events, Some(POLL))).map(drop)
    }

    /// The datagrams that the system has dropped, if it counts them.
    fn drops(&self) -> Option<u64> {
        self.sockets.iter().map(|socket| kernel_drops(socket.local_addr().ok()?)).sum()
    }
}

#[derive(Clone, Copy)]
enum Phase {
    /// No samples have come, so an end mark is that of an earlier stream.
    Waiting,
    Streaming,
    /// An end mark came at this time, and no samples since.
    EndMarked(Instant),
}

struct Receiver {
    name: String,
    sockets: Sockets,
    buffer: Vec<u8>,
    /// For datagrams with sequence numbers.
    sequence: Option<Sequence>,
    obeys_end_mark: bool,
    phase: Phase,
    /// The system's count of drops when it was last read, if it has one.
    drops: Option<u64>,
    drops_checked: Instant,
    bytes_since_check: usize,
}

impl Receiver {
    fn accept(&mut self, length: usize) -> io::Result<Packet> {
        if length == 0 {
            if self.obeys_end_mark && matches!(self.phase, Phase::Streaming) {
                self.phase = Phase::EndMarked(Instant::now());
            }
            return Ok(Packet::default());
        }
        self.phase = Phase::Streaming;
        self.bytes_since_check += length;
        match &mut self.sequence {
            Some(sequence) => sequence.accept(&self.buffer[..length]),
            None => Ok(self.buffer[..length].to_vec().into()),
        }
    }

    /// Whether the system has dropped datagrams since the last look. Sequence numbers show that by themselves.
    fn has_new_drops(&mut self) -> bool {
        if self.sequence.is_some() || self.drops_checked.elapsed() < DROP_CHECK_INTERVAL {
            return false;
        }
        self.drops_checked = Instant::now();
        self.bytes_since_check = 0;
        let before = self.drops;
        self.drops = self.sockets.drops().or(before);
        self.drops.unwrap_or(0) > before.unwrap_or(0)
    }
}

impl Receive for Receiver {
    fn while_unread(&self) -> WhileUnread {
        let losses_show = self.sequence.is_some() || self.drops.is_some();
        if losses_show { WhileUnread::NothingHidden } else { WhileUnread::Dropped }
    }

    fn has_end_mark(&self) -> bool {
        matches!(self.phase, Phase::EndMarked(_))
    }

    fn receive(&mut self) -> io::Result<Option<Packet>> {
        // What the system dropped came after what it kept. So drops are looked for once its buffer has been read.
        if let Some(length) = self.sockets.take(&mut self.buffer)? {
            let mut packet = self.accept(length)?;
            packet.follows_loss |= self.bytes_since_check > SOCKET_BUFFER_BYTES && self.has_new_drops();
            return Ok(Some(packet));
        }
        if matches!(self.phase, Phase::EndMarked(time) if time.elapsed() > END_SILENCE) {
            return Ok(None);
        }
        let mut packet = Packet::default();
        packet.follows_loss = self.has_new_drops();
        self.sockets.wait()?;
        Ok(Some(packet))
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        if let Some(drops @ 1..) = self.sockets.drops() {
            tracing::warn!(
                "{}: the system dropped {}, for which its buffer had no room (net.core.rmem_max)",
                self.name,
                counted(drops, "datagram")
            );
        }
    }
}
