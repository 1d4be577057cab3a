//! Finds the peers of a ZeroMQ socket, by listening or by calling.

use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use super::connection::Connection;
use super::handshake::{Handshake, Progress};
use super::kind::Kind;
use super::options::Options;
use crate::error::require;
use crate::iq::transport::host::{Host, connect};
use crate::iq::transport::{POLL, unless_idle};
use crate::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
/// The pause before calling again after a failed handshake. It is ZeroMQ's own default.
const REDIAL_PAUSE: Duration = Duration::from_millis(100);

/// Where peers come from.
enum Endpoint {
    Bound(Vec<TcpListener>),
    Calling(Vec<SocketAddr>),
}

impl Endpoint {
    fn bind(host: &Host, kind: Kind) -> io::Result<Self> {
        let (listeners, address) = host.listen(TcpListener::bind, TcpListener::local_addr)?;
        listeners.iter().try_for_each(|listener| listener.set_nonblocking(true))?;
        tracing::warn!("listening on zmq://{address} for a peer of {}", kind.name().to_uppercase());
        Ok(Self::Bound(listeners))
    }
}

/// A socket, apart from its open connections.
pub(super) struct Socket {
    pub(super) name: String,
    pub(super) kind: Kind,
    pub(super) options: Options,
    endpoint: Endpoint,
    handshake: Option<Handshake>,
    next_call: Instant,
    /// The notices since the last peer came. Calls that fail alike are reported once.
    notices: Vec<String>,
}

impl Socket {
    /// As in GNU Radio, sources connect and sinks bind.
    pub(super) fn new(name: &str, host: &Host, options: &Options, usual: Kind) -> Result<Self> {
        let kind = options.kind.unwrap_or(usual);
        let choices =
            if usual.is_source() { "an input is sub, pull or req" } else { "an output is pub, push or rep" };
        require!(kind.is_source() == usual.is_source(), "{name}: the socket of {choices}");
        let binds = options.binds.unwrap_or(!kind.is_source());
        let endpoint = if binds { Endpoint::bind(host, kind) } else { host.resolve().map(Endpoint::Calling) };
        Ok(Self {
            name: name.into(),
            kind,
            options: options.clone(),
            endpoint: endpoint.map_err(|error| Error::io(format!("cannot open {name}"), error))?,
            handshake: None,
            next_call: Instant::now(),
            notices: Vec::new(),
        })
    }

    pub(super) fn is_bound(&self) -> bool {
        matches!(self.endpoint, Endpoint::Bound(_))
    }

    /// A new peer, if one is ready now. A failed handshake is an error only for a socket that calls just once.
    pub(super) fn poll_peer(&mut self) -> io::Result<Option<Connection>> {
        let handshake = match self.handshake.take() {
            Some(handshake) => Ok(handshake),
            None => match self.new_stream()? {
                Some(stream) => Handshake::begin(stream, self.kind),
                None => return Ok(None),
            },
        };
        match handshake.and_then(Handshake::advance) {
            Ok(Progress::Open(connection)) => {
                self.notices.clear();
                return Ok(Some(connection));
            }
            Ok(Progress::Pending(handshake)) => self.handshake = Some(handshake),
            Err(error) if self.is_bound() => tracing::warn!("{}: {error}", self.name),
            Err(error) if self.options.reconnects => {
                self.say_once(format!("{error}; trying again"));
                self.next_call = Instant::now() + REDIAL_PAUSE;
            }
            Err(error) => return Err(error),
        }
        Ok(None)
    }

    /// Waits a moment for a new peer.
    pub(super) fn await_peer(&mut self) -> io::Result<Option<Connection>> {
        let peer = self.poll_peer()?;
        if peer.is_none() {
            std::thread::sleep(POLL / 5);
        }
        Ok(peer)
    }

    fn new_stream(&mut self) -> io::Result<Option<TcpStream>> {
        match &self.endpoint {
            Endpoint::Bound(listeners) => {
                let accepted =
                    listeners.iter().find_map(|listener| unless_idle(listener.accept()).transpose());
                Ok(accepted.transpose()?.map(|(stream, _)| stream))
            }
            Endpoint::Calling(_) if Instant::now() < self.next_call => Ok(None),
            Endpoint::Calling(addresses) => {
                let stream = connect(addresses, CONNECT_TIMEOUT).ok();
                if stream.is_none() {
                    self.say_once("waiting for the peer to start".into());
                }
                Ok(stream)
            }
        }
    }

    fn say_once(&mut self, notice: String) {
        /// A peer that fails in ever new ways gets no more lines than this.
        const MOST_NOTICES: usize = 8;
        if self.notices.len() < MOST_NOTICES && !self.notices.contains(&notice) {
            tracing::warn!("{}: {notice}", self.name);
            self.notices.push(notice);
        }
    }
}
