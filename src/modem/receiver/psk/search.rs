//! The search of the whole band for a BPSK carrier.
//!
//! The square of BPSK has a spectral line at twice the carrier. But squaring multiplies all the noise that it is given
//! into the result, so the band is first split by a bank of overlapping matched filters. The outputs with the most power
//! are squared, and a [`LineFinder`] looks at each.

use num_complex::Complex32;

use super::line::LineFinder;
use super::timing::matched_filter;
use super::tuning::search::*;
use crate::Signal;
use crate::dsp::fft::{Transform, wrapped};
use crate::modem::Waveform;
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::spectrum::{LEVEL_BINS, Spectrum};

/// Samples a window after each filter: about two a symbol.
const FILTERED_SAMPLES: usize = 4096;

#[derive(Clone)]
pub(super) struct CarrierSearch {
    /// The centre bins of the filters that cover the whole band.
    all_centres: Vec<isize>,
    /// The centre bins of the filters within a symbol rate of the carrier that was given, if one was.
    preferred_centres: Vec<isize>,
    /// The symbol rate, in bins.
    symbol_rate: f64,
    /// The window's spectrum with its tones limited.
    bins: Vec<Complex32>,
    /// The window's [levels](Spectrum::levels).
    levels: Vec<f32>,
    filter: Passband,
    filtered: Transform,
    line_finder: LineFinder,
}

/// The likeliest carrier, even if it is only noise.
pub(super) struct CarrierCandidate {
    pub(super) bin: f64,
    pub(super) is_signal: bool,
}

impl CarrierSearch {
    /// `max_slope` is the steepest drift to search, in turns a symbol each symbol.
    pub(super) fn new(waveform: &Waveform, spectrum: &Spectrum, max_slope: f64) -> Self {
        let symbol_rate = spectrum.symbols();
        let bins_per_hertz = spectrum.len() as f64 / waveform.sampling.rate.0;
        // The square of a real signal always has a line at zero, so its filters stay clear of the band's ends.
        let guard = if waveform.sampling.signal == Signal::Real { symbol_rate / 2.0 } else { 0.0 };
        let (low_hertz, high_hertz) = waveform.band();
        let low = low_hertz * bins_per_hertz + guard;
        let high = high_hertz * bins_per_hertz - guard;
        let centres_between = |from: f64, to: f64| -> Vec<isize> {
            let from = from.max(low).min(high);
            let to = to.min(high).max(low);
            let count = ((to - from) / (FILTER_SPACING * symbol_rate)).ceil().max(1.0);
            (0..count as usize).map(|i| (from + (i as f64 + 0.5) * (to - from) / count) as isize).collect()
        };
        let given_bin = waveform.carrier.map(|carrier| carrier.0 * bins_per_hertz);

        // Squaring doubles both the frequency and the slope, so half a spacing becomes a whole one.
        let symbols_per_sample = symbol_rate / FILTERED_SAMPLES as f64;
        let max_line_frequency = FILTER_OVERLAP * FILTER_SPACING * symbols_per_sample;
        let max_line_slope = 2.0 * max_slope * symbols_per_sample.powi(2);
        Self {
            all_centres: centres_between(low, high),
            preferred_centres: given_bin
                .map(|bin| centres_between(bin - symbol_rate, bin + symbol_rate))
                .unwrap_or_default(),
            symbol_rate,
            bins: Vec::new(),
            levels: Vec::new(),
            filter: matched_filter(symbol_rate, waveform.rolloff, |_| 1.0),
            filtered: Transform::inverse(FILTERED_SAMPLES),
            line_finder: LineFinder::new(FILTERED_SAMPLES, max_line_frequency, max_line_slope),
        }
    }

    /// Whether a signal at `bin` is the one wanted, and not only the best there is for now.
    pub(super) fn is_preferred(&self, bin: f64) -> bool {
        let is_near = |&centre: &isize| (centre as f64 - bin).abs() < FILTER_SPACING * self.symbol_rate;
        self.preferred_centres.is_empty() || self.preferred_centres.iter().any(is_near)
    }

    /// Searches near the carrier that was given, and then the whole band.
    pub(super) fn run(&mut self, spectrum: &Spectrum) -> CarrierCandidate {
        self.load_with_tones_limited(spectrum);
        if self.preferred_centres.is_empty() {
            return self.best_of(self.all_centres.clone());
        }
        let near = self.best_of(self.preferred_centres.clone());
        if near.is_signal {
            return self.best_around(near);
        }
        let anywhere = self.best_of(self.all_centres.clone());
        if anywhere.is_signal { anywhere } else { near }
    }

    /// Looks again round a line, which may be only the skirt of a signal just outside the filters that were tried.
    fn best_around(&mut self, line: CarrierCandidate) -> CarrierCandidate {
        let is_near = |&centre: &isize| (centre as f64 - line.bin).abs() < SKIRT_REACH * self.symbol_rate;
        let centres: Vec<isize> = self.all_centres.iter().copied().filter(is_near).collect();
        if centres.is_empty() {
            return line;
        }
        let best = self.best_of(centres);
        if best.is_signal { best } else { line }
    }

    fn load_with_tones_limited(&mut self, spectrum: &Spectrum) {
        self.levels = spectrum.levels();
        spectrum.bins().clone_into(&mut self.bins);
        for (run, level) in self.bins.chunks_mut(LEVEL_BINS).zip(&self.levels) {
            let limit = TONE_LIMIT * level;
            for bin in run.iter_mut().filter(|bin| bin.norm_sqr() > limit) {
                *bin *= (limit / bin.norm_sqr()).sqrt();
            }
        }
    }

    /// The best line from the filters at these centres, of which there must be at least one.
    fn best_of(&mut self, mut centres: Vec<isize>) -> CarrierCandidate {
        if centres.len() > MAX_FILTERS {
            // The bits of a positive float sort as the float does.
            centres.sort_by_cached_key(|&centre| std::cmp::Reverse(self.power_around(centre).to_bits()));
            centres.truncate(MAX_FILTERS);
        }
        let mut best = CarrierCandidate { bin: centres[0] as f64, is_signal: false };
        let mut best_merit = (false, 0.0);
        for centre in centres {
            let filtered = self.filtered.run(|out| self.filter.apply(&self.bins, centre, 0, out));
            let line = self.line_finder.find(filtered);
            // Any signal beats any noise. Signals are ranked by power, because a band edge squares to a line too, which
            // may stand out more than the carrier's but is never as strong.
            let merit = (line.is_signal(), if line.is_signal() { line.power } else { line.prominence });
            if merit > best_merit {
                let offset = line.chirp.frequency / 2.0 * FILTERED_SAMPLES as f64;
                best = CarrierCandidate { bin: centre as f64 + offset, is_signal: line.is_signal() };
                best_merit = merit;
            }
        }
        best
    }

    /// The sum of the levels within half a symbol rate of a bin.
    fn power_around(&self, centre: isize) -> f32 {
        let reach = self.symbol_rate as isize / 2 / LEVEL_BINS as isize;
        (-reach..=reach).map(|offset| wrapped(&self.levels, centre / LEVEL_BINS as isize + offset)).sum()
    }
}
