//! What passes between the [`Demodulator`](super::Demodulator) and a detector, for one window.
//!
//! Times are fractions of the window, and frequencies are bins of its spectrum.

use std::ops::Range;

use num_complex::Complex32;

use super::spectrum::Spectrum;
use crate::Decibels;

/// Symbols that share one estimate.
pub(super) const GROUP: usize = 16;
/// The part at each end of a window that is usually only looked at.
pub(super) const MARGIN: f32 = 0.25;

pub(super) trait Detect: Send {
    /// Loads the window into `spectrum`, and replaces `symbols` with those of the whole window.
    fn detect(
        &mut self,
        window: Window<'_>,
        spectrum: &mut Spectrum,
        symbols: &mut WindowSymbols,
    ) -> WindowEstimate;

    /// A copy with all that it has learnt of the signal.
    fn duplicate(&self) -> Box<dyn Detect>;
}

#[derive(Clone)]
pub(super) struct Window<'a> {
    pub(super) samples: &'a [Complex32],
    /// The samples that count. The others are taken as zero.
    pub(super) heard: Range<usize>,
    /// When the first symbol that has not been put out is due.
    pub(super) from: f32,
}

impl Window<'_> {
    /// The same window of `length` samples without what is much louder in its margins than anywhere between them,
    /// if there is such a thing.
    pub(super) fn without_loud_margins(&self, length: usize) -> Option<Self> {
        const CELLS: usize = 64;
        const LOUD: f32 = 2.0;
        let cell = length / CELLS;
        let powers: Vec<f32> =
            self.samples.chunks(cell).map(|cell| cell.iter().map(Complex32::norm_sqr).sum()).collect();
        let (first, last) = ((self.from * CELLS as f32) as usize, ((1.0 - MARGIN) * CELLS as f32) as usize);
        let limit = LOUD * powers.get(first..last)?.iter().copied().fold(0.0, f32::max);
        let start = powers[..first]
            .iter()
            .rposition(|&power| power > limit)
            .map_or(0, |loud| (loud + 2).min(first) * cell);
        let end = powers[last..]
            .iter()
            .position(|&power| power > limit)
            .map_or(length, |loud| (last + loud.saturating_sub(1)) * cell);
        let heard = self.heard.start.max(start)..self.heard.end.min(end);
        (heard != self.heard && !heard.is_empty()).then_some(Self { heard, ..*self })
    }
}

/// What a detector found in a window.
pub(super) struct WindowEstimate {
    pub(super) locked: bool,
    pub(super) carrier_bin: f64,
    pub(super) symbols_per_window: f64,
    /// How far its symbols are to be put out.
    pub(super) until: f32,
    /// How much of the past the next window needs.
    pub(super) margin: f32,
    /// The samples that later windows must ignore, because a burst in them is over and would hide the next.
    pub(super) spent: usize,
}

impl WindowEstimate {
    /// Findings that hold for the middle half of the window.
    pub(super) fn new(locked: bool, carrier_bin: f64, symbols_per_window: f64) -> Self {
        Self { locked, carrier_bin, symbols_per_window, until: 1.0 - MARGIN, margin: MARGIN, spent: 0 }
    }
}

/// How a group of symbols is scaled to a constellation of unit energy.
#[derive(Clone, Copy)]
pub(super) struct Level {
    /// What each point is multiplied by.
    pub(super) scale: f32,
    /// The [noise](crate::modem::Symbol::noise) that it then has.
    pub(super) noise: f32,
}

/// The symbols of a whole window.
#[derive(Clone, Default)]
pub(super) struct WindowSymbols {
    /// When each symbol came.
    pub(super) instants: Vec<f32>,
    /// The filter's output at each instant, turned onto the real axis.
    pub(super) points: Vec<Complex32>,
    pub(super) llrs: Vec<f32>,
    /// The level of each group.
    pub(super) levels: Vec<Level>,
    /// The energy of the signal in each group.
    pub(super) signal: Vec<f64>,
    /// The energy of the noise on the real axis in each group.
    pub(super) noise: Vec<f64>,
}

impl WindowSymbols {
    pub(super) fn esn0(&self, symbols: Range<usize>) -> Decibels {
        let sum = |energies: &[f64]| {
            energies[symbols.start / GROUP..symbols.end.div_ceil(GROUP)].iter().sum::<f64>()
        };
        Decibels::from_ratio((sum(&self.signal) / (2.0 * sum(&self.noise) + 1e-30)).clamp(1e-3, 1e6))
    }
}
