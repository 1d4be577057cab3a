//! What the search for any [`Layout`](crate::framing::Layout) does and finds.

use std::ops::Range;

/// How sure it is that a frame starts somewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Confidence {
    /// Chance does as well once in some 50000 symbols, or more often where a short sync word has a strong check
    /// behind it. It is worth one decoding.
    Possible,
    /// Chance does as well once in some 200000 symbols, or a frame has just ended here. It is worth retries.
    Likely,
    /// Too good for chance.
    Certain,
}

/// Where the sync word after a frame was found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum NextSync {
    /// It is in its place, with the same polarity. For a layout with marks all through or at both ends of its frames,
    /// the last of those is.
    InPlace,
    /// It came whole bytes too early, as it does when bytes have been lost.
    Early,
    /// A better match lies whole bytes after the frame's own, so the frame may really start there.
    Inside,
    /// It is in its place, but negated. Or there is none, and the frame's own word is negated against the one before.
    Negated,
    /// There is none, as at the end of a burst.
    #[default]
    Missing,
}

pub(super) struct Found {
    /// Which values the frame took.
    pub(super) values: Range<u64>,
    /// -1 if they came negated, else 1.
    pub(super) polarity: f32,
    pub(super) confidence: Confidence,
    /// How well its marks matched, from 0 to 1.
    pub(super) fit: f32,
    /// Whether every value of its marks has the right sign.
    pub(super) is_flawless: bool,
    pub(super) next_sync: NextSync,
}

pub(super) trait Search: Send {
    /// Takes more soft values, which must be finite.
    fn push(&mut self, values: &[f32]);

    /// Where the frame ends that [`take`](Self::take) would give.
    fn ready(&self) -> Option<u64>;

    /// Replaces `body` with that of the whole frame that ends first, in the right polarity.
    fn take(&mut self, body: &mut Vec<f32>) -> Option<Found>;
}
