//! The options of the commands that count errors.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::ValueEnum;
use fecflow::Result;
use fecflow::fec::Codec;
use fecflow::iq::Output;
use fecflow::sim::{Ebn0Range, ReportFormat, Reporter};

use super::threads;

#[derive(clap::Args)]
pub struct SweepArgs {
    /// Eb/N0 for each information bit: one value, a range with its end included, or a list such as 1.0,2.5
    #[arg(long, value_name = "A[:B:STEP]")]
    pub ebn0: Ebn0Range,
    /// Selects the data and the noise
    #[arg(long, value_name = "S", default_value = "1")]
    pub seed: u64,
    /// Threads; under MPI, for each rank [default: all cores]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,
    /// How the result is written [default: csv or json for a file so named, else table]
    #[arg(long, value_name = "FORMAT")]
    output_format: Option<Format>,
    /// Where the result goes; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    pub output: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

impl SweepArgs {
    pub fn open_output(&self) -> Result<Output> {
        let output = Output::create(&self.output)?;
        output.check_carries_bytes().map(|()| output)
    }

    pub fn format(&self) -> Format {
        let named = || Format::from_str(self.output.extension()?.to_str()?, true).ok();
        self.output_format.or_else(named).unwrap_or(Format::Table)
    }

    pub fn reporter(&self, codes: &[Codec]) -> Reporter {
        let format = match self.format() {
            Format::Table => ReportFormat::Table,
            Format::Csv => ReportFormat::Csv,
            Format::Json => ReportFormat::Json,
        };
        Reporter::new(format, codes)
    }
}
