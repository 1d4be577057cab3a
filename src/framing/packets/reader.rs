//! Reads packets that are written as hexadecimal lines or as KISS.

use std::fmt::Display;
use std::io::{self, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::{hex, kiss};
use crate::text::{self, DOS_END, NOT_UNICODE};
use crate::{Error, Result};

/// The longest line or KISS frame.
const MAX_RECORD: usize = 8 << 20;

/// How packets are delimited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PacketFormat {
    /// One a line. Blank lines, and anything after `#`, are skipped. The text is UTF-8, or UTF-16 with a byte-order
    /// mark, and may have any line ending.
    Hex,
    /// KISS data frames. Commands are skipped.
    Kiss,
}

/// The packets of a file or a pipe, each as soon as it is whole. A malformed one is an error that names its place.
///
/// ```
/// use fecflow::framing::{PacketFormat, PacketReader};
///
/// let packets = PacketReader::new("beacons", &b"01 02  # first\nFF\n"[..], PacketFormat::Hex);
/// assert_eq!(packets.collect::<Result<Vec<_>, _>>()?, [vec![1, 2], vec![0xFF]]);
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Debug)]
pub struct PacketReader<R> {
    name: String,
    input: io::Bytes<BufReader<DecodeReaderBytes<R, Vec<u8>>>>,
    format: PacketFormat,
    most_bytes: usize,
    skips_bad_escapes: bool,
    /// Lines, or KISS delimiters, passed so far.
    records: u64,
    packets: u64,
    /// Whether the latest line ended in CR, so that an LF which follows ends no further line.
    is_after_carriage_return: bool,
    has_replaced_bytes: bool,
}

/// The bytes of one line or KISS frame, without the delimiter.
struct Record {
    bytes: Vec<u8>,
    /// Whether a delimiter ended it, and not the end of the input.
    is_closed: bool,
}

impl<R: Read> PacketReader<R> {
    /// A reader of all that `input` gives. Errors call it `name`.
    pub fn new(name: impl Display, input: R, format: PacketFormat) -> Self {
        let input = match format {
            PacketFormat::Hex => text::streaming(input),
            // With no encoding and no search for a mark, the bytes pass unchanged.
            PacketFormat::Kiss => DecodeReaderBytesBuilder::new().bom_sniffing(false).build(input),
        };
        Self {
            name: name.to_string(),
            input: BufReader::new(input).bytes(),
            format,
            most_bytes: usize::MAX,
            skips_bad_escapes: false,
            records: 0,
            packets: 0,
            is_after_carriage_return: false,
            has_replaced_bytes: false,
        }
    }

    /// Refuses a packet that is too long for a frame of this many bytes.
    pub fn at_most(self, most_bytes: usize) -> Self {
        Self { most_bytes, ..self }
    }

    /// Whether a KISS frame with a bad escape is left out with a notice, so that one damaged frame does not end a
    /// transmission. By default it is an error.
    pub fn skipping_bad_escapes(self, skips_bad_escapes: bool) -> Self {
        Self { skips_bad_escapes, ..self }
    }

    fn invalid(&self, problem: &str) -> Error {
        let place = match self.format {
            PacketFormat::Hex => format!("line {}", self.records),
            PacketFormat::Kiss => format!("KISS frame {}", self.packets + 1),
        };
        Error::Input(format!("{}: {place} {problem}", self.name))
    }

    /// The next record, or `None` at the end of the input.
    fn read_record(&mut self) -> Result<Option<Record>> {
        let is_text = self.format == PacketFormat::Hex;
        let delimiters: &[u8] = if is_text { b"\r\n" } else { &[kiss::END] };
        let mut bytes = Vec::new();
        self.records += 1;
        while let Some(byte) = self.input.next() {
            let byte = byte.map_err(|error| Error::io(format!("cannot read {}", self.name), error))?;
            let completes_line_end = self.is_after_carriage_return && byte == b'\n';
            self.is_after_carriage_return = is_text && byte == b'\r';
            if completes_line_end {
                continue;
            }
            if delimiters.contains(&byte) {
                return Ok(Some(Record { bytes, is_closed: true }));
            }
            bytes.push(byte);
            if bytes.len() == MAX_RECORD {
                return Err(self.invalid("is over 8 MiB long"));
            }
        }
        Ok((!bytes.is_empty()).then_some(Record { bytes, is_closed: false }))
    }

    fn hex_packet(&mut self, record: &Record) -> Result<Vec<u8>> {
        let line = String::from_utf8_lossy(&record.bytes);
        // Files that were joined have marks in the middle too.
        let line = line.trim_matches(['\u{feff}', DOS_END]);
        let (digits, comment) = line.split_once('#').unwrap_or((line, ""));
        if line.contains('\0') || digits.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.invalid(NOT_UNICODE));
        }
        if comment.contains(char::REPLACEMENT_CHARACTER) && !self.has_replaced_bytes {
            self.has_replaced_bytes = true;
            text::warn_of_replacement(&self.name, self.records);
        }
        hex::decode(digits).ok_or_else(|| self.invalid("is not pairs of hexadecimal digits"))
    }

    fn kiss_packet(&mut self, record: &Record) -> Result<Vec<u8>> {
        let is_before_first_delimiter = self.records == 1 && !record.bytes.is_empty();
        if !record.is_closed || is_before_first_delimiter {
            return Err(self.invalid("does not lie between two C0 bytes"));
        }
        if let Some(packet) = kiss::decode(&record.bytes) {
            return Ok(packet);
        }
        let error = self.invalid("has a bad escape");
        if !self.skips_bad_escapes {
            return Err(error);
        }
        tracing::warn!("{error}, and is left out");
        self.packets += 1;
        Ok(Vec::new())
    }

    /// The packet in the next record, which may be empty. `None` at the end of the input.
    fn next_record(&mut self) -> Result<Option<Vec<u8>>> {
        let Some(record) = self.read_record()? else { return Ok(None) };
        match self.format {
            PacketFormat::Hex => self.hex_packet(&record).map(Some),
            PacketFormat::Kiss => self.kiss_packet(&record).map(Some),
        }
    }
}

impl<R: Read> Iterator for PacketReader<R> {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.next_record().transpose()? {
                Ok(packet) if packet.is_empty() => {}
                Ok(packet) if packet.len() > self.most_bytes => {
                    let problem =
                        format!("has {} bytes, and a frame holds {}", packet.len(), self.most_bytes);
                    return Some(Err(self.invalid(&problem)));
                }
                packet => {
                    self.packets += 1;
                    return Some(packet);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(input: &[u8], format: PacketFormat) -> Result<Vec<Vec<u8>>> {
        PacketReader::new("x", input, format).at_most(3).collect()
    }

    #[test]
    fn reads_packets_as_people_and_tools_write_them() {
        let text = "\u{feff}# title\r\n01 C0\tdB\r\n\r\nff # short";
        assert_eq!(read(text.as_bytes(), PacketFormat::Hex).unwrap(), [vec![1, 0xC0, 0xDB], vec![0xFF]]);
        let frames = [kiss::encode(&[1, 0xC0, 0xDB]), vec![0xC0, 1, 50, 0xC0, 0x10, 0xFF, 0xC0]].concat();
        assert_eq!(read(&frames, PacketFormat::Kiss).unwrap(), [vec![1, 0xC0, 0xDB], vec![0xFF]]);
    }

    /// A pipe that is still open, and has nothing more to give.
    struct Stalled;

    impl Read for Stalled {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::WouldBlock.into())
        }
    }

    #[test]
    fn a_line_in_any_encoding_comes_out_as_soon_as_it_ends() {
        let marked = "\u{feff}01\r\n".encode_utf16();
        for bytes in [
            b"01\n".to_vec(),
            b"01\r".to_vec(),
            b"01 # caf\xE9\n".to_vec(),
            marked.clone().flat_map(u16::to_le_bytes).collect(),
            marked.flat_map(u16::to_be_bytes).collect(),
        ] {
            let mut reader = PacketReader::new("x", bytes.chain(Stalled), PacketFormat::Hex);
            assert_eq!(reader.next().unwrap().unwrap(), [1], "{bytes:?}");
        }
    }

    #[test]
    fn a_bad_packet_names_its_place() {
        for (input, format, expected) in [
            (&b"00\n\n0g\n"[..], PacketFormat::Hex, "line 3 is not"),
            (b"1 2", PacketFormat::Hex, "line 1 is not"),
            (b"01\r\n02\r\rx", PacketFormat::Hex, "line 4 is not"),
            (b"0\x001\0", PacketFormat::Hex, "line 1 is neither UTF-8 nor UTF-16"),
            (b"01\xA002", PacketFormat::Hex, "line 1 is neither UTF-8 nor UTF-16"),
            (b"00112233", PacketFormat::Hex, "line 1 has 4 bytes"),
            (b"\xC0\0a\xC0\0\xDBx\xC0", PacketFormat::Kiss, "KISS frame 2 has a bad escape"),
            (b"\xC0\0ab", PacketFormat::Kiss, "KISS frame 1 does not"),
            (b"text\xC0", PacketFormat::Kiss, "KISS frame 1 does not"),
        ] {
            assert!(
                read(input, format).unwrap_err().to_string().starts_with(&format!("x: {expected}")),
                "{expected}"
            );
        }
    }
}
