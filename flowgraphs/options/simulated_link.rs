//! The options of `ber` that simulate whole links.

use std::time::Duration;

use fecflow::fec::Codec;
use fecflow::iq::{DEFAULT_SAMPLE_RATE, SampleFormat};
use fecflow::link::Link;
use fecflow::modem::Shaper;
use fecflow::sim::SimulatedLink;
use fecflow::{Error, Hertz, Result, Sampling};

use super::{ImpairmentArgs, ModeArgs, seconds};

#[derive(clap::Args)]
#[command(next_help_heading = "Whole links")]
pub struct SimulatedLinkArgs {
    /// Simulate these links, with their transmitters and real receivers. --code and --modulation then replace theirs
    #[arg(long, num_args = 1.., conflicts_with_all = ["channel", "quantize"])]
    link: Vec<String>,
    /// Use this symbol rate in place of the link's
    #[arg(long, requires = "link")]
    baud: Option<Hertz>,
    /// The offset from the centre for IQ, or the audio frequency for real samples, which the receiver is told
    #[arg(long, value_name = "HZ", requires = "link")]
    carrier: Option<Hertz>,
    /// Samples a second [default: 48000]
    #[arg(long, value_name = "HZ", requires = "link")]
    sample_rate: Option<Hertz>,
    /// cf32 for IQ, or f32 for real samples [default: cf32]
    #[arg(long, value_name = "FORMAT", requires = "link")]
    sample_format: Option<SampleFormat>,
    /// Decode each frame only once
    #[arg(long, requires = "link")]
    no_retries: bool,
    /// Seconds of noise before each transmission
    #[arg(long, value_name = "S", requires = "link", value_parser = seconds)]
    lead_in: Option<Duration>,
    #[command(flatten)]
    mode: ModeArgs,
    #[command(flatten)]
    impairments: ImpairmentArgs,
}

impl SimulatedLinkArgs {
    /// Each link with each of the codes, or with its own if there are none.
    pub fn links(&self, codes: &[Codec], modulation: Option<&str>) -> Result<Vec<SimulatedLink>> {
        if self.link.is_empty() && !self.impairments.0.is_empty() {
            return Err(Error::Setting(format!(
                "{} needs --link, as a code alone has no radio path",
                self.impairments.0
            )));
        }
        let codes: Vec<Option<&Codec>> =
            if codes.is_empty() { vec![None] } else { codes.iter().map(Some).collect() };
        let pairs = self.link.iter().flat_map(|name| codes.iter().map(move |&code| (name, code)));
        pairs.map(|(name, code)| self.simulated(name, code, modulation)).collect()
    }

    fn sampling(&self) -> Result<Sampling> {
        let format = self.sample_format.unwrap_or(SampleFormat::CF32);
        if ![SampleFormat::CF32, SampleFormat::F32].contains(&format) {
            return Err(Error::Setting(format!("the simulator's samples are cf32 or f32, not {format}")));
        }
        Ok(Sampling { rate: self.sample_rate.unwrap_or(DEFAULT_SAMPLE_RATE), signal: format.signal() })
    }

    /// One link, whose name says what has been changed.
    fn simulated(&self, name: &str, code: Option<&Codec>, modulation: Option<&str>) -> Result<SimulatedLink> {
        let mut link = self.mode.apply(Link::load(name)?)?;
        let mut name = name.to_owned();
        if let Some(settings) = link.dvb_s2() {
            name += &format!(" {}", settings.mode).replace(',', "");
        }
        if let Some(code) = code {
            link = link.with_code(code.clone())?;
            name += &format!(" code={code}");
        }
        if let Some(modulation) = modulation {
            link = link.with_modulation(modulation.parse()?)?;
            name += &format!(" modulation={}", modulation.to_lowercase());
        }
        if let Some(baud) = self.baud {
            link = link.with_baud(baud)?;
            name += &format!(" baud={}", baud.0);
        }
        if let Some(carrier) = self.carrier {
            link = link.with_carrier(carrier);
            name += &format!(" carrier={}", carrier.0);
        }
        if self.no_retries {
            link = link.without_retries();
            name += " retries=no";
        }
        // This names the option, if one is wrong.
        self.impairments.impairments(Shaper::POWER, Some(link.baud()))?;
        let mut simulated = SimulatedLink::new(&name, link, self.sampling()?);
        simulated.path = self.impairments.0.clone();
        simulated.lead_in = self.lead_in.unwrap_or_default();
        Ok(simulated)
    }
}
