//! `fecflow rx`: samples to verified data.

mod delivery;
mod record;
mod summary;
mod view;

use std::path::PathBuf;
use std::time::Duration;

use fecflow::blocks::{Chain, SampleSource};
use fecflow::iq::DEFAULT_SAMPLE_RATE;
use fecflow::link::{Carries, Observer};
use fecflow::{Result, Sampling};

use crate::console::say;
use crate::options::{Files, LinkArgs, MonitorArgs, SampleArgs, seconds};
use crate::outcome::Outcome;
use crate::stopping::{stop_after, stop_on_signal};
use delivery::Delivery;
use record::Record;

/// How much longer than `--duration` a live input may take, so that a radio that is slow to start still gives it all.
const START_UP: Duration = Duration::from_secs(2);

/// Receive: samples to verified data. It finds the carrier and the symbol clock by itself
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    delivery: Delivery,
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

pub fn run(args: Args) -> Result<Outcome> {
    let link = args.link.load()?;
    let (input, output) = args.files.open()?;
    output.check_carries_bytes()?;
    args.delivery.check_output(&link, &args.files)?;
    let record = args.record.map(|name| record::open(name, &input, &output)).transpose()?;
    let title = format!("fecflow rx: {input}");
    let input = input.expecting_fm(link.waveform(Sampling::real(DEFAULT_SAMPLE_RATE)).is_baseband());
    let stop = stop_on_signal()?;
    if let Some(duration) = args.duration.filter(|_| input.is_live()) {
        stop_after(duration + START_UP, &stop);
    }
    let Some(reader) = args.samples.reader(input, &stop)? else {
        say("rx: 0 frames; stopped before the first sample");
        return Ok(Outcome::of(link.carries() == Carries::Frames));
    };
    args.samples.check_radio(&[reader.description().container]);
    let sampling = reader.sampling();
    let record = record.map(|output| Record::new(output, &reader)).transpose()?;
    let axis = view::axis(&reader);
    let mut source =
        SampleSource::new(if args.realtime { reader.in_real_time() } else { reader }).until(&stop);
    if let Some(duration) = args.duration {
        source = source.at_most(duration);
    }

    let mut observer = Observer::default();
    let monitor = args.monitor.serve(&title, view::status(observer.meters(), source.meter()))?;
    let mut samples = Chain::new(source);
    if let Some(record) = &record {
        samples = samples.then(record.probe());
        observer = observer.on_frame(record.annotator(link.waveform(sampling).bandwidth()));
    }
    if let Some(monitor) = &monitor {
        samples = samples.then(view::probe(monitor, axis));
        observer = observer.on_frame(view::lister(monitor, sampling, link.carries()));
    }
    let outcome = args.delivery.run(&link, samples, sampling, output, observer);
    // What was recorded is kept, however the run ended.
    let recorded = record.map_or(Ok(()), Record::finish);
    outcome.and_then(|outcome| recorded.map(|()| outcome))
}
