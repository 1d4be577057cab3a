//! Receives samples as a SUB, PULL or REQ socket.

use std::io;

use super::connection::{Connection, Message, is_gone};
use super::kind::Kind;
use super::options::Options;
use super::socket::Socket;
use crate::Result;
use crate::iq::description::Header;
use crate::iq::opening::Body;
use crate::iq::transport::feed::{self, Packet, Receive, WhileUnread};
use crate::iq::transport::host::Host;
use crate::iq::{Container, SampleFormat, SampleSettings, invalid};

/// The samples that each request asks for.
const REQUESTED_SAMPLES: u32 = 4096;
/// The first byte of a message that subscribes to a topic.
const SUBSCRIBE: u8 = 1;
/// How GNU Radio's messages start when they carry stream tags.
const TAGS_MARK: [u8; 3] = [0xF0, 0x5F, 1];
/// A first part longer than this is samples, unless the address names a topic.
const LONGEST_TOPIC: usize = 255;

pub(in crate::iq::transport) fn receive(
    name: &str,
    host: &Host,
    options: &Options,
    settings: &SampleSettings,
) -> Result<Body> {
    let receiver = Receiver {
        socket: Socket::new(name, host, options, Kind::Sub)?,
        sample_bytes: settings.format.unwrap_or(SampleFormat::CF32).bytes(),
        peer: None,
        has_begun: false,
    };
    feed::start(name, Header::new(Container::Zmq), receiver, settings.timeout)
}

struct Receiver {
    socket: Socket,
    sample_bytes: usize,
    peer: Option<Connection>,
    /// Whether this peer has sent anything.
    has_begun: bool,
}

fn request_samples(peer: &mut Connection) {
    peer.queue_message(Some(&[]), &REQUESTED_SAMPLES.to_le_bytes());
}

impl Receiver {
    fn admit(&mut self, mut peer: Connection) {
        match self.socket.kind {
            Kind::Sub => {
                peer.queue_message(None, &[&[SUBSCRIBE], self.socket.options.topic.as_bytes()].concat())
            }
            Kind::Req => request_samples(&mut peer),
            _ => {}
        }
        self.peer = Some(peer);
        self.has_begun = false;
    }

    /// Whether the first of several parts is a topic or an envelope. The protocol does not say, so unless the
    /// address names a topic, that is a short part which is text, or is no whole number of samples.
    fn is_label(&self, part: &[u8]) -> bool {
        if self.socket.kind == Kind::Sub && !self.socket.options.topic.is_empty() {
            return true;
        }
        let is_text = str::from_utf8(part).is_ok_and(|text| !text.contains(char::is_control));
        part.len() <= LONGEST_TOPIC && (is_text || !part.len().is_multiple_of(self.sample_bytes))
    }

    /// The samples of the next message, or none if that is slow to come.
    fn next_samples(&mut self) -> io::Result<Vec<u8>> {
        let Some(peer) = &mut self.peer else { return Ok(Vec::new()) };
        let Some(Message { mut bytes, first_part }) = peer.receive()? else { return Ok(Vec::new()) };
        if self.socket.kind == Kind::Req {
            request_samples(peer);
        }
        if let Some(length) = first_part.filter(|&length| self.is_label(&bytes[..length])) {
            bytes.drain(..length);
        }
        if !self.has_begun && bytes.starts_with(&TAGS_MARK) {
            return Err(invalid("the messages carry GNU Radio's stream tags; set Pass Tags to No"));
        }
        self.has_begun = true;
        Ok(bytes)
    }
}

impl Receive for Receiver {
    fn while_unread(&self) -> WhileUnread {
        // A ZeroMQ publisher drops messages at its high-water mark. The other kinds wait.
        if self.socket.kind == Kind::Sub { WhileUnread::MayBeDropped } else { WhileUnread::NothingHidden }
    }

    fn receive(&mut self) -> io::Result<Option<Packet>> {
        if self.peer.is_none()
            && let Some(peer) = self.socket.await_peer()?
        {
            self.admit(peer);
        }
        match self.next_samples() {
            Err(error) if is_gone(&error) => {
                self.peer = None;
                Ok(self.socket.options.reconnects.then(Packet::default))
            }
            samples => Ok(Some(samples?.into())),
        }
    }
}
