//! The carrier of a constellation with no pilots, by Viterbi and Viterbi's M-th power.
//!
//! A constellation that looks the same after 1/M of a turn loses its data in z^M, which has M times the carrier's phase.
//! So z^(M/2) is BPSK with M/2 times that phase, and BPSK's own [`CarrierEstimator`] finds it. The phase is thus known
//! only to within 1/M of a turn, which the sync word settles.

use num_complex::Complex32;

use super::{Guess, Prior, Synchronism, mean_power_of, rotations_of};
use crate::dsp::oscillator::{phasor, turns_of};
use crate::modem::Mapping;
use crate::modem::receiver::numeric::TINY_F32;
use crate::modem::receiver::psk::carrier::{CarrierEstimate, CarrierEstimator};
use crate::modem::receiver::psk::tuning::quadrature::{MIN_FOLLOWED_FIT, MIN_NEW_FIT, MIN_WANDER_COHERENCE};
use crate::modem::receiver::window::MARGIN;

#[derive(Clone)]
pub(super) struct PowerSynchroniser {
    /// M / 2.
    half_order: u32,
    /// The phase of the constellation's own M-th power, over M.
    own_turns: f64,
    /// Whether all points have one magnitude, so that a symbol's own magnitude is mostly noise.
    is_on_circle: bool,
    line: FollowedLine,
}

impl PowerSynchroniser {
    /// `max_slope` is the steepest drift to search, in turns a symbol each symbol.
    pub(super) fn new(mapping: &Mapping, max_slope: f64) -> Self {
        let order = rotations_of(mapping.points());
        let own = mean_power_of(mapping.points(), order);
        Self {
            half_order: order / 2,
            own_turns: f64::from(turns_of(own.re, own.im)) / f64::from(order),
            is_on_circle: mapping.points().iter().all(|point| (point.norm() - 1.0).abs() < 0.01),
            line: FollowedLine::new(CarrierEstimator::new(max_slope * f64::from(order / 2))),
        }
    }

    /// Finds the carrier of the matched filter's outputs, and takes it out of them.
    pub(super) fn run(
        &mut self,
        guess: Guess,
        symbols_per_window: f64,
        points: &mut [Complex32],
    ) -> Synchronism {
        let factor = f64::from(self.half_order);
        let binary: Vec<Complex32> = points.iter().map(|&z| self.as_bpsk(z)).collect();
        let centre = guess.centre() as f64;
        let expected =
            (guess.prior == Prior::Followed).then(|| (guess.bin - centre) / symbols_per_window * factor);
        let carrier = self.line.find(&binary, expected);
        for (index, point) in points.iter_mut().enumerate() {
            *point *= phasor(self.own_turns - self.line.turns_at(index as f64) / factor);
        }
        let bin = centre + carrier.frequency / factor * symbols_per_window;
        Synchronism { is_signal: carrier.is_signal, bin, pilot_position: 0 }
    }

    /// z^(M/2). On a circle it keeps the magnitude of z, which is about the best weight at any noise.
    fn as_bpsk(&self, z: Complex32) -> Complex32 {
        let magnitude = z.norm_sqr().sqrt() + TINY_F32;
        let direction = (z / magnitude).powu(self.half_order);
        direction * if self.is_on_circle { magnitude } else { magnitude * magnitude }
    }
}

/// A [`CarrierEstimator`] that also tries the line of an earlier window.
#[derive(Clone)]
pub(super) struct FollowedLine {
    estimator: CarrierEstimator,
    /// The slope of the latest line.
    slope: f64,
}

impl FollowedLine {
    pub(super) fn new(estimator: CarrierEstimator) -> Self {
        Self { estimator: estimator.steady_below(MIN_WANDER_COHERENCE), slope: 0.0 }
    }

    /// The carrier of a signal that is like BPSK. `earlier` is any frequency that the window before had.
    pub(super) fn find(&mut self, signal: &[Complex32], earlier: Option<f64>) -> CarrierEstimate {
        // The estimator's thresholds do not mind the scale, but its single precision does.
        let power = signal.iter().map(Complex32::norm_sqr).sum::<f32>() / signal.len() as f32;
        let gain = (power + TINY_F32).sqrt().recip();
        let scaled = || Vec::from_iter(signal.iter().map(|z| z * gain));
        let mut carrier = self.estimator.acquire(&mut scaled());
        carrier.is_signal |= carrier.chirp_fit > MIN_NEW_FIT;
        if let Some(earlier) = earlier {
            // A search of a faint line may get its slope too wrong to be refined.
            let hop = f64::from(1.0 - 2.0 * MARGIN) * signal.len() as f64;
            let mut tracker = self.estimator.clone();
            let tracked = tracker.track(earlier + self.slope * hop, self.slope, &mut scaled());
            if tracked.chirp_fit > MIN_FOLLOWED_FIT
                && (!carrier.is_signal || tracked.chirp_fit > carrier.chirp_fit)
            {
                self.estimator = tracker;
                carrier = tracked;
            }
        }
        if carrier.is_signal {
            self.slope = carrier.slope;
        }
        carrier
    }

    /// The phase of the latest carrier at any place in its signal, in turns.
    pub(super) fn turns_at(&self, place: f64) -> f64 {
        self.estimator.turns_at(place)
    }
}
