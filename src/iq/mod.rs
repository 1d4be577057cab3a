//! Samples in files and pipes: raw formats and WAV.
//!
//! What a reader assumes or finds odd is reported as a `tracing` warning.

mod format;
mod names;
mod reader;
mod streams;
mod wav_reader;
mod wav_writer;
mod writer;

pub use format::SampleFormat;
pub use reader::{SampleReader, SampleSettings};
pub(crate) use streams::ItemReader;
pub use streams::{Input, Location, Output};
pub use writer::SampleWriter;

use crate::Hertz;

/// The sample rate when nothing gives one.
pub const DEFAULT_SAMPLE_RATE: Hertz = Hertz(48000.0);
