//! Keeps an output from replacing a recording, or the link file or the matrix of its own command.

use std::path::Path;

use clap::ArgMatches;
use fecflow::fec::ldpc::ParityMatrix;
use fecflow::iq::{Location, SignOfSamples};
use fecflow::link::BUILT_IN;
use fecflow::{Error, Result};

use super::file_names::path_of;

/// Even as hexadecimal lines, frames take under a quarter of the bytes of the samples that carried them.
const LEAST_SAMPLE_BYTES_PER_FRAME_BYTE: u64 = 4;

/// What a command writes, if that is not samples.
#[derive(Clone, Copy, PartialEq, Eq)]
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

/// Checks the outputs of a subcommand before it runs. What `rx` writes depends on its link, so that calls
/// [`check_spares_recording`] itself.
pub fn check_outputs(command: &str, options: &ArgMatches) -> Result<()> {
    check_no_setting_is_overwritten(options)?;
    let product = match command {
        "ber" | "bench" | "failures" | "matrix" | "plot" => Product::Report,
        "encode" | "decode" | "loopback" => Product::Data,
        _ => return Ok(()),
    };
    for output in ["output", "plot"].into_iter().filter_map(|option| path_of(options, option)) {
        check_spares_recording(product, path_of(options, "input"), output)?;
    }
    Ok(())
}

/// Goes by the options' names, so that it holds for every subcommand.
fn check_no_setting_is_overwritten(options: &ArgMatches) -> Result<()> {
    let values = |name: &str| options.try_get_raw(name).ok().flatten().into_iter().flatten();
    let texts = |name: &str| values(name).filter_map(|value| value.to_str());
    let in_codes = texts("code").flat_map(|code| code.split_once(':').unwrap_or_default().1.split(','));
    let in_codes = in_codes
        .filter_map(|pair| pair.split_once('='))
        .filter(|(key, _)| key.trim().eq_ignore_ascii_case("matrix"));
    let matrices = texts("matrix").chain(in_codes.map(|(_, name)| name.trim()));
    let matrices =
        matrices.filter(|name| !ParityMatrix::built_in().any(|known| known.eq_ignore_ascii_case(name)));
    let links =
        texts("link").filter(|name| !BUILT_IN.iter().any(|(known, _)| known.eq_ignore_ascii_case(name)));
    for file in links.chain(matrices).filter(|file| Path::new(file).is_file()) {
        let mut outputs = ["output", "plot", "record"]
            .into_iter()
            .flat_map(values)
            .filter(|output| Path::new(output).is_file());
        if outputs.any(|output| same_file::is_same_file(file, output).unwrap_or(false)) {
            return Err(Error::Setting(format!("{file} is also an input")));
        }
    }
    Ok(())
}
