//! From AFSK's audio to a baseband, by the strength of each tone.
//!
//! Emphasis and phase modulation make one tone stronger than the other, and a distorted low tone has a harmonic near the
//! high one. A discriminator then fails. So each tone has a filter about one symbol long, and with σ for the local
//! deviation of its magnitude:
//!
//! ```text
//! baseband = |high| / σ(high) - |low| / σ(low)
//! ```
//!
//! Where that harmonic is as strong as the high tone itself, the high tone only misleads. So the low one can be had alone.

use num_complex::Complex32;

use super::tuning::audio_tones::*;
use crate::dsp::fft::Transform;
use crate::dsp::math::{cos_sin, dot};
use crate::dsp::smoothing::tapered_means;
use crate::modem::receiver::numeric::TINY;
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::spectrum::Spectrum;

/// Samples a window of the output: about four a symbol.
pub(super) const OUTPUT_SAMPLES: usize = 8192;
/// The samples that share one deviation, which are about eight symbols.
const BLOCK: usize = 32;

/// The tones that a baseband is made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ToneChoice {
    Both,
    Low,
}

impl ToneChoice {
    pub(super) fn other(self) -> Self {
        match self {
            Self::Both => Self::Low,
            Self::Low => Self::Both,
        }
    }
}

#[derive(Clone)]
pub(super) struct ToneMeter {
    /// The bins of the low tone and the high one.
    bins: [isize; 2],
    filter: Passband,
    filtered: Transform,
    /// The normalised magnitudes of the two tones in the latest window.
    magnitudes: [Vec<f32>; 2],
}

impl ToneMeter {
    /// A meter for tones at these `bins` of a window with so many `symbols`.
    pub(super) fn new(bins: [f64; 2], symbols: f64) -> Self {
        let reach = FILTER_REACH * symbols;
        let gain = |bin: isize| f64::from(cos_sin((bin as f64 / reach / 4.0) as f32).0);
        let bins = bins.map(|bin| bin.round() as isize);
        Self {
            bins,
            filter: Passband::new(reach, gain),
            filtered: Transform::inverse(OUTPUT_SAMPLES),
            magnitudes: Default::default(),
        }
    }

    /// Measures the tones in a window of audio.
    pub(super) fn run(&mut self, audio: &Spectrum) {
        self.magnitudes = self.bins.map(|bin| {
            let tone = self.filtered.run(|out| self.filter.apply(audio.bins(), bin, 0, out));
            normalised(tone.iter().map(|value| value.norm_sqr().sqrt()).collect())
        });
    }

    /// The baseband of the latest window.
    pub(super) fn baseband(&self, choice: ToneChoice) -> Vec<Complex32> {
        let value = |(low, high): (&f32, &f32)| match choice {
            ToneChoice::Both => high - low,
            ToneChoice::Low => -low,
        };
        self.magnitudes[0].iter().zip(&self.magnitudes[1]).map(value).map(Complex32::from).collect()
    }
}

/// The magnitudes over their local deviation.
fn normalised(mut magnitudes: Vec<f32>) -> Vec<f32> {
    let variance = |block: &[f32]| {
        let mean = block.iter().sum::<f32>() / BLOCK as f32;
        f64::from(dot(block, block) / BLOCK as f32 - mean * mean).max(0.0)
    };
    let variances: Vec<f64> = magnitudes.chunks(BLOCK).map(variance).collect();
    let floor = VARIANCE_FLOOR * variances.iter().sum::<f64>() / variances.len() as f64 + TINY;
    // Each block is weighted by its own variance, so that silence and long runs do not raise the gain beside them.
    let weights: Vec<f64> = variances.iter().map(|variance| variance + floor).collect();
    let weighted: Vec<f64> =
        variances.iter().zip(&weights).map(|(variance, weight)| variance * weight).collect();
    let local = tapered_means(&weighted, &weights, DEVIATION_REACH);
    for (block, variance) in magnitudes.chunks_mut(BLOCK).zip(local) {
        let gain = (variance + floor).sqrt().recip() as f32;
        block.iter_mut().for_each(|magnitude| *magnitude *= gain);
    }
    magnitudes
}
