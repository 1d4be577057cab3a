//! The blocks from symbols to samples.

use std::marker::PhantomData;

use futuresdr::runtime::dev::CpuSample;

use super::SAMPLE_BATCH;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate};
use crate::error::require;
use crate::modem::{Keying, Shaper, Waveform};
use crate::{Complex32, Result};

/// Turns symbols into pulses on a carrier, with a [`Shaper`].
///
/// - `input`: real symbols. For a waveform with several bits a symbol or with pilots, they are the signs of its bits.
/// - `output`: samples. A symbol's tags move to the peak of its pulse.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Complex32, Hertz, Sampling, modem::Waveform};
///
/// let shaper = PulseShaper::new(&Waveform::new(Sampling::iq(Hertz(48000.0)), Hertz(9600.0)))?;
/// let samples = Chain::new(ChannelSource::once(vec![1f32; 1000])).then(shaper).collect::<Complex32>()?;
/// // Five samples a symbol, and the ends of the first and last pulses.
/// assert!((5000..5200).contains(&samples.len()));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type PulseShaper = Stage<Shaping>;

/// The same for complex symbols of any constellation, with a mean energy of 1. The waveform must have several bits a symbol.
///
/// - `input`: complex symbols.
/// - `output`: samples. A symbol's tags move to the peak of its pulse.
pub type PointShaper = Stage<Shaping<Complex32>>;

impl PulseShaper {
    /// A shaper for a waveform that fits its band.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        Ok(Shaping::new(waveform, waveform.bits_per_symbol())?.into())
    }
}

impl PointShaper {
    /// A shaper for a waveform that fits its band.
    ///
    /// # Errors
    /// If it does not fit, or has one bit a symbol.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        let name = waveform.keying.name();
        require!(matches!(waveform.keying, Keying::Quadrature(_)), "{name} has no complex symbols");
        Ok(Shaping::new(waveform, 1.0)?.into())
    }
}

/// What a shaper block takes.
pub trait Shaped: CpuSample {
    /// The name of the block.
    const NAME: &'static str;

    fn shape(shaper: &mut Shaper, items: &[Self], samples: &mut Vec<Complex32>);
}

impl Shaped for f32 {
    const NAME: &'static str = "PulseShaper";

    fn shape(shaper: &mut Shaper, symbols: &[Self], samples: &mut Vec<Complex32>) {
        shaper.push(symbols, samples);
    }
}

impl Shaped for Complex32 {
    const NAME: &'static str = "PointShaper";

    fn shape(shaper: &mut Shaper, points: &[Self], samples: &mut Vec<Complex32>) {
        shaper.push_points(points, samples);
    }
}

pub struct Shaping<T = f32> {
    shaper: Shaper,
    rate: TagRate,
    /// The most symbols that are taken at a time.
    batch: usize,
    item: PhantomData<T>,
}

impl<T> Shaping<T> {
    fn new(waveform: &Waveform, items_per_symbol: f64) -> Result<Self> {
        let per_symbol = waveform.sampling.rate.0 / waveform.baud.0;
        let rate = TagRate::new(items_per_symbol, per_symbol).delayed(Shaper::DELAY as f64 * per_symbol);
        let batch = (SAMPLE_BATCH as f64 / per_symbol).ceil() as usize;
        Ok(Self { shaper: Shaper::new(waveform)?, rate, batch, item: PhantomData })
    }
}

impl<T: Shaped> Process for Shaping<T> {
    type In = T;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named(T::NAME)
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(self.rate)
    }

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<Complex32>) -> Result<usize> {
        let count = input.values.len().min(self.batch);
        T::shape(&mut self.shaper, &input.values[..count], &mut output.values);
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        self.shaper.flush(&mut output.values);
        Ok(Flow::Done)
    }
}
