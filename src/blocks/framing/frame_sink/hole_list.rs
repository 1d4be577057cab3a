//! The list of what an unfinished file lacks. It is JSON with a version, in a file beside that one.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::framing::{Collector, Progress};
use crate::iq::{Location, Output};
use crate::text::TextFile;
use crate::{Error, Result};

const VERSION: u32 = 1;
const FILE: TextFile = TextFile { kind: "a list of holes", most_bytes: 8 << 20 };
/// The bytes of the unfinished file that are read at a time.
const READ_BYTES: u64 = 1 << 16;

#[derive(Deserialize)]
struct Versioned {
    fecflow_holes: u32,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    fecflow_holes: u32,
    #[serde(flatten)]
    progress: Progress,
}

pub(super) struct HoleList {
    /// The path of the file that the list is about.
    file: PathBuf,
    path: PathBuf,
    /// Whether this run goes on from the list.
    is_resumed: bool,
}

impl HoleList {
    /// The list of an output that has a path.
    pub(super) fn beside(output: &Output) -> Option<Self> {
        let Location::Path(file) = output.location() else { return None };
        Some(Self { file: file.clone(), path: file.with_added_extension("holes"), is_resumed: false })
    }

    /// Hands the listed transfer to the collector, and keeps the output's bytes. Returns how many its holes take.
    pub(super) fn resume(&mut self, output: &mut Output, collector: &mut Collector) -> Result<u64> {
        if output.is_new() {
            return Ok(0);
        }
        let name = self.path.display();
        if !self.path.exists() {
            return Err(Error::Input(format!(
                "{output} has no list of holes, {name}: it is whole already, or cannot be resumed"
            )));
        }
        let progress = self.load()?;
        let read_failure = |error| Error::io(format!("cannot read {output}"), error);
        let file = File::open(&self.file).map_err(read_failure)?;
        // A run that was killed leaves more bytes than the list knows of.
        let is_long_enough = file.metadata().map_err(read_failure)?.len() >= progress.length;
        let read =
            |bytes, take: &mut dyn FnMut(u64, &[u8])| read_pieces(&file, bytes, take).map_err(read_failure);
        if !is_long_enough || !collector.resume(&progress, read)? {
            return Err(Error::Input(format!("{name} does not fit {output}: one of them has been changed")));
        }
        output.keep(progress.length)?;
        self.is_resumed = true;
        Ok(progress.holes.iter().map(|hole| hole.end - hole.start).sum())
    }

    fn load(&self) -> Result<Progress> {
        let name = self.path.display();
        let text = FILE.load(&self.path)?;
        let malformed = |error| Error::Input(format!("{name} is not a list of holes: {error}"));
        let version = serde_json::from_str::<Versioned>(&text).map_err(malformed)?.fecflow_holes;
        if version != VERSION {
            return Err(Error::Input(format!(
                "{name} has version {version}, and this fecflow reads {VERSION}"
            )));
        }
        Ok(serde_json::from_str::<Contents>(&text).map_err(malformed)?.progress)
    }

    /// Makes the list say what the file now lacks. The file itself is safe by then, so a failure is only a notice.
    pub(super) fn update(&self, progress: Option<Progress>, is_whole: bool) {
        let name = self.path.display();
        let is_someone_elses = self.path.exists() && self.load().is_err();
        let result = match progress {
            Some(_) if is_someone_elses => Err(io::Error::other("a file of another kind has that name")),
            Some(progress) => self.save(progress),
            // After a contradiction, the earlier list still says which bytes cannot be trusted.
            None if is_someone_elses || !self.path.exists() || (self.is_resumed && !is_whole) => Ok(()),
            None => fs::remove_file(&self.path),
        };
        if let Err(error) = result {
            tracing::warn!("cannot update {name}: {error}");
        }
    }

    fn save(&self, progress: Progress) -> io::Result<()> {
        let contents = Contents { fecflow_holes: VERSION, progress };
        fs::write(&self.path, serde_json::to_string(&contents)? + "\n")?;
        tracing::warn!("{} lists what is missing; --resume adds it from another copy", self.path.display());
        Ok(())
    }
}

fn read_pieces(mut file: &File, bytes: Range<u64>, take: &mut dyn FnMut(u64, &[u8])) -> io::Result<()> {
    file.seek(SeekFrom::Start(bytes.start))?;
    let mut piece = Vec::new();
    for offset in bytes.clone().step_by(READ_BYTES as usize) {
        piece.resize((bytes.end - offset).min(READ_BYTES) as usize, 0);
        file.read_exact(&mut piece)?;
        take(offset, &piece);
    }
    Ok(())
}
