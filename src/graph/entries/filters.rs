//! The filters and loops of a classic receiver.

use std::time::Duration;

use super::samples::{add_as_complex, take_complex};
use super::{SAMPLE_RATE, SAMPLES, for_samples};
use crate::blocks::{
    Agc, CostasLoop, DcBlocker, Equaliser, FmDiscriminator, ImpulseBlanker, LowPassFilter, MatchedFilter,
    Mixer, NotchFilter, RealPart, Resampler, SymbolSynchroniser, Tuner,
};
use crate::error::require;
use crate::graph::{BlockType, Item, Setting, Site};
use crate::modem::Mapping;
use crate::modem::sync::{self, Adaptation};
use crate::{Complex32, Decibels, Hertz, Result, Sampling, Signal, dsp, tuning};

const PULSE: [Setting; 2] = [
    Setting::required::<Hertz>("baud", "The symbol rate."),
    Setting::with_default::<f64>("rolloff", "0.35", "The roll-off of the root-raised-cosine pulse."),
];
const LOOP_BANDWIDTH: Setting = Setting::required::<Hertz>("bandwidth", "The loop's noise bandwidth.");

pub(super) fn types() -> Vec<BlockType> {
    let mut types = [filters(), loops()].concat();
    types = types.into_iter().map(|block_type| block_type.with_settings(&[SAMPLE_RATE])).collect();
    types.extend([
        BlockType::of::<Equaliser>(
            "Undoes echoes and other linear distortion, and gives one sample a symbol.",
            equaliser,
        )
        .passing(&[Item::Complex])
        .with_settings(&[
            Setting::required::<Mapping>("mapping", "The constellation."),
            Setting::with_default::<usize>("taps", "11", "The filter's length."),
            Setting::with_default::<usize>("samples-per-symbol", "1", "The input's samples for each symbol."),
            Setting::with_default::<Adaptation>(
                "adaptation",
                "cma",
                "By the constant modulus, or by decisions.",
            ),
            Setting::with_default::<f64>("step", "0.02", "The step size."),
        ]),
        BlockType::of::<RealPart>("Keeps the in-phase part of each sample.", |site| {
            site.add(RealPart::new())
        })
        .taking(&[Item::Complex])
        .giving(Item::Real),
    ]);
    types
}

fn filters() -> Vec<BlockType> {
    vec![
        BlockType::of::<NotchFilter<f32>>("Removes one tone.", notch).passing(SAMPLES).with_settings(&[
            Setting::required::<Hertz>(
                "frequency",
                "The tone's offset from the centre for IQ, or its frequency in real samples.",
            ),
            Setting::with_default::<Hertz>("width", "50", "The width between the points that are 3 dB down."),
        ]),
        BlockType::of::<DcBlocker<f32>>("Removes a steady offset.", dc_blocker)
            .passing(SAMPLES)
            .with_settings(&[Setting::with_default::<Hertz>("cutoff", "10", "Where it is 3 dB down.")]),
        BlockType::of::<ImpulseBlanker<f32>>("Zeroes short bursts of interference.", blanker)
            .passing(SAMPLES)
            .with_settings(&[
                Setting::with_default::<Decibels>(
                    "threshold",
                    "10",
                    "How far an impulse stands over the mean power.",
                ),
                Setting::with_default::<Duration>("longest", "0.001", "The longest impulse."),
            ]),
        BlockType::of::<LowPassFilter<f32>>("Filters, and decimates if asked.", low_pass)
            .passing(SAMPLES)
            .with_settings(&[
                Setting::required::<Hertz>("cutoff", "The edge of the band that passes."),
                Setting::required::<Hertz>("transition", "The width of the slope."),
                Setting::with_default::<usize>("decimation", "1", "The inputs for each output."),
            ]),
        BlockType::of::<MatchedFilter<f32>>("Filters root-raised-cosine pulses.", matched_filter)
            .passing(SAMPLES)
            .with_settings(&PULSE),
        BlockType::of::<Resampler<f32>>("Changes the sample rate by any ratio.", resampler)
            .passing(SAMPLES)
            .with_settings(&[Setting::required::<Hertz>("to", "The new rate.")]),
        BlockType::of::<Mixer>("Shifts a signal in frequency. Its output is IQ.", mixer)
            .taking(SAMPLES)
            .giving(Item::Complex)
            .with_settings(&[Setting::required::<Hertz>("frequency", "The shift upwards.")]),
        BlockType::of::<Tuner>(
            "Cuts the channel round one signal out of a wide band, at a lower rate.",
            tuner,
        )
        .passing(&[Item::Complex])
        .with_settings(&[
            Setting::required::<Hertz>("bandwidth", "The signal's width."),
            Setting::optional::<Hertz>(
                "carrier",
                "The signal's offset from the centre. By default it takes the strongest.",
            ),
        ]),
        BlockType::of::<FmDiscriminator>("Turns IQ samples into their frequency.", discriminator)
            .taking(&[Item::Complex])
            .giving(Item::Real)
            .with_settings(&[Setting::required::<Hertz>("deviation", "The frequency that comes out as 1.")]),
    ]
}

fn loops() -> Vec<BlockType> {
    vec![
        BlockType::of::<Agc<f32>>("Holds a signal's mean power at a set level.", agc)
            .passing(SAMPLES)
            .with_settings(&[
                Setting::with_default::<Duration>("time-constant", "0.02", "How slowly it follows."),
                Setting::with_default::<Decibels>(
                    "level",
                    "0",
                    "The output's mean power, where 0 is a power of 1.",
                ),
                Setting::optional::<Decibels>("max-gain", "The greatest gain."),
            ]),
        BlockType::of::<SymbolSynchroniser<f32>>(
            "Finds the clock after a MatchedFilter by Gardner's method, and gives one sample a symbol.",
            synchroniser,
        )
        .passing(SAMPLES)
        .with_settings(&PULSE)
        .with_settings(&[
            LOOP_BANDWIDTH,
            Setting::optional::<f64>(
                "max-offset-ppm",
                "How far the clock may be off. By default it is 2000.",
            ),
        ]),
        BlockType::of::<CostasLoop>("Follows the carrier of PSK, at one sample a symbol.", costas_loop)
            .passing(&[Item::Complex])
            .with_settings(&[
                Setting::with_default::<usize>("order", "2", "The constellation's points: 2, 4 or 8."),
                LOOP_BANDWIDTH,
                Setting::required::<Hertz>("max-offset", "How far the carrier may be from zero."),
            ]),
    ]
}

fn notch(site: &mut Site<'_>) -> Result<()> {
    let Sampling { rate, signal } = site.sampling()?;
    let (frequency, width) = (site.get("frequency")?, site.get("width")?);
    match (site.item(), signal) {
        (Item::Real, _) => site.add(NotchFilter::<f32>::new(rate, frequency, width)?),
        (_, Signal::Complex) => site.add(NotchFilter::<Complex32>::new(rate, frequency, width)?),
        // A real tone lies at its negative frequency too, which a complex notch would leave.
        (_, Signal::Real) => {
            site.add(RealPart::new())?;
            site.add(NotchFilter::<f32>::new(rate, frequency, width)?)?;
            add_as_complex(site)
        }
    }
}

fn dc_blocker(site: &mut Site<'_>) -> Result<()> {
    let rate = site.sampling()?.rate;
    for_samples!(site, T => site.add(DcBlocker::<T>::new(rate, site.get("cutoff")?)?))
}

fn blanker(site: &mut Site<'_>) -> Result<()> {
    let rate = site.sampling()?.rate;
    for_samples!(site, T => site.add(ImpulseBlanker::<T>::new(rate, site.get("threshold")?, site.get("longest")?)?))
}

fn low_pass(site: &mut Site<'_>) -> Result<()> {
    let rate = site.sampling()?.rate;
    let (cutoff, transition, decimation) =
        (site.get("cutoff")?, site.get("transition")?, site.get("decimation")?);
    for_samples!(site, T => site.add(LowPassFilter::<T>::decimating(rate, cutoff, transition, decimation)?))?;
    site.stream.regroup(decimation as f64);
    Ok(())
}

fn matched_filter(site: &mut Site<'_>) -> Result<()> {
    let rate = site.sampling()?.rate;
    for_samples!(site, T => site.add(MatchedFilter::<T>::new(rate, site.get("baud")?, site.get("rolloff")?)?))
}

fn resampler(site: &mut Site<'_>) -> Result<()> {
    let sampling = site.sampling()?;
    let rate = site.get("to")?;
    site.stream.set_sampling(Sampling { rate, ..sampling });
    for_samples!(site, T => site.add(Resampler::<T>::new(sampling.rate, rate)?))
}

fn mixer(site: &mut Site<'_>) -> Result<()> {
    let rate = take_complex(site)?.rate;
    site.stream.set_sampling(Sampling::iq(rate));
    site.add(Mixer::new(rate, site.get("frequency")?)?)
}

fn tuner(site: &mut Site<'_>) -> Result<()> {
    let tuner = tuning::Tuner::new(site.sampling()?, site.get("bandwidth")?, site.optional("carrier")?)?;
    site.stream.set_sampling(tuner.sampling());
    site.add(Tuner::new(tuner))
}

fn discriminator(site: &mut Site<'_>) -> Result<()> {
    let Sampling { rate, signal } = site.sampling()?;
    require!(
        signal == Signal::Complex,
        "it needs IQ samples, and its input is real; a Mixer and a LowPassFilter make IQ"
    );
    site.add(FmDiscriminator::new(rate, site.get("deviation")?)?)
}

fn agc(site: &mut Site<'_>) -> Result<()> {
    let rate = site.sampling()?.rate;
    for_samples!(site, T => {
        let mut agc = dsp::Agc::<T>::new(rate, site.get("time-constant")?, site.get("level")?)?;
        site.optional("max-gain")?.map(|gain| agc.set_max_gain(gain)).transpose()?;
        site.add(Agc::with_part(agc))
    })
}

fn synchroniser(site: &mut Site<'_>) -> Result<()> {
    let sampling = site.sampling()?;
    let baud = site.get("baud")?;
    site.stream.set_sampling(Sampling { rate: baud, ..sampling });
    for_samples!(site, T => {
        let mut part = sync::SymbolSynchroniser::<T>::new(sampling.rate, baud, site.get("rolloff")?, site.get("bandwidth")?)?;
        site.optional("max-offset-ppm")?.map(|ppm| part.set_max_offset_ppm(ppm)).transpose()?;
        site.add(SymbolSynchroniser::with_part(part))
    })
}

fn costas_loop(site: &mut Site<'_>) -> Result<()> {
    let baud = site.sampling()?.rate;
    site.add(CostasLoop::new(site.get("order")?, baud, site.get("bandwidth")?, site.get("max-offset")?)?)
}

fn equaliser(site: &mut Site<'_>) -> Result<()> {
    let mapping: Mapping = site.get("mapping")?;
    let per_symbol = site.get("samples-per-symbol")?;
    site.add(Equaliser::new(
        mapping.points(),
        site.get("taps")?,
        per_symbol,
        site.get("adaptation")?,
        site.get("step")?,
    )?)?;
    site.stream.regroup(per_symbol as f64);
    Ok(())
}
