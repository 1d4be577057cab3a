//! The search of the whole band for a BPSK carrier.
//!
//! Squaring multiplies all the noise that it is given into the result, so the band is first split into
//! overlapping matched filters. Those with the most power are squared and searched for a line.

use num_complex::Complex32;

use super::line::LineFinder;
use super::timing::matched_filter;
use crate::Signal;
use crate::dsp::fft::{Transform, wrapped};
use crate::modem::Waveform;
use crate::modem::receiver::spectrum::{LEVEL_BINS, Passband, Spectrum};

/// Samples a window after each filter: about two a symbol.
const FILTERED: usize = 4096;
/// The distance between filters, in symbol rates.
const SPACING: f64 = 1.0 / 3.0;
const MOST_FILTERS: usize = 16;
/// A bin is limited to this many times the level round it, because a tone squares to a line just as BPSK does.
const TONE: f32 = 8.0;

#[derive(Clone)]
pub(super) struct CarrierSearch {
    /// The centres of the filters for the whole band, and for the part round a carrier that was given.
    everywhere: Vec<isize>,
    preferred: Vec<isize>,
    symbols: f64,
    /// The spectrum with its tones limited, and the power of its groups.
    bins: Vec<Complex32>,
    levels: Vec<f32>,
    filter: Passband,
    filtered: Transform,
    finder: LineFinder,
}

pub(super) struct Found {
    /// The likeliest carrier, even if it is only noise.
    pub(super) bin: f64,
    pub(super) is_signal: bool,
}

impl CarrierSearch {
    /// `drift` is in turns a symbol, each symbol.
    pub(super) fn new(waveform: &Waveform, spectrum: &Spectrum, drift: f64) -> Self {
        let (symbols, bins_per_hertz) =
            (spectrum.symbols(), spectrum.len() as f64 / waveform.sampling.rate.0);
        // The square of a real signal always has a line at zero, so its filters stay clear of the band's ends.
        let margin = if waveform.sampling.signal == Signal::Real { symbols / 2.0 } else { 0.0 };
        let (low, high) = waveform.band();
        let (low, high) = (low * bins_per_hertz + margin, high * bins_per_hertz - margin);
        let centres = |from: f64, to: f64| -> Vec<isize> {
            let (from, to) = (from.max(low).min(high), to.min(high).max(low));
            let count = ((to - from) / (SPACING * symbols)).ceil().max(1.0);
            (0..count as usize).map(|i| (from + (i as f64 + 0.5) * (to - from) / count) as isize).collect()
        };
        let given = waveform.carrier.map(|carrier| carrier.0 * bins_per_hertz);
        let symbols_per_sample = symbols / FILTERED as f64;
        let zone = 1.3 * SPACING * symbols_per_sample;
        Self {
            everywhere: centres(low, high),
            preferred: given.map(|bin| centres(bin - symbols, bin + symbols)).unwrap_or_default(),
            symbols,
            bins: Vec::new(),
            levels: Vec::new(),
            filter: matched_filter(symbols, waveform.rolloff, |_| 1.0),
            filtered: Transform::inverse(FILTERED),
            finder: LineFinder::new(FILTERED, zone, 2.0 * drift * symbols_per_sample.powi(2)),
        }
    }

    /// Whether a signal at `bin` is the one wanted, or only the best there is for now.
    pub(super) fn is_preferred(&self, bin: f64) -> bool {
        let is_near = |&centre: &isize| (centre as f64 - bin).abs() < SPACING * self.symbols;
        self.preferred.is_empty() || self.preferred.iter().any(is_near)
    }

    pub(super) fn run(&mut self, spectrum: &Spectrum) -> Found {
        self.limit_tones(spectrum);
        if self.preferred.is_empty() {
            return self.best_of(self.everywhere.clone());
        }
        let near = self.best_of(self.preferred.clone());
        if near.is_signal {
            // The skirt of a signal just outside squares to a line too, half a symbol rate from its carrier.
            let is_beside = |&centre: &isize| (centre as f64 - near.bin).abs() < 0.75 * self.symbols;
            let beside: Vec<isize> = self.everywhere.iter().copied().filter(is_beside).collect();
            let best = (!beside.is_empty()).then(|| self.best_of(beside));
            return best.filter(|best| best.is_signal).unwrap_or(near);
        }
        let far = self.best_of(self.everywhere.clone());
        if far.is_signal { far } else { near }
    }

    fn limit_tones(&mut self, spectrum: &Spectrum) {
        self.levels = spectrum.levels();
        spectrum.bins().clone_into(&mut self.bins);
        for (group, level) in self.bins.chunks_mut(LEVEL_BINS).zip(&self.levels) {
            for bin in group.iter_mut().filter(|bin| bin.norm_sqr() > TONE * level) {
                *bin *= (TONE * level / bin.norm_sqr()).sqrt();
            }
        }
    }

    fn best_of(&mut self, mut centres: Vec<isize>) -> Found {
        if centres.len() > MOST_FILTERS {
            let reach = self.symbols as isize / 2 / LEVEL_BINS as isize;
            let power = |centre: isize| -> f32 {
                (-reach..=reach)
                    .map(|group| wrapped(&self.levels, centre / LEVEL_BINS as isize + group))
                    .sum()
            };
            // The bits of a positive float sort as the float does.
            centres.sort_by_cached_key(|&centre| std::cmp::Reverse(power(centre).to_bits()));
            centres.truncate(MOST_FILTERS);
        }
        let (mut strongest, mut found) = ((false, 0.0), Found { bin: centres[0] as f64, is_signal: false });
        for centre in centres {
            let line =
                self.finder.find(self.filtered.run(|out| self.filter.apply(&self.bins, centre, 0, out)));
            // A band edge squares to a line too, which may be clearer than the carrier's but is never as strong.
            let merit = (line.is_signal(), if line.is_signal() { line.power } else { line.strength });
            if merit > strongest {
                strongest = merit;
                let bin = centre as f64 + line.chirp.frequency / 2.0 * FILTERED as f64;
                found = Found { bin, is_signal: line.is_signal() };
            }
        }
        found
    }
}
