//! The options that choose a link and override its parts.

use fecflow::dvb_s2::Modcod;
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
pub struct LinkOverrides {
    /// Use this code in place of the link's
    #[arg(long, requires = "link")]
    code: Option<Codec>,
    /// Use this symbol rate in place of the link's
    #[arg(long, requires = "link")]
    baud: Option<Hertz>,
    /// Use bpsk, dbpsk, qpsk, oqpsk, 8psk, 16qam, fsk, afsk or gmsk in place of the link's modulation
    #[arg(long, requires = "link")]
    modulation: Option<Modulation>,
    /// The offset from the centre for IQ, or the audio frequency for real samples
    #[arg(long, value_name = "HZ", requires = "link")]
    carrier: Option<Hertz>,
    #[command(flatten)]
    mode: ModeArgs,
}

impl LinkOverrides {
    pub fn load(&self, name: &str) -> Result<Link> {
        let link = Link::load(name)?;
        let link = self.code.iter().cloned().try_fold(link, Link::with_code)?;
        let link = self.baud.into_iter().try_fold(link, Link::with_baud)?;
        let link = self.modulation.into_iter().try_fold(link, Link::with_modulation)?;
        let link = self.mode.apply(link)?;
        Ok(self.carrier.into_iter().fold(link, Link::with_carrier))
    }
}

/// The options for the frames that a link of DVB-S2 sends.
#[derive(clap::Args)]
#[group(requires = "link")]
pub struct ModeArgs {
    /// For dvb-s2, the constellation and the code rate, such as qpsk-1/2, 8psk-3/5, 16apsk-2/3 or 32apsk-9/10
    #[arg(long)]
    modcod: Option<Modcod>,
    /// For dvb-s2, send pilots
    #[arg(long)]
    pilots: bool,
    /// For dvb-s2, send words of 16200 bits in place of 64800
    #[arg(long)]
    short_frames: bool,
}

impl ModeArgs {
    pub fn apply(&self, link: Link) -> Result<Link> {
        link.with_mode(self.modcod, self.pilots.then_some(true), self.short_frames.then_some(true))
    }
}
