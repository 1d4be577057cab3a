//! Bounds the wait for a radio or a peer that takes no samples.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use crate::iq::writer::StopCheck;

/// A shorter wait than this is only a slow peer, which still gets its samples after a stop.
const STALL: Duration = Duration::from_millis(500);

/// Times each wait of an output, and ends it at the timeout or when the run is stopped.
pub(super) struct Watchdog {
    /// What is waited for, as messages call it.
    subject: &'static str,
    timeout: Option<Duration>,
    is_stopped: StopCheck,
    waiting_since: Option<Instant>,
    has_given_up: bool,
}

impl Watchdog {
    pub(super) fn new(subject: &'static str, timeout: Option<Duration>) -> Self {
        Self { subject, timeout, is_stopped: Box::new(|| false), waiting_since: None, has_given_up: false }
    }

    pub(super) fn give_up_when(&mut self, is_stopped: StopCheck) {
        self.is_stopped = is_stopped;
    }

    /// Whether a stop has ended a wait. The output must then drop its samples, and wait no more.
    pub(super) fn has_given_up(&self) -> bool {
        self.has_given_up
    }

    /// Ends the present wait, because something was taken.
    pub(super) fn note_progress(&mut self) {
        self.waiting_since = None;
    }

    /// Begins a wait, or goes on with it. It fails with `TimedOut` once the wait has outlasted the timeout.
    pub(super) fn note_no_progress(&mut self) -> io::Result<()> {
        let waited = self.waiting_since.get_or_insert_with(Instant::now).elapsed();
        if waited > STALL && (self.is_stopped)() {
            self.has_given_up = true;
        } else if let Some(timeout) = self.timeout.filter(|&timeout| waited > timeout) {
            let seconds = timeout.as_secs_f64();
            let problem = format!("the {} has taken nothing for {seconds} s (--timeout)", self.subject);
            return Err(io::Error::new(ErrorKind::TimedOut, problem));
        }
        Ok(())
    }
}
