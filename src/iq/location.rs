//! Files and standard streams as bytes, and the addresses that may stand in their place.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::sigmf;
use super::transport::Address;

/// Where data comes from or goes to. It converts from a path, where `-` is the standard stream.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// Standard input or output.
    #[default]
    Standard,
    /// A file, a named pipe or a device file.
    Path(PathBuf),
    /// `rtl_tcp://HOST:PORT`, `udp://HOST:PORT`, `zmq://HOST:PORT`, `sdr:ARGS` or `audio:[NAME]`. These carry only samples, and
    /// nothing is connected until a [`SampleReader`](super::SampleReader) or a
    /// [`SampleWriter`](super::SampleWriter) is made.
    Address(String),
}

impl<P: AsRef<Path>> From<P> for Location {
    fn from(path: P) -> Self {
        match path.as_ref().to_str() {
            Some("-") => Self::Standard,
            Some(text) if Address::is_meant(text) => Self::Address(text.into()),
            _ => Self::Path(path.as_ref().into()),
        }
    }
}

impl Location {
    pub(crate) fn name(&self, standard: &str) -> String {
        match self {
            Self::Standard => standard.into(),
            Self::Path(path) => path.display().to_string(),
            Self::Address(text) => text.clone(),
        }
    }

    /// Checks the form of an address, with nothing opened.
    pub(crate) fn check(&self) -> crate::Result<()> {
        if let Self::Address(text) = self { text.parse::<Address>().map(drop) } else { Ok(()) }
    }

    /// Its path, and the other half of a SigMF pair.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.path()
            .into_iter()
            .flat_map(|path| [vec![path.into()], sigmf::companions(path)])
            .flatten()
            .collect()
    }

    pub(super) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }
}

/// What an input or an output holds.
#[derive(Debug)]
pub(super) enum End {
    File(File),
    Address(Address),
}

pub(super) const ONLY_SAMPLES: &str = "a radio or a socket carries only samples; give a file or a pipe";

impl End {
    pub(super) fn file(&self) -> io::Result<&File> {
        if let Self::File(file) = self { Ok(file) } else { Err(io::Error::other(ONLY_SAMPLES)) }
    }

    pub(super) fn address(&self) -> Option<&Address> {
        if let Self::Address(address) = self { Some(address) } else { None }
    }

    pub(super) fn is_regular(&self) -> bool {
        self.file().and_then(File::metadata).is_ok_and(|metadata| metadata.is_file())
    }

    /// The regular files that make it up: itself, and the other half of a SigMF pair.
    pub(super) fn identities(&self, location: &Location) -> Vec<Handle> {
        let own = self.file().ok().filter(|_| self.is_regular());
        let own = own.map(|file| file.try_clone().and_then(Handle::from_file));
        let others = location.path().map(sigmf::companions).unwrap_or_default();
        own.into_iter()
            .chain(others.iter().filter(|path| path.is_file()).map(Handle::from_path))
            .flatten()
            .collect()
    }
}

/// An unbuffered handle of its own to a standard stream.
pub(super) fn standard(handle: io::Result<Handle>) -> io::Result<File> {
    handle?.as_file().try_clone()
}
