//! The options that describe a radio path, apart from its white noise.

use std::str::FromStr;
use std::time::Duration;

use fecflow::modem::{Adjacent, Echo, Fading, Impairments, Pulses, Steps, Tone};
use fecflow::{Decibels, Error, Hertz, Result};

use super::seconds;

#[derive(clap::Args)]
pub struct ImpairmentArgs {
    /// The carrier's offset
    #[arg(long, value_name = "HZ", default_value = "0")]
    freq_offset: Hertz,
    /// The offset's change each second
    #[arg(long, value_name = "HZ/S", default_value = "0")]
    drift: Hertz,
    /// The carrier's phase
    #[arg(long, value_name = "DEG", default_value = "0")]
    phase: f64,
    /// How much faster the transmitter's clock runs
    #[arg(long, value_name = "PPM", default_value = "0")]
    clock_offset: f64,
    /// Added to the in-phase part
    #[arg(long, value_name = "X", default_value = "0")]
    dc: f32,
    /// A second ray, so many of the link's symbols late; with a Doppler shift, two-ray fading
    #[arg(long, value_name = "SYMBOLS,DB[,DEG[,HZ]]")]
    echo: Option<String>,
    /// Rayleigh fading with this Doppler shift, or Rician with a K factor
    #[arg(long, value_name = "HZ[,K_DB]")]
    fading: Option<String>,
    /// The carrier steps up and down in turn, once in so many seconds
    #[arg(long, value_name = "S,HZ")]
    jumps: Option<String>,
    /// The carrier's 3 dB linewidth
    #[arg(long, value_name = "HZ", default_value = "0")]
    phase_noise: Hertz,
    /// An unmodulated carrier, with its level against the signal
    #[arg(long, value_name = "HZ,DB")]
    tone: Option<String>,
    /// Another BPSK signal, by default at the link's baud
    #[arg(long, value_name = "HZ,DB[,BAUD]")]
    adjacent: Option<String>,
    /// Bursts of white noise, with their level while they last
    #[arg(long, value_name = "PERIOD_S,WIDTH_S,DB")]
    pulses: Option<String>,
    /// The receiver's gain steps up and down in turn, once in so many seconds
    #[arg(long, value_name = "S,DB")]
    gain_steps: Option<String>,
}

impl ImpairmentArgs {
    /// The impairments of a signal with this mean square, and with this symbol rate if a link was given.
    pub fn impairments(&self, signal_power: f64, baud: Option<Hertz>) -> Result<Impairments> {
        let power = |level: Decibels| signal_power * level.ratio();
        let mut impairments = Impairments::default();
        impairments.frequency_offset = self.freq_offset;
        impairments.drift = self.drift;
        impairments.phase_degrees = self.phase;
        impairments.clock_offset_ppm = self.clock_offset;
        impairments.dc = self.dc;
        impairments.phase_noise = self.phase_noise;
        impairments.echo = Fields::read("--echo", &self.echo, |fields| {
            let symbols: f64 = fields.required()?;
            let baud = baud.ok_or("give --link, whose symbols count the delay")?;
            Ok(Echo {
                delay: Duration::try_from_secs_f64(symbols / baud.0)
                    .map_err(|_| "the delay is out of range")?,
                level: fields.required()?,
                phase_degrees: fields.optional()?.unwrap_or_default(),
                doppler: fields.optional()?.unwrap_or_default(),
            })
        })?;
        impairments.fading = Fields::read("--fading", &self.fading, |fields| {
            Ok(Fading { doppler: fields.required()?, steady_ray: fields.optional()? })
        })?;
        impairments.jumps = Fields::read("--jumps", &self.jumps, Fields::steps)?;
        impairments.tone = Fields::read("--tone", &self.tone, |fields| {
            Ok(Tone { frequency: fields.required()?, power: power(fields.required()?) })
        })?;
        impairments.adjacent = Fields::read("--adjacent", &self.adjacent, |fields| {
            Ok(Adjacent {
                frequency: fields.required()?,
                power: power(fields.required()?),
                baud: fields.optional()?.or(baud).ok_or("give its baud, or --link")?,
            })
        })?;
        impairments.pulses = Fields::read("--pulses", &self.pulses, |fields| {
            Ok(Pulses {
                period: fields.duration()?,
                width: fields.duration()?,
                power: power(fields.required()?),
            })
        })?;
        impairments.gain_steps = Fields::read("--gain-steps", &self.gain_steps, Fields::steps)?;
        Ok(impairments)
    }
}

/// The values of one option, which commas separate.
struct Fields<'a>(std::str::Split<'a, char>);

impl<'a> Fields<'a> {
    /// What `parse` makes of an option's text, if the option was given. It must take every value.
    fn read<T>(
        option: &str,
        text: &'a Option<String>,
        parse: impl FnOnce(&mut Self) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let Some(text) = text else { return Ok(None) };
        let mut fields = Self(text.split(','));
        let refuse = |cause: &str| Error::Setting(format!("{option} {text}: {cause}"));
        let value = parse(&mut fields).map_err(|cause| refuse(&cause))?;
        match fields.0.next() {
            Some(_) => Err(refuse("there are too many values; see --help")),
            None => Ok(Some(value)),
        }
    }

    fn optional<T: FromStr<Err: ToString>>(&mut self) -> Result<Option<T>, String> {
        self.0.next().map(|text| text.trim().parse()).transpose().map_err(|error: T::Err| error.to_string())
    }

    fn required<T: FromStr<Err: ToString>>(&mut self) -> Result<T, String> {
        self.optional()?.ok_or_else(|| "there are too few values; see --help".into())
    }

    fn duration(&mut self) -> Result<Duration, String> {
        seconds(&self.required::<String>()?)
    }

    fn steps<T: FromStr<Err: ToString>>(&mut self) -> Result<Steps<T>, String> {
        Ok(Steps { period: self.duration()?, size: self.required()? })
    }
}
