//! What kind of file starts with some bytes.

use super::recorders::is_sdriq;
use super::wav::{is_wav, is_wave64};

/// Enough to tell every container by its content. The mark of a tar file comes last.
pub(super) const START_BYTES: u64 = 262;

/// A kind of file that its first bytes give away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signature {
    Wav,
    Wave64,
    Ogg,
    Flac,
    Sdriq,
    Ziq,
    Tar,
    SigmfMetadata,
    Gzip,
    /// xz, Zstandard, zip, bzip2 or 7-Zip.
    OtherCompression,
    /// Sound in the named format, which is not read.
    OtherMedia(&'static str),
    /// Numbers in the named format, which is not read.
    OtherData(&'static str),
}

/// Whether the bytes start a JSON object with one of SigMF's keys.
fn is_sigmf_metadata(start: &[u8]) -> bool {
    let has = |key: &[u8]| start.windows(key.len()).any(|window| window == key);
    start.trim_ascii_start().starts_with(b"{") && (has(b"\"core:") || has(b"\"global\""))
}

impl Signature {
    /// The kind of a file whose first [`START_BYTES`] are these. Raw samples have none.
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        let has = |at: usize, mark: &[u8]| start.get(at..at + mark.len()) == Some(mark);
        let starts = |mark: &[u8]| has(0, mark);
        let kinds = [
            (is_wav(start), Self::Wav),
            (is_wave64(start), Self::Wave64),
            (has(257, b"ustar"), Self::Tar),
            (is_sdriq(start), Self::Sdriq),
            (starts(b"OggS"), Self::Ogg),
            (starts(b"fLaC"), Self::Flac),
            (starts(b"ZIQ_"), Self::Ziq),
            (is_sigmf_metadata(start), Self::SigmfMetadata),
            (starts(b"\x1F\x8B\x08"), Self::Gzip),
            (
                starts(b"\xFD7zX") || starts(b"\x28\xB5\x2F\xFD") || starts(b"PK\x03\x04"),
                Self::OtherCompression,
            ),
            ((starts(b"BZh") && has(4, b"1AY&SY")) || starts(b"7z\xBC\xAF\x27\x1C"), Self::OtherCompression),
            (starts(b"RIFF") || starts(b"RIFX"), Self::OtherMedia("a RIFF other than little-endian WAV")),
            (
                matches!(start, [b'I', b'D', b'3', 2..=4, ..]),
                Self::OtherMedia("MP3, or another with an ID3 tag"),
            ),
            (starts(b"FORM") && has(8, b"AIF"), Self::OtherMedia("AIFF")),
            (starts(b"caff\0\x01"), Self::OtherMedia("CAF")),
            (starts(b".snd\0\0"), Self::OtherMedia("Sun AU")),
            (starts(b"\0\0") && has(4, b"ftyp"), Self::OtherMedia("MP4")),
            (starts(b"\x1A\x45\xDF\xA3"), Self::OtherMedia("Matroska or WebM")),
            (starts(b"ZIQ2"), Self::OtherData("SatDump's ZIQ2")),
            (starts(b"\x93NUMPY"), Self::OtherData("NumPy's")),
            (starts(b"MATLAB "), Self::OtherData("MATLAB's")),
            (starts(b"\x89HDF\r\n"), Self::OtherData("the HDF5")),
            (starts(b"BLUEEEEI") || starts(b"BLUEIEEE"), Self::OtherData("the Midas BLUE")),
        ];
        kinds.into_iter().find(|&(is_match, _)| is_match).map(|(_, kind)| kind)
    }
}
