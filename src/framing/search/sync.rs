//! The soft search for a sync word, among the places that a [correlator](super::correlator) has scored.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::correlator::{Correlator, LANES};
use super::found::{Confidence, Found, NextSync, Search};
use super::thresholds::Thresholds;
use crate::fec::Decoder;
use crate::framing::{BodyLength, LengthHeader, SyncWord};
use crate::modem::symbol;

/// A cyclic code over bytes decodes a body that has slipped by whole bytes, up to this many bits, to wrong data.
const MOST_SLIP_BITS: u64 = 256;
/// Candidates may overlap until they hold this many values. Each costs a decoding, so a stream of nothing but sync
/// words would otherwise take quadratic time and memory.
const OVERLAPPING_VALUES: usize = 1 << 22;
/// Whatever their length, the limit on overlapping candidates lies in this range.
const OVERLAPPING_CANDIDATES: RangeInclusive<usize> = 16..=256;
/// So many firm values at the start of a negated sync word, in the old polarity, show that the turn came after them.
const UNTURNED_VALUES: usize = 2;
/// The most places that the correlator holds, so that its work stays in the cache.
const MOST_PLACES: usize = 32 * LANES;

/// A place where a frame may be.
#[derive(Clone, Copy, Debug)]
struct Match {
    /// The number of values before the frame.
    start: u64,
    /// The number of values before whatever follows the frame.
    end: u64,
    /// The score is negative for a negated signal.
    score: f32,
    confidence: Confidence,
}

/// What gives the length of a body.
enum Length {
    Fixed,
    /// A header between the sync word and the body.
    Header(LengthHeader, Box<Decoder>),
    Inside(BodyLength),
}

/// Keeps the soft values of a stream for as long as a frame may need them.
pub(super) struct SyncSearch {
    correlator: Correlator,
    signs: Vec<f32>,
    thresholds: Thresholds,
    /// The distance between the sync word's bits.
    stride: usize,
    length: Length,
    body_bits: usize,
    either_polarity: bool,
    values: Vec<f32>,
    /// The number of values before those that are kept.
    dropped: u64,
    /// The number of places that have been scored.
    scored: u64,
    /// The matches whose bodies have not been handed out, in the order of their ends.
    matches: VecDeque<Match>,
    /// The matches whose ends have not been scored, in the same order.
    open: VecDeque<Match>,
    /// The latest certain match that has been handed out, unless its own polarity was in doubt.
    previous: Option<Match>,
}

impl SyncSearch {
    pub(super) fn new(
        sync: &SyncWord,
        thresholds: Thresholds,
        body_bits: usize,
        either_polarity: bool,
    ) -> Self {
        let signs: Vec<f32> = sync.bits().iter().map(|&bit| symbol(bit)).collect();
        Self {
            correlator: Correlator::new(&signs, 1),
            signs,
            thresholds,
            stride: 1,
            length: Length::Fixed,
            body_bits,
            either_polarity,
            values: Vec::new(),
            dropped: 0,
            scored: 0,
            matches: VecDeque::new(),
            open: VecDeque::new(),
            previous: None,
        }
    }

    pub(super) fn spread(self) -> Self {
        let stride = 1 + self.body_bits / self.signs.len();
        Self { stride, correlator: Correlator::new(&self.signs, stride), ..self }
    }

    pub(super) fn with_header(self, header: &LengthHeader) -> Self {
        Self { length: Length::Header(header.clone(), Box::new(header.decoder())), ..self }
    }

    pub(super) fn with_length_inside(self, length: &BodyLength) -> Self {
        Self { length: Length::Inside(length.clone()), ..self }
    }

    /// The values that the sync word and whatever gives the length span.
    fn head(&self) -> usize {
        let length_bits = match &self.length {
            Length::Fixed => 0,
            Length::Header(header, _) => header.bits(),
            Length::Inside(length) => length.bits(),
        };
        self.signs.len() * self.stride + length_bits
    }

    /// The values of a frame that are not its body.
    fn marks(&self) -> usize {
        self.signs.len() + if let Length::Header(header, _) = &self.length { header.bits() } else { 0 }
    }

    /// The length of the body of a frame that starts here with this polarity, if it may have one.
    fn body_bits_at(&mut self, start: u64, polarity: f32) -> Option<usize> {
        let head = &self.values[(start - self.dropped) as usize..][self.signs.len()..self.head()];
        let soft = || head.iter().map(|value| value * polarity).collect::<Vec<f32>>();
        let bits = match &mut self.length {
            Length::Fixed => self.body_bits,
            Length::Header(header, decoder) => header.read(decoder, &soft())?,
            Length::Inside(length) => length.read(&soft())?,
        };
        (1..=self.body_bits).contains(&bits).then_some(bits)
    }

    /// Scores the next places, from the `first` of the values that are kept.
    fn score(&mut self, first: usize, places: usize) {
        self.correlator.load(&self.values[first..][..places + (self.signs.len() - 1) * self.stride + LANES]);
        for start in (0..places).step_by(LANES) {
            let count = LANES.min(places - start);
            let next = self.scored + count as u64;
            let is_sync_due = self.open.front().is_some_and(|previous| previous.end < next);
            if let Some(scores) =
                self.correlator.scores(start, if is_sync_due { 0.0 } else { self.thresholds.anywhere })
            {
                scores[..count].iter().for_each(|&score| self.consider(score));
            }
            self.scored = next;
        }
    }

    /// Takes the score of the next place.
    fn consider(&mut self, score: f32) {
        let start = self.scored;
        self.scored += 1;
        let previous = self.frame_before(start, score);
        let strength = if self.either_polarity { score.abs() } else { score };
        if previous.is_none() && strength < self.thresholds.anywhere {
            return;
        }
        let inherited =
            previous.map_or(Confidence::Possible, |previous| previous.confidence.min(Confidence::Likely));
        let confidence =
            self.thresholds.confidence(score, previous.map(|previous| previous.score)).max(inherited);
        let Some(body_bits) = self.body_bits_at(start, score.signum()) else { return };
        let found = Match { start, end: start + (self.marks() + body_bits) as u64, score, confidence };
        if !self.make_room(found) {
            return;
        }
        for queue in [&mut self.matches, &mut self.open] {
            queue.insert(queue.partition_point(|other| other.end <= found.end), found);
        }
    }

    /// Whether a match may be kept. If too many overlap, it must be better than the worst, whose place it takes.
    fn make_room(&mut self, found: Match) -> bool {
        let (fewest, most) = OVERLAPPING_CANDIDATES.into_inner();
        if self.open.len() < (OVERLAPPING_VALUES / self.body_bits).clamp(fewest, most) {
            return true;
        }
        let worst = self.open.iter().copied().rev().min_by(|a, b| a.score.abs().total_cmp(&b.score.abs()));
        let Some(worst) = worst.filter(|worst| worst.score.abs() < found.score.abs()) else { return false };
        self.open.retain(|other| other.start != worst.start);
        // A spread frame is whole when it is found, and may have been handed out.
        self.matches.retain(|other| other.start != worst.start || self.stride > 1);
        true
    }

    /// Closes the matches that end at `start`. Returns the surest of them, if `score` is good enough to follow it.
    fn frame_before(&mut self, start: u64, score: f32) -> Option<Match> {
        let ended = std::iter::from_fn(|| self.open.pop_front_if(|previous| previous.end == start));
        let followed =
            ended.filter(|previous| score * previous.score.signum() >= self.thresholds.after_a_frame);
        followed.max_by_key(|previous| previous.confidence)
    }

    /// Looks for the sync word after a frame, among the matches that are still waiting.
    fn next_sync(&self, frame: Match) -> NextSync {
        if self.stride > 1 {
            return NextSync::InPlace;
        }
        let is_slip =
            |from: u64, to: u64| from < to && to - from <= MOST_SLIP_BITS && (to - from).is_multiple_of(8);
        let mut next_sync = if self.follows_a_turn(frame) { NextSync::Negated } else { NextSync::Missing };
        for other in self.matches.iter().take_while(|other| other.start <= frame.end) {
            let is_clear = other.score.abs() >= self.thresholds.next_sync;
            if is_clear && is_slip(other.start, frame.end) && self.has_first_byte(other) {
                return NextSync::Early;
            } else if is_slip(frame.start, other.start) && other.score.abs() > frame.score.abs() {
                return NextSync::Inside;
            } else if is_clear && other.start == frame.end {
                let keeps_polarity = other.score * frame.score > 0.0 || self.turns_within(other);
                next_sync = if keeps_polarity { NextSync::InPlace } else { NextSync::Negated };
            }
        }
        next_sync
    }

    /// Whether a frame comes right after another, but in the opposite polarity.
    fn follows_a_turn(&self, frame: Match) -> bool {
        self.previous
            .is_some_and(|previous| previous.end == frame.start && previous.score * frame.score < 0.0)
    }

    /// Each value of a sync word times its sign, in the polarity of the whole word.
    fn agreement(&self, word: &Match) -> impl Iterator<Item = f32> {
        let values = &self.values[(word.start - self.dropped) as usize..];
        values
            .iter()
            .step_by(self.stride)
            .zip(&self.signs)
            .map(|(value, sign)| value * sign * word.score.signum())
    }

    /// Whether a sync word's first byte is right. A word that has lost that byte also seems early, although the frame
    /// before it is whole.
    fn has_first_byte(&self, word: &Match) -> bool {
        self.agreement(word).take(8).all(|value| value > 0.0)
    }

    /// Whether a sync word starts in the opposite polarity to the rest of it.
    fn turns_within(&self, word: &Match) -> bool {
        let firm = self.agreement(word).map(f32::abs).sum::<f32>() / self.signs.len() as f32 / 2.0;
        self.agreement(word).take(UNTURNED_VALUES).all(|value| value < -firm)
    }
}

impl Search for SyncSearch {
    fn push(&mut self, values: &[f32]) {
        let needed = self.matches.iter().map(|found| found.start).fold(self.scored, u64::min);
        let unneeded = (needed - self.dropped) as usize;
        if unneeded > self.values.len() / 2 {
            self.values.drain(..unneeded);
            self.dropped = needed;
        }
        let places = (self.values.len() + values.len() + 1).saturating_sub(self.head());
        self.values.extend_from_slice(values);
        self.values.extend([0.0; LANES]);
        for first in ((self.scored - self.dropped) as usize..places).step_by(MOST_PLACES) {
            self.score(first, MOST_PLACES.min(places - first));
        }
        self.values.truncate(self.values.len() - LANES);
    }

    /// A frame waits for the place of the next sync word, unless that would take another whole frame.
    fn ready(&self) -> Option<u64> {
        self.matches.front().map(|first| first.end).filter(|&end| self.stride > 1 || end < self.scored)
    }

    fn take(&mut self, body: &mut Vec<f32>) -> Option<Found> {
        self.ready()?;
        let found = self.matches.pop_front()?;
        let Match { start, end, confidence, .. } = found;
        let (values, polarity) = (
            &self.values[(start - self.dropped) as usize..(end - self.dropped) as usize],
            found.score.signum(),
        );
        body.clear();
        match self.stride {
            1 => body.extend(values[self.marks()..].iter().map(|value| value * polarity)),
            stride => {
                body.extend(values.chunks(stride).flat_map(|part| &part[1..]).map(|value| value * polarity))
            }
        }
        let next_sync = self.next_sync(found);
        if confidence == Confidence::Certain {
            self.previous = (!self.follows_a_turn(found)).then_some(found);
        }
        let is_flawless = self.agreement(&found).all(|value| value > 0.0);
        Some(Found {
            values: start..end,
            polarity,
            confidence,
            fit: found.score.abs(),
            is_flawless,
            next_sync,
        })
    }
}
