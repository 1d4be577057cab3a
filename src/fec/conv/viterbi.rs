//! Viterbi decoding of whole frames.
//!
//! A tail-biting frame first gets one lap from all states. If the best path ends where it began, no codeword
//! is likelier. Otherwise a long frame gets a second lap from the first one's costs, and the best tail-biting
//! survivor of either lap wins (wrap-around Viterbi). That is unreliable on short frames, which are searched
//! exactly instead.

use super::acs::{Acs, Lap, MAX_STATES, TOGETHER, advance_together};
use super::survivors::Survivors;
use super::{ConvCode, ConvEncoder, Mode};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::soft::count_overruled;
use crate::fec::{Batch, Decode, Report, Shape, Soft, Status};

/// Tail-biting frames of fewer steps are decoded exactly.
const SHORT_FRAME: usize = 128;

pub(in crate::fec) struct Viterbi {
    code: ConvCode,
    simd: SimdLevel,
    encoder: ConvEncoder,
    /// The received values, quantised.
    received: Vec<i8>,
    /// One, or as many as run together.
    searches: Vec<Search>,
}

/// The search for one frame's path.
#[derive(Clone)]
struct Search {
    acs: Acs,
    /// A value for every output of every step.
    soft: Vec<i8>,
    decisions: Vec<u64>,
    /// The inputs along the best path so far.
    path: Vec<u8>,
    /// The inputs along the path being looked at.
    trial: Vec<u8>,
}

impl Viterbi {
    pub(in crate::fec) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let (acs, steps) = (Acs::new(&code.generators, simd), code.steps(code.info_bits));
        let search = Search {
            soft: vec![0; steps * code.generators.outputs()],
            decisions: vec![0; steps * acs.states() / 64],
            path: vec![0; steps],
            trial: vec![0; steps],
            acs,
        };
        let searches = if search.acs.runs_together() { vec![search; TOGETHER] } else { vec![search] };
        let received = vec![0; code.puncture.sent_in(steps)];
        Self { code: code.clone(), simd, encoder: ConvEncoder::new(code, simd), received, searches }
    }

    /// Decodes one frame into `bits`.
    pub(in crate::fec) fn decode_frame(&mut self, soft: Soft<'_>, bits: &mut [u8]) {
        self.load(0, soft, bits.len());
        self.searches[0].lap();
        self.searches[0].finish(self.code.mode, bits);
    }

    /// Decodes one full frame of values that are already integers, of magnitude at most 63.
    pub(in crate::fec) fn decode_levels(&mut self, levels: &[i8], bits: &mut [u8]) {
        let search = &mut self.searches[0];
        self.code.puncture.restore(levels, &mut search.soft);
        search.start(self.code.mode);
        search.lap();
        search.finish(self.code.mode, bits);
    }

    /// Makes a search ready for its first lap of a frame.
    fn load(&mut self, search: usize, soft: Soft<'_>, info_bits: usize) {
        let (search, steps) = (&mut self.searches[search], self.code.steps(info_bits));
        search.resize(steps, self.code.generators.outputs());
        let (typical, limit) = search.acs.input_scale();
        if self.code.puncture.sends_everything() {
            soft.normalise(self.simd, typical, limit, &mut search.soft);
        } else {
            soft.normalise(self.simd, typical, limit, &mut self.received);
            self.code.puncture.restore(&self.received[..soft.len()], &mut search.soft);
        }
        search.start(self.code.mode);
    }
}

impl Search {
    fn resize(&mut self, steps: usize, outputs: usize) {
        self.soft.resize(steps * outputs, 0);
        self.decisions.resize(steps * self.acs.states() / 64, 0);
    }

    fn lap(&mut self) {
        self.acs.advance(&self.soft, &mut self.decisions);
    }

    /// Traces the survivor of `end` into `trial`, and returns its origin.
    fn trace(&mut self, end: usize) -> usize {
        Survivors::new(&self.acs, &self.decisions).trace(end, &mut self.trial)
    }

    fn keep_trial(&mut self) {
        std::mem::swap(&mut self.path, &mut self.trial);
    }

    fn start(&mut self, mode: Mode) {
        self.acs.start((mode != Mode::TailBiting).then_some(0));
    }

    /// Writes the frame's bits, after its first lap.
    fn finish(&mut self, mode: Mode, bits: &mut [u8]) {
        if mode == Mode::TailBiting {
            self.tail_biting();
        } else {
            self.trace(self.acs.best((mode != Mode::Truncated).then_some(0)));
            self.keep_trial();
        }
        bits.copy_from_slice(&self.path[..bits.len()]);
    }

    fn tail_biting(&mut self) {
        let end = self.acs.best(None);
        let origin = self.trace(end);
        self.keep_trial();
        if self.acs.code_state(origin) == self.acs.code_state(end) {
            return;
        }
        if self.path.len() < SHORT_FRAME { self.exact_tail_biting() } else { self.wrap_around() }
    }

    /// Tries start states one by one. The first lap's cost at a state bounds what its codewords can cost, so
    /// most need no trial.
    fn exact_tail_biting(&mut self) {
        let mut bounds = [(0, 0); MAX_STATES];
        let bounds = &mut bounds[..=self.acs.code_state(MAX_STATES - 1)];
        for (state, bound) in bounds.iter_mut().enumerate() {
            *bound = (self.acs.cost(self.acs.best(Some(state))), state);
        }
        bounds.sort_unstable();
        let mut least = i64::MAX;
        for &(bound, state) in &*bounds {
            if bound >= least {
                break;
            }
            self.acs.start(Some(state));
            self.lap();
            let end = self.acs.best(Some(state));
            if self.acs.cost(end) < least {
                least = self.acs.cost(end);
                self.trace(end);
                self.keep_trial();
            }
        }
    }

    fn wrap_around(&mut self) {
        let mut least = i64::MAX;
        self.keep_best_tail_biting(&[0; MAX_STATES], &mut least);
        let start_costs = std::array::from_fn(|state| self.acs.cost(state));
        self.lap();
        self.keep_best_tail_biting(&start_costs, &mut least);
        if least == i64::MAX {
            self.trace(self.acs.best(None));
            self.keep_trial();
        }
    }

    /// Keeps the lap's best tail-biting survivor, if it costs less than `least`.
    fn keep_best_tail_biting(&mut self, start_costs: &[i64; MAX_STATES], least: &mut i64) {
        let survivors = Survivors::new(&self.acs, &self.decisions);
        for origin in survivors.origins(&mut self.trial) {
            let end = self.acs.best(Some(self.acs.code_state(origin)));
            let cost = self.acs.cost(end) - start_costs[origin];
            if cost < *least && self.trace(end) == origin {
                *least = cost;
                self.keep_trial();
            }
        }
    }
}

impl Decode for Viterbi {
    fn decode(&mut self, batch: Batch<'_>) {
        let (Shape { info_bits: k, coded_bits: n }, width) = (batch.shape, self.searches.len());
        for (group, (reports, bits)) in
            batch.reports.chunks_mut(width).zip(batch.bits.chunks_mut(width * k)).enumerate()
        {
            for (search, frame) in (group * width..).take(reports.len()).enumerate() {
                self.load(search, batch.soft.slice(frame * n..(frame + 1) * n), k);
            }
            let searches = &mut self.searches[..];
            match <&mut [Search; TOGETHER]>::try_from(&mut *searches) {
                // A lap with idle searches is still quicker than two alone.
                Ok(all) if reports.len() > 1 => advance_together(all.each_mut().map(|search| {
                    search.resize(self.code.steps(k), self.code.generators.outputs());
                    Lap { acs: &mut search.acs, soft: &search.soft, decisions: &mut search.decisions }
                })),
                _ => searches[0].lap(),
            }
            for ((search, report), bits) in searches.iter_mut().zip(reports).zip(bits.chunks_mut(k)) {
                search.finish(self.code.mode, bits);
                let coded = self.encoder.unpunctured(bits);
                *report = Report::new(
                    Status::Unchecked,
                    vectorised!(self.simd, count_overruled(&search.soft, coded)),
                    1,
                );
            }
        }
    }
}
