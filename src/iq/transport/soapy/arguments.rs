//! The `key=value` pairs of an `sdr:` address.

use soapysdr::Args;

use super::errors::failure;
use crate::error::require;
use crate::iq::transport::setting::Setting;
use crate::{Decibels, Error, Result};

/// The keys that only choose a radio. No driver is asked whether they are settings.
const IDENTITY_KEYS: [&str; 3] = ["driver", "label", "serial"];

/// A key that may be one of the driver's settings.
pub(super) struct DriverSetting {
    pub(super) key: String,
    pub(super) value: String,
    /// Whether the address says that it is one, with `setting.KEY`.
    pub(super) is_declared: bool,
}

/// What an address asks of a radio, beyond choosing it.
#[derive(Default)]
pub(super) struct Requests {
    pub(super) antenna: Option<String>,
    /// The gain of each named stage.
    pub(super) gains: Vec<(String, Decibels)>,
    /// Whether to trust a sample rate that the driver does not list.
    pub(super) allows_any_rate: bool,
    pub(super) settings: Vec<DriverSetting>,
}

impl Requests {
    pub(super) fn new(name: &str, arguments: &Args) -> Result<Self> {
        let mut requests = Self::default();
        for (key, value) in arguments {
            requests
                .add(Setting { key, value })
                .map_err(|error| Error::Setting(format!("{name}: {error}")))?;
        }
        Ok(requests)
    }

    fn add(&mut self, pair: Setting<'_>) -> Result<()> {
        if pair.key == "antenna" {
            self.antenna = Some(pair.value.into());
        } else if pair.key == "any_rate" {
            self.allows_any_rate = pair.flag()?;
        } else if let Some(stage) = pair.key.strip_prefix("gain.") {
            self.gains.push((stage.into(), pair.value.parse()?));
        } else if !IDENTITY_KEYS.contains(&pair.key) {
            let declared = pair.key.strip_prefix("setting.");
            self.settings.push(DriverSetting {
                key: declared.unwrap_or(pair.key).into(),
                value: pair.value.into(),
                is_declared: declared.is_some(),
            });
        }
        Ok(())
    }
}

/// SoapySDR would pass over what is not `key=value`, and so open the wrong radio.
pub(super) fn parse(arguments: &str) -> Result<Args> {
    let is_pair = |part: &str| part.trim().is_empty() || part.contains('=');
    require!(
        arguments.split(',').all(is_pair) && !arguments.contains('\0'),
        "a radio's arguments are key=value pairs, as in sdr:driver=hackrf, not '{arguments}'"
    );
    Ok(arguments.into())
}

/// The radios that SoapySDR finds, each as an address for an input or an output. `filter` is `key=value` pairs
/// such as `driver=rtlsdr`. Without one every installed driver looks, and some do so on the network.
///
/// # Errors
///
/// The filter is not `key=value` pairs, or a driver fails.
pub fn find_radios(filter: &str) -> Result<Vec<String>> {
    let found = soapysdr::enumerate(parse(filter)?).map_err(|error| failure("list", "radios", error))?;
    let pairs = |radio: &Args| {
        radio.iter().map(|(key, value)| format!("{key}={}", value.replace(',', " "))).collect::<Vec<_>>()
    };
    Ok(found.iter().map(|radio| format!("sdr:{}", pairs(radio).join(","))).collect())
}
