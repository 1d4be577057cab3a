//! Encoders and decoders, and the packing of their bits.

use std::num::NonZeroUsize;

use super::BYTES_OR_FRAMES;
use super::experiments::add_tap;
use crate::blocks::{
    Decoding, ErrorCounter, FecDecoder, FecEncoder, FecSoftDecoder, Meter, OutputItem, PackBits, Probe,
    SoftItem, Stage, UnpackBits,
};
use crate::error::require;
use crate::fec::Codec;
use crate::graph::settings::Values;
use crate::graph::stream::Decoded;
use crate::graph::{BlockReport, BlockType, Item, Setting, Site};
use crate::random::{RandomBits, Seed};
use crate::{Error, Result, counted};

const MOST_THREADS: usize = 256;

pub(super) const CODE: Setting =
    Setting::required::<Codec>("code", "As `--code` takes it, such as `tpc:n=32,k=26`.");
const THREADS: Setting = Setting::with_default::<usize>("threads", "1", "How many threads share its frames.");

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<FecEncoder>(
            "Encodes bits with any code. A short last frame is filled up with zeros.",
            encoder,
        )
        .passing(&[Item::Bits])
        .with_settings(&[CODE]),
        BlockType::of::<FecDecoder<f32>>(
            "Decodes LLRs with any code. After a Quantiser it takes the decoder that is made for that, if the code has one.",
            |site| {
                if site.item() == Item::Real { decoder::<f32>(site) } else { decoder::<i8>(site) }
            },
        )
        .taking(&[Item::Real, Item::ByteLlrs])
        .giving(Item::Bits)
        .with_settings(&[
            CODE,
            Setting::with_default::<bool>(
                "keep-failed",
                "true",
                "Whether a failed frame comes out as the best guess, or is left out.",
            ),
            THREADS,
        ]),
        BlockType::of::<FecSoftDecoder<f32>>(
            "Decodes LLRs with any code, and gives the posterior LLRs of the information bits, as for an outer code.",
            |site| {
                if site.item() == Item::Real { soft_decoder::<f32>(site) } else { soft_decoder::<i8>(site) }
            },
        )
        .taking(&[Item::Real, Item::ByteLlrs])
        .giving(Item::Real)
        .with_settings(&[CODE, THREADS]),
        BlockType::of::<UnpackBits>("Turns bytes into bits, the most significant first.", unpack_bits)
        .taking(BYTES_OR_FRAMES)
        .giving(Item::Bits),
        BlockType::of::<PackBits>("Turns bits into bytes, the most significant first.", pack_bits)
            .taking(&[Item::Bits])
            .giving_one_of(BYTES_OR_FRAMES, packed_item)
            .with_settings(&[Setting::with_default::<bool>(
                "frames",
                "false",
                "Packs each frame of a Deframer by itself, and so gives frames.",
            )]),
    ]
}

fn encoder(site: &mut Site<'_>) -> Result<()> {
    let codec: Codec = site.get("code")?;
    site.stream.regroup(codec.rate());
    site.stream.decoded = None;
    if site.later::<ErrorCounter>().is_some() {
        add_tap(site, &codec)?;
    }
    site.add(FecEncoder::new(&codec))
}

/// The block's code, with the decoder that suits its input.
fn code_to_decode(site: &mut Site<'_>) -> Result<Codec> {
    let codec: Codec = site.get("code")?;
    require!(
        site.stream.sigma.is_none() || site.stream.is_demapped,
        "its input is a channel's symbols, and not LLRs; put a SoftDemapper before it"
    );
    site.stream.regroup(codec.rate().recip());
    Ok(site.stream.quantiser_bits.take().map_or_else(|| codec.clone(), |bits| codec.after_quantiser(bits)))
}

/// Whether two codes differ in no more than their decoders, as far as one frame of random bits shows.
fn have_same_words(one: &Codec, other: &Codec) -> Result<bool> {
    let data = RandomBits::new(Seed(1)).take(one.shape().info_bits);
    Ok(one.shape() == other.shape() && one.encoder().encode(&data)? == other.encoder().encode(&data)?)
}

/// Gives a decoder of either kind its threads, its stop, and what the blocks before it have said of its input.
fn set_up<T: SoftItem, O: OutputItem>(
    site: &mut Site<'_>,
    decoder: Stage<Decoding<T, O>>,
) -> Result<Stage<Decoding<T, O>>> {
    let Some(threads) =
        NonZeroUsize::new(site.get("threads")?).filter(|threads| threads.get() <= MOST_THREADS)
    else {
        return Err(Error::Setting(format!("threads must be from 1 to {MOST_THREADS}")));
    };
    let mut decoder = decoder.with_threads(threads).until(site.stop());
    if let Some(sigma) = site.stream.sigma.take() {
        decoder = decoder.with_sigma(sigma);
    }
    if site.stream.padding_bits > 0 {
        decoder = decoder.with_whole_frames(std::mem::take(&mut site.stream.padding_bits));
    }
    Ok(decoder)
}

/// Adds a decoder of either kind to the graph, and its counts to the summary.
fn add_decoder<T: SoftItem, O: OutputItem>(
    site: &mut Site<'_>,
    codec: &Codec,
    decoder: Stage<Decoding<T, O>>,
) -> Result<()> {
    let meter = decoder.meter();
    site.report(move || {
        let stats = meter.get();
        let text = match stats.frames {
            0 => counted(stats.bits, "bit"),
            frames => format!(
                "{}, {} failed, {}",
                counted(frames, "frame"),
                stats.failed,
                counted(stats.corrections, "correction")
            ),
        };
        BlockReport::new(text, &[("Frames", stats.frames), ("Failed frames", stats.failed)])
    });
    // A buffer gets its size from its first reader, so a decoder of batches needs one of its own.
    if site.is_on_a_branch() && codec.frames_at_once() > 1 {
        site.add(Probe::<T>::new(|_| Ok(())))?;
    }
    site.add(decoder)
}

fn soft_decoder<T: SoftItem>(site: &mut Site<'_>) -> Result<()> {
    let codec = code_to_decode(site)?;
    require!(!codec.needs_sent_bits(), "{codec} works only in a FecDecoder before an ErrorCounter");
    let decoder = set_up(site, FecSoftDecoder::<T>::new(&codec)?)?;
    site.stream.encoders.pop();
    site.stream.decoded = None;
    add_decoder(site, &codec, decoder)
}

fn decoder<T: SoftItem>(site: &mut Site<'_>) -> Result<()> {
    let codec = code_to_decode(site)?;
    let mut decoder = set_up(site, FecDecoder::<T>::new(&codec))?;

    let encoded = site.stream.encoders.pop();
    if codec.needs_sent_bits() {
        require!(encoded.is_some(), "{codec} works only between a FecEncoder and an ErrorCounter");
        decoder = encoded.iter().fold(decoder, |decoder, encoded| decoder.with_sent(encoded.sent.listen()));
    }
    site.stream.decoded = None;
    if !site.get::<bool>("keep-failed")? {
        decoder = decoder.without_failed();
    } else if let Some(encoded) = encoded {
        require!(
            have_same_words(&encoded.codec, &codec)?,
            "{codec} is another code than {}, which was sent",
            encoded.codec
        );
        // If no counter takes the reports, their channel closes when the graph has been built.
        let (reporter, reports) = crossbeam_channel::unbounded();
        decoder = decoder.with_reports(reporter);
        let waiting = Meter::default();
        waiting.update(|waiting| *waiting = Some(reports));
        site.stream.decoded = Some(Decoded { encoded, reports: waiting });
    }

    add_decoder(site, &codec, decoder)
}

fn unpack_bits(site: &mut Site<'_>) -> Result<()> {
    site.check_no_segments()?;
    site.add(UnpackBits::new())
}

fn packed_item(values: &Values) -> Result<Item> {
    Ok(if values.get("frames")? { Item::Frames } else { Item::Bytes })
}

fn pack_bits(site: &mut Site<'_>) -> Result<()> {
    // Its frames have passed no link's check, and are no segments of a file.
    site.stream.link = None;
    site.add(if site.get("frames")? { PackBits::new().frame_by_frame() } else { PackBits::new() })
}
