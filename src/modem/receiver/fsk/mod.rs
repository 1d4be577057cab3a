//! The detector for two-level FSK.
//!
//! 1. [`discriminator`]: unless the samples already come from one, find the signal and measure its frequency.
//! 2. [`clock`]: find the bursts in the window, and the symbol clock of each.
//! 3. [`equaliser`]: for each burst, learn the pulse, the DC and the noise, and work out the LLRs.

mod algebra;
mod clock;
mod discriminator;
mod equaliser;

use num_complex::Complex32;

use super::interpolator::Interpolator;
use super::spectrum::{Passband, Spectrum};
use super::window::{Detect, GROUP, Level, MARGIN, Window, WindowEstimate, WindowSymbols};
use crate::dsp::math::dot;
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::modem::{FrequencyShift, Waveform};
use clock::ClockFinder;
use discriminator::Discriminator;
use equaliser::{PHASES, equalise};

/// Samples a window that the symbols are read from: about eight a symbol.
const OVERSAMPLED: usize = 16384;
/// The baseband is kept up to this many symbol rates, which holds 94 % of even a rectangular pulse.
const BASEBAND: f64 = 1.7;

#[derive(Clone)]
pub(super) struct Detector {
    discriminator: Option<Discriminator>,
    clocks: ClockFinder,
    low_pass: Passband,
    baseband: Interpolator,
}

impl Detector {
    pub(super) fn new(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let discriminator = (!waveform.is_baseband()).then(|| Discriminator::new(waveform, shift, spectrum));
        let samples = discriminator.as_ref().map_or(spectrum, Discriminator::output).len();
        let (reach, baseband) =
            ((BASEBAND * spectrum.symbols()).min(samples as f64 / 2.0), Interpolator::new(OVERSAMPLED));
        let gain = |bin| root_raised_cosine_gain(0.525 * bin as f64 / reach, 0.05) * baseband.boost(bin);
        Self {
            discriminator,
            clocks: ClockFinder::new(spectrum.symbols()),
            low_pass: Passband::new(reach, gain),
            baseband,
        }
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
        spectrum.load(window.samples, window.heard);
        let carrier_bin =
            self.discriminator.as_mut().map_or(0.0, |discriminator| discriminator.run(spectrum));
        let bins = self.discriminator.as_ref().map_or(&*spectrum, Discriminator::output).bins();
        self.baseband.load(|out| self.low_pass.apply(bins, 0, 0, out));

        *symbols = WindowSymbols::default();
        let (mut estimate, mut strongest) =
            (WindowEstimate::new(false, carrier_bin, spectrum.symbols()), 0.0);
        let (mut values, mut variances, mut powers) = (Vec::new(), Vec::new(), Vec::new());
        for burst in self.clocks.find(&mut self.baseband) {
            let instants = burst.instants(symbols.instants.last().copied());
            let phases = std::array::from_fn(|phase| {
                let delay = (phase as f64 / PHASES as f64 - 0.5) / burst.symbols_per_window;
                self.baseband.read(&instants, delay as f32, &mut values);
                values.iter().map(|value| value.re).collect()
            });
            let place = |time: f32| instants.partition_point(|&instant| instant < time);
            let core = place(burst.core.start)..place(burst.core.end);
            let detected = equalise(phases, core.clone());

            let is_put_out = burst.core.start < 1.0 - MARGIN && burst.core.end > window.from;
            if is_put_out && burst.is_signal() && burst.evidence > strongest {
                (estimate.locked, estimate.symbols_per_window, strongest) =
                    (true, burst.symbols_per_window, burst.evidence);
            }
            // Only the burst itself counts towards Es/N0: a discriminator is at its loudest without a signal.
            let share = |symbol: usize| if core.contains(&symbol) && burst.is_signal() { 1.0 } else { 1e-6 };
            powers.extend((0..instants.len()).map(share));
            variances.extend(detected.variances);
            symbols.llrs.extend(detected.llrs);
            symbols.instants.extend(instants);
        }
        for ((powers, variances), llrs) in
            powers.chunks(GROUP).zip(variances.chunks(GROUP)).zip(symbols.llrs.chunks(GROUP))
        {
            // The points are those of a channel with no memory that would give these LLRs.
            let noise = (2.0 * variances.iter().sum::<f32>() / variances.len() as f32).clamp(1e-9, 1e9);
            symbols.points.extend(llrs.iter().map(|llr| Complex32::from(llr * noise / 4.0)));
            symbols.levels.push(Level { scale: 1.0, noise });
            symbols.signal.push(powers.iter().sum::<f32>().into());
            symbols.noise.push(dot(powers, variances).into());
        }
        estimate
    }
}
