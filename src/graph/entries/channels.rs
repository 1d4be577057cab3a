//! Noise on symbols, and a radio path for samples.

use std::time::Duration;

use super::samples::{scope, show_spectrum, take_complex};
use super::{SAMPLE_RATE, SAMPLES, for_samples};
use crate::blocks::{AwgnChannel, ComplexAwgnChannel, Meter, RadioChannel};
use crate::error::require;
use crate::graph::stream::Rate;
use crate::graph::{BlockReport, BlockType, Item, Setting, Site};
use crate::link::Link;
use crate::modem::{ImpairmentSettings, Shaper};
use crate::monitor::{Axis, Lock};
use crate::random::Seed;
use crate::{Decibels, Error, Result, Sampling, Sigma};

pub(super) const NOISE: [Setting; 3] = [
    Setting::optional::<Decibels>(
        "ebn0",
        "Eb/N0, with the rates of the encoders and the mapper before it counted.",
    ),
    Setting::optional::<Decibels>("esn0", "Es/N0, for symbols of unit energy."),
    Setting::optional::<f64>("sigma", "The deviation of the noise on each axis."),
];
const SEED: Setting = Setting::with_default::<u64>("seed", "1", "Selects the noise.");
/// The branch of a seed that the noise on symbols takes, as in `loopback`.
const NOISE_BRANCH: u64 = 1;

pub(super) fn types() -> Vec<BlockType> {
    let impairments = ImpairmentSettings::keys().iter();
    let impairments: Vec<Setting> =
        impairments.map(|key| Setting::optional::<String>(key.name, key.help).of_form(key.form)).collect();
    vec![
        BlockType::of::<AwgnChannel>(
            "Adds white Gaussian noise to real symbols. One setting must give its level.",
            white_noise,
        )
        .passing(&[Item::Real])
        .with_settings(&NOISE)
        .with_settings(&[SEED]),
        BlockType::of::<ComplexAwgnChannel>(
            "Adds white Gaussian noise to points. One setting must give its level.",
            white_noise,
        )
        .passing(&[Item::Complex])
        .with_settings(&NOISE)
        .with_settings(&[SEED]),
        BlockType::of::<RadioChannel>(
            "Impairs samples, as `channel` does. With no level given, it adds no white noise.",
            radio_channel,
        )
        .taking(SAMPLES)
        .giving(Item::Complex)
        .with_settings(&[
            Setting::optional::<Decibels>("snr", "Signal to noise over the whole sample rate."),
            Setting::optional::<Decibels>("ebn0", "Eb/N0 on the link, with all its steady overhead counted."),
            Setting::optional::<Decibels>("esn0", "Es/N0 on the link."),
            Setting::optional::<Link>(
                "link",
                "By default it is that of the transmitter before it, or of the receiver after it.",
            ),
            Setting::optional::<f64>(
                "signal-power",
                "The signal's mean square. By default it is a transmitter's, 0.04.",
            ),
            Setting::with_default::<Duration>("lead-in", "0", "Noise alone for so long before the signal."),
            SEED,
            SAMPLE_RATE,
        ])
        .with_settings(&impairments),
    ]
}

/// Refuses more than one of some settings.
fn check_at_most_one(site: &Site<'_>, names: [&str; 3]) -> Result<()> {
    let given: Vec<&str> = names.into_iter().filter(|name| site.values().text(name).is_some()).collect();
    require!(given.len() <= 1, "give only one of {}", given.join(" and "));
    Ok(())
}

/// The noise on symbols that the block's settings give, if they give any.
pub(super) fn noise_level(site: &Site<'_>) -> Result<Option<Sigma>> {
    check_at_most_one(site, ["ebn0", "esn0", "sigma"])?;
    let by_ebn0 =
        site.optional("ebn0")?.map(|ebn0| Sigma::from_ebn0(ebn0, site.stream.efficiency.unwrap_or(1.0)));
    let by_esn0 = site.optional("esn0")?.map(|esn0| Sigma::from_ebn0(esn0, 1.0));
    let stated = site.optional::<f64>("sigma")?.map(|sigma| Sigma(sigma as f32));
    require!(
        stated.is_none_or(|sigma| sigma.0 > 0.0 && sigma.llr_gain().is_normal()),
        "sigma must be above zero, and finite"
    );
    Ok(by_ebn0.or(by_esn0).or(stated))
}

fn white_noise(site: &mut Site<'_>) -> Result<()> {
    let sigma = noise_level(site)?
        .ok_or_else(|| Error::Setting("it needs one of the settings ebn0, esn0 and sigma".into()))?;
    require!(
        matches!(site.stream.rate, Rate::Unknown) || site.values().text("sigma").is_some(),
        "its input is samples and not symbols; give sigma, or use a RadioChannel"
    );
    site.stream.sigma = Some(sigma);
    site.stream.is_demapped = false;
    let seed = Seed(site.get("seed")?).branch(NOISE_BRANCH);
    match site.item() {
        Item::Real => site.add(AwgnChannel::new(sigma, seed))?,
        _ => site.add(ComplexAwgnChannel::new(sigma, seed)?)?,
    }

    let points = Meter::default();
    let axis = if site.item() == Item::Real { Axis::Symbols } else { Axis::Points };
    if let Some(scope) = scope(site, axis, &points)? {
        for_samples!(site, T => site.add(scope.probe::<T>()))?;
    }
    let esn0 = Decibels::from_ratio(f64::from(sigma.llr_gain()) / 4.0);
    site.report(move || {
        let mut report = BlockReport::new(format!("Es/N0 {esn0:.2}"), &[]);
        report.status.lock = Lock::Ideal;
        report.status.esn0 = Some(esn0);
        report.status.constellation = points.get();
        report
    });
    Ok(())
}

/// The signal-to-noise ratio that the settings give, if they give any.
fn signal_to_noise(site: &Site<'_>, link: Option<&Link>, sampling: Sampling) -> Result<Option<Decibels>> {
    let of_ebn0 = link.zip(site.optional("ebn0")?).map(|(link, ebn0)| link.esn0_at(ebn0));
    let on_link =
        link.zip(of_ebn0.or(site.optional("esn0")?)).map(|(link, esn0)| link.snr_at(esn0, sampling));
    Ok(on_link.or(site.optional("snr")?))
}

fn radio_channel(site: &mut Site<'_>) -> Result<()> {
    check_at_most_one(site, ["snr", "ebn0", "esn0"])?;
    let link = site.optional::<Link>("link")?.or_else(|| site.nearest_link());
    let needs_link = ["ebn0", "esn0"].iter().any(|name| site.values().text(name).is_some());
    require!(link.is_some() || !needs_link, "ebn0 and esn0 need the setting link");
    let signal_power = site.optional("signal-power")?.unwrap_or(Shaper::POWER);
    require!(signal_power > 0.0, "signal-power must be above zero, not {signal_power}");
    let mut settings = ImpairmentSettings::default();
    for key in ImpairmentSettings::keys() {
        site.values().text(key.name).map(|text| settings.set(key.name, text)).transpose()?;
    }
    let mut impairments = settings.impairments(signal_power, link.as_ref().map(Link::baud))?;

    let sampling = take_complex(site)?;
    link.iter().try_for_each(|link| link.check_path(&impairments, sampling))?;
    impairments.seed = Seed(site.get("seed")?);
    if let Some(snr) = signal_to_noise(site, link.as_ref(), sampling)? {
        impairments.noise_power = signal_power / snr.ratio();
        site.report(move || BlockReport::new(format!("SNR {snr:.2}"), &[]));
    }
    site.add(RadioChannel::new(sampling, &impairments, site.get("lead-in")?)?.until(site.stop()))?;
    show_spectrum(site, sampling)
}
