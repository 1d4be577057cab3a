//! Checks of the settings that several parts share.

use crate::error::require;
use crate::{Hertz, Result};

/// The fewest and the most samples a symbol, for a matched filter or a symbol synchroniser.
const SAMPLES_PER_SYMBOL: (f64, f64) = (2.0, 2500.0);

/// The least and the greatest roll-off. DVB-S2X has the least that is in use.
const ROLLOFF: (f64, f64) = (0.05, 1.0);

/// Refuses a frequency that is not finite and above zero. `what` names it in the error.
pub(crate) fn check_positive(what: &str, frequency: Hertz) -> Result<()> {
    require!(
        frequency.0 > 0.0 && frequency.0.is_finite(),
        "the {what} must be finite and above zero, not {frequency}"
    );
    Ok(())
}

/// A frequency in cycles a sample, if it lies within the band that the samples hold.
pub(crate) fn cycles_per_sample(frequency: Hertz, rate: Hertz) -> Result<f64> {
    check_positive("sample rate", rate)?;
    require!(
        frequency.0.abs() <= rate.0 / 2.0,
        "a frequency of {frequency} is not within half the sample rate of {rate}"
    );
    Ok(frequency.0 / rate.0)
}

/// The samples in a symbol, if both rates and their ratio are in range.
pub(crate) fn samples_per_symbol(rate: Hertz, baud: Hertz) -> Result<f64> {
    check_positive("sample rate", rate)?;
    check_positive("symbol rate", baud)?;
    let (fewest, most) = SAMPLES_PER_SYMBOL;
    let ratio = rate.0 / baud.0;
    require!(
        (fewest..=most).contains(&ratio),
        "{} baud at a sample rate of {rate} is {ratio:.2} samples a symbol, not {fewest} to {most}",
        baud.0
    );
    Ok(ratio)
}

/// Refuses a roll-off that is out of range.
pub(crate) fn check_rolloff(rolloff: f64) -> Result<()> {
    let (least, greatest) = ROLLOFF;
    require!(
        (least..=greatest).contains(&rolloff),
        "the roll-off must be from {least} to {greatest}, not {rolloff}"
    );
    Ok(())
}
