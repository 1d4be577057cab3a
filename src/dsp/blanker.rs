//! The impulse blanker.
//!
//! A sample is zeroed if its power is over T times the mean power. Complex Gaussian noise does that with probability
//! e⁻ᵀ. A blanked sample enters the mean at the threshold, so that impulses hardly raise it.

use std::marker::PhantomData;
use std::time::Duration;

use super::power::MeanPower;
use super::settings::check_positive;
use super::{Sample, Streaming, sane_complex};
use crate::error::require;
use crate::{Decibels, Hertz, Result};

/// The memory of the mean power, in samples. In Gaussian noise the mean then has a deviation of 0.1 dB.
const MEMORY: f64 = 1024.0;

/// Nothing is blanked until the mean rests on this many samples, which gives it a deviation of 1 dB in noise.
const SETTLING_SAMPLES: f64 = 16.0;

/// The lowest and the highest threshold. The peaks of a real sine are 3 dB over its mean.
const THRESHOLDS: (Decibels, Decibels) = (Decibels(3.0), Decibels(60.0));

/// Zeroes short bursts of interference, such as those of ignition, radar and power lines.
///
/// Put it before any narrow filter, which would spread an impulse out. A run of strong samples that outlasts the longest
/// impulse is taken for a new signal, so a signal that starts suddenly loses only that much.
#[derive(Clone, Debug)]
pub struct ImpulseBlanker<T> {
    power: MeanPower,
    /// The threshold over the mean, as a power ratio.
    threshold: f64,
    /// The length of the longest impulse, in samples.
    longest_run: u64,
    /// How many samples in a row have been over the threshold.
    run: u64,
    blanked: u64,
    sample: PhantomData<T>,
}

impl<T: Sample> ImpulseBlanker<T> {
    /// A blanker for impulses that stand `threshold` over the mean power, and last up to `longest`.
    ///
    /// A threshold of 10 dB blanks about 1 in 20000 samples of complex noise.
    ///
    /// # Errors
    /// If the rate is not above zero, the threshold is not from 3 to 60 dB, or `longest` rounds to no samples.
    pub fn new(rate: Hertz, threshold: Decibels, longest: Duration) -> Result<Self> {
        check_positive("sample rate", rate)?;
        let longest_run = (longest.as_secs_f64() * rate.0).round() as u64;
        require!(longest_run > 0, "an impulse of {longest:?} is shorter than a sample at {rate}");
        Ok(Self {
            power: MeanPower::new(MEMORY),
            threshold: threshold_ratio(threshold)?,
            longest_run,
            run: 0,
            blanked: 0,
            sample: PhantomData,
        })
    }

    /// Changes the threshold.
    ///
    /// # Errors
    /// If it is not from 3 to 60 dB.
    pub fn set_threshold(&mut self, threshold: Decibels) -> Result<()> {
        self.threshold = threshold_ratio(threshold)?;
        Ok(())
    }

    /// How many samples it has zeroed.
    pub fn blanked(&self) -> u64 {
        self.blanked
    }

    /// Takes the power of the next sample, and tells whether that belongs to an impulse.
    fn is_impulse(&mut self, power: f32) -> bool {
        let limit = (self.threshold * self.power.mean()) as f32;
        if power > limit && self.power.count() >= SETTLING_SAMPLES {
            if self.run < self.longest_run {
                self.run += 1;
                self.power.add(limit);
                return true;
            }
            self.power = MeanPower::new(MEMORY);
        }
        self.run = 0;
        self.power.add(power);
        false
    }
}

fn threshold_ratio(threshold: Decibels) -> Result<f64> {
    let (lowest, highest) = THRESHOLDS;
    require!(
        (lowest..=highest).contains(&threshold),
        "a blanker's threshold must be from {lowest} to {highest}, not {threshold}"
    );
    Ok(threshold.ratio())
}

impl<T: Sample> Streaming for ImpulseBlanker<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        output.extend(input.iter().map(|&sample| {
            let x = sane_complex(sample);
            if self.is_impulse(x.norm_sqr()) {
                self.blanked += 1;
                return T::default();
            }
            T::from_complex(x)
        }));
    }
}
