//! Finds the recording in a `.sigmf` archive, without unpacking it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Take};
use std::path::PathBuf;

use super::metadata::Metadata;
use super::{META, data_path, dataset, has_extension};
use crate::Result;
use crate::iq::body::Body;
use crate::iq::{Container, Input, invalid};

/// The most bytes of tar headers and names, which is room for some thousands of members.
const MAX_INDEX_BYTES: u64 = 8 << 20;

/// A file in the archive.
struct Member {
    path: PathBuf,
    start: u64,
    length: u64,
}

/// A file from which only so much may be read, however far it seeks.
struct Rationed<'a>(Take<&'a File>);

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.limit() == 0 {
            return Err(invalid(format!(
                "an archive may have at most {} MiB of headers",
                MAX_INDEX_BYTES >> 20
            )));
        }
        self.0.read(buffer)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.get_mut().seek(position)
    }
}

fn members(mut file: &File) -> io::Result<Vec<Member>> {
    file.rewind()?;
    let mut members = Vec::new();
    for entry in tar::Archive::new(Rationed(file.take(MAX_INDEX_BYTES))).entries_with_seek()? {
        let entry = entry?;
        let path = entry.path()?.into_owned();
        // The tar of macOS adds a file of attributes for each real one.
        let is_attributes = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
        if entry.header().entry_type().is_file() && !is_attributes {
            members.push(Member { path, start: entry.raw_file_position(), length: entry.size() });
        }
    }
    Ok(members)
}

/// The metadata of the first recording, and its data.
fn first_recording(name: &str, mut file: File) -> io::Result<(Metadata, Take<File>)> {
    let members = members(&file)?;
    let mut recordings = members.iter().filter(|member| has_extension(&member.path, META));
    let meta =
        recordings.next().ok_or_else(|| invalid("the archive has no .sigmf-meta file, or is cut short"))?;
    if let others @ 1.. = recordings.count() {
        tracing::warn!(
            "{name}: reading {}, the first of {} recordings; unpack it with tar for another",
            meta.path.display(),
            others + 1
        );
    }
    file.seek(SeekFrom::Start(meta.start))?;
    let metadata = Metadata::read((&file).take(meta.length), Some(meta.length))?;
    let path = data_path(&meta.path, &metadata);
    let data = members.iter().find(|member| member.path == path);
    let data = data.ok_or_else(|| invalid(format!("its data file {} is missing", path.display())))?;
    let length = data.length.min(file.metadata()?.len().saturating_sub(data.start));
    if length < data.length {
        tracing::warn!("{name} is {} bytes shorter than its tar header says", data.length - length);
    }
    file.seek(SeekFrom::Start(data.start))?;
    Ok((metadata, file.take(length)))
}

/// The metadata may come after the data, so a pipe is first copied to a temporary file.
fn seekable(start: &[u8], input: &mut Input) -> io::Result<File> {
    if let Some(file) = input.regular_file() {
        return file.try_clone();
    }
    let mut file = tempfile::tempfile()?;
    io::copy(&mut start.chain(input), &mut file)?;
    Ok(file)
}

/// Opens an archive whose `start` has been taken from `input`.
pub(in crate::iq) fn open_archive(start: &[u8], mut input: Input) -> Result<Body> {
    let name = input.to_string();
    let recording = seekable(start, &mut input).and_then(|file| first_recording(&name, file));
    let (metadata, data) = recording.map_err(|error| input.failure(error))?;
    let length = data.limit();
    dataset::open(&name, Container::SigmfArchive, &metadata, data, Some(length))
}
