//! Cuts the matched filter's output into frames, and the gaps between them.

use std::ops::Range;
use std::time::Duration;

use super::clock::SymbolClock;
use super::frame::{Headers, Piece};
use super::search::{self, CERTAIN_SCORE, FOLLOWING_SCORE, Sighting};
use crate::dsp::oscillator::Chirp;
use crate::dvb_s2::header::HEADER_SYMBOLS;
use crate::modem::{FirstHalf, Reception, Waveform};
use crate::{Complex32, Decibels, Hertz, Result, SimdLevel};

/// At the end of the stream, a frame is still tried if it lacks no more than one symbol in so many.
const MISSING_SHARE: usize = 16;
/// The Es/N0 that is reported where there is no frame.
const NO_SIGNAL: Decibels = Decibels(-30.0);

type Emit<'a> = &'a mut dyn FnMut(&mut Piece);

#[derive(Clone)]
pub(super) struct FrameCutter {
    waveform: Waveform,
    clock: SymbolClock,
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
    /// Room for the next piece.
    piece: Piece,
}

#[derive(Clone, Copy)]
struct Pending {
    sighting: Sighting,
    /// Whether it lies just where a frame has ended.
    follows_a_frame: bool,
}

impl FrameCutter {
    pub(super) fn new(waveform: &Waveform) -> Self {
        let carrier = waveform.carrier.map(|carrier| carrier.0 / waveform.baud.0);
        Self {
            waveform: *waveform,
            clock: SymbolClock::new(waveform.samples_per_symbol(), carrier),
            points: Vec::new(),
            times: Vec::new(),
            searched: 0,
            emitted: 0,
            pending: None,
            symbols_out: 0,
            piece: Piece::default(),
        }
    }

    /// Reads the clock's next block of symbols, and puts out the frames that it completes.
    fn advance(&mut self, emit: Emit<'_>) {
        let change = self.clock.tune();
        if change != 0.0 {
            let remix = Chirp { frequency: -change, ..Chirp::default() };
            let start = -(self.points.len() as f64);
            remix.mix_block(SimdLevel::current(), start, &mut self.points);
            self.pending.iter_mut().for_each(|pending| pending.sighting.frequency -= change);
        }
        let first = self.times.len();
        self.clock.read_block(&mut self.points, &mut self.times);
        self.times[first..].iter_mut().for_each(|time| *time /= self.waveform.baud.0);
        self.take_frames(false, emit);
    }

    fn take_frames(&mut self, is_end: bool, emit: Emit<'_>) {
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
    fn take_frame(&mut self, Pending { sighting, follows_a_frame }: Pending, emit: Emit<'_>) {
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
        self.points[start..self.points.len().min(end + HEADER_SYMBOLS)].clone_into(&mut self.piece.points);
        if let Some(next) = next {
            self.clock.follow(self.clock.carrier() + (sighting.frequency + next.frequency) / 2.0);
        }
        let headers = Headers { own: sighting, next: next.map(|next| next.header) };
        self.put_out(start..end, Some(headers), emit);
    }

    fn put_out_erasures(&mut self, until: usize, emit: Emit<'_>) {
        if self.emitted < until {
            self.put_out(self.emitted..until, None, emit);
        }
    }

    /// Emits the piece that stands for some points.
    fn put_out(&mut self, places: Range<usize>, headers: Option<Headers>, emit: Emit<'_>) {
        // A last frame may reach beyond the stream.
        while self.times.len() < places.end {
            self.times.push(self.times[self.times.len() - 1] + self.waveform.baud.0.recip());
        }
        let times = &self.times[places.clone()];
        let (first, last) = (times[0], times[times.len() - 1]);
        let measured_baud = Hertz((times.len() - 1) as f64 / (last - first));
        self.piece.reception = Reception {
            first_symbol: self.symbols_out,
            time: Duration::try_from_secs_f64(first).unwrap_or_default(),
            locked: headers.is_some(),
            carrier: Hertz(self.clock.carrier() * self.waveform.baud.0),
            baud: if headers.is_some() { measured_baud } else { self.waveform.baud },
            esn0: NO_SIGNAL,
        };
        self.piece.headers = headers;
        times.clone_into(&mut self.piece.times);
        emit(&mut self.piece);
        self.symbols_out += times.len() as u64;
        self.emitted = self.emitted.max(places.end);
    }
}

impl FirstHalf for FrameCutter {
    type Piece = Piece;

    fn push(&mut self, mut samples: &[Complex32], emit: Emit<'_>) {
        while !samples.is_empty() {
            samples = &samples[self.clock.take(samples)..];
            if self.clock.is_full() {
                self.advance(emit);
            }
        }
    }

    fn finish(&mut self, emit: Emit<'_>) {
        while self.clock.pad() {
            self.advance(emit);
        }
        self.take_frames(true, emit);
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        Waveform { carrier, ..self.waveform }.validate()?;
        self.waveform.carrier = carrier;
        self.clock.search_near(carrier.map(|carrier| carrier.0 / self.waveform.baud.0));
        Ok(())
    }
}
