//! Separates bursts that share a window.
//!
//! The estimators lock to the strongest burst. A weaker one before or after it has its own carrier and clock, so the
//! window is cut between them, and each is received with the other blanked. A window is also cut where a faint burst begins late
//! in it.

use std::ops::Range;

use num_complex::Complex32;

use super::groups::Moments;
use super::tuning::bursts::*;
use super::{Detector, is_locked_untracked};
use crate::SimdLevel;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{GROUP, OVERLAP, Window, WindowEstimate, WindowSymbols};

impl Detector {
    /// Receives the loaded window, or as much of it as belongs to one burst.
    pub(super) fn receive_bursts(
        &mut self,
        mut window: Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let previous = self.track;
        let mut estimate = self.receive_without_tones(&window, spectrum, symbols);
        // The very edge of a strong burst is too short to be found, and yet can drown another.
        if !estimate.locked
            && let Some(quieter) = window.without_loud_margins(self.simd, spectrum.len())
        {
            window = quieter;
            self.track = previous;
            estimate = self.receive_part(&window, window.heard.clone(), spectrum, symbols);
        }
        if is_locked_untracked(&estimate) {
            self.separate_bursts(estimate, &window, spectrum, symbols)
        } else {
            estimate
        }
    }

    /// Receives a window in which only the samples in `heard` count.
    fn receive_part(
        &mut self,
        window: &Window<'_>,
        heard: Range<usize>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let part = Window { heard, ..window.clone() };
        spectrum.load(&part);
        self.receive_without_tones(&part, spectrum, symbols)
    }

    /// Revises the `estimate` of the strongest burst, if a part of the output belongs to another burst or to the next window.
    fn separate_bursts(
        &mut self,
        estimate: WindowEstimate,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate {
        let burst = strongest_burst(symbols);
        let length = spectrum.len() as f32;
        let sample_at = |time: f32| ((time * length) as usize).clamp(window.heard.start, window.heard.end);
        let before = window.heard.start..sample_at(burst.start);
        let after = sample_at(burst.end)..window.heard.end;

        if burst.start > window.from + MIN_BURST && self.has_signal(window, before.clone(), spectrum) {
            // A weaker burst comes first. Put that out, and leave the strong one to the next window.
            let uncut = symbols.clone();
            let weaker = self.receive_part(window, before, spectrum, symbols);
            splice(symbols, &uncut, burst.start);
            return WindowEstimate { until: weaker.until.min(burst.start), ..weaker };
        }
        if self.track.is_new() && self.timing.is_faint() {
            let onset = onset(symbols);
            if (window.from + MIN_LATE_ONSET..estimate.until).contains(&onset) {
                // So little of a faint burst does not show its clock. Leave it to the next window, which holds more of it.
                return WindowEstimate { until: onset, ..estimate };
            }
        }
        let is_followed = burst.end < estimate.until && self.has_signal(window, after.clone(), spectrum);
        if !is_followed {
            return estimate;
        }
        let blank_until = after.start;
        if burst.end > window.from + MIN_TAIL {
            // Put out the rest of the strong burst, and leave the weaker one to the next window.
            WindowEstimate { until: burst.end, blank_until, ..estimate }
        } else {
            // The strong burst has been put out already.
            let weaker = self.receive_part(window, after, spectrum, symbols);
            WindowEstimate { blank_until, ..weaker }
        }
    }

    /// Whether a search finds a signal in a part of the window's samples. It may leave that part in `spectrum`.
    fn has_signal(&mut self, window: &Window<'_>, part: Range<usize>, spectrum: &mut Spectrum) -> bool {
        if part.len() as f32 <= MIN_BURST * spectrum.len() as f32 {
            return false;
        }
        spectrum.load(&Window { heard: part, ..window.clone() });
        self.search.run(spectrum).is_signal
    }
}

/// Replaces the symbols after a `cut` with those that were received without it, in the polarity of the symbols before it.
/// The two bursts may be one signal that has faded, and the next window takes its polarity from these.
fn splice(symbols: &mut WindowSymbols, uncut: &WindowSymbols, cut: f32) {
    let kept = symbols.during(0.0..cut).end;
    let half_symbol = 0.5 / symbols.instants.len() as f32;
    let last_kept = symbols.instants[..kept].last().copied().unwrap_or(cut);
    let next = uncut.during(0.0..last_kept + half_symbol).end;
    let pairs = symbols.points[..kept].iter().rev().zip(uncut.points[..next].iter().rev());
    let agreement: f32 = pairs.take(OVERLAP).map(|(own, other)| own.re * other.re).sum();
    // Each window is scaled by itself, so the gain is matched too.
    let energy =
        |points: &[Complex32]| points.iter().rev().take(OVERLAP).map(Complex32::norm_sqr).sum::<f32>();
    let gain = (energy(&symbols.points[..kept]) / (energy(&uncut.points[..next]) + TINY_F32)).sqrt();
    let gain = gain.copysign(agreement);
    symbols.instants.splice(kept.., uncut.instants[next..].iter().copied());
    symbols.points.splice(kept.., uncut.points[next..].iter().map(|point| point * gain));
}

/// Whether the strongest burst lasts from the first symbol that is due to the window's last sample.
pub(super) fn lasts_throughout(symbols: &WindowSymbols, window: &Window<'_>, spectrum: &Spectrum) -> bool {
    let burst = strongest_burst(symbols);
    let end = window.heard.end as f32 / spectrum.len() as f32;
    burst.start < window.from + MIN_BURST && burst.end > end - MIN_BURST
}

/// The signal's power on the real axis round each group, and the power that counts as the edge of a burst.
fn group_powers(symbols: &WindowSymbols) -> (Vec<f64>, f64) {
    let moments = Moments::of_groups(SimdLevel::current(), &symbols.points);
    // The real part of z² is I² - Q², in which the noise cancels.
    let powers: Vec<f64> = moments.iter().map(|group| group.square().re.into()).collect();
    let powers = moving_sums(&powers, 1);
    let edge = EDGE_POWER * powers.iter().copied().fold(0.0, f64::max);
    (powers, edge)
}

fn start_of_group(symbols: &WindowSymbols, group: usize) -> f32 {
    symbols.instants.get(group * GROUP).copied().unwrap_or(1.0)
}

/// From when to when the signal on the real axis is near its strongest, with a group to spare at each end.
pub(super) fn strongest_burst(symbols: &WindowSymbols) -> Range<f32> {
    let (powers, edge) = group_powers(symbols);
    let first = powers.iter().position(|&power| power >= edge).unwrap_or(0);
    let last = powers.iter().rposition(|&power| power >= edge).unwrap_or(0);
    start_of_group(symbols, first.saturating_sub(1))..start_of_group(symbols, last + 2)
}

/// When a faint burst begins. Noise often reaches the power of an edge, so the first crossing would be too early. This sums the
/// power in excess of the edge's, backwards from the peak. The burst begins where that sum is largest, as in Page's CUSUM.
fn onset(symbols: &WindowSymbols) -> f32 {
    let (powers, edge) = group_powers(symbols);
    // The edge is `EDGE_POWER` times the highest power, so only that power passes this test.
    let peak = powers.iter().position(|&power| power * EDGE_POWER >= edge).unwrap_or(0);
    let (mut first, mut excess, mut most) = (peak, 0.0, 0.0);
    for group in (0..peak).rev() {
        excess += powers[group] - edge;
        if excess > most {
            (first, most) = (group, excess);
        }
    }
    start_of_group(symbols, first.saturating_sub(ONSET_SPARE_GROUPS))
}
