//! Follows a symbol clock that wanders, as one that is timed by software does.
//!
//! No steady clock fits such a signal for long. But where a signal is strong, each step of its timing
//! [tone](super::tone) has nearly the phase of the one before, whatever the clock does. There the phase is simply a short
//! average of the tone.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::tone::STEPS;
use super::tuning::clock_wander::*;
use crate::dsp::oscillator::phasor;
use crate::dsp::smoothing::{moving_sums, tapered_sums, unwrapped_turns};
use crate::modem::receiver::numeric::{TINY, widen};

/// A stretch of strong signal, with the phase of its tone.
pub(super) struct Stretch {
    pub(super) steps: Range<usize>,
    /// The tone's mean rate, in turns a window.
    pub(super) rate: f64,
    /// The tone's phase at each of those steps, in turns, less `rate × step / STEPS`.
    pub(super) turns: Vec<f64>,
    /// The sum of the tone along that phase. Each step is left out of its own average, so noise adds nothing.
    pub(super) amplitude: f32,
}

/// The stretches of a tone in which neighbouring steps agree.
pub(super) fn strong_stretches(tone: &[Complex32]) -> Vec<Stretch> {
    let advances: Vec<Complex64> = tone.windows(2).map(|pair| widen(&(pair[1] * pair[0].conj()))).collect();
    let least_sum = MIN_COHERENCE * (2 * COHERENCE_REACH + 1) as f64;
    let is_strong: Vec<bool> = moving_sums(&advances, COHERENCE_REACH)
        .iter()
        .map(|sum| sum.norm_sqr() > least_sum.powi(2))
        .collect();
    let mut stretches = Vec::new();
    let mut start = 0;
    for run in is_strong.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        if run[0] && run.len() >= MIN_STEPS {
            let rate = advances[start..end].iter().sum::<Complex64>().arg() / TAU * STEPS as f64;
            // The average falls below its threshold a little before the signal ends.
            let steps = start.saturating_sub(EDGE_STEPS)..(end + EDGE_STEPS).min(tone.len());
            stretches.push(follow(tone, steps, rate));
        }
        start = end;
    }
    stretches
}

fn follow(tone: &[Complex32], steps: Range<usize>, rate: f64) -> Stretch {
    let at_rest = |step: usize| widen(&(tone[step] * phasor(-rate * step as f64 / STEPS as f64)));
    let values: Vec<Complex64> = steps.clone().map(at_rest).collect();
    let averages = tapered_sums(&values, PHASE_REACH);
    let along_others = |(own, average): (&Complex64, &Complex64)| {
        let others = average - own * (2 * PHASE_REACH + 1) as f64;
        (own * others.conj()).re / (others.norm_sqr().sqrt() + TINY)
    };
    let amplitude = values.iter().zip(&averages).map(along_others).sum::<f64>() as f32;
    Stretch { steps, rate, turns: unwrapped_turns(&averages), amplitude }
}
