//! Finds the recording in a `.sigmf` archive, without unpacking it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Take};
use std::path::PathBuf;

use super::metadata::Metadata;
use super::{DATA, META, PAX_COMMENT, data_path, dataset, has_extension};
use crate::iq::body::Body;
use crate::iq::description::Header;
use crate::iq::{Container, SampleSettings, invalid};
use crate::{Error, Result};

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
fn first_recording(name: &str, members: &[Member], mut file: File) -> io::Result<(Metadata, Take<File>)> {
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

/// The start of an archive whose writer was killed. It has a data file with a length of 0, and then the samples.
struct Unfinished {
    data_start: u64,
    /// The metadata as it was at the start, if the writer left that in a comment.
    metadata: Option<Metadata>,
}

impl Unfinished {
    fn find(mut file: &File) -> Option<Self> {
        file.rewind().ok()?;
        let mut archive = tar::Archive::new(Rationed(file.take(MAX_INDEX_BYTES)));
        let mut entry = archive.entries_with_seek().ok()?.next()?.ok()?;
        if entry.size() > 0 || !has_extension(&entry.path().ok()?, DATA) {
            return None;
        }
        let data_start = entry.raw_file_position();
        let mut records = entry.pax_extensions().ok()?.into_iter().flatten().flatten();
        let comment = records.find(|record| record.key() == Ok(PAX_COMMENT));
        let metadata = comment.and_then(|comment| Metadata::read(comment.value_bytes(), None).ok());
        Some(Self { data_start, metadata })
    }

    fn open(self, name: &str, mut file: File, settings: &SampleSettings) -> Result<Body> {
        let end = file.seek(SeekFrom::Start(self.data_start)).and_then(|_| file.metadata());
        let end = end.map_err(|error| Error::io(format!("cannot read {name}"), error))?.len();
        let length = Some(end.saturating_sub(self.data_start));
        if self.metadata.is_none() && (settings.format.is_none() || settings.rate.is_none()) {
            return Err(Error::Input(format!(
                "{name} was cut short before it had metadata; give --sample-format and --sample-rate to read its samples"
            )));
        }
        tracing::warn!(
            "{name} was never finished; reading its samples to the end, with no annotations or later captures"
        );
        match self.metadata {
            Some(metadata) => dataset::open(name, Container::SigmfArchive, &metadata, file, length),
            None => Ok(Body::new(Header::new(Container::SigmfArchive), file, length)),
        }
    }
}

/// Copies a stream to a temporary file, since an archive's metadata may come after its data.
pub(in crate::iq) fn spool(mut stream: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut stream, &mut file)?;
    Ok(file)
}

/// Opens the archive in a regular file.
pub(in crate::iq) fn open_archive(name: &str, file: File, settings: &SampleSettings) -> Result<Body> {
    let members = members(&file);
    let has_metadata = members.iter().flatten().any(|member| has_extension(&member.path, META));
    if !has_metadata && let Some(unfinished) = Unfinished::find(&file) {
        return unfinished.open(name, file, settings);
    }
    let recording = members.and_then(|members| first_recording(name, &members, file));
    let (metadata, data) = recording.map_err(|error| Error::io(format!("cannot read {name}"), error))?;
    let length = data.limit();
    dataset::open(name, Container::SigmfArchive, &metadata, data, Some(length))
}
