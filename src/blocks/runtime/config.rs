//! Has FutureSDR read its settings, without the panic that a bad one causes.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tracing::level_filters::LevelFilter;

use crate::error::require;
use crate::{Error, Result};

const FILE_NAME: &str = "config.toml";

/// What becomes of a `config.toml` in the working folder, which most often belongs to another program.
#[derive(Clone, Copy)]
pub(super) enum WorkingFolder<'a> {
    Read,
    /// The working folder is this empty one while the settings are read.
    Hidden(&'a Path),
}

/// Loads the settings, unless that has been done, and switches off the control port.
pub(super) fn load(working_folder: WorkingFolder<'_>) -> Result<()> {
    static IS_LOADED: Mutex<bool> = Mutex::new(false);
    let mut is_loaded = IS_LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if *is_loaded {
        return Ok(());
    }
    check_environment()?;
    dirs::config_dir().map_or(Ok(()), |folder| check_file(&folder.join("futuresdr").join(FILE_NAME)))?;
    let home = match working_folder {
        WorkingFolder::Read => check_file(Path::new(FILE_NAME)).map(|()| None)?,
        WorkingFolder::Hidden(empty) => step_aside(empty),
    };
    futuresdr::runtime::config::set("ctrlport_enable", false);
    *is_loaded = true;
    let returned = home.map_or(Ok(()), std::env::set_current_dir);
    returned.map_err(|error| Error::io("cannot return to the working folder", error))
}

/// Moves to the empty folder if the working folder has a `config.toml`. Returns the way back.
fn step_aside(empty: &Path) -> Option<PathBuf> {
    let home = std::env::current_dir().ok().filter(|_| Path::new(FILE_NAME).exists())?;
    std::env::set_current_dir(empty).ok().map(|()| home)
}

fn check_environment() -> Result<()> {
    for (name, value) in std::env::vars_os() {
        let name = name.to_string_lossy();
        if let Some(key) = name.to_lowercase().strip_prefix("futuresdr_") {
            check_setting(&name, key, &value.to_string_lossy())?;
        }
    }
    Ok(())
}

fn check_file(path: &Path) -> Result<()> {
    // FutureSDR passes over a file that it cannot read or parse.
    let table = std::fs::read_to_string(path).ok().and_then(|text| text.parse::<toml::Table>().ok());
    for (key, value) in table.unwrap_or_default() {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        check_setting(&format!("{key} in {}", path.display()), &key, &text)?;
    }
    Ok(())
}

fn check_setting(place: &str, key: &str, value: &str) -> Result<()> {
    let (is_valid, expected) = match key {
        "queue_size" | "buffer_size" | "stack_size" => (
            value.parse().is_ok_and(|size: u32| (1..=1 << 30).contains(&size)),
            "a whole number from 1 to 2^30",
        ),
        "slab_reserved" => (value.parse::<usize>().is_ok(), "a whole number"),
        "log_level" => (value.parse::<LevelFilter>().is_ok(), "off, error, warn, info, debug or trace"),
        "ctrlport_enable" => (value.parse::<bool>().is_ok(), "true or false"),
        _ => return Ok(()),
    };
    require!(is_valid, "FutureSDR reads {place}, which must be {expected}, not '{value}'");
    Ok(())
}
