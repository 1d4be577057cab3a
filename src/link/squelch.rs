//! Keeps a demodulator's output from the deframers while it detects no signal, as a search among many links must to be fast.

use crate::modem::{Demodulated, HeldStretch};

/// So many stretches pass after the last with a signal, which pushes its last frame through.
const HANG_STRETCHES: usize = 2;
/// A burst that is too short for the demodulator to lock on counts as a signal if its LLRs have this mean magnitude over
/// so many symbols. That is an Es/N0 of 10 dB. Those of noise have about 3.
const BURST_LLR: f32 = 40.0;
const BURST_SYMBOLS: usize = 128;

fn has_strong_burst(stretch: &Demodulated<'_>) -> bool {
    let is_strong = |llrs: &[f32]| {
        llrs.iter().map(|llr| llr.abs().min(2.0 * BURST_LLR)).sum::<f32>() > BURST_LLR * BURST_SYMBOLS as f32
    };
    stretch.llrs.is_some_and(|llrs| llrs.chunks(BURST_SYMBOLS).any(is_strong))
}

/// Passes the stretches with a signal, one before them and a few after. Their symbols are numbered as if there were no
/// others.
#[derive(Clone, Default)]
pub(super) struct Squelch {
    /// The latest stretch, if that has not passed.
    held: Option<HeldStretch>,
    /// How many more stretches pass with no signal.
    hang: usize,
    dropped_symbols: u64,
}

impl Squelch {
    pub(super) fn push(&mut self, mut stretch: Demodulated<'_>, mut pass: impl FnMut(Demodulated<'_>)) {
        stretch.reception.locked = stretch.reception.locked || has_strong_burst(&stretch);
        if !stretch.reception.locked && self.hang == 0 {
            let dropped = self.held.replace(HeldStretch::of(stretch));
            self.dropped_symbols += dropped.map_or(0, |dropped| dropped.as_stretch().symbols.len() as u64);
            return;
        }
        self.hang = if stretch.reception.locked { HANG_STRETCHES } else { self.hang - 1 };
        for mut stretch in self.held.take().iter().map(HeldStretch::as_stretch).chain([stretch]) {
            stretch.reception.first_symbol -= self.dropped_symbols;
            pass(stretch);
        }
    }
}
