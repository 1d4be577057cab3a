//! The sink for a stream that is not wanted.

use std::marker::PhantomData;

use futuresdr::runtime::dev::CpuSample;

use crate::Result;
use crate::blocks::{Consume, Flow, Interface, Items, Sink};

/// Discards its input, as when only a block's messages or counts are wanted.
///
/// - `input`: any items.
pub type NullSink<T> = Sink<Discarding<T>>;

impl<T: CpuSample> NullSink<T> {
    /// A sink, which has no settings.
    pub fn new() -> Self {
        Discarding(PhantomData).into()
    }
}

impl<T: CpuSample> Default for NullSink<T> {
    fn default() -> Self {
        Self::new()
    }
}

pub struct Discarding<T>(PhantomData<T>);

impl<T: CpuSample> Consume for Discarding<T> {
    type In = T;

    fn interface() -> Interface {
        Interface::named("NullSink")
    }

    fn consume(&mut self, _: Items<'_, T>) -> Result<Flow> {
        Ok(Flow::Continue)
    }
}
