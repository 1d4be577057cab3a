//! Coherent sequence detection of continuous-phase FSK, which a discriminator cannot match on a weak signal.
//!
//! From one symbol's instant to the next, the signal depends on little but those two symbols and on the phase that all
//! earlier ones have left. So each interval is correlated with four templates, and a [`trellis`] finds the likeliest
//! symbols and phases. Nothing has to be known exactly, since the receiver takes turns at detecting and at fitting:
//!
//! 1. The tones come from the discriminator's decisions ([`start`]), or from MSK's spectral lines.
//! 2. A first pass, with templates for the link's pulse, lets the phase move freely.
//! 3. Its path gives the modulation index, the carrier's phase, the levels, and the templates as they really are. Those
//!    take in the transmitter's pulse, the radio's filter and unequal tones.
//! 4. A second pass gives the LLRs.

mod start;
mod trellis;

use std::ops::Range;

use num_complex::Complex32;

use super::equaliser::Equalised;
use super::tuning::sequence::*;
use crate::dsp::math::at_least;
use crate::dsp::oscillator::{fraction, phasor, turns_of};
use crate::dsp::pulses::gaussian_pulse;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::tapered_means;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::window::GROUP;
pub(super) use start::Tones;
use trellis::{BRANCHES, Branches, Conclusion, Grid};

/// The samples of an interval. They lie at 1/8, 3/8, 5/8 and 7/8 of the way from one instant to the next.
pub(super) const SAMPLES: usize = 4;

/// The signal from one symbol's instant to the next.
pub(super) type Interval = [Complex32; SAMPLES];

/// The share of a symbol's advance of phase that has happened at each sample of the interval after its instant.
type PhasePulse = [f64; SAMPLES];

/// The place of a sample in its interval, in symbols.
pub(super) fn time_of(sample: usize) -> f64 {
    (sample as f64 + 0.5) / SAMPLES as f64
}

#[derive(Clone)]
pub(super) struct SequenceDetector {
    simd: SimdLevel,
    pulse: PhasePulse,
}

/// The symbols of a burst.
pub(super) struct Sequence {
    pub(super) symbols: Equalised,
    /// The log-odds that the phase after each symbol is not half a turn off.
    pub(super) phase_llrs: Vec<f32>,
}

impl SequenceDetector {
    /// A detector that first takes the pulse to be Gaussian, with the bandwidth `bt`.
    pub(super) fn new(bt: f64) -> Self {
        const STEPS: i32 = 32;
        let integral_to = |end: f64| {
            let width = end / f64::from(STEPS);
            (0..STEPS).map(|step| gaussian_pulse((f64::from(step) + 0.5) * width, bt) * width).sum::<f64>()
        };
        Self {
            simd: SimdLevel::current(),
            pulse: std::array::from_fn(|sample| 0.5 + integral_to(time_of(sample))),
        }
    }

    /// The tones that the discriminator's LLRs suggest for the symbols in `core`.
    pub(super) fn tones(&self, intervals: &[Interval], llrs: &[f32], core: Range<usize>) -> Tones {
        start::tones(intervals, llrs, core, &self.pulse)
    }

    /// Detects the symbol at the start of each interval. Those in `core` surely belong to the burst.
    pub(super) fn detect(&self, intervals: &[Interval], core: Range<usize>, tones: Tones) -> Sequence {
        let mut model = Model::new(intervals, core, tones, &self.pulse);
        let first = vectorised!(self.simd, model.detect(FIRST_PENALTY));
        vectorised!(self.simd, model.fit(&first));
        let conclusions = vectorised!(self.simd, model.detect(SECOND_PENALTY));

        let energy = model.energies().iter().sum::<f32>() / BRANCHES as f32;
        let variance_at = |k: usize| {
            let level = model.levels[k / GROUP];
            level.variance / (level.amplitude.powi(2) * energy + TINY_F32)
        };
        Sequence {
            symbols: Equalised {
                variances: (0..intervals.len()).map(variance_at).collect(),
                llrs: conclusions.iter().map(|conclusion| conclusion.llr).collect(),
            },
            phase_llrs: conclusions.iter().map(|conclusion| conclusion.phase_llr).collect(),
        }
    }
}

/// The signal's amplitude against the templates, and the noise's variance on each axis of a sample.
#[derive(Clone, Copy)]
struct Level {
    amplitude: f32,
    variance: f32,
}

/// What is believed of a burst.
struct Model {
    /// The intervals, each turned back by the lower tone's phase at its start.
    intervals: Vec<Interval>,
    core: Range<usize>,
    index: f64,
    /// The waveform of each branch, for a phase of zero.
    templates: [Interval; BRANCHES],
    /// The level of each group.
    levels: Vec<Level>,
}

impl Model {
    fn new(intervals: &[Interval], core: Range<usize>, tones: Tones, pulse: &PhasePulse) -> Self {
        let mut intervals = intervals.to_vec();
        for (k, interval) in intervals.iter_mut().enumerate() {
            rotate(interval, -tones.lower.turns(k as f64));
        }
        let middle = core.start.midpoint(core.end) as f64;
        let templates =
            Self::templates(tones.lower.frequency + tones.lower.slope * middle, tones.index, pulse);
        // Until there is a path, the best template of each interval stands for the signal.
        let best_power = |interval: &Interval| {
            templates.iter().map(|template| correlate(interval, template).norm_sqr()).fold(0.0, at_least)
        };
        let power = intervals[core.clone()].iter().map(best_power).sum::<f32>() / core.len() as f32;
        let energy = power / SAMPLES as f32 / (1.0 + FIRST_ESN0.recip());
        let level = Level {
            amplitude: (energy / SAMPLES as f32).sqrt(),
            variance: energy / FIRST_ESN0 / 2.0 + TINY_F32,
        };
        let levels = vec![level; intervals.len().div_ceil(GROUP)];
        Self { intervals, core, index: tones.index, templates, levels }
    }

    /// The waveforms of ideal FSK whose lower tone has the frequency `low`.
    fn templates(low: f64, index: f64, pulse: &PhasePulse) -> [Interval; BRANCHES] {
        std::array::from_fn(|branch| {
            let (earlier, later) = ((branch / 2) as f64, (branch % 2) as f64);
            std::array::from_fn(|sample| {
                // The state's phase has all of the earlier symbol's advance already. The pulse is symmetric.
                let advance = earlier * (pulse[sample] - 1.0) + later * (1.0 - pulse[SAMPLES - 1 - sample]);
                phasor(low * time_of(sample) + index * advance)
            })
        })
    }

    fn energies(&self) -> [f32; BRANCHES] {
        self.templates.map(|template| correlate(&template, &template).re + TINY_F32)
    }

    #[inline(always)]
    fn detect(&self, penalty: f32) -> Vec<Conclusion> {
        let energies = self.energies();
        let mut steps = Vec::with_capacity(self.intervals.len());
        for (intervals, level) in self.intervals.chunks(GROUP).zip(&self.levels) {
            let gain = level.amplitude / level.variance;
            let offsets = energies.map(|energy| gain * level.amplitude * energy / 2.0);
            steps.extend(intervals.iter().map(|interval| Branches {
                correlations: self.templates.map(|template| correlate(interval, &template) * gain),
                offsets,
            }));
        }
        Grid::for_index(self.index).detect(&steps, penalty)
    }

    /// Fits everything to a path.
    #[inline(always)]
    fn fit(&mut self, path: &[Conclusion]) {
        let last = path.len() - 1;
        let branches: Vec<usize> =
            (0..=last).map(|k| branch_of(path[k].llr, path[last.min(k + 1)].llr)).collect();
        let mut aligned = self.intervals.clone();
        for (interval, conclusion) in aligned.iter_mut().zip(path) {
            rotate(interval, -f64::from(conclusion.phase));
        }
        self.fit_templates(&aligned, &branches);
        let correlations: Vec<Complex32> = aligned
            .iter()
            .zip(&branches)
            .map(|(interval, &branch)| correlate(interval, &self.templates[branch]))
            .collect();
        let esn0 = self.fit_levels(&correlations, &branches);
        self.fit_phases(path, &correlations, esn0);
    }

    /// Makes each template the mean of its intervals. One that is rare stays near to what it was.
    fn fit_templates(&mut self, aligned: &[Interval], branches: &[usize]) {
        let amplitude = self.levels[0].amplitude;
        let mut sums =
            self.templates.map(|template| template.map(|value| value * amplitude * TEMPLATE_PRIOR));
        let mut counts = [TEMPLATE_PRIOR; BRANCHES];
        for k in self.core.clone() {
            sums[branches[k]].iter_mut().zip(aligned[k]).for_each(|(sum, value)| *sum += value);
            counts[branches[k]] += 1.0;
        }
        self.templates = std::array::from_fn(|branch| sums[branch].map(|sum| sum / counts[branch]));
    }

    /// Measures the signal along the path's phase, and the noise across it. Returns Es/N0 in the core.
    fn fit_levels(&mut self, correlations: &[Complex32], branches: &[usize]) -> f32 {
        let energies = self.energies();
        let mut sums = vec![[0f64; 4]; self.levels.len()];
        for (k, (correlation, &branch)) in correlations.iter().zip(branches).enumerate() {
            let weight = if self.core.contains(&k) { 1.0 } else { OUTSIDE_WEIGHT };
            let terms = [correlation.re, energies[branch], correlation.im.powi(2) / energies[branch], 1.0];
            sums[k / GROUP].iter_mut().zip(terms).for_each(|(sum, term)| *sum += f64::from(weight * term));
        }
        let [along, energy, across, count] =
            [0, 1, 2, 3].map(|term| Vec::from_iter(sums.iter().map(|sums| sums[term])));
        let total = |values: &[f64]| values.iter().sum::<f64>() as f32;
        let min_variance = total(&energy) / total(&count) / (2.0 * MAX_ESN0);
        let amplitudes = tapered_means(&along, &energy, LEVEL_REACH);
        let variances = tapered_means(&across, &count, 2 * LEVEL_REACH);
        for ((level, amplitude), variance) in self.levels.iter_mut().zip(amplitudes).zip(variances) {
            *level = Level {
                amplitude: at_least(amplitude as f32, 0.0),
                variance: at_least(variance as f32, min_variance),
            };
        }
        total(&energy) / (2.0 * total(&across) + TINY_F32)
    }

    /// Fits the index and the carrier to the phase that the model does not explain, and turns the intervals back by that
    /// carrier.
    fn fit_phases(&mut self, path: &[Conclusion], correlations: &[Complex32], esn0: f32) {
        // The high symbols so far, and the unwrapped phase beyond what they explain.
        let mut highs = Vec::with_capacity(path.len());
        let mut surpluses = Vec::with_capacity(path.len());
        let mut high_count = 0.0;
        let mut path_surplus = 0.0;
        for (conclusion, correlation) in path.iter().zip(correlations) {
            high_count += f64::from(conclusion.llr > 0.0);
            path_surplus +=
                f64::from(fraction(f64::from(conclusion.phase) - self.index * high_count - path_surplus));
            highs.push(high_count);
            surpluses.push(path_surplus + f64::from(turns_of(correlation.re, correlation.im)));
        }
        let correction = slope_of_changes(&highs[self.core.clone()], &surpluses[self.core.clone()]);
        self.index += correction;
        surpluses.iter_mut().zip(highs).for_each(|(surplus, highs)| *surplus -= correction * highs);

        let reach = ((CARRIER_SNR / esn0) as usize).clamp(*CARRIER_REACHES.start(), *CARRIER_REACHES.end());
        let carrier = tapered_means(&surpluses, &vec![1.0; surpluses.len()], reach);
        for (interval, phase) in self.intervals.iter_mut().zip(carrier) {
            rotate(interval, -phase);
        }
    }
}

/// The least-squares slope of the changes of y against those of x, over [`INDEX_LAG`] symbols. The means of the changes
/// are left out, since they belong to the carrier's frequency.
fn slope_of_changes(x: &[f64], y: &[f64]) -> f64 {
    let changes = |values: &[f64]| {
        let changes: Vec<f64> = values.windows(INDEX_LAG + 1).map(|span| span[INDEX_LAG] - span[0]).collect();
        let mean = changes.iter().sum::<f64>() / changes.len() as f64;
        changes.into_iter().map(move |change| change - mean)
    };
    let covariance: f64 = changes(x).zip(changes(y)).map(|(x, y)| x * y).sum();
    covariance / (changes(x).map(|x| x * x).sum::<f64>() + INDEX_RIDGE)
}

/// The branch between two symbols with these LLRs.
#[inline(always)]
fn branch_of(earlier: f32, later: f32) -> usize {
    2 * usize::from(earlier > 0.0) + usize::from(later > 0.0)
}

/// Σ samples × conj template.
#[inline(always)]
fn correlate(samples: &[Complex32], template: &[Complex32]) -> Complex32 {
    samples.iter().zip(template).map(|(sample, value)| sample * value.conj()).sum()
}

#[inline(always)]
fn rotate(interval: &mut Interval, turns: f64) {
    let turn = phasor(turns);
    interval.iter_mut().for_each(|sample| *sample *= turn);
}
