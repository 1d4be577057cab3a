//! Complex numbers in SIMD lanes, for the loops that the compiler vectorises badly by itself. Every instruction set gives the same
//! bits.

use std::ops::Mul;

use bytemuck::{cast_mut, cast_ref};
use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use num_complex::Complex32;

use super::shortcuts::{deinterleave_halves, interleave_halves};
use super::simd::{SimdLevel, vectorised};

pub(crate) const LANES: usize = 8;
/// Which of eight numbers in memory each lane holds. In this order, no value has to cross from one half of a vector to the other.
pub(crate) const PLACES: [usize; LANES] = [0, 1, 4, 5, 2, 3, 6, 7];

/// Eight complex numbers, with their real and imaginary parts apart.
#[derive(Clone, Copy)]
pub(crate) struct ComplexLanes<S: Simd> {
    pub(crate) re: f32x8<S>,
    pub(crate) im: f32x8<S>,
}

impl<S: Simd> ComplexLanes<S> {
    #[inline(always)]
    pub(crate) fn splat(simd: S, z: Complex32) -> Self {
        Self { re: f32x8::splat(simd, z.re), im: f32x8::splat(simd, z.im) }
    }

    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[Complex32; LANES]) -> Self {
        let [a, b]: &[[f32; LANES]; 2] = cast_ref(values);
        let (re, im) = deinterleave_halves(f32x8::load_array_ref(simd, a), f32x8::load_array_ref(simd, b));
        Self { re, im }
    }

    #[inline(always)]
    pub(crate) fn store(self, values: &mut [Complex32; LANES]) {
        let ([a, b], (early, late)): (&mut [[f32; LANES]; 2], _) =
            (cast_mut(values), interleave_halves(self.re, self.im));
        early.store_array(a);
        late.store_array(b);
    }

    /// Multiplies eight numbers in memory by these.
    #[inline(always)]
    pub(crate) fn turn(self, values: &mut [Complex32; LANES]) {
        (Self::load(self.re.token(), values) * self).store(values);
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> f32x8<S> {
        self.re * self.re + self.im * self.im
    }

    /// These times the conjugates of others.
    #[inline(always)]
    pub(crate) fn times_conjugate(self, other: Self) -> Self {
        Self { re: self.re * other.re + self.im * other.im, im: self.im * other.re - self.re * other.im }
    }

    /// The sum of the first four numbers, and that of the last four.
    #[inline(always)]
    pub(crate) fn sums_of_four(self) -> [Complex32; 2] {
        let ((re_low, re_high), (im_low, im_high)) = (self.re.split(), self.im.split());
        let (even, odd) = (re_low + re_high).deinterleave(im_low + im_high);
        let sums = even + odd;
        [Complex32::new(sums[0], sums[2]), Complex32::new(sums[1], sums[3])]
    }
}

impl<S: Simd> Mul for ComplexLanes<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

/// The powers of some complex numbers. The peak is defined only if none is NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Powers {
    pub(crate) peak: f32,
    pub(crate) total: f32,
}

impl Powers {
    pub(crate) fn of(level: SimdLevel, values: &[Complex32]) -> Self {
        vectorised!(level, simd => Self::measure(simd, values))
    }

    /// Those of each cell of `length` values. The last cell may be short.
    pub(crate) fn of_cells(level: SimdLevel, values: &[Complex32], length: usize) -> Vec<Self> {
        let mut cells = vec![Self::default(); values.len().div_ceil(length)];
        vectorised!(level, simd => for (cell, values) in cells.iter_mut().zip(values.chunks(length)) {
            *cell = Self::measure(simd, values);
        });
        cells
    }

    #[inline(always)]
    fn measure<S: Simd>(simd: S, values: &[Complex32]) -> Self {
        let [mut peaks, mut totals] = [f32x8::splat(simd, 0.0); 2];
        let (whole, rest) = values.as_chunks();
        for values in whole {
            let powers = ComplexLanes::load(simd, values).norm_sqr();
            peaks = peaks.max(powers);
            totals += powers;
        }
        let mut powers = Self { peak: peaks.reduce_max(), total: totals.reduce_sum() };
        for power in rest.iter().map(Complex32::norm_sqr) {
            powers = Self { peak: powers.peak.max(power), total: powers.total + power };
        }
        powers
    }
}

/// Σ a b*, as far as both lengths reach.
pub(crate) fn correlation(level: SimdLevel, a: &[Complex32], b: &[Complex32]) -> Complex32 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks(), b[..length].as_chunks());
    let whole = vectorised!(level, simd => {
        let mut sums = ComplexLanes::splat(simd, Complex32::ZERO);
        for (a, b) in a.iter().zip(b) {
            let products = ComplexLanes::load(simd, a).times_conjugate(ComplexLanes::load(simd, b));
            sums.re += products.re;
            sums.im += products.im;
        }
        Complex32::new(sums.re.reduce_sum(), sums.im.reduce_sum())
    });
    whole + a_rest.iter().zip(b_rest).map(|(a, b)| a * b.conj()).sum::<Complex32>()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers, whose sums and products are exact in any order.
    fn numbers(length: usize, step: usize) -> Vec<Complex32> {
        (0..length).map(|i| Complex32::new((i * step % 11) as f32 - 5.0, (i * i % 7) as f32 - 2.0)).collect()
    }

    #[test]
    fn every_level_gives_the_plain_sums_at_every_length() {
        for level in SimdLevel::available() {
            for length in 0..40 {
                let (a, b) = (numbers(length, 3), numbers(length + 2, 7));
                assert_eq!(correlation(level, &a, &b), a.iter().zip(&b).map(|(a, b)| a * b.conj()).sum());
                let plain = |values: &[Complex32]| Powers {
                    peak: values.iter().map(Complex32::norm_sqr).fold(0.0, f32::max),
                    total: values.iter().map(Complex32::norm_sqr).sum(),
                };
                assert_eq!(Powers::of(level, &a), plain(&a));
                assert_eq!(Powers::of_cells(level, &a, 11), Vec::from_iter(a.chunks(11).map(plain)));
            }
        }
    }

    #[test]
    fn lanes_keep_their_places() {
        let [a, b]: [[Complex32; LANES]; 2] = [3, 7].map(|step| numbers(LANES, step).try_into().unwrap());
        for level in SimdLevel::available() {
            let mut products = b;
            vectorised!(level, simd => {
                let lanes = ComplexLanes::load(simd, &a);
                assert_eq!(lanes.re.as_slice(), PLACES.map(|place| a[place].re));
                assert_eq!(lanes.sums_of_four(), [a[..4].iter().sum(), a[4..].iter().sum()]);
                lanes.turn(&mut products);
            });
            assert_eq!(products, std::array::from_fn(|i| a[i] * b[i]));
        }
    }
}
