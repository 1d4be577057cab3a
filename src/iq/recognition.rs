//! Tells a recording from other files, so that a program can keep from writing over one.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Location;
use super::names::{Hints, Implication};
use super::signature::{START_BYTES, Signature};

/// What shows that a file holds samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignOfSamples {
    /// Its name is one that only samples have, such as `.cs16`, `.wav` or `.sigmf-data`.
    Name,
    /// It has another name, but the header of a recording, such as WAV's or SigMF's.
    Header,
    /// Its name is one that samples share with bits and soft values, such as `.f32`, `.u8` or `.raw`.
    SharedName,
}

impl SignOfSamples {
    /// The strongest sign that a path has, if it has any. Only a regular file is looked into.
    ///
    /// ```
    /// use fecflow::iq::SignOfSamples;
    ///
    /// assert_eq!(SignOfSamples::of("pass.cs16"), Some(SignOfSamples::Name));
    /// assert_eq!(SignOfSamples::of("frames.bin"), None);
    /// ```
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        let path = path.as_ref();
        match Hints::of(&Location::from(path)).implication {
            Implication::Samples => Some(Self::Name),
            _ if has_header(path) => Some(Self::Header),
            Implication::Numbers => Some(Self::SharedName),
            Implication::Nothing => None,
        }
    }
}

fn has_header(path: &Path) -> bool {
    let mut start = Vec::new();
    // Opening a named pipe would wait, and reading it would take its bytes away.
    if !path.is_file()
        || File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start)).is_err()
    {
        return false;
    }
    match Signature::of(&start) {
        // The header of the first member starts with that member's name.
        Some(Signature::Tar) => start.windows(6).any(|word| word.eq_ignore_ascii_case(b".sigmf")),
        Some(Signature::Gzip | Signature::OtherCompression | Signature::OtherData(_)) | None => false,
        Some(_) => true,
    }
}
