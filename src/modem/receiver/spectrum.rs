//! A window of samples as a spectrum, from which any part of the band can be filtered out and resampled.

use num_complex::{Complex32, Complex64};

use super::transform::Transform;
use crate::modem::Waveform;
use crate::modem::filters::root_raised_cosine_gain;

/// The fewest symbols in a window. Rounding up to a quick FFT adds at most an eighth.
const WINDOW_SYMBOLS: f64 = 2048.0;
/// A sample of this many times the mean power is an impulse, and is blanked.
const IMPULSE: f64 = 400.0;

pub(super) struct Spectrum {
    transform: Transform,
    symbols: f64,
    /// The window's energy before it was normalised.
    energy: f64,
    /// The matched filter's gain, from the lowest bin that it passes to the highest.
    gains: Vec<f32>,
}

impl Spectrum {
    pub(super) fn new(waveform: &Waveform) -> Self {
        let least = (WINDOW_SYMBOLS * waveform.samples_per_symbol()).ceil() as usize;
        let quick = [1, 3, 5, 9, 15, 27, 45].map(|odd| odd * least.div_ceil(odd).next_power_of_two());
        let length = quick.into_iter().fold(usize::MAX, usize::min);
        let symbols = length as f64 / waveform.samples_per_symbol();
        let reach = (symbols * (1.0 + waveform.rolloff) / 2.0) as isize;
        let gain = |bin| root_raised_cosine_gain(bin as f64 / symbols, waveform.rolloff) as f32;
        Self {
            transform: Transform::forward(length),
            symbols,
            energy: 0.0,
            gains: (-reach..=reach).map(gain).collect(),
        }
    }

    /// Samples in a window.
    pub(super) fn len(&self) -> usize {
        self.bins().len()
    }

    /// Symbols in a window at the nominal rate, which is also that rate in bins.
    pub(super) fn symbols(&self) -> f64 {
        self.symbols
    }

    pub(super) fn bins(&self) -> &[Complex32] {
        self.transform.values()
    }

    /// The same bin, between minus and plus half the sample rate.
    pub(super) fn wrap(&self, bin: f64) -> f64 {
        bin - (bin / self.len() as f64).round() * self.len() as f64
    }

    /// Transforms a window whose first `padding` samples, and any that are missing at its end, are not real.
    /// Nothing is remembered, so bad samples harm only the windows that hold them.
    ///
    /// Returns the ratio of its energy to that of the window before.
    pub(super) fn load(&mut self, samples: &[Complex32], padding: usize) -> f64 {
        let before = self.energy;
        self.transform.run(|window| {
            let window = &mut window[padding..samples.len()];
            window.copy_from_slice(&samples[padding..]);
            self.energy = condition(window);
        });
        self.energy / before
    }

    /// Writes the matched filter's output for a carrier at bin `carrier` of `bins`, as a spectrum whose centre
    /// is `offset` bins above the carrier. What does not fit is left out.
    pub(super) fn filter(&self, bins: &[Complex32], carrier: isize, offset: isize, out: &mut [Complex32]) {
        let (reach, half) = (self.gains.len() as isize / 2, out.len() as isize / 2);
        let (mut bin, end) = ((-reach).max(offset - half), (reach + 1).min(offset + half));
        while bin < end {
            let from = &bins[(carrier + bin).rem_euclid(bins.len() as isize) as usize..];
            let to = &mut out[(bin - offset).rem_euclid(2 * half) as usize..];
            let run = from.len().min(to.len()).min((end - bin) as usize);
            for ((to, from), gain) in
                to[..run].iter_mut().zip(from).zip(&self.gains[(bin + reach) as usize..])
            {
                *to = from * gain;
            }
            bin += run as isize;
        }
    }
}

/// Blanks impulses and what is not a number, removes DC, and scales to a total energy of 1. Returns the energy
/// before that scaling.
fn condition(window: &mut [Complex32]) -> f64 {
    const MOST_PASSES: usize = 4;
    let wide = |sample: &Complex32| Complex64::new(sample.re.into(), sample.im.into());
    let count = window.len() as f64;
    let mut pass = 0;
    loop {
        pass += 1;
        let (mut sum, mut energy, mut peak) = (Complex64::ZERO, 0.0, 0.0);
        for sample in window.iter().map(wide) {
            let power = sample.norm_sqr();
            (sum, energy, peak) = (sum + sample, energy + power, if power > peak { power } else { peak });
        }
        let limit = if energy.is_finite() { IMPULSE * energy / count } else { f64::MAX };
        if energy.is_finite() && (peak <= limit || pass > MOST_PASSES) {
            let mean = sum / count;
            // A window of DC alone leaves only rounding errors, which must not be amplified.
            let varying = energy - count * mean.norm_sqr();
            let gain = if varying > 1e-11 * energy { varying.sqrt().recip() } else { 0.0 };
            for sample in window {
                let scaled = (wide(sample) - mean) * gain;
                *sample = Complex32::new(scaled.re as f32, scaled.im as f32);
            }
            return varying;
        }
        for sample in window.iter_mut() {
            *sample = if wide(sample).norm_sqr() <= limit { *sample } else { Complex32::ZERO };
        }
    }
}
