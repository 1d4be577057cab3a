//! The max-log BCJR algorithm on the symbols and the phase of continuous-phase FSK.
//!
//! The state at a symbol's instant is that symbol, and the signal's phase θ on a grid. The lower frequency has been moved
//! to zero, so a low symbol leaves θ as it is, and a high one advances it by the modulation index, in turns. θ may also
//! shift by one place for a penalty, which follows the carrier's own phase. A branch from one instant to the next scores
//!
//! ```text
//! Re(correlation × exp(-jθ)) - offset
//! ```

use num_complex::Complex32;

use crate::dsp::fft::largest;
use crate::dsp::math::at_least;
use crate::dsp::oscillator::phasor;

/// The most phases of a grid. One with fewer repeats them to fill its rows.
const LANES: usize = 32;
/// The branches between two instants. A branch's number is twice the earlier symbol plus the later, with 1 for high.
pub(super) const BRANCHES: usize = 4;

/// A score for each phase.
type Row = [f32; LANES];

/// Equally spaced phases, of which a whole number are nearly the modulation index.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    phases: usize,
    /// The places by which a high symbol advances the phase.
    advance: usize,
}

/// The scores of the branches that leave one instant.
#[derive(Clone, Copy)]
pub(super) struct Branches {
    pub(super) correlations: [Complex32; BRANCHES],
    pub(super) offsets: [f32; BRANCHES],
}

/// What is concluded of one symbol.
#[derive(Clone, Copy, Default)]
pub(super) struct Conclusion {
    /// The log-odds of the higher frequency.
    pub(super) llr: f32,
    /// The likeliest phase, in turns.
    pub(super) phase: f32,
    /// The log-odds that the phase is not half a turn from that.
    pub(super) phase_llr: f32,
}

impl Grid {
    /// The grid that comes nearest to an index. Of equally good ones it is the finest.
    pub(super) fn for_index(index: f64) -> Self {
        let places = |phases: usize| index.rem_euclid(1.0) * phases as f64;
        let closeness =
            |phases: usize| -((places(phases) - places(phases).round()).abs() / phases as f64) as f32;
        let phases = LANES - largest((LANES / 2 + 1..=LANES).rev().map(closeness)).0;
        Self { phases, advance: places(phases).round() as usize % phases }
    }

    /// The best of each phase's own score and its neighbours', moved so that lane `i` is about phase `i + places`.
    #[inline(always)]
    fn spread(self, row: &Row, places: usize, penalty: f32) -> Row {
        // The row is written three times over, so that any rotation of it is a plain slice.
        let mut repeated = [0.0; 3 * LANES];
        for copy in 0..3 {
            repeated[copy * self.phases..][..LANES].copy_from_slice(row);
        }
        let before = if places == 0 { self.phases - 1 } else { places - 1 };
        let near = &repeated[before..][..LANES + 2];
        let mut spread = [0.0; LANES];
        for lane in 0..LANES {
            spread[lane] = at_least(at_least(near[lane], near[lane + 2]) - penalty, near[lane + 1]);
        }
        spread
    }

    /// The conclusion for each symbol. `penalty` is the log-odds against a shift of the phase by 1/32 of a turn.
    #[inline(always)]
    pub(super) fn detect(self, steps: &[Branches], penalty: f32) -> Vec<Conclusion> {
        let penalty = penalty * LANES as f32 / self.phases as f32;
        let axes = Axes::new(self.phases);
        let retreat = (self.phases - self.advance) % self.phases;

        let mut forward: Vec<[Row; 2]> = Vec::with_capacity(steps.len());
        let mut scores = [[0.0; LANES]; 2];
        for step in steps {
            forward.push(scores);
            // Subtracting one of the scores keeps them small.
            let [low_low, low_high, high_low, high_high] = axes.scores(step, scores[0][0]);
            let to_low = best_of(&scores[0], &low_low, &scores[1], &high_low);
            let to_high = best_of(&scores[0], &low_high, &scores[1], &high_high);
            scores = [self.spread(&to_low, 0, penalty), self.spread(&to_high, retreat, penalty)];
        }

        let mut conclusions = vec![Conclusion::default(); steps.len()];
        scores = [[0.0; LANES]; 2];
        for ((step, forward), conclusion) in steps.iter().zip(&forward).zip(&mut conclusions).rev() {
            let low = self.spread(&scores[0], 0, penalty);
            let high = self.spread(&scores[1], self.advance, penalty);
            let [low_low, low_high, high_low, high_high] = axes.scores(step, low[0]);
            scores = [best_of(&low, &low_low, &high, &low_high), best_of(&low, &high_low, &high, &high_high)];
            *conclusion = self.conclude(forward, &scores, &axes);
        }
        conclusions
    }

    #[inline(always)]
    fn conclude(self, forward: &[Row; 2], backward: &[Row; 2], axes: &Axes) -> Conclusion {
        let mut totals = *forward;
        let mut either = [0.0; LANES];
        for lane in 0..LANES {
            totals[0][lane] += backward[0][lane];
            totals[1][lane] += backward[1][lane];
            either[lane] = at_least(totals[0][lane], totals[1][lane]);
        }
        let low = greatest(totals[0]);
        let high = greatest(totals[1]);
        let best = at_least(low, high);
        let mut places = [0.0; LANES];
        for lane in 0..LANES {
            places[lane] = if either[lane] == best { lane as f32 } else { 0.0 };
        }
        let place = greatest(places) as usize;
        for (lane, score) in either.iter_mut().enumerate() {
            let is_opposite = axes.cos[lane] * axes.cos[place] + axes.sin[lane] * axes.sin[place] < 0.0;
            *score = if is_opposite { *score } else { f32::MIN };
        }
        Conclusion {
            llr: high - low,
            phase: place as f32 / self.phases as f32,
            phase_llr: best - greatest(either),
        }
    }
}

/// The direction of each lane's phase.
struct Axes {
    cos: Row,
    sin: Row,
}

impl Axes {
    fn new(phases: usize) -> Self {
        let axes: [Complex32; LANES] =
            std::array::from_fn(|lane| phasor((lane % phases) as f64 / phases as f64));
        Self { cos: axes.map(|axis| axis.re), sin: axes.map(|axis| axis.im) }
    }

    /// Each branch's score at each phase, less `reference`.
    #[inline(always)]
    fn scores(&self, step: &Branches, reference: f32) -> [Row; BRANCHES] {
        let mut rows = [[0.0; LANES]; BRANCHES];
        for ((row, correlation), offset) in rows.iter_mut().zip(step.correlations).zip(step.offsets) {
            for (lane, score) in row.iter_mut().enumerate() {
                *score =
                    correlation.re * self.cos[lane] + correlation.im * self.sin[lane] - (offset + reference);
            }
        }
        rows
    }
}

/// In each lane, the greater of a + b and c + d.
#[inline(always)]
fn best_of(a: &Row, b: &Row, c: &Row, d: &Row) -> Row {
    let mut best = [0.0; LANES];
    for lane in 0..LANES {
        best[lane] = at_least(a[lane] + b[lane], c[lane] + d[lane]);
    }
    best
}

#[inline(always)]
fn greatest(mut row: Row) -> f32 {
    // Comparing halves vectorises, which comparing in order does not.
    for half in [LANES / 2, LANES / 4, LANES / 8, LANES / 16, LANES / 32] {
        for lane in 0..half {
            row[lane] = at_least(row[lane], row[lane + half]);
        }
    }
    row[0]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Noise, Seed};

    /// The best score of all paths on which each symbol is low and high, by trying every path.
    fn by_exhaustion(grid: Grid, steps: &[Branches], penalty: f32) -> Vec<[f32; 2]> {
        let mut best = vec![[f32::MIN; 2]; steps.len()];
        for symbols in 0..2usize << steps.len() {
            for mut choices in 0..grid.phases * 3usize.pow(steps.len() as u32 - 1) {
                let mut phase = choices % grid.phases;
                choices /= grid.phases;
                let mut score = 0.0;
                for (k, step) in steps.iter().enumerate() {
                    let (own, next) = (symbols >> k & 1, symbols >> (k + 1) & 1);
                    let turn = phasor(-(phase as f64) / grid.phases as f64);
                    score += (step.correlations[2 * own + next] * turn).re - step.offsets[2 * own + next];
                    let shift = [0, 1, grid.phases - 1][choices % 3];
                    choices /= 3;
                    score -= if shift == 0 { 0.0 } else { penalty * LANES as f32 / grid.phases as f32 };
                    phase = (phase + next * grid.advance + shift) % grid.phases;
                }
                for (k, best) in best.iter_mut().enumerate() {
                    best[symbols >> k & 1] = best[symbols >> k & 1].max(score);
                }
            }
        }
        best
    }

    #[test]
    fn llrs_are_those_of_trying_every_path() {
        for (seed, index) in [0.5, 5.0 / 6.0, 0.29, 1.0, 1.41].into_iter().enumerate() {
            let mut values = [0.0; 60];
            Noise::new(Seed(seed as u64)).add_to(&mut values, 2.0);
            let step = |v: &[f32]| Branches {
                correlations: std::array::from_fn(|branch| Complex32::new(v[branch], v[4 + branch])),
                offsets: std::array::from_fn(|branch| v[8 + branch]),
            };
            let steps: Vec<Branches> = values.chunks(12).map(step).collect();
            let grid = Grid::for_index(index);
            assert!((grid.advance as f64 / grid.phases as f64 - index % 1.0).abs() < 2e-3, "{index}");
            for (conclusion, [low, high]) in
                grid.detect(&steps, 0.1).iter().zip(by_exhaustion(grid, &steps, 0.1))
            {
                assert!((conclusion.llr - (high - low)).abs() < 1e-3, "{index}");
            }
        }
    }
}
