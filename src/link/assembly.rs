//! From a link's description to its layers, framing and keying, with every rule that ties them together.

use super::description::{Carries, Description, FramerKind, FramerTable, Modulation, ModulationTable};
use crate::checksum::Checksum;
use crate::fec::Codec;
use crate::framing::{
    Differential, FrameLayer, FrameLayers, FrameSize, Framing, Layout, LengthHeader, Segment, StreamLayer,
    TransferFormat,
};
use crate::modem::{AudioTones, FrequencyShift, Keying, MinimumShift, Pilots, Quadrature, Waveform};
use crate::{Error, Hertz, Result, Sampling};

/// A file link packs short codewords together until its payload is this long, to keep the overhead low.
const MIN_FILE_PAYLOAD: usize = 256;

/// The parts of a link.
#[derive(Clone, Debug)]
pub(super) struct Parts {
    pub(super) layers: FrameLayers,
    pub(super) framing: Framing,
    /// The signal, at a sampling that stands for none in particular.
    pub(super) waveform: Waveform,
    pub(super) transfer_format: TransferFormat,
}

/// A broken rule, and the dotted key of the link file that breaks it.
pub(super) struct Mistake(pub(super) &'static str, pub(super) Error);

/// Runs a check, and blames its failure on `key`.
fn at<T>(key: &'static str, check: impl FnOnce() -> Result<T>) -> Result<T, Mistake> {
    check().map_err(|error| Mistake(key, error))
}

fn rule(key: &'static str, holds: bool, message: impl ToString) -> Result<(), Mistake> {
    if holds { Ok(()) } else { Err(Mistake(key, Error::Setting(message.to_string()))) }
}

pub(super) fn assemble(description: &Description) -> Result<Parts, Mistake> {
    let Description { frame_layers, stream_layers, framer, modulation, .. } = description;
    let waveform = waveform(modulation)?;
    // The waveforms with complex symbols came after the plain format, so they need not keep to it.
    let transfer_format = waveform.symbol_format().map_or(TransferFormat::Plain, |_| TransferFormat::Hashed);
    let layout = layout(framer, description.header.clone())?;
    let length_key = if description.payload_bytes.is_some() { "payload-bytes" } else { "frame-layers" };
    let payload_bytes =
        at(length_key, || description.payload_bytes.map_or_else(|| fitting_payload(description), Ok))?;
    if description.carries == Carries::File {
        let fewest = Segment::HEADER_BYTES + transfer_format.hash_bytes().max(1);
        let most = Segment::HEADER_BYTES + usize::from(u16::MAX);
        let message = format!("a file link's payload has {fewest} to {most} bytes, not {payload_bytes}");
        rule(length_key, (fewest..=most).contains(&payload_bytes), message)?;
        let is_randomised = frame_layers.iter().any(|entry| matches!(entry, FrameLayer::Randomiser(_)));
        rule(
            "frame-layers",
            is_randomised,
            "a file link needs a randomiser, or a run of equal bytes would be a bare carrier",
        )?;
        let is_checked = matches!(frame_layers.first(), Some(FrameLayer::Crc(Checksum::Crc32)));
        rule("frame-layers", is_checked, r#"a file link's first frame layer must be { crc = "crc-32" }"#)?;
    }
    rule(length_key, payload_bytes > 0, "a payload has at least 1 byte")?;
    let new_layers = if layout.is_variable() { FrameLayers::variable } else { FrameLayers::new };
    let layers = at("frame-layers", || new_layers(payload_bytes, frame_layers.clone()))?;
    let layers = if description.has_retries { layers } else { layers.without_retries() };

    let is_negated = modulation.positive_bit == 1;
    let mut stream = stream_layers.clone();
    match modulation.kind {
        Modulation::Dbpsk if is_negated => stream.push(StreamLayer::Differential(Differential::ZeroToggles)),
        Modulation::Dbpsk => stream.push(StreamLayer::Differential(Differential::OneToggles)),
        Modulation::Bpsk | Modulation::Fsk | Modulation::Afsk | Modulation::Gmsk => {}
        Modulation::Qpsk | Modulation::Oqpsk | Modulation::Psk8 | Modulation::Qam16 => {}
    }
    at("framer.kind", || Framing::new(layout.clone(), layers.body_bits(), Vec::new()))?;
    let framing = at("stream-layers", || Framing::new(layout, layers.body_bits(), stream))?;
    let framing = framing.with_false_pass_rate(layers.false_pass_rate());
    let framing = framing.with_bits_per_symbol(waveform.bits_per_symbol());
    let framing = match waveform.keying {
        Keying::Frequency(_) => framing.balanced(),
        Keying::MinimumShift(_) => framing.precoded(),
        Keying::Phase | Keying::Audio(_) | Keying::Quadrature(_) => framing,
    };
    Ok(Parts {
        layers,
        framing: if is_negated { framing.negated() } else { framing },
        waveform,
        transfer_format,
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

fn layout(table: &FramerTable, header: Option<Codec>) -> Result<Layout, Mistake> {
    let FramerTable { kind, sync, length_bits, .. } = table.clone();
    let has_length = kind == FramerKind::Length;
    rule("framer.header", has_length || header.is_none(), r#"only kind = "length" has a header"#)?;
    rule(
        "framer.length-bits",
        has_length || length_bits.is_none(),
        r#"only kind = "length" has length-bits"#,
    )?;
    let mistake = |key, message: &str| Err(Mistake(key, Error::Setting(message.into())));
    match (kind, sync, header) {
        (FramerKind::Hdlc, None, _) => Ok(Layout::Hdlc),
        (FramerKind::Hdlc, Some(_), _) => mistake("framer.sync", "HDLC has flags, and no sync word"),
        (_, None, _) => mistake("framer.kind", r#"this framer needs a sync word, as in sync = "1ACFFC1D""#),
        (FramerKind::Fixed, Some(sync), _) => Ok(Layout::Fixed(sync)),
        (FramerKind::Spread, Some(sync), _) => Ok(Layout::Spread(sync)),
        (FramerKind::Length, _, None) => {
            mistake("framer.kind", r#"this framer needs a header, as in header = "uncoded:k=8""#)
        }
        (FramerKind::Length, Some(sync), Some(codec)) => {
            at("framer.header", || LengthHeader::new(codec.clone(), 1))?;
            let length_bits = length_bits.unwrap_or(codec.shape().info_bits.min(16));
            Ok(Layout::Length(sync, at("framer.length-bits", || LengthHeader::new(codec, length_bits))?))
        }
    }
}

/// The payload that, with the CRCs, fills the fewest words of the first code that make it long enough.
fn fitting_payload(description: &Description) -> Result<usize> {
    let least = if description.carries == Carries::File { MIN_FILE_PAYLOAD } else { 1 };
    let mut crc_bytes = 0;
    for entry in &description.frame_layers {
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
