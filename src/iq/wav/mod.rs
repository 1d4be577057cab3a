//! WAV: RIFF, and RF64 for files past 4 GiB. Wave64 is only read.

mod reader;
mod wave64;
mod writer;

pub(super) use reader::{WavData, is_wav};
pub(super) use wave64::{is_wave64, open_wave64};
pub(super) use writer::{WavWriter, holds};

/// The format tags of integers and of floating point.
const PCM: u16 = 1;
const FLOAT: u16 = 3;
