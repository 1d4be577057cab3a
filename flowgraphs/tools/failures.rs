//! `fecflow failures`: a view into an LDPC code's failures.

use std::fmt::Display;
use std::ops::ControlFlow;

use fecflow::Result;
use fecflow::fec::ldpc::Trace;
use fecflow::random::Seed;
use fecflow::sim::{Failures, Limit, Survey};

use crate::console::{StatusLine, count, say};
use crate::options::{Format, SweepArgs, whole_number};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;

/// A failure that is larger in either way is no trapping set, but a frame that never came near a codeword.
const MOST_WRONG_BITS: usize = 20;
const MOST_FAILED_CHECKS: usize = 5;
/// The iterations on one line of a trace.
const LINE: usize = 26;

/// Study where LDPC sum-product decoding fails: trapping sets, one failure's trace, and each second stage's errors
///
/// With --output-format csv or json, the trapping sets and the trace go to stderr
#[derive(clap::Args)]
pub struct Args {
    /// A built-in matrix, an alist or a .qc file
    #[arg(long, default_value = "peg-512")]
    matrix: String,
    #[command(flatten)]
    sweep: SweepArgs,
    /// End a point once sum-product has this many frame errors
    #[arg(long, value_name = "N", default_value = "100", value_parser = whole_number)]
    frame_errors: u64,
    /// End a point at this many frames
    #[arg(long, value_name = "N", default_value = "3e8", value_parser = whole_number)]
    max_frames: u64,
}

fn trapping_sets(found: &Failures) -> String {
    let mut counts = [[0; MOST_WRONG_BITS]; MOST_FAILED_CHECKS];
    for (size, &number) in &found.trapping_sets {
        let row = counts.get_mut(size.failed_checks.wrapping_sub(1));
        if let Some(cell) = row.and_then(|row| row.get_mut(size.wrong_bits.wrapping_sub(1))) {
            *cell = number;
        }
    }
    let mut text = format!(
        "Of {} of spa at {}, {} came this close at their best iteration:\n\n{}",
        count(found.trapping_sets.values().sum(), "detected failure"),
        found.points[0].ebn0,
        counts.as_flattened().iter().sum::<u64>(),
        line("wrong bits", 1..=MOST_WRONG_BITS),
    );
    for (checks, row) in (1..).zip(counts) {
        text += &line(&count(checks, "failed check"), row);
    }
    text
}

fn line(name: &str, cells: impl IntoIterator<Item = impl Display>) -> String {
    format!("{name:15}{}\n", String::from_iter(cells.into_iter().map(|cell| format!(" {cell:>3}"))))
}

fn course(trace: &Trace) -> String {
    let mut text = String::from("The first of them, from the channel's decision on:\n");
    for (index, steps) in trace.steps().chunks(LINE).enumerate() {
        text += "\n";
        text += &line("iteration", (index * LINE..).take(steps.len()));
        text += &line("failed checks", steps.iter().map(|step| step.failed_checks));
        text += &line("wrong bits", steps.iter().map(|step| step.wrong_bits));
    }
    text
}

pub fn run(args: Args) -> Result<Outcome> {
    let mut survey = Survey::new(&args.matrix)?;
    (survey.frame_errors, survey.limit, survey.seed) =
        (args.frame_errors, Limit::Frames(args.max_frames), Seed(args.sweep.seed));
    survey.threads = args.sweep.threads.unwrap_or(survey.threads);
    let (mut output, stop) = (args.sweep.open_output()?, stop_on_signal()?);
    let mut report = args.sweep.reporter(survey.codes());
    for &ebn0 in &args.sweep.ebn0.0 {
        let status = StatusLine::new();
        let found = survey.run(ebn0, |found| {
            let counts = found.points[0].counts;
            status.show(|| format!("{} errors in {} frames at {ebn0}", counts.frame_errors, counts.frames));
            if stop.is_requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        drop(status);
        if found.points[0].counts.frames == 0 {
            break;
        }
        let rows = String::from_iter(found.points.iter().map(|point| report.add(point)));
        output.write(rows.as_bytes())?;
        let view =
            format!("\n{}\n{}", trapping_sets(&found), found.first.as_ref().map(course).unwrap_or_default());
        if let Format::Table = args.sweep.format() {
            output.write(format!("{view}\n").as_bytes())?;
            report = args.sweep.reporter(survey.codes());
        } else {
            say(view);
        }
    }
    if stop.is_requested() {
        say("failures: interrupted");
    }
    output.write(report.finish().as_bytes()).map(|()| Outcome::Done)
}
