//! `fecflow run`: a flowgraph file.

use std::num::NonZeroUsize;
use std::path::Path;

use fecflow::graph::{BlockTable, Execution, Graph, Reports};
use fecflow::{Error, Result};

use crate::console::{count, print, say, with_progress};
use crate::graphs;
use crate::live_view::LiveView;
use crate::options::{MonitorArgs, threads};
use crate::outcome::Outcome;
use crate::stopping::stop_on_signal;

/// Run a flowgraph file: blocks by name, with their settings and connections
#[derive(clap::Args)]
pub struct Args {
    /// A shipped graph (see `list`), or the path of a flowgraph file
    #[arg(value_name = "NAME|FILE")]
    graph: String,
    /// Give one of the graph's parameters a value
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Short for --set input=SRC
    #[arg(short, long, value_name = "SRC")]
    input: Option<String>,
    /// Short for --set output=SINK
    #[arg(short, long, value_name = "SINK")]
    output: Option<String>,
    /// Only check the graph; no input or output is opened
    #[arg(long)]
    check: bool,
    /// Only check the graph, and print it for Graphviz
    #[arg(long)]
    dot: bool,
    /// How many heavy blocks, such as receivers and decoders, may work at once. The output stays the same
    #[arg(long, value_name = "N", default_value = "1", value_parser = threads)]
    threads: NonZeroUsize,
    #[command(flatten)]
    monitor: MonitorArgs,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.into(), value.into()))
}

impl Args {
    fn load(&self) -> Result<Graph> {
        let files = [("input", &self.input), ("output", &self.output)];
        let files = files.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?)));
        let overrides: Vec<(&str, &str)> =
            self.set.iter().map(|(key, value)| (key.as_str(), value.as_str())).chain(files).collect();
        let (table, path) = (BlockTable::built_in(), Path::new(&self.graph));
        match graphs::shipped(&self.graph) {
            Ok(text) => Graph::parse(&self.graph, text, &table, &overrides),
            Err(_) if path.exists() => Graph::load(path, &table, &overrides),
            Err(unknown) => Err(Error::Setting(format!("{unknown}, or give a file"))),
        }
    }
}

fn lines(reports: &Reports) -> Vec<String> {
    reports.get().into_iter().map(|(name, report)| format!("{name}: {}", report.text)).collect()
}

pub fn run(args: Args) -> Result<Outcome> {
    let graph = args.load()?;
    if args.dot {
        return print(&graph.to_dot()).map(|()| Outcome::Done);
    }
    if args.check {
        say(format_args!(
            "run: {} is valid, with {}",
            args.graph,
            count(graph.block_count() as u64, "block")
        ));
        return Ok(Outcome::Done);
    }

    let mut how = Execution::default();
    how.threads = args.threads;
    how.stop = stop_on_signal()?;
    args.monitor.watch(&format!("fecflow run: {}", args.graph), |view| execute(&graph, how, view))
}

fn execute(graph: &Graph, mut how: Execution, view: &LiveView) -> Result<Outcome> {
    how.monitor = view.monitor().cloned();
    let reports = how.reports.clone();
    view.set_status(move || reports.status());
    // The last blocks say most, and a narrow terminal cuts the line's end off.
    let progress = || lines(&how.reports).into_iter().rev().collect::<Vec<_>>().join(" | ");
    with_progress(progress, || graph.run(&how))?;

    lines(&how.reports).iter().for_each(|line| view.report(format!("run: {line}")));
    let reports = how.reports.get();
    for (name, report) in &reports {
        report.advice.iter().for_each(|advice| view.report(format!("run: {name}: {advice}")));
    }
    if how.stop.took_effect() {
        view.report("run: stopped before the end of the input");
    }
    Ok(Outcome::of(reports.iter().all(|(_, report)| !report.has_loss)))
}
