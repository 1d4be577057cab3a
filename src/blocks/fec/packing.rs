//! Blocks between bytes and bits, most significant bit first.

use super::regroup::Regroup;
use crate::blocks::framing::TaggedFrames;
use crate::blocks::{Flow, FrameTag, Interface, Items, Outbox, Process, Stage, TagRate};
use crate::{Result, bits};

/// Turns each byte into eight bits.
///
/// - `input`: bytes.
/// - `output`: bits. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
///
/// let bits = Chain::new(ChannelSource::once(vec![0xA1u8])).then(UnpackBits::new());
/// assert_eq!(bits.collect::<u8>()?, [1, 0, 1, 0, 0, 0, 0, 1]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type UnpackBits = Stage<Unpacking>;

impl UnpackBits {
    /// An unpacker, which has no settings.
    pub fn new() -> Self {
        Unpacking.into()
    }
}

impl Default for UnpackBits {
    fn default() -> Self {
        Self::new()
    }
}

pub struct Unpacking;

impl Process for Unpacking {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("UnpackBits")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::new(1.0, 8.0))
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        bits::unpack(input.values, &mut output.values);
        Ok(input.values.len())
    }
}

/// Turns each eight bits into a byte. The last byte is filled up with zeros.
///
/// - `input`: bits.
/// - `output`: bytes. Tags pass, but that of a frame only if the frame is whole bytes.
///
/// ```
/// use fecflow::blocks::*;
///
/// let bytes = Chain::new(ChannelSource::once(vec![1u8, 0, 1, 0, 0, 0, 0, 1, 1])).then(PackBits::new());
/// assert_eq!(bytes.collect::<u8>()?, [0xA1, 0x80]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type PackBits = Stage<Packing>;

impl PackBits {
    /// A packer that leaves no gaps between bits.
    pub fn new() -> Self {
        Packing { bytes: Regroup::new(8), frames: None, drops_padding: false }.into()
    }

    /// Packs each tagged frame by itself, and fills its last byte up with zeros. Frames that are not whole bytes keep
    /// their tags only in this way. Bits outside any frame are left out.
    pub fn frame_by_frame(mut self) -> Self {
        self.process.frames = Some(TaggedFrames::default());
        self
    }

    /// Leaves out a last, partial byte if all its bits are zero.
    pub fn without_padding(mut self) -> Self {
        self.process.drops_padding = true;
        self
    }
}

impl Default for PackBits {
    fn default() -> Self {
        Self::new()
    }
}

pub struct Packing {
    bytes: Regroup<u8>,
    /// The frame that is coming, if each is packed by itself.
    frames: Option<TaggedFrames<u8>>,
    drops_padding: bool,
}

impl Process for Packing {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("PackBits")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        self.frames.is_none().then_some(TagRate::new(8.0, 1.0))
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        bits::check_unpacked(input.values)?;
        if let Some(frames) = &mut self.frames {
            frames.push(input, |tag, frame| {
                output.tag(FrameTag { length: frame.len().div_ceil(8), ..tag.clone() });
                bits::pack(frame, &mut output.values);
                Ok(Flow::Continue)
            })?;
            return Ok(input.values.len());
        }
        self.bytes.push(input.values, |whole| {
            bits::pack(whole, &mut output.values);
            Ok(())
        })?;
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        if !self.drops_padding || self.bytes.partial().contains(&1) {
            bits::pack(self.bytes.partial(), &mut output.values);
        }
        Ok(Flow::Done)
    }
}
