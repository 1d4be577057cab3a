//! The tags that mark frames, packets and tunings in a stream.
//!
//! Each travels as FutureSDR's `Tag::NamedAny` with the name `fecflow`. Beside these there are
//! [`Reception`](crate::modem::Reception) on symbols and LLRs, and [`Capture`](crate::iq::Capture) on samples.

use futuresdr::runtime::dev::Tag;

use crate::Hertz;
pub use crate::framing::FrameTag;

/// Marks the first byte of a packet with its length, for a [`FrameEncoder`](crate::blocks::FrameEncoder).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketBytes(pub usize);

/// Marks the first bit of a body with its length, for a [`Framer`](crate::blocks::Framer).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BodyBits(pub usize);

/// The tag of a [`Tuner`](crate::blocks::Tuner): from this sample on, zero is this frequency of the wide band.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuned(pub Hertz);

/// Marks the first item after some that were left out. A tagged frame that was under way is not whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Discontinuity;

/// The length that a tag gives, if it is of a kind that gives one.
pub(super) fn length_in(tag: &mut Tag) -> Option<&mut usize> {
    let Tag::NamedAny(_, value) = tag else { return None };
    if value.is::<FrameTag>() {
        value.downcast_mut::<FrameTag>().map(|frame| &mut frame.length)
    } else if value.is::<PacketBytes>() {
        value.downcast_mut::<PacketBytes>().map(|packet| &mut packet.0)
    } else {
        value.downcast_mut::<BodyBits>().map(|body| &mut body.0)
    }
}
