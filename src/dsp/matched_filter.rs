//! The matched filter for root-raised-cosine pulses.

use super::fir::Fir;
use super::pulses::root_raised_cosine;
use super::settings::{check_rolloff, samples_per_symbol};
use super::{Sample, Streaming};
use crate::{Hertz, Result};

/// The pulse's tails last in inverse proportion to its roll-off. They are cut off at this many symbols over the roll-off.
const REACH_TIMES_ROLLOFF: f64 = 3.0;

/// The fewest symbols on each side of the pulse's centre. With both rules, the interference between symbols is 50 dB
/// down at every roll-off.
const LEAST_REACH: f64 = 6.0;

/// A root-raised-cosine filter, for any number of samples a symbol.
///
/// Its gain at zero is 1, so a signal of unit power gives symbols of unit power. It keeps the sample rate, and its
/// delay is taken out.
pub struct MatchedFilter<T> {
    fir: Fir<T>,
}

crate::opaque::opaque_debug!(MatchedFilter<T: Sample>);

impl<T: Sample> MatchedFilter<T> {
    /// A filter for pulses at `baud` symbols a second.
    ///
    /// # Errors
    /// If there are not 2 to 2500 samples a symbol, or the roll-off is not from 0.05 to 1.
    pub fn new(rate: Hertz, baud: Hertz, rolloff: f64) -> Result<Self> {
        let period = samples_per_symbol(rate, baud)?;
        check_rolloff(rolloff)?;
        let symbols = (REACH_TIMES_ROLLOFF / rolloff).max(LEAST_REACH);
        let reach = (symbols * period) as usize;
        // The filter has an even number of taps, of which the outermost stays zero to keep the rest symmetric.
        let response = |t: f64| {
            if t.abs() <= reach as f64 { root_raised_cosine(t / period, rolloff) / period } else { 0.0 }
        };
        Ok(Self { fir: Fir::new(1.0, (reach + 1).next_multiple_of(4), response) })
    }
}

impl<T: Sample> Streaming for MatchedFilter<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        self.fir.push(input, output);
    }

    fn flush(&mut self, output: &mut Vec<T>) {
        self.fir.flush(output);
    }
}
