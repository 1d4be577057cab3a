//! The search of the whole band for a BPSK carrier.
//!
//! The square of BPSK has a spectral line at twice the carrier. But squaring multiplies all the noise that it is given
//! into the result, so the band is first split by a bank of overlapping matched filters. The outputs with the most power
//! are squared, and a [`LineFinder`] looks at each.

use num_complex::Complex32;

use super::line::{Line, LineFinder};
use super::timing::matched_filter;
use super::tuning::search::*;
use crate::Signal;
use crate::dsp::fft::{Transform, largest, wrapped};
use crate::modem::Waveform;
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::spectrum::{LEVEL_BINS, Spectrum};

/// Samples a window after each filter: about two a symbol.
const FILTERED_SAMPLES: usize = 4096;

#[derive(Clone)]
pub(super) struct CarrierSearch {
    /// The centre bins of the filters that cover the whole band.
    all_centres: Vec<isize>,
    /// The bin of the carrier that was given, if one was.
    given_bin: Option<f64>,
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
    /// The bins of the other signals, strongest first.
    pub(super) rivals: Vec<f64>,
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
        let from = low.min(high);
        let width = high.max(low) - from;
        let count = (width / (FILTER_SPACING * symbol_rate)).ceil().max(1.0);
        let mut all_centres: Vec<isize> =
            (0..count as usize).map(|i| (from + (i as f64 + 0.5) * width / count) as isize).collect();
        let given_bin = waveform.carrier.map(|carrier| carrier.0 * bins_per_hertz);
        if let Some(given) = given_bin.filter(|_| waveform.stays_near_carrier) {
            all_centres.retain(|&centre| (centre as f64 - given).abs() <= PREFERRED_REACH * symbol_rate);
        }

        // Squaring doubles both the frequency and the slope, so half a spacing becomes a whole one.
        let symbols_per_sample = symbol_rate / FILTERED_SAMPLES as f64;
        let max_line_frequency = FILTER_OVERLAP * FILTER_SPACING * symbols_per_sample;
        let max_line_slope = 2.0 * max_slope * symbols_per_sample.powi(2);
        Self {
            all_centres,
            given_bin,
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
        self.given_bin.is_none_or(|given| (given - bin).abs() <= PREFERRED_REACH * self.symbol_rate)
    }

    /// Searches the band. Of several signals it takes one near the carrier that was given, or else the strongest.
    pub(super) fn run(&mut self, spectrum: &Spectrum) -> CarrierCandidate {
        self.load_with_tones_limited(spectrum);
        let mut lines: Vec<(f64, Line)> =
            self.centres().into_iter().map(|centre| self.line_at(centre)).collect();
        // Signals are ranked by power, because a band edge squares to a line too, which may stand out more than the
        // carrier's but is never as strong.
        lines.sort_by(|(_, a), (_, b)| b.power.total_cmp(&a.power));
        let mut signals: Vec<(f64, Line)> = Vec::new();
        for &(bin, line) in lines.iter().filter(|(_, line)| line.is_signal()) {
            if signals
                .iter()
                .all(|(other, _)| spectrum.wrap(other - bin).abs() > SKIRT_REACH * self.symbol_rate)
            {
                signals.push((bin, line));
            }
        }
        if signals.is_empty() {
            let merit =
                |&(bin, line): &(f64, Line)| if self.is_preferred(bin) { line.prominence } else { 0.0 };
            let (best, _) = largest(lines.iter().map(merit));
            return CarrierCandidate { bin: lines[best].0, is_signal: false, rivals: Vec::new() };
        }
        let (bin, _) = signals.remove(self.nearest_to_given(&signals).unwrap_or(0));
        CarrierCandidate { bin, is_signal: true, rivals: signals.iter().map(|&(bin, _)| bin).collect() }
    }

    /// The place of the wanted signal among some that are ranked by power, if a carrier was given and any is near it.
    fn nearest_to_given(&self, signals: &[(f64, Line)]) -> Option<usize> {
        let given = self.given_bin?;
        let (_, strongest) = signals.iter().find(|(bin, _)| self.is_preferred(*bin))?;
        let distance = |&place: &usize| (signals[place].0 - given).abs();
        let strong = (0..signals.len())
            .filter(|&place| signals[place].1.power >= LEAST_NEAREST_POWER * strongest.power);
        strong.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    fn load_with_tones_limited(&mut self, spectrum: &Spectrum) {
        self.levels = spectrum.levels();
        spectrum.bins().clone_into(&mut self.bins);
        for ((run, level), powers) in self.bins.chunks_mut(LEVEL_BINS).zip(&self.levels).zip(spectrum.runs())
        {
            let limit = TONE_LIMIT * level;
            if powers.peak <= limit {
                continue;
            }
            for bin in run.iter_mut().filter(|bin| bin.norm_sqr() > limit) {
                *bin *= (limit / bin.norm_sqr()).sqrt();
            }
        }
    }

    /// The centres of the filters to try: those with the most power, and all round the carrier that was given.
    fn centres(&self) -> Vec<isize> {
        let mut centres = self.all_centres.clone();
        if centres.len() > MAX_FILTERS {
            let reach = (PREFERRED_REACH + SKIRT_REACH) * self.symbol_rate;
            let is_near =
                |centre: isize| self.given_bin.is_some_and(|given| (given - centre as f64).abs() < reach);
            // The bits of a positive float sort as the float does.
            centres.sort_by_cached_key(|&centre| std::cmp::Reverse(self.power_around(centre).to_bits()));
            let near: Vec<isize> = centres.drain(MAX_FILTERS..).filter(|&centre| is_near(centre)).collect();
            centres.extend(near);
        }
        centres
    }

    /// The strongest line from the filter at `centre`, with the bin of the carrier that it stands for.
    fn line_at(&mut self, centre: isize) -> (f64, Line) {
        let filtered = self.filtered.run(|out| self.filter.apply(&self.bins, centre, 0, out));
        let line = self.line_finder.find(filtered);
        (centre as f64 + line.chirp.frequency / 2.0 * FILTERED_SAMPLES as f64, line)
    }

    /// The sum of the levels within half a symbol rate of a bin.
    fn power_around(&self, centre: isize) -> f32 {
        let reach = self.symbol_rate as isize / 2 / LEVEL_BINS as isize;
        (-reach..=reach).map(|offset| wrapped(&self.levels, centre / LEVEL_BINS as isize + offset)).sum()
    }
}
