//! The part of a link's receiver that comes after any tuner: the demodulator, the deframer and the frame layers.

use super::{Carries, Link};
use crate::framing::{
    Candidate, FailedCopies, FrameTag, FrameVerifier, Judged, ReceptionLog, SymbolDeframer,
};
use crate::modem::{Demodulate, Demodulated, MeteredDemodulator, Reception};
use crate::{Complex32, Error, Hertz, Result};

/// An [`Event`](super::Event) while it still has the frame's tag, which the receiver's block passes on.
pub(super) enum Finding<'a> {
    Judged(Judged<'a>),
    Measurement(Reception),
}

pub(super) struct ChannelReceiver {
    pub(super) demodulator: MeteredDemodulator,
    pub(super) frames: FrameFinder,
}

impl ChannelReceiver {
    pub(super) fn new(link: &Link, demodulator: impl Demodulate, rate: Hertz) -> Self {
        let deframer = SymbolDeframer::new(link.framing(), link.symbol_format());
        let receptions = ReceptionLog::for_symbols(&deframer);
        let mut verifier = FrameVerifier::new(link.layers());
        verifier.copies = (link.carries() == Carries::File).then(FailedCopies::default);
        let frames = FrameFinder { deframer, receptions, verifier, error: None };
        Self { demodulator: MeteredDemodulator::new(demodulator, rate), frames }
    }

    /// Takes samples in which zero stands for `centre` of the receiver's input.
    pub(super) fn push(&mut self, centre: Hertz, samples: &[Complex32], emit: &mut impl FnMut(Finding<'_>)) {
        self.demodulator.note_tuning(0, centre);
        self.demodulator.push(samples, |stretch| self.frames.push(stretch, emit));
    }

    pub(super) fn flush(&mut self, emit: &mut impl FnMut(Finding<'_>)) {
        self.demodulator.flush(|stretch| self.frames.push(stretch, emit));
        let FrameFinder { deframer, receptions, verifier, error } = &mut self.frames;
        deframer.flush(|candidate| verify(candidate, receptions, verifier, error, emit));
    }

    /// The candidates that would come if the stream ended here, each with its body. Nothing changes.
    pub(super) fn peek(&self) -> Vec<(FrameTag, Vec<f32>)> {
        let mut receptions = self.frames.receptions.clone();
        let candidates = self.frames.deframer.peek(|take| {
            self.demodulator.peek(|stretch| {
                receptions.add(stretch.reception);
                take(&stretch);
            });
        });
        let tagged = |(candidate, body): (_, Vec<f32>)| {
            (FrameTag { length: body.len(), ..receptions.tag(candidate) }, body)
        };
        candidates.into_iter().map(tagged).collect()
    }
}

/// Finds and verifies the frames in a demodulator's output.
pub(super) struct FrameFinder {
    deframer: SymbolDeframer,
    receptions: ReceptionLog,
    pub(super) verifier: FrameVerifier,
    /// The first error of a layer. The callbacks of the stages before it cannot return one.
    error: Option<Error>,
}

impl FrameFinder {
    fn push(&mut self, stretch: Demodulated<'_>, emit: &mut impl FnMut(Finding<'_>)) {
        let Self { deframer, receptions, verifier, error } = self;
        emit(Finding::Measurement(stretch.reception));
        receptions.add(stretch.reception);
        deframer.push(&stretch, |candidate| verify(candidate, receptions, verifier, error, emit));
    }

    pub(super) fn take_error(&mut self) -> Result<()> {
        self.error.take().map_or(Ok(()), Err)
    }
}

fn verify(
    candidate: Candidate<'_>,
    receptions: &ReceptionLog,
    verifier: &mut FrameVerifier,
    error: &mut Option<Error>,
    emit: &mut impl FnMut(Finding<'_>),
) {
    if error.is_none() {
        let body = candidate.body;
        *error =
            verifier.add(receptions.tag(candidate), body, &mut |judged| emit(Finding::Judged(judged))).err();
    }
}
