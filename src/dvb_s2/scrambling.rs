//! The scrambling of a physical frame: each symbol after the header is turned by a multiple of 90°.

use std::sync::Arc;

use super::header::HEADER_SYMBOLS;
use crate::error::require;
use crate::{Complex32, Result};

/// The length of the two m-sequences whose sum is the Gold sequence.
const PERIOD: usize = (1 << 18) - 1;
/// The symbols of the longest frame, which is QPSK with pilots.
const LONGEST_FRAME: usize = 33282;

/// Which Gold sequence scrambles the frames. It is 0 unless both ends have agreed on another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ScramblingCode(usize);

impl ScramblingCode {
    /// The code with this number.
    ///
    /// # Errors
    /// If the number is over 262141.
    pub fn new(number: usize) -> Result<Self> {
        require!(number < PERIOD - 1, "a scrambling code is from 0 to {}, not {number}", PERIOD - 2);
        Ok(Self(number))
    }

    /// What each symbol of a frame is multiplied by: 1, j, -1 or -j. For the header it is 1.
    pub(super) fn rotations(self) -> Arc<[Complex32]> {
        let x = m_sequence(1, 1 << 7 | 1);
        let y = m_sequence(0x3_FFFF, 1 << 10 | 1 << 7 | 1 << 5 | 1);
        let gold = |index: usize| x[(index + self.0) % PERIOD] ^ y[index % PERIOD];
        let rotation = |place: usize| {
            let quarters = place
                .checked_sub(HEADER_SYMBOLS)
                .map_or(0, |index| 2 * gold(index + (1 << 17)) + gold(index));
            [Complex32::ONE, Complex32::I, -Complex32::ONE, -Complex32::I][usize::from(quarters)]
        };
        (0..LONGEST_FRAME).map(rotation).collect()
    }
}

/// One period of a register of 18 bits, with its first bit lowest. The next is the sum of those that `taps` marks.
fn m_sequence(mut register: u32, taps: u32) -> Vec<u8> {
    let next = |_| {
        let oldest = register as u8 & 1;
        register = register >> 1 | ((register & taps).count_ones() & 1) << 17;
        oldest
    };
    (0..PERIOD).map(next).collect()
}
