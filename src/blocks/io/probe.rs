//! The block that passes its input on, and lets something else see it.

use futuresdr::runtime::dev::CpuSample;

use crate::Result;
use crate::blocks::{Interface, Items, Outbox, Process, Stage, TagRate};

/// Passes its input on with its tags, after a function has seen it. This is how a
/// [`monitor`](crate::monitor) gets its samples.
///
/// - `input` and `output`: any items.
///
/// ```
/// use fecflow::blocks::{Chain, ChannelSink, ChannelSource, Meter, Probe};
///
/// let (seen, (sender, _items)) = (Meter::<usize>::default(), fecflow::crossbeam_channel::unbounded());
/// let counter = seen.clone();
/// let probe = Probe::<u8>::new(move |items| Ok(counter.update(|count| *count += items.values.len())));
/// Chain::new(ChannelSource::once(vec![7u8; 100])).then(probe).then(ChannelSink::<u8>::new(sender)).run()?;
/// assert_eq!(seen.get(), 100);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Probe<T> = Stage<Probing<T>>;

impl<T: CpuSample> Probe<T> {
    /// `look` runs on the flowgraph's thread, so it should not wait. Its error ends the run.
    pub fn new(look: impl FnMut(Items<'_, T>) -> Result<()> + Send + 'static) -> Self {
        Probing(Box::new(look)).into()
    }
}

type Look<T> = Box<dyn FnMut(Items<'_, T>) -> Result<()> + Send>;

pub struct Probing<T>(Look<T>);

impl<T: CpuSample> Process for Probing<T> {
    type In = T;
    type Out = T;

    fn interface() -> Interface {
        Interface::named("Probe")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<T>) -> Result<usize> {
        let count = input.values.len();
        output.values.extend_from_slice(input.values);
        (self.0)(input).map(|()| count)
    }
}
