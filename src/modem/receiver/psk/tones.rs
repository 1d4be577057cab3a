//! Takes unmodulated carriers out of the signal's band.
//!
//! A tone at frequency f is subtracted as a(t) exp(2πj f t), where a is the moving average of the samples after mixing
//! them down by f. That is a notch with no delay, about 1/400 of the symbol rate wide.
//!
//! Patterned data consists of tones too. So the window is received both ways, and the notch is kept only if it lowers the
//! noise in quadrature, in which the signal's own tones have no part.

use num_complex::{Complex32, Complex64};

use super::search::CarrierCandidate;
use super::tuning::carrier::MIN_COHERENCE_KEPT;
use super::tuning::tones::*;
use super::{CarrierPrior, Detector, Track};
use crate::dsp::complex_lanes::Powers;
use crate::dsp::fft::wrapped;
use crate::dsp::math::at_least;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::vectorised;
use crate::dsp::smoothing::tapered_sums;
use crate::modem::receiver::numeric::widen;
use crate::modem::receiver::spectrum::{LEVEL_BINS, Spectrum};
use crate::modem::receiver::window::{MARGIN, Window, WindowEstimate, WindowSymbols};

/// The cells of a window, in each of which a tone's amplitude is taken as constant.
const CELLS: usize = 128;

impl Detector {
    /// Receives the loaded window, with any tones that harm it notched.
    pub(super) fn receive_without_tones(
        &mut self,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let previous = self.track;
        if previous.is_notched && previous.carrier.is_trackable() {
            let tones = self.tones_near(previous.bin, spectrum);
            let estimate = self.receive_notched(&tones, window, spectrum, symbols);
            if estimate.margin < MARGIN {
                return estimate;
            }
            self.track = previous;
            spectrum.load(window);
        }

        let plain = self.receive(window, spectrum, symbols);
        let tones = self.tones_near(plain.carrier_bin, spectrum);
        if tones.is_empty() {
            self.track.is_notched = false;
            return plain;
        }
        let (plain_signal, plain_noise) = powers(symbols);
        let is_on_a_tone = is_bare_carrier(symbols);
        self.track = previous;
        let notched = self.receive_notched(&tones, window, spectrum, symbols);
        // The notched samples had this share of the energy, and were scaled up by it.
        let energy = spectrum.energy() as f32;
        let (signal, noise) = (powers(symbols).0 * energy, powers(symbols).1 * energy);
        let is_foreign = is_on_a_tone || plain_noise - noise > MIN_QUADRATURE_SHARE * (plain_signal - signal);
        let is_quieter = is_foreign && noise + NOISE_FLOOR * plain_signal < NOISE_KEPT * plain_noise;
        let distance = spectrum.wrap(notched.carrier_bin - plain.carrier_bin).abs();
        let is_another_signal = !plain.locked || (is_foreign && distance > MIN_DISTANCE * spectrum.symbols());
        if notched.locked && (is_quieter || is_another_signal) {
            return notched;
        }
        self.track = previous;
        spectrum.load(window);
        let plain = self.receive(window, spectrum, symbols);
        self.track.is_notched = false;
        plain
    }

    /// Receives the `previous` window's signal again, if it has turned into tones that still carry symbols, and is
    /// stronger than what was `found`. The search limits tones, and so overlooks patterned data.
    pub(super) fn follow_pattern(
        &mut self,
        previous: &Track,
        found: &CarrierCandidate,
        spectrum: &Spectrum,
        symbols: &mut WindowSymbols,
    ) -> Option<WindowEstimate> {
        if previous.age == 0 || self.tones_near(previous.bin, spectrum).is_empty() {
            return None;
        }
        self.demodulate_at(found.bin, CarrierPrior::Rough, spectrum, symbols);
        let (found_energy, _) = powers(symbols);
        let estimate = self.demodulate_at(previous.bin, CarrierPrior::Rough, spectrum, symbols);
        let is_stronger = powers(symbols).0 > found_energy;
        let is_as_clear = self.track.carrier.coherence > MIN_COHERENCE_KEPT * previous.carrier.coherence;
        (estimate.locked && is_stronger && is_as_clear && !is_bare_carrier(symbols)).then_some(estimate)
    }

    fn receive_notched(
        &mut self,
        tones: &[f64],
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let mut samples = spectrum.conditioned(window);
        for tone in tones {
            let heard = &mut samples[window.heard.clone()];
            vectorised!(self.simd, subtract(tone / spectrum.len() as f64, spectrum.len() / CELLS, heard));
        }
        let notched = Window { samples: &samples, ..window.clone() };
        spectrum.load(&notched);
        let estimate = self.receive(&notched, spectrum, symbols);
        self.track.is_notched = !tones.is_empty();
        estimate
    }

    /// The bins of the strongest tones that the matched filter passes when it is centred on `carrier_bin`.
    fn tones_near(&self, carrier_bin: f64, spectrum: &Spectrum) -> Vec<f64> {
        let reach = self.timing.reach();
        let centre = carrier_bin.round() as isize;
        let Powers { peak, total } = spectrum.powers(centre - reach..centre + reach + 1);
        // This is the usual case, and needs no levels.
        if peak <= MIN_POWER * total {
            return Vec::new();
        }
        let levels = spectrum.levels();
        let power = |bin: isize| wrapped(spectrum.bins(), bin).norm_sqr();
        // A strong tone's own skirts raise the level round it, so the level is read a little way off.
        let level = |bin: isize| {
            let run = bin.rem_euclid(spectrum.len() as isize) / LEVEL_BINS as isize;
            at_least(wrapped(&levels, run - SKIRT_RUNS), wrapped(&levels, run + SKIRT_RUNS))
        };
        let is_tone = |&bin: &isize| {
            power(bin) > MIN_PROMINENCE * level(bin)
                && (1..=MIN_SPACING)
                    .all(|step| power(bin) > power(bin - step) && power(bin) >= power(bin + step))
        };
        let mut bins: Vec<isize> = (centre - reach..=centre + reach).filter(is_tone).collect();
        bins.sort_by(|&a, &b| power(b).total_cmp(&power(a)));
        bins.into_iter().take(MAX_TONES).map(|bin| exact_bin(spectrum.bins(), bin)).collect()
    }
}

/// A tone's frequency from the three bins round its peak (Jacobsen and Kootsookos, "Fast, Accurate Frequency
/// Estimators").
fn exact_bin(bins: &[Complex32], peak: isize) -> f64 {
    let [below, at, above] = [-1, 0, 1].map(|step| widen(&wrapped(bins, peak + step)));
    let offset = ((below - above) / (2.0 * at - below - above)).re;
    peak as f64 + if offset.abs() < 1.0 { offset } else { 0.0 }
}

/// Subtracts the tone at `frequency` turns a sample.
#[inline(always)]
fn subtract(frequency: f64, cell_length: usize, samples: &mut [Complex32]) {
    let mut tone = vec![Complex32::ONE; samples.len()];
    Chirp { frequency, ..Chirp::default() }.mix(0.0, &mut tone);
    let along_tone = |(samples, tone): (&[Complex32], &[Complex32])| {
        widen(&samples.iter().zip(tone).map(|(sample, tone)| sample * tone.conj()).sum())
    };
    let sums: Vec<Complex64> =
        samples.chunks(cell_length).zip(tone.chunks(cell_length)).map(along_tone).collect();
    let counts: Vec<f64> = samples.chunks(cell_length).map(|cell| cell.len() as f64).collect();
    let means = tapered_sums(&sums, AVERAGE_REACH).into_iter().zip(tapered_sums(&counts, AVERAGE_REACH));
    for ((samples, tone), (sum, count)) in
        samples.chunks_mut(cell_length).zip(tone.chunks(cell_length)).zip(means)
    {
        let amplitude = Complex32::new((sum.re / count) as f32, (sum.im / count) as f32);
        samples.iter_mut().zip(tone).for_each(|(sample, tone)| *sample -= amplitude * tone);
    }
}

/// Whether nearly all the symbols are the same.
fn is_bare_carrier(symbols: &WindowSymbols) -> bool {
    let sum = |part: fn(&Complex32) -> f32| symbols.points.iter().map(part).sum::<f32>();
    sum(|point| point.re).abs() > MAX_IMBALANCE * sum(|point| point.re.abs())
}

/// The energy on the real axis, and that in quadrature.
fn powers(symbols: &WindowSymbols) -> (f32, f32) {
    let energy = |part: fn(&Complex32) -> f32| symbols.points.iter().map(|point| part(point).powi(2)).sum();
    (energy(|point| point.re), energy(|point| point.im))
}
