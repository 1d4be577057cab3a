//! A first estimate of FSK's two frequencies, from the discriminator's decisions.
//!
//! 1. Between two equal symbols the signal is a plain tone. Its turn over half a symbol gives that tone roughly.
//! 2. With templates for those tones, the turn from each interval's correlation to the next gives them finely.
//! 3. That turn's change along the burst gives the carrier's drift.

use std::ops::Range;

use num_complex::Complex32;

use super::{Interval, Model, PhasePulse, SAMPLES, branch_of, correlate};
use crate::dsp::math::tanh;
use crate::dsp::oscillator::{Chirp, phasor, turns_of};

/// FSK's frequencies, in turns a symbol.
#[derive(Clone, Copy)]
pub(in super::super) struct Tones {
    /// The phase of the lower one, with time in symbols from the first.
    pub(in super::super) lower: Chirp,
    /// The distance to the higher one.
    pub(in super::super) index: f64,
}

fn angle(value: Complex32) -> f64 {
    turns_of(value.re, value.im).into()
}

/// The tones of the symbols in `core`, whose `llrs` come from the discriminator.
pub(super) fn tones(intervals: &[Interval], llrs: &[f32], core: Range<usize>, pulse: &PhasePulse) -> Tones {
    let is_high = |k: usize| llrs[k] > 0.0;
    let sureness = |k: usize| tanh(llrs[k].abs() / 2.0);
    let steps = core.start..core.end.min(llrs.len() - 2);

    let mut half_turns = [Complex32::ZERO; 2];
    for k in steps.clone().filter(|&k| is_high(k) == is_high(k + 1)) {
        let (early, late) = intervals[k].split_at(SAMPLES / 2);
        half_turns[usize::from(is_high(k))] += correlate(late, early) * sureness(k) * sureness(k + 1);
    }
    let [low, high] = half_turns.map(|sum| 2.0 * angle(sum));

    let templates = Model::templates(low, high - low, pulse);
    let correlation = |k: usize| correlate(&intervals[k], &templates[branch_of(llrs[k], llrs[k + 1])]);
    // The turn into each interval, less what the rough tones explain.
    let rough_turns = [phasor(-low), phasor(-high)];
    let surplus = |k: usize| {
        correlation(k + 1)
            * correlation(k).conj()
            * rough_turns[usize::from(is_high(k + 1))]
            * sureness(k + 1)
    };
    let middle = steps.start.midpoint(steps.end);
    let mut sums = [[Complex32::ZERO; 2]; 2];
    for k in steps.clone() {
        sums[usize::from(k >= middle)][usize::from(is_high(k + 1))] += surplus(k);
    }
    let [[early_low, early_high], [late_low, late_high]] = sums;
    let change = angle(late_low * early_low.conj() + late_high * early_high.conj());
    let slope = 2.0 * change / steps.len().max(1) as f64;
    let low = low + angle(early_low + late_low);
    let high = high + angle(early_high + late_high);
    Tones { lower: Chirp { phase: 0.0, frequency: low - slope * middle as f64, slope }, index: high - low }
}
