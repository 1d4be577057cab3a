//! The stages of a link, one block each.

use super::links::{
    LINK, OUTPUT_SAMPLING, REALTIME, RETRIES, TRANSFER, link_in, output_sampling, own_link, report_sent,
    take_packets, transmission,
};
use super::radios::Destination;
use super::samples::take_complex;
use super::{BYTES_OR_FRAMES, SAMPLE_RATE, SAMPLES};
use crate::blocks::{
    Deframer, FrameDecoder, FrameEncoder, FrameMap, FrameStats, Framer, Meter, Packetiser, PulseShaper,
    RadioReceiver, Segmenter, SymbolReceiver,
};
use crate::error::require;
use crate::graph::stream::Rate;
use crate::graph::{BlockReport, BlockType, Item, Setting, Site};
use crate::link::{Carries, Link, ReceiveMeters};
use crate::modem::Waveform;
use crate::{Result, Sampling, counted};

pub(super) fn types() -> Vec<BlockType> {
    let of_a_link = |block_type: BlockType| block_type.with_settings(&LINK);
    vec![
        of_a_link(BlockType::of::<Segmenter>("Cuts a file into the payloads of a file link.", segmenter))
            .taking(BYTES_OR_FRAMES)
            .giving(Item::Bytes)
            .with_settings(&TRANSFER),
        of_a_link(BlockType::of::<FrameEncoder>(
            "Applies a link's frame layers, such as its CRC and its code.",
            frame_encoder,
        ))
        .taking(BYTES_OR_FRAMES)
        .giving(Item::Bits),
        of_a_link(BlockType::of::<Framer>("Adds a link's sync words, stream layers and filler.", framer))
            .passing(&[Item::Bits])
            .with_settings(&[REALTIME]),
        of_a_link(BlockType::of::<PulseShaper>(
            "Turns the signs of a link's channel bits into its samples.",
            pulse_shaper,
        ))
        .taking(&[Item::Real])
        .giving(Item::Complex)
        .with_settings(&OUTPUT_SAMPLING),
        of_a_link(BlockType::of::<RadioReceiver>(
            "Finds a link's signal, and gives its LLRs in either polarity.",
            radio_receiver,
        ))
        .taking(SAMPLES)
        .giving(Item::Real)
        .with_settings(&[SAMPLE_RATE]),
        of_a_link(BlockType::of::<SymbolReceiver>(
            "Finds a link's signal, and gives its symbols for a Demapper, a Deinterleaver or a DvbS2Decoder.",
            symbol_receiver,
        ))
        .taking(SAMPLES)
        .giving(Item::Symbols)
        .with_settings(&[SAMPLE_RATE]),
        of_a_link(BlockType::of::<Deframer>(
            "Finds a link's sync words in LLRs, and gives the LLRs of each body. Some are false.",
            deframer,
        ))
        .passing(&[Item::Real]),
        of_a_link(BlockType::of::<FrameDecoder>(
            "Undoes a link's frame layers on a Deframer's bodies, and gives those that pass.",
            frame_decoder,
        ))
        .taking(&[Item::Real])
        .giving(Item::Frames)
        .with_settings(&[RETRIES]),
        BlockType::of::<FrameMap<u8, u8>>(
            "Trims each frame, and leaves out those that are then too short.",
            frame_map,
        )
        .passing(&[Item::Frames])
        .with_settings(&[
            Setting::with_default::<usize>("trim-start", "0", "The bytes to cut from its start."),
            Setting::with_default::<usize>("trim-end", "0", "The bytes to cut from its end."),
            Setting::with_default::<usize>("shortest", "1", "The fewest bytes that must remain."),
        ]),
        BlockType::of::<Packetiser>("Leaves out frames that are too long, with a warning.", |site| {
            site.add(Packetiser::new(site.get("longest")?))
        })
        .passing(&[Item::Frames])
        .with_settings(&[Setting::required::<usize>("longest", "The most bytes in a frame.")]),
    ]
}

/// The link of a block that works on channel bits.
fn bit_link(site: &mut Site<'_>) -> Result<Link> {
    let link = own_link(site)?;
    link.check_has_channel_bits().map(|()| link)
}

fn segmenter(site: &mut Site<'_>) -> Result<()> {
    site.check_no_segments()?;
    let link = own_link(site)?;
    require!(link.carries() == Carries::File, "its link carries frames, which need no Segmenter");
    let plan = link.plan_of(&transmission(site, &link)?);
    let segmenter = Segmenter::with_plan(link.payload_bytes(), plan, site.stop())?;
    site.add(if site.stream.is_live { segmenter.live() } else { segmenter })
}

fn frame_encoder(site: &mut Site<'_>) -> Result<()> {
    let link = bit_link(site)?;
    site.stream.efficiency = Some((8 * link.payload_bytes()) as f64 / link.layers().body_bits() as f64);
    take_packets(site, &link)?;
    site.add(FrameEncoder::new(link.layers()))
}

fn framer(site: &mut Site<'_>) -> Result<()> {
    let link = bit_link(site)?;
    let how = transmission(site, &link)?;
    let sink = Destination::after(site)?;
    site.stream.efficiency = Some(link.efficiency() / link.waveform(sink.sampling).bits_per_symbol());
    let framer = how.driving(Framer::new(link.framing(), how.pacing), sink.sampling);
    report_sent(site, &link, framer.meter());
    site.add(framer)
}

fn pulse_shaper(site: &mut Site<'_>) -> Result<()> {
    let link = bit_link(site)?;
    let sampling = output_sampling(site)?;
    site.add(PulseShaper::new(&link.waveform(sampling))?)
}

/// Prepares for a block that demodulates, and returns its waveform and the meters for it to keep.
fn demodulation(site: &mut Site<'_>) -> Result<(Waveform, ReceiveMeters)> {
    let link = own_link(site)?;
    let waveform = link.waveform(take_complex(site)?);
    site.stream.set_sampling(Sampling::iq(link.baud()));
    let meters = ReceiveMeters::default();
    let heard = meters.clone();
    site.report(move || {
        let mut status = heard.status();
        status.counts.clear();
        BlockReport { status, ..BlockReport::new(heard.describe_signal(&waveform), &[]) }
    });
    Ok((waveform, meters))
}

fn radio_receiver(site: &mut Site<'_>) -> Result<()> {
    bit_link(site)?;
    let (waveform, meters) = demodulation(site)?;
    site.add(RadioReceiver::new(&waveform)?.with_meters(meters.receiver, meters.constellation))
}

fn symbol_receiver(site: &mut Site<'_>) -> Result<()> {
    let (waveform, meters) = demodulation(site)?;
    let receiver = match link_in(site.values())?.dvb_s2_demodulator(waveform.sampling) {
        Some(demodulator) => SymbolReceiver::with_demodulator(demodulator?, waveform.sampling.rate),
        None => SymbolReceiver::new(&waveform)?,
    };
    site.add(receiver.with_meters(meters.receiver, meters.constellation))
}

fn deframer(site: &mut Site<'_>) -> Result<()> {
    site.stream.rate = Rate::Unknown;
    let link = link_in(site.values())?;
    link.check_has_channel_bits()?;
    site.add(Deframer::new(link.framing()))
}

fn frame_decoder(site: &mut Site<'_>) -> Result<()> {
    let mut decoder = FrameDecoder::new(bit_link(site)?.layers());
    if let Some(monitor) = site.monitor_for_frames() {
        let name = site.name().to_owned();
        decoder = decoder.on_frame(move |tag, bytes| {
            monitor.show_frame(format!("{name}, {}", counted(tag.corrections.into(), "correction")), bytes);
        });
    }
    report_decoded(site, decoder.meter());
    site.add(decoder)
}

/// Reports the frames that pass, and those that fail.
pub(super) fn report_decoded(site: &mut Site<'_>, meter: Meter<FrameStats>) {
    site.stream.verified = meter.clone();
    site.report(move || {
        let frames = meter.get();
        let text = format!("{}, {} failed", counted(frames.verified, "frame"), frames.failed);
        BlockReport::new(text, &[("Verified frames", frames.verified), ("Failed frames", frames.failed)])
    });
}

fn frame_map(site: &mut Site<'_>) -> Result<()> {
    let [start, end, shortest] =
        [site.get::<usize>("trim-start")?, site.get("trim-end")?, site.get("shortest")?];
    if start + end > 0 {
        // What is left is no longer a segment of a file link.
        site.stream.link = None;
    }
    site.add(FrameMap::new(move |_, frame: &[u8]| {
        let kept = frame.get(start..frame.len().checked_sub(end)?)?;
        (kept.len() >= shortest).then(|| kept.to_vec())
    }))
}
