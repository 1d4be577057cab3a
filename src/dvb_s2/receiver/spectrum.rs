//! Finds a signal of the right width in the band. Frequencies are in symbol rates.
//!
//! A place is scored by how far the spectrum falls at both edges of such a signal, so a wider or a narrower one does not count.
//! The spectrum is taken in logarithms, in which no strong tone or brief burst outweighs the rest.

use std::collections::VecDeque;
use std::f32::consts::PI;
use std::ops::Range;

use crate::Complex32;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::pulses::root_raised_cosine_gain;

/// The spectrum has at least this many bins in a symbol rate.
const LEAST_BINS: f64 = 64.0;
/// The blocks that are averaged. At the lowest threshold they give the carrier to 0.4 % of the symbol rate.
const BLOCKS: usize = 6;
/// The distances from the carrier at which the spectrum is high, and at which it is low.
const SHOULDER: Range<f64> = 0.25..0.45;
const FLANK: Range<f64> = 0.55..0.7;
/// A signal's shoulders stand this far above its flanks, in nepers of power. At the lowest threshold it is 0.38, and noise
/// gives under 0.1.
const LEAST_CONTRAST: f32 = 0.12;
/// A signal lies at most this far from a carrier that is given.
const GIVEN_REACH: f64 = 0.5;
/// The best place by its edges is at most this far from the centre.
const FINE_REACH: f64 = 0.15;
/// The roll-off of the shape that finds the centre. It suits any signal, since both are symmetric.
const ROLLOFF: f64 = 0.3;

#[derive(Clone)]
pub(super) struct SignalFinder {
    bins_per_symbol_rate: f64,
    transform: Transform,
    window: Vec<f32>,
    /// The logarithm of the power in each bin, for the latest blocks.
    spectra: VecDeque<Vec<f32>>,
}

impl SignalFinder {
    pub(super) fn new(samples_per_symbol: f64) -> Self {
        let bins = ((LEAST_BINS * samples_per_symbol) as usize).next_power_of_two();
        Self {
            bins_per_symbol_rate: bins as f64 / samples_per_symbol,
            transform: Transform::forward(bins),
            window: (0..bins)
                .map(|index| (PI * (index as f32 + 0.5) / bins as f32).sin() / bins as f32)
                .collect(),
            spectra: VecDeque::new(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.spectra.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.spectra.clear();
    }

    /// Takes the spectrum of a block, unless that is silent.
    pub(super) fn add(&mut self, samples: &[Complex32], dc: Complex32) {
        let mut powers = vec![0.0; self.window.len()];
        for piece in samples.chunks_exact(self.window.len()) {
            let bins = self.transform.run_over(|values| {
                values
                    .iter_mut()
                    .zip(piece)
                    .zip(&self.window)
                    .for_each(|((value, x), gain)| *value = (x - dc) * gain);
            });
            powers.iter_mut().zip(bins).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        // The far skirts of a signal with no noise are only rounding errors.
        let floor = 1e-5 * powers.iter().sum::<f32>() / powers.len() as f32;
        if floor > 0.0 && floor.is_finite() {
            self.spectra.push_front(powers.iter().map(|power| (power + floor).ln()).collect());
            self.spectra.truncate(BLOCKS);
        }
    }

    /// The carrier of the signal that stands out most, near the `given` one if there is that.
    pub(super) fn find(&self, given: Option<f64>) -> Option<f64> {
        let bins = self.spectra.front()?.len() as isize;
        let mean_at =
            |bin: usize| self.spectra.iter().map(|logs| logs[bin]).sum::<f32>() / self.spectra.len() as f32;
        let spectrum: Vec<f32> = (0..self.window.len()).map(mean_at).collect();
        let bin_of = |frequency: f64| (frequency * self.bins_per_symbol_rate).round() as isize;
        let score = |centre: isize| {
            let mean = |side: isize, part: Range<f64>| {
                let distances = bin_of(part.start)..bin_of(part.end);
                distances.clone().map(|bin| wrapped(&spectrum, centre + side * bin)).sum::<f32>()
                    / distances.len() as f32
            };
            let [shoulders, flanks] = [SHOULDER, FLANK].map(|part| [mean(-1, part.clone()), mean(1, part)]);
            let contrast = (shoulders[0] - flanks[0]).min(shoulders[1] - flanks[1]);
            // An echo's ripples make false edges, but there one shoulder lies below the other side's flank.
            let clearance = shoulders[0].min(shoulders[1]) - flanks[0].max(flanks[1]);
            (contrast >= LEAST_CONTRAST).then_some(contrast + clearance)
        };
        let places = given
            .map_or(-bins / 2..bins / 2, |given| bin_of(given - GIVEN_REACH)..bin_of(given + GIVEN_REACH));
        let scored = places.filter_map(|centre| Some((centre, score(centre)?)));
        let (coarse, _) = scored.max_by(|a, b| a.1.total_cmp(&b.1))?;

        let reach = bin_of((1.0 + ROLLOFF) / 2.0);
        let shape = |bin: isize| {
            root_raised_cosine_gain(bin as f64 / self.bins_per_symbol_rate, ROLLOFF).powi(2) as f32
        };
        let likeness = |centre: isize| {
            (-reach..=reach).map(|bin| shape(bin) * wrapped(&spectrum, centre + bin)).sum::<f32>()
        };
        let first = coarse - bin_of(FINE_REACH);
        let centre = first + largest((first..=first + 2 * bin_of(FINE_REACH)).map(likeness)).0 as isize;
        let exact = centre as f64 + peak_offset(likeness(centre - 1), likeness(centre), likeness(centre + 1));
        Some(exact / self.bins_per_symbol_rate)
    }
}
