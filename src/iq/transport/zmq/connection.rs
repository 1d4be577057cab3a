//! The frames and messages of ZMTP 3.0, the wire protocol of ZeroMQ (ZeroMQ RFC 23).
//!
//! A frame is a byte of flags, a length of one or eight bytes, and a body. A message is frames up to one without
//! `MORE`, and each of those frames is one of its parts.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Instant;

use crate::iq::invalid;
use crate::iq::transport::{POLL, unless_idle};

const MORE: u8 = 1;
const LONG: u8 = 2;
const COMMAND: u8 = 4;
const SHORT_HEADER_BYTES: usize = 2;
const LONG_HEADER_BYTES: usize = 9;
/// The limit on all the parts of a message together, which bounds the memory that a peer can claim.
const MAX_MESSAGE_BYTES: usize = 64 << 20;
const READ_BYTES: usize = 1 << 16;

pub(super) struct Frame {
    flags: u8,
    pub(super) body: Vec<u8>,
}

impl Frame {
    pub(super) fn is_command(&self) -> bool {
        self.flags & COMMAND != 0
    }
}

#[derive(Default)]
pub(super) struct Message {
    /// All the parts, one after another.
    pub(super) bytes: Vec<u8>,
    /// The length of the first part, if there are several. That part may be a topic or an envelope.
    pub(super) first_part: Option<usize>,
}

/// One peer. Each read and write waits for a moment at most, and keeps what is unfinished for the next call.
pub(super) struct Connection {
    stream: BufReader<TcpStream>,
    /// What has come of the greeting, a frame's header or its body.
    partial: Vec<u8>,
    /// The flags and length of the frame whose body is coming.
    header: Option<(u8, usize)>,
    /// The parts that have come of a message.
    message: Message,
    unsent: Vec<u8>,
}

/// Whether an error says only that the peer has gone.
pub(super) fn is_gone(error: &io::Error) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error.kind(), UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe)
}

impl Connection {
    pub(super) fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(POLL))?;
        stream.set_write_timeout(Some(POLL))?;
        Ok(Self {
            stream: BufReader::with_capacity(READ_BYTES, stream),
            partial: Vec::new(),
            header: None,
            message: Message::default(),
            unsent: Vec::new(),
        })
    }

    /// Chooses whether reads and writes return at once, and do not wait even for a moment.
    pub(super) fn set_nonblocking(&self, is_nonblocking: bool) -> io::Result<()> {
        self.stream.get_ref().set_nonblocking(is_nonblocking)
    }

    /// Reads until `count` bytes have gathered. Returns whether they have.
    fn gather(&mut self, count: usize) -> io::Result<bool> {
        let start = Instant::now();
        while self.partial.len() < count {
            if start.elapsed() > POLL {
                return Ok(false);
            }
            let Some(bytes) = unless_idle(self.stream.fill_buf())? else { return Ok(false) };
            if bytes.is_empty() {
                return Err(io::Error::new(ErrorKind::UnexpectedEof, "the peer closed the connection"));
            }
            let taken = bytes.len().min(count - self.partial.len());
            self.partial.extend(&bytes[..taken]);
            self.stream.consume(taken);
        }
        Ok(true)
    }

    /// The next `count` bytes, or `None` if they are slow to come.
    pub(super) fn take(&mut self, count: usize) -> io::Result<Option<Vec<u8>>> {
        Ok(self.gather(count)?.then(|| std::mem::take(&mut self.partial)))
    }

    /// The flags and the length of the next frame, or `None` if they are slow to come.
    fn take_header(&mut self) -> io::Result<Option<(u8, usize)>> {
        if !self.gather(SHORT_HEADER_BYTES)? {
            return Ok(None);
        }
        let flags = self.partial[0];
        let header_bytes = if flags & LONG == 0 { SHORT_HEADER_BYTES } else { LONG_HEADER_BYTES };
        let Some(header) = self.take(header_bytes)? else { return Ok(None) };
        let length = header[1..].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        if length > (MAX_MESSAGE_BYTES - self.message.bytes.len()) as u64 {
            return Err(invalid(format!(
                "a ZeroMQ message may have at most {} MiB",
                MAX_MESSAGE_BYTES >> 20
            )));
        }
        Ok(Some((flags, length as usize)))
    }

    /// The next frame, or `None` if it is slow to come.
    pub(super) fn take_frame(&mut self) -> io::Result<Option<Frame>> {
        if self.header.is_none() {
            self.header = self.take_header()?;
        }
        let Some((flags, length)) = self.header else { return Ok(None) };
        let Some(body) = self.take(length)? else { return Ok(None) };
        self.header = None;
        Ok(Some(Frame { flags, body }))
    }

    /// The next message, or `None` if it is slow to come. What is queued, such as a request, is sent meanwhile.
    pub(super) fn receive(&mut self) -> io::Result<Option<Message>> {
        let start = Instant::now();
        while start.elapsed() <= POLL {
            self.send_queued()?;
            let Some(frame) = self.take_frame()? else { break };
            if frame.is_command() {
                self.answer_heartbeat(&frame.body);
                continue;
            }
            self.message.bytes.extend(&frame.body);
            if frame.flags & MORE == 0 {
                return Ok(Some(std::mem::take(&mut self.message)));
            }
            self.message.first_part.get_or_insert(frame.body.len());
        }
        Ok(None)
    }

    /// A `PING` has a time to live of two bytes, then a context that the `PONG` returns. Answers do not pile up for
    /// a peer that reads none.
    fn answer_heartbeat(&mut self, command: &[u8]) {
        if let Some([_, _, context @ ..]) = command.strip_prefix(b"\x04PING")
            && self.unsent.is_empty()
        {
            self.queue_command(&[b"\x04PONG", context].concat());
        }
    }

    pub(super) fn queue_bytes(&mut self, bytes: &[u8]) {
        self.unsent.extend(bytes);
    }

    pub(super) fn queue_command(&mut self, body: &[u8]) {
        self.queue_frame(COMMAND, body);
    }

    /// Queues a message, with a first part for the topic or the envelope if there is one.
    pub(super) fn queue_message(&mut self, first_part: Option<&[u8]>, body: &[u8]) {
        if let Some(part) = first_part {
            self.queue_frame(MORE, part);
        }
        self.queue_frame(0, body);
    }

    fn queue_frame(&mut self, flags: u8, body: &[u8]) {
        if let Ok(length) = u8::try_from(body.len()) {
            self.unsent.extend([flags, length]);
        } else {
            self.unsent.push(flags | LONG);
            self.unsent.extend((body.len() as u64).to_be_bytes());
        }
        self.unsent.extend(body);
    }

    pub(super) fn has_unsent(&self) -> bool {
        !self.unsent.is_empty()
    }

    /// Sends as much of the queue as the peer takes in a moment, and returns how many bytes.
    pub(super) fn send_queued(&mut self) -> io::Result<usize> {
        if self.unsent.is_empty() {
            return Ok(0);
        }
        let count = unless_idle(self.stream.get_ref().write(&self.unsent))?.unwrap_or(0);
        self.unsent.drain(..count);
        Ok(count)
    }

    /// Tells the peer that nothing more will come.
    pub(super) fn end_sending(&self) {
        // This fails only if the peer has gone already.
        let _ = self.stream.get_ref().shutdown(Shutdown::Write);
    }

    /// Waits a moment for the peer to close its side, and returns whether it has.
    pub(super) fn has_closed(&mut self) -> bool {
        self.take_frame().is_err()
    }
}
