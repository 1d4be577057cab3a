//! From a demodulator's symbols to the bodies of frames.
//!
//! A demodulator cannot tell a constellation from its rotations and mirror images. So the symbols are demapped for each
//! of those, and a [`Deframer`] searches each stream of LLRs. Only the right one has the sync word.

use super::{Candidate, Deframer};
use crate::Complex32;
use crate::framing::Framing;
use crate::modem::{Demodulated, SymbolFormat, Symmetry};

/// Finds candidate frames in stretches of symbols. Their places count those symbols, pilots included.
pub(crate) struct SymbolDeframer {
    /// It is `None` where each symbol is one bit.
    format: Option<SymbolFormat>,
    lanes: Vec<Lane>,
}

/// The LLRs of a stretch in each symmetry. Links that share a demodulator share these too.
#[derive(Clone, Default)]
pub(crate) struct Readings(Vec<Vec<f32>>);

struct Lane {
    /// What the path is taken to have done to the symbols.
    symmetry: Option<Symmetry>,
    deframer: Deframer,
}

/// Whether two symmetries give opposite bits, which one deframer finds alike.
fn are_opposite(a: &Symmetry, b: &Symmetry) -> bool {
    let all_ones = a.labels().len() - 1;
    (0..=all_ones).all(|label| a.labels()[label] == b.labels()[label ^ all_ones])
}

impl Lane {
    fn append_llrs(&self, format: Option<&SymbolFormat>, stretch: &Demodulated<'_>, llrs: &mut Vec<f32>) {
        match format.zip(self.symmetry.as_ref()) {
            Some((format, symmetry)) => {
                let undo = |point: Complex32| symmetry.undo(point);
                format.demap(stretch.reception.first_symbol, stretch.symbols, undo, llrs);
            }
            None => stretch.append_llrs(llrs),
        }
    }
}

/// The candidates of all lanes, each with its body.
#[derive(Default)]
struct Gathered(Vec<(Candidate<'static>, Vec<f32>)>);

impl Gathered {
    fn add(&mut self, candidate: Candidate<'_>) {
        let Candidate { body, symbols, confidence, esn0, surroundings } = candidate;
        self.0.push((Candidate { body: &[], symbols, confidence, esn0, surroundings }, body.to_vec()));
    }

    /// Hands them out in the order of their ends. A wrong symmetry may leave half of a sync word right, in its place or
    /// less than a symbol beside it. So of those that end together the best fit goes first, and the others need no decoding.
    fn hand_out(mut self, format: Option<&SymbolFormat>, mut found: impl FnMut(Candidate<'_>)) {
        if let Some(format) = format {
            let symbol_bits = format.mapping.bits_per_symbol() as u64;
            self.0.sort_by_key(|(candidate, _)| candidate.symbols.end);
            for together in self.0.chunk_by_mut(|(a, _), (b, _)| b.symbols.end - a.symbols.end < symbol_bits)
            {
                together.sort_by(|(a, _), (b, _)| b.surroundings.fit.total_cmp(&a.surroundings.fit));
            }
        }
        for (mut candidate, body) in self.0 {
            if let Some(format) = format {
                candidate.symbols = format.symbol_of_bit(candidate.symbols.start)
                    ..format.symbol_of_bit(candidate.symbols.end);
            }
            found(Candidate { body: &body, ..candidate });
        }
    }
}

impl SymbolDeframer {
    pub(crate) fn new(framing: &Framing, format: Option<SymbolFormat>) -> Self {
        let mut symmetries: Vec<Symmetry> = Vec::new();
        for symmetry in format.iter().flat_map(SymbolFormat::ambiguities) {
            if !symmetries.iter().any(|known| are_opposite(known, &symmetry)) {
                symmetries.push(symmetry);
            }
        }
        let lane = |symmetry| Lane { symmetry, deframer: Deframer::new(framing) };
        let lanes = if format.is_some() {
            symmetries.into_iter().map(Some).map(lane).collect()
        } else {
            vec![lane(None)]
        };
        Self { format, lanes }
    }

    /// Whether a candidate's Es/N0 is that of its symbols. Otherwise only the demodulator knows that.
    pub(crate) fn measures_esn0(&self) -> bool {
        self.format.is_none()
    }

    /// One of its deframers, which all keep as many values.
    pub(crate) fn deframer(&self) -> &Deframer {
        &self.lanes[0].deframer
    }

    /// Replaces `readings` with those of some stretches.
    pub(crate) fn demap(&self, stretches: &[Demodulated<'_>], readings: &mut Readings) {
        readings.0.resize(self.lanes.len(), Vec::new());
        for (lane, llrs) in self.lanes.iter().zip(&mut readings.0) {
            llrs.clear();
            stretches.iter().for_each(|stretch| lane.append_llrs(self.format.as_ref(), stretch, llrs));
        }
    }

    /// Takes the next stretch, and calls `found` with each candidate that it completes.
    pub(crate) fn push(&mut self, readings: &Readings, found: impl FnMut(Candidate<'_>)) {
        let mut gathered = Gathered::default();
        for (lane, llrs) in self.lanes.iter_mut().zip(&readings.0) {
            lane.deframer.push(llrs, |candidate| gathered.add(candidate));
        }
        gathered.hand_out(self.format.as_ref(), found);
    }

    /// Ends the stream, as [`Deframer::flush`] does.
    pub(crate) fn flush(&mut self, found: impl FnMut(Candidate<'_>)) {
        let mut gathered = Gathered::default();
        self.lanes.iter_mut().for_each(|lane| lane.deframer.flush(|candidate| gathered.add(candidate)));
        gathered.hand_out(self.format.as_ref(), found);
    }

    /// The candidates that would follow if the stream ended after these stretches. Nothing changes.
    pub(crate) fn peek(&self, last: &Readings) -> Vec<(Candidate<'static>, Vec<f32>)> {
        let mut gathered = Gathered::default();
        for (lane, llrs) in self.lanes.iter().zip(&last.0) {
            lane.deframer.peek(llrs, |candidate| gathered.add(candidate));
        }
        let mut in_order = Gathered::default();
        gathered.hand_out(self.format.as_ref(), |candidate| in_order.add(candidate));
        in_order.0
    }
}
