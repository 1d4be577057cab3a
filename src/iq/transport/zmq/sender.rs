//! Sends samples as a PUB, PUSH or REP socket.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::connection::{Connection, Message};
use super::kind::Kind;
use super::options::Options;
use super::socket::Socket;
use crate::iq::pacer::Pacer;
use crate::iq::transport::host::Host;
use crate::iq::transport::watchdog::Watchdog;
use crate::iq::writer::{Destination, Notes, StopCheck};
use crate::iq::{SampleFormat, SampleSettings};
use crate::{Error, Hertz, Result};

/// The most samples in a message. GNU Radio's blocks have about as many.
const MESSAGE_SAMPLES: usize = 4096;
const MAX_SUBSCRIBERS: usize = 16;
/// The longest wait for peers to read the last messages. Closing at once could throw those away.
const LINGER: Duration = Duration::from_secs(5);

pub(in crate::iq::transport) fn transmit(
    name: &str,
    host: &Host,
    options: &Options,
    settings: &SampleSettings,
    format: SampleFormat,
    rate: Hertz,
) -> Result<Box<dyn Destination>> {
    let socket = Socket::new(name, host, options, Kind::Pub)?;
    // The peers of the other kinds set the pace themselves.
    let speed = options.speed.unwrap_or(if socket.kind == Kind::Pub { 1.0 } else { f64::INFINITY });
    Ok(Box::new(Sender {
        socket,
        peers: Vec::new(),
        sample_bytes: format.bytes(),
        pacer: Pacer::new(speed * rate.0),
        watchdog: Watchdog::new("peer", settings.timeout),
    }))
}

struct Sender {
    socket: Socket,
    peers: Vec<Connection>,
    sample_bytes: usize,
    pacer: Pacer,
    watchdog: Watchdog,
}

/// The number of samples that a request asks for. One that is not understood gets a single sample.
fn requested_samples(request: &Message) -> usize {
    let body = &request.bytes[request.first_part.unwrap_or(0)..];
    body.try_into().map_or(1, u32::from_le_bytes).max(1) as usize
}

impl Sender {
    /// Waits a moment for a peer if there is none, and returns whether there is one.
    fn await_peer(&mut self) -> io::Result<bool> {
        if self.peers.is_empty() {
            // A pipe that closes during a handshake is no quiet end, so the error's kind is hidden.
            self.peers.extend(self.socket.await_peer().map_err(io::Error::other)?);
            if self.peers.is_empty() {
                self.watchdog.note_no_progress()?;
            } else {
                self.watchdog.note_progress();
            }
        }
        Ok(!self.peers.is_empty())
    }

    /// Waits a moment for a REQ peer's request, and returns how many samples it wants.
    fn await_request(&mut self) -> io::Result<usize> {
        match self.peers[0].receive() {
            Ok(Some(request)) => return Ok(requested_samples(&request)),
            Ok(None) => self.note_stall(|_| true)?,
            Err(_) => self.peers.clear(),
        }
        Ok(0)
    }

    /// Sends one message from the start of `bytes`, and returns how many bytes a peer took.
    fn send_message(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let kind = self.socket.kind;
        if kind == Kind::Pub && self.socket.is_bound() && self.peers.len() < MAX_SUBSCRIBERS {
            self.peers.extend(self.socket.poll_peer()?);
        }
        let wanted = if kind == Kind::Rep { self.await_request()? } else { MESSAGE_SAMPLES };
        let samples =
            (bytes.len() / self.sample_bytes).min(wanted).min(MESSAGE_SAMPLES).min(self.pacer.piece());
        let message = &bytes[..samples * self.sample_bytes];
        if samples > 0 {
            self.pacer.wait(samples);
            let topic = self.socket.options.topic.as_bytes();
            let first_part = match kind {
                Kind::Pub if !topic.is_empty() => Some(topic),
                Kind::Rep => Some(&[][..]),
                _ => None,
            };
            self.peers.iter_mut().for_each(|peer| peer.queue_message(first_part, message));
            self.flush()?;
        }
        match self.peers.is_empty() {
            true if self.socket.options.reconnects => Ok(0),
            true => Err(ErrorKind::BrokenPipe.into()),
            false => Ok(message.len()),
        }
    }

    /// Waits until every peer has taken what is queued for it, or has gone.
    fn flush(&mut self) -> io::Result<()> {
        while self.peers.iter().any(Connection::has_unsent) && !self.watchdog.has_given_up() {
            let mut sent = 0;
            self.peers.retain_mut(|peer| peer.send_queued().inspect(|count| sent += count).is_ok());
            if sent > 0 {
                self.watchdog.note_progress();
            } else {
                self.note_stall(Connection::has_unsent)?;
            }
        }
        Ok(())
    }

    /// At the timeout, the stalled peers are dropped if another is there or may come. Otherwise it is an error.
    fn note_stall(&mut self, is_stalled: fn(&Connection) -> bool) -> io::Result<()> {
        let Err(timeout) = self.watchdog.note_no_progress() else { return Ok(()) };
        self.peers.retain(|peer| !is_stalled(peer));
        if self.peers.is_empty() && !self.socket.options.reconnects {
            return Err(timeout);
        }
        tracing::warn!("{}: {timeout}, and is dropped", self.socket.name);
        self.watchdog.note_progress();
        Ok(())
    }

    fn send_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() && !self.watchdog.has_given_up() {
            if self.await_peer()? {
                bytes = &bytes[self.send_message(bytes)?..];
            }
        }
        Ok(())
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::io(format!("cannot write {}", self.socket.name), error)
    }
}

impl Destination for Sender {
    fn is_ready(&mut self) -> Result<bool> {
        Ok(!self.watchdog.has_given_up() && self.await_peer().map_err(|error| self.failure(error))?)
    }

    fn give_up_when(&mut self, is_stopped: StopCheck) {
        self.watchdog.give_up_when(is_stopped);
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.send_all(bytes).map_err(|error| self.failure(error))
    }

    /// A peer closes its side once it has read everything.
    fn finish(&mut self, _: &Notes) -> Result<()> {
        self.peers.iter().for_each(Connection::end_sending);
        let start = Instant::now();
        while !self.peers.is_empty() {
            let is_overdue = self.watchdog.note_no_progress().is_err() || start.elapsed() > LINGER;
            if is_overdue || self.watchdog.has_given_up() {
                tracing::warn!("{}: the peer has not yet read the last samples", self.socket.name);
                self.peers.clear();
            }
            self.peers.retain_mut(|peer| !peer.has_closed());
        }
        Ok(())
    }
}
