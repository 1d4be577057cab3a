//! The option `--modulation` of the commands that work on symbols, and not on samples.

use fecflow::modem::Quadrature;
use fecflow::{Error, Result};

#[derive(clap::Args)]
pub struct MappingArgs {
    /// bpsk, qpsk, oqpsk, 8psk or 16qam. The symbols of oqpsk are those of qpsk
    #[arg(long, default_value = "bpsk", value_parser = modulation)]
    modulation: SymbolModulation,
}

/// It is `None` for BPSK.
#[derive(Clone, Copy)]
struct SymbolModulation(Option<Quadrature>);

fn modulation(name: &str) -> Result<SymbolModulation, String> {
    if name.eq_ignore_ascii_case("bpsk") {
        return Ok(SymbolModulation(None));
    }
    let quadrature = name.parse().map_err(|_| "choose from bpsk, qpsk, oqpsk, 8psk, 16qam")?;
    Ok(SymbolModulation(Some(quadrature)))
}

impl MappingArgs {
    /// The modulation, unless it is BPSK. `quantize` is the value of that option, which only BPSK takes.
    pub fn quadrature(&self, quantize: Option<u32>) -> Result<Option<Quadrature>> {
        match self.modulation.0.zip(quantize) {
            Some((quadrature, _)) => Err(Error::Setting(format!(
                "--quantize needs the modulation BPSK, not {}",
                quadrature.name()
            ))),
            None => Ok(self.modulation.0),
        }
    }
}
