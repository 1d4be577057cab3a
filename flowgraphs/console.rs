//! The terminal: messages and progress.

use std::fmt::Display;
use std::io::Write;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
pub use fecflow::counted as count;
use fecflow::iq::{Location, Output};
use fecflow::{Result, printable};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Writes a line to stderr in one piece, so that the programs of a pipeline do not mix theirs.
pub fn say(line: impl Display) {
    // There is nowhere left to report a failure to write to stderr.
    let _ = std::io::stderr().write_all(printable(&format!("{line}\n")).as_bytes());
}

/// Writes text to stdout. Unlike `print!`, it does not panic on a closed pipe.
pub fn print(text: &str) -> Result<()> {
    Output::create(Location::Standard)?.write(text.as_bytes())
}

/// A line of status on stderr, if that is a terminal. It goes when this is dropped.
pub struct StatusLine(ProgressBar);

impl StatusLine {
    pub fn new() -> Self {
        let style =
            ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
        Self(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))
    }

    pub fn show(&self, status: impl FnOnce() -> String) {
        if !self.0.is_hidden() {
            self.0.set_message(printable(&status()));
        }
    }

    /// Takes the line away while something else is written.
    pub fn above<T>(&self, write: impl FnOnce() -> T) -> T {
        self.0.suspend(write)
    }
}

/// Does some work, and meanwhile keeps a [`StatusLine`] up to date.
pub fn with_progress<T>(status: impl Fn() -> String + Send, work: impl FnOnce() -> T) -> T {
    let (working, ended) = crossbeam_channel::bounded::<()>(0);
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let line = StatusLine::new();
            while ended.recv_timeout(Duration::from_millis(250)) == Err(RecvTimeoutError::Timeout) {
                line.show(&status);
            }
        });
        let _working = working;
        work()
    })
}
