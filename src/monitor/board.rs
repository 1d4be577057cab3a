//! The latest of everything that a live view has been given.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use super::{Axis, Ending, Status};
use crate::framing::TransferMap;

/// The rows of the waterfall.
const WATERFALL_ROWS: usize = 240;
/// The frames and troubles in the page's list.
const LISTED_ENTRIES: usize = 50;
/// The frames that scripts get.
const LATEST_FRAMES: usize = 12;
/// The bytes that are kept of a frame. Only a simulation has longer frames.
const MOST_FRAME_BYTES: usize = 1 << 16;

/// Something that went wrong while frames were received.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// A frame failed its check.
    Failed,
    /// Part of a transferred file is missing or wrong.
    Lost,
    /// A verified frame was left out of the output.
    Ignored,
}

/// A row in the list of frames.
pub(super) enum Entry {
    Frame(Arc<Frame>),
    Trouble(Trouble, String),
}

pub(super) struct Frame {
    /// Its place among the frames, from 1.
    pub(super) number: u64,
    pub(super) note: String,
    pub(super) length: usize,
    pub(super) bytes: Vec<u8>,
}

/// The latest items of a series. A clone shares them.
pub(super) struct Recent<T> {
    items: VecDeque<Arc<T>>,
    capacity: usize,
    /// How many there have been.
    pub(super) total: u64,
}

impl<T> Clone for Recent<T> {
    fn clone(&self) -> Self {
        Self { items: self.items.clone(), ..*self }
    }
}

impl<T> Recent<T> {
    fn new(capacity: usize) -> Self {
        Self { items: VecDeque::new(), capacity, total: 0 }
    }

    pub(super) fn push(&mut self, item: impl Into<Arc<T>>) {
        if self.items.len() == self.capacity {
            self.items.pop_front();
        }
        self.items.push_back(item.into());
        self.total += 1;
    }

    /// The items that came after the first `known` of the series, oldest first.
    pub(super) fn after(&self, known: u64) -> impl DoubleEndedIterator<Item = &T> {
        let new = self.total.saturating_sub(known).min(self.items.len() as u64) as usize;
        self.items.range(self.items.len() - new..).map(|item| &**item)
    }
}

#[derive(Clone)]
pub(super) struct Board {
    pub(super) status: Arc<dyn Fn() -> Status + Send + Sync>,
    pub(super) axis: Option<Axis>,
    /// Spectra in tenths of a decibel, from the lowest frequency.
    pub(super) rows: Recent<Vec<i16>>,
    pub(super) frames: Recent<Frame>,
    pub(super) entries: Recent<Entry>,
    pub(super) latest_samples: Option<Instant>,
    pub(super) latest_frame: Option<Instant>,
    pub(super) transfer: Option<TransferMap>,
    pub(super) summary: Vec<String>,
    pub(super) ending: Option<(Ending, Instant)>,
}

impl Board {
    pub(super) fn new(status: Arc<dyn Fn() -> Status + Send + Sync>) -> Self {
        Self {
            status,
            axis: None,
            rows: Recent::new(WATERFALL_ROWS),
            frames: Recent::new(LATEST_FRAMES),
            entries: Recent::new(LISTED_ENTRIES),
            latest_samples: None,
            latest_frame: None,
            transfer: None,
            summary: Vec::new(),
            ending: None,
        }
    }

    pub(super) fn add_frame(&mut self, note: String, bytes: &[u8]) {
        let kept = bytes[..bytes.len().min(MOST_FRAME_BYTES)].into();
        let frame = Arc::new(Frame { number: self.frames.total + 1, note, length: bytes.len(), bytes: kept });
        self.frames.push(frame.clone());
        self.entries.push(Entry::Frame(frame));
        self.latest_frame = Some(Instant::now());
    }

    pub(super) fn add_trouble(&mut self, trouble: Trouble, note: String) {
        self.entries.push(Entry::Trouble(trouble, note));
    }
}
