//! From FSK on a carrier to its instantaneous frequency: a channel filter and a polar discriminator.
//!
//! The filter is fitted to the centre and width that the [search](super::search) measures, so the deviation need be
//! known only roughly. With d[n] = x[n] x*[n - 1], a plain discriminator puts out arg d[n]. Noise makes that click just
//! when the amplitude is low, so each step is weighted by its size against the local mean power P:
//!
//! ```text
//! f[n] = arg d[n] × |d[n]| / (|d[n]| + HALF_WEIGHT_POWER × P)
//! ```

use num_complex::Complex32;

use super::search::{OccupiedBand, SignalSearch};
use super::tuning::discriminator::*;
use crate::dsp::fft::Transform;
use crate::dsp::math::cos_sin;
use crate::dsp::oscillator::turns_of;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::Window;
use crate::modem::{FrequencyShift, Waveform};

/// Samples a window of the output: about four a symbol.
const OUTPUT_SAMPLES: usize = 8192;

#[derive(Clone)]
pub(super) struct Discriminator {
    search: SignalSearch,
    /// The channel filter's output. A wide signal needs several of its samples for each of the output's.
    filtered: Transform,
    output: Spectrum,
}

impl Discriminator {
    pub(super) fn new(waveform: &Waveform, shift: FrequencyShift, spectrum: &Spectrum) -> Self {
        let bandwidth_bins = (waveform.bandwidth().0 / waveform.baud.0 * spectrum.symbols()) as usize;
        Self {
            search: SignalSearch::new(waveform, shift, spectrum),
            filtered: Transform::inverse(bandwidth_bins.next_power_of_two().max(OUTPUT_SAMPLES)),
            output: Spectrum::new(OUTPUT_SAMPLES, spectrum.symbols()),
        }
    }

    /// The spectrum of the latest output.
    pub(super) fn output(&self) -> &Spectrum {
        &self.output
    }

    /// Discriminates a window, and returns its carrier's bin.
    pub(super) fn run(&mut self, spectrum: &Spectrum) -> f64 {
        let band = self.search.run(spectrum);
        let filter = channel_filter(&band, spectrum);
        let signal =
            self.filtered.run(|out| filter.apply(spectrum.bins(), band.centre.round() as isize, 0, out));

        let decimation = signal.len() / OUTPUT_SAMPLES;
        let steps = weighted_phase_steps(signal, POWER_BLOCK * decimation);
        let mut frequencies = vec![Complex32::ZERO; OUTPUT_SAMPLES];
        for (frequency, steps) in frequencies.iter_mut().zip(steps.chunks(decimation)) {
            frequency.re = steps.iter().sum();
        }
        self.output.load(&Window::whole(&frequencies));
        band.centre
    }
}

/// A filter that is flat over the signal, and falls as a quarter of a cosine on each side.
fn channel_filter(band: &OccupiedBand, spectrum: &Spectrum) -> Passband {
    let symbol_rate = spectrum.symbols();
    let cutoff = (band.rms_width + FILTER_ALLOWANCE * symbol_rate).max(MIN_CUTOFF * symbol_rate);
    let transition = TRANSITION_WIDTH * symbol_rate;
    let gain = |bin: isize| {
        // From 0 at the start of the transition band to 1 at its end.
        let progress = ((bin.abs() as f64 - cutoff) / transition + 0.5).clamp(0.0, 1.0);
        let (cos, _) = cos_sin(progress as f32 / 4.0);
        f64::from(cos)
    };
    let max_reach = spectrum.len() as f64 / 2.0 - 1.0;
    Passband::new((cutoff + transition / 2.0).min(max_reach), gain)
}

/// f[n] in turns, with the local power measured once for each block of samples. The first step is zero.
fn weighted_phase_steps(signal: &[Complex32], block_length: usize) -> Vec<f32> {
    let energy = |block: &[Complex32]| f64::from(block.iter().map(Complex32::norm_sqr).sum::<f32>());
    let energies: Vec<f64> = signal.chunks(block_length).map(energy).collect();
    let local_energies = moving_sums(&energies, POWER_REACH);
    let local_samples = ((2 * POWER_REACH + 1) * block_length) as f32;

    let mut steps = vec![0.0; signal.len()];
    for (block, (steps, energy)) in steps[1..].chunks_mut(block_length).zip(local_energies).enumerate() {
        let half_weight_power = HALF_WEIGHT_POWER * energy as f32 / local_samples + POWER_FLOOR;
        let samples = &signal[block * block_length..];
        for ((step, early), late) in steps.iter_mut().zip(samples).zip(&samples[1..]) {
            let change = late * early.conj();
            let size = change.norm_sqr().sqrt();
            *step = turns_of(change.re, change.im) * size / (size + half_weight_power);
        }
    }
    steps
}
