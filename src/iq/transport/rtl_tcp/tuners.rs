//! The ranges of the tuner chips that a greeting can name.
//!
//! A value outside them brings a notice and no error, because servers for other radios also greet as an R820T.

use std::ops::RangeInclusive;

use crate::iq::SampleSettings;

pub(super) struct Tuner {
    name: &'static str,
    megahertz: RangeInclusive<f64>,
    /// In decibels. It is `None` where the gain cannot be set.
    gains: Option<RangeInclusive<f64>>,
}

/// In the order of the greeting's numbers, which start from 1.
static TUNERS: [Tuner; 6] = [
    Tuner { name: "E4000 tuner", megahertz: 52.0..=2200.0, gains: Some(-1.0..=42.0) },
    Tuner { name: "FC0012 tuner", megahertz: 22.0..=948.6, gains: Some(-9.9..=19.2) },
    Tuner { name: "FC0013 tuner", megahertz: 22.0..=1100.0, gains: Some(-9.9..=19.7) },
    Tuner { name: "FC2580 tuner", megahertz: 146.0..=924.0, gains: None },
    Tuner { name: "R820T tuner", megahertz: 24.0..=1766.0, gains: Some(0.0..=49.6) },
    Tuner { name: "R828D tuner", megahertz: 24.0..=1766.0, gains: Some(0.0..=49.6) },
];

/// With the tuner bypassed, the converter takes two Nyquist zones of its 28.8 MHz clock.
pub(super) static DIRECT_SAMPLING: Tuner =
    Tuner { name: "direct sampling", megahertz: 0.0..=28.8, gains: None };

impl Tuner {
    pub(super) fn numbered(number: u32) -> Option<&'static Self> {
        TUNERS.get((number as usize).checked_sub(1)?)
    }

    /// Names each setting that this tuner cannot follow.
    pub(super) fn check(&self, input: &str, settings: &SampleSettings) {
        let Self { name, megahertz, gains } = self;
        if let Some(frequency) = settings.frequency.filter(|hertz| !megahertz.contains(&(hertz.0 / 1e6))) {
            tracing::warn!(
                "{input}: the server's {name} takes a --frequency from {}M to {}M, not {frequency}",
                megahertz.start(),
                megahertz.end()
            );
        }
        match (settings.gain, gains) {
            (Some(gain), Some(gains)) if !gains.contains(&gain.0) => tracing::warn!(
                "{input}: the server's {name} takes a --gain from {} to {} dB, not {gain}",
                gains.start(),
                gains.end()
            ),
            (Some(_), None) => tracing::warn!("{input}: the server's {name} has no --gain to set"),
            _ => {}
        }
    }
}
