//! Samples in files, pipes, sockets and radios.
//!
//! One [`SampleReader`] and one [`SampleWriter`] serve them all, and the [`Location`] chooses among them: raw
//! samples, WAV, SigMF, `rtl_tcp://`, `udp://`, `zmq://` and, with the feature `soapy`, `sdr:`. A reader also
//! takes the other [containers](Container). What it assumes or finds odd is reported as a `tracing` warning.
//!
//! ```
//! use fecflow::iq::{Input, Output, SampleReader, SampleSettings, SampleWriter};
//! use fecflow::{Complex32, Hertz};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("tone.sigmf");
//! let mut settings = SampleSettings::new(Some("ci16".parse()?), Some(Hertz(2.4e6)));
//! settings.frequency = Some("435.2M".parse()?);
//! let mut writer = SampleWriter::new(Output::create(&path)?, settings, None)?;
//! writer.write(&[Complex32::new(0.5, 0.0); 100])?;
//! writer.finish()?;
//!
//! let mut reader = SampleReader::new(Input::open(&path)?, SampleSettings::default())?;
//! assert_eq!(reader.frequency(), Some(Hertz(435.2e6)));
//! assert_eq!(reader.read()?, Some(vec![Complex32::new(0.5, 0.0); 100]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod body;
mod compressed_audio;
mod description;
mod format;
mod gain;
mod input;
mod insertion;
mod items;
mod location;
mod names;
mod opening;
mod output;
mod overwriting;
mod pacer;
mod reader;
mod recognition;
mod recorders;
mod settings;
mod sigmf;
mod signature;
mod stereo;
mod transport;
mod wav;
mod writer;

use std::io;

pub use description::{Annotation, Capture, Container, Description, Known, Origin};
pub use format::SampleFormat;
pub use gain::Gain;
pub use input::Input;
pub(crate) use items::ItemReader;
pub use location::Location;
pub use output::Output;
pub use overwriting::{Product, check_spares_recording};
pub use reader::SampleReader;
pub use recognition::SignOfSamples;
pub use settings::{GainMode, SampleSettings};
pub use transport::find_radios;
pub(crate) use transport::{Host, connect, unless_idle};
pub use writer::SampleWriter;

use crate::Hertz;

/// The sample rate when nothing gives one.
pub const DEFAULT_SAMPLE_RATE: Hertz = Hertz(48000.0);

/// The error of a stream that is not what it should be.
fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// The little-endian number in up to eight bytes of a header.
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}
