//! Ends a run early without losing what it holds, on a signal.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use fecflow::blocks::Stop;
use fecflow::{Error, Result};

use crate::console::say;

/// The status of a process that a second Ctrl-C ended, as shells report it.
const INTERRUPTED: i32 = 130;
/// Signals this close together are one request. `timeout` signals its child, and then its whole process group.
const SAME_REQUEST: Duration = Duration::from_secs(1);

/// When the first signal came.
static FIRST_SIGNAL: OnceLock<Instant> = OnceLock::new();

/// A stop that Ctrl-C, SIGTERM or SIGHUP requests. Another signal, a second or more later, ends the process at once.
pub fn stop_on_signal() -> Result<Stop> {
    let stop = Stop::default();
    let handle = stop.clone();
    let handler = move || {
        if FIRST_SIGNAL.get_or_init(Instant::now).elapsed() >= SAME_REQUEST {
            std::process::exit(INTERRUPTED);
        }
        handle.request();
    };
    catch_signals(handler).map_err(|error| Error::io("cannot catch Ctrl-C", error))?;
    Ok(stop)
}

pub fn has_had_signal() -> bool {
    FIRST_SIGNAL.get().is_some()
}

/// Gives a notice and waits for a signal, unless one has come already.
pub fn wait_for_signal(notice: &str) {
    if !has_had_signal() {
        say(notice);
        FIRST_SIGNAL.wait();
    }
}

/// What a command adds to its summary if a signal left some of its input unread.
pub fn unread_input(stop: &Stop) -> &'static str {
    if stop.took_effect() { "; stopped before the end of the input" } else { "" }
}

#[cfg(unix)]
fn catch_signals(mut handler: impl FnMut() + Send + 'static) -> std::io::Result<()> {
    use std::io::Read;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let hang_up = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    // Each signal writes a byte into a pipe. The crate's iterator would open a socket instead.
    let (mut signals, writer) = std::io::pipe()?;
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up) {
        signal_hook::low_level::pipe::register(signal, writer.try_clone()?)?;
    }
    std::thread::spawn(move || {
        while signals.read_exact(&mut [0]).is_ok() {
            handler();
        }
    });
    Ok(())
}

/// Whether the process was started with a signal ignored, as `nohup` does with SIGHUP. Only Linux tells that without
/// unsafe code. Elsewhere it is assumed, so that `nohup` always protects a run.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|hex| u128::from_str_radix(hex.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (signal - 1) & 1 == 1)
}

#[cfg(not(unix))]
fn catch_signals(handler: impl FnMut() + Send + 'static) -> std::io::Result<()> {
    ctrlc::set_handler(handler).map_err(std::io::Error::other)
}
