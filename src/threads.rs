//! Starting threads.

use std::thread::JoinHandle;

use crate::{Error, Result};

/// Unlike `std::thread::spawn`, it does not panic if the system has no thread left.
pub(crate) fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    std::thread::Builder::new().spawn(work).map_err(|error| Error::io("cannot start a thread", error))
}
