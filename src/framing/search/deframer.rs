//! From the soft values of the channel to the bodies of frames.
//!
//! A receiver that joins a coded stream does not know which symbol starts a code word, nor the polarity. Rather
//! than guess, and lose frames while the guess is wrong, it decodes and searches every possibility side by side.

use std::ops::Range;
use std::sync::Arc;

use super::channel_view::ChannelView;
use super::flags::{CANDIDATES_IN_NOISE, FlagSearch};
use super::found::{Confidence, Found, NextSync, Search};
use super::sync::SyncSearch;
use super::thresholds::{CERTAIN, LIKELY, Thresholds, Values};
use crate::Decibels;
use crate::dsp::simd::{SimdLevel, vectorised};
use crate::fec::Soft;
use crate::framing::framer::Marking;
use crate::framing::stream::{StreamDecoder, has_code};
use crate::framing::{Framing, Layout, SyncWord};
use crate::modem::symbol;

/// The bits on each side of a frame that a [`ChannelView`] keeps, for its decoder to settle.
const CONTEXT_BITS: u64 = 64;
/// Bit stuffing makes an HDLC frame up to this many times as long as its body.
const MOST_STUFFING: f64 = 1.2;

/// What a deframer saw beside a candidate's body.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Surroundings {
    /// Which of the link's variants of frame it was found as.
    pub(crate) variant: usize,
    /// How well its marks matched, from 0 to 1.
    pub(crate) fit: f32,
    /// Whether every value of its marks has the right sign.
    pub(crate) is_flawless: bool,
    pub(crate) next_sync: NextSync,
    /// Whether a half-turn of the carrier complements the body. Differential coding prevents that.
    pub(crate) may_be_complemented: bool,
    /// The frame on the channel, for a layout that starts with a sync word.
    pub(crate) channel: Option<Arc<ChannelView>>,
}

/// What may be a frame. Only its own check [can tell](crate::framing::LayerDecoder::verify).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate<'a> {
    /// The body's soft values, with the right polarity. After a stream code they are ±1.
    pub body: &'a [f32],
    /// Which of the deframer's input values the frame took.
    pub symbols: Range<u64>,
    /// How well its marks matched.
    pub confidence: Confidence,
    /// The Es/N0 that its LLRs stand for.
    pub esn0: Decibels,
    pub(crate) surroundings: Surroundings,
}

/// What a lane multiplies its input by: its polarity, and the signs that undo any precoding.
#[derive(Clone, Copy)]
struct Signs([f32; 4]);

impl Signs {
    /// Multiplies LLRs of which the first is the input value with this number.
    fn apply(self, first: u64, llrs: &mut [f32]) {
        let mut signs = self.0;
        signs.rotate_left((first % 4) as usize);
        if signs == [1.0; 4] {
            return;
        }
        let (whole, rest) = llrs.as_chunks_mut::<4>();
        for llrs in whole.iter_mut().map(|llrs| &mut llrs[..]).chain([rest]) {
            llrs.iter_mut().zip(signs).for_each(|(llr, sign)| *llr *= sign);
        }
    }
}

/// One alignment and polarity.
struct Lane {
    offset: u64,
    signs: Signs,
    decoder: StreamDecoder,
    /// One for each variant of frame.
    searches: Vec<Box<dyn Search>>,
}

fn thresholds(framing: &Framing, marking: &Marking, sync: &SyncWord) -> Thresholds {
    let values = if has_code(&framing.layers) { Values::Hard } else { Values::Soft };
    Thresholds::new(sync.bits().len(), values, marking.has_strong_check)
}

fn search_for(framing: &Framing, marking: &Marking) -> Box<dyn Search> {
    let either_polarity = framing.ambiguity.output_may_be_negated;
    let sync_search = |sync: &SyncWord| {
        SyncSearch::new(sync, thresholds(framing, marking, sync), marking.body_bits, either_polarity)
    };
    match &marking.layout {
        Layout::Fixed(sync) => Box::new(sync_search(sync)),
        Layout::Spread(sync) => Box::new(sync_search(sync).spread()),
        Layout::Length(sync, header) => Box::new(sync_search(sync).with_header(header)),
        Layout::LengthInside(sync, length) => Box::new(sync_search(sync).with_length_inside(length)),
        Layout::Hdlc => Box::new(FlagSearch::new(marking.body_bits)),
    }
}

/// Bounds on the candidates of one variant that noise starts, for each channel bit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FalseCandidates {
    pub(crate) all: f64,
    /// Those that are [likely](Confidence::Likely), and so are retried.
    pub(crate) likely: f64,
    /// Those whose marks are [certain](Confidence::Certain) or flawless.
    pub(crate) clear: f64,
}

impl Framing {
    /// The false candidates of each variant, in every alignment and polarity.
    pub(crate) fn false_candidates(&self) -> impl Iterator<Item = FalseCandidates> {
        let places = (2 * self.precoding.len().div_ceil(2) * self.ambiguity.period.info_bits) as f64;
        self.markings.iter().map(move |marking| {
            let (all, likely, clear) = match marking.layout.sync_word() {
                Some(sync) => {
                    let flawless = 0.5f64.powi(sync.bits().len() as i32);
                    (
                        thresholds(self, marking, sync).candidates_in_noise(),
                        LIKELY + flawless,
                        CERTAIN + flawless,
                    )
                }
                None => (CANDIDATES_IN_NOISE, CANDIDATES_IN_NOISE / 100.0, CANDIDATES_IN_NOISE),
            };
            FalseCandidates { all: places * all, likely: places * likely, clear: places * clear }
        })
    }
}

/// Finds candidate frames in a stream of LLRs.
///
/// It errs towards too many, since a false one costs only a failed decoding. Candidates may overlap, and come in
/// the order of their ends. With a stream code of low rate, one frame may come at several alignments.
pub struct Deframer {
    framing: Arc<Framing>,
    lanes: Vec<Lane>,
    /// The latest LLRs.
    history: Vec<f32>,
    /// The number of LLRs before those.
    forgotten: u64,
    values: Vec<f32>,
}

crate::opaque::opaque_debug!(Deframer);

impl Deframer {
    /// A deframer that may join a transmission anywhere.
    pub fn new(framing: &Framing) -> Self {
        let ambiguity = framing.ambiguity;
        let has_negated_flags = ambiguity.output_may_be_negated && matches!(framing.layout(), Layout::Hdlc);
        let polarities =
            if ambiguity.decode_both_polarities || has_negated_flags { &[1.0, -1.0][..] } else { &[1.0] };
        // The second half of a precoding is the first negated, so it needs no lanes of its own.
        let precoding = framing.precoding;
        let signs_for = |start: usize, polarity: f32| {
            Signs(std::array::from_fn(|index| {
                polarity * symbol(precoding[(start + index) % precoding.len()])
            }))
        };
        let starts = 0..precoding.len().div_ceil(2);
        let all_signs: Vec<Signs> = starts
            .flat_map(|start| polarities.iter().map(move |&polarity| signs_for(start, polarity)))
            .collect();
        let lane = |offset, signs| Lane {
            offset,
            signs,
            decoder: StreamDecoder::new(&framing.layers),
            searches: framing.markings.iter().map(|marking| search_for(framing, marking)).collect(),
        };
        let offsets = 0..ambiguity.period.coded_bits as u64;
        let lanes = offsets.flat_map(|offset| all_signs.iter().map(move |&signs| lane(offset, signs)));
        Self {
            framing: Arc::new(framing.clone()),
            lanes: lanes.collect(),
            history: Vec::new(),
            forgotten: 0,
            values: Vec::new(),
        }
    }

    /// The most symbols that must follow a frame before it is found.
    pub fn delay(&self) -> usize {
        ((self.lanes[0].decoder.delay() + self.framing.head_bits()) as f64 * self.framing.expansion()).ceil()
            as usize
    }

    /// Takes the next LLRs, and calls `found` with each candidate that they complete.
    pub fn push(&mut self, llrs: &[f32], found: impl FnMut(Candidate<'_>)) {
        self.feed(llrs, false);
        self.hand_out(found);
    }

    /// Ends the stream. A frame that lacks no more than its last quarter is still handed out, with erasures.
    pub fn flush(&mut self, found: impl FnMut(Candidate<'_>)) {
        self.feed(&[], true);
        let erasures = vec![0.0; self.framing.body_bits() / 4 + self.framing.head_bits()];
        self.lanes.iter_mut().flat_map(|lane| &mut lane.searches).for_each(|search| search.push(&erasures));
        self.hand_out(found);
    }

    /// The most LLRs that a frame not yet handed out may span, with its context.
    pub(crate) fn memory(&self) -> usize {
        let context = 2.0 * CONTEXT_BITS as f64 * self.framing.expansion();
        (MOST_STUFFING * self.framing.frame_symbols() + context) as usize + self.delay()
    }

    /// Finds the frames that would follow if the stream ended after `last_llrs`, and leaves the deframer as it was.
    /// A frame that has only just been handed out may come again.
    pub(crate) fn peek(&self, last_llrs: &[f32], mut found: impl FnMut(Candidate<'_>)) {
        let start = self.history.len().saturating_sub(self.memory());
        let offset = self.forgotten + start as u64;
        let settled = (self.forgotten + self.history.len() as u64).saturating_sub(self.delay() as u64);
        let mut hand_on = |candidate: Candidate<'_>| {
            let symbols = offset + candidate.symbols.start..offset + candidate.symbols.end;
            if symbols.end >= settled {
                found(Candidate { symbols, ..candidate });
            }
        };
        let mut copy = Self::new(&self.framing);
        copy.push(&self.history[start..], &mut hand_on);
        copy.push(last_llrs, &mut hand_on);
        copy.flush(hand_on);
    }

    fn feed(&mut self, llrs: &[f32], end: bool) {
        let memory = self.memory();
        if self.history.len() > memory + memory / 4 {
            self.forgotten += self.history.drain(..self.history.len() - memory).len() as u64;
        }
        let start = self.history.len();
        self.history.resize(start + llrs.len(), 0.0);
        vectorised!(SimdLevel::current(), Soft::F32(llrs).write_llrs(&mut self.history[start..]));
        for lane in &mut self.lanes {
            let first = start.max(lane.offset.saturating_sub(self.forgotten) as usize);
            self.history.get(first..).unwrap_or_default().clone_into(&mut self.values);
            lane.signs.apply(self.forgotten + first as u64, &mut self.values);
            lane.decoder.undo(&mut self.values, end);
            lane.searches.iter_mut().for_each(|search| search.push(&self.values));
        }
    }

    /// The lane and the variant of the whole frame that ends first.
    fn first_ready(&self) -> Option<(usize, usize)> {
        let ready = self.lanes.iter().enumerate().flat_map(|(index, lane)| {
            let searches = lane.searches.iter().enumerate();
            searches.filter_map(move |(variant, search)| Some((search.ready()?, (index, variant))))
        });
        ready.min().map(|(_, place)| place)
    }

    fn hand_out(&mut self, mut found: impl FnMut(Candidate<'_>)) {
        loop {
            let Some((index, variant)) = self.first_ready() else { return };
            let Some(frame) = self.lanes[index].searches[variant].take(&mut self.values) else { return };
            let lane = &self.lanes[index];
            let symbols = self.symbol(lane, frame.values.start)..self.symbol(lane, frame.values.end);
            let esn0 = esn0(self.recall(symbols.clone()));
            let surroundings = Surroundings {
                variant,
                fit: frame.fit,
                is_flawless: frame.is_flawless,
                next_sync: frame.next_sync,
                may_be_complemented: self.framing.ambiguity.output_may_be_negated,
                channel: self.channel_view(lane, variant, &frame),
            };
            found(Candidate {
                body: &self.values,
                symbols,
                confidence: frame.confidence,
                esn0,
                surroundings,
            });
        }
    }

    /// The input value at which a lane's bit begins.
    fn symbol(&self, lane: &Lane, bit: u64) -> u64 {
        let period = self.framing.ambiguity.period;
        lane.offset + bit * period.coded_bits as u64 / period.info_bits as u64
    }

    /// As many of these input values as have come.
    fn recall(&self, symbols: Range<u64>) -> &[f32] {
        let index = |symbol: u64| (symbol.saturating_sub(self.forgotten) as usize).min(self.history.len());
        &self.history[index(symbols.start)..index(symbols.end)]
    }

    fn channel_view(&self, lane: &Lane, variant: usize, frame: &Found) -> Option<Arc<ChannelView>> {
        let layout = &self.framing.markings[variant].layout;
        let sync = layout.sync_word().filter(|_| !matches!(layout, Layout::Spread(_)))?;
        let period = self.framing.ambiguity.period.info_bits as u64;
        let first = frame.values.start.saturating_sub(CONTEXT_BITS) / period * period;
        // Any decoder that has put out the frame has had the next sync word, so the chunks do not matter.
        let end = frame.values.end + CONTEXT_BITS.min(sync.bits().len() as u64);
        let mut llrs = self.recall(self.symbol(lane, first)..self.symbol(lane, end)).to_vec();
        lane.signs.apply(self.symbol(lane, first).max(self.forgotten), &mut llrs);
        Some(Arc::new(ChannelView {
            framing: self.framing.clone(),
            variant,
            llrs,
            lead_bits: (frame.values.start - first) as usize,
            body_bits: self.values.len(),
            polarity: frame.polarity,
        }))
    }
}

/// The LLRs of a Gaussian channel have a mean of μ = 4 Es/N0 and a mean square of μ² + 2μ.
fn esn0(llrs: &[f32]) -> Decibels {
    let mean = (1.0 + f64::from(crate::dsp::math::dot(llrs, llrs)) / llrs.len().max(1) as f64).sqrt() - 1.0;
    Decibels::from_ratio((mean / 4.0).clamp(1e-3, 1e6))
}
