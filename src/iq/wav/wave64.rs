//! Reads Sony's Wave64: WAV whose chunks have ids of 16 bytes and sizes of 8, and start at multiples of 8 bytes.

use std::io::{self, Read};

use super::reader::{FORMAT_BYTES, parse_format};
use crate::iq::body::Body;
use crate::iq::stereo::Stereo;
use crate::iq::{Container, invalid, little_endian};

/// A chunk's id, which starts with its name in WAV, and its size, which counts these bytes too.
const CHUNK_HEADER_BYTES: u64 = 24;
/// The header of the outer chunk, and the id of its kind.
const FILE_HEADER_BYTES: u64 = CHUNK_HEADER_BYTES + 16;
const ALIGNMENT: u64 = 8;

/// Whether a stream that starts with these bytes is Wave64.
pub(in crate::iq) fn is_wave64(start: &[u8]) -> bool {
    start.starts_with(b"riff\x2E\x91\xCF\x11")
}

fn skip(input: &mut impl Read, count: u64) -> io::Result<u64> {
    io::copy(&mut input.take(count), &mut io::sink())
}

/// Opens a stream that [`is_wave64`], and has `length` bytes.
pub(in crate::iq) fn open_wave64(
    name: &str,
    mut input: impl Read + Send + 'static,
    length: Option<u64>,
    stereo: Stereo,
) -> io::Result<Body> {
    let mut position = skip(&mut input, FILE_HEADER_BYTES)?;
    let mut layout = None;
    let stated = loop {
        let mut chunk = [0; CHUNK_HEADER_BYTES as usize];
        input.read_exact(&mut chunk).map_err(|_| invalid("the Wave64 file has no data chunk"))?;
        position += CHUNK_HEADER_BYTES;
        let size = little_endian(&chunk[16..]).saturating_sub(CHUNK_HEADER_BYTES);
        if chunk.starts_with(b"data") {
            break size;
        }
        let mut contents = input.by_ref().take(size.next_multiple_of(ALIGNMENT));
        if chunk.starts_with(b"fmt ") {
            let mut fields = Vec::new();
            position += contents.by_ref().take(FORMAT_BYTES).read_to_end(&mut fields)? as u64;
            layout = Some(parse_format(&fields)?);
        }
        position += skip(&mut contents, u64::MAX)?;
    };
    let layout = layout.ok_or_else(|| invalid("the Wave64 file has no fmt chunk before its data"))?;
    let rest = length.map(|length| length.saturating_sub(position));
    if let Some(rest) = rest.filter(|&rest| rest < stated) {
        tracing::warn!("{name} is {} bytes shorter than its Wave64 header says", stated - rest);
    }
    // A writer that cannot seek leaves the size at zero.
    let most = if stated == 0 { u64::MAX } else { stated };
    let header = layout.header(Container::Wave64, stereo);
    Ok(Body::new(header, input.take(most), rest.map(|rest| rest.min(most))))
}
