//! The detector for two-level FSK, AFSK and GMSK. Each window goes through four stages:
//!
//! 1. [`front_end`]: make a baseband of the signal's frequency, unless the samples are one already.
//! 2. [`clock`]: find the bursts in the window, and the symbol clock of each. [`msk`] hears a fainter one.
//! 3. [`equaliser`]: for each burst, learn the pulse, the DC and the noise, and work out the LLRs.
//! 4. [`sequence`]: if a burst is weak and its phase is at hand, detect it again coherently. That result is used only
//!    where it fits the signal better, so FSK whose phase is not continuous keeps the result of stage 3.
//!
//! [`reading`] gathers the bursts, and chooses where a window can be read in several ways.
//! The thresholds of all stages are in [`tuning`].

mod audio_tones;
mod clock;
mod clock_wander;
mod discriminator;
mod equaliser;
mod front_end;
mod msk;
mod reading;
mod search;
mod segmentation;
mod sequence;
mod tone;
mod tuning;

use std::ops::Range;

use super::interpolator::Interpolator;
use super::passband::Passband;
use super::spectrum::Spectrum;
use super::window::{Detect, MAX_DRIFT_HZ_PER_SECOND, Window, WindowEstimate, WindowSymbols};
use crate::dsp::math::tanh;
use crate::dsp::oscillator::Chirp;
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::modem::{AudioTones, FrequencyShift, Waveform};
use audio_tones::ToneChoice;
use clock::{Burst, ClockFinder};
use equaliser::{Equalised, PHASES, equalise};
use front_end::FrontEnd;
use msk::MskFinder;
use sequence::{Interval, Sequence, SequenceDetector, Tones};
use tuning::baseband::*;
use tuning::choice::*;

/// Samples a window of the baseband that the symbols are read from: about eight a symbol.
const BASEBAND_SAMPLES: usize = 16384;

/// What the LLRs are of.
#[derive(Clone, Copy)]
enum Output {
    /// The higher frequency.
    HigherFrequency,
    /// The lower frequency.
    LowerFrequency,
    /// MSK's phase, which the higher frequency reverses.
    Phase,
}

#[derive(Clone)]
pub(super) struct Detector {
    front_end: FrontEnd,
    low_pass: Passband,
    baseband: Interpolator,
    clock_finder: ClockFinder,
    msk_finder: MskFinder,
    /// The signal with its phase.
    signal: Interpolator,
    /// Whether the latest window has such a signal. It is `None` until a burst needs to know.
    has_phase: Option<bool>,
    sequence_detector: SequenceDetector,
    output: Output,
    /// The tones that AFSK was last read from.
    tones: ToneChoice,
}

impl Detector {
    pub(super) fn for_fsk(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let front_end = FrontEnd::for_fsk(waveform, shift, spectrum);
        Self::new(waveform, spectrum, front_end, shift.bt, Output::HigherFrequency)
    }

    pub(super) fn for_gmsk(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        Self { output: Output::Phase, ..Self::for_fsk(waveform, shift, spectrum) }
    }

    pub(super) fn for_afsk(waveform: &Waveform, tones: AudioTones, spectrum: &Spectrum) -> Self {
        let output =
            if tones.space.0 > tones.mark.0 { Output::HigherFrequency } else { Output::LowerFrequency };
        Self::new(waveform, spectrum, FrontEnd::for_afsk(waveform, tones, spectrum), AudioTones::BT, output)
    }

    fn new(waveform: &Waveform, spectrum: &Spectrum, front_end: FrontEnd, bt: f64, output: Output) -> Self {
        let baseband = Interpolator::new(BASEBAND_SAMPLES);
        let reach = (BANDWIDTH * spectrum.symbols()).min(front_end.baseband(spectrum).len() as f64 / 2.0);
        // A root-raised-cosine response ends at this frequency, which is stretched to `reach`.
        let stop = (1.0 + ROLLOFF) / 2.0;
        let gain = |bin| {
            root_raised_cosine_gain(stop * bin as f64 / reach, ROLLOFF) * baseband.droop_compensation(bin)
        };
        let max_drift = MAX_DRIFT_HZ_PER_SECOND * (spectrum.symbols() / waveform.baud.0).powi(2);
        Self {
            front_end,
            low_pass: Passband::new(reach, gain),
            baseband,
            clock_finder: ClockFinder::new(spectrum.symbols()),
            msk_finder: MskFinder::new(front_end::SAMPLES, spectrum.symbols(), max_drift),
            signal: Interpolator::new(front_end::SAMPLES),
            has_phase: None,
            sequence_detector: SequenceDetector::new(bt),
            output,
            tones: ToneChoice::Both,
        }
    }

    /// The bursts of the loaded window with steady clocks, and perhaps with wandering ones.
    fn find_bursts(&mut self, spectrum: &Spectrum) -> (Vec<Burst>, Option<Vec<Burst>>) {
        let bins = self.front_end.baseband(spectrum).bins();
        self.baseband.load(|out| self.low_pass.apply(bins, 0, 0, out));
        let msk = self.front_end.channel().and_then(|channel| self.msk_finder.find(channel));
        self.clock_finder.find(&mut self.baseband, msk.map(|msk| Burst::of_msk(msk, self.front_end.delay())))
    }

    /// Detects the symbols of a burst at these instants. Those in `core` surely belong to it.
    fn detect_burst(
        &mut self,
        burst: &Burst,
        instants: &[f32],
        core: Range<usize>,
        spectrum: &Spectrum,
    ) -> Sequence {
        let mut values = Vec::new();
        let phases = std::array::from_fn(|phase| {
            let delay = (phase as f64 / PHASES as f64 - 0.5) / burst.symbols_per_window;
            self.baseband.read(instants, delay as f32, &mut values);
            values.iter().map(|value| value.re).collect()
        });
        let symbols = equalise(phases, core.clone(), burst.is_signal());
        let mut best = Sequence { phase_llrs: symbols.llrs.iter().map(|llr| llr.abs()).collect(), symbols };

        let is_weak = best.symbols.variances[core.clone()].iter().any(|&variance| variance > CLEAN_VARIANCE);
        let is_worth_it = burst.may_be_signal() && is_weak && core.len() >= MIN_COHERENT_SYMBOLS;
        if !is_worth_it
            || !*self
                .has_phase
                .get_or_insert_with(|| self.front_end.load_with_phase(spectrum, &mut self.signal))
        {
            return best;
        }
        let intervals = self.intervals(burst, instants);
        let coherent = |tones: Tones| {
            let sequence = self.sequence_detector.detect(&intervals, core.clone(), tones);
            agrees(&sequence.symbols.llrs[core.clone()], &best.symbols.llrs[core.clone()]).then_some(sequence)
        };
        let by_lines =
            burst.carrier.map(|carrier| msk_tones(carrier, burst, instants[0] - self.front_end.delay()));
        let by_decisions = || self.sequence_detector.tones(&intervals, &best.symbols.llrs, core.clone());
        if let Some(sequence) = by_lines.and_then(coherent).or_else(|| coherent(by_decisions())) {
            take_clearer_groups(&mut best, &sequence);
        }
        best
    }

    /// The signal with its phase, from each of these instants to the next.
    fn intervals(&mut self, burst: &Burst, instants: &[f32]) -> Vec<Interval> {
        let mut intervals = vec![Interval::default(); instants.len()];
        let mut values = Vec::new();
        for sample in 0..sequence::SAMPLES {
            let delay =
                (sequence::time_of(sample) / burst.symbols_per_window) as f32 - self.front_end.delay();
            self.signal.read(instants, delay, &mut values);
            intervals.iter_mut().zip(&values).for_each(|(interval, value)| interval[sample] = *value);
        }
        intervals
    }
}

/// The tones of MSK on a `carrier`, for a burst whose first symbol comes at the time `start`.
fn msk_tones(carrier: Chirp, burst: &Burst, start: f32) -> Tones {
    let index = FrequencyShift::MSK_INDEX;
    let period = burst.symbols_per_window.recip();
    let frequency = (carrier.frequency + carrier.slope * (f64::from(start) - 0.5)) * period;
    Tones {
        lower: Chirp {
            phase: 0.0,
            frequency: frequency - index / 2.0,
            slope: carrier.slope * period * period,
        },
        index,
    }
}

/// Whether the `coherent` LLRs contradict the discriminator's no more than its own errors would explain. Each
/// contradiction is weighted by how sure the discriminator was.
fn agrees(coherent: &[f32], discriminated: &[f32]) -> bool {
    let mut contradicted = 0.0;
    let mut allowed = 0.0;
    for (coherent, own) in coherent.iter().zip(discriminated) {
        let weight = own.abs().min(MAX_SURENESS);
        let chance_of_error = (1.0 - tanh(weight / 2.0)) / 2.0;
        contradicted += if coherent * own < 0.0 { weight } else { 0.0 };
        allowed += weight * (ERROR_ALLOWANCE * chance_of_error + CLICK_RATE);
    }
    contradicted < allowed
}

/// Replaces each group of `best` in which `other` has less noise.
fn take_clearer_groups(best: &mut Sequence, other: &Sequence) {
    let Equalised { llrs, variances } = &mut best.symbols;
    for k in 0..llrs.len() {
        if other.symbols.variances[k] < variances[k] {
            llrs[k] = other.symbols.llrs[k];
            variances[k] = other.symbols.variances[k];
            best.phase_llrs[k] = other.phase_llrs[k];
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
        spectrum.load(&window);
        let carrier_bin = self.front_end.run(spectrum);
        self.has_phase = None;

        let best = self.read_best_tones(window.from, carrier_bin, spectrum);
        *symbols = best.symbols;
        best.estimate
    }
}
