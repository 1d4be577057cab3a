//! Adds up what many receivers have counted.

use crate::framing::{Caution, FrameStats};
use crate::link::Receiver;
use crate::modem::{Constellation, ReceiverStats};

/// The counts of many receivers.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub(super) frames: FrameStats,
    /// What one receiver has heard. It is one that has frames and a signal now, or else the one with the most frames, or
    /// else the one that was locked longest.
    pub(super) best: ReceiverStats,
    pub(super) constellation: Constellation,
    best_frames: u64,
}

impl Tally {
    pub(super) fn add(&mut self, receiver: &Receiver, caution: Caution) {
        // In a search, a link with no good frame has only mistaken another's sync word for its own.
        let counts = |stats: &FrameStats| caution == Caution::Usual || stats.verified > 0;
        let frames: FrameStats = receiver.stats_by_link().filter(counts).sum();
        self.frames = [self.frames, frames].into_iter().sum();
        self.prefer(frames.verified, receiver.stats(), || receiver.constellation());
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.frames = [self.frames, other.frames].into_iter().sum();
        self.prefer(other.best_frames, other.best, || other.constellation.clone());
    }

    fn prefer(&mut self, frames: u64, stats: ReceiverStats, constellation: impl FnOnce() -> Constellation) {
        let rank = |frames: u64, stats: &ReceiverStats| {
            let is_receiving = frames > 0 && stats.latest.is_some_and(|latest| latest.locked);
            (is_receiving, frames, stats.locked_symbols)
        };
        if rank(frames, &stats) > rank(self.best_frames, &self.best) {
            self.best_frames = frames;
            self.best = stats;
            self.constellation = constellation();
        }
    }
}
