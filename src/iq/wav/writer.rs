//! Writes WAV with the plain header, in which `fmt ` comes first, since many programs read no other.
//!
//! A file that has passed 4 GiB needs the longer header of RF64, and room is made for that when it is finished.

use super::{FLOAT, PCM};
use crate::error::require;
use crate::iq::format::Number;
use crate::iq::writer::{Destination, Notes};
use crate::iq::{Output, SampleFormat};
use crate::{Hertz, Result};

/// The `ds64` chunk of RF64, with its id and size.
const DS64_BYTES: u64 = 36;
const CHUNK_HEADER_BYTES: u64 = 8;
/// The least room for `ds64` and a `JUNK` chunk that is a whole number of samples in every format. So if the samples
/// have to be moved and that is interrupted, a few are repeated and the rest keep their alignment.
const RF64_ROOM: u64 = 48;

/// Whether WAV has an encoding for the format.
pub(in crate::iq) fn holds(format: SampleFormat) -> bool {
    !format.is_big_endian && !matches!(format.number, Number::I8 | Number::U16 | Number::U32)
}

pub(in crate::iq) struct WavWriter {
    output: Output,
    format: SampleFormat,
    rate: u32,
    data_bytes: u64,
}

impl WavWriter {
    pub(in crate::iq) fn new(output: Output, format: SampleFormat, rate: Hertz) -> Result<Self> {
        require!(holds(format), "WAV cannot hold {format}; use cu8, ci16, ci24, ci32, cf32 or a real format");
        require!(f64::from(rate.0 as u32) == rate.0, "WAV cannot hold a sample rate of {rate}");
        Ok(Self { output, format, rate: rate.0 as u32, data_bytes: 0 })
    }
}

impl Destination for WavWriter {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.data_bytes == 0 {
            self.output.write(&header(self.format, self.rate, Form::Unfinished))?;
        }
        self.data_bytes += bytes.len() as u64;
        self.output.write(bytes)
    }

    fn finish(&mut self, _: &Notes) -> Result<()> {
        let data_bytes = self.data_bytes;
        if data_bytes == 0 {
            return self.output.write(&header(self.format, self.rate, Form::Riff { data_bytes }));
        }
        if !self.output.is_file() {
            return Ok(());
        }
        self.output.write(&[0][..data_bytes as usize % 2])?;
        let form = if riff_bytes(self.format, data_bytes) < u64::from(u32::MAX) {
            Form::Riff { data_bytes }
        } else {
            Form::Rf64 { data_bytes, room: self.output.make_room_at_start(RF64_ROOM)? }
        };
        self.output.overwrite_start(&header(self.format, self.rate, form))
    }
}

/// How a header gives the length of its samples.
#[derive(Clone, Copy)]
enum Form {
    /// It tells readers to go on to the end.
    Unfinished,
    Riff {
        data_bytes: u64,
    },
    /// It is `room` bytes longer than the other two.
    Rf64 {
        data_bytes: u64,
        room: u64,
    },
}

/// The size of the RIFF chunk with the plain header.
fn riff_bytes(format: SampleFormat, data_bytes: u64) -> u64 {
    let before_data = if format.number.is_float() { 50 } else { 36 };
    before_data + data_bytes.next_multiple_of(2)
}

fn chunk(id: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [id, &(body.len() as u32).to_le_bytes()[..], &body].concat()
}

fn header(format: SampleFormat, rate: u32, form: Form) -> Vec<u8> {
    let sizes = |data_bytes, room| {
        [riff_bytes(format, data_bytes) + room, data_bytes, data_bytes / format.bytes() as u64]
    };
    let [riff, data, samples] = match form {
        Form::Riff { data_bytes } => sizes(data_bytes, 0).map(|size| size as u32),
        Form::Unfinished | Form::Rf64 { .. } => [u32::MAX; 3],
    };
    // Any encoding but PCM must give the size of an extension to its format, and a count of its samples.
    let is_float = format.number.is_float();
    let layout: [&[u8]; 7] = [
        &if is_float { FLOAT } else { PCM }.to_le_bytes(),
        &(format.channels() as u16).to_le_bytes(),
        &rate.to_le_bytes(),
        &rate.saturating_mul(format.bytes() as u32).to_le_bytes(),
        &(format.bytes() as u16).to_le_bytes(),
        &(8 * format.number.bytes() as u16).to_le_bytes(),
        if is_float { &[0, 0] } else { &[] },
    ];
    let mut chunks = vec![chunk(b"fmt ", &layout)];
    if is_float {
        chunks.push(chunk(b"fact", &[&samples.to_le_bytes()]));
    }
    let mut file_id = b"RIFF";
    if let Form::Rf64 { data_bytes, room } = form {
        file_id = b"RF64";
        let long_sizes = sizes(data_bytes, room).map(u64::to_le_bytes);
        chunks.insert(0, chunk(b"ds64", &[long_sizes.as_flattened(), &[0; 4]]));
        chunks.push(chunk(b"JUNK", &[&vec![0; (room - DS64_BYTES - CHUNK_HEADER_BYTES) as usize]]));
    }
    [file_id.as_slice(), &riff.to_le_bytes(), b"WAVE", &chunks.concat(), b"data", &data.to_le_bytes()]
        .concat()
}

#[cfg(test)]
mod tests {
    use std::io::{self, Read};

    use super::super::WavData;
    use super::*;
    use crate::iq::stereo::Stereo;

    #[test]
    fn a_file_past_four_gibibytes_is_rf64_and_keeps_its_length() {
        let bytes = 5 << 30;
        let header = header(SampleFormat::CI16, 48000, Form::Rf64 { data_bytes: bytes, room: RF64_ROOM });
        assert_eq!((&header[..4], &header[12..16], header.len()), (&b"RF64"[..], &b"ds64"[..], 92));
        let file = header.chain(io::repeat(1).take(bytes)).chain(&b"LIST\x02\0\0\0ab"[..]);
        let mut data = WavData::open(String::new(), file, Stereo::Iq).unwrap().0;
        assert_eq!(io::copy(&mut data, &mut io::sink()).unwrap(), bytes);
    }

    #[test]
    fn the_plain_header_becomes_rf64_in_front_of_the_same_samples() {
        for format in [SampleFormat::CI16, SampleFormat::CF32] {
            let file = tempfile::NamedTempFile::new().unwrap();
            let mut writer =
                WavWriter::new(Output::create(file.path()).unwrap(), format, Hertz(48000.0)).unwrap();
            let samples: Vec<u8> = (0..=255).collect();
            writer.write(&samples).unwrap();
            // This spares the disk, and leaves a header that promises more than the file has.
            writer.data_bytes = 5 << 30;
            writer.finish(&Notes::default()).unwrap();
            let bytes = std::fs::read(file.path()).unwrap();
            let mut read = Vec::new();
            WavData::open(String::new(), &bytes[..], Stereo::Iq).unwrap().0.read_to_end(&mut read).unwrap();
            assert_eq!(read, samples);
            assert_eq!(&bytes[..4], b"RF64");
            let header_bytes = (bytes.len() - samples.len()) as u64;
            assert_eq!(crate::iq::little_endian(&bytes[20..28]) + 8, header_bytes + (5 << 30));
        }
    }

    #[test]
    fn the_riff_size_counts_every_chunk_and_the_padding() {
        for (format, data_bytes) in [("cf32", 80), ("i16", 6), ("u8", 7)] {
            let header = header(format.parse().unwrap(), 48000, Form::Riff { data_bytes });
            let riff = u32::from_le_bytes(header[4..8].try_into().unwrap());
            assert_eq!(u64::from(riff) + 8, header.len() as u64 + data_bytes.next_multiple_of(2), "{format}");
        }
    }
}
