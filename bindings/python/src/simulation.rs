//! The simulator.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::PathBuf;

use fecflow::random::Seed;
use fecflow::sim::{ChannelModel, Ebn0Range, Limit, ReportFormat, Reporter, Runner, SimulatedLink, Sweep};
use fecflow::{Decibels, Error};
use pyo3::prelude::*;

use crate::calls::{Outcome, detached};
use crate::channel::{Path, settings_of};
use crate::link::{Link, SamplingPair};

/// As many as the program allows.
const MOST_THREADS: usize = 256;

/// The arguments of Python's `ber`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    codes: Vec<String>,
    /// Each with the name that its results get.
    links: Vec<(String, Py<Link>)>,
    ebn0: Vec<f64>,
    channel: String,
    modulation: Option<String>,
    sampling: SamplingPair,
    path: Path,
    frame_errors: Option<u64>,
    max_frames: Option<u64>,
    seed: u64,
    threads: Option<usize>,
    checkpoint: Option<PathBuf>,
}

impl Request {
    fn sweep(&self) -> Outcome<Sweep> {
        let codes = self.codes.iter().map(|spec| spec.parse()).collect::<Result<_, _>>()?;
        let mut sweep = Sweep::new(codes, self.ebn0.iter().copied().map(Decibels).collect());
        let channel: ChannelModel = self.channel.parse()?;
        sweep.channel =
            self.modulation.iter().try_fold(channel, |channel, name| channel.carrying(name.parse()?))?;
        for (name, link) in &self.links {
            let mut simulated = SimulatedLink::new(name, link.get().0.clone(), self.sampling.into());
            simulated.path = settings_of(&self.path)?;
            sweep.links.push(simulated);
            sweep.limit = Limit::FOR_LINKS;
        }
        sweep.seed = Seed(self.seed);
        Ok(sweep.ending_at(self.frame_errors, self.max_frames))
    }

    fn runner(&self) -> Outcome<Runner> {
        let mut runner = Runner::new(&self.sweep()?)?;
        if let Some(count) = self.threads {
            let refusal = || Error::Setting(format!("threads must be from 1 to {MOST_THREADS}, not {count}"));
            let threads = NonZeroUsize::new(count).filter(|_| count <= MOST_THREADS).ok_or_else(refusal)?;
            runner = runner.with_threads(threads);
        }
        Ok(self.checkpoint.iter().try_fold(runner, Runner::with_checkpoint)?)
    }
}

/// Returns the JSON that `fecflow ber` writes. After Ctrl-C, any checkpoint is saved before the exception is raised.
#[pyfunction]
pub fn simulate(py: Python<'_>, request: Request) -> PyResult<String> {
    detached(py, |signals| {
        let mut interruption = Ok(());
        let points = request.runner()?.run(|_| {
            interruption = signals.check();
            if interruption.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        interruption?;
        let mut reporter = Reporter::new(ReportFormat::Json, &[]);
        let rows: String = points.iter().map(|point| reporter.add(point)).collect();
        Ok(rows + reporter.finish())
    })
}

#[pyfunction]
pub fn ebn0_range(text: &str) -> Outcome<Vec<f64>> {
    Ok(text.parse::<Ebn0Range>()?.0.into_iter().map(|level| level.0).collect())
}
