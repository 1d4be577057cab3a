//! A live view of a receiver: one self-contained web page, served read-only.
//!
//! The receiver only leaves its latest values in memory. The server has threads of its own, and holds no lock
//! while it talks to a browser, so a slow one cannot slow the receiver.
//!
//! ```
//! use fecflow::monitor::{Monitor, Status};
//!
//! let monitor = Monitor::serve("127.0.0.1:0".parse()?, "my receiver", Status::default)?;
//! println!("open http://{}/", monitor.address());
//! monitor.show_frame("Es/N0 7.5 dB", b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analyser;
mod server;

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};

pub use analyser::{Analyser, Axis};
use num_complex::Complex32;
use serde_json::{Value, json};

use crate::{Decibels, Error, Hertz, Result};

/// The rows of the waterfall, the frames that are listed, and the bytes shown of each.
const ROWS: usize = 240;
const FRAMES: usize = 12;
const FRAME_BYTES: usize = 256;

/// Whether there is a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lock {
    /// None is being followed.
    #[default]
    Searching,
    /// One is.
    Locked,
    /// The symbols come with no carrier or clock to find, as in a simulation.
    Ideal,
}

/// What a receiver says of itself at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Status {
    /// Whether there is a signal.
    pub lock: Lock,
    /// Its Es/N0.
    pub esn0: Option<Decibels>,
    /// Its carrier, as an offset from the centre.
    pub carrier: Option<Hertz>,
    /// Counts of frames and errors, each with its name.
    pub counts: Vec<(&'static str, u64)>,
    /// Further counts, whose names are made at run time.
    pub more_counts: Vec<(String, u64)>,
    /// The latest symbols, which should lie near ±1.
    pub constellation: Vec<Complex32>,
}

/// The latest items of a series.
#[derive(Clone)]
struct Recent<T> {
    items: VecDeque<Arc<T>>,
    /// How many there have been.
    total: u64,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self { items: VecDeque::new(), total: 0 }
    }
}

impl<T> Recent<T> {
    fn push(&mut self, item: T, most: usize) {
        self.items.drain(..(self.items.len() + 1).saturating_sub(most));
        self.items.push_back(Arc::new(item));
        self.total += 1;
    }

    /// The items, oldest first, each with its number from 1.
    fn numbered(&self) -> impl DoubleEndedIterator<Item = (u64, &T)> {
        let first = self.total + 1 - self.items.len() as u64;
        self.items.iter().enumerate().map(move |(index, item)| (first + index as u64, &**item))
    }
}

#[derive(Clone)]
struct Frame {
    note: String,
    length: usize,
    start: Vec<u8>,
}

#[derive(Clone, Default)]
struct Board {
    axis: Option<Axis>,
    /// Spectra in tenths of a decibel, from the lowest frequency.
    rows: Recent<Vec<i16>>,
    frames: Recent<Frame>,
}

struct View {
    title: String,
    status: Box<dyn Fn() -> Status + Send + Sync>,
    board: Mutex<Board>,
}

impl View {
    fn board<R>(&self, action: impl FnOnce(&mut Board) -> R) -> R {
        action(&mut self.board.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Everything that the page shows, with the rows of the waterfall after number `since`.
    fn state(&self, since: u64) -> Value {
        let (Board { axis, rows, frames }, status) = (self.board(|board| board.clone()), (self.status)());
        let printable = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '·' };
        let frame = |(number, Frame { note, length, start }): (u64, &Frame)| {
            let text: String = start.iter().map(printable).collect();
            let hex = crate::framing::hex::encode(start);
            json!({ "number": number, "note": note, "bytes": length, "text": text, "hex": hex })
        };
        let rounded = |x: f32| (f64::from(x) * 1e3).round() / 1e3;
        let more_counts = status.more_counts.iter().map(|(name, count)| (name.as_str(), *count));
        json!({
            "title": self.title,
            "lock": format!("{:?}", status.lock).to_lowercase(),
            "esn0_db": status.esn0.map(|esn0| esn0.0),
            "carrier_hz": status.carrier.map(|carrier| carrier.0),
            "counts": status.counts.iter().copied().chain(more_counts).collect::<Vec<_>>(),
            "constellation": status.constellation.iter().map(|z| [z.re, z.im].map(rounded)).collect::<Vec<_>>(),
            "axis": axis.map(Axis::json),
            "last_row": rows.total,
            "rows": rows.numbered().filter(|&(number, _)| number > since).map(|(_, row)| row).collect::<Vec<_>>(),
            "frames": frames.numbered().rev().map(frame).collect::<Vec<_>>(),
        })
    }
}

/// The page and its server, which runs until the last clone of this is dropped.
#[derive(Clone)]
pub struct Monitor {
    view: Arc<View>,
    address: SocketAddr,
}

crate::opaque::opaque_debug!(Monitor);

impl Monitor {
    /// Starts to serve. `status` is called from the server's threads, whenever a browser asks.
    ///
    /// Anyone who can reach the address can read the frames, so it should be on loopback unless that is wanted.
    pub fn serve(
        address: SocketAddr,
        title: impl Into<String>,
        status: impl Fn() -> Status + Send + Sync + 'static,
    ) -> Result<Self> {
        let view = Arc::new(View { title: title.into(), status: Box::new(status), board: Mutex::default() });
        let address = server::start(address, Arc::downgrade(&view))
            .map_err(|error| Error::io(format!("cannot serve the live view on {address}"), error))?;
        Ok(Self { view, address })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The way in for the samples of the spectrum and the waterfall.
    pub fn analyser(&self, axis: Axis) -> Analyser {
        self.view.board(|board| board.axis = Some(axis));
        Analyser::new(self.clone(), axis)
    }

    /// Lists a frame, with a few words about it. Its bytes are only ever shown as text.
    pub fn show_frame(&self, note: impl Into<String>, bytes: &[u8]) {
        let frame = Frame {
            note: note.into(),
            length: bytes.len(),
            start: bytes[..bytes.len().min(FRAME_BYTES)].into(),
        };
        self.view.board(|board| board.frames.push(frame, FRAMES));
    }

    fn show_spectrum(&self, row: Vec<i16>) {
        self.view.board(|board| board.rows.push(row, ROWS));
    }
}
