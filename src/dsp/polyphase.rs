//! A polyphase filter, which can be read between its samples.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::dsp::simd::{SimdLevel, vectorised};

/// Output n is Σ `input[k] h(start + n step - k)`, for any real step. The input is zero outside the stream.
pub(crate) struct Polyphase {
    simd: SimdLevel,
    /// The taps for each fraction of a sample from 0 to 1, oldest input first.
    bank: Vec<f32>,
    taps: usize,
    /// In inputs, with 64 bits of fraction, so that no error builds up.
    step: u128,
    /// The inputs that later outputs still need.
    line: Vec<f32>,
    /// Where in `line` the next output's first tap lies, in the units of `step`.
    position: u128,
    extent: Extent,
}

/// How far a [`Polyphase`]'s output reaches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    /// From the first input to the last.
    Input,
    /// From where the first input's pulse begins to where the last one's ends.
    WholePulses,
}

const PHASES: usize = 1024;
const LANES: usize = 8;

impl Polyphase {
    /// `response` is used within ±`reach` inputs, a multiple of 4.
    pub(crate) fn new(step: f64, reach: usize, extent: Extent, response: impl Fn(f64) -> f64) -> Self {
        let taps = 2 * reach;
        // A whole step only ever needs the first phase.
        let phases = if step == 1.0 { 0 } else { PHASES };
        let tap =
            |i: usize| response((i / taps) as f64 / PHASES as f64 + reach as f64 - 1.0 - (i % taps) as f64);
        let bank = (0..(phases + 1) * taps).map(|i| tap(i) as f32).collect();
        let line = vec![0.0; Self::padding(taps, extent) - 1];
        Self {
            simd: SimdLevel::current(),
            bank,
            taps,
            step: (step * 2f64.powi(64)) as u128,
            line,
            position: 0,
            extent,
        }
    }

    fn padding(taps: usize, extent: Extent) -> usize {
        if extent == Extent::Input { taps / 2 } else { taps }
    }

    /// Appends every output that `input` completes.
    pub(crate) fn push(&mut self, input: impl IntoIterator<Item = f32>, output: &mut Vec<f32>) {
        self.line.extend(input);
        vectorised!(self.simd, simd => self.run(simd, output));
        self.line.drain(..(self.position >> 64) as usize);
        self.position &= u128::from(u64::MAX);
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, output: &mut Vec<f32>) {
        let (line, bank, taps, step) = (&self.line[..], &self.bank[..], self.taps, self.step);
        let end = ((line.len() + 1).saturating_sub(taps) as u128) << 64;
        let mut position = self.position;
        let count = end.saturating_sub(position).div_ceil(step) as usize;
        let first = output.len();
        output.resize(first + count, 0.0);
        for output in &mut output[first..] {
            let phase = (((position as u64 >> (63 - PHASES.ilog2())) + 1) >> 1) as usize;
            let inputs = line[(position >> 64) as usize..][..taps].as_chunks::<LANES>().0;
            let mut sums = f32x8::splat(simd, 0.0);
            for (x, h) in inputs.iter().zip(bank[phase * taps..][..taps].as_chunks::<LANES>().0) {
                sums += f32x8::from_slice(simd, x) * f32x8::from_slice(simd, h);
            }
            *output = sums.reduce_sum();
            position += step;
        }
        self.position = position;
    }

    /// Appends the remaining outputs.
    pub(crate) fn flush(&mut self, output: &mut Vec<f32>) {
        self.push(std::iter::repeat_n(0.0, Self::padding(self.taps, self.extent)), output);
    }
}
