//! Samples from and to files, pipes, sockets and radios.

use std::io::IsTerminal;
use std::time::Duration;

use super::SAMPLES;
use super::samples::{show_spectrum, take_complex};
use crate::blocks::{Meter, SampleSink, SampleSource, SampleStats};
use crate::error::require;
use crate::graph::settings::Values;
use crate::graph::stream::Rate;
use crate::graph::{BlockReport, BlockType, InputName, Item, OutputName, Setting, Site};
use crate::iq::{
    Container, DEFAULT_SAMPLE_RATE, Gain, Input, Location, Output, SampleFormat, SampleReader,
    SampleSettings, SampleWriter,
};
use crate::{Hertz, Result, Sampling, Signal, counted};

const RADIO: [Setting; 6] = [
    Setting::optional::<Hertz>(
        "frequency",
        "The centre of the band. It tunes a radio, and is kept in SigMF.",
    ),
    Setting::optional::<Gain>("gain", "A radio's gain, as `--gain` takes it."),
    Setting::optional::<Hertz>("bandwidth", "The least width of a radio's analogue filter."),
    Setting::optional::<f64>("ppm", "How many parts in a million a radio's crystal runs fast."),
    Setting::optional::<usize>("channel", "Which channel of a file or a radio to use, from 0."),
    Setting::optional::<Duration>(
        "timeout",
        "How long no samples may pass. By default it is 10 for a radio, and a socket waits.",
    ),
];

pub(super) fn types() -> Vec<BlockType> {
    vec![
        BlockType::of::<SampleSource>(
            "Reads samples from a file, a pipe, a socket or a radio, as `rx -i` does.",
            source,
        )
        .giving(Item::Complex)
        .with_settings(&[
            Setting::with_default::<InputName>(
                "input",
                "-",
                "A path, `-` for standard input, or an address such as `rtl_tcp://HOST:PORT`.",
            ),
            Setting::optional::<Hertz>(
                "sample-rate",
                "By default the header, the name or the radio gives it, or else it is 48000.",
            ),
            Setting::optional::<SampleFormat>(
                "sample-format",
                "Such as cf32, ci16, cu8 or i16. By default it is found likewise, or else cf32.",
            ),
            Setting::with_default::<bool>(
                "realtime",
                "false",
                "Plays a file no faster than its sample rate.",
            ),
            Setting::optional::<Duration>(
                "duration",
                "Ends after so many seconds of samples. A live input that stalls then stops the run.",
            ),
        ])
        .with_settings(&RADIO),
        BlockType::of::<SampleSink>(
            "Writes samples to a file, a pipe, a socket or a radio, as `tx -o` does.",
            sink,
        )
        .taking(SAMPLES)
        .with_settings(&[
            Setting::with_default::<OutputName>(
                "output",
                "-",
                "A path, `-` for standard output, or an address such as `udp://HOST:PORT`.",
            ),
            Setting::optional::<Hertz>(
                "sample-rate",
                "It must be the input's. A transmitter before the sink takes its rate from here.",
            ),
            Setting::optional::<SampleFormat>(
                "sample-format",
                "By default the name gives it. Otherwise IQ is cf32, or ci16 in WAV, and real samples are f32.",
            ),
        ])
        .with_settings(&RADIO),
    ]
}

fn sample_settings(values: &Values) -> Result<SampleSettings> {
    let mut settings =
        SampleSettings::new(values.optional("sample-format")?, values.optional("sample-rate")?);
    settings.frequency = values.optional("frequency")?;
    settings.bandwidth = values.optional("bandwidth")?;
    settings.ppm = values.optional("ppm")?;
    settings.channel = values.optional("channel")?;
    settings.timeout = values.optional("timeout")?;
    values.optional::<Gain>("gain")?.iter().for_each(|gain| gain.apply_to(&mut settings));
    settings.validate().map(|()| settings)
}

/// A radio's address with the gains of its stages in it, if there are any.
fn staged_address(site: &Site<'_>, location: &Location) -> Result<Option<Location>> {
    site.optional::<Gain>("gain")?.map_or(Ok(None), |gain| gain.added_to(location))
}

fn source(site: &mut Site<'_>) -> Result<()> {
    let settings = sample_settings(site.values())?;
    let stated =
        settings.rate.zip(settings.format).map(|(rate, format)| Sampling { rate, signal: format.signal() });
    site.stream.rate = stated.map_or(Rate::Pending, Rate::Known);
    let input = site.open_input("input")?;
    let input = staged_address(site, input.location())?.map_or(Ok(input), Input::open)?;
    let audio = Sampling::real(DEFAULT_SAMPLE_RATE);
    let input =
        input.expecting_fm(site.nearest_link().is_some_and(|link| link.waveform(audio).is_baseband()));
    let duration = site.optional::<Duration>("duration")?;
    if let Some(duration) = duration.filter(|_| input.is_live()) {
        site.stop().request_after(duration + SampleSource::START_UP);
    }
    let reader = site.open(input.is_live(), move || SampleReader::new(input, settings))?;

    let (sampling, format) = (reader.sampling(), reader.format());
    let keeps_time: bool = site.get("realtime")?;
    site.stream.set_sampling(sampling);
    site.stream.frequency = reader.frequency();
    site.stream.is_live |= keeps_time;
    site.stream.is_real_time = keeps_time || reader.description().container.is_live();
    let mut source =
        SampleSource::new(if keeps_time { reader.in_real_time() } else { reader }).until(site.stop());
    if let Some(duration) = duration {
        source = source.at_most(duration);
    }
    report(site, source.meter(), sampling, format);
    site.add(source)?;
    show_spectrum(site, sampling)
}

fn sink(site: &mut Site<'_>) -> Result<()> {
    let mut settings = sample_settings(site.values())?;
    let sampling = take_complex(site)?;
    settings.rate = Some(sampling.rate);
    let output = site.create_output("output")?;
    let is_terminal = *output.location() == Location::Standard && std::io::stdout().is_terminal();
    require!(!is_terminal, "samples would go to the terminal; give a file, or a pipe");
    let output = staged_address(site, output.location())?.map_or(Ok(output), Output::create)?;
    let usual = (sampling.signal == Signal::Real).then_some(SampleFormat::F32);
    let writer = SampleWriter::new(output, settings, usual)?;

    let format = writer.format();
    require!(
        format.signal() == sampling.signal,
        "one of its input and {format} is real and the other IQ; a RealPart or a Mixer turns one into the other"
    );
    require!(
        writer.sampling() == sampling,
        "the radio cannot run at {}; it offers {}",
        sampling.rate,
        writer.sampling().rate
    );
    let meter = sink_meter(site, site.name())?;
    let sink = SampleSink::new(writer).with_meter(&meter).until(site.stop());
    report(site, meter, sampling, format);
    site.add_sink(sink)
}

fn sink_meter(site: &Site<'_>, sink: &str) -> Result<Meter<SampleStats>> {
    site.shared(format!("the counts of {sink}"), || Ok(Meter::default()))
}

fn report(site: &Site<'_>, meter: Meter<SampleStats>, sampling: Sampling, format: SampleFormat) {
    site.report(move || {
        let SampleStats { samples, clipped, overflows } = meter.get();
        let mut text = format!("{:.1} s of {format} at {}", samples as f64 / sampling.rate.0, sampling.rate);
        for (count, what) in [(clipped, "clipped sample"), (overflows, "overflow")] {
            if count > 0 {
                text += &format!(", {}", counted(count, what));
            }
        }
        BlockReport::new(text, &[("Samples", samples), ("Clipped", clipped), ("Overflows", overflows)])
    });
}

/// Where a transmitter's samples will go.
pub(super) struct Destination {
    pub(super) container: Container,
    pub(super) sampling: Sampling,
    pub(super) meter: Option<Meter<SampleStats>>,
}

impl Destination {
    /// The nearest later sink of samples. Without one, it is as a file of IQ samples at the usual rate.
    pub(super) fn after(site: &Site<'_>) -> Result<Self> {
        let Some(sink) = site.later::<SampleSink>() else {
            return Ok(Self {
                container: Container::Raw,
                sampling: Sampling::iq(DEFAULT_SAMPLE_RATE),
                meter: None,
            });
        };
        let OutputName(location) = sink.values.get("output")?;
        let (container, sampling) = SampleWriter::plan(&location, &sample_settings(&sink.values)?)?;
        Ok(Self { container, sampling, meter: Some(sink_meter(site, &sink.name)?) })
    }
}
