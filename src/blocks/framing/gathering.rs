//! Gathers whole frames from a stream in which tags mark them.

use futuresdr::runtime::dev::CpuSample;

use crate::Result;
use crate::blocks::{Discontinuity, Flow, FrameTag, Items, PacketBytes};
use crate::framing::Confidence;

/// Gathers the frames of a stream that has [`FrameTag`]s or [`PacketBytes`] tags. A frame that is cut off by the next, or by a
/// [`Discontinuity`], is left out. So are items outside any frame.
#[derive(Default)]
pub(in crate::blocks) struct TaggedFrames<T> {
    /// The tag of the frame that is coming.
    open: Option<FrameTag>,
    items: Vec<T>,
    /// Whether any tag has come.
    is_tagged: bool,
    has_warned: bool,
}

impl<T: CpuSample> TaggedFrames<T> {
    /// Calls `whole` with each frame that the input completes, until that says it is done.
    pub(in crate::blocks) fn push(
        &mut self,
        input: Items<'_, T>,
        mut whole: impl FnMut(&FrameTag, &[T]) -> Result<Flow>,
    ) -> Result<Flow> {
        let length = input.values.len();
        let breaks = input.tags::<Discontinuity>(length).map(|(index, _)| (index, None));
        let starts = input.tags::<FrameTag>(length).map(|(index, tag)| (index, Some(tag.clone())));
        let packets = input.tags::<PacketBytes>(length);
        let packets =
            packets.map(|(index, bytes)| (index, Some(FrameTag::new(bytes.0, 0..0, Confidence::Certain))));
        let mut bounds: Vec<_> = breaks.chain(packets).chain(starts).collect();
        bounds.sort_by_key(|&(index, _)| index);
        self.is_tagged |= !bounds.is_empty();
        if !self.is_tagged && !self.has_warned && length > 0 {
            tracing::warn!(
                "a block that takes frames has got items with no FrameTag, and leaves them out; for frames that are not whole bytes, use PackBits::frame_by_frame"
            );
            self.has_warned = true;
        }

        let mut start = 0;
        for (end, next) in bounds {
            if self.extend(&input.values[start..end], &mut whole)? == Flow::Done {
                return Ok(Flow::Done);
            }
            self.open = next;
            self.items.clear();
            start = end;
        }
        self.extend(&input.values[start..], &mut whole)
    }

    /// Adds items to the open frame, and hands it on if they complete it.
    fn extend(
        &mut self,
        items: &[T],
        whole: &mut impl FnMut(&FrameTag, &[T]) -> Result<Flow>,
    ) -> Result<Flow> {
        let Some(tag) = &self.open else { return Ok(Flow::Continue) };
        let missing = tag.length - self.items.len();
        self.items.extend_from_slice(&items[..missing.min(items.len())]);
        if items.len() < missing {
            return Ok(Flow::Continue);
        }
        let flow = whole(tag, &self.items);
        self.open = None;
        flow
    }
}
