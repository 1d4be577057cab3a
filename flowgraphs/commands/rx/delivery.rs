//! The half of `rx` from samples to its outputs, and its summary.

use fecflow::blocks::{Chain, Contents, FrameSink, FrameStats, Meter, RawSink, SampleStats, SinkStats};
use fecflow::iq::{Input, Output};
use fecflow::link::{LinkReceiver, Observer};
use fecflow::monitor::Status;
use fecflow::{Result, Sampling};

use super::heard::Heard;
use super::listening::Listening;
use crate::console::with_progress;
use crate::live_view::LiveView;
use crate::outcome::Outcome;

/// The samples of one input.
pub struct Pass {
    pub name: String,
    pub samples: Chain,
    pub sampling: Sampling,
    pub pace: Pace,
    pub observer: Observer,
    pub source: Meter<SampleStats>,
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

/// Whether no frame has come. A resumed file may get only frames that it has already, so those written do not tell.
fn is_silent(written: &SinkStats, decoded: &FrameStats) -> bool {
    written.frames + written.ignored + decoded.verified == 0
}

fn live_status(heard: &Heard, written: &SinkStats, contents: Contents) -> Status {
    let mut status = heard.status();
    status.counts.push(("Bytes written", written.bytes));
    if contents != Contents::Frames {
        status.counts.push(("Bytes missing", written.missing_bytes));
    }
    if is_silent(written, &heard.meters.frames.get()) {
        status.advice.push(heard.hint());
    }
    status
}

/// Decodes the samples of each input to their end, and reports.
pub fn write_frames(
    listening: &Listening,
    passes: Vec<(Pass, LinkReceiver)>,
    sinks: Vec<FrameSink>,
    contents: Contents,
    view: &LiveView,
) -> Result<Outcome> {
    let is_live = passes.iter().any(|(pass, _)| pass.pace.is_live());
    let written = sinks[0].meter();
    let inputs: Vec<Heard> = passes.iter().map(|(pass, _)| Heard::of(pass, listening)).collect();
    let (heard, sink) = (inputs[0].clone(), written.clone());
    view.set_status(move || live_status(&heard, &sink.get(), contents));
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
    view.report(status());

    let written = written.get();
    let is_silent = is_silent(&written, &frames());
    for input in &inputs {
        let name = if inputs.len() > 1 { format!("{}: ", input.name) } else { String::new() };
        let lines = if is_silent { vec![input.hint()] } else { input.findings() };
        lines.iter().for_each(|line| view.report(format!("rx: {name}{line}")));
    }
    let mut found = inputs.iter().flat_map(|input| input.meters.found.get());
    let has_only_frames = listening.only_link().is_none() && !found.any(|found| found.origin.carries_files);
    Ok(Outcome::of(has_only_frames || written.is_whole(contents, &frames())))
}

/// Writes the demodulator's LLRs, with no decoding.
pub fn write_llrs(listening: &Listening, pass: Pass, output: Output, view: &LiveView) -> Result<Outcome> {
    let link = listening.only_link_for("--output-format soft")?;
    let heard = Heard::of(&pass, listening);
    let shown = heard.clone();
    view.set_status(move || shown.status());
    let llrs = link.demodulate(pass.samples, pass.sampling, &pass.observer)?;
    let status = || format!("rx: {}", heard.signal());
    with_progress(status, || llrs.then(RawSink::<f32>::new(output)).run())?;
    view.report(status());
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
