//! What is there with or without the signal: interference, noise, and the receiver's own faults.

use num_complex::Complex32;

use super::impairments::{Adjacent, Impairments, Pulses, Steps, Tone, whole_samples};
use super::path::Mixer;
use super::{Effect, Sequence};
use crate::dsp::oscillator::Chirp;
use crate::modem::{Shaper, Waveform, symbol};
use crate::random::{Noise, RandomBits, Seed};
use crate::{Hertz, Result, Sampling, Signal};

/// The symbols of an adjacent signal that are shaped at a time.
const ADJACENT_BATCH: usize = 256;

/// The effects of the surroundings, in order.
pub(super) fn effects(sampling: Sampling, impairments: &Impairments) -> Result<Vec<Box<dyn Effect>>> {
    let Impairments { noise_power, dc, seed, .. } = *impairments;
    let rate = sampling.rate;
    // A power is shared by I and Q, unless Q is to be dropped.
    let axes = if sampling.signal == Signal::Real { 1.0 } else { 2.0 };
    let deviation = |power: f64| (power / axes).sqrt() as f32;
    let amplitude = |power: f64| (2.0 * power / axes).sqrt() as f32;
    let mixer = |frequency: Hertz| Mixer::new(Chirp { frequency: frequency.0 / rate.0, ..Chirp::default() });

    let mut effects: Vec<Box<dyn Effect>> = Vec::new();
    if let Some(Tone { frequency, power }) = impairments.tone {
        effects.push(Box::new(Interferer {
            data: None,
            carrier: mixer(frequency),
            amplitude: amplitude(power),
        }));
    }
    if let Some(Adjacent { frequency, power, baud }) = impairments.adjacent {
        let data = Some(RandomBpsk::new(rate, baud, Sequence::Adjacent.of(seed))?);
        effects.push(Box::new(Interferer { data, carrier: mixer(frequency), amplitude: amplitude(power) }));
    }
    if let Some(Pulses { period, width, power }) = impairments.pulses {
        effects.push(Box::new(NoisePulses {
            noise: WhiteNoise { noise: Noise::new(Sequence::Pulses.of(seed)), deviation: deviation(power) },
            period: whole_samples(period, rate),
            width: whole_samples(width, rate),
            time: 0,
        }));
    }
    effects.push(Box::new(WhiteNoise { noise: Noise::new(seed), deviation: deviation(noise_power) }));
    if let Some(Steps { period, size }) = impairments.gain_steps {
        let gain = size.ratio().sqrt() as f32;
        effects.push(Box::new(GainSteps { period: whole_samples(period, rate), gain, time: 0 }));
    }
    effects.push(Box::new(Output { dc, signal: sampling.signal }));
    Ok(effects)
}

/// Another transmitter, which sends a bare carrier unless it has data.
struct Interferer {
    data: Option<RandomBpsk>,
    carrier: Mixer,
    amplitude: f32,
}

impl Effect for Interferer {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        let count = samples.len();
        let mut sent =
            self.data.as_mut().map_or_else(|| vec![Complex32::ONE; count], |data| data.take(count));
        self.carrier.mix(&mut sent);
        samples.iter_mut().zip(sent).for_each(|(sample, sent)| *sample += self.amplitude * sent);
    }
}

/// Endless BPSK of unit power at zero frequency.
struct RandomBpsk {
    bits: RandomBits,
    shaper: Shaper,
    ready: Vec<Complex32>,
}

impl RandomBpsk {
    fn new(rate: Hertz, baud: Hertz, seed: Seed) -> Result<Self> {
        let shaper = Shaper::new(&Waveform::new(Sampling::iq(rate), baud))?;
        Ok(Self { bits: RandomBits::new(seed), shaper, ready: Vec::new() })
    }

    fn take(&mut self, count: usize) -> Vec<Complex32> {
        while self.ready.len() < count {
            let symbols: Vec<f32> = self.bits.take(ADJACENT_BATCH).into_iter().map(symbol).collect();
            self.shaper.push(&symbols, &mut self.ready);
        }
        self.ready.drain(..count).map(|sample| sample / Shaper::LEVEL).collect()
    }
}

struct WhiteNoise {
    noise: Noise,
    /// The standard deviation on each axis.
    deviation: f32,
}

impl WhiteNoise {
    fn add_to(&mut self, samples: &mut [Complex32]) {
        let mut values = vec![0.0; 2 * samples.len()];
        self.noise.add_to(&mut values, self.deviation);
        for (sample, &[i, q]) in samples.iter_mut().zip(values.as_chunks().0) {
            *sample += Complex32::new(i, q);
        }
    }
}

impl Effect for WhiteNoise {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        self.add_to(samples);
    }
}

/// Noise at the start of each period. Times are in samples.
struct NoisePulses {
    noise: WhiteNoise,
    period: u64,
    width: u64,
    time: u64,
}

impl Effect for NoisePulses {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        for sample in samples {
            if self.time % self.period < self.width {
                self.noise.add_to(std::slice::from_mut(sample));
            }
            self.time += 1;
        }
    }
}

/// A gain in every other period. Times are in samples.
struct GainSteps {
    period: u64,
    gain: f32,
    time: u64,
}

impl Effect for GainSteps {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        for sample in samples {
            *sample *= if self.time / self.period % 2 == 1 { self.gain } else { 1.0 };
            self.time += 1;
        }
    }
}

/// Adds the DC, and drops the Q of a real signal.
struct Output {
    dc: f32,
    signal: Signal,
}

impl Effect for Output {
    fn apply(&mut self, samples: &mut Vec<Complex32>, _is_last: bool) {
        for sample in samples {
            sample.re += self.dc;
            sample.im = if self.signal == Signal::Real { 0.0 } else { sample.im };
        }
    }
}
