//! The block with only an output.

use futuresdr::runtime::dev::prelude::*;

use super::ports::{end_on_error, output_port};
use super::{Flow, Outbox, Stop};

/// The work of a [`Source`].
pub trait Produce: Send + 'static {
    /// What it writes.
    type Out: CpuSample;

    /// Makes some items. It has a thread to itself and may wait, but should return within some tens of
    /// milliseconds even with nothing made, because the flowgraph cannot end before it does.
    fn produce(&mut self, output: &mut Outbox<Self::Out>) -> crate::Result<Flow>;

    /// Hands over what it already holds, when it is stopped.
    fn drain(&mut self, _output: &mut Outbox<Self::Out>) -> crate::Result<()> {
        Ok(())
    }
}

/// A FutureSDR block round a [`Produce`].
#[derive(Block)]
#[blocking]
pub struct Source<P: Produce> {
    #[output]
    output: DefaultCpuWriter<P::Out>,
    produce: P,
    outbox: Outbox<P::Out>,
    stop: Stop,
    flow: Flow,
}

impl<P: Produce> From<P> for Source<P> {
    fn from(produce: P) -> Self {
        Self {
            output: output_port(),
            produce,
            outbox: Outbox::new(),
            stop: Stop::default(),
            flow: Flow::Continue,
        }
    }
}

impl<P: Produce> Source<P> {
    /// Ends when `stop` is requested, if not before.
    pub fn until(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }
}

impl<P: Produce> Kernel for Source<P> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        if self.outbox.deliver(&mut self.output) {
            io.finished = self.flow == Flow::Done;
            io.call_again = true;
            if !io.finished {
                self.flow = end_on_error(match self.stop.obey() {
                    true => self.produce.drain(&mut self.outbox).map(|()| Flow::Done),
                    false => self.produce.produce(&mut self.outbox),
                })?;
            }
        }
        Ok(())
    }
}
