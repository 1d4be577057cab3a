//! The block from symbols to samples.

use super::SAMPLE_BATCH;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate};
use crate::modem::{Shaper, Waveform};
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

impl PulseShaper {
    /// A shaper for a waveform that fits its band.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        let symbols = SAMPLE_BATCH as f64 * waveform.baud.0 / waveform.sampling.rate.0;
        let per_symbol = waveform.sampling.rate.0 / waveform.baud.0;
        let rate =
            TagRate::new(waveform.bits_per_symbol(), per_symbol).delayed(Shaper::DELAY as f64 * per_symbol);
        Ok(Shaping { shaper: Shaper::new(waveform)?, rate, batch: symbols.ceil() as usize }.into())
    }
}

pub struct Shaping {
    shaper: Shaper,
    rate: TagRate,
    /// The most symbols that are taken at a time.
    batch: usize,
}

impl Process for Shaping {
    type In = f32;
    type Out = Complex32;

    fn interface() -> Interface {
        Interface::named("PulseShaper")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(self.rate)
    }

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<Complex32>) -> Result<usize> {
        let count = input.values.len().min(self.batch);
        self.shaper.push(&input.values[..count], &mut output.values);
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<Complex32>) -> Result<Flow> {
        self.shaper.flush(&mut output.values);
        Ok(Flow::Done)
    }
}
