//! The low-pass filter and decimator.

use super::fir::Fir;
use super::pulses::{reach_for_transition, windowed_sinc};
use super::settings::check_positive;
use super::{RateChange, Sample, Streaming};
use crate::error::require;
use crate::{Hertz, Result};

/// The narrowest transition, in cycles a sample. It takes 600000 taps.
const NARROWEST_TRANSITION: f64 = 1e-5;

/// A linear-phase low-pass filter, which may keep only every so many outputs.
///
/// The gain is a half at the cutoff, and falls over a transition band that is centred there. It is flat to 0.003 dB
/// below that band, and 73 dB down above it. The taps are a sinc under a Blackman window, and number 6 × rate /
/// transition. The filter's delay is taken out: output n stands at the time of input n × decimation.
pub struct LowPassFilter<T> {
    fir: Fir<T>,
    design: Design,
}

crate::opaque::opaque_debug!(LowPassFilter<T: Sample>);

/// The settings that fix the filter's length.
#[derive(Clone, Copy)]
struct Design {
    rate: Hertz,
    transition: Hertz,
    decimation: usize,
}

impl Design {
    fn reach(self) -> usize {
        reach_for_transition(self.transition.0 / self.rate.0)
    }

    /// The impulse response for a cutoff, if that fits.
    fn response(self, cutoff: Hertz) -> Result<impl Fn(f64) -> f64> {
        let Self { rate, transition, decimation } = self;
        let lowest = Hertz(transition.0 / 2.0);
        let highest = Hertz(rate.0 / 2.0 / decimation as f64);
        require!(
            (lowest..=highest).contains(&cutoff),
            "the cutoff must be from half the transition, {lowest}, to half the output's rate, {highest}, not {cutoff}"
        );
        let reach = self.reach();
        Ok(move |t| windowed_sinc(t, cutoff.0 / rate.0, reach))
    }
}

impl<T: Sample> LowPassFilter<T> {
    /// A filter that keeps the sample rate.
    ///
    /// # Errors
    /// As for [`decimating`](Self::decimating).
    pub fn new(rate: Hertz, cutoff: Hertz, transition: Hertz) -> Result<Self> {
        Self::decimating(rate, cutoff, transition, 1)
    }

    /// A filter that makes one output for every `decimation` inputs. `rate` is that of the input.
    ///
    /// # Errors
    /// If the rate or the decimation is not above zero, the transition is under 10⁻⁵ of the rate, or the cutoff is not
    /// between half the transition and half the output's rate.
    pub fn decimating(rate: Hertz, cutoff: Hertz, transition: Hertz, decimation: usize) -> Result<Self> {
        check_positive("sample rate", rate)?;
        require!(decimation > 0, "the decimation must be at least 1");
        require!(
            transition.0 / rate.0 >= NARROWEST_TRANSITION,
            "the transition must be at least {NARROWEST_TRANSITION} of the sample rate, not {transition}"
        );
        let design = Design { rate, transition, decimation };
        let response = design.response(cutoff)?;
        Ok(Self { fir: Fir::new(decimation as f64, design.reach(), response), design })
    }

    /// Changes the cutoff from the next output on, without a gap.
    ///
    /// # Errors
    /// If it is not between half the transition and half the output's rate.
    pub fn set_cutoff(&mut self, cutoff: Hertz) -> Result<()> {
        self.fir.set_response(self.design.response(cutoff)?);
        Ok(())
    }
}

impl<T: Sample> Streaming for LowPassFilter<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        self.fir.push(input, output);
    }

    fn flush(&mut self, output: &mut Vec<T>) {
        self.fir.flush(output);
    }

    fn rate_change(&self) -> RateChange {
        RateChange { inputs: self.design.decimation as f64, outputs: 1.0 }
    }
}
