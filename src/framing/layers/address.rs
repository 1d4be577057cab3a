//! Tests of a payload's form, which back up a short CRC.

use serde::Deserialize;

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
use crate::Result;
use crate::bits::packed;
use crate::framing::Confidence;

/// A frame is clear if its LLRs expect at most this share of its bits to be wrong. Those of noise expect over 10 %.
const CLEAR_ERROR_RATE: f32 = 0.01;

/// A form that good payloads have. As a layer it changes no bit. It lets a payload of another form through only if
/// that was clearly received between clear marks, so that noise cannot pass a short CRC by chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Check {
    /// Two addresses and a control byte, in which both call signs are six printable or zero characters shifted
    /// left by one bit. The SSID bytes may be anything, since satellites get them wrong. Random bytes pass once
    /// in 130000 times.
    Ax25Address,
    /// For a format that has no check at all. Any payload passes if its sync word is [likely](Confidence::Likely), so it
    /// may have wrong bits. Such a link [says so](super::FrameLayers::is_checked).
    None,
}

impl Check {
    /// The chance that random bytes have the form.
    pub(super) fn chance(self) -> f64 {
        match self {
            Self::Ax25Address => (96f64 / 256.0).powi(12),
            Self::None => 1.0,
        }
    }

    /// Whether a payload has the form.
    pub fn passes(self, payload: &[u8]) -> bool {
        let is_character = |byte: &u8| byte & 1 == 0 && matches!(byte >> 1, 0 | b' '..=b'~');
        match self {
            Self::Ax25Address => {
                payload.len() >= 15 && payload[..6].iter().chain(&payload[7..13]).all(is_character)
            }
            Self::None => true,
        }
    }
}

impl Layer for Check {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        Ok(8 * size.whole_bytes()?)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(FormWarning { check: *self, has_warned: false })
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(FormFilter(*self))
    }

    fn protection(&self) -> Option<Protection> {
        (*self == Self::None).then_some(Protection::Checksum(1.0))
    }

    fn impose(&self, payload: &mut [u8], _: FrameSize) {
        if *self == Self::Ax25Address {
            payload.iter_mut().take(13).for_each(|byte| *byte = (b'A' + *byte % 26) << 1);
        }
    }
}

/// Warns of the first payload that lacks the form.
struct FormWarning {
    check: Check,
    has_warned: bool,
}

impl LayerEncode for FormWarning {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        if !self.has_warned && !self.check.passes(&packed(bits)) {
            tracing::warn!(
                "a frame does not start with AX.25 addresses, so rx will take it only from a clear signal"
            );
            self.has_warned = true;
        }
        Ok(())
    }
}

struct FormFilter(Check);

fn is_clear(frame: &SoftFrame) -> bool {
    frame.confidence >= Confidence::Likely
        && frame.expected_errors() <= CLEAR_ERROR_RATE * frame.llrs.len() as f32
}

impl LayerDecode for FormFilter {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        for frame in frames {
            let is_excused = || frame.verdict == Verdict::Passed && is_clear(frame);
            if self.0 == Check::None {
                frame.verdict = Verdict::from_check(frame.confidence >= Confidence::Likely);
            } else if !self.0.passes(&frame.bytes()) && !is_excused() {
                frame.verdict = Verdict::Refused;
            }
        }
        Ok(())
    }
}
