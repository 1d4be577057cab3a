//! The thread that empties a radio or a socket, so that a slow moment in decoding loses nothing.

use std::io::{self, Read};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::{POLL, counted};
use crate::Result;
use crate::iq::description::Header;
use crate::iq::opening::Body;

/// The most that waits to be read: seven seconds of an RTL-SDR at its usual rates.
const QUEUE_BYTES: usize = 32 << 20;

/// What one wait for samples gave.
pub(super) struct Packet {
    /// Empty if nothing came.
    pub(super) bytes: Vec<u8>,
    /// Whether samples were lost before these.
    pub(super) follows_loss: bool,
    arrival: SystemTime,
}

impl From<Vec<u8>> for Packet {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, follows_loss: false, arrival: SystemTime::now() }
    }
}

impl Default for Packet {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl Packet {
    fn weight(&self) -> usize {
        self.bytes.capacity() + size_of::<Self>()
    }
}

/// What becomes of a transport's samples while the queue is full, and the transport is not read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WhileUnread {
    /// The sender waits, or the transport itself reports what was lost.
    NothingHidden,
    /// The sender keeps some, and then drops the rest without saying so.
    MayBeDropped,
    /// They are dropped without a trace.
    Dropped,
}

/// The receiving side of a transport.
pub(super) trait Receive: Send + 'static {
    fn while_unread(&self) -> WhileUnread;

    /// Whether the sender has marked an end, so that a silence is no error.
    fn has_end_mark(&self) -> bool {
        false
    }

    /// Waits for about [`POLL`] at most. `None` is the end.
    fn receive(&mut self) -> io::Result<Option<Packet>>;
}

#[derive(Default)]
struct Shared {
    is_closing: AtomicBool,
    queued_bytes: AtomicUsize,
    overflows: AtomicU64,
    /// How often the queue was full while the sender could drop samples unseen.
    stalls: AtomicU64,
    /// When the packet that is being read came.
    arrival: Mutex<Option<SystemTime>>,
}

/// A reader's handle on its feed.
#[derive(Clone, Default)]
pub(in crate::iq) struct FeedState(Arc<Shared>);

impl FeedState {
    /// The losses before the bytes that have been read.
    pub(in crate::iq) fn overflows(&self) -> u64 {
        self.0.overflows.load(SeqCst)
    }

    /// When the latest bytes that were read came. They may have waited in the queue since.
    pub(in crate::iq) fn arrival(&self) -> SystemTime {
        self.0.arrival.lock().unwrap_or_else(PoisonError::into_inner).unwrap_or_else(SystemTime::now)
    }

    /// Ends the feed after what has already come.
    pub(in crate::iq) fn close(&self) {
        self.0.is_closing.store(true, SeqCst);
    }
}

/// The bytes that a transport has received. No read spans a loss.
struct Feed {
    name: String,
    state: FeedState,
    packets: Receiver<io::Result<Packet>>,
    /// Taken from the queue, but not yet begun.
    waiting: Option<io::Result<Packet>>,
    current: io::Cursor<Vec<u8>>,
    thread: Option<JoinHandle<()>>,
}

/// Starts the thread. A silence longer than `timeout` is an error.
pub(super) fn start(
    name: &str,
    header: Header,
    source: impl Receive,
    timeout: Option<Duration>,
) -> Result<Body> {
    let state = FeedState::default();
    let (sender, packets) = crossbeam_channel::unbounded();
    let pump = Pump { name: name.into(), sender, shared: state.0.clone(), timeout };
    let thread = crate::threads::spawn(move || {
        if let Err(error) = pump.run(source) {
            // A closed pipe is a quiet end only for an output. The reader may have gone, and needs no error then.
            let _ = pump.sender.send(Err(io::Error::other(error)));
        }
    });
    let thread = Some(thread?);
    let current = io::Cursor::default();
    let feed = Feed { name: name.into(), state: state.clone(), packets, waiting: None, current, thread };
    Ok(Body { feed: Some(state), ..Body::new(header, feed, None) })
}

/// The thread's side of a feed, which moves packets from the transport to the queue.
struct Pump {
    name: String,
    sender: Sender<io::Result<Packet>>,
    shared: Arc<Shared>,
    timeout: Option<Duration>,
}

impl Pump {
    fn run(&self, mut source: impl Receive) -> io::Result<()> {
        let mut last_heard = Instant::now();
        while !self.shared.is_closing.load(SeqCst) {
            if self.shared.queued_bytes.load(SeqCst) > QUEUE_BYTES {
                self.wait_for_room(source.while_unread());
                last_heard = Instant::now();
                continue;
            }
            let Some(packet) = source.receive()? else { break };
            let has_samples = !packet.bytes.is_empty();
            self.enqueue(packet);
            if has_samples {
                last_heard = Instant::now();
            } else if let Some(timeout) = self.timeout.filter(|&timeout| last_heard.elapsed() > timeout) {
                if source.has_end_mark() {
                    break;
                }
                let seconds = timeout.as_secs_f64();
                return Err(io::Error::other(format!("no samples have come for {seconds} s (--timeout)")));
            }
        }
        Ok(())
    }

    fn enqueue(&self, packet: Packet) {
        if packet.follows_loss || !packet.bytes.is_empty() {
            self.shared.queued_bytes.fetch_add(packet.weight(), SeqCst);
            // A reader that goes closes the feed first, and that ends this thread.
            let _ = self.sender.send(Ok(packet));
        }
    }

    /// Waits until the queue is half empty, so that a slow reader causes a few long gaps and not many short ones.
    fn wait_for_room(&self, while_unread: WhileUnread) {
        match while_unread {
            WhileUnread::NothingHidden => {}
            WhileUnread::MayBeDropped => {
                if self.shared.stalls.fetch_add(1, SeqCst) == 0 {
                    tracing::warn!(
                        "{}: samples come faster than they are used, and the queue of {} MiB is full; \
                         an overflow at the sender would not show",
                        self.name,
                        QUEUE_BYTES >> 20
                    );
                }
            }
            WhileUnread::Dropped => self.enqueue(Packet { follows_loss: true, ..Packet::default() }),
        }
        while self.shared.queued_bytes.load(SeqCst) > QUEUE_BYTES / 2 && !self.shared.is_closing.load(SeqCst)
        {
            std::thread::sleep(POLL / 10);
        }
    }
}

impl Feed {
    fn begin(&mut self, packet: Packet) {
        let shared = &self.state.0;
        shared.queued_bytes.fetch_sub(packet.weight(), SeqCst);
        if packet.follows_loss && shared.overflows.fetch_add(1, SeqCst) == 0 {
            tracing::warn!("{}: overflow; samples were lost", self.name);
        }
        *shared.arrival.lock().unwrap_or_else(PoisonError::into_inner) = Some(packet.arrival);
        self.current = io::Cursor::new(packet.bytes);
    }
}

impl Read for Feed {
    /// While nothing comes it fails with `WouldBlock` now and then, so that the caller can give up.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = 0;
        loop {
            count += self.current.read(&mut buffer[count..])?;
            if count == buffer.len() {
                return Ok(count);
            }
            let wait = if count == 0 { POLL } else { Duration::ZERO };
            match self.waiting.take().map_or_else(|| self.packets.recv_timeout(wait), Ok) {
                Ok(Ok(packet)) if count == 0 || !packet.follows_loss => self.begin(packet),
                Ok(Err(error)) if count == 0 => return Err(error),
                Ok(later) => {
                    self.waiting = Some(later);
                    return Ok(count);
                }
                Err(RecvTimeoutError::Timeout) if count == 0 => return Err(io::ErrorKind::WouldBlock.into()),
                Err(_) => return Ok(count),
            }
        }
    }
}

impl Drop for Feed {
    /// Waits for the thread, so that a radio is closed before the program ends.
    fn drop(&mut self) {
        self.state.close();
        // A panic in it has been printed, and has ended the samples.
        let _ = self.thread.take().map(JoinHandle::join);
        if let overflows @ 1.. = self.state.overflows() {
            tracing::warn!("{}: {} in all", self.name, counted(overflows, "overflow"));
        }
        if let stalls @ 1.. = self.state.0.stalls.load(SeqCst) {
            tracing::warn!("{}: the queue was full {}", self.name, counted(stalls, "time"));
        }
    }
}
