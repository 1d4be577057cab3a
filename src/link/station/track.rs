//! One signal in a wide band: its channel, the receivers that are tried on it, and how long they last.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::band::BandContext;
use super::bank::Bank;
use super::modes::{is_common, plausible_widths};
use super::{DecodedFrame, Tally};
use crate::dsp::channeliser::{ChannelFilter, LEAST_CHANNEL_BINS, Step};
use crate::framing::{Caution, Haste};
use crate::link::{Link, Modulation};
use crate::tuning::census::Occupancy;
use crate::{Complex32, Hertz, Result, Sampling};

/// A channel's rate is at least this many times the width of its signal, and of its links' symbol rates.
const LEAST_WIDTHS: f64 = 3.5;
/// A signal that is this share of the channel's rate off its centre gets another track.
const LEAVING_OFFSET: f64 = 0.15;
/// This one follows it up to here.
const MOST_OFFSET: f64 = 0.3;
/// The plausible widths of every link leave this much room round the true one.
const UNPROVEN_WIDTH_RATIO: f64 = 1.4;
/// The symbol rate of any signal lies between these multiples of its width.
const BAUD_OVER_WIDTH: RangeInclusive<f64> = 0.3..=2.0;
/// A track ends when its signal has been gone for this long: sooner before it has had a frame, and later after.
const LINGER_SEARCHING: Duration = Duration::from_secs(1);
const LINGER_SETTLED: Duration = Duration::from_secs(4);
/// A search calls up its reserve when its channel has given no frame for this long, or as it ends.
const RESERVE_DELAY: Duration = Duration::from_secs(3);
/// A track gives up when its signal has been there for this long with no frame, or for so many frames if that is longer.
const NO_FRAME_TIMEOUT: Duration = Duration::from_secs(10);
const PATIENCE_FRAMES: f64 = 2.5;
/// A search then rests for this long before it tries the signal again.
const REST: Duration = Duration::from_secs(10);

/// What a search tries only if the common modulations give no frame, since it costs many times as much.
struct Reserve {
    links: Vec<Link>,
    /// The symbol rates that the signal may have.
    bauds: RangeInclusive<f64>,
    /// The channel's samples so far.
    history: Vec<Complex32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// It has yet to take its first step.
    New,
    /// Every link that may fit is tried.
    Searching,
    /// Only the receivers that have had frames go on.
    Settled,
    /// Nothing was found, and nothing is tried for a while.
    Resting,
    Over,
}

pub(super) struct Track {
    filter: ChannelFilter,
    /// The bin at the centre of the channel.
    centre: isize,
    centre_hertz: Hertz,
    /// When the channel's first sample came.
    start: Duration,
    /// The latest measurement of its signal, with the width of the first.
    signal: Occupancy,
    /// The bin at which the receivers look for the signal.
    tuned: f64,
    bank: Bank,
    /// The links that the bank is to get. They are slow to set up, so the track's own thread does that.
    links: Vec<Link>,
    reserve: Option<Reserve>,
    state: State,
    patience: Duration,
    is_seen: bool,
    age: Duration,
    /// For how long the signal has been gone.
    absent: Duration,
    /// For how long it has been there since the latest frame or the latest change of state.
    fruitless: Duration,
    heard: Vec<DecodedFrame>,
}

impl Track {
    /// A track for a signal, unless no link could be so wide.
    pub(super) fn new(signal: Occupancy, setting: &BandContext) -> Option<Self> {
        let (wide, hertz_per_bin) = (setting.channeliser.bins(), setting.hertz_per_bin());
        let width = signal.width * hertz_per_bin;
        let is_plausible = |link: &&Link| plausible_widths(link).contains(&width);
        let links: Vec<Link> = setting.modes.links.iter().filter(is_plausible).cloned().collect();
        if links.is_empty() && setting.modes.at_any_baud.is_empty() {
            return None;
        }
        let least_rate = LEAST_WIDTHS * links.iter().map(|link| link.baud().0).fold(width, f64::max);
        let narrow =
            ((least_rate / hertz_per_bin) as usize).next_power_of_two().clamp(LEAST_CHANNEL_BINS, wide);
        let sampling = Sampling::iq(Hertz(narrow as f64 * hertz_per_bin));
        let bank = Bank::new(&setting.modes, sampling, &setting.copies, Some(Hertz(0.0)));
        let longest_frame = links.iter().map(Link::time_to_a_frame).max().unwrap_or_default();
        let is_search = setting.modes.caution == Caution::Searching;
        let (links, rare) = links.into_iter().partition(|link| !is_search || is_common(link));
        let bauds = BAUD_OVER_WIDTH.start() * width..=BAUD_OVER_WIDTH.end() * width;
        let centre = signal.centre.round();
        Some(Self {
            filter: ChannelFilter::new(narrow, wide),
            centre: centre as isize,
            centre_hertz: Hertz(centre * hertz_per_bin),
            start: Duration::from_secs_f64(
                setting.channeliser.first_sample(Step::Previous) as f64 / setting.rate.0,
            ),
            signal,
            tuned: centre,
            bank,
            links,
            reserve: is_search.then_some(Reserve { links: rare, bauds, history: Vec::new() }),
            state: State::New,
            patience: NO_FRAME_TIMEOUT.max(longest_frame.mul_f64(PATIENCE_FRAMES)),
            is_seen: true,
            age: Duration::ZERO,
            absent: Duration::ZERO,
            fruitless: Duration::ZERO,
            heard: Vec::new(),
        })
    }

    /// How far a bin lies from the channel's centre, as a share of its rate.
    fn offset_of(&self, bin: f64) -> f64 {
        (bin - self.centre as f64).abs() / self.filter.bins() as f64
    }

    fn is_leaving(&self) -> bool {
        self.offset_of(self.signal.centre) >= LEAVING_OFFSET
    }

    /// Follows a signal if it is this track's, and returns whether it needs no other track.
    pub(super) fn claims(&mut self, signal: &Occupancy) -> bool {
        // Until it has a frame, its links suit only a signal of nearly the width that it began with.
        let is_as_wide =
            self.state == State::Settled || self.signal.width_ratio(signal) < UNPROVEN_WIDTH_RATIO;
        let is_own = is_as_wide && self.signal.is_like(signal) && self.offset_of(signal.centre) < MOST_OFFSET;
        if is_own && !self.is_seen {
            self.signal.centre = signal.centre;
            self.is_seen = true;
        }
        is_own && !self.is_leaving()
    }

    /// Receives the latest step of the band.
    pub(super) fn receive_step(&mut self, setting: &BandContext) -> Result<()> {
        if self.state == State::New {
            // Those that do not fit the channel are not wanted.
            self.bank.listen_for(std::mem::take(&mut self.links));
            self.receive(Step::Previous, setting)?;
            self.state = State::Searching;
        }
        // A receiver finds a signal within one symbol rate of its carrier.
        if (self.signal.centre - self.tuned).abs() > self.signal.width / 2.0 {
            self.tuned = self.signal.centre;
            self.bank.retune(Some(Hertz((self.tuned - self.centre as f64) * setting.hertz_per_bin())))?;
        }
        if self.state != State::Resting {
            self.receive(Step::Latest, setting)?;
        }

        let step = Duration::from_secs_f64(setting.channeliser.step_samples() as f64 / setting.rate.0);
        if std::mem::take(&mut self.is_seen) {
            self.absent = Duration::ZERO;
            self.fruitless += step;
        } else {
            self.absent += step;
        }
        self.age += step;
        if self.age > RESERVE_DELAY {
            self.call_up_reserve()?;
        }
        self.move_on(setting.modes.caution)
    }

    fn receive(&mut self, step: Step, setting: &BandContext) -> Result<()> {
        let samples = setting.channeliser.channel_through(&self.filter, self.centre, step);
        self.reserve.iter_mut().for_each(|reserve| reserve.history.extend(&samples));
        self.bank.push(&samples, &mut self.heard)
    }

    /// Tries the rarer modulations and any symbol rate, unless the common ones have a frame or are about to.
    fn call_up_reserve(&mut self) -> Result<()> {
        let Some(Reserve { mut links, bauds, history }) = self.reserve.take() else { return Ok(()) };
        self.bank.look_ahead(&mut self.heard)?;
        // BPSK with pilots locks a receiver of plain BPSK too.
        links.retain(|link| link.modulation() != Modulation::Bpsk || self.bank.has_locked());
        if self.heard.is_empty() { self.bank.widen(links, bauds, &history, &mut self.heard) } else { Ok(()) }
    }

    /// Whether it has frames from a signal that is there now, and covers this one. That is then only a part of it.
    pub(super) fn covers(&self, signal: &Occupancy) -> bool {
        self.state == State::Settled && self.is_seen && self.signal.overlaps(signal) && !self.is_leaving()
    }

    /// Whether the latest spectrum showed its signal.
    pub(super) fn has_signal(&self) -> bool {
        self.absent.is_zero()
    }

    pub(super) fn explains_signal(&self) -> bool {
        self.state == State::Settled && self.has_signal()
    }

    /// The signal that it follows, if it has had no frame of that.
    pub(super) fn unproven_signal(&self) -> Option<Occupancy> {
        (self.state != State::Settled).then_some(self.signal)
    }

    /// Goes to the state that the frames and the times call for.
    fn move_on(&mut self, caution: Caution) -> Result<()> {
        let has_frames = !self.heard.is_empty();
        let linger = if self.state == State::Settled { LINGER_SETTLED } else { LINGER_SEARCHING };
        let is_in_vain = caution == Caution::Searching && self.fruitless > self.patience;
        let next = match self.state {
            State::Searching | State::Settled if has_frames => State::Settled,
            _ if self.absent > linger => State::Over,
            State::Searching if is_in_vain => State::Resting,
            State::Settled if is_in_vain => State::Over,
            State::Resting if self.fruitless > REST => State::Over,
            state => state,
        };
        if has_frames || next != self.state {
            self.fruitless = Duration::ZERO;
        }
        self.state = next;
        match next {
            // Links that were asked for all stay, since a satellite may change among them at any time.
            State::Settled if caution == Caution::Searching => {
                self.reserve = None;
                self.bank.settle(&mut self.heard)?;
            }
            State::Resting | State::Over => self.finish()?,
            State::New | State::Searching | State::Settled => {}
        }
        Ok(())
    }

    pub(super) fn is_over(&self) -> bool {
        self.state == State::Over
    }

    pub(super) fn look_ahead(&mut self) -> Result<()> {
        self.bank.look_ahead(&mut self.heard)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        self.call_up_reserve()?;
        self.bank.finish(&mut self.heard)
    }

    /// The frames since the last call, with their times and carriers in the terms of the band.
    pub(super) fn take_frames(&mut self) -> impl Iterator<Item = DecodedFrame> {
        self.heard.drain(..).map(|mut frame| {
            frame.tag.time = frame.tag.time.map(|time| time + self.start);
            frame.tag.reception.iter_mut().for_each(|reception| reception.carrier.0 += self.centre_hertz.0);
            frame
        })
    }

    pub(super) fn set_haste(&mut self, haste: Haste) {
        self.bank.set_haste(haste);
    }

    pub(super) fn count(&self, tally: &mut Tally) {
        let mut own = Tally::default();
        self.bank.count(&mut own);
        for reception in [&mut own.best.latest, &mut own.best.best].into_iter().flatten() {
            reception.carrier.0 += self.centre_hertz.0;
        }
        tally.merge(&own);
    }
}
