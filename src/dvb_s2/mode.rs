//! What a frame's header says, and the sizes, codes and layout that follow from it.

use std::fmt;
use std::ops::Range;

use super::Modcod;
use super::header::HEADER_SYMBOLS;
use super::modcod::Constellation;
use crate::Result;
use crate::error::require;
use crate::fec::Codec;

/// With pilots, so many of them follow each so many data symbols, except at the end of the frame.
const PILOT_SYMBOLS: usize = 36;
const SYMBOLS_BETWEEN_PILOTS: usize = 1440;
/// The symbols of a dummy frame, which fills the time when there is no data.
pub(super) const DUMMY_SYMBOLS: usize = HEADER_SYMBOLS + 3240;

/// For each rate: the data bits of the BCH code and of the LDPC code in a normal frame, and then in a short one.
const DATA_BITS: [(&str, [[usize; 2]; 2]); 11] = [
    ("1/4", [[16008, 16200], [3072, 3240]]),
    ("1/3", [[21408, 21600], [5232, 5400]]),
    ("2/5", [[25728, 25920], [6312, 6480]]),
    ("1/2", [[32208, 32400], [7032, 7200]]),
    ("3/5", [[38688, 38880], [9552, 9720]]),
    ("2/3", [[43040, 43200], [10632, 10800]]),
    ("3/4", [[48408, 48600], [11712, 11880]]),
    ("4/5", [[51648, 51840], [12432, 12600]]),
    ("5/6", [[53840, 54000], [13152, 13320]]),
    ("8/9", [[57472, 57600], [14232, 14400]]),
    ("9/10", [[58192, 58320], [0, 0]]),
];

/// A frame's MODCOD, its size, and whether it has pilots. The default is `qpsk-1/2` in normal frames with none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mode {
    modcod: Modcod,
    is_short: bool,
    has_pilots: bool,
}

impl Mode {
    /// Normal frames with no pilots.
    pub fn new(modcod: Modcod) -> Self {
        Self { modcod, is_short: false, has_pilots: false }
    }

    /// The same with words of 16200 bits, or else of 64800.
    ///
    /// # Errors
    /// If they are to be short at rate 9/10, which has no such code.
    pub fn with_short_frames(self, is_short: bool) -> Result<Self> {
        let mode = Self { is_short, ..self };
        require!(mode.baseband_bits() > 0, "{} has no short frames", self.modcod);
        Ok(mode)
    }

    /// The same with pilots or without.
    pub fn with_pilots(self, has_pilots: bool) -> Self {
        Self { has_pilots, ..self }
    }

    /// Its constellation and code rate.
    pub fn modcod(self) -> Modcod {
        self.modcod
    }

    /// Whether its words have 16200 bits, and not 64800.
    pub fn is_short(self) -> bool {
        self.is_short
    }

    /// Whether its frames have pilots.
    pub fn has_pilots(self) -> bool {
        self.has_pilots
    }

    fn data_bits(self) -> [usize; 2] {
        let row = DATA_BITS.iter().find(|(rate, _)| *rate == self.modcod.rate());
        row.map_or([0; 2], |(_, by_size)| by_size[usize::from(self.is_short)])
    }

    /// The bits of a baseband frame, which is what the BCH code takes.
    pub fn baseband_bits(self) -> usize {
        self.data_bits()[0]
    }

    /// The bits of the transport stream in a full frame.
    pub fn stream_bits(self) -> usize {
        self.baseband_bits() - 8 * super::baseband::HEADER_BYTES
    }

    /// Its BCH code, and the LDPC code inside that.
    pub fn codes(self) -> [Codec; 2] {
        let ([k, n], rate) = (self.data_bits(), self.modcod.rate());
        let (degree, size) = if self.is_short { (14, "short") } else { (16, "normal") };
        [format!("bch:n={n},k={k},m={degree},order=high-first"), format!("ldpc:matrix=dvb-s2-{size}-{rate}")]
            .map(|name| name.parse().expect("the standard's codes are built in"))
    }

    /// The symbols that carry its LDPC word.
    pub(super) fn data_symbols(self) -> usize {
        (if self.is_short { 16200 } else { 64800 }) / self.modcod.bits_per_symbol()
    }

    /// The symbols of a frame, with its header and any pilots.
    pub fn frame_symbols(self) -> usize {
        self.data_runs().last().map_or(0, |run| run.end)
    }

    /// The places of the data symbols in a frame. The header and the pilots lie between these runs.
    pub(super) fn data_runs(self) -> impl Iterator<Item = Range<usize>> {
        let count = self.data_symbols();
        let run = if self.has_pilots { SYMBOLS_BETWEEN_PILOTS } else { count };
        (0..count.div_ceil(run)).map(move |index| {
            let start = HEADER_SYMBOLS + index * (run + PILOT_SYMBOLS);
            start..start + run.min(count - index * run)
        })
    }

    /// The places of the pilots in a frame.
    pub(super) fn pilot_runs(self) -> impl Iterator<Item = Range<usize>> {
        self.data_runs().skip(1).map(|run| run.start - PILOT_SYMBOLS..run.start)
    }

    /// For each bit of each label in turn, its place in the LDPC word. All but QPSK write the word into columns, and read a row
    /// for each symbol.
    pub(super) fn interleaving(self) -> Vec<u16> {
        let (width, symbols) = (self.modcod.bits_per_symbol(), self.data_symbols());
        let place = |symbol: usize, bit: usize| match (self.modcod.constellation(), self.modcod.rate()) {
            (Constellation::Qpsk, _) => symbol * width + bit,
            (Constellation::Psk8, "3/5") => symbol + (width - 1 - bit) * symbols,
            _ => symbol + bit * symbols,
        };
        (0..symbols * width).map(|index| place(index / width, index % width) as u16).collect()
    }
}

/// For example `qpsk-1/2, short frames, pilots`.
impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = if self.is_short { ", short frames" } else { "" };
        write!(f, "{}{size}{}", self.modcod, if self.has_pilots { ", pilots" } else { "" })
    }
}
