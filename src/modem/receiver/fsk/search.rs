//! The search of the band for an FSK signal, by its power.
//!
//! The signal is the highest peak of the smoothed spectrum. With p[f] the power above the noise round that peak:
//!
//! ```text
//! centre = Σ f p[f] / Σ p[f]        width² = Σ f² p[f] / Σ p[f] - centre²
//! ```
//!
//! Frequencies here count [levels](Spectrum::levels), each of [`LEVEL_BINS`] bins.

use std::ops::RangeInclusive;

use super::tuning::search::*;
use crate::dsp::fft::{largest, wrapped};
use crate::modem::receiver::numeric::TINY;
use crate::modem::receiver::spectrum::{LEVEL_BINS, Spectrum};
use crate::modem::{FrequencyShift, Waveform};

/// The peak is sought at every so many levels. The spectrum is smoothed over about eight times as many.
const PEAK_STRIDE: usize = 4;

#[derive(Clone)]
pub(super) struct SignalSearch {
    /// The levels of the whole band.
    band: RangeInclusive<isize>,
    /// The levels within a symbol rate of the carrier that was given, if one was.
    preferred: Option<RangeInclusive<isize>>,
    /// The most levels on each side of a peak that may belong to its signal.
    reach: isize,
    /// The symbol rate, in levels.
    symbol_rate: isize,
}

/// The part of the spectrum that a signal occupies, in bins.
pub(super) struct OccupiedBand {
    pub(super) centre: f64,
    pub(super) rms_width: f64,
}

impl SignalSearch {
    pub(super) fn new(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let baud = waveform.baud.0;
        let level_at = |hertz: f64| (hertz / baud * spectrum.symbols() / LEVEL_BINS as f64) as isize;
        let (low, high) = waveform.band();
        Self {
            band: level_at(low)..=level_at(high) - 1,
            preferred: waveform
                .carrier
                .map(|carrier| level_at(carrier.0 - baud)..=level_at(carrier.0 + baud)),
            reach: level_at(((shift.index + REACH_BEYOND_INDEX) * baud).min((high - low) / 2.0)),
            symbol_rate: (spectrum.symbols() / LEVEL_BINS as f64) as isize,
        }
    }

    /// The likeliest signal, even if it is only noise. One near the carrier that was given comes first.
    pub(super) fn run(&self, spectrum: &Spectrum) -> OccupiedBand {
        let levels = spectrum.levels();
        let noise = self.noise_floor(&levels);
        // The power above the noise, averaged over half a symbol rate.
        let smoothing = self.symbol_rate / 4;
        let height_at = |level: isize| {
            let near = (-smoothing..=smoothing).map(|offset| wrapped(&levels, level + offset) - noise);
            near.sum::<f32>() / (2 * smoothing + 1) as f32
        };
        let peak_in = |range: &RangeInclusive<isize>| {
            let (index, height) = largest(range.clone().step_by(PEAK_STRIDE).map(height_at));
            (range.start() + (PEAK_STRIDE * index) as isize, height)
        };
        let min_height = (DETECTION_RATIO - 1.0) * noise;
        let preferred = self.preferred.as_ref().map(peak_in).filter(|&(_, height)| height > min_height);
        let (peak, height) = preferred.unwrap_or_else(|| peak_in(&self.band));

        let mut total = TINY;
        let mut first_moment = 0.0;
        let mut second_moment = 0.0;
        for offset in
            (-self.reach..=self.reach).filter(|offset| height_at(peak + offset) > EDGE_HEIGHT * height)
        {
            let power = f64::from(wrapped(&levels, peak + offset) - noise).max(0.0);
            total += power;
            first_moment += power * offset as f64;
            second_moment += power * offset as f64 * offset as f64;
        }
        let mean = first_moment / total;
        let variance = (second_moment / total - mean * mean).max(0.0);
        // A level stands for the middle of its bins.
        let centre = (peak as f64 + mean + 0.5) * LEVEL_BINS as f64 - 0.5;
        OccupiedBand { centre, rms_width: variance.sqrt() * LEVEL_BINS as f64 }
    }

    /// The level of the noise. In a wide band it is the median, since the ends may have been filtered away. A signal
    /// fills half of a narrow band, so there it is the lowest quintile.
    fn noise_floor(&self, levels: &[f32]) -> f32 {
        let mut in_band: Vec<f32> = self.band.clone().map(|level| wrapped(levels, level)).collect();
        let is_wide = in_band.len() as isize > WIDE_BAND * self.symbol_rate;
        let rank = if is_wide { in_band.len() / 2 } else { in_band.len() / 5 };
        *in_band.select_nth_unstable_by(rank, f32::total_cmp).1
    }
}
