//! Pseudo-random sequences that are XORed onto a frame, to balance its bits.

use serde::Deserialize;

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, SoftFrame};
use crate::Result;
use crate::bits::xor_into;
use crate::modem::symbol;

/// A sequence that starts afresh with each frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Randomiser {
    /// CCSDS: eight ones, then `p[n] = p[n-1] + p[n-3] + p[n-5] + p[n-8]`. It repeats after 255 bits.
    Ccsds,
    /// The 17 bits of 0x15A3C, then `p[n] = p[n-3] + p[n-17]`. It repeats after 131071 bits, so even a long
    /// frame of zeros has no spectral lines.
    Pn17,
    /// CCSDS since 2023: the 17 bits of 0x038E3, then the same recurrence as `Pn17`.
    CcsdsLong,
}

impl Randomiser {
    /// The endless sequence, as unpacked bits.
    pub fn sequence(self) -> impl Iterator<Item = u8> + Clone + Send + use<> {
        // Bit d of the register is d + 1 places before the next bit to be made.
        let (length, mut register, taps): (u32, u32, u32) = match self {
            Self::Ccsds => (8, 0xFF, 0b1001_0101),
            Self::Pn17 => (17, 0x1_5A3C, 1 << 16 | 1 << 2),
            Self::CcsdsLong => (17, 0x0_38E3, 1 << 16 | 1 << 2),
        };
        std::iter::repeat_with(move || {
            let oldest = (register >> (length - 1)) as u8 & 1;
            register = register << 1 | (register & taps).count_ones() & 1;
            oldest
        })
    }
}

impl Layer for Randomiser {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        Ok(size.bits)
    }

    fn encoder(&self, longest: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(Sequence(self.sequence().take(longest.bits).collect()))
    }

    fn decoder(&self, longest: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(Sequence(self.sequence().take(longest.bits).collect()))
    }
}

/// As much of a randomiser's sequence as the longest frame needs.
pub(super) struct Sequence(pub(super) Vec<u8>);

impl LayerEncode for Sequence {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        xor_into(bits, &self.0);
        Ok(())
    }
}

impl LayerDecode for Sequence {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            frame.may_be_idle |= mostly_repeats(&frame.bytes());
            frame.llrs.iter_mut().zip(&self.0).for_each(|(llr, &bit)| *llr *= symbol(bit));
        }
        Ok(())
    }
}

/// Whether randomised bytes mostly repeat, as a bare carrier, an idle pattern or a stream decoder's view of
/// silence does. Both such a run and the CCSDS sequence are Reed-Solomon codewords, so their sum would pass.
fn mostly_repeats(bytes: &[u8]) -> bool {
    bytes.len() > 16 && 4 * bytes.windows(2).filter(|pair| pair[0] == pair[1]).count() > 3 * bytes.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ccsds_starts_as_the_standard_prints_it() {
        let mut bytes = Vec::new();
        crate::bits::pack(&Randomiser::Ccsds.sequence().take(64).collect::<Vec<_>>(), &mut bytes);
        assert_eq!(bytes, [0xff, 0x48, 0x0e, 0xc0, 0x9a, 0x0d, 0x70, 0xbc]);
    }

    #[test]
    fn pn17_follows_its_recurrence_and_has_the_full_period() {
        let p: Vec<u8> = Randomiser::Pn17.sequence().take(131_071 + 17).collect();
        assert_eq!(p[..17].iter().fold(0, |word, &bit| word << 1 | u32::from(bit)), 0x15A3C);
        assert!((17..p.len()).all(|n| p[n] == p[n - 3] ^ p[n - 17]));
        assert_eq!(p.windows(17).skip(1).position(|window| window == &p[..17]), Some(131_070));
    }
}
