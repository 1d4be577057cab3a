//! The bursts in a window, and the symbol clock of each.
//!
//! 1. The baseband gives a timing [tone](super::tone).
//! 2. [Segmentation](super::segmentation) finds where that tone has a steady rate and phase. So a short burst is not
//!    drowned by the noise round it, and two bursts need not agree.
//! 3. Each segment's clock is fitted finely. With Z the spectrum of its N steps of the tone:
//!
//! ```text
//! rate = argmax ( |Z(rate)|² / N + prior(rate) )        phase = arg Z(rate)
//! ```
//!
//! A rate here is the tone's turns a window, which are the symbols beyond the whole number nearest to the nominal rate.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::segmentation::{RATE_SPACING, RATES, Segment, rate_of, segments};
use super::tone::{SAMPLING_LEAD, STEPS, ToneDetector};
use super::tuning::clock::*;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::oscillator::phasor;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::modem::receiver::interpolator::Interpolator;
use crate::modem::receiver::numeric::widen;

/// The rates that the fine fit tries for each symbol more or less in a window, which is its FFT's zero padding.
const OVERSAMPLING: usize = 4;
/// The bins on each side of zero that the fine fit tries. They cover the same rates as the segmentation.
const FINE_REACH: isize = ((RATES / 2 * OVERSAMPLING) as f64 * RATE_SPACING) as isize;

/// A stretch of the window with one clock. Times are fractions of the window.
pub(super) struct Burst {
    /// Where its clock was heard.
    pub(super) core: Range<f32>,
    /// Up to when its clock is used. The next burst takes over there.
    end: f32,
    /// The clock's rate.
    pub(super) symbols_per_window: f64,
    /// The count of symbols at the window's start. A symbol is due whenever the count is whole.
    initial_count: f64,
    /// The log-odds of the clock against noise.
    pub(super) evidence: f32,
}

impl Burst {
    pub(super) fn is_signal(&self) -> bool {
        self.evidence > DETECTION_EVIDENCE
    }

    /// When its symbols are due, from half a symbol after the `previous` burst's last.
    pub(super) fn instants(&self, previous: Option<f32>) -> Vec<f32> {
        let count_at = |time: f32| self.initial_count + self.symbols_per_window * f64::from(time);
        let first = previous.map_or(count_at(0.0), |time| count_at(time) + 0.5).ceil() as i32;
        let end = count_at(self.end).ceil() as i32;
        let period = self.symbols_per_window.recip();
        (first..end).map(|count| ((f64::from(count) - self.initial_count) * period) as f32).collect()
    }
}

#[derive(Clone)]
pub(super) struct ClockFinder {
    simd: SimdLevel,
    /// The symbols in a window at the nominal rate.
    nominal_symbols: f64,
    /// The whole number nearest to that, from which rates count.
    whole_symbols: f64,
    tone_detector: ToneDetector,
    periodogram: Transform,
    /// The rate of the latest burst that was a signal.
    known_rate: Option<f64>,
}

impl ClockFinder {
    pub(super) fn new(nominal_symbols: f64) -> Self {
        let whole_symbols = nominal_symbols.round();
        Self {
            simd: SimdLevel::current(),
            nominal_symbols,
            whole_symbols,
            tone_detector: ToneDetector::new(whole_symbols as usize),
            periodogram: Transform::forward(OVERSAMPLING * STEPS),
            known_rate: None,
        }
    }

    /// The bursts of a baseband signal, in order. If none stands out, the whole window is taken as one.
    pub(super) fn find(&mut self, baseband: &mut Interpolator) -> Vec<Burst> {
        let tone = self.tone_detector.run(baseband);
        let penalties =
            std::array::from_fn(|index| NEW_BURST_PENALTY - self.prior(rate_of(index), RATE_SPACING));
        let mut segments = vectorised!(self.simd, segments(&tone, &penalties));
        if segments.is_empty() {
            segments.push(Segment { steps: 0..STEPS, evidence: 0.0 });
        }
        let mut bursts: Vec<Burst> = segments.into_iter().map(|segment| self.fit(&tone, segment)).collect();
        for later in 1..bursts.len() {
            bursts[later - 1].end = border_between(&bursts[later - 1], &bursts[later]);
        }
        let (clearest, _) = largest(bursts.iter().map(|burst| burst.evidence));
        if bursts[clearest].is_signal() {
            self.known_rate = Some(bursts[clearest].symbols_per_window - self.whole_symbols);
        }
        bursts
    }

    /// The log-odds of a rate before the window is seen, if rates closer than `resolution` cannot be told apart. They are
    /// Gaussian round the nominal rate and round the known one, with a floor.
    fn prior(&self, rate: f64, resolution: f64) -> f32 {
        let gaussian =
            |mean: f64, deviation: f64| -0.5 * ((rate - mean) / deviation.max(resolution)).powi(2) as f32;
        let nominal =
            gaussian(self.nominal_symbols - self.whole_symbols, NOMINAL_DEVIATION * self.nominal_symbols);
        let log_odds = match self.known_rate {
            Some(known) => (nominal - SUPERSEDED_PENALTY).max(gaussian(known, KNOWN_DEVIATION)),
            None => nominal,
        };
        log_odds.max(-OFF_NOMINAL_PENALTY)
    }

    /// Fits a clock's rate and phase to a segment of the tone. The burst lasts to the end of the window.
    fn fit(&mut self, tone: &[Complex32], Segment { steps, evidence }: Segment) -> Burst {
        self.periodogram.run_padded(&tone[steps.clone()]);
        let noise = steps.len() as f32;
        let log_odds = |bin: isize| {
            let power = wrapped(self.periodogram.values(), bin).norm_sqr();
            power / noise + self.prior(bin as f64 / OVERSAMPLING as f64, 0.0)
        };
        let bin = largest((-FINE_REACH..=FINE_REACH).map(log_odds)).0 as isize - FINE_REACH;
        let exact_bin = bin as f64 + peak_offset(log_odds(bin - 1), log_odds(bin), log_odds(bin + 1));
        let rate = exact_bin / OVERSAMPLING as f64;

        let time_of = |step: usize| (step as f64 + 0.5) / STEPS as f64 - SAMPLING_LEAD / self.nominal_symbols;
        let at_rate: Complex32 = steps.clone().map(|step| tone[step] * phasor(-rate * time_of(step))).sum();
        Burst {
            core: steps.start as f32 / STEPS as f32..steps.end as f32 / STEPS as f32,
            end: 1.0,
            symbols_per_window: self.whole_symbols + rate,
            initial_count: widen(&at_rate).arg() / TAU,
            evidence,
        }
    }
}

/// Where one burst's clock hands over to the next. They share the gap in proportion to their evidence.
fn border_between(earlier: &Burst, later: &Burst) -> f32 {
    let gap = later.core.start - earlier.core.end;
    earlier.core.end + gap * earlier.evidence / (earlier.evidence + later.evidence)
}
