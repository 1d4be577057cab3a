//! Where bytes go.

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use same_file::Handle;

use super::location::{End, ONLY_SAMPLES, standard};
use super::transport::Address;
use super::{Input, Location, insertion};
use crate::error::require;
use crate::{Error, Result};

/// An open, unbuffered destination for bytes, or the address of a destination for samples.
///
/// A file keeps what it held until the first write or [`finish`](Self::finish), so a run that fails before it
/// has anything to write destroys nothing. If the file did not exist, such a run leaves none behind.
#[derive(Debug)]
pub struct Output {
    location: Location,
    name: String,
    end: End,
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
        let name = location.name("standard output");
        let (end, state) = match &location {
            Location::Standard => (standard(Handle::stdout()).map(End::File), State::Writing),
            Location::Address(text) => (Ok(End::Address(text.parse()?)), State::Writing),
            Location::Path(path) => {
                let state = if path.symlink_metadata().is_ok() { State::Untouched } else { State::Created };
                (OpenOptions::new().write(true).create(true).truncate(false).open(path).map(End::File), state)
            }
        };
        Ok(Self {
            end: end.map_err(|error| Error::io(format!("cannot write {name}"), error))?,
            location,
            name,
            state,
        })
    }

    /// Keeps what a regular file holds, and writes after it.
    ///
    /// # Errors
    /// If the end of the file cannot be found.
    pub fn appending(mut self) -> Result<Self> {
        if self.state == State::Untouched && self.is_file() {
            self.state = State::Writing;
            self.length()?;
        }
        Ok(self)
    }

    /// Refuses to be the file that `input` reads, or a part of the same SigMF recording.
    pub fn check_apart_from(&self, input: &Input) -> Result<()> {
        require!(!self.overlaps(&input.end, input.location()), "{self} is also the input");
        Ok(())
    }

    /// Likewise refuses to be the file that `other` writes.
    pub fn check_apart_from_output(&self, other: &Self) -> Result<()> {
        let is_same_stream = self.location == Location::Standard && other.location == Location::Standard;
        require!(
            !is_same_stream && !self.overlaps(&other.end, &other.location),
            "{self} is given as two outputs"
        );
        Ok(())
    }

    fn overlaps(&self, end: &End, location: &Location) -> bool {
        let theirs = end.identities(location);
        self.end.identities(&self.location).iter().any(|ours| theirs.contains(ours))
    }

    /// Refuses to be a radio or a socket, which take only samples.
    pub fn check_carries_bytes(&self) -> Result<()> {
        require!(self.address().is_none(), "{self}: {ONLY_SAMPLES}");
        Ok(())
    }

    /// Whether it is a regular file, and not a pipe or a device.
    pub fn is_file(&self) -> bool {
        self.end.is_regular()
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

    /// Whether bytes that have been written can be [overwritten](Self::overwrite).
    pub(crate) fn can_overwrite(&self) -> bool {
        self.is_file() && (self.location != Location::Standard || !self.end.file().is_ok_and(may_append))
    }

    /// The length of a regular file, without any old contents that are to be replaced.
    pub(crate) fn length(&mut self) -> Result<u64> {
        let mut length = 0;
        self.with_file(|file| file.seek(SeekFrom::End(0)).map(|end| length = end))?;
        Ok(length)
    }

    /// Writes bytes over those at `position` of a regular file. The next write goes to the end again.
    pub(crate) fn overwrite(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        self.with_file(|file| {
            file.seek(SeekFrom::Start(position))?;
            file.write_all(bytes)?;
            file.seek(SeekFrom::End(0)).map(drop)
        })
    }

    /// Whether the file did not exist before it was opened, and has not been written.
    pub(crate) fn is_new(&self) -> bool {
        self.state == State::Created
    }

    /// Keeps the first `length` bytes of a regular file, and goes on after them.
    pub(crate) fn keep(&mut self, length: u64) -> Result<()> {
        self.state = State::Writing;
        self.with_file(|file| file.set_len(length).and_then(|()| file.seek(SeekFrom::End(0))).map(drop))
    }

    /// Makes the file hold what was written, even if that is nothing.
    pub fn finish(&mut self) -> Result<()> {
        self.with_file(|_| Ok(()))
    }

    /// Makes a regular file hold just these bytes. They go over the old ones, which needs no new room on the disk.
    pub(super) fn replace(&mut self, bytes: &[u8]) -> Result<()> {
        self.overwrite_start(bytes)?;
        self.with_file(|file| file.set_len(bytes.len() as u64))
    }

    pub(super) fn address(&self) -> Option<&Address> {
        self.end.address()
    }

    pub(super) fn overwrite_start(&mut self, bytes: &[u8]) -> Result<()> {
        self.with_file(|file| file.rewind().and_then(|()| file.write_all(bytes)))
    }

    /// Makes what a regular file holds start at least `least` bytes later. Returns by how many.
    pub(super) fn make_room_at_start(&self, least: u64) -> Result<u64> {
        let path = self.location.path().unwrap_or(Path::new(""));
        let room = self.end.file().and_then(|file| insertion::make_room(file, path, least));
        room.map_err(|error| Error::io(format!("cannot write {self}"), error))
    }

    /// Where it goes.
    pub fn location(&self) -> &Location {
        &self.location
    }

    fn with_file(&mut self, action: impl FnOnce(&mut &File) -> io::Result<()>) -> Result<()> {
        let holds_old_data =
            std::mem::replace(&mut self.state, State::Writing) == State::Untouched && self.is_file();
        let result = self.end.file().and_then(|mut file| {
            if holds_old_data {
                file.set_len(0)?;
            }
            action(&mut file)
        });
        result.map_err(|error| Error::io(format!("cannot write {self}"), error))
    }
}

/// Whether every write may go to the end of the file, as after a shell's `>>`.
#[cfg(target_os = "linux")]
fn may_append(file: &File) -> bool {
    !rustix::fs::fcntl_getfl(file).is_ok_and(|flags| !flags.contains(rustix::fs::OFlags::APPEND))
}

#[cfg(not(target_os = "linux"))]
fn may_append(_: &File) -> bool {
    true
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
