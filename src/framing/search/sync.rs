//! The soft search for a sync word.
//!
//! Each place is scored by the cosine of the angle between its values and the sync word, so that the scale of the
//! values does not matter. Thresholds are in standard deviations of that score on random bits.

use std::collections::VecDeque;

use super::search::{Confidence, Found, Search, Sequel};
use super::{LengthHeader, SyncWord};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Decoder;
use crate::modem::symbol;

/// A match this good starts a candidate frame.
const ANYWHERE: f32 = 4.0;
/// The same, exactly where another candidate ends and with its polarity.
const EXPECTED: f32 = 2.5;
/// The same for each [`Confidence`] above the lowest.
const LIKELY: f32 = 4.5;
const CERTAIN: f32 = 5.5;
/// The same for another sync word that speaks for or against a candidate, which chance gives once in 1e5 frames.
const TELLING: f32 = 4.9;
/// A cyclic code over bytes decodes a body that has slipped by whole bytes, up to this many bits, to wrong data.
const SLIP: u64 = 256;
/// Candidates may overlap until they hold this many values, but within these numbers. Each costs a decoding, so a
/// stream of nothing but sync words would otherwise take quadratic time and memory.
const OVERLAPPING_VALUES: usize = 1 << 22;
const OVERLAPPING: (usize, usize) = (16, 256);
const LANES: usize = 32;

/// A place where a frame may be.
#[derive(Clone, Copy, Debug)]
struct Match {
    /// The number of values before the frame, and before whatever follows it.
    start: u64,
    end: u64,
    /// It is negative for a negated signal.
    score: f32,
    confidence: Confidence,
}

/// Keeps the soft values of a stream for as long as a frame may need them.
pub(super) struct SyncSearch {
    simd: SimdLevel,
    signs: Vec<f32>,
    /// The distance between the sync word's bits.
    stride: usize,
    header: Option<(LengthHeader, Decoder)>,
    body_bits: usize,
    either_polarity: bool,
    values: Vec<f32>,
    /// The number of values before those kept, and before the first place not yet scored.
    dropped: u64,
    scored: u64,
    /// Those whose bodies have not been handed out, and those whose ends have not been scored. Both are in the
    /// order of their ends.
    matches: VecDeque<Match>,
    open: VecDeque<Match>,
}

impl SyncSearch {
    pub(super) fn new(sync: &SyncWord, body_bits: usize, either_polarity: bool) -> Self {
        Self {
            simd: SimdLevel::current(),
            signs: sync.bits().iter().map(|&bit| symbol(bit)).collect(),
            stride: 1,
            header: None,
            body_bits,
            either_polarity,
            values: Vec::new(),
            dropped: 0,
            scored: 0,
            matches: VecDeque::new(),
            open: VecDeque::new(),
        }
    }

    pub(super) fn spread(self) -> Self {
        Self { stride: 1 + self.body_bits / self.signs.len(), ..self }
    }

    pub(super) fn with_header(self, header: &LengthHeader) -> Self {
        Self { header: Some((header.clone(), header.decoder())), ..self }
    }

    /// The values that the sync word and any header span.
    fn head(&self) -> usize {
        self.signs.len() * self.stride + self.header.as_ref().map_or(0, |(header, _)| header.bits())
    }

    /// The score that lies so many standard deviations above chance.
    fn threshold(&self, deviations: f32) -> f32 {
        deviations / (self.signs.len() as f32).sqrt()
    }

    /// Takes the score of the next place.
    fn consider(&mut self, score: f32, anywhere: f32) {
        let (start, mut follows) = (self.scored, None);
        self.scored += 1;
        while let Some(previous) = self.open.pop_front_if(|previous| previous.end == start) {
            if score * previous.score.signum() >= self.threshold(EXPECTED) {
                follows = follows.max(Some(previous.confidence));
            }
        }
        if follows.is_none() && score < anywhere && !(self.either_polarity && -score >= anywhere) {
            return;
        }
        let confidence = match score.abs() {
            score if score >= self.threshold(CERTAIN).min(0.99) => Confidence::Certain,
            score if score >= self.threshold(LIKELY) || follows >= Some(Confidence::Likely) => {
                Confidence::Likely
            }
            _ => Confidence::Possible,
        };
        let mut length = self.signs.len() + self.body_bits;
        if let Some((header, decoder)) = &mut self.header {
            let values = &self.values[(start - self.dropped) as usize + self.signs.len()..][..header.bits()];
            let soft: Vec<f32> = values.iter().map(|value| value * score.signum()).collect();
            let Some(bits) = header.read(decoder, &soft).filter(|bits| (1..=self.body_bits).contains(bits))
            else {
                return;
            };
            length = self.head() + bits;
        }
        let found = Match { start, end: start + length as u64, score, confidence };
        if !self.make_room(found) {
            return;
        }
        for queue in [&mut self.matches, &mut self.open] {
            queue.insert(queue.partition_point(|other| other.end <= found.end), found);
        }
    }

    /// Whether a match may be kept. If too many overlap, it must be better than the worst, whose place it takes.
    fn make_room(&mut self, found: Match) -> bool {
        if self.open.len() < (OVERLAPPING_VALUES / self.body_bits).clamp(OVERLAPPING.0, OVERLAPPING.1) {
            return true;
        }
        let worst = self.open.iter().copied().rev().min_by(|a, b| a.score.abs().total_cmp(&b.score.abs()));
        let Some(worst) = worst.filter(|worst| worst.score.abs() < found.score.abs()) else { return false };
        self.open.retain(|other| other.start != worst.start);
        // A spread frame is whole when it is found, and may have been handed out.
        self.matches.retain(|other| other.start != worst.start || self.stride > 1);
        true
    }

    /// What the matches still waiting say of one that was taken. Against it speak a better sync word just after
    /// its own, the next one early, or the next one negated.
    fn sequel(&self, found: Match) -> Sequel {
        let telling = self.threshold(TELLING);
        let is_slip = |from: u64, to: u64| from < to && to - from <= SLIP && (to - from).is_multiple_of(8);
        let mut sequel = Sequel::Unknown;
        for other in self.matches.iter().take_while(|other| other.start <= found.end && self.stride == 1) {
            let agreement = if other.start == found.end { other.score * found.score.signum() } else { 0.0 };
            let is_early = is_slip(other.start, found.end) && other.score.abs() >= telling;
            let is_better = is_slip(found.start, other.start) && other.score.abs() > found.score.abs();
            if is_early || is_better || -agreement >= telling {
                return Sequel::Displaced;
            } else if agreement >= telling {
                sequel = Sequel::InPlace;
            }
        }
        sequel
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
        let anywhere = self.threshold(ANYWHERE).min(0.85);
        for first in ((self.scored - self.dropped) as usize..places).step_by(LANES) {
            let (scores, has_match) =
                vectorised!(self.simd, score(&self.signs, self.stride, &self.values[first..], anywhere));
            let next = self.scored + LANES.min(places - first) as u64;
            if has_match || self.open.front().is_some_and(|previous| previous.end < next) {
                scores.iter().take(places - first).for_each(|&score| self.consider(score, anywhere));
            }
            self.scored = next;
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
            1 => body.extend(values[self.head()..].iter().map(|value| value * polarity)),
            stride => {
                body.extend(values.chunks(stride).flat_map(|part| &part[1..]).map(|value| value * polarity))
            }
        }
        Some(Found { values: start..end, polarity, confidence, sequel: self.sequel(found) })
    }
}

/// The scores of the first [`LANES`] places, and whether any has a magnitude of `threshold`.
#[inline(always)]
fn score(signs: &[f32], stride: usize, values: &[f32], threshold: f32) -> ([f32; LANES], bool) {
    let (mut sums, mut energies, mut has_match) = ([0.0; LANES], [1e-30f32; LANES], false);
    for (bit, &sign) in signs.iter().enumerate() {
        let values = &values[bit * stride..][..LANES];
        for i in 0..LANES {
            sums[i] += sign * values[i];
            energies[i] += values[i] * values[i];
        }
    }
    for i in 0..LANES {
        sums[i] /= (energies[i] * signs.len() as f32).sqrt();
        has_match |= sums[i].abs() >= threshold;
    }
    (sums, has_match)
}
