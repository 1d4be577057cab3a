//! Where warnings go, and how the errors that FutureSDR only logs are caught.

use std::fmt::Debug;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::{Interest, NoSubscriber};
use tracing::{Dispatch, Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::run::Run;
use crate::Error;

/// Whether the global subscriber is FutureSDR's, which a runner has silenced.
static IS_GLOBAL_SILENT: AtomicBool = AtomicBool::new(false);

/// A subscriber that prints warnings on stderr.
pub(super) fn to_stderr() -> Dispatch {
    Dispatch::new(tracing_subscriber::registry().with(Warnings))
}

/// The subscriber for the threads of a run that is about to start.
pub(super) fn for_a_run() -> Dispatch {
    let current = tracing::dispatcher::get_default(Dispatch::clone);
    if current.is::<NoSubscriber>() {
        // FutureSDR is about to set a subscriber that writes to stdout, where it would corrupt a pipe.
        futuresdr::runtime::config::set("log_level", "off");
        IS_GLOBAL_SILENT.store(true, Ordering::SeqCst);
    }
    let is_heard = !IS_GLOBAL_SILENT.load(Ordering::SeqCst);
    let level = LevelFilter::current().max(LevelFilter::WARN);
    Dispatch::new(FaultCatcher { inner: if is_heard { current } else { to_stderr() }, level })
}

/// Whether this is FutureSDR's report of a block's error. Some of its blocks then end as if all were well.
fn is_fault(metadata: &Metadata<'_>) -> bool {
    metadata.is_event() && *metadata.level() == Level::ERROR && metadata.target().starts_with("futuresdr")
}

fn first_line(event: &Event<'_>) -> String {
    let mut message = String::new();
    event.record(&mut |field: &Field, value: &dyn Debug| {
        if field.name() == "message" {
            message = format!("{value:?}");
        }
    });
    message.lines().next().unwrap_or_default().into()
}

/// Prints warnings and errors, apart from those that a run will return.
struct Warnings;

impl<S: Subscriber> Layer<S> for Warnings {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::WARN
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        if !is_fault(event.metadata()) || Run::current().is_none() {
            // There is nowhere left to report a failure to write to stderr.
            let _ = std::io::stderr()
                .write_all(format!("fecflow: {}\n", crate::printable(&first_line(event))).as_bytes());
        }
    }
}

/// Makes each of FutureSDR's errors the run's, and passes everything on to another subscriber.
struct FaultCatcher {
    inner: Dispatch,
    /// The most verbose level that any subscriber wanted when the run began.
    level: LevelFilter,
}

impl Subscriber for FaultCatcher {
    fn register_callsite(&self, _: &'static Metadata<'static>) -> Interest {
        Interest::sometimes()
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(self.level)
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        is_fault(metadata) || self.inner.enabled(metadata)
    }

    fn event(&self, event: &Event<'_>) {
        if let Some(run) = Run::current().filter(|_| is_fault(event.metadata())) {
            run.record(Error::Flowgraph(first_line(event)));
        }
        if self.inner.enabled(event.metadata()) {
            self.inner.event(event);
        }
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        self.inner.new_span(span)
    }

    fn record(&self, span: &Id, values: &Record<'_>) {
        self.inner.record(span, values);
    }

    fn record_follows_from(&self, span: &Id, follows: &Id) {
        self.inner.record_follows_from(span, follows);
    }

    fn enter(&self, span: &Id) {
        self.inner.enter(span);
    }

    fn exit(&self, span: &Id) {
        self.inner.exit(span);
    }

    fn clone_span(&self, span: &Id) -> Id {
        self.inner.clone_span(span)
    }

    fn try_close(&self, span: Id) -> bool {
        self.inner.try_close(span)
    }
}
