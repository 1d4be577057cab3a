//! Receivers for many links on one channel. Those with one waveform share a tuner and a demodulator.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use super::modes::{LEAST_MEASURED_PSK_BAUD, MOST_MEASURED_BAUDS, Modes, is_common, is_same_baud};
use super::scout::Scouting;
use super::{DecodedFrame, Tally};
use crate::framing::{FailedCopies, Haste, Judged};
use crate::link::channel_receiver::Finding;
use crate::link::link_group::LinkGroup;
use crate::link::receiver::Receive;
use crate::link::{Link, Receiver};
use crate::modem::{Keying, Waveform};
use crate::{Complex32, Error, Hertz, Result, Sampling};

/// The receivers for a measured symbol rate go when they have had no frame, and their rate has not been measured again, for this long.
const MEASURED_LINGER: Duration = Duration::from_secs(2);
/// A line at up to this multiple of a symbol rate that a receiver has confirmed belongs to the same signal.
const MOST_HARMONIC: u8 = 4;
/// So many receivers at measured symbol rates stay on because they have had frames.
const MOST_PROVEN_BAUDS: usize = 8;
/// A receiver may get a strong frame whose symbol rate is off by up to this share.
const NEIGHBOURING_BAUD: f64 = 0.1;

/// Whether one demodulator serves for both waveforms, if their symbol rates are near enough. It finds the deviation and the
/// pulse of FSK by itself.
fn is_same_kind(one: &Waveform, other: &Waveform) -> bool {
    let is_same_keying = match (one.keying, other.keying) {
        (Keying::Frequency(_), Keying::Frequency(_)) | (Keying::MinimumShift(_), Keying::MinimumShift(_)) => {
            true
        }
        (Keying::Audio(one), Keying::Audio(other)) => (one.mark, one.space) == (other.mark, other.space),
        (keying, other_keying) => keying == other_keying && one.rolloff == other.rolloff,
    };
    is_same_keying && one.pilots == other.pilots && one.carrier == other.carrier
}

/// The links in groups that share a demodulator. A group's first link is its narrowest, whose filters let in least noise.
fn groups(links: impl IntoIterator<Item = Link>, sampling: Sampling) -> Vec<Vec<Link>> {
    let mut groups: Vec<Vec<Link>> = Vec::new();
    for link in links {
        let waveform = link.waveform(sampling);
        let suits = |group: &&mut Vec<Link>| {
            group[0].baud() == link.baud()
                && group[0].takes_same_symbols_as(&link)
                && is_same_kind(&group[0].waveform(sampling), &waveform)
        };
        match groups.iter_mut().find(suits) {
            Some(group) if group.iter().any(|known| known.is_same_as(&link)) => {}
            Some(group) => group.push(link),
            None => groups.push(vec![link]),
        }
    }
    for group in &mut groups {
        group.sort_by(|a, b| a.waveform.bandwidth().0.total_cmp(&b.waveform.bandwidth().0));
    }
    groups
}

/// One demodulator and its links.
struct Member {
    receiver: Receiver,
    waveform: Waveform,
    /// When its first sample came.
    start: Duration,
    /// When the scout last measured its symbol rate, if it is there because of that.
    measured_at: Option<Duration>,
}

impl Member {
    fn has_frames(&self) -> bool {
        self.receiver.frame_stats().verified > 0
    }

    /// Whether it has had frames, and hears a signal now.
    fn explains_signal(&self) -> bool {
        self.has_frames() && self.is_locked()
    }

    fn is_locked(&self) -> bool {
        self.receiver.stats().latest.is_some_and(|latest| latest.locked)
    }

    /// Whether it is at a measured symbol rate, and has yet to have a frame.
    fn is_on_trial(&self) -> bool {
        self.measured_at.is_some() && !self.has_frames()
    }

    /// Does something with its receiver, and keeps the frames that come.
    fn run(
        &mut self,
        heard: &mut Vec<DecodedFrame>,
        action: impl FnOnce(&mut Receiver, &mut dyn FnMut(Finding<'_>)) -> Result<()>,
    ) -> Result<()> {
        action(&mut self.receiver, &mut |finding| {
            if let Finding::Judged(Judged::Verified(mut tag, bytes)) = finding {
                tag.time = tag.time.map(|time| time + self.start);
                heard.push(DecodedFrame { tag, bytes });
            }
        })
    }

    fn push(&mut self, samples: &[Complex32], heard: &mut Vec<DecodedFrame>) -> Result<()> {
        self.run(heard, |receiver, emit| {
            receiver.take(samples, emit).and_then(|()| receiver.judge_waiting(emit))
        })
    }
}

pub(super) struct Bank {
    modes: Arc<Modes>,
    sampling: Sampling,
    copies: FailedCopies,
    members: Vec<Member>,
    scouting: Option<Scouting>,
    /// The carrier of the signal, if it is followed from outside.
    carrier: Option<Hertz>,
    samples_taken: u64,
    /// Whether another receiver has frames of its signal, so that no other symbol rate need be looked for.
    pub(super) is_explained_elsewhere: bool,
    /// What the members that are gone had counted.
    retired: Tally,
}

impl Bank {
    /// A bank with no receiver.
    pub(super) fn new(
        modes: &Arc<Modes>,
        sampling: Sampling,
        copies: &FailedCopies,
        carrier: Option<Hertz>,
    ) -> Self {
        Self {
            modes: modes.clone(),
            sampling,
            copies: copies.clone(),
            members: Vec::new(),
            scouting: None,
            carrier,
            samples_taken: 0,
            is_explained_elsewhere: false,
            retired: Tally::default(),
        }
    }

    /// Adds receivers for some links. Returns why any of them do not fit the sampling.
    pub(super) fn listen_for(&mut self, links: impl IntoIterator<Item = Link>) -> Vec<Error> {
        let links = links.into_iter().map(|mut link| {
            // Any other signal in the channel has a track of its own.
            link.waveform.stays_near_carrier = self.carrier.is_some();
            self.carrier.into_iter().fold(link, Link::with_carrier)
        });
        let mut refusals = Vec::new();
        for group in groups(links, self.sampling) {
            let (waveform, name) = (group[0].waveform(self.sampling), group[0].name().to_owned());
            match (LinkGroup { links: group.into(), caution: self.modes.caution }).receiver(self.sampling) {
                Ok(receiver) => {
                    let receiver = receiver.sharing(&self.copies);
                    self.members.push(Member {
                        receiver,
                        waveform,
                        start: Duration::ZERO,
                        measured_at: None,
                    });
                }
                Err(error) => refusals.push(Error::Setting(format!("{name}: {error}"))),
            }
        }
        refusals
    }

    /// Also listens at any symbol rate in this range that it measures, if its modes are those of a search.
    pub(super) fn scout_within(&mut self, bauds: RangeInclusive<f64>) {
        let scouting = || Scouting::new(self.sampling, bauds);
        self.scouting = (!self.modes.at_any_baud.is_empty()).then(scouting);
    }

    pub(super) fn set_haste(&mut self, haste: Haste) {
        self.members.iter_mut().for_each(|member| member.receiver.set_haste(haste));
    }

    pub(super) fn is_idle(&self) -> bool {
        self.members.is_empty() && self.scouting.is_none()
    }

    pub(super) fn push(&mut self, samples: &[Complex32], heard: &mut Vec<DecodedFrame>) -> Result<()> {
        self.samples_taken += samples.len() as u64;
        self.members.iter_mut().try_for_each(|member| member.push(samples, heard))?;
        let now = self.now();
        self.retire(heard, |member| {
            member.is_on_trial() && member.measured_at.is_some_and(|then| then + MEASURED_LINGER < now)
        })?;
        if self.scouting.as_mut().is_some_and(|scouting| scouting.push(samples)) {
            self.scout(heard)
        } else {
            Ok(())
        }
    }

    fn now(&self) -> Duration {
        Duration::from_secs_f64(self.samples_taken as f64 / self.sampling.rate.0)
    }

    /// Whether any of its receivers has heard a signal of its kind.
    pub(super) fn has_locked(&self) -> bool {
        self.members.iter().any(|member| member.receiver.stats().locked_symbols > 0)
    }

    /// The links that a measured symbol rate calls for, and that no receiver serves yet.
    fn links_at(&self, baud: Hertz) -> Vec<Link> {
        let is_harmonic = |fundamental: Hertz| {
            (2..=MOST_HARMONIC).any(|k| is_same_baud(baud, Hertz(fundamental.0 * f64::from(k))))
        };
        if self.members.iter().filter_map(|member| member.receiver.stats().confirmed_baud).any(is_harmonic) {
            return Vec::new();
        }
        let is_needed = |form: &&Link| {
            let waveform =
                Waveform { carrier: self.carrier.or(form.waveform(self.sampling).carrier), ..form.waveform };
            // A receiver that has frames at this rate has the right modulation too.
            let serves = |member: &Member| {
                is_same_baud(member.waveform.baud, baud)
                    && (member.has_frames() || is_same_kind(&member.waveform, &waveform))
            };
            let is_psk = matches!(waveform.keying, Keying::Phase | Keying::Quadrature(_));
            (!is_psk || baud.0 >= LEAST_MEASURED_PSK_BAUD) && !self.members.iter().any(serves)
        };
        self.modes
            .at_any_baud
            .iter()
            .filter(is_needed)
            .filter_map(|form| form.clone().with_baud(baud).ok())
            .collect()
    }

    /// Listens for the common modulations at a measured symbol rate, from the start of these latest samples.
    fn listen_at(&mut self, baud: Hertz, history: &[Complex32], heard: &mut Vec<DecodedFrame>) -> Result<()> {
        let now = self.now();
        for member in self.members.iter_mut().filter(|member| is_same_baud(member.waveform.baud, baud)) {
            member.measured_at = member.measured_at.and(Some(now));
        }
        let links: Vec<Link> = self.links_at(baud).into_iter().filter(is_common).collect();
        if links.is_empty() || !self.make_room(heard)? {
            return Ok(());
        }
        self.join_late(links, history, Some(now), heard)
    }

    /// Lets the scout look at its latest block, unless a receiver explains the signal. That has other lines too, at its
    /// tones and its harmonics.
    fn scout(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        let scouting =
            self.scouting.as_ref().filter(|_| !self.is_explained_elsewhere && !self.explains_signal());
        match scouting.and_then(|scouting| Some((scouting.look()?, scouting.history.clone()))) {
            Some((baud, history)) => self.listen_at(baud, &history, heard),
            None => Ok(()),
        }
    }

    /// Adds receivers for some links, and gives them the latest samples.
    fn join_late(
        &mut self,
        links: Vec<Link>,
        history: &[Complex32],
        measured_at: Option<Duration>,
        heard: &mut Vec<DecodedFrame>,
    ) -> Result<()> {
        let first_new = self.members.len();
        // Those that do not fit the sampling are not wanted.
        self.listen_for(links);
        let start = Duration::from_secs_f64(
            (self.samples_taken - history.len() as u64) as f64 / self.sampling.rate.0,
        );
        for member in &mut self.members[first_new..] {
            member.start = start;
            member.measured_at = measured_at;
            member.push(history, heard)?;
        }
        Ok(())
    }

    /// Tries some rare links on these latest samples, and all links at any symbol rate in a range that those show. It also
    /// scouts in that range from now on.
    pub(super) fn widen(
        &mut self,
        mut rare: Vec<Link>,
        bauds: RangeInclusive<f64>,
        history: &[Complex32],
        heard: &mut Vec<DecodedFrame>,
    ) -> Result<()> {
        self.scout_within(bauds);
        if let Some(baud) = self.scouting.as_mut().and_then(|scouting| scouting.likeliest_baud(history)) {
            if !rare.iter().any(|link| is_same_baud(link.baud(), baud)) {
                rare.extend(self.links_at(baud).into_iter().filter(|link| !is_common(link)));
            }
            self.listen_at(baud, history, heard)?;
        }
        // One waveform is tried at a time, since each has a deframer for every link in every rotation.
        for group in groups(rare, self.sampling) {
            if self.members.iter().any(Member::has_frames) {
                break;
            }
            let first_new = self.members.len();
            self.join_late(group, history, None, heard)?;
            for mut member in self.members.split_off(first_new) {
                member.run(heard, |receiver, emit| receiver.look_ahead(emit))?;
                // A frame with pilots, or behind an interleaver, may be longer than the samples so far.
                let may_yet_have_frames = (member.waveform.pilots.is_some() && member.is_locked())
                    || member.receiver.holds_signal();
                if member.has_frames() || may_yet_have_frames {
                    self.members.push(member);
                }
            }
        }
        Ok(())
    }

    /// Whether another measured symbol rate can be listened at. The oldest that has had no frame gives way to it.
    fn make_room(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<bool> {
        let on_trial = self.members.iter().filter(|member| member.is_on_trial());
        let mut bauds: Vec<Hertz> = on_trial.map(|member| member.waveform.baud).collect();
        bauds.dedup();
        if bauds.len() >= MOST_MEASURED_BAUDS {
            self.retire(heard, |member| member.is_on_trial() && member.waveform.baud == bauds[0])?;
        }
        let proven = self.members.iter().filter(|member| member.measured_at.is_some() && member.has_frames());
        Ok(proven.count() < MOST_PROVEN_BAUDS)
    }

    /// Ends some members, with the frames that they still hold.
    fn retire(&mut self, heard: &mut Vec<DecodedFrame>, goes: impl Fn(&Member) -> bool) -> Result<()> {
        for mut member in self.members.extract_if(.., |member| goes(member)) {
            member.run(heard, |receiver, emit| receiver.finish(emit))?;
            self.retired.add(&member.receiver, self.modes.caution);
            self.retired.best.latest = None;
        }
        Ok(())
    }

    /// Whether a receiver that has had frames hears a signal now.
    pub(super) fn explains_signal(&self) -> bool {
        self.members.iter().any(Member::explains_signal)
    }

    /// Keeps only the receivers that have had frames, and measures no more symbol rates.
    pub(super) fn settle(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        // A receiver at a neighbouring symbol rate may have had the frame a moment before the one that suits the signal.
        let proven = self.members.iter().filter(|member| member.has_frames());
        let proven: Vec<Waveform> = proven.map(|member| member.waveform).collect();
        let are_neighbours = |one: &Waveform, other: &Waveform| {
            is_same_kind(one, other) && (one.baud.0 / other.baud.0 - 1.0).abs() < NEIGHBOURING_BAUD
        };
        for member in self.members.iter_mut().filter(|member| !member.has_frames()) {
            if proven.iter().any(|waveform| are_neighbours(waveform, &member.waveform)) {
                member.run(heard, |receiver, emit| receiver.look_ahead(emit))?;
            }
        }
        self.members.retain(Member::has_frames);
        self.scouting = None;
        Ok(())
    }

    pub(super) fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        self.carrier = carrier;
        for member in &mut self.members {
            member.receiver.retune(carrier)?;
            member.waveform.carrier = carrier;
        }
        Ok(())
    }

    pub(super) fn look_ahead(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        self.members
            .iter_mut()
            .try_for_each(|member| member.run(heard, |receiver, emit| receiver.look_ahead(emit)))
    }

    /// Ends every receiver. A last stretch that is shorter than the scout's block is looked at too.
    pub(super) fn finish(&mut self, heard: &mut Vec<DecodedFrame>) -> Result<()> {
        self.scout(heard)?;
        self.scouting = None;
        self.retire(heard, |_| true)
    }

    /// Adds what all its receivers have counted.
    pub(super) fn count(&self, tally: &mut Tally) {
        tally.merge(&self.retired);
        self.members.iter().for_each(|member| tally.add(&member.receiver, self.modes.caution));
    }
}
