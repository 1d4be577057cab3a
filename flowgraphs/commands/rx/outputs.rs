//! The options of `rx` that say where frames go, and in which form.

use std::io::IsTerminal;
use std::path::PathBuf;

use fecflow::blocks::{Contents, FrameFormat, FrameSink, KissPort};
use fecflow::iq::{Input, Location, Output, Product, check_spares_recording};
use fecflow::monitor::Monitor;
use fecflow::{Error, Result};

use super::listening::Listening;
use crate::options::whole_number;

#[derive(clap::Args)]
pub struct OutputArgs {
    /// The output; - is standard output. Give it again for each further output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: Vec<PathBuf>,
    /// How the output is written. Give it once for all outputs, or once for each in their order [default: bytes]
    #[arg(long, value_name = "FORMAT")]
    output_format: Vec<OutputFormat>,
    /// Add to the output files, and keep what they hold
    #[arg(long, conflicts_with = "resume")]
    append: bool,
    /// Also serve the frames as KISS over TCP, on loopback unless an address is given. A file waits for the first client
    #[arg(long, value_name = "[ADDR:]PORT")]
    kiss_server: Option<String>,
    /// On a file link, go on after the end mark and append further transfers
    #[arg(long)]
    follow: bool,
    /// On a file link, fill the holes that an earlier run left in the output
    #[arg(long, conflicts_with = "follow")]
    resume: bool,
    /// On a file link, the most zeros to write in place of missing bytes. A longer gap is skipped
    #[arg(long, value_name = "BYTES", default_value_t = FrameSink::MAX_GAP, value_parser = whole_number)]
    max_gap: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum OutputFormat {
    /// The data as it is
    Bytes,
    /// A lower-case line for each frame
    Hex,
    /// A JSON line for each frame, with its time, carrier, Es/N0 and corrections
    Jsonl,
    /// KISS frames
    Kiss,
    /// For people: each frame's time, link and header, and its text or a dump
    Text,
    /// CCSDS frames as SatDump takes them: each with its marker and any Reed-Solomon parity
    Cadu,
    /// The demodulator's LLRs as f32, with no decoding
    Soft,
}

impl OutputFormat {
    fn of_frames(self) -> Option<FrameFormat> {
        match self {
            Self::Bytes => Some(FrameFormat::Bytes),
            Self::Hex => Some(FrameFormat::Hex),
            Self::Jsonl => Some(FrameFormat::JsonLines),
            Self::Kiss => Some(FrameFormat::Kiss),
            Self::Text => Some(FrameFormat::Text),
            Self::Cadu => Some(FrameFormat::Cadu),
            Self::Soft => None,
        }
    }
}

/// The outputs, once they are open.
pub enum Outputs {
    /// There is at least one.
    Frames(Vec<(Output, FrameFormat)>, Option<KissPort>),
    Llrs(Output),
}

impl Outputs {
    /// Refuses another output that is one of these.
    pub fn check_apart_from(&self, other: &Output) -> Result<()> {
        match self {
            Self::Frames(outputs, _) => {
                outputs.iter().try_for_each(|(output, _)| other.check_apart_from_output(output))
            }
            Self::Llrs(output) => other.check_apart_from_output(output),
        }
    }
}

impl OutputArgs {
    fn formats(&self, listening: &Listening) -> Result<Vec<OutputFormat>> {
        // Frames of a link that the user has not named are not sent to a terminal as they are.
        let usual = |path: &PathBuf| {
            let is_terminal = Location::from(path) == Location::Standard && std::io::stdout().is_terminal();
            let is_for_people =
                is_terminal && (listening.only_link().is_none() || self.kiss_server.is_some());
            if is_for_people { OutputFormat::Text } else { OutputFormat::Bytes }
        };
        match self.output_format[..] {
            [] => Ok(self.output.iter().map(usual).collect()),
            [format] => Ok(vec![format; self.output.len()]),
            _ if self.output_format.len() == self.output.len() => Ok(self.output_format.clone()),
            _ => Err(Error::Setting("give --output-format once for all outputs, or once for each -o".into())),
        }
    }

    /// Opens them all. It refuses to write over an input or a recording, as when -i and -o are swapped.
    pub fn open(&self, listening: &Listening, inputs: &[Input], paths: &[PathBuf]) -> Result<Outputs> {
        let formats = self.formats(listening)?;
        if formats.contains(&OutputFormat::Cadu) && !listening.may_have_cadus() {
            return Err(Error::Setting(
                "--output-format cadu needs a link with CCSDS frames of one length".into(),
            ));
        }
        if self.resume {
            listening.only_link_for("--resume")?;
        }
        if self.resume && self.output.len() > 1 {
            return Err(Error::Setting("--resume takes only one output".into()));
        }
        let mut outputs: Vec<Output> = Vec::new();
        for (path, &format) in self.output.iter().zip(&formats) {
            let output = Output::create(path)?;
            inputs.iter().try_for_each(|input| output.check_apart_from(input))?;
            outputs.iter().try_for_each(|other| output.check_apart_from_output(other))?;
            output.check_carries_bytes()?;
            let product = match format {
                OutputFormat::Soft => Product::SoftValues,
                _ if listening.may_carry_files() && !listening.is_search() => Product::Data,
                _ => Product::Frames,
            };
            paths.iter().try_for_each(|input| check_spares_recording(product, Some(input), path))?;
            outputs.push(if self.append { output.appending()? } else { output });
        }

        if let Some(formats) = formats.into_iter().map(OutputFormat::of_frames).collect::<Option<Vec<_>>>() {
            let port = self.kiss_server.as_deref().map(KissPort::listen).transpose()?;
            return Ok(Outputs::Frames(outputs.into_iter().zip(formats).collect(), port));
        }
        if inputs.len() > 1 || self.resume {
            return Err(Error::Setting("soft values come from one input, and cannot be resumed".into()));
        }
        match <[Output; 1]>::try_from(outputs) {
            Ok([output]) if self.kiss_server.is_none() => Ok(Outputs::Llrs(output)),
            _ => Err(Error::Setting("soft values are the only output of their run".into())),
        }
    }

    /// What the payloads are taken for.
    pub fn contents(&self, listening: &Listening) -> Contents {
        match listening.may_carry_files() {
            false => Contents::Frames,
            true if self.follow || listening.follows_all_signals() => Contents::Transfers,
            true => Contents::OneTransfer,
        }
    }

    /// A sink for each of so many inputs, which writes to all the outputs.
    pub fn sinks(
        &self,
        listening: &Listening,
        outputs: Vec<(Output, FrameFormat)>,
        port: Option<KissPort>,
        inputs: Inputs,
        monitor: Option<&Monitor>,
    ) -> Result<Vec<FrameSink>> {
        let mut joined: Vec<FrameSink> = Vec::new();
        for (output, format) in outputs {
            let mut sink =
                FrameSink::new(output, format, self.contents(listening)).with_max_gap(self.max_gap);
            if !inputs.are_live {
                sink = sink.for_recordings();
            }
            if listening.only_link().is_none() {
                sink = sink.for_many_links();
            }
            if self.resume {
                sink = sink.resuming()?;
            } else if !self.append {
                sink = sink.listing_holes();
            }
            joined = if joined.is_empty() {
                sink = monitor.into_iter().fold(sink, FrameSink::with_monitor);
                port.iter().fold(sink, FrameSink::serving).for_inputs(inputs.count)
            } else {
                joined
                    .into_iter()
                    .zip(sink.for_inputs(inputs.count))
                    .map(|(first, next)| first.and(next))
                    .collect()
            };
        }
        Ok(joined)
    }
}

/// What the sinks need to know of the inputs.
#[derive(Clone, Copy)]
pub struct Inputs {
    pub count: usize,
    /// Whether any comes at its own pace.
    pub are_live: bool,
}
