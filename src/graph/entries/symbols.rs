//! Mappers, quantisers and demappers.

use super::channels::{NOISE, noise_level};
use crate::blocks::{BpskMapper, Demapper, Mapper, PointDemapper, Quantiser, SoftDemapper};
use crate::graph::{BlockType, Item, Setting, Site};
use crate::modem::{LlrRule, Mapping};
use crate::{Error, Result, Sigma};

const MAPPING: Setting = Setting::required::<Mapping>("mapping", "The constellation.");
const RULE: Setting = Setting::with_default::<LlrRule>(
    "rule",
    "exact",
    "Whether an LLR takes in all points, or only the nearest.",
);

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<BpskMapper>("Maps the bit 0 to +1, and 1 to -1.", |site| site.add(BpskMapper::new()))
            .taking(&[Item::Bits])
            .giving(Item::Real),
        BlockType::of::<Mapper>("Maps each group of bits to a point.", mapper).taking(&[Item::Bits]).giving(Item::Complex).with_settings(&[MAPPING]),
        BlockType::of::<Quantiser>("Quantises symbols, in steps of 0.6 sigma for 3 bits. By default the channel before it gives the noise.", quantiser)
            .passing(&[Item::Real])
            .with_settings(&[Setting::optional::<u32>("bits", "From 1 to 16. Without it, the symbols pass untouched.")])
            .with_settings(&NOISE),
        BlockType::of::<SoftDemapper>("Turns BPSK symbols into LLRs. By default the channel before it gives the noise.", soft_demapper)
            .passing(&[Item::Real])
            .with_settings(&NOISE),
        BlockType::of::<PointDemapper>("Turns points into LLRs. By default the channel before it gives the noise.", point_demapper)
            .taking(&[Item::Complex])
            .giving(Item::Real)
            .with_settings(&[MAPPING, RULE])
            .with_settings(&NOISE),
        BlockType::of::<Demapper>("Turns a SymbolReceiver's symbols into LLRs, each by its own noise.", demapper)
            .taking(&[Item::Symbols])
            .giving(Item::Real)
            .with_settings(&[MAPPING, RULE]),
    ]
}

/// The noise that the block's settings give, or else that of the channel before it.
fn assumed_noise(site: &Site<'_>) -> Result<Sigma> {
    let unknown =
        || Error::Setting("no channel before it gives the noise; set one of ebn0, esn0 and sigma".into());
    noise_level(site)?.or(site.stream.sigma).ok_or_else(unknown)
}

fn mapper(site: &mut Site<'_>) -> Result<()> {
    let mapping: Mapping = site.get("mapping")?;
    site.stream.regroup(mapping.bits_per_symbol() as f64);
    site.stream.padding_bits = mapping.bits_per_symbol() - 1;
    site.add(Mapper::new(&mapping))
}

fn quantiser(site: &mut Site<'_>) -> Result<()> {
    let Some(bits) = site.optional("bits")? else { return Ok(()) };
    let sigma = assumed_noise(site)?;
    site.stream.quantiser_bits = Some(bits);
    site.add(Quantiser::new(bits, sigma)?)
}

fn soft_demapper(site: &mut Site<'_>) -> Result<()> {
    site.stream.is_demapped = true;
    site.add(SoftDemapper::new(assumed_noise(site)?))
}

/// Notes that the stream has become the LLRs of a mapping's bits.
fn demapped(site: &mut Site<'_>) -> Result<Mapping> {
    let mapping: Mapping = site.get("mapping")?;
    site.stream.regroup((mapping.bits_per_symbol() as f64).recip());
    site.stream.sigma = None;
    Ok(mapping)
}

fn point_demapper(site: &mut Site<'_>) -> Result<()> {
    let sigma = assumed_noise(site)?;
    let demapper = PointDemapper::new(&demapped(site)?, sigma)?;
    site.add(demapper.with_rule(site.get("rule")?))
}

fn demapper(site: &mut Site<'_>) -> Result<()> {
    let demapper = Demapper::new(&demapped(site)?);
    site.add(demapper.with_rule(site.get("rule")?))
}
