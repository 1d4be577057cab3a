//! A frame as lines of text, for programs and for people.

use std::time::{SystemTime, UNIX_EPOCH};

use serde::Serialize;

use crate::blocks::FrameTag;
use crate::framing::{Segment, hex};
use crate::{Error, Result, counted, printable};

/// The bytes in each line of a dump.
const DUMP_BYTES: usize = 16;
/// The seconds from 1970 to the year 10000, from which on RFC 3339 has no form.
const LAST_SECOND: u64 = 253_402_300_800;

pub(super) fn is_checked(tag: &FrameTag) -> bool {
    tag.origin.as_ref().is_none_or(|origin| origin.is_checked)
}

/// A frame's time as RFC 3339, to the millisecond.
fn utc(tag: &FrameTag) -> Option<String> {
    let has_form =
        |time: &SystemTime| time.duration_since(UNIX_EPOCH).is_ok_and(|since| since.as_secs() < LAST_SECOND);
    tag.utc.filter(has_form).map(|time| humantime::format_rfc3339_millis(time).to_string())
}

pub(super) fn hex_line(tag: &FrameTag, data: &[u8]) -> String {
    hex::encode(data) + if is_checked(tag) { "\n" } else { " # unchecked\n" }
}

/// What the live view says of a frame.
pub(super) fn listing(tag: &FrameTag, segment: Option<&Segment<'_>>) -> String {
    let facts = [
        tag.time.map(|time| format!("{:.2} s", time.as_secs_f64())),
        tag.origin.as_ref().map(|origin| origin.link.clone()),
        segment.map(|segment| format!("offset {}", segment.offset)),
        tag.reception.map(|heard| format!("Es/N0 {:.1}", heard.esn0)),
        Some(counted(tag.corrections.into(), "correction")),
        (!is_checked(tag)).then(|| "UNCHECKED".into()),
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// What was measured, any header in words, and the other bytes as text if they are that, or else as a dump.
pub(super) fn text(tag: &FrameTag, segment: Option<&Segment<'_>>, data: &[u8]) -> String {
    let origin = tag.origin.as_deref();
    let facts = [
        utc(tag).or_else(|| tag.time.map(|time| format!("{:.3} s", time.as_secs_f64()))),
        origin.map(|origin| format!("{} {}", printable(&origin.link), origin.modulation)),
        tag.reception
            .map(|heard| format!("{:.0} baud, {:.0}, Es/N0 {:.1}", heard.baud.0, heard.carrier, heard.esn0)),
        Some(counted(data.len() as u64, "byte")),
        (!is_checked(tag)).then(|| "UNCHECKED".into()),
    ];
    let mut lines = vec![facts.into_iter().flatten().collect::<Vec<_>>().join(", ")];

    let header = origin.and_then(|origin| origin.protocol?.describe(data));
    let rest = header.as_ref().map_or(data, |(_, rest)| rest);
    lines.extend(header.map(|(words, _)| words));
    lines.extend(segment.map(|segment| format!("transfer {}, offset {}", segment.id.0, segment.offset)));
    let is_shown = |byte: &u8| (b' '..=b'~').contains(byte);
    if rest.iter().all(|byte| is_shown(byte) || b"\r\n\t".contains(byte)) {
        let escaped = |&byte: &u8| {
            if is_shown(&byte) { char::from(byte).to_string() } else { byte.escape_ascii().to_string() }
        };
        lines.extend((!rest.is_empty()).then(|| rest.iter().map(escaped).collect()));
    } else {
        for (row, bytes) in rest.chunks(DUMP_BYTES).enumerate() {
            let digits: Vec<String> = bytes.chunks(1).map(hex::encode).collect();
            let characters: String =
                bytes.iter().map(|byte| if is_shown(byte) { char::from(*byte) } else { '.' }).collect();
            let offset = data.len() - rest.len() + DUMP_BYTES * row;
            lines.push(format!("{offset:04x}  {:1$}  {characters}", digits.join(" "), 3 * DUMP_BYTES - 1));
        }
    }
    lines.join("\n  ") + "\n\n"
}

/// A line of JSON. What is not known is left out.
#[derive(Serialize)]
struct JsonFrame<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    time_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    carrier_hz: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    esn0_db: Option<f64>,
    corrections: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    utc: Option<String>,
    #[serde(flatten)]
    link: Option<JsonLink<'a>>,
    /// It is there only where it is false.
    #[serde(skip_serializing_if = "Option::is_none")]
    checked: Option<bool>,
    #[serde(flatten)]
    segment: Option<JsonSegment>,
    data: String,
}

#[derive(Serialize)]
struct JsonLink<'a> {
    link: &'a str,
    modulation: &'a str,
    baud: f64,
}

#[derive(Serialize)]
struct JsonSegment {
    transfer: u32,
    offset: u64,
    last: bool,
}

pub(super) fn json_line(
    tag: &FrameTag,
    segment: Option<&Segment<'_>>,
    data: &[u8],
    names_link: bool,
) -> Result<String> {
    let rounded = |value: f64, decimals: i32| (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals);
    let frame =
        JsonFrame {
            time_s: tag.time.map(|time| rounded(time.as_secs_f64(), 4)),
            carrier_hz: tag.reception.map(|heard| rounded(heard.carrier.0, 1)),
            esn0_db: tag.reception.map(|heard| rounded(heard.esn0.0, 1)),
            corrections: tag.corrections,
            utc: utc(tag),
            link: tag.origin.as_ref().zip(tag.reception).filter(|_| names_link).map(|(origin, heard)| {
                JsonLink { link: &origin.link, modulation: origin.modulation, baud: rounded(heard.baud.0, 1) }
            }),
            checked: (!is_checked(tag)).then_some(false),
            segment: segment.map(|segment| JsonSegment {
                transfer: segment.id.0,
                offset: segment.offset,
                last: segment.is_last,
            }),
            data: hex::encode(data),
        };
    let line = serde_json::to_string(&frame)
        .map_err(|error| Error::io("cannot write a frame as JSON", error.into()))?;
    Ok(line + "\n")
}
