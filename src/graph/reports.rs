//! What the blocks of a running graph say about their work.

use std::sync::Arc;

use crate::blocks::Meter;
use crate::monitor::{BlockFlow, Lock, Status};

/// What one block has done so far.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BlockReport {
    /// Its counts, in a few words.
    pub text: String,
    /// What the user should check, if the run were to end like this.
    pub advice: Option<String>,
    /// Whether part of a transferred file is lost or cut off.
    pub has_loss: bool,
    /// What a live view shows of it.
    pub status: Status,
}

impl BlockReport {
    /// A report with this text, and these counts for a live view.
    pub fn new(text: impl Into<String>, counts: &[(&'static str, u64)]) -> Self {
        let status = Status { counts: counts.into(), ..Status::default() };
        Self { text: text.into(), status, ..Self::default() }
    }
}

#[derive(Clone)]
struct Reporter {
    /// The block's place in the order of the graph.
    rank: usize,
    name: String,
    report: Arc<dyn Fn() -> BlockReport + Send + Sync>,
}

/// The reports of a run. Any thread may read them, during the run and after it.
#[derive(Clone, Default)]
pub struct Reports {
    reporters: Meter<Vec<Reporter>>,
    /// Every block. Its items are counted only if the run has a live view.
    pub(super) flows: Meter<Vec<BlockFlow>>,
}

crate::opaque::opaque_debug!(Reports);

impl Reports {
    pub(super) fn add(&self, rank: usize, name: &str, report: Arc<dyn Fn() -> BlockReport + Send + Sync>) {
        self.reporters.update(|reporters| {
            let place = reporters.partition_point(|other| other.rank <= rank);
            reporters.insert(place, Reporter { rank, name: name.into(), report });
        });
    }

    /// The name and the report of each block that has one, sources first.
    pub fn get(&self) -> Vec<(String, BlockReport)> {
        self.reporters.get().into_iter().map(|Reporter { name, report, .. }| (name, report())).collect()
    }

    /// What a live view shows: every block's flow and counts, and the signal of the first receiver that has one.
    pub fn status(&self) -> Status {
        let reports = self.get();
        let statuses = || reports.iter().map(|(_, report)| &report.status);
        let locked = statuses().find(|status| status.lock != Lock::Searching);
        let shown = locked.or_else(|| statuses().find(|status| !status.constellation.is_empty()));
        let counts = reports.iter().flat_map(|(name, report)| {
            report
                .status
                .counts
                .iter()
                .map(move |&(what, count)| (format!("{name}: {}", what.to_lowercase()), count))
        });
        let figures = reports.iter().flat_map(|(name, report)| {
            report.status.figures.iter().map(move |(what, value)| (format!("{name}: {what}"), value.clone()))
        });
        let advice =
            reports.iter().filter_map(|(name, report)| Some(format!("{name}: {}", report.advice.as_ref()?)));
        let mut blocks = self.flows.get();
        for block in &mut blocks {
            let own = reports.iter().filter(|(name, _)| *name == block.name);
            block.report = own.map(|(_, report)| report.text.as_str()).collect::<Vec<_>>().join("; ");
        }
        Status {
            counts: Vec::new(),
            more_counts: counts.collect(),
            figures: figures.collect(),
            advice: advice.collect(),
            blocks,
            ..shown.cloned().unwrap_or_default()
        }
    }
}
