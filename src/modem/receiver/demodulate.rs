//! What every demodulator does, and what it yields.

use std::time::Duration;

use crate::{Complex32, Decibels, Error, Hertz, Result};

/// Turns samples into symbols, each with its noise and its time.
///
/// [`Demodulator`](super::Demodulator) is the built-in one. One of your own can take its place in a
/// [`link::Receiver`](crate::link::Receiver) and in the blocks. Its output must not depend on how the samples are cut up.
pub trait Demodulate: Send + 'static {
    /// Takes the next samples, and calls `emit` with each stretch of symbols that they complete.
    fn demodulate(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>));

    /// Ends the stream, and emits the symbols that were held back.
    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>));

    /// Emits what [`finish`](Self::finish) would, and leaves the demodulator as it was. A receiver calls this when its
    /// input pauses, so that a whole frame need not wait for more samples. By default it emits nothing.
    fn peek(&self, _emit: &mut dyn FnMut(Demodulated<'_>)) {}

    /// A copy of it that shares its work with a thread of its own, and may emit its stretches some calls later. By default there is
    /// none, and a receiver [with a thread](crate::link::Receiver::with_thread) moves the whole demodulator there.
    fn pipelined(&self) -> Option<Result<Box<dyn Demodulate>>> {
        None
    }

    /// Looks for the signal at this carrier from now on, or anywhere if there is none.
    ///
    /// # Errors
    /// If the carrier is outside the band. By default, always.
    fn retune(&mut self, _carrier: Option<Hertz>) -> Result<()> {
        Err(Error::Setting("this demodulator cannot be retuned".into()))
    }
}

/// A received symbol, scaled for a constellation whose mean energy is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Symbol {
    /// Where it lies. Clean BPSK lies at ±1.
    pub point: Complex32,
    /// The mean square of the noise on it, over both axes. That is N0 / Es.
    pub noise: f32,
}

impl Symbol {
    /// A symbol that says nothing.
    pub(crate) const ERASED: Self = Self { point: Complex32::ZERO, noise: f32::MAX };

    /// Its LLR as a BPSK symbol.
    pub fn bpsk_llr(self) -> f32 {
        4.0 * self.point.re / self.noise
    }
}

/// A stretch of symbols from a demodulator.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Demodulated<'a> {
    /// What was measured over the stretch.
    pub reception: Reception,
    /// The symbols. Their polarity is arbitrary, but does not change while a signal lasts.
    pub symbols: &'a [Symbol],
    /// When each symbol came, in seconds from the first sample.
    pub times: &'a [f64],
    /// The LLRs of the symbols' bits, from a demodulator that has worked them out anyway.
    pub llrs: Option<&'a [f32]>,
}

impl<'a> Demodulated<'a> {
    /// A stretch with one time for each symbol, and no LLRs.
    pub fn new(reception: Reception, symbols: &'a [Symbol], times: &'a [f64]) -> Self {
        Self { reception, symbols, times, llrs: None }
    }

    /// Appends the demodulator's own LLRs, or else those of the symbols as BPSK.
    pub fn append_llrs(&self, llrs: &mut Vec<f32>) {
        match self.llrs {
            Some(own) => llrs.extend_from_slice(own),
            None => llrs.extend(self.symbols.iter().map(|symbol| symbol.bpsk_llr())),
        }
    }
}

/// What the receiver measured over a stretch of symbols, usually 1000 to 2000. In a flowgraph it is the tag on
/// the first of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Reception {
    /// The number of symbols put out before these.
    pub first_symbol: u64,
    /// When the first of them came, counted from the first sample.
    pub time: Duration,
    /// Whether a signal of the expected kind was there. If not, the other measurements are of noise.
    pub locked: bool,
    /// The carrier. It is 0 for a discriminator's output.
    pub carrier: Hertz,
    /// The symbol rate.
    pub baud: Hertz,
    /// Es/N0. For FSK it is that of the symbols after the discriminator.
    pub esn0: Decibels,
}

/// A stretch that owns its symbols.
#[derive(Clone, Default)]
pub(crate) struct HeldStretch {
    reception: Reception,
    symbols: Vec<Symbol>,
    times: Vec<f64>,
    llrs: Option<Vec<f32>>,
}

impl HeldStretch {
    pub(crate) fn of(stretch: Demodulated<'_>) -> Self {
        let Demodulated { reception, symbols, times, llrs } = stretch;
        Self { reception, symbols: symbols.to_vec(), times: times.to_vec(), llrs: llrs.map(<[f32]>::to_vec) }
    }

    pub(crate) fn as_stretch(&self) -> Demodulated<'_> {
        Demodulated {
            llrs: self.llrs.as_deref(),
            ..Demodulated::new(self.reception, &self.symbols, &self.times)
        }
    }
}
