//! The formats of single programs: SDRangel's `.sdriq`, SatDump's ZIQ, and the PortaPack's text file.

use std::io::{self, Read};
use std::path::Path;

use super::body::Body;
use super::description::Header;
use super::format::Number;
use super::{Capture, Container, SampleFormat, invalid, little_endian};
use crate::checksum::Checksum;
use crate::text::TextFile;
use crate::{Hertz, Result, Signal};

/// The rate (4 bytes), the frequency (8), the time (8), the bits of a number (4), filler (4), and their CRC-32.
const SDRIQ_HEADER_BYTES: usize = 32;
/// The mark (4 bytes), a flag for compression (1), the bits of a number (1), the rate (8), and the length of an
/// annotation that follows (8).
const ZIQ_HEADER_BYTES: usize = 22;
const PORTAPACK_FILE: TextFile = TextFile { kind: "a PortaPack's text file", most_bytes: 64 << 10 };

fn iq_header(container: Container, number: Number, rate: u64) -> Header {
    let mut header = Header::new(container);
    header.format = Some(SampleFormat::new(number, Signal::Complex));
    header.rate = Some(Hertz(rate as f64));
    header
}

/// Whether a file that starts with these bytes is SDRangel's. It has no mark, but its header has a CRC.
pub(super) fn is_sdriq(start: &[u8]) -> bool {
    start.get(..SDRIQ_HEADER_BYTES).is_some_and(|header| {
        matches!(little_endian(&header[20..24]), 16 | 24)
            && u64::from(Checksum::Crc32.of(&header[..28])) == little_endian(&header[28..])
    })
}

/// Opens a stream that [`is_sdriq`], and has `length` bytes.
pub(super) fn open_sdriq(mut input: impl Read + Send + 'static, length: Option<u64>) -> io::Result<Body> {
    let mut fields = [0; SDRIQ_HEADER_BYTES];
    input.read_exact(&mut fields)?;
    let number = if little_endian(&fields[20..24]) == 16 { Number::I16 } else { Number::I24 };
    let mut header = iq_header(Container::Sdriq, number, little_endian(&fields[..4]));
    header.frequency = Some(Hertz(little_endian(&fields[4..12]) as f64)).filter(|hertz| hertz.0 > 0.0);
    let length = length.map(|length| length.saturating_sub(SDRIQ_HEADER_BYTES as u64));
    Ok(if number == Number::I16 {
        Body::new(header, input, length)
    } else {
        Body::new(header, LowThreeBytes { input, place: 0 }, length.map(|length| length - length / 4))
    })
}

/// The 24-bit numbers in little-endian words of 32 bits.
struct LowThreeBytes<R> {
    input: R,
    /// The place of the next byte in its word.
    place: usize,
}

impl<R: Read> Read for LowThreeBytes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.input.read(buffer)?;
            let mut kept = 0;
            for index in 0..count {
                buffer[kept] = buffer[index];
                kept += usize::from(self.place < 3);
                self.place = (self.place + 1) % 4;
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

/// Opens a ZIQ stream that has `length` bytes.
pub(super) fn open_ziq(mut input: impl Read + Send + 'static, length: Option<u64>) -> io::Result<Body> {
    let cut_short = || invalid("its ZIQ header is cut short");
    let mut fields = [0; ZIQ_HEADER_BYTES];
    input.read_exact(&mut fields).map_err(|_| cut_short())?;
    if fields[4] != 0 {
        return Err(invalid("it is in SatDump's ZIQ format with compression; record as cf32, cs16 or WAV"));
    }
    let number = match fields[5] {
        8 => Number::I8,
        16 => Number::I16,
        32 => Number::F32,
        bits => return Err(invalid(format!("its ZIQ header gives {bits} bits, and not 8, 16 or 32"))),
    };
    let annotation_bytes = little_endian(&fields[14..]);
    if io::copy(&mut input.by_ref().take(annotation_bytes), &mut io::sink())? < annotation_bytes {
        return Err(cut_short());
    }
    let length = length.map(|length| length.saturating_sub(ZIQ_HEADER_BYTES as u64 + annotation_bytes));
    Ok(Body::new(iq_header(Container::Ziq, number, little_endian(&fields[6..14])), input, length))
}

/// What the text file beside a PortaPack's capture says, in lines such as `sample_rate=500000`.
pub(super) fn portapack_header(capture: &Path) -> Result<Header> {
    let mut header = Header::new(Container::Raw);
    let paths = ["TXT", "txt"].map(|extension| capture.with_extension(extension));
    let Some(path) = paths.iter().find(|path| path.is_file()) else { return Ok(header) };
    let text = PORTAPACK_FILE.load(path)?;
    let value_of = |key: &str| {
        let mut pairs = text.lines().filter_map(|line| line.split_once('='));
        pairs.find(|(name, _)| name.trim() == key)?.1.parse::<Hertz>().ok()
    };
    header.rate = value_of("sample_rate");
    header.frequency = value_of("center_frequency");
    header.captures = vec![Capture { frequency: header.frequency, ..Capture::default() }];
    Ok(header)
}
