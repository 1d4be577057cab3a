//! The block from samples to soft values.

use std::collections::VecDeque;
use std::time::Duration;

use crate::blocks::{Flow, Items, Meter, Outbox, Process, Stage, Tuned};
use crate::modem::{Demodulator, Reception, Waveform};
use crate::{Complex32, Decibels, Hertz, Result};

/// What a [`RadioReceiver`] has heard.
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
    esn0_sum: f64,
}

impl ReceiverStats {
    /// The mean Es/N0 while a signal was there.
    pub fn esn0(&self) -> Option<Decibels> {
        (self.locked_symbols > 0).then(|| Decibels(self.esn0_sum / self.locked_symbols as f64))
    }

    fn add(&mut self, reception: &Reception, symbols: usize) {
        self.latest = Some(*reception);
        if reception.locked {
            self.locked_symbols += symbols as u64;
            self.esn0_sum += reception.esn0.0 * symbols as f64;
            self.best = self.best.filter(|best| best.esn0 > reception.esn0).or(self.latest);
        }
    }
}

/// A few hundred recent symbols, scaled to an RMS of 1. Clean ones lie at ±1 on the real axis.
pub type Constellation = Vec<Complex32>;

/// Turns samples into LLRs with a [`Demodulator`], and tags them with a [`Reception`] every 1000 to 2000.
/// The carrier in it includes that of any [`Tuned`] tag on the samples.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Hertz, Sampling, modem::Waveform, random::Seed};
///
/// let waveform = Waveform::new(Sampling::iq(Hertz(48000.0)), Hertz(9600.0));
/// let mut sent = waveform;
/// sent.carrier = Some(Hertz(7000.0));
/// let receiver = RadioReceiver::new(&waveform)?;
/// let heard = receiver.meter();
/// let symbols = Chain::new(RandomSource::new(Seed(1), 10_000, Some(1))).then(BpskMapper::new());
/// symbols.then(PulseShaper::new(&sent)?).then(receiver).collect::<f32>()?;
/// assert!(heard.get().best.is_some_and(|best| (best.carrier.0 - 7000.0).abs() < 5.0));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type RadioReceiver = Stage<Demodulating>;

impl RadioReceiver {
    /// A receiver that finds the signal by itself.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        Ok(Demodulating {
            demodulator: Demodulator::new(waveform)?,
            meter: Meter::default(),
            constellation: Meter::default(),
            tunings: Tunings { rate: waveform.sampling.rate, ..Tunings::default() },
        }
        .into())
    }

    /// Keeps its counts and its latest symbols in these meters.
    pub(crate) fn with_meters(
        mut self,
        stats: Meter<ReceiverStats>,
        constellation: Meter<Constellation>,
    ) -> Self {
        (self.process.meter, self.process.constellation) = (stats, constellation);
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<ReceiverStats> {
        self.process.meter.clone()
    }

    /// Its latest symbols.
    pub fn constellation(&self) -> Meter<Constellation> {
        self.process.constellation.clone()
    }
}

pub struct Demodulating {
    demodulator: Demodulator,
    meter: Meter<ReceiverStats>,
    constellation: Meter<Constellation>,
    tunings: Tunings,
}

/// What a tuner in front has moved to zero, which the reported carriers must include.
#[derive(Default)]
struct Tunings {
    rate: Hertz,
    /// The samples taken so far.
    samples: u64,
    current: Hertz,
    /// Those that no reception has reached, each with its sample.
    coming: VecDeque<(u64, Hertz)>,
}

impl Tunings {
    /// The tuning at the middle of a stretch of symbols.
    fn during(&mut self, reception: &Reception, symbols: usize) -> Hertz {
        let middle = (reception.time.as_secs_f64() + symbols as f64 / 2.0 / reception.baud.0) * self.rate.0;
        while let Some((_, tuning)) = self.coming.pop_front_if(|(sample, _)| *sample as f64 <= middle) {
            self.current = tuning;
        }
        self.current
    }
}

fn emit(
    meter: &Meter<ReceiverStats>,
    tunings: &mut Tunings,
    output: &mut Outbox<f32>,
) -> impl FnMut(&Reception, &[f32]) {
    |reception, llrs| {
        let carrier = Hertz(reception.carrier.0 + tunings.during(reception, llrs.len()).0);
        let reception = Reception { carrier, ..*reception };
        meter.update(|stats| stats.add(&reception, llrs.len()));
        output.tag(reception);
        output.values.extend_from_slice(llrs);
    }
}

impl Process for Demodulating {
    type In = Complex32;
    type Out = f32;

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<f32>) -> Result<usize> {
        let Tunings { samples, coming, .. } = &mut self.tunings;
        coming.extend(
            input.tags::<Tuned>(input.values.len()).map(|(index, tuned)| (*samples + index as u64, tuned.0)),
        );
        *samples += input.values.len() as u64;
        self.demodulator.push(input.values, emit(&self.meter, &mut self.tunings, output));
        let seconds = self.tunings.samples as f64 / self.tunings.rate.0;
        self.meter
            .update(|stats| stats.duration = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        if !output.values.is_empty() {
            self.constellation.update(|points| self.demodulator.constellation(points));
        }
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<f32>) -> Result<Flow> {
        self.demodulator.flush(emit(&self.meter, &mut self.tunings, output));
        Ok(Flow::Done)
    }
}
