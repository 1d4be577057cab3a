//! Vectorised work on symbols, one [`GROUP`] at a time.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8};
use num_complex::Complex32;

use crate::dsp::complex_lanes::{ComplexLanes, LANES, PLACES};
use crate::dsp::math::cos_sin;
use crate::dsp::oscillator::fraction;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::receiver::window::GROUP;

/// The middle of a group, in symbols after its first.
pub(super) const GROUP_MIDDLE: f64 = (GROUP - 1) as f64 / 2.0;

/// Sums over one group of symbols I + jQ.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    /// Σ I².
    pub(super) in_phase: f32,
    /// Σ Q².
    pub(super) quadrature: f32,
    /// Σ IQ.
    cross: f32,
    /// Σ |I|.
    pub(super) magnitude: f32,
}

impl Moments {
    /// Those of each group. The last group may be short.
    pub(super) fn of_groups(level: SimdLevel, symbols: &[Complex32]) -> Vec<Self> {
        let (groups, rest) = symbols.as_chunks::<GROUP>();
        let mut last = [Complex32::ZERO; GROUP];
        last[..rest.len()].copy_from_slice(rest);
        let mut moments = vec![Self::default(); symbols.len().div_ceil(GROUP)];
        vectorised!(level, simd => for (index, moments) in moments.iter_mut().enumerate() {
            *moments = Self::of(simd, groups.get(index).unwrap_or(&last));
        });
        moments
    }

    #[inline(always)]
    fn of<S: Simd>(simd: S, group: &[Complex32; GROUP]) -> Self {
        let halves = group.as_chunks().0;
        let (a, b) = (ComplexLanes::load(simd, &halves[0]), ComplexLanes::load(simd, &halves[1]));
        let even = fold_pair(a.re * a.re + b.re * b.re, a.re * a.im + b.re * b.im);
        let odd = fold_pair(a.im * a.im + b.im * b.im, a.re.abs() + b.re.abs());
        let (early, late) = even.interleave(odd);
        let [in_phase, quadrature, cross, magnitude] = (early + late).into();
        Self { in_phase, quadrature, cross, magnitude }
    }

    /// Σ z².
    #[inline(always)]
    pub(super) fn square(&self) -> Complex32 {
        Complex32::new(self.in_phase - self.quadrature, 2.0 * self.cross)
    }

    /// Σ |z|².
    #[inline(always)]
    pub(super) fn energy(&self) -> f32 {
        self.in_phase + self.quadrature
    }
}

/// Two halves of the sum of `a` in the even lanes, and two of that of `b` in the odd ones.
#[inline(always)]
fn fold_pair<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> f32x4<S> {
    let ((a_low, a_high), (b_low, b_high)) = (a.split(), b.split());
    let (early, late) = (a_low + a_high).interleave(b_low + b_high);
    early + late
}

/// The sum of `term` over each group of `N` symbols, which must be a power of two up to 16. The last group may be short.
#[inline(always)]
pub(super) fn sums_of<const N: usize>(
    symbols: &[Complex32],
    term: impl Fn(Complex32) -> Complex32,
) -> Vec<Complex32> {
    let (groups, rest) = symbols.as_chunks::<N>();
    // The loop overwrites every sum but that of a short last group.
    let sum_of_rest = rest.iter().map(|&z| term(z)).sum();
    let mut sums = vec![sum_of_rest; symbols.len().div_ceil(N)];
    for (sum, group) in sums.iter_mut().zip(groups) {
        let mut terms = *group;
        for z in &mut terms {
            *z = term(*z);
        }
        // Adding halves vectorises, which adding in order does not.
        for half in [N / 2, N / 4, N / 8, N / 16] {
            for i in 0..half {
                terms[i] += terms[i + half];
            }
        }
        *sum = terms[0];
    }
    sums
}

/// Turns the symbols back by a phase that is given in turns at the middle of each group of `N`. Within a group the phase
/// is linear, with the slope between the group's neighbours.
#[inline(always)]
pub(super) fn derotate<const N: usize>(symbols: &mut [Complex32], turns: &[f64]) {
    for (ramp, symbols) in PhaseRamp::undoing::<N>(turns).into_iter().zip(symbols.chunks_mut(N)) {
        ramp.rotate(symbols);
    }
}

/// The same for groups of [`GROUP`]. The phasors of a group's second half come from those of its first.
pub(super) fn derotate_groups(level: SimdLevel, symbols: &mut [Complex32], turns: &[f64]) {
    let (groups, rest) = symbols.as_chunks_mut::<GROUP>();
    vectorised!(level, simd => {
        let ramps = PhaseRamp::undoing::<GROUP>(turns);
        // Until each is replaced by its cosine, these are angles: those of all first halves, and then the steps to the second.
        let mut cosines = vec![0.0; (LANES + 1) * ramps.len()];
        let (firsts, steps) = cosines.split_at_mut(LANES * ramps.len());
        let places = f32x8::from_fn(simd, |lane| PLACES[lane] as f32);
        for ((first, step), ramp) in firsts.as_chunks_mut().0.iter_mut().zip(steps).zip(&ramps) {
            (places * -ramp.fall + ramp.start).store_array(first);
            *step = -ramp.fall * LANES as f32;
        }
        let mut sines = vec![0.0; cosines.len()];
        for (cos, sin) in cosines.iter_mut().zip(&mut sines) {
            (*cos, *sin) = cos_sin(*cos);
        }
        for (group, symbols) in groups.iter_mut().enumerate() {
            let [cos, sin] = [&cosines[LANES * group..][..LANES], &sines[LANES * group..][..LANES]];
            let first = ComplexLanes { re: f32x8::from_slice(simd, cos), im: f32x8::from_slice(simd, sin) };
            let step = LANES * ramps.len() + group;
            let halves = symbols.as_chunks_mut().0;
            first.turn(&mut halves[0]);
            (first * ComplexLanes::splat(simd, Complex32::new(cosines[step], sines[step]))).turn(&mut halves[1]);
        }
        ramps[ramps.len() - 1].rotate(rest);
    });
}

/// The rotation of one group.
#[derive(Clone, Copy, Default)]
struct PhaseRamp {
    /// The first symbol's rotation, in turns.
    start: f32,
    /// How many turns less each further symbol is rotated.
    fall: f32,
}

impl PhaseRamp {
    /// The ramps that take out these phases at the middles of groups of `N`.
    #[inline(always)]
    fn undoing<const N: usize>(turns: &[f64]) -> Vec<Self> {
        let ramp = |turns: f64, per_group: f64| {
            let per_symbol = per_group / N as f64;
            Self { start: fraction(per_symbol * ((N - 1) as f64 / 2.0) - turns), fall: per_symbol as f32 }
        };
        let (mut ramps, last) = (vec![Self::default(); turns.len()], turns.len() - 1);
        for (inner, [before, own, after]) in ramps[1..].iter_mut().zip(turns.array_windows()) {
            *inner = ramp(*own, 0.5 * (after - before));
        }
        ramps[0] = ramp(turns[0], turns[last.min(1)] - turns[0]);
        ramps[last] = ramp(turns[last], turns[last] - turns[last.saturating_sub(1)]);
        ramps
    }

    #[inline(always)]
    fn rotate(self, symbols: &mut [Complex32]) {
        for (i, symbol) in symbols.iter_mut().enumerate() {
            let (cos, sin) = cos_sin(self.start - self.fall * i as i32 as f32);
            *symbol *= Complex32::new(cos, sin);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn symbols() -> Vec<Complex32> {
        (0..5 * GROUP + 3)
            .map(|i| Complex32::new((i * 5 % 11) as f32 - 5.0, (i * i % 7) as f32 - 2.0))
            .collect()
    }

    #[test]
    fn moments_are_the_plain_sums() {
        for level in SimdLevel::available() {
            let moments = Moments::of_groups(level, &symbols());
            assert_eq!(
                Vec::from_iter(moments.iter().map(Moments::square)),
                sums_of::<GROUP>(&symbols(), |z| z * z)
            );
            let others = moments.iter().map(|group| Complex32::new(group.energy(), group.magnitude));
            assert_eq!(
                Vec::from_iter(others),
                sums_of::<GROUP>(&symbols(), |z| Complex32::new(z.norm_sqr(), z.re.abs()))
            );
        }
    }

    #[test]
    fn groups_are_turned_as_each_symbol_alone_would_be() {
        let (turns, mut expected) = ([7.1, 7.4, 7.3, 6.9, 6.2, 6.0], symbols());
        derotate::<GROUP>(&mut expected, &turns);
        for level in SimdLevel::available() {
            let mut turned = symbols();
            derotate_groups(level, &mut turned, &turns);
            assert!(turned.iter().zip(&expected).all(|(a, b)| (a - b).norm() < 1e-4), "{level}");
        }
    }
}
