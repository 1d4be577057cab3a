//! A convolutional interleaver with markers, which comes after all the stream layers. Meteor-M has one.
//!
//! Channel bit i is delayed by (i mod branches) × branches × delay bits. Then a marker is sent before every `period` bits. The
//! delay outlasts slips of the carrier, so a receiver must know the rotation and the place of each bit as it comes. The markers
//! give both.

use serde::Deserialize;

use super::{BitString, Randomiser};
use crate::dsp::fft::largest;
use crate::dsp::math::sane;
use crate::dsp::{RateChange, Streaming};
use crate::error::require;
use crate::modem::{Symbol, symbol};
use crate::{Complex32, Error, Result};

/// The most bits by which a branch may be delayed.
const MAX_DELAY_BITS: usize = 1 << 23;
/// The markers are looked for once in so many periods.
const BLOCK_PERIODS: usize = 32;
/// What a block still counts for in the next. A rotation that differs from the true one in a single bit of the marker is then
/// eight standard deviations behind it.
const MEMORY: f32 = 0.75;
/// The markers must stand this many standard deviations above chance.
const LEAST_SIGNIFICANCE: f32 = 5.5;

/// The settings of a convolutional interleaver. A [link](crate::link::Link) may have one.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "InterleavingTable")]
pub struct Interleaving {
    branches: usize,
    /// The bits by which each branch is later than the one before.
    step_bits: usize,
    marker: Vec<u8>,
    period: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InterleavingTable {
    branches: u16,
    delay: u16,
    marker: BitString,
    period: u16,
}

impl TryFrom<InterleavingTable> for Interleaving {
    type Error = Error;

    fn try_from(table: InterleavingTable) -> Result<Self> {
        let [branches, delay, period] = [table.branches, table.delay, table.period].map(usize::from);
        let marker = table.marker.bits().to_vec();
        require!(
            (2..=period).contains(&branches)
                && period.is_multiple_of(branches)
                && period.is_multiple_of(2)
                && period <= 1024,
            "an interleaver has at least 2 branches, and a period of up to 1024 bits that they and 2 divide"
        );
        require!(matches!(marker.len(), 8 | 16 | 24 | 32), "an interleaver's marker has 1 to 4 bytes");
        let step_bits = branches * delay;
        require!(
            (1..=MAX_DELAY_BITS).contains(&step_bits.saturating_mul(branches - 1)),
            "an interleaver delays its last branch by 1 to {MAX_DELAY_BITS} bits"
        );
        Ok(Self { branches, step_bits, marker, period })
    }
}

impl Interleaving {
    /// The delay of the last branch, and so of a bit through both ends, without the markers.
    pub fn delay_bits(&self) -> usize {
        self.step_bits * (self.branches - 1)
    }

    /// The bits that are sent for each one that is interleaved.
    pub fn expansion(&self) -> f64 {
        self.marked_period() as f64 / self.period as f64
    }

    fn marked_period(&self) -> usize {
        self.marker.len() + self.period
    }
}

/// The delay lines of all the branches, as one ring.
struct Branches<T> {
    ring: Vec<T>,
    /// Where the next value leaves it.
    place: usize,
}

impl<T: Copy> Branches<T> {
    fn new(interleaving: &Interleaving, filler: impl Iterator<Item = T>) -> Self {
        Self { ring: filler.take(interleaving.delay_bits() + 1).collect(), place: 0 }
    }

    /// Takes a value that is to leave after this delay, and returns the one that leaves now.
    fn exchange(&mut self, value: T, delay: usize) -> T {
        let length = self.ring.len();
        self.ring[(self.place + delay) % length] = value;
        let leaving = self.ring[self.place];
        self.place = (self.place + 1) % length;
        leaving
    }
}

/// The transmitter's half. Its delay lines start full of pseudo-random filler.
pub(super) struct Interleaver {
    interleaving: Interleaving,
    branches: Branches<u8>,
    /// The bits since the latest marker.
    phase: usize,
}

impl Interleaver {
    pub(super) fn new(interleaving: &Interleaving) -> Self {
        let branches = Branches::new(interleaving, Randomiser::Pn17.sequence());
        Self { interleaving: interleaving.clone(), branches, phase: 0 }
    }

    /// Replaces the next bits with what is sent for them.
    pub(super) fn apply(&mut self, bits: &mut Vec<u8>) {
        let Interleaving { branches, step_bits, ref marker, period } = self.interleaving;
        for bit in std::mem::take(bits) {
            if self.phase == 0 {
                bits.extend(marker);
            }
            bits.push(self.branches.exchange(bit, self.phase % branches * step_bits));
            self.phase = (self.phase + 1) % period;
        }
    }
}

/// One way to read a stream of I and Q as bits. Together they cover every rotation and mirror image of QPSK and OQPSK.
#[derive(Clone, Copy)]
struct Reading {
    /// Whether Q comes before I.
    is_swapped: bool,
    /// What I and Q are multiplied by.
    signs: [f32; 2],
    /// The place of a marker within a period.
    offset: usize,
}

impl Reading {
    /// The value of the bit with this index, among values that start with an I.
    fn value(self, values: &[f32], index: usize) -> f32 {
        let index = index ^ usize::from(self.is_swapped);
        values[index] * self.signs[index % 2]
    }
}

/// Undoes an [`Interleaving`] on the symbols of QPSK or OQPSK, in any rotation and mirror image.
///
/// It gives QPSK symbols the right way round, whose LLRs are those that came. A bit that lay outside the signal is erased, so
/// frames come even from a signal that is shorter than the delay.
pub struct Deinterleaver {
    interleaving: Interleaving,
    branches: Branches<f32>,
    /// I and Q over their noise: two periods that are done with but for the latest marker on, and the block that is coming.
    values: Vec<f32>,
    /// Where the next marker is expected among them.
    next_marker: usize,
    /// For each place in a period, the fading sums of the limited values and of their squares.
    sums: Vec<f32>,
    energies: Vec<f32>,
    /// The bits that have come since the markers were last clear, if they ever were.
    bits_since_markers: Option<usize>,
}

crate::opaque::opaque_debug!(Deinterleaver);

impl Deinterleaver {
    /// A deinterleaver that may join a transmission anywhere.
    pub fn new(interleaving: &Interleaving) -> Self {
        let period = interleaving.marked_period();
        Self {
            interleaving: interleaving.clone(),
            branches: Branches::new(interleaving, std::iter::repeat(0.0)),
            values: vec![0.0; 2 * period],
            next_marker: period,
            sums: vec![0.0; period],
            energies: vec![0.0; period],
            bits_since_markers: None,
        }
    }

    /// Whether any bits of a signal are still in its delay lines.
    pub fn holds_signal(&self) -> bool {
        self.bits_since_markers.is_some_and(|bits| bits <= self.interleaving.delay_bits())
    }

    /// The reading in which the markers stand out, now that the latest block is counted.
    fn find_markers(&mut self) -> Option<Reading> {
        let (period, marker) = (self.sums.len(), &self.interleaving.marker);
        self.sums.iter_mut().for_each(|sum| *sum *= MEMORY);
        self.energies.iter_mut().for_each(|energy| *energy *= MEMORY * MEMORY);
        for (index, value) in self.values.iter().enumerate().skip(2 * period) {
            let limited = value.clamp(-1.0, 1.0);
            self.sums[index % period] += limited;
            self.energies[index % period] += limited * limited;
        }
        let all_signs = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
        let at_offsets =
            |is_swapped, signs| (0..period).map(move |offset| Reading { is_swapped, signs, offset });
        let readings =
            all_signs.into_iter().flat_map(|signs| at_offsets(false, signs).chain(at_offsets(true, signs)));
        let agreement = |reading: Reading| {
            let places = (reading.offset..).map(|index| index % period);
            places.zip(marker).map(|(place, &bit)| reading.value(&self.sums, place) * symbol(bit)).sum()
        };
        let (index, best) = largest(readings.clone().map(agreement));
        let chance = (self.energies.iter().sum::<f32>() * marker.len() as f32 / period as f32).sqrt();
        readings.into_iter().nth(index).filter(|_| best > LEAST_SIGNIFICANCE * chance)
    }

    /// Passes the bits of one period through the branches.
    fn pass_period(&mut self, value: impl Fn(&[f32], usize) -> f32, output: &mut Vec<Symbol>) {
        let Interleaving { branches, step_bits, period, .. } = self.interleaving;
        for first in (0..period).step_by(2) {
            let [re, im] = [first, first + 1].map(|bit| {
                self.branches.exchange(value(&self.values, bit), (branches - 1 - bit % branches) * step_bits)
            });
            output.push(Symbol { point: Complex32::new(re, im), noise: 1.0 });
        }
        self.bits_since_markers = self.bits_since_markers.map(|bits| bits.saturating_add(period));
    }

    fn end_block(&mut self, output: &mut Vec<Symbol>) {
        let period = self.sums.len();
        let reading = self.find_markers();
        if let Some(Reading { offset, .. }) = reading {
            // Bits may have been lost or gained, and the nearest marker is taken for the expected one.
            self.next_marker += (offset + period + period / 2 - self.next_marker % period) % period;
            self.next_marker -= period / 2;
        }
        while self.next_marker + period <= self.values.len() {
            let first = self.next_marker + self.interleaving.marker.len();
            self.pass_period(
                |values, bit| reading.map_or(0.0, |reading| reading.value(values, first + bit)),
                output,
            );
            self.next_marker += period;
        }
        self.bits_since_markers = reading.map(|_| 0).or(self.bits_since_markers);
        let done = self.values.len() - 2 * period;
        self.values.drain(..done);
        self.next_marker -= done;
    }
}

impl Streaming for Deinterleaver {
    type In = Symbol;
    type Out = Symbol;

    fn push(&mut self, input: &[Symbol], output: &mut Vec<Symbol>) {
        for Symbol { point, noise } in input {
            self.values.extend([sane(point.re / noise), sane(point.im / noise)]);
            if self.values.len() == (2 + BLOCK_PERIODS) * self.sums.len() {
                self.end_block(output);
            }
        }
    }

    fn flush(&mut self, output: &mut Vec<Symbol>) {
        self.values.resize((2 + BLOCK_PERIODS) * self.sums.len(), 0.0);
        self.end_block(output);
        while self.holds_signal() {
            self.pass_period(|_, _| 0.0, output);
        }
    }

    fn rate_change(&self) -> RateChange {
        RateChange { inputs: self.interleaving.expansion(), outputs: 1.0 }
    }
}
