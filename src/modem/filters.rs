//! Pulse shapes, and a filter that can be read between its samples.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use crate::simd::{SimdLevel, vectorised};

/// The root-raised-cosine pulse of unit energy, `t` symbols from its centre.
pub(super) fn root_raised_cosine(t: f64, rolloff: f64) -> f64 {
    let edge = 4.0 * rolloff * t;
    if t.abs() < 1e-9 {
        1.0 - rolloff + 4.0 * rolloff / PI
    } else if (edge.abs() - 1.0).abs() < 1e-7 {
        let (sin, cos) = (PI / (4.0 * rolloff)).sin_cos();
        rolloff * FRAC_1_SQRT_2 * ((1.0 + 2.0 / PI) * sin + (1.0 - 2.0 / PI) * cos)
    } else {
        ((PI * t * (1.0 - rolloff)).sin() + edge * (PI * t * (1.0 + rolloff)).cos())
            / (PI * t * (1.0 - edge * edge))
    }
}

/// That pulse's spectrum, at `frequency` times the symbol rate.
pub(super) fn root_raised_cosine_gain(frequency: f64, rolloff: f64) -> f64 {
    let through_edge = (frequency.abs() - (1.0 - rolloff) / 2.0) / rolloff;
    (PI / 2.0 * through_edge.clamp(0.0, 1.0)).cos()
}

/// The Blackman window, which is zero from `t` = ±1 outwards.
pub(super) fn blackman(t: f64) -> f64 {
    if t.abs() >= 1.0 { 0.0 } else { 0.42 + 0.5 * (PI * t).cos() + 0.08 * (2.0 * PI * t).cos() }
}

pub(super) fn sinc(t: f64) -> f64 {
    if t == 0.0 { 1.0 } else { (PI * t).sin() / (PI * t) }
}

/// Output n is Σ `input[k] h(start + n step - k)`, for any real step. The input is zero outside the stream.
pub(super) struct Resampler {
    simd: SimdLevel,
    /// The taps for each fraction of a sample from 0 to 1, oldest input first.
    bank: Vec<f32>,
    taps: usize,
    step: f64,
    /// The inputs that later outputs still need.
    line: Vec<f32>,
    /// Where in `line` the next output's first tap lies, and by how much it is late.
    index: usize,
    fraction: f64,
    extent: Extent,
}

/// How far a [`Resampler`]'s output reaches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    /// From the first input to the last.
    Input,
    /// From where the first input's pulse begins to where the last one's ends.
    WholePulses,
}

const PHASES: usize = 1024;
const LANES: usize = 8;

impl Resampler {
    /// `response` is used within ±`reach` inputs, a multiple of 4.
    pub(super) fn new(step: f64, reach: usize, extent: Extent, response: impl Fn(f64) -> f64) -> Self {
        let taps = 2 * reach;
        // A whole step only ever needs the first phase.
        let phases = if step == 1.0 { 0 } else { PHASES };
        let tap =
            |i: usize| response((i / taps) as f64 / PHASES as f64 + reach as f64 - 1.0 - (i % taps) as f64);
        let bank = (0..(phases + 1) * taps).map(|i| tap(i) as f32).collect();
        let line = vec![0.0; Self::padding(taps, extent) - 1];
        Self { simd: SimdLevel::current(), bank, taps, step, line, index: 0, fraction: 0.0, extent }
    }

    fn padding(taps: usize, extent: Extent) -> usize {
        if extent == Extent::Input { taps / 2 } else { taps }
    }

    /// Appends every output that `input` completes.
    pub(super) fn push(&mut self, input: impl IntoIterator<Item = f32>, output: &mut Vec<f32>) {
        self.line.extend(input);
        vectorised!(self.simd, {
            while let Some(inputs) = self.line.get(self.index..self.index + self.taps) {
                let phase = (self.fraction * PHASES as f64 + 0.5) as u32 as usize;
                output.push(dot(inputs, &self.bank[phase * self.taps..][..self.taps]));
                self.fraction += self.step;
                while self.fraction >= 1.0 {
                    (self.index, self.fraction) = (self.index + 1, self.fraction - 1.0);
                }
            }
        });
        self.line.drain(..self.index);
        self.index = 0;
    }

    /// Appends the remaining outputs.
    pub(super) fn flush(&mut self, output: &mut Vec<f32>) {
        self.push(std::iter::repeat_n(0.0, Self::padding(self.taps, self.extent)), output);
    }
}

#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for i in 0..LANES {
            sums[i] += a[i] * b[i];
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pulse_is_the_transform_of_its_spectrum() {
        for rolloff in [0.25, 0.35, 1.0] {
            for t in [0.0, 0.25, 1.0, 1.0 / 1.4, 2.3] {
                let at = |f: f64| root_raised_cosine_gain(f, rolloff) * (2.0 * PI * f * t).cos();
                let integral: f64 = (-10_000..10_000).map(|i| at(f64::from(i) / 1e4) / 1e4).sum();
                assert!((integral - root_raised_cosine(t, rolloff)).abs() < 1e-5, "{rolloff} at {t}");
            }
        }
    }
}
