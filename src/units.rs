//! Physical quantities, and the conversions between them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::error::require;
use crate::{Error, Result};

fn without_unit<'a>(text: &'a str, unit: &str) -> &'a str {
    text.trim().strip_suffix(unit).unwrap_or(text).trim()
}

/// Reads a time in seconds.
///
/// # Errors
/// Unless the text is a number from 0 to 1e9.
pub fn seconds(text: &str) -> Result<Duration> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    let refusal = || Error::Setting("expected a number of seconds from 0 to 1e9".into());
    seconds.map(Duration::from_secs_f64).ok_or_else(refusal)
}

/// Reads a count, which may be written as 3e8.
///
/// # Errors
/// Unless the text is a whole number from 0 to 1e19.
pub fn whole_number(text: &str) -> Result<u64> {
    let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..=1e19).contains(value);
    let scientific = || text.parse().ok().filter(is_whole).map(|value| value as u64);
    let refusal = || Error::Setting("expected a whole number from 0 to 1e19".into());
    text.parse().ok().or_else(scientific).ok_or_else(refusal)
}

/// A power ratio in decibels.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Decibels(pub f64);

impl Decibels {
    /// The largest magnitude that parses. Beyond it, noise levels leave the useful range of `f32`.
    pub const LIMIT: f64 = 200.0;

    /// The level of a power ratio.
    pub fn from_ratio(ratio: f64) -> Self {
        Self(10.0 * ratio.log10())
    }

    /// The power ratio.
    pub fn ratio(self) -> f64 {
        10f64.powf(self.0 / 10.0)
    }
}

impl FromStr for Decibels {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let value = without_unit(text, "dB").parse::<f64>().unwrap_or(f64::NAN);
        require!(value.abs() <= Self::LIMIT, "'{text}' is not a number of dB from -{0} to {0}", Self::LIMIT);
        Ok(Self(value))
    }
}

/// Writes a number and its unit. A number that rounds to zero gets no minus sign.
fn write_quantity(value: f64, unit: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let rounds_to_zero = f.precision().is_some_and(|digits| value.abs() <= 0.5 * 0.1f64.powi(digits as i32));
    fmt::Display::fmt(if rounds_to_zero { &0.0 } else { &value }, f)?;
    write!(f, " {unit}")
}

impl fmt::Display for Decibels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_quantity(self.0, "dB", f)
    }
}

/// A frequency, a sample rate or a symbol rate. It parses from `48000`, `-300k`, `435.2 MHz` or `2.4e6`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Hertz(pub f64);

impl FromStr for Hertz {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bare = without_unit(text, "Hz");
        // The prefix becomes an exponent, so that 435.2M is rounded once, as 435.2e6 is.
        let number = [(['k', 'K'], "e3"), (['M', 'M'], "e6"), (['G', 'G'], "e9")]
            .iter()
            .find_map(|(prefix, exponent)| {
                Some(format!("{}{exponent}", bare.strip_suffix(*prefix)?.trim_end()))
            })
            .unwrap_or_else(|| bare.to_owned());
        let value = number.parse::<f64>().unwrap_or(f64::NAN);
        require!(
            value.abs() <= 1e12,
            "'{text}' is not a frequency such as 9600, -300k, 435.2M or 2.4e6, up to 1e12"
        );
        Ok(Self(value))
    }
}

impl fmt::Display for Hertz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_quantity(self.0, "Hz", f)
    }
}

/// Whether samples are IQ pairs or real numbers. Real ones travel as complex numbers with no imaginary part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// In-phase and quadrature, round a centre frequency.
    Complex,
    /// One channel, such as a receiver's audio.
    Real,
}

/// How a signal is sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    /// Samples a second.
    pub rate: Hertz,
    /// IQ or real.
    pub signal: Signal,
}

impl Sampling {
    /// IQ samples at this rate.
    pub const fn iq(rate: Hertz) -> Self {
        Self { rate, signal: Signal::Complex }
    }

    /// Real samples at this rate.
    pub const fn real(rate: Hertz) -> Self {
        Self { rate, signal: Signal::Real }
    }

    pub(crate) fn validate(self) -> Result<()> {
        let rate = self.rate;
        require!((1e-3..=1e12).contains(&rate.0), "a sample rate of {rate} is impossible");
        Ok(())
    }
}

/// The standard deviation of the noise on symbols of amplitude 1.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Sigma(pub f32);

impl Sigma {
    /// The noise at `ebn0` for a code of the given rate: σ² = 1 / (2 R Eb/N0).
    pub fn from_ebn0(ebn0: Decibels, rate: f64) -> Self {
        Self((2.0 * rate * ebn0.ratio()).recip().sqrt() as f32)
    }

    /// 2/σ², which turns a received symbol into its log-likelihood ratio.
    pub fn llr_gain(self) -> f32 {
        2.0 / (self.0 * self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies_parse_with_prefixes() {
        for (text, hz) in [("9600", 9600.0), ("-300k", -3e5), ("435.2M", 435.2e6), ("2.4e6", 2.4e6)] {
            assert_eq!(text.parse::<Hertz>().unwrap(), Hertz(hz));
        }
        assert_eq!(
            (Hertz(-3.5).to_string().parse().ok(), "2 MHz".parse().ok()),
            (Some(Hertz(-3.5)), Some(Hertz(2e6)))
        );
        assert_eq!(Decibels(3.5).to_string().parse().ok(), Some(Decibels(3.5)));
        for text in ["", "k", "Hz", "3 mHz", "nan", "inf", "1,5", "3m"] {
            assert!(text.parse::<Hertz>().is_err(), "{text}");
        }
    }

    #[test]
    fn half_rate_at_zero_decibels_has_unit_noise() {
        assert_eq!(Sigma::from_ebn0(Decibels(0.0), 0.5), Sigma(1.0));
        assert!("nan".parse::<Decibels>().is_err());
    }

    #[test]
    fn a_quantity_that_rounds_to_zero_has_no_sign() {
        let text =
            format!("{:.0}, {:.0}, {:.1}, {}", Hertz(-0.4), Hertz(-0.6), Decibels(-0.04), Decibels(-0.04));
        assert_eq!(text, "0 Hz, -1 Hz, 0.0 dB, -0.04 dB");
    }
}
