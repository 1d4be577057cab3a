//! Sends samples as datagrams.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use super::options::Options;
use super::sequence::SEQUENCE_BYTES;
use crate::iq::SampleFormat;
use crate::iq::pacer::Pacer;
use crate::iq::transport::host::Host;
use crate::iq::writer::{Destination, Notes};
use crate::{Error, Hertz, Result};

/// A socket to send from, on loopback if that is where the datagrams go.
fn socket_towards(host: &Host) -> io::Result<(UdpSocket, SocketAddr)> {
    let peer = host.resolve()?[0];
    let local = match peer.ip() {
        ip if ip.is_loopback() => ip,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    Ok((UdpSocket::bind((local, 0))?, peer))
}

pub(in crate::iq::transport) fn transmit(
    name: &str,
    host: &Host,
    options: &Options,
    format: SampleFormat,
    rate: Hertz,
) -> Result<Box<dyn Destination>> {
    let (socket, peer) =
        socket_towards(host).map_err(|error| Error::io(format!("cannot write {name}"), error))?;
    let room = options.size - if options.has_sequence { SEQUENCE_BYTES } else { 0 };
    Ok(Box::new(Sender {
        name: name.into(),
        socket,
        peer,
        sequence: options.has_sequence.then_some(1),
        payload_bytes: room - room % format.bytes(),
        marks_end: options.marks_end,
        silence: format.silence(),
        pending: Vec::new(),
        pacer: Pacer::new(options.speed * rate.0 * format.bytes() as f64),
    }))
}

/// Sends datagrams of one size, as GNU Radio's source needs them. Nothing else would hold them to their rate.
struct Sender {
    name: String,
    socket: UdpSocket,
    peer: SocketAddr,
    /// The next sequence number, if datagrams have one.
    sequence: Option<u64>,
    payload_bytes: usize,
    marks_end: bool,
    silence: Vec<u8>,
    /// The samples that do not yet fill a datagram.
    pending: Vec<u8>,
    pacer: Pacer,
}

impl Sender {
    fn send(&self, datagram: &[u8]) -> Result<()> {
        let sent = self.socket.send_to(datagram, self.peer);
        sent.map(drop).map_err(|error| Error::io(format!("cannot write {}", self.name), error))
    }
}

impl Destination for Sender {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.pending.extend(bytes);
        for payload in self.pending.chunks_exact(self.payload_bytes) {
            self.pacer.wait(payload.len());
            let header = self.sequence.map(u64::to_le_bytes);
            self.sequence = self.sequence.map(|number| number + 1);
            self.send(&[header.as_slice().as_flattened(), payload].concat())?;
        }
        self.pending.drain(..self.pending.len() - self.pending.len() % self.payload_bytes);
        Ok(())
    }

    fn finish(&mut self, _: &Notes) -> Result<()> {
        if !self.pending.is_empty() {
            self.write(&self.silence.repeat((self.payload_bytes - self.pending.len()) / self.silence.len()))?;
        }
        if self.marks_end { self.send(&[]) } else { Ok(()) }
    }
}
