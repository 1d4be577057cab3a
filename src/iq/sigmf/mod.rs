//! SigMF recordings, as a pair of files or as a tar archive. The source is version 1.2.6 of the specification.

mod archive;
mod dataset;
mod metadata;
mod writer;

use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(super) use archive::{open_archive, spool};
pub(super) use writer::SigmfWriter;

use super::body::Body;
use super::description::Header;
use super::{Container, Input, SampleSettings};
use crate::{Error, Result};
use metadata::Metadata;

const META: &str = "sigmf-meta";
const DATA: &str = "sigmf-data";
/// The key of the record in a tar file's extended header that every reader must ignore.
const PAX_COMMENT: &str = "comment";

/// The most captures that are read or written.
pub(super) const MAX_CAPTURES: usize = 100_000;
/// The most annotations that are written. Any number are read.
pub(super) const MAX_ANNOTATIONS: usize = 500_000;

/// Whether a time lies from 1970 to the year 9999, where RFC 3339 ends.
fn is_writable(time: SystemTime) -> bool {
    time.duration_since(SystemTime::UNIX_EPOCH).is_ok_and(|since| since.as_secs() < 253_402_300_800)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// The path with the other extension of a pair, in the same letter case.
fn sibling(path: &Path, extension: &str) -> PathBuf {
    let is_upper = path.extension().is_some_and(|found| found.as_encoded_bytes().starts_with(b"SIGMF"));
    path.with_extension(if is_upper { extension.to_uppercase() } else { extension.into() })
}

/// The data file that metadata describes.
fn data_path(meta: &Path, metadata: &Metadata) -> PathBuf {
    metadata.dataset().map_or_else(|| sibling(meta, DATA), |name| meta.with_file_name(name))
}

/// The other files of the recording that a path is a part of, if it is.
pub(super) fn companions(path: &Path) -> Vec<PathBuf> {
    if has_extension(path, DATA) {
        return vec![sibling(path, META)];
    }
    if !has_extension(path, META) {
        return Vec::new();
    }
    // Whatever is wrong with the metadata is reported when it is read for its own sake.
    let input = Some(path).filter(|path| path.is_file()).and_then(|path| Input::open(path).ok());
    let named = input.and_then(|input| read_metadata(input).ok()).map(|metadata| data_path(path, &metadata));
    named.into_iter().chain([sibling(path, DATA)]).collect()
}

fn read_metadata(mut input: Input) -> Result<Metadata> {
    let length = input.length();
    Metadata::read(&mut input, length).map_err(|error| input.failure(error))
}

/// Opens a pair by either of its files.
pub(super) fn open_pair(input: Input, settings: &SampleSettings) -> Result<Body> {
    let (name, path) = (input.to_string(), input.location().path().unwrap_or(Path::new("")).to_owned());
    let (metadata, data) = if has_extension(&path, META) {
        let metadata = read_metadata(input)?;
        let data = data_path(&path, &metadata);
        if !data.exists() {
            return Err(Error::Input(format!("{name}: its data file {} is missing", data.display())));
        }
        (metadata, Input::open(data)?)
    } else {
        let meta = sibling(&path, META);
        if !meta.exists() {
            let problem = format!("{name}: its metadata file {} is missing", meta.display());
            if settings.format.is_none() || settings.rate.is_none() {
                return Err(Error::Input(problem + "; give --sample-format and --sample-rate to do without"));
            }
            let length = input.length();
            return Ok(Body::new(Header::new(Container::Raw), input, length));
        }
        (read_metadata(Input::open(meta)?)?, input)
    };
    let length = data.length();
    dataset::open(&name, Container::SigmfPair, &metadata, data, length)
}
