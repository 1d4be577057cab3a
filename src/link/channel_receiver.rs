//! The part of a receiver that comes after any tuner: one demodulator, and each link's deframer and frame layers.

use std::sync::Arc;

use super::squelch::{HeldStretch, Squelch};
use super::{Carries, Link};
use crate::framing::{
    Candidate, Caution, FailedCopies, FrameTag, FrameVerifier, Judged, Readings, ReceptionLog, SymbolDeframer,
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
    pub(super) frames: FrameFinders,
}

impl ChannelReceiver {
    /// A receiver for at least one link, all of which have one waveform.
    pub(super) fn new(links: &[Link], caution: Caution, demodulator: impl Demodulate, rate: Hertz) -> Self {
        // Pilots are found by the number of each symbol, which a squelch would change.
        let has_squelch = caution == Caution::Searching && links[0].waveform.pilots.is_none();
        let frames = FrameFinders {
            squelch: has_squelch.then(Squelch::default),
            readings: Readings::default(),
            finders: links.iter().map(|link| FrameFinder::new(link, caution)).collect(),
        };
        Self { demodulator: MeteredDemodulator::new(demodulator, rate), frames }
    }

    /// Takes samples in which zero stands for `centre` of the receiver's input.
    pub(super) fn push(&mut self, centre: Hertz, samples: &[Complex32], emit: &mut impl FnMut(Finding<'_>)) {
        self.demodulator.note_tuning(0, centre);
        self.demodulator.push(samples, |stretch| self.frames.push(stretch, emit));
    }

    pub(super) fn flush(&mut self, emit: &mut impl FnMut(Finding<'_>)) {
        self.demodulator.flush(|stretch| self.frames.push(stretch, emit));
        for FrameFinder { deframer, receptions, verifier, error } in &mut self.frames.finders {
            deframer.flush(|candidate| verify(candidate, receptions, verifier, error, emit));
        }
    }

    /// Emits the frames that would come if the stream ended here.
    pub(super) fn preview(&mut self, emit: &mut impl FnMut(Finding<'_>)) -> Result<()> {
        let FrameFinders { squelch, readings, finders } = &mut self.frames;
        let (mut squelch, mut held_back) = (squelch.clone(), Vec::new());
        self.demodulator.peek(|stretch| {
            through(&mut squelch, stretch, |stretch| held_back.push(HeldStretch::of(stretch)))
        });
        let stretches: Vec<Demodulated<'_>> = held_back.iter().map(HeldStretch::as_stretch).collect();
        finders[0].deframer.demap(&stretches, readings);
        finders.iter_mut().try_for_each(|finder| finder.preview(&stretches, readings, emit))
    }
}

/// Passes a stretch through a squelch, if there is one.
fn through(squelch: &mut Option<Squelch>, stretch: Demodulated<'_>, mut pass: impl FnMut(Demodulated<'_>)) {
    match squelch {
        Some(squelch) => squelch.push(stretch, pass),
        None => pass(stretch),
    }
}

/// Finds and verifies the frames of every link in a demodulator's output.
pub(super) struct FrameFinders {
    squelch: Option<Squelch>,
    readings: Readings,
    /// One for each link.
    finders: Vec<FrameFinder>,
}

impl FrameFinders {
    fn push(&mut self, stretch: Demodulated<'_>, emit: &mut impl FnMut(Finding<'_>)) {
        emit(Finding::Measurement(stretch.reception));
        through(&mut self.squelch, stretch, |stretch| {
            self.finders[0].deframer.demap(&[stretch], &mut self.readings);
            for FrameFinder { deframer, receptions, verifier, error } in &mut self.finders {
                receptions.add(stretch.reception);
                deframer
                    .push(&self.readings, |candidate| verify(candidate, receptions, verifier, error, emit));
            }
        });
    }

    pub(super) fn verifiers(&self) -> impl Iterator<Item = &FrameVerifier> {
        self.finders.iter().map(|finder| &finder.verifier)
    }

    /// Makes each link that keeps its failed frames keep them in `copies`.
    pub(super) fn share(&mut self, copies: &FailedCopies) {
        self.finders
            .iter_mut()
            .flat_map(|finder| &mut finder.verifier.copies)
            .for_each(|own| *own = copies.clone());
    }

    /// The first error that a layer has had since the last call.
    pub(super) fn take_error(&mut self) -> Result<()> {
        self.finders.iter_mut().find_map(|finder| finder.error.take()).map_or(Ok(()), Err)
    }

    pub(super) fn judge_waiting(&mut self, emit: &mut impl FnMut(Finding<'_>)) -> Result<()> {
        self.take_error()?;
        let mut emit = |judged: Judged<'_>| emit(Finding::Judged(judged));
        self.finders.iter_mut().try_for_each(|finder| finder.verifier.judge_waiting(&mut emit))
    }
}

/// The same for one link.
struct FrameFinder {
    deframer: SymbolDeframer,
    receptions: ReceptionLog,
    verifier: FrameVerifier,
    /// The first error of a layer. The callbacks of the stages before it cannot return one.
    error: Option<Error>,
}

impl FrameFinder {
    fn new(link: &Link, caution: Caution) -> Self {
        let deframer = SymbolDeframer::new(link.framing(), link.symbol_format());
        let mut receptions = ReceptionLog::for_symbols(&deframer);
        receptions.origin = Some(Arc::new(link.origin()));
        let mut verifier = FrameVerifier::new(link.layers());
        verifier.copies = (link.carries() == Carries::File).then(FailedCopies::default);
        verifier.caution = caution;
        Self { deframer, receptions, verifier, error: None }
    }

    /// Emits the frames that would come if the stream ended after these stretches, which have these readings.
    fn preview(
        &mut self,
        last: &[Demodulated<'_>],
        readings: &Readings,
        emit: &mut impl FnMut(Finding<'_>),
    ) -> Result<()> {
        let mut receptions = self.receptions.clone();
        last.iter().for_each(|stretch| receptions.add(stretch.reception));
        let mut candidates = self.deframer.peek(readings);
        candidates.retain(|(candidate, _)| self.verifier.caution.considers(candidate));
        let tagged = |(candidate, body): (_, Vec<f32>)| {
            (FrameTag { length: body.len(), ..receptions.tag(candidate) }, body)
        };
        self.verifier.preview(candidates.into_iter().map(tagged).collect(), &mut |judged| {
            emit(Finding::Judged(judged))
        })
    }
}

fn verify(
    candidate: Candidate<'_>,
    receptions: &ReceptionLog,
    verifier: &mut FrameVerifier,
    error: &mut Option<Error>,
    emit: &mut impl FnMut(Finding<'_>),
) {
    if error.is_none() && verifier.caution.considers(&candidate) {
        let body = candidate.body;
        *error =
            verifier.add(receptions.tag(candidate), body, &mut |judged| emit(Finding::Judged(judged))).err();
    }
}
