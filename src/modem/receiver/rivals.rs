//! Chooses among signals that share a band, by their frames.
//!
//! The strongest signal need not be the wanted one, and only a frame tells them apart. So when a search finds several,
//! the demodulator holds its samples back for the length of a few frames. It receives them once for each signal, and then
//! prefers the first that a trial accepts. No symbol is lost to the choice.
//!
//! Where frames vary in length, a short one must not wait for three of the longest. So the first signal is also tried while
//! the samples gather, and a frame in it ends the wait.

use std::sync::Arc;

use crate::Hertz;

/// The frames for which samples are held. Wherever the first of them begins, two are whole.
const HELD_FRAMES: usize = 3;

/// Says whether some LLRs hold a wanted frame.
pub(crate) type Trial = Arc<dyn Fn(&[f32]) -> bool + Send + Sync>;

#[derive(Clone)]
pub(super) struct Contest {
    trial: Trial,
    frame_samples: usize,
    /// The samples between trials of the first signal.
    step: usize,
    /// Carriers that are further apart than this belong to different signals.
    same_signal: Hertz,
    state: State,
}

#[derive(Clone)]
enum State {
    /// No signal has been tried.
    Open,
    /// So many samples are being held for the signals at these carriers.
    Holding { carriers: Vec<Hertz>, samples: usize },
    /// The signal at this carrier had a frame.
    Won(Hertz),
    /// No signal had a frame. They are not tried again before this sample of the stream.
    Undecided { until: i64 },
}

impl Contest {
    pub(super) fn new(trial: Trial, frame_samples: usize, baud: Hertz) -> Self {
        Self {
            trial,
            frame_samples,
            step: HELD_FRAMES * frame_samples,
            same_signal: baud,
            state: State::Open,
        }
    }

    /// The same contest with a trial of the first signal after every so many samples.
    pub(super) fn in_steps_of(self, step: usize) -> Self {
        Self { step: step.min(self.step), ..self }
    }

    /// The samples that must wait beyond a window before the next step can be taken.
    pub(super) fn samples_to_hold(&self) -> usize {
        if let State::Holding { samples, .. } = self.state { samples } else { 0 }
    }

    /// Takes the carriers that a window showed, with the one being received first. Starts to hold if they need a trial.
    pub(super) fn enter(&mut self, carriers: Vec<Hertz>) {
        let is_settled = match (&self.state, carriers.first()) {
            (State::Won(winner), Some(followed)) => (winner.0 - followed.0).abs() < self.same_signal.0,
            (State::Open, _) => false,
            _ => true,
        };
        if carriers.len() > 1 && !is_settled {
            self.state = State::Holding { carriers, samples: self.step };
        }
    }

    /// Holds another step of samples, unless that is too many or the first signal has a frame. Returns whether it does.
    pub(super) fn hold_longer(&mut self, llrs_at: impl Fn(Hertz) -> Vec<f32>) -> bool {
        let State::Holding { carriers, samples } = &mut self.state else { return false };
        let most = HELD_FRAMES * self.frame_samples;
        if *samples == most || (self.trial)(&llrs_at(carriers[0])) {
            return false;
        }
        *samples = most.min(*samples + self.step);
        true
    }

    /// Ends the pause after an undecided trial, if it is over at this sample. Returns whether it did.
    pub(super) fn reopen(&mut self, position: i64) -> bool {
        let is_due = matches!(self.state, State::Undecided { until } if until <= position);
        if is_due {
            self.state = State::Open;
        }
        is_due
    }

    /// Forgets all trials.
    pub(super) fn reset(&mut self) {
        self.state = State::Open;
    }

    /// The carrier to prefer, if samples were being held from `position` on. `llrs_at` receives them at a carrier. If no
    /// signal has a frame, it is the one nearest to the `previous` signal, whose last frame may have begun too early.
    pub(super) fn decide(
        &mut self,
        position: i64,
        previous: Option<Hertz>,
        llrs_at: impl Fn(Hertz) -> Vec<f32>,
    ) -> Option<Hertz> {
        let State::Holding { carriers, .. } = self.state.clone() else { return None };
        if let Some(&winner) = carriers.iter().find(|&&carrier| (self.trial)(&llrs_at(carrier))) {
            self.state = State::Won(winner);
            return Some(winner);
        }
        self.state = State::Undecided { until: position + ((HELD_FRAMES - 1) * self.frame_samples) as i64 };
        let distance = |carrier: &Hertz| previous.map_or(0.0, |previous| (carrier.0 - previous.0).abs());
        carriers.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}
