//! The fast decoder. It cuts a frame into segments, which [`max_log`](super::max_log) works on side by side.
//!
//! Values lie in rows, with a segment in each lane. A *slot* is the number of a value among those of all rows. The last
//! segment is filled up with steps of known zeros.

use std::sync::Arc;

use super::layout::Layout;
use super::max_log::{LANES, Row, Trellis, Workspace};
use super::trellis::OUTPUTS;
use super::{Constituent, Iterate};
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Frame;

/// The LLRs are scaled so that the magnitudes of a step add up to this on average. At any rate's threshold, where the scale
/// matters, an LLR of 1 is then about 13.
const TYPICAL_STEP: f32 = 72.0;
/// A bit is sure from this posterior on. Half of it leaves errors that further iterations would mend.
const SURE: i16 = 100;

/// For each lane of each row, where its value comes from.
type Sources = Vec<[u16; LANES]>;

/// The tables of one code.
pub(super) struct Segments {
    rows: usize,
    coded_bits: usize,
    /// The mean magnitude that the LLRs are scaled to.
    typical: f32,
    /// For each constituent and output, the places in the word. The word is followed by an erasure and a known zero.
    channel: [[Sources; OUTPUTS]; 2],
    /// For each constituent, the other's slots of the same data bits. A step with no data has a slot after the last.
    priors: [Sources; 2],
    /// For each constituent, the slot of each data bit.
    slots: [Vec<u16>; 2],
}

impl Segments {
    pub(super) fn new(layout: &Layout) -> Self {
        let (rows, coded_bits) = (layout.steps().div_ceil(LANES), layout.coded_bits());
        let by_step = |source: &dyn Fn(usize) -> usize| -> Sources {
            (0..rows).map(|row| std::array::from_fn(|lane| source(lane * rows + row) as u16)).collect()
        };
        let both = [Constituent::A, Constituent::B];
        let slots = both.map(|constituent| {
            let mut slots = vec![0; layout.info_bits()];
            for step in 0..layout.steps() {
                if let Some(bit) = layout.data_bit(constituent, step) {
                    slots[bit] = (step % rows * LANES + step / rows) as u16;
                }
            }
            slots
        });
        let channel_of = |constituent: Constituent, output: usize| {
            let place = |step: usize| layout.place(constituent, step, output);
            if place(0).or(place(1)).is_none() {
                return Sources::new();
            }
            by_step(&|step| {
                if step < layout.steps() { place(step).unwrap_or(coded_bits) } else { coded_bits + 1 }
            })
        };
        let priors_of = |constituent: Constituent| {
            let others = &slots[1 - constituent as usize];
            by_step(&|step| layout.data_bit(constituent, step).map_or(rows * LANES, |bit| others[bit].into()))
        };
        Self {
            rows,
            coded_bits,
            typical: TYPICAL_STEP / (coded_bits / layout.steps()) as f32,
            channel: both.map(|constituent| std::array::from_fn(|output| channel_of(constituent, output))),
            priors: both.map(priors_of),
            slots,
        }
    }
}

/// Values that any 16-bit index can look up, with no check of its range.
type Table<T> = Box<[T; 1 << 16]>;

fn table<T: Copy + Default>() -> Table<T> {
    Box::new([T::default(); 1 << 16])
}

fn gather<T: Copy + Into<i16>>(values: &Table<T>, sources: &Sources, rows: &mut [Row]) {
    for (row, sources) in rows.iter_mut().zip(sources) {
        for (value, &source) in row.0.iter_mut().zip(sources) {
            *value = values[usize::from(source)].into();
        }
    }
}

pub(super) struct FastDecoder {
    segments: Arc<Segments>,
    simd: SimdLevel,
    /// The integer for an LLR of 1 in the present frame.
    gain: f32,
    quantised: Table<i8>,
    /// The latest extrinsic values, by their slots.
    extrinsics: Table<i16>,
    trellises: [Trellis; 2],
    workspace: Workspace,
}

impl FastDecoder {
    pub(super) fn new(segments: &Arc<Segments>, simd: SimdLevel) -> Self {
        let mut quantised = table();
        quantised[segments.coded_bits + 1] = i8::MAX;
        let trellis = |channel: &[Sources; OUTPUTS]| {
            Trellis::new(channel.each_ref().map(|sources| vec![Row::default(); sources.len()]))
        };
        Self {
            segments: segments.clone(),
            simd,
            gain: 1.0,
            quantised,
            extrinsics: table(),
            trellises: segments.channel.each_ref().map(trellis),
            workspace: Workspace::new(segments.rows),
        }
    }
}

impl Iterate for FastDecoder {
    fn load(&mut self, frame: &Frame<'_>) {
        self.gain = frame.soft.normalising_gain(self.simd, self.segments.typical);
        frame.soft.quantise(self.simd, self.gain, i8::MAX, &mut self.quantised[..self.segments.coded_bits]);
        for (trellis, channel) in self.trellises.iter_mut().zip(&self.segments.channel) {
            trellis.reset();
            for (rows, sources) in trellis.channel.iter_mut().zip(channel) {
                gather(&self.quantised, sources, rows);
            }
        }
        self.extrinsics[..self.segments.rows * LANES].fill(0);
    }

    fn run(&mut self, constituent: Constituent) -> bool {
        let (trellis, workspace) = (&mut self.trellises[constituent as usize], &mut self.workspace);
        gather(&self.extrinsics, &self.segments.priors[constituent as usize], &mut workspace.beliefs);
        let weakest = vectorised!(self.simd, simd => trellis.run(simd, workspace));
        for (values, row) in self.extrinsics.as_chunks_mut().0.iter_mut().zip(&workspace.extrinsics) {
            *values = row.0;
        }
        weakest >= SURE
    }

    fn deliver(&self, last: Constituent, frame: &mut Frame<'_>) {
        let slots = self.segments.slots[last as usize].iter().map(|&slot| usize::from(slot));
        let posteriors = slots.map(|slot| self.workspace.beliefs[slot / LANES].0[slot % LANES]);
        frame.bits.iter_mut().zip(posteriors.clone()).for_each(|(bit, llr)| *bit = u8::from(llr < 0));
        for (posterior, llr) in frame.posteriors.iter_mut().zip(posteriors) {
            *posterior = f32::from(llr) / self.gain;
        }
    }
}
