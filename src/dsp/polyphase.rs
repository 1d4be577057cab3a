//! A polyphase filter, which can be read between its samples.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::Complex32;
use crate::dsp::simd::{SimdLevel, vectorised};

/// The fractions of a sample at which a response is tabulated. Rounding to them leaves an error 63 dB below a tone at
/// 0.4 of the sample rate.
const PHASES: usize = 1024;
const LANES: usize = 8;

/// The taps of an impulse response, for evenly spaced fractions of a sample from 0 to 1.
pub(crate) struct FilterBank {
    /// One row of taps for each fraction, oldest input first.
    rows: Vec<f32>,
    taps: usize,
    /// The fractions are 2 to the minus this apart.
    phase_bits: u32,
}

impl FilterBank {
    /// A bank that can be read anywhere. `response` is used within ±`reach` inputs, a multiple of 4.
    pub(crate) fn new(reach: usize, response: impl Fn(f64) -> f64) -> Self {
        Self::tabulate(reach, PHASES, PHASES + 1, response)
    }

    /// The same for a response that is drawn out over so many inputs, as a pulse is over the samples of a symbol.
    pub(crate) fn for_pulse(width: f64, reach: usize, response: impl Fn(f64) -> f64) -> Self {
        Self::tabulate(reach, Self::phases_for(width), Self::phases_for(width) + 1, response)
    }

    /// A response that is drawn out is smoother by that factor, so it needs that many fewer phases.
    fn phases_for(width: f64) -> usize {
        (PHASES >> (width as usize).max(1).ilog2()).max(1)
    }

    /// A bank that is read every `step` inputs.
    fn for_step(step: f64, reach: usize, response: impl Fn(f64) -> f64) -> Self {
        let phases = Self::phases_for(step);
        // A whole step only ever needs the first phase.
        let rows = if step.fract() == 0.0 { 1 } else { phases + 1 };
        Self::tabulate(reach, phases, rows, response)
    }

    fn tabulate(reach: usize, phases: usize, rows: usize, response: impl Fn(f64) -> f64) -> Self {
        let taps = 2 * reach;
        let tap =
            |i: usize| response((i / taps) as f64 / phases as f64 + reach as f64 - 1.0 - (i % taps) as f64);
        Self { rows: (0..rows * taps).map(|i| tap(i) as f32).collect(), taps, phase_bits: phases.ilog2() }
    }

    /// The filter's output `fraction` / 2⁶⁴ of a sample after `line[reach - 1]`.
    #[inline(always)]
    pub(crate) fn read<S: Simd>(&self, simd: S, line: &[f32], fraction: u64) -> f32 {
        let inputs = line[..self.taps].as_chunks::<LANES>().0;
        let mut sums = f32x8::splat(simd, 0.0);
        for (x, h) in inputs.iter().zip(self.row(fraction)) {
            sums += f32x8::from_slice(simd, x) * f32x8::from_slice(simd, h);
        }
        sums.reduce_sum()
    }

    /// The same for the lines of I and Q at once.
    #[inline(always)]
    pub(crate) fn read_complex<S: Simd>(&self, simd: S, i: &[f32], q: &[f32], fraction: u64) -> Complex32 {
        let inputs = i[..self.taps].as_chunks::<LANES>().0.iter().zip(q[..self.taps].as_chunks::<LANES>().0);
        let (mut re, mut im) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 0.0));
        for ((i, q), h) in inputs.zip(self.row(fraction)) {
            re += f32x8::from_slice(simd, i) * f32x8::from_slice(simd, h);
            im += f32x8::from_slice(simd, q) * f32x8::from_slice(simd, h);
        }
        let ((re_low, re_high), (im_low, im_high)) = (re.split(), im.split());
        let (early, late) = (re_low + re_high).interleave(im_low + im_high);
        let sums = early + late;
        Complex32::new(sums[0] + sums[2], sums[1] + sums[3])
    }

    #[inline(always)]
    fn row(&self, fraction: u64) -> &[[f32; LANES]] {
        let phase = (((fraction >> (63 - self.phase_bits)) + 1) >> 1) as usize;
        self.rows[phase * self.taps..][..self.taps].as_chunks().0
    }

    /// The inputs on each side of an output that count.
    pub(crate) fn reach(&self) -> usize {
        self.taps / 2
    }
}

/// Output n is Σ `input[k] h(start + n step - k)`, for any real step. The input is zero outside the stream.
pub(crate) struct Polyphase {
    simd: SimdLevel,
    bank: FilterBank,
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

impl Polyphase {
    /// `response` is used within ±`reach` inputs. That is a multiple of 4, and at least half the step.
    pub(crate) fn new(step: f64, reach: usize, extent: Extent, response: impl Fn(f64) -> f64) -> Self {
        let line = vec![0.0; Self::padding(2 * reach, extent) - 1];
        Self {
            simd: SimdLevel::current(),
            bank: FilterBank::for_step(step, reach, response),
            step: (step * 2f64.powi(64)) as u128,
            line,
            position: 0,
            extent,
        }
    }

    /// Changes the response from the next output on. The step and the reach stay.
    pub(crate) fn set_response(&mut self, response: impl Fn(f64) -> f64) {
        let step = self.step as f64 / 2f64.powi(64);
        self.bank = FilterBank::for_step(step, self.bank.reach(), response);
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
        let (line, bank, step) = (&self.line[..], &self.bank, self.step);
        let end = ((line.len() + 1).saturating_sub(bank.taps) as u128) << 64;
        let mut position = self.position;
        let count = end.saturating_sub(position).div_ceil(step) as usize;
        let first = output.len();
        output.resize(first + count, 0.0);
        for output in &mut output[first..] {
            *output = bank.read(simd, &line[(position >> 64) as usize..], position as u64);
            position += step;
        }
        self.position = position;
    }

    /// Appends the remaining outputs.
    pub(crate) fn flush(&mut self, output: &mut Vec<f32>) {
        self.push(std::iter::repeat_n(0.0, Self::padding(self.bank.taps, self.extent)), output);
    }
}
