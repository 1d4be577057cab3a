//! A receiver with no feedback loops, and so nothing to tune and no time to lock.
//!
//! It looks at a window of about 2048 symbols, estimates everything from the whole window, and puts out
//! the middle. Then it moves on. Each symbol is thus judged from both sides, and the first symbol of a burst out
//! of noise is received as well as any other. [`psk`](super::psk) and [`fsk`](super::fsk) do the estimating,
//! [`sliding`](super::sliding) moves the window, and [`joining`](super::joining) joins the pieces.

use num_complex::Complex32;

use super::joining::Joining;
use super::metered::to_unit_power;
use super::rivals::Trial;
use super::sliding::SlidingWindow;
use super::threaded::{FirstHalf, SecondHalf, threaded};
use super::{Demodulate, Demodulated, Reception};
use crate::modem::Waveform;
use crate::{Hertz, Result};

/// Turns samples of any [`Keying`](crate::modem::Keying) into LLRs, one a channel bit, whose polarity is arbitrary. A complex constellation may
/// come in any of its [symmetries](crate::modem::Mapping::symmetries), which a [`link::Receiver`](crate::link::Receiver)
/// sorts out. With [`Pilots`](crate::modem::Pilots), each symbol's number is its place in their pattern, and erasures
/// stand for any symbols that were lost.
///
/// It takes any gain, DC, a carrier anywhere in the band that drifts by up to 250 Hz/s, and a symbol clock that
/// is off by up to 4 %. Without a signal, it puts out LLRs near zero at about the nominal rate.
///
/// [`push`](Self::push) and [`flush`](Self::flush) give only the LLRs. The trait [`Demodulate`] gives the symbols too.
#[derive(Clone)]
pub struct Demodulator {
    window: SlidingWindow,
    joining: Joining,
}

crate::opaque::opaque_debug!(Demodulator);

impl Demodulator {
    /// The most symbols by which the output trails the input. A link's receiver waits three frames longer while it
    /// chooses among rival signals.
    pub const LOOK_AHEAD: usize = 2210;

    /// A receiver for the waveform. If that gives a carrier, signals within one symbol rate of it come first.
    ///
    /// # Errors
    /// If a setting of the waveform is out of range, or its carrier is outside the band.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        waveform.validate()?;
        Ok(Self { window: SlidingWindow::new(waveform), joining: Joining::new(waveform) })
    }

    /// While no carrier is given, chooses among several signals by whether `trial` finds a frame in their LLRs. The output
    /// then waits for some frames of so many symbols, or for less if they may be shorter.
    pub(crate) fn with_trial(self, frame_symbols: f64, may_be_shorter: bool, trial: Trial) -> Self {
        Self { window: self.window.with_trial(frame_symbols, may_be_shorter, trial), ..self }
    }

    /// Takes the next samples. Calls `emit` with the measurements and LLRs of each stretch that they complete.
    pub fn push(&mut self, samples: &[Complex32], mut emit: impl FnMut(&Reception, &[f32])) {
        self.demodulate(samples, &mut |stretch| emit(&stretch.reception, stretch.llrs.unwrap_or_default()));
    }

    /// Ends the stream, and emits what was held back.
    pub fn flush(&mut self, mut emit: impl FnMut(&Reception, &[f32])) {
        self.finish(&mut |stretch| emit(&stretch.reception, stretch.llrs.unwrap_or_default()));
    }

    /// Replaces `points` with 256 of the latest symbols, scaled to an RMS of 1.
    pub fn constellation(&self, points: &mut Vec<Complex32>) {
        let latest = &self.window.symbols().points;
        *points = to_unit_power(latest[latest.len() / 2..].iter().copied());
    }
}

impl Demodulate for Demodulator {
    fn demodulate(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.window.push(samples, &mut |window| self.joining.complete(window, emit));
    }

    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.window.finish(&mut |window| self.joining.complete(window, emit));
    }

    fn peek(&self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.clone().finish(emit);
    }

    fn pipelined(&self) -> Option<Result<Box<dyn Demodulate>>> {
        Some(threaded(self.window.clone(), self.joining.clone()))
    }

    /// It forgets the signal that it was following, and searches afresh.
    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        self.window.retune(carrier)
    }
}
