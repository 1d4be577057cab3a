//! `fecflow rx`: samples to verified data.

use fecflow::blocks::{
    BpskReceiver, Chain, Contents, FrameFormat, FrameSink, FrameStats, RawSink, ReceiverStats, SampleSource,
    SinkStats,
};
use fecflow::link::Carries;
use fecflow::{Result, Sampling};

use crate::support::{Files, LinkArgs, Outcome, SampleArgs, count, say, stop_on_signal, with_progress};

/// Receive: samples to verified data. It finds the carrier and the symbol clock by itself
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    samples: SampleArgs,
    /// How the output is written
    #[arg(long, value_name = "FORMAT", default_value = "bytes")]
    output_format: OutputFormat,
    /// On a file link, go on after the end mark and append further transfers
    #[arg(long)]
    follow: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum OutputFormat {
    /// The data as it is
    Bytes,
    /// A lower-case line for each frame
    Hex,
    /// A JSON line for each frame, with its time, carrier, Es/N0 and corrections
    Jsonl,
    /// KISS frames
    Kiss,
    /// The demodulator's LLRs as f32, with no decoding
    Soft,
}

pub fn run(args: Args) -> Result<Outcome> {
    let link = args.link.load()?;
    let (input, output) = args.files.open()?;
    let stop = stop_on_signal()?;
    let Some(reader) = args.samples.reader(input, &stop)? else {
        say("rx: 0 frames; stopped before the first sample");
        return Ok(Outcome::of(link.carries() == Carries::Frames));
    };
    let sampling = reader.sampling();
    let samples = Chain::new(SampleSource::new(reader).until(&stop));

    let format = match args.output_format {
        OutputFormat::Bytes => FrameFormat::Bytes,
        OutputFormat::Hex => FrameFormat::Hex,
        OutputFormat::Jsonl => FrameFormat::JsonLines,
        OutputFormat::Kiss => FrameFormat::Kiss,
        OutputFormat::Soft => {
            let receiver = BpskReceiver::new(&link.waveform(sampling))?;
            let heard = receiver.meter();
            let status = || format!("rx: {}", signal(&heard.get(), sampling));
            with_progress(status, || samples.then(receiver).then(RawSink::<f32>::new(output)).run())?;
            say(status());
            return Ok(Outcome::Done);
        }
    };
    let contents = match (link.carries(), args.follow) {
        (Carries::Frames, _) => Contents::Frames,
        (Carries::File, false) => Contents::OneTransfer,
        (Carries::File, true) => Contents::Transfers,
    };
    let sink = FrameSink::new(output, format, contents);
    let written = sink.meter();
    let (payloads, meters) = link.receive(samples, sampling)?;

    let status = || {
        format!(
            "rx: {}; {}",
            data(&written.get(), &meters.frames.get()),
            signal(&meters.receiver.get(), sampling)
        )
    };
    with_progress(status, || payloads.then(sink).run())?;
    say(status());
    let written = written.get();
    if written.frames + written.ignored == 0 {
        say(format_args!("rx: {}", hint(&meters.receiver.get(), &meters.frames.get())));
    }
    // Between transfers, a frame that failed is the only sign of one that was lost whole.
    let may_lack_transfers = contents == Contents::Transfers && meters.frames.get().failed > 0;
    Ok(Outcome::of(
        contents == Contents::Frames || (written.frames > 0 && written.losses == 0 && !may_lack_transfers),
    ))
}

fn data(written: &SinkStats, frames: &FrameStats) -> String {
    let mut text = format!("{}, {}", count(written.frames, "frame"), count(written.bytes, "byte"));
    for (number, what) in
        [(written.missing_bytes, "bytes missing"), (frames.failed, "failed"), (written.ignored, "ignored")]
    {
        if number > 0 {
            text += &format!(", {number} {what}");
        }
    }
    text
}

fn signal(heard: &ReceiverStats, sampling: Sampling) -> String {
    let seconds = heard.samples as f64 / sampling.rate.0;
    match heard.best.zip(heard.esn0()) {
        Some((best, esn0)) => {
            format!("{seconds:.1} s of samples, carrier {:.0}, Es/N0 {esn0:.1}", best.carrier)
        }
        None => format!("{seconds:.1} s of samples, no signal"),
    }
}

/// How far a run that gave no frame got.
fn hint(heard: &ReceiverStats, frames: &FrameStats) -> &'static str {
    match (heard.samples, heard.best, frames.failed) {
        (0, _, _) => "the input was empty",
        (_, _, 1..) => {
            "sync words were found, but every frame failed its check: the signal is too weak, or the code is another"
        }
        (_, Some(_), 0) => {
            "a BPSK signal was found, but no sync word: check --link, --baud, --sample-rate and --sample-format"
        }
        (_, None, 0) => "no BPSK signal was found: check --sample-format, --sample-rate and --baud",
    }
}
