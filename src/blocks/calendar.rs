//! When a stream's samples came, from the tags of its captures.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use super::Items;
use crate::iq::Capture;
use crate::{Complex32, Hertz};

/// The times of so many captures are kept, for the frames that have yet to come out of them.
const MOST_CAPTURES: usize = 1024;

pub(crate) struct Calendar {
    rate: Hertz,
    samples_taken: u64,
    /// How long after the first sample each capture begins, and its time if that is known. The latest is first.
    captures: VecDeque<(Duration, Option<SystemTime>)>,
    /// Whether the user has given the time, so that tags do not count.
    is_fixed: bool,
}

impl Calendar {
    pub(crate) fn new(rate: Hertz) -> Self {
        Self { rate, samples_taken: 0, captures: VecDeque::new(), is_fixed: false }
    }

    pub(crate) fn start_at(&mut self, time: SystemTime) {
        self.captures = [(Duration::ZERO, Some(time))].into();
        self.is_fixed = true;
    }

    /// Takes note of the next samples.
    pub(crate) fn note(&mut self, input: &Items<'_, Complex32>) {
        for (index, capture) in input.tags::<Capture>(input.values.len()).filter(|_| !self.is_fixed) {
            let seconds = (self.samples_taken + index as u64) as f64 / self.rate.0;
            self.captures.truncate(MOST_CAPTURES);
            self.captures
                .push_front((Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX), capture.time));
        }
        self.samples_taken += input.values.len() as u64;
    }

    /// The time of the sample that comes so long after the first.
    pub(crate) fn time_at(&self, elapsed: Duration) -> Option<SystemTime> {
        let &(start, time) = self.captures.iter().find(|(start, _)| *start <= elapsed)?;
        time?.checked_add(elapsed - start)
    }
}
