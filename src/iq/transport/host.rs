//! The host and port of an address: how to call it, and how to listen on it.

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::{Error, Result};

/// A host and a port.
#[derive(Clone, Debug)]
pub(crate) struct Host {
    name: String,
    port: u16,
}

impl Host {
    /// No host is loopback, and `*` is every interface, as ZeroMQ has it.
    pub(super) fn parse(text: &str, usual_port: Option<u16>) -> Result<Self> {
        let (name, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
            Some((name, port)) => (name, port.parse().ok()),
            None => (text, usual_port),
        };
        let port =
            port.ok_or_else(|| Error::Setting("expected HOST:PORT, with a port from 0 to 65535".into()))?;
        let name = match name {
            "" => "127.0.0.1",
            "*" => "0.0.0.0",
            name => name.trim_start_matches('[').trim_end_matches(']'),
        };
        Ok(Self { name: name.into(), port })
    }

    /// Reads `[HOST:]PORT`.
    pub(crate) fn with_port(text: &str) -> Result<Self> {
        let separator = if text.contains(':') { "" } else { ":" };
        Self::parse(&format!("{separator}{text}"), None)
    }

    /// Its addresses, of which there is at least one. IPv4 comes first, because GNU Radio listens there.
    pub(crate) fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        let mut addresses: Vec<SocketAddr> = (self.name.as_str(), self.port).to_socket_addrs()?.collect();
        addresses.sort_by_key(SocketAddr::is_ipv6);
        if addresses.is_empty() { Err(ErrorKind::AddrNotAvailable.into()) } else { Ok(addresses) }
    }

    /// Binds a socket to the host's first address. If that takes in loopback, a second socket is bound to the
    /// other family's loopback, because a peer's `localhost` may be either.
    ///
    /// Returns the sockets, and the first one's address.
    pub(crate) fn listen<Socket>(
        &self,
        bind: impl Fn(SocketAddr) -> io::Result<Socket>,
        local_address: impl Fn(&Socket) -> io::Result<SocketAddr>,
    ) -> io::Result<(Vec<Socket>, SocketAddr)> {
        let first = bind(self.resolve()?[0])?;
        let address = local_address(&first)?;
        let mut sockets = vec![first];
        if let Some(ip) = other_loopback(address.ip()) {
            let other = SocketAddr::new(ip, address.port());
            match bind(other) {
                Ok(socket) => sockets.push(socket),
                Err(error) if error.kind() == ErrorKind::AddrInUse => {
                    tracing::warn!("another program has {other}, and may get what is sent to localhost");
                }
                // This system has only one family, so no peer can use the other.
                Err(_) => {}
            }
        }
        Ok((sockets, address))
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.name, self.port)
    }
}

/// The loopback address that a socket on `ip` misses, if it has the other family's.
fn other_loopback(ip: IpAddr) -> Option<IpAddr> {
    match ip {
        IpAddr::V4(Ipv4Addr::LOCALHOST | Ipv4Addr::UNSPECIFIED) => Some(Ipv6Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::LOCALHOST) => Some(Ipv4Addr::LOCALHOST.into()),
        _ => None,
    }
}

/// Connects to the first address that answers.
pub(crate) fn connect(addresses: &[SocketAddr], timeout: Duration) -> io::Result<TcpStream> {
    let unconnected = Err(ErrorKind::AddrNotAvailable.into());
    addresses
        .iter()
        .fold(unconnected, |result, address| result.or_else(|_| TcpStream::connect_timeout(address, timeout)))
}
