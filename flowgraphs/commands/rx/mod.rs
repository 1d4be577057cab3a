//! `fecflow rx`: samples to verified data.

mod delivery;
mod heard;
mod listening;
mod outputs;
mod record;
mod soft_input;

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use fecflow::blocks::{Chain, SampleSource, Scope, Stop};
use fecflow::framing::FailedCopies;
use fecflow::iq::{Input, Location, SampleReader};
use fecflow::link::{Carries, LinkReceiver, Observer, Receiver};
use fecflow::monitor::Axis;
use fecflow::{Complex32, Error, Result};

use crate::console::say;
use crate::live_view::LiveView;
use crate::options::{MonitorArgs, SampleArgs, SoftFormat, seconds};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;
use delivery::{Pace, Pass};
use listening::{Listening, ListeningArgs};
use outputs::{Inputs, OutputArgs, Outputs};
use record::Record;

/// Receive: samples to verified data. It finds the carrier and the symbol clock by itself, and the link if none is given
#[derive(clap::Args)]
pub struct Args {
    /// A file, - for standard input, rtl_tcp://HOST:PORT, udp://HOST:PORT, zmq://HOST:PORT, sdr:ARGS or audio:[NAME]. Give it again
    /// for each further pass or antenna
    #[arg(short, long, value_name = "SRC", default_value = "-")]
    input: Vec<PathBuf>,
    /// What the input holds
    #[arg(long, value_name = "FORMAT", default_value = "samples")]
    input_format: InputFormat,
    /// How soft symbols are stored [default: f32]
    #[arg(long, value_name = "FORMAT")]
    soft_format: Option<SoftFormat>,
    #[command(flatten)]
    outputs: OutputArgs,
    /// Also record the samples as SigMF, with an annotation for each frame: a pair, or an archive for NAME.sigmf
    #[arg(long, value_name = "NAME")]
    record: Option<PathBuf>,
    #[command(flatten)]
    monitor: MonitorArgs,
    /// Play a file no faster than its sample rate, as for the live view
    #[arg(long)]
    realtime: bool,
    /// Stop after this many seconds of samples. A radio, a socket or a pipe is also stopped by the clock
    #[arg(long, value_name = "S", value_parser = seconds)]
    duration: Option<Duration>,
    /// When a radio or a socket is lost, try to reach it again every second, and do not end
    #[arg(long)]
    reconnect: bool,
    /// When the first sample came, as 2025-01-31T12:00:00Z or now [default: from the recording, or a radio's clock]
    #[arg(long, value_name = "UTC", value_parser = utc)]
    start_time: Option<SystemTime>,
    #[command(flatten)]
    listening: ListeningArgs,
    #[command(flatten)]
    samples: SampleArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum InputFormat {
    /// Samples of a signal
    Samples,
    /// Another demodulator's soft symbols, of any scale; for QPSK, I and then Q
    Soft,
}

fn utc(text: &str) -> Result<SystemTime, String> {
    if text.eq_ignore_ascii_case("now") {
        return Ok(SystemTime::now());
    }
    humantime::parse_rfc3339_weak(text)
        .map_err(|_| "expected a time in UTC, such as 2025-01-31T12:00:00Z, or now".into())
}

impl Args {
    fn check(&self) -> Result<()> {
        let is_watched = self.record.is_some() || self.monitor.is_wanted();
        let is_soft = self.input_format == InputFormat::Soft;
        let standard_inputs =
            self.input.iter().filter(|path| Location::from(path) == Location::Standard).count();
        let rules = [
            (self.input.len() > 1 && is_watched, "--record and --monitor take only one input"),
            (self.input.len() > 1 && self.start_time.is_some(), "--start-time takes only one input"),
            (standard_inputs > 1, "standard input is given twice"),
            (self.soft_format.is_some() && !is_soft, "--soft-format goes with --input-format soft"),
            (
                is_soft && (is_watched || self.realtime || self.reconnect || self.duration.is_some()),
                "--record, --monitor, --realtime, --reconnect and --duration are for samples, and not for soft symbols",
            ),
        ];
        rules
            .iter()
            .find(|(is_broken, _)| *is_broken)
            .map_or(Ok(()), |&(_, rule)| Err(Error::Setting(rule.into())))
    }

    fn source(&self, reader: SampleReader, path: &Path, stop: &Stop) -> SampleSource {
        let mut source =
            SampleSource::new(if self.realtime { reader.in_real_time() } else { reader }).until(stop);
        if let Some(duration) = self.duration {
            source = source.at_most(duration);
        }
        if self.reconnect {
            let (samples, path, stop) = (self.samples.clone(), path.to_owned(), stop.clone());
            source = source.reconnecting(move || samples.reader(Input::open(&path)?, &stop));
        }
        source
    }

    /// The samples of each input and any recording of them, or `None` if the run is stopped before they begin.
    fn sample_passes(
        &self,
        listening: &Listening,
        inputs: Vec<Input>,
        outputs: &Outputs,
        view: &LiveView,
        stop: &Stop,
    ) -> Result<Option<(Vec<Pass>, Option<Record>)>> {
        let mut record_file =
            self.record.clone().map(|name| record::open(name, &inputs[0], outputs)).transpose()?;
        let (mut passes, mut containers, mut record) = (Vec::new(), Vec::new(), None);
        for (input, path) in inputs.into_iter().zip(&self.input) {
            let name = input.to_string();
            let pace = Pace::of(&input);
            let may_be_fm = listening.may_be_fm(&input);
            let Some(reader) = self.samples.reader(input.expecting_fm(may_be_fm), stop)? else {
                return Ok(None);
            };
            let container = reader.description().container;
            let pace = if self.realtime || container.is_live() { Pace::RealTime } else { pace };
            containers.push(container);
            let sampling = reader.sampling();
            record = record_file.take().map(|output| Record::new(output, &reader)).transpose()?;
            let axis = Axis::Samples(sampling, reader.frequency());
            let source = self.source(reader, path, stop);

            let mut observer = Observer::default();
            let source_meter = source.meter();
            let mut samples = Chain::new(source);
            if let Some(record) = &record {
                let bandwidth = listening.only_link().map(|link| link.waveform(sampling).bandwidth());
                samples = samples.then(record.probe());
                observer = observer.on_frame(record.annotator(bandwidth));
            }
            if let Some(monitor) = view.monitor() {
                samples = samples.then(Scope::new(monitor, axis).probe::<Complex32>());
                observer = observer.listing_failures(monitor);
            }
            passes.push(Pass { name, samples, sampling, pace, observer, source: source_meter });
        }
        self.samples.check_radio(&containers);
        if self.reconnect && !containers.iter().any(|container| container.is_live()) {
            say("fecflow: --reconnect is for radios and sockets, and has no effect here");
        }
        Ok(Some((passes, record)))
    }

    fn deliver(
        &self,
        listening: &Listening,
        mut passes: Vec<Pass>,
        outputs: Outputs,
        view: &LiveView,
        stop: &Stop,
    ) -> Result<Outcome> {
        let is_soft = self.input_format == InputFormat::Soft;
        let (outputs, port) = match outputs {
            Outputs::Frames(outputs, port) => (outputs, port),
            Outputs::Llrs(_) if is_soft => {
                return Err(Error::Setting("the input is soft values already".into()));
            }
            Outputs::Llrs(output) => {
                return delivery::write_llrs(listening, passes.remove(0), output, view);
            }
        };
        let inputs = Inputs { count: passes.len(), are_live: passes.iter().any(|pass| pass.pace.is_live()) };
        let sinks = self.outputs.sinks(listening, outputs, port.clone(), inputs, view.monitor())?;
        let copies = FailedCopies::default();
        let with_receiver = |pass: Pass| {
            let receiver = match listening.only_link().filter(|_| is_soft) {
                Some(link) => LinkReceiver::new(Receiver::of_soft_symbols(link)?.sharing(&copies)),
                None => listening.receiver(&pass, &copies)?,
            };
            Ok((pass, self.start_time.into_iter().fold(receiver, LinkReceiver::starting_at)))
        };
        let passes = passes.into_iter().map(with_receiver).collect::<Result<_>>()?;
        // A recording would be over before a client could connect.
        if let Some(port) = port.filter(|_| !inputs.are_live) {
            port.wait_for_a_peer(stop);
        }
        delivery::write_frames(listening, passes, sinks, self.outputs.contents(listening), view)
    }
}

pub fn run(args: Args) -> Result<Outcome> {
    let listening = args.listening.load()?;
    args.check()?;
    let title = match Location::from(&args.input[0]) {
        Location::Standard => "fecflow rx: standard input".into(),
        _ => format!("fecflow rx: {}", args.input[0].display()),
    };
    args.monitor.watch(&title, |view| receive(&args, &listening, view))
}

fn receive(args: &Args, listening: &Listening, view: &LiveView) -> Result<Outcome> {
    let inputs = args.input.iter().map(Input::open).collect::<Result<Vec<_>>>()?;
    let outputs = args.outputs.open(listening, &inputs, &args.input)?;
    let stop = stop_on_signal()?;
    if let Some(duration) = args.duration.filter(|_| inputs.iter().any(Input::is_live)) {
        stop.request_after(duration + SampleSource::START_UP);
    }

    let opened = match args.input_format {
        InputFormat::Samples => args.sample_passes(listening, inputs, &outputs, view, &stop)?,
        InputFormat::Soft => {
            let (link, format) =
                (listening.only_link_for("--input-format soft")?, args.soft_format.unwrap_or_default());
            let passes = inputs.into_iter().map(|input| soft_input::pass(input, link, format, &stop));
            Some((passes.collect::<Result<_>>()?, None))
        }
    };
    let Some((passes, record)) = opened else {
        view.report("rx: 0 frames; stopped before the first sample");
        return Ok(Outcome::of(listening.only_link().is_none_or(|link| link.carries() == Carries::Frames)));
    };
    let outcome = args.deliver(listening, passes, outputs, view, &stop);
    // What was recorded is kept, however the run ended.
    let recorded = record.map_or(Ok(()), Record::finish);
    outcome.and_then(|outcome| recorded.map(|()| outcome))
}
