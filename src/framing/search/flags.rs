//! The search for HDLC frames, which lie between flags.

use std::collections::VecDeque;

use super::found::{Confidence, Found, NextSync, Search};
use super::second_reading::{Body, second_reading};
use super::second_reading::{FLAG_ONES, STUFFED_ONES};
use crate::framing::BitOrder;
use crate::framing::hdlc::FLAG;

/// The shortest body that is handed out.
const FEWEST_BITS: usize = 24;
/// A body is certainly one if this many flags lead up to it, and it keeps their strength for this many bits.
const CERTAIN_FLAGS: u32 = 4;
const CERTAIN_BITS: usize = 128;

/// On random bits, a flag comes once in 256 places, and whole bytes follow it once in eight times. A second reading may
/// double that.
pub(super) const CANDIDATES_IN_NOISE: f64 = 2.0 / 256.0 / 8.0;

/// Finds what lies between flags.
pub(super) struct FlagSearch {
    most_bits: usize,
    received: u64,
    /// The 1s in a row so far.
    ones: u32,
    opening: Option<Opening>,
    /// The values since the opening flag, without stuffed zeros.
    values: Vec<f32>,
    /// All the values since the latest flag, even if an abort has come since.
    stuffed: Vec<f32>,
    found: VecDeque<(Found, Vec<f32>)>,
}

/// The flags before a body.
#[derive(Clone, Copy)]
struct Opening {
    /// Where the last one began.
    start: u64,
    /// How many came in a row.
    flags: u32,
    /// Whether another flag or a likely frame came just before. On random bits, one flag in 200 has that.
    is_likely: bool,
    /// The mean magnitude of its values.
    strength: f32,
}

fn strength(values: &[f32]) -> f32 {
    values.iter().map(|value| value.abs()).sum::<f32>() / values.len().max(1) as f32
}

fn highest_bit_first(values: &[f32]) -> Vec<f32> {
    let mut values = values.to_vec();
    BitOrder::Lsb.apply(&mut values);
    values
}

impl FlagSearch {
    pub(super) fn new(most_bits: usize) -> Self {
        Self {
            most_bits,
            received: 0,
            ones: 0,
            opening: None,
            values: Vec::new(),
            stuffed: Vec::new(),
            found: VecDeque::new(),
        }
    }

    /// Ends a body of `bits`. A damaged one is handed out as erasures if it is certain, so that it counts as failed.
    fn close(&mut self, bits: usize, is_whole: bool) {
        let Some(opening) = self.opening.take() else { return };
        let is_certain = opening.flags >= CERTAIN_FLAGS
            && bits >= CERTAIN_BITS
            && strength(&self.values[..CERTAIN_BITS]) > opening.strength / 2.0;
        let body = match is_whole && bits >= FEWEST_BITS {
            true => highest_bit_first(&self.values[..bits]),
            false if is_certain => vec![0.0; FEWEST_BITS],
            false => return,
        };
        let confidence = match (is_certain, opening.is_likely) {
            (true, _) => Confidence::Certain,
            (false, true) => Confidence::Likely,
            (false, false) => Confidence::Possible,
        };
        self.hand_out(opening.start, confidence, body);
    }

    /// Hands out a [second reading](super::second_reading) of the body that a flag has just ended, if it has one.
    fn read_again(&mut self) {
        let between_flags = &self.stuffed[..self.stuffed.len().saturating_sub(FLAG.len())];
        let is_whole = |body: &Body| {
            body.values.len().is_multiple_of(8) && (FEWEST_BITS..=self.most_bits).contains(&body.values.len())
        };
        if let Some(body) = second_reading(between_flags).filter(is_whole) {
            let length = self.stuffed.len() - body.start + FLAG.len();
            let start = self.received.saturating_sub(length as u64);
            self.hand_out(start, Confidence::Possible, highest_bit_first(&body.values));
        }
    }

    fn hand_out(&mut self, start: u64, confidence: Confidence, body: Vec<f32>) {
        let values = start..self.received;
        self.found.push_back((
            Found {
                values,
                polarity: 1.0,
                confidence,
                fit: 1.0,
                is_flawless: true,
                next_sync: NextSync::InPlace,
            },
            body,
        ));
    }

    /// Takes the last bit of a flag, whose other seven are among the values.
    fn flag(&mut self) {
        let bits = self.values.len().saturating_sub(FLAG.len() - 1);
        let flags = self.opening.filter(|_| bits == 0).map_or(1, |opening| opening.flags.saturating_add(1));
        let is_whole = bits.is_multiple_of(8);
        let is_likely = flags > 1 || (is_whole && self.opening.is_some_and(|opening| opening.is_likely));
        self.close(bits, is_whole);
        self.read_again();
        let start = self.received.saturating_sub(FLAG.len() as u64);
        self.opening = Some(Opening { start, flags, is_likely, strength: strength(&self.values[bits..]) });
        self.values.clear();
        self.stuffed.clear();
    }
}

impl Search for FlagSearch {
    fn push(&mut self, values: &[f32]) {
        for &value in values {
            self.received += 1;
            self.stuffed.push(value);
            let before = self.ones;
            self.ones = if value < 0.0 { before.saturating_add(1) } else { 0 };
            match (before, self.ones) {
                (STUFFED_ONES, 0) => {}
                (FLAG_ONES, 0) => self.flag(),
                _ => self.values.push(value),
            }
            if self.ones > FLAG_ONES || self.values.len() >= self.most_bits + FLAG.len() {
                self.close(self.values.len(), false);
                self.values.clear();
            }
            // Stuffing adds a fifth at most.
            if self.stuffed.len() > 2 * self.most_bits + FLAG.len() {
                self.stuffed.clear();
            }
        }
    }

    fn ready(&self) -> Option<u64> {
        self.found.front().map(|(found, _)| found.values.end)
    }

    fn take(&mut self, body: &mut Vec<f32>) -> Option<Found> {
        let (found, values) = self.found.pop_front()?;
        *body = values;
        Some(found)
    }
}
