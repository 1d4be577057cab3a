//! The adaptive linear equaliser.
//!
//! For each symbol, the N taps w weigh the samples x round it, and then take one step down the error's gradient:
//!
//! ```text
//! y = Σ w x        w ← w + μ e x* / (N P)
//!
//! decision-directed LMS:    e = d - y                d is the point nearest to y
//! constant modulus:         e = y (R - |y|²) / S     R = E|d|⁴ / S,  S = E|d|²
//! ```
//!
//! P is the input's mean power. With right decisions, LMS settles at 2 / (2 - μ) times the mean square error of the
//! Wiener filter. Its time constant is N/μ symbols, times P over the input's spectral density. So the taps settle slowly
//! at frequencies where the input is weak, such as those beyond the signal's band at two samples a symbol.

use std::str::FromStr;

use num_complex::Complex32;

use crate::dsp::math::{at_least, at_most, dot};
use crate::dsp::power::MeanPower;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::{RateChange, Streaming, sane_complex};
use crate::error::{choose, require};
use crate::{Error, Result};

const MOST_TAPS: usize = 1024;
const MOST_SAMPLES_PER_SYMBOL: usize = 8;

/// The memory of the input's mean power, in symbols. It is short, so that a signal that starts suddenly cannot make the
/// steps much too large.
const POWER_MEMORY: f64 = 64.0;

/// Adaptation slows down on an input that is weaker than the points by this power ratio, so that the taps stay bounded.
const WEAKEST_INPUT: f32 = 1e-3;

/// For the error, each part of the output is limited to this many times the points' RMS, so that its cube cannot overflow.
const GREATEST_OUTPUT: f32 = 16.0;

/// What an [`Equaliser`] takes for its error. It parses from `cma` or `lms`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Adaptation {
    /// Godard's constant-modulus algorithm, CMA. It opens a closed eye, and ignores the carrier's phase, so it can come
    /// before a carrier loop.
    ConstantModulus,
    /// Least mean squares against the nearest point. It leaves less error, but needs an open eye and a steady carrier.
    /// On QAM it can settle at a wrong phase, so the carrier's phase must have been removed too.
    DecisionDirected,
}

impl FromStr for Adaptation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("adaptation", name, &[("cma", Self::ConstantModulus), ("lms", Self::DecisionDirected)])
    }
}

/// Complex values as two rows, so that loops over them vectorise.
#[derive(Clone, Debug)]
struct Split {
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Split {
    fn zeros(length: usize) -> Self {
        Self { re: vec![0.0; length], im: vec![0.0; length] }
    }
}

/// Undoes echoes and other linear distortion, with no training sequence, and makes one sample a symbol.
///
/// The input should have about the power of the points, as after an [`Agc`](crate::dsp::Agc), and a whole number of
/// samples a symbol on the symbols' own clock. The taps start as a single 1 at their centre, whose delay is taken out.
#[derive(Clone, Debug)]
pub struct Equaliser {
    simd: SimdLevel,
    points: Vec<Complex32>,
    /// The points' mean power, S.
    point_power: f32,
    /// Godard's R.
    modulus: f32,
    adaptation: Adaptation,
    /// The step size, μ.
    step: f32,
    samples_per_symbol: usize,
    /// The taps, for the oldest sample first.
    taps: Split,
    /// The samples from the next symbol's first tap on.
    line: Split,
    input_power: MeanPower,
}

impl Equaliser {
    /// An equaliser with so many taps, for symbols that are drawn evenly from `points`.
    ///
    /// `step` is μ, scaled by the number of taps and the input's power. It is typically 0.01 to 0.1.
    ///
    /// # Errors
    /// If there are not 1 to 8 samples a symbol, the taps are fewer than that or over 1024, the step is not from 0 to 1,
    /// or there are not at least two finite points with a mean power from 10⁻⁶ to 10⁶.
    pub fn new(
        points: &[Complex32],
        taps: usize,
        samples_per_symbol: usize,
        adaptation: Adaptation,
        step: f64,
    ) -> Result<Self> {
        require!(
            (1..=MOST_SAMPLES_PER_SYMBOL).contains(&samples_per_symbol),
            "an equaliser takes 1 to {MOST_SAMPLES_PER_SYMBOL} samples a symbol, not {samples_per_symbol}"
        );
        require!(
            (samples_per_symbol..=MOST_TAPS).contains(&taps),
            "the equaliser must have {samples_per_symbol} to {MOST_TAPS} taps, not {taps}"
        );
        let moment = |order| {
            points.iter().map(|point| point.norm_sqr().powi(order)).sum::<f32>() / points.len() as f32
        };
        let point_power = moment(1);
        require!(
            points.len() >= 2 && (1e-6..=1e6).contains(&point_power),
            "an equaliser needs at least two finite points, with a mean power from 1e-6 to 1e6"
        );
        let mut equaliser = Self {
            simd: SimdLevel::current(),
            points: points.to_vec(),
            point_power,
            modulus: moment(2) / point_power,
            adaptation,
            step: 0.0,
            samples_per_symbol,
            taps: Split::zeros(taps),
            line: Split::zeros(taps / 2),
            input_power: MeanPower::new(POWER_MEMORY),
        };
        equaliser.set_step(step)?;
        equaliser.reset();
        Ok(equaliser)
    }

    /// Changes the step size. A step of 0 freezes the taps.
    ///
    /// # Errors
    /// If it is not from 0 to 1.
    pub fn set_step(&mut self, step: f64) -> Result<()> {
        require!((0.0..=1.0).contains(&step), "an equaliser's step must be from 0 to 1, not {step}");
        self.step = step as f32;
        Ok(())
    }

    /// Changes the kind of error and keeps the taps, as when CMA has opened the eye for LMS.
    pub fn set_adaptation(&mut self, adaptation: Adaptation) {
        self.adaptation = adaptation;
    }

    /// Makes the taps a single 1 at their centre again.
    pub fn reset(&mut self) {
        let centre = self.taps.re.len() / 2;
        self.taps.re.fill(0.0);
        self.taps.im.fill(0.0);
        self.taps.re[centre] = 1.0;
    }

    /// The present taps, as an impulse response.
    pub fn taps(&self) -> Vec<Complex32> {
        self.taps.re.iter().zip(&self.taps.im).rev().map(|(&re, &im)| Complex32::new(re, im)).collect()
    }

    /// The error e for an output. Each of its parts is limited to the points' RMS, so that no impulse can upset the taps.
    #[inline(always)]
    fn error(&self, output: Complex32) -> Complex32 {
        let rms = self.point_power.sqrt();
        let y = limited(output, GREATEST_OUTPUT * rms);
        let error = match self.adaptation {
            Adaptation::ConstantModulus => y * ((self.modulus - y.norm_sqr()) / self.point_power),
            Adaptation::DecisionDirected => {
                let errors = self.points.iter().map(|point| point - y);
                errors.min_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr())).unwrap_or_default()
            }
        };
        limited(error, rms)
    }

    /// Makes the symbols whose samples are all in the line. Returns how many samples are no longer needed.
    #[inline(always)]
    fn equalise(&mut self, output: &mut Vec<Complex32>) -> usize {
        let length = self.taps.re.len();
        let mut first = 0;
        while first + length <= self.line.re.len() {
            let (x_re, x_im) = (&self.line.re[first..][..length], &self.line.im[first..][..length]);
            let Split { re: w_re, im: w_im } = &self.taps;
            let y = Complex32::new(dot(w_re, x_re) - dot(w_im, x_im), dot(w_re, x_im) + dot(w_im, x_re));
            output.push(y);

            // Taking the greater energy keeps the step stable when the signal has just risen.
            let energy = dot(x_re, x_re) + dot(x_im, x_im);
            let power = self.input_power.add(energy / length as f32) as f32;
            let mean_energy = length as f32 * power.max(WEAKEST_INPUT * self.point_power);
            let correction = self.error(y) * (self.step / mean_energy.max(self.step * energy));
            let taps = self.taps.re.iter_mut().zip(&mut self.taps.im);
            for ((w_re, w_im), (x_re, x_im)) in taps.zip(x_re.iter().zip(x_im)) {
                *w_re += correction.re * x_re + correction.im * x_im;
                *w_im += correction.im * x_re - correction.re * x_im;
            }
            first += self.samples_per_symbol;
        }
        first
    }
}

/// A value with each part held within ±`limit`.
#[inline(always)]
fn limited(value: Complex32, limit: f32) -> Complex32 {
    Complex32::new(at_most(at_least(value.re, -limit), limit), at_most(at_least(value.im, -limit), limit))
}

impl Streaming for Equaliser {
    type In = Complex32;
    type Out = Complex32;

    fn push(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        self.line.re.extend(input.iter().map(|&sample| sane_complex(sample).re));
        self.line.im.extend(input.iter().map(|&sample| sane_complex(sample).im));
        let used = vectorised!(self.simd, self.equalise(output));
        self.line.re.drain(..used);
        self.line.im.drain(..used);
    }

    fn flush(&mut self, output: &mut Vec<Complex32>) {
        let after_centre = (self.taps.re.len() - 1) / 2;
        self.push(&vec![Complex32::ZERO; after_centre], output);
    }

    fn rate_change(&self) -> RateChange {
        RateChange { inputs: self.samples_per_symbol as f64, outputs: 1.0 }
    }
}
