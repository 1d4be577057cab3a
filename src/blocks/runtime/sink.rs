//! The block with only an input.

use futuresdr::runtime::dev::prelude::*;

use super::ports::end_on_error;
use super::{Flow, Items};

/// The work of a [`Sink`]. It has a thread to itself, and may wait.
pub trait Consume: Send + 'static {
    /// What it reads.
    type In: CpuSample;

    /// Takes all the input, which is never empty. [`Flow::Done`] ends the whole flowgraph.
    fn consume(&mut self, input: Items<'_, Self::In>) -> crate::Result<Flow>;

    /// Completes the work, after the last item.
    fn finish(&mut self) -> crate::Result<()> {
        Ok(())
    }
}

/// A FutureSDR block round a [`Consume`].
#[derive(Block)]
#[blocking]
pub struct Sink<C: Consume> {
    #[input]
    input: DefaultCpuReader<C::In>,
    pub(in crate::blocks) consume: C,
}

impl<C: Consume> From<C> for Sink<C> {
    fn from(consume: C) -> Self {
        Self { input: DefaultCpuReader::default(), consume }
    }
}

impl<C: Consume> Sink<C> {
    fn step(&mut self) -> crate::Result<Flow> {
        // The end is read first: items that come with it must not be missed.
        let has_ended = self.input.finished();
        let items = Items::at(&mut self.input);
        let count = items.values.len();
        let has_enough = count > 0 && self.consume.consume(items)? == Flow::Done;
        self.input.consume(count);
        if has_ended || has_enough { self.consume.finish().map(|()| Flow::Done) } else { Ok(Flow::Continue) }
    }
}

impl<C: Consume> Kernel for Sink<C> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        io.finished = end_on_error(self.step())? == Flow::Done;
        Ok(())
    }
}
