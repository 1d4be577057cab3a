//! Works out what kind of stream an input is, and opens it as far as its first sample.

use std::io::{self, Cursor, Read};

pub(super) use super::body::Body;
use super::description::Header;
use super::names::Hints;
use super::wav::{WavData, is_wav};
use super::{Container, Description, Input, SampleSettings, sigmf};
use crate::{Error, Result, Signal};

/// Enough to tell every container by its content. The mark of a tar file comes last.
const START_BYTES: u64 = 262;

/// Opens any input. The body's header goes into the description.
pub(super) fn open(input: Input, settings: &SampleSettings, hints: &Hints) -> Result<(Body, Description)> {
    settings.validate()?;
    let name = input.to_string();
    let mut body = match input.address() {
        Some(address) => address.receive(&name, settings)?,
        None if hints.container == Container::SigmfPair => sigmf::open_pair(input, settings)?,
        None => open_by_content(input, settings, hints)?,
    };
    let description = Description::settle(&name, settings, std::mem::take(&mut body.header), hints)?;
    Ok((body, description))
}

fn open_by_content(mut input: Input, settings: &SampleSettings, hints: &Hints) -> Result<Body> {
    let (name, length, mut start) = (input.to_string(), input.length(), Vec::new());
    input.by_ref().take(START_BYTES).read_to_end(&mut start).map_err(|error| input.failure(error))?;
    let refuse = |problem: &str| Err(Error::Input(format!("{name} {problem}")));
    if is_wav(&start) {
        let wants_real = settings.format.map(|format| format.signal() == Signal::Real);
        let is_iq = !wants_real.unwrap_or(hints.is_audio || settings.channel.is_some());
        let (data, header) = WavData::open(name.clone(), Cursor::new(start).chain(input), is_iq)
            .map_err(|error| Error::io(format!("cannot read {name}"), error))?;
        let length = length.and_then(|length| data.length(length));
        return Ok(Body::new(header, data, length));
    }
    if start.get(257..) == Some(b"ustar") {
        return sigmf::open_archive(&start, input);
    }
    match start[..] {
        [b'O', b'g', b'g', b'S', ..]
        | [b'f', b'L', b'a', b'C', ..]
        | [b'R', b'I', b'F', b'F' | b'X', ..]
        | [b'I', b'D', b'3', 2..=4, ..] => {
            refuse("is a media file that fecflow cannot read; convert it to WAV")
        }
        [b'Z', b'I', b'Q', b'_' | b'2', ..] => {
            refuse("is in SatDump's ZIQ format; record as cf32, cs16 or WAV")
        }
        // gzip, xz, zstd and zip. Samples of a stated format may start with any bytes.
        [0x1F, 0x8B, 8, ..]
        | [0xFD, b'7', b'z', b'X', ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..]
        | [b'P', b'K', 3, 4, ..]
            if hints.format.is_none() && (length.is_some() || settings.format.is_none()) =>
        {
            refuse("is compressed; unpack it, or pipe it in unpacked")
        }
        _ if hints.container == Container::Wav => refuse("does not start with a WAV header"),
        _ if hints.container == Container::SigmfArchive => {
            refuse("is not a tar file, as a SigMF archive must be")
        }
        _ => Ok(Body::new(Header::new(Container::Raw), Cursor::new(start).chain(input), length)),
    }
}

impl Description {
    /// Describes an input, and counts the samples in each of its channels. A radio or a socket has no count.
    ///
    /// Only a pipe, a WAV file with chunks after its data and a recording with a checksum are read through.
    pub fn survey(input: Input, settings: SampleSettings) -> Result<(Self, Option<u64>)> {
        let (name, hints) = (input.to_string(), Hints::of(input.location()));
        let (mut body, description) = open(input, &settings, &hints)?;
        if description.container.is_live() {
            return Ok((description, None));
        }
        let length = body.length.map_or_else(|| io::copy(&mut body.bytes, &mut io::sink()), Ok);
        let length = length.map_err(|error| Error::io(format!("cannot read {name}"), error))?;
        let stride = description.stride() as u64;
        if length % stride != 0 {
            tracing::warn!("{name} ends with a partial sample: {} of {stride} bytes", length % stride);
        }
        Ok((description, Some(length / stride)))
    }
}
