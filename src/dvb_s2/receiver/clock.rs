//! The matched filter and the symbol clock. Times are in symbols of the nominal rate, and frequencies in that rate.
//!
//! The power of the filter's output y has a line at the symbol rate, whose phase is the clock's (Oerder and Meyr):
//!
//! ```text
//! tone = Σ |y(t)|² exp(-2πj t)        at three instants a symbol, summed over a cell
//! ```
//!
//! At the lowest threshold that line is faint. So each block of symbols is read by a steady clock that is fitted to the cells of
//! three blocks: its own, and those on both sides.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::Simd;

use super::spectrum::SignalFinder;
use crate::Complex32;
use crate::dsp::fft::{Transform, largest, peak_offset, wrapped};
use crate::dsp::oscillator::{Chirp, phasor};
use crate::dsp::polyphase::FilterBank;
use crate::dsp::pulses::root_raised_cosine;
use crate::dsp::sane_complex;
use crate::dsp::simd::{SimdLevel, vectorised};

const BLOCK_SYMBOLS: usize = 8192;
const CELL_SYMBOLS: usize = 128;
const CELLS: usize = BLOCK_SYMBOLS / CELL_SYMBOLS;
/// The clock rates that are tried, which span one turn a cell.
const RATES: usize = 1024;
/// The filter's roll-off. Against a signal with either of the other two, it leaves interference 35 dB down.
const ROLLOFF: f64 = 0.25;
/// The symbols on each side at which the filter's pulse is cut off.
const PULSE_REACH: f64 = 12.0;
/// The same for the tone, which takes three times as many outputs and minds no interference between symbols.
const TONE_PULSE_REACH: f64 = 4.0;
const MIXER_RUN: usize = 128;
/// The carrier of a frame is kept for so many blocks, which outlast two of the longest frames.
const FOLLOWING_BLOCKS: u32 = 10;
/// The filter moves to a frame's carrier if it is this far off. That is four deviations of what two headers give at the lowest
/// threshold, and leaves interference between symbols over 40 dB down.
const LEAST_MOVE: f64 = 2e-3;
/// The tone is measured afresh after a move this great.
const GREAT_MOVE: f64 = 0.03;

#[derive(Clone)]
pub(super) struct SymbolClock {
    simd: SimdLevel,
    samples_per_symbol: f64,
    filter: Arc<FilterBank>,
    tone_filter: Arc<FilterBank>,
    /// The samples of the next block and of the one after it, with the filter's reach on each side.
    samples: Vec<Complex32>,
    /// The number in the stream of the first of those. Zeros stand for any before the stream.
    first_sample: i64,
    /// The samples that have come.
    taken: i64,
    /// The number of the next block.
    block: i64,
    finder: SignalFinder,
    given: Option<f64>,
    /// The carrier of the latest frame, and for how many more blocks it is kept.
    followed: Option<(f64, u32)>,
    has_signal: bool,
    carrier: f64,
    /// The mixer's phase at the start of the next block, in turns.
    mixer_turns: f64,
    /// The tone of the block before the next, and of as many after it as have been measured.
    tones: VecDeque<[Complex32; CELLS]>,
    periodogram: Transform,
    /// When the latest symbol came.
    latest_instant: f64,
}

/// One block's samples after the mixer, with I and Q apart, and the filter through which they are read.
struct Baseband<'a> {
    filter: &'a FilterBank,
    parts: [Vec<f32>; 2],
    /// The time at which the filter can first be read.
    start: f64,
    /// A *place* counts samples from then on, with 32 bits of fraction.
    places_per_symbol: f64,
}

impl Baseband<'_> {
    #[inline(always)]
    fn place_of(&self, time: f64) -> u64 {
        ((time - self.start) * self.places_per_symbol) as i64 as u64
    }

    /// The filter's output.
    #[inline(always)]
    fn at<S: Simd>(&self, simd: S, place: u64) -> Complex32 {
        let ([i, q], index) = (&self.parts, (place >> 32) as usize);
        self.filter.read_complex(simd, &i[index..], &q[index..], place << 32)
    }

    /// The tone of the cell that starts at this time. It is weighted by its amplitude, and not by its power, which leaves both
    /// an impulse and the noise round a burst little say.
    #[inline(always)]
    fn tone_at<S: Simd>(&self, simd: S, start: f64) -> Complex32 {
        let (mut place, step) = (self.place_of(start), (self.places_per_symbol / 3.0) as u64);
        let mut powers = [0.0; 3];
        for _ in 0..CELL_SYMBOLS {
            for power in &mut powers {
                *power += self.at(simd, place).norm_sqr();
                place += step;
            }
        }
        let tone = powers[0] + powers[1] * phasor(-1.0 / 3.0) + powers[2] * phasor(-2.0 / 3.0);
        tone / (powers.iter().sum::<f32>() + f32::MIN_POSITIVE).sqrt()
    }
}

#[inline(always)]
fn mean(samples: &[Complex32]) -> Complex32 {
    let mut sums = [Complex32::ZERO; 16];
    for piece in samples.as_chunks::<16>().0 {
        for (sum, sample) in sums.iter_mut().zip(piece) {
            *sum += sample;
        }
    }
    sums.iter().sum::<Complex32>() / (samples.len() / 16 * 16) as f32
}

impl SymbolClock {
    pub(super) fn new(samples_per_symbol: f64, given: Option<f64>) -> Self {
        let pulse =
            |samples: f64| root_raised_cosine(samples / samples_per_symbol, ROLLOFF) / samples_per_symbol;
        let filter = |symbols: f64| {
            let reach = ((symbols * samples_per_symbol) as usize).next_multiple_of(4);
            Arc::new(FilterBank::for_pulse(samples_per_symbol, reach, pulse))
        };
        let mut clock = Self {
            simd: SimdLevel::current(),
            samples_per_symbol,
            filter: filter(PULSE_REACH),
            tone_filter: filter(TONE_PULSE_REACH),
            samples: Vec::new(),
            first_sample: 0,
            taken: 0,
            block: 0,
            finder: SignalFinder::new(samples_per_symbol),
            given,
            followed: None,
            has_signal: false,
            carrier: given.unwrap_or(0.0),
            mixer_turns: 0.0,
            tones: [[Complex32::ZERO; CELLS]].into(),
            periodogram: Transform::forward(RATES),
            latest_instant: -1.0,
        };
        clock.first_sample = clock.span(0).start;
        clock.samples.resize(clock.first_sample.unsigned_abs() as usize, Complex32::ZERO);
        clock
    }

    /// The start of the next block, or of one so many after it.
    fn start_of(&self, ahead: i64) -> f64 {
        ((self.block + ahead) * BLOCK_SYMBOLS as i64) as f64
    }

    /// The samples that the filter needs for such a block, and for two symbols before it.
    fn span(&self, ahead: i64) -> Range<i64> {
        let sample_at = |time: f64| (time * self.samples_per_symbol).floor() as i64;
        let reach = self.filter.reach() as i64;
        sample_at(self.start_of(ahead) - 2.0) - reach..sample_at(self.start_of(ahead + 1)) + reach + 2
    }

    /// Where those lie among the samples that are kept.
    fn places_of(&self, ahead: i64) -> Range<usize> {
        let Range { start, end } = self.span(ahead);
        (start - self.first_sample) as usize..(end - self.first_sample) as usize
    }

    /// The samples that it lacks to read the next block.
    fn room(&self) -> usize {
        self.places_of(1).end - self.samples.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.room() == 0
    }

    /// Takes samples until it is full, and returns how many.
    pub(super) fn take(&mut self, samples: &[Complex32]) -> usize {
        let count = samples.len().min(self.room());
        self.samples.extend(samples[..count].iter().map(|&sample| sane_complex(sample)));
        self.taken += count as i64;
        count
    }

    fn end_of_stream(&self) -> f64 {
        self.taken as f64 / self.samples_per_symbol
    }

    /// Fills up with the DC of the latest samples, and returns whether the next block has any of the stream.
    pub(super) fn pad(&mut self) -> bool {
        self.samples.resize(self.samples.len() + self.room(), mean(&self.samples));
        self.start_of(0) < self.end_of_stream()
    }

    /// The frequency that the mixer takes out.
    pub(super) fn carrier(&self) -> f64 {
        self.carrier
    }

    /// Whether the latest block may hold frames.
    pub(super) fn has_signal(&self) -> bool {
        self.has_signal
    }

    /// Keeps to the carrier of a frame, in place of what the spectrum shows.
    pub(super) fn follow(&mut self, carrier: f64) {
        self.followed = Some((carrier, FOLLOWING_BLOCKS));
        self.finder.clear();
    }

    /// Gives up any signal, and looks near this carrier or else everywhere.
    pub(super) fn search_near(&mut self, given: Option<f64>) {
        self.given = given;
        self.followed = None;
    }

    fn find_signal(&mut self) -> Option<f64> {
        for ahead in i64::from(!self.finder.is_empty())..=1 {
            let samples = &self.samples[self.places_of(ahead)];
            self.finder.add(samples, mean(samples));
        }
        self.finder.find(self.given)
    }

    /// Sets the mixer for the next block, and returns how far it has moved. The clock must be full.
    pub(super) fn tune(&mut self) -> f64 {
        self.followed = self.followed.and_then(|(carrier, blocks)| Some((carrier, blocks.checked_sub(1)?)));
        let found = self.followed.map(|(carrier, _)| carrier).or_else(|| self.find_signal());
        self.has_signal = found.is_some();
        let change =
            found.map(|found| found - self.carrier).filter(|change| change.abs() > LEAST_MOVE).unwrap_or(0.0);
        self.carrier += change;
        if change.abs() > GREAT_MOVE {
            self.tones = [[Complex32::ZERO; CELLS]].into();
        }
        change
    }

    #[inline(always)]
    fn baseband<'a>(&self, ahead: i64, filter: &'a FilterBank) -> Baseband<'a> {
        let (samples, first) = (&self.samples[self.places_of(ahead)], self.span(ahead).start as f64);
        let dc = mean(samples);
        let mixer = Chirp {
            phase: -self.mixer_turns,
            frequency: -self.carrier / self.samples_per_symbol,
            slope: 0.0,
        };
        // The mixer is one short run of phasors, turned for each piece of the samples.
        let run: [Complex32; MIXER_RUN] = std::array::from_fn(|index| phasor(mixer.frequency * index as f64));
        let (mut i, mut q) = (vec![0.0; samples.len()], vec![0.0; samples.len()]);
        let pieces = samples.chunks(MIXER_RUN).zip(i.chunks_mut(MIXER_RUN).zip(q.chunks_mut(MIXER_RUN)));
        for (index, (samples, (i, q))) in pieces.enumerate() {
            let turn =
                mixer.at(first + (index * MIXER_RUN) as f64 - self.start_of(0) * self.samples_per_symbol);
            for (((sample, phasor), i), q) in samples.iter().zip(&run).zip(i).zip(q) {
                let mixed = (sample - dc) * phasor * turn;
                (*i, *q) = (mixed.re, mixed.im);
            }
        }
        let start = (first + filter.reach() as f64 - 1.0) / self.samples_per_symbol;
        Baseband { filter, parts: [i, q], start, places_per_symbol: self.samples_per_symbol * 2f64.powi(32) }
    }

    #[inline(always)]
    fn tones_of<S: Simd>(&self, simd: S, ahead: i64) -> [Complex32; CELLS] {
        let (baseband, mut tones) = (self.baseband(ahead, &self.tone_filter), [Complex32::ZERO; CELLS]);
        for (cell, tone) in tones.iter_mut().enumerate() {
            *tone = baseband.tone_at(simd, self.start_of(ahead) + (cell * CELL_SYMBOLS) as f64);
        }
        tones
    }

    /// The count of symbols, as a function of the time from the start of the next block. One is due whenever it is whole.
    fn fit(&mut self) -> Chirp {
        let peak = self.tones.iter().flatten().map(|tone| tone.l1_norm()).fold(f32::MIN_POSITIVE, f32::max);
        let tones: Vec<Complex32> = self.tones.iter().flatten().map(|tone| tone / peak).collect();
        let bins = self.periodogram.run_padded(&tones);
        let strength = |bin: isize| wrapped(bins, bin).norm_sqr();
        let reach = RATES as isize / 3;
        let bin = largest((-reach..=reach).map(strength)).0 as isize - reach;
        let exact_bin = bin as f64 + peak_offset(strength(bin - 1), strength(bin), strength(bin + 1));
        let excess = exact_bin / (RATES * CELL_SYMBOLS) as f64;
        let time_of = |cell: usize| (cell as f64 + 0.5 - CELLS as f64) * CELL_SYMBOLS as f64;
        let at_start: Complex32 =
            tones.iter().enumerate().map(|(cell, tone)| tone * phasor(-excess * time_of(cell))).sum();
        Chirp { phase: f64::from(at_start.arg()) / TAU, frequency: 1.0 + excess, slope: 0.0 }
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, instants: &[f64], points: &mut [Complex32]) {
        let baseband = self.baseband(0, &self.filter);
        for (point, &instant) in points.iter_mut().zip(instants) {
            *point = baseband.at(simd, baseband.place_of(instant));
        }
    }

    /// Appends the next block's symbols and their times, and moves on. Where there is no signal, the symbols are zeros.
    pub(super) fn read_block(&mut self, points: &mut Vec<Complex32>, instants: &mut Vec<f64>) {
        let mut count = Chirp { frequency: 1.0, ..Chirp::default() };
        if self.has_signal {
            for ahead in self.tones.len() as i64 - 1..=1 {
                self.tones.push_back(vectorised!(self.simd, simd => self.tones_of(simd, ahead)));
            }
            count = self.fit();
            self.tones.pop_front();
        } else {
            self.tones = [[Complex32::ZERO; CELLS]].into();
        }

        let (start, first) = (self.start_of(0), instants.len());
        let symbol_at = |time: f64| count.turns(time - start).ceil() as i32;
        let due = symbol_at(self.latest_instant + 0.5)..symbol_at(self.start_of(1).min(self.end_of_stream()));
        instants.extend(due.map(|symbol| start + (f64::from(symbol) - count.phase) / count.frequency));
        points.resize(instants.len(), Complex32::ZERO);
        if self.has_signal {
            vectorised!(self.simd, simd => self.read(simd, &instants[first..], &mut points[first..]));
        }

        self.latest_instant = instants[first..].last().copied().unwrap_or(self.start_of(1) - 1.0);
        self.mixer_turns = (self.mixer_turns + self.carrier * BLOCK_SYMBOLS as f64).fract();
        self.block += 1;
        let needed = self.span(0).start;
        self.samples.drain(..(needed - self.first_sample) as usize);
        self.first_sample = needed;
    }
}
