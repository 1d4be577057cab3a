//! The symbol clock, and sampling at it.
//!
//! The two edges of the signal's band lie one symbol rate apart and carry the same data, so the product of one
//! with the other's conjugate is a tone in step with the symbols (Godard, "Passband Timing Recovery in an
//! All-Digital Modem Receiver"). Its frequency gives the clock's rate, and its phase the sampling instants.
//!
//! At Es/N0 = 0 dB the tone is only some 13 dB above the noise of a window. So the evidence for each rate is
//! carried from window to window, and the phase is averaged over as long as the tone's strength calls for.
//!
//! A burst that has just begun has no such past. Once its carrier is known, though, the likelihood of each instant
//! is too: ln cosh of half the LLR there. That gives a tone some 5 dB clearer, and next to none where the burst is not.

use num_complex::{Complex32, Complex64};

use super::carrier::CarrierEstimator;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{moving_sums, unwrapped_turns};
use crate::modem::receiver::interpolator::Interpolator;
use crate::modem::receiver::spectrum::{Passband, Spectrum};
use crate::modem::receiver::window::{GROUP, WindowSymbols};

/// Samples a window of each band edge, of their product once summed, and of the matched filter's output.
const EDGE: usize = 1024;
const GROUPS: usize = 128;
const FILTERED: usize = 4096;
/// Rates tried for each symbol more or less in a window.
const STEPS: usize = 4;
/// Rates tried on each side of the nominal one: 2.1 % of the longest window.
const RANGE: usize = 49 * STEPS;
/// Log-odds against any one rate other than the nominal one, before anything is known.
const UNUSUAL: f32 = 4.0;
/// The most that the past can count against a rate, so that a new transmitter is followed at once.
const MEMORY: f32 = 10.0;
/// The signal-to-noise ratio that the averaging of the phase aims for.
const WANTED_SNR: f32 = 60.0;

#[derive(Clone)]
pub(super) struct TimingEstimator {
    simd: SimdLevel,
    /// The matched filter, and the same for the interpolator.
    filter: Passband,
    boosted: Passband,
    edges: [Transform; 2],
    rates: Transform,
    filtered: Interpolator,
    /// The log-odds of each rate before this window, and after it.
    prior: Vec<f32>,
    posterior: Vec<f32>,
    symbols_per_window: f64,
    /// That of the latest tone.
    snr: f32,
}

impl TimingEstimator {
    pub(super) fn new(spectrum: &Spectrum, rolloff: f64) -> Self {
        let filtered = Interpolator::new(FILTERED);
        let mut estimator = Self {
            simd: SimdLevel::current(),
            filter: matched_filter(spectrum.symbols(), rolloff, |_| 1.0),
            boosted: matched_filter(spectrum.symbols(), rolloff, |bin| filtered.boost(bin)),
            edges: [Transform::inverse(EDGE), Transform::inverse(EDGE)],
            rates: Transform::forward(STEPS * GROUPS),
            filtered,
            prior: vec![0.0; 2 * RANGE + 1],
            posterior: vec![0.0; 2 * RANGE + 1],
            symbols_per_window: 0.0,
            snr: 0.0,
        };
        estimator.advance(false);
        estimator
    }

    pub(super) fn symbols_per_window(&self) -> f64 {
        self.symbols_per_window
    }

    /// Moves on to the next window, and keeps what this one showed if it held a signal.
    pub(super) fn advance(&mut self, locked: bool) {
        let best = largest(self.posterior.iter().copied()).1;
        for (step, (prior, posterior)) in self.prior.iter_mut().zip(&self.posterior).enumerate() {
            *prior = match locked {
                true => (0.6 * (posterior - best)).max(-MEMORY),
                false if step.abs_diff(RANGE) <= STEPS => 0.0,
                false => -UNUSUAL,
            };
        }
    }

    /// Fills in the instants, and the matched filter's output at each, for a carrier near bin `carrier`.
    pub(super) fn sample(&mut self, spectrum: &Spectrum, carrier: isize, symbols: &mut WindowSymbols) {
        let edge = (spectrum.symbols() / 2.0).round() as isize;
        let tone = self.tone(spectrum, carrier, edge);
        self.filtered.load(|out| self.boosted.apply(spectrum.bins(), carrier, 0, out));
        self.follow(tone, 2 * edge as usize, symbols);
    }

    /// Whether the latest tone left room for doubt.
    pub(super) fn is_faint(&self) -> bool {
        self.snr < WANTED_SNR
    }

    /// Does the same again, now that the carrier's phase and the gains from points to LLRs are known.
    pub(super) fn resample(
        &mut self,
        spectrum: &Spectrum,
        carrier: &CarrierEstimator,
        gains: &[f32],
        symbols: &mut WindowSymbols,
    ) {
        let nominal = 2 * (spectrum.symbols() / 2.0).round() as usize;
        let grid: Vec<f32> = (0..nominal).map(|symbol| symbol as f32 / nominal as f32).collect();
        let (mut tone, start) = (vec![Complex32::ZERO; GROUPS], symbols.instants[0]);
        for quarter in [-0.25, 0.0, 0.25, 0.5] {
            let delay = quarter as f32 / nominal as f32;
            self.filtered.read(&grid, delay, &mut symbols.points);
            for (instant, point) in grid.iter().zip(&symbols.points) {
                let symbol = f64::from(instant + delay - start) * self.symbols_per_window;
                let gain = gains[(symbol as usize / GROUP).min(gains.len() - 1)];
                let half_llr = 0.5 * gain * (point * carrier.correction(symbol)).re;
                // This is close to ln cosh, and a constant.
                tone[((instant * GROUPS as f32 + 0.125) as usize).min(GROUPS - 1)] +=
                    phasor(-quarter) * (1.0 + half_llr * half_llr).sqrt();
            }
        }
        self.follow(tone, nominal, symbols);
    }

    /// Samples by a tone from which `nominal` turns a window were taken.
    fn follow(&mut self, mut tone: Vec<Complex32>, nominal: usize, symbols: &mut WindowSymbols) {
        let (excess, snr) = self.find_rate(&tone);
        (self.symbols_per_window, self.snr) = (nominal as f64 + excess, snr);
        vectorised!(self.simd, self.find_instants(&mut tone, excess, snr, &mut symbols.instants));
        self.filtered.read(&symbols.instants, 0.0, &mut symbols.points);
    }

    /// The product of the edges, less `2 * edge` turns a window.
    fn tone(&mut self, spectrum: &Spectrum, carrier: isize, edge: isize) -> Vec<Complex32> {
        let [upper, lower] = &mut self.edges;
        let upper = upper.run(|out| self.filter.apply(spectrum.bins(), carrier, edge, out));
        let lower = lower.run(|out| self.filter.apply(spectrum.bins(), carrier, -edge, out));
        let groups =
            upper.as_chunks::<{ EDGE / GROUPS }>().0.iter().zip(lower.as_chunks::<{ EDGE / GROUPS }>().0);
        groups.map(|(upper, lower)| upper.iter().zip(lower).map(|(u, l)| u * l.conj()).sum()).collect()
    }

    /// The tone's turns a window, and its signal-to-noise ratio.
    fn find_rate(&mut self, tone: &[Complex32]) -> (f64, f32) {
        let bins = self.rates.run_padded(tone);
        let powers: Vec<f32> =
            (0..=2 * RANGE).map(|i| wrapped(bins, i as isize - RANGE as isize).norm_sqr()).collect();
        // The bits of a positive float sort as the float does.
        let mut independent: Vec<u32> =
            powers.iter().step_by(STEPS / 2).map(|power| power.to_bits()).collect();
        let median = f32::from_bits(*independent.select_nth_unstable(2 * RANGE / STEPS).1);
        let noise = (median / std::f32::consts::LN_2).max(1e-20);
        for ((posterior, prior), power) in self.posterior.iter_mut().zip(&self.prior).zip(&powers) {
            *posterior = prior + power / noise;
        }
        let best = largest(self.posterior[1..2 * RANGE].iter().copied()).0 + 1;
        let offset = peak_offset(self.posterior[best - 1], self.posterior[best], self.posterior[best + 1]);
        ((best as f64 - RANGE as f64 + offset) / STEPS as f64, powers[best] / noise)
    }

    #[inline(always)]
    fn find_instants(&self, tone: &mut [Complex32], excess: f64, snr: f32, instants: &mut Vec<f32>) {
        /// More symbols than a group ever holds.
        const ROOM: usize = 32;
        let per_group = (EDGE / GROUPS) as f64;
        let time = |group: f64| (group * per_group + (per_group - 1.0) / 2.0) / EDGE as f64;
        Chirp { phase: -excess * time(0.0), frequency: -excess / GROUPS as f64, slope: 0.0 }.mix(0.0, tone);
        let steady: Vec<Complex64> = tone.iter().map(|z| Complex64::new(z.re.into(), z.im.into())).collect();
        let reach = (GROUPS as f32 / 2.0 * WANTED_SNR / snr.max(1.0)) as usize;
        let offsets = unwrapped_turns(&moving_sums(&steady, reach.clamp(6, GROUPS)));

        // The count of symbols is linear between the groups' centres, and a symbol is due when it is whole.
        let count = |group: isize| {
            self.symbols_per_window * time(group as f64)
                + offsets[group.clamp(0, GROUPS as isize - 1) as usize]
        };
        instants.resize((GROUPS + 2) * ROOM, 0.0);
        let (first, mut filled) = (offsets[0].ceil(), 0);
        for group in -1..GROUPS as isize {
            let (start, end) = (count(group), count(group + 1));
            let period = 1.0 / (GROUPS as f64 * (end - start));
            let next = (time(group as f64) + (first + filled as f64 - start) * period) as f32;
            for (i, instant) in instants[filled..][..ROOM].iter_mut().enumerate() {
                *instant = next + i as f32 * period as f32;
            }
            filled = filled.max((end - first).ceil() as usize);
        }
        instants.truncate(instants[..filled].partition_point(|&instant| instant < 1.0));
    }
}

/// The root-raised-cosine filter for a window of `symbols`, times a `boost` for each bin.
pub(super) fn matched_filter(symbols: f64, rolloff: f64, boost: impl Fn(isize) -> f64) -> Passband {
    let gain = |bin| root_raised_cosine_gain(bin as f64 / symbols, rolloff) * boost(bin);
    Passband::new(symbols * (1.0 + rolloff) / 2.0, gain)
}
