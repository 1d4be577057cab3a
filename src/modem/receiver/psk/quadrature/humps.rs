//! The search of the band for signals, by the shape of their spectrum alone.
//!
//! The power through the matched filter is greatest where the filter lies on a signal. That gives its carrier to about a
//! hundredth of the symbol rate, whatever its constellation. Whether it is the signal that is wanted shows only later.

use std::ops::RangeInclusive;

use crate::Signal;
use crate::dsp::fft::{peak_offset, wrapped};
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::modem::Waveform;
use crate::modem::receiver::psk::tuning::quadrature::MAX_HUMPS;
use crate::modem::receiver::psk::tuning::search::{PREFERRED_REACH, SKIRT_REACH};
use crate::modem::receiver::spectrum::{LEVEL_BINS, Spectrum};

#[derive(Clone)]
pub(super) struct HumpSearch {
    /// The matched filter's gain in power at each [level](Spectrum::levels) that it reaches, from the lowest up.
    template: Vec<f32>,
    /// The levels at which a signal may have its centre.
    centres: RangeInclusive<isize>,
    given_bin: Option<f64>,
    /// The symbol rate, in bins.
    symbol_rate: f64,
}

impl HumpSearch {
    pub(super) fn new(waveform: &Waveform, spectrum: &Spectrum) -> Self {
        let symbol_rate = spectrum.symbols();
        let levels_per_rate = symbol_rate / LEVEL_BINS as f64;
        let reach = (levels_per_rate * (1.0 + waveform.rolloff) / 2.0) as isize;
        let gain = |level: isize| root_raised_cosine_gain(level as f64 / levels_per_rate, waveform.rolloff);
        let half_band = (spectrum.len() / LEVEL_BINS / 2) as isize;
        let guard = (levels_per_rate as isize / 2).min(half_band / 2);
        let is_real = waveform.sampling.signal == Signal::Real;
        Self {
            template: (-reach..=reach).map(|level| gain(level).powi(2) as f32).collect(),
            centres: if is_real { guard..=half_band - guard } else { -half_band..=half_band - 1 },
            given_bin: waveform
                .carrier
                .map(|carrier| carrier.0 * spectrum.len() as f64 / waveform.sampling.rate.0),
            symbol_rate,
        }
    }

    /// Whether a signal at `bin` is the one wanted, and not only the best there is for now.
    pub(super) fn is_preferred(&self, bin: f64) -> bool {
        self.given_bin.is_none_or(|given| (given - bin).abs() <= PREFERRED_REACH * self.symbol_rate)
    }

    /// The bins of the strongest humps, with those near the carrier that was given first. There is at least one.
    pub(super) fn run(&self, spectrum: &Spectrum) -> Vec<f64> {
        // Amplitudes weigh the edges of a strong signal more than powers do, and those hold its frequency.
        let amplitudes: Vec<f32> = spectrum.levels().into_iter().map(f32::sqrt).collect();
        let reach = self.template.len() as isize / 2;
        let through_filter = |centre: isize| -> f32 {
            (centre - reach..)
                .zip(&self.template)
                .map(|(level, gain)| gain * wrapped(&amplitudes, level))
                .sum()
        };
        let (first, last) = self.centres.clone().into_inner();
        let sums: Vec<f32> = (first - 1..=last + 1).map(through_filter).collect();
        let mut peaks: Vec<(f32, f64)> = Vec::new();
        for (centre, three) in (first..).zip(sums.windows(3)) {
            let is_peak =
                (centre == first || three[1] >= three[0]) && (centre == last || three[1] >= three[2]);
            if is_peak {
                let level = centre as f64 + peak_offset(three[0], three[1], three[2]);
                peaks.push((three[1], (level + 0.5) * LEVEL_BINS as f64 - 0.5));
            }
        }
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks.sort_by_key(|&(_, bin)| !self.is_preferred(bin));

        let mut humps: Vec<f64> = Vec::new();
        for (_, bin) in peaks {
            let is_apart = |other: &f64| spectrum.wrap(other - bin).abs() > SKIRT_REACH * self.symbol_rate;
            if humps.len() < MAX_HUMPS && humps.iter().all(is_apart) {
                humps.push(bin);
            }
        }
        // The skirt of a much stronger neighbour can hide a hump.
        humps.extend(self.given_bin);
        if humps.is_empty() { vec![0.0] } else { humps }
    }
}
