//! The transmitter's pulse-shaping filter, frequency modulator and mixer.
//!
//! The symbols a[k] become the baseband b(t) = Σ a[k] p(t - k), with t in symbols. For a carrier c(t), the samples are
//!
//! ```text
//! BPSK:           b(t) c(t)                          p is a root-raised-cosine pulse
//! QPSK and QAM:   b(t) c(t)                          the same p, for complex a[k]
//! FSK:            exp(jπ × index × ∫ b dt) c(t)      p is a Gaussian-filtered rectangle
//! baseband FSK:   b(t)                               the same p, for an FM transmitter's input
//! GMSK:           FSK of -a[k] a[k - 1], with an index of ½
//! AFSK's audio:   s(t) = cos(2π ∫ f dt)              f = mark at b = -1, and space at b = 1
//! AFSK:           exp(2πj × deviation × ∫ s dt) c(t)
//! ```
//!
//! Real samples are the real part of that.

use std::f64::consts::SQRT_2;

use num_complex::Complex32;

use super::symbol_format::PointMaker;
use super::{AudioTones, FrequencyShift, Keying, Quadrature, Waveform};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::polyphase::{Extent, Polyphase};
use crate::dsp::pulses::{gaussian_pulse, root_raised_cosine};
use crate::error::require;
use crate::{Result, Signal};

/// The symbols on each side of a pulse's centre at which it is cut off.
const PULSE_REACH: usize = 12;

/// Turns symbols of ±1 into samples of any [`Keying`], at any number of samples a symbol.
///
/// Where a waveform has several bits a symbol, or pilots, its input is the signs of the channel bits. It maps those to
/// points, and puts the pilots in.
pub struct Shaper {
    filter: Polyphase,
    /// For complex symbols, what makes them and the filter of their imaginary parts.
    complex: Option<(PointMaker, Polyphase)>,
    /// For GMSK, the latest symbol.
    previous_symbol: Option<f32>,
    /// For AFSK, what makes the tones.
    tone_modulator: Option<FrequencyModulator>,
    /// For a frequency-modulated carrier, what modulates it.
    modulator: Option<FrequencyModulator>,
    carrier: Chirp,
    signal: Signal,
    /// The filter's output that has yet to be modulated.
    baseband: Vec<f32>,
    /// The imaginary part of that, for complex symbols.
    quadrature: Vec<f32>,
    /// The samples made so far.
    time: u64,
}

crate::opaque::opaque_debug!(Shaper);

struct FrequencyModulator {
    /// The frequency for an input of 0, in turns a sample.
    centre: f64,
    /// What an input of 1 adds to that.
    turns_per_sample: f64,
    /// The phase so far.
    turns: f64,
    /// The amplitude of the output.
    level: f32,
}

impl FrequencyModulator {
    fn new(centre: f64, turns_per_sample: f64, level: f64) -> Self {
        Self { centre, turns_per_sample, turns: 0.0, level: level as f32 }
    }

    fn next(&mut self, input: f32) -> Complex32 {
        self.turns = (self.turns + self.centre + self.turns_per_sample * f64::from(input)).fract();
        phasor(self.turns) * self.level
    }
}

impl Shaper {
    /// The RMS level of the samples, IQ or real: 14 dB below full scale, which leaves room for added noise.
    pub const LEVEL: f32 = 0.2;
    /// The mean square of the samples.
    pub const POWER: f64 = Self::LEVEL as f64 * Self::LEVEL as f64;

    /// The symbols from the start of a pulse to its peak.
    pub const DELAY: usize = PULSE_REACH;

    /// A shaper for a waveform. Without a carrier, the signal lies in the middle of the band.
    ///
    /// # Errors
    /// If a setting of the waveform is out of range, or the signal does not fit in the band at its carrier.
    pub fn new(waveform: &Waveform) -> Result<Self> {
        waveform.validate()?;
        let signal = waveform.sampling.signal;
        let is_baseband = waveform.is_baseband();
        let carrier = if is_baseband { 0.0 } else { fitting_carrier(waveform)? };
        // Taking the real part of a signal on a carrier halves its power.
        let real_part_gain = if signal == Signal::Real && !is_baseband { SQRT_2 } else { 1.0 };
        let level = f64::from(Self::LEVEL) * real_part_gain;

        let symbols_per_sample = waveform.samples_per_symbol().recip();
        let filter_for = |pulse: &dyn Fn(f64) -> f64| {
            Polyphase::new(symbols_per_sample, PULSE_REACH, Extent::WholePulses, pulse)
        };
        let shifting = |shift: FrequencyShift| {
            // On a carrier it is the modulator that sets the level.
            let gain = if is_baseband { level / gaussian_pulse_energy(shift.bt).sqrt() } else { 1.0 };
            (
                filter_for(&|t| gain * gaussian_pulse(t, shift.bt)),
                Some(shift.index / 2.0 * symbols_per_sample),
            )
        };
        let linear_filter =
            |delay: f64| filter_for(&|t| level * root_raised_cosine(t - delay, waveform.rolloff));
        let quadrature_delay =
            if matches!(waveform.keying, Keying::Quadrature(Quadrature::OffsetQpsk)) { 0.5 } else { 0.0 };
        let rate = waveform.sampling.rate.0;
        let mut previous_symbol = None;
        let mut tone_modulator = None;
        // The deviation is in turns a sample.
        let (filter, deviation) = match waveform.keying {
            Keying::Phase | Keying::Quadrature(_) => (linear_filter(0.0), None),
            Keying::Frequency(shift) => shifting(shift),
            Keying::MinimumShift(shift) => {
                previous_symbol = Some(1.0);
                shifting(shift.into())
            }
            Keying::Audio(AudioTones { mark, space, deviation }) => {
                let peak = if is_baseband { level * SQRT_2 } else { 1.0 };
                let centre = mark.0.midpoint(space.0);
                tone_modulator =
                    Some(FrequencyModulator::new(centre / rate, (space.0 - centre) / rate, peak));
                (filter_for(&|t| gaussian_pulse(t, AudioTones::BT)), Some(deviation.0 / rate))
            }
        };
        Ok(Self {
            filter,
            complex: waveform
                .symbol_format()
                .map(|format| (PointMaker::new(format), linear_filter(quadrature_delay))),
            previous_symbol,
            tone_modulator,
            modulator: deviation
                .filter(|_| !is_baseband)
                .map(|deviation| FrequencyModulator::new(0.0, deviation, level)),
            carrier: Chirp { frequency: carrier / waveform.sampling.rate.0, ..Chirp::default() },
            signal,
            baseband: Vec::new(),
            quadrature: Vec::new(),
            time: 0,
        })
    }

    /// Appends the samples that these symbols complete. A pulse peaks 12 symbols after it begins.
    pub fn push(&mut self, symbols: &[f32], samples: &mut Vec<Complex32>) {
        if let Some((points, _)) = &mut self.complex {
            let points = points.push(symbols);
            return self.push_points(&points, samples);
        }
        let keyed = symbols.iter().map(|&symbol| match &mut self.previous_symbol {
            Some(previous) => -symbol * std::mem::replace(previous, symbol),
            None => symbol,
        });
        self.filter.push(keyed, &mut self.baseband);
        self.modulate(samples);
    }

    /// The same for complex symbols of any constellation, with a mean energy of 1. The waveform's keying must be
    /// [`Keying::Quadrature`], or only their real parts are sent.
    pub fn push_points(&mut self, points: &[Complex32], samples: &mut Vec<Complex32>) {
        self.filter.push(points.iter().map(|point| point.re), &mut self.baseband);
        if let Some((_, filter)) = &mut self.complex {
            filter.push(points.iter().map(|point| point.im), &mut self.quadrature);
        }
        self.modulate(samples);
    }

    /// Appends the end of the last pulses.
    pub fn flush(&mut self, samples: &mut Vec<Complex32>) {
        if let Some((points, _)) = &mut self.complex {
            let points = points.flush();
            self.push_points(&points, samples);
        }
        if self.time > 0 {
            self.filter.flush(&mut self.baseband);
            if let Some((_, filter)) = &mut self.complex {
                filter.flush(&mut self.quadrature);
            }
            self.modulate(samples);
        }
    }

    /// Puts the waiting baseband on the carrier, and appends it.
    fn modulate(&mut self, samples: &mut Vec<Complex32>) {
        let start = samples.len();
        if let Some(modulator) = &mut self.tone_modulator {
            self.baseband.iter_mut().for_each(|value| *value = modulator.next(*value).re);
        }
        match &mut self.modulator {
            Some(modulator) => samples.extend(self.baseband.drain(..).map(|input| modulator.next(input))),
            None => samples.extend(self.baseband.drain(..).map(Complex32::from)),
        }
        let samples = &mut samples[start..];
        samples.iter_mut().zip(self.quadrature.drain(..)).for_each(|(sample, part)| sample.im = part);
        if self.carrier.frequency != 0.0 {
            self.carrier.mix(self.time as f64, samples);
        }
        if self.signal == Signal::Real {
            samples.iter_mut().for_each(|sample| sample.im = 0.0);
        }
        self.time += samples.len() as u64;
    }
}

/// The carrier in Hz, if the signal fits in the band there.
fn fitting_carrier(waveform: &Waveform) -> Result<f64> {
    let (low, high) = waveform.band();
    let carrier = waveform.carrier.map_or((low + high) / 2.0, |carrier| carrier.0);
    let symbol_rates = match waveform.keying {
        Keying::Phase | Keying::Quadrature(_) => 1.0 + waveform.rolloff,
        // This is Carson's rule.
        Keying::Frequency(shift) => shift.index + 1.0,
        Keying::MinimumShift(_) => FrequencyShift::MSK_INDEX + 1.0,
        Keying::Audio(tones) => tones.fm_width().0 / waveform.baud.0,
    };
    let width = waveform.baud.0 * symbol_rates;
    require!(
        low <= carrier - width / 2.0 && carrier + width / 2.0 <= high,
        "a signal {width:.0} Hz wide at {carrier} Hz does not fit between {low} and {high} Hz; \
         raise the sample rate or move the carrier"
    );
    Ok(carrier)
}

/// The integral of the square of FSK's pulse, with time in symbols.
fn gaussian_pulse_energy(bt: f64) -> f64 {
    const STEPS_PER_SYMBOL: i32 = 16;
    /// The pulse is negligible beyond four symbols from its centre.
    const STEPS: i32 = 4 * STEPS_PER_SYMBOL;
    let width = f64::from(STEPS_PER_SYMBOL).recip();
    (-STEPS..=STEPS).map(|step| gaussian_pulse(f64::from(step) * width, bt).powi(2) * width).sum()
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
        let mut shaper = Shaper::new(&Waveform::new(sampling, Hertz(9600.0))).unwrap();
        let mut samples = Vec::new();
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
