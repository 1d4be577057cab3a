//! A link's whole transmitter and its whole receiver, and the settings that choose a link.

use super::radios::Destination;
use super::samples::take_complex;
use super::{BYTES_OR_FRAMES, SAMPLE_RATE, SAMPLES};
use crate::blocks::{Meter, Pacing, Packetiser, Stop};
use crate::dvb_s2::Modcod;
use crate::fec::Codec;
use crate::framing::FrameStats;
use crate::framing::{Redundancy, TransferId};
use crate::graph::settings::Values;
use crate::graph::{BlockReport, BlockType, Item, Setting, Site};
use crate::link::{
    Carries, Link, LinkReceiver, LinkTransmitter, Modulation, Observer, Receiver, Transmission, Transmitter,
};
use crate::{Hertz, Result, Sampling, Signal, counted};

pub(super) const LINK: [Setting; 5] = [
    Setting::required::<Link>("link", "A built-in link, or the path of a link file."),
    Setting::optional::<Codec>("code", "Replaces the link's code."),
    Setting::optional::<Hertz>("baud", "Replaces the link's symbol rate."),
    Setting::optional::<Modulation>("modulation", "Replaces the link's modulation."),
    Setting::optional::<Hertz>(
        "carrier",
        "The offset from the centre for IQ, or the audio frequency for real samples.",
    ),
];
pub(super) const DVB_S2_MODE: [Setting; 3] = [
    Setting::optional::<Modcod>("modcod", "For DVB-S2, replaces the link's constellation and code rate."),
    Setting::optional::<bool>("pilots", "For DVB-S2, whether the frames have pilots."),
    Setting::optional::<bool>("short-frames", "For DVB-S2, whether the words have 16200 bits."),
];
pub(super) const TRANSFER: [Setting; 3] = [
    Setting::optional::<u32>(
        "transfer-id",
        "The id of the transfer on a file link. By default it is random.",
    ),
    Setting::with_default::<f64>("repair", "0", "On a file link, the percentage of repair frames to add."),
    Setting::with_default::<u32>("repeat", "1", "On a file link, how many times to send the transfer."),
];
pub(super) const OUTPUT_SAMPLING: [Setting; 2] = [
    Setting::optional::<Hertz>(
        "sample-rate",
        "By default it is that of the SampleSink after it, or else 48000.",
    ),
    Setting::optional::<bool>(
        "real",
        "Whether the samples are real. By default they are so if that sink's format is.",
    ),
];
pub(super) const REALTIME: Setting = Setting::with_default::<bool>(
    "realtime",
    "false",
    "Sends by the clock, with filler between frames. From a live input to a radio or a socket, that is done anyway.",
);
pub(super) const RETRIES: Setting = Setting::with_default::<bool>(
    "retries",
    "true",
    "Whether a frame that fails is decoded again with more effort.",
);

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<LinkTransmitter>("Turns bytes or frames into a link's samples, as `tx` does. It leaves out a frame that is too long.", transmitter)
            .taking(BYTES_OR_FRAMES)
            .giving(Item::Complex)
            .with_settings(&LINK)
            .with_settings(&DVB_S2_MODE)
            .with_settings(&OUTPUT_SAMPLING)
            .with_settings(&[REALTIME])
            .with_settings(&TRANSFER),
        BlockType::of::<LinkReceiver>("Finds a link's signal and gives its verified frames, as `rx` does. On a file link each has a segment's header.", receiver)
            .taking(SAMPLES)
            .giving(Item::Frames)
            .with_settings(&LINK)
            .with_settings(&[RETRIES, SAMPLE_RATE]),
    ]
}

/// The link that a block's settings give.
pub(in crate::graph) fn link_in(values: &Values) -> Result<Link> {
    let link: Link = values.get("link")?;
    let link = values.optional("code")?.into_iter().try_fold(link, Link::with_code)?;
    let link = values.optional("baud")?.into_iter().try_fold(link, Link::with_baud)?;
    let link = values.optional("modulation")?.into_iter().try_fold(link, Link::with_modulation)?;
    let link = values.optional("carrier")?.into_iter().fold(link, Link::with_carrier);
    let link = link.with_mode(
        values.optional("modcod")?,
        values.optional("pilots")?,
        values.optional("short-frames")?,
    )?;
    Ok(if values.optional("retries")? == Some(false) { link.without_retries() } else { link })
}

/// The block's link, which its output stream then carries.
pub(super) fn own_link(site: &mut Site<'_>) -> Result<Link> {
    let link = link_in(site.values())?;
    site.stream.link = Some(link.clone());
    Ok(link)
}

/// The sampling of a transmitter's output.
pub(super) fn output_sampling(site: &mut Site<'_>) -> Result<Sampling> {
    let sink = Destination::after(site)?.sampling;
    let signal = match site.optional("real")? {
        Some(true) => Signal::Real,
        Some(false) => Signal::Complex,
        None => sink.signal,
    };
    let sampling = Sampling { rate: site.optional("sample-rate")?.unwrap_or(sink.rate), signal };
    site.stream.set_sampling(sampling);
    Ok(sampling)
}

/// How the block's settings, its input and its sink ask for a link to be sent.
pub(super) fn transmission(site: &Site<'_>, link: &Link) -> Result<Transmission> {
    let sink = Destination::after(site)?;
    let keeps_time = site.optional("realtime")?.unwrap_or_default();
    let (repair, repeat) =
        (site.optional("repair")?.unwrap_or_default(), site.optional("repeat")?.unwrap_or(1));
    Ok(Transmission {
        pacing: Pacing::between(site.stream.is_live, sink.container, keeps_time, link.baud()),
        id: site.optional("transfer-id")?.map(TransferId),
        stop: site.stop().clone(),
        frames: Meter::default(),
        sink: sink.meter,
        redundancy: Redundancy::new(repair, repeat)?,
    })
}

/// Makes packets of the block's input, if that is frames for a link that carries frames.
pub(super) fn take_packets(site: &mut Site<'_>, link: &Link) -> Result<()> {
    let is_needed = site.item() == Item::Frames && link.carries() == Carries::Frames;
    if is_needed { site.add(Packetiser::new(link.payload_bytes())) } else { Ok(()) }
}

/// Reports the frames that are sent, and whether a stop has cut a file off.
pub(super) fn report_sent(site: &Site<'_>, link: &Link, frames: Meter<u64>) {
    let (stop, carries): (Stop, _) = (site.stop().clone(), link.carries());
    site.report(move || {
        let report = BlockReport::new(counted(frames.get(), "frame"), &[("Frames", frames.get())]);
        BlockReport { has_loss: carries == Carries::File && stop.took_effect(), ..report }
    });
}

fn transmitter(site: &mut Site<'_>) -> Result<()> {
    if link_in(site.values())?.carries() == Carries::File {
        site.check_no_segments()?;
    }
    let link = own_link(site)?;
    let sampling = output_sampling(site)?;
    let how = transmission(site, &link)?;
    // This finds the mistakes during a check too, when there is no chain to extend.
    Transmitter::with_plan(&link, sampling, link.plan_of(&how))?;
    take_packets(site, &link)?;
    report_sent(site, &link, how.frames.clone());
    site.stream.is_live |= !matches!(how.pacing, Pacing::Batch);
    site.extend(|bytes| link.transmit(bytes, sampling, &how))
}

fn receiver(site: &mut Site<'_>) -> Result<()> {
    let link = own_link(site)?;
    let sampling = take_complex(site)?;
    let mut observer = site.monitor().into_iter().fold(Observer::default(), Observer::listing_failures);
    if let Some(monitor) = site.monitor_for_frames() {
        let (name, carries) = (site.name().to_owned(), link.carries());
        observer = observer.on_frame(move |frame| {
            let seconds = frame.samples.start as f64 / sampling.rate.0;
            monitor.show_frame(format!("{name}, {seconds:.2} s, {}", frame.details()), frame.data(carries));
        });
    }
    let (meters, waveform) = (observer.meters(), link.waveform(sampling));
    site.stream.verified = meters.frames.clone();
    site.report(move || {
        let FrameStats { verified, shed, .. } = meters.frames.get();
        let haste = if shed > 0 {
            format!(", and {shed} cut short to keep up with the input")
        } else {
            String::new()
        };
        BlockReport {
            text: format!("{}{haste}; {}", counted(verified, "frame"), meters.describe_signal(&waveform)),
            advice: (verified == 0).then(|| meters.explain_silence(&waveform)),
            has_loss: false,
            status: meters.status(),
        }
    });
    let receiver = Receiver::new(&link, sampling)?;
    let has_thread = site.has_several_threads() && !site.stream.is_live && !site.stream.is_real_time;
    let block = LinkReceiver::new(if has_thread { receiver.with_thread()? } else { receiver });
    let block = block.with_observer(observer);
    site.add(if site.stream.is_real_time { block.keeping_up() } else { block })
}
