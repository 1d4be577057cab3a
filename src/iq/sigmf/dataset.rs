//! Finds the samples in a data file, by its metadata.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha512};

use super::is_writable;
use super::metadata::{Count, Metadata};
use crate::iq::body::Body;
use crate::iq::description::Header;
use crate::iq::{Capture, Container, SampleFormat};
use crate::{Error, Hertz, Result};

const MAX_CHANNELS: u64 = 4096;

fn or_zero(count: Option<Count>) -> u64 {
    count.map_or(0, |count| count.0)
}

/// The samples of `data`, which has `length` bytes.
pub(super) fn open(
    name: &str,
    container: Container,
    metadata: &Metadata,
    data: impl Read + Send + 'static,
    length: Option<u64>,
) -> Result<Body> {
    let (global, bad) = (&metadata.global, |problem: String| Error::Input(format!("{name}: {problem}")));
    let format: SampleFormat = global.datatype.parse().map_err(|_| {
        bad(format!("core:datatype '{}' is not a SigMF datatype such as cf32_le", global.datatype))
    })?;
    let channels = global.channels.map_or(1, |count| count.0);
    if !(1..=MAX_CHANNELS).contains(&channels) {
        return Err(bad(format!("core:num_channels must be from 1 to {MAX_CHANNELS}, not {channels}")));
    }
    warn_of_doubts(name, metadata, format);

    let stride = channels * format.bytes() as u64;
    let (captures, mut others) = lay_out(metadata, stride).map_err(bad)?;
    let trailing = or_zero(global.trailing_bytes);
    if let Some(length) = length {
        // A file that was cut short may end before a header, or inside one.
        let end = length.saturating_sub(trailing);
        others.retain(|header| header.start < end);
        others.iter_mut().for_each(|header| header.end = header.end.min(end));
        others.extend((trailing > 0).then_some(end..length));
    } else if trailing > 0 {
        return Err(bad("core:trailing_bytes needs a regular data file".into()));
    }
    let (header_bytes, last) = (others.iter().map(|other| other.end - other.start), captures.last());
    let sample_bytes = length.map(|length| header_bytes.fold(length, u64::saturating_sub));
    if let Some((bytes, last)) = sample_bytes.zip(last).filter(|(bytes, last)| last.start > bytes / stride) {
        tracing::warn!(
            "{name} is cut short: it has {} samples, and a capture starts at {}",
            bytes / stride,
            last.start
        );
    }

    let header = Header {
        container,
        format: Some(format),
        rate: global.sample_rate.map(|rate| Hertz(rate.0)),
        frequency: captures.first().and_then(|capture| capture.frequency),
        channels: channels as usize,
        captures,
        annotations: metadata.annotations.as_ref().map_or(0, Vec::len),
    };
    let checksum = global.sha512.clone().filter(|hex| !hex.is_empty()).map(|hex| (Sha512::new(), hex));
    // With a checksum, the data is worth reading through.
    let known_length = sample_bytes.filter(|_| checksum.is_none());
    Ok(Body::new(header, Dataset { name: name.into(), data, position: 0, others, checksum }, known_length))
}

fn warn_of_doubts(name: &str, metadata: &Metadata, format: SampleFormat) {
    let global = &metadata.global;
    if let Some(line) = metadata.replaced_line {
        crate::text::warn_of_replacement(format_args!("the metadata of {name}"), line);
    }
    let major = global.version.as_deref().and_then(|text| text.trim_start_matches('v').split('.').next());
    if major.and_then(|major| major.parse::<u64>().ok()).is_some_and(|major| major > 1) {
        tracing::warn!("{name} is of a later version of SigMF, and is read as version 1");
    }
    if format.number.bytes() > 1 && !global.datatype.contains('_') {
        tracing::warn!("{name}: core:datatype gives no byte order; assuming little-endian (--sample-format)");
    }
    let mut times = metadata.captures.iter().filter_map(|segment| segment.datetime.as_deref());
    if let Some(text) = times.find(|text| parse_time(text).is_none()) {
        tracing::warn!("{name}: core:datetime '{text:.40}' is left out, as no ISO 8601 time from 1970 on");
    }
    let mut required = global.extensions.iter().filter(|extension| extension.optional == Some(false));
    if let Some(extension) = required.find_map(|extension| extension.name.as_ref()) {
        tracing::warn!(
            "{name} requires the SigMF extension '{extension}', but only its core fields are read"
        );
    }
}

/// An ISO 8601 time. SigMF allows only UTC, but some programs write their own zone.
fn parse_time(text: &str) -> Option<SystemTime> {
    let text = text.trim();
    let (local, zone) = text.split_at(text.rfind(['+', '-']).filter(|&at| at > 10).unwrap_or(text.len()));
    let time = humantime::parse_rfc3339_weak(local).ok()?;
    let Some(digits) = zone.get(1..).map(|digits| digits.replace(':', "")) else { return Some(time) };
    let clock: u16 = format!("{digits:0<4}").parse().ok().filter(|_| matches!(digits.len(), 2 | 4))?;
    let offset = Duration::from_secs(60 * u64::from(clock / 100 * 60 + clock % 100));
    let time = if zone.starts_with('-') { time.checked_add(offset) } else { time.checked_sub(offset) };
    time.filter(|&time| is_writable(time))
}

/// The captures, and the ranges of bytes in the data file that are their headers.
fn lay_out(metadata: &Metadata, stride: u64) -> Result<(Vec<Capture>, VecDeque<Range<u64>>), String> {
    // Indices should count from `core:offset`, but some programs count from the start of the file all the same.
    let first = or_zero(metadata.captures.first().and_then(|segment| segment.start));
    let offset = Some(or_zero(metadata.global.offset)).filter(|&offset| offset <= first).unwrap_or(0);
    let (mut captures, mut headers) = (Vec::<Capture>::new(), VecDeque::new());
    let (mut next, mut skipped) = (0u64, 0u64);
    for segment in &metadata.captures {
        let start = segment.start.map_or(Some(next), |start| start.0.checked_sub(offset));
        let start = start.filter(|&start| captures.last().is_none_or(|last| last.start <= start));
        let start = start.ok_or("its captures are not in the order of core:sample_start")?;
        next = start.saturating_add(or_zero(segment.length));
        if let Some(Count(bytes @ 1..)) = segment.header_bytes {
            let at = start.saturating_mul(stride).saturating_add(skipped);
            headers.push_back(at..at.saturating_add(bytes));
            skipped = skipped.saturating_add(bytes);
        }
        let frequency = segment.frequency.map(|frequency| Hertz(frequency.0));
        if let Some(frequency) = frequency.filter(|frequency| frequency.0.abs() > 1e12) {
            return Err(format!("core:frequency must be within 1e12 Hz of zero, not {:e}", frequency.0));
        }
        let time = segment.datetime.as_deref().and_then(parse_time);
        captures.push(Capture { start, frequency, time });
    }
    Ok((captures, headers))
}

/// The bytes of the samples. At their end it compares the checksum.
struct Dataset<R> {
    name: String,
    data: R,
    position: u64,
    /// The bytes still to come that are not samples, in order.
    others: VecDeque<Range<u64>>,
    /// The hash so far, and what it should become.
    checksum: Option<(Sha512, String)>,
}

impl<R: Read> Read for Dataset<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            while self.others.pop_front_if(|other| other.end <= self.position).is_some() {}
            let other = self.others.front().cloned().unwrap_or(u64::MAX..u64::MAX);
            let is_samples = self.position < other.start;
            let until = if is_samples { other.start } else { other.end };
            let count = self.data.by_ref().take(until - self.position).read(buffer)?;
            self.position += count as u64;
            if let Some((hash, _)) = &mut self.checksum {
                hash.update(&buffer[..count]);
            }
            if let Some((hash, stated)) = self.checksum.take_if(|_| count == 0)
                && !format!("{:x}", hash.finalize()).eq_ignore_ascii_case(stated.trim())
            {
                tracing::warn!(
                    "{}: the data does not match core:sha512, so it is damaged or cut short",
                    self.name
                );
            }
            if is_samples || count == 0 {
                return Ok(count);
            }
        }
        Ok(0)
    }
}
