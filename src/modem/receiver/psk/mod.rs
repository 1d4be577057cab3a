//! The BPSK detector. Each window goes through four stages:
//!
//! 1. [`search`]: unless a signal is being tracked, find the strongest carrier in the band.
//! 2. [`timing`]: find the symbol clock, and sample the matched filter.
//! 3. [`carrier`]: find the remaining frequency, its drift and the phase.
//! 4. [`levels`]: measure the signal and the noise, and scale the symbols to LLRs. No later window needs that, so it is left to
//!    whatever [joins](super::joining) the windows, which may have another thread.
//!
//! Data at 0 Hz gets back the mean that it [lost with the DC](imbalance). A radio path may call for more.
//! [`gain_steps`] and [`tones`] are taken out before these stages, and [`echoes`] before the last. Each is tried only
//! where the window shows a sign of it, and kept only if the symbols bear that out.
//!
//! This file decides how much of that a window needs: see [`State`]. A steady signal needs no search and less margin,
//! so up to seven eighths of each window are put out. Where a burst shares a window with a much weaker one, [`bursts`]
//! cuts the window between them. The thresholds of all stages are in [`tuning`].
//!
//! [`quadrature`] is the detector for complex constellations and for pilots. It builds on the same estimators.

mod bursts;
mod carrier;
mod clock_rate;
mod echoes;
mod gain_steps;
mod groups;
mod imbalance;
mod levels;
mod line;
mod phase_trellis;
mod quadrature;
mod search;
mod timing;
mod tones;
mod tuning;
mod wander;

use std::ops::ControlFlow::{self, Break, Continue};

use super::spectrum::Spectrum;
use super::window::{Detect, MARGIN, MAX_DRIFT_HZ_PER_SECOND, Window, WindowEstimate, WindowSymbols};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::Waveform;
use carrier::{CarrierEstimate, CarrierEstimator};
pub(super) use levels::scale_to_llrs;
pub(super) use quadrature::Detector as QuadratureDetector;
use search::CarrierSearch;
use timing::TimingEstimator;
use tuning::tracking::*;

#[derive(Clone)]
pub(super) struct Detector {
    simd: SimdLevel,
    search: CarrierSearch,
    timing: TimingEstimator,
    carrier: CarrierEstimator,
    track: Track,
    /// The bins of the other signals that the latest window's search found.
    rivals: Vec<f64>,
}

/// What one window tells the next about its signal.
#[derive(Clone, Copy, Default)]
struct Track {
    /// For how many windows in a row the signal has been locked.
    age: u64,
    /// The bin at which the carrier is expected.
    bin: f64,
    /// The carrier's change over a window, in bins.
    drift: f64,
    /// What the carrier estimator found.
    carrier: CarrierEstimate,
    /// The window's energy.
    energy: f64,
    /// The part of that energy which lay outside the matched filter.
    energy_elsewhere: f64,
    /// Whether tones were notched.
    is_notched: bool,
    /// Whether the symbols showed an echo.
    has_echo: bool,
}

impl Track {
    /// Whether the window before held no signal, or another one.
    fn is_new(&self) -> bool {
        self.age == 0
    }

    fn is_established(&self) -> bool {
        self.age >= ESTABLISHED_AGE
    }
}

/// The ways to find a window's carrier, cheapest first. A window starts in the first state that its track allows. Each
/// state either settles the window or fails into a later one.
///
/// ```text
/// Tracking ──► Reacquiring ──► (Draining) ──► Searching ──► Holding
/// ```
#[derive(Clone, Copy)]
enum State {
    /// The signal is clear and steady, so the previous window's frequency and drift need only be refined.
    Tracking,
    /// The signal is steady. Its filter stays in place, and the frequency and drift are estimated afresh.
    Reacquiring,
    /// The stream is ending. The window is partly empty, and a search would too easily take noise for a signal, so the
    /// known carrier is tried first.
    Draining,
    /// The whole band is searched.
    Searching,
    /// The search found nothing, or was misled as by a click. That is no reason to leave an established signal, which
    /// its own filter hears better.
    Holding,
}

impl State {
    /// The first state for a window whose signal cannot be taken to be as it was.
    fn when_in_doubt(previous: &Track, is_window_full: bool) -> Self {
        if previous.is_established() && !is_window_full { Self::Draining } else { Self::Searching }
    }
}

/// How much is known of a carrier besides its bin.
#[derive(Clone, Copy)]
enum CarrierPrior {
    /// It lies somewhere within the matched filter.
    Rough,
    /// The bin is all but exact, and so is this slope, in turns a symbol each symbol.
    Precise { slope: f64 },
}

impl Detector {
    pub(super) fn new(waveform: &Waveform, spectrum: &Spectrum) -> Self {
        let max_slope = MAX_DRIFT_HZ_PER_SECOND / waveform.baud.0.powi(2);
        Self {
            simd: SimdLevel::current(),
            search: CarrierSearch::new(waveform, spectrum, max_slope),
            timing: TimingEstimator::new(spectrum, waveform.rolloff),
            carrier: CarrierEstimator::new(max_slope),
            track: Track::default(),
            rivals: Vec::new(),
        }
    }

    /// Fills `symbols` from the best carrier of the loaded window, and moves the track to it.
    fn receive(
        &mut self,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let estimate = self.find_carrier(window, spectrum, symbols);
        // The second passes below improve the symbols, but the track keeps what the first found.
        let track = self.track;

        if estimate.locked && track.drift.abs() > MAX_FILTERED_DRIFT * spectrum.symbols() {
            spectrum.load_dechirped(window, track.drift);
            self.demodulate_at(estimate.carrier_bin, CarrierPrior::Rough, spectrum, symbols);
        }
        let mean = imbalance::restore_mean(&mut symbols.points, estimate.carrier_bin);
        let has_echo = estimate.locked && echoes::has_echo(self.simd, &symbols.points);
        let is_faint = (is_locked_untracked(&estimate) || has_echo) && self.timing.is_faint();
        if is_faint || (estimate.locked && !has_echo && timing::is_mistimed(self.simd, &symbols.points)) {
            let llr_gains = scale_to_llrs(self.simd, symbols, self.carrier.span());
            self.timing.resample_by_likelihood(spectrum, &self.carrier, mean, &llr_gains, symbols);
            self.carrier.acquire(&mut symbols.points);
            imbalance::restore_mean(&mut symbols.points, estimate.carrier_bin);
        }
        let energy_elsewhere = self.energy_elsewhere(estimate.carrier_bin, spectrum);
        self.track = Track { bin: estimate.carrier_bin, energy_elsewhere, has_echo, ..track };
        WindowEstimate { symbols_per_window: self.timing.symbols_per_window(), ..estimate }
    }

    /// The loaded window's energy outside the matched filter at a carrier.
    fn energy_elsewhere(&self, carrier_bin: f64, spectrum: &Spectrum) -> f64 {
        let centre = carrier_bin.round() as isize;
        let in_band = spectrum.powers(centre - self.timing.reach()..centre + self.timing.reach() + 1).total;
        // The bins of a window with an energy of 1 add up to their number.
        ((1.0 - f64::from(in_band) / spectrum.len() as f64).max(0.0) + LEAKAGE) * spectrum.energy()
    }

    /// Goes through the [`State`]s until one settles the loaded window.
    fn find_carrier(
        &mut self,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let previous = self.track;
        self.track.energy = spectrum.energy();
        self.rivals.clear();
        let is_window_full = window.samples.len() >= spectrum.len();
        let mut state = self.first_state(&previous, is_window_full, spectrum);
        loop {
            match self.attempt(state, &previous, is_window_full, spectrum, symbols) {
                Break(estimate) => return estimate,
                Continue(next) => state = next,
            }
        }
    }

    fn first_state(&self, previous: &Track, is_window_full: bool, spectrum: &Spectrum) -> State {
        let has_newcomer =
            self.energy_elsewhere(previous.bin, spectrum) > NEWCOMER_RATIO * previous.energy_elsewhere;
        let is_search_due = has_newcomer
            || previous.age.is_power_of_two()
            || previous.age.is_multiple_of(MAX_SEARCH_INTERVAL)
            || !self.search.is_preferred(previous.bin);
        let is_steady = STEADY_RATIOS.contains(&(self.track.energy / previous.energy));
        if !previous.is_established() || is_search_due || !is_steady {
            State::when_in_doubt(previous, is_window_full)
        } else if previous.carrier.is_trackable() {
            State::Tracking
        } else {
            State::Reacquiring
        }
    }

    /// Demodulates the window as `state` says. Breaks with the result, or continues with the state to try next.
    fn attempt(
        &mut self,
        state: State,
        previous: &Track,
        is_window_full: bool,
        spectrum: &Spectrum,
        symbols: &mut WindowSymbols,
    ) -> ControlFlow<WindowEstimate, State> {
        match state {
            State::Tracking => {
                let prior = CarrierPrior::Precise { slope: previous.carrier.slope };
                let estimate = self.demodulate_at(previous.bin, prior, spectrum, symbols);
                if !self.track.carrier.continues(&previous.carrier) {
                    return Continue(State::Reacquiring);
                }
                let is_strong = self.track.carrier.coherence > STRONG_COHERENCE;
                let margin = if is_strong { STRONG_TRACKING_MARGIN } else { TRACKING_MARGIN };
                Break(WindowEstimate { until: 1.0 - margin, margin, ..estimate })
            }
            State::Reacquiring => {
                let estimate = self.demodulate_at(previous.bin, CarrierPrior::Rough, spectrum, symbols);
                let change = self.track.carrier.coherence / previous.carrier.coherence;
                if estimate.locked && STEADY_RATIOS.contains(&change) {
                    Break(estimate)
                } else {
                    Continue(State::when_in_doubt(previous, is_window_full))
                }
            }
            State::Draining => {
                let estimate = self.demodulate_at(previous.bin, CarrierPrior::Rough, spectrum, symbols);
                if estimate.locked { Break(estimate) } else { Continue(State::Searching) }
            }
            State::Searching => {
                let found = self.search.run(spectrum);
                let has_moved =
                    spectrum.wrap(found.bin - previous.bin).abs() > MAX_CARRIER_JUMP * spectrum.symbols();
                let is_wanted =
                    self.search.is_preferred(previous.bin) || !self.search.is_preferred(found.bin);
                if (!found.is_signal || (has_moved && is_wanted))
                    && let Some(estimate) = self.follow_pattern(previous, &found, spectrum, symbols)
                {
                    return Break(estimate);
                }
                if !found.is_signal && previous.is_established() {
                    return Continue(State::Holding);
                }
                if has_moved {
                    self.track.age = 0;
                }
                let estimate = self.demodulate_at(found.bin, CarrierPrior::Rough, spectrum, symbols);
                if !estimate.locked && previous.is_established() {
                    self.track.age = previous.age;
                    return Continue(State::Holding);
                }
                self.rivals = found.rivals;
                Break(WindowEstimate { locked: estimate.locked && found.is_signal, ..estimate })
            }
            State::Holding => Break(self.demodulate_at(previous.bin, CarrierPrior::Rough, spectrum, symbols)),
        }
    }

    /// Recovers the timing and the carrier of a signal near `bin`, and moves the track to that carrier.
    fn demodulate_at(
        &mut self,
        bin: f64,
        prior: CarrierPrior,
        spectrum: &Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let centre = bin.round();
        self.timing.set_new_signal(self.track.is_new());
        self.timing.sample(spectrum, centre as isize, symbols);
        // One turn a symbol is this many bins.
        let symbol_rate = self.timing.symbols_per_window();
        let carrier = match prior {
            CarrierPrior::Rough => self.carrier.acquire(&mut symbols.points),
            CarrierPrior::Precise { slope } => {
                self.carrier.track((bin - centre) / symbol_rate, slope, &mut symbols.points)
            }
        };
        self.track.bin = centre + carrier.frequency * symbol_rate;
        self.track.drift = carrier.slope * symbol_rate * symbol_rate;
        self.track.carrier = carrier;
        WindowEstimate::new(carrier.is_signal, self.track.bin, symbol_rate)
    }

    /// Carries what this window showed over to the next.
    fn advance(&mut self, estimate: &WindowEstimate, spectrum: &Spectrum) {
        self.timing.advance(estimate.locked);
        self.track.age = if estimate.locked { self.track.age + 1 } else { 0 };
        let hop = f64::from(estimate.until - estimate.margin);
        self.track.bin = spectrum.wrap(self.track.bin + self.track.drift * hop);
    }
}

/// Whether a signal was found by some state other than [`State::Tracking`], which alone shortens the margin. Such a
/// signal may be faint, or a burst that does not fill the window.
fn is_locked_untracked(estimate: &WindowEstimate) -> bool {
    estimate.locked && estimate.margin == MARGIN
}

impl Detect for Detector {
    fn duplicate(&self) -> Box<dyn Detect> {
        Box::new(self.clone())
    }

    fn rivals(&self) -> &[f64] {
        &self.rivals
    }

    fn detect(
        &mut self,
        window: Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let had_signal = self.track.age > 0;
        spectrum.load(&window);
        let levelled = self.receive_levelled(&window, spectrum, symbols);
        let estimate = levelled.unwrap_or_else(|| self.receive_bursts(window.clone(), spectrum, symbols));
        // Signals that take turns do not compete, and the edge of a burst makes false lines.
        let is_continuous = || estimate.locked && bursts::lasts_throughout(symbols, &window, spectrum);
        if !self.rivals.is_empty() && !is_continuous() {
            self.rivals.clear();
        }
        if self.track.has_echo {
            let burst = symbols.during(bursts::strongest_burst(symbols));
            vectorised!(self.simd, echoes::equalise(&mut symbols.points, burst));
        }
        symbols.unscaled_span = Some(self.carrier.span());
        let margin = if estimate.locked || had_signal { estimate.margin } else { MARGIN_AFTER_NOISE };
        let estimate = WindowEstimate { margin, ..estimate };
        self.advance(&estimate, spectrum);
        estimate
    }
}
