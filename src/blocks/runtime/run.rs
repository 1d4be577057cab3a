//! What the blocks of one running flowgraph share: their failures, their logger and their worker threads.
//!
//! FutureSDR only logs a block's error. So each thread knows the run that it is working for, and a block leaves its
//! error there.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, PoisonError};

use tracing::Dispatch;
use tracing::dispatcher::DefaultGuard;

use super::worker::Pool;
use crate::{Error, Result};

/// What has gone wrong in one run.
#[derive(Default)]
struct Faults {
    /// The first error of a source, if it came before any other.
    at_source: Option<Error>,
    /// The first error of any other block.
    elsewhere: Option<Error>,
    /// Whether a sink has had all that it wanted. Sources read ahead, so what they met after that is no fault.
    is_satisfied: bool,
    /// Whether FutureSDR has ended the blocks before their data ended, as it does for an error of its own blocks.
    was_cut_short: bool,
}

#[derive(Default)]
struct Shared {
    faults: Mutex<Faults>,
    logger: Option<Dispatch>,
    pool: Option<Pool>,
}

/// One run of a flowgraph. The default one stands for a run under another runner, of which nothing is known.
#[derive(Clone, Default)]
pub(super) struct Run(Arc<Shared>);

thread_local! {
    /// The run whose block this thread is executing.
    static CURRENT: RefCell<Option<Run>> = const { RefCell::new(None) };
}

/// Keeps a thread in a run until it is dropped.
pub(super) struct Entered {
    outer: Option<Run>,
    _logger: Option<DefaultGuard>,
}

impl Drop for Entered {
    fn drop(&mut self) {
        CURRENT.set(self.outer.take());
    }
}

impl Run {
    pub(super) fn new(logger: Dispatch, pool: Option<Pool>) -> Self {
        Self(Arc::new(Shared { faults: Mutex::default(), logger: Some(logger), pool }))
    }

    /// The run that this thread is working for, unless that is under another runner.
    pub(super) fn current() -> Option<Self> {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Makes this thread work for the run.
    pub(super) fn enter(&self) -> Entered {
        let logger = self.0.logger.as_ref().map(tracing::dispatcher::set_default);
        Entered { outer: CURRENT.replace(Some(self.clone())), _logger: logger }
    }

    /// The threads for heavy blocks, if the run has more than one.
    pub(super) fn pool(&self) -> Option<&Pool> {
        self.0.pool.as_ref()
    }

    fn with_faults<R>(&self, action: impl FnOnce(&mut Faults) -> R) -> R {
        action(&mut self.0.faults.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Keeps an error, unless an earlier one is kept.
    pub(super) fn record(&self, error: Error) {
        self.with_faults(|faults| faults.elsewhere = faults.elsewhere.take().or(Some(error)));
    }

    /// Notes that a sink has ended the run of its own accord.
    pub(super) fn satisfy(&self) {
        self.with_faults(|faults| faults.is_satisfied = true);
    }

    /// Notes that the blocks were ended before their data was.
    pub(super) fn cut_short(&self) {
        self.with_faults(|faults| faults.was_cut_short = true);
    }

    fn has_failed(&self) -> bool {
        self.with_faults(|faults| {
            faults.at_source.is_some() || faults.elsewhere.is_some() || faults.was_cut_short
        })
    }

    /// The error that the run ends with.
    pub(super) fn take_error(&self) -> Option<Error> {
        self.with_faults(|faults| {
            faults.at_source.take().filter(|_| !faults.is_satisfied).or(faults.elsewhere.take())
        })
    }
}

/// Leaves an error for the runner to return. Hands it back under any other runner.
pub(super) fn record(error: Error) -> Result<()> {
    let Some(run) = Run::current() else { return Err(error) };
    run.record(error);
    Ok(())
}

/// Does the same for the error of a source, which counts only if no sink has had all that it wanted.
pub(super) fn record_at_source(error: Error) -> Result<()> {
    match Run::current().filter(|run| !run.has_failed()) {
        Some(run) => run.with_faults(|faults| faults.at_source = Some(error)),
        None => record(error)?,
    }
    Ok(())
}

/// Inside a block, whether any block of its flowgraph has failed, or the flowgraph was aborted. The end of the input
/// is then not the end of the data.
pub fn has_failed() -> bool {
    Run::current().is_some_and(|run| run.has_failed())
}
