//! Known symbols among those of the data.

use std::ops::RangeInclusive;

use crate::Result;
use crate::error::require;
use crate::modem::symbol;

/// The spacings that a receiver can follow. Beyond them, a window has too few pilots to find them by.
const SPACINGS: RangeInclusive<usize> = 4..=24;
/// One period of the pilots' bits, first bit lowest: six ones, and then p[n] = p[n-5] + p[n-6].
const SEQUENCE: u64 = {
    let mut bits: u64 = 0b11_1111;
    let mut n = 6;
    while n < Pilots::SEQUENCE_LENGTH {
        bits |= ((bits >> (n - 5) ^ bits >> (n - 6)) & 1) << n;
        n += 1;
    }
    bits
};

/// Pilots of ±1, as the first symbol of a transmission and evenly spaced from there on.
///
/// They give a receiver the gain and the phase of a fading path, with no doubt about rotation. Their signs follow a
/// sequence, so they also give it the count of symbols, and a slip of the clock in a fade costs no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pilots {
    spacing: usize,
}

impl Pilots {
    /// The pilots after which their signs repeat.
    pub(crate) const SEQUENCE_LENGTH: usize = 63;

    /// One pilot in every `spacing` symbols.
    ///
    /// # Errors
    /// If the spacing is not from 4 to 24.
    pub fn new(spacing: usize) -> Result<Self> {
        let (least, most) = SPACINGS.into_inner();
        require!(
            SPACINGS.contains(&spacing),
            "pilots are one symbol in {least} to {most}, not one in {spacing}"
        );
        Ok(Self { spacing })
    }

    /// The symbols from one pilot to the next.
    pub fn spacing(self) -> usize {
        self.spacing
    }

    /// The symbols after which the pattern repeats.
    pub fn period(self) -> usize {
        self.spacing * Self::SEQUENCE_LENGTH
    }

    /// The pilot that is sent as the symbol with this number, unless that carries data.
    pub fn at(self, index: u64) -> Option<f32> {
        let spacing = self.spacing as u64;
        index
            .is_multiple_of(spacing)
            .then(|| Self::value((index / spacing % Self::SEQUENCE_LENGTH as u64) as usize))
    }

    /// The value of a pilot, by its place in the sequence.
    pub(crate) fn value(place: usize) -> f32 {
        symbol((SEQUENCE >> place) as u8 & 1)
    }

    /// The share of the symbols that carry data.
    pub(crate) fn data_share(self) -> f64 {
        1.0 - (self.spacing as f64).recip()
    }

    /// The number among all symbols of a symbol of data.
    pub(crate) fn index_of_data(self, data_index: u64) -> u64 {
        data_index + data_index / (self.spacing as u64 - 1) + 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_signs_are_a_sequence_of_maximal_length() {
        const LENGTH: usize = Pilots::SEQUENCE_LENGTH;
        for shift in 1..LENGTH {
            let products =
                (0..LENGTH).map(|place| Pilots::value(place) * Pilots::value((place + shift) % LENGTH));
            assert_eq!(products.sum::<f32>(), -1.0);
        }
    }

    #[test]
    fn data_takes_every_place_that_has_no_pilot() {
        let pilots = Pilots::new(5).unwrap();
        assert!(
            (0..80)
                .map(|data| pilots.index_of_data(data))
                .eq((0..100).filter(|&index| pilots.at(index).is_none()))
        );
    }
}
