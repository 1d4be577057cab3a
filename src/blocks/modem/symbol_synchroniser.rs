//! The symbol synchroniser's block. Its rate follows the signal, so it places tags by the symbols' own times.

use futuresdr::runtime::Pmt;
use serde_json::json;

use crate::blocks::dsp::{accepted, hertz_in, tag_rate_of};
use crate::blocks::runtime::TagRelay;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate, number_in, stats_message};
use crate::dsp::{Sample, Streaming};
use crate::modem::sync;
use crate::{Hertz, Result};

/// Finds the symbols' clock, with a [`sync::SymbolSynchroniser`].
///
/// - `input`: the samples of a [`MatchedFilter`](crate::blocks::MatchedFilter), `f32` or `Complex32`.
/// - `output`: one sample a symbol. A sample's tags move to the nearest symbol, however the clock has drifted. Those
///   more than half a symbol after the last one are lost.
/// - Message input `bandwidth`: a new loop bandwidth in Hz.
/// - Message input `max_offset_ppm`: how far the clock may be from the baud.
/// - Message input `stats`: replies with `clock_offset_ppm`.
///
/// For example, `SymbolSynchroniser::<Complex32>::new(Hertz(48000.0), Hertz(9600.0), 0.35, Hertz(50.0))?` fits the
/// `tpc` link. `examples/small_blocks.rs` shows it at work.
pub type SymbolSynchroniser<T> = Stage<Synchronising<T>>;

impl<T: Sample> SymbolSynchroniser<T> {
    /// A synchroniser for pulses of this roll-off, whose clock is within 2000 ppm of `baud`.
    ///
    /// # Errors
    /// As for [`sync::SymbolSynchroniser::new`].
    pub fn new(rate: Hertz, baud: Hertz, rolloff: f64, bandwidth: Hertz) -> Result<Self> {
        sync::SymbolSynchroniser::new(rate, baud, rolloff, bandwidth).map(Self::with_part)
    }

    /// A block round a synchroniser that has been set up, but has had no samples.
    pub fn with_part(part: sync::SymbolSynchroniser<T>) -> Self {
        let tags = SymbolTags {
            relay: TagRelay::default(),
            nominal_rate: tag_rate_of(&part),
            half_symbol: part.rate_change().inputs / 2.0,
        };
        Synchronising { part, tags }.into()
    }
}

pub struct Synchronising<T> {
    part: sync::SymbolSynchroniser<T>,
    tags: SymbolTags,
}

/// The tags that wait for their symbols.
struct SymbolTags {
    relay: TagRelay,
    /// The rate by which the lengths in tags are converted.
    nominal_rate: TagRate,
    /// Half a symbol, in samples.
    half_symbol: f64,
}

impl SymbolTags {
    /// Puts out a symbol, with the tags of the samples up to half a symbol after its time.
    fn emit<T: Sample>(&mut self, symbol: T, time: f64, output: &mut Outbox<T>) {
        let end = time + self.half_symbol;
        while let Some((sample, tag)) = self.relay.next_if(|sample| (sample as f64) < end) {
            if let Some(tag) = self.nominal_rate.convert(sample, tag) {
                output.tag_at(output.values.len(), tag);
            }
        }
        output.values.push(symbol);
    }
}

impl<T: Sample> Process for Synchronising<T> {
    type In = T;
    type Out = T;

    fn interface() -> Interface {
        Interface::named("SymbolSynchroniser").with_inputs(&["bandwidth", "max_offset_ppm", "stats"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn message(&mut self, port: &str, message: Pmt) -> Result<Pmt> {
        match port {
            "bandwidth" => accepted(self.part.set_bandwidth(hertz_in(&message)?)),
            "max_offset_ppm" => accepted(self.part.set_max_offset_ppm(number_in(&message)?)),
            _ => Ok(stats_message(&json!({ "clock_offset_ppm": self.part.clock_offset_ppm() }))),
        }
    }

    fn process(&mut self, input: Items<'_, T>, output: &mut Outbox<T>) -> Result<usize> {
        self.tags.relay.take(&input, input.values.len());
        self.part.push_timed(input.values, |symbol, time| self.tags.emit(symbol, time, output));
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<T>) -> Result<Flow> {
        self.part.flush_timed(|symbol, time| self.tags.emit(symbol, time, output));
        Ok(Flow::Done)
    }
}
