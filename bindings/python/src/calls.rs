//! What every call into the library needs: no GIL, a look for Ctrl-C, and errors and notices in Python's terms.

use std::ffi::CString;
use std::fmt::Debug;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fecflow::Error;
use pyo3::exceptions::{PyMemoryError, PyUserWarning, PyValueError};
use pyo3::prelude::*;
use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// The time between two looks for Ctrl-C. A look takes the GIL, for which a busy thread can make it wait 5 ms.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);
/// The most notices that one call gives.
const MOST_NOTICES: usize = 100;

pyo3::create_exception!(
    fecflow,
    Notice,
    PyUserWarning,
    "Something that fecflow has assumed or left out, which the program would print."
);

/// An exception on its way to Python.
pub struct Failure(PyErr);

pub type Outcome<T> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(match &error {
            // The kind chooses the subclass of OSError.
            Error::Io { source, .. } => std::io::Error::new(source.kind(), error.to_string()).into(),
            _ => PyValueError::new_err(error.to_string()),
        })
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

/// Lets long work notice Ctrl-C.
pub struct Signals {
    latest_look: Instant,
}

impl Signals {
    /// Runs Python's signal handlers if it is time to, and returns what they raise.
    pub fn check(&mut self) -> Outcome<()> {
        if self.latest_look.elapsed() >= SIGNAL_INTERVAL {
            Python::attach(|py| py.check_signals())?;
            self.latest_look = Instant::now();
        }
        Ok(())
    }
}

/// Does some work while other Python threads run, and then gives its notices as warnings.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut Signals) -> Outcome<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| work(&mut Signals { latest_look: Instant::now() }));
    let notices = std::mem::take(&mut *locked(&NOTICES));
    for notice in notices {
        // The caller of the package's function is two frames up.
        PyErr::warn(py, &py.get_type::<Notice>(), &CString::new(fecflow::printable(&notice))?, 2)?;
    }
    Ok(outcome?)
}

/// A panic has become an exception already, so the value behind the lock is used as it is.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes room for more items. Growing a `Vec` in the usual way would end the process when memory runs out.
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Outcome<()> {
    let refusal = |_| PyMemoryError::new_err(format!("there is no memory for {more} more values"));
    Ok(items.try_reserve(more).map_err(refusal)?)
}

/// The library's warnings, until a call returns.
static NOTICES: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct NoticeCollector;

impl<S: Subscriber> Layer<S> for NoticeCollector {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::WARN
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        event.record(&mut |field: &Field, value: &dyn Debug| {
            let mut notices = locked(&NOTICES);
            if field.name() == "message" && notices.len() < MOST_NOTICES {
                notices.push(format!("{value:?}"));
            }
        });
    }
}

/// This module has its own copy of `tracing`, so its global subscriber takes nothing from any other.
pub fn collect_notices() {
    // That fails only if the module is loaded again, and then the first collector goes on.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(NoticeCollector));
}
