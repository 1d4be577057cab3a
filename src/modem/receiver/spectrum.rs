//! A window of samples as a spectrum, from which a [`Passband`](super::passband::Passband) can filter out and resample
//! any part of the band.

use std::cell::RefCell;
use std::ops::Range;

use num_complex::Complex32;

use super::conditioning::condition;
use super::envelope::Envelope;
use super::window::{WINDOW_SYMBOLS, Window};
use crate::dsp::complex_lanes::Powers;
use crate::dsp::fft::{Transform, wrapped};
use crate::dsp::math::median_of_nine;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::SimdLevel;
use crate::modem::Waveform;

/// The bins that share one [level](Spectrum::levels).
pub(super) const LEVEL_BINS: usize = 32;
/// The runs of bins on each side whose median is a level.
const MEDIAN_REACH: usize = 4;
/// An FFT is quick if its length is a power of two times one of these.
const QUICK_ODD_FACTORS: [usize; 7] = [1, 3, 5, 9, 15, 27, 45];

#[derive(Clone)]
pub(super) struct Spectrum {
    simd: SimdLevel,
    transform: Transform,
    symbols: f64,
    /// `None` for a discriminator's output, whose power says nothing about the signal.
    envelope: Option<Envelope>,
    energy: f64,
    /// The bins whose powers were last asked for, and those powers. Several checks of a window ask for the same.
    measured: RefCell<Option<(Range<isize>, Powers)>>,
}

impl Spectrum {
    /// A spectrum for windows of `length` samples, which hold so many `symbols` at the nominal rate.
    pub(super) fn new(length: usize, symbols: f64) -> Self {
        Self {
            simd: SimdLevel::current(),
            transform: Transform::forward(length),
            symbols,
            envelope: None,
            energy: 0.0,
            measured: RefCell::default(),
        }
    }

    /// A spectrum for the shortest window that holds [`WINDOW_SYMBOLS`] and has a quick FFT.
    pub(super) fn for_waveform(waveform: &Waveform) -> Self {
        let least = (WINDOW_SYMBOLS as f64 * waveform.samples_per_symbol()).ceil() as usize;
        let lengths = QUICK_ODD_FACTORS.map(|odd| odd * least.div_ceil(odd).next_power_of_two());
        let length = lengths.into_iter().fold(usize::MAX, usize::min);
        let envelope = (!waveform.is_baseband()).then(|| Envelope::new(length, waveform.sampling.signal));
        Self { envelope, ..Self::new(length, length as f64 / waveform.samples_per_symbol()) }
    }

    /// The samples in a window, which is also the number of bins.
    pub(super) fn len(&self) -> usize {
        self.bins().len()
    }

    /// The symbols in a window at the nominal rate, which is also that rate in bins.
    pub(super) fn symbols(&self) -> f64 {
        self.symbols
    }

    /// The spectrum of the latest window, with zero frequency first.
    pub(super) fn bins(&self) -> &[Complex32] {
        self.transform.values()
    }

    /// The same bin, between minus and plus half the sample rate.
    pub(super) fn wrap(&self, bin: f64) -> f64 {
        bin - (bin / self.len() as f64).round() * self.len() as f64
    }

    /// The energy of the latest window, before it was scaled to 1.
    pub(super) fn energy(&self) -> f64 {
        self.energy
    }

    /// [Conditions](condition) a window, blanks its pulses, and transforms it.
    pub(super) fn load(&mut self, window: &Window<'_>) {
        self.load_dechirped(window, 0.0);
    }

    /// Like [`load`](Self::load), but first holds still a carrier that moves by `drift` bins over the window.
    pub(super) fn load_dechirped(&mut self, window: &Window<'_>, drift: f64) {
        self.measured.take();
        let length = self.len() as f64;
        // The chirp counts time from the middle of the window, so the carrier keeps the frequency that it has there.
        let start_time = window.heard.start as f64 - length / 2.0;
        self.transform.run_over(|samples| {
            self.energy = clean(self.simd, self.envelope.as_mut(), window, samples);
            if drift != 0.0 {
                let chirp = Chirp { slope: -drift / length / length, ..Chirp::default() };
                chirp.mix_block(self.simd, start_time, &mut samples[window.heard.clone()]);
            }
        });
    }

    /// The samples that [`load`](Self::load) would transform.
    pub(super) fn conditioned(&mut self, window: &Window<'_>) -> Vec<Complex32> {
        let mut samples = vec![Complex32::ZERO; window.samples.len()];
        clean(self.simd, self.envelope.as_mut(), window, &mut samples);
        samples
    }

    /// Whether the level of the latest window changes by enough to be worth [levelling](Self::levelled).
    pub(super) fn has_steps(&self) -> bool {
        self.envelope.as_ref().is_some_and(Envelope::has_steps)
    }

    /// The conditioned samples with one level throughout, and the gain in power that each has had for that.
    pub(super) fn levelled(&mut self, window: &Window<'_>) -> (Vec<Complex32>, Vec<f32>) {
        let mut samples = self.conditioned(window);
        let mut gains = vec![1.0; samples.len()];
        if let Some(envelope) = &self.envelope {
            envelope.level(&mut samples[window.heard.clone()], &mut gains[window.heard.clone()]);
        }
        (samples, gains)
    }

    /// The powers of some bins.
    pub(super) fn powers(&self, bins: Range<isize>) -> Powers {
        if let Some((known, powers)) = &*self.measured.borrow()
            && *known == bins
        {
            return *powers;
        }
        let powers = self.measure(bins.clone());
        self.measured.replace(Some((bins, powers)));
        powers
    }

    fn measure(&self, bins: Range<isize>) -> Powers {
        let count = bins.len().min(self.len());
        let (below, from_first) = self.bins().split_at(bins.start.rem_euclid(self.len() as isize) as usize);
        let before_wrap = &from_first[..count.min(from_first.len())];
        let [early, late] =
            [before_wrap, &below[..count - before_wrap.len()]].map(|bins| Powers::of(self.simd, bins));
        Powers { peak: early.peak.max(late.peak), total: early.total + late.total }
    }

    /// The powers of each run of [`LEVEL_BINS`] bins.
    pub(super) fn runs(&self) -> Vec<Powers> {
        Powers::of_cells(self.simd, self.bins(), LEVEL_BINS)
    }

    /// The mean power of each of those.
    pub(super) fn levels_with_tones(&self) -> Vec<f32> {
        self.runs().iter().map(|run| run.total / LEVEL_BINS as f32).collect()
    }

    /// The mean power of each run of [`LEVEL_BINS`] bins, after a median filter that leaves tones out.
    pub(super) fn levels(&self) -> Vec<f32> {
        let powers = self.levels_with_tones();
        let reach = MEDIAN_REACH as isize;
        let wrapped_round =
            Vec::from_iter((-reach..powers.len() as isize + reach).map(|run| wrapped(&powers, run)));
        wrapped_round.array_windows().map(median_of_nine).collect()
    }
}

/// Writes a window's conditioned and blanked samples, with zeros where it is not heard. Returns their energy before it
/// was scaled to 1.
fn clean(
    simd: SimdLevel,
    envelope: Option<&mut Envelope>,
    window: &Window<'_>,
    output: &mut [Complex32],
) -> f64 {
    output[..window.heard.start].fill(Complex32::ZERO);
    output[window.heard.end..].fill(Complex32::ZERO);
    let heard = &mut output[window.heard.clone()];
    let energy = condition(simd, &window.samples[window.heard.clone()], heard);
    if envelope.is_some_and(|envelope| envelope.blank(heard)) {
        let blanked = heard.to_vec();
        return energy * condition(simd, &blanked, heard);
    }
    energy
}
