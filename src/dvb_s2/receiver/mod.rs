//! From samples to the symbols of physical frames, with no feedback loops.
//!
//! 1. [`spectrum`] finds the signal in the band.
//! 2. [`clock`] filters it, and reads it once a symbol.
//! 3. [`search`] finds the headers among those symbols, and reads their modes. The [`cutter`] follows them from frame to frame.
//! 4. [`frame`] takes each whole frame: its [`carrier`], any [echoes](equaliser), its level and its noise.
//!
//! So a frame owes nothing to those before it, and the first of a transmission is received as well as any other.

mod carrier;
mod clock;
mod cutter;
mod equaliser;
mod frame;
mod phase;
mod search;
mod spectrum;

use std::ops::RangeInclusive;

use super::ScramblingCode;
use crate::error::require;
use crate::modem::{Demodulate, Demodulated, FirstHalf, SecondHalf, Waveform, threaded};
use crate::{Complex32, Hertz, Result};
use cutter::FrameCutter;
use frame::FrameEstimator;

/// Turns samples of DVB-S2 into symbols for a [`Decoder`](super::Decoder).
///
/// Each frame is one stretch, with its carrier taken out, its spectrum the right way round, and its header made clean. Erasures
/// stand for the symbols between frames. It takes any of the three roll-offs, any gain, DC, a carrier anywhere in the band, and a
/// symbol clock that is off by up to 0.2 %.
#[derive(Clone)]
pub struct Demodulator {
    cutter: FrameCutter,
    estimator: FrameEstimator,
}

crate::opaque::opaque_debug!(Demodulator);

impl Demodulator {
    /// The fewest and the most samples a symbol.
    pub const SAMPLES_PER_SYMBOL: RangeInclusive<f64> = 2.0..=320.0;

    /// A demodulator for the waveform's sampling and symbol rate. If that gives a carrier, the signal must lie within half a
    /// symbol rate of it. Otherwise it is the one that stands out most among those of its width.
    ///
    /// # Errors
    /// If there are too few or too many samples a symbol, or the carrier is outside the band.
    pub fn new(waveform: &Waveform, scrambling: ScramblingCode) -> Result<Self> {
        let (ratio, (fewest, most)) = (waveform.samples_per_symbol(), Self::SAMPLES_PER_SYMBOL.into_inner());
        require!(
            Self::SAMPLES_PER_SYMBOL.contains(&ratio),
            "{} baud at a sample rate of {} is {ratio:.2} samples a symbol, and DVB-S2 takes {fewest} to {most}",
            waveform.baud.0,
            waveform.sampling.rate
        );
        waveform.validate()?;
        Ok(Self {
            cutter: FrameCutter::new(waveform),
            estimator: FrameEstimator::new(waveform.baud, scrambling),
        })
    }
}

impl Demodulate for Demodulator {
    fn demodulate(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.cutter.push(samples, &mut |piece| self.estimator.complete(piece, emit));
    }

    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.cutter.finish(&mut |piece| self.estimator.complete(piece, emit));
    }

    fn peek(&self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.clone().finish(emit);
    }

    fn pipelined(&self) -> Option<Result<Box<dyn Demodulate>>> {
        Some(threaded(self.cutter.clone(), self.estimator.clone()))
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        self.cutter.retune(carrier)
    }
}
