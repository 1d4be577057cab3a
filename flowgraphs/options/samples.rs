//! The options that describe samples and set up a radio.

use std::time::Duration;

use fecflow::blocks::Stop;
use fecflow::iq::{
    Container, Gain, Input, Location, Output, SampleFormat, SampleReader, SampleSettings, SampleWriter,
};
use fecflow::{Error, Hertz, Result};

use super::seconds;
use crate::console::say;

const HEADING: &str = "Samples and radios";

#[derive(Clone, clap::Args)]
pub struct SampleArgs {
    /// Samples a second, as 48000 or 2.4M [default: from the file's header or name, or the radio's; else 48000]
    #[arg(long, value_name = "HZ", help_heading = HEADING)]
    sample_rate: Option<Hertz>,
    /// cf32, ci16, ci8 or cu8 for IQ; f32 or i16 for real samples; or a SigMF datatype [default: likewise, else cf32]
    #[arg(long, value_name = "FORMAT", help_heading = HEADING)]
    sample_format: Option<SampleFormat>,
    /// The centre of the band, as 435.2M. It tunes a radio, and is kept in SigMF
    #[arg(long, value_name = "HZ", help_heading = HEADING)]
    frequency: Option<Hertz>,
    /// A radio's gain: in dB, by stage as LNA=24,VGA=20, auto, or keep to leave it [default: auto when receiving]
    #[arg(long, value_name = "GAIN", help_heading = HEADING)]
    gain: Option<Gain>,
    /// The least width of a radio's analogue filter [default: the driver's]
    #[arg(long, value_name = "HZ", help_heading = HEADING)]
    bandwidth: Option<Hertz>,
    /// How many parts in a million a radio's crystal runs fast
    #[arg(long, value_name = "PPM", help_heading = HEADING)]
    ppm: Option<f64>,
    /// Which channel of a file or a radio to use, from 0. It reads a stereo WAV file as sound, and not as IQ
    #[arg(long, value_name = "N", help_heading = HEADING)]
    channel: Option<usize>,
    /// Fail after this many seconds in which no samples come or are taken [default: 10 for a radio; a socket waits]
    #[arg(long, value_name = "S", help_heading = HEADING, value_parser = seconds)]
    timeout: Option<Duration>,
}

impl SampleArgs {
    pub fn settings(&self) -> SampleSettings {
        let mut settings = SampleSettings::new(self.sample_format, self.sample_rate);
        settings.frequency = self.frequency;
        settings.bandwidth = self.bandwidth;
        settings.ppm = self.ppm;
        settings.channel = self.channel;
        settings.timeout = self.timeout;
        self.gain.iter().for_each(|gain| gain.apply_to(&mut settings));
        settings
    }

    /// A radio's address with the gains of `--gain`'s stages in it, if there are any.
    fn staged_address(&self, location: &Location) -> Result<Option<Location>> {
        self.gain.as_ref().map_or(Ok(None), |gain| gain.added_to(location))
    }

    /// The input, with those options that travel in a radio's address.
    pub fn complete_input(&self, input: Input) -> Result<Input> {
        self.staged_address(input.location())?.map_or(Ok(input), Input::open)
    }

    /// The output, with those options that travel in a radio's address.
    pub fn complete_output(&self, output: Output) -> Result<Output> {
        self.staged_address(output.location())?.map_or(Ok(output), Output::create)
    }

    /// Says so if there are options for a radio, but no radio among these.
    pub fn check_radio(&self, used: &[Container]) {
        if used.iter().any(|container| container.is_radio()) {
            return;
        }
        if self.gain.is_some() || self.ppm.is_some() {
            say("fecflow: --gain and --ppm are for radios, and have no effect here");
        }
        if self.bandwidth.is_some() {
            say("fecflow: --bandwidth is for radios, and has no effect here");
        }
    }

    /// Reads the input's header. A pipe or a server may keep that waiting, so it gives `None` if `stop` comes first.
    pub fn reader(&self, input: Input, stop: &Stop) -> Result<Option<SampleReader>> {
        let input = self.complete_input(input)?;
        let settings = self.settings();
        stop.unless_requested(move || SampleReader::new(input, settings)).transpose()
    }

    /// A writer for the samples of `reader`, in their own format unless `format` or the output's name gives another.
    pub fn writer_for(
        &self,
        reader: &SampleReader,
        output: Output,
        format: Option<SampleFormat>,
    ) -> Result<SampleWriter> {
        let sampling = reader.sampling();
        let mut settings = self.settings();
        settings.format = format;
        settings.rate = Some(sampling.rate);
        settings.channel = None;
        // A radio transmits only where it is told to, and never on a recording's frequency.
        let is_steady =
            reader.description().captures.iter().all(|capture| capture.frequency == reader.frequency());
        if is_steady && !matches!(output.location(), Location::Address(_)) {
            settings.frequency = reader.frequency();
        }
        let writer = SampleWriter::new(self.complete_output(output)?, settings, Some(reader.format()))?;
        self.check_radio(&[reader.description().container, writer.container()]);
        let (from, to) = (reader.format(), writer.format());
        let problem = match writer.sampling() {
            written if written == sampling => return Ok(writer),
            written if written.rate == sampling.rate => {
                format!("cannot write {from} samples as {to}: one is real and the other IQ")
            }
            _ => format!("the radio cannot run at the input's rate of {}", sampling.rate),
        };
        Err(Error::Setting(problem))
    }
}
