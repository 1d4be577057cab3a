//! Makes a block of any [`Streaming`] part.

use futuresdr::runtime::Pmt;
use futuresdr::runtime::dev::CpuSample;

use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate, number_in};
use crate::dsp::{RateChange, Streaming};
use crate::{Hertz, Result};

/// About this many items are made at a time, at most, so that a great rise in rate needs no great buffer.
const OUTPUT_BATCH: f64 = 65536.0;

/// What a [`Streaming`] part needs to become a [`PartBlock`]: a name, and answers to messages.
pub trait Part: Streaming<In: CpuSample, Out: CpuSample> + Send + 'static {
    /// The block's name and its message inputs.
    const INTERFACE: Interface;

    /// Whether the block is [heavy](Process::is_heavy).
    const IS_HEAVY: bool = false;

    /// Answers a message to one of those inputs.
    ///
    /// # Errors
    /// If the message is refused. The flowgraph goes on, as for [`Process::message`].
    fn message(&mut self, _port: &str, _message: &Pmt) -> Result<Pmt> {
        Ok(Pmt::Null)
    }
}

/// The block round a [`Part`]. It moves tags by the part's [`RateChange`], and flushes the part when its input ends.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Decibels, Hertz, dsp};
///
/// let rate = Hertz(48000.0);
/// let mut agc = dsp::Agc::<f32>::new(rate, std::time::Duration::from_millis(10), Decibels(0.0))?;
/// agc.set_max_gain(Decibels(20.0))?;
/// let louder = Chain::new(ChannelSource::once(vec![0.01f32; 4800]))
///     .then(PartBlock::with_part(agc))
///     .then(Resampler::<f32>::new(rate, Hertz(8000.0))?)
///     .collect::<f32>()?;
/// assert!(louder.len() == 800 && (louder[400] - 0.1).abs() < 1e-4);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type PartBlock<P> = Stage<Running<P>>;

impl<P: Part> PartBlock<P> {
    /// A block round a part that has been set up already.
    pub fn with_part(part: P) -> Self {
        Running(part).into()
    }
}

pub struct Running<P>(P);

impl<P: Part> Process for Running<P> {
    type In = P::In;
    type Out = P::Out;

    fn interface() -> Interface {
        P::INTERFACE
    }

    fn is_heavy(&self) -> bool {
        P::IS_HEAVY
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(tag_rate_of(&self.0))
    }

    fn message(&mut self, port: &str, message: Pmt) -> Result<Pmt> {
        self.0.message(port, &message)
    }

    fn process(&mut self, input: Items<'_, P::In>, output: &mut Outbox<P::Out>) -> Result<usize> {
        let RateChange { inputs, outputs } = self.0.rate_change();
        let count = input.values.len().min((OUTPUT_BATCH * inputs / outputs).ceil() as usize);
        self.0.push(&input.values[..count], &mut output.values);
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<P::Out>) -> Result<Flow> {
        self.0.flush(&mut output.values);
        Ok(Flow::Done)
    }
}

/// How a part moves tags.
pub(in crate::blocks) fn tag_rate_of(part: &impl Streaming) -> TagRate {
    let RateChange { inputs, outputs } = part.rate_change();
    TagRate::new(inputs, outputs)
}

/// The frequency in a message.
pub(in crate::blocks) fn hertz_in(message: &Pmt) -> Result<Hertz> {
    number_in(message).map(Hertz)
}

/// The reply to a message that changes a setting.
pub(in crate::blocks) fn accepted(change: Result<()>) -> Result<Pmt> {
    change.map(|()| Pmt::Ok)
}
