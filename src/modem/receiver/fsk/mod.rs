//! The detector for two-level FSK. Each window goes through three stages:
//!
//! 1. [`discriminator`]: unless the samples already come from one, [`search`] for the signal and measure its frequency.
//! 2. [`clock`]: find the bursts in the window, and the symbol clock of each.
//! 3. [`equaliser`]: for each burst, learn the pulse, the DC and the noise, and work out the LLRs.
//!
//! The thresholds of all stages are in [`tuning`].

mod clock;
mod discriminator;
mod equaliser;
mod search;
mod segmentation;
mod tone;
mod tuning;

use num_complex::Complex32;

use super::interpolator::Interpolator;
use super::passband::Passband;
use super::spectrum::Spectrum;
use super::window::{Detect, GROUP, Level, MARGIN, Window, WindowEstimate, WindowSymbols};
use crate::dsp::math::dot;
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::modem::{FrequencyShift, Waveform};
use clock::{Burst, ClockFinder};
use discriminator::Discriminator;
use equaliser::{PHASES, equalise};
use tuning::baseband::*;

/// Samples a window of the baseband that the symbols are read from: about eight a symbol.
const BASEBAND_SAMPLES: usize = 16384;

#[derive(Clone)]
pub(super) struct Detector {
    /// `None` if the samples are a discriminator's output already.
    discriminator: Option<Discriminator>,
    clock_finder: ClockFinder,
    low_pass: Passband,
    baseband: Interpolator,
}

impl Detector {
    pub(super) fn new(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let discriminator = (!waveform.is_baseband()).then(|| Discriminator::new(waveform, shift, spectrum));
        let bins = discriminator.as_ref().map_or(spectrum, Discriminator::output).len();
        let baseband = Interpolator::new(BASEBAND_SAMPLES);
        let reach = (BANDWIDTH * spectrum.symbols()).min(bins as f64 / 2.0);
        // A root-raised-cosine response ends at this frequency, which is stretched to `reach`.
        let stop = (1.0 + ROLLOFF) / 2.0;
        let gain = |bin| {
            root_raised_cosine_gain(stop * bin as f64 / reach, ROLLOFF) * baseband.droop_compensation(bin)
        };
        Self {
            discriminator,
            clock_finder: ClockFinder::new(spectrum.symbols()),
            low_pass: Passband::new(reach, gain),
            baseband,
        }
    }

    /// Fills in the baseband from a window's spectrum, and returns the carrier's bin.
    fn load_baseband(&mut self, spectrum: &Spectrum) -> f64 {
        let carrier_bin =
            self.discriminator.as_mut().map_or(0.0, |discriminator| discriminator.run(spectrum));
        let bins = self.discriminator.as_ref().map_or(spectrum, Discriminator::output).bins();
        self.baseband.load(|out| self.low_pass.apply(bins, 0, 0, out));
        carrier_bin
    }

    /// The baseband at each of the equaliser's phases of the symbols at these instants.
    fn sample(&mut self, burst: &Burst, instants: &[f32]) -> [Vec<f32>; PHASES] {
        let mut values = Vec::new();
        std::array::from_fn(|phase| {
            let delay = (phase as f64 / PHASES as f64 - 0.5) / burst.symbols_per_window;
            self.baseband.read(instants, delay as f32, &mut values);
            values.iter().map(|value| value.re).collect()
        })
    }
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
        let carrier_bin = self.load_baseband(spectrum);

        *symbols = WindowSymbols::default();
        let mut estimate = WindowEstimate::new(false, carrier_bin, spectrum.symbols());
        let mut best_evidence = 0.0;
        let mut variances = Vec::new();
        let mut esn0_weights = Vec::new();
        for burst in self.clock_finder.find(&mut self.baseband) {
            let instants = burst.instants(symbols.instants.last().copied());
            let symbol_at = |time: f32| instants.partition_point(|&instant| instant < time);
            let core = symbol_at(burst.core.start)..symbol_at(burst.core.end);
            let equalised = equalise(self.sample(&burst, &instants), core.clone());

            let is_put_out = burst.core.start < 1.0 - MARGIN && burst.core.end > window.from;
            if is_put_out && burst.is_signal() && burst.evidence > best_evidence {
                estimate.locked = true;
                estimate.symbols_per_window = burst.symbols_per_window;
                best_evidence = burst.evidence;
            }
            // Only the burst itself counts towards Es/N0: a discriminator is at its loudest without a signal.
            let weight =
                |symbol: usize| if core.contains(&symbol) && burst.is_signal() { 1.0 } else { IDLE_WEIGHT };
            esn0_weights.extend((0..instants.len()).map(weight));
            variances.extend(equalised.variances);
            symbols.llrs.extend(equalised.llrs);
            symbols.instants.extend(instants);
        }
        fill_points_and_levels(symbols, &variances, &esn0_weights);
        estimate
    }
}

/// Completes `symbols` from their LLRs and noise variances. The points are those that BPSK on a channel with no memory
/// would need to give these LLRs: point = LLR × N0 / 4, with N0 twice the variance.
fn fill_points_and_levels(symbols: &mut WindowSymbols, variances: &[f32], esn0_weights: &[f32]) {
    let groups = symbols.llrs.chunks(GROUP).zip(variances.chunks(GROUP)).zip(esn0_weights.chunks(GROUP));
    for ((llrs, variances), weights) in groups {
        let noise =
            (2.0 * variances.iter().sum::<f32>() / variances.len() as f32).clamp(MIN_NOISE, MAX_NOISE);
        symbols.points.extend(llrs.iter().map(|llr| Complex32::from(llr * noise / 4.0)));
        symbols.levels.push(Level { scale: 1.0, noise });
        symbols.signal.push(weights.iter().sum::<f32>().into());
        symbols.noise.push(dot(weights, variances).into());
    }
}
