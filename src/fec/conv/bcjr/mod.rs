//! Each information bit's posterior LLR, by the algorithm of Bahl, Cocke, Jelinek and Raviv ("Optimal Decoding of
//! Linear Codes for Minimizing Symbol Error Rate").
//!
//! It sums the probabilities of all paths, with no max-log approximation. A frame that fits one [`Window`] is exact.
//! In a longer one, and in a stream, the backward recursion of each window starts far enough beyond it to settle.
//!
//! A long tail-biting frame is a circle, on which both recursions start early enough to settle. That would be biased
//! on a short frame, which is decoded from each start state in turn, and is exact.

mod odds;
mod recursion;
mod round;
mod stream;
mod window;

pub(super) use stream::StreamBcjr;

use super::{ConvCode, Mode};
use crate::SimdLevel;
use crate::dsp::math::{at_least, exp, ln};
use crate::fec::Soft;
use window::Window;

/// The rounds that a window decides. Their α takes at most half a megabyte.
const WINDOW_ROUNDS: usize = 512;
/// A tail-biting frame is decoded exactly if a recursion cannot settle within it, and it has fewer steps than this.
const SHORT_FRAME: usize = 128;
/// A start state is left out if the logarithm of its probability is this far below the best.
const NEGLIGIBLE: f32 = 60.0;

/// The posteriors of whole frames.
pub(super) struct Bcjr {
    code: ConvCode,
    window: Window,
    received: Vec<f32>,
    /// A value for every output of every step.
    llrs: Vec<f32>,
    /// A posterior for every step.
    posteriors: Vec<f32>,
    /// The logarithm of each start state's probability, for a short tail-biting frame.
    starts: Vec<f32>,
}

impl Bcjr {
    pub(super) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let window = Window::new(code, WINDOW_ROUNDS, simd);
        Self {
            code: code.clone(),
            window,
            received: vec![],
            llrs: vec![],
            posteriors: vec![],
            starts: vec![],
        }
    }

    /// Writes the posteriors of one frame, which may be a shortened one.
    pub(super) fn decode_frame(&mut self, soft: Soft<'_>, posteriors: &mut [f32]) {
        let steps = self.code.steps(posteriors.len());
        self.received.resize(soft.len(), 0.0);
        soft.write_llrs(&mut self.received);
        self.llrs.resize(steps * self.code.generators.outputs(), 0.0);
        self.code.puncture.restore(&self.received, &mut self.llrs);

        let first = match self.code.mode {
            Mode::TailBiting if steps < SHORT_FRAME.min(self.window.settling_steps()) => {
                return self.exact_tail_biting(posteriors);
            }
            Mode::TailBiting => {
                let lead = self.unroll_circle();
                self.window.start(|_| true);
                self.slide(|_| true, lead + steps);
                lead
            }
            mode => {
                let latest = self.latest_inputs(steps);
                self.window.start(|state| state == 0);
                self.slide(|state| mode == Mode::Truncated || latest(state) == 0, steps);
                0
            }
        };
        posteriors.copy_from_slice(&self.posteriors[first..][..posteriors.len()]);
    }

    /// From a state of the trellis after so many steps to the state of the encoder, with the newest input in bit 0.
    fn latest_inputs(&self, steps: usize) -> impl Fn(usize) -> usize + use<> {
        let (bits, memory) = (self.window.round_steps(), self.code.generators.memory());
        move |state| (0..memory).map(|age| (state >> ((steps + bits - 1 - age) % bits) & 1) << age).sum()
    }

    /// Finds the posteriors of the first `decided` steps, window by window.
    fn slide(&mut self, may_end: impl Fn(usize) -> bool, decided: usize) {
        let (outputs, round) = (self.code.generators.outputs(), self.window.round_steps());
        let (steps, width) = (self.llrs.len() / outputs, WINDOW_ROUNDS * round);
        self.posteriors.resize(steps.min(decided.next_multiple_of(round)), 0.0);
        for (start, posteriors) in (0..).step_by(width).zip(self.posteriors.chunks_mut(width)) {
            let end = steps.min(start + width + self.window.lookahead());
            let llrs = &self.llrs[start * outputs..end * outputs];
            self.window.decode(llrs, |state| end < steps || may_end(state), posteriors);
        }
    }

    /// Puts the end of the frame before it and its start after it. Returns the steps that now come first.
    fn unroll_circle(&mut self) -> usize {
        let (length, lead) = (self.llrs.len(), self.window.settling_steps());
        let margin = lead * self.code.generators.outputs();
        self.llrs.rotate_right(margin % length);
        while self.llrs.len() < length + 2 * margin {
            let missing = length + 2 * margin - self.llrs.len();
            self.llrs.extend_from_within(..missing.min(length));
        }
        lead
    }

    /// P(bit) = Σ P(start) P(bit | start), over the paths that end in the state in which they start.
    fn exact_tail_biting(&mut self, posteriors: &mut [f32]) {
        let steps = posteriors.len();
        let (at_start, at_end) = (self.latest_inputs(0), self.latest_inputs(steps));
        self.window.start(|_| true);
        self.window.weigh(&self.llrs, steps);
        self.starts.clear();
        for start in 0..1 << self.code.generators.memory() {
            self.window.start(|state| at_start(state) == start);
            self.window.forward(steps);
            self.starts.push(self.window.likelihood(|state| at_end(state) == start));
        }

        let best = self.starts.iter().copied().fold(f32::MIN, f32::max);
        let mut sums = [[0.0; 2]; SHORT_FRAME];
        for (start, &likelihood) in self.starts.iter().enumerate().filter(|(_, l)| best - **l < NEGLIGIBLE) {
            self.window.start(|state| at_start(state) == start);
            self.window.forward(steps);
            self.window.backward(|state| at_end(state) == start, posteriors);
            let weight = exp(likelihood - best);
            for ([zero, one], &llr) in sums.iter_mut().zip(&*posteriors) {
                *zero += weight / (1.0 + exp(-llr));
                *one += weight / (1.0 + exp(llr));
            }
        }
        for (posterior, sums) in posteriors.iter_mut().zip(sums) {
            let [zero, one] = sums.map(|sum| ln(at_least(sum, f32::MIN_POSITIVE)));
            *posterior = zero - one;
        }
    }
}
