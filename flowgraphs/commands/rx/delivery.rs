//! The half of `rx` from samples to its outputs, and its summary.

use fecflow::blocks::{Chain, Contents, FrameSink, FrameStats, RawSink};
use fecflow::iq::{Input, Output};
use fecflow::link::{FoundLink, Link, LinkReceiver, Observer, ReceiveMeters};
use fecflow::modem::Waveform;
use fecflow::{Result, Sampling, Signal};

use super::listening::Listening;
use crate::console::{count, say, with_progress};
use crate::outcome::Outcome;

/// The samples of one input.
pub struct Pass {
    pub name: String,
    pub samples: Chain,
    pub sampling: Sampling,
    pub pace: Pace,
    pub observer: Observer,
}

/// How samples come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// As fast as they are taken.
    Recording,
    /// When a pipe's writer has them. It waits if they are not taken.
    Pipe,
    /// By the clock, whether they are taken or not.
    RealTime,
}

impl Pace {
    pub fn of(input: &Input) -> Self {
        if input.is_live() { Self::Pipe } else { Self::Recording }
    }

    pub fn is_live(self) -> bool {
        self != Self::Recording
    }
}

/// What is reported of one input.
struct Heard {
    name: String,
    /// The waveform, if only one is listened for.
    waveform: Option<Waveform>,
    signal: Signal,
    meters: ReceiveMeters,
}

impl Heard {
    fn of(pass: &Pass, link: Option<&Link>) -> Self {
        Self {
            name: pass.name.clone(),
            waveform: link.map(|link| link.waveform(pass.sampling)),
            signal: pass.sampling.signal,
            meters: pass.observer.meters(),
        }
    }

    fn signal(&self) -> String {
        match &self.waveform {
            Some(waveform) => self.meters.describe_signal(waveform),
            None => format!("{:.1} s of samples", self.meters.receiver.get().duration.as_secs_f64()),
        }
    }

    fn hint(&self, listening: &Listening) -> String {
        let failed = self.meters.frames.get().failed;
        match &self.waveform {
            Some(waveform) => self.meters.explain_silence(waveform),
            None if self.meters.receiver.get().duration.is_zero() => "the input was empty".into(),
            None if failed > 0 => "sync words were found, but every frame failed its check".into(),
            None if listening.is_search() => {
                "no built-in link gave a frame: check --sample-format and --sample-rate, or give --baud".into()
            }
            None => "none of these links gave a frame: check --sample-format and --sample-rate, or try with no link".into(),
        }
    }

    /// A line for each link that frames came by.
    fn findings(&self) -> Vec<String> {
        let in_words = |found: FoundLink| {
            let has_carrier = self.signal == Signal::Complex || found.carrier.0 != 0.0;
            let carrier = if has_carrier { format!(" at {:.0}", found.carrier) } else { String::new() };
            format!("{}{carrier} with {}", count(found.frames, "frame"), found.options())
        };
        self.meters.found.get().into_iter().map(in_words).collect()
    }
}

/// Decodes the samples of each input to their end, and reports.
pub fn write_frames(
    listening: &Listening,
    passes: Vec<(Pass, LinkReceiver)>,
    sinks: Vec<FrameSink>,
    contents: Contents,
) -> Result<Outcome> {
    let is_live = passes.iter().any(|(pass, _)| pass.pace.is_live());
    let written = sinks[0].meter();
    let inputs: Vec<Heard> = passes.iter().map(|(pass, _)| Heard::of(pass, listening.only_link())).collect();
    let chain = |((pass, receiver), sink): ((Pass, LinkReceiver), FrameSink)| {
        pass.samples.then(receiver.with_observer(pass.observer)).then(sink)
    };
    let chains: Vec<Chain> = passes.into_iter().zip(sinks).map(chain).collect();

    let frames = || inputs.iter().map(|input| input.meters.frames.get()).sum::<FrameStats>();
    let status = || {
        let signals: Vec<String> = inputs.iter().map(Heard::signal).collect();
        format!("rx: {}; {}", written.get().describe(&frames()), signals.join("; "))
    };
    with_progress(status, || if is_live { run_at_once(chains) } else { run_in_turn(chains) })?;
    say(status());

    let written = written.get();
    // A resumed file may get only frames that it has already.
    let is_silent = written.frames + written.ignored + frames().verified == 0;
    for input in &inputs {
        let name = if inputs.len() > 1 { format!("{}: ", input.name) } else { String::new() };
        let lines = if is_silent { vec![input.hint(listening)] } else { input.findings() };
        lines.iter().for_each(|line| say(format_args!("rx: {name}{line}")));
    }
    let mut found = inputs.iter().flat_map(|input| input.meters.found.get());
    let has_only_frames = listening.only_link().is_none() && !found.any(|found| found.origin.carries_files);
    Ok(Outcome::of(has_only_frames || written.is_whole(contents, &frames())))
}

/// Writes the demodulator's LLRs, with no decoding.
pub fn write_llrs(link: &Link, pass: Pass, output: Output) -> Result<Outcome> {
    let heard = Heard::of(&pass, Some(link));
    let llrs = link.demodulate(pass.samples, pass.sampling, &pass.observer)?;
    let status = || format!("rx: {}", heard.signal());
    with_progress(status, || llrs.then(RawSink::<f32>::new(output)).run())?;
    say(status());
    Ok(Outcome::Done)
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
