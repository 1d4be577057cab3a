//! The soft demapper.
//!
//! A symbol y with noise N0 has, for each point s, the log-likelihood -|y - s|² / N0. The term |y|² is the same for
//! all points and cancels, which leaves the metric
//!
//! ```text
//! M(s) = (2 Re(y s*) - |s|²) / N0
//! ```
//!
//! The LLR of a bit compares the points S0, whose labels have a 0 there, with the points S1:
//!
//! ```text
//! exact:    L = ln Σ[S0] exp M(s) - ln Σ[S1] exp M(s)
//! max-log:  L =   max[S0] M(s)    -   max[S1] M(s)
//! ```
//!
//! [`any_table`] computes just that. BPSK, QPSK and 16QAM have closed forms, because each of their bits depends on
//! one axis alone.
//!
//! Every kernel works on a [`Batch`] with one symbol in each lane, and no lane affects another. So an LLR depends
//! neither on the width of the vectors nor on its symbol's place in the stream.

use std::f32::consts::SQRT_2;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::{Kind, Mapping, QAM16_INNER};
use crate::Complex32;
use crate::dsp::math::{at_least, exp, ln};
use crate::dsp::simd::vectorised;
use crate::modem::Symbol;

/// The symbols in a batch.
const LANES: usize = 16;
/// Less noise than this, which is an Es/N0 of 90 dB, is taken as this much, so that LLRs stay finite.
const MIN_NOISE: f32 = 1e-9;
/// A symbol with a greater I or Q than this is erased. With [`MIN_NOISE`], that keeps all metrics far from overflow.
const MAX_AMPLITUDE: f32 = 1e9;
/// The least argument of [`exp`]. A term that small is lost in a sum of at least 1.
const MIN_EXPONENT: f32 = -80.0;

/// One value for each symbol of a batch.
type Lanes = [f32; LANES];

/// How [`Mapping::demap`] weighs the points that agree on a bit. For BPSK and QPSK both rules give the same LLRs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LlrRule {
    /// Sums the likelihoods of all the points (log-sum-exp). This is the true LLR in Gaussian noise.
    #[default]
    Exact,
    /// Takes the nearest point alone. It is faster, and the signs are the bits of the nearest point. A wrong noise
    /// level only scales these LLRs.
    MaxLog,
}

impl Mapping {
    /// Appends [`bits_per_symbol`](Self::bits_per_symbol) LLRs for each symbol, each symbol judged by its own noise.
    /// A positive LLR means 0.
    ///
    /// The LLRs are always finite. Noise below 1e-9, zero included, counts as 1e-9. A symbol is erased, with LLRs of
    /// zero, if its noise is negative, infinite or NaN, or if its I or Q is NaN or beyond ±1e9.
    pub fn demap(&self, symbols: &[Symbol], rule: LlrRule, llrs: &mut Vec<f32>) {
        let start = llrs.len();
        llrs.resize(start + symbols.len() * self.bits_per_symbol(), 0.0);
        let llrs = &mut llrs[start..];
        vectorised!(self.simd, simd => self.demap_batches(simd, symbols, rule, llrs));
    }

    #[inline(always)]
    fn demap_batches<S: Simd>(&self, simd: S, symbols: &[Symbol], rule: LlrRule, llrs: &mut [f32]) {
        for (symbols, llrs) in symbols.chunks(LANES).zip(llrs.chunks_mut(LANES * self.bits_per_symbol())) {
            let batch = Batch::load(simd, symbols);
            match self.kind {
                Kind::Bpsk => interleave([antipodal(&batch.i, &batch.precision, 4.0)], llrs),
                Kind::Qpsk => {
                    let first = antipodal(&batch.i, &batch.precision, 2.0 * SQRT_2);
                    let second = antipodal(&batch.q, &batch.precision, 2.0 * SQRT_2);
                    interleave([first, second], llrs);
                }
                Kind::Qam16 => {
                    let [sign_i, magnitude_i] = four_levels(&batch.i, &batch.precision, rule);
                    let [sign_q, magnitude_q] = four_levels(&batch.q, &batch.precision, rule);
                    interleave([sign_i, sign_q, magnitude_i, magnitude_q], llrs);
                }
                Kind::Psk8 | Kind::Table => any_table(simd, &batch, &self.points, rule, llrs),
            }
        }
    }
}

/// Up to [`LANES`] symbols, with every value finite. An erased symbol is all zero.
struct Batch {
    i: Lanes,
    q: Lanes,
    /// 1 / N0.
    precision: Lanes,
}

impl Batch {
    #[inline(always)]
    fn load<S: Simd>(simd: S, symbols: &[Symbol]) -> Self {
        let mut padded = [Symbol::default(); LANES];
        let symbols = symbols.first_chunk::<LANES>().unwrap_or_else(|| {
            padded[..symbols.len()].copy_from_slice(symbols);
            &padded
        });
        let i = f32x16::from_fn(simd, |lane| symbols[lane].point.re);
        let q = f32x16::from_fn(simd, |lane| symbols[lane].point.im);
        let noise = f32x16::from_fn(simd, |lane| symbols[lane].noise);

        // Each comparison is false for NaN.
        let is_usable = i.abs().simd_le(MAX_AMPLITUDE) & q.abs().simd_le(MAX_AMPLITUDE) & noise.simd_ge(0.0);
        let precision = f32x16::splat(simd, 1.0) / noise.max(MIN_NOISE);
        let zero = f32x16::splat(simd, 0.0);
        Self {
            i: is_usable.select(i, zero).into(),
            q: is_usable.select(q, zero).into(),
            precision: is_usable.select(precision, zero).into(),
        }
    }

    /// M(s) for every symbol.
    #[inline(always)]
    fn metrics<S: Simd>(&self, simd: S, s: Complex32) -> f32x16<S> {
        let i = f32x16::from_slice(simd, &self.i);
        let q = f32x16::from_slice(simd, &self.q);
        (i * (2.0 * s.re) + q * (2.0 * s.im) - s.norm_sqr()) * f32x16::from_slice(simd, &self.precision)
    }
}

/// The LLRs for any constellation. Each exact sum is taken relative to its greatest term, so that it cannot overflow
/// or vanish: ln Σ exp M = max M + ln Σ exp(M - max M).
#[inline(always)]
fn any_table<S: Simd>(simd: S, batch: &Batch, points: &[Complex32], rule: LlrRule, llrs: &mut [f32]) {
    let width = points.len().ilog2() as usize;
    for bit in 0..width {
        let value_in = |label: usize| (label >> (width - 1 - bit)) & 1;

        // The greatest metric among the points with a 0, and among those with a 1.
        let mut maxima = [f32x16::splat(simd, f32::MIN); 2];
        for (label, &point) in points.iter().enumerate() {
            let metrics = batch.metrics(simd, point);
            let maximum = &mut maxima[value_in(label)];
            // Instruction sets disagree on the `max` of zeros with opposite signs, but not on this.
            *maximum = metrics.simd_gt(*maximum).select(metrics, *maximum);
        }
        let mut bit_llrs: Lanes = (maxima[0] - maxima[1]).into();

        if rule == LlrRule::Exact {
            let mut sums = [[0.0; LANES]; 2];
            for (label, &point) in points.iter().enumerate() {
                let exponents: Lanes = (batch.metrics(simd, point) - maxima[value_in(label)]).into();
                for (sum, &exponent) in sums[value_in(label)].iter_mut().zip(&exponents) {
                    *sum += exp(at_least(exponent, MIN_EXPONENT));
                }
            }
            for (lane, llr) in bit_llrs.iter_mut().enumerate() {
                *llr += ln(sums[0][lane] / sums[1][lane]);
            }
        }
        for (symbol_llrs, &llr) in llrs.chunks_exact_mut(width).zip(&bit_llrs) {
            symbol_llrs[bit] = llr;
        }
    }
}

/// The LLRs of a bit that is sent as ±a on one axis: L = 4 a y / N0. `gain` is 4 a.
#[inline(always)]
fn antipodal(axis: &Lanes, precision: &Lanes, gain: f32) -> Lanes {
    let mut llrs = [0.0; LANES];
    for (lane, llr) in llrs.iter_mut().enumerate() {
        *llr = gain * axis[lane] * precision[lane];
    }
    llrs
}

/// The LLRs of the sign bit and the magnitude bit on one axis of 16QAM, whose levels are ±a and ±3a.
#[inline(always)]
fn four_levels(axis: &Lanes, precision: &Lanes, rule: LlrRule) -> [Lanes; 2] {
    let mut signs = [0.0; LANES];
    let mut magnitudes = [0.0; LANES];
    for lane in 0..LANES {
        let metric = |level: f32| (2.0 * level * axis[lane] - level * level) * precision[lane];
        let plus_inner = metric(QAM16_INNER);
        let plus_outer = metric(3.0 * QAM16_INNER);
        let minus_inner = metric(-QAM16_INNER);
        let minus_outer = metric(-3.0 * QAM16_INNER);
        signs[lane] = either(plus_inner, plus_outer, rule) - either(minus_inner, minus_outer, rule);
        magnitudes[lane] = either(plus_inner, minus_inner, rule) - either(plus_outer, minus_outer, rule);
    }
    [signs, magnitudes]
}

/// The log-likelihood that one of two points was sent. Exactly, that is the Jacobian logarithm
/// ln(exp a + exp b) = max(a, b) + ln(1 + exp(-|a - b|)).
#[inline(always)]
fn either(a: f32, b: f32, rule: LlrRule) -> f32 {
    match rule {
        LlrRule::Exact => at_least(a, b) + ln(1.0 + exp(at_least(-(a - b).abs(), MIN_EXPONENT))),
        LlrRule::MaxLog => at_least(a, b),
    }
}

/// Writes LLRs that were worked out bit by bit in the order of the stream, which is symbol by symbol.
#[inline(always)]
fn interleave<const BITS: usize>(by_bit: [Lanes; BITS], llrs: &mut [f32]) {
    for (lane, symbol_llrs) in (0..LANES).zip(llrs.as_chunks_mut::<BITS>().0) {
        for (llr, lanes) in symbol_llrs.iter_mut().zip(&by_bit) {
            *llr = lanes[lane];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::simd::SimdLevel;
    use crate::random::{Noise, Seed};

    const RULES: [LlrRule; 2] = [LlrRule::Exact, LlrRule::MaxLog];

    /// The definition of the LLRs, in double precision.
    fn reference(mapping: &Mapping, symbol: Symbol, rule: LlrRule) -> impl Iterator<Item = f64> {
        let square = |a: f32, b: f32| (f64::from(a) - f64::from(b)).powi(2);
        let distance = |s: &Complex32| square(symbol.point.re, s.re) + square(symbol.point.im, s.im);
        let metrics = Vec::from_iter(mapping.points().iter().map(|s| -distance(s) / f64::from(symbol.noise)));
        let likelihood = move |place: usize, value: usize| {
            let labels = (0..metrics.len()).filter(|label| (label >> place) & 1 == value);
            let best = labels.clone().map(|label| metrics[label]).fold(f64::MIN, f64::max);
            match rule {
                LlrRule::Exact => best + labels.map(|label| (metrics[label] - best).exp()).sum::<f64>().ln(),
                LlrRule::MaxLog => best,
            }
        };
        (0..mapping.bits_per_symbol()).rev().map(move |place| likelihood(place, 0) - likelihood(place, 1))
    }

    /// Scattered points, each with its own noise level from about 0.001 to 100.
    fn scattered_symbols(count: usize) -> Vec<Symbol> {
        let mut values = vec![0.0; 3 * count];
        Noise::new(Seed(1)).add_to(&mut values, 1.0);
        let symbol = |&[re, im, level]: &[f32; 3]| Symbol {
            point: Complex32::new(re, im),
            noise: 0.3 * (2.0 * level).exp(),
        };
        values.as_chunks().0.iter().map(symbol).collect()
    }

    /// The built-in mappings, and two tables with no structure.
    fn mappings() -> Vec<Mapping> {
        let points = Vec::from_iter(scattered_symbols(64).iter().map(|symbol| symbol.point));
        let table = |count: usize| Mapping::from_points(&points[..count]).unwrap();
        vec![Mapping::bpsk(), Mapping::qpsk(), Mapping::psk8(), Mapping::qam16(), table(2), table(64)]
    }

    fn demapped(mapping: &Mapping, symbols: &[Symbol], rule: LlrRule) -> Vec<f32> {
        let mut llrs = Vec::new();
        mapping.demap(symbols, rule, &mut llrs);
        llrs
    }

    /// Every combination of awkward values for I, Q and the noise.
    fn awkward_symbols() -> Vec<Symbol> {
        let sizes = [0.0, 1e-45, 0.7, MAX_AMPLITUDE, f32::MAX, f32::INFINITY, f32::NAN];
        let values = Vec::from_iter(sizes.into_iter().flat_map(|size| [size, -size]));
        let points = values.iter().flat_map(|&re| values.iter().map(move |&im| Complex32::new(re, im)));
        points.flat_map(|point| values.iter().map(move |&noise| Symbol { point, noise })).collect()
    }

    #[test]
    fn llrs_match_the_definition_in_double_precision() {
        let symbols = scattered_symbols(2001);
        for mapping in mappings() {
            for rule in RULES {
                let llrs = demapped(&mapping, &symbols, rule);
                assert_eq!(llrs.len(), symbols.len() * mapping.bits_per_symbol());
                for (&symbol, llrs) in symbols.iter().zip(llrs.chunks(mapping.bits_per_symbol())) {
                    // An LLR is a difference of metrics, whose rounding errors grow with their size.
                    let tolerance = 1e-5 + 2e-6 * (1.0 + symbol.point.norm()) / symbol.noise;
                    for (&llr, expected) in llrs.iter().zip(reference(&mapping, symbol, rule)) {
                        let error = (f64::from(llr) - expected).abs();
                        assert!(
                            error < tolerance.into(),
                            "{mapping}, {rule:?}, {symbol:?}: {llr}, not {expected}"
                        );
                    }
                }
            }
        }
    }

    #[test]
    fn llrs_depend_on_neither_chunks_nor_instruction_set() {
        let symbols = [scattered_symbols(500), awkward_symbols()].concat();
        for mapping in mappings() {
            for rule in RULES {
                let whole = demapped(&mapping, &symbols, rule);
                for simd in SimdLevel::available() {
                    let mapping = Mapping { simd, ..mapping.clone() };
                    let mut pieces = Vec::new();
                    symbols.chunks(45).for_each(|piece| mapping.demap(piece, rule, &mut pieces));
                    let is_same =
                        pieces.iter().map(|llr| llr.to_bits()).eq(whole.iter().map(|llr| llr.to_bits()));
                    assert!(is_same, "{mapping}, {rule:?}, {simd}");
                }
            }
        }
    }

    #[test]
    fn llrs_are_always_finite_and_unusable_symbols_are_erased() {
        let symbols = awkward_symbols();
        for mapping in mappings() {
            for rule in RULES {
                let llrs = demapped(&mapping, &symbols, rule);
                for (symbol, llrs) in symbols.iter().zip(llrs.chunks(mapping.bits_per_symbol())) {
                    assert!(llrs.iter().all(|llr| llr.is_finite()), "{mapping}, {symbol:?}: {llrs:?}");
                    if !symbol.point.is_finite() || !symbol.noise.is_finite() || symbol.noise < 0.0 {
                        assert!(llrs.iter().all(|&llr| llr == 0.0), "{mapping}, {symbol:?}: {llrs:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn a_point_without_noise_gives_its_label() {
        for mapping in mappings() {
            for (label, &point) in mapping.points().iter().enumerate() {
                for rule in RULES {
                    let llrs = demapped(&mapping, &[Symbol { point, noise: 0.0 }], rule);
                    assert!(llrs.iter().all(|llr| llr.abs() > 1e3), "{mapping}: {llrs:?}");
                    assert_eq!(llrs.iter().fold(0, |bits, &llr| 2 * bits + usize::from(llr < 0.0)), label);
                }
            }
        }
    }
}
