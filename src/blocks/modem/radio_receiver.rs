//! The blocks from samples to symbols, and to their LLRs.

use std::marker::PhantomData;

use futuresdr::runtime::Pmt;
use futuresdr::runtime::dev::CpuSample;

use crate::blocks::messages::{carrier_in, receiver_stats};
use crate::blocks::runtime::TagRelay;
use crate::blocks::{Flow, Interface, Items, Meter, Outbox, Process, Stage, Tuned, stats_message};
use crate::modem::{
    Constellation, Demodulate, Demodulated, Demodulator, MeteredDemodulator, ReceiverStats, Symbol, Waveform,
};
use crate::{Complex32, Hertz, Result};

/// Turns samples into LLRs, with the windowed [`Demodulator`] or one of your own.
///
/// - `input`: samples.
/// - `output`: one LLR a symbol, in either polarity, with a [`Reception`](crate::modem::Reception) tag every 1000 to
///   2000. The carrier in that includes any [`Tuned`] tag on the samples. A sample's tags move to the next symbol.
/// - Message input `carrier`: a new carrier in Hz, or `Pmt::Null` to search the whole band.
/// - Message input `stats`: replies with `seconds`, `locked`, `carrier_hz` and `esn0_db`.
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
pub type RadioReceiver = Stage<Demodulating<f32>>;

/// Turns samples into [`Symbol`]s, each with its noise, so that a block of your own can come before the demapper.
///
/// Its ports and tags are those of a [`RadioReceiver`], but for the items of its `output`. `examples/own_symbol_block.rs`
/// shows it at work.
pub type SymbolReceiver = Stage<Demodulating<Symbol>>;

/// What a receiver block puts out for each symbol.
pub trait Detected: CpuSample {
    /// The name of the block.
    const NAME: &'static str;

    fn append(stretch: &Demodulated<'_>, items: &mut Vec<Self>);
}

impl Detected for f32 {
    const NAME: &'static str = "RadioReceiver";

    fn append(stretch: &Demodulated<'_>, llrs: &mut Vec<Self>) {
        stretch.append_llrs(llrs);
    }
}

impl Detected for Symbol {
    const NAME: &'static str = "SymbolReceiver";

    fn append(stretch: &Demodulated<'_>, symbols: &mut Vec<Self>) {
        symbols.extend_from_slice(stretch.symbols);
    }
}

impl<T: Detected> Stage<Demodulating<T>> {
    /// A receiver that finds the signal by itself.
    ///
    /// # Errors
    /// If the waveform does not fit its sampling.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        Ok(Self::with_demodulator(Demodulator::new(waveform)?, waveform.sampling.rate))
    }

    /// A receiver round a demodulator of your own, for samples at this rate.
    pub fn with_demodulator(demodulator: impl Demodulate, rate: Hertz) -> Self {
        Self::from(Demodulating {
            demodulator: MeteredDemodulator::new(demodulator, rate),
            rate,
            relay: TagRelay::default(),
            meter: Meter::default(),
            constellation: Meter::default(),
            item: PhantomData,
        })
    }

    /// Keeps its counts and its latest symbols in these meters.
    pub(crate) fn with_meters(
        mut self,
        stats: Meter<ReceiverStats>,
        constellation: Meter<Constellation>,
    ) -> Self {
        self.process.meter = stats;
        self.process.constellation = constellation;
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

pub struct Demodulating<T> {
    demodulator: MeteredDemodulator,
    rate: Hertz,
    relay: TagRelay,
    meter: Meter<ReceiverStats>,
    constellation: Meter<Constellation>,
    item: PhantomData<T>,
}

/// Puts out a stretch, with the tags of the samples up to its last symbol.
fn emit<T: Detected>(
    rate: Hertz,
    relay: &mut TagRelay,
    output: &mut Outbox<T>,
) -> impl FnMut(Demodulated<'_>) {
    move |stretch| {
        let first = output.values.len();
        output.tag(stretch.reception);
        T::append(&stretch, &mut output.values);
        let items = output.values.len() - first;
        let seconds = |sample: u64| sample as f64 / rate.0;
        let Some(&latest) = stretch.times.last() else { return };
        while let Some((sample, tag)) = relay.next_if(|sample| seconds(sample) <= latest) {
            let symbol = stretch.times.partition_point(|&time| time < seconds(sample));
            output.tag_at(first + symbol * items / stretch.times.len(), tag);
        }
    }
}

impl<T: Detected> Demodulating<T> {
    fn update_meters(&self, output: &Outbox<T>) {
        self.meter.update(|stats| *stats = self.demodulator.stats());
        if !output.values.is_empty() {
            self.constellation.update(|points| *points = self.demodulator.constellation());
        }
    }
}

impl<T: Detected> Process for Demodulating<T> {
    type In = Complex32;
    type Out = T;

    fn interface() -> Interface {
        Interface::named(T::NAME).with_inputs(&["carrier", "stats"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn message(&mut self, port: &str, message: Pmt) -> Result<Pmt> {
        match port {
            "carrier" => self.demodulator.retune(carrier_in(&message)?).map(|()| Pmt::Ok),
            _ => Ok(stats_message(&receiver_stats(&self.demodulator.stats()))),
        }
    }

    fn process(&mut self, input: Items<'_, Complex32>, output: &mut Outbox<T>) -> Result<usize> {
        let count = input.values.len();
        input.tags::<Tuned>(count).for_each(|(index, tuned)| self.demodulator.note_tuning(index, tuned.0));
        self.relay.take(&input, count);
        self.demodulator.push(input.values, emit(self.rate, &mut self.relay, output));
        self.update_meters(output);
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<T>) -> Result<Flow> {
        self.demodulator.flush(emit(self.rate, &mut self.relay, output));
        self.update_meters(output);
        Ok(Flow::Done)
    }
}
