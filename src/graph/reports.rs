//! What the blocks of a running graph say about their work.

use std::sync::Arc;

use crate::blocks::Meter;
use crate::monitor::{Lock, Status};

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
pub struct Reports(Meter<Vec<Reporter>>);

crate::opaque::opaque_debug!(Reports);

impl Reports {
    pub(super) fn add(&self, rank: usize, name: &str, report: Arc<dyn Fn() -> BlockReport + Send + Sync>) {
        self.0.update(|reporters| {
            let place = reporters.partition_point(|other| other.rank <= rank);
            reporters.insert(place, Reporter { rank, name: name.into(), report });
        });
    }

    /// The name and the report of each block that has one, sources first.
    pub fn get(&self) -> Vec<(String, BlockReport)> {
        self.0.get().into_iter().map(|Reporter { name, report, .. }| (name, report())).collect()
    }

    /// What a live view shows: every block's counts, and the signal of the first receiver that has one.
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
        Status { counts: Vec::new(), more_counts: counts.collect(), ..shown.cloned().unwrap_or_default() }
    }
}
