//! Follows a carrier whose phase moves within a few symbols, as it does under phase noise and at a step of frequency.
//!
//! An average of the squares fades out when the phase turns under it, and may then come back half a turn off. The
//! Viterbi algorithm instead finds the likeliest path through a trellis of phases θ and frequencies, with the score
//!
//! ```text
//! Σ ln cosh(2 A Re(z exp(-jθ)) / N0) - the penalties for each change of phase and of frequency
//! ```
//!
//! The path only settles which half-turn each step belongs to. The phases that are measured are then averaged as plain
//! numbers, which cannot slip.

use num_complex::Complex32;

use super::groups::sums_of;
use super::tuning::phase_trellis::*;
use crate::dsp::fft::largest;
use crate::dsp::math::at_least;
use crate::dsp::oscillator::{fraction, phasor, turns_of};
use crate::dsp::smoothing::{moving_sums, tapered_sums};
use crate::modem::receiver::numeric::TINY;

/// The symbols in a step of the trellis.
pub(super) const STEP: usize = 4;
/// The phases, which span half a turn. A frequency is a whole number of them a step, so there are as many of those.
const PHASES: usize = 16;
/// The most phases by which a path may leave its frequency in one step.
const MAX_SHIFT: isize = SHIFT_PENALTIES.len() as isize - 1;

/// A score for each phase.
type Row = [f32; PHASES];
/// A row for each frequency, with zero first and the negative ones last.
type Scores = [Row; PHASES];

/// A step of the best path. Both fields count [`PHASES`] to half a turn.
#[derive(Clone, Copy, Default)]
struct Move {
    /// The advance that the frequency explains.
    frequency: isize,
    /// The advance beyond that.
    shift: isize,
}

/// The carrier's phase at the middle of each step, in turns. It is `None` if the signal is too weak for this method.
#[inline(always)]
pub(super) fn track(symbols: &[Complex32]) -> Option<Vec<f64>> {
    let squares = sums_of::<STEP>(symbols, |z| z * z);
    let gains = llr_gains(symbols, &squares)?;
    let (first_phase, path) = trace_back(&forward(symbols, &gains));

    // From here on, phases are those of the squares.
    let mut path_phase = first_phase as f64 / PHASES as f64;
    let mut ramp = 0.0;
    let mut ramps = Vec::new();
    let mut deviations = Vec::new();
    for (step, square) in path.iter().zip(&squares) {
        ramp += step.frequency as f64 / PHASES as f64;
        path_phase += (step.frequency + step.shift) as f64 / PHASES as f64;
        let measured =
            path_phase + f64::from(fraction(f64::from(turns_of(square.re, square.im)) - path_phase));
        ramps.push(ramp);
        deviations.push(measured - ramp);
    }
    let magnitudes: Vec<f64> = squares.iter().map(|square| square.norm_sqr().sqrt().into()).collect();
    let least_weight = MIN_WEIGHT * magnitudes.iter().sum::<f64>() / magnitudes.len() as f64;
    let weights: Vec<f64> = magnitudes.iter().map(|magnitude| magnitude.max(least_weight)).collect();
    let smooth = cross_validated_means(&deviations, &weights);
    Some(smooth.iter().zip(ramps).map(|(deviation, ramp)| (deviation + ramp) / 2.0).collect())
}

/// 2 A / N0 at each step, found without the phase. In a step, Σ |z|² - |Σ z²| is twice the energy across the symbols'
/// own axis, which is noise with one degree of freedom fewer than there are symbols.
#[inline(always)]
fn llr_gains(symbols: &[Complex32], squares: &[Complex32]) -> Option<Vec<f32>> {
    let energies = sums_of::<STEP>(symbols, |z| z.norm_sqr().into());
    let energies: Vec<f64> = energies.iter().map(|energy| energy.re.into()).collect();
    let total: f64 = energies.iter().sum();
    let along: f32 = squares.iter().map(|square| square.norm_sqr().sqrt()).sum();
    let power = total / symbols.len() as f64;
    let noise = (total - f64::from(along)) / (squares.len() * (STEP - 1)) as f64;
    if power <= (1.0 + MIN_ESN0) * noise {
        return None;
    }
    let noise = noise.max(power / MAX_ESN0);
    let counts = moving_sums(&vec![STEP as f64; energies.len()], LEVEL_REACH);
    let gain = |(energy, count): (f64, f64)| (2.0 * (energy / count - noise).max(0.0).sqrt() / noise) as f32;
    Some(moving_sums(&energies, LEVEL_REACH).into_iter().zip(counts).map(gain).collect())
}

/// The score of the best path to each state, after each step.
#[inline(always)]
fn forward(symbols: &[Complex32], gains: &[f32]) -> Vec<Scores> {
    let axes: [Complex32; PHASES] = std::array::from_fn(|phase| phasor(phase as f64 / (2 * PHASES) as f64));
    let mut scores = [[-FREQUENCY_PENALTY / 2.0; PHASES]; PHASES];
    scores[0] = [0.0; PHASES];
    let mut history = Vec::with_capacity(gains.len());
    // Each row comes three times, so that any rotation of it is a plain slice.
    let mut origins = [[[0f32; PHASES]; 3]; PHASES];
    for (symbols, gain) in symbols.chunks(STEP).zip(gains) {
        let mut likelihoods = [0f32; PHASES];
        for symbol in symbols {
            for (likelihood, axis) in likelihoods.iter_mut().zip(axes) {
                let half_llr = gain * (symbol.re * axis.re + symbol.im * axis.im);
                // √(1 + x²) is close to ln cosh x plus a constant.
                *likelihood += (1.0 + half_llr * half_llr).sqrt();
            }
        }
        let mut best = scores[0];
        for row in &scores {
            best = std::array::from_fn(|phase| at_least(row[phase], best[phase]));
        }
        for (origins, row) in origins.iter_mut().zip(&scores) {
            // Subtracting one of the scores keeps them small.
            let origin = |phase: usize| at_least(row[phase], best[phase] - FREQUENCY_PENALTY) - best[0];
            *origins = [std::array::from_fn(origin); 3];
        }
        for (frequency, (row, origins)) in scores.iter_mut().zip(&origins).enumerate() {
            let mut arrivals = [f32::MIN; PHASES];
            for shift in -MAX_SHIFT..=MAX_SHIFT {
                let first = (2 * PHASES - frequency).wrapping_add_signed(-shift) % PHASES;
                let origins = &origins.as_flattened()[first..][..PHASES];
                let penalty = SHIFT_PENALTIES[shift.unsigned_abs()];
                for phase in 0..PHASES {
                    arrivals[phase] = at_least(origins[phase] - penalty, arrivals[phase]);
                }
            }
            *row = std::array::from_fn(|phase| arrivals[phase] + likelihoods[phase]);
        }
        history.push(scores);
    }
    history
}

/// The best path's phase at the first step, and its move into each step.
fn trace_back(history: &[Scores]) -> (usize, Vec<Move>) {
    let mut path = vec![Move::default(); history.len()];
    let last = history.last().map_or(0, |scores| largest(scores.as_flattened().iter().copied()).0);
    let mut frequency = last / PHASES;
    let mut phase = last % PHASES;
    for (step, before) in path.iter_mut().skip(1).zip(history).rev() {
        let phase_before =
            |shift: isize| (2 * PHASES + phase - frequency).wrapping_add_signed(-shift) % PHASES;
        let best_origin = |shift: isize| {
            let penalty = |other: usize| if other == frequency { 0.0 } else { FREQUENCY_PENALTY };
            largest((0..PHASES).map(|other| before[other][phase_before(shift)] - penalty(other)))
        };
        let score = |shift: isize| best_origin(shift).1 - SHIFT_PENALTIES[shift.unsigned_abs()];
        let shift = largest((-MAX_SHIFT..=MAX_SHIFT).map(score)).0 as isize - MAX_SHIFT;
        let signed_frequency = ((frequency + PHASES / 2) % PHASES) as isize - (PHASES / 2) as isize;
        *step = Move { frequency: signed_frequency, shift };
        (frequency, phase) = (best_origin(shift).0, phase_before(shift));
    }
    (phase, path)
}

/// Weighted means under the triangular window with which the other values best predict each.
fn cross_validated_means(values: &[f64], weights: &[f64]) -> Vec<f64> {
    let weighted: Vec<f64> = values.iter().zip(weights).map(|(value, weight)| value * weight).collect();
    let sums_with =
        |reach: usize| tapered_sums(&weighted, reach).into_iter().zip(tapered_sums(weights, reach));
    let error = |reach: usize| -> f32 {
        let own_share = (2 * reach + 1) as f64;
        let squared_error = |((sum, total), (value, weight)): ((f64, f64), (&f64, &f64))| {
            let others = total - own_share * weight;
            // Near the ends a value's own share is smaller, and there it is left out.
            if others > total / 4.0 { weight * ((sum - total * value) / others).powi(2) } else { 0.0 }
        };
        sums_with(reach).zip(values.iter().zip(weights)).map(squared_error).sum::<f64>() as f32
    };
    let (best, _) = largest(REACHES.map(|reach| -error(reach)));
    sums_with(REACHES[best]).map(|(sum, total)| sum / (total + TINY)).collect()
}
