//! The 90 symbols that start a physical frame: a fixed word of 26 bits, and a code of 64 for the frame's mode.
//!
//! The MODCOD selects a Walsh function of 32 bits, which is complemented for a short frame. Each of its bits is sent twice, and
//! with pilots the second copy is complemented. The bits go as π/2-BPSK.

use std::f32::consts::FRAC_1_SQRT_2;

use super::mode::DUMMY_SYMBOLS;
use super::{Modcod, Mode};
use crate::Complex32;
use crate::modem::symbol;

pub(super) const HEADER_SYMBOLS: usize = 90;
pub(super) const START_SYMBOLS: usize = 26;
/// The pairs of bits in the code.
pub(super) const PAIRS: usize = 32;
const START: u128 = 0x18D_2E82;
const CODE_SCRAMBLING: u128 = 0x719D_83C9_5342_2DFA;

/// A pilot before scrambling, and each symbol of a dummy frame.
pub(super) const PILOT: Complex32 = Complex32::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2);

/// What a header says. A dummy frame has the MODCOD 0, and may have any flags.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Header {
    /// The index of the Walsh function, which is the MODCOD's number with its five bits reversed.
    pub(super) walsh_index: u8,
    pub(super) is_short: bool,
    pub(super) has_pilots: bool,
}

fn reversed(five_bits: u8) -> u8 {
    five_bits.reverse_bits() >> 3
}

impl Header {
    pub(super) const DUMMY: Self = Self { walsh_index: 0, is_short: false, has_pilots: false };

    pub(super) fn of(mode: Mode) -> Self {
        Self {
            walsh_index: reversed(mode.modcod().number()),
            is_short: mode.is_short(),
            has_pilots: mode.has_pilots(),
        }
    }

    /// The mode of its frame, unless that is a dummy or the standard has no such mode.
    pub(super) fn mode(self) -> Option<Mode> {
        let modcod = Modcod::of_number(reversed(self.walsh_index))?;
        Mode::new(modcod).with_pilots(self.has_pilots).with_short_frames(self.is_short).ok()
    }

    pub(super) fn is_valid(self) -> bool {
        self.walsh_index == 0 || self.mode().is_some()
    }

    /// The symbols of its frame, its own included.
    pub(super) fn frame_symbols(self) -> usize {
        self.mode().map_or(DUMMY_SYMBOLS, Mode::frame_symbols)
    }

    pub(super) fn symbols(self) -> [Complex32; HEADER_SYMBOLS] {
        let code_bit = |index: usize| {
            let walsh_bit = (self.walsh_index & (index / 2) as u8).count_ones() as u8 & 1;
            walsh_bit ^ u8::from(self.is_short) ^ u8::from(self.has_pilots && index % 2 == 1)
        };
        std::array::from_fn(|index| {
            REFERENCE[index] * symbol(index.checked_sub(START_SYMBOLS).map_or(0, code_bit))
        })
    }

    /// The header that these symbols hold, if their carrier has been taken out and nearly all their signs are right.
    pub(super) fn read(points: impl Iterator<Item = Complex32> + Clone) -> Option<Self> {
        const MOST_WRONG_SIGNS: usize = 6;
        let bits =
            points.clone().zip(REFERENCE).map(|(point, reference)| (point * reference.conj()).re <= 0.0);
        if bits.clone().take(START_SYMBOLS).filter(|&is_wrong| is_wrong).count() > MOST_WRONG_SIGNS {
            return None;
        }
        let wrong_signs = |header: &Self| {
            points
                .clone()
                .zip(header.symbols())
                .filter(|(point, sent)| (point * sent.conj()).re <= 0.0)
                .count()
        };
        let code = Vec::from_iter(bits.skip(START_SYMBOLS).map(|bit| Complex32::from(symbol(bit.into()))));
        let mut best = (Self::DUMMY, 0.0);
        for_each_code(&code, |header, correlation| {
            if correlation.re > best.1 {
                best = (header, correlation.re);
            }
        });
        Some(best.0).filter(|header| header.is_valid() && wrong_signs(header) <= MOST_WRONG_SIGNS)
    }
}

/// The header whose code is all zeros before its scrambling. Any other has these symbols or their negatives.
pub(super) const REFERENCE: [Complex32; HEADER_SYMBOLS] = {
    let mut symbols = [PILOT; HEADER_SYMBOLS];
    let mut index = 0;
    while index < HEADER_SYMBOLS {
        let is_one = (START << 64 | CODE_SCRAMBLING) >> (HEADER_SYMBOLS - 1 - index) & 1 == 1;
        let im = if is_one { -FRAC_1_SQRT_2 } else { FRAC_1_SQRT_2 };
        symbols[index] = Complex32::new(if index % 2 == 0 { im } else { -im }, im);
        index += 1;
    }
    symbols
};

/// Correlates the 64 values of a code with all 128 codes, by two fast Hadamard transforms. The values are the symbols times the
/// conjugates of the [`REFERENCE`].
#[inline(always)]
pub(super) fn for_each_code(values: &[Complex32], mut consider: impl FnMut(Header, Complex32)) {
    for has_pilots in [false, true] {
        let second = symbol(has_pilots.into());
        let mut sums: [Complex32; PAIRS] =
            std::array::from_fn(|pair| values[2 * pair] + second * values[2 * pair + 1]);
        for distance in [1, 2, 4, 8, 16] {
            for low in (0..PAIRS).filter(|index| index & distance == 0) {
                (sums[low], sums[low + distance]) =
                    (sums[low] + sums[low + distance], sums[low] - sums[low + distance]);
            }
        }
        for (walsh_index, sum) in (0..).zip(sums) {
            consider(Header { walsh_index, is_short: false, has_pilots }, sum);
            consider(Header { walsh_index, is_short: true, has_pilots }, -sum);
        }
    }
}
