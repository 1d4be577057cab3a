//! Keeps an output from replacing a recording, or the link file or the matrix of its own command.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use fecflow::fec::ldpc::ParityMatrix;
use fecflow::iq::{Product, check_spares_recording};
use fecflow::link::Link;
use fecflow::{Error, Result};

use super::file_names::path_of;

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
    let in_codes = texts("code").flat_map(ParityMatrix::files_in);
    let matrices = texts("matrix").filter(|name| !ParityMatrix::is_built_in(name)).chain(in_codes);
    let files = texts("link").flat_map(Link::files_of).chain(matrices.map(PathBuf::from));
    for file in files.filter(|file| file.is_file()) {
        let mut outputs = ["output", "plot", "record"]
            .into_iter()
            .flat_map(values)
            .filter(|output| Path::new(output).is_file());
        if outputs.any(|output| same_file::is_same_file(&file, output).unwrap_or(false)) {
            return Err(Error::Setting(format!("{} is also an input", file.display())));
        }
    }
    Ok(())
}
