//! Receivers with no feedback loops, and so nothing to tune and no time to lock.
//!
//! A receiver looks at a window of about 2048 symbols, estimates everything from the whole window, and puts out
//! the middle. Then it moves on. Each symbol is thus judged from both sides, and the first symbol of a burst out
//! of noise is received as well as any other. [`psk`] and [`fsk`] do the estimating; this module moves the window
//! and joins the pieces.

mod fsk;
mod interpolator;
mod psk;
mod spectrum;
mod window;

use std::time::Duration;

use num_complex::Complex32;

use super::{Keying, Waveform};
use crate::{Decibels, Hertz, Result};
use spectrum::Spectrum;
use window::{Detect, MARGIN, Symbols, Window};

/// The symbols that two windows compare, to agree on polarity.
const OVERLAP: usize = 64;

/// What the receiver measured over a stretch of symbols, usually 1000 to 2000.
#[derive(Clone, Copy, Debug, PartialEq)]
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

/// Turns samples of BPSK or FSK into LLRs, one a symbol, whose polarity is arbitrary.
///
/// It takes any gain, DC, a carrier anywhere in the band that drifts by up to 250 Hz/s, and a symbol clock that
/// is off by up to 2 %. Without a signal, it puts out LLRs near zero at about the nominal rate.
pub struct Demodulator {
    rate: Hertz,
    /// Whether each window must take its polarity over from the one before.
    is_ambiguous: bool,
    detector: Box<dyn Detect>,
    spectrum: Spectrum,
    /// The window being filled. The first one starts with padding.
    samples: Vec<Complex32>,
    /// The samples of the stream before the window, less that padding.
    position: i64,
    /// The samples at the window's start that are to be ignored.
    blank: usize,
    /// When the next symbol is due, as a fraction of the window.
    next_instant: f32,
    symbols_out: u64,
    /// The previous window's view of the next symbols.
    overlap: Vec<f32>,
    symbols: Symbols,
}

crate::opaque::opaque_debug!(Demodulator);

impl Demodulator {
    /// The most symbols by which the output trails the input.
    pub const LOOK_AHEAD: usize = 2210;

    /// A receiver for the waveform. If that gives a carrier, signals within one symbol rate of it come first.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        waveform.validate()?;
        let spectrum = Spectrum::for_waveform(waveform);
        let padding = (MARGIN * spectrum.len() as f32) as usize;
        Ok(Self {
            rate: waveform.sampling.rate,
            is_ambiguous: waveform.keying == Keying::Phase,
            detector: match waveform.keying {
                Keying::Phase => Box::new(psk::Detector::new(waveform, &spectrum)),
                Keying::Frequency(shift) => Box::new(fsk::Detector::new(waveform, shift, &spectrum)),
            },
            spectrum,
            samples: vec![Complex32::ZERO; padding],
            position: -(padding as i64),
            blank: padding,
            next_instant: MARGIN,
            symbols_out: 0,
            overlap: Vec::new(),
            symbols: Symbols::default(),
        })
    }

    /// Takes the next samples. Calls `emit` with the measurements and LLRs of each stretch that they complete.
    pub fn push(&mut self, mut samples: &[Complex32], mut emit: impl FnMut(&Reception, &[f32])) {
        while !samples.is_empty() {
            let (taken, rest) = samples.split_at(samples.len().min(self.spectrum.len() - self.samples.len()));
            self.samples.extend_from_slice(taken);
            samples = rest;
            while self.samples.len() == self.spectrum.len() {
                self.demodulate(&mut emit);
            }
        }
    }

    /// Ends the stream, and emits what was held back.
    pub fn flush(&mut self, mut emit: impl FnMut(&Reception, &[f32])) {
        while self.filled() > self.next_instant.max(0.0) {
            self.demodulate(&mut emit);
        }
    }

    /// Replaces `points` with 256 of the latest symbols, scaled to an RMS of 1.
    pub fn constellation(&self, points: &mut Vec<Complex32>) {
        points.clear();
        points.extend(self.symbols.points.iter().skip(self.symbols.points.len() / 2).take(256));
        let power = points.iter().map(Complex32::norm_sqr).sum::<f32>() / points.len() as f32;
        let gain = if power.is_normal() { power.sqrt().recip() } else { 0.0 };
        points.iter_mut().for_each(|point| *point *= gain);
    }

    fn filled(&self) -> f32 {
        self.samples.len() as f32 / self.spectrum.len() as f32
    }

    fn demodulate(&mut self, emit: &mut impl FnMut(&Reception, &[f32])) {
        let (length, filled) = (self.spectrum.len(), self.filled());
        let heard = self.blank.min(self.samples.len())..self.samples.len();
        let window = Window { samples: &self.samples, heard, from: self.next_instant };
        let look = self.detector.detect(window, &mut self.spectrum, &mut self.symbols);

        let Symbols { instants, llrs, .. } = &mut self.symbols;
        let half_symbol = (0.5 / self.spectrum.symbols()) as f32;
        let first = instants.partition_point(|&instant| instant < self.next_instant - half_symbol);
        let end = instants.partition_point(|&instant| instant < look.until.min(filled)).max(first);
        let agreement: f32 = self.overlap.iter().zip(&llrs[first..]).map(|(old, new)| old * new).sum();
        if self.is_ambiguous && agreement < 0.0 {
            llrs.iter_mut().for_each(|llr| *llr = -*llr);
        }
        self.overlap.clear();
        self.overlap.extend(llrs[end..].iter().take(OVERLAP));

        let seconds = length as f64 / self.rate.0;
        let start = self.position as f64 / self.rate.0 + f64::from(instants[first]) * seconds;
        let next_instant = instants[end];
        let reception = Reception {
            first_symbol: self.symbols_out,
            time: Duration::try_from_secs_f64(start).unwrap_or_default(),
            locked: look.locked,
            carrier: Hertz(self.spectrum.wrap(look.carrier_bin) / seconds),
            baud: Hertz(look.symbols_per_window / seconds),
            esn0: self.symbols.esn0(first..end),
        };
        emit(&reception, &self.symbols.llrs[first..end]);
        self.symbols_out += (end - first) as u64;

        let hop = ((look.until - look.margin) * length as f32) as usize;
        self.next_instant = next_instant - hop as f32 / length as f32;
        self.blank = self.blank.max(look.spent).saturating_sub(hop);
        self.position += hop as i64;
        self.samples.drain(..self.samples.len().min(hop));
    }
}
