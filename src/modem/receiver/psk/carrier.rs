//! Feedforward carrier recovery: the remaining frequency, drift and phase, from the squares of the symbols.
//!
//! A symbol is z[k] = ±A exp(jθ[k]) + noise. Squaring removes the data and doubles the phase, so
//!
//! ```text
//! θ[k] = ½ arg Σ w[i] z[k + i]²
//! ```
//!
//! for some window w. That is the Viterbi and Viterbi phase estimator. It needs a phase that is nearly constant under
//! the window, so the frequency is taken out first:
//!
//! 1. A coarse search finds the chirp (a frequency and its slope) of the squares. While a signal is tracked, the
//!    previous window's chirp stands in for it.
//! 2. The squares are summed in groups, and the peak of their periodogram gives a fine chirp.
//! 3. If that chirp fits badly, [`wander`] follows the frequency from group to group.
//! 4. The phase is averaged under a triangular window. That is only as long as the noise calls for, so that a strong
//!    signal may change quickly.
//! 5. If the average may not have kept up, and the signal is strong enough, the [`phase_trellis`] takes its place.

use num_complex::{Complex32, Complex64};

use super::groups::{GROUP_MIDDLE, Moments, derotate, derotate_groups};
use super::line::LineFinder;
use super::tuning::carrier::*;
use super::{phase_trellis, wander};
use crate::dsp::complex_lanes::{Powers, correlation};
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::math::{at_least, at_most};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::dsp::smoothing::{tapered_sums, unwrapped_turns};
use crate::modem::receiver::numeric::{TINY, TINY_F32, widen};
use crate::modem::receiver::window::{GROUP, WINDOW_SYMBOLS};

/// The length of the fine search's FFT, which is about twice the groups in a window.
const FINE_BINS: usize = 256;
/// A triangular window of span s removes as much noise as a plain mean of about this many times s groups.
const GROUPS_PER_SPAN: f64 = 3.0;

#[derive(Clone)]
pub(super) struct CarrierEstimator {
    simd: SimdLevel,
    coarse_search: LineFinder,
    fine_search: Transform,
    /// The latest phase average reached twice this many groups to each side.
    span: usize,
    /// The whole phase that was removed at the middle of each group, in turns.
    phases: Vec<f64>,
    /// The least coherence at which the carrier is tested for wander.
    min_wander_coherence: f64,
    /// Whether the input is symbols of one magnitude, which the [`phase_trellis`] relies on.
    has_two_levels: bool,
}

/// The carrier that was removed from a window's symbols.
#[derive(Clone, Copy, Default)]
pub(super) struct CarrierEstimate {
    /// The frequency at the middle of the window, in turns a symbol.
    pub(super) frequency: f64,
    /// The frequency's change each symbol.
    pub(super) slope: f64,
    /// Whether the coarse search, if there was one, found a line.
    pub(super) is_signal: bool,
    /// The fraction of the squares' power that each group shares with the next: 0 ± 0.06 for noise, and 0.6 at an
    /// Es/N0 of -2 dB.
    pub(super) coherence: f64,
    /// The fraction of the squares' power that one chirp explains.
    pub(super) chirp_fit: f64,
}

impl CarrierEstimate {
    /// Whether the next window can do without a coarse search.
    pub(super) fn is_trackable(&self) -> bool {
        self.coherence > MIN_TRACKING_COHERENCE && self.chirp_fit > MIN_STEADY_FIT * self.coherence
    }

    /// Whether this is still the signal of the previous window.
    pub(super) fn continues(&self, previous: &Self) -> bool {
        self.is_trackable() && self.coherence > MIN_COHERENCE_KEPT * previous.coherence
    }
}

impl CarrierEstimator {
    /// `max_slope` is the steepest drift to search, in turns a symbol each symbol.
    pub(super) fn new(max_slope: f64) -> Self {
        Self {
            simd: SimdLevel::current(),
            // Squaring doubles the slope.
            coarse_search: LineFinder::new(WINDOW_SYMBOLS, COARSE_RANGE, 2.0 * max_slope),
            fine_search: Transform::forward(FINE_BINS),
            span: 1,
            phases: Vec::new(),
            min_wander_coherence: MIN_WANDER_COHERENCE,
            has_two_levels: true,
        }
    }

    /// The same estimator for a signal whose carrier is taken to be steady below this coherence.
    pub(super) fn steady_below(self, min_wander_coherence: f64) -> Self {
        Self { min_wander_coherence, ..self }
    }

    /// The same estimator for a signal that is real but for its phase, and may have any magnitude.
    pub(super) fn for_any_magnitude(self) -> Self {
        Self { has_two_levels: false, ..self }
    }

    /// The span of the latest phase average, in groups. The noisier the signal, the longer it is.
    pub(super) fn span(&self) -> usize {
        self.span
    }

    /// What the latest symbols were multiplied by, at any place among them.
    #[inline(always)]
    pub(super) fn correction(&self, symbol: f64) -> Complex32 {
        phasor(-self.turns_at(symbol))
    }

    /// The carrier's phase in turns, at any place among the latest symbols. It never jumps by a whole turn.
    #[inline(always)]
    pub(super) fn turns_at(&self, symbol: f64) -> f64 {
        let place = (symbol - GROUP_MIDDLE) / GROUP as f64;
        let group = (place as usize).min(self.phases.len() - 2);
        let step = self.phases[group + 1] - self.phases[group];
        self.phases[group] + (place - group as f64) * step
    }

    /// Finds the carrier, and turns the symbols onto the real axis.
    pub(super) fn acquire(&mut self, symbols: &mut [Complex32]) -> CarrierEstimate {
        let line = self.coarse_search.find(symbols);
        let coarse = line.chirp.scaled(0.5);
        let estimate = vectorised!(self.simd, self.remove_carrier(coarse, ACQUISITION_SLOPES, symbols));
        CarrierEstimate { is_signal: line.is_signal(), ..estimate }
    }

    /// Turns the symbols onto the real axis, for a carrier whose frequency and slope are all but known.
    pub(super) fn track(&mut self, frequency: f64, slope: f64, symbols: &mut [Complex32]) -> CarrierEstimate {
        let coarse = Chirp { phase: 0.0, frequency, slope };
        vectorised!(self.simd, self.remove_carrier(coarse, TRACKING_SLOPES, symbols))
    }

    /// Takes out the `coarse` chirp, and then does steps 2 to 5 with so many `slopes` on each side of it.
    #[inline(always)]
    fn remove_carrier(&mut self, coarse: Chirp, slopes: i32, symbols: &mut [Complex32]) -> CarrierEstimate {
        // The middle of the first group, in groups from the middle of the window.
        let first_group = ((GROUP - 1) as f64 - symbols.len() as f64) / 2.0 / GROUP as f64;
        let times = (0..symbols.len().div_ceil(GROUP)).map(|group| first_group + group as f64);
        self.phases = times.map(|time| coarse.turns(time * GROUP as f64)).collect();
        coarse.scaled(-1.0).mix_block(self.simd, symbols.len() as f64 / -2.0, symbols);

        let moments = Moments::of_groups(self.simd, symbols);
        let mut squares: Vec<Complex32> = moments.iter().map(Moments::square).collect();
        let (fine, peak) = self.fit_chirp(&squares, first_group, slopes);
        fine.scaled(-1.0).mix_block(self.simd, first_group, &mut squares);
        let total_power = f64::from(Powers::of(self.simd, &squares).total) + TINY;
        let chirp_fit = f64::from(peak) / total_power / squares.len() as f64;
        let mut signal_power = coherent_power(self.simd, &squares);

        let is_wandering = signal_power > self.min_wander_coherence * total_power
            && chirp_fit < MIN_STEADY_FIT * signal_power / total_power;
        let mut wander = vec![0.0; squares.len()];
        if is_wandering {
            wander = wander::track(&squares);
            squares.iter_mut().zip(&wander).for_each(|(square, turns)| *square *= phasor(-turns));
            signal_power = signal_power.max(coherent_power(self.simd, &squares));
        }

        let squares: Vec<Complex64> = squares.iter().map(widen).collect();
        let groups_needed = TARGET_SNR * (total_power - signal_power) / signal_power.max(TINY);
        self.span = ((groups_needed / GROUPS_PER_SPAN) as usize).clamp(1, MAX_SPAN);
        if is_wandering {
            self.span = cross_validated_span(&squares, self.span);
        }
        let averages = tapered_sums(&squares, self.span);
        let mut phases = unwrapped_turns(&averages);
        let may_have_slipped =
            self.has_two_levels && (is_wandering || has_dip(&moments, &squares, &averages));
        for (group, (phase, wander)) in phases.iter_mut().zip(wander).enumerate() {
            let phase_of_square = *phase + wander + fine.turns(first_group + f64::from(group as i32));
            *phase = phase_of_square / 2.0;
        }
        let quick_phases = if may_have_slipped { phase_trellis::track(symbols) } else { None };
        if let Some(quick_phases) = quick_phases {
            derotate::<{ phase_trellis::STEP }>(symbols, &quick_phases);
            let mean = |steps: &[f64]| steps.iter().sum::<f64>() / steps.len() as f64;
            phases = quick_phases.chunks(GROUP / phase_trellis::STEP).map(mean).collect();
            self.span = 1;
        } else {
            derotate_groups(self.simd, symbols, &phases);
        }
        self.phases.iter_mut().zip(phases).for_each(|(whole, phase)| *whole += phase);

        // The fine chirp is that of the squares, and counts time in groups.
        CarrierEstimate {
            frequency: coarse.frequency + fine.frequency / GROUP as f64 / 2.0,
            slope: coarse.slope + fine.slope / (GROUP * GROUP) as f64 / 2.0,
            is_signal: true,
            coherence: signal_power / total_power,
            chirp_fit,
        }
    }

    /// The chirp that best fits the squares, and the power of its peak. Each slope is taken out in turn, and an FFT
    /// tries all frequencies. Time is in groups, with the first at `start`.
    #[inline(always)]
    fn fit_chirp(&mut self, squares: &[Complex32], start: f64, slopes: i32) -> (Chirp, f32) {
        let coarse_bin = self.coarse_search.resolution() * GROUP as f64;
        let reach = (FINE_FREQUENCY_RANGE * coarse_bin * FINE_BINS as f64) as isize;
        let max_slope = FINE_SLOPE_RANGE * coarse_bin / squares.len() as f64;
        let mut best = Chirp::default();
        let mut best_peak = 0.0;
        for step in -slopes..=slopes {
            let slope = max_slope * f64::from(step) / f64::from(ACQUISITION_SLOPES);
            let bins = self.fine_search.run(|input| {
                let input = &mut input[..squares.len()];
                input.copy_from_slice(squares);
                Chirp { slope: -slope, ..Chirp::default() }.mix_block(self.simd, start, input);
            });
            let power = |bin: isize| wrapped(bins, bin).norm_sqr();
            let (index, peak) = largest((-reach..=reach).map(power));
            if peak > best_peak {
                let bin = index as isize - reach;
                let exact_bin = bin as f64 + peak_offset(power(bin - 1), peak, power(bin + 1));
                best = Chirp { phase: 0.0, frequency: exact_bin / FINE_BINS as f64, slope };
                best_peak = peak;
            }
        }
        (best, best_peak)
    }
}

/// The signal's part of the power, as Re Σ s[g + 1] s*[g]. Neighbouring groups share the signal but not the noise.
fn coherent_power(simd: SimdLevel, squares: &[Complex32]) -> f64 {
    correlation(simd, &squares[1..], squares).re.into()
}

/// Whether the averaged phase fits some two groups far worse than the others, as it does where it slips.
#[inline(always)]
fn has_dip(moments: &[Moments], squares: &[Complex64], averages: &[Complex64]) -> bool {
    let along_average = |(square, average): (&Complex64, &Complex64)| {
        ((square * average.conj()).re / (average.norm_sqr().sqrt() + TINY)) as f32
    };
    let signals: Vec<f32> = squares.iter().zip(averages).map(along_average).collect();
    let share_of = |(signals, moments): (&[f32], &[Moments])| {
        (signals[0] + signals[1]) / (moments[0].energy() + moments[1].energy() + TINY_F32)
    };
    let mut shares: Vec<f32> = signals.windows(2).zip(moments.windows(2)).map(share_of).collect();
    let (least, most) = shares
        .iter()
        .fold((f32::MAX, 0.0), |(least, most), &share| (at_most(share, least), at_least(share, most)));
    if most <= MIN_DIP_SHARE || least >= DIP_DEPTH * most {
        return false;
    }
    // The usual share is a median, since all that follows a step of frequency fits badly.
    let middle = shares.len() / 2;
    let (lower, usual_share, _) = shares.select_nth_unstable_by(middle, f32::total_cmp);
    *usual_share > MIN_DIP_SHARE && lower.iter().any(|&share| share < DIP_DEPTH * *usual_share)
}

/// The span, of up to `longest`, with which the other groups best predict the phase of each. That is leave-one-out
/// cross-validation.
fn cross_validated_span(squares: &[Complex64], longest: usize) -> usize {
    let agreement = |span: usize| -> f32 {
        let own_weight = (2 * span + 1) as f64;
        let along_prediction = |(sum, own): (Complex64, &Complex64)| {
            let others = sum - own * own_weight;
            (own * others.conj()).re / (others.norm_sqr().sqrt() + TINY)
        };
        tapered_sums(squares, span).into_iter().zip(squares).map(along_prediction).sum::<f64>() as f32
    };
    let mut spans = vec![longest];
    spans.extend(SHORTER_SPANS.map(|span| span.min(longest)));
    let (best, _) = largest(spans.iter().copied().map(agreement));
    spans[best]
}
