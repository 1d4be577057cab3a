//! The counts of a sink for frames, and what they mean.

use serde::Serialize;

use super::Contents;
use crate::counted;
use crate::framing::FrameStats;

/// What a [`FrameSink`](super::FrameSink) has written.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SinkStats {
    /// Frames written.
    pub frames: u64,
    /// Their bytes of data.
    pub bytes: u64,
    /// Bytes in gaps.
    pub missing_bytes: u64,
    /// Gaps, late starts, missing ends and contradictions.
    pub losses: u64,
    /// Verified frames left out, as part of another transfer or of an unknown format.
    pub ignored: u64,
    /// Lost frames that were worked out from repair frames.
    pub repaired: u64,
    /// The frames written that came by a link with no check.
    pub unchecked: u64,
}

impl SinkStats {
    /// These counts and those of the frames' decoder, in a few words. Counts of zero are left out.
    pub fn describe(&self, decoded: &FrameStats) -> String {
        let mut text = format!("{}, {}", counted(self.frames, "frame"), counted(self.bytes, "byte"));
        for (number, what) in [
            (self.missing_bytes, "bytes missing"),
            (self.unchecked, "unchecked"),
            (decoded.rescued, "by retries"),
            (decoded.combined, "by adding copies"),
            (self.repaired, "from repair frames"),
            (decoded.failed, "failed"),
            (decoded.shed, "of those cut short to keep up with the input"),
            (self.ignored, "ignored"),
        ] {
            if number > 0 {
                text += &format!(", {number} {what}");
            }
        }
        text
    }

    /// Whether nothing of a transferred file is lost. Frames that stand alone are no file, and so are always whole.
    pub fn is_whole(&self, contents: Contents, decoded: &FrameStats) -> bool {
        // Between transfers, a frame that failed is the only sign of one that was lost whole.
        let may_lack_transfers = contents == Contents::Transfers && decoded.failed > 0;
        contents == Contents::Frames || (self.frames > 0 && self.losses == 0 && !may_lack_transfers)
    }
}
