//! Reads RIFF and RF64 WAV front to back, so that pipes work too.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::SampleFormat;
use super::format::Number;
use crate::{Hertz, Signal};

pub(super) const PCM: u16 = 1;
pub(super) const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;

/// The bytes of all the `data` chunks, joined.
pub(super) struct WavData<R> {
    name: String,
    input: R,
    /// The bytes left in this chunk, or `None` if it runs to the end of the input.
    left: Option<u64>,
    /// Whether a byte of padding follows it.
    is_odd: bool,
    layout: Option<(SampleFormat, Hertz)>,
    /// Samples that were read in place of a chunk's header.
    pending: VecDeque<u8>,
}

fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// The little-endian number in some bytes.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

impl<R: Read> WavData<R> {
    /// Reads up to the first sample. The first 12 bytes of the file have been taken from `input`.
    pub(super) fn open(name: String, input: R) -> io::Result<(Self, SampleFormat, Hertz)> {
        let mut wav =
            Self { name, input, left: Some(0), is_odd: false, layout: None, pending: VecDeque::new() };
        let mut long_size = None;
        loop {
            let (id, size) = wav.next_chunk()?.ok_or_else(|| invalid("the WAV file has no data chunk"))?;
            match &id {
                b"fmt " => wav.layout = Some(parse_format(&wav.chunk_start(size, 26)?)?),
                b"ds64" => long_size = wav.chunk_start(size, 16)?.get(8..16).map(number),
                b"data" => {
                    let (format, rate) =
                        wav.layout.ok_or_else(|| invalid("the WAV file has no fmt chunk before its data"))?;
                    wav.left = match size {
                        0xFFFF_FFFF => long_size.filter(|&size| size != 0 && size != u64::MAX),
                        _ => data_length(size),
                    };
                    wav.is_odd = wav.left.is_some_and(|size| size % 2 == 1);
                    return Ok((wav, format, rate));
                }
                _ if is_chunk_id(id) => drop(wav.chunk_start(size, 0)?),
                _ => return Err(invalid("the WAV file has other bytes where a chunk should start")),
            }
        }
    }

    fn take(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.input.by_ref().take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The id and size of the next chunk, or `None` at the end.
    fn next_chunk(&mut self) -> io::Result<Option<([u8; 4], u64)>> {
        self.take(self.is_odd.into())?;
        let header = self.take(8)?;
        let Some((id, size)) = header.split_first_chunk().filter(|_| header.len() == 8) else {
            return Ok(None);
        };
        self.is_odd = number(size) % 2 == 1;
        Ok(Some((*id, number(size))))
    }

    /// Returns up to `wanted` bytes of a chunk, and skips the rest.
    fn chunk_start(&mut self, size: u64, wanted: u64) -> io::Result<Vec<u8>> {
        let start = self.take(size.min(wanted))?;
        io::copy(&mut self.input.by_ref().take(size.saturating_sub(wanted)), &mut io::sink())?;
        Ok(start)
    }
}

fn is_chunk_id(id: [u8; 4]) -> bool {
    id.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte))
}

/// Writers that cannot seek leave 0, or a size just under 2 or 4 GiB. Those chunks run to the end.
fn data_length(size: u64) -> Option<u64> {
    (!matches!(size, 0 | 0x7FFF_F000..=0x8000_0000 | 0xFFFF_FF00..)).then_some(size)
}

fn parse_format(chunk: &[u8]) -> io::Result<(SampleFormat, Hertz)> {
    let field = |at: usize, bytes: usize| {
        chunk.get(at..at + bytes).map(number).ok_or_else(|| invalid("the WAV file's fmt chunk is cut short"))
    };
    let tag = if field(0, 2)? == u64::from(EXTENSIBLE) { field(24, 2)? } else { field(0, 2)? } as u16;
    let (channels, rate, block, bits) = (field(2, 2)?, field(4, 4)?, field(12, 2)?, field(14, 2)?);
    let signal = match channels {
        1 => Signal::Real,
        2 => Signal::Complex,
        _ => return Err(invalid(format!("the WAV file has {channels} channels, not 1 (real) or 2 (IQ)"))),
    };
    let number = match (tag, bits.div_ceil(8)) {
        (PCM, 1) => Number::U8,
        (PCM, 2) => Number::I16,
        (PCM, 3) => Number::I24,
        (PCM, 4) => Number::I32,
        (FLOAT, 4) => Number::F32,
        (FLOAT, 8) => Number::F64,
        _ => {
            return Err(invalid(format!(
                "the WAV encoding {tag} with {bits} bits is neither PCM nor floating point"
            )));
        }
    };
    let format = SampleFormat { number, signal };
    if block != format.bytes() as u64 {
        return Err(invalid(format!("the WAV header gives {block} bytes for a sample of {format}")));
    }
    Ok((format, Hertz(rate as f64)))
}

impl<R: Read> Read for WavData<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == Some(0) {
            match self.next_chunk()? {
                None => return Ok(0),
                Some((id, size)) if &id == b"data" => self.left = data_length(size),
                // Another WAV file has been appended.
                Some((id, _)) if &id == b"RIFF" => (_, self.is_odd) = (self.take(4)?, false),
                Some((id, size)) if &id == b"fmt " => {
                    if Some(parse_format(&self.chunk_start(size, 26)?)?) != self.layout {
                        return Err(invalid(
                            "a second WAV file with another rate or format follows the first",
                        ));
                    }
                }
                Some((id, size)) if is_chunk_id(id) => drop(self.chunk_start(size, 0)?),
                // A recorder that was killed leaves the length that it last wrote, with more samples behind it.
                Some((id, size)) => {
                    tracing::warn!(
                        "{} goes on past the length in its WAV header; reading to the end",
                        self.name
                    );
                    (self.left, self.pending) =
                        (None, id.into_iter().chain((size as u32).to_le_bytes()).collect());
                }
            }
        }
        if !self.pending.is_empty() {
            return self.pending.read(buffer);
        }
        let Some(left) = self.left else { return self.input.read(buffer) };
        let count = self.input.by_ref().take(left).read(buffer)?;
        if count == 0 && !buffer.is_empty() {
            tracing::warn!("{} is {left} bytes shorter than its WAV header says", self.name);
        }
        self.left = Some(left - count as u64);
        Ok(count)
    }
}
