//! Another demodulator's soft symbols, of any scale, in the place of fecflow's own demodulator.
//!
//! For a value of ±a in Gaussian noise of variance σ², the second moment is a² + σ² and the fourth a⁴ + 6 a² σ² + 3 σ⁴.
//! So a⁴ = (3 M₂² - M₄) / 2, which gives the scale and the noise of each stretch.

use std::time::Duration;

use super::{Link, Modulation, Receiver};
use crate::dsp::math::sane;
use crate::error::require;
use crate::modem::{Demodulate, Demodulated, Reception, Symbol};
use crate::{Complex32, Decibels, Hertz, Result};

const STRETCH_SYMBOLS: usize = 1024;
/// The share of the power that the estimate may give to the signal. Hard bits would otherwise be infinitely sure.
const SIGNAL_SHARES: (f64, f64) = (0.1, 0.99);
/// Over a stretch, noise alone seldom shows a greater share than this.
const LOCKED_SHARE: f64 = 0.45;

#[derive(Clone)]
struct SoftSymbols {
    baud: Hertz,
    /// The values of a symbol: one, or I and Q.
    axes: usize,
    /// The values of the stretch that is being filled.
    values: Vec<f32>,
    symbols_out: u64,
}

impl SoftSymbols {
    fn put_out(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        let moment = |power: i32| {
            self.values.iter().map(|&value| f64::from(value).powi(power)).sum::<f64>()
                / self.values.len() as f64
        };
        let power = moment(2).max(f64::MIN_POSITIVE.sqrt());
        let share = ((3.0 - moment(4) / (power * power)) / 2.0)
            .max(0.0)
            .sqrt()
            .clamp(SIGNAL_SHARES.0, SIGNAL_SHARES.1);
        let gain = (self.axes as f64 * share * power).sqrt().recip();
        let noise = 2.0 * (1.0 - share) / share / self.axes as f64;
        let symbol = |values: &[f32]| {
            let axis =
                |index: usize| values.get(index).map_or(0.0, |&value| (f64::from(value) * gain) as f32);
            Symbol { point: Complex32::new(axis(0), axis(1)), noise: noise as f32 }
        };
        let symbols: Vec<Symbol> = self.values.chunks_exact(self.axes).map(symbol).collect();
        let seconds = |index: usize| (self.symbols_out + index as u64) as f64 / self.baud.0;
        let reception = Reception {
            first_symbol: self.symbols_out,
            time: Duration::try_from_secs_f64(seconds(0)).unwrap_or_default(),
            locked: share > LOCKED_SHARE && self.values.iter().any(|&value| value != 0.0),
            carrier: Hertz(0.0),
            baud: self.baud,
            esn0: Decibels::from_ratio(noise.recip()),
        };
        emit(Demodulated::new(reception, &symbols, &Vec::from_iter((0..symbols.len()).map(seconds))));
        self.symbols_out += symbols.len() as u64;
        self.values.clear();
    }
}

impl Demodulate for SoftSymbols {
    fn demodulate(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
        for sample in samples {
            self.values.push(sane(sample.re));
            if self.values.len() == STRETCH_SYMBOLS * self.axes {
                self.put_out(emit);
            }
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        if self.values.len() >= self.axes {
            self.put_out(emit);
        }
    }

    fn peek(&self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.clone().finish(emit);
    }
}

impl Receiver {
    /// A receiver that takes another demodulator's soft symbols, of any scale and polarity, as the real parts of its
    /// samples. A symbol of QPSK or OQPSK is two of them, I and then Q.
    ///
    /// # Errors
    /// If the link has pilots, or more than two bits a symbol.
    pub fn of_soft_symbols(link: &Link) -> Result<Self> {
        link.check_has_channel_bits()?;
        let is_quadrature = matches!(link.modulation(), Modulation::Qpsk | Modulation::Oqpsk);
        require!(
            link.waveform.pilots.is_none() && (is_quadrature || link.symbol_format().is_none()),
            "soft symbols are for links with one or two bits a symbol, and no pilots"
        );
        let (baud, axes) = (link.baud(), if is_quadrature { 2 } else { 1 });
        let symbols = SoftSymbols { baud, axes, values: Vec::new(), symbols_out: 0 };
        Ok(Self::with_demodulator(link, symbols, Hertz(baud.0 * axes as f64)))
    }
}
