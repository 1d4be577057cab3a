//! From a link's description to its layers, framing and keying, with every rule that ties them together.

use super::description::{Carries, Description, FramerKind, FramerTable, Variant};
use super::dvb_s2::{self, DvbS2};
use super::layer_entries::MAX_CODES;
use super::modulation::{Modulation, ModulationTable};
use crate::checksum::Checksum;
use crate::framing::{
    BodyLength, Differential, FrameLayer, FrameLayers, FrameSize, Framing, Layout, LengthHeader, Segment,
    StreamLayer, TransferFormat,
};
use crate::modem::{AudioTones, FrequencyShift, Keying, MinimumShift, Pilots, Quadrature, Waveform};
use crate::{Error, Hertz, Result, Sampling};

/// A file link packs short codewords together until its payload is this long, to keep the overhead low.
const MIN_FILE_PAYLOAD: usize = 256;

/// The parts of a link.
#[derive(Clone, Debug)]
pub(super) struct Parts {
    pub(super) frames: Frames,
    pub(super) framing: Framing,
    /// The signal, at a sampling that stands for none in particular.
    pub(super) waveform: Waveform,
    pub(super) transfer_format: TransferFormat,
    pub(super) dvb_s2: Option<DvbS2>,
}

/// A link's frames, whatever its modulation.
#[derive(Clone, Debug)]
pub(super) struct Frames {
    pub(super) layers: FrameLayers,
    /// One for each variant of the layers.
    pub(super) layouts: Vec<Layout>,
}

/// A broken rule, and the dotted key of the link file that breaks it.
pub(super) struct Mistake(pub(super) &'static str, pub(super) Error);

/// Runs a check, and blames its failure on `key`.
pub(super) fn at<T>(key: &'static str, check: impl FnOnce() -> Result<T>) -> Result<T, Mistake> {
    check().map_err(|error| Mistake(key, error))
}

pub(super) fn rule(key: &'static str, holds: bool, message: impl ToString) -> Result<(), Mistake> {
    if holds { Ok(()) } else { Err(Mistake(key, Error::Setting(message.to_string()))) }
}

/// The parts of a link. Its frames are slow to build, so those are used again if only its modulation has changed.
pub(super) fn assemble(description: &Description, frames: Option<Frames>) -> Result<Parts, Mistake> {
    let Description { stream_layers, framer, modulation, .. } = description;
    let dvb_s2 = dvb_s2::settings(description)?;
    let waveform = waveform(modulation)?;
    let has_two_axes =
        matches!(modulation.kind, Modulation::Qpsk | Modulation::Oqpsk) && modulation.pilots.is_none();
    rule(
        "stream-layers",
        has_two_axes || description.interleaving.is_none(),
        "an interleaver is for QPSK or OQPSK with no pilots",
    )?;
    // The waveforms with complex symbols came after the plain format, so they need not keep to it.
    let transfer_format = waveform.symbol_format().map_or(TransferFormat::Plain, |_| TransferFormat::Hashed);
    if description.carries == Carries::File {
        check_file_link(description, transfer_format)?;
    }
    let frames = frames.map_or_else(|| all_frames(description), Ok)?;
    let Frames { layers, layouts } = &frames;

    let is_negated = modulation.positive_bit == 1;
    let mut stream = stream_layers.clone();
    match modulation.kind {
        Modulation::Dbpsk if is_negated => stream.push(StreamLayer::Differential(Differential::ZeroToggles)),
        Modulation::Dbpsk => stream.push(StreamLayer::Differential(Differential::OneToggles)),
        Modulation::Bpsk | Modulation::Fsk | Modulation::Afsk | Modulation::Gmsk => {}
        Modulation::Qpsk | Modulation::Oqpsk | Modulation::Psk8 | Modulation::Qam16 => {}
    }
    let variants = layers.variants();
    let mut framing =
        at("stream-layers", || Framing::new(layouts[0].clone(), variants[0].body_bits(), stream))?;
    for (layout, variant) in layouts.iter().zip(variants).skip(1) {
        framing = at("variants", || framing.or(layout.clone(), variant.body_bits()))?;
    }
    let framing = framing.with_lead_in(framer.preamble.as_ref().map_or(&[], |preamble| preamble.bits()));
    let framing = framing.with_interleaving(description.interleaving.clone());
    let framing = framing.with_false_pass_rate(layers.false_pass_rate());
    let framing = framing.with_bits_per_symbol(waveform.bits_per_symbol());
    let framing = match waveform.keying {
        Keying::Frequency(_) => framing.balanced(),
        Keying::MinimumShift(_) => framing.precoded(),
        Keying::Phase | Keying::Audio(_) | Keying::Quadrature(_) => framing,
    };
    Ok(Parts {
        frames,
        framing: if is_negated { framing.negated() } else { framing },
        waveform,
        transfer_format,
        dvb_s2,
    })
}

/// The length of a payload that passes these layers, and the key that is to blame for it.
fn payload_bytes(
    description: &Description,
    given: Option<usize>,
    layers: &[FrameLayer],
) -> Result<(usize, &'static str), Mistake> {
    match given.or(description.payload_bytes) {
        Some(bytes) => Ok((bytes, "payload-bytes")),
        None => Ok((at("frame-layers", || fitting_payload(description.carries, layers))?, "frame-layers")),
    }
}

fn check_file_link(description: &Description, format: TransferFormat) -> Result<(), Mistake> {
    let layers = &description.frame_layers;
    rule("variants", description.variants.is_empty(), "a file link has no variants")?;
    let (payload_bytes, length_key) = payload_bytes(description, None, layers)?;
    let fewest = Segment::HEADER_BYTES + format.hash_bytes().max(1);
    let most = Segment::HEADER_BYTES + usize::from(u16::MAX);
    let message = format!("a file link's payload has {fewest} to {most} bytes, not {payload_bytes}");
    rule(length_key, (fewest..=most).contains(&payload_bytes), message)?;
    rule(
        "frame-layers",
        layers.iter().any(|entry| matches!(entry, FrameLayer::Randomiser(_))),
        "a file link needs a randomiser, or a run of equal bytes would be a bare carrier",
    )?;
    let is_checked = matches!(layers.first(), Some(FrameLayer::Crc(Checksum::Crc32)));
    rule("frame-layers", is_checked, r#"a file link's first frame layer must be { crc = "crc-32" }"#)
}

fn all_frames(description: &Description) -> Result<Frames, Mistake> {
    if description.framer.kind == FramerKind::DvbS2 {
        return at("framer.kind", dvb_s2::packets);
    }
    let Some((first, others)) = description.variants.split_first() else {
        return frames_of(description, &Variant::default());
    };
    let layers = description
        .variants
        .iter()
        .flat_map(|variant| description.frame_layers.iter().chain(&variant.frame_layers));
    let codes = layers.filter(|layer| matches!(layer, FrameLayer::Code(_))).count();
    rule(
        "variants",
        codes <= MAX_CODES,
        format_args!("the variants may have at most {MAX_CODES} codes in all"),
    )?;
    let numbered = |number: usize, variant| {
        frames_of(description, variant).map_err(|Mistake(_, error)| {
            Mistake("variants", Error::Setting(format!("variant {number}: {error}")))
        })
    };
    let mut frames = numbered(1, first)?;
    for (number, variant) in (2..).zip(others) {
        let more = numbered(number, variant)?;
        frames.layers = frames.layers.or(more.layers);
        frames.layouts.extend(more.layouts);
    }
    Ok(frames)
}

fn frames_of(description: &Description, variant: &Variant) -> Result<Frames, Mistake> {
    let layers = [&description.frame_layers[..], &variant.frame_layers].concat();
    let (payload_bytes, length_key) = payload_bytes(description, variant.payload_bytes, &layers)?;
    rule(length_key, payload_bytes > 0, "a payload has at least 1 byte")?;
    let bodies_vary = !matches!(description.framer.kind, FramerKind::Fixed | FramerKind::Spread);
    let payloads_vary = bodies_vary || layers.iter().any(|layer| layer.as_layer().pads());
    let new_layers = if payloads_vary { FrameLayers::variable } else { FrameLayers::new };
    let layers = at("frame-layers", || new_layers(payload_bytes, layers))?;
    let layout = layout(description, variant, &layers)?;
    at("framer.kind", || Framing::new(layout.clone(), layers.body_bits(), Vec::new()))?;
    Ok(Frames {
        layers: if description.has_retries { layers } else { layers.without_retries() },
        layouts: vec![layout],
    })
}

fn waveform(table: &ModulationTable) -> Result<Waveform, Mistake> {
    let baud = Hertz(table.baud);
    let mut waveform = Waveform::new(Sampling::iq(baud), baud);
    waveform.keying = keying(table)?;
    waveform.rolloff = table.rolloff.unwrap_or(waveform.rolloff);
    let pilots = |spacing| Waveform::check_takes_pilots(waveform.keying).and_then(|()| Pilots::new(spacing));
    waveform.pilots = at("modulation.pilots", || table.pilots.map(pilots).transpose())?;
    Ok(waveform)
}

fn keying(table: &ModulationTable) -> Result<Keying, Mistake> {
    rule(
        "modulation.baud",
        (1.0..=1e9).contains(&table.baud),
        format_args!("baud must be from 1 to 1e9, not {}", table.baud),
    )?;
    rule("modulation.positive-bit", table.positive_bit <= 1, "positive-bit must be 0 or 1")?;
    rule("modulation.carrier", table.carrier.is_none_or(f64::is_finite), "the carrier must be finite")?;
    at("modulation.rolloff", || table.rolloff.map_or(Ok(()), Waveform::check_rolloff))?;
    let usual = FrequencyShift::default();
    let index =
        at("modulation.index", || FrequencyShift::new(table.index.unwrap_or(usual.index), usual.bt))?.index;
    let shift = at("modulation.bt", || FrequencyShift::new(index, table.bt.unwrap_or(usual.bt)))?;
    Ok(match table.kind {
        Modulation::Fsk => Keying::Frequency(shift),
        Modulation::Gmsk => Keying::MinimumShift(at("modulation.bt", || MinimumShift::new(shift.bt))?),
        Modulation::Afsk => Keying::Audio(at("modulation.kind", || audio_tones(table))?),
        Modulation::Bpsk | Modulation::Dbpsk => Keying::Phase,
        Modulation::Qpsk => Keying::Quadrature(Quadrature::Qpsk),
        Modulation::Oqpsk => Keying::Quadrature(Quadrature::OffsetQpsk),
        Modulation::Psk8 => Keying::Quadrature(Quadrature::Psk8),
        Modulation::Qam16 => Keying::Quadrature(Quadrature::Qam16),
    })
}

fn audio_tones(table: &ModulationTable) -> Result<AudioTones> {
    let mut tones = AudioTones::usual(Hertz(table.baud));
    tones.mark = table.mark.map_or(tones.mark, Hertz);
    tones.space = table.space.map_or(tones.space, Hertz);
    tones.deviation = table.deviation.map_or(tones.deviation, Hertz);
    tones.check(Hertz(table.baud)).map(|()| tones)
}

fn layout(description: &Description, variant: &Variant, layers: &FrameLayers) -> Result<Layout, Mistake> {
    let FramerTable { kind, sync, length_bits, length_add, .. } = description.framer.clone();
    let (sync, header) = (variant.sync.clone().or(sync), description.header.clone());
    for (key, is_given, what) in [
        ("framer.header", header.is_some(), "a header"),
        ("framer.length-bits", length_bits.is_some(), "length-bits"),
        ("framer.length-add", length_add.is_some(), "length-add"),
        ("variants", variant.flags.is_some(), "flags"),
    ] {
        rule(
            key,
            kind == FramerKind::Length || !is_given,
            format_args!(r#"only kind = "length" has {what}"#),
        )?;
    }
    let mistake = |key, message: &str| Err(Mistake(key, Error::Setting(message.into())));
    match (kind, sync, header) {
        (FramerKind::Hdlc, None, _) => Ok(Layout::Hdlc),
        (FramerKind::Hdlc, Some(_), _) => mistake("framer.sync", "HDLC has flags, and no sync word"),
        (_, None, _) => mistake("framer.kind", r#"this framer needs a sync word, as in sync = "1ACFFC1D""#),
        (FramerKind::Fixed | FramerKind::DvbS2, Some(sync), _) => Ok(Layout::Fixed(sync)),
        (FramerKind::Spread, Some(sync), _) => Ok(Layout::Spread(sync)),
        (FramerKind::LengthInside, Some(sync), _) => {
            Ok(Layout::LengthInside(sync, at("framer.kind", || BodyLength::of(&layers.variants()[0]))?))
        }
        (FramerKind::Length, _, None) => {
            mistake("framer.kind", r#"this framer needs a header, as in header = "uncoded:k=8""#)
        }
        (FramerKind::Length, Some(sync), Some(codec)) => {
            at("framer.header", || LengthHeader::new(codec.clone(), 1))?;
            let length_bits = length_bits.unwrap_or(codec.shape().info_bits.min(16));
            let header = at("framer.length-bits", || LengthHeader::new(codec, length_bits))?;
            let header = header.adding(length_add.unwrap_or(0));
            Ok(Layout::Length(
                sync,
                at("variants", || variant.flags.into_iter().try_fold(header, LengthHeader::with_flags))?,
            ))
        }
    }
}

/// The payload that, with the CRCs, fills the fewest words of the first code that make it long enough.
fn fitting_payload(carries: Carries, layers: &[FrameLayer]) -> Result<usize> {
    let least = if carries == Carries::File { MIN_FILE_PAYLOAD } else { 1 };
    let mut crc_bytes = 0;
    for entry in layers {
        match entry {
            FrameLayer::Crc(checksum) => crc_bytes += checksum.bytes(),
            FrameLayer::Custom(layer) => {
                // It is taken to add as much to any frame as to the shortest.
                let shortest = FrameSize { bits: 8 * (least + crc_bytes), is_variable: false };
                crc_bytes += layer.encoded_bits(shortest)?.saturating_sub(shortest.bits).div_ceil(8);
            }
            FrameLayer::Code(codec) => {
                return Ok(
                    (8 * (least + crc_bytes)).next_multiple_of(codec.shape().info_bits) / 8 - crc_bytes
                );
            }
            FrameLayer::Check(_)
            | FrameLayer::Randomiser(_)
            | FrameLayer::Interleaver(_)
            | FrameLayer::Stride(_) => {}
        }
    }
    Err(Error::Setting("a link with no code among its frame layers needs payload-bytes".into()))
}
