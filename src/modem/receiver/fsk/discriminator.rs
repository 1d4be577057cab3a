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

use super::search::{Bands, OccupiedBand};
use super::tuning::discriminator::*;
use crate::dsp::fft::Transform;
use crate::dsp::math::{cos_sin, dot};
use crate::dsp::oscillator::turns_of;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::Window;

#[derive(Clone)]
pub(super) struct Discriminator {
    /// The channel filter's output, at as many samples as the output has, at twice as many, and so on. A wide signal needs
    /// several for each of the output's.
    channels: Vec<Transform>,
    /// Which of those holds the latest window.
    latest: usize,
    output: Spectrum,
}

impl Discriminator {
    /// A discriminator that puts out so many `samples`, a power of two, for a window of so many `symbols`.
    pub(super) fn new(samples: usize, symbols: f64) -> Self {
        Self {
            channels: vec![Transform::inverse(samples)],
            latest: 0,
            output: Spectrum::new(samples, symbols),
        }
    }

    /// The spectrum of the latest output.
    pub(super) fn output(&self) -> &Spectrum {
        &self.output
    }

    /// The latest output of the channel filter.
    pub(super) fn channel(&self) -> &[Complex32] {
        self.channels[self.latest].values()
    }

    /// How much later the output is than the input, as a fraction of the window. A step of phase ends at its own sample,
    /// and an output is the sum of the steps from its own sample on.
    pub(super) fn delay(&self) -> f32 {
        (1.0 - (1 << self.latest) as f32 / 2.0) / self.channel().len() as f32
    }

    /// Discriminates a window, and returns the band that was used. FSK's envelope is steady only if the filter passes
    /// both of its tones and no other signal, so that decides between two readings of the spectrum.
    pub(super) fn run(&mut self, spectrum: &Spectrum, Bands { narrow, wide }: Bands) -> OccupiedBand {
        let mut variation_in = |band| envelope_variation(self.filter(spectrum, band), spectrum.symbols());
        let band = wide.filter(|&wide| variation_in(wide) < variation_in(narrow)).unwrap_or(narrow);
        let output_samples = self.output.len();
        let signal = self.filter(spectrum, band);

        let decimation = signal.len() / output_samples;
        let steps = weighted_phase_steps(signal, signal.len() / POWER_BLOCKS);
        let frequencies: Vec<Complex32> =
            steps.chunks(decimation).map(|steps| steps.iter().sum::<f32>().into()).collect();
        self.output.load(&Window::whole(&frequencies));
        band
    }

    fn filter(&mut self, spectrum: &Spectrum, band: OccupiedBand) -> &[Complex32] {
        let filter = channel_filter(band.cutoff, spectrum, |_| 1.0);
        let samples_needed = (2 * filter.reach() as usize).next_power_of_two();
        self.latest = samples_needed.div_ceil(self.output.len()).ilog2() as usize;
        while self.channels.len() <= self.latest {
            self.channels.push(Transform::inverse(self.output.len() << self.channels.len()));
        }
        self.channels[self.latest]
            .run(|out| filter.apply(spectrum.bins(), band.centre.round() as isize, 0, out))
    }
}

/// A filter that is flat up to about `cutoff` bins, and falls as a quarter of a cosine on each side, times an `extra_gain`
/// for each bin.
pub(super) fn channel_filter(
    cutoff: f64,
    spectrum: &Spectrum,
    extra_gain: impl Fn(isize) -> f64,
) -> Passband {
    let transition = TRANSITION_WIDTH * spectrum.symbols();
    let gain = |bin: isize| {
        // From 0 at the start of the transition band to 1 at its end.
        let progress = ((bin.abs() as f64 - cutoff) / transition + 0.5).clamp(0.0, 1.0);
        let (cos, _) = cos_sin(progress as f32 / 4.0);
        f64::from(cos) * extra_gain(bin)
    };
    let max_reach = spectrum.len() as f64 / 2.0 - 1.0;
    Passband::new((cutoff + transition / 2.0).min(max_reach), gain)
}

/// The mean square of the power's change over two symbols, against that of the power. It is 0 for a steady envelope, and 1
/// for noise.
fn envelope_variation(signal: &[Complex32], symbols: f64) -> f32 {
    let powers: Vec<f32> = signal.iter().map(Complex32::norm_sqr).collect();
    let lag = (2.0 * signal.len() as f64 / symbols) as usize;
    2.0 * (1.0 - dot(&powers, &powers[lag..]) / (dot(&powers, &powers) + TINY_F32))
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
