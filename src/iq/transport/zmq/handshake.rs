//! The opening of a ZMTP 3.0 connection, with no security.
//!
//! Each side sends a greeting of 64 bytes, then a `READY` command that names its kind of socket.

use std::io;
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::connection::{Connection, Frame};
use super::kind::Kind;
use crate::iq::invalid;

/// The signature, the version and the security mechanism. Zeros fill the rest of the greeting.
const GREETING_START: &[u8] = b"\xFF\0\0\0\0\0\0\0\x01\x7F\x03\0NULL";
const GREETING_BYTES: usize = 64;
/// The signature and the major version. An older peer sends no more than that.
const SIGNATURE_BYTES: usize = 11;
const READY: &[u8] = b"\x05READY";
const SOCKET_TYPE: &[u8] = b"Socket-Type";
/// The most of a peer's name for its kind that a message quotes.
const LONGEST_KIND_NAME: usize = 16;
/// The longest wait for each of the peer's answers.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);
/// A subscriber drops what comes before it has subscribed, so a publisher waits this long for that.
const SUBSCRIPTION_TIMEOUT: Duration = Duration::from_secs(1);

/// What the peer is to send next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Awaiting {
    Signature,
    Mechanism,
    Ready,
    Subscription,
    Nothing,
}

/// A connection that is being opened. It never waits, so a silent peer holds up nothing else.
pub(super) struct Handshake {
    connection: Connection,
    kind: Kind,
    awaiting: Awaiting,
    awaiting_since: Instant,
}

pub(super) enum Progress {
    Pending(Handshake),
    Open(Connection),
}

impl Handshake {
    pub(super) fn begin(stream: TcpStream, kind: Kind) -> io::Result<Self> {
        let mut connection = Connection::new(stream)?;
        connection.set_nonblocking(true)?;
        connection.queue_bytes(GREETING_START);
        connection.queue_bytes(&[0; GREETING_BYTES - GREETING_START.len()]);
        Ok(Self { connection, kind, awaiting: Awaiting::Signature, awaiting_since: Instant::now() })
    }

    /// Goes as far as the peer's answers allow.
    pub(super) fn advance(mut self) -> io::Result<Progress> {
        while self.awaiting != Awaiting::Nothing {
            self.connection.send_queued()?;
            match self.take_answer()? {
                Some(next) => {
                    self.awaiting = next;
                    self.awaiting_since = Instant::now();
                }
                None if self.awaiting_since.elapsed() > ANSWER_TIMEOUT => {
                    return Err(invalid("the peer does not answer as ZeroMQ would"));
                }
                None => return Ok(Progress::Pending(self)),
            }
        }
        self.connection.set_nonblocking(false)?;
        Ok(Progress::Open(self.connection))
    }

    /// Checks the awaited answer if it has come, and returns what to await next.
    fn take_answer(&mut self) -> io::Result<Option<Awaiting>> {
        match self.awaiting {
            Awaiting::Signature => {
                let Some(signature) = self.connection.take(SIGNATURE_BYTES)? else { return Ok(None) };
                if !matches!(signature[..], [0xFF, .., 0x7F, 3..=0xFF]) {
                    return Err(invalid("the peer is not ZeroMQ 4 or later"));
                }
                Ok(Some(Awaiting::Mechanism))
            }
            Awaiting::Mechanism => {
                let Some(rest) = self.connection.take(GREETING_BYTES - SIGNATURE_BYTES)? else {
                    return Ok(None);
                };
                // The minor version comes first.
                if !rest[1..].starts_with(b"NULL\0") {
                    return Err(invalid("the peer wants ZeroMQ's security, which is not supported"));
                }
                self.connection.queue_command(&ready_command(self.kind));
                Ok(Some(Awaiting::Ready))
            }
            Awaiting::Ready => {
                let Some(ready) = self.connection.take_frame()? else { return Ok(None) };
                check_partner(&ready, self.kind)?;
                Ok(Some(if self.kind == Kind::Pub { Awaiting::Subscription } else { Awaiting::Nothing }))
            }
            Awaiting::Subscription => {
                let has_subscribed = self.connection.receive()?.is_some();
                let is_overdue = self.awaiting_since.elapsed() > SUBSCRIPTION_TIMEOUT;
                Ok((has_subscribed || is_overdue).then_some(Awaiting::Nothing))
            }
            Awaiting::Nothing => Ok(Some(Awaiting::Nothing)),
        }
    }
}

fn ready_command(kind: Kind) -> Vec<u8> {
    let name = kind.name().to_uppercase();
    let length = (name.len() as u32).to_be_bytes();
    [READY, &[SOCKET_TYPE.len() as u8], SOCKET_TYPE, &length, name.as_bytes()].concat()
}

/// Makes sure that the peer's `READY` command names a socket that suits one of this kind.
fn check_partner(ready: &Frame, kind: Kind) -> io::Result<()> {
    let peer = ready.body.strip_prefix(READY).filter(|_| ready.is_command()).and_then(socket_type);
    let peer = peer.ok_or_else(|| invalid("the peer refused the connection"))?;
    let peer = peer[..peer.len().min(LONGEST_KIND_NAME)].escape_ascii().to_string();
    match Kind::partner_of(&peer) {
        Some(partner) if partner == kind => Ok(()),
        Some(partner) if partner.is_source() == kind.is_source() => Err(invalid(format!(
            "the peer is a {peer} socket; add ?socket={} to the address",
            partner.name()
        ))),
        _ => Err(invalid(format!(
            "the peer is a {peer} socket, which cannot talk to {}",
            kind.name().to_uppercase()
        ))),
    }
}

/// The value of the socket's type among the properties of a `READY` command.
fn socket_type(mut properties: &[u8]) -> Option<&[u8]> {
    loop {
        let (&name_length, rest) = properties.split_first()?;
        let (name, rest) = rest.split_at_checked(name_length.into())?;
        let (value_length, rest) = rest.split_first_chunk()?;
        let (value, rest) = rest.split_at_checked(u32::from_be_bytes(*value_length) as usize)?;
        if name.eq_ignore_ascii_case(SOCKET_TYPE) {
            return Some(value);
        }
        properties = rest;
    }
}
