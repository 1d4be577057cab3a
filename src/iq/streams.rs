//! Files and standard streams, as bytes.

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::error::require;
use crate::{Error, Result};

/// Where bytes come from or go to. The path `-` converts to the standard stream.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// Standard input or output.
    #[default]
    Standard,
    /// A file, a named pipe or a device.
    Path(PathBuf),
}

impl<P: AsRef<Path>> From<P> for Location {
    fn from(path: P) -> Self {
        if path.as_ref() == Path::new("-") { Self::Standard } else { Self::Path(path.as_ref().into()) }
    }
}

impl Location {
    fn name(&self, standard: &str) -> Result<String> {
        let Self::Path(path) = self else { return Ok(standard.into()) };
        let name = path.display().to_string();
        require!(
            !name.contains("://") && !name.starts_with("sdr:"),
            "{name}: only files and pipes are supported"
        );
        Ok(name)
    }
}

/// An unbuffered handle of its own to a standard stream.
fn standard(handle: io::Result<Handle>) -> io::Result<File> {
    handle?.as_file().try_clone()
}

fn is_regular(file: &File) -> bool {
    file.metadata().is_ok_and(|metadata| metadata.is_file())
}

/// An open source of bytes.
#[derive(Debug)]
pub struct Input {
    location: Location,
    name: String,
    file: File,
}

impl Input {
    /// Opens it.
    pub fn open(location: impl Into<Location>) -> Result<Self> {
        let location = location.into();
        let name = location.name("standard input")?;
        let file = match &location {
            Location::Standard => standard(Handle::stdin()),
            Location::Path(path) if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Location::Path(path) => File::open(path),
        };
        Ok(Self {
            file: file.map_err(|error| Error::io(format!("cannot read {name}"), error))?,
            location,
            name,
        })
    }

    /// Whether its bytes may be slow to come, as from a pipe or a terminal.
    pub fn is_live(&self) -> bool {
        !is_regular(&self.file)
    }

    pub(super) fn location(&self) -> &Location {
        &self.location
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer)
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// An open destination for bytes, unbuffered.
///
/// A file keeps what it held until the first write or [`finish`](Self::finish), so a run that fails before it
/// has anything to write destroys nothing. If the file did not exist, such a run leaves none behind.
#[derive(Debug)]
pub struct Output {
    location: Location,
    name: String,
    file: File,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Created,
    Untouched,
    Writing,
}

impl Output {
    /// Opens it, and so finds out at once whether it can be written.
    pub fn create(location: impl Into<Location>) -> Result<Self> {
        let location = location.into();
        let name = location.name("standard output")?;
        let (file, state) = match &location {
            Location::Standard => (standard(Handle::stdout()), State::Writing),
            Location::Path(path) => {
                let state = if path.symlink_metadata().is_ok() { State::Untouched } else { State::Created };
                (OpenOptions::new().write(true).create(true).truncate(false).open(path), state)
            }
        };
        Ok(Self {
            file: file.map_err(|error| Error::io(format!("cannot write {name}"), error))?,
            location,
            name,
            state,
        })
    }

    /// Refuses to be the file that `input` reads.
    pub fn check_apart_from(&self, input: &Input) -> Result<()> {
        let identity = |file: &File| file.try_clone().and_then(Handle::from_file).ok();
        let is_input =
            self.is_file() && identity(&self.file).is_some_and(|ours| identity(&input.file) == Some(ours));
        require!(!is_input, "{self} is also the input");
        Ok(())
    }

    /// Whether it is a regular file, and not a pipe or a device.
    pub fn is_file(&self) -> bool {
        is_regular(&self.file)
    }

    /// Writes all the bytes.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() { Ok(()) } else { self.with_file(|file| file.write_all(bytes)) }
    }

    /// Appends zeros to a regular file, as a hole where the file system has them.
    pub fn write_zeros(&mut self, count: u64) -> Result<()> {
        self.with_file(|file| {
            let end = file.seek(SeekFrom::End(0))?.saturating_add(count);
            file.set_len(end)?;
            file.seek(SeekFrom::Start(end)).map(drop)
        })
    }

    /// Makes the file hold what was written, even if that is nothing.
    pub fn finish(&mut self) -> Result<()> {
        self.with_file(|_| Ok(()))
    }

    pub(super) fn overwrite_start(&mut self, bytes: &[u8]) -> Result<()> {
        self.with_file(|file| file.rewind().and_then(|()| file.write_all(bytes)))
    }

    pub(super) fn location(&self) -> &Location {
        &self.location
    }

    fn with_file(&mut self, action: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let holds_old_data =
            std::mem::replace(&mut self.state, State::Writing) == State::Untouched && self.is_file();
        let emptied = if holds_old_data { self.file.set_len(0) } else { Ok(()) };
        emptied
            .and_then(|()| action(&mut self.file))
            .map_err(|error| Error::io(format!("cannot write {self}"), error))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let (State::Created, Location::Path(path)) = (self.state, &self.location) {
            // An empty file left behind does no harm, so a failure here is not worth reporting.
            let _ = std::fs::remove_file(path);
        }
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Hands on whole items of a fixed size as soon as they have come, however the reads split them.
pub(crate) struct ItemReader {
    name: String,
    reader: Box<dyn Read + Send>,
    item_bytes: usize,
    buffer: Vec<u8>,
    /// The bytes in the buffer, and how many of them were handed on.
    filled: usize,
    taken: usize,
}

impl ItemReader {
    pub(crate) fn new(name: String, reader: Box<dyn Read + Send>, item_bytes: usize) -> Self {
        Self { name, reader, item_bytes, buffer: vec![0; 1 << 17], filled: 0, taken: 0 }
    }

    /// The bytes of the next items. They are empty only at the end.
    pub(crate) fn next_items(&mut self) -> Result<&[u8]> {
        self.buffer.copy_within(self.taken..self.filled, 0);
        (self.filled, self.taken) = (self.filled - self.taken, 0);
        while self.filled < self.item_bytes {
            match self.reader.read(&mut self.buffer[self.filled..]) {
                Ok(0) => break,
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io(format!("cannot read {}", self.name), error)),
            }
        }
        self.taken = self.filled - self.filled % self.item_bytes;
        Ok(&self.buffer[..self.taken])
    }

    /// At the end, says if that came in the middle of an `item`.
    pub(crate) fn partial(&self, item: &str) -> Option<String> {
        let (name, filled, size) = (&self.name, self.filled, self.item_bytes);
        (filled > 0).then(|| format!("{name} ends with a partial {item}: {filled} of {size} bytes"))
    }
}
