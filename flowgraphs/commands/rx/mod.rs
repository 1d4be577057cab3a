//! `fecflow rx`: samples to verified data.

mod delivery;
mod record;
mod view;

use std::path::PathBuf;
use std::time::Duration;

use fecflow::blocks::{Chain, SampleSource, Scope};
use fecflow::iq::{DEFAULT_SAMPLE_RATE, Input, Location, Output};
use fecflow::link::{Carries, Observer};
use fecflow::monitor::Axis;
use fecflow::{Complex32, Error, Result, Sampling};

use crate::console::say;
use crate::options::{LinkArgs, MonitorArgs, SampleArgs, seconds};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;
use delivery::{Delivery, Pass};
use record::Record;

/// Receive: samples to verified data. It finds the carrier and the symbol clock by itself
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    link: LinkArgs,
    /// A file, - for standard input, rtl_tcp://HOST:PORT, udp://HOST:PORT, zmq://HOST:PORT or sdr:ARGS. Give it again
    /// for each further pass or antenna
    #[arg(short, long, value_name = "SRC", default_value = "-")]
    input: Vec<PathBuf>,
    /// The output; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    #[command(flatten)]
    delivery: Delivery,
    /// Decode each frame only once, so that frames which fail cost no more time
    #[arg(long)]
    no_retries: bool,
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
    #[command(flatten)]
    samples: SampleArgs,
}

impl Args {
    fn open(&self) -> Result<(Vec<Input>, Output)> {
        if self.input.len() > 1 && (self.record.is_some() || self.monitor.is_wanted()) {
            return Err(Error::Setting("--record and --monitor take only one input".into()));
        }
        if self.input.iter().filter(|path| Location::from(path) == Location::Standard).count() > 1 {
            return Err(Error::Setting("standard input is given twice".into()));
        }
        let inputs = self.input.iter().map(Input::open).collect::<Result<Vec<_>>>()?;
        let output = Output::create(&self.output)?;
        inputs.iter().try_for_each(|input| output.check_apart_from(input))?;
        output.check_carries_bytes()?;
        Ok((inputs, output))
    }
}

pub fn run(args: Args) -> Result<Outcome> {
    let link = args.link.load()?;
    let link = if args.no_retries { link.without_retries() } else { link };
    let (inputs, output) = args.open()?;
    args.input.iter().try_for_each(|input| args.delivery.check_output(&link, input, &args.output))?;
    let mut record_file =
        args.record.clone().map(|name| record::open(name, &inputs[0], &output)).transpose()?;
    let stop = stop_on_signal()?;
    if let Some(duration) = args.duration.filter(|_| inputs.iter().any(Input::is_live)) {
        stop.request_after(duration + SampleSource::START_UP);
    }

    let mut passes = Vec::new();
    let mut containers = Vec::new();
    let mut record = None;
    let mut monitor = None;
    for input in inputs {
        let name = input.to_string();
        let is_live = input.is_live() || args.realtime;
        let input = input.expecting_fm(link.waveform(Sampling::real(DEFAULT_SAMPLE_RATE)).is_baseband());
        let Some(reader) = args.samples.reader(input, &stop)? else {
            say("rx: 0 frames; stopped before the first sample");
            return Ok(Outcome::of(link.carries() == Carries::Frames));
        };
        containers.push(reader.description().container);
        let sampling = reader.sampling();
        record = record_file.take().map(|output| Record::new(output, &reader)).transpose()?;
        let axis = Axis::Samples(sampling, reader.frequency());
        let mut source =
            SampleSource::new(if args.realtime { reader.in_real_time() } else { reader }).until(&stop);
        if let Some(duration) = args.duration {
            source = source.at_most(duration);
        }

        let mut observer = Observer::default();
        monitor = args
            .monitor
            .serve(&format!("fecflow rx: {name}"), view::status(observer.meters(), source.meter()))?;
        let mut samples = Chain::new(source);
        if let Some(record) = &record {
            samples = samples.then(record.probe());
            observer = observer.on_frame(record.annotator(link.waveform(sampling).bandwidth()));
        }
        if let Some(monitor) = &monitor {
            samples = samples.then(Scope::new(monitor, axis).probe::<Complex32>());
            observer = observer.on_frame(view::lister(monitor, sampling, link.carries()));
        }
        passes.push(Pass { name, samples, sampling, is_live, observer });
    }
    args.samples.check_radio(&containers);
    let outcome = args.delivery.run(&link, passes, output);
    // What was recorded is kept, however the run ended.
    let recorded = record.map_or(Ok(()), Record::finish);
    drop(monitor);
    outcome.and_then(|outcome| recorded.map(|()| outcome))
}
