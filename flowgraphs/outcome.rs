//! How a run ended, which decides the exit status.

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
