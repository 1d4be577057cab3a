//! The carrier's remaining frequency, drift and phase, from the squares of the symbols.
//!
//! A coarse and then a coherent search fit one chirp to the window; for a signal that is being followed, the
//! previous window's chirp stands in for the coarse search. What that leaves of the phase is averaged over just as
//! many symbols as the noise calls for, so a strong signal may wander quickly.

use num_complex::{Complex32, Complex64};

use super::line::LineFinder;
use super::wander;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::math::cos_sin;
use crate::dsp::oscillator::{Chirp, fraction, phasor};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{tapered_sums, unwrapped_turns};
use crate::modem::receiver::window::GROUP;

const NOMINAL_SYMBOLS: usize = 2048;
/// Bins of the coherent search, over the rate of groups.
const FINE_BINS: usize = 256;
/// The slopes that it tries on each side of the coarse one, and of one that is being followed.
const FINE_SLOPES: i32 = 6;
const FOLLOWED_SLOPES: i32 = 1;
/// The signal-to-noise ratio of the squares that the averaging aims for. It leaves a phase error of 3 degrees.
const WANTED_SNR: f64 = 48.0;
/// A carrier may [wander] if its coherence is over the first, and its fit is under the second times that.
const FAINT: f64 = 0.12;
const UNSTEADY: f64 = 0.75;

#[derive(Clone)]
pub(super) struct CarrierEstimator {
    simd: SimdLevel,
    finder: LineFinder,
    fine: Transform,
    /// The groups on each side over which the latest phase was averaged, twice.
    span: usize,
    /// The whole phase that was removed at the middle of each group, in turns.
    phases: Vec<f64>,
}

/// What was removed, in turns a symbol at the middle of the window.
#[derive(Clone, Copy, Default)]
pub(super) struct Residual {
    pub(super) frequency: f64,
    /// The frequency's change each symbol.
    pub(super) slope: f64,
    pub(super) is_signal: bool,
    /// The part of the squares' power that each group shares with the next: 0 ± 0.06 for noise, and 0.6 at an
    /// Es/N0 of -2 dB.
    pub(super) coherence: f64,
    /// The part of it that the one chirp explains.
    fit: f64,
}

impl Residual {
    /// Whether the next window can do without a coarse search.
    pub(super) fn is_clear(&self) -> bool {
        self.coherence > 0.4 && self.fit > UNSTEADY * self.coherence
    }

    /// Whether this is still the signal that it was.
    pub(super) fn continues(&self, before: &Self) -> bool {
        self.is_clear() && self.coherence > 0.75 * before.coherence
    }
}

impl CarrierEstimator {
    /// `drift` is the steepest slope to search.
    pub(super) fn new(drift: f64) -> Self {
        let finder = LineFinder::new(NOMINAL_SYMBOLS, 0.4, 2.0 * drift);
        Self {
            simd: SimdLevel::current(),
            finder,
            fine: Transform::forward(FINE_BINS),
            span: 1,
            phases: Vec::new(),
        }
    }

    /// A measure of how long an average must be at this signal-to-noise ratio, in groups.
    pub(super) fn span(&self) -> usize {
        self.span
    }

    /// What the latest symbols were multiplied by, at any place among them.
    #[inline(always)]
    pub(super) fn correction(&self, symbol: f64) -> Complex32 {
        let place = (symbol - (GROUP - 1) as f64 / 2.0) / GROUP as f64;
        let group = (place as usize).min(self.phases.len() - 2);
        phasor(-self.phases[group] - (place - group as f64) * (self.phases[group + 1] - self.phases[group]))
    }

    /// Turns the symbols onto the real axis.
    pub(super) fn acquire(&mut self, symbols: &mut [Complex32]) -> Residual {
        let line = self.finder.find(symbols);
        let residual = vectorised!(self.simd, self.remove(line.chirp.scaled(0.5), FINE_SLOPES, symbols));
        Residual { is_signal: line.is_signal(), ..residual }
    }

    /// The same, for a carrier whose frequency and slope are all but known.
    pub(super) fn follow(&mut self, frequency: f64, slope: f64, symbols: &mut [Complex32]) -> Residual {
        vectorised!(self.simd, self.remove(Chirp { phase: 0.0, frequency, slope }, FOLLOWED_SLOPES, symbols))
    }

    #[inline(always)]
    fn remove(&mut self, coarse: Chirp, slopes: i32, symbols: &mut [Complex32]) -> Residual {
        let first_group = ((GROUP - 1) as f64 - symbols.len() as f64) / 2.0 / GROUP as f64;
        let times = (0..symbols.len().div_ceil(GROUP)).map(|group| first_group + group as f64);
        self.phases = times.map(|time| coarse.turns(time * GROUP as f64)).collect();
        rotate_back(symbols, &self.phases);

        let mut squares = group_sums(symbols, |z| z * z);
        let (fine, peak) = self.fit_chirp(&squares, first_group, slopes);
        fine.scaled(-1.0).mix(first_group, &mut squares);
        let (mut signal, power) =
            (shared_power(&squares), f64::from(squares.iter().map(Complex32::norm_sqr).sum::<f32>()) + 1e-30);
        let (fit, mut wandered) = (f64::from(peak) / power / squares.len() as f64, vec![0.0; squares.len()]);
        let is_unsteady = signal > FAINT * power && fit < UNSTEADY * signal / power;
        if is_unsteady {
            wandered = wander::track(&squares);
            squares.iter_mut().zip(&wandered).for_each(|(square, turns)| *square *= phasor(-turns));
            signal = signal.max(shared_power(&squares));
        }
        self.span = ((WANTED_SNR * (power - signal) / signal.max(1e-30) / 3.0) as usize).clamp(1, 24);
        let squares: Vec<Complex64> =
            squares.iter().map(|z| Complex64::new(z.re.into(), z.im.into())).collect();
        if is_unsteady {
            self.span = best_span(&squares, self.span);
        }

        let mut turns = unwrapped_turns(&tapered_sums(&squares, self.span));
        for (group, (turns, wandered)) in turns.iter_mut().zip(wandered).enumerate() {
            *turns = (*turns + wandered + fine.turns(first_group + f64::from(group as i32))) / 2.0;
        }
        rotate_back(symbols, &turns);
        self.phases.iter_mut().zip(turns).for_each(|(phase, turns)| *phase += turns);
        Residual {
            frequency: coarse.frequency + fine.frequency / GROUP as f64 / 2.0,
            slope: coarse.slope + fine.slope / (GROUP * GROUP) as f64 / 2.0,
            is_signal: true,
            coherence: signal / power,
            fit,
        }
    }

    /// The chirp, with time in groups, that best fits what the coarse search left, and its power.
    #[inline(always)]
    fn fit_chirp(&mut self, squares: &[Complex32], start: f64, slopes: i32) -> (Chirp, f32) {
        let coarse_bin = self.finder.resolution() * GROUP as f64;
        let reach = (2.0 * coarse_bin * FINE_BINS as f64) as isize;
        let (mut best, mut strongest) = (Chirp::default(), 0.0);
        for step in -slopes..=slopes {
            let slope = 1.5 * coarse_bin / squares.len() as f64 * f64::from(step) / f64::from(FINE_SLOPES);
            let bins = self.fine.run(|input| {
                let input = &mut input[..squares.len()];
                input.copy_from_slice(squares);
                vectorised!(self.simd, Chirp { slope: -slope, ..Chirp::default() }.mix(start, input));
            });
            let power = |bin: isize| wrapped(bins, bin).norm_sqr();
            let (index, peak) = largest((-reach..=reach).map(power));
            if peak > strongest {
                let bin = index as isize - reach;
                let frequency =
                    (bin as f64 + peak_offset(power(bin - 1), peak, power(bin + 1))) / FINE_BINS as f64;
                (best, strongest) = (Chirp { phase: 0.0, frequency, slope }, peak);
            }
        }
        (best, strongest)
    }
}

/// Neighbouring groups share the signal but not the noise.
fn shared_power(squares: &[Complex32]) -> f64 {
    squares.windows(2).map(|pair| (pair[1] * pair[0].conj()).re).sum::<f32>().into()
}

/// The span, of up to `most`, with which the other groups best predict the phase of each.
fn best_span(squares: &[Complex64], most: usize) -> usize {
    let agreement = |span: usize| -> f32 {
        let predicts = |(sum, own): (Complex64, &Complex64)| {
            let others = sum - own * (2 * span + 1) as f64;
            (own * others.conj()).re / (others.norm_sqr().sqrt() + 1e-30)
        };
        tapered_sums(squares, span).into_iter().zip(squares).map(predicts).sum::<f64>() as f32
    };
    let spans = [most, 12, 8, 5, 3, 2, 1].map(|span| span.min(most));
    spans[largest(spans.map(agreement)).0]
}

/// The sum of `term` over each group of symbols.
#[inline(always)]
pub(super) fn group_sums(symbols: &[Complex32], term: impl Fn(Complex32) -> Complex32) -> Vec<Complex32> {
    let (groups, rest) = symbols.as_chunks::<GROUP>();
    let mut sums = vec![rest.iter().map(|&z| term(z)).sum(); symbols.len().div_ceil(GROUP)];
    for (sum, group) in sums.iter_mut().zip(groups) {
        let mut terms = *group;
        for z in &mut terms {
            *z = term(*z);
        }
        for half in [8, 4, 2, 1] {
            for i in 0..half {
                terms[i] += terms[i + half];
            }
        }
        *sum = terms[0];
    }
    sums
}

/// Turns the symbols back by a phase that is given at the middle of each group, and linear between.
#[inline(always)]
fn rotate_back(symbols: &mut [Complex32], turns: &[f64]) {
    let phases = |group: usize| {
        let (before, after) = (group.saturating_sub(1), (group + 1).min(turns.len() - 1));
        let step =
            (turns[after] - turns[before]) * if after - before == 2 { 0.5 } else { 1.0 } / GROUP as f64;
        (fraction(step * (GROUP - 1) as f64 / 2.0 - turns[group]), step as f32)
    };
    let (groups, rest) = symbols.as_chunks_mut::<GROUP>();
    for (group, symbols) in groups.iter_mut().enumerate() {
        rotate(symbols, phases(group));
    }
    rotate(rest, phases(turns.len() - 1));
}

#[inline(always)]
fn rotate(symbols: &mut [Complex32], (start, step): (f32, f32)) {
    for (i, symbol) in symbols.iter_mut().enumerate() {
        let (cos, sin) = cos_sin(start - step * i as i32 as f32);
        *symbol *= Complex32::new(cos, sin);
    }
}
