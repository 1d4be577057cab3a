//! A frame cut into parts, each of which passes layers of its own, such as a header and then blocks with a CRC each.

use super::stack::{Stack, StackDecoder, StackEncoder};
use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame, Verdict};
use crate::Result;
use crate::error::require;

/// How much of a frame a part takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Extent {
    /// So many bytes.
    Bytes(usize),
    /// All the rest, in blocks of so many bytes. Each block passes the layers by itself.
    Blocks(usize),
    /// All the rest at once.
    Rest,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) extent: Extent,
    pub(crate) stack: Stack,
}

/// The parts in the order in which they are sent. The frame passes if every part that has a check does.
#[derive(Clone, Debug)]
pub(crate) struct Parts(pub(crate) Vec<Part>);

/// What a part takes of a frame: so many pieces of one size.
#[derive(Clone, Copy)]
struct Share {
    pieces: usize,
    size: FrameSize,
    encoded_bits: usize,
}

impl Parts {
    fn shares(&self, frame: FrameSize) -> Result<Vec<Share>> {
        let total = frame.whole_bytes()?;
        let mut left = total;
        let mut shares = Vec::new();
        for part in &self.0 {
            let (pieces, bytes) = match part.extent {
                Extent::Bytes(bytes) => (1, bytes),
                Extent::Blocks(bytes) => (left / bytes.max(1), bytes),
                Extent::Rest => (1, left),
            };
            require!(pieces > 0 && (1..=left).contains(&bytes), "{total} bytes do not reach every part");
            let size =
                FrameSize { bits: 8 * bytes, is_variable: frame.is_variable && part.extent == Extent::Rest };
            shares.push(Share { pieces, size, encoded_bits: part.stack.encoded_size(size)?.bits });
            left -= pieces * bytes;
        }
        require!(left == 0, "the parts leave {left} of {total} bytes over");
        Ok(shares)
    }

    /// A coder for each part.
    fn coding<C>(&self, longest: FrameSize, coder: impl Fn(&Stack, FrameSize) -> C) -> PartsCoder<C> {
        let shares = self.shares(longest).unwrap_or_default();
        let coders = self.0.iter().zip(shares).map(|(part, share)| coder(&part.stack, share.size)).collect();
        PartsCoder { parts: self.clone(), longest, coders }
    }
}

impl Layer for Parts {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let bits = |share: &Share| share.pieces.saturating_mul(share.encoded_bits);
        Ok(self.shares(size)?.iter().map(bits).fold(0, usize::saturating_add))
    }

    fn encoder(&self, longest: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(self.coding(longest, Stack::encoder))
    }

    fn decoder(&self, longest: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(self.coding(longest, Stack::decoder))
    }

    /// A frame has at least one piece of each part, and must pass the checks of them all.
    fn protection(&self) -> Option<Protection> {
        self.0.iter().filter_map(|part| part.stack.protections().next()).reduce(|one, other| {
            let rate = one.false_pass_rate() * other.false_pass_rate();
            match (one, other) {
                (Protection::Code(_), Protection::Code(_)) => Protection::Code(rate),
                _ => Protection::Checksum(rate),
            }
        })
    }

    fn impose(&self, mut payload: &mut [u8], size: FrameSize) {
        for (part, share) in self.0.iter().zip(self.shares(size).unwrap_or_default()) {
            for _ in 0..share.pieces {
                let Some(piece) = payload.split_off_mut(..share.size.bits / 8) else { return };
                part.stack.with_sizes(share.size).for_each(|(layer, size)| layer.impose(piece, size));
            }
        }
    }
}

struct PartsCoder<C> {
    parts: Parts,
    longest: FrameSize,
    coders: Vec<C>,
}

impl<C> PartsCoder<C> {
    /// Each part's coder, with its share of a frame of so many bits.
    fn with_shares(&mut self, bits: usize) -> Result<impl Iterator<Item = (&mut C, Share)>> {
        Ok(self.coders.iter_mut().zip(self.parts.shares(FrameSize { bits, ..self.longest })?))
    }
}

impl LayerEncode for PartsCoder<StackEncoder> {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut rest = std::mem::take(bits).into_iter();
        for (encoder, share) in self.with_shares(rest.len())? {
            for _ in 0..share.pieces {
                let mut piece = rest.by_ref().take(share.size.bits).collect();
                encoder.encode(&mut piece)?;
                bits.extend(piece);
            }
        }
        Ok(())
    }
}

/// The verdict on a frame, from that on its earlier pieces and that on one more.
fn joint_verdict(earlier: Verdict, next: Verdict) -> Verdict {
    let by_weight = [Verdict::Refused, Verdict::Failed, Verdict::Passed];
    by_weight.into_iter().find(|verdict| [earlier, next].contains(verdict)).unwrap_or(Verdict::Unchecked)
}

impl PartsCoder<StackDecoder> {
    fn decode_frame(&mut self, frame: &mut SoftFrame, effort: Effort) -> Result<()> {
        let mut rest = std::mem::take(&mut frame.llrs).into_iter();
        let mut verdict = Verdict::Unchecked;
        for (decoder, share) in self.with_shares(frame.bits)? {
            let next_piece = |_| {
                SoftFrame::new(
                    rest.by_ref().take(share.encoded_bits).collect(),
                    share.size.bits,
                    frame.confidence,
                )
            };
            let mut pieces: Vec<SoftFrame> = (0..share.pieces).map(next_piece).collect();
            decoder.decode(&mut pieces, effort)?;
            for piece in pieces {
                verdict = joint_verdict(verdict, piece.verdict);
                frame.corrections += piece.corrections;
                frame.may_be_idle |= piece.may_be_idle;
                frame.llrs.extend(piece.llrs);
            }
        }
        frame.bits = frame.llrs.len();
        if verdict != Verdict::Unchecked {
            frame.verdict = verdict;
        }
        Ok(())
    }
}

impl LayerDecode for PartsCoder<StackDecoder> {
    fn decode(&mut self, frames: &mut [SoftFrame], effort: Effort) -> Result<()> {
        frames.iter_mut().try_for_each(|frame| self.decode_frame(frame, effort))
    }

    fn can_retry(&self) -> bool {
        self.coders.iter().any(StackDecoder::can_retry)
    }
}
