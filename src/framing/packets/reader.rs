//! Reads packets that are written as hexadecimal lines or as KISS.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};

use super::{hex, kiss};
use crate::{Error, Result};

/// The longest line or KISS frame.
const MAX_RECORD: u64 = 8 << 20;

/// How packets are delimited.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PacketFormat {
    /// One a line. Blank lines, and anything after `#`, are skipped.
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
    input: BufReader<R>,
    format: PacketFormat,
    most_bytes: usize,
    /// Lines, or KISS delimiters, passed so far.
    records: u64,
    packets: u64,
}

impl<R: Read> PacketReader<R> {
    /// A reader of all that `input` gives. Errors call it `name`.
    pub fn new(name: impl Display, input: R, format: PacketFormat) -> Self {
        let (name, input) = (name.to_string(), BufReader::new(input));
        Self { name, input, format, most_bytes: usize::MAX, records: 0, packets: 0 }
    }

    /// Refuses a packet that is too long for a frame of this many bytes.
    pub fn at_most(self, most_bytes: usize) -> Self {
        Self { most_bytes, ..self }
    }

    fn invalid(&self, problem: &str) -> Error {
        let place = match self.format {
            PacketFormat::Hex => format!("line {}", self.records),
            PacketFormat::Kiss => format!("KISS frame {}", self.packets + 1),
        };
        Error::Input(format!("{}: {place} {problem}", self.name))
    }

    /// The packet in the next record, which may be empty. `None` at the end of the input.
    fn next_record(&mut self) -> Result<Option<Vec<u8>>> {
        let delimiter = if self.format == PacketFormat::Hex { b'\n' } else { kiss::END };
        let mut record = Vec::new();
        let length = self.input.by_ref().take(MAX_RECORD).read_until(delimiter, &mut record);
        let length = length.map_err(|error| Error::io(format!("cannot read {}", self.name), error))?;
        self.records += 1;
        let is_closed = record.pop_if(|last| *last == delimiter).is_some();
        match self.format {
            _ if length == 0 => Ok(None),
            _ if length as u64 == MAX_RECORD => Err(self.invalid("is over 8 MiB long")),
            PacketFormat::Hex if record.contains(&0) => {
                Err(self.invalid("is binary or UTF-16; save it as UTF-8"))
            }
            PacketFormat::Hex if record.trim_ascii().contains(&b'\r') => {
                Err(self.invalid("ends with a lone CR; save it with LF or CRLF"))
            }
            PacketFormat::Hex => {
                let line = String::from_utf8_lossy(&record);
                let digits = line.trim_start_matches('\u{feff}').split('#').next().unwrap_or_default();
                hex::decode(digits)
                    .map(Some)
                    .ok_or_else(|| self.invalid("is not pairs of hexadecimal digits"))
            }
            PacketFormat::Kiss if !is_closed || (self.records == 1 && length > 1) => {
                Err(self.invalid("does not lie between two C0 bytes"))
            }
            PacketFormat::Kiss => {
                kiss::decode(&record).map(Some).ok_or_else(|| self.invalid("has a bad escape"))
            }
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

    #[test]
    fn a_bad_packet_names_its_place() {
        for (input, format, expected) in [
            (&b"00\n\n0g\n"[..], PacketFormat::Hex, "line 3 is not"),
            (b"1 2", PacketFormat::Hex, "line 1 is not"),
            (b"01\r02\r", PacketFormat::Hex, "line 1 ends with a lone CR"),
            (b"\xFF\xFE0\x001\0", PacketFormat::Hex, "line 1 is binary or UTF-16"),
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
