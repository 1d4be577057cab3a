//! The options `--input` and `--output`.

use std::io::IsTerminal;
use std::path::PathBuf;

use fecflow::iq::{Input, Output};
use fecflow::{Error, Result};

#[derive(clap::Args)]
pub struct Files {
    /// The input; - is standard input
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    pub input: PathBuf,
    /// The output; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    pub output: PathBuf,
}

impl Files {
    pub fn open(&self) -> Result<(Input, Output)> {
        let input = Input::open(&self.input)?;
        let output = Output::create(&self.output)?;
        output.check_apart_from(&input)?;
        Ok((input, output))
    }

    /// For a command whose output is samples.
    pub fn check_not_to_terminal(&self) -> Result<()> {
        if self.output.as_os_str() == "-" && std::io::stdout().is_terminal() {
            return Err(Error::Setting("samples would go to the terminal; give -o FILE, or a pipe".into()));
        }
        Ok(())
    }
}

/// Rewords `--input` for a command that reads samples.
pub fn takes_source(input: clap::Arg) -> clap::Arg {
    input.value_name("SRC").help(
        "A file, - for standard input, rtl_tcp://HOST:PORT, udp://HOST:PORT, zmq://HOST:PORT, sdr:ARGS or audio:[NAME]",
    )
}

/// Rewords `--output` for a command that writes samples.
pub fn takes_sink(output: clap::Arg) -> clap::Arg {
    output.value_name("SINK").help("A raw, .wav, .sigmf or .sigmf-meta file, - for standard output, udp://HOST:PORT, zmq://HOST:PORT, sdr:ARGS or audio:[NAME]")
}
