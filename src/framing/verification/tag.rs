//! What is known about one frame, from the deframer on.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::Decibels;
use crate::framing::search::{Surroundings, SymbolDeframer};
use crate::framing::{Cadu, Candidate, Confidence, Deframer, Protocol};
use crate::modem::Reception;

/// What is known about a frame. In a flowgraph it is the tag on the frame's first item.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameTag {
    /// The items in the frame.
    pub length: usize,
    /// Which of the receiver's symbols the frame took.
    pub symbols: Range<u64>,
    /// How well its marks matched.
    pub confidence: Confidence,
    /// When the frame began, counted from the first sample, if the receiver tagged its symbols.
    pub time: Option<Duration>,
    /// What the receiver measured at the middle of the frame, with the Es/N0 of the whole frame.
    pub reception: Option<Reception>,
    /// Corrections made so far.
    pub corrections: u32,
    /// The link that it came by, if a link's receiver has verified it.
    pub origin: Option<Arc<FrameOrigin>>,
    /// When the frame began by the calendar, if the samples' time is known.
    pub utc: Option<SystemTime>,
    pub(crate) surroundings: Surroundings,
}

/// The link that a frame came by.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameOrigin {
    /// The link's name, or the path of its file.
    pub link: String,
    /// Its modulation, as `--modulation` names it. It is `psk/apsk` for DVB-S2, whose frames each choose their own.
    pub modulation: &'static str,
    /// Whether its payloads are the [segments](crate::framing::Segment) of a file.
    pub carries_files: bool,
    /// Whether the frame has passed a check. If not, it may have wrong bits, or be none at all.
    pub is_checked: bool,
    /// The kind of header that its payloads start with.
    pub protocol: Option<Protocol>,
    /// How its frames are kept in a `.cadu` file, if they are CCSDS frames.
    pub(crate) cadu: Option<Cadu>,
}

impl FrameTag {
    /// How many seconds the frame lasted, if its symbol rate was measured.
    pub(crate) fn seconds(&self) -> Option<f64> {
        self.reception.map(|heard| (self.symbols.end - self.symbols.start) as f64 / heard.baud.0)
    }

    /// The tag for a frame that a block of your own has found, of which only the length and place are known.
    pub fn new(length: usize, symbols: Range<u64>, confidence: Confidence) -> Self {
        let surroundings = Surroundings::default();
        Self {
            length,
            symbols,
            confidence,
            time: None,
            reception: None,
            corrections: 0,
            origin: None,
            utc: None,
            surroundings,
        }
    }
}

/// The demodulator's latest measurements, which give each frame its time and its carrier.
#[derive(Clone)]
pub(crate) struct ReceptionLog {
    receptions: VecDeque<Reception>,
    /// For how many symbols a reception may still be needed.
    memory: u64,
    /// Whether a frame's Es/N0 is taken from its LLRs, and not from the receptions that it spans.
    trusts_candidates: bool,
    /// The link that its frames come by, if that is known.
    pub(crate) origin: Option<Arc<FrameOrigin>>,
}

impl ReceptionLog {
    /// The most symbols by which the receptions may run ahead of the LLRs that the deframer has had.
    pub(crate) const MOST_AHEAD: usize = 4096;

    pub(crate) fn new(deframer: &Deframer) -> Self {
        let memory = 2 * (deframer.memory() + Self::MOST_AHEAD) as u64;
        Self { trusts_candidates: true, ..Self::of_stretches(memory) }
    }

    /// A log that gives frames the Es/N0 of their stretches, and keeps those for so many symbols.
    pub(crate) fn of_stretches(memory: u64) -> Self {
        Self { receptions: VecDeque::new(), memory, trusts_candidates: false, origin: None }
    }

    pub(crate) fn for_symbols(deframer: &SymbolDeframer) -> Self {
        Self { trusts_candidates: deframer.measures_esn0(), ..Self::new(deframer.deframer()) }
    }

    /// The mean Es/N0 of the receptions that some symbols span.
    fn mean_esn0(&self, symbols: &Range<u64>) -> Decibels {
        let first = self.at(symbols.start).map_or(symbols.start, |reception| reception.first_symbol);
        let spanned =
            self.receptions.iter().filter(|reception| (first..symbols.end).contains(&reception.first_symbol));
        let ratios: Vec<f64> = spanned.map(|reception| reception.esn0.ratio()).collect();
        Decibels::from_ratio((ratios.iter().sum::<f64>() / ratios.len().max(1) as f64).max(1e-3))
    }

    pub(crate) fn add(&mut self, newest: Reception) {
        self.receptions.retain(|old| old.first_symbol + self.memory >= newest.first_symbol);
        self.receptions.push_back(newest);
    }

    fn at(&self, symbol: u64) -> Option<&Reception> {
        self.receptions.iter().rfind(|reception| reception.first_symbol <= symbol)
    }

    /// The tag for a candidate's body.
    pub(crate) fn tag(&self, candidate: Candidate<'_>) -> FrameTag {
        let Candidate { body, symbols, confidence, esn0, surroundings } = candidate;
        let time = self.at(symbols.start).map(|reception| {
            let seconds = (symbols.start - reception.first_symbol) as f64 / reception.baud.0;
            reception.time.saturating_add(Duration::try_from_secs_f64(seconds).unwrap_or_default())
        });
        let esn0 = if self.trusts_candidates { esn0 } else { self.mean_esn0(&symbols) };
        let middle = self.at(symbols.start.midpoint(symbols.end));
        let reception = middle.map(|&reception| Reception { esn0, ..reception });
        let origin = self.origin.clone();
        FrameTag { time, reception, origin, surroundings, ..FrameTag::new(body.len(), symbols, confidence) }
    }
}
