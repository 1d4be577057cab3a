//! The carrier and the clock of offset QPSK, whose Q lags its I by half a symbol.
//!
//! That lag cancels the usual timing tone. But it makes each edge of the signal's band a BPSK signal of its own. With the
//! carrier's phase θ and the count of symbols c, both in turns, the edges have the phases
//!
//! ```text
//! upper = θ + c / 2        lower = θ - c / 2
//! ```
//!
//! So their sum gives the carrier, and their difference the clock. Each is known only to within half a turn, which
//! leaves it open whether I or Q comes first. The choice is the one that goes on from the window before.

use num_complex::Complex32;

use super::power::FollowedLine;
use super::{Guess, Prior, Synchronism};
use crate::dsp::fft::Transform;
use crate::dsp::oscillator::phasor;
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::psk::carrier::CarrierEstimator;
use crate::modem::receiver::psk::timing::{TimingEstimator, band_edge};
use crate::modem::receiver::psk::tuning::quadrature::MAX_CLOCK_ERROR;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{WINDOW_SYMBOLS, Window, WindowSymbols};

/// Samples a window of each edge, as many as the carrier estimator is made for.
const EDGE_SAMPLES: usize = WINDOW_SYMBOLS;

#[derive(Clone)]
pub(super) struct OffsetSynchroniser {
    upper: Edge,
    lower: Edge,
    transform: Transform,
    /// The symbols in the latest signal's window beyond twice the [`band_edge`].
    excess_symbols: f64,
}

#[derive(Clone)]
struct Edge {
    /// Its distance from the carrier in bins, with a sign.
    offset: isize,
    /// The mirror image of the signal's own slope. Their product is even, so the edge is real but for its phase.
    filter: Passband,
    line: FollowedLine,
}

impl Edge {
    fn new(side: f64, spectrum: &Spectrum, rolloff: f64, max_slope: f64) -> Self {
        let symbol_rate = spectrum.symbols();
        let gain = |bin: isize| root_raised_cosine_gain(0.5 - side * bin as f64 / symbol_rate, rolloff);
        let max_slope = max_slope * (symbol_rate / EDGE_SAMPLES as f64).powi(2);
        Self {
            offset: side as isize * band_edge(spectrum) as isize,
            filter: Passband::new(symbol_rate * rolloff / 2.0, gain),
            line: FollowedLine::new(CarrierEstimator::new(max_slope).for_any_magnitude()),
        }
    }

    /// Finds the edge's phase, whose frequency may be `expected`. Returns that frequency in bins, if there is a signal.
    fn find(
        &mut self,
        centre: isize,
        expected: Option<f64>,
        spectrum: &Spectrum,
        transform: &mut Transform,
    ) -> Option<f64> {
        let samples = transform.run(|out| self.filter.apply(spectrum.bins(), centre + self.offset, 0, out));
        let carrier = self.line.find(samples, expected.map(|bins| bins / EDGE_SAMPLES as f64));
        carrier.is_signal.then_some(carrier.frequency * EDGE_SAMPLES as f64)
    }

    fn turns_at(&self, time: f64) -> f64 {
        self.line.turns_at(time * EDGE_SAMPLES as f64)
    }
}

impl OffsetSynchroniser {
    /// `max_slope` is the steepest drift to search, in turns a symbol each symbol.
    pub(super) fn new(spectrum: &Spectrum, rolloff: f64, max_slope: f64) -> Self {
        Self {
            upper: Edge::new(1.0, spectrum, rolloff, max_slope),
            lower: Edge::new(-1.0, spectrum, rolloff, max_slope),
            transform: Transform::inverse(EDGE_SAMPLES),
            excess_symbols: 0.0,
        }
    }

    /// Fills in the instants of I, and points of QPSK with the carrier taken out.
    pub(super) fn run(
        &mut self,
        guess: Guess,
        window: &Window<'_>,
        spectrum: &Spectrum,
        timing: &mut TimingEstimator,
        symbols: &mut WindowSymbols,
    ) -> Synchronism {
        let centre = guess.centre();
        let nominal_symbols = 2.0 * band_edge(spectrum) as f64;
        let expected = |side: f64| {
            (guess.prior == Prior::Followed)
                .then(|| guess.bin - centre as f64 + side * self.excess_symbols / 2.0)
        };
        let (expected_upper, expected_lower) = (expected(1.0), expected(-1.0));
        let upper = self.upper.find(centre, expected_upper, spectrum, &mut self.transform);
        let lower = self.lower.find(centre, expected_lower, spectrum, &mut self.transform);
        // One edge shows where to look for the other, which may be too faint for a search.
        let excess = self.excess_symbols;
        let upper =
            upper.or_else(|| self.upper.find(centre, Some(lower? + excess), spectrum, &mut self.transform));
        let lower =
            lower.or_else(|| self.lower.find(centre, Some(upper? - excess), spectrum, &mut self.transform));
        let edges = upper
            .zip(lower)
            .filter(|(upper, lower)| (upper - lower).abs() < MAX_CLOCK_ERROR * nominal_symbols);
        let Some((upper, lower)) = edges else {
            timing.sample_by_count(spectrum, centre, nominal_symbols, |time| nominal_symbols * time, symbols);
            return Synchronism { is_signal: false, bin: guess.bin, pilot_position: 0 };
        };
        self.excess_symbols = upper - lower;

        let count_at =
            |time: f64| nominal_symbols * time + self.upper.turns_at(time) - self.lower.turns_at(time);
        // Half a turn of one edge moves the clock by half a symbol, and the carrier by a quarter of a turn.
        let half_turns = (2.0 * count_at(window.from.into())).round() % 2.0;
        let symbols_per_window = nominal_symbols + self.excess_symbols;
        timing.sample_by_count(
            spectrum,
            centre,
            symbols_per_window,
            |time| count_at(time) + half_turns / 2.0,
            symbols,
        );

        let correction = |time: f64| {
            phasor(-(self.upper.turns_at(time) + self.lower.turns_at(time)) / 2.0 - half_turns / 4.0)
        };
        let half_symbol = 0.5 / symbols_per_window;
        let late_points = timing.read_later(&symbols.instants, half_symbol as f32);
        for ((point, late), &instant) in symbols.points.iter_mut().zip(late_points).zip(&symbols.instants) {
            let time = f64::from(instant);
            *point =
                Complex32::new((*point * correction(time)).re, (late * correction(time + half_symbol)).im);
        }
        Synchronism { is_signal: true, bin: centre as f64 + upper.midpoint(lower), pilot_position: 0 }
    }
}
