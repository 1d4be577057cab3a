//! Where the pilots lie among a window's symbols, and the carrier's frequency from them.
//!
//! At the right position, the symbols that should be pilots times their known signs are samples of the path's gain. Their
//! spectrum is then a line, or a narrow band if the path fades. Anywhere else it is flat. So each position is scored by
//! how unlikely its spectrum is for noise, as minus the logarithm of that chance.
//!
//! Pilots give the frequency only to within their own rate. The data between them settles the rest.

use num_complex::Complex32;

use super::{Guess, Prior, Synchronism, mean_power_of, rotations_of};
use crate::dsp::fft::{Transform, largest, wrapped};
use crate::dsp::oscillator::{Chirp, fraction, phasor, turns_of};
use crate::dsp::smoothing::tapered_sums;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::psk::tuning::pilots::*;
use crate::modem::receiver::window::WINDOW_SYMBOLS;
use crate::modem::{Mapping, Pilots};

#[derive(Clone)]
pub(super) struct PilotSynchroniser {
    pilots: Pilots,
    /// The pilots' values over enough periods for any window.
    signs: Vec<f32>,
    /// The order M of the constellation's symmetry.
    order: u32,
    /// The mean of its points' M-th power.
    own_power: Complex32,
    transform: Transform,
    /// Room for the pilots' spectrum.
    powers: Vec<f32>,
}

/// How well the pilots fit at a position.
#[derive(Clone, Copy)]
struct Fit {
    /// The place of the window's first symbol in the pattern.
    position: u64,
    score: f32,
    /// The frequency in turns a pilot.
    frequency: f64,
}

impl PilotSynchroniser {
    pub(super) fn new(pilots: Pilots, mapping: &Mapping) -> Self {
        let most_pilots = (WINDOW_SYMBOLS + WINDOW_SYMBOLS / 4) / pilots.spacing();
        let order = rotations_of(mapping.points());
        let sign = |place: usize| Pilots::value(place % Pilots::SEQUENCE_LENGTH);
        Self {
            pilots,
            signs: (0..most_pilots + Pilots::SEQUENCE_LENGTH).map(sign).collect(),
            order,
            own_power: mean_power_of(mapping.points(), order),
            transform: Transform::forward(most_pilots.next_power_of_two()),
            powers: Vec::new(),
        }
    }

    fn period(&self) -> u64 {
        self.pilots.period() as u64
    }

    /// The position of a window whose symbol `first_due` is to have the number `symbols_out`, if none has been lost.
    pub(super) fn expected_position(&self, symbols_out: u64, first_due: usize) -> u64 {
        let period = self.period();
        (symbols_out % period + period - first_due as u64 % period) % period
    }

    /// The symbols that have been lost if a window is at `position`. It is negative if the clock has counted too many.
    pub(super) fn slip(&self, expected: u64, position: u64) -> i64 {
        let period = self.period();
        ((position + period + MAX_EXTRA_SYMBOLS - expected) % period) as i64 - MAX_EXTRA_SYMBOLS as i64
    }

    /// Finds the pilots among the matched filter's outputs, and takes the carrier's frequency out of those. With no signal,
    /// it keeps to the guess and to the `expected` position.
    pub(super) fn run(
        &mut self,
        guess: Guess,
        expected: u64,
        symbols_per_window: f64,
        points: &mut [Complex32],
    ) -> Synchronism {
        let centre = guess.centre() as f64;
        let spacing = self.pilots.spacing() as f64;
        let guessed = (guess.bin - centre) / symbols_per_window;
        let found = self.find(guess.prior, expected, points);
        let frequency = found.map_or(guessed, |(fit, prior)| {
            let per_pilot = self.mean_frequency(fit, points);
            let nearest = guessed + f64::from(fraction(per_pilot - guessed * spacing)) / spacing;
            if prior == Prior::Followed {
                nearest
            } else {
                self.likeliest_alias(fit.position, nearest, points)
            }
        });
        Chirp { frequency: -frequency, ..Chirp::default() }.mix(0.0, points);
        Synchronism {
            is_signal: found.is_some(),
            bin: centre + frequency * symbols_per_window,
            pilot_position: found.map_or(expected, |(fit, _)| fit.position),
        }
    }

    /// The fit of a signal if there is one, and whether that goes on from the window before.
    fn find(&mut self, prior: Prior, expected: u64, points: &[Complex32]) -> Option<(Fit, Prior)> {
        let period = self.period();
        let (positions, least_score) = match prior {
            Prior::Followed => {
                (expected + period - MAX_SLIP..=expected + period + MAX_SLIP, MIN_FOLLOWED_SCORE)
            }
            Prior::Rough => (0..=period - 1, MIN_SCORE),
        };
        let fits = positions.map(|position| self.fit(position % period, points));
        let best = fits.max_by(|a, b| a.score.total_cmp(&b.score))?;
        // A weak fit counts only at the frequency that was expected, which is the centre of the filter.
        let is_near =
            f64::from(fraction(best.frequency)).abs() < MAX_FOLLOWED_SHIFT * self.pilots.spacing() as f64;
        let is_signal = best.score > MIN_SCORE || (best.score > least_score && is_near);
        is_signal.then_some((best, if is_near { prior } else { Prior::Rough }))
    }

    /// The index of the first pilot at a position, and the symbols that should be pilots times their signs.
    fn gains_at<'a>(
        pilots: Pilots,
        signs: &'a [f32],
        position: u64,
        points: &'a [Complex32],
    ) -> (usize, impl Iterator<Item = Complex32> + 'a) {
        let spacing = pilots.spacing();
        let first_pilot = (position as usize).div_ceil(spacing);
        let first = first_pilot * spacing - position as usize;
        let gains = points.iter().skip(first).step_by(spacing).zip(&signs[first_pilot..]);
        (first, gains.map(|(point, sign)| point * sign))
    }

    fn fit(&mut self, position: u64, points: &[Complex32]) -> Fit {
        let (_, gains) = Self::gains_at(self.pilots, &self.signs, position, points);
        let bins =
            self.transform.run(|input| input.iter_mut().zip(gains).for_each(|(slot, gain)| *slot = gain));
        self.powers.clear();
        self.powers.extend(bins.iter().map(Complex32::norm_sqr));
        let length = self.powers.len();
        let mean = self.powers.iter().sum::<f32>() / length as f32 + TINY_F32;
        let (line_bin, line) = largest(self.powers.iter().copied());

        // The band is taken round the line, which is one of its peaks.
        let bins_per_cell = (length * self.pilots.spacing()) as f32 / points.len() as f32;
        let reach = (BAND_CELLS / 2.0 * bins_per_cell) as isize;
        let band =
            (-reach..=reach).map(|offset| wrapped(&self.powers, line_bin as isize + offset)).sum::<f32>();
        let band_ratio = (band / (2 * reach + 1) as f32 / mean).max(1.0);
        // That is Chernoff's bound for a sum of so many exponential powers.
        let band_score = BAND_CELLS * (band_ratio - 1.0 - band_ratio.ln());
        Fit { position, score: band_score.max(line / mean), frequency: line_bin as f64 / length as f64 }
    }

    /// The mean frequency of the gain in turns a pilot, weighted by its power. That is the middle of a fading path's band.
    fn mean_frequency(&self, fit: Fit, points: &[Complex32]) -> f64 {
        let mut gains: Vec<Complex32> =
            Self::gains_at(self.pilots, &self.signs, fit.position, points).1.collect();
        Chirp { frequency: -fit.frequency, ..Chirp::default() }.mix(0.0, &mut gains);
        let lag = (FREQUENCY_LAG / self.pilots.spacing()).max(1);
        let smooth = tapered_sums(&gains, lag / 2);
        let turn: Complex32 =
            smooth.iter().zip(&smooth[lag..]).map(|(early, late)| late * early.conj()).sum();
        fit.frequency + f64::from(turns_of(turn.re, turn.im)) / lag as f64
    }

    /// Of the frequencies that the pilots cannot tell apart, the one at which the data lies best on its constellation.
    fn likeliest_alias(&self, position: u64, nearest: f64, points: &[Complex32]) -> f64 {
        let spacing = self.pilots.spacing();
        let mut steady = points.to_vec();
        Chirp { frequency: -nearest, ..Chirp::default() }.mix(0.0, &mut steady);
        let (first, gains) = Self::gains_at(self.pilots, &self.signs, position, &steady);
        let gains = tapered_sums(&Vec::from_iter(gains), (FREQUENCY_LAG / spacing).max(1));

        // The M-th powers of the data against the pilots' phase, summed for each distance from a pilot.
        let mut powers = vec![Complex32::ZERO; spacing];
        for (gain, symbols) in gains.iter().zip(steady[first..].chunks(spacing)) {
            for (sum, symbol) in powers.iter_mut().zip(symbols).skip(1) {
                let relative = symbol * gain.conj();
                let magnitude = relative.norm_sqr().sqrt() + TINY_F32;
                *sum += (relative / magnitude).powu(self.order) * magnitude;
            }
        }
        let agreement = |alias: f64| {
            let turns_per_symbol = alias * f64::from(self.order) / spacing as f64;
            let turned = powers
                .iter()
                .enumerate()
                .map(|(distance, sum)| sum * phasor(-turns_per_symbol * distance as f64));
            (turned.sum::<Complex32>() * self.own_power.conj()).re
        };
        let reach = (MAX_ROUGH_ERROR * spacing as f64).round().max(1.0) as i32;
        let aliases = (1..=reach).flat_map(|alias| [alias, -alias]).map(f64::from);
        let is_clearly_better =
            |alias: f64, best: f64| agreement(alias) > ALIAS_MARGIN * agreement(best).abs();
        let best = aliases.fold(0.0, |best, alias| if is_clearly_better(alias, best) { alias } else { best });
        nearest + best / spacing as f64
    }
}
