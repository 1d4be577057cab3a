//! Each link's deframer and frame layers, on the symbols of one demodulator.

use std::sync::Arc;

use super::channel_receiver::{Emit, FindFrames};
use super::deinterleaving::Deinterleaving;
use super::squelch::Squelch;
use super::{Carries, Link};
use crate::framing::{
    Candidate, Caution, FailedCopies, FrameStats, FrameTag, FrameVerifier, Haste, Readings, ReceptionLog,
    SymbolDeframer,
};
use crate::modem::{Demodulated, HeldStretch, MeteredDemodulator};
use crate::{Error, Result};

/// Passes a stretch through a squelch, if there is one.
fn through(squelch: &mut Option<Squelch>, stretch: Demodulated<'_>, mut pass: impl FnMut(Demodulated<'_>)) {
    match squelch {
        Some(squelch) => squelch.push(stretch, pass),
        None => pass(stretch),
    }
}

/// Finds and verifies the frames of every link in a demodulator's output.
pub(super) struct FrameFinders {
    deinterleaving: Option<Deinterleaving>,
    search: Search,
}

/// What comes after any deinterleaver.
struct Search {
    squelch: Option<Squelch>,
    readings: Readings,
    /// One for each link.
    finders: Vec<FrameFinder>,
}

impl Search {
    fn push(&mut self, stretch: Demodulated<'_>, emit: Emit<'_>) {
        through(&mut self.squelch, stretch, |stretch| {
            self.finders[0].deframer.demap(&[stretch], &mut self.readings);
            for FrameFinder { deframer, receptions, verifier, error } in &mut self.finders {
                receptions.add(stretch.reception);
                deframer
                    .push(&self.readings, |candidate| verify(candidate, receptions, verifier, error, emit));
            }
        });
    }
}

impl FrameFinders {
    pub(super) fn new(links: &[Link], caution: Caution) -> Self {
        // Pilots are found by the number of each symbol, which a squelch would change.
        let has_squelch = caution == Caution::Searching && links[0].waveform.pilots.is_none();
        let search = Search {
            squelch: has_squelch.then(Squelch::default),
            readings: Readings::default(),
            finders: links.iter().map(|link| FrameFinder::new(link, caution)).collect(),
        };
        Self { deinterleaving: links[0].framing().interleaving().map(Deinterleaving::new), search }
    }
}

impl FindFrames for FrameFinders {
    fn push(&mut self, stretch: Demodulated<'_>, emit: Emit<'_>) {
        match &mut self.deinterleaving {
            Some(deinterleaving) => deinterleaving.push(stretch, |stretch| self.search.push(stretch, emit)),
            None => self.search.push(stretch, emit),
        }
    }

    fn flush(&mut self, emit: Emit<'_>) {
        if let Some(deinterleaving) = &mut self.deinterleaving {
            deinterleaving.flush(|stretch| self.search.push(stretch, emit));
        }
        for FrameFinder { deframer, receptions, verifier, error } in &mut self.search.finders {
            deframer.flush(|candidate| verify(candidate, receptions, verifier, error, emit));
        }
    }

    fn preview(&mut self, demodulator: &MeteredDemodulator, emit: Emit<'_>) -> Result<()> {
        // Behind an interleaver, the frames that have not come still lack some of their bits.
        if self.deinterleaving.is_some() {
            return Ok(());
        }
        let Search { squelch, readings, finders } = &mut self.search;
        let (mut squelch, mut held_back) = (squelch.clone(), Vec::new());
        demodulator.peek(|stretch| {
            through(&mut squelch, stretch, |stretch| held_back.push(HeldStretch::of(stretch)))
        });
        let stretches: Vec<Demodulated<'_>> = held_back.iter().map(HeldStretch::as_stretch).collect();
        finders[0].deframer.demap(&stretches, readings);
        finders.iter_mut().try_for_each(|finder| finder.preview(&stretches, readings, emit))
    }

    fn stats(&self) -> Vec<FrameStats> {
        self.search.finders.iter().map(|finder| finder.verifier.stats()).collect()
    }

    fn set_haste(&mut self, haste: Haste) {
        self.search.finders.iter_mut().for_each(|finder| finder.verifier.haste = haste);
    }

    fn has_waiting(&self) -> bool {
        self.search.finders.iter().any(|finder| finder.verifier.has_waiting())
    }

    fn judge_waiting(&mut self, mut emit: Emit<'_>) -> Result<()> {
        self.take_error()?;
        self.search.finders.iter_mut().try_for_each(|finder| finder.verifier.judge_waiting(&mut emit))
    }

    fn holds_signal(&self) -> bool {
        self.deinterleaving.as_ref().is_some_and(Deinterleaving::holds_signal)
    }

    fn share(&mut self, copies: &FailedCopies) {
        let own_copies = self.search.finders.iter_mut().flat_map(|finder| &mut finder.verifier.copies);
        own_copies.for_each(|own| *own = copies.clone());
    }

    fn take_error(&mut self) -> Result<()> {
        self.search.finders.iter_mut().find_map(|finder| finder.error.take()).map_or(Ok(()), Err)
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
    fn preview(&mut self, last: &[Demodulated<'_>], readings: &Readings, mut emit: Emit<'_>) -> Result<()> {
        let mut receptions = self.receptions.clone();
        last.iter().for_each(|stretch| receptions.add(stretch.reception));
        let mut candidates = self.deframer.peek(readings);
        candidates.retain(|(candidate, _)| self.verifier.caution.considers(candidate));
        let tagged = |(candidate, body): (_, Vec<f32>)| {
            (FrameTag { length: body.len(), ..receptions.tag(candidate) }, body)
        };
        self.verifier.preview(candidates.into_iter().map(tagged).collect(), &mut emit)
    }
}

fn verify(
    candidate: Candidate<'_>,
    receptions: &ReceptionLog,
    verifier: &mut FrameVerifier,
    error: &mut Option<Error>,
    mut emit: Emit<'_>,
) {
    if error.is_none() && verifier.caution.considers(&candidate) {
        let body = candidate.body;
        *error = verifier.add(receptions.tag(candidate), body, &mut emit).err();
    }
}
