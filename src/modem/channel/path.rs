//! What happens to the signal on its way: clock error, an echo, fading, and the carrier's moves.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};

use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

use super::impairments::{Echo, Fading, Impairments, Steps, whole_samples};
use super::{DEGREES_PER_TURN, Effect, Sequence};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::polyphase::{Extent, Polyphase};
use crate::dsp::pulses::{blackman, sinc};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::random::{Noise, Seed};
use crate::{Decibels, Hertz, Sampling, Signal};

/// Samples on each side that an interpolator reads. It is flat up to 0.44 of the sample rate.
const INTERPOLATOR_REACH: usize = 24;
/// Samples on each side that the Hilbert transformer reads. It is flat from 0.011 to 0.489 of the sample rate.
const HILBERT_REACH: usize = 128;
/// One part per million.
const PPM: f64 = 1e-6;
/// The scattered rays that add up to fading.
const RAYS: usize = 64;
/// The fading's gain is worked out so many times in a cycle of the greatest Doppler shift, and interpolated between.
const KNOTS_PER_CYCLE: f64 = 64.0;

/// The effects of the path, in order. They take a real signal on both I and Q.
pub(super) fn effects(sampling: Sampling, impairments: &Impairments) -> Vec<Box<dyn Effect>> {
    let Impairments { clock_offset_ppm, phase_noise, seed, .. } = *impairments;
    let rate = sampling.rate;
    let mut effects: Vec<Box<dyn Effect>> = Vec::new();
    if clock_offset_ppm != 0.0 {
        effects.push(Box::new(Filters::new(1.0 + clock_offset_ppm * PPM, INTERPOLATOR_REACH, sinc, sinc)));
    }
    if sampling.signal == Signal::Real && impairments.moves_carrier() {
        // At whole samples, sinc only delays I as much as the transformer delays Q.
        effects.push(Box::new(Filters::new(1.0, HILBERT_REACH, sinc, hilbert)));
    }
    if let Some(echo) = impairments.echo {
        effects.push(Box::new(TwoRays::new(echo, rate)));
    }
    if let Some(fading) = impairments.fading {
        effects.push(Box::new(Scattering::new(fading, rate, Sequence::Fading.of(seed))));
    }
    effects.push(Box::new(Mixer::new(Chirp {
        phase: impairments.phase_degrees / DEGREES_PER_TURN,
        frequency: impairments.frequency_offset.0 / rate.0,
        slope: impairments.drift.0 / rate.0 / rate.0,
    })));
    if let Some(Steps { period, size }) = impairments.jumps {
        effects.push(Box::new(Jumps { period: whole_samples(period, rate), size: size.0 / rate.0, time: 0 }));
    }
    if phase_noise.0 > 0.0 {
        effects.push(Box::new(PhaseWalk::new(phase_noise, rate, Sequence::PhaseNoise.of(seed))));
    }
    effects
}

/// A filter for I and one for Q.
struct Filters([Polyphase; 2]);

impl Filters {
    /// Each has an ideal impulse response under a Blackman window, and moves on by `step` inputs for each output.
    fn new(step: f64, reach: usize, for_i: impl Fn(f64) -> f64, for_q: impl Fn(f64) -> f64) -> Self {
        let window = |t: f64| blackman(t / reach as f64);
        Self([
            Polyphase::new(step, reach, Extent::Input, |t| for_i(t) * window(t)),
            Polyphase::new(step, reach, Extent::Input, |t| for_q(t) * window(t)),
        ])
    }
}

impl Effect for Filters {
    fn apply(&mut self, samples: &mut Vec<Complex32>, is_last: bool) {
        let [mut i, mut q] = [Vec::new(), Vec::new()];
        self.0[0].push(samples.iter().map(|sample| sample.re), &mut i);
        self.0[1].push(samples.iter().map(|sample| sample.im), &mut q);
        if is_last {
            self.0[0].flush(&mut i);
            self.0[1].flush(&mut q);
        }
        samples.clear();
        samples.extend(i.into_iter().zip(q).map(|(i, q)| Complex32::new(i, q)));
    }
}

/// The ideal Hilbert transformer's impulse response at whole samples: 2 / (π t) for odd t, and 0 for even.
fn hilbert(t: f64) -> f64 {
    if t % 2.0 == 0.0 { 0.0 } else { 2.0 / (PI * t) }
}

/// Multiplies the samples by a chirp whose time counts samples.
pub(super) struct Mixer {
    simd: SimdLevel,
    carrier: Chirp,
    time: u64,
}

impl Mixer {
    pub(super) fn new(carrier: Chirp) -> Self {
        Self { simd: SimdLevel::current(), carrier, time: 0 }
    }

    pub(super) fn mix(&mut self, samples: &mut [Complex32]) {
        vectorised!(self.simd, self.carrier.mix(self.time as f64, samples));
        self.time += samples.len() as u64;
    }
}

impl Effect for Mixer {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        self.mix(samples);
    }
}

/// A direct ray and its echo.
struct TwoRays {
    /// Delays the echo by the fraction of a sample.
    fraction: Filters,
    doppler: Mixer,
    /// The direct ray's samples, which wait for the filter's.
    direct: VecDeque<Complex32>,
    /// The echo's samples. The zeros that it starts with are the whole part of the delay.
    late: VecDeque<Complex32>,
    direct_gain: f32,
    late_gain: f32,
}

impl TwoRays {
    fn new(echo: Echo, rate: Hertz) -> Self {
        let delay = echo.delay.as_secs_f64() * rate.0;
        let delayed = |t: f64| sinc(t - delay.fract());
        let direct_gain = (1.0 + echo.level.ratio()).sqrt().recip();
        let phase = echo.phase_degrees / DEGREES_PER_TURN;
        Self {
            fraction: Filters::new(1.0, INTERPOLATOR_REACH, delayed, delayed),
            doppler: Mixer::new(Chirp { phase, frequency: echo.doppler.0 / rate.0, slope: 0.0 }),
            direct: VecDeque::new(),
            late: vec![Complex32::ZERO; delay as usize].into(),
            direct_gain: direct_gain as f32,
            late_gain: (direct_gain * echo.level.ratio().sqrt()) as f32,
        }
    }
}

impl Effect for TwoRays {
    fn apply(&mut self, samples: &mut Vec<Complex32>, is_last: bool) {
        self.direct.extend(samples.iter());
        self.fraction.apply(samples, is_last);
        self.late.extend(samples.drain(..));
        let count = self.direct.len().min(self.late.len());
        samples.extend(self.late.drain(..count));
        self.doppler.mix(samples);
        for (sample, direct) in samples.iter_mut().zip(self.direct.drain(..count)) {
            *sample = self.direct_gain * direct + self.late_gain * *sample;
        }
    }
}

/// Clarke's fading, as a sum of rays whose angles of arrival are spread evenly, with a random jitter.
struct Scattering {
    /// The phase of each ray, with time counted in knots.
    rays: Vec<Chirp>,
    /// The steady ray's amplitude against the scattered ones'.
    steady: f32,
    knots_per_sample: f64,
    /// The latest knot, with the gains at it and at the next.
    knot: (f64, [Complex32; 2]),
    time: u64,
}

impl Scattering {
    fn new(fading: Fading, rate: Hertz, seed: Seed) -> Self {
        let mut random = SplitMix64::seed_from_u64(seed.0);
        let ray = |index: usize| {
            let angle = PI * (index as f64 + random.random::<f64>()) / RAYS as f64;
            Chirp { phase: random.random(), frequency: angle.cos() / KNOTS_PER_CYCLE, slope: 0.0 }
        };
        Self {
            rays: (0..RAYS).map(ray).collect(),
            steady: fading.steady_ray.map_or(0.0, Decibels::ratio).sqrt() as f32,
            knots_per_sample: KNOTS_PER_CYCLE * fading.doppler.0 / rate.0,
            knot: (f64::NEG_INFINITY, [Complex32::ZERO; 2]),
            time: 0,
        }
    }

    fn gain_at(&self, knot: f64) -> Complex32 {
        let scattered = self.rays.iter().map(|ray| ray.at(knot)).sum::<Complex32>() / (RAYS as f32).sqrt();
        (scattered + self.steady) / self.steady.hypot(1.0)
    }
}

impl Effect for Scattering {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        for sample in samples {
            let place = self.time as f64 * self.knots_per_sample;
            if place >= self.knot.0 + 1.0 {
                let knot = place.floor();
                self.knot = (knot, [self.gain_at(knot), self.gain_at(knot + 1.0)]);
            }
            let (knot, [before, after]) = self.knot;
            *sample *= before + (after - before) * (place - knot) as f32;
            self.time += 1;
        }
    }
}

/// A carrier that is higher in every other period.
struct Jumps {
    /// In samples.
    period: u64,
    /// In turns a sample.
    size: f64,
    time: u64,
}

impl Effect for Jumps {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        for sample in samples {
            let periods = self.time / self.period;
            let time_high = periods / 2 * self.period + periods % 2 * (self.time % self.period);
            *sample *= phasor(self.size * time_high as f64);
            self.time += 1;
        }
    }
}

/// A phase that takes a Gaussian step at each sample.
struct PhaseWalk {
    noise: Noise,
    /// The standard deviation of a step, in turns.
    deviation: f32,
    turns: f64,
}

impl PhaseWalk {
    fn new(linewidth: Hertz, rate: Hertz, seed: Seed) -> Self {
        Self { noise: Noise::new(seed), deviation: (linewidth.0 / (TAU * rate.0)).sqrt() as f32, turns: 0.0 }
    }
}

impl Effect for PhaseWalk {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        let mut steps = vec![0.0; samples.len()];
        self.noise.add_to(&mut steps, self.deviation);
        for (sample, step) in samples.iter_mut().zip(steps) {
            self.turns += f64::from(step);
            *sample *= phasor(self.turns);
        }
    }
}
