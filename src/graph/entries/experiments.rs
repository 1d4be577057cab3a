//! Test data, and the blocks that count what becomes of it.

use std::time::Instant;

use super::codes::CODE;
use super::files::{create_bytes, open_bytes};
use super::for_item;
use crate::blocks::{
    BitTap, ErrorCounter, FecEncoder, Meter, Probe, RandomSource, RawSource, SentBits, UnpackBits,
};
use crate::error::require;
use crate::fec::Codec;
use crate::graph::stream::{Decoded, Encoded};
use crate::graph::{BlockReport, BlockType, InputName, Item, OutputName, Setting, Site};
use crate::iq::{Location, Product};
use crate::random::Seed;
use crate::{Error, Result, counted};

/// No code has a longer frame.
const MOST_FRAME_BITS: usize = 1 << 24;
/// The branch of a seed that the data takes, as in `loopback`.
const DATA_BRANCH: u64 = 0;

const RANDOM: [Setting; 3] = [
    Setting::optional::<u64>("frames", "How many frames of random bits. By default they go on until Ctrl-C."),
    Setting::optional::<usize>(
        "frame-bits",
        "The bits in a frame. By default the FecEncoder after it gives that.",
    ),
    Setting::with_default::<u64>("seed", "1", "Selects the bits."),
];

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<RandomSource>("Gives random bits, in whole frames.", random_source).giving(Item::Bits).with_settings(&RANDOM),
        BlockType::of::<RandomSource>("Gives the bits of a file if it has one, and otherwise random bits, as `loopback` does.", data_source)
            .named("DataSource")
            .giving(Item::Bits)
            .with_settings(&[Setting::optional::<InputName>("input", "A path, or `-` for standard input.")])
            .with_settings(&RANDOM),
        BlockType::of::<ErrorCounter>("Compares a FecDecoder's bits with those that went into its FecEncoder, as `loopback` does.", error_counter)
            .taking(&[Item::Bits])
            .with_settings(&[Setting::optional::<OutputName>("output", "Where the decoded bytes go, if the data came from a file.")]),
        BlockType::of::<BitTap>("Notes the sent bits for an ErrorCounter. A FecEncoder does so itself, but an encoder of your own needs this.", |site| {
            add_tap(site, &site.get("code")?)
        })
        .passing(&[Item::Bits])
        .with_settings(&[CODE]),
        BlockType::of::<Probe<u8>>("Counts the items that pass, for the summary.", probe).passing(Item::ALL),
    ]
}

fn random_source(site: &mut Site<'_>) -> Result<()> {
    let code = site.later::<FecEncoder>().map(|encoder| encoder.values.get::<Codec>("code")).transpose()?;
    let frame_bits = site.optional("frame-bits")?.or(code.map(|code| code.shape().info_bits));
    let frame_bits = frame_bits.ok_or_else(|| {
        Error::Setting("with no FecEncoder after it, it needs the setting frame-bits".into())
    })?;
    require!((1..=MOST_FRAME_BITS).contains(&frame_bits), "frame-bits must be from 1 to {MOST_FRAME_BITS}");
    let seed = Seed(site.get("seed")?).branch(DATA_BRANCH);
    site.add(RandomSource::new(seed, frame_bits, site.optional("frames")?).until(site.stop()))
}

fn data_source(site: &mut Site<'_>) -> Result<()> {
    if site.values().text("input").is_none() {
        return random_source(site);
    }
    let input = open_bytes(site)?;
    site.add(RawSource::<u8>::new(input.to_string(), input).until(site.stop()))?;
    site.add(UnpackBits::new())
}

/// Adds a tap for the bits that are about to be encoded with this code.
pub(super) fn add_tap(site: &mut Site<'_>, codec: &Codec) -> Result<()> {
    let sent = SentBits::default();
    site.add(BitTap::new(codec, &sent))?;
    site.stream.encoders.push(Encoded { codec: codec.clone(), sent });
    Ok(())
}

fn error_counter(site: &mut Site<'_>) -> Result<()> {
    let unfit = || {
        Error::Setting(
            "it needs a FecEncoder before it, and then a FecDecoder of its own that keeps failed frames"
                .into(),
        )
    };
    let Decoded { encoded, reports } = site.stream.decoded.take().ok_or_else(unfit)?;
    let mut counter =
        ErrorCounter::new(&encoded.codec, &encoded.sent, reports.update(Option::take).ok_or_else(unfit)?);
    counter = site.monitor().into_iter().fold(counter, ErrorCounter::with_monitor);
    let is_file = site.stream.origin.is_some();
    let output = site.optional::<OutputName>("output")?;
    if is_file && output.is_some() {
        let name = site.name().to_owned();
        counter = counter.with_copy(create_bytes(site, Product::Data)?, move |bytes| {
            tracing::warn!("{name}: bytes {}-{} have errors", bytes.start, bytes.end - 1);
        });
    } else if let Some(OutputName(Location::Path(path))) = output {
        site.require_run()?;
        tracing::warn!("{}: {} is not written, as the data is random", site.name(), path.display());
    }

    // Errors that an outer decoder has yet to see are no loss.
    let ends_a_file = is_file && site.stream.encoders.is_empty();
    let (meter, stop, start) = (counter.meter(), site.stop().clone(), Instant::now());
    site.report(move || {
        let errors = meter.get();
        let speed = errors.bits as f64 / start.elapsed().as_secs_f64() / 1e6;
        let mut report = BlockReport::new(format!("{errors}, {speed:.1} Mbit/s"), &errors.named());
        report.status.figures = errors.named_rates();
        BlockReport { has_loss: ends_a_file && (errors.bit_errors > 0 || stop.took_effect()), ..report }
    });
    site.add_sink(counter)
}

fn probe(site: &mut Site<'_>) -> Result<()> {
    let seen = Meter::<u64>::default();
    let shown = seen.clone();
    site.report(move || BlockReport::new(counted(shown.get(), "item"), &[("Items", shown.get())]));
    for_item!(site.item(), T => site.add(Probe::<T>::new(move |items| {
        seen.update(|count| *count += items.values.len() as u64);
        Ok(())
    })))
}
