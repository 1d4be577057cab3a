//! Reads samples from any input.

use std::io::ErrorKind;
use std::time::Duration;

use num_complex::Complex32;

use super::names::Hints;
use super::opening;
use super::pacer::Pacer;
use super::stereo;
use super::transport::FeedState;
use super::{Capture, Description, Input, ItemReader, SampleFormat, SampleSettings};
use crate::error::require;
use crate::{Error, Hertz, Result, Sampling};

/// Reads a file in any [container](super::Container), a socket or a radio. A stereo file is taken as IQ.
pub struct SampleReader {
    items: ItemReader,
    description: Description,
    channel: usize,
    feed: Option<FeedState>,
    pacer: Option<Pacer>,
    /// The samples handed on.
    position: u64,
    /// The index of the next capture to begin, and those that began in the latest read.
    next_capture: usize,
    begun: Vec<Capture>,
    overflows: u64,
}

crate::opaque::opaque_debug!(SampleReader);

impl SampleReader {
    /// Reads the header, if there is one, or sets up the radio. On a pipe this waits for the first bytes.
    pub fn new(input: Input, settings: SampleSettings) -> Result<Self> {
        let (name, hints) = (input.to_string(), Hints::of(input.location()));
        let expects_fm = input.expects_fm;
        let is_file = !input.is_live();
        let (mut body, mut description) = opening::open(input, &settings, &hints)?;
        // A radio has been told its channel, and gives no other.
        let mut channel = settings.channel.filter(|_| !description.container.is_radio());
        if expects_fm && channel.is_none() {
            channel = stereo::find_fm_audio(&name, &mut body, &mut description, is_file)
                .map_err(|error| Error::io(format!("cannot read {name}"), error))?;
        }
        let channels = description.channels;
        if channel.is_none() && channels == 2 && hints.is_audio {
            tracing::warn!(
                "{name}: by its name this is sound and not IQ; reading the left channel (--channel)"
            );
            channel = Some(0);
        }
        require!(
            channel.map_or(channels == 1, |channel| channel < channels),
            "{name} has {channels} channel{}; choose with --channel, from 0 to {}",
            if channels == 1 { "" } else { "s" },
            channels - 1
        );
        let first = description.captures[0].frequency;
        if description.captures.iter().any(|capture| capture.frequency != first) {
            tracing::warn!(
                "{name}: its captures are at different frequencies, and are read one after another"
            );
        }
        Ok(Self {
            items: ItemReader::new(name, body.bytes, description.stride()),
            description,
            channel: channel.unwrap_or(0),
            feed: body.feed,
            pacer: None,
            position: 0,
            next_capture: 0,
            begun: Vec::new(),
            overflows: 0,
        })
    }

    /// Hands on the samples of a file or a pipe no faster than their rate, as a radio would.
    pub fn in_real_time(mut self) -> Self {
        if self.feed.is_none() {
            let pacer = Pacer::new(self.sampling().rate.0);
            self.items.take_at_most(pacer.piece());
            self.pacer = Some(pacer);
        }
        self
    }

    /// What was understood of the input.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The samples' encoding.
    pub fn format(&self) -> SampleFormat {
        self.description.format.value
    }

    /// The samples' rate and kind.
    pub fn sampling(&self) -> Sampling {
        Sampling { rate: self.description.rate.value, signal: self.format().signal() }
    }

    /// The radio frequency at the centre of the band, at the start.
    pub fn frequency(&self) -> Option<Hertz> {
        self.description.frequency.map(|known| known.value)
    }

    /// How often a radio or a socket has lost samples so far.
    pub fn overflows(&self) -> u64 {
        self.overflows
    }

    /// The captures that began among the samples of the latest [`read`](Self::read). A radio or a socket begins
    /// one after each overflow.
    pub fn new_captures(&self) -> &[Capture] {
        &self.begun
    }

    /// Makes a radio or a socket end after the samples that have already come. Returns whether it is one.
    pub fn close(&mut self) -> bool {
        self.feed.as_ref().inspect(|feed| feed.close()).is_some()
    }

    /// The next samples, as soon as there are any. `None` at the end. A radio or a socket that is silent gives
    /// no samples every 50 ms, so that the caller can give up.
    pub fn read(&mut self) -> Result<Option<Vec<Complex32>>> {
        let (format, stride, mut samples) = (self.format(), self.description.stride(), Vec::new());
        self.begun.clear();
        let bytes = match self.items.next_items() {
            Err(Error::Io { source, .. })
                if self.feed.is_some() && source.kind() == ErrorKind::WouldBlock =>
            {
                return Ok(Some(samples));
            }
            bytes => bytes?,
        };
        if stride == format.bytes() {
            format.decode(bytes, &mut samples);
        } else {
            let chosen =
                bytes.chunks_exact(format.bytes()).skip(self.channel).step_by(self.description.channels);
            format.decode(&chosen.flatten().copied().collect::<Vec<u8>>(), &mut samples);
        }
        if samples.is_empty() {
            self.items.partial("sample").inspect(|problem| tracing::warn!("{problem}"));
            return Ok(None);
        }
        if let Some(pacer) = &mut self.pacer {
            pacer.wait(samples.len());
        }
        self.advance(samples.len() as u64);
        Ok(Some(samples))
    }

    fn advance(&mut self, count: u64) {
        if let Some(feed) = &self.feed {
            let overflows = std::mem::replace(&mut self.overflows, feed.overflows());
            if self.position == 0 || self.overflows > overflows {
                let span =
                    Duration::try_from_secs_f64(count as f64 / self.sampling().rate.0).unwrap_or_default();
                let time = feed.arrival().checked_sub(span);
                self.begun.push(Capture { start: self.position, frequency: self.frequency(), time });
            }
        } else {
            let coming = &self.description.captures[self.next_capture..];
            self.begun.extend(coming.iter().take_while(|capture| capture.start < self.position + count));
            self.next_capture += self.begun.len();
        }
        self.position += count;
    }
}
