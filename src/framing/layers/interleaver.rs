//! The block interleaver, which spreads a burst of errors over a frame.

use std::num::NonZeroU16;

use serde::Deserialize;

/// Writes a frame into this many rows, column by column, fills the last column with zeros, and sends row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub struct Interleaver(pub NonZeroU16);

impl Interleaver {
    fn rows(self) -> usize {
        self.0.get().into()
    }

    pub(super) fn sent_bits(self, bits: usize) -> usize {
        bits.next_multiple_of(self.rows())
    }

    /// Where each of a frame's bits is sent.
    fn places(self, bits: usize) -> impl Iterator<Item = usize> {
        let (rows, columns) = (self.rows(), bits.div_ceil(self.rows()));
        (0..bits).map(move |bit| bit % rows * columns + bit / rows)
    }

    pub(super) fn apply(self, bits: &[u8]) -> Vec<u8> {
        let mut sent = vec![0; self.sent_bits(bits.len())];
        self.places(bits.len()).zip(bits).for_each(|(place, &bit)| sent[place] = bit);
        sent
    }

    pub(super) fn undo(self, sent: &[f32], bits: usize) -> Vec<f32> {
        self.places(bits).map(|place| sent[place]).collect()
    }
}
