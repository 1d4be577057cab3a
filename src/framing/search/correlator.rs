//! Scores each place in a stream by the cosine of the angle between its values and a sync word:
//!
//! ```text
//! score[n] = Σ s[k] x[n + k] / √(N Σ x[n + k]²)        for the word's N signs s
//! ```
//!
//! So the scale of the values does not matter. Neighbouring places share most of that work. Every [`RUN`] of squares is added up
//! only once, and so is each pair of values, with equal signs and with opposite ones.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::dsp::simd::{SimdLevel, vectorised};

/// The places that are scored at once.
pub(super) const LANES: usize = 32;
/// The squares in a partial energy.
const RUN: usize = 8;

/// The kinds of partial sum, each of which has a row with an entry for every place.
#[derive(Clone, Copy)]
enum Row {
    Values,
    Sums,
    Differences,
    Squares,
    Runs,
}

const ROWS: usize = 5;

/// An entry of a row, so many values after the place that is scored.
type Term = (Row, usize);

pub(super) struct Correlator {
    simd: SimdLevel,
    length: usize,
    stride: usize,
    /// The correlation is the sum of the first terms, less that of the second. The third add up to the energy.
    terms: [Vec<Term>; 3],
    /// The rows, back to back, and where each term starts among them.
    rows: Vec<f32>,
    starts: [Vec<u32>; 3],
}

impl Correlator {
    /// For a word of these signs, which lie `stride` values apart.
    pub(super) fn new(signs: &[f32], stride: usize) -> Self {
        let [mut added, mut subtracted, mut energies] = [Vec::new(), Vec::new(), Vec::new()];
        for (index, pair) in signs.chunks(2).enumerate() {
            let row = match pair {
                [first, second] if first == second => Row::Sums,
                [_, _] => Row::Differences,
                _ => Row::Values,
            };
            let terms = if pair[0] > 0.0 { &mut added } else { &mut subtracted };
            terms.push((row, 2 * index * stride));
        }
        let in_runs = signs.len() / RUN * RUN;
        energies.extend((0..in_runs).step_by(RUN).map(|bit| (Row::Runs, bit * stride)));
        energies.extend((in_runs..signs.len()).map(|bit| (Row::Squares, bit * stride)));
        Self {
            simd: SimdLevel::current(),
            length: signs.len(),
            stride,
            terms: [added, subtracted, energies],
            rows: Vec::new(),
            starts: Default::default(),
        }
    }

    /// Takes the values from the first place that is to be scored. They must reach [`LANES`] beyond the last place's word.
    pub(super) fn load(&mut self, values: &[f32]) {
        let (length, stride) = (values.len(), self.stride);
        self.rows.resize(ROWS * length, 0.0);
        for (starts, terms) in self.starts.iter_mut().zip(&self.terms) {
            starts.clear();
            starts.extend(terms.iter().map(|&(row, offset)| (row as usize * length + offset) as u32));
        }
        let (copies, rest) = self.rows.split_at_mut(length);
        let (sums, rest) = rest.split_at_mut(length);
        let (differences, rest) = rest.split_at_mut(length);
        let (squares, runs) = rest.split_at_mut(length);
        copies.copy_from_slice(values);
        vectorised!(self.simd, {
            let pairs = values.iter().zip(values.get(stride..).unwrap_or_default());
            for ((sum, difference), (first, second)) in sums.iter_mut().zip(differences).zip(pairs) {
                *sum = first + second;
                *difference = first - second;
            }
            for (square, value) in squares.iter_mut().zip(values) {
                *square = value * value;
            }
            add_runs(squares, stride, runs);
        });
    }

    /// The scores of [`LANES`] places from the `first` of those loaded, unless none has a magnitude of about `least`.
    pub(super) fn scores(&self, first: usize, least: f32) -> Option<[f32; LANES]> {
        vectorised!(self.simd, simd => self.score(simd, first, least))
    }

    #[inline(always)]
    fn score<S: Simd>(&self, simd: S, first: usize, least: f32) -> Option<[f32; LANES]> {
        let mut totals = [[f32x8::splat(simd, 0.0); LANES / 8]; 3];
        let rows = &self.rows[first..];
        for (totals, starts) in totals.iter_mut().zip(&self.starts) {
            for &start in starts {
                let values = &rows[start as usize..start as usize + LANES];
                for (total, values) in totals.iter_mut().zip(values.as_chunks().0) {
                    *total += f32x8::load_array_ref(simd, values);
                }
            }
        }
        let [mut sums, subtracted, mut norms] = totals;
        let mut has_match = false;
        for vector in 0..LANES / 8 {
            sums[vector] -= subtracted[vector];
            norms[vector] = (norms[vector] + 1e-30) * self.length as f32;
            // This saves the root and the division, and leaves room for their rounding.
            has_match |=
                (sums[vector] * sums[vector]).simd_ge(norms[vector] * (0.999 * least * least)).any_true();
        }
        if !has_match {
            return None;
        }
        let mut scores = [0.0; LANES];
        for (vector, scores) in scores.as_chunks_mut().0.iter_mut().enumerate() {
            (sums[vector] / norms[vector].sqrt()).store_array(scores);
        }
        Some(scores)
    }
}

/// Writes the sum of each [`RUN`] of squares that lie `stride` apart, as far as there are whole runs.
#[inline(always)]
fn add_runs(squares: &[f32], stride: usize, runs: &mut [f32]) {
    let Some(count) = squares.len().checked_sub((RUN - 1) * stride) else { return };
    let runs = &mut runs[..count];
    runs.fill(0.0);
    for first in (0..RUN).step_by(4) {
        let row = |bit: usize| &squares[(first + bit) * stride..];
        for ((run, (a, b)), (c, d)) in
            runs.iter_mut().zip(row(0).iter().zip(row(1))).zip(row(2).iter().zip(row(3)))
        {
            *run += (a + b) + (c + d);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Noise, Seed};

    #[test]
    fn scores_are_the_plain_cosines() {
        for (length, stride) in [(1, 1), (7, 1), (32, 1), (61, 1), (65, 80)] {
            let mut values = vec![0.0; length * stride + 2 * LANES];
            Noise::new(Seed(1)).add_to(&mut values, 3.0);
            let signs = Vec::from_iter((0..length).map(|bit| if bit * bit % 7 < 2 { 1.0 } else { -1.0 }));
            let cosine = |place: usize| {
                let word = values[place..].iter().step_by(stride).take(length);
                let energy: f32 = word.clone().map(|value| value * value).sum();
                word.zip(&signs).map(|(value, sign)| value * sign).sum::<f32>()
                    / (energy * length as f32).sqrt()
            };
            let expected = Vec::from_iter((5..5 + LANES).map(cosine));
            let best = expected.iter().fold(0.0, |best: f32, score| best.max(score.abs()));
            for simd in SimdLevel::available() {
                let mut correlator = Correlator { simd, ..Correlator::new(&signs, stride) };
                correlator.load(&values);
                let scores = correlator.scores(5, best).unwrap();
                assert!(
                    scores.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-5),
                    "{length} at {simd}"
                );
                assert!(correlator.scores(5, 1.01 * best).is_none());
            }
        }
    }
}
