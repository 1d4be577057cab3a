//! Viterbi decoding of whole frames. Many frames at once go to the kernel with [frames in its lanes](super::lanes), and few to
//! that with [states in its lanes](super::acs).
//!
//! A tail-biting frame is a circle. The search starts in all states, some steps before the frame's start, and runs as many past
//! its end. Survivors have merged by then, so the path between those is the best one round the circle. That is unreliable on
//! short frames and on catastrophic codes, which are searched exactly instead.

use super::acs::{Acs, Lap, MAX_STATES, TOGETHER, advance_together};
use super::lanes::{LANES, LaneViterbi};
use super::survivors::Survivors;
use super::{ConvCode, ConvEncoder, Mode};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::soft::count_overruled;
use crate::fec::{Code, Encode, Report, Shape, Soft, Status};

/// From so many frames on, the kernel with frames in its lanes is the quicker one, although some lanes are idle.
const LEAST_FOR_LANES: usize = 14;

pub(in crate::fec) struct Viterbi {
    code: ConvCode,
    simd: SimdLevel,
    /// The quantised values of the frames in hand, in a row of `row_length` each.
    received: Vec<i8>,
    row_length: usize,
    /// One, or as many as run together.
    searches: Vec<Search>,
    /// The most frames that are in hand at once.
    width: usize,
    /// It is made when it is first needed, since its decisions may take megabytes.
    lanes: Option<LaneViterbi>,
    /// For counting corrections.
    encoder: ConvEncoder,
    coded: Vec<u8>,
}

/// The search for one frame's path.
#[derive(Clone)]
struct Search {
    acs: Acs,
    /// A value for every output of every step, those of a wrap included.
    soft: Vec<i8>,
    decisions: Vec<u64>,
    /// The inputs along the best path so far.
    path: Vec<u8>,
}

impl Viterbi {
    pub(in crate::fec) fn new(code: &ConvCode, simd: SimdLevel) -> Self {
        let acs = Acs::new(&code.generators, simd);
        let steps = code.wrapped_steps(code.info_bits);
        let search = Search {
            soft: vec![0; steps * code.generators.outputs()],
            decisions: vec![0; steps * acs.states() / 64],
            path: vec![0; steps],
            acs,
        };
        let searches = if search.acs.runs_together() { vec![search; TOGETHER] } else { vec![search] };
        let width = if LaneViterbi::suits(code) { LANES } else { searches.len() };
        let sent = code.puncture.sent_in(code.steps(code.info_bits));
        let row_length = sent.next_multiple_of(LANES);
        Self {
            code: code.clone(),
            simd,
            received: vec![0; width * row_length],
            row_length,
            searches,
            width,
            lanes: None,
            encoder: ConvEncoder::new(code, simd),
            coded: vec![0; sent],
        }
    }

    /// The frames that it needs in one call to reach its full speed.
    pub(in crate::fec) fn frames_at_once(code: &ConvCode) -> usize {
        if LaneViterbi::suits(code) { LANES } else { TOGETHER }
    }

    /// Decodes full frames, back to back, from quantised values with magnitudes of at most 63.
    pub(in crate::fec) fn decode_levels(&mut self, levels: &[i8], bits: &mut [u8]) {
        let shape = self.code.shape();
        let groups =
            levels.chunks(self.width * shape.coded_bits).zip(bits.chunks_mut(self.width * shape.info_bits));
        for (levels, bits) in groups {
            for (row, levels) in
                self.received.chunks_mut(self.row_length).zip(levels.chunks(shape.coded_bits))
            {
                row[..levels.len()].copy_from_slice(levels);
            }
            self.decode_received(shape, bits);
        }
    }

    /// Decodes frames of this shape, back to back. It writes a report on each, unless `reports` is empty.
    pub(in crate::fec) fn decode_frames(
        &mut self,
        shape: Shape,
        soft: Soft<'_>,
        bits: &mut [u8],
        reports: &mut [Report],
    ) {
        let Shape { info_bits: k, coded_bits: n } = shape;
        let (typical, limit) = self.searches[0].acs.input_scale();
        let mut reports = reports.chunks_mut(self.width);
        for (first, bits) in (0..).step_by(self.width).zip(bits.chunks_mut(self.width * k)) {
            for (frame, row) in (first..).zip(self.received.chunks_mut(self.row_length)).take(bits.len() / k)
            {
                soft.slice(frame * n..(frame + 1) * n).normalise(self.simd, typical, limit, row);
            }
            self.decode_received(shape, bits);
            if let Some(reports) = reports.next() {
                self.report(shape, bits, reports);
            }
        }
    }

    /// Reports on the frames in hand, which have been decoded to these bits. Those that are mostly erased fail.
    fn report(&mut self, shape: Shape, bits: &[u8], reports: &mut [Report]) {
        let mut corrections = [0; LANES];
        if let Some(lanes) = self.lanes.as_mut().filter(|_| reports.len() >= LEAST_FOR_LANES) {
            corrections = lanes.corrections(shape.info_bits);
        } else {
            let frames = bits.chunks(shape.info_bits).zip(self.received.chunks(self.row_length));
            for (count, (bits, received)) in corrections.iter_mut().zip(frames) {
                let coded = if self.code.puncture.sends_everything() {
                    self.encoder.unpunctured(bits)
                } else {
                    self.encoder.encode(bits, &mut self.coded[..shape.coded_bits]);
                    &self.coded[..shape.coded_bits]
                };
                *count = vectorised!(self.simd, count_overruled(received, coded));
            }
        }
        for ((report, count), row) in
            reports.iter_mut().zip(corrections).zip(self.received.chunks(self.row_length))
        {
            let is_lost = Soft::I8(&row[..shape.coded_bits]).is_mostly_erased(self.simd);
            *report = Report::new(if is_lost { Status::Failed } else { Status::Unchecked }, count, 1);
        }
    }

    /// Decodes as many of the frames in hand as `bits` has room for.
    fn decode_received(&mut self, shape: Shape, bits: &mut [u8]) {
        let Self { code, simd, received, searches, lanes, .. } = self;
        if bits.len() >= LEAST_FOR_LANES * shape.info_bits {
            return lanes.get_or_insert_with(|| LaneViterbi::new(code, *simd)).decode(
                received,
                shape.info_bits,
                bits,
            );
        }
        let mut rows = received.chunks(self.row_length).map(|row| &row[..shape.coded_bits]);
        for bits in bits.chunks_mut(searches.len() * shape.info_bits) {
            let frames = bits.len() / shape.info_bits;
            for (search, row) in searches[..frames].iter_mut().zip(&mut rows) {
                search.load(code, shape.info_bits, row);
            }
            match <&mut [Search; TOGETHER]>::try_from(&mut searches[..]) {
                // A lap with idle searches is still quicker than two alone.
                Ok(all) if frames > 1 => advance_together(all.each_mut().map(|search| {
                    search.resize(code, shape.info_bits);
                    Lap { acs: &mut search.acs, soft: &search.soft, decisions: &mut search.decisions }
                })),
                _ => searches[0].lap(),
            }
            for (search, bits) in searches.iter_mut().zip(bits.chunks_mut(shape.info_bits)) {
                search.finish(code, bits);
            }
        }
    }
}

impl Search {
    fn resize(&mut self, code: &ConvCode, info_bits: usize) {
        let steps = code.wrapped_steps(info_bits);
        self.soft.resize(steps * code.generators.outputs(), 0);
        self.decisions.resize(steps * self.acs.states() / 64, 0);
    }

    /// Makes it ready for its first lap of a frame.
    fn load(&mut self, code: &ConvCode, info_bits: usize, received: &[i8]) {
        self.resize(code, info_bits);
        let wrap = code.wrap_steps * code.generators.outputs();
        let length = self.soft.len() - 2 * wrap;
        code.puncture.restore(received, &mut self.soft[wrap..wrap + length]);
        // A wrap may be longer than the frame.
        for done in (0..wrap).step_by(length) {
            let count = length.min(wrap - done);
            self.soft.copy_within(wrap + length - count..wrap + length, wrap - done - count);
            self.soft.copy_within(wrap..wrap + count, wrap + length + done);
        }
        self.acs.start((code.mode != Mode::TailBiting).then_some(0));
    }

    fn lap(&mut self) {
        self.acs.advance(&self.soft, &mut self.decisions);
    }

    /// Traces the survivor of `end` into `path`, and returns its origin.
    fn trace(&mut self, end: usize) -> usize {
        Survivors::new(&self.acs, &self.decisions).trace(end, &mut self.path)
    }

    /// Writes the frame's bits, after its first lap.
    fn finish(&mut self, code: &ConvCode, bits: &mut [u8]) {
        let has_tail = matches!(code.mode, Mode::Terminated | Mode::Streaming);
        let end = self.acs.best(has_tail.then_some(0));
        let origin = self.trace(end);
        // If the best of all paths ends where it began, no codeword is likelier.
        if code.is_searched_exactly() && self.acs.code_state(origin) != self.acs.code_state(end) {
            self.exact_tail_biting();
        }
        bits.copy_from_slice(&self.path[code.wrap_steps..][..bits.len()]);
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
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::fec::conv::{Generators, Puncture};

    /// The kernel with states in its lanes is held to a plain recursion in its own file.
    #[test]
    fn frames_in_lanes_give_the_bits_and_corrections_of_each_frame_alone_on_random_saturated_and_tied_input()
    {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for (constraint, polys, pattern, mode, k) in [
            (7, "171/-133", "", Mode::Terminated, 203),
            (7, "171/133", "1000101/1111010", Mode::TailBiting, 140),
            (7, "171/133/165", "", Mode::Truncated, 64),
            (7, "171", "", Mode::Terminated, 1),
            (7, "171/133", "", Mode::TailBiting, 601),
            (8, "371/247", "", Mode::Truncated, 77),
            (9, "561/753", "111111111110/111111111111", Mode::TailBiting, 288),
            (9, "765/671/-513/473", "", Mode::Terminated, 99),
        ] {
            let generators = Generators::parse(constraint, polys).unwrap();
            let puncture = Puncture::parse(generators.outputs(), pattern).unwrap();
            let code = ConvCode::new(generators, puncture, mode, k).unwrap();
            assert!(LaneViterbi::suits(&code), "{polys}");
            let (n, frames) = (code.puncture.sent_in(code.steps(k)), LANES + LEAST_FOR_LANES);
            for alphabet in [(-40..=40).collect(), vec![-63, 63], vec![-1, 0, 1]] {
                let soft: Vec<i8> =
                    (0..frames * n).map(|_| alphabet[rng.random_range(0..alphabet.len())]).collect();
                let (mut alone, mut expected) =
                    (Viterbi::new(&code, SimdLevel::current()), vec![0; frames * k]);
                let mut expected_reports = vec![Report::default(); frames];
                for ((soft, bits), report) in
                    soft.chunks(n).zip(expected.chunks_mut(k)).zip(expected_reports.chunks_mut(1))
                {
                    alone.decode_levels(soft, bits);
                    alone.report(code.shape(), bits, report);
                }
                for simd in SimdLevel::available() {
                    let (mut viterbi, mut bits) = (Viterbi::new(&code, simd), vec![0; frames * k]);
                    let mut reports = vec![Report::default(); frames];
                    let groups =
                        soft.chunks(LANES * n).zip(bits.chunks_mut(LANES * k)).zip(reports.chunks_mut(LANES));
                    for ((soft, bits), reports) in groups {
                        viterbi.decode_levels(soft, bits);
                        viterbi.report(code.shape(), bits, reports);
                    }
                    assert!(bits == expected, "{polys} at {simd}");
                    assert_eq!(reports, expected_reports, "{polys} at {simd}");
                }
            }
        }
    }
}
