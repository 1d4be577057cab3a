//! What the search for any [`Layout`] does and finds.

use std::ops::Range;

use super::Layout;
use super::hdlc::FlagSearch;
use super::sync_search::SyncSearch;

/// How sure it is that a frame starts somewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Confidence {
    /// Chance does as well once in some 20000 symbols. It is worth one decoding.
    Possible,
    /// Chance does as well once in some 200000 symbols, or a frame has just ended here. It is worth retries.
    Likely,
    /// Too good for chance.
    Certain,
}

/// What other sync words say about a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Sequel {
    /// The next one is in its place, with the same polarity.
    InPlace,
    /// The body has slipped by whole bytes or changed polarity. A CRC can still judge it, but Reed-Solomon would
    /// decode it to wrong data.
    Displaced,
    /// Nothing, as at the end of a burst.
    #[default]
    Unknown,
}

pub(super) struct Found {
    /// Which values the frame took.
    pub(super) values: Range<u64>,
    /// -1 if they came negated, else 1.
    pub(super) polarity: f32,
    pub(super) confidence: Confidence,
    pub(super) sequel: Sequel,
}

pub(super) trait Search: Send {
    /// Takes more soft values, which must be finite.
    fn push(&mut self, values: &[f32]);

    /// Where the frame ends that [`take`](Self::take) would give.
    fn ready(&self) -> Option<u64>;

    /// Replaces `body` with that of the whole frame that ends first, in the right polarity.
    fn take(&mut self, body: &mut Vec<f32>) -> Option<Found>;
}

/// A search for bodies of up to `body_bits`. Only a sync word can be looked for in `either_polarity`.
pub(super) fn for_layout(layout: &Layout, body_bits: usize, either_polarity: bool) -> Box<dyn Search> {
    let sync_search = |sync| SyncSearch::new(sync, body_bits, either_polarity);
    match layout {
        Layout::Fixed(sync) => Box::new(sync_search(sync)),
        Layout::Spread(sync) => Box::new(sync_search(sync).spread()),
        Layout::Length(sync, header) => Box::new(sync_search(sync).with_header(header)),
        Layout::Hdlc => Box::new(FlagSearch::new(body_bits)),
    }
}
