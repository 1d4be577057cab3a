//! What the subcommands share.

mod args;
mod console;
mod file_names;
mod gain;
mod link_args;
mod monitor_args;
mod overwriting;
mod sample_args;
mod stopping;
mod sweep_args;

pub use args::{Files, join_negative_values, seconds, takes_sink, takes_source, threads, whole_number};
pub use console::{StatusLine, count, print, say, with_progress};
pub use file_names::warn_of_misleading_names;
pub use link_args::{LinkArgs, LinkOverrides};
pub use monitor_args::MonitorArgs;
pub use overwriting::{Product, check_outputs, check_spares_recording};
pub use sample_args::SampleArgs;
pub use stopping::{stop_after, stop_on_signal, unread_input};
pub use sweep_args::{Format, SweepArgs};

/// How a run that had no error ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Done,
    /// Part of a transferred file was lost or cut off.
    Incomplete,
}

impl Outcome {
    pub fn of(is_whole: bool) -> Self {
        if is_whole { Self::Done } else { Self::Incomplete }
    }
}
