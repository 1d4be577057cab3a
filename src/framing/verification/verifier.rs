//! From a stream of candidates, some false and some repeated, to each good frame once.

use std::collections::VecDeque;
use std::ops::Range;

use serde::Serialize;

use super::judgement::Evidence;
use super::{Caution, FailedCopies, FrameTag, Haste};
use crate::Result;
use crate::framing::search::Surroundings;
use crate::framing::stream::MAX_PERIOD;
use crate::framing::{Confidence, Effort, FrameLayers, LayerDecoder, Payload};

/// A batch holds at most this many LLRs, however many frames its decoder would like.
const MOST_BATCH_VALUES: usize = 1 << 20;
/// Neighbouring frames may share this many symbols, as HDLC's share a flag.
const SHARED_SYMBOLS: u64 = 32;
/// The places of so many verified frames are kept. A link's longest frame spans fewer of its shortest.
const REMEMBERED_FRAMES: usize = 256;

/// What has become of the candidate frames.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FrameStats {
    /// Frames that passed their check.
    pub verified: u64,
    /// The verified frames that took retries.
    pub rescued: u64,
    /// Frames that failed their check, although their sync words matched too well for chance.
    pub failed: u64,
    /// Corrections in the verified frames.
    pub corrections: u64,
    /// The verified frames that passed only together with the soft values of earlier copies.
    pub combined: u64,
    /// The failed frames that got no retries, or were not decoded at all, so that the receiver could keep up with a live input.
    pub shed: u64,
}

impl std::iter::Sum for FrameStats {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |total, more| Self {
            verified: total.verified + more.verified,
            rescued: total.rescued + more.rescued,
            failed: total.failed + more.failed,
            corrections: total.corrections + more.corrections,
            shed: total.shed + more.shed,
            combined: total.combined + more.combined,
        })
    }
}

/// A candidate that is worth telling of.
pub(crate) enum Judged<'a> {
    /// A good frame, with its payload.
    Verified(FrameTag, Vec<u8>),
    /// A frame that surely was one, with the LLRs of its body.
    Failed(&'a FrameTag, &'a [f32]),
}

/// A candidate that waits for its batch.
struct Waiting {
    tag: FrameTag,
    body: Vec<f32>,
    /// The result of its first decoding, if that has been done.
    first_try: Option<Option<Payload>>,
}

/// Judges candidates in the order of their ends. The verdicts do not depend on how they fall into batches.
pub(crate) struct FrameVerifier {
    decoder: LayerDecoder,
    most_batch_frames: usize,
    waiting: Vec<Waiting>,
    /// The symbols of the verified frames, the latest first. A wrong symmetry may read a frame's length as far greater, so
    /// that the frame comes again after several others.
    verified: VecDeque<Range<u64>>,
    /// The symbols of the latest frame that counts as failed.
    latest_failure: Option<Range<u64>>,
    /// The symbols of frames that were handed on during a pause, and have yet to come in the ordinary way.
    previewed: Vec<Range<u64>>,
    /// The frames that have failed, if their copies are to be combined.
    pub(crate) copies: Option<FailedCopies>,
    pub(crate) caution: Caution,
    pub(crate) haste: Haste,
    /// Whether a frame has failed since the latest one that passed.
    is_failing: bool,
    stats: FrameStats,
}

/// Whether two candidates are one frame. A stream code of low rate decodes at several alignments.
fn is_same_frame(earlier: &Range<u64>, later: &Range<u64>) -> bool {
    earlier.start.abs_diff(later.start) < MAX_PERIOD as u64 && later.start < earlier.end
}

/// Whether two candidates share over half of their symbols. Two looks at a burst may number its symbols differently.
fn mostly_coincide(a: &Range<u64>, b: &Range<u64>) -> bool {
    let shared = a.end.min(b.end).saturating_sub(a.start.max(b.start));
    2 * shared > (a.end - a.start).max(b.end.saturating_sub(b.start))
}

impl FrameVerifier {
    pub(crate) fn new(layers: &FrameLayers) -> Self {
        Self {
            decoder: layers.decoder(),
            most_batch_frames: MOST_BATCH_VALUES / layers.body_bits(),
            waiting: Vec::new(),
            verified: VecDeque::new(),
            latest_failure: None,
            previewed: Vec::new(),
            copies: None,
            caution: Caution::Usual,
            haste: Haste::None,
            is_failing: false,
            stats: FrameStats::default(),
        }
    }

    pub(crate) fn stats(&self) -> FrameStats {
        self.stats
    }

    /// Whether any candidate waits for its batch to fill.
    pub(crate) fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Takes a candidate, and judges the batch if that fills it.
    pub(crate) fn add(
        &mut self,
        tag: FrameTag,
        body: &[f32],
        emit: &mut impl FnMut(Judged<'_>),
    ) -> Result<()> {
        let batch_frames =
            self.decoder.variant(tag.surroundings.variant).frames_at_once().min(self.most_batch_frames);
        self.waiting.push(Waiting { tag, body: body.to_vec(), first_try: None });
        if self.waiting.len() >= batch_frames { self.judge_waiting(emit) } else { Ok(()) }
    }

    /// Judges every candidate that waits.
    pub(crate) fn judge_waiting(&mut self, emit: &mut impl FnMut(Judged<'_>)) -> Result<()> {
        if self.haste == Haste::Skipping && self.is_failing {
            self.waiting.iter_mut().for_each(|waiting| waiting.first_try = Some(None));
        } else if self.waiting.len() > 1 {
            self.decode_likely_together()?;
        }
        std::mem::take(&mut self.waiting).into_iter().try_for_each(|candidate| self.judge(candidate, emit))
    }

    /// Judges the candidates that a look ahead found while the stream paused, and hands on the good ones. Failures
    /// do not count, since more samples may yet mend them. After one, no later frame may jump the queue.
    pub(crate) fn preview(
        &mut self,
        candidates: Vec<(FrameTag, Vec<f32>)>,
        emit: &mut impl FnMut(Judged<'_>),
    ) -> Result<()> {
        self.judge_waiting(emit)?;
        // A look ahead may find the latest frame again, also after a later one has taken its place.
        if !self.previewed.contains(&self.latest()) {
            self.previewed.push(self.latest());
        }
        for (tag, body) in candidates {
            if self.previewed.iter().any(|frame| mostly_coincide(frame, &tag.symbols)) {
                continue;
            }
            match self.verdict(&tag, &body, None)? {
                Some(payload) => {
                    self.previewed.push(tag.symbols.clone());
                    self.hand_on(tag, payload, emit);
                }
                None if tag.confidence == Confidence::Certain => break,
                None => {}
            }
        }
        Ok(())
    }

    /// Gives the likely candidates their first decoding in one call. Most others lie inside those, and need none.
    fn decode_likely_together(&mut self) -> Result<()> {
        let mut likely: Vec<_> =
            self.waiting.iter_mut().filter(|waiting| waiting.tag.confidence >= Confidence::Likely).collect();
        for alike in likely.chunk_by_mut(|a, b| a.tag.surroundings.variant == b.tag.surroundings.variant) {
            let decoder = self.decoder.variant(alike[0].tag.surroundings.variant);
            let bodies: Vec<_> =
                alike.iter().map(|waiting| (&waiting.body[..], waiting.tag.confidence)).collect();
            let payloads = decoder.decode_all(&bodies, Effort::Once)?;
            alike.iter_mut().zip(payloads).for_each(|(waiting, payload)| waiting.first_try = Some(payload));
        }
        Ok(())
    }

    fn judge(&mut self, candidate: Waiting, emit: &mut impl FnMut(Judged<'_>)) -> Result<()> {
        let Waiting { tag, body, first_try } = candidate;
        self.previewed.retain(|frame| frame.end > tag.symbols.start);
        if self.previewed.iter().any(|frame| mostly_coincide(frame, &tag.symbols)) {
            return Ok(());
        }
        let is_certain = tag.confidence == Confidence::Certain;
        let is_inside = self.starts_inside_latest(&tag.symbols);
        // Random data often looks a little like a sync word, and a hopeless body is the slowest to decode.
        let overlaps = tag.symbols.start + SHARED_SYMBOLS < self.latest().end;
        let is_chance = (is_inside && !is_certain) || (overlaps && tag.confidence < Confidence::Likely);
        if is_chance || self.verified.iter().any(|frame| is_same_frame(frame, &tag.symbols)) {
            return Ok(());
        }
        let mut payload = self.verdict(&tag, &body, first_try)?;
        if payload.is_none()
            && self.haste == Haste::None
            && !is_inside
            && !self.has_failed_already(&tag.symbols)
        {
            payload = self.combine_copies(&tag, &body)?;
        }
        match payload {
            Some(payload) => self.hand_on(tag, payload, emit),
            None if is_certain && !is_inside && !self.has_failed_already(&tag.symbols) => {
                self.latest_failure = Some(tag.symbols.clone());
                self.stats.failed += 1;
                self.stats.shed += u64::from(self.haste != Haste::None);
                self.is_failing = true;
                emit(Judged::Failed(&tag, &body));
            }
            None => {}
        }
        Ok(())
    }

    /// The payload of a body that has failed, if it passes together with earlier copies.
    fn combine_copies(&mut self, tag: &FrameTag, body: &[f32]) -> Result<Option<Payload>> {
        let Some(copies) = &self.copies else { return Ok(None) };
        let decoder = self.decoder.variant(tag.surroundings.variant);
        let decode = |sum: &[f32]| match decoder.decode_one(sum, Confidence::Possible, Effort::Once)? {
            None if decoder.can_retry() => decoder.decode_one(sum, Confidence::Possible, Effort::Retries),
            payload => Ok(payload),
        };
        let payload = copies.combine(body, tag.confidence >= Confidence::Likely, decode)?;
        self.stats.combined += u64::from(payload.is_some());
        Ok(payload)
    }

    /// The symbols of the latest verified frame, or an empty range before the first.
    fn latest(&self) -> Range<u64> {
        self.verified.front().cloned().unwrap_or_default()
    }

    /// Samples may have been lost, so a frame that starts in the last eighth of the latest does not count as inside.
    fn starts_inside_latest(&self, symbols: &Range<u64>) -> bool {
        let Range { start, end } = self.latest();
        (start..end - end.saturating_sub(start) / 8).contains(&symbols.start)
    }

    fn has_failed_already(&self, symbols: &Range<u64>) -> bool {
        self.latest_failure.as_ref().is_some_and(|failure| is_same_frame(failure, symbols))
    }

    fn verdict(
        &mut self,
        tag: &FrameTag,
        body: &[f32],
        first_try: Option<Option<Payload>>,
    ) -> Result<Option<Payload>> {
        let decoder = self.decoder.variant(tag.surroundings.variant);
        let first_try = match first_try {
            Some(result) => result,
            None => decoder.decode_one(body, tag.confidence, Effort::Once)?,
        };
        let evidence = Evidence {
            body,
            confidence: tag.confidence,
            surroundings: &tag.surroundings,
            affords_retries: self.haste == Haste::None,
            // A search cannot afford them for every link that shares a sync word, only for one that has had a frame.
            affords_half_turns: self.caution == Caution::Usual || self.stats.verified > 0,
        };
        let payload = decoder.conclude(first_try, evidence)?;
        Ok(payload.filter(|payload| self.caution.admits(tag, payload, &decoder.variant)))
    }

    fn hand_on(&mut self, tag: FrameTag, payload: Payload, emit: &mut impl FnMut(Judged<'_>)) {
        // A failure was none if it was this frame at another alignment, or lay in the latest frame and this one
        // follows that with no room between them.
        let failure_had_no_room = self.latest().end == tag.symbols.start
            && self.latest_failure.as_ref().is_some_and(|failure| self.latest().contains(&failure.start));
        if failure_had_no_room || self.has_failed_already(&tag.symbols) {
            self.latest_failure = None;
            self.stats.failed -= 1;
            self.stats.shed = self.stats.shed.min(self.stats.failed);
        }
        self.is_failing = false;
        self.verified.truncate(REMEMBERED_FRAMES - 1);
        self.verified.push_front(tag.symbols.clone());

        let Payload { bytes, corrections, was_retried } = payload;
        self.stats.verified += 1;
        self.stats.rescued += u64::from(was_retried);
        self.stats.corrections += u64::from(corrections);
        let tag = FrameTag { length: bytes.len(), corrections, surroundings: Surroundings::default(), ..tag };
        emit(Judged::Verified(tag, bytes));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checksum::Checksum;
    use crate::framing::FrameLayer;
    use crate::modem::symbol;

    #[test]
    fn haste_sheds_retries_and_then_only_the_frames_that_follow_a_failed_one() {
        let code = FrameLayer::Code("rs".parse().unwrap());
        let layers = FrameLayers::new(219, vec![FrameLayer::Crc(Checksum::Crc32), code]).unwrap();
        let good =
            Vec::from_iter(layers.encoder().encode(&[7; 219]).unwrap().iter().map(|&bit| 8.0 * symbol(bit)));
        // Twenty wrong bytes are too many for one decoding, and a retry erases them.
        let mut weak = good.clone();
        weak.iter_mut().step_by(80).take(20).for_each(|llr| *llr *= -0.01);

        let (mut verifier, mut start) = (FrameVerifier::new(&layers), 0);
        let mut passes = |haste: Haste, body: &[f32]| {
            let (tag, mut has_passed) =
                (FrameTag::new(body.len(), start..start + 2040, Confidence::Certain), false);
            (verifier.haste, start) = (haste, start + 3000);
            verifier
                .add(tag, body, &mut |judged| has_passed = matches!(judged, Judged::Verified(..)))
                .unwrap();
            has_passed
        };
        assert!(passes(Haste::None, &weak) && passes(Haste::Skipping, &good));
        assert!(!passes(Haste::NoRetries, &weak) && !passes(Haste::Skipping, &good));
        assert!(passes(Haste::NoRetries, &good));
        let FrameStats { verified, rescued, failed, shed, .. } = verifier.stats();
        assert_eq!((verified, rescued, failed, shed), (3, 1, 2, 2));
    }
}
