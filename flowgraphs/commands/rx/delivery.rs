//! The half of `rx` from samples to its output.

use std::path::Path;

use fecflow::blocks::{Chain, Contents, FrameFormat, FrameSink, FrameStats, RawSink};
use fecflow::framing::FailedCopies;
use fecflow::iq::{Output, Product, check_spares_recording};
use fecflow::link::{Carries, Link, LinkReceiver, Observer, ReceiveMeters, Receiver};
use fecflow::modem::Waveform;
use fecflow::{Error, Result, Sampling};

use crate::console::{say, with_progress};
use crate::options::whole_number;
use crate::outcome::Outcome;

/// The samples of one input.
pub struct Pass {
    pub name: String,
    pub samples: Chain,
    pub sampling: Sampling,
    /// Whether they come at their own pace, and not as fast as they are taken.
    pub is_live: bool,
    pub observer: Observer,
}

/// What is reported of one input.
struct Heard {
    name: String,
    waveform: Waveform,
    meters: ReceiveMeters,
}

impl Heard {
    fn of(pass: &Pass, link: &Link) -> Self {
        Self {
            name: pass.name.clone(),
            waveform: link.waveform(pass.sampling),
            meters: pass.observer.meters(),
        }
    }

    fn signal(&self) -> String {
        self.meters.describe_signal(&self.waveform)
    }

    fn hint(&self) -> String {
        self.meters.explain_silence(&self.waveform)
    }
}

#[derive(clap::Args)]
pub struct Delivery {
    /// How the output is written
    #[arg(long, value_name = "FORMAT", default_value = "bytes")]
    output_format: OutputFormat,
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

impl Delivery {
    /// Refuses to write over a recording, as when -i and -o are swapped.
    pub fn check_output(&self, link: &Link, input: &Path, output: &Path) -> Result<()> {
        let product = match (self.output_format, link.carries()) {
            (OutputFormat::Soft, _) => Product::SoftValues,
            (_, Carries::File) => Product::Data,
            _ => Product::Frames,
        };
        check_spares_recording(product, Some(input), output)
    }

    /// Decodes the samples of each input to their end, and reports.
    pub fn run(&self, link: &Link, passes: Vec<Pass>, output: Output) -> Result<Outcome> {
        let format = match self.output_format {
            OutputFormat::Bytes => FrameFormat::Bytes,
            OutputFormat::Hex => FrameFormat::Hex,
            OutputFormat::Jsonl => FrameFormat::JsonLines,
            OutputFormat::Kiss => FrameFormat::Kiss,
            OutputFormat::Soft => return self.write_llrs(link, passes, output),
        };
        let contents = match (link.carries(), self.follow) {
            (Carries::File, false) => Contents::OneTransfer,
            (Carries::File, true) => Contents::Transfers,
            _ => Contents::Frames,
        };
        let is_live = passes.iter().any(|pass| pass.is_live);
        let sink = FrameSink::new(output, format, contents).with_max_gap(self.max_gap);
        let sink = if is_live { sink } else { sink.for_recordings() };
        let sink = if self.resume { sink.resuming()? } else { sink.listing_holes() };
        let written = sink.meter();
        let inputs: Vec<Heard> = passes.iter().map(|pass| Heard::of(pass, link)).collect();

        let copies = FailedCopies::default();
        let sinks = sink.for_inputs(passes.len());
        let receive = |(pass, sink): (Pass, FrameSink)| {
            let receiver = Receiver::new(link, pass.sampling)?.sharing(&copies);
            Ok(pass.samples.then(LinkReceiver::new(receiver).with_observer(pass.observer)).then(sink))
        };
        let chains = passes.into_iter().zip(sinks).map(receive).collect::<Result<Vec<Chain>>>()?;

        let frames = || inputs.iter().map(|input| input.meters.frames.get()).sum::<FrameStats>();
        let status = || {
            let signals: Vec<String> = inputs.iter().map(Heard::signal).collect();
            format!("rx: {}; {}", written.get().describe(&frames()), signals.join("; "))
        };
        with_progress(status, || if is_live { run_at_once(chains) } else { run_in_turn(chains) })?;
        say(status());
        let written = written.get();
        // A resumed file may get only frames that it has already.
        let has_heard_frames = inputs.iter().any(|input| input.meters.frames.get().verified > 0);
        if written.frames + written.ignored == 0 && !has_heard_frames {
            match &inputs[..] {
                [only] => say(format_args!("rx: {}", only.hint())),
                _ => {
                    inputs.iter().for_each(|input| say(format_args!("rx: {}: {}", input.name, input.hint())))
                }
            }
        }
        Ok(Outcome::of(written.is_whole(contents, &frames())))
    }

    fn write_llrs(&self, link: &Link, passes: Vec<Pass>, output: Output) -> Result<Outcome> {
        let only_pass = <[Pass; 1]>::try_from(passes).ok().filter(|_| !self.resume);
        let Some([pass]) = only_pass else {
            return Err(Error::Setting("soft values come from one input, and cannot be resumed".into()));
        };
        let heard = Heard::of(&pass, link);
        let llrs = link.demodulate(pass.samples, pass.sampling, &pass.observer)?;
        let status = || format!("rx: {}", heard.signal());
        with_progress(status, || llrs.then(RawSink::<f32>::new(output)).run())?;
        say(status());
        Ok(Outcome::Done)
    }
}

/// Runs every chain, so that what the others hold is written even if one fails. Their order then decides the result.
fn run_in_turn(chains: Vec<Chain>) -> Result<()> {
    let results: Vec<Result<()>> = chains.into_iter().map(Chain::run).collect();
    results.into_iter().collect()
}

/// Runs each chain on a thread of its own, since a live input cannot wait.
fn run_at_once(mut chains: Vec<Chain>) -> Result<()> {
    let others = chains.split_off(1);
    std::thread::scope(|scope| {
        let threads: Vec<_> = others.into_iter().map(|chain| scope.spawn(|| chain.run())).collect();
        let first = run_in_turn(chains);
        let join = |thread: std::thread::ScopedJoinHandle<'_, Result<()>>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        let others: Vec<Result<()>> = threads.into_iter().map(join).collect();
        first.and(others.into_iter().collect())
    })
}
