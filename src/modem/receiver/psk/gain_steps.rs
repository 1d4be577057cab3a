//! Undoes the steps of a radio's automatic gain.
//!
//! After such a step, the louder part of a window would outweigh the rest in every estimate, although it is no better.
//! Levelling mends that. But the edge of a burst is a step too, and there the louder part should count for more. The
//! two differ in that a step of gain leaves Es/N0 as it was, so a levelled window is kept only if that holds.

use num_complex::Complex32;

use super::Detector;
use super::tuning::gain_steps::*;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::spectrum::Spectrum;
use crate::modem::receiver::window::{Window, WindowEstimate, WindowSymbols};

impl Detector {
    /// Receives the loaded window with its steps levelled, if it has any and they are steps of gain. Otherwise the
    /// window is loaded again as it was.
    pub(super) fn receive_levelled(
        &mut self,
        window: &Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> Option<WindowEstimate> {
        if !spectrum.has_steps() {
            return None;
        }
        let previous = self.track;
        let (samples, gains) = spectrum.levelled(window);
        let levelled = Window { samples: &samples, ..window.clone() };
        spectrum.load(&levelled);
        let estimate = self.receive_without_tones(&levelled, spectrum, symbols);

        let middle_gain = gains.iter().copied().fold(1.0, f32::max).sqrt();
        let mut parts = [Coherence::default(); 2];
        for (instant, point) in symbols.instants.iter().zip(&symbols.points) {
            let sample = (instant * spectrum.len() as f32) as usize;
            if window.heard.contains(&sample) {
                parts[usize::from(gains[sample] > middle_gain)].add(*point);
            }
        }
        let [loud, quiet] = parts;
        // Where a strong neighbour starts or ends, levelling raises a little noise so far that it can pass for a signal.
        if estimate.locked && loud.has_signal() && loud.is_as_good_as(quiet) && quiet.is_as_good_as(loud) {
            return Some(estimate);
        }
        self.track = previous;
        spectrum.load(window);
        None
    }
}

/// Sums for the share of some symbols' power that is signal, which is Es / (Es + N0).
#[derive(Clone, Copy, Default)]
struct Coherence {
    signal: f32,
    total: f32,
    count: f32,
}

impl Coherence {
    fn add(&mut self, point: Complex32) {
        self.signal += (point * point).re;
        self.total += point.norm_sqr();
        self.count += 1.0;
    }

    fn share(self) -> f32 {
        (self.signal / (self.total + TINY_F32)).clamp(0.0, MAX_SHARE)
    }

    /// The standard deviation of that share.
    fn deviation(self) -> f32 {
        (1.0 - self.share().powi(2)) / self.count.max(1.0).sqrt()
    }

    fn has_signal(self) -> bool {
        self.share() > DEVIATIONS * self.deviation()
    }

    /// Whether its Es/N0 may be at least half the other's.
    fn is_as_good_as(self, other: Self) -> bool {
        let halved = other.share() / (2.0 - other.share());
        self.share() + DEVIATIONS * self.deviation().hypot(other.deviation()) >= halved
    }
}
