//! The BPSK detector.
//!
//! 1. [`search`]: unless a signal is being followed, find the strongest carrier in the band.
//! 2. [`timing`]: find the symbol clock, and sample the matched filter.
//! 3. [`carrier`]: find the remaining frequency, its drift and the phase.
//! 4. [`levels`]: measure the signal and the noise, and scale the symbols to LLRs.
//!
//! A steady signal needs no searching and less margin, so up to seven eighths of each window are put out. Where a burst
//! shares a window with a much weaker one, the window is cut between them and each is received by itself.

mod carrier;
mod levels;
mod line;
mod search;
mod timing;
mod wander;

use std::ops::Range;

use super::spectrum::Spectrum;
use super::window::{Detect, MARGIN, Window, WindowEstimate, WindowSymbols};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::Waveform;
use carrier::{CarrierEstimator, Residual};
use search::CarrierSearch;
use timing::TimingEstimator;

/// The fastest change of the carrier that is searched for, in Hz a second.
const MAX_DRIFT: f64 = 250.0;
/// The band is searched in each of a signal's first windows, which may have seen only its edge...
const YOUNG: u64 = 3;
/// ...from then on at doubling intervals of up to this many windows...
const SEARCH_EVERY: u64 = 256;
/// ...and whenever the power or the carrier's strength changes by a ratio outside these.
const STEADY: Range<f64> = 0.7..1.4;
/// A carrier that moves by more of the symbol rate in a window leaves its filter, unless it is held still first.
const SWEPT: f64 = 0.04;
/// From this coherence on, which is an Es/N0 of about -0.5 dB, the averages are short enough for the least margin.
const STRONG: f64 = 0.7;
/// The shortest part of a window that is worth a look of its own.
const SLIVER: f32 = 1.0 / 32.0;

#[derive(Clone)]
pub(super) struct Detector {
    simd: SimdLevel,
    search: CarrierSearch,
    timing: TimingEstimator,
    carrier: CarrierEstimator,
    track: Track,
}

/// What one window tells the next about its signal.
#[derive(Clone, Copy, Default)]
struct Track {
    /// For how many windows in a row it has been followed.
    age: u64,
    /// Where the carrier is expected.
    bin: f64,
    /// The carrier's change over a window.
    drift: f64,
    residual: Residual,
    /// The window's energy.
    energy: f64,
}

impl Detector {
    pub(super) fn new(waveform: &Waveform, spectrum: &Spectrum) -> Self {
        let drift = MAX_DRIFT / waveform.baud.0.powi(2);
        Self {
            simd: SimdLevel::current(),
            search: CarrierSearch::new(waveform, spectrum, drift),
            timing: TimingEstimator::new(spectrum, waveform.rolloff),
            carrier: CarrierEstimator::new(drift),
            track: Track::default(),
        }
    }

    /// Fills `symbols` from the best carrier, and moves the track to it.
    fn receive(
        &mut self,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let estimate = self.find(window, spectrum, symbols);
        let Track { drift, residual, .. } = self.track;
        let is_swept = estimate.locked && drift.abs() > SWEPT * spectrum.symbols();
        if is_swept {
            spectrum.load_steadied(window.samples, window.heard.clone(), drift);
            self.tune(spectrum, estimate.carrier_bin, None, symbols);
        }
        if estimate.locked && estimate.margin == MARGIN && self.timing.is_faint() {
            let gains = levels::scale(symbols, self.carrier.span());
            self.timing.resample(spectrum, &self.carrier, &gains, symbols);
            self.carrier.acquire(&mut symbols.points);
        }
        self.track = Track { bin: estimate.carrier_bin, drift, residual, ..self.track };
        WindowEstimate { symbols_per_window: self.timing.symbols_per_window(), ..estimate }
    }

    /// Follows the signal of the window before, or searches for one.
    fn find(
        &mut self,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let before = self.track;
        self.track.energy = spectrum.load(window.samples, window.heard.clone());
        let established = before.age >= YOUNG;
        let is_due = before.age.is_power_of_two()
            || before.age.is_multiple_of(SEARCH_EVERY)
            || !self.search.is_preferred(before.bin);
        if established && !is_due && STEADY.contains(&(self.track.energy / before.energy)) {
            if before.residual.is_clear() {
                let estimate = self.tune(spectrum, before.bin, Some(before.residual.slope), symbols);
                if self.track.residual.continues(&before.residual) {
                    let margin = MARGIN / if self.track.residual.coherence > STRONG { 4.0 } else { 2.0 };
                    return WindowEstimate { until: 1.0 - margin, margin, ..estimate };
                }
            }
            let estimate = self.tune(spectrum, before.bin, None, symbols);
            if estimate.locked
                && STEADY.contains(&(self.track.residual.coherence / before.residual.coherence))
            {
                return estimate;
            }
        }
        // At a stream's end the window is partly empty, and the search too easily takes noise for a signal.
        if established && window.samples.len() < spectrum.len() {
            let estimate = self.tune(spectrum, before.bin, None, symbols);
            if estimate.locked {
                return estimate;
            }
        }
        let found = self.search.run(spectrum);
        if !found.is_signal && established {
            // That is no reason to leave a faint signal, which its own filter hears better.
            return self.tune(spectrum, before.bin, None, symbols);
        }
        if spectrum.wrap(found.bin - before.bin).abs() > spectrum.symbols() / 8.0 {
            self.track.age = 0;
        }
        let estimate = self.tune(spectrum, found.bin, None, symbols);
        if !estimate.locked && established {
            // The search was misled, as by a click.
            self.track.age = before.age;
            return self.tune(spectrum, before.bin, None, symbols);
        }
        WindowEstimate { locked: estimate.locked && found.is_signal, ..estimate }
    }

    /// Receives at `bin`. With a `slope`, the carrier is taken to be all but known.
    fn tune(
        &mut self,
        spectrum: &Spectrum,
        bin: f64,
        slope: Option<f64>,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let centre = bin.round();
        self.timing.sample(spectrum, centre as isize, symbols);
        let count = self.timing.symbols_per_window();
        let residual = match slope {
            Some(slope) => self.carrier.follow((bin - centre) / count, slope, &mut symbols.points),
            None => self.carrier.acquire(&mut symbols.points),
        };
        let bin = centre + residual.frequency * count;
        self.track = Track { bin, drift: residual.slope * count * count, residual, ..self.track };
        WindowEstimate::new(residual.is_signal, bin, count)
    }

    /// Looks again if the burst that was received leaves a part of the output to another.
    fn separate(
        &mut self,
        estimate: WindowEstimate,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let (burst, length) = (levels::burst(symbols), spectrum.len() as f32);
        let sample = |time: f32| ((time * length) as usize).clamp(window.heard.start, window.heard.end);
        let mut has_signal = |heard: &Range<usize>| {
            heard.len() as f32 > SLIVER * length && {
                spectrum.load(window.samples, heard.clone());
                self.search.run(spectrum).is_signal
            }
        };
        let (earlier, later) = (window.heard.start..sample(burst.start), sample(burst.end)..window.heard.end);
        if burst.start > window.from + SLIVER && has_signal(&earlier) {
            let estimate = self.receive(&Window { heard: earlier, ..window.clone() }, spectrum, symbols);
            WindowEstimate { until: estimate.until.min(burst.start), ..estimate }
        } else if burst.end >= estimate.until || !has_signal(&later) {
            estimate
        } else if burst.end > window.from + SLIVER / 8.0 {
            WindowEstimate { until: burst.end, spent: later.start, ..estimate }
        } else {
            let spent = later.start;
            WindowEstimate {
                spent,
                ..self.receive(&Window { heard: later, ..window.clone() }, spectrum, symbols)
            }
        }
    }
}

impl Detect for Detector {
    fn duplicate(&self) -> Box<dyn Detect> {
        Box::new(self.clone())
    }

    fn detect(
        &mut self,
        mut window: Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let (before, mut estimate) = (self.track, self.receive(&window, spectrum, symbols));
        // The very edge of a strong burst is too short to be found, and yet can drown another.
        if !estimate.locked
            && let Some(quieter) = window.without_loud_margins(spectrum.len())
        {
            (window, self.track) = (quieter, before);
            estimate = self.receive(&window, spectrum, symbols);
        }
        if estimate.locked && estimate.margin == MARGIN {
            estimate = self.separate(estimate, &window, spectrum, symbols);
        }
        vectorised!(self.simd, levels::scale(symbols, self.carrier.span()));
        self.timing.advance(estimate.locked);
        self.track.age = if estimate.locked { self.track.age + 1 } else { 0 };
        self.track.bin =
            spectrum.wrap(self.track.bin + self.track.drift * f64::from(estimate.until - estimate.margin));
        estimate
    }
}
