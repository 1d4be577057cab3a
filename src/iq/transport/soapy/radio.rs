//! Opens a radio and sets it up.
//!
//! Drivers clamp, ignore or echo a value that they cannot follow. So each value is checked against the driver's
//! list, and one line then reports what the driver says that it has.

use soapysdr::{Device, Direction};

use super::arguments::{DriverSetting, Requests, parse};
use super::errors::{explain, failure};
use super::ranges::Ranges;
use crate::error::require;
use crate::iq::transport::setting::Setting;
use crate::iq::{GainMode, SampleFormat, SampleSettings};
use crate::{Decibels, Error, Hertz, Result};

/// A rate this near to another counts as that. Receivers bear a hundred times more.
const RATE_TOLERANCE: f64 = 1e-4;
/// A radio with no rate of its own gets its nearest to this, which any computer can keep up with.
const MODEST_RATE: f64 = 2.048e6;
/// These drivers list only some of their rates, and also run at any rate between those.
const CONTINUOUS_RATE_DRIVERS: [&str; 1] = ["HackRF"];

fn is_same_rate(first: f64, second: f64) -> bool {
    (first / second - 1.0).abs() < RATE_TOLERANCE
}

/// A value that a driver reports. Drivers say 0, or fail, if they have none.
fn reported(value: Result<f64, soapysdr::Error>) -> Option<Hertz> {
    value.ok().filter(|&value| value > 0.0).map(Hertz)
}

/// One direction of one channel of a device.
pub(super) struct Radio<'a> {
    name: &'a str,
    pub(super) device: Device,
    direction: Direction,
    pub(super) channel: usize,
}

impl<'a> Radio<'a> {
    /// Opens the radio and sets it up. Returns it with the rate at which it runs.
    pub(super) fn open(
        name: &'a str,
        arguments: &str,
        direction: Direction,
        settings: &SampleSettings,
    ) -> Result<(Self, Hertz)> {
        let arguments = parse(arguments)?;
        let requests = Requests::new(name, &arguments)?;
        let device = Device::new(arguments).map_err(|error| {
            Error::io(
                format!("cannot open {name} (`fecflow list --devices` shows the radios)"),
                explain(error),
            )
        })?;
        let radio = Self { name, device, direction, channel: settings.channel.unwrap_or(0) };
        radio.check_channel()?;
        if let Some(antenna) = &requests.antenna {
            radio.set_antenna(antenna)?;
        }
        // A setting such as direct sampling changes how the radio tunes, so the settings go first.
        let mut written = Vec::new();
        for setting in &requests.settings {
            written.extend(radio.write_setting(setting)?);
        }
        // Many drivers choose a bandwidth whenever the rate is set, so the rate goes before it.
        let rate = radio.set_rate(settings.rate, requests.allows_any_rate)?;
        if let Some(bandwidth) = settings.bandwidth {
            radio.set_bandwidth(bandwidth)?;
        }
        if let Some(frequency) = settings.frequency {
            radio.tune(frequency, settings.ppm.unwrap_or(0.0), !written.is_empty())?;
        }
        radio.set_gains(settings, &requests.gains)?;
        radio.report(rate, settings, &written);
        Ok((radio, rate))
    }

    /// The frequency that the driver reports.
    pub(super) fn frequency(&self) -> Option<Hertz> {
        reported(self.device.frequency(self.direction, self.channel))
    }

    fn checked<T>(&self, result: Result<T, soapysdr::Error>) -> Result<T> {
        result.map_err(|error| failure("set up", self.name, error))
    }

    fn check_channel(&self) -> Result<()> {
        let Self { name, channel, .. } = *self;
        let channels = self.checked(self.device.num_channels(self.direction))?;
        let verb = if self.direction == Direction::Rx { "receive" } else { "transmit" };
        require!(channel < channels, "{name} cannot {verb} on channel {channel}: it has {channels} for that");
        Ok(())
    }

    fn set_antenna(&self, antenna: &str) -> Result<()> {
        self.checked(self.device.set_antenna(self.direction, self.channel, antenna))?;
        let listed = self.device.antennas(self.direction, self.channel).unwrap_or_default();
        if !listed.is_empty() && !listed.iter().any(|known| known == antenna) {
            tracing::warn!(
                "{}: the radio lists no antenna '{antenna}', only {}",
                self.name,
                listed.join(", ")
            );
        }
        Ok(())
    }

    /// The value of one of the driver's settings. A key that is no setting reads as empty, or fails.
    fn read_setting(&self, key: &str) -> Option<String> {
        self.device.read_setting(key).ok().filter(|value| !value.is_empty())
    }

    /// Writes a key that is a setting, and returns `key=value` as the driver then has it. The driver has already
    /// seen the other keys, when it was opened.
    fn write_setting(&self, setting: &DriverSetting) -> Result<Option<String>> {
        let DriverSetting { key, value, is_declared } = setting;
        let value = match self.read_setting(key).as_deref() {
            // Drivers take any word but `true` as off, even `1`.
            Some("true" | "false") => Setting { key, value }.flag()?.to_string(),
            None if !is_declared => return Ok(None),
            _ => value.clone(),
        };
        self.checked(self.device.write_setting(key.as_str(), &value))?;
        let taken = self.read_setting(key).unwrap_or_else(|| value.clone());
        if taken != value {
            tracing::warn!("{}: the driver has {key}={taken}, although the address says {value}", self.name);
        }
        Ok(Some(format!("{key}={taken}")))
    }

    /// Sets a rate even if none is asked for, because a driver's default may never have reached its hardware.
    fn set_rate(&self, asked: Option<Hertz>, allows_any_rate: bool) -> Result<Hertz> {
        let name = self.name;
        let listed = Ranges::new(self.device.get_sample_rate_range(self.direction, self.channel));
        let present_rate = || reported(self.device.sample_rate(self.direction, self.channel));
        let default_rate = || {
            let own = present_rate();
            listed.nearest(own.map_or(MODEST_RATE, |rate| rate.0)).map(Hertz).or(own)
        };
        let wanted = asked.or_else(default_rate);
        let wanted = wanted
            .ok_or_else(|| Error::Setting(format!("{name} has no rate of its own; give --sample-rate")))?;
        let is_listed =
            |rate: Hertz| listed.nearest(rate.0).is_none_or(|nearest| is_same_rate(nearest, rate.0));
        self.device.set_sample_rate(self.direction, self.channel, wanted.0).map_err(|error| {
            let hint =
                if is_listed(wanted) { String::new() } else { format!(", which takes a rate {listed}") };
            failure("set up", &format!("{name}{hint}"), error)
        })?;
        let rate = present_rate().filter(|rate| !is_same_rate(rate.0, wanted.0)).unwrap_or(wanted);

        if !is_listed(rate) {
            let driver = self.device.driver_key().unwrap_or_default();
            require!(
                allows_any_rate || CONTINUOUS_RATE_DRIVERS.contains(&driver.as_str()),
                "{name} takes a --sample-rate {listed}, not {}; add any_rate=yes if it has others",
                rate.0
            );
            if !listed.surround(rate.0) {
                tracing::warn!("{name}: {rate} lies beyond the rates that the radio lists");
            }
        }
        if asked.is_none() {
            tracing::warn!("{name}: assuming the radio's rate of {rate} (--sample-rate)");
        }
        Ok(rate)
    }

    /// Chooses the narrowest filter that is as wide as `bandwidth`.
    fn set_bandwidth(&self, bandwidth: Hertz) -> Result<()> {
        let listed = Ranges::new(self.device.bandwidth_range(self.direction, self.channel));
        let width = listed.at_least(bandwidth.0).ok_or_else(|| {
            Error::Setting(format!("{} takes a --bandwidth {listed}, not {}", self.name, bandwidth.0))
        })?;
        self.checked(self.device.set_bandwidth(self.direction, self.channel, width))
    }

    /// A setting may have moved the radio's range while the driver's list stays as it was. A receiver's frequency
    /// outside the list is then only named.
    fn tune(&self, frequency: Hertz, ppm: f64, has_settings: bool) -> Result<()> {
        let listed = Ranges::new(self.device.frequency_range(self.direction, self.channel));
        if !listed.allow(frequency.0) {
            let problem = format!("{} takes a --frequency {listed}, not {}", self.name, frequency.0);
            require!(has_settings && self.direction == Direction::Rx, "{problem}");
            tracing::warn!("{problem}, unless its settings change that");
        }
        // Few drivers correct for their crystal themselves.
        let corrected = frequency.0 / (1.0 + ppm * 1e-6);
        self.checked(self.device.set_frequency(self.direction, self.channel, corrected, ()))
    }

    fn set_gains(&self, settings: &SampleSettings, stages: &[(String, Decibels)]) -> Result<()> {
        let is_manual = settings.gain.is_some() || !stages.is_empty();
        if !is_manual && settings.gain_mode == Some(GainMode::Keep) {
            return Ok(());
        }
        let Self { name, direction, channel, .. } = *self;
        if direction == Direction::Rx && self.checked(self.device.has_gain_mode(direction, channel))? {
            self.checked(self.device.set_gain_mode(direction, channel, !is_manual))?;
        } else if !is_manual {
            tracing::warn!("{name}: leaving the gain as the driver has it (--gain)");
        }
        if let Some(Decibels(gain)) = settings.gain {
            let listed = Ranges::new(self.device.gain_range(direction, channel).map(|range| vec![range]));
            require!(listed.allow(gain), "{name} takes a --gain {listed}, not {gain}");
            self.checked(self.device.set_gain(direction, channel, gain))?;
        }
        stages.iter().try_for_each(|(stage, gain)| self.set_stage_gain(stage, *gain))
    }

    fn set_stage_gain(&self, stage: &str, Decibels(gain): Decibels) -> Result<()> {
        let Self { name, direction, channel, .. } = *self;
        let stages = self.checked(self.device.list_gains(direction, channel))?;
        let Some(stage) = stages.iter().find(|known| known.eq_ignore_ascii_case(stage)) else {
            let known = if stages.is_empty() { "none".into() } else { stages.join(", ") };
            return Err(Error::Setting(format!("{name} has no gain stage '{stage}'; it has {known}")));
        };
        let range = self.device.gain_element_range(direction, channel, stage.as_str());
        let listed = Ranges::new(range.map(|range| vec![range]));
        require!(listed.allow(gain), "{name} takes a gain {listed} at {stage}, not {gain}");
        self.checked(self.device.set_gain_element(direction, channel, stage.as_str(), gain))
    }

    /// The gain in words, stage by stage if the driver names its stages.
    fn describe_gain(&self, asked: Option<Decibels>) -> Option<String> {
        let Self { direction, channel, .. } = *self;
        if direction == Direction::Rx && self.device.gain_mode(direction, channel).unwrap_or(false) {
            return Some("automatic gain".into());
        }
        let describe = |stage: &String| {
            let gain = self.device.gain_element(direction, channel, stage.as_str()).ok()?;
            Some(format!("{stage}={}", (gain * 10.0).round() / 10.0))
        };
        let stages = self.device.list_gains(direction, channel).unwrap_or_default();
        let stages: Vec<String> = stages.iter().filter_map(describe).collect();
        if stages.is_empty() {
            return asked.map(|gain| format!("gain {gain}"));
        }
        Some(format!("gain {}", stages.join(",")))
    }

    /// Says what the radio is set to. Some radios keep what an earlier program left in them.
    fn report(&self, rate: Hertz, settings: &SampleSettings, written: &[String]) {
        let frequency = self.frequency().or(settings.frequency);
        let bandwidth = reported(self.device.bandwidth(self.direction, self.channel));
        let antenna = self.device.antenna(self.direction, self.channel).ok().filter(|name| !name.is_empty());
        let mut parts = vec![format!("rate {rate}")];
        parts.extend(frequency.map(|frequency| format!("frequency {frequency}")));
        parts.extend(bandwidth.map(|bandwidth| format!("bandwidth {bandwidth}")));
        parts.extend(self.describe_gain(settings.gain));
        parts.extend(antenna.map(|antenna| format!("antenna {antenna}")));
        parts.extend_from_slice(written);
        tracing::warn!("{}: set to {}", self.name, parts.join("; "));
    }
}

pub(super) fn check_format(name: &str, format: Option<SampleFormat>) -> Result<()> {
    let format = format.unwrap_or(SampleFormat::CF32);
    require!(format == SampleFormat::CF32, "{name} is read and written as cf32, not {format}");
    Ok(())
}
