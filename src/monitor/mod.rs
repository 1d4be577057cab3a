//! A live view of a receiver: one self-contained web page, served read-only.
//!
//! The receiver only leaves its latest values in memory. The server has threads of its own, and holds no lock
//! while it talks to a browser, so a slow one cannot slow the receiver.
//!
//! ```
//! use fecflow::monitor::{Ending, Monitor, Status};
//!
//! let monitor = Monitor::serve("127.0.0.1:0".parse()?, "my receiver", Status::default)?;
//! println!("open http://{}/", monitor.address());
//! monitor.show_frame("Es/N0 7.5 dB", b"hello");
//! monitor.finish(Ending::Finished);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analyser;
mod board;
mod server;
mod state;
mod status;
mod viewers;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

pub use analyser::{Analyser, Axis};
use board::Board;
pub use board::Trouble;
pub use status::{BlockFlow, Ending, FollowedSignal, Lock, Status};
use viewers::Viewers;

use crate::framing::TransferMap;
use crate::{Error, Result};

/// What a [`Monitor`] shares with its server.
struct View {
    title: String,
    /// A random number, by which a page tells this run from an earlier one on the same port.
    run: u32,
    start: Instant,
    board: Mutex<Board>,
    viewers: Viewers,
}

impl View {
    fn board<R>(&self, action: impl FnOnce(&mut Board) -> R) -> R {
        action(&mut self.board.lock().unwrap_or_else(PoisonError::into_inner))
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
    ///
    /// # Errors
    /// If the address cannot be listened on.
    pub fn serve(
        address: SocketAddr,
        title: impl Into<String>,
        status: impl Fn() -> Status + Send + Sync + 'static,
    ) -> Result<Self> {
        let view = Arc::new(View {
            title: title.into(),
            run: rand::random(),
            start: Instant::now(),
            board: Mutex::new(Board::new(Arc::new(status))),
            viewers: Viewers::default(),
        });
        let address = server::start(address, Arc::downgrade(&view))
            .map_err(|error| Error::io(format!("cannot serve the live view on {address}"), error))?;
        Ok(Self { view, address })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Takes the status from this function from now on. So the page can be served before the receiver is built.
    pub fn set_status(&self, status: impl Fn() -> Status + Send + Sync + 'static) {
        self.view.board(|board| board.status = Arc::new(status));
    }

    /// The way in for the samples of the spectrum and the waterfall.
    pub fn analyser(&self, axis: Axis) -> Analyser {
        self.view.board(|board| board.axis = Some(axis));
        Analyser::new(self.clone(), axis)
    }

    /// Lists a frame, with a few words about it. Its bytes are only ever shown as text.
    pub fn show_frame(&self, note: impl Into<String>, bytes: &[u8]) {
        self.view.board(|board| board.add_frame(note.into(), bytes));
    }

    /// Lists something that went wrong, among the frames.
    pub fn show_trouble(&self, trouble: Trouble, note: impl Into<String>) {
        self.view.board(|board| board.add_trouble(trouble, note.into()));
    }

    /// Adds a line to the summary of the run.
    pub fn show_summary(&self, line: impl Into<String>) {
        self.view.board(|board| board.summary.push(line.into()));
    }

    /// Says how the run has ended. It waits up to three seconds until every open page has had this last state.
    pub fn finish(&self, ending: Ending) {
        self.view.board(|board| board.ending = Some((ending, Instant::now())));
        self.view.viewers.wait_until_all_have_the_ending();
    }

    pub(crate) fn show_transfer(&self, transfer: Option<TransferMap>) {
        self.view.board(|board| board.transfer = transfer);
    }
}
