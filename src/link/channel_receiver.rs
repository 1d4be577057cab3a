//! The part of a receiver that comes after any tuner: one demodulator, and what finds the frames in its symbols.

use std::sync::Arc;

use super::Link;
use super::frame_finders::FrameFinders;
use crate::framing::{Caution, FailedCopies, FrameStats, Haste, Judged, PacketFinder};
use crate::modem::{Demodulate, Demodulated, MeteredDemodulator, Reception};
use crate::{Complex32, Hertz, Result};

/// An [`Event`](super::Event) while it still has the frame's tag, which the receiver's block passes on.
pub(super) enum Finding<'a> {
    Judged(Judged<'a>),
    Measurement(Reception),
}

pub(super) type Emit<'a> = &'a mut dyn FnMut(Judged<'_>);

fn as_findings(emit: &mut impl FnMut(Finding<'_>)) -> impl FnMut(Judged<'_>) {
    |judged| emit(Finding::Judged(judged))
}

/// Finds and verifies the frames in a demodulator's output.
pub(super) trait FindFrames: Send {
    fn push(&mut self, stretch: Demodulated<'_>, emit: Emit<'_>);

    fn flush(&mut self, emit: Emit<'_>);

    /// Emits the frames that would come if the stream ended with the symbols that the demodulator holds back.
    fn preview(&mut self, demodulator: &MeteredDemodulator, emit: Emit<'_>) -> Result<()>;

    /// The counts of each link.
    fn stats(&self) -> Vec<FrameStats>;

    fn set_haste(&mut self, haste: Haste);

    /// Whether any frame waits for its batch to fill.
    fn has_waiting(&self) -> bool {
        false
    }

    fn judge_waiting(&mut self, _emit: Emit<'_>) -> Result<()> {
        Ok(())
    }

    /// Whether an interleaver holds bits of a signal, whose frames are yet to come.
    fn holds_signal(&self) -> bool {
        false
    }

    /// Makes each link that keeps its failed frames keep them in `copies`.
    fn share(&mut self, _copies: &FailedCopies) {}

    /// The first error that a layer has had since the last call.
    fn take_error(&mut self) -> Result<()> {
        Ok(())
    }
}

pub(super) struct ChannelReceiver {
    pub(super) demodulator: MeteredDemodulator,
    pub(super) frames: Box<dyn FindFrames>,
}

impl ChannelReceiver {
    /// A receiver for at least one link, all of which take the same symbols.
    pub(super) fn new(links: &[Link], caution: Caution, demodulator: impl Demodulate, rate: Hertz) -> Self {
        let frames: Box<dyn FindFrames> = match links[0].dvb_s2() {
            Some(settings) => {
                Box::new(PacketFinder::new(settings.scrambling, Some(Arc::new(links[0].origin()))))
            }
            None => Box::new(FrameFinders::new(links, caution)),
        };
        Self { demodulator: MeteredDemodulator::new(demodulator, rate), frames }
    }

    /// Takes samples in which zero stands for `centre` of the receiver's input.
    pub(super) fn push(&mut self, centre: Hertz, samples: &[Complex32], emit: &mut impl FnMut(Finding<'_>)) {
        self.demodulator.note_tuning(0, centre);
        self.demodulator.push(samples, |stretch| take_stretch(&mut *self.frames, stretch, emit));
    }

    pub(super) fn flush(&mut self, emit: &mut impl FnMut(Finding<'_>)) {
        self.demodulator.flush(|stretch| take_stretch(&mut *self.frames, stretch, emit));
        self.frames.flush(&mut as_findings(emit));
    }

    /// Emits the frames that would come if the stream ended here.
    pub(super) fn preview(&mut self, emit: &mut impl FnMut(Finding<'_>)) -> Result<()> {
        self.frames.preview(&self.demodulator, &mut as_findings(emit))
    }

    pub(super) fn judge_waiting(&mut self, emit: &mut impl FnMut(Finding<'_>)) -> Result<()> {
        self.frames.judge_waiting(&mut as_findings(emit))
    }
}

fn take_stretch(frames: &mut dyn FindFrames, stretch: Demodulated<'_>, emit: &mut impl FnMut(Finding<'_>)) {
    emit(Finding::Measurement(stretch.reception));
    frames.push(stretch, &mut as_findings(emit));
}

impl FindFrames for PacketFinder {
    fn push(&mut self, stretch: Demodulated<'_>, emit: Emit<'_>) {
        Self::push(self, [stretch.reception], stretch.symbols, emit);
    }

    fn flush(&mut self, emit: Emit<'_>) {
        Self::flush(self, emit);
    }

    fn preview(&mut self, demodulator: &MeteredDemodulator, emit: Emit<'_>) -> Result<()> {
        let (mut receptions, mut symbols) = (Vec::new(), Vec::new());
        demodulator.peek(|stretch| {
            receptions.push(stretch.reception);
            symbols.extend_from_slice(stretch.symbols);
        });
        Self::preview(self, &receptions, &symbols, emit);
        Ok(())
    }

    fn stats(&self) -> Vec<FrameStats> {
        vec![Self::stats(self)]
    }

    fn set_haste(&mut self, haste: Haste) {
        Self::set_haste(self, haste);
    }
}
