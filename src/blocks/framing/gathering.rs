//! The tag that marks frames in a stream, from the deframer on.

use std::ops::Range;
use std::time::Duration;

use futuresdr::runtime::dev::CpuSample;

use crate::Result;
use crate::blocks::{Flow, Items};
use crate::framing::{Confidence, Surroundings};
use crate::modem::Reception;

/// Marks the first item of a frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameTag {
    /// The items in the frame.
    pub length: usize,
    /// Which of the receiver's symbols the frame took.
    pub symbols: Range<u64>,
    /// How well its marks matched.
    pub confidence: Confidence,
    /// When the frame began, counted from the first sample, if the receiver tagged its symbols.
    pub time: Option<Duration>,
    /// What the receiver measured at the middle of the frame, with the Es/N0 of the whole frame.
    pub reception: Option<Reception>,
    /// Corrections made so far.
    pub corrections: u32,
    pub(super) surroundings: Surroundings,
}

impl FrameTag {
    /// The tag for a frame that a block of your own has found, of which only the length and place are known.
    pub fn new(length: usize, symbols: Range<u64>, confidence: Confidence) -> Self {
        let surroundings = Surroundings::default();
        Self { length, symbols, confidence, time: None, reception: None, corrections: 0, surroundings }
    }
}

/// Gathers the frames of a stream that has [`FrameTag`]s. Items outside any frame are skipped.
#[derive(Default)]
pub(super) struct TaggedFrames<T> {
    open: Option<FrameTag>,
    items: Vec<T>,
}

impl<T: CpuSample> TaggedFrames<T> {
    /// Calls `whole` with each frame that the input completes, until that says it is done.
    pub(super) fn push(
        &mut self,
        input: Items<'_, T>,
        mut whole: impl FnMut(&FrameTag, &[T]) -> Result<Flow>,
    ) -> Result<Flow> {
        let (mut start, length) = (0usize, input.values.len());
        let boundaries = input.tags::<FrameTag>(length).map(|(index, tag)| (index, Some(tag)));
        for (end, next) in boundaries.chain([(length, None)]) {
            if let Some(tag) = &self.open {
                let end = end.min(start.saturating_add(tag.length - self.items.len()));
                self.items.extend_from_slice(&input.values[start..end]);
            }
            if let Some(tag) = self.open.take_if(|tag| tag.length == self.items.len())
                && whole(&tag, &self.items)? == Flow::Done
            {
                return Ok(Flow::Done);
            }
            if next.is_some() {
                (self.open, start) = (next.cloned(), end);
                self.items.clear();
            }
        }
        Ok(Flow::Continue)
    }
}
