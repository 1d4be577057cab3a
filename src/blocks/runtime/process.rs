//! The trait for a block with one input and one output.

use std::time::Instant;

use futuresdr::runtime::Pmt;
use futuresdr::runtime::dev::CpuSample;

use super::{Flow, Interface, Items, Outbox, TagRate};

/// The work of a [`Stage`](super::Stage).
///
/// It should not wait for a whole frame to be in a buffer, but take what has come and keep the rest of a frame
/// itself. Then no size of frame can stall a flowgraph. Tags pass through if it gives its
/// [`tag_rate`](Self::tag_rate).
///
/// ```
/// use fecflow::blocks::{Chain, ChannelSource, Items, Outbox, Process, Stage, TagRate};
///
/// struct Negating;
///
/// impl Process for Negating {
///     type In = f32;
///     type Out = f32;
///
///     fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<f32>) -> fecflow::Result<usize> {
///         output.values.extend(input.values.iter().map(|llr| -llr));
///         Ok(input.values.len())
///     }
///
///     fn tag_rate(&self) -> Option<TagRate> {
///         Some(TagRate::ONE_TO_ONE)
///     }
/// }
///
/// let chain = Chain::new(ChannelSource::once(vec![1f32, -2.0])).then(Stage::from(Negating));
/// assert_eq!(chain.collect::<f32>()?, [-1.0, 2.0]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub trait Process: Send + 'static {
    /// What it reads.
    type In: CpuSample;
    /// What it writes.
    type Out: CpuSample;

    /// Takes some of the input, which is never empty, and returns how many items. What it leaves comes again.
    ///
    /// If it neither takes nor makes any, it waits for more input or for its [`deadline`](Self::deadline). With
    /// no deadline, that is an error once the input has ended or its buffer is full.
    fn process(&mut self, input: Items<'_, Self::In>, output: &mut Outbox<Self::Out>)
    -> crate::Result<usize>;

    /// Makes the last items, once the input has ended.
    fn finish(&mut self, _output: &mut Outbox<Self::Out>) -> crate::Result<Flow> {
        Ok(Flow::Done)
    }

    /// When to call [`timeout`](Self::timeout), if there is nothing else to do by then.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    /// Acts on a deadline that has passed.
    fn timeout(&mut self, _output: &mut Outbox<Self::Out>) -> crate::Result<()> {
        Ok(())
    }

    /// The block's name and its message ports. By default it is named after this type, and has none.
    fn interface() -> Interface
    where
        Self: Sized,
    {
        Interface::named_after::<Self>()
    }

    /// Answers a message to one of its [inputs](Interface::message_inputs). An error becomes a warning and the reply
    /// [`Pmt::InvalidValue`], and the flowgraph goes on.
    fn message(&mut self, _port: &str, _message: Pmt) -> crate::Result<Pmt> {
        Ok(Pmt::Null)
    }

    /// How places in its output follow from places in its input, if they do. The block then passes all tags on by
    /// itself. Without a rate, tags stop here unless the work [copies](Outbox::copy_tags) them.
    fn tag_rate(&self) -> Option<TagRate> {
        None
    }

    /// Whether its work far outweighs a copy of its input. A [`Runner`](super::Runner) with several threads then gives
    /// it one of them.
    fn is_heavy(&self) -> bool {
        false
    }
}
