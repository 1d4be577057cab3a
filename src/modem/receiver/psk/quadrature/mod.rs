//! The detector for complex constellations, and for any waveform with pilots. Each window goes through three stages:
//!
//! 1. [`humps`]: unless the signal is still where it was, find the places where the spectrum has its shape.
//! 2. Sample the matched filter, and find the carrier's phase. That is done from the [`pilots`] if there are any, and
//!    otherwise from a [`power`] of the symbols. [`offset`] QPSK has its own way.
//! 3. [`gains`]: follow the complex gain of the path and the noise, with soft decisions.

mod gains;
mod humps;
mod offset;
mod pilots;
mod power;

use num_complex::Complex32;

use super::timing::TimingEstimator;
use super::tuning::quadrature::*;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{
    Detect, MAX_DRIFT_HZ_PER_SECOND, Window, WindowEstimate, WindowSymbols,
};
use crate::modem::{Keying, Quadrature, SymbolFormat, Waveform};
use humps::HumpSearch;
use offset::OffsetSynchroniser;
use pilots::PilotSynchroniser;
use power::PowerSynchroniser;

#[derive(Clone)]
pub(in crate::modem::receiver) struct Detector {
    format: SymbolFormat,
    search: HumpSearch,
    timing: TimingEstimator,
    method: Method,
    /// The latest signal, which may since have faded.
    track: Option<Track>,
}

#[derive(Clone)]
enum Method {
    Power(Box<PowerSynchroniser>),
    Offset(Box<OffsetSynchroniser>),
    Pilots(PilotSynchroniser),
}

#[derive(Clone, Copy)]
struct Track {
    /// The bin at which the carrier is expected.
    bin: f64,
    /// The windows since the signal was last found.
    missed_windows: u32,
}

/// How much is known of a signal before its window is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Prior {
    /// Its carrier is somewhere near the filter's centre.
    Rough,
    /// It goes on from an earlier window, so less evidence will do.
    Followed,
}

/// Where to look for a signal.
#[derive(Clone, Copy)]
struct Guess {
    bin: f64,
    prior: Prior,
}

impl Guess {
    /// The centre of the matched filter.
    fn centre(self) -> isize {
        self.bin.round() as isize
    }
}

/// What a [`Method`] found. It has taken the carrier out of the window's points.
#[derive(Clone, Copy)]
struct Synchronism {
    is_signal: bool,
    /// The carrier's bin at the middle of the window.
    bin: f64,
    /// The place of the window's first symbol in the pattern of any pilots.
    pilot_position: u64,
}

impl Detector {
    pub(in crate::modem::receiver) fn new(
        waveform: &Waveform,
        format: SymbolFormat,
        spectrum: &Spectrum,
    ) -> Self {
        let max_slope = MAX_DRIFT_HZ_PER_SECOND / waveform.baud.0.powi(2);
        let is_offset = matches!(waveform.keying, Keying::Quadrature(Quadrature::OffsetQpsk));
        let method = match format.pilots {
            Some(pilots) => Method::Pilots(PilotSynchroniser::new(pilots, &format.mapping)),
            None if is_offset => {
                Method::Offset(Box::new(OffsetSynchroniser::new(spectrum, waveform.rolloff, max_slope)))
            }
            None => Method::Power(Box::new(PowerSynchroniser::new(&format.mapping, max_slope))),
        };
        Self {
            format,
            search: HumpSearch::new(waveform, spectrum),
            timing: TimingEstimator::new(spectrum, waveform.rolloff).aiming_for(TIMING_SNR),
            method,
            track: None,
        }
    }

    fn synchronise(
        &mut self,
        guess: Guess,
        window: &Window<'_>,
        spectrum: &Spectrum,
        symbols: &mut WindowSymbols,
    ) -> Synchronism {
        let timing = &mut self.timing;
        match &mut self.method {
            Method::Offset(method) => method.run(guess, window, spectrum, timing, symbols),
            Method::Power(method) => {
                timing.sample(spectrum, guess.centre(), symbols);
                method.run(guess, timing.symbols_per_window(), &mut symbols.points)
            }
            Method::Pilots(method) => {
                timing.sample(spectrum, guess.centre(), symbols);
                let expected =
                    method.expected_position(window.first_symbol, symbols.first_due(window.from, spectrum));
                method.run(guess, expected, timing.symbols_per_window(), &mut symbols.points)
            }
        }
    }

    /// The places to try, best first.
    fn guesses(&self, spectrum: &Spectrum) -> Vec<Guess> {
        let humps = self.search.run(spectrum);
        let mut guesses = Vec::from_iter(humps.iter().map(|&bin| Guess { bin, prior: Prior::Rough }));
        if let Some(Track { bin, .. }) = self.track {
            // The M-th power cannot tell carriers apart that differ by 1/M of the symbol rate. So if a hump has come
            // up beside the old place, a line that is found there may be an alias.
            let is_beside =
                |hump: &f64| MOVED_HUMP.contains(&(spectrum.wrap(hump - bin).abs() / spectrum.symbols()));
            let rank = humps.iter().position(is_beside).map_or(0, |hump| hump + 1);
            guesses.insert(rank, Guess { bin, prior: Prior::Followed });
        }
        guesses.sort_by_key(|guess| !self.search.is_preferred(guess.bin));
        guesses
    }

    /// Leaves the points of the first guess that has a signal. If none has, they are those of the latest signal's place.
    fn find_signal(
        &mut self,
        window: &Window<'_>,
        spectrum: &Spectrum,
        symbols: &mut WindowSymbols,
    ) -> Synchronism {
        let guesses = self.guesses(spectrum);
        for &guess in &guesses {
            let found = self.synchronise(guess, window, spectrum, symbols);
            let is_off_centre = (found.bin - guess.bin).abs() > MAX_FILTER_ERROR * spectrum.symbols();
            match (found.is_signal, is_off_centre) {
                (true, true) => {
                    let centred =
                        self.synchronise(Guess { bin: found.bin, ..guess }, window, spectrum, symbols);
                    if centred.is_signal {
                        return centred;
                    }
                }
                (true, false) => return found,
                (false, _) => {}
            }
        }
        let bin = self.track.map_or(guesses[0].bin, |track| track.bin);
        self.synchronise(Guess { bin, prior: Prior::Followed }, window, spectrum, symbols).without_signal(bin)
    }

    /// Carries what this window showed over to the next.
    fn advance(&mut self, found: &Synchronism, spectrum: &Spectrum) {
        let faded = self.track.map(|track| Track { missed_windows: track.missed_windows + 1, ..track });
        self.track = if found.is_signal {
            Some(Track { bin: spectrum.wrap(found.bin), missed_windows: 0 })
        } else {
            faded.filter(|track| track.missed_windows <= MAX_MISSED_WINDOWS)
        };
        // A window in a fade shows nothing of the clock's rate, and must not make the estimator forget it.
        if found.is_signal || self.track.is_none() {
            self.timing.advance(found.is_signal);
        }
    }
}

impl Synchronism {
    fn without_signal(self, bin: f64) -> Self {
        Self { is_signal: false, bin, ..self }
    }
}

/// The order of a constellation's rotational symmetry. That power of its points has a mean other than zero.
fn rotations_of(points: &[Complex32]) -> u32 {
    let has_mean = |power: &u32| mean_power_of(points, *power).norm() > 0.1;
    [2, 4, 8].into_iter().find(has_mean).unwrap_or(2)
}

/// The mean of a power of some points.
fn mean_power_of(points: &[Complex32], power: u32) -> Complex32 {
    points.iter().map(|point| point.powu(power)).sum::<Complex32>() / points.len() as f32
}

impl Detect for Detector {
    fn duplicate(&self) -> Box<dyn Detect> {
        Box::new(self.clone())
    }

    fn detect(
        &mut self,
        window: Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        spectrum.load(&window);
        let found = self.find_signal(&window, spectrum, symbols);
        let mut estimate = WindowEstimate::new(found.is_signal, found.bin, self.timing.symbols_per_window());
        let is_followed = self.track.is_some() && self.format.pilots.is_some();
        if found.is_signal || is_followed {
            gains::equalise(&self.format, found.pilot_position, symbols);
        } else {
            gains::erase(symbols);
        }
        if let (Method::Pilots(method), true) = (&self.method, found.is_signal) {
            let expected =
                method.expected_position(window.first_symbol, symbols.first_due(window.from, spectrum));
            estimate.lost_symbols = method.slip(expected, found.pilot_position);
        }
        self.advance(&found, spectrum);
        estimate
    }
}
