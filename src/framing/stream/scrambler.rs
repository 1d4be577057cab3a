//! Self-synchronising scramblers, which run over a whole stream.

use std::str::FromStr;

use crate::bits::places;
use crate::dsp::math::at_most;
use crate::error::require;
use crate::{Error, Result};

const LONGEST: usize = 64;

/// Sends each bit XORed with some that were sent before. It parses from their delays, as `12/17`, or from `g3ruh`
/// for just those.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scrambler {
    /// Bit d is set for a delay of d + 1.
    taps: u64,
}

impl FromStr for Scrambler {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut taps = 0u64;
        for delay in (if text.eq_ignore_ascii_case("g3ruh") { "12/17" } else { text }).split('/') {
            let delay = delay.trim().parse().unwrap_or(0);
            require!(
                (1..=LONGEST).contains(&delay) && taps >> (delay - 1) & 1 == 0,
                "a scrambler is g3ruh, or different delays from 1 to {LONGEST} as in 12/17, not '{text}'"
            );
            taps |= 1 << (delay - 1);
        }
        Ok(Self { taps })
    }
}

impl Scrambler {
    /// The differential code, which is the scrambler with a delay of one.
    pub(super) const DIFFERENTIAL: Self = Self { taps: 1 };

    /// Whether negating what was sent negates what is descrambled. If not, it changes nothing.
    pub(super) fn is_transparent(self) -> bool {
        self.taps.count_ones().is_multiple_of(2)
    }

    /// Scrambles the next bits, each XORed with `flip`. `sent` holds the latest ones, the newest in bit 0.
    pub(super) fn apply(self, flip: u8, sent: &mut u64, bits: &mut [u8]) {
        for bit in bits {
            *bit ^= flip ^ (*sent & self.taps).count_ones() as u8 & 1;
            *sent = *sent << 1 | u64::from(*bit);
        }
    }

    /// Undoes that on soft values, each of which is as weak as the weakest of its terms. `past` starts empty.
    pub(super) fn undo(self, flip: u8, past: &mut Vec<f32>, soft: &mut [f32]) {
        past.resize(LONGEST, 0.0);
        past.extend_from_slice(soft);
        for (term, tap) in places(self.taps).enumerate() {
            let flip = u32::from(if term == 0 { flip } else { 0 }) << 31;
            for (value, earlier) in soft.iter_mut().zip(&past[LONGEST - 1 - tap..]) {
                let sign = (value.to_bits() ^ earlier.to_bits() ^ flip) & 1 << 31;
                *value = f32::from_bits(at_most(value.abs(), earlier.abs()).to_bits() | sign);
            }
        }
        past.drain(..soft.len());
    }
}
