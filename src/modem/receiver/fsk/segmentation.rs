//! Explains a window's timing [tone](super::tone) as segments of noise and segments of one clock, by the Viterbi
//! algorithm.
//!
//! A clock is one of [`RATES`] rates and one of [`PHASES`] phases. If it has the angle θ at some step, then the log-odds
//! that the tone z there comes from that clock, with amplitude A in noise of power 1, and not from noise alone are
//!
//! ```text
//! gain = 2 A Re(z exp(-jθ)) - A²
//! ```
//!
//! At each step a clock either goes on, or starts afresh from the best explanation so far and pays a penalty:
//!
//! ```text
//! score[clock] = max(score[clock], best[step] - penalty[rate]) + gain
//! best[step + 1] = max(best[step], score of every clock)
//! ```

use std::ops::Range;

use num_complex::Complex32;

use super::tone::STEPS;
use super::tuning::clock::{EXPECTED_AMPLITUDE, NEW_BURST_PENALTY};
use crate::dsp::fft::largest;
use crate::dsp::math::at_least;
use crate::dsp::oscillator::phasor;

/// The clock rates that are tried. They cover ±4.1 % of the longest window.
pub(super) const RATES: usize = 384;
/// The distance between those rates, in symbols a window.
pub(super) const RATE_SPACING: f64 = 0.5;
/// The clock phases that are tried at each rate.
const PHASES: usize = 8;
/// The rates that are updated together. It divides [`RATES`].
const LANES: usize = 16;

/// A run of steps with one clock.
#[derive(Clone)]
pub(super) struct Segment {
    pub(super) steps: Range<usize>,
    /// The log-odds of the clock against noise.
    pub(super) evidence: f32,
}

/// The best explanation of the tone before some step.
#[derive(Clone, Copy)]
struct Survivor {
    score: f32,
    /// The step at which its last clock began, or `None` if it ends in noise.
    clock_start: Option<usize>,
}

/// The rate with this index, as the tone's turns a window.
pub(super) fn rate_of(index: usize) -> f64 {
    (index as f64 - (RATES / 2) as f64) * RATE_SPACING
}

/// The segments of the likeliest explanation that have a clock, in order. `penalties` are the log-odds against a new
/// burst at each rate.
#[inline(always)]
pub(super) fn segments(tone: &[Complex32], penalties: &[f32; RATES]) -> Vec<Segment> {
    trace_back(&survivors(tone, penalties))
}

/// The forward pass: `best` before each step, and after the last.
#[inline(always)]
fn survivors(tone: &[Complex32], penalties: &[f32; RATES]) -> Vec<Survivor> {
    const ENERGY: f32 = EXPECTED_AMPLITUDE * EXPECTED_AMPLITUDE;
    let turn_per_step: [Complex32; RATES] = std::array::from_fn(|rate| phasor(-rate_of(rate) / STEPS as f64));
    let phases: [Complex32; PHASES] = std::array::from_fn(|phase| phasor(phase as f64 / PHASES as f64));
    // One oscillator of amplitude 2 A for each rate, and the tone after mixing with it.
    let mut oscillators = [Complex32::from(2.0 * EXPECTED_AMPLITUDE); RATES];
    let mut mixed_re = [0.0; RATES];
    let mut mixed_im = [0.0; RATES];
    // For each clock, its score and the step at which it began. Steps are floats here, to share the scores' vectors.
    let mut scores = [[f32::MIN; RATES]; PHASES];
    let mut starts = [[0f32; RATES]; PHASES];

    let mut best = vec![Survivor { score: 0.0, clock_start: None }];
    for (step, value) in tone.iter().enumerate() {
        for rate in 0..RATES {
            let mixed = value * oscillators[rate];
            mixed_re[rate] = mixed.re;
            mixed_im[rate] = mixed.im;
            oscillators[rate] *= turn_per_step[rate];
        }
        let best_before = best[step].score;
        // The best clock in each lane.
        let mut top_scores = [f32::MIN; LANES];
        let mut top_starts = [0f32; LANES];
        for ((scores, starts), phase) in scores.iter_mut().zip(&mut starts).zip(phases) {
            for first in (0..RATES).step_by(LANES) {
                for (lane, rate) in (first..first + LANES).enumerate() {
                    let afresh = best_before - penalties[rate];
                    let start = if afresh > scores[rate] { step as f32 } else { starts[rate] };
                    let score = at_least(afresh, scores[rate])
                        + phase.re * mixed_re[rate]
                        + phase.im * mixed_im[rate]
                        - ENERGY;
                    top_starts[lane] = if score > top_scores[lane] { start } else { top_starts[lane] };
                    top_scores[lane] = at_least(score, top_scores[lane]);
                    scores[rate] = score;
                    starts[rate] = start;
                }
            }
        }
        let (lane, score) = largest(top_scores);
        best.push(if score > best_before {
            Survivor { score, clock_start: Some(top_starts[lane] as usize) }
        } else {
            Survivor { score: best_before, clock_start: None }
        });
    }
    best
}

fn trace_back(best: &[Survivor]) -> Vec<Segment> {
    let mut segments = Vec::new();
    let mut end = best.len() - 1;
    while end > 0 {
        match best[end].clock_start {
            Some(start) => {
                let evidence = best[end].score - best[start].score + NEW_BURST_PENALTY;
                segments.push(Segment { steps: start..end, evidence });
                end = start;
            }
            None => end -= 1,
        }
    }
    segments.reverse();
    segments
}
