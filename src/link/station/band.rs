//! Follows every signal in a wide band, as it comes and goes.
//!
//! The band is transformed once. After each step of an eighth of a second, its spectrum is searched for signals. A new one
//! gets a *track*: a channel a few times its width, which starts a step earlier, and receivers for the links that could be
//! so wide. A channel never moves, since that would be a step of frequency. A signal that drifts away gets a second
//! track, and the two overlap for long enough that each frame lies whole in one.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::track::Track;
use super::{DecodedFrame, Modes, Tally};
use crate::dsp::channeliser::{Channeliser, LEAST_CHANNEL_BINS};
use crate::framing::{FailedCopies, Haste};
use crate::tuning::census::{self, Occupancy};
use crate::{Complex32, Error, Hertz, Result, Sampling, Signal};

/// A bin of the spectrum is at most this wide, which resolves a signal of 600 baud.
const BIN_HERTZ: f64 = 50.0;
/// The spectrum has from so many bins to so many.
const BINS: (usize, usize) = (LEAST_CHANNEL_BINS, 1 << 19);
const STEP_SECONDS: f64 = 0.125;
/// So many signals are followed at once. Weaker ones wait.
const MOST_TRACKS: usize = 48;
/// In real samples a signal on a carrier lies at least this share of its width above zero. The rest is its mirror image,
/// or baseband.
const LEAST_AUDIO_CARRIER: f64 = 0.3;

/// A signal that stands out of a band, and has given no frame.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct UnknownSignal {
    /// Its middle, as an offset from the centre of the band.
    pub carrier: Hertz,
    /// Its width in the spectrum.
    pub width: Hertz,
}

/// What all the tracks of a band have in common.
pub(super) struct BandContext {
    pub(super) channeliser: Channeliser,
    pub(super) rate: Hertz,
    pub(super) modes: Arc<Modes>,
    pub(super) copies: FailedCopies,
}

impl BandContext {
    pub(super) fn hertz_per_bin(&self) -> f64 {
        self.rate.0 / self.channeliser.bins() as f64
    }
}

pub(super) struct Band {
    setting: BandContext,
    signal: Signal,
    threads: NonZeroUsize,
    tracks: Vec<Track>,
    /// What the tracks that are gone had counted.
    retired: Tally,
    has_warned_of_crowding: bool,
    /// Whether signals that have given no frame are left alone for now, since another receiver explains them.
    pub(super) is_explained: bool,
}

impl Band {
    pub(super) fn new(
        modes: &Arc<Modes>,
        sampling: Sampling,
        copies: &FailedCopies,
        threads: NonZeroUsize,
    ) -> Self {
        let bins = ((sampling.rate.0 / BIN_HERTZ) as usize).clamp(BINS.0, BINS.1).next_power_of_two();
        let channeliser =
            Channeliser::new(bins / LEAST_CHANNEL_BINS, LEAST_CHANNEL_BINS, STEP_SECONDS * sampling.rate.0);
        let setting =
            BandContext { channeliser, rate: sampling.rate, modes: modes.clone(), copies: copies.clone() };
        Self {
            signal: sampling.signal,
            setting,
            threads,
            tracks: Vec::new(),
            retired: Tally::default(),
            has_warned_of_crowding: false,
            is_explained: false,
        }
    }

    pub(super) fn push(&mut self, mut samples: &[Complex32], heard: &mut Vec<DecodedFrame>) -> Result<()> {
        while !samples.is_empty() {
            samples = &samples[self.setting.channeliser.take(samples)..];
            if self.setting.channeliser.has_whole_step() {
                self.end_step(heard)?;
            }
        }
        Ok(())
    }

    pub(super) fn look_ahead(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        self.end_step(heard)?;
        self.on_every_track(heard, |track, _| track.look_ahead())
    }

    pub(super) fn finish(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        // The spectrum of a few samples and their padding has humps that would pass for signals.
        let is_remnant = self.setting.channeliser.has_only_a_remnant();
        self.setting.channeliser.pad();
        if !is_remnant {
            self.end_step(heard)?;
        } else if self.setting.channeliser.end_step().is_some() {
            self.on_every_track(heard, Track::receive_step)?;
        }
        self.on_every_track(heard, |track, _| track.finish())
    }

    /// Whether it has frames from a signal that is there now.
    pub(super) fn explains_signal(&self) -> bool {
        self.tracks.iter().any(Track::explains_signal)
    }

    pub(super) fn unknown_signals(&self) -> impl Iterator<Item = UnknownSignal> {
        let in_hertz = |bins: f64| Hertz(bins * self.setting.hertz_per_bin());
        let unproven =
            self.tracks.iter().filter(|track| track.has_signal()).filter_map(Track::unproven_signal);
        unproven.map(move |signal| UnknownSignal {
            carrier: in_hertz(signal.centre),
            width: in_hertz(signal.width),
        })
    }

    pub(super) fn set_haste(&mut self, haste: Haste) {
        self.tracks.iter_mut().for_each(|track| track.set_haste(haste));
    }

    /// Adds what all its receivers have counted.
    pub(super) fn count(&self, tally: &mut Tally) {
        tally.merge(&self.retired);
        self.tracks.iter().for_each(|track| track.count(tally));
    }

    fn end_step(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        let Some((powers, blocks)) = self.setting.channeliser.end_step() else { return Ok(()) };
        let mut signals = census::signals(powers, blocks);
        signals.retain(|signal| {
            self.signal == Signal::Complex || signal.centre > LEAST_AUDIO_CARRIER * signal.width
        });
        // Every track is shown every signal, since one that a signal is leaving follows it too.
        signals.retain(|signal| {
            self.tracks.iter_mut().map(|track| track.claims(signal)).filter(|&claims| claims).count() == 0
        });
        let is_covered =
            |signal: &Occupancy| self.is_explained || self.tracks.iter().any(|track| track.covers(signal));
        signals.retain(|signal| !is_covered(signal));
        let is_idle = |track: &Track| track.unproven_signal().is_some_and(|signal| is_covered(&signal));
        let mut are_idle = self.tracks.iter().map(is_idle).collect::<Vec<bool>>().into_iter();
        self.tracks.retain(|_| are_idle.next() == Some(false));

        for signal in signals {
            if self.tracks.len() < MOST_TRACKS {
                self.tracks.extend(Track::new(signal, &self.setting));
            } else if !std::mem::replace(&mut self.has_warned_of_crowding, true) {
                tracing::warn!("there are more than {MOST_TRACKS} signals at once, so some are not followed");
            }
        }
        self.on_every_track(heard, Track::receive_step)?;
        self.tracks.extract_if(.., |track| track.is_over()).for_each(|track| track.count(&mut self.retired));
        Ok(())
    }

    /// Shares the tracks out among the threads, and then takes their frames in the order of the tracks.
    fn on_every_track(
        &mut self,
        heard: &mut Vec<DecodedFrame>,
        work: impl Fn(&mut Track, &BandContext) -> Result<()> + Sync,
    ) -> Result<()> {
        let helpers = self.threads.get().min(self.tracks.len()).saturating_sub(1);
        let (queue, waiting) = crossbeam_channel::unbounded();
        self.tracks.iter_mut().for_each(|track| drop(queue.send(track)));
        let work_through = || waiting.try_iter().try_for_each(|track| work(track, &self.setting));
        std::thread::scope(|scope| {
            let start = |_| std::thread::Builder::new().spawn_scoped(scope, work_through);
            let helpers: Vec<_> = (0..helpers).map(start).collect();
            let mut outcome = work_through();
            for helper in helpers {
                let helper = helper.map_err(|error| Error::io("cannot start a thread", error))?;
                outcome = outcome.and(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            outcome
        })?;
        drop((queue, waiting));
        self.tracks.iter_mut().for_each(|track| heard.extend(track.take_frames()));
        Ok(())
    }
}
