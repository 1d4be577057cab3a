//! `fecflow convert`: samples from any input to any output.

use fecflow::Result;
use fecflow::blocks::{Chain, SampleSink, SampleSource, SampleStats};
use fecflow::iq::SampleFormat;

use crate::console::{count, say, with_progress};
use crate::options::{Files, SampleArgs};
use crate::outcome::Outcome;
use crate::stopping::{stop_on_signal, unread_input};

/// Copy samples into another format, or between a file and a radio or a socket
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,
    /// The output's format [default: from its name, else the input's]
    #[arg(long, value_name = "FORMAT")]
    output_sample_format: Option<SampleFormat>,
    #[command(flatten)]
    samples: SampleArgs,
}

pub fn run(args: Args) -> Result<Outcome> {
    let (input, output) = args.files.open()?;
    args.files.check_not_to_terminal()?;
    let stop = stop_on_signal()?;
    let Some(reader) = args.samples.reader(input, &stop)? else {
        say("convert: 0 samples; stopped before the first");
        return Ok(Outcome::Done);
    };
    let writer = args.samples.writer_for(&reader, output, args.output_sample_format)?;
    let (format, rate, sink) =
        (writer.format(), writer.sampling().rate, SampleSink::new(writer).until(&stop));
    let meter = sink.meter();
    let status = || {
        let SampleStats { samples, clipped, .. } = meter.get();
        let clipped = if clipped == 0 { String::new() } else { format!("; {clipped} clipped") };
        format!("convert: {} of {format} at {rate}{clipped}", count(samples, "sample"))
    };
    with_progress(status, || Chain::new(SampleSource::new(reader).until(&stop)).then(sink).run())?;
    say(status() + unread_input(&stop));
    Ok(Outcome::Done)
}
