//! From samples to the symbols of physical frames, with no feedback loops.
//!
//! 1. [`spectrum`] finds the signal in the band.
//! 2. [`clock`] filters it, and reads it once a symbol.
//! 3. [`search`] finds the headers among those symbols, and reads their modes.
//! 4. [`frame`] takes each whole frame: its [`carrier`], any [echoes](equaliser), its level and its noise.
//!
//! So a frame owes nothing to those before it, and the first of a transmission is received as well as any other.

mod carrier;
mod clock;
mod equaliser;
mod frame;
mod phase;
mod search;
mod spectrum;

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::time::Duration;

use super::ScramblingCode;
use super::header::HEADER_SYMBOLS;
use crate::dsp::oscillator::Chirp;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::error::require;
use crate::modem::{Demodulate, Demodulated, Reception, Symbol, Waveform};
use crate::{Complex32, Decibels, Hertz, Result};
use clock::SymbolClock;
use frame::FrameEstimator;
use search::{CERTAIN_SCORE, FOLLOWING_SCORE, Sighting};

/// At the end of the stream, a frame is still tried if it lacks no more than one symbol in so many.
const MISSING_SHARE: usize = 16;
const ERASURE: Symbol = Symbol { point: Complex32::ZERO, noise: f32::MAX };
/// The Es/N0 that is reported where there is no frame.
const NO_SIGNAL: Decibels = Decibels(-30.0);

/// Turns samples of DVB-S2 into symbols for a [`Decoder`](super::Decoder).
///
/// Each frame is one stretch, with its carrier taken out, its spectrum the right way round, and its header made clean. Erasures
/// stand for the symbols between frames. It takes any of the three roll-offs, any gain, DC, a carrier anywhere in the band, and a
/// symbol clock that is off by up to 0.2 %.
#[derive(Clone)]
pub struct Demodulator {
    waveform: Waveform,
    clock: SymbolClock,
    rotations: Arc<[Complex32]>,
    estimator: FrameEstimator,
    /// The matched filter's latest outputs and their times. All are mixed with the clock's present carrier.
    points: Vec<Complex32>,
    times: Vec<f64>,
    /// No header starts before this point, other than those that have been dealt with.
    searched: usize,
    /// The points before this have been put out.
    emitted: usize,
    /// The header at `searched`, while its frame is coming.
    pending: Option<Pending>,
    symbols_out: u64,
    /// The symbols of the latest stretch.
    stretch: Vec<Symbol>,
}

crate::opaque::opaque_debug!(Demodulator);

#[derive(Clone, Copy)]
struct Pending {
    sighting: Sighting,
    /// Whether it lies just where a frame has ended.
    follows_a_frame: bool,
}

impl Demodulator {
    /// The fewest and the most samples a symbol.
    pub const SAMPLES_PER_SYMBOL: RangeInclusive<f64> = 2.0..=320.0;

    /// A demodulator for the waveform's sampling and symbol rate. If that gives a carrier, the signal must lie within half a
    /// symbol rate of it. Otherwise it is the one that stands out most among those of its width.
    ///
    /// # Errors
    /// If there are too few or too many samples a symbol, or the carrier is outside the band.
    pub fn new(waveform: &Waveform, scrambling: ScramblingCode) -> Result<Self> {
        let (ratio, (fewest, most)) = (waveform.samples_per_symbol(), Self::SAMPLES_PER_SYMBOL.into_inner());
        require!(
            Self::SAMPLES_PER_SYMBOL.contains(&ratio),
            "{} baud at a sample rate of {} is {ratio:.2} samples a symbol, and DVB-S2 takes {fewest} to {most}",
            waveform.baud.0,
            waveform.sampling.rate
        );
        waveform.validate()?;
        Ok(Self {
            waveform: *waveform,
            clock: SymbolClock::new(ratio, waveform.carrier.map(|carrier| carrier.0 / waveform.baud.0)),
            rotations: scrambling.rotations(),
            estimator: FrameEstimator::new(),
            points: Vec::new(),
            times: Vec::new(),
            searched: 0,
            emitted: 0,
            pending: None,
            symbols_out: 0,
            stretch: Vec::new(),
        })
    }

    /// Reads the clock's next block of symbols, and puts out the frames that it completes.
    fn advance(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        let change = self.clock.tune();
        if change != 0.0 {
            let remix = Chirp { frequency: -change, ..Chirp::default() };
            let start = -(self.points.len() as f64);
            vectorised!(SimdLevel::current(), remix.mix(start, &mut self.points));
            self.pending.iter_mut().for_each(|pending| pending.sighting.frequency -= change);
        }
        let first = self.times.len();
        self.clock.read_block(&mut self.points, &mut self.times);
        self.times[first..].iter_mut().for_each(|time| *time /= self.waveform.baud.0);
        self.take_frames(false, emit);
    }

    fn take_frames(&mut self, is_end: bool, emit: &mut dyn FnMut(Demodulated<'_>)) {
        while let Some(pending) = self.pending.or_else(|| self.search()) {
            let length = pending.sighting.header.frame_symbols();
            let needed = if is_end { length - length / MISSING_SHARE } else { length + HEADER_SYMBOLS };
            self.pending = Some(pending);
            if self.points.len() >= self.searched + needed {
                self.take_frame(pending, emit);
            } else if is_end {
                self.pending = None;
                self.searched += 1;
            } else {
                break;
            }
        }
        self.put_out_erasures(if is_end { self.points.len() } else { self.searched }, emit);
        self.points.drain(..self.searched);
        self.times.drain(..self.searched);
        self.emitted -= self.searched;
        self.searched = 0;
    }

    /// Moves on to the next header, or as far as there is none.
    fn search(&mut self) -> Option<Pending> {
        let found =
            self.clock.has_signal().then(|| search::first_header(&self.points[self.searched..])).flatten();
        let unsearchable = self.points.len().saturating_sub(HEADER_SYMBOLS - 1).max(self.searched);
        self.searched = found.map_or(unsearchable, |(place, _)| self.searched + place);
        found.map(|(_, sighting)| Pending { sighting, follows_a_frame: false })
    }

    /// Puts out the frame of the pending header, unless chance may have made that.
    fn take_frame(
        &mut self,
        Pending { sighting, follows_a_frame }: Pending,
        emit: &mut dyn FnMut(Demodulated<'_>),
    ) {
        let (start, end) = (self.searched, self.searched + sighting.header.frame_symbols());
        let next =
            self.points.get(end..).and_then(|points| search::likeliest_header(points, sighting.frequency));
        let next = next.filter(|next| {
            next.score > CERTAIN_SCORE
                || (next.score > FOLLOWING_SCORE && next.is_mirrored == sighting.is_mirrored)
        });
        // If no header follows, samples may have been lost, and the next frame may start within this one.
        self.searched = if next.is_some() { end } else { start + 1 };
        self.pending = next.map(|sighting| Pending { sighting, follows_a_frame: true });
        if next.is_none() && !follows_a_frame && sighting.score < CERTAIN_SCORE {
            return;
        }
        self.put_out_erasures(start, emit);
        let points = &self.points[start..self.points.len().min(end + HEADER_SYMBOLS)];
        let received = self.estimator.receive(
            points,
            sighting,
            next.map(|next| next.header),
            &self.rotations,
            &mut self.stretch,
        );
        let carrier = self.clock.carrier() + received.frequency;
        if next.is_some() {
            self.clock.follow(carrier);
        }
        self.put_out(start..end, Some((carrier, received.esn0)), emit);
    }

    fn put_out_erasures(&mut self, until: usize, emit: &mut dyn FnMut(Demodulated<'_>)) {
        if self.emitted < until {
            self.stretch.clear();
            self.stretch.resize(until - self.emitted, ERASURE);
            self.put_out(self.emitted..until, None, emit);
        }
    }

    /// Emits the stretch, which stands for some points. A frame has a carrier, in symbol rates, and an Es/N0.
    fn put_out(
        &mut self,
        places: Range<usize>,
        frame: Option<(f64, Decibels)>,
        emit: &mut dyn FnMut(Demodulated<'_>),
    ) {
        // A last frame may reach beyond the stream.
        while self.times.len() < places.end {
            self.times.push(self.times[self.times.len() - 1] + self.waveform.baud.0.recip());
        }
        let times = &self.times[places.clone()];
        let (first, last) = (times[0], times[times.len() - 1]);
        let measured_baud = Hertz((times.len() - 1) as f64 / (last - first));
        let (carrier, esn0) = frame.unwrap_or((self.clock.carrier(), NO_SIGNAL));
        let reception = Reception {
            first_symbol: self.symbols_out,
            time: Duration::try_from_secs_f64(first).unwrap_or_default(),
            locked: frame.is_some(),
            carrier: Hertz(carrier * self.waveform.baud.0),
            baud: if frame.is_some() { measured_baud } else { self.waveform.baud },
            esn0,
        };
        emit(Demodulated::new(reception, &self.stretch, times));
        self.symbols_out += times.len() as u64;
        self.emitted = self.emitted.max(places.end);
    }
}

impl Demodulate for Demodulator {
    fn demodulate(&mut self, mut samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
        while !samples.is_empty() {
            samples = &samples[self.clock.take(samples)..];
            if self.clock.is_full() {
                self.advance(emit);
            }
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        while self.clock.pad() {
            self.advance(emit);
        }
        self.take_frames(true, emit);
    }

    fn peek(&self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.clone().finish(emit);
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        Waveform { carrier, ..self.waveform }.validate()?;
        self.waveform.carrier = carrier;
        self.clock.search_near(carrier.map(|carrier| carrier.0 / self.waveform.baud.0));
        Ok(())
    }
}
