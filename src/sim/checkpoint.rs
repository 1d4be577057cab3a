//! The checkpoint file: JSON with a version, the sweep's settings, and each point's counts so far.
//!
//! Counts are always those of a point's first frames, so they also say where to go on. The file is replaced
//! whole, so a kill at any moment leaves one that is valid.

use std::collections::BTreeSet;
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Counts, Point, SimulatedLink, Sweep};
use crate::error::require;
use crate::text::TextFile;
use crate::{Error, Result};

const VERSION: u32 = 1;
const FILE: TextFile = TextFile { kind: "a checkpoint", most_bytes: 8 << 20 };
/// No run counts this far, and sums that start below it cannot overflow.
const MOST_COUNTED: u64 = 1 << 62;
const INTERVAL: Duration = Duration::from_secs(1);

#[derive(Deserialize)]
struct Versioned {
    fecflow_checkpoint: u32,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    fecflow_checkpoint: u32,
    settings: Value,
    points: Vec<Saved>,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    counts: Counts,
    seconds: f64,
    /// The [revision](crate::fec::Code::decoder_revision) of the decoder that wrote the counts.
    #[serde(default)]
    decoder_revision: u32,
}

/// Everything that the counts depend on.
pub(super) fn settings(sweep: &Sweep) -> Value {
    let code =
        |code: &crate::fec::Codec| json!([code.to_string(), code.shape().coded_bits, code.shape().info_bits]);
    let mut settings = json!({
        "codes": sweep.codes.iter().map(code).collect::<Vec<_>>(),
        "ebn0": sweep.ebn0.iter().map(|ebn0| ebn0.0).collect::<Vec<_>>(),
        "channel": sweep.channel.to_string(),
        "frame_errors": sweep.frame_errors,
        "limit": sweep.limit,
        "seed": sweep.seed.0,
    });
    if !sweep.links.is_empty() {
        settings["links"] = sweep.links.iter().map(SimulatedLink::settings).collect();
    }
    settings
}

fn write_failure(path: &Path, error: io::Error) -> Error {
    Error::io(format!("cannot write {}", path.display()), error)
}

pub(super) struct Checkpoint {
    /// The path as it was given, for messages.
    path: PathBuf,
    /// The file behind any symbolic links, which is the one to replace.
    target: PathBuf,
    /// Those of the file that was there, or of any new file.
    permissions: Permissions,
    settings: Value,
    saved: Instant,
}

impl Checkpoint {
    /// Restores `points` from the file if it has anything, and writes it at once to see that it can.
    pub(super) fn open(path: &Path, sweep: &Sweep, points: &mut [Point]) -> Result<Self> {
        require!(!path.exists() || path.is_file(), "the checkpoint {} is not a regular file", path.display());
        let text = if path.exists() { FILE.load(path)? } else { String::new() };
        let mut checkpoint = Self::at(path, sweep).map_err(|error| write_failure(path, error))?;
        if !text.is_empty() {
            checkpoint.restore(&text, sweep, points)?;
        }
        checkpoint.save(points).map(|()| checkpoint)
    }

    /// Finds the file, or makes an empty one.
    fn at(path: &Path, sweep: &Sweep) -> io::Result<Self> {
        if !path.exists() {
            File::create(path)?;
        }
        Ok(Self {
            path: path.into(),
            target: path.canonicalize()?,
            permissions: fs::metadata(path)?.permissions(),
            settings: settings(sweep),
            saved: Instant::now(),
        })
    }

    fn restore(&self, text: &str, sweep: &Sweep, points: &mut [Point]) -> Result<()> {
        let name = self.path.display();
        let malformed = |error| Error::Input(format!("{name} is not a checkpoint: {error}"));
        let version = serde_json::from_str::<Versioned>(text).map_err(malformed)?.fecflow_checkpoint;
        require!(
            version == VERSION,
            "{name} is a checkpoint of version {version}, and this fecflow reads {VERSION}"
        );
        let contents: Contents = serde_json::from_str(text).map_err(malformed)?;
        for (key, ours) in self.settings.as_object().into_iter().flatten() {
            let theirs = &contents.settings[key];
            require!(
                theirs == ours,
                "{name} is a checkpoint of other settings: its {key} is {:.200}, not {:.200}",
                theirs.to_string(),
                ours.to_string()
            );
        }

        let damaged = || Error::Input(format!("{name} is damaged: its counts do not fit its settings"));
        if contents.points.len() != points.len() {
            return Err(damaged());
        }
        let mut changed = BTreeSet::new();
        for (point, Saved { counts, seconds, decoder_revision }) in points.iter_mut().zip(contents.points) {
            if counts.frames > 0 && decoder_revision != point.code.decoder_revision() {
                changed.insert(point.code.to_string());
            }
            (point.counts, point.elapsed) =
                (counts, Duration::try_from_secs_f64(seconds).map_err(|_| damaged())?);
            point.is_complete = sweep.is_met(point);
            let is_ordered =
                [counts.undetected, counts.frame_errors, counts.frames.min(counts.bit_errors)].is_sorted();
            let can_go_on = point.is_complete || counts.frames.is_multiple_of(point.batch_frames());
            let is_possible =
                counts.frames.max(counts.bit_errors).max(counts.iterations).max(point.elapsed.as_secs())
                    < MOST_COUNTED
                    && counts.bit_errors
                        <= counts.frame_errors.saturating_mul(point.code.shape().info_bits as u64)
                    && (counts.bit_errors.into()..=u128::from(counts.bit_errors).pow(2))
                        .contains(&counts.squared_bit_errors);
            if !is_ordered || !is_possible || !can_go_on || counts.frame_errors > sweep.frame_errors {
                return Err(damaged());
            }
        }
        for code in changed {
            tracing::warn!("the decoder of {code} has changed since {name} was written; its counts are kept");
        }
        Ok(())
    }

    pub(super) fn is_due(&self) -> bool {
        self.saved.elapsed() >= INTERVAL
    }

    pub(super) fn save(&mut self, points: &[Point]) -> Result<()> {
        let points = points.iter().map(|point| Saved {
            counts: point.counts,
            seconds: point.elapsed.as_secs_f64(),
            decoder_revision: point.code.decoder_revision(),
        });
        let contents = Contents {
            fecflow_checkpoint: VERSION,
            settings: self.settings.clone(),
            points: points.collect(),
        };
        let folder = self.target.parent().unwrap_or(Path::new("."));
        let write = || -> io::Result<()> {
            let mut file = tempfile::NamedTempFile::new_in(folder).map_err(|error| error.kind())?;
            file.write_all(&serde_json::to_vec_pretty(&contents)?)?;
            // Some file systems, such as FAT, have no permissions to set.
            let _ = file.as_file().set_permissions(self.permissions.clone());
            file.as_file().sync_all()?;
            Ok(file.persist(&self.target).map(drop)?)
        };
        write().map_err(|error| write_failure(&self.path, error))?;
        self.saved = Instant::now();
        Ok(())
    }
}
