//! A demodulator in two halves, of which the first has a thread of its own. Samples cross over in large batches, and come back
//! with the pieces that they gave.

use crossbeam_channel::Sender;

use super::conveyor::Conveyor;
use super::{Demodulate, Demodulated, HeldStretch};
use crate::{Complex32, Error, Hertz, Result};

/// The samples in a batch. They outweigh the waking of a thread, and fit the second-level cache.
const BATCH_SAMPLES: usize = 1 << 15;
/// The batches that may be under way. They bridge the time that a decoder takes for the frames that it has gathered.
const MOST_BATCHES: usize = 16;

/// The part of a demodulator that takes samples, as in [`Demodulate`]. Its `emit` may keep a piece, and leave any other in its place.
pub(crate) trait FirstHalf: Send + 'static {
    type Piece: Default + Send;

    fn push(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(&mut Self::Piece));

    fn finish(&mut self, emit: &mut dyn FnMut(&mut Self::Piece));

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()>;
}

/// The part that makes stretches of those pieces. The first half needs nothing back from it.
pub(crate) trait SecondHalf<Piece>: Send + 'static {
    fn complete(&mut self, piece: &mut Piece, emit: &mut dyn FnMut(Demodulated<'_>));
}

/// A demodulator that gives the stretches of these halves, some calls later.
pub(crate) fn threaded<F: FirstHalf>(
    mut first: F,
    second: impl SecondHalf<F::Piece>,
) -> Result<Box<dyn Demodulate>> {
    let conveyor = Conveyor::start(move |batch: &mut Batch<F::Piece>| batch.fill(&mut first))?;
    Ok(Box::new(Threaded { conveyor, filling: Batch::default(), second }))
}

/// The same for a demodulator that has no halves, and so goes to the thread whole.
pub(super) fn threaded_whole(demodulator: Box<dyn Demodulate>) -> Result<Box<dyn Demodulate>> {
    threaded(demodulator, Unchanged)
}

impl FirstHalf for Box<dyn Demodulate> {
    type Piece = HeldStretch;

    fn push(&mut self, samples: &[Complex32], emit: &mut dyn FnMut(&mut HeldStretch)) {
        self.demodulate(samples, &mut |stretch| emit(&mut HeldStretch::of(stretch)));
    }

    fn finish(&mut self, emit: &mut dyn FnMut(&mut HeldStretch)) {
        self.as_mut().finish(&mut |stretch| emit(&mut HeldStretch::of(stretch)));
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        self.as_mut().retune(carrier)
    }
}

struct Unchanged;

impl SecondHalf<HeldStretch> for Unchanged {
    fn complete(&mut self, piece: &mut HeldStretch, emit: &mut dyn FnMut(Demodulated<'_>)) {
        emit(piece.as_stretch());
    }
}

/// What the first half is to do after a batch's samples.
#[derive(Default)]
enum NextStep {
    #[default]
    Nothing,
    Finish,
    Retune(Option<Hertz>, Sender<Result<()>>),
}

#[derive(Default)]
struct Batch<Piece> {
    samples: Vec<Complex32>,
    next_step: NextStep,
    /// The first `made` are those of its samples. The others are only room.
    pieces: Vec<Piece>,
    made: usize,
}

impl<Piece: Default> Batch<Piece> {
    fn fill(&mut self, first: &mut impl FirstHalf<Piece = Piece>) {
        self.made = 0;
        let mut keep = |piece: &mut Piece| {
            if self.made == self.pieces.len() {
                self.pieces.push(Piece::default());
            }
            std::mem::swap(piece, &mut self.pieces[self.made]);
            self.made += 1;
        };
        first.push(&self.samples, &mut keep);
        self.samples.clear();
        match std::mem::take(&mut self.next_step) {
            NextStep::Nothing => {}
            NextStep::Finish => first.finish(&mut keep),
            NextStep::Retune(carrier, reply) => drop(reply.send(first.retune(carrier))),
        }
    }
}

struct Threaded<Piece, Second> {
    conveyor: Conveyor<Batch<Piece>>,
    filling: Batch<Piece>,
    second: Second,
}

impl<Piece: Default + Send + 'static, Second: SecondHalf<Piece>> Threaded<Piece, Second> {
    fn submit(&mut self, next_step: NextStep) {
        self.filling.next_step = next_step;
        self.conveyor.submit(&mut self.filling);
    }

    /// Completes what has come back, and waits until at most `most` batches are under way.
    fn collect(&mut self, most: usize, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.conveyor.collect(most, |batch| {
            batch.pieces[..batch.made].iter_mut().for_each(|piece| self.second.complete(piece, emit));
        });
    }
}

impl<Piece: Default + Send + 'static, Second: SecondHalf<Piece>> Demodulate for Threaded<Piece, Second> {
    fn demodulate(&mut self, mut samples: &[Complex32], emit: &mut dyn FnMut(Demodulated<'_>)) {
        while !samples.is_empty() {
            let (taken, rest) =
                samples.split_at(samples.len().min(BATCH_SAMPLES - self.filling.samples.len()));
            self.filling.samples.extend_from_slice(taken);
            samples = rest;
            if self.filling.samples.len() == BATCH_SAMPLES {
                self.submit(NextStep::Nothing);
                self.collect(MOST_BATCHES, emit);
            }
        }
    }

    fn finish(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        self.submit(NextStep::Finish);
        self.collect(0, emit);
    }

    fn retune(&mut self, carrier: Option<Hertz>) -> Result<()> {
        let (reply, replied) = crossbeam_channel::bounded(1);
        self.submit(NextStep::Retune(carrier, reply));
        replied.recv().unwrap_or_else(|_| Err(Error::Flowgraph("the demodulator's thread has ended".into())))
    }
}
