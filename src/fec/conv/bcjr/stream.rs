//! The posteriors of an endless stream. Its windows lie at fixed places, so the caller's chunks do not matter.

use super::window::Window;
use crate::SimdLevel;
use crate::fec::conv::{ConvCode, Puncture};
use crate::fec::{Soft, StreamSoftDecode};

/// The fewest rounds that a window decides. They are whole puncturing periods.
const MIN_ROUNDS: usize = 128;

pub(in crate::fec::conv) struct StreamBcjr {
    window: Window,
    puncture: Puncture,
    outputs: usize,
    /// The steps that a window decides.
    width: usize,
    /// Room for the LLRs of a window and of the steps that it looks ahead, of which `filled` have come.
    received: Vec<f32>,
    filled: usize,
    /// A value for every output of those steps.
    llrs: Vec<f32>,
}

impl StreamBcjr {
    pub(in crate::fec::conv) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let rounds = MIN_ROUNDS.next_multiple_of(code.puncture.period());
        let (window, outputs) = (Window::new(code, rounds, simd), code.generators.outputs());
        let width = rounds * window.round_steps();
        let steps = width + window.lookahead();
        let mut decoder = Self {
            window,
            puncture: code.puncture.clone(),
            outputs,
            width,
            received: vec![0.0; code.puncture.sent_in(steps)],
            filled: 0,
            llrs: vec![0.0; steps * outputs],
        };
        decoder.reset();
        decoder
    }

    /// Decodes the first `steps` that are held, and appends the posteriors of at most a window of them.
    fn advance(&mut self, steps: usize, posteriors: &mut Vec<f32>) {
        let llrs = &mut self.llrs[..steps * self.outputs];
        self.puncture.restore(&self.received[..self.puncture.sent_in(steps)], llrs);
        let (start, decided) = (posteriors.len(), steps.min(self.width));
        posteriors.resize(start + decided, 0.0);
        self.window.decode(llrs, |_| true, &mut posteriors[start..]);

        let used = self.puncture.sent_in(decided);
        self.received.copy_within(used..self.filled, 0);
        self.filled -= used;
    }
}

impl StreamSoftDecode for StreamBcjr {
    fn push(&mut self, mut soft: Soft<'_>, posteriors: &mut Vec<f32>) {
        while !soft.is_empty() {
            let taken = soft.len().min(self.received.len() - self.filled);
            soft.write_llrs(&mut self.received[self.filled..]);
            soft = soft.slice(taken..soft.len());
            self.filled += taken;
            if self.filled == self.received.len() {
                self.advance(self.delay(), posteriors);
            }
        }
    }

    fn flush(&mut self, posteriors: &mut Vec<f32>) {
        let whole =
            (1..self.delay()).take_while(|&steps| self.puncture.sent_in(steps) <= self.filled).count();
        for start in (0..whole).step_by(self.width) {
            self.advance(whole - start, posteriors);
        }
        self.reset();
    }

    fn reset(&mut self) {
        self.window.start(|state| state == 0);
        self.filled = 0;
    }

    fn delay(&self) -> usize {
        self.width + self.window.lookahead()
    }
}
