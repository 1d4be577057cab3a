//! Sync words, and the soft search for them.

use std::collections::VecDeque;
use std::str::FromStr;

use super::hex;
use crate::error::require;
use crate::modem::symbol;
use crate::simd::{SimdLevel, vectorised};
use crate::{Error, Result};

/// A match this many standard deviations above that of random bits starts a candidate frame.
const ANYWHERE: f32 = 4.0;
/// The same, exactly one frame after another candidate and with its polarity.
const EXPECTED: f32 = 2.5;
/// The same for a match that chance gives about once in 1e8 symbols.
const CERTAIN: f32 = 5.5;
/// The same for another sync word that casts doubt on a candidate, which chance gives once in 1e5 frames.
const TELLING: f32 = 4.9;
/// A cyclic code over bytes decodes a body that has slipped by whole bytes, up to this many bits, to wrong data.
const SLIP: u64 = 256;

/// The bits that mark the start of a frame. It parses from 2 to 32 bytes in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyncWord(Vec<u8>);

impl SyncWord {
    /// The unpacked bits.
    pub fn bits(&self) -> &[u8] {
        &self.0
    }
}

impl FromStr for SyncWord {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bytes = hex::decode(text.trim_start_matches("0x")).unwrap_or_default();
        require!(
            (2..=32).contains(&bytes.len()),
            "a sync word is 2 to 32 bytes in hexadecimal, not '{text}'"
        );
        let mut bits = Vec::new();
        crate::bits::unpack(&bytes, &mut bits);
        Ok(Self(bits))
    }
}

/// A place where a frame may start.
#[derive(Clone, Copy, Debug)]
pub(super) struct Match {
    /// The number of values before the sync word.
    pub(super) start: u64,
    /// The cosine of the angle between the values and the sync word. It is negative for a negated signal.
    pub(super) score: f32,
}

/// Keeps the soft values of a stream for as long as a frame may need them.
pub(super) struct SyncSearch {
    simd: SimdLevel,
    signs: Vec<f32>,
    body_bits: usize,
    either_polarity: bool,
    values: Vec<f32>,
    /// The number of values before those kept, and before the first place not yet scored.
    dropped: u64,
    scored: u64,
    /// Those whose bodies have not been handed out.
    matches: VecDeque<Match>,
    /// Where each recent match would be followed by the next.
    expected: VecDeque<Match>,
}

const LANES: usize = 32;

impl SyncSearch {
    pub(super) fn new(sync: &SyncWord, body_bits: usize, either_polarity: bool) -> Self {
        Self {
            simd: SimdLevel::current(),
            signs: sync.bits().iter().map(|&bit| symbol(bit)).collect(),
            body_bits,
            either_polarity,
            values: Vec::new(),
            dropped: 0,
            scored: 0,
            matches: VecDeque::new(),
            expected: VecDeque::new(),
        }
    }

    fn frame_bits(&self) -> u64 {
        (self.signs.len() + self.body_bits) as u64
    }

    pub(super) fn is_certain(&self, found: Match) -> bool {
        found.score.abs() >= (CERTAIN / (self.signs.len() as f32).sqrt()).min(0.99)
    }

    /// Takes more values, which must be finite.
    pub(super) fn push(&mut self, values: &[f32]) {
        let unneeded =
            (self.matches.front().map_or(self.scored, |first| first.start) - self.dropped) as usize;
        if unneeded > self.values.len() / 2 {
            self.values.drain(..unneeded);
            self.dropped += unneeded as u64;
        }
        let places = (self.values.len() + values.len() + 1).saturating_sub(self.signs.len());
        self.values.extend(values.iter().chain(&[0.0; LANES]));
        let deviation = (self.signs.len() as f32).sqrt().recip();
        let (anywhere, expected) = ((ANYWHERE * deviation).min(0.85), EXPECTED * deviation);
        for first in ((self.scored - self.dropped) as usize..places).step_by(LANES) {
            let scores = vectorised!(self.simd, score(&self.signs, &self.values[first..]));
            for &score in scores.iter().take(places - first) {
                let start = self.scored;
                self.scored += 1;
                let previous = self.expected.pop_front_if(|previous| previous.start == start);
                let as_expected =
                    previous.is_some_and(|previous| score * previous.score.signum() >= expected);
                if as_expected || score >= anywhere || (self.either_polarity && -score >= anywhere) {
                    self.matches.push_back(Match { start, score });
                    self.expected.push_back(Match { start: start + self.frame_bits(), score });
                }
            }
        }
        self.values.truncate(self.values.len() - LANES);
    }

    /// The earliest match whose body has come in full, and with it the place of the next sync word.
    pub(super) fn ready(&self) -> Option<Match> {
        self.matches.front().copied().filter(|first| first.start + self.frame_bits() < self.scored)
    }

    /// Whether other sync words show that the body of the match that is [ready](Self::ready) is not as it was
    /// sent: a better one just after its own, the next one early, or the next one negated.
    pub(super) fn is_displaced(&self, found: Match) -> bool {
        let (next, telling) = (found.start + self.frame_bits(), TELLING / (self.signs.len() as f32).sqrt());
        let is_slip = |from: u64, to: u64| from < to && to - from <= SLIP && (to - from).is_multiple_of(8);
        self.matches.iter().skip(1).take_while(|other| other.start <= next).any(|other| {
            let is_early = is_slip(other.start, next) && other.score.abs() >= telling;
            let is_negated = other.start == next && -other.score * found.score.signum() >= telling;
            is_early
                || is_negated
                || (is_slip(found.start, other.start) && other.score.abs() > found.score.abs())
        })
    }

    /// Replaces `body` with that of the match that is [ready](Self::ready), in the sync word's polarity.
    pub(super) fn take(&mut self, body: &mut Vec<f32>) {
        body.clear();
        if let Some(found) = self.matches.pop_front() {
            let values = &self.values[(found.start - self.dropped) as usize + self.signs.len()..];
            body.extend(values[..self.body_bits].iter().map(|value| value * found.score.signum()));
        }
    }
}

/// The scores of the first [`LANES`] places.
#[inline(always)]
fn score(signs: &[f32], values: &[f32]) -> [f32; LANES] {
    let (mut sums, mut energies) = ([0.0; LANES], [1e-30f32; LANES]);
    for (&sign, values) in signs.iter().zip(values.windows(LANES)) {
        for i in 0..LANES {
            sums[i] += sign * values[i];
            energies[i] += values[i] * values[i];
        }
    }
    for i in 0..LANES {
        sums[i] /= (energies[i] * signs.len() as f32).sqrt();
    }
    sums
}
