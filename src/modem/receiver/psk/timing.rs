//! Feedforward timing recovery: the symbol clock, and the matched filter's output at its instants.
//!
//! Two detectors each give a timing tone, a complex signal that turns once a symbol.
//!
//! - **Godard's band-edge detector** ("Passband Timing Recovery in an All-Digital Modem Receiver") needs no carrier
//!   phase. The two edges of the signal's band lie one symbol rate apart and carry the same data, so the tone is
//!   upper(t) × conj lower(t).
//! - **The maximum-likelihood detector** is a second pass for a faint signal, once its carrier is known. The
//!   log-likelihood that a symbol lies at t is ln cosh(LLR(t) / 2), and the tone is the part of that at the symbol rate.
//!   It is some 5 dB clearer, and next to nothing outside a burst, which helps a burst that has just begun. It
//!   also times patterned data, whose band edges may be empty or hold lines at other rates.
//!
//! The tone's frequency gives the [clock's rate](super::clock_rate). Its phase φ, averaged for as long as its strength
//! calls for, gives the count of symbols so far, and a symbol is due whenever that count is whole:
//!
//! ```text
//! count(t) = symbols_per_window × t + φ(t)        with t in windows and φ in turns
//! ```

use num_complex::{Complex32, Complex64};

use super::carrier::CarrierEstimator;
use super::clock_rate::{ClockRate, ClockRateEstimator};
use super::groups::Moments;
use super::tuning::timing::*;
use crate::dsp::complex_lanes::ComplexLanes;
use crate::dsp::fft::Transform;
use crate::dsp::math::{nearest, peak_and_total};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::pulses::root_raised_cosine_gain;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{moving_sums, unwrapped_turns};
use crate::modem::receiver::interpolator::Interpolator;
use crate::modem::receiver::numeric::{TINY, widen};
use crate::modem::receiver::passband::Passband;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{GROUP, WindowSymbols};

/// Samples a window of each band edge.
const EDGE_SAMPLES: usize = 1024;
/// Steps a window of the timing tone, each of about 8 symbols.
const STEPS: usize = 256;
/// The samples of the band edges that are summed into one step.
const SAMPLES_PER_STEP: usize = EDGE_SAMPLES / STEPS;
/// More symbols than a step ever holds.
const MAX_SYMBOLS_PER_STEP: usize = 16;
/// Samples a window of the matched filter's output: about two a symbol.
const FILTERED_SAMPLES: usize = 4096;
/// The offsets, in symbols, at which the maximum-likelihood detector tries each symbol.
const TRIAL_OFFSETS: [f64; 4] = [-0.25, 0.0, 0.25, 0.5];
/// How much earlier, in steps, the maximum-likelihood detector's steps begin than whole fractions of the window.
const STEP_LEAD: f32 = 0.125;

#[derive(Clone)]
pub(super) struct TimingEstimator {
    simd: SimdLevel,
    matched_filter: Passband,
    /// The matched filter, with the interpolator's droop undone.
    compensated_filter: Passband,
    upper_edge: Transform,
    lower_edge: Transform,
    /// The matched filter's output, at any instant.
    filtered: Interpolator,
    rate_estimator: ClockRateEstimator,
    symbols_per_window: f64,
    /// The signal-to-noise ratio of the latest tone.
    snr: f32,
    /// The signal-to-noise ratio that the averaging of the tone aims for.
    target_snr: f32,
}

impl TimingEstimator {
    pub(super) fn new(spectrum: &Spectrum, rolloff: f64) -> Self {
        let filtered = Interpolator::new(FILTERED_SAMPLES);
        Self {
            simd: SimdLevel::current(),
            matched_filter: matched_filter(spectrum.symbols(), rolloff, |_| 1.0),
            compensated_filter: matched_filter(spectrum.symbols(), rolloff, |bin| {
                filtered.droop_compensation(bin)
            }),
            upper_edge: Transform::inverse(EDGE_SAMPLES),
            lower_edge: Transform::inverse(EDGE_SAMPLES),
            filtered,
            rate_estimator: ClockRateEstimator::new(STEPS),
            symbols_per_window: 0.0,
            snr: 0.0,
            target_snr: TARGET_SNR,
        }
    }

    /// The same estimator for symbols that need another accuracy than BPSK's.
    pub(super) fn aiming_for(self, target_snr: f32) -> Self {
        Self { target_snr, ..self }
    }

    /// The latest clock's rate.
    pub(super) fn symbols_per_window(&self) -> f64 {
        self.symbols_per_window
    }

    /// The bins that the matched filter passes on each side of its centre.
    pub(super) fn reach(&self) -> isize {
        self.matched_filter.reach()
    }

    /// Whether the latest tone was weak enough for a second pass to help.
    pub(super) fn is_faint(&self) -> bool {
        self.snr < self.target_snr
    }

    /// Says whether the signal is a new one, of whose clock the windows before tell nothing.
    pub(super) fn set_new_signal(&mut self, is_new: bool) {
        self.rate_estimator.is_new_signal = is_new;
    }

    /// Moves on to the next window, and keeps what this one showed if it held a signal.
    pub(super) fn advance(&mut self, locked: bool) {
        vectorised!(self.simd, self.rate_estimator.advance(locked));
    }

    /// Fills in the instants by Godard's detector, and the matched filter's output at each, for a carrier near bin
    /// `carrier`.
    pub(super) fn sample(&mut self, spectrum: &Spectrum, carrier: isize, symbols: &mut WindowSymbols) {
        let edge = band_edge(spectrum);
        let tone = self.godard_tone(spectrum, carrier, edge as isize);
        self.filtered.load(|out| self.compensated_filter.apply(spectrum.bins(), carrier, 0, out));
        self.sample_by_tone(tone, 2 * edge, symbols);
    }

    /// Fills them in for a clock that is known otherwise, as the count of symbols at any time. It runs at about
    /// `symbols_per_window`.
    pub(super) fn sample_by_count(
        &mut self,
        spectrum: &Spectrum,
        carrier: isize,
        symbols_per_window: f64,
        count_at: impl Fn(f64) -> f64,
        symbols: &mut WindowSymbols,
    ) {
        self.symbols_per_window = symbols_per_window;
        let phase_at = |time: f64| count_at(time) - symbols_per_window * time;
        let phases: Vec<f64> = (0..STEPS as i32).map(middle_of).map(phase_at).collect();
        self.find_instants(&phases, &mut symbols.instants);
        self.filtered.load(|out| self.compensated_filter.apply(spectrum.bins(), carrier, 0, out));
        self.filtered.read(&symbols.instants, 0.0, &mut symbols.points);
    }

    /// The latest output of the matched filter at a `delay` after each of some instants.
    pub(super) fn read_later(&mut self, instants: &[f32], delay: f32) -> Vec<Complex32> {
        let mut values = Vec::new();
        self.filtered.read(instants, delay, &mut values);
        values
    }

    /// Fills them in again by the maximum-likelihood detector, given the carrier's phase, the
    /// [mean](super::imbalance) that the symbols have lost, and each group's gain from points to LLRs.
    pub(super) fn resample_by_likelihood(
        &mut self,
        spectrum: &Spectrum,
        carrier: &CarrierEstimator,
        mean: f32,
        llr_gains: &[f32],
        symbols: &mut WindowSymbols,
    ) {
        let nominal_symbols = 2 * band_edge(spectrum);
        let grid: Vec<f32> =
            (0..nominal_symbols).map(|symbol| symbol as f32 / nominal_symbols as f32).collect();
        let first_instant = symbols.instants[0];
        let mut tone = vec![Complex32::ZERO; STEPS];
        for offset in TRIAL_OFFSETS {
            let delay = offset as f32 / nominal_symbols as f32;
            self.filtered.read(&grid, delay, &mut symbols.points);
            for (instant, point) in grid.iter().zip(&symbols.points) {
                // The place among the first pass's symbols, to which the gains and the phase belong.
                let symbol = f64::from(instant + delay - first_instant) * self.symbols_per_window;
                let llr_gain = llr_gains[(symbol as usize / GROUP).min(llr_gains.len() - 1)];
                let half_llr = 0.5 * llr_gain * ((point * carrier.correction(symbol)).re + mean);
                // √(1 + x²) is close to ln cosh x plus a constant, and a constant adds nothing to the tone.
                let likelihood = (1.0 + half_llr * half_llr).sqrt();
                let step = ((instant * STEPS as f32 + STEP_LEAD) as usize).min(STEPS - 1);
                tone[step] += phasor(-offset) * likelihood;
            }
        }
        self.sample_by_tone(tone, nominal_symbols, symbols);
    }

    /// The product of the band edges, which lie `edge` bins from the carrier. It lacks `2 * edge` turns a window.
    fn godard_tone(&mut self, spectrum: &Spectrum, carrier: isize, edge: isize) -> Vec<Complex32> {
        let upper = self.upper_edge.run(|out| self.matched_filter.apply(spectrum.bins(), carrier, edge, out));
        let lower =
            self.lower_edge.run(|out| self.matched_filter.apply(spectrum.bins(), carrier, -edge, out));
        const { assert!(SAMPLES_PER_STEP == 4) };
        let mut tone = vec![Complex32::ZERO; STEPS];
        let edges = upper.as_chunks().0.iter().zip(lower.as_chunks().0);
        vectorised!(self.simd, simd => for (steps, (upper, lower)) in tone.as_chunks_mut().0.iter_mut().zip(edges) {
            *steps = ComplexLanes::load(simd, upper).times_conjugate(ComplexLanes::load(simd, lower)).sums_of_four();
        });
        tone
    }

    /// Samples the matched filter by a tone that lacks `nominal_symbols` turns a window.
    fn sample_by_tone(
        &mut self,
        mut tone: Vec<Complex32>,
        nominal_symbols: usize,
        symbols: &mut WindowSymbols,
    ) {
        let rate = vectorised!(self.simd, self.rate_estimator.estimate(&tone));
        self.symbols_per_window = nominal_symbols as f64 + rate.excess_symbols;
        self.snr = rate.snr;
        vectorised!(self.simd, {
            let phases = clock_phases(self.simd, &mut tone, &rate, self.target_snr);
            self.find_instants(&phases, &mut symbols.instants);
        });
        self.filtered.read(&symbols.instants, 0.0, &mut symbols.points);
    }

    /// Replaces `instants` with the times at which count(t) is whole. The count is linear between the steps' middles.
    #[inline(always)]
    fn find_instants(&self, phases: &[f64], instants: &mut Vec<f32>) {
        // The counts since the window's first symbol, from one step before the window to one after it.
        let count_at = |step: i32, phase: f64| {
            (self.symbols_per_window * middle_of(step) + phase - phases[0].ceil()) as f32
        };
        let mut counts = [count_at(-1, phases[0]); STEPS + 2];
        for (step, (count, &phase)) in (0..).zip(counts[1..].iter_mut().zip(phases)) {
            *count = count_at(step, phase);
        }
        counts[STEPS + 1] = count_at(STEPS as i32, phases[STEPS - 1]);
        let mut periods = [0.0; STEPS + 1];
        for (period, [start, end]) in periods.iter_mut().zip(counts.array_windows()) {
            *period = 1.0 / (STEPS as f32 * (end - start));
        }

        instants.resize(peak_and_total(&counts).0 as usize + 2 + MAX_SYMBOLS_PER_STEP, 0.0);
        let (mut filled, mut time) = (0, middle_of(-1) as f32);
        for ([start, end], period) in counts.array_windows().zip(periods) {
            let next = time + (filled as f32 - start) * period;
            // Writing a fixed number vectorises. The next step overwrites those that are not due in this one.
            for (i, instant) in instants[filled as usize..][..MAX_SYMBOLS_PER_STEP].iter_mut().enumerate() {
                *instant = next + i as f32 * period;
            }
            // This rounds up with no library call. A count that is exactly whole may fall to either step.
            filled = nearest(end + 0.5).max(filled);
            time += 1.0 / STEPS as f32;
        }
        instants.truncate(instants[..filled as usize].partition_point(|&instant| instant < 1.0));
    }
}

/// Whether the magnitudes of points on the real axis scatter more than the noise in quadrature explains.
pub(super) fn is_mistimed(simd: SimdLevel, points: &[Complex32]) -> bool {
    let (mut steady, mut in_phase, mut quadrature) = (0.0, 0.0, 0.0);
    for group in Moments::of_groups(simd, points) {
        steady += group.magnitude * group.magnitude / GROUP as f32;
        in_phase += group.in_phase;
        quadrature += group.quadrature;
    }
    in_phase - steady > MAX_SCATTER * quadrature + SCATTER_FLOOR * in_phase
}

/// The whole number of bins nearest to half the symbol rate.
pub(super) fn band_edge(spectrum: &Spectrum) -> usize {
    (spectrum.symbols() / 2.0).round() as usize
}

/// The middle of a step of the tone, as a fraction of the window.
#[inline(always)]
fn middle_of(step: i32) -> f64 {
    let samples = SAMPLES_PER_STEP as f64;
    (f64::from(step) * samples + (samples - 1.0) / 2.0) / EDGE_SAMPLES as f64
}

/// Takes the tone's frequency out of it, and returns its averaged phase φ at each step, in turns.
#[inline(always)]
fn clock_phases(simd: SimdLevel, tone: &mut [Complex32], rate: &ClockRate, target_snr: f32) -> Vec<f64> {
    let excess = rate.excess_symbols;
    Chirp { phase: -excess * middle_of(0), frequency: -excess / STEPS as f64, slope: 0.0 }
        .mix_block(simd, 0.0, tone);
    let steady: Vec<Complex64> = tone.iter().map(widen).collect();
    // The tone has `rate.snr` over the whole window, and proportionally less over a part of it.
    let reach = (STEPS as f32 / 2.0 * target_snr / rate.snr.max(1.0)) as usize;
    let mut averages = moving_sums(&steady, reach.clamp(MIN_PHASE_REACH, STEPS));
    bridge_gaps(&mut averages);
    unwrapped_turns(&averages)
}

/// Gives the averaged tone the phase of its mean where it is missing, as it is in a long run of one symbol. Its own phase
/// would roam there, and each whole turn would add or drop a symbol.
#[inline(always)]
fn bridge_gaps(averages: &mut [Complex64]) {
    let mean = averages.iter().sum::<Complex64>() / STEPS as f64;
    let mean_power = mean.norm_sqr() + TINY;
    for average in
        averages.iter_mut().filter(|average| average.norm_sqr() < GAP_AMPLITUDE.powi(2) * mean_power)
    {
        let amplitude = (average.norm_sqr() / mean_power).sqrt();
        *average += mean * (GAP_AMPLITUDE - amplitude);
    }
}

/// The root-raised-cosine filter for a symbol rate in bins, times an `extra_gain` for each bin.
pub(super) fn matched_filter(symbol_rate: f64, rolloff: f64, extra_gain: impl Fn(isize) -> f64) -> Passband {
    let gain = |bin| root_raised_cosine_gain(bin as f64 / symbol_rate, rolloff) * extra_gain(bin);
    Passband::new(symbol_rate * (1.0 + rolloff) / 2.0, gain)
}
