//! Which complex symbols carry a stream of channel bits.

use super::{LlrRule, Mapping, Pilots, Symbol, Symmetry};
use crate::Complex32;

/// A constellation, and any pilots among its points.
#[derive(Clone, Debug)]
pub(crate) struct SymbolFormat {
    pub(crate) mapping: Mapping,
    pub(crate) pilots: Option<Pilots>,
}

impl SymbolFormat {
    /// The channel bits in each symbol, with the pilots counted.
    pub(crate) fn bits_per_symbol(&self) -> f64 {
        self.mapping.bits_per_symbol() as f64 * self.pilots.map_or(1.0, Pilots::data_share)
    }

    /// The pilot that is sent as the symbol with this number, if one is.
    pub(crate) fn pilot_at(&self, index: u64) -> Option<f32> {
        self.pilots?.at(index)
    }

    /// The number of the symbol that holds a channel bit.
    pub(crate) fn symbol_of_bit(&self, bit: u64) -> u64 {
        let data_index = bit / self.mapping.bits_per_symbol() as u64;
        self.pilots.map_or(data_index, |pilots| pilots.index_of_data(data_index))
    }

    /// What a path may do to the symbols that a demodulator cannot see. Pilots leave only the mirror image.
    pub(crate) fn ambiguities(&self) -> Vec<Symmetry> {
        let keeps_pilots = |symmetry: &Symmetry| (symmetry.rotation() - Complex32::ONE).norm() < 0.1;
        let mut symmetries = self.mapping.symmetries();
        symmetries.retain(|symmetry| self.pilots.is_none() || keeps_pilots(symmetry));
        symmetries
    }

    /// Appends the LLRs of the data among some symbols, of which the first has the number `first`. Each point is
    /// given to `undo` first.
    pub(crate) fn demap(
        &self,
        first: u64,
        symbols: &[Symbol],
        undo: impl Fn(Complex32) -> Complex32,
        llrs: &mut Vec<f32>,
    ) {
        let data = (first..).zip(symbols).filter(|&(index, _)| self.pilot_at(index).is_none());
        let data: Vec<Symbol> =
            data.map(|(_, symbol)| Symbol { point: undo(symbol.point), ..*symbol }).collect();
        self.mapping.demap(&data, LlrRule::Exact, llrs);
    }
}

/// Gathers channel bits into the points of a [`SymbolFormat`].
pub(super) struct PointMaker {
    format: SymbolFormat,
    /// The bits so far of the next point.
    label: usize,
    label_bits: usize,
    points_made: u64,
}

impl PointMaker {
    pub(super) fn new(format: SymbolFormat) -> Self {
        Self { format, label: 0, label_bits: 0, points_made: 0 }
    }

    /// Takes bits as signs, with a positive one for 0, and returns the points that they complete.
    pub(super) fn push(&mut self, signs: &[f32]) -> Vec<Complex32> {
        let mut points = Vec::new();
        for sign in signs {
            self.label = self.label << 1 | usize::from(sign.is_sign_negative());
            self.label_bits += 1;
            if self.label_bits == self.format.mapping.bits_per_symbol() {
                points.extend(
                    self.format.pilot_at(self.points_made + points.len() as u64).map(Complex32::from),
                );
                points.push(self.format.mapping.points()[self.label]);
                self.label = 0;
                self.label_bits = 0;
            }
        }
        self.points_made += points.len() as u64;
        points
    }

    /// Completes any point that has been begun, with zeros.
    pub(super) fn flush(&mut self) -> Vec<Complex32> {
        let width = self.format.mapping.bits_per_symbol();
        self.push(&vec![1.0; (width - self.label_bits) % width])
    }
}
