//! The complex gain h of the path at each symbol, and the noise, by expectation and maximisation.
//!
//! A symbol is z = h x + noise. Given h and the noise, each x has a posterior mean m and energy e. Those give a better h:
//!
//! ```text
//! h = Σ w z m* / Σ w e        noise = the mean of |z - h m|² + |h|² (e - |m|²)
//! ```
//!
//! The window w is a triangle. Its span is the one with which the other groups best predict each group, so it is long on a
//! steady path and short on one that fades. The first h comes from the pilots alone. With no pilots it is real, since the
//! phase has been taken out, and comes from the symbols' second and fourth moments.

use num_complex::{Complex32, Complex64};

use crate::dsp::fft::largest;
use crate::dsp::math::{at_least, exp};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{tapered_means, tapered_sums};
use crate::modem::SymbolFormat;
use crate::modem::receiver::numeric::{TINY, widen};
use crate::modem::receiver::psk::groups::GROUP_MIDDLE;
use crate::modem::receiver::psk::tuning::gains::*;
use crate::modem::receiver::window::{GROUP, WindowSymbols};

/// What is believed of each symbol that was sent.
struct Beliefs {
    /// m.
    means: Vec<Complex32>,
    /// e. It is zero for a symbol that is not to count.
    energies: Vec<f32>,
}

/// The path, for points whose mean power is 1.
struct Path {
    /// h at each symbol.
    gains: Vec<Complex32>,
    /// The noise in each group.
    noises: Vec<f32>,
}

/// Divides the window's points by the path's gain, and fills in their noise. Its first symbol is at `pilot_position` in
/// the pattern of any pilots.
pub(super) fn equalise(format: &SymbolFormat, pilot_position: u64, symbols: &mut WindowSymbols) {
    let power = symbols.points.iter().map(Complex32::norm_sqr).sum::<f32>() / symbols.points.len() as f32;
    if !power.is_normal() {
        return erase(symbols);
    }
    symbols.points.iter_mut().for_each(|point| *point /= power.sqrt());
    let points = &symbols.points;
    let constellation = format.mapping.points();
    let indices = 0..points.len() as u64;
    let pilots: Vec<Option<f32>> = indices.map(|index| format.pilot_at(pilot_position + index)).collect();

    let mut path = if format.pilots.is_some() {
        let means = pilots.iter().map(|pilot| pilot.unwrap_or(0.0).into()).collect();
        let energies = pilots.iter().map(|pilot| pilot.map_or(0.0, f32::abs)).collect();
        fit_path(points, &Beliefs { means, energies })
    } else {
        path_from_moments(points, constellation)
    };
    for _ in 0..ROUNDS {
        let mut beliefs = vectorised!(SimdLevel::current(), soft_decisions(points, constellation, &path));
        for (index, pilot) in pilots.iter().enumerate().filter_map(|(index, pilot)| Some((index, (*pilot)?)))
        {
            beliefs.means[index] = pilot.into();
            beliefs.energies[index] = 1.0;
        }
        path = fit_path(points, &beliefs);
    }

    symbols.noises.clear();
    for (index, (point, gain)) in symbols.points.iter_mut().zip(&path.gains).enumerate() {
        let noise = path.noises[index / GROUP];
        let gain_power = gain.norm_sqr().max(noise / ERASED_NOISE);
        *point *= gain.conj() / gain_power;
        symbols.noises.push(noise / gain_power);
    }
    symbols.signal = sums_by_group(path.gains.iter().map(|gain| f64::from(gain.norm_sqr())));
    symbols.noise = path.noises.iter().map(|&noise| f64::from(noise) * GROUP as f64 / 2.0).collect();
}

/// Makes the window's symbols say nothing. They keep their shape, for a constellation to be shown.
pub(super) fn erase(symbols: &mut WindowSymbols) {
    let count = symbols.points.len();
    symbols.noises = vec![f32::MAX; count];
    symbols.signal = vec![0.0; count.div_ceil(GROUP)];
    symbols.noise = vec![1.0; count.div_ceil(GROUP)];
}

fn sums_by_group<T: Copy + Default + std::ops::AddAssign>(
    values: impl ExactSizeIterator<Item = T>,
) -> Vec<T> {
    let mut sums = vec![T::default(); values.len().div_ceil(GROUP)];
    values.enumerate().for_each(|(index, value)| sums[index / GROUP] += value);
    sums
}

/// The M2M4 estimator. With the signal's power S, the noise's N and the constellation's kurtosis k, the moments are
/// M2 = S + N and M4 = k S² + 4 S N + 2 N².
fn path_from_moments(points: &[Complex32], constellation: &[Complex32]) -> Path {
    let kurtosis =
        constellation.iter().map(|x| x.norm_sqr().powi(2)).sum::<f32>() / constellation.len() as f32;
    let counts = sums_by_group(points.iter().map(|_| 1.0));
    let moment = |order: i32| {
        let sums = sums_by_group(points.iter().map(|z| f64::from(z.norm_sqr().powi(order / 2))));
        tapered_means(&sums, &counts, MOMENT_SPAN)
    };
    let mut amplitudes = Vec::new();
    let mut noises = Vec::new();
    for (second, fourth) in moment(2).into_iter().zip(moment(4)) {
        let signal = ((2.0 * second * second - fourth).max(0.0) / (2.0 - f64::from(kurtosis))).sqrt();
        let signal = signal.clamp(MOMENT_SHARES.start * second, MOMENT_SHARES.end * second.max(0.0));
        amplitudes.push(Complex64::from(signal.sqrt()));
        noises.push(((second - signal) as f32).max(NOISE_FLOOR));
    }
    Path { gains: at_each_symbol(&amplitudes, points.len()), noises }
}

/// The posterior mean and energy of each symbol. The loops run over a group, so that they vectorise.
#[inline(always)]
fn soft_decisions(points: &[Complex32], constellation: &[Complex32], path: &Path) -> Beliefs {
    /// A point this much less likely than the best, as a logarithm, is as good as impossible.
    const MOST_PENALTY: f32 = 60.0;
    let mut beliefs = Beliefs { means: Vec::new(), energies: Vec::new() };
    for ((points, gains), noise) in points.chunks(GROUP).zip(path.gains.chunks(GROUP)).zip(&path.noises) {
        // The log-likelihood of x is Re(matched x*) - weight |x|², but for a constant.
        let mut matched = [[0.0; GROUP]; 2];
        let mut weights = [0.0; GROUP];
        for (i, (point, gain)) in points.iter().zip(gains).enumerate() {
            let product = point * gain.conj() * (2.0 / noise);
            (matched[0][i], matched[1][i]) = (product.re, product.im);
            weights[i] = gain.norm_sqr() / noise;
        }
        let mut best = [f32::MIN; GROUP];
        for x in constellation {
            for i in 0..GROUP {
                best[i] = at_least(
                    matched[0][i] * x.re + matched[1][i] * x.im - weights[i] * x.norm_sqr(),
                    best[i],
                );
            }
        }
        let [mut totals, mut in_phase, mut quadrature, mut energies] = [[0.0; GROUP]; 4];
        for x in constellation {
            for i in 0..GROUP {
                let log = matched[0][i] * x.re + matched[1][i] * x.im - weights[i] * x.norm_sqr();
                let likelihood = exp(at_least(log - best[i], -MOST_PENALTY));
                totals[i] += likelihood;
                in_phase[i] += likelihood * x.re;
                quadrature[i] += likelihood * x.im;
                energies[i] += likelihood * x.norm_sqr();
            }
        }
        for i in 0..points.len() {
            beliefs.means.push(Complex32::new(in_phase[i], quadrature[i]) / totals[i]);
            beliefs.energies.push(energies[i] / totals[i]);
        }
    }
    beliefs
}

fn fit_path(points: &[Complex32], beliefs: &Beliefs) -> Path {
    let Beliefs { means, energies } = beliefs;
    let correlations = sums_by_group(points.iter().zip(means).map(|(z, m)| widen(&(z * m.conj()))));
    let weights = sums_by_group(energies.iter().map(|&energy| f64::from(energy)));
    let (best, _) = largest(SPANS.map(|span| -prediction_error(&correlations, &weights, span) as f32));
    let span = SPANS[best];
    let smooth = tapered_sums(&correlations, span).into_iter().zip(tapered_sums(&weights, span));
    let group_gains: Vec<Complex64> = smooth.map(|(sum, weight)| sum / (weight + TINY)).collect();
    let gains = at_each_symbol(&group_gains, points.len());

    let residual = |index: usize| {
        let (gain, mean, energy) = (gains[index], means[index], energies[index]);
        let doubt = gain.norm_sqr() * (energy - mean.norm_sqr()).max(0.0);
        if energy > 0.0 { f64::from((points[index] - gain * mean).norm_sqr() + doubt) } else { 0.0 }
    };
    let counts = sums_by_group(energies.iter().map(|&energy| f64::from(u8::from(energy > 0.0))));
    let noises = tapered_means(&sums_by_group((0..points.len()).map(residual)), &counts, NOISE_SPAN);
    Path { gains, noises: noises.into_iter().map(|noise| (noise as f32).max(NOISE_FLOOR)).collect() }
}

/// How badly the other groups predict the gain of each group in the middle half of the window.
fn prediction_error(correlations: &[Complex64], weights: &[f64], span: usize) -> f64 {
    let own_share = (2 * span + 1) as f64;
    let sums = tapered_sums(correlations, span);
    let totals = tapered_sums(weights, span);
    let error = |group: usize| {
        let (own, weight) = (correlations[group], weights[group]);
        let others = (sums[group] - own * own_share) / (totals[group] - weight * own_share).max(TINY);
        (own - others * weight).norm_sqr() / (weight + TINY)
    };
    (weights.len() / 4..weights.len() * 3 / 4).map(error).sum()
}

/// Values at each of so many symbols, on straight lines between those at the middles of the groups.
fn at_each_symbol(values: &[Complex64], symbols: usize) -> Vec<Complex32> {
    let last = values.len() - 1;
    let at = |symbol: usize| {
        let place = ((symbol as f64 - GROUP_MIDDLE) / GROUP as f64).clamp(0.0, last as f64);
        let before = place as usize;
        let value =
            values[before] + (values[last.min(before + 1)] - values[before]) * (place - before as f64);
        Complex32::new(value.re as f32, value.im as f32)
    };
    (0..symbols).map(at).collect()
}
