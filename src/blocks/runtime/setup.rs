//! The short way for a program to prepare FutureSDR and run a flowgraph.

use std::sync::Once;

use futuresdr::runtime::Flowgraph;

use super::{Runner, buffers, config, logging};
use crate::Result;

/// Prepares FutureSDR. [`Chain`](super::Chain) does this itself; call it before you build a flowgraph by hand.
///
/// - The control port, which would listen on 127.0.0.1:1337, is switched off.
/// - Unless the program has set a `tracing` subscriber, warnings go to stderr. FutureSDR would log to stdout.
/// - A `config.toml` in the working folder is not read, because an unrelated one makes FutureSDR panic. If there
///   is one, the first call changes the working folder for a moment, so make it before other threads use
///   relative paths.
///
/// A library that must leave the logger and the working folder alone uses a [`Runner`] instead.
///
/// # Errors
/// If the folder for temporary files cannot be written, or a `FUTURESDR_*` variable has a bad value. FutureSDR would
/// panic on either.
pub fn init() -> Result<()> {
    let empty = buffers::temporary_folder()?;
    print_warnings();
    config::load(config::WorkingFolder::Hidden(empty.path()))
}

/// Sends warnings to stderr, as [`init`] does, for a program that may run no flowgraph.
pub fn print_warnings() {
    static LOGGER: Once = Once::new();
    // If the program has a subscriber of its own, that one stays.
    LOGGER.call_once(|| drop(tracing::dispatcher::set_global_default(logging::to_stderr())));
}

/// Calls [`init`], runs a flowgraph to its end, and returns it so that its blocks can be read.
///
/// The blocks take turns on one thread. Sources and sinks wait on threads of their own. A [`Runner`] can use more.
///
/// # Errors
/// The error of the first block that failed or panicked. When one of fecflow's blocks fails, the blocks after it still
/// finish what they were given.
pub fn run(graph: Flowgraph) -> Result<Flowgraph> {
    init()?;
    Runner::new()?.run(graph)
}
