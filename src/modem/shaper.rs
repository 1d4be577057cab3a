//! The transmitter's filter and mixer.

use num_complex::Complex32;

use super::Waveform;
use super::filters::{Extent, Resampler, root_raised_cosine};
use super::oscillator::Chirp;
use crate::error::require;
use crate::{Result, Signal};

/// Symbols on each side of a pulse's centre.
const REACH: usize = 12;

/// Turns symbols of ±1 into root-raised-cosine pulses on a carrier, at any number of samples a symbol.
pub struct Shaper {
    filter: Resampler,
    carrier: Chirp,
    signal: Signal,
    baseband: Vec<f32>,
    /// Samples made so far.
    time: u64,
}

impl Shaper {
    /// The RMS level of the samples, IQ or real: 14 dB below full scale, which leaves room for added noise.
    pub const LEVEL: f32 = 0.2;

    /// A shaper for a waveform that fits its band.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        waveform.validate()?;
        let ((low, high), rolloff, signal) = (waveform.band(), waveform.rolloff, waveform.sampling.signal);
        let carrier = waveform.carrier.map_or((low + high) / 2.0, |carrier| carrier.0);
        let half_width = waveform.baud.0 * (1.0 + rolloff) / 2.0;
        require!(
            low <= carrier - half_width && carrier + half_width <= high,
            "a signal {:.0} Hz wide at {carrier} Hz does not fit between {low} and {high} Hz; \
             raise the sample rate or move the carrier",
            2.0 * half_width
        );
        let level = f64::from(Self::LEVEL) * if signal == Signal::Real { 2f64.sqrt() } else { 1.0 };
        let pulse = |t| level * root_raised_cosine(t, rolloff);
        Ok(Self {
            filter: Resampler::new(waveform.samples_per_symbol().recip(), REACH, Extent::WholePulses, pulse),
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
        samples.extend(self.baseband.drain(..).map(Complex32::from));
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
