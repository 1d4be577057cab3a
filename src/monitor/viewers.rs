//! The pages that are open, so that a run does not end before they know how it ended.

use std::collections::HashMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A page that has not asked for this long is taken to be closed. The end of a run waits no longer either.
const LONGEST_SILENCE: Duration = Duration::from_secs(3);
/// Further pages are served, but not waited for.
const MOST_VIEWERS: usize = 256;

/// The random number by which a page names itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ViewerId(pub(super) u64);

#[derive(Default)]
pub(super) struct Viewers {
    /// When each page that has not had the ending last asked.
    latest_requests: Mutex<HashMap<ViewerId, Instant>>,
    one_has_the_ending: Condvar,
}

impl Viewers {
    fn open_pages(&self) -> MutexGuard<'_, HashMap<ViewerId, Instant>> {
        let mut requests = self.latest_requests.lock().unwrap_or_else(PoisonError::into_inner);
        requests.retain(|_, time| time.elapsed() < LONGEST_SILENCE);
        requests
    }

    pub(super) fn note_request(&self, viewer: ViewerId) {
        let mut requests = self.open_pages();
        if requests.len() < MOST_VIEWERS {
            requests.insert(viewer, Instant::now());
        }
    }

    pub(super) fn note_ending_sent(&self, viewer: ViewerId) {
        self.open_pages().remove(&viewer);
        self.one_has_the_ending.notify_all();
    }

    pub(super) fn wait_until_all_have_the_ending(&self) {
        let any_is_left = |requests: &mut HashMap<ViewerId, Instant>| !requests.is_empty();
        drop(self.one_has_the_ending.wait_timeout_while(self.open_pages(), LONGEST_SILENCE, any_is_left));
    }
}
