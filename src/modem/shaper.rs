//! The transmitter's filter and mixer.

use num_complex::Complex32;

use super::{Keying, Waveform};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::polyphase::{Extent, Polyphase};
use crate::dsp::pulses::{gaussian_pulse, root_raised_cosine};
use crate::error::require;
use crate::{Result, Signal};

/// Symbols on each side of a pulse's centre.
const REACH: usize = 12;

/// Turns symbols of ±1 into BPSK or FSK, at any number of samples a symbol.
pub struct Shaper {
    filter: Polyphase,
    /// For FSK on a carrier.
    modulator: Option<FrequencyModulator>,
    carrier: Chirp,
    signal: Signal,
    baseband: Vec<f32>,
    /// Samples made so far.
    time: u64,
}

crate::opaque::opaque_debug!(Shaper);

struct FrequencyModulator {
    /// The frequency for an input of 1.
    turns_per_sample: f64,
    turns: f64,
    level: f32,
}

impl FrequencyModulator {
    fn next(&mut self, input: f32) -> Complex32 {
        self.turns = (self.turns + self.turns_per_sample * f64::from(input)).fract();
        phasor(self.turns) * self.level
    }
}

impl Shaper {
    /// The RMS level of the samples, IQ or real: 14 dB below full scale, which leaves room for added noise.
    pub const LEVEL: f32 = 0.2;

    /// The symbols from the start of a pulse to its peak.
    pub const DELAY: usize = REACH;

    /// A shaper for a waveform that fits its band.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        waveform.validate()?;
        let ((low, high), signal) = (waveform.band(), waveform.sampling.signal);
        let (step, is_baseband) = (waveform.samples_per_symbol().recip(), waveform.is_baseband());
        let carrier =
            if is_baseband { 0.0 } else { waveform.carrier.map_or((low + high) / 2.0, |carrier| carrier.0) };
        let width = waveform.baud.0
            * match waveform.keying {
                Keying::Phase => 1.0 + waveform.rolloff,
                Keying::Frequency(shift) => shift.index + 1.0,
            };
        require!(
            is_baseband || (low <= carrier - width / 2.0 && carrier + width / 2.0 <= high),
            "a signal {width:.0} Hz wide at {carrier} Hz does not fit between {low} and {high} Hz; \
             raise the sample rate or move the carrier"
        );
        let level =
            f64::from(Self::LEVEL) * if signal == Signal::Real && !is_baseband { 2f64.sqrt() } else { 1.0 };
        let filter = |pulse: &dyn Fn(f64) -> f64| Polyphase::new(step, REACH, Extent::WholePulses, pulse);
        let (filter, modulator) = match waveform.keying {
            Keying::Phase => (filter(&|t| level * root_raised_cosine(t, waveform.rolloff)), None),
            Keying::Frequency(shift) if is_baseband => {
                let energy: f64 =
                    (-64..=64).map(|i| gaussian_pulse(f64::from(i) / 16.0, shift.bt).powi(2) / 16.0).sum();
                (filter(&|t| level / energy.sqrt() * gaussian_pulse(t, shift.bt)), None)
            }
            Keying::Frequency(shift) => {
                let modulator = FrequencyModulator {
                    turns_per_sample: shift.index / 2.0 * step,
                    turns: 0.0,
                    level: level as f32,
                };
                (filter(&|t| gaussian_pulse(t, shift.bt)), Some(modulator))
            }
        };
        Ok(Self {
            filter,
            modulator,
            carrier: Chirp { frequency: carrier / waveform.sampling.rate.0, ..Chirp::default() },
            signal,
            baseband: Vec::new(),
            time: 0,
        })
    }

    /// Appends the samples that these symbols complete. A pulse peaks 12 symbols after it begins.
    pub fn push(&mut self, symbols: &[f32], samples: &mut Vec<Complex32>) {
        self.filter.push(symbols.iter().copied(), &mut self.baseband);
        self.modulate(samples);
    }

    /// Appends the end of the last pulses.
    pub fn flush(&mut self, samples: &mut Vec<Complex32>) {
        if self.time > 0 {
            self.filter.flush(&mut self.baseband);
            self.modulate(samples);
        }
    }

    fn modulate(&mut self, samples: &mut Vec<Complex32>) {
        let start = samples.len();
        match &mut self.modulator {
            Some(modulator) => samples.extend(self.baseband.drain(..).map(|input| modulator.next(input))),
            None => samples.extend(self.baseband.drain(..).map(Complex32::from)),
        }
        let samples = &mut samples[start..];
        if self.carrier.frequency != 0.0 {
            self.carrier.mix(self.time as f64, samples);
        }
        if self.signal == Signal::Real {
            samples.iter_mut().for_each(|sample| sample.im = 0.0);
        }
        self.time += samples.len() as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::symbol;
    use crate::random::{RandomBits, Seed};
    use crate::{Hertz, Sampling};

    #[test]
    fn samples_are_the_sum_of_pulses_at_the_stated_level() {
        let symbols: Vec<f32> = RandomBits::new(Seed(1)).take(2000).into_iter().map(symbol).collect();
        let sampling = Sampling { rate: Hertz(44100.0), signal: Signal::Complex };
        let (mut shaper, mut samples) =
            (Shaper::new(&Waveform::new(sampling, Hertz(9600.0))).unwrap(), vec![]);
        symbols.chunks(7).for_each(|chunk| shaper.push(chunk, &mut samples));
        shaper.flush(&mut samples);
        assert_eq!(samples.len(), (2024.0f64 * 44100.0 / 9600.0).ceil() as usize);
        for (n, sample) in samples.iter().enumerate().step_by(13) {
            let t = n as f64 * 9600.0 / 44100.0 - 12.0;
            let sum: f64 =
                (0..2000).map(|k| f64::from(symbols[k]) * root_raised_cosine(t - k as f64, 0.35)).sum();
            assert!((f64::from(sample.re) - 0.2 * sum).abs() < 2e-3 && sample.im == 0.0, "sample {n}");
        }
        let power = samples.iter().map(Complex32::norm_sqr).sum::<f32>() / (2000.0 * 44100.0 / 9600.0);
        assert!((power.sqrt() - Shaper::LEVEL).abs() < 1e-3);
    }
}
