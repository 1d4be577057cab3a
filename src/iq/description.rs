//! What is known about a stream of samples, and from where.

use std::fmt::{self, Display};
use std::ops::Range;
use std::time::SystemTime;

use super::names::Hints;
use super::settings::check_rate;
use super::{DEFAULT_SAMPLE_RATE, SampleFormat, SampleSettings};
use crate::{Hertz, Result};

/// What holds or carries the samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// Samples and nothing else.
    #[default]
    Raw,
    /// RIFF or RF64.
    Wav,
    /// A `.sigmf-meta` file and its data file.
    SigmfPair,
    /// A `.sigmf` archive.
    SigmfArchive,
    /// An RTL-SDR behind `rtl_tcp`.
    RtlTcp,
    /// UDP datagrams.
    Udp,
    /// ZeroMQ messages.
    Zmq,
    /// A radio behind SoapySDR.
    Soapy,
    /// Sony's Wave64. This and the containers after it are read, and not written.
    Wave64,
    /// Vorbis or FLAC in Ogg.
    Ogg,
    /// FLAC.
    Flac,
    /// SDRangel's `.sdriq`.
    Sdriq,
    /// SatDump's ZIQ, without compression.
    Ziq,
    /// A sound card, which is written too.
    SoundCard,
}

impl Container {
    /// Whether it is a radio or a socket, whose samples come and go by the clock.
    pub fn is_live(self) -> bool {
        matches!(self, Self::RtlTcp | Self::Udp | Self::Zmq | Self::Soapy | Self::SoundCard)
    }

    /// Whether it has a gain and a crystal to set.
    pub fn is_radio(self) -> bool {
        matches!(self, Self::RtlTcp | Self::Soapy)
    }
}

impl Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Raw => "raw",
            Self::Wav => "wav",
            Self::SigmfPair => "sigmf",
            Self::SigmfArchive => "sigmf-archive",
            Self::RtlTcp => "rtl_tcp",
            Self::Udp => "udp",
            Self::Zmq => "zmq",
            Self::Soapy => "sdr",
            Self::Wave64 => "wave64",
            Self::Ogg => "ogg",
            Self::Flac => "flac",
            Self::Sdriq => "sdriq",
            Self::Ziq => "ziq",
            Self::SoundCard => "audio",
        })
    }
}

/// Where a value came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The [`SampleSettings`].
    Option,
    /// The file's header.
    Header,
    /// SigMF metadata, or the text file beside a PortaPack's capture.
    Metadata,
    /// The radio.
    Radio,
    /// The file's name.
    Name,
    /// Nothing gave it.
    Assumed,
}

impl Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Option => "option",
            Self::Header => "header",
            Self::Metadata => "metadata",
            Self::Radio => "radio",
            Self::Name => "name",
            Self::Assumed => "assumed",
        })
    }
}

/// A value, and where it came from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Known<T> {
    /// The value.
    pub value: T,
    /// Where it came from.
    pub origin: Origin,
}

/// The start of a run of samples with no break in time or frequency, as in SigMF.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Capture {
    /// The index of its first sample.
    pub start: u64,
    /// The radio frequency at the centre of the band.
    pub frequency: Option<Hertz>,
    /// When its first sample was taken.
    pub time: Option<SystemTime>,
}

/// A note on some of the samples of a SigMF recording.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Annotation {
    /// The indices of the samples.
    pub samples: Range<u64>,
    /// The band that it covers, as offsets from the centre.
    pub band: Option<Range<Hertz>>,
    /// A few words.
    pub label: String,
    /// More words, if any.
    pub comment: String,
}

/// What a container says about itself.
#[derive(Debug, Default)]
pub(super) struct Header {
    pub(super) container: Container,
    pub(super) format: Option<SampleFormat>,
    pub(super) rate: Option<Hertz>,
    pub(super) frequency: Option<Hertz>,
    pub(super) channels: usize,
    pub(super) captures: Vec<Capture>,
    pub(super) annotations: usize,
}

impl Header {
    pub(super) fn new(container: Container) -> Self {
        Self { container, channels: 1, ..Self::default() }
    }
}

/// What was understood of a stream of samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// What holds the samples.
    pub container: Container,
    /// Their encoding.
    pub format: Known<SampleFormat>,
    /// Samples a second.
    pub rate: Known<Hertz>,
    /// The radio frequency at the centre of the band, at the start.
    pub frequency: Option<Known<Hertz>>,
    /// How many channels are interleaved. IQ is one channel.
    pub channels: usize,
    /// The captures in order, of which the first starts at 0.
    pub captures: Vec<Capture>,
    /// How many annotations the metadata has.
    pub annotations: usize,
}

/// The first value that there is, with a warning if another says something else.
pub(super) fn settle<T: Copy + PartialEq + Display>(
    file: &dyn Display,
    sources: &[(Origin, Option<T>)],
) -> Option<Known<T>> {
    let mut known = sources.iter().filter_map(|&(origin, value)| Some(Known { value: value?, origin }));
    let winner = known.next()?;
    for other in known.filter(|other| other.value != winner.value) {
        tracing::warn!(
            "{file}: using {} from the {}, although the {} says {}",
            winner.value,
            winner.origin,
            other.origin,
            other.value
        );
    }
    Some(winner)
}

/// A number of hertz up to this, in a name of no known pattern, may be the sample rate.
const HIGHEST_USUAL_RATE: Hertz = Hertz(62e6);
/// Names round the frequency, most often to a kilohertz.
const NAME_ROUNDING: Hertz = Hertz(1e3);
/// The frequency in a WAV header has 32 bits, and wraps round here.
const WAV_FREQUENCY_RANGE: Hertz = Hertz(4_294_967_296.0);

/// What a WAV header's frequency is worth beside the one in the name. If that is too high for the header, the
/// header can at most give its last digits.
fn unwrap_frequency(stated: Hertz, named: Option<Hertz>) -> Option<Hertz> {
    let Some(named) = named.filter(|&named| named >= WAV_FREQUENCY_RANGE) else { return Some(stated) };
    let wraps = ((named.0 - stated.0) / WAV_FREQUENCY_RANGE.0).round();
    let unwrapped = stated.0 + wraps * WAV_FREQUENCY_RANGE.0;
    ((unwrapped - named.0).abs() < NAME_ROUNDING.0).then_some(Hertz(unwrapped))
}

impl Description {
    /// Weighs the settings against the header and the name, and says what it assumes.
    pub(super) fn settle(
        name: &str,
        settings: &SampleSettings,
        mut header: Header,
        hints: &Hints,
    ) -> Result<Self> {
        if header.container == Container::Wav {
            let named = hints.frequency.or(hints.hertz);
            header.frequency = header.frequency.and_then(|stated| unwrap_frequency(stated, named));
        }
        let Header { container, channels, mut captures, annotations, .. } = header;
        let stated = match container {
            Container::SigmfPair | Container::SigmfArchive | Container::Raw => Origin::Metadata,
            _ if container.is_live() => Origin::Radio,
            _ => Origin::Header,
        };
        let origins = [Origin::Option, stated, Origin::Name];
        fn pair<T>(origins: [Origin; 3], values: [Option<T>; 3]) -> Vec<(Origin, Option<T>)> {
            origins.into_iter().zip(values).collect()
        }
        let format = settle(&name, &pair(origins, [settings.format, header.format, hints.format]));
        let mut rates = pair(origins, [settings.rate, header.rate, hints.rate]);
        if container.is_radio() {
            // A radio runs at the rate that it reports, whatever it was asked for.
            rates.sort_by_key(|&(origin, _)| origin != Origin::Radio);
        }
        let rate = settle(&name, &rates);

        let assumed = [
            format.is_none().then(|| format!("{} samples (--sample-format)", SampleFormat::CF32)),
            rate.is_none().then(|| format!("a rate of {DEFAULT_SAMPLE_RATE} (--sample-rate)")),
        ];
        let assumed: Vec<String> = assumed.into_iter().flatten().collect();
        if !assumed.is_empty() {
            tracing::warn!("{name}: assuming {}", assumed.join(" and "));
        }
        let format = format.unwrap_or(Known { value: SampleFormat::CF32, origin: Origin::Assumed });
        let rate = rate.unwrap_or(Known { value: DEFAULT_SAMPLE_RATE, origin: Origin::Assumed });
        check_rate(&name, rate.value)?;

        let unexplained = hints.hertz.filter(|&hertz| hertz != rate.value && Some(hertz) != header.frequency);
        let may_be_rate = unexplained.filter(|&hertz| hertz <= HIGHEST_USUAL_RATE);
        if let (Some(hertz), None, None) = (may_be_rate, settings.rate, settings.frequency) {
            tracing::warn!(
                "{name}: taking the {hertz} in the name as the frequency, and {} as the sample rate; \
                 if it is the rate, give --sample-rate {}",
                rate.value,
                hertz.0
            );
        }
        let is_rounded =
            |named: &Hertz| header.frequency.is_some_and(|exact| (exact.0 - named.0).abs() < NAME_ROUNDING.0);
        let named = hints.frequency.or(unexplained).filter(|named| !is_rounded(named));
        let frequency = settle(&name, &pair(origins, [settings.frequency, header.frequency, named]));
        let is_from_name =
            rate.origin == Origin::Name || frequency.is_some_and(|known| known.origin == Origin::Name);
        if let Some(words) = hints.split_number.as_ref().filter(|_| is_from_name) {
            tracing::warn!(
                "{name}: not taking the underscore of '{words}' for a decimal point; if it is one, give \
                 --sample-rate and --frequency"
            );
        }

        if captures.first().is_none_or(|first| first.start > 0) {
            captures.insert(0, Capture::default());
        }
        if let Some(known) = frequency.filter(|known| known.origin != Origin::Metadata) {
            captures.iter_mut().for_each(|capture| capture.frequency = Some(known.value));
        }
        Ok(Self { container, format, rate, frequency, channels, captures, annotations })
    }

    /// The size of one sample of every channel.
    pub(super) fn stride(&self) -> usize {
        self.format.value.bytes() * self.channels
    }
}
