//! KISS over TCP, as a server or as a client.
//!
//! Each peer has a thread that reads its frames. Frames for the peers are written by the sink's own thread.

use std::io::{self, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::Duration;

use super::POLL;
use super::inbox::{Inbox, Postbox};
use crate::blocks::Stop;
use crate::framing::{PacketFormat, PacketReader};
use crate::iq::{Host, connect};
use crate::{Error, Result};

const MOST_CLIENTS: usize = 16;
/// No link has a longer payload.
const MOST_FRAME_BYTES: usize = 1 << 18;
/// How long a server may take to answer, and how long a peer may take nothing before it is given up.
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Clients come and go, and no fault of theirs is an error.
    Server,
    /// The stream of frames ends with the one connection.
    Client,
}

struct Peer {
    name: String,
    socket: TcpStream,
    reader: JoinHandle<()>,
}

impl Peer {
    fn start(name: String, socket: TcpStream, postbox: Postbox, role: Role) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(TIMEOUT))?;
        let frames =
            PacketReader::new(&name, socket.try_clone()?, PacketFormat::Kiss).at_most(MOST_FRAME_BYTES);
        let reader = std::thread::Builder::new().spawn(move || read_frames(frames, &postbox, role))?;
        Ok(Self { name, socket, reader })
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // This ends its reader. It fails only if the peer has gone already.
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

/// Passes a peer's frames on, until it ends or they are not wanted. Only its first malformed frame brings a warning.
fn read_frames(frames: PacketReader<TcpStream>, postbox: &Postbox, role: Role) {
    let mut has_warned = false;
    for frame in frames {
        match frame {
            Err(Error::Input(_)) if has_warned => {}
            Err(Error::Input(problem)) => {
                tracing::warn!("{problem}; such frames are left out");
                has_warned = true;
            }
            Err(_) if role == Role::Server => return,
            frame => {
                let is_broken = frame.is_err();
                if postbox.send(frame).is_err() || is_broken {
                    return;
                }
            }
        }
    }
}

#[derive(Default)]
struct Peers(Mutex<Vec<Peer>>);

impl Peers {
    fn lock(&self) -> MutexGuard<'_, Vec<Peer>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn admit(&self, socket: TcpStream, address: SocketAddr, postbox: &Postbox) {
        let mut peers = self.lock();
        // A client that has stopped sending may still be listening, so it stays until its place is needed.
        if peers.len() == MOST_CLIENTS {
            let Some(silent) = peers.iter().position(|peer| peer.reader.is_finished()) else {
                tracing::warn!("the KISS client {address} is refused, as there are {MOST_CLIENTS} already");
                return;
            };
            peers.remove(silent);
        }
        match Peer::start(format!("the KISS client {address}"), socket, postbox.clone(), Role::Server) {
            Ok(peer) => {
                tracing::warn!("{} has connected", peer.name);
                peers.push(peer);
            }
            Err(error) => tracing::warn!("the KISS client {address} is refused: {error}"),
        }
    }
}

/// Admits clients until the port has been dropped.
fn serve(listeners: &[TcpListener], peers: &Weak<Peers>, postbox: &Postbox) {
    while let Some(peers) = peers.upgrade() {
        for (socket, address) in listeners.iter().filter_map(|listener| listener.accept().ok()) {
            peers.admit(socket, address, postbox);
        }
        drop(peers);
        std::thread::sleep(POLL);
    }
}

/// A TCP port that carries KISS frames both ways, for a [`KissSource`](super::KissSource) and a
/// [`KissSink`](super::KissSink). It closes when they and the last clone of this are dropped.
///
/// Data frames on any KISS port are taken, and commands are skipped. Frames go out on KISS port 0.
///
/// ```
/// use fecflow::blocks::*;
///
/// let server = KissPort::listen("0")?;
/// let client = KissPort::connect(&server.address().to_string())?;
/// let sink = KissSink::new(&server).waiting_for_a_client(&Stop::default());
/// Chain::new(PacketSource::new([Ok(b"beacon".to_vec())])).then(sink).run()?;
/// drop(server);
/// assert_eq!(Chain::new(KissSource::new(&client)).collect::<u8>()?, b"beacon");
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone)]
pub struct KissPort {
    peers: Arc<Peers>,
    role: Role,
    address: SocketAddr,
    pub(super) inbox: Inbox,
}

crate::opaque::opaque_debug!(KissPort);

impl KissPort {
    /// A server for up to 16 clients, on `[HOST:]PORT`. With no host it listens on loopback.
    ///
    /// # Errors
    /// If the address is malformed or taken.
    pub fn listen(address: &str) -> Result<Self> {
        let host = Host::with_port(address)?;
        let failure = |error| Error::io(format!("cannot listen for KISS clients on {host}"), error);
        let bind = |address| {
            let listener = TcpListener::bind(address)?;
            listener.set_nonblocking(true).map(|()| listener)
        };
        let (listeners, address) = host.listen(bind, TcpListener::local_addr).map_err(failure)?;
        let (postbox, inbox) = Inbox::new();
        let peers = Arc::<Peers>::default();
        let watched = Arc::downgrade(&peers);
        std::thread::Builder::new().spawn(move || serve(&listeners, &watched, &postbox)).map_err(failure)?;
        tracing::warn!("listening for KISS clients on {address}");
        Ok(Self { peers, role: Role::Server, address, inbox })
    }

    /// A client of the server at `[HOST:]PORT`.
    ///
    /// # Errors
    /// If the address is malformed, or the server does not answer within 5 s.
    pub fn connect(address: &str) -> Result<Self> {
        let host = Host::with_port(address)?;
        let name = format!("the KISS server {host}");
        let (postbox, inbox) = Inbox::new();
        let call = || {
            let socket = connect(&host.resolve()?, TIMEOUT)?;
            Ok((socket.peer_addr()?, Peer::start(name.clone(), socket, postbox, Role::Client)?))
        };
        let (address, peer) = call().map_err(|error| Error::io(format!("cannot reach {name}"), error))?;
        Ok(Self { peers: Arc::new(Peers(Mutex::new(vec![peer]))), role: Role::Client, address, inbox })
    }

    /// The server's address.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Waits until it has a peer, or `stop` is requested.
    pub fn wait_for_a_peer(&self, stop: &Stop) {
        while self.peers.lock().is_empty() && !stop.obey() {
            std::thread::sleep(POLL);
        }
    }

    /// Sends a KISS frame to every peer, and returns whether any took it. A client that does not is dropped.
    pub(in crate::blocks) fn send_encoded(&self, bytes: &[u8]) -> Result<bool> {
        let mut peers = self.peers.lock();
        let mut outcome = Ok(());
        peers.retain_mut(|peer| {
            let Err(error) = peer.socket.write_all(bytes) else { return true };
            // The error is not passed on as it is, since a closed pipe would count as the proper end of a run.
            let cause = match error.kind() {
                io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => "takes no more frames",
                _ => "has gone",
            };
            match self.role {
                Role::Server => tracing::warn!("{} {cause}", peer.name),
                Role::Client => outcome = Err(Error::Input(format!("{} {cause}", peer.name))),
            }
            false
        });
        outcome.map(|()| !peers.is_empty())
    }
}
