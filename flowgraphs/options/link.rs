//! The options that choose a link and override its parts.

use fecflow::fec::Codec;
use fecflow::link::{Link, Modulation};
use fecflow::{Hertz, Result};

#[derive(clap::Args)]
pub struct LinkArgs {
    /// A built-in link (see `list`), or the path of a link file
    #[arg(long)]
    link: String,
    #[command(flatten)]
    overrides: LinkOverrides,
}

impl LinkArgs {
    pub fn load(&self) -> Result<Link> {
        self.overrides.load(&self.link)
    }
}

#[derive(clap::Args)]
#[group(requires = "link")]
pub struct LinkOverrides {
    /// Use this code in place of the link's
    #[arg(long)]
    code: Option<Codec>,
    /// Use this symbol rate in place of the link's
    #[arg(long)]
    baud: Option<Hertz>,
    /// Use bpsk, dbpsk, qpsk, oqpsk, 8psk, 16qam, fsk, afsk or gmsk in place of the link's modulation
    #[arg(long)]
    modulation: Option<Modulation>,
    /// The offset from the centre for IQ, or the audio frequency for real samples
    #[arg(long, value_name = "HZ")]
    carrier: Option<Hertz>,
}

impl LinkOverrides {
    pub fn load(&self, name: &str) -> Result<Link> {
        let link = Link::load(name)?;
        let link = self.code.iter().cloned().try_fold(link, Link::with_code)?;
        let link = self.baud.into_iter().try_fold(link, Link::with_baud)?;
        let link = self.modulation.into_iter().try_fold(link, Link::with_modulation)?;
        Ok(self.carrier.into_iter().fold(link, Link::with_carrier))
    }
}
