//! The block that lets a function check or change whole frames.

use futuresdr::runtime::dev::CpuSample;

use super::TaggedFrames;
use crate::Result;
use crate::blocks::{Flow, FrameTag, Interface, Items, Outbox, Process, Stage};

/// Gives each whole frame to a function, which returns the frame to put out, or `None` to leave it out.
///
/// - `input` and `output`: any items, with a [`FrameTag`] on each frame. The tag passes, with the new length.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::framing::{Framing, Layout};
///
/// let framing = Framing::new(Layout::Fixed("1ACFFC1D".parse()?), 8, Vec::new())?;
/// let bytes = vec![0x1Au8, 0xCF, 0xFC, 0x1D, 0x01, 0x1A, 0xCF, 0xFC, 0x1D, 0x03];
/// let bodies = Chain::new(ChannelSource::once(bytes)).then(UnpackBits::new()).then(BpskMapper::new());
/// let even_parity = FrameMap::new(|_, llrs: &[f32]| (llrs.iter().product::<f32>() > 0.0).then(|| llrs[..7].to_vec()));
/// assert_eq!(bodies.then(Deframer::new(&framing)).then(even_parity).collect::<f32>()?.len(), 7);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FrameMap<In, Out> = Stage<FrameMapping<In, Out>>;

impl<In: CpuSample, Out: CpuSample> FrameMap<In, Out> {
    /// A block round a function of a frame's tag and its items.
    pub fn new(map: impl FnMut(&FrameTag, &[In]) -> Option<Vec<Out>> + Send + 'static) -> Self {
        FrameMapping { frames: TaggedFrames::default(), map: Box::new(map) }.into()
    }
}

type Map<In, Out> = Box<dyn FnMut(&FrameTag, &[In]) -> Option<Vec<Out>> + Send>;

pub struct FrameMapping<In, Out> {
    frames: TaggedFrames<In>,
    map: Map<In, Out>,
}

impl<In: CpuSample, Out: CpuSample> Process for FrameMapping<In, Out> {
    type In = In;
    type Out = Out;

    fn interface() -> Interface {
        Interface::named("FrameMap")
    }

    fn process(&mut self, input: Items<'_, In>, output: &mut Outbox<Out>) -> Result<usize> {
        self.frames.push(input, |tag, items| {
            if let Some(frame) = (self.map)(tag, items).filter(|frame| !frame.is_empty()) {
                output.tag(FrameTag { length: frame.len(), ..tag.clone() });
                output.values.extend(frame);
            }
            Ok(Flow::Continue)
        })?;
        Ok(input.values.len())
    }
}
