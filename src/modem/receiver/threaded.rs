//! A demodulator on a thread of its own. Samples cross over in large batches, and come back with the stretches that they gave.

use std::panic::resume_unwind;
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use super::{Demodulate, Demodulated, Reception, Symbol};
use crate::{Complex32, Error, Hertz, Result};

/// The samples in a batch. They outweigh the waking of a thread, and fit the second-level cache.
const BATCH_SAMPLES: usize = 1 << 15;
/// The batches that may be under way. They bridge the time that a decoder takes for the frames that it has gathered.
const MOST_BATCHES: usize = 16;

/// What the demodulator is to do after a batch's samples.
#[derive(Default)]
enum NextStep {
    #[default]
    Nothing,
    Finish,
    Retune(Option<Hertz>, Sender<Result<()>>),
}

/// Samples and their stretches. Its memory goes round and round.
#[derive(Default)]
struct Batch {
    samples: Vec<Complex32>,
    next_step: NextStep,
    /// Each stretch's measurements, and the number of its symbols and of any LLRs. Those lie back to back below.
    stretches: Vec<(Reception, usize, Option<usize>)>,
    symbols: Vec<Symbol>,
    times: Vec<f64>,
    llrs: Vec<f32>,
}

impl Batch {
    fn fill(&mut self, demodulator: &mut dyn Demodulate) {
        let mut keep = |stretch: Demodulated<'_>| {
            self.stretches.push((stretch.reception, stretch.symbols.len(), stretch.llrs.map(<[f32]>::len)));
            self.symbols.extend_from_slice(stretch.symbols);
            self.times.extend_from_slice(stretch.times);
            self.llrs.extend_from_slice(stretch.llrs.unwrap_or_default());
        };
        demodulator.demodulate(&self.samples, &mut keep);
        match std::mem::take(&mut self.next_step) {
            NextStep::Nothing => {}
            NextStep::Finish => demodulator.finish(&mut keep),
            NextStep::Retune(carrier, reply) => drop(reply.send(demodulator.retune(carrier))),
        }
    }

    /// Emits its stretches, and leaves it empty.
    fn drain(&mut self, emit: &mut dyn FnMut(Demodulated<'_>)) {
        let (mut symbols, mut times, mut llrs) = (&self.symbols[..], &self.times[..], &self.llrs[..]);
        for (reception, count, llr_count) in self.stretches.drain(..) {
            emit(Demodulated {
                reception,
                symbols: symbols.split_off(..count).unwrap_or_default(),
                times: times.split_off(..count).unwrap_or_default(),
                llrs: llr_count.and_then(|count| llrs.split_off(..count)),
            });
        }
        self.samples.clear();
        self.symbols.clear();
        self.times.clear();
        self.llrs.clear();
    }
}

/// It gives the stretches of the demodulator inside it, some calls later. The thread ends when this is dropped.
pub(super) struct Threaded {
    to_thread: Sender<Batch>,
    from_thread: Receiver<Batch>,
    thread: Option<JoinHandle<()>>,
    under_way: usize,
    filling: Batch,
    spare: Vec<Batch>,
}

impl Threaded {
    pub(super) fn start(mut demodulator: Box<dyn Demodulate>) -> Result<Self> {
        let ((to_thread, batches), (results, from_thread)) =
            (crossbeam_channel::unbounded::<Batch>(), crossbeam_channel::unbounded());
        let work = move || {
            for mut batch in batches {
                batch.fill(&mut *demodulator);
                if results.send(batch).is_err() {
                    break;
                }
            }
        };
        let thread = std::thread::Builder::new()
            .spawn(work)
            .map_err(|error| Error::io("cannot start a thread", error))?;
        Ok(Self {
            to_thread,
            from_thread,
            thread: Some(thread),
            under_way: 0,
            filling: Batch::default(),
            spare: Vec::new(),
        })
    }

    fn submit(&mut self, next_step: NextStep) {
        let batch = std::mem::replace(&mut self.filling, self.spare.pop().unwrap_or_default());
        // If the thread has gone, `collect` finds out why.
        let _ = self.to_thread.send(Batch { next_step, ..batch });
        self.under_way += 1;
    }

    /// Emits what has come back, and waits until at most `most` batches are under way.
    fn collect(&mut self, most: usize, emit: &mut dyn FnMut(Demodulated<'_>)) {
        while self.under_way > most || !self.from_thread.is_empty() {
            let Ok(mut batch) = self.from_thread.recv() else {
                // The thread ends early only by a panic, which then goes on here.
                return self
                    .thread
                    .take()
                    .map_or((), |thread| thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
            };
            self.under_way -= 1;
            batch.drain(emit);
            self.spare.push(batch);
        }
    }
}

impl Demodulate for Threaded {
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
