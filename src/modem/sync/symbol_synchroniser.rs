//! Symbol timing by Gardner's detector, in a second-order loop round an interpolator.
//!
//! The detector reads the signal at each symbol, and halfway back to the one before:
//!
//! ```text
//! error = Re((y[k - 1] - y[k]) y*[k - ½]) / (slope × P)
//! ```
//!
//! P is the symbols' mean power. The carrier's phase does not matter. For random symbols on raised-cosine pulses of
//! roll-off α, read τ symbols too early, the mean of the numerator is P × slope × sin(2πτ) / 2π, where
//!
//! ```text
//! slope = 2 sin(πα/2) / (1 - α²/4)
//! ```
//!
//! So the error is in symbols, whatever the level. P includes the noise, which narrows the loop on a weak signal.

use std::f64::consts::PI;
use std::marker::PhantomData;

use fearless_simd::Simd;
use num_complex::Complex32;

use super::loop_filter::{LoopFilter, POWER_MEMORY};
use crate::dsp::polyphase::FilterBank;
use crate::dsp::power::MeanPower;
use crate::dsp::pulses::windowed_sinc;
use crate::dsp::settings::{check_rolloff, samples_per_symbol};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::{RateChange, Sample, Streaming, sane_complex};
use crate::error::require;
use crate::{Hertz, Result};

/// The samples on each side that the interpolator reads. It is then flat to 0.31 of the sample rate.
const REACH: usize = 8;

/// The greatest clock offset, unless it is set. A loop of 0.5% of the baud locks from that far without slipping.
const DEFAULT_MAX_OFFSET_PPM: f64 = 2000.0;

/// The most that the greatest clock offset can be set to.
const WIDEST_OFFSET_PPM: f64 = 1e5;

/// The greatest numerator that is passed on, over the mean power. Only an impulse or the start of a signal gives more.
const GREATEST_PRODUCT: f64 = 4.0;

/// The greatest change of one step from the nominal period, in symbols. It keeps time moving forwards.
const GREATEST_CORRECTION: f64 = 0.25;

/// One sample, in the units of a place. Places have 32 bits of fraction, so that dropping old samples rounds nothing.
const ONE_SAMPLE: u128 = 1 << 32;

/// Finds the symbols' clock in a [matched filter's](crate::dsp::MatchedFilter) output, and makes one sample a symbol.
///
/// It takes PSK, QAM or real pulses at any level, before the carrier has been removed. A small roll-off gives the detector
/// little to work on, and needs a narrow loop.
pub struct SymbolSynchroniser<T> {
    simd: SimdLevel,
    interpolator: FilterBank,
    /// The nominal samples a symbol.
    period: f64,
    /// The detector's slope, for symbols of unit power.
    slope: f64,
    /// The filter, which works in symbols.
    filter: LoopFilter,
    power: MeanPower,
    /// The I and the Q of the samples that are still needed. The stream has `REACH - 1` zeros put before it.
    lines: [Vec<f32>; 2],
    /// How many samples have been dropped from the lines.
    dropped: u64,
    /// Where the interpolator's first tap lies in the lines, for the latest symbol and for the next.
    latest_place: u128,
    next_place: u128,
    latest_symbol: Option<Complex32>,
    sample: PhantomData<T>,
}

crate::opaque::opaque_debug!(SymbolSynchroniser<T: Sample>);

impl<T: Sample> SymbolSynchroniser<T> {
    /// A synchroniser for pulses of this roll-off, whose clock is within 2000 ppm of `baud`.
    ///
    /// `bandwidth` is the loop's one-sided noise bandwidth, typically 0.2 to 1% of the baud.
    ///
    /// # Errors
    /// If there are not 2 to 2500 samples a symbol, the roll-off is not from 0.05 to 1, or the bandwidth is not between
    /// zero and a tenth of the baud.
    pub fn new(rate: Hertz, baud: Hertz, rolloff: f64, bandwidth: Hertz) -> Result<Self> {
        let period = samples_per_symbol(rate, baud)?;
        check_rolloff(rolloff)?;
        Ok(Self {
            simd: SimdLevel::current(),
            interpolator: FilterBank::new(REACH, |t| windowed_sinc(t, 0.5, REACH)),
            period,
            slope: 2.0 * (PI * rolloff / 2.0).sin() / (1.0 - rolloff * rolloff / 4.0),
            filter: LoopFilter::new(baud, bandwidth, DEFAULT_MAX_OFFSET_PPM * 1e-6)?,
            power: MeanPower::new(POWER_MEMORY),
            lines: [vec![0.0; REACH - 1], vec![0.0; REACH - 1]],
            dropped: 0,
            latest_place: 0,
            next_place: 0,
            latest_symbol: None,
            sample: PhantomData,
        })
    }

    /// Changes the bandwidth, without losing lock.
    ///
    /// # Errors
    /// If it is not between zero and a tenth of the baud.
    pub fn set_bandwidth(&mut self, bandwidth: Hertz) -> Result<()> {
        self.filter.set_bandwidth(bandwidth)
    }

    /// Changes how far the clock may be from the baud, in parts per million. Between signals the loop wanders that far.
    ///
    /// # Errors
    /// If it is not from 0 to 100000.
    pub fn set_max_offset_ppm(&mut self, ppm: f64) -> Result<()> {
        require!(
            (0.0..=WIDEST_OFFSET_PPM).contains(&ppm),
            "the greatest clock offset must be from 0 to {WIDEST_OFFSET_PPM} ppm, not {ppm}"
        );
        self.filter.set_limit(ppm * 1e-6);
        Ok(())
    }

    /// How much faster than the baud the symbols now come, in parts per million.
    pub fn clock_offset_ppm(&self) -> f64 {
        1e6 * ((1.0 + self.filter.frequency()).recip() - 1.0)
    }

    /// Does what [`push`](Streaming::push) does, but calls `emit` with each symbol and its time. That is in samples
    /// from the start of the stream. A symbol comes only when all samples within half a symbol of it have been pushed.
    pub fn push_timed(&mut self, input: &[T], emit: impl FnMut(T, f64)) {
        let [i, q] = &mut self.lines;
        i.extend(input.iter().map(|&sample| sane_complex(sample).re));
        q.extend(input.iter().map(|&sample| sane_complex(sample).im));
        vectorised!(self.simd, simd => self.track(simd, emit));
        self.drop_old_samples();
    }

    /// Does what [`flush`](Streaming::flush) does, with times as for [`push_timed`](Self::push_timed).
    pub fn flush_timed(&mut self, emit: impl FnMut(T, f64)) {
        self.push_timed(&vec![T::default(); self.look_ahead()], emit);
    }

    /// How many samples after a symbol's own must have come.
    fn look_ahead(&self) -> usize {
        REACH.max((self.period / 2.0) as usize + 1)
    }

    #[inline(always)]
    fn track<S: Simd>(&mut self, simd: S, mut emit: impl FnMut(T, f64)) {
        let ready = self.lines[0].len().saturating_sub(REACH - 1 + self.look_ahead());
        while self.next_place < ready as u128 * ONE_SAMPLE {
            let place = self.next_place;
            let symbol = self.interpolate(simd, place);
            let halfway = self.interpolate(simd, self.latest_place.midpoint(place));
            let error = self.timing_error(halfway, symbol);
            let correction = self.filter.step(error).clamp(-GREATEST_CORRECTION, GREATEST_CORRECTION);
            self.latest_symbol = Some(symbol);
            self.latest_place = place;
            self.next_place += u128::from(((1.0 + correction) * self.period * ONE_SAMPLE as f64) as u64);

            let whole = self.dropped + (place / ONE_SAMPLE) as u64;
            emit(T::from_complex(symbol), whole as f64 + f64::from(place as u32) / ONE_SAMPLE as f64);
        }
    }

    #[inline(always)]
    fn interpolate<S: Simd>(&self, simd: S, place: u128) -> Complex32 {
        let first = (place / ONE_SAMPLE) as usize;
        let fraction = (place as u64) << 32;
        let [i, q] = &self.lines;
        let re = self.interpolator.read(simd, &i[first..], fraction);
        let im = if T::IS_COMPLEX { self.interpolator.read(simd, &q[first..], fraction) } else { 0.0 };
        Complex32::new(re, im)
    }

    /// An estimate of how many symbols too early `symbol` was read.
    #[inline(always)]
    fn timing_error(&mut self, halfway: Complex32, symbol: Complex32) -> f64 {
        let power = self.power.add(symbol.norm_sqr());
        let Some(previous) = self.latest_symbol else { return 0.0 };
        let product = f64::from(((previous - symbol) * halfway.conj()).re) / power;
        product.clamp(-GREATEST_PRODUCT, GREATEST_PRODUCT) / self.slope
    }

    fn drop_old_samples(&mut self) {
        let count = self.latest_place / ONE_SAMPLE;
        for line in &mut self.lines {
            line.drain(..count as usize);
        }
        self.dropped += count as u64;
        self.latest_place -= count * ONE_SAMPLE;
        self.next_place -= count * ONE_SAMPLE;
    }
}

impl<T: Sample> Streaming for SymbolSynchroniser<T> {
    type In = T;
    type Out = T;

    fn push(&mut self, input: &[T], output: &mut Vec<T>) {
        self.push_timed(input, |symbol, _| output.push(symbol));
    }

    fn flush(&mut self, output: &mut Vec<T>) {
        self.flush_timed(|symbol, _| output.push(symbol));
    }

    /// The nominal ratio. The true one follows the signal's clock.
    fn rate_change(&self) -> RateChange {
        RateChange { inputs: self.period, outputs: 1.0 }
    }
}
