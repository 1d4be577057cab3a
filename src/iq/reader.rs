//! Works out what a stream of samples holds, and reads it.

use std::fmt::Display;
use std::io::{Cursor, Read};

use num_complex::Complex32;

use super::names::Hints;
use super::wav_reader::WavData;
use super::{DEFAULT_SAMPLE_RATE, Input, ItemReader, SampleFormat};
use crate::error::require;
use crate::{Error, Hertz, Result, Sampling};

/// What the user says about samples. It overrides a file's header and name.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SampleSettings {
    /// The encoding.
    pub format: Option<SampleFormat>,
    /// Samples a second.
    pub rate: Option<Hertz>,
}

impl SampleSettings {
    /// Settings with these fields.
    pub fn new(format: Option<SampleFormat>, rate: Option<Hertz>) -> Self {
        Self { format, rate }
    }
}

/// The first value that there is, with a warning if another says something else.
pub(super) fn settle<T: Copy + PartialEq + Display>(
    file: &dyn Display,
    sources: &[(&str, Option<T>)],
) -> Option<T> {
    let mut known = sources.iter().filter_map(|&(source, value)| Some((source, value?)));
    let (winner, value) = known.next()?;
    for (source, other) in known.filter(|(_, other)| *other != value) {
        tracing::warn!("{file}: using {value} from {winner}, although {source} says {other}");
    }
    Some(value)
}

/// Reads raw samples or WAV, which it recognises by its content. A stereo WAV file is taken as IQ.
pub struct SampleReader {
    items: ItemReader,
    format: SampleFormat,
    rate: Hertz,
}

impl SampleReader {
    /// Reads the header, if there is one. On a pipe this waits for the first bytes.
    pub fn new(mut input: Input, settings: SampleSettings) -> Result<Self> {
        let (name, hints) = (input.to_string(), Hints::of(input.location()));
        let failed = |error| Error::io(format!("cannot read {name}"), error);
        require!(
            !hints.is_sigmf || (settings.format.is_some() && settings.rate.is_some()),
            "{name}: SigMF metadata is not read; give the data file with --sample-format and --sample-rate"
        );
        let mut start = Vec::new();
        input.by_ref().take(12).read_to_end(&mut start).map_err(failed)?;

        let (bytes, header): (Box<dyn Read + Send>, _) = match start.split_at(start.len().min(4)) {
            (b"RIFF" | b"RF64" | b"BW64", [_, _, _, _, b'W', b'A', b'V', b'E']) => {
                let (data, format, rate) = WavData::open(name.clone(), input).map_err(failed)?;
                (Box::new(data), Some((format, rate)))
            }
            (b"OggS" | b"fLaC" | b"RIFX" | b"RIFF" | [b'I', b'D', b'3', 2..=4], _) => {
                return Err(Error::Input(format!(
                    "{name} is a media file that fecflow cannot read; convert it to WAV"
                )));
            }
            _ if hints.is_wav => {
                return Err(Error::Input(format!("{name} does not start with a WAV header")));
            }
            _ => (Box::new(Cursor::new(start).chain(input)), None),
        };
        let (header_format, header_rate) = header.unzip();
        let format =
            [("the option", settings.format), ("its header", header_format), ("its name", hints.format)];
        let rate = [("the option", settings.rate), ("its header", header_rate), ("its name", hints.rate)];
        let (format, rate) = (settle(&name, &format), settle(&name, &rate));
        let assumed = [
            format.is_none().then(|| format!("{} samples (--sample-format)", SampleFormat::CF32)),
            rate.is_none().then(|| format!("a rate of {DEFAULT_SAMPLE_RATE} (--sample-rate)")),
        ];
        let assumed: Vec<String> = assumed.into_iter().flatten().collect();
        if !assumed.is_empty() {
            tracing::warn!("{name}: assuming {}", assumed.join(" and "));
        }
        let (format, rate) = (format.unwrap_or(SampleFormat::CF32), rate.unwrap_or(DEFAULT_SAMPLE_RATE));
        require!(rate.0 > 0.0, "{name}: a sample rate of {rate} is impossible; set --sample-rate");
        Ok(Self { items: ItemReader::new(name, bytes, format.bytes()), format, rate })
    }

    /// The samples' encoding.
    pub fn format(&self) -> SampleFormat {
        self.format
    }

    /// The samples' rate and kind.
    pub fn sampling(&self) -> Sampling {
        Sampling { rate: self.rate, signal: self.format.signal() }
    }

    /// The next samples, as soon as there are any. `None` at the end.
    pub fn read(&mut self) -> Result<Option<Vec<Complex32>>> {
        let mut samples = Vec::new();
        self.format.decode(self.items.next_items()?, &mut samples);
        if samples.is_empty() {
            self.items.partial("sample").inspect(|problem| tracing::warn!("{problem}"));
            return Ok(None);
        }
        Ok(Some(samples))
    }
}
