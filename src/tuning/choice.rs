//! Keeps a channel on each signal, and chooses for each step which of them is put out.
//!
//! A lone signal is taken as it is. Rivals are tried in order, on a stretch that reaches back one frame and ahead
//! three. One that passes is followed for as long as it is heard; one that fails is left out for the steps in
//! which a frame would have been seen.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::survey::Peak;
use crate::Result;
use crate::dsp::channeliser::{Channeliser, Step};

const MOST_CHANNELS: usize = 16;
/// The longest frame that a trial allows for. It bounds the samples that are held.
const MOST_FRAME_STEPS: f64 = 64.0;
/// A peak within this many widths of a channel's signal is that signal.
const SAME_SIGNAL: f64 = 0.75;
/// The steps for which a signal that has passed may go unheard.
const FADE: u64 = 2;

/// Whether a choice may wait for more samples.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    Patient,
    /// The stream has paused. Rivals are tried on what there is, but none is ruled out.
    Paused,
    /// The stream has ended.
    Now,
}

pub(super) struct Trial {
    frame_steps: u64,
    carries: Box<dyn FnMut(Vec<Complex32>) -> Result<bool> + Send>,
}

impl Trial {
    pub(super) fn new(
        frame_steps: f64,
        carries: impl FnMut(Vec<Complex32>) -> Result<bool> + Send + 'static,
    ) -> Self {
        Self { frame_steps: frame_steps.min(MOST_FRAME_STEPS).ceil() as u64 + 1, carries: Box::new(carries) }
    }
}

/// One step of one channel.
struct Piece {
    samples: Vec<Complex32>,
    is_heard: bool,
}

#[derive(Default)]
struct Channel {
    centre: isize,
    /// Where its signal was last heard, and how strongly.
    position: isize,
    strength: f32,
    /// Whether it is on the carrier that was given.
    is_given: bool,
    /// Whether it was put out last.
    is_current: bool,
    /// The step of its first piece.
    first: u64,
    pieces: VecDeque<Piece>,
    /// The steps before which its trials hold.
    passed_until: u64,
    failed_until: u64,
}

impl Channel {
    fn piece(&self, step: u64) -> Option<&Piece> {
        self.pieces.get(step.checked_sub(self.first)? as usize)
    }

    /// Whether its signal is in this step. A burst may start too late in one to be noticed before the next.
    fn is_heard(&self, step: u64) -> bool {
        [step, step + 1].into_iter().any(|step| self.piece(step).is_some_and(|piece| piece.is_heard))
    }
}

pub(super) struct Choice {
    pub(super) trial: Option<Trial>,
    width_bins: f64,
    /// How far from a channel's centre a signal still reaches into it.
    reach_bins: f64,
    channels: Vec<Channel>,
    /// The steps that have come, and those that have been put out.
    arrived: u64,
    released: u64,
    /// The first step after the latest change of carrier.
    retuned: u64,
}

impl Choice {
    pub(super) fn new(given: Option<isize>, width_bins: f64, channel_bins: f64) -> Self {
        let centre = given.unwrap_or(0);
        let first = Channel {
            centre,
            position: centre,
            is_given: given.is_some(),
            is_current: true,
            ..Channel::default()
        };
        let reach_bins = (channel_bins + width_bins) / 2.0;
        Self {
            trial: None,
            width_bins,
            reach_bins,
            channels: vec![first],
            arrived: 0,
            released: 0,
            retuned: 0,
        }
    }

    /// Makes `given` the carrier from the next step on. The signals that were being followed lose their claim.
    pub(super) fn retune(&mut self, given: Option<isize>) {
        for channel in &mut self.channels {
            channel.is_given = false;
            channel.passed_until = channel.passed_until.min(self.arrived);
            channel.failed_until = channel.failed_until.min(self.arrived);
        }
        self.retuned = self.arrived;
        // A channel that an earlier call opened may have had no step yet.
        self.channels.retain(|channel| channel.is_current || !channel.pieces.is_empty());
        let open = |centre| Channel {
            centre,
            position: centre,
            is_given: true,
            first: self.arrived,
            ..Channel::default()
        };
        self.channels.extend(given.map(open));
    }

    /// Extends every channel by the latest step, and opens one for each new signal.
    pub(super) fn add_step(&mut self, signals: &[Peak], band: &mut Channeliser) {
        for channel in &mut self.channels {
            channel
                .pieces
                .push_back(Piece { samples: band.channel(channel.centre, Step::Latest), is_heard: false });
        }
        let (same, flat) = (SAME_SIGNAL * self.width_bins, band.flat_bins() - self.width_bins / 2.0);
        for &Peak { bin, strength, .. } in signals {
            let holds = |channel: &Channel| {
                (bin.abs_diff(channel.position) as f64) < same && (bin.abs_diff(channel.centre) as f64) < flat
            };
            if !self.channels.iter().any(holds) && self.channels.len() < MOST_CHANNELS {
                let steps = &[Step::Previous, Step::Latest][usize::from(self.arrived == 0)..];
                let pieces =
                    steps.iter().map(|&step| Piece { samples: band.channel(bin, step), is_heard: false });
                let first = self.arrived.saturating_sub(1);
                self.channels.push(Channel {
                    centre: bin,
                    position: bin,
                    first,
                    pieces: pieces.collect(),
                    ..Channel::default()
                });
            }
            if let Some(channel) = self.channels.iter_mut().find(|channel| holds(channel)) {
                (channel.position, channel.strength) = (bin, strength);
                channel.pieces.back_mut().into_iter().for_each(|piece| piece.is_heard = true);
            }
        }
        self.arrived += 1;
    }

    /// Puts out every step that can be decided, with the bin of its channel's centre.
    pub(super) fn release(
        &mut self,
        urgency: Urgency,
        mut emit: impl FnMut(isize, &[Complex32]),
    ) -> Result<()> {
        while self.released + u64::from(urgency == Urgency::Patient) < self.arrived {
            let Some(chosen) = self.choose(urgency)? else { break };
            let step = self.released;
            self.channels
                .iter_mut()
                .enumerate()
                .for_each(|(index, channel)| channel.is_current = index == chosen);
            let channel = &mut self.channels[chosen];
            channel.piece(step).into_iter().for_each(|piece| emit(channel.centre, &piece.samples));
            if channel.passed_until > step && channel.is_heard(step) && step >= self.retuned {
                channel.passed_until = channel.passed_until.max(step + FADE);
            }
            self.released += 1;
        }
        self.forget();
        Ok(())
    }

    /// The channels that may hold the wanted signal in the next step, best first.
    fn rivals(&self) -> Vec<usize> {
        let step = self.released;
        let has_winner = self.channels.iter().any(|channel| channel.passed_until > step);
        let is_rival = |channel: &Channel| {
            let may_be_faint = channel.passed_until > step || (channel.is_given && !has_winner);
            channel.first <= step && channel.failed_until <= step && (channel.is_heard(step) || may_be_faint)
        };
        let mut rivals: Vec<usize> =
            (0..self.channels.len()).filter(|&index| is_rival(&self.channels[index])).collect();
        let given = self.channels.iter().find(|channel| channel.is_given && self.trial.is_some());
        // The bits of a positive float sort as the float does.
        let rank = |channel: &Channel| {
            // A signal beside the given carrier would pass in that channel too, but is better heard in its own.
            let is_beside =
                |given: &Channel| given.centre.abs_diff(channel.position) as f64 <= self.reach_bins;
            let is_near = channel.is_heard(step) && given.is_some_and(is_beside);
            let was_heard = step
                .checked_sub(1)
                .and_then(|before| channel.piece(before))
                .is_some_and(|piece| piece.is_heard);
            (
                is_near,
                channel.is_given,
                channel.passed_until > step,
                channel.is_current && was_heard,
                channel.strength.to_bits(),
            )
        };
        rivals.sort_by_key(|&index| std::cmp::Reverse(rank(&self.channels[index])));
        rivals
    }

    /// The channel for the next step, or `None` if a trial needs more samples first.
    fn choose(&mut self, urgency: Urgency) -> Result<Option<usize>> {
        let (step, rivals) = (self.released, self.rivals());
        let current = self.channels.iter().position(|channel| channel.is_current);
        let Some((trial, (&last, others))) = self.trial.as_mut().zip(rivals.split_last()) else {
            return Ok(rivals.first().copied().or(current));
        };
        // The last rival needs no trial, once the others are ruled out.
        let is_paused = urgency == Urgency::Paused && !others.is_empty();
        for &index in if is_paused { &rivals } else { others } {
            let channel = &mut self.channels[index];
            if channel.passed_until > step {
                return Ok(Some(index));
            }
            if urgency == Urgency::Patient && self.arrived < step + 3 * trial.frame_steps {
                return Ok(None);
            }
            let seen_until =
                if urgency == Urgency::Patient { self.arrived - trial.frame_steps } else { self.arrived };
            if (trial.carries)(channel.pieces.iter().flat_map(|piece| &piece.samples).copied().collect())? {
                channel.passed_until = if channel.is_heard(step) { step + FADE } else { seen_until };
                return Ok(Some(index));
            }
            if !is_paused {
                channel.failed_until = seen_until;
            }
        }
        Ok((!is_paused).then_some(last))
    }

    /// Closes the channels whose signals have gone, and drops the pieces that no trial will need.
    fn forget(&mut self) {
        let (step, end) = (self.released, self.arrived);
        let is_wanted = |channel: &Channel| (step.saturating_sub(1)..end).any(|step| channel.is_heard(step));
        self.channels.retain(|channel| channel.is_given || channel.is_current || is_wanted(channel));
        let oldest = step.saturating_sub(self.trial.as_ref().map_or(1, |trial| trial.frame_steps));
        for channel in &mut self.channels {
            channel.pieces.drain(..oldest.saturating_sub(channel.first) as usize);
            channel.first = channel.first.max(oldest);
        }
    }
}
