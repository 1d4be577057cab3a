//! Handles through which other threads watch and stop a running flowgraph.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

/// How often a wait looks for a request to stop.
const POLL: Duration = Duration::from_millis(50);

/// A block's counts, which can be read while it runs and afterwards.
#[derive(Debug, Default)]
pub struct Meter<T>(Arc<Mutex<T>>);

impl<T> Clone for Meter<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Clone> Meter<T> {
    /// The counts so far.
    pub fn get(&self) -> T {
        self.update(|counts| counts.clone())
    }

    /// Changes the counts.
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Ends a flowgraph without losing what is in it, by ending its source. FutureSDR's own `stop` discards that.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    requested: AtomicBool,
    took_effect: AtomicBool,
}

impl Stop {
    /// Asks the blocks that hold this handle to end. It returns at once.
    pub fn request(&self) {
        self.0.requested.store(true, Ordering::SeqCst);
    }

    /// Makes the request once this time has passed. It returns at once.
    pub fn request_after(&self, delay: Duration) {
        let stop = self.clone();
        std::thread::spawn(move || {
            std::thread::sleep(delay);
            stop.request();
        });
    }

    /// Whether there has been a request.
    pub fn is_requested(&self) -> bool {
        self.0.requested.load(Ordering::SeqCst)
    }

    /// Whether a block ended early because of the request, and not because its data ran out.
    pub fn took_effect(&self) -> bool {
        self.0.took_effect.load(Ordering::SeqCst)
    }

    /// Does something that may wait for ever, such as opening a pipe, on a thread of its own. If a request comes
    /// first, that thread is left behind and the result is `None`.
    pub fn unless_requested<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Option<T> {
        let (sender, result) = crossbeam_channel::bounded(1);
        std::thread::spawn(move || sender.send(work()).ok());
        loop {
            match result.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) if !self.is_requested() => {}
                result => return result.ok(),
            }
        }
    }

    /// Whether there was a request. The caller must then end early.
    pub(crate) fn obey(&self) -> bool {
        let requested = self.is_requested();
        self.0.took_effect.fetch_or(requested, Ordering::SeqCst);
        requested
    }
}
