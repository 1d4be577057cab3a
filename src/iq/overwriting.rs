//! Keeps an output from replacing a recording.

use std::path::Path;

use super::{Location, SignOfSamples};
use crate::{Error, Result};

/// Even as hexadecimal lines, frames take under a quarter of the bytes of the samples that carried them.
const LEAST_SAMPLE_BYTES_PER_FRAME_BYTE: u64 = 4;

/// What a command writes, if that is not samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Product {
    /// A table, a figure or a matrix.
    Report,
    /// The user's own data, coded or not. That may be any kind of file, even a recording.
    Data,
    /// A receiver's frames.
    Frames,
    /// A receiver's LLRs.
    SoftValues,
}

fn file_length(path: &Path) -> Option<u64> {
    let is_path = matches!(Location::from(path), Location::Path(_));
    path.metadata().ok().filter(|metadata| is_path && metadata.is_file()).map(|metadata| metadata.len())
}

/// Refuses an output that holds a recording, as when -i and -o are swapped. Scripts run commands again, so one that
/// could be the command's own earlier result passes.
///
/// # Errors
/// If the output seems to be a recording.
pub fn check_spares_recording(product: Product, input: Option<&Path>, output: &Path) -> Result<()> {
    let (Some(old_length @ 1..), Some(sign)) = (file_length(output), SignOfSamples::of(output)) else {
        return Ok(());
    };
    let input_length = input.and_then(file_length);
    let is_input_recording =
        matches!(input.and_then(SignOfSamples::of), Some(SignOfSamples::Name | SignOfSamples::Header));
    let looks_swapped = !is_input_recording && input_length.is_some_and(|length| length < old_length);
    let is_too_long_for_frames =
        input_length.is_some_and(|length| length / LEAST_SAMPLE_BYTES_PER_FRAME_BYTE < old_length);
    let is_recording = match (product, sign) {
        (Product::Report | Product::Data, SignOfSamples::SharedName) => false,
        (Product::Data, _) | (Product::SoftValues, SignOfSamples::SharedName) => looks_swapped,
        // Frames may be saved as .raw, and may have carried a recording, header and all.
        (Product::Frames, SignOfSamples::Header | SignOfSamples::SharedName) => is_too_long_for_frames,
        _ => true,
    };
    if is_recording {
        return Err(Error::Setting(format!(
            "{} holds samples, which this output would replace; a recording goes after -i, and if it is none, remove it first",
            output.display()
        )));
    }
    Ok(())
}
