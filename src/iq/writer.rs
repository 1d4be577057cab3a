//! Writes samples to any output.

use num_complex::Complex32;

use super::Location;
use super::description::settle;
use super::format::Number;
use super::names::Hints;
use super::settings::check_rate;
use super::sigmf::{MAX_ANNOTATIONS, MAX_CAPTURES, SigmfWriter};
use super::transport::Address;
use super::wav::{self, WavWriter};
use super::{
    Annotation, Capture, Container, DEFAULT_SAMPLE_RATE, Origin, Output, SampleFormat, SampleSettings,
};
use crate::error::require;
use crate::{Hertz, Result, Sampling};

/// What SigMF keeps beside the samples.
#[derive(Default)]
pub(super) struct Notes {
    pub(super) captures: Vec<Capture>,
    pub(super) annotations: Vec<Annotation>,
}

/// Tells whether the run has been stopped.
pub(crate) type StopCheck = Box<dyn Fn() -> bool + Send>;

/// A container or a transport, which takes the bytes of whole samples.
pub(super) trait Destination: Send {
    /// Takes some bytes, and never none.
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    fn finish(&mut self, notes: &Notes) -> Result<()>;

    /// Waits a moment for someone to write to. Returns whether there is.
    fn is_ready(&mut self) -> Result<bool> {
        Ok(true)
    }

    /// Lets a stop end the wait for a radio or a peer that has stalled.
    fn give_up_when(&mut self, _is_stopped: StopCheck) {}
}

impl Destination for Output {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        Self::write(self, bytes)
    }

    fn finish(&mut self, _: &Notes) -> Result<()> {
        Self::finish(self)
    }
}

/// Writes to a radio or a socket, or to a file of the kind that its name gives: `.wav`, a SigMF pair for
/// `.sigmf-meta` or `.sigmf-data`, a SigMF archive for `.sigmf`, and raw samples otherwise.
pub struct SampleWriter {
    destination: Box<dyn Destination>,
    container: Container,
    format: SampleFormat,
    rate: Hertz,
    notes: Notes,
    has_dropped_notes: bool,
    is_finished: bool,
    bytes: Vec<u8>,
    written: u64,
    clipped: u64,
}

crate::opaque::opaque_debug!(SampleWriter);

/// The format for samples that came in `usual`, which the container may be unable to hold.
fn fitting_format(container: Container, usual: Option<SampleFormat>) -> SampleFormat {
    let Some(usual) = usual else {
        return match container {
            Container::Wav => SampleFormat::CI16,
            Container::SoundCard => SampleFormat::F32,
            _ => SampleFormat::CF32,
        };
    };
    let number = match container {
        Container::Wav if !wav::holds(usual) && usual.number.bytes() <= 2 => Number::I16,
        Container::Wav if !wav::holds(usual) => Number::F32,
        Container::Wav => return usual,
        Container::SigmfPair | Container::SigmfArchive if usual.number == Number::I24 => Number::I32,
        Container::SigmfPair | Container::SigmfArchive => return usual,
        Container::Soapy => Number::F32,
        _ => return usual,
    };
    SampleFormat::new(number, usual.signal)
}

impl SampleWriter {
    /// The container and the sampling that a writer would have, with nothing opened. A radio may yet change the rate.
    pub(crate) fn plan(location: &Location, settings: &SampleSettings) -> Result<(Container, Sampling)> {
        let hints = Hints::of(location);
        let container = match location {
            Location::Address(text) => text.parse::<Address>()?.container(),
            _ => hints.container,
        };
        let format = settings.format.or(hints.format).unwrap_or(fitting_format(container, None));
        let rate = settings.rate.or(hints.rate).unwrap_or(DEFAULT_SAMPLE_RATE);
        Ok((container, Sampling { rate, signal: format.signal() }))
    }

    /// The format is that of the settings or the file's name, or else the nearest to `usual` that the output can
    /// hold. Failing those it is cf32, but ci16 for WAV and f32 for a sound card; and the rate is 48000.
    pub fn new(output: Output, settings: SampleSettings, usual: Option<SampleFormat>) -> Result<Self> {
        settings.validate()?;
        let hints = Hints::of(output.location());
        let container = output.address().map_or(hints.container, |address| address.container());
        let format = settle(&output, &[(Origin::Option, settings.format), (Origin::Name, hints.format)]);
        let format = format.map_or_else(|| fitting_format(container, usual), |known| known.value);
        let rate = settle(&output, &[(Origin::Option, settings.rate), (Origin::Name, hints.rate)]);
        let mut rate = rate.map_or(DEFAULT_SAMPLE_RATE, |known| known.value);
        check_rate(&output, rate)?;
        let first = Capture { frequency: settings.frequency.or(hints.frequency), ..Capture::default() };
        let destination: Box<dyn Destination> = match (output.address(), container) {
            (Some(address), _) => address.transmit(&output.to_string(), &settings, format, &mut rate)?,
            (_, Container::Wav) => Box::new(WavWriter::new(output, format, rate)?),
            (_, Container::Raw) => {
                if let Some(kind) = hints.unwritten_format {
                    tracing::warn!(
                        "{output} gets raw samples, as fecflow writes no {kind} files; name it .wav or .sigmf"
                    );
                }
                Box::new(output)
            }
            _ => Box::new(SigmfWriter::new(output, container, format, rate, first)?),
        };
        Ok(Self {
            destination,
            container,
            format,
            rate,
            notes: Notes { captures: vec![first], annotations: Vec::new() },
            has_dropped_notes: false,
            is_finished: false,
            bytes: Vec::new(),
            written: 0,
            clipped: 0,
        })
    }

    /// What holds or carries the samples.
    pub fn container(&self) -> Container {
        self.container
    }

    /// The samples' encoding.
    pub fn format(&self) -> SampleFormat {
        self.format
    }

    /// The samples' rate and kind. A radio may have chosen another rate than the one asked for.
    pub fn sampling(&self) -> Sampling {
        Sampling { rate: self.rate, signal: self.format.signal() }
    }

    /// How many samples have been written.
    pub fn written(&self) -> u64 {
        self.written
    }

    /// How many of them lay beyond an integer format's full scale.
    pub fn clipped(&self) -> u64 {
        self.clipped
    }

    /// Waits a moment for a ZeroMQ peer, and returns whether [`write`](Self::write) need wait no longer for one.
    pub fn is_ready(&mut self) -> Result<bool> {
        self.destination.is_ready()
    }

    /// Makes a radio or a socket that has stalled drop its samples, once the run is stopped.
    pub(crate) fn give_up_when(&mut self, is_stopped: StopCheck) {
        self.destination.give_up_when(is_stopped);
    }

    /// Writes samples. A real format takes their real parts.
    pub fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        require!(!self.is_finished, "no samples can follow once the output is finished");
        if samples.is_empty() {
            return Ok(());
        }
        self.clipped += self.format.encode(samples, &mut self.bytes) as u64;
        self.written += samples.len() as u64;
        self.destination.write(&self.bytes)
    }

    /// Begins a capture at the next sample, whatever its `start` says. Only SigMF keeps captures.
    pub fn begin_capture(&mut self, capture: &Capture) {
        let replaced = self.notes.captures.pop_if(|last| last.start == self.written);
        let frequency = capture.frequency.or(replaced.and_then(|replaced| replaced.frequency));
        if self.has_room(self.notes.captures.len(), MAX_CAPTURES, "captures") {
            self.notes.captures.push(Capture { start: self.written, frequency, time: capture.time });
        }
    }

    /// Adds an annotation, in any order. Only SigMF keeps annotations.
    pub fn annotate(&mut self, annotation: Annotation) {
        if self.has_room(self.notes.annotations.len(), MAX_ANNOTATIONS, "annotations") {
            self.notes.annotations.push(annotation);
        }
    }

    fn has_room(&mut self, count: usize, most: usize, what: &str) -> bool {
        let is_sigmf = matches!(self.container, Container::SigmfPair | Container::SigmfArchive);
        if is_sigmf && count >= most && !std::mem::replace(&mut self.has_dropped_notes, true) {
            tracing::warn!("a recording keeps at most {most} {what}; the samples are still written");
        }
        is_sigmf && count < most
    }

    /// Completes the output, once. A file that was never finished can still be read here. Other programs cannot read
    /// such a SigMF archive, so dropping its writer finishes it.
    pub fn finish(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_finished, true) {
            return Ok(());
        }
        let (annotations, written) = (&mut self.notes.annotations, self.written);
        annotations.retain(|annotation| annotation.samples.start < written);
        annotations
            .iter_mut()
            .for_each(|annotation| annotation.samples.end = annotation.samples.end.min(written));
        annotations.sort_by_key(|annotation| annotation.samples.start);
        self.destination.finish(&self.notes)
    }
}

impl Drop for SampleWriter {
    fn drop(&mut self) {
        if self.container == Container::SigmfArchive && self.written > 0 {
            // Whoever wants to know of an error calls `finish`.
            let _ = self.finish();
        }
    }
}
