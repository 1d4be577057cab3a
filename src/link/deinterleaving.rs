//! A deinterleaver between a link's demodulator and its deframers.

use std::time::Duration;

use crate::dsp::Streaming;
use crate::framing::{Deinterleaver, Interleaving};
use crate::modem::{Demodulated, Reception, Symbol};

/// What the delay lines hold at the end is put out in stretches of so many symbols.
const STRETCH_SYMBOLS: usize = 2048;

/// Turns stretches of a demodulator's symbols into stretches of deinterleaved ones. Each has the time and the measurements of
/// the moment at which its last bits came.
pub(super) struct Deinterleaving {
    deinterleaver: Deinterleaver,
    expansion: f64,
    /// The latest measurements, with the number and the time of the next symbol.
    reception: Reception,
    symbols: Vec<Symbol>,
}

impl Deinterleaving {
    pub(super) fn new(interleaving: &Interleaving) -> Self {
        Self {
            deinterleaver: Deinterleaver::new(interleaving),
            expansion: interleaving.expansion(),
            reception: Reception::default(),
            symbols: Vec::new(),
        }
    }

    pub(super) fn holds_signal(&self) -> bool {
        self.deinterleaver.holds_signal()
    }

    pub(super) fn push(&mut self, stretch: Demodulated<'_>, pass: impl FnMut(Demodulated<'_>)) {
        self.deinterleaver.push(stretch.symbols, &mut self.symbols);
        let first_symbol = self.reception.first_symbol;
        self.reception = Reception { first_symbol, locked: self.holds_signal(), ..stretch.reception };
        self.put_out(pass);
    }

    pub(super) fn flush(&mut self, pass: impl FnMut(Demodulated<'_>)) {
        self.deinterleaver.flush(&mut self.symbols);
        self.put_out(pass);
    }

    fn put_out(&mut self, mut pass: impl FnMut(Demodulated<'_>)) {
        let (reception, period) = (&mut self.reception, self.expansion);
        for symbols in self.symbols.chunks(STRETCH_SYMBOLS) {
            let seconds =
                |index: usize| reception.time.as_secs_f64() + index as f64 * period / reception.baud.0;
            let times = Vec::from_iter((0..symbols.len()).map(seconds));
            pass(Demodulated::new(*reception, symbols, &times));
            reception.time = Duration::try_from_secs_f64(seconds(symbols.len())).unwrap_or_default();
            reception.first_symbol += symbols.len() as u64;
        }
        self.symbols.clear();
    }
}
