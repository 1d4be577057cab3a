//! A radio path as users write it: a text for each impairment, with levels against the signal.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::{Adjacent, Echo, Fading, Impairments, Pulses, Steps, Tone};
use crate::error::choose;
use crate::units::seconds;
use crate::{Decibels, Error, Hertz, Result};

/// One impairment of [`ImpairmentSettings`].
#[derive(Debug)]
#[non_exhaustive]
pub struct ImpairmentKey {
    /// Its name, as an option has it.
    pub name: &'static str,
    /// Its values, which commas separate. Those in brackets may be left out.
    pub form: &'static str,
    /// The text that stands for no impairment, if there is one.
    pub neutral: Option<&'static str>,
    /// What it does.
    pub help: &'static str,
    apply: fn(&mut Fields<'_>, &mut Impairments) -> Result<(), String>,
}

static KEYS: [ImpairmentKey; 13] = [
    ImpairmentKey {
        name: "freq-offset",
        form: "HZ",
        neutral: Some("0"),
        help: "The carrier's offset",
        apply: |fields, path| fields.required().map(|offset| path.frequency_offset = offset),
    },
    ImpairmentKey {
        name: "drift",
        form: "HZ/S",
        neutral: Some("0"),
        help: "The offset's change each second",
        apply: |fields, path| fields.required().map(|drift| path.drift = drift),
    },
    ImpairmentKey {
        name: "phase",
        form: "DEG",
        neutral: Some("0"),
        help: "The carrier's phase",
        apply: |fields, path| fields.required().map(|phase| path.phase_degrees = phase),
    },
    ImpairmentKey {
        name: "clock-offset",
        form: "PPM",
        neutral: Some("0"),
        help: "How much faster the transmitter's clock runs",
        apply: |fields, path| fields.required().map(|ppm| path.clock_offset_ppm = ppm),
    },
    ImpairmentKey {
        name: "dc",
        form: "X",
        neutral: Some("0"),
        help: "Added to the in-phase part",
        apply: |fields, path| fields.required().map(|dc| path.dc = dc),
    },
    ImpairmentKey {
        name: "echo",
        form: "SYMBOLS,DB[,DEG[,HZ]]",
        neutral: None,
        help: "A second ray, so many of the link's symbols late; with a Doppler shift, two-ray fading",
        apply: |fields, path| fields.echo().map(|echo| path.echo = Some(echo)),
    },
    ImpairmentKey {
        name: "fading",
        form: "HZ[,K_DB]",
        neutral: None,
        help: "Rayleigh fading with this Doppler shift, or Rician with a K factor",
        apply: |fields, path| fields.fading().map(|fading| path.fading = Some(fading)),
    },
    ImpairmentKey {
        name: "jumps",
        form: "S,HZ",
        neutral: None,
        help: "The carrier steps up and down in turn, once in so many seconds",
        apply: |fields, path| fields.steps().map(|jumps| path.jumps = Some(jumps)),
    },
    ImpairmentKey {
        name: "phase-noise",
        form: "HZ",
        neutral: Some("0"),
        help: "The carrier's 3 dB linewidth",
        apply: |fields, path| fields.required().map(|linewidth| path.phase_noise = linewidth),
    },
    ImpairmentKey {
        name: "tone",
        form: "HZ,DB",
        neutral: None,
        help: "An unmodulated carrier, with its level against the signal",
        apply: |fields, path| fields.tone().map(|tone| path.tone = Some(tone)),
    },
    ImpairmentKey {
        name: "adjacent",
        form: "HZ,DB[,BAUD]",
        neutral: None,
        help: "Another BPSK signal, by default at the link's baud",
        apply: |fields, path| fields.adjacent().map(|adjacent| path.adjacent = Some(adjacent)),
    },
    ImpairmentKey {
        name: "pulses",
        form: "PERIOD_S,WIDTH_S,DB",
        neutral: None,
        help: "Bursts of white noise, with their level while they last",
        apply: |fields, path| fields.pulses().map(|pulses| path.pulses = Some(pulses)),
    },
    ImpairmentKey {
        name: "gain-steps",
        form: "S,DB",
        neutral: None,
        help: "The receiver's gain steps up and down in turn, once in so many seconds",
        apply: |fields, path| fields.steps().map(|steps| path.gain_steps = Some(steps)),
    },
];

/// The impairments of a path apart from its white noise, as the options of `fecflow channel` give them. It prints as
/// `key=text` for each, with spaces between.
///
/// ```
/// use fecflow::modem::ImpairmentSettings;
///
/// let mut settings = ImpairmentSettings::default();
/// settings.set("tone", "2k,10")?;
/// assert_eq!(settings.impairments(0.04, None)?.tone.map(|tone| tone.power), Some(0.4));
/// # Ok::<(), fecflow::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ImpairmentSettings {
    /// The text of each impairment that is given, by its place among the keys.
    texts: BTreeMap<usize, String>,
}

impl ImpairmentSettings {
    /// The impairments that there are.
    pub fn keys() -> &'static [ImpairmentKey] {
        &KEYS
    }

    /// Gives one impairment. Its text is read by [`impairments`](Self::impairments).
    ///
    /// # Errors
    /// If there is no such key.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let places: Vec<_> = KEYS.iter().enumerate().map(|(place, key)| (key.name, place)).collect();
        let place = choose("impairment", key, &places)?;
        let values: Vec<&str> = text.split(',').map(str::trim).collect();
        if KEYS[place].neutral == Some(text) {
            self.texts.remove(&place);
        } else {
            self.texts.insert(place, values.join(","));
        }
        Ok(())
    }

    /// Whether no impairment is given.
    pub fn is_empty(&self) -> bool {
        self.texts.is_empty()
    }

    /// The impairments of a signal with this mean square, and with this symbol rate if it is known.
    ///
    /// # Errors
    /// If a text does not have its key's form. The message starts with the key.
    pub fn impairments(&self, signal_power: f64, baud: Option<Hertz>) -> Result<Impairments> {
        let mut impairments = Impairments::default();
        for (&place, text) in &self.texts {
            let ImpairmentKey { name, form, apply, .. } = KEYS[place];
            let refuse = |cause: &str| Error::Setting(format!("{name} {text}: {cause}; the form is {form}"));
            let mut fields = Fields { texts: text.split(','), signal_power, baud };
            apply(&mut fields, &mut impairments).map_err(|cause| refuse(&cause))?;
            if fields.texts.next().is_some() {
                return Err(refuse("there are too many values"));
            }
        }
        Ok(impairments)
    }
}

impl fmt::Display for ImpairmentSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs = self.texts.iter().map(|(&place, text)| format!("{}={text}", KEYS[place].name));
        f.write_str(&pairs.collect::<Vec<_>>().join(" "))
    }
}

/// The values of one impairment, and the signal that they refer to.
struct Fields<'a> {
    texts: std::str::Split<'a, char>,
    signal_power: f64,
    baud: Option<Hertz>,
}

impl Fields<'_> {
    fn optional<T: FromStr<Err: ToString>>(&mut self) -> Result<Option<T>, String> {
        self.texts.next().map(str::parse).transpose().map_err(|error: T::Err| error.to_string())
    }

    fn required<T: FromStr<Err: ToString>>(&mut self) -> Result<T, String> {
        self.optional()?.ok_or_else(|| "there are too few values".into())
    }

    fn duration(&mut self) -> Result<Duration, String> {
        seconds(&self.required::<String>()?).map_err(|error| error.to_string())
    }

    /// The mean square of something whose level against the signal is the next value.
    fn power(&mut self) -> Result<f64, String> {
        self.required().map(|level: Decibels| self.signal_power * level.ratio())
    }

    fn steps<T: FromStr<Err: ToString>>(&mut self) -> Result<Steps<T>, String> {
        Ok(Steps { period: self.duration()?, size: self.required()? })
    }

    fn echo(&mut self) -> Result<Echo, String> {
        let symbols: f64 = self.required()?;
        let baud = self.baud.ok_or("give --link, whose symbols count the delay")?;
        Ok(Echo {
            delay: Duration::try_from_secs_f64(symbols / baud.0).map_err(|_| "the delay is out of range")?,
            level: self.required()?,
            phase_degrees: self.optional()?.unwrap_or_default(),
            doppler: self.optional()?.unwrap_or_default(),
        })
    }

    fn fading(&mut self) -> Result<Fading, String> {
        Ok(Fading { doppler: self.required()?, steady_ray: self.optional()? })
    }

    fn tone(&mut self) -> Result<Tone, String> {
        Ok(Tone { frequency: self.required()?, power: self.power()? })
    }

    fn adjacent(&mut self) -> Result<Adjacent, String> {
        Ok(Adjacent {
            frequency: self.required()?,
            power: self.power()?,
            baud: self.optional()?.or(self.baud).ok_or("give its baud, or --link")?,
        })
    }

    fn pulses(&mut self) -> Result<Pulses, String> {
        Ok(Pulses { period: self.duration()?, width: self.duration()?, power: self.power()? })
    }
}
