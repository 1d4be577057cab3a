//! Automatic gain control.
//!
//! The gain comes from the input's mean power P, with no feedback:
//!
//! ```text
//! P ← P + (|x|² - P) / N        y = x √min(level / P, greatest gain)
//! ```
//!
//! So the time constant of N samples holds at every input level, and no output is more than N times the level in power.

use std::marker::PhantomData;
use std::time::Duration;

use super::power::MeanPower;
use super::settings::check_positive;
use super::{Sample, Streaming, sane_complex};
use crate::error::require;
use crate::{Decibels, Hertz, Result};

/// The greatest gain, unless it is set. It lifts the last bit of a 16-bit sample to full scale, with 30 dB to spare.
const DEFAULT_MAX_GAIN: Decibels = Decibels(120.0);

/// Holds a signal's mean power at a set level.
///
/// It needs no time to settle at the start of a stream. After the input drops, the gain rises by 4.3 dB in each time
/// constant.
#[derive(Clone, Debug)]
pub struct Agc<T> {
    input_power: MeanPower,
    /// The output's mean power.
    level: f64,
    /// The greatest gain, as a power ratio.
    max_gain: f64,
    sample: PhantomData<T>,
}

impl<T: Sample> Agc<T> {
    /// An AGC whose output has a mean power of `level`, where 0 dB is a power of 1.
    ///
    /// # Errors
    /// If the rate is not above zero, the time constant is shorter than a sample, or the level is beyond ±200 dB.
    pub fn new(rate: Hertz, time_constant: Duration, level: Decibels) -> Result<Self> {
        check_positive("sample rate", rate)?;
        let memory = time_constant.as_secs_f64() * rate.0;
        require!(memory >= 1.0, "a time constant of {time_constant:?} is shorter than a sample at {rate}");
        Ok(Self {
            input_power: MeanPower::new(memory),
            level: power_ratio("level", level)?,
            max_gain: DEFAULT_MAX_GAIN.ratio(),
            sample: PhantomData,
        })
    }

    /// Changes the output's mean power.
    ///
    /// # Errors
    /// If the level is beyond ±200 dB.
    pub fn set_level(&mut self, level: Decibels) -> Result<()> {
        self.level = power_ratio("level", level)?;
        Ok(())
    }

    /// Changes the greatest gain from 120 dB. A lower one keeps the noise between signals quiet.
    ///
    /// # Errors
    /// If the gain is beyond ±200 dB.
    pub fn set_max_gain(&mut self, gain: Decibels) -> Result<()> {
        self.max_gain = power_ratio("greatest gain", gain)?;
        Ok(())
    }

    /// The present gain.
    pub fn gain(&self) -> Decibels {
        Decibels::from_ratio(self.power_gain())
    }

    fn power_gain(&self) -> f64 {
        (self.level / self.input_power.mean()).min(self.max_gain)
    }
}

fn power_ratio(what: &str, value: Decibels) -> Result<f64> {
    require!(
        value.0.abs() <= Decibels::LIMIT,
        "an AGC's {what} must be within ±{} dB, not {value}",
        Decibels::LIMIT
    );
    Ok(value.ratio())
}

impl<T: Sample> Streaming for Agc<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        output.extend(input.iter().map(|&sample| {
            let x = sane_complex(sample);
            self.input_power.add(x.norm_sqr());
            T::from_complex(x * (self.power_gain() as f32).sqrt())
        }));
    }
}
