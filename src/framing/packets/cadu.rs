//! Channel access data units, the form in which SatDump and its kin keep CCSDS frames.
//!
//! A unit is the marker 1ACFFC1D, and the frame with any CRC and any Reed-Solomon parity. It is corrected, and is not randomised.

use crate::Result;
use crate::bits::{pack, unpack};
use crate::checksum::Checksum;
use crate::fec::Codec;
use crate::framing::FrameLayer;

const MARKER: [u8; 4] = [0x1A, 0xCF, 0xFC, 0x1D];

/// What a link's units have after the payload.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cadu {
    checksum: Option<Checksum>,
    code: Option<Codec>,
}

// A code is never changed once it is built, so a panic cannot leave one half done. Frames carry this, and callers rely on
// their being unwind safe.
impl std::panic::RefUnwindSafe for Cadu {}
impl std::panic::UnwindSafe for Cadu {}

impl PartialEq for Cadu {
    fn eq(&self, other: &Self) -> bool {
        let name = |cadu: &Self| cadu.code.as_ref().map(Codec::to_string);
        self.checksum == other.checksum && name(self) == name(other)
    }
}

impl Cadu {
    /// The units of frames that pass these layers.
    pub(crate) fn of(layers: &[FrameLayer]) -> Self {
        let (checksum, rest) = match layers {
            [FrameLayer::Crc(checksum), rest @ ..] => (Some(*checksum), rest),
            _ => (None, layers),
        };
        let code = match rest {
            [FrameLayer::Code(codec), ..] if codec.reed_solomon().is_some() => Some(codec.clone()),
            _ => None,
        };
        Self { checksum, code }
    }

    pub(crate) fn encode(&self, payload: &[u8]) -> Result<Vec<u8>> {
        let (mut frame, mut unit) = (payload.to_vec(), MARKER.to_vec());
        self.checksum.iter().for_each(|checksum| checksum.append(&mut frame));
        let Some(code) = &self.code else { return Ok([unit, frame].concat()) };
        let mut bits = Vec::new();
        unpack(&frame, &mut bits);
        bits.resize(bits.len().next_multiple_of(code.shape().info_bits), 0);
        pack(code.encoder().encode(&bits)?, &mut unit);
        Ok(unit)
    }
}
