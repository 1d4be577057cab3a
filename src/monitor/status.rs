//! What a program tells its live view.

use num_complex::Complex32;

use crate::{Decibels, Hertz};

/// Whether there is a signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lock {
    /// None is being followed.
    #[default]
    Searching,
    /// One is.
    Locked,
    /// The symbols come with no carrier or clock to find, as in a simulation.
    Ideal,
}

/// What a receiver says of itself at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Status {
    /// Whether there is a signal.
    pub lock: Lock,
    /// The signal's Es/N0 now.
    pub esn0: Option<Decibels>,
    /// The signal's carrier, as an offset from the centre.
    pub carrier: Option<Hertz>,
    /// Counts of frames and errors, each with its name.
    pub counts: Vec<(&'static str, u64)>,
    /// Further counts, whose names are made at run time.
    pub more_counts: Vec<(String, u64)>,
    /// Values that are no counts, such as an error rate or a link's name. Each has a name and a text.
    pub figures: Vec<(String, String)>,
    /// The latest symbols, which should lie near ±1.
    pub constellation: Vec<Complex32>,
    /// What the user should check, as long as no frame has come.
    pub advice: Vec<String>,
    /// The signals of a receiver that follows several links or signals.
    pub signals: Vec<FollowedSignal>,
    /// The blocks of a flowgraph, each after the one that feeds it.
    pub blocks: Vec<BlockFlow>,
}

/// One of the signals that a receiver follows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FollowedSignal {
    /// Its link and modulation, once a frame has shown them.
    pub link: Option<String>,
    /// Its carrier, as an offset from the centre.
    pub carrier: Hertz,
    /// Its symbol rate. As long as its link is unknown, this is its width in the spectrum.
    pub baud: Hertz,
    /// The Es/N0 of its latest frame.
    pub esn0: Option<Decibels>,
    /// Its verified frames.
    pub frames: u64,
}

/// A block of a flowgraph, and what has passed through it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BlockFlow {
    /// The block's name.
    pub name: String,
    /// The name of its type.
    pub block_type: String,
    /// The block whose stream it takes.
    pub fed_by: Option<String>,
    /// The blocks that send it messages.
    pub messages_from: Vec<String>,
    /// What its output stream consists of, such as `bits`, and how many of those it has put out.
    pub output: Option<(String, u64)>,
    /// Its counts, in a few words.
    pub report: String,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The input ended, and no part of a file was lost.
    Finished,
    /// Part of a transferred file was lost or cut off.
    Incomplete,
    /// The user stopped it, and no part of a file was lost.
    Stopped,
    /// An error ended it, with this message.
    Failed(String),
}
