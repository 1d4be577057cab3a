//! Reads text files up to a limit. They are UTF-8, unless a byte-order mark says UTF-16.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::UTF_8;
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::{Error, Result};

/// What is said of a line that is in another encoding.
pub(crate) const NOT_UNICODE: &str =
    "is neither UTF-8 nor UTF-16 with a byte-order mark; save the file as UTF-8";
/// The end-of-file mark of DOS programs.
pub(crate) const DOS_END: char = '\u{1a}';

/// A kind of text file.
#[derive(Clone, Copy)]
pub(crate) struct TextFile {
    /// As in "a link file".
    pub(crate) kind: &'static str,
    pub(crate) most_bytes: u64,
}

/// The contents of a text file.
#[derive(Debug, PartialEq)]
pub(crate) struct Text {
    /// The characters, with no mark at either end and with every line ending in `\n`.
    pub(crate) characters: String,
    /// The number of the first line in which bytes had to be replaced.
    pub(crate) replaced_line: Option<usize>,
}

impl TextFile {
    /// The characters of a file, with a notice if any had to be replaced.
    pub(crate) fn load(self, path: &Path) -> Result<String> {
        let text = File::open(path).and_then(|file| self.read(&file, Some(file.metadata()?.len())));
        let text = text.map_err(|error| Error::io(format!("cannot read {}", path.display()), error))?;
        Ok(text.with_notice(path.display()))
    }

    /// The text of an input. One whose `length` is known to be too much is not read at all.
    pub(crate) fn read(self, input: impl Read, length: Option<u64>) -> io::Result<Text> {
        let Self { kind, most_bytes } = self;
        let mut bytes = Vec::new();
        if length.is_some_and(|length| length > most_bytes)
            || input.take(most_bytes + 1).read_to_end(&mut bytes)? as u64 > most_bytes
        {
            let (size, unit) =
                if most_bytes >> 20 > 0 { (most_bytes >> 20, "MiB") } else { (most_bytes >> 10, "KiB") };
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                format!("{kind} may have at most {size} {unit}"),
            ));
        }
        Text::decode(&bytes)
    }
}

impl Text {
    fn decode(bytes: &[u8]) -> io::Result<Self> {
        let (decoded, _, has_replacements) = UTF_8.decode(bytes);
        let unmarked = decoded.trim_start_matches('\u{feff}').trim_end_matches(['\0', DOS_END]);
        let mut characters = unmarked.replace("\r\n", "\n");
        if characters.contains('\r') {
            characters = characters.replace('\r', "\n");
        }
        let line_with = |letter: char| characters.find(letter).map(|at| characters[..at].split('\n').count());
        // Zeros are valid UTF-8, but no text has them. Binary files do, and so does UTF-16 without its mark.
        if let Some(line) = line_with('\0') {
            return Err(io::Error::new(io::ErrorKind::InvalidData, format!("line {line} {NOT_UNICODE}")));
        }
        let replaced_line = if has_replacements { line_with(char::REPLACEMENT_CHARACTER) } else { None };
        Ok(Self { characters, replaced_line })
    }

    /// The characters, after a notice if any had to be replaced.
    pub(crate) fn with_notice(self, name: impl Display) -> String {
        if let Some(line) = self.replaced_line {
            warn_of_replacement(name, line);
        }
        self.characters
    }
}

/// Says that bytes of a file were replaced, from this line on.
pub(crate) fn warn_of_replacement(name: impl Display, line: impl Display) {
    tracing::warn!("{name}: replacing some bytes, as line {line} {NOT_UNICODE}");
}

/// A stream as UTF-8, by the same rule as a whole file, and as soon as each character has come.
pub(crate) fn streaming<R: Read>(input: R) -> DecodeReaderBytes<R, Vec<u8>> {
    DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).bom_override(true).build(input)
}

/// The one spelling of a key or a name that may be written in any case, and with `_` for `-`.
pub(crate) fn canonical_name(name: &str) -> String {
    name.to_lowercase().replace('_', "-")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wide(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_usual_encoding_and_line_end_gives_the_same_text() {
        for bytes in [
            "a µ\nb\n".into(),
            "\u{feff}a µ\r\nb\r\n\u{1a}".into(),
            "a µ\rb\r\0\0".into(),
            wide("\u{feff}a µ\r\nb\r\n", u16::to_le_bytes),
            wide("\u{feff}a µ\nb\n", u16::to_be_bytes),
        ] {
            let expected = Text { characters: "a µ\nb\n".into(), replaced_line: None };
            assert_eq!(Text::decode(&bytes).unwrap(), expected);
        }
    }

    #[test]
    fn a_latin_1_byte_is_replaced_and_spoils_nothing_else() {
        let text = Text::decode(&["a µ\n".as_bytes(), b"b \xB5\n"].concat()).unwrap();
        assert_eq!(text, Text { characters: "a µ\nb \u{fffd}\n".into(), replaced_line: Some(2) });
    }

    #[test]
    fn utf_16_without_a_mark_is_named() {
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            let message = Text::decode(&wide("a b\n", unit)).unwrap_err().to_string();
            assert_eq!(message, format!("line 1 {NOT_UNICODE}"));
        }
    }
}
