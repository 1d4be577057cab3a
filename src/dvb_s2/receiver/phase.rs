//! Follows a carrier's phase along a frame, by the forward-backward algorithm on a grid of phases.
//!
//! The phase is taken to be a random walk. How fast it walks is not known, so the forward pass is run for several speeds, and the
//! likeliest is kept. A steady carrier is thus averaged over thousands of symbols, and a noisy one is followed closely.

use crate::Complex32;
use crate::dsp::fft::{largest, largest_in};
use crate::dsp::math::{at_least, exp, peak_and_total};
use crate::dsp::oscillator::{fraction, phasor};

/// The cells that share one phase, which are 90 symbols.
pub(super) const STEP_CELLS: usize = 5;
/// The phases of the grid. Rounding to them leaves an error 37 dB down.
const PHASES: usize = 128;
/// The random walks: the chance of moving to a neighbouring phase, and how often that happens in a step. Their standard
/// deviations are 0.13°, 0.5°, 2° and 5.6° a step.
const WALKS: [Walk; 4] = [Walk(0.002, 1), Walk(0.03, 1), Walk(0.5, 1), Walk(0.5, 8)];
/// Every phase keeps this share of the probability, so that the carrier may also jump.
const FLOOR: f32 = 1e-12;
/// No step makes a phase less likely than the best by more than these log-odds.
const MOST_EVIDENCE: f32 = 40.0;
/// A step's phase is the mean of so many on each side of the likeliest. The peaks of a constellation's symmetry lie further off.
const PEAK_REACH: isize = 7;

/// One harmonic of the log-likelihood of a phase θ. It is Re(sum exp(-j order θ)) for each cell.
pub(super) struct Harmonic {
    pub(super) order: u32,
    pub(super) sums: Vec<Complex32>,
}

/// A value for each phase, in rows of [`COLUMNS`]. The phases run down the columns, so a vector's neighbours are whole vectors.
type Weights = [f32; PHASES];
const COLUMNS: usize = 8;
const ROWS: usize = PHASES / COLUMNS;

fn phase_at(index: usize) -> usize {
    index % COLUMNS * ROWS + index / COLUMNS
}

fn index_of(phase: isize) -> usize {
    let phase = phase.rem_euclid(PHASES as isize) as usize;
    phase % ROWS * COLUMNS + phase / ROWS
}

#[derive(Clone, Copy)]
struct Walk(f32, usize);

impl Walk {
    /// Takes a step's likelihoods in, and moves on by one step. Returns the factor by which the probability has shrunk.
    #[inline(always)]
    fn advance(self, weights: &mut Weights, likelihoods: &Weights) -> f32 {
        let Self(chance, times) = self;
        for phase in 0..PHASES {
            weights[phase] *= likelihoods[phase];
        }
        let (_, total) = peak_and_total(weights);
        for weight in weights.iter_mut() {
            *weight = *weight * total.recip() + FLOOR;
        }
        for _ in 0..times {
            let mut ring = [0.0; PHASES + 2 * COLUMNS];
            ring[COLUMNS..][..PHASES].copy_from_slice(weights);
            for column in 0..COLUMNS {
                ring[column] = weights[PHASES - COLUMNS + (column + COLUMNS - 1) % COLUMNS];
                ring[COLUMNS + PHASES + column] = weights[(column + 1) % COLUMNS];
            }
            for index in 0..PHASES {
                weights[index] = (1.0 - chance) * ring[index + COLUMNS]
                    + chance / 2.0 * (ring[index] + ring[index + 2 * COLUMNS]);
            }
        }
        total
    }

    /// The log-likelihood of all the steps under this walk.
    #[inline(always)]
    fn evidence(self, likelihoods: &[Weights]) -> f32 {
        let (mut weights, mut evidence) = ([1.0; PHASES], 0.0);
        for step in likelihoods {
            evidence += self.advance(&mut weights, step).ln();
        }
        evidence
    }
}

/// For each step, the likelihood of each phase over that of the best.
#[inline(always)]
fn likelihoods(harmonics: &[Harmonic]) -> Vec<Weights> {
    let mut steps = vec![[0.0; PHASES]; harmonics[0].sums.len().div_ceil(STEP_CELLS)];
    for Harmonic { order, sums } in harmonics {
        let turns: [Complex32; PHASES] =
            std::array::from_fn(|index| phasor(f64::from(*order) * phase_at(index) as f64 / PHASES as f64));
        let (cosines, sines) = (turns.map(|turn| turn.re), turns.map(|turn| turn.im));
        for (logs, cells) in steps.iter_mut().zip(sums.chunks(STEP_CELLS)) {
            let sum: Complex32 = cells.iter().sum();
            for phase in 0..PHASES {
                logs[phase] += sum.re * cosines[phase] + sum.im * sines[phase];
            }
        }
    }
    for logs in &mut steps {
        let (greatest, _) = peak_and_total(logs);
        for log in logs {
            *log = exp(at_least(*log - greatest, -MOST_EVIDENCE));
        }
    }
    steps
}

/// The mean phase round the greatest of some weights, in turns.
#[inline(always)]
fn mean_phase(weights: &Weights) -> f64 {
    let peak = phase_at(largest_in(weights).0) as isize;
    let near = (-PEAK_REACH..=PEAK_REACH).map(|offset| (offset, weights[index_of(peak + offset)]));
    let moment: f32 = near.clone().map(|(offset, weight)| offset as f32 * weight).sum();
    let total: f32 = near.map(|(_, weight)| weight).sum();
    (peak as f64 + f64::from(moment / total)) / PHASES as f64
}

/// The phase of each step in turns, with no jump of over half a turn.
#[inline(always)]
pub(super) fn phases(harmonics: &[Harmonic]) -> Vec<f64> {
    let likelihoods = likelihoods(harmonics);
    let mut evidences = [0.0; WALKS.len()];
    for (evidence, walk) in evidences.iter_mut().zip(WALKS) {
        *evidence = walk.evidence(&likelihoods);
    }
    let walk = WALKS[largest(evidences).0];

    // A step's posterior is what all before it say, times what it and all after it say.
    let mut from_later = vec![[1.0; PHASES]; likelihoods.len()];
    for step in (1..likelihoods.len()).rev() {
        from_later[step - 1] = from_later[step];
        walk.advance(&mut from_later[step - 1], &likelihoods[step]);
    }
    let (mut from_earlier, mut phases) = ([1.0; PHASES], Vec::new());
    for (own, mut posterior) in likelihoods.iter().zip(from_later) {
        for phase in 0..PHASES {
            // Each factor may be near its floor, so the product is scaled up to stay a normal number.
            posterior[phase] = posterior[phase] / FLOOR * from_earlier[phase] * own[phase];
        }
        let previous = phases.last().copied().unwrap_or(0.0);
        phases.push(previous + f64::from(fraction(mean_phase(&posterior) - previous)));
        walk.advance(&mut from_earlier, own);
    }
    phases
}
