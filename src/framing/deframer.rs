//! From the soft values of the channel to the bodies of frames.
//!
//! A receiver that joins a coded stream does not know which symbol starts a code word, nor the polarity. Rather
//! than guess, and lose frames while the guess is wrong, it decodes and searches every possibility side by side.

use std::ops::Range;

use super::Framing;
use super::stream::StreamDecoder;
use super::sync::SyncSearch;
use crate::fec::Soft;

/// What may be a frame. Only its own check can tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate<'a> {
    /// The body's soft values, with the right polarity.
    pub body: &'a [f32],
    /// Which of the deframer's input values the sync word and the body took.
    pub symbols: Range<u64>,
    /// Whether the sync word matched too well for chance.
    pub is_certain: bool,
    /// Whether nearby sync words show that the body has slipped by whole bytes or changed polarity. A CRC can
    /// still judge it, but Reed-Solomon would decode it to wrong data.
    pub is_displaced: bool,
}

/// One alignment and polarity.
struct Lane {
    offset: usize,
    polarity: f32,
    decoder: StreamDecoder,
    search: SyncSearch,
}

/// Finds candidate frames in a stream of LLRs.
///
/// It errs towards too many, since a false one costs only a failed decoding: random data gives about one in
/// 20000 symbols. Candidates may overlap.
pub struct Deframer {
    framing: Framing,
    lanes: Vec<Lane>,
    received: u64,
    values: Vec<f32>,
}

impl Deframer {
    /// A deframer that may join a transmission anywhere.
    pub fn new(framing: &Framing) -> Self {
        let ambiguity = framing.ambiguity;
        let polarities = if ambiguity.decode_both_polarities { &[1.0, -1.0][..] } else { &[1.0] };
        let lane = |offset, polarity| Lane {
            offset,
            polarity,
            decoder: StreamDecoder::new(&framing.layers),
            search: SyncSearch::new(&framing.sync, framing.body_bits(), ambiguity.output_may_be_negated),
        };
        let offsets = 0..ambiguity.period.coded_bits;
        let lanes = offsets.flat_map(|offset| polarities.iter().map(move |&polarity| lane(offset, polarity)));
        Self { framing: framing.clone(), lanes: lanes.collect(), received: 0, values: Vec::new() }
    }

    /// The most symbols that must follow a frame before it is found.
    pub fn delay(&self) -> usize {
        ((self.lanes[0].decoder.delay() + self.framing.sync.bits().len()) as f64 * self.framing.expansion())
            .ceil() as usize
    }

    /// Takes the next LLRs, and calls `found` with each candidate that they complete.
    pub fn push(&mut self, llrs: &[f32], found: impl FnMut(Candidate<'_>)) {
        self.feed(llrs, false);
        self.hand_out(found);
    }

    /// Ends the stream. A frame that lacks no more than its last quarter is still handed out, with erasures.
    pub fn flush(&mut self, found: impl FnMut(Candidate<'_>)) {
        self.feed(&[], true);
        let erasures = vec![0.0; self.framing.body_bits() / 4 + self.framing.sync.bits().len()];
        self.lanes.iter_mut().for_each(|lane| lane.search.push(&erasures));
        self.hand_out(found);
    }

    fn feed(&mut self, llrs: &[f32], end: bool) {
        for lane in &mut self.lanes {
            let llrs =
                llrs.get((lane.offset as u64).saturating_sub(self.received) as usize..).unwrap_or_default();
            self.values.resize(llrs.len(), 0.0);
            Soft::F32(llrs).write_llrs(&mut self.values);
            self.values.iter_mut().for_each(|value| *value *= lane.polarity);
            lane.decoder.undo(&mut self.values, end);
            lane.search.push(&self.values);
        }
        self.received += llrs.len() as u64;
    }

    fn hand_out(&mut self, mut found: impl FnMut(Candidate<'_>)) {
        loop {
            let ready = self.lanes.iter_mut().filter_map(|lane| Some((lane.search.ready()?, lane)));
            let Some((earliest, lane)) = ready.min_by_key(|(ready, _)| ready.start) else { return };
            let (is_certain, is_displaced) =
                (lane.search.is_certain(earliest), lane.search.is_displaced(earliest));
            lane.search.take(&mut self.values);
            let start = lane.offset as u64 + (earliest.start as f64 * self.framing.expansion()) as u64;
            let symbols = start..start + self.framing.frame_symbols() as u64;
            found(Candidate { body: &self.values, symbols, is_certain, is_displaced });
        }
    }
}
