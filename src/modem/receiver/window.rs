//! What passes between the [`Demodulator`](super::Demodulator) and a detector, for one window.
//!
//! Times are fractions of the window, and frequencies are bins of its spectrum. A detector estimates from the whole
//! window, but only the symbols between its margins are put out:
//!
//! ```text
//! 0          from                            until           1
//! |  margin   |            put out             |   margin    |
//! ```

use std::ops::{Range, RangeInclusive};

use num_complex::Complex32;

use super::numeric::TINY;
use super::spectrum::Spectrum;
use crate::dsp::complex_lanes::Powers;
use crate::{Decibels, SimdLevel};

/// The fewest symbols in a window. Rounding up to a quick FFT adds at most an eighth.
pub(super) const WINDOW_SYMBOLS: usize = 2048;
/// The symbols in a group, which share one estimate of the phase and the levels.
pub(super) const GROUP: usize = 16;
/// The usual margin at each end, as a fraction of the window.
pub(super) const MARGIN: f32 = 0.25;
/// The fastest change of the carrier that is searched for, in Hz a second. The `Demodulator`'s doc promises it.
pub(super) const MAX_DRIFT_HZ_PER_SECOND: f64 = 250.0;
/// The symbols that two windows compare, to agree on polarity.
pub(super) const OVERLAP: usize = 64;
/// The cells that a window is cut into, to compare the power of its margins with that of its middle.
const POWER_CELLS: usize = 64;
/// A cell of a margin is loud if it has this many times the power of the strongest cell between the margins. Empirical.
const LOUD_RATIO: f32 = 2.0;
/// The least and the greatest Es/N0 that is reported, as power ratios: -30 dB and 60 dB.
const REPORTED_ESN0: RangeInclusive<f64> = 1e-3..=1e6;

/// Finds the signal in one window after another.
pub(super) trait Detect: Send {
    /// Loads the window into `spectrum`, and replaces `symbols` with those of the whole window.
    fn detect(
        &mut self,
        window: Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate;

    /// The bins of the carriers of other signals, if the latest window was searched and showed any.
    fn rivals(&self) -> &[f64] {
        &[]
    }

    /// A copy with all that it has learnt of the signal.
    fn duplicate(&self) -> Box<dyn Detect>;
}

#[derive(Clone)]
pub(super) struct Window<'a> {
    /// The samples, which fill the window unless the stream is ending.
    pub(super) samples: &'a [Complex32],
    /// The samples that count. The others are taken as zero.
    pub(super) heard: Range<usize>,
    /// When the first symbol that has not been put out is due.
    pub(super) from: f32,
    /// The number that this symbol is to have.
    pub(super) first_symbol: u64,
}

impl<'a> Window<'a> {
    /// A window in which every sample counts.
    pub(super) fn whole(samples: &'a [Complex32]) -> Self {
        Self { samples, heard: 0..samples.len(), from: MARGIN, first_symbol: 0 }
    }

    /// The same window of `length` samples, cut short of anything in its margins that is much louder than all between
    /// them. It is `None` if there is no such thing.
    pub(super) fn without_loud_margins(&self, simd: SimdLevel, length: usize) -> Option<Self> {
        let cell_length = length / POWER_CELLS;
        let powers: Vec<f32> =
            Powers::of_cells(simd, self.samples, cell_length).iter().map(|cell| cell.total).collect();
        let cell_at = |time: f32| (time * POWER_CELLS as f32) as usize;
        let middle = cell_at(self.from)..cell_at(1.0 - MARGIN);
        let limit = LOUD_RATIO * powers.get(middle.clone())?.iter().copied().fold(0.0, f32::max);

        // One more cell goes with each loud one, since it may hold the edge of the same burst.
        let loud_before = powers[..middle.start].iter().rposition(|&power| power > limit);
        let loud_after = powers[middle.end..].iter().position(|&power| power > limit);
        let start = loud_before.map_or(0, |cell| (cell + 2).min(middle.start) * cell_length);
        let end = loud_after.map_or(length, |cell| (middle.end + cell.saturating_sub(1)) * cell_length);
        let heard = self.heard.start.max(start)..self.heard.end.min(end);
        (heard != self.heard && !heard.is_empty()).then_some(Self { heard, ..*self })
    }
}

/// What a detector found in a window.
pub(super) struct WindowEstimate {
    /// Whether a signal was there.
    pub(super) locked: bool,
    /// The carrier at the middle of the window.
    pub(super) carrier_bin: f64,
    /// The symbol rate.
    pub(super) symbols_per_window: f64,
    /// The time up to which the symbols are to be put out.
    pub(super) until: f32,
    /// The margin that the next window needs before its first new symbol.
    pub(super) margin: f32,
    /// Later windows must ignore the samples before this one, because a burst in them is over and would hide the next.
    pub(super) blank_until: usize,
    /// The symbols that pilots show to be missing before those that are due. It is negative if there are too many.
    pub(super) lost_symbols: i64,
}

impl WindowEstimate {
    /// Findings that hold between the usual margins.
    pub(super) fn new(locked: bool, carrier_bin: f64, symbols_per_window: f64) -> Self {
        Self {
            locked,
            carrier_bin,
            symbols_per_window,
            until: 1.0 - MARGIN,
            margin: MARGIN,
            blank_until: 0,
            lost_symbols: 0,
        }
    }
}

/// How a group of symbols is scaled to a constellation of unit energy.
#[derive(Clone, Copy)]
pub(super) struct Level {
    /// What each point is multiplied by.
    pub(super) scale: f32,
    /// The [noise](crate::modem::Symbol::noise) that each point then has.
    pub(super) noise: f32,
}

/// The symbols of a whole window.
#[derive(Clone, Default)]
pub(super) struct WindowSymbols {
    /// When each symbol came.
    pub(super) instants: Vec<f32>,
    /// The filter's output at each instant, turned onto the real axis or onto its constellation.
    pub(super) points: Vec<Complex32>,
    /// The noise on each complex symbol. Those have no LLRs and no levels here.
    pub(super) noises: Vec<f32>,
    /// If this is set, the fields below are stale, and [`scale_to_llrs`](super::psk::scale_to_llrs) must fill them in. It is the
    /// span of the phase's average, in groups.
    pub(super) unscaled_span: Option<usize>,
    /// Each symbol's LLR.
    pub(super) llrs: Vec<f32>,
    /// The level of each group.
    pub(super) levels: Vec<Level>,
    /// The energy of the signal in each group.
    pub(super) signal: Vec<f64>,
    /// The energy of the noise on the real axis in each group.
    pub(super) noise: Vec<f64>,
}

impl WindowSymbols {
    /// The symbols whose instants lie in a span of time.
    pub(super) fn during(&self, time: Range<f32>) -> Range<usize> {
        let symbol_at = |time: f32| self.instants.partition_point(|&instant| instant < time);
        symbol_at(time.start)..symbol_at(time.end.max(time.start))
    }

    /// The index of the symbol that is due at about an instant.
    pub(super) fn first_due(&self, instant: f32, spectrum: &Spectrum) -> usize {
        let half_symbol = (0.5 / spectrum.symbols()) as f32;
        self.instants.partition_point(|&other| other < instant - half_symbol)
    }

    /// Es/N0 over the groups that hold these symbols. N0 is twice the noise on one axis.
    pub(super) fn esn0(&self, symbols: Range<usize>) -> Decibels {
        let groups = symbols.start / GROUP..symbols.end.div_ceil(GROUP);
        let signal: f64 = self.signal[groups.clone()].iter().sum();
        let noise: f64 = self.noise[groups].iter().sum();
        let ratio = signal / (2.0 * noise + TINY);
        Decibels::from_ratio(ratio.clamp(*REPORTED_ESN0.start(), *REPORTED_ESN0.end()))
    }
}
