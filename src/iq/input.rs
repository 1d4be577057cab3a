//! Where bytes come from.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};

use same_file::Handle;

use super::Location;
use super::location::{End, ONLY_SAMPLES, standard};
use super::names::Hints;
use super::transport::Address;
use crate::error::require;
use crate::{Error, Result};

/// An open source of bytes, or the address of a source of samples.
#[derive(Debug)]
pub struct Input {
    location: Location,
    name: String,
    pub(super) end: End,
    pub(super) expects_fm: bool,
}

impl Input {
    /// Opens it.
    pub fn open(location: impl Into<Location>) -> Result<Self> {
        let location = location.into();
        let name = location.name("standard input");
        let end = match &location {
            Location::Standard => standard(Handle::stdin()).map(End::File),
            Location::Path(path) if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Location::Path(path) => File::open(path).map(End::File),
            Location::Address(text) => Ok(End::Address(text.parse()?)),
        };
        Ok(Self {
            end: end.map_err(|error| Error::io(format!("cannot read {name}"), error))?,
            location,
            name,
            expects_fm: false,
        })
    }

    /// Says whether the signal in it is frequency-modulated, as FSK is. If so, a [`SampleReader`](super::SampleReader)
    /// takes a stereo file whose channels are alike, or of which one is silent, for a discriminator's sound.
    pub fn expecting_fm(self, expects_fm: bool) -> Self {
        Self { expects_fm, ..self }
    }

    /// Whether its name gives a format of IQ, as `.cf32` does.
    pub fn is_iq_by_name(&self) -> bool {
        Hints::of(&self.location).has_iq_format()
    }

    /// Whether its bytes may be slow to come, as from a pipe or a terminal.
    pub fn is_live(&self) -> bool {
        !self.end.is_regular()
    }

    /// Refuses to be a radio or a socket, which have only samples to give.
    pub fn check_carries_bytes(&self) -> Result<()> {
        require!(self.address().is_none(), "{self}: {ONLY_SAMPLES}");
        Ok(())
    }

    /// Where it comes from.
    pub fn location(&self) -> &Location {
        &self.location
    }

    pub(super) fn address(&self) -> Option<&Address> {
        self.end.address()
    }

    /// The regular file that it is, if it is one.
    pub(super) fn regular_file(&self) -> Option<&File> {
        self.end.file().ok().filter(|_| !self.is_live())
    }

    /// The length of a regular file.
    pub(super) fn length(&self) -> Option<u64> {
        Some(self.regular_file()?.metadata().ok()?.len())
    }

    /// The error for a read that failed.
    pub(super) fn failure(&self, error: io::Error) -> Error {
        Error::io(format!("cannot read {self}"), error)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.end.file()?.read(buffer)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
