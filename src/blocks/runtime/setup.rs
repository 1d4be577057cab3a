//! What must be settled before FutureSDR is first used.

use std::fmt::Debug;
use std::io::Write;
use std::path::Path;
use std::sync::Once;

use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::fault;
use crate::{Error, Result};

/// Prepares FutureSDR. [`Chain`](super::Chain) does this itself; call it before you build a flowgraph by hand.
///
/// - The control port, which would listen on 127.0.0.1:1337, is switched off.
/// - Unless the program has set a `tracing` subscriber, warnings go to stderr. FutureSDR would log to stdout.
/// - A `config.toml` in the working folder is not read, because an unrelated one makes FutureSDR panic. If there
///   is one, the first call changes the working folder for a moment, so make it before other threads use
///   relative paths.
/// - A folder for temporary files that cannot be written is an error, where FutureSDR would panic.
pub fn init() -> Result<()> {
    static ONCE: Once = Once::new();
    let empty = tempfile::tempdir().map_err(|error| {
        let action = format!("cannot keep flowgraph buffers in {} (TMPDIR)", std::env::temp_dir().display());
        Error::io(action, error.kind().into())
    })?;
    ONCE.call_once(|| {
        print_warnings();
        let home = std::env::current_dir().ok().filter(|_| Path::new("config.toml").exists());
        let home = home.filter(|_| std::env::set_current_dir(&empty).is_ok());
        futuresdr::runtime::config::set("ctrlport_enable", false);
        if let Some(Err(error)) = home.map(std::env::set_current_dir) {
            tracing::warn!("cannot return to the working folder: {error}");
        }
    });
    Ok(())
}

/// Sends warnings to stderr, as [`init`] does, for a program that may run no flowgraph.
pub fn print_warnings() {
    // If the program has a subscriber of its own, that one stays.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Warnings));
}

/// Prints warnings, and keeps the errors of blocks for [`run`](super::run) to return.
struct Warnings;

impl<S: Subscriber> Layer<S> for Warnings {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        *metadata.level() <= Level::WARN
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut message = String::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            if field.name() == "message" {
                message = format!("{value:?}");
            }
        });
        let line = message.lines().next().unwrap_or_default();
        let metadata = event.metadata();
        let is_fault = *metadata.level() == Level::ERROR && metadata.target().starts_with("futuresdr");
        if !is_fault || fault::record(Error::Flowgraph(line.into())).is_err() {
            // There is nowhere left to report a failure to write to stderr.
            let _ = std::io::stderr().write_all(format!("fecflow: {}\n", crate::printable(line)).as_bytes());
        }
    }
}
