//! What a channel may do to a signal, and the limits of each setting.

use std::time::Duration;

use crate::error::require;
use crate::random::Seed;
use crate::{Decibels, Hertz, Result};

/// The greatest power of noise or interference, which leaves the squares of the samples well within single precision.
const MAX_POWER: f64 = 1e30;
/// The greatest clock offset, in parts per million.
const MAX_CLOCK_OFFSET_PPM: f64 = 1e5;
/// The longest echo in samples, all of which are kept in memory.
const MAX_ECHO_SAMPLES: f64 = 1e7;
/// The greatest step of gain, which keeps the strongest noise finite.
const MAX_GAIN_STEP: Decibels = Decibels(60.0);
/// The fastest fading, as a fraction of the sample rate. The gain is worked out 64 times in each Doppler cycle.
const MAX_FADING_RATE: f64 = 1.0 / 64.0;

/// What a [`Channel`](super::Channel) does to a signal. The default does nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Impairments {
    /// The mean square of the noise, over the whole sample rate.
    pub noise_power: f64,
    /// The carrier's offset when the signal begins.
    pub frequency_offset: Hertz,
    /// The offset's change each second.
    pub drift: Hertz,
    /// The carrier's phase when the signal begins, in degrees.
    pub phase_degrees: f64,
    /// How much faster the transmitter's clock runs than the receiver's, in parts per million.
    pub clock_offset_ppm: f64,
    /// Added to the in-phase part.
    pub dc: f32,
    /// Selects the noise, and all else that is random. Each impairment has a sequence of its own.
    pub seed: Seed,
    /// A second ray.
    pub echo: Option<Echo>,
    /// Flat fading.
    pub fading: Option<Fading>,
    /// Steps of the carrier's frequency, with no break in its phase.
    pub jumps: Option<Steps<Hertz>>,
    /// The 3 dB linewidth of the carrier, whose phase is a Wiener process.
    pub phase_noise: Hertz,
    /// An unmodulated carrier.
    pub tone: Option<Tone>,
    /// Another BPSK signal.
    pub adjacent: Option<Adjacent>,
    /// Bursts of white noise.
    pub pulses: Option<Pulses>,
    /// Steps of the receiver's gain, for signal and noise alike.
    pub gain_steps: Option<Steps<Decibels>>,
}

/// A second ray. The sum is scaled by the two rays' total power, which keeps the power if they are uncorrelated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Echo {
    /// How much later it comes than the direct ray.
    pub delay: Duration,
    /// Its level against the direct ray.
    pub level: Decibels,
    /// Its phase against the direct ray when the signal begins, in degrees.
    pub phase_degrees: f64,
    /// Its Doppler shift against the direct ray. With one, the two rays fade.
    pub doppler: Hertz,
}

/// Flat fading by Clarke's model, with a mean power gain of 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fading {
    /// The greatest Doppler shift of the scattered rays.
    pub doppler: Hertz,
    /// Rice's K factor: the level of a steady ray against all the scattered ones. Without one the fading is Rayleigh's.
    pub steady_ray: Option<Decibels>,
}

/// A quantity that steps up by `size` after one period, down again after the next, and so on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Steps<T> {
    /// The time from one step to the next.
    pub period: Duration,
    /// The size of each step.
    pub size: T,
}

/// An unmodulated carrier.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tone {
    /// Its offset from the centre for IQ, or its audio frequency for real samples.
    pub frequency: Hertz,
    /// Its mean square.
    pub power: f64,
}

/// BPSK of random data, with a roll-off of 0.35.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Adjacent {
    /// Its offset from the centre for IQ, or its audio frequency for real samples.
    pub frequency: Hertz,
    /// Its mean square.
    pub power: f64,
    /// Its symbol rate.
    pub baud: Hertz,
}

/// Bursts of white noise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pulses {
    /// The time from the start of one burst to the start of the next.
    pub period: Duration,
    /// The length of each burst.
    pub width: Duration,
    /// Their mean square while they last.
    pub power: f64,
}

impl Impairments {
    /// Whether the path changes the signal's phase, which a discriminator's output does not have.
    pub fn moves_carrier(&self) -> bool {
        let changes = [self.frequency_offset.0, self.drift.0, self.phase_degrees, self.phase_noise.0];
        changes != [0.0; 4] || self.echo.is_some() || self.fading.is_some() || self.jumps.is_some()
    }

    pub(super) fn validate(&self, sample_rate: Hertz) -> Result<()> {
        let limits = Limits { sample_rate };
        let Self { drift, phase_noise, .. } = *self;
        limits.power("a noise power", self.noise_power)?;
        limits.frequency("an offset", self.frequency_offset)?;
        require!(drift.0.abs() <= sample_rate.0, "a drift of {drift} a second is over the sample rate");
        require!(
            self.clock_offset_ppm.abs() <= MAX_CLOCK_OFFSET_PPM,
            "the clock offset must be within {MAX_CLOCK_OFFSET_PPM} ppm"
        );
        require!(self.phase_degrees.is_finite() && self.dc.is_finite(), "the phase and DC must be finite");
        require!(
            (0.0..=sample_rate.0).contains(&phase_noise.0),
            "a linewidth of {phase_noise} is not from zero to the sample rate"
        );
        self.validate_path(limits)?;
        self.validate_interference(limits)
    }

    fn validate_path(&self, limits: Limits) -> Result<()> {
        if let Some(echo) = self.echo {
            let samples = echo.delay.as_secs_f64() * limits.sample_rate.0;
            require!(samples <= MAX_ECHO_SAMPLES, "an echo may be at most {MAX_ECHO_SAMPLES} samples late");
            require!(echo.phase_degrees.is_finite(), "the echo's phase must be finite");
            limits.level("an echo", echo.level, Decibels(Decibels::LIMIT))?;
            limits.frequency("an echo's Doppler shift", echo.doppler)?;
        }
        if let Some(Fading { doppler, steady_ray }) = self.fading {
            let fastest = Hertz(MAX_FADING_RATE * limits.sample_rate.0);
            require!(
                doppler.0 > 0.0 && doppler <= fastest,
                "the fading's Doppler shift must be above zero and at most {fastest}, not {doppler}"
            );
            limits.level("a K factor", steady_ray.unwrap_or_default(), Decibels(Decibels::LIMIT))?;
        }
        if let Some(jumps) = self.jumps {
            limits.duration("the period of the jumps", jumps.period)?;
            limits.frequency("a jump", jumps.size)?;
        }
        Ok(())
    }

    fn validate_interference(&self, limits: Limits) -> Result<()> {
        if let Some(tone) = self.tone {
            limits.frequency("a tone's frequency", tone.frequency)?;
            limits.power("a tone's power", tone.power)?;
        }
        if let Some(adjacent) = self.adjacent {
            limits.frequency("an adjacent signal's frequency", adjacent.frequency)?;
            limits.power("an adjacent signal's power", adjacent.power)?;
        }
        if let Some(pulses) = self.pulses {
            limits.duration("the period of the pulses", pulses.period)?;
            limits.duration("the width of the pulses", pulses.width)?;
            require!(pulses.width <= pulses.period, "the pulses are wider than their period");
            limits.power("a pulse's power", pulses.power)?;
        }
        if let Some(steps) = self.gain_steps {
            limits.duration("the period of the gain steps", steps.period)?;
            limits.level("a gain step", steps.size, MAX_GAIN_STEP)?;
        }
        Ok(())
    }
}

/// The range of each kind of quantity at a sample rate. `what` names the setting in the message.
#[derive(Clone, Copy)]
struct Limits {
    sample_rate: Hertz,
}

impl Limits {
    fn power(self, what: &str, power: f64) -> Result<()> {
        require!((0.0..=MAX_POWER).contains(&power), "{what} of {power} is out of range");
        Ok(())
    }

    fn level(self, what: &str, level: Decibels, limit: Decibels) -> Result<()> {
        require!(level.0.abs() <= limit.0, "{what} of {level} is not within {limit} of zero");
        Ok(())
    }

    fn frequency(self, what: &str, frequency: Hertz) -> Result<()> {
        require!(
            frequency.0.abs() <= self.sample_rate.0 / 2.0,
            "{what} of {frequency} is over half the sample rate"
        );
        Ok(())
    }

    fn duration(self, what: &str, duration: Duration) -> Result<()> {
        require!(whole_samples(duration, self.sample_rate) > 0, "{what} is shorter than a sample");
        Ok(())
    }
}

/// The whole number of samples that is nearest to a duration.
pub(super) fn whole_samples(duration: Duration, sample_rate: Hertz) -> u64 {
    (duration.as_secs_f64() * sample_rate.0).round() as u64
}
