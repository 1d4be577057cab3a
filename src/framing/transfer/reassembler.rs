//! The bookkeeping of which parts of a transfer have arrived.

use std::fmt;
use std::ops::Range;

use super::fingerprint::Fingerprint;
use super::{Segment, TransferId};

/// A part of a file that did not arrive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// These bytes, at the start or in the middle.
    Gap(Range<u64>),
    /// Whatever followed this many bytes, because the last segment never came.
    End(u64),
    /// These bytes came again with other contents, so two files share the transfer's id. The first file ends here.
    Contradiction(Range<u64>),
    /// Every byte came, but they do not have the file's hash. So two files share the transfer's id, and were mixed.
    WrongHash,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gap(Range { start: 0, end }) => write!(f, "late start: bytes 0-{} are missing", end - 1),
            Self::Gap(Range { start, end }) => write!(f, "gap: bytes {start}-{} are missing", end - 1),
            Self::End(bytes) => write!(f, "no end mark: anything from byte {bytes} on is missing"),
            Self::Contradiction(Range { start, end }) => write!(
                f,
                "frames contradict each other in bytes {start}-{}: two files have the same transfer id",
                end - 1
            ),
            Self::WrongHash => f.write_str(
                "frames contradict the file's hash: two files have the same transfer id, and were mixed",
            ),
        }
    }
}

/// What to do with a segment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delivery<'a> {
    /// What is now known to be lost, in order.
    pub losses: Vec<Loss>,
    /// The bytes that come next.
    pub data: &'a [u8],
}

/// Follows a transfer as its segments arrive, and hands on their bytes at once. It never goes back to mend a gap, as a
/// [`FrameSink`](crate::blocks::FrameSink) does.
#[derive(Clone, Debug, Default)]
pub struct Reassembler {
    current: Option<Transfer>,
}

/// The transfer that is under way.
#[derive(Clone, Debug)]
struct Transfer {
    id: TransferId,
    /// What has been delivered, which a repeat must agree with.
    delivered: Fingerprint,
}

impl Transfer {
    /// The bytes in which a segment of this transfer contradicts what was delivered, if it does.
    fn contradiction(&mut self, segment: &Segment<'_>) -> Option<Range<u64>> {
        let end = segment.offset.saturating_add(segment.data.len() as u64);
        let length = self.delivered.length();
        let ends_too_soon = segment.is_last && end < length;
        self.delivered.compare(segment.offset, segment.data).or(ends_too_soon.then_some(end..length))
    }
}

impl Reassembler {
    /// Whether a transfer other than the segment's is under way.
    pub fn is_foreign(&self, segment: &Segment<'_>) -> bool {
        self.current.as_ref().is_some_and(|transfer| transfer.id != segment.id)
    }

    /// Takes a segment. One that is foreign, or contradicts what was delivered, ends the transfer under way and starts
    /// its own. Bytes that were already delivered or given up are left out.
    pub fn accept<'a>(&mut self, segment: &Segment<'a>) -> Delivery<'a> {
        let mut losses = Vec::new();
        if self.is_foreign(segment) {
            losses.extend(self.finish());
        } else if let Some(bytes) = self.current.as_mut().and_then(|transfer| transfer.contradiction(segment))
        {
            losses.push(Loss::Contradiction(bytes));
            losses.extend(self.finish());
        }
        let transfer = self
            .current
            .get_or_insert_with(|| Transfer { id: segment.id, delivered: Fingerprint::default() });
        let next = transfer.delivered.length();
        if segment.offset > next {
            losses.push(Loss::Gap(next..segment.offset));
            transfer.delivered.skip_to(segment.offset);
        }
        let repeated = next.saturating_sub(segment.offset).min(segment.data.len() as u64);
        let data = &segment.data[repeated as usize..];
        transfer.delivered.insert(transfer.delivered.length(), data);
        if segment.is_last {
            self.current = None;
        }
        Delivery { losses, data }
    }

    /// Gives up waiting. Returns the loss if a transfer was under way.
    pub fn finish(&mut self) -> Option<Loss> {
        self.current.take().map(|transfer| Loss::End(transfer.delivered.length()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(id: u32, offset: u64, data: &[u8], is_last: bool) -> Segment<'_> {
        Segment::new(TransferId(id), offset, data, is_last)
    }

    #[test]
    fn losses_are_named_and_repeats_left_out() {
        let mut reassembler = Reassembler::default();
        let mut accept = |segment| {
            let delivery = reassembler.accept(&segment);
            (delivery.losses, delivery.data)
        };
        assert_eq!(accept(segment(1, 4, b"efg", false)), (vec![Loss::Gap(0..4)], &b"efg"[..]));
        assert_eq!(accept(segment(1, 4, b"efg", false)), (vec![], &b""[..]));
        assert_eq!(accept(segment(1, 9, b"j", false)), (vec![Loss::Gap(7..9)], &b"j"[..]));
        assert_eq!(accept(segment(2, 1, b"B", true)), (vec![Loss::End(10), Loss::Gap(0..1)], &b"B"[..]));
        assert_eq!(reassembler.finish(), None);
    }

    /// Sends `data` in pieces of `size`, leaving out those before `first`. Returns the losses.
    fn send(reassembler: &mut Reassembler, data: &[u8], size: usize, first: usize, ends: bool) -> Vec<Loss> {
        let mut losses = Vec::new();
        for (index, piece) in data.chunks(size).enumerate().skip(first) {
            let is_last = ends && index * size + piece.len() == data.len();
            losses.extend(reassembler.accept(&segment(1, (index * size) as u64, piece, is_last)).losses);
        }
        losses
    }

    #[test]
    fn a_repeat_completes_a_transfer_only_if_it_is_of_the_same_file() {
        let file: Vec<u8> = (0..3_000_000u32).map(|i| (i.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
        for (cut, first_of_repeat) in [(5, 0), (1000, 0), (1000, 1), (2_900_001, 0), (2_900_001, 3000)] {
            let repeat = |other: &[u8]| {
                let mut reassembler = Reassembler::default();
                assert_eq!(send(&mut reassembler, &file[..cut], 388, 0, false), []);
                send(&mut reassembler, other, 301, first_of_repeat, true)
            };
            assert_eq!(repeat(&file), []);
            for place in [cut / 2, cut - 1] {
                let mut other = file.clone();
                other[place] ^= 1;
                let losses = repeat(&other);
                assert!(
                    matches!(&losses[0], Loss::Contradiction(bytes) if bytes.contains(&(place as u64))),
                    "{losses:?}"
                );
            }
            assert!(matches!(repeat(&file[..cut - 1])[0], Loss::Contradiction(_)), "a shorter file");
        }
    }
}
