//! Separates bursts that share a window.
//!
//! The estimators lock to the strongest burst. A weaker one before or after it has its own carrier and clock, so the
//! window is cut between them, and each is received with the other blanked.

use std::ops::Range;

use super::Detector;
use super::groups::group_sums;
use super::tuning::bursts::*;
use crate::dsp::smoothing::moving_sums;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{GROUP, Window, WindowEstimate, WindowSymbols};

impl Detector {
    /// Revises the `estimate` of the strongest burst, if a part of the output belongs to another.
    pub(super) fn separate_bursts(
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
            let weaker = self.receive(&Window { heard: before, ..window.clone() }, spectrum, symbols);
            return WindowEstimate { until: weaker.until.min(burst.start), ..weaker };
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
            let weaker = self.receive(&Window { heard: after, ..window.clone() }, spectrum, symbols);
            WindowEstimate { blank_until, ..weaker }
        }
    }

    /// Whether a search finds a signal in a part of the window's samples. It may leave that part in `spectrum`.
    fn has_signal(&mut self, window: &Window<'_>, part: Range<usize>, spectrum: &mut Spectrum) -> bool {
        if part.len() as f32 <= MIN_BURST * spectrum.len() as f32 {
            return false;
        }
        spectrum.load(window.samples, part);
        self.search.run(spectrum).is_signal
    }
}

/// From when to when the signal on the real axis is near its strongest, with a group to spare at each end.
fn strongest_burst(symbols: &WindowSymbols) -> Range<f32> {
    // The real part of z² is I² - Q², in which the noise cancels.
    let powers: Vec<f64> = group_sums(&symbols.points, |z| z * z).iter().map(|sum| sum.re.into()).collect();
    let powers = moving_sums(&powers, 1);
    let threshold = EDGE_POWER * powers.iter().copied().fold(0.0, f64::max);
    let first = powers.iter().position(|&power| power >= threshold).unwrap_or(0);
    let last = powers.iter().rposition(|&power| power >= threshold).unwrap_or(0);
    let start_of = |group: usize| symbols.instants.get(group * GROUP).copied().unwrap_or(1.0);
    start_of(first.saturating_sub(1))..start_of(last + 2)
}
