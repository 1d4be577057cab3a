//! Joins the symbols of one window to those of the window before, so that their rotation does not change.
//!
//! A detector with no pilots knows the phase only to within the constellation's symmetry. But two windows overlap, and
//! see the same symbols with the same noise there. The rotation that makes those agree best is the right one.

use std::ops::Range;

use num_complex::Complex32;

use super::psk::scale_to_llrs;
use super::threaded::SecondHalf;
use super::window::{GROUP, Level, OVERLAP, WindowSymbols};
use super::{Demodulated, Reception, Symbol};
use crate::SimdLevel;
use crate::modem::{Keying, SymbolFormat, Symmetry, Waveform};

/// A window whose symbols have been found.
#[derive(Clone, Default)]
pub(super) struct DetectedWindow {
    pub(super) symbols: WindowSymbols,
    /// When it began, in seconds from the first sample, and how many seconds it lasted.
    pub(super) start: f64,
    pub(super) seconds: f64,
    /// The symbols that are to be put out, and the number of erasures that go before them.
    pub(super) due: Range<usize>,
    pub(super) lost: usize,
    /// The stretch's measurements, without Es/N0. If symbols were lost, `first_symbol` is the number of the first erasure.
    pub(super) reception: Reception,
}

impl DetectedWindow {
    /// When a symbol came, in seconds from the first sample.
    pub(super) fn seconds_of(&self, symbol: usize) -> f64 {
        self.seconds_at(self.symbols.instants[symbol])
    }

    fn seconds_at(&self, instant: f32) -> f64 {
        self.start + f64::from(instant) * self.seconds
    }
}

/// Makes a stretch of each window.
#[derive(Clone)]
pub(super) struct Joining {
    simd: SimdLevel,
    joiner: Joiner,
    /// Room for the symbols of a stretch, and for their times.
    stretch: Stretch,
    times: Vec<f64>,
}

impl Joining {
    pub(super) fn new(waveform: &Waveform) -> Self {
        Self {
            simd: SimdLevel::current(),
            joiner: Joiner::new(waveform),
            stretch: Stretch::default(),
            times: Vec::new(),
        }
    }

    fn stretch(&self, reception: Reception) -> Demodulated<'_> {
        let Stretch { symbols, llrs } = &self.stretch;
        Demodulated { reception, symbols, times: &self.times, llrs: Some(llrs) }
    }
}

impl SecondHalf<DetectedWindow> for Joining {
    fn complete(&mut self, window: &mut DetectedWindow, emit: &mut dyn FnMut(Demodulated<'_>)) {
        if let Some(span) = window.symbols.unscaled_span.take() {
            scale_to_llrs(self.simd, &mut window.symbols, span);
        }
        let mut reception = Reception { esn0: window.symbols.esn0(window.due.clone()), ..window.reception };
        if window.lost > 0 {
            self.joiner.erasures(window.lost, reception.first_symbol, &mut self.stretch);
            self.times = vec![window.seconds_of(window.due.start); window.lost];
            emit(self.stretch(Reception { locked: false, ..reception }));
            reception.first_symbol += window.lost as u64;
        }
        self.joiner.join(&mut window.symbols, window.due.clone(), reception.first_symbol, &mut self.stretch);
        self.times.clear();
        self.times.extend(
            window.symbols.instants[window.due.clone()].iter().map(|&instant| window.seconds_at(instant)),
        );
        emit(self.stretch(reception));
    }
}

#[derive(Clone)]
enum Joiner {
    /// One bit a symbol, for which the detector has made the LLRs.
    Binary {
        /// Whether the polarity is open, as it is for BPSK and GMSK.
        is_ambiguous: bool,
        /// The previous window's LLRs of the next symbols.
        overlap: Vec<f32>,
    },
    /// Complex symbols, each with its own noise.
    Complex {
        format: SymbolFormat,
        rotations: Vec<Complex32>,
        /// The previous window's view of the next symbols, each weighted by how sure it is.
        overlap: Vec<Complex32>,
    },
}

/// The symbols that are put out at once.
#[derive(Clone, Default)]
struct Stretch {
    symbols: Vec<Symbol>,
    llrs: Vec<f32>,
}

impl Joiner {
    fn new(waveform: &Waveform) -> Self {
        if let Some(format) = waveform.symbol_format() {
            let symmetries = format.ambiguities();
            let rotations =
                symmetries.iter().filter(|symmetry| !symmetry.conjugates()).map(Symmetry::rotation);
            return Self::Complex { rotations: rotations.collect(), format, overlap: Vec::new() };
        }
        let is_ambiguous = match waveform.keying {
            Keying::Phase | Keying::MinimumShift(_) | Keying::Quadrature(_) => true,
            Keying::Frequency(_) | Keying::Audio(_) => false,
        };
        Self::Binary { is_ambiguous, overlap: Vec::new() }
    }

    /// Replaces `stretch` with the window's symbols that are `due`. The first of them has the number `first`.
    fn join(&mut self, window: &mut WindowSymbols, due: Range<usize>, first: u64, stretch: &mut Stretch) {
        stretch.symbols.clear();
        stretch.llrs.clear();
        match self {
            Self::Binary { is_ambiguous, overlap } => {
                carry_polarity_over(*is_ambiguous, overlap, window, due.clone());
                scale_by_groups(window, due.clone(), &mut stretch.symbols);
                stretch.llrs.extend(&window.llrs[due]);
            }
            Self::Complex { format, rotations, overlap } => {
                carry_rotation_over(rotations, overlap, window, due.clone());
                let symbols = window.points[due.clone()].iter().zip(&window.noises[due]);
                stretch.symbols.extend(symbols.map(|(&point, &noise)| Symbol { point, noise }));
                format.demap(first, &stretch.symbols, |point| point, &mut stretch.llrs);
            }
        }
    }

    /// Replaces `stretch` with so many symbols that say nothing. The first of them has the number `first`.
    fn erasures(&self, count: usize, first: u64, stretch: &mut Stretch) {
        stretch.symbols = vec![Symbol::ERASED; count];
        stretch.llrs.clear();
        match self {
            Self::Binary { .. } => stretch.llrs.resize(count, 0.0),
            Self::Complex { format, .. } => {
                format.demap(first, &stretch.symbols, |point| point, &mut stretch.llrs)
            }
        }
    }
}

fn carry_polarity_over(
    is_ambiguous: bool,
    overlap: &mut Vec<f32>,
    window: &mut WindowSymbols,
    due: Range<usize>,
) {
    let WindowSymbols { llrs, levels, .. } = window;
    let agreement: f32 = overlap.iter().zip(&llrs[due.start..]).map(|(old, new)| old * new).sum();
    if is_ambiguous && agreement < 0.0 {
        llrs.iter_mut().for_each(|llr| *llr = -*llr);
        levels.iter_mut().for_each(|level| level.scale = -level.scale);
    }
    overlap.clear();
    overlap.extend(llrs[due.end..].iter().take(OVERLAP));
}

fn carry_rotation_over(
    rotations: &[Complex32],
    overlap: &mut Vec<Complex32>,
    window: &mut WindowSymbols,
    due: Range<usize>,
) {
    let WindowSymbols { points, noises, .. } = window;
    let weighted = |(point, noise): (&Complex32, &f32)| point / (1.0 + noise);
    let now = points[due.start..].iter().zip(&noises[due.start..]).map(weighted);
    let agreement: Complex32 = overlap.iter().zip(now).map(|(old, new)| new * old.conj()).sum();
    let better = |best: Complex32, &other: &Complex32| {
        if (agreement * other).re > (agreement * best).re { other } else { best }
    };
    let rotation = rotations.iter().fold(Complex32::ONE, better);
    points.iter_mut().for_each(|point| *point *= rotation);
    overlap.clear();
    overlap.extend(points[due.end..].iter().zip(&noises[due.end..]).map(weighted).take(OVERLAP));
}

/// Appends the symbols that are due, each with the level of its group.
fn scale_by_groups(window: &WindowSymbols, due: Range<usize>, symbols: &mut Vec<Symbol>) {
    let groups = window.levels.iter().enumerate().take(due.end.div_ceil(GROUP)).skip(due.start / GROUP);
    for (group, &Level { scale, noise }) in groups {
        let points = &window.points[due.start.max(group * GROUP)..due.end.min((group + 1) * GROUP)];
        symbols.extend(points.iter().map(move |point| Symbol { point: point * scale, noise }));
    }
}
