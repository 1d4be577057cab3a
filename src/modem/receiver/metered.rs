//! A demodulator with its statistics, behind a tuner or not.

use std::collections::VecDeque;
use std::time::Duration;

use super::threaded::threaded_whole;
use super::{Demodulate, Demodulated, Reception, Symbol};
use crate::{Complex32, Decibels, Hertz, Result};

/// The symbols in a [`Constellation`].
const CONSTELLATION_POINTS: usize = 256;
/// The square of the symbols' mean magnitude is at least this share of their power if their eye is open. That takes an
/// Es/N0 of 7 dB at the right rate. At another rate it is not reached, unless each of the signal's is read several times.
const OPEN_EYE_SHARE: f32 = 0.91;
/// At the right rate, at least this share of the symbols differ from both neighbours. In NRZI flags an eighth do.
const MIN_LONE_SHARE: f64 = 0.04;

/// What a receiver has heard.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ReceiverStats {
    /// The time that the samples so far span.
    pub duration: Duration,
    /// Symbols put out while a signal was there.
    pub locked_symbols: u64,
    /// The latest measurements.
    pub latest: Option<Reception>,
    /// The measurements with the highest Es/N0, of those with a signal.
    pub best: Option<Reception>,
    /// The symbol rate of `best`, if its symbols bear that out. A signal of another rate can seem locked too.
    pub confirmed_baud: Option<Hertz>,
    esn0_sum: f64,
}

impl ReceiverStats {
    /// The mean Es/N0 while a signal was there.
    pub fn esn0(&self) -> Option<Decibels> {
        (self.locked_symbols > 0).then(|| Decibels(self.esn0_sum / self.locked_symbols as f64))
    }

    fn add(&mut self, reception: &Reception, symbols: &[Symbol]) {
        self.latest = Some(*reception);
        if reception.locked {
            self.locked_symbols += symbols.len() as u64;
            self.esn0_sum += reception.esn0.0 * symbols.len() as f64;
            let is_best = self.best.is_none_or(|best| reception.esn0 >= best.esn0);
            if is_best {
                self.best = self.latest;
                let is_confirmed = has_open_eye(symbols) && has_lone_symbols(symbols);
                self.confirmed_baud = is_confirmed.then_some(reception.baud);
            }
        }
    }
}

/// The mean of a function of the symbols' in-phase parts.
fn in_phase_mean(symbols: &[Symbol], function: impl Fn(f32) -> f32) -> f32 {
    symbols.iter().map(|symbol| function(symbol.point.re)).sum::<f32>() / symbols.len() as f32
}

fn has_open_eye(symbols: &[Symbol]) -> bool {
    in_phase_mean(symbols, f32::abs).powi(2) > OPEN_EYE_SHARE * in_phase_mean(symbols, |value| value * value)
}

/// Whether enough firm symbols differ from both neighbours. None does if each of the signal's is read twice or more.
fn has_lone_symbols(symbols: &[Symbol]) -> bool {
    let mean_power = in_phase_mean(symbols, |value| value * value);
    let is_lone = |three: &&[Symbol]| {
        [three[0], three[2]].iter().all(|other| other.point.re * three[1].point.re < -mean_power / 2.0)
    };
    symbols.windows(3).filter(is_lone).count() as f64 > MIN_LONE_SHARE * symbols.len() as f64
}

/// A few hundred recent symbols, scaled to an RMS of 1. Clean ones lie at ±1 on the real axis.
pub type Constellation = Vec<Complex32>;

/// What a tuner in front has moved to zero, which the reported carriers must include.
#[derive(Clone, Default)]
struct Tunings {
    current: Hertz,
    /// The tunings that no stretch of symbols has reached, each with the time in seconds at which it began.
    coming: VecDeque<(f64, Hertz)>,
}

impl Tunings {
    /// The stretch with the tuning at its middle added to its carrier.
    fn apply<'a>(&mut self, mut stretch: Demodulated<'a>) -> Demodulated<'a> {
        let reception = &mut stretch.reception;
        let middle = reception.time.as_secs_f64() + stretch.symbols.len() as f64 / 2.0 / reception.baud.0;
        while let Some((_, tuning)) = self.coming.pop_front_if(|(start, _)| *start <= middle) {
            self.current = tuning;
        }
        reception.carrier.0 += self.current.0;
        stretch
    }
}

/// Counts what a demodulator hears, and gives its carriers in the terms of the band before any tuner.
pub(crate) struct MeteredDemodulator {
    demodulator: Box<dyn Demodulate>,
    rate: Hertz,
    samples_taken: u64,
    tunings: Tunings,
    stats: ReceiverStats,
    latest_symbols: Vec<Symbol>,
}

impl MeteredDemodulator {
    /// `rate` is that of the demodulator's own samples.
    pub(crate) fn new(demodulator: impl Demodulate, rate: Hertz) -> Self {
        Self {
            demodulator: Box::new(demodulator),
            rate,
            samples_taken: 0,
            tunings: Tunings::default(),
            stats: ReceiverStats::default(),
            latest_symbols: Vec::new(),
        }
    }

    pub(crate) fn with_thread(self) -> Result<Self> {
        let demodulator = self.demodulator.pipelined().unwrap_or_else(|| threaded_whole(self.demodulator))?;
        Ok(Self { demodulator, ..self })
    }

    /// The time in seconds of a sample, counted from the first.
    fn seconds_at(&self, sample: u64) -> f64 {
        sample as f64 / self.rate.0
    }

    pub(crate) fn stats(&self) -> ReceiverStats {
        let duration =
            Duration::try_from_secs_f64(self.seconds_at(self.samples_taken)).unwrap_or(Duration::MAX);
        ReceiverStats { duration, ..self.stats }
    }

    pub(crate) fn constellation(&self) -> Constellation {
        to_unit_power(self.latest_symbols.iter().map(|symbol| symbol.point))
    }

    /// Notes that zero is `centre` of the wide band, from so many samples after those taken so far.
    pub(crate) fn note_tuning(&mut self, samples_ahead: usize, centre: Hertz) {
        let latest = self.tunings.coming.back().map_or(self.tunings.current, |&(_, tuning)| tuning);
        if centre != latest {
            let start = self.seconds_at(self.samples_taken + samples_ahead as u64);
            self.tunings.coming.push_back((start, centre));
        }
    }

    pub(crate) fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        self.demodulator.retune(carrier)
    }

    pub(crate) fn push(&mut self, samples: &[Complex32], emit: impl FnMut(Demodulated<'_>)) {
        self.samples_taken += samples.len() as u64;
        self.run(emit, |demodulator, emit| demodulator.demodulate(samples, emit));
    }

    pub(crate) fn flush(&mut self, emit: impl FnMut(Demodulated<'_>)) {
        self.run(emit, |demodulator, emit| demodulator.finish(emit));
    }

    /// Emits the symbols that are held back, without counting them.
    pub(crate) fn peek(&self, mut emit: impl FnMut(Demodulated<'_>)) {
        let mut tunings = self.tunings.clone();
        self.demodulator.peek(&mut |stretch| emit(tunings.apply(stretch)));
    }

    fn run(
        &mut self,
        mut emit: impl FnMut(Demodulated<'_>),
        action: impl FnOnce(&mut dyn Demodulate, &mut dyn FnMut(Demodulated<'_>)),
    ) {
        action(self.demodulator.as_mut(), &mut |stretch| {
            let stretch = self.tunings.apply(stretch);
            self.stats.add(&stretch.reception, stretch.symbols);
            if !stretch.symbols.is_empty() {
                let first = stretch.symbols.len().saturating_sub(CONSTELLATION_POINTS) / 2;
                self.latest_symbols.clear();
                self.latest_symbols.extend(stretch.symbols[first..].iter().take(CONSTELLATION_POINTS));
            }
            emit(stretch);
        });
    }
}

/// The first few hundred points, scaled to an RMS of 1.
pub(super) fn to_unit_power(points: impl Iterator<Item = Complex32>) -> Constellation {
    let mut points: Constellation = points.take(CONSTELLATION_POINTS).collect();
    let power = points.iter().map(Complex32::norm_sqr).sum::<f32>() / points.len() as f32;
    let gain = if power.is_normal() { power.sqrt().recip() } else { 0.0 };
    points.iter_mut().for_each(|point| *point *= gain);
    points
}
