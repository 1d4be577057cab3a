//! Writes a SigMF pair or archive.
//!
//! An archive's metadata follows its data, whose length in the tar header is 0 until the end. So that a killed
//! run's samples can still be read, a comment before that header holds the metadata as it was at the start.

use std::path::Path;
use std::time::SystemTime;

use serde::Serialize;
use sha2::{Digest, Sha512};

use super::{DATA, META, PAX_COMMENT, has_extension, is_writable, sibling};
use crate::error::require;
use crate::iq::writer::{Destination, Notes};
use crate::iq::{Annotation, Capture, Container, Output, SampleFormat};
use crate::{Error, Hertz, Result};

const VERSION: &str = "1.2.6";
const RECORDER: &str = "fecflow";
const TAR_BLOCK: usize = 512;
/// The longest name that leaves room for the extension in a tar header.
const MAX_STEM_BYTES: usize = 88;

#[derive(Serialize)]
struct Document<'a> {
    global: Global<'a>,
    captures: Vec<Segment>,
    annotations: Vec<Note<'a>>,
}

#[derive(Serialize)]
struct Global<'a> {
    #[serde(rename = "core:datatype")]
    datatype: &'a str,
    #[serde(rename = "core:sample_rate")]
    sample_rate: f64,
    #[serde(rename = "core:version")]
    version: &'a str,
    #[serde(rename = "core:recorder")]
    recorder: &'a str,
    #[serde(rename = "core:sha512", skip_serializing_if = "Option::is_none")]
    sha512: Option<String>,
}

#[derive(Serialize)]
struct Segment {
    #[serde(rename = "core:sample_start")]
    start: u64,
    #[serde(rename = "core:frequency", skip_serializing_if = "Option::is_none")]
    frequency: Option<f64>,
    #[serde(rename = "core:datetime", skip_serializing_if = "Option::is_none")]
    datetime: Option<String>,
}

impl From<&Capture> for Segment {
    fn from(capture: &Capture) -> Self {
        let time = capture.time.filter(|&time| is_writable(time));
        Self {
            start: capture.start,
            frequency: capture.frequency.map(|frequency| frequency.0),
            datetime: time.map(|time| humantime::format_rfc3339_micros(time).to_string()),
        }
    }
}

#[derive(Serialize)]
struct Note<'a> {
    #[serde(rename = "core:sample_start")]
    start: u64,
    #[serde(rename = "core:sample_count")]
    count: u64,
    #[serde(rename = "core:freq_lower_edge", skip_serializing_if = "Option::is_none")]
    lower: Option<f64>,
    #[serde(rename = "core:freq_upper_edge", skip_serializing_if = "Option::is_none")]
    upper: Option<f64>,
    #[serde(rename = "core:label", skip_serializing_if = "str::is_empty")]
    label: &'a str,
    #[serde(rename = "core:comment", skip_serializing_if = "str::is_empty")]
    comment: &'a str,
}

impl<'a> Note<'a> {
    /// The edges are radio frequencies where the capture has one, and offsets otherwise.
    fn new(annotation: &'a Annotation, captures: &[Capture]) -> Self {
        let Annotation { samples, band, label, comment } = annotation;
        let before = &captures[..captures.partition_point(|capture| capture.start <= samples.start)];
        let centre = before.last().and_then(|capture| capture.frequency).unwrap_or_default();
        let (lower, upper) =
            band.as_ref().map(|band| (centre.0 + band.start.0, centre.0 + band.end.0)).unzip();
        Self {
            start: samples.start,
            count: samples.end.saturating_sub(samples.start),
            lower,
            upper,
            label,
            comment,
        }
    }
}

/// Where the metadata goes.
enum Place {
    Beside(Output),
    /// After the data, in a folder of this name.
    InArchive(String),
}

pub(in crate::iq) struct SigmfWriter {
    data: Output,
    place: Place,
    datatype: String,
    rate: Hertz,
    first: Capture,
    /// Of all the data, unless a write has failed.
    hash: Option<Sha512>,
    data_bytes: u64,
}

impl SigmfWriter {
    pub(in crate::iq) fn new(
        output: Output,
        container: Container,
        format: SampleFormat,
        rate: Hertz,
        first: Capture,
    ) -> Result<Self> {
        let datatype = format.datatype();
        let datatype =
            datatype.ok_or_else(|| Error::Setting(format!("SigMF cannot hold {format}; use 32 bits")))?;
        require!(output.is_file(), "{output}: SigMF needs a regular file");
        let path = output.location().path().unwrap_or(Path::new("")).to_owned();
        let (data, place) = if container == Container::SigmfArchive {
            let stem = path.file_stem().and_then(|stem| stem.to_str());
            let stem = stem.filter(|stem| stem.len() <= MAX_STEM_BYTES && !stem.starts_with('.'));
            (output, Place::InArchive(stem.unwrap_or("recording").into()))
        } else if has_extension(&path, META) {
            (Output::create(sibling(&path, DATA))?, Place::Beside(output))
        } else {
            (output, Place::Beside(Output::create(sibling(&path, META))?))
        };
        Ok(Self { data, place, datatype, rate, first, hash: Some(Sha512::new()), data_bytes: 0 })
    }

    fn json(
        &self,
        captures: &[Capture],
        annotations: &[Annotation],
        sha512: Option<String>,
    ) -> Result<Vec<u8>> {
        let (datatype, sample_rate) = (self.datatype.as_str(), self.rate.0);
        let document = Document {
            global: Global { datatype, sample_rate, version: VERSION, recorder: RECORDER, sha512 },
            captures: captures.iter().map(Segment::from).collect(),
            annotations: annotations.iter().map(|annotation| Note::new(annotation, captures)).collect(),
        };
        let text = serde_json::to_string_pretty(&document)
            .map_err(|error| Error::io(format!("cannot write {}", self.data), error.into()))?;
        Ok((text + "\n").into())
    }

    /// Writes what makes the recording readable even if it is never finished.
    fn begin(&mut self) -> Result<()> {
        let least = self.json(&[self.first], &[], None)?;
        match &mut self.place {
            Place::Beside(meta) => meta.replace(&least),
            Place::InArchive(stem) => self.data.write(&archive_start(stem, &least, 0)?),
        }
    }
}

fn tar_header(stem: &str, extension: &str, length: u64) -> Result<tar::Header> {
    let mut header = tar::Header::new_ustar();
    header
        .set_path(format!("{stem}/{stem}.{extension}"))
        .map_err(|error| Error::io("cannot name the archive's files", error))?;
    header.set_size(length);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs());
    header.set_cksum();
    Ok(header)
}

/// What goes before the samples in an archive: an extended header with `metadata` as its comment, and the header of
/// the data file.
fn archive_start(stem: &str, metadata: &[u8], data_bytes: u64) -> Result<Vec<u8>> {
    // Some readers end a record at any line feed. Between the tokens of JSON, a space does as well.
    let one_line: Vec<u8> = metadata.iter().map(|&byte| if byte == b'\n' { b' ' } else { byte }).collect();
    // A record starts with its own length in decimal, which counts those digits too.
    let rest = [format!(" {PAX_COMMENT}=").as_bytes(), &one_line, b"\n"].concat();
    let digits = |length: usize| length.to_string().len();
    let length = rest.len() + digits(rest.len() + digits(rest.len()));
    let mut extended = tar_header(stem, "sigmf-pax", length as u64)?;
    extended.set_entry_type(tar::EntryType::XHeader);
    extended.set_cksum();
    let data = tar_header(stem, DATA, data_bytes)?;
    Ok([extended.as_bytes(), length.to_string().as_bytes(), &rest, &padding(length as u64), data.as_bytes()]
        .concat())
}

/// The zeros that fill the last block of a member.
fn padding(length: u64) -> Vec<u8> {
    vec![0; (length.next_multiple_of(TAR_BLOCK as u64) - length) as usize]
}

impl Destination for SigmfWriter {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.data_bytes == 0 {
            self.begin()?;
        }
        self.data_bytes += bytes.len() as u64;
        if let Some(hash) = &mut self.hash {
            hash.update(bytes);
        }
        self.data.write(bytes).inspect_err(|_| self.hash = None)
    }

    fn finish(&mut self, notes: &Notes) -> Result<()> {
        if self.data_bytes == 0 {
            self.begin()?;
        }
        self.data.finish()?;
        let sha512 = self.hash.clone().map(|hash| format!("{:x}", hash.finalize()));
        let json = self.json(&notes.captures, &notes.annotations, sha512)?;
        let least = self.json(&[self.first], &[], None)?;
        match &mut self.place {
            // On a full disk, the metadata that was there still fits.
            Place::Beside(meta) => meta.replace(&json).inspect_err(|_| drop(self.begin())),
            Place::InArchive(stem) => {
                let header = tar_header(stem, META, json.len() as u64)?;
                let (before, after) = (padding(self.data_bytes), padding(json.len() as u64));
                self.data
                    .write(&[&before[..], header.as_bytes(), &json, &after, &[0; 2 * TAR_BLOCK]].concat())?;
                self.data.overwrite_start(&archive_start(stem, &least, self.data_bytes)?)
            }
        }
    }
}
