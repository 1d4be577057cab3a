//! Reads RIFF and RF64 WAV front to back, so that pipes work too.

use std::collections::VecDeque;
use std::io::{self, Read, Take};

use super::{FLOAT, PCM};
use crate::Hertz;
use crate::iq::description::{Container, Header};
use crate::iq::format::Number;
use crate::iq::stereo::{SoundLayout, Stereo};
use crate::iq::{invalid, little_endian};

/// The bytes of a `fmt ` chunk that are looked at. They reach the encoding of the extensible form.
pub(super) const FORMAT_BYTES: u64 = 26;
const EXTENSIBLE: u16 = 0xFFFE;

/// The bytes of all the `data` chunks, joined.
pub(in crate::iq) struct WavData<R> {
    name: String,
    /// Its limit counts the bytes read.
    input: Take<R>,
    /// Where the RIFF header says that the file ends.
    riff_end: u64,
    /// The bytes left in this chunk, or `None` if it runs to the end of the input.
    left: Option<u64>,
    /// Whether a byte of padding follows it.
    is_odd: bool,
    layout: Option<SoundLayout>,
    /// The size of the data, from a `ds64` chunk.
    long_size: Option<u64>,
    /// The bytes last read as a chunk's header, with any padding before it.
    last_header: Vec<u8>,
    /// Samples that were read in place of a chunk's header.
    pending: VecDeque<u8>,
}

/// Whether a stream that starts with these bytes is WAV.
pub(in crate::iq) fn is_wav(start: &[u8]) -> bool {
    start.first_chunk().is_some_and(|&id| is_file_id(id)) && start.get(8..12) == Some(b"WAVE")
}

fn is_file_id(id: [u8; 4]) -> bool {
    matches!(&id, b"RIFF" | b"RF64" | b"BW64")
}

/// The centre frequency in the `auxi` chunk of SpectraVue, SDR# and HDSDR. It follows two Windows times, which
/// start with the year. Other programs put XML in this chunk.
fn centre_frequency(auxi: &[u8]) -> Option<Hertz> {
    let (year, frequency) = (little_endian(auxi.get(..2)?), little_endian(auxi.get(32..36)?));
    (matches!(year, 0 | 1601..=3000) && frequency > 0).then_some(Hertz(frequency as f64))
}

impl<R: Read> WavData<R> {
    /// Reads up to the first sample of a stream that [`is_wav`].
    pub(in crate::iq) fn open(name: String, input: R, stereo: Stereo) -> io::Result<(Self, Header)> {
        let mut wav = Self {
            name,
            input: input.take(u64::MAX),
            riff_end: u64::MAX,
            left: Some(0),
            is_odd: false,
            layout: None,
            long_size: None,
            last_header: Vec::new(),
            pending: VecDeque::new(),
        };
        let mut frequency = None;
        loop {
            let (id, size) = wav.next_chunk()?.ok_or_else(|| invalid("the WAV file has no data chunk"))?;
            match &id {
                b"auxi" => frequency = centre_frequency(&wav.chunk_start(size, 36)?),
                _ if is_chunk_id(id) => wav.enter(id, size)?,
                _ => return Err(invalid("the WAV file has other bytes where a chunk should start")),
            }
            if &id == b"data" {
                let layout =
                    wav.layout.ok_or_else(|| invalid("the WAV file has no fmt chunk before its data"))?;
                return Ok((wav, Header { frequency, ..layout.header(Container::Wav, stereo) }));
            }
        }
    }

    /// The bytes of samples in a file of this length, if they are all in the chunk that has just begun.
    pub(in crate::iq) fn length(&self, file_length: u64) -> Option<u64> {
        Some(file_length.checked_sub(self.position())?)
            .filter(|&rest| self.left.is_none_or(|left| left == rest))
    }

    fn position(&self) -> u64 {
        u64::MAX - self.input.limit()
    }

    /// Acts on a chunk whose header has been read.
    fn enter(&mut self, id: [u8; 4], size: u64) -> io::Result<()> {
        match &id {
            _ if is_file_id(id) => {
                self.riff_end = stated_length(size).map_or(u64::MAX, |size| self.position() + size);
                (_, self.is_odd, self.long_size) = (self.take(4)?, false, None);
            }
            b"ds64" => {
                let size = self.chunk_start(size, 16)?.get(8..16).map(little_endian);
                self.long_size = size.filter(|&size| size != 0 && size != u64::MAX);
            }
            b"fmt " => {
                let layout = parse_format(&self.chunk_start(size, FORMAT_BYTES)?)?;
                if *self.layout.get_or_insert(layout) != layout {
                    return Err(invalid("a second WAV file with another rate or format follows the first"));
                }
            }
            b"data" => {
                self.left = if size == 0xFFFF_FFFF { self.long_size } else { stated_length(size) };
                self.is_odd = self.left.is_some_and(|size| size % 2 == 1);
            }
            _ => drop(self.chunk_start(size, 0)?),
        }
        Ok(())
    }

    fn take(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.input.by_ref().take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The id and size of the next chunk, or `None` at the end.
    fn next_chunk(&mut self) -> io::Result<Option<([u8; 4], u64)>> {
        self.last_header = self.take(8 + u64::from(self.is_odd))?;
        let bytes = self.last_header.get(usize::from(self.is_odd)..).filter(|bytes| bytes.len() == 8);
        let Some((id, size)) = bytes.and_then(<[u8]>::split_first_chunk) else { return Ok(None) };
        self.is_odd = little_endian(size) % 2 == 1;
        Ok(Some((*id, little_endian(size))))
    }

    /// Returns up to `wanted` bytes of a chunk, and skips the rest.
    fn chunk_start(&mut self, size: u64, wanted: u64) -> io::Result<Vec<u8>> {
        let start = self.take(size.min(wanted))?;
        io::copy(&mut self.input.by_ref().take(size.saturating_sub(wanted)), &mut io::sink())?;
        Ok(start)
    }

    /// Whether these bytes after some data start a chunk. Past the RIFF's end, samples may look like any id.
    fn is_chunk(&self, id: [u8; 4]) -> bool {
        let is_usual = is_file_id(id) || matches!(&id, b"data" | b"LIST" | b"id3 " | b"ID3 " | b"auxi");
        is_usual || (is_chunk_id(id) && self.position() <= self.riff_end)
    }
}

fn is_chunk_id(id: [u8; 4]) -> bool {
    id.iter().all(|byte| byte.is_ascii_alphanumeric() || b" _".contains(byte))
}

/// Writers that cannot seek leave 0, or a size just under 2 or 4 GiB. Those chunks run to the end.
fn stated_length(size: u64) -> Option<u64> {
    (!matches!(size, 0 | 0x7FFF_F000..=0x8000_0000 | 0xFFFF_FF00..)).then_some(size)
}

/// What a `fmt ` chunk says.
pub(super) fn parse_format(chunk: &[u8]) -> io::Result<SoundLayout> {
    let field = |at: usize, bytes: usize| {
        chunk
            .get(at..at + bytes)
            .map(little_endian)
            .ok_or_else(|| invalid("the WAV file's fmt chunk is cut short"))
    };
    let tag = if field(0, 2)? == u64::from(EXTENSIBLE) { field(24, 2)? } else { field(0, 2)? } as u16;
    let (channels, rate, block, bits) = (field(2, 2)?, field(4, 4)?, field(12, 2)?, field(14, 2)?);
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
    if channels == 0 || block != channels * number.bytes() as u64 {
        return Err(invalid(format!(
            "the WAV header gives {block} bytes for a sample of {channels} channels with {bits} bits"
        )));
    }
    Ok(SoundLayout { number, channels: channels as usize, rate: Hertz(rate as f64) })
}

impl<R: Read> Read for WavData<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left == Some(0) {
            match self.next_chunk()? {
                None => return Ok(0),
                Some((id, size)) if self.is_chunk(id) => self.enter(id, size)?,
                // A recorder that was killed leaves the length that it last wrote, with more samples behind it.
                Some(_) => {
                    tracing::warn!(
                        "{} goes on past the length in its WAV header; reading to the end",
                        self.name
                    );
                    (self.left, self.pending) = (None, std::mem::take(&mut self.last_header).into());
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
