//! The blocks that shift and measure frequency.

use futuresdr::runtime::Pmt;

use super::{Part, PartBlock, accepted, hertz_in};
use crate::blocks::Interface;
use crate::{Hertz, Result, dsp};

/// Shifts a signal up in frequency, with a [`dsp::Mixer`].
///
/// - `input` and `output`: IQ samples. Tags pass unchanged.
/// - Message input `frequency`: a new shift in Hz. The phase does not jump.
///
/// For example, `Mixer::new(Hertz(240e3), Hertz(-60e3))?` brings a signal at 60 kHz to the centre.
pub type Mixer = PartBlock<dsp::Mixer>;

impl Mixer {
    /// A mixer that shifts by `frequency`.
    ///
    /// # Errors
    /// As for [`dsp::Mixer::new`].
    pub fn new(rate: Hertz, frequency: Hertz) -> Result<Self> {
        dsp::Mixer::new(rate, frequency).map(Self::with_part)
    }
}

impl Part for dsp::Mixer {
    const INTERFACE: Interface = Interface::named("Mixer").with_inputs(&["frequency"]);

    fn message(&mut self, _: &str, message: &Pmt) -> Result<Pmt> {
        accepted(self.set_frequency(hertz_in(message)?))
    }
}

/// Turns IQ samples into their frequency, with a [`dsp::FmDiscriminator`].
///
/// - `input`: IQ samples.
/// - `output`: real samples, which are 1 at the deviation. Tags pass.
/// - Message input `deviation`: a new deviation in Hz.
///
/// For example, `FmDiscriminator::new(Hertz(48000.0), Hertz(5000.0))?` demodulates narrow-band FM.
pub type FmDiscriminator = PartBlock<dsp::FmDiscriminator>;

impl FmDiscriminator {
    /// A discriminator for a signal whose frequency swings by ±`deviation`.
    ///
    /// # Errors
    /// As for [`dsp::FmDiscriminator::new`].
    pub fn new(rate: Hertz, deviation: Hertz) -> Result<Self> {
        dsp::FmDiscriminator::new(rate, deviation).map(Self::with_part)
    }
}

impl Part for dsp::FmDiscriminator {
    const INTERFACE: Interface = Interface::named("FmDiscriminator").with_inputs(&["deviation"]);

    fn message(&mut self, _: &str, message: &Pmt) -> Result<Pmt> {
        accepted(self.set_deviation(hertz_in(message)?))
    }
}
