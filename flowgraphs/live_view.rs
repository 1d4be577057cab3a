//! The live view of a command, if `--monitor` has asked for one.

use fecflow::Result;
use fecflow::monitor::{Ending, Monitor, Status};

use crate::console::say;
use crate::outcome::Outcome;
use crate::stopping::has_had_signal;

pub struct LiveView(Option<Monitor>);

impl LiveView {
    pub fn new(monitor: Option<Monitor>) -> Self {
        Self(monitor)
    }

    pub fn monitor(&self) -> Option<&Monitor> {
        self.0.as_ref()
    }

    pub fn set_status(&self, status: impl Fn() -> Status + Send + Sync + 'static) {
        if let Some(monitor) = &self.0 {
            monitor.set_status(status);
        }
    }

    /// Puts a line of the summary on the terminal and on the page, so the two cannot differ.
    pub fn report(&self, line: impl Into<String>) {
        let line = line.into();
        say(&line);
        if let Some(monitor) = &self.0 {
            monitor.show_summary(line);
        }
    }

    pub fn finish(&self, outcome: &Result<Outcome>) {
        let Some(monitor) = &self.0 else { return };
        monitor.finish(match outcome {
            Ok(Outcome::Incomplete) => Ending::Incomplete,
            Ok(Outcome::Done) if has_had_signal() => Ending::Stopped,
            Ok(Outcome::Done) => Ending::Finished,
            Err(error) if error.is_closed_pipe() => Ending::Stopped,
            Err(error) => Ending::Failed(error.to_string()),
        });
    }
}
