//! The power of a window over time: an impulse blanker, and the levelling of steps in gain.
//!
//! The window is cut into cells of about 16 symbols. A cell's level is the median power of the cells round it. A median
//! ignores short pulses, and yet follows a step at once, so the edge of a burst is not taken for a pulse.
//!
//! - A sample far above the level is an impulse, and becomes zero.
//! - A cell far above the level lies in a longer pulse. It is weighted by the inverse of its power, as maximum
//!   likelihood asks.

use std::ops::Range;

use num_complex::Complex32;

use crate::Signal;
use crate::dsp::complex_lanes::Powers;
use crate::dsp::math::{at_least, at_most, median_of_nine};
use crate::dsp::simd::SimdLevel;

/// The cells of a whole window.
const CELLS: usize = 128;
/// The cells on each side whose median is a level. A pulse may last so many cells.
const MEDIAN_REACH: usize = 4;
/// A complex sample with this many times the level is an impulse. Gaussian noise gets there once in a million samples.
const IMPULSE_RATIO: f32 = 14.0;
/// The same for a real sample, whose power has half the degrees of freedom.
const REAL_IMPULSE_RATIO: f32 = 2.0 * IMPULSE_RATIO;
/// A cell with this many times the level lies in a pulse. Unequal tones and patterned data stay below it.
const PULSE_RATIO: f32 = 5.0;
/// Levels that differ by this ratio are worth levelling. A steady signal's differ by less.
const STEP_RATIO: f32 = 2.5;
/// Levelling raises no cell's power by more than this, so that silence is not amplified.
const MAX_LEVELLING: f32 = 1e6;
/// The most rounds of blanking. Where most cells have an impulse, each round lowers the level and exposes smaller ones.
const MAX_ROUNDS: usize = 3;

#[derive(Clone)]
pub(super) struct Envelope {
    simd: SimdLevel,
    cell_length: usize,
    impulse_ratio: f32,
    /// The level of each cell of the latest samples. It is empty if their power was steady.
    levels: Vec<f32>,
}

impl Envelope {
    /// An envelope for windows of `length` samples.
    pub(super) fn new(length: usize, signal: Signal) -> Self {
        let impulse_ratio = if signal == Signal::Real { REAL_IMPULSE_RATIO } else { IMPULSE_RATIO };
        Self { simd: SimdLevel::current(), cell_length: length / CELLS, impulse_ratio, levels: Vec::new() }
    }

    /// Measures the levels of finite samples with no DC, and blanks their pulses. Returns whether any sample changed.
    pub(super) fn blank(&mut self, samples: &mut [Complex32]) -> bool {
        let rounds = (0..MAX_ROUNDS).take_while(|_| self.blank_once(samples)).count();
        rounds > 0
    }

    fn blank_once(&mut self, samples: &mut [Complex32]) -> bool {
        let cells = Powers::of_cells(self.simd, samples, self.cell_length);
        let cell_power = |(cell, samples): (&Powers, &[Complex32])| cell.total / samples.len() as f32;
        let powers: Vec<f32> = cells.iter().zip(samples.chunks(self.cell_length)).map(cell_power).collect();
        let Range { start: least, end: most } = extremes(&powers);
        let is_steady = most <= STEP_RATIO * least;
        self.levels = if is_steady { Vec::new() } else { running_medians(&powers) };

        let mut has_changed = false;
        for (index, (cell, samples)) in cells.iter().zip(samples.chunks_mut(self.cell_length)).enumerate() {
            // A cell that holds the edge of a burst is judged by its louder neighbour.
            let near = index.saturating_sub(1)..(index + 2).min(cells.len());
            let level = if is_steady { (least + most) / 2.0 } else { extremes(&self.levels[near]).end };
            let limit = self.impulse_ratio * level;
            if cell.peak > limit || powers[index] > PULSE_RATIO * level {
                blank_cell(samples, level, limit);
                has_changed = true;
            }
        }
        has_changed
    }

    /// Whether the level of the latest samples changed by enough to be worth [levelling](Self::level).
    pub(super) fn has_steps(&self) -> bool {
        let Range { start: least, end: most } = extremes(&self.levels);
        most > STEP_RATIO * least
    }

    /// Gives the latest samples one level throughout, and writes the gain in power that each has had.
    pub(super) fn level(&self, samples: &mut [Complex32], gains: &mut [f32]) {
        let loudest = extremes(&self.levels).end;
        let cells = samples.chunks_mut(self.cell_length).zip(gains.chunks_mut(self.cell_length));
        for ((samples, gains), &level) in cells.zip(&self.levels) {
            // The cell with the step in it may have the lower level, and must not become a pulse.
            let level = at_least(level, mean_power(samples) / STEP_RATIO);
            let gain = at_most(loudest / level, MAX_LEVELLING);
            samples.iter_mut().for_each(|sample| *sample *= gain.sqrt());
            gains.fill(gain);
        }
    }
}

/// Takes a pulse out of a cell. If the samples above `limit` are few, they are all of it.
fn blank_cell(samples: &mut [Complex32], level: f32, limit: f32) {
    for sample in samples.iter_mut().filter(|sample| sample.norm_sqr() > limit) {
        *sample = Complex32::ZERO;
    }
    let power = mean_power(samples);
    if power > STEP_RATIO * level {
        samples.iter_mut().for_each(|sample| *sample *= level / power);
    }
}

fn mean_power(samples: &[Complex32]) -> f32 {
    samples.iter().map(Complex32::norm_sqr).sum::<f32>() / samples.len() as f32
}

/// From the least to the greatest of some powers.
fn extremes(powers: &[f32]) -> Range<f32> {
    powers.iter().copied().fold(f32::MAX, at_most)..powers.iter().copied().fold(0.0, at_least)
}

/// The median of the values within [`MEDIAN_REACH`] of each. Near an end there are fewer.
fn running_medians(values: &[f32]) -> Vec<f32> {
    let mut near = Vec::new();
    let median_at = |index: usize| {
        let values =
            &values[index.saturating_sub(MEDIAN_REACH)..(index + MEDIAN_REACH + 1).min(values.len())];
        if let Ok(nine) = values.try_into() {
            return median_of_nine(nine);
        }
        values.clone_into(&mut near);
        let middle = near.len() / 2;
        *near.select_nth_unstable_by(middle, f32::total_cmp).1
    };
    (0..values.len()).map(median_at).collect()
}
