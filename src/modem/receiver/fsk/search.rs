//! The search of the band for a frequency-modulated signal, by its power.
//!
//! The signal is the highest peak of the smoothed spectrum. With p[f] the power above the noise round that peak:
//!
//! ```text
//! centre = Σ f p[f] / Σ p[f]        width² = Σ f² p[f] / Σ p[f] - centre²
//! ```
//!
//! FSK with a wide deviation has a peak at each tone. Power alone cannot tell those from two signals, so the search then
//! offers both readings. Frequencies here count [levels](Spectrum::levels), each of [`LEVEL_BINS`] bins.

use std::ops::RangeInclusive;

use super::tuning::search::*;
use crate::dsp::fft::{largest, wrapped};
use crate::modem::receiver::numeric::{TINY, TINY_F32};
use crate::modem::receiver::spectrum::{LEVEL_BINS, Spectrum};
use crate::modem::{AudioTones, FrequencyShift, Waveform};

#[derive(Clone)]
pub(super) struct SignalSearch {
    /// What gives the levels of a spectrum.
    measure: fn(&Spectrum) -> Vec<f32>,
    /// The levels of the whole band.
    band: RangeInclusive<isize>,
    /// The levels within a symbol rate of the carrier that was given, if one was.
    preferred: Option<RangeInclusive<isize>>,
    /// The levels on each side over which the spectrum is smoothed.
    smoothing: isize,
    /// The most levels on each side of a peak that are expected to belong to its signal.
    reach: isize,
    /// The most levels on each side of a peak at which the other tone of a wide deviation is sought.
    wide_reach: isize,
    /// The least cutoff of the channel filter, in bins.
    min_cutoff: f64,
    /// The band has at least this many levels if most of it is noise.
    wide_band: usize,
}

/// The part of the spectrum that a signal occupies, in bins.
#[derive(Clone, Copy, Default)]
pub(super) struct OccupiedBand {
    pub(super) centre: f64,
    /// How far a channel filter must reach on each side.
    pub(super) cutoff: f64,
    /// Whether it stands above the noise.
    pub(super) is_signal: bool,
}

/// The readings of a spectrum.
pub(super) struct Bands {
    /// The band round the highest peak.
    pub(super) narrow: OccupiedBand,
    /// The band that also holds what lies further off, if there is anything.
    pub(super) wide: Option<OccupiedBand>,
}

/// The level in which a frequency lies.
fn level_at(hertz: f64, waveform: &Waveform, spectrum: &Spectrum) -> isize {
    (hertz / waveform.baud.0 * spectrum.symbols() / LEVEL_BINS as f64) as isize
}

/// The bin in the middle of a level.
fn bin_at(level: f64) -> f64 {
    (level + 0.5) * LEVEL_BINS as f64 - 0.5
}

impl SignalSearch {
    pub(super) fn for_fsk(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let baud = waveform.baud.0;
        let level_at = |hertz: f64| level_at(hertz, waveform, spectrum);
        let (low, high) = waveform.band();
        let reach_for = |index: f64| level_at(((index + REACH_BEYOND_INDEX) * baud).min((high - low) / 2.0));
        Self {
            measure: Spectrum::levels,
            band: level_at(low)..=level_at(high) - 1,
            preferred: waveform
                .carrier
                .map(|carrier| level_at(carrier.0 - baud)..=level_at(carrier.0 + baud)),
            smoothing: level_at(baud / 4.0),
            reach: reach_for(shift.index),
            wide_reach: reach_for(shift.index.max(MAX_UNSTATED_INDEX)),
            min_cutoff: MIN_CUTOFF * spectrum.symbols(),
            wide_band: level_at(WIDE_BAND * baud) as usize,
        }
    }

    /// A search for a carrier that tones modulate. Its spectrum has many peaks, so it is smoothed over the whole deviation.
    /// With patterned data those peaks are lines, so here lines count as signal.
    pub(super) fn for_fm(waveform: &Waveform, tones: AudioTones, spectrum: &Spectrum) -> Self {
        let level_at = |hertz: f64| level_at(hertz, waveform, spectrum);
        let half_width = tones.fm_width().0 / 2.0;
        Self {
            measure: Spectrum::levels_with_tones,
            smoothing: level_at(tones.deviation.0),
            reach: level_at(half_width),
            wide_reach: 0,
            min_cutoff: FM_CUTOFF * half_width / waveform.baud.0 * spectrum.symbols(),
            wide_band: level_at(WIDE_BAND * half_width) as usize,
            ..Self::for_fsk(waveform, FrequencyShift::default(), spectrum)
        }
    }

    /// The likeliest signal, even if it is only noise. One near the carrier that was given comes first.
    pub(super) fn run(&self, spectrum: &Spectrum) -> Bands {
        let levels = (self.measure)(spectrum);
        let noise = self.noise_floor(&levels);
        // The smoothed power above the noise.
        let height_at = |level: isize| {
            let near =
                (-self.smoothing..=self.smoothing).map(|offset| wrapped(&levels, level + offset) - noise);
            near.sum::<f32>() / (2 * self.smoothing + 1) as f32
        };
        let stride = (self.smoothing as usize / 4).max(1);
        let peak_in = |range: &RangeInclusive<isize>| {
            let (index, height) = largest(range.clone().step_by(stride).map(height_at));
            (range.start() + (stride * index) as isize, height)
        };
        let min_height = (DETECTION_RATIO - 1.0) * noise;
        let preferred = self.preferred.as_ref().map(peak_in).filter(|&(_, height)| height > min_height);
        let (peak, height) = preferred.unwrap_or_else(|| peak_in(&self.band));

        let near =
            (peak - self.reach..=peak + self.reach).filter(|&level| height_at(level) > EDGE_HEIGHT * height);
        let (centre, rms_width) = moments(near.map(|level| (level, wrapped(&levels, level) - noise)));
        let cutoff =
            (rms_width * LEVEL_BINS as f64 + FILTER_ALLOWANCE * spectrum.symbols()).max(self.min_cutoff);
        // A narrow filter keeps noise out, but smears the symbols and their clock. A strong signal can afford a wide one.
        let decades = f64::from(height / (STRONG_HEIGHT * noise + TINY_F32)).max(1.0).log10();
        let cutoff = cutoff + (WIDENING_PER_DECADE * decades).min(MAX_WIDENING) * spectrum.symbols();
        let centre = bin_at(centre.unwrap_or(peak as f64));
        let narrow = OccupiedBand { centre, cutoff, is_signal: height > min_height };

        let least = (WIDE_EDGE_HEIGHT * height).max(min_height);
        let far = (peak - self.wide_reach..=peak + self.wide_reach).step_by(stride);
        let edges: Vec<isize> =
            far.filter(|level| self.band.contains(level) && height_at(*level) > least).collect();
        let wide = edges.first().zip(edges.last()).map(|(&first, &last)| OccupiedBand {
            centre: bin_at((first + last) as f64 / 2.0),
            cutoff: (last - first) as f64 / 2.0 * LEVEL_BINS as f64,
            is_signal: true,
        });
        let reaches_further = |wide: &OccupiedBand| {
            (wide.centre - centre).abs() + wide.cutoff > cutoff + MIN_WIDENING * spectrum.symbols()
        };
        Bands { narrow, wide: wide.filter(reaches_further) }
    }

    /// The level of the noise. In a wide band it is the median, since the ends may have been filtered away. A signal
    /// fills half of a narrow band, so there it is the lowest quintile.
    fn noise_floor(&self, levels: &[f32]) -> f32 {
        let mut in_band: Vec<f32> = self.band.clone().map(|level| wrapped(levels, level)).collect();
        let rank = if in_band.len() > self.wide_band { in_band.len() / 2 } else { in_band.len() / 5 };
        *in_band.select_nth_unstable_by(rank, f32::total_cmp).1
    }
}

/// The mean and the deviation of some levels, weighted by their powers. There is no mean if there is no power.
fn moments(powers: impl Iterator<Item = (isize, f32)>) -> (Option<f64>, f64) {
    let mut total = 0.0;
    let mut first_moment = 0.0;
    let mut second_moment = 0.0;
    for (level, power) in powers {
        let power = f64::from(power).max(0.0);
        total += power;
        first_moment += power * level as f64;
        second_moment += power * level as f64 * level as f64;
    }
    let mean = first_moment / (total + TINY);
    let variance = (second_moment / (total + TINY) - mean * mean).max(0.0);
    ((total > 0.0).then_some(mean), variance.sqrt())
}
