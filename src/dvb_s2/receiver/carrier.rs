//! A frame's carrier, by the likelihood of all its symbols: the known ones, and the data too.
//!
//! For a point z = r exp(jφ), the log-likelihood of a carrier phase θ is periodic, and so is a sum of harmonics:
//!
//! ```text
//! a known symbol s:    (2 / N0) Re(z s* exp(-jθ))
//! data:                Σ c_M(r) Re(exp(jM (φ - θ)))          M are the numbers of points on the constellation's rings
//! ```
//!
//! So a *cell* of neighbouring symbols has one complex sum S_M for each harmonic, and nothing else is needed of its points. The
//! frequency is the one at which the cells' sums add up best. The [`phase`](super::phase) is then followed along the frame.

use std::f32::consts::FRAC_PI_4;

use super::frame::Pattern;
use super::phase::{Harmonic, STEP_CELLS, phases};
use crate::Complex32;
use crate::dsp::fft::{Transform, largest, wrapped};
use crate::dsp::math::{at_least, at_most, exp, ln, nearest};
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dvb_s2::modcod::Constellation;

/// The symbols in a cell. Headers, pilots and the data between them are whole cells.
const CELL_SYMBOLS: usize = 18;
/// The length of the transform over the cells, which is over four times their number.
const BINS: usize = 8192;
/// The likelihoods assume at least this much noise. Sharper ones would need more harmonics, and gain nothing.
const LEAST_NOISE: f32 = 0.02;
/// The frequency is sought so far from the header's, in turns a symbol, at an Es/N0 of 0 dB. That is five standard deviations.
const SEARCH_REACH: f64 = 2.3e-3;
/// The radii at which c_M is tabulated, and the angles within an eighth of a turn from which it is worked out.
const RADII: usize = 64;
const ANGLES: usize = 12;

/// The harmonics of a constellation's likelihood.
fn orders(constellation: Constellation) -> &'static [u32] {
    match constellation {
        Constellation::Qpsk => &[4],
        Constellation::Psk8 => &[8],
        Constellation::Apsk16(_) => &[4, 12],
        Constellation::Apsk32(..) => &[4, 12, 16],
    }
}

/// The log-likelihood of data at each radius, along a ray whose radii are a `step` apart.
#[inline(always)]
fn log_likelihoods(points: &[Complex32], noise: f32, step: Complex32) -> [f32; RADII] {
    let exponent =
        |radius: usize, point: Complex32| (step * (radius as f32 + 0.5) - point).norm_sqr() * -noise.recip();
    let (mut greatest, mut sums) = ([f32::MIN; RADII], [0.0; RADII]);
    for &point in points {
        for (radius, greatest) in greatest.iter_mut().enumerate() {
            *greatest = at_least(exponent(radius, point), *greatest);
        }
    }
    for &point in points {
        for radius in 0..RADII {
            sums[radius] += exp(at_least(exponent(radius, point) - greatest[radius], -80.0));
        }
    }
    for radius in 0..RADII {
        greatest[radius] += ln(sums[radius]);
    }
    greatest
}

/// For each order M, c_M at radii that are this far apart. Every constellation is symmetric about 0° and 45°.
#[inline(always)]
fn coefficients(points: &[Complex32], orders: &[u32], noise: f32, spacing: f32) -> Vec<[f32; RADII]> {
    let angle = |index: usize| (index as f32 + 0.5) / ANGLES as f32 * FRAC_PI_4;
    let mut tables = vec![[0.0; RADII]; orders.len()];
    for angle in (0..ANGLES).map(angle) {
        let values = log_likelihoods(points, noise, Complex32::from_polar(spacing, angle));
        for (table, &order) in tables.iter_mut().zip(orders) {
            let weight = (order as f32 * angle).cos() * 2.0 / ANGLES as f32;
            table.iter_mut().zip(values).for_each(|(coefficient, value)| *coefficient += weight * value);
        }
    }
    tables
}

/// The sums of each cell: first those of the known symbols, and then those of each harmonic of the data.
#[inline(always)]
fn cell_sums(points: &[Complex32], pattern: &Pattern, noise: f32) -> Vec<Harmonic> {
    let orders = orders(pattern.modcod.constellation());
    let spacing = (1.4 + 3.0 * noise.sqrt()) / RADII as f32;
    let tables = coefficients(pattern.modcod.mapping().points(), orders, noise, spacing);
    let cells = points.as_chunks::<CELL_SYMBOLS>().0;
    let harmonic = |&order: &u32| Harmonic { order, sums: vec![Complex32::ZERO; cells.len()] };
    let mut harmonics: Vec<Harmonic> = [1].iter().chain(orders).map(harmonic).collect();
    for (cell, (points, known)) in cells.iter().zip(pattern.known.chunks(CELL_SYMBOLS)).enumerate() {
        if known[0] != Complex32::ZERO {
            let sum: Complex32 = points.iter().zip(known).map(|(point, sent)| point * sent.conj()).sum();
            harmonics[0].sums[cell] = sum * (2.0 / noise);
            continue;
        }
        let (mut fourths, mut radii) = (*points, [0; CELL_SYMBOLS]);
        for (fourth, index) in fourths.iter_mut().zip(&mut radii) {
            let radius = fourth.norm_sqr().sqrt() + f32::MIN_POSITIVE;
            let direction = *fourth * radius.recip();
            *fourth = (direction * direction) * (direction * direction);
            *index = nearest(at_most(radius / spacing - 0.5, (RADII - 1) as f32));
        }
        let (mut powers, mut order) = (fourths, 4);
        for (harmonic, table) in harmonics[1..].iter_mut().zip(&tables) {
            while order < harmonic.order {
                powers.iter_mut().zip(fourths).for_each(|(power, fourth)| *power *= fourth);
                order += 4;
            }
            let weights = radii.iter().map(|&radius| table[radius as usize % RADII]);
            harmonic.sums[cell] = powers.iter().zip(weights).map(|(power, weight)| power * weight).sum();
        }
    }
    harmonics
}

#[derive(Clone)]
pub(super) struct CarrierEstimator {
    simd: SimdLevel,
    transform: Transform,
}

impl CarrierEstimator {
    pub(super) fn new() -> Self {
        Self { simd: SimdLevel::current(), transform: Transform::forward(BINS) }
    }

    /// The likeliest frequency in turns a cell, within this reach of zero.
    fn frequency(&mut self, harmonics: &[Harmonic], reach: f64) -> f64 {
        // A step is one bin of the highest harmonic.
        let highest = harmonics.iter().map(|harmonic| harmonic.order).fold(1, u32::max);
        let step = (BINS as f64 * f64::from(highest)).recip();
        let steps = (reach / step) as isize;
        let mut likelihoods = vec![0.0; 2 * steps as usize + 1];
        for Harmonic { order, sums } in harmonics {
            let bins = self.transform.run_padded(sums);
            let magnitude = |bin: isize| wrapped(bins, bin).norm_sqr().sqrt();
            for (index, likelihood) in (-steps..).zip(&mut likelihoods) {
                // Pilots give many peaks of nearly one height, so they are read between the bins, along a parabola.
                let place = index as f32 * *order as f32 / highest as f32;
                let bin = nearest(place) as isize;
                let rest = place - bin as f32;
                let [before, at, after] = [bin - 1, bin, bin + 1].map(magnitude);
                *likelihood += at + rest / 2.0 * (after - before + rest * (before + after - 2.0 * at));
            }
        }
        (largest(likelihoods).0 as isize - steps) as f64 * step
    }

    /// Takes the carrier out of points that have unit signal energy. Returns its mean frequency, in turns a symbol.
    pub(super) fn remove(&mut self, points: &mut [Complex32], pattern: &Pattern, noise: f32) -> f64 {
        let noise = noise.max(LEAST_NOISE);
        let mut harmonics = vectorised!(self.simd, cell_sums(points, pattern, noise));
        let frequency =
            self.frequency(&harmonics, SEARCH_REACH * f64::from(noise).sqrt() * CELL_SYMBOLS as f64);
        for Harmonic { order, sums } in &mut harmonics {
            Chirp { frequency: -frequency * f64::from(*order), ..Chirp::default() }
                .mix_block(self.simd, 0.5, sums);
        }
        let phases = vectorised!(self.simd, phases(&harmonics));

        // Each step's phase holds at its middle, and its slope is that between its neighbours.
        let (step_symbols, frequency) = (STEP_CELLS * CELL_SYMBOLS, frequency / CELL_SYMBOLS as f64);
        let phase_at = |step: usize| phases[step.min(phases.len() - 1)];
        for (step, points) in points.chunks_mut(step_symbols).enumerate() {
            let slope = (phase_at(step + 1) - phase_at(step.saturating_sub(1))) / (2 * step_symbols) as f64;
            let middle = (step as f64 + 0.5) * step_symbols as f64;
            let carrier = Chirp {
                phase: phase_at(step) + frequency * middle,
                frequency: frequency + slope,
                slope: 0.0,
            };
            carrier.scaled(-1.0).mix_block(self.simd, 0.5 - step_symbols as f64 / 2.0, points);
        }
        frequency + (phase_at(phases.len()) - phases[0]) / points.len() as f64
    }
}
