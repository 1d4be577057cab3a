//! The option `--modulation` of the commands that work on symbols.

use fecflow::modem::Quadrature;
use fecflow::{Error, Result};

#[derive(clap::Args)]
pub struct MappingArgs {
    /// bpsk, qpsk, oqpsk, 8psk or 16qam. The symbols of oqpsk are those of qpsk [default: bpsk]
    #[arg(long)]
    pub modulation: Option<String>,
}

impl MappingArgs {
    /// The modulation, unless it is BPSK. `quantize` is the value of that option, which only BPSK takes.
    pub fn quadrature(&self, quantize: Option<u32>) -> Result<Option<Quadrature>> {
        let Some(name) = self.modulation.as_deref().filter(|name| !name.eq_ignore_ascii_case("bpsk")) else {
            return Ok(None);
        };
        let unknown = |_| {
            Error::Setting(format!("unknown modulation '{name}'; choose from bpsk, qpsk, oqpsk, 8psk, 16qam"))
        };
        let quadrature: Quadrature = name.parse().map_err(unknown)?;
        if quantize.is_some() {
            return Err(Error::Setting(format!(
                "--quantize needs the modulation BPSK, not {}",
                quadrature.name()
            )));
        }
        Ok(Some(quadrature))
    }
}
