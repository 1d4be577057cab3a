//! One transfer on its way into an output, from segments that come in any order and any number of times.
//!
//! A segment waits until it is released. Where bytes before it are missing, an output that can be overwritten gets zeros
//! in their place, which a later segment may fill. For any other output, the segment must wait or the gap is final.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use super::holes::{Hole, Holes};
use super::{FileHash, Loss, Segment, TransferId};
use crate::Result;
use crate::framing::FrameTag;

/// The most holes that are kept open. They take about 3 MiB.
const MAX_HOLES: usize = 1 << 16;
/// The most gaps in a [`TransferMap`].
const MAX_MAPPED_GAPS: usize = 512;
/// The memory that a waiting segment takes beside its data.
const WAITING_OVERHEAD: usize = 256;

/// Where the bytes of transfers go.
pub(crate) trait TransferOutput {
    /// Whether [`skip`](Self::skip) leaves room that can be filled.
    fn can_fill(&self) -> bool;

    /// Writes the next bytes.
    fn append(&mut self, tag: &FrameTag, segment: &Segment<'_>) -> Result<()>;

    /// Passes over missing bytes. Returns where it left room for them, if it did. If not, it has reported their loss.
    fn skip(&mut self, bytes: Range<u64>) -> Result<Option<u64>>;

    /// Writes bytes into the room at `position`.
    fn fill(&mut self, position: u64, bytes: &[u8]) -> Result<()>;

    /// Reports a loss. A gap among these is room that was never filled.
    fn lose(&mut self, loss: &Loss);

    /// Reports a frame that was left out.
    fn ignore(&mut self, reason: &str);
}

/// How far an unfinished transfer has come, in an output that holds it alone.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub(crate) transfer: u32,
    /// The bytes in the output, zeros included.
    pub(crate) length: u64,
    /// The zeros, in order.
    pub(crate) holes: Vec<Range<u64>>,
    /// Whether the end mark has come, so that the file has this length.
    pub(crate) has_end: bool,
    /// The hash of the bytes outside the holes.
    pub(crate) hash_so_far: FileHash,
    /// The hash that came with the end mark, if one did.
    pub(crate) file_hash: Option<FileHash>,
}

/// Which parts of a transfer have come, for a live view.
#[derive(Clone, Debug)]
pub(crate) struct TransferMap {
    pub(crate) id: TransferId,
    /// The bytes that have been written or skipped.
    pub(crate) written: u64,
    /// The greatest offset that any segment has reached.
    pub(crate) reach: u64,
    pub(crate) has_end: bool,
    /// What has been skipped and not filled. Of very many gaps, it has the first.
    pub(crate) gaps: Vec<Range<u64>>,
    /// Whether the file is whole, once the transfer is finished.
    pub(crate) is_whole: Option<bool>,
}

/// A segment that has not been released.
struct Waiting {
    tag: FrameTag,
    header: Segment<'static>,
    data: Vec<u8>,
}

pub(super) struct Assembly {
    id: TransferId,
    /// What has been written or skipped.
    written: Fingerprint,
    holes: Holes,
    /// The segments that wait, by their offsets and their ends.
    waiting: BTreeMap<(u64, u64), Waiting>,
    waiting_bytes: usize,
    /// The greatest offset that any segment has reached.
    reach: u64,
    /// The file's length, once the end mark has come.
    end: Option<u64>,
    is_end_written: bool,
    file_hash: Option<FileHash>,
    /// Whether the latest segment filled a gap. Without a hash, only a later one that repeats known bytes shows that it
    /// was of the same file.
    is_unconfirmed: bool,
    /// The first gaps that have been given up for good.
    lost: Vec<Range<u64>>,
    /// Whether the file is whole, once it is finished.
    is_whole: Option<bool>,
}

impl Assembly {
    pub(super) fn new(id: TransferId) -> Self {
        Self {
            id,
            written: Fingerprint::default(),
            holes: Holes::default(),
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            reach: 0,
            end: None,
            is_end_written: false,
            file_hash: None,
            is_unconfirmed: false,
            lost: Vec::new(),
            is_whole: None,
        }
    }

    /// Goes on from an earlier run. `read` is given each range of known bytes, and a function that takes them piece by
    /// piece with their offsets. It is `None` if the progress is unsound, or they are not the bytes that it was made for.
    pub(super) fn resume(
        progress: &Progress,
        mut read: impl FnMut(Range<u64>, &mut dyn FnMut(u64, &[u8])) -> Result<()>,
    ) -> Result<Option<Self>> {
        let bounds = progress.holes.iter().flat_map(|hole| [hole.start, hole.end]);
        let bounds: Vec<u64> = [0].into_iter().chain(bounds).chain([progress.length]).collect();
        if !bounds.is_sorted() {
            return Ok(None);
        }
        let mut assembly = Self::new(TransferId(progress.transfer));
        assembly.written.skip_to(progress.length);
        for &[start, end] in bounds.as_chunks().0 {
            read(start..end, &mut |offset, bytes| assembly.written.insert(offset, bytes))?;
        }
        for bytes in &progress.holes {
            assembly.holes.add(Hole { bytes: bytes.clone(), position: bytes.start });
        }
        assembly.reach = progress.length;
        assembly.end = progress.has_end.then_some(progress.length);
        assembly.is_end_written = progress.has_end;
        assembly.file_hash = progress.file_hash;
        Ok((assembly.written.hash() == progress.hash_so_far).then_some(assembly))
    }

    pub(super) fn id(&self) -> TransferId {
        self.id
    }

    pub(super) fn has_end(&self) -> bool {
        self.end.is_some()
    }

    /// The memory that its waiting segments take.
    pub(super) fn waiting_bytes(&self) -> usize {
        self.waiting_bytes
    }

    /// Whether no further segment can add to it, or cast doubt on it.
    pub(super) fn is_settled(&self) -> bool {
        self.is_end_written && self.holes.len() == 0 && (self.file_hash.is_some() || !self.is_unconfirmed)
    }

    /// The bytes in which a segment contradicts those before it, if it does.
    pub(super) fn contradiction(&mut self, segment: &Segment<'_>) -> Option<Range<u64>> {
        let bytes = segment.bytes();
        let differing = |other: &Waiting| {
            let common = bytes.start.max(other.header.offset)..bytes.end.min(other.segment().bytes().end);
            let differs = !common.is_empty() && segment.data_in(&common) != other.segment().data_in(&common);
            differs.then_some(common)
        };
        let earliest = bytes.start.saturating_sub(u16::MAX.into());
        let mut overlapping = self.waiting.range((earliest, 0)..(bytes.end, 0)).map(|(_, other)| other);
        let ends_too_soon = (segment.is_last && bytes.end < self.reach).then_some(bytes.end..self.reach);
        let goes_too_far = self.end.filter(|&end| end < bytes.end).map(|end| end..bytes.end);
        let has_other_hash = self.file_hash.zip(segment.hash).is_some_and(|(first, now)| first != now);
        (self.written.compare(segment.offset, segment.data))
            .or_else(|| overlapping.find_map(differing))
            .or(ends_too_soon)
            .or(goes_too_far)
            .or(has_other_hash.then_some(0..bytes.end.max(1)))
    }

    /// Takes a segment that contradicts nothing, to wait for its [release](Self::release).
    pub(super) fn add(&mut self, tag: &FrameTag, segment: &Segment<'_>) {
        let bytes = segment.bytes();
        if segment.is_last {
            self.end = Some(bytes.end);
            self.file_hash = self.file_hash.or(segment.hash);
        }
        let waiting = Waiting {
            tag: tag.clone(),
            header: segment.with_data(segment.offset, &[]),
            data: segment.data.to_vec(),
        };
        let key = (bytes.start, bytes.end);
        if segment.is_last || !self.waiting.contains_key(&key) {
            let is_new = self.waiting.insert(key, waiting).is_none();
            self.waiting_bytes += if is_new { segment.data.len() + WAITING_OVERHEAD } else { 0 };
        }
        self.reach = self.reach.max(bytes.end);
    }

    /// Writes the waiting segments in order. It stops at a gap, unless those that wait take more than `most_waiting` bytes.
    pub(super) fn release(&mut self, most_waiting: usize, output: &mut impl TransferOutput) -> Result<()> {
        while let Some(first) = self.waiting.first_entry() {
            if first.get().header.offset > self.written.length() && self.waiting_bytes <= most_waiting {
                break;
            }
            let waiting = first.remove();
            self.waiting_bytes -= waiting.data.len() + WAITING_OVERHEAD;
            self.write(&waiting.tag, &waiting.segment(), output)?;
        }
        Ok(())
    }

    fn write(
        &mut self,
        tag: &FrameTag,
        segment: &Segment<'_>,
        output: &mut impl TransferOutput,
    ) -> Result<()> {
        let bytes = segment.bytes();
        let next = self.written.length();
        let holes = self.holes.take(bytes.clone());
        let is_repeat = bytes.end <= next && holes.is_empty();
        let is_late = !holes.is_empty() || !self.waiting.is_empty();
        self.is_unconfirmed = !is_repeat && (is_late || self.is_unconfirmed);
        for hole in holes {
            output.fill(hole.position, segment.data_in(&hole.bytes))?;
            self.written.insert(hole.bytes.start, segment.data_in(&hole.bytes));
        }
        if bytes.start > next {
            self.skip(next..bytes.start, output)?;
        }
        if bytes.end > next || (segment.is_last && !self.is_end_written) {
            let fresh = bytes.start.max(next).min(bytes.end)..bytes.end;
            let data = segment.data_in(&fresh);
            output.append(tag, &segment.with_data(fresh.start, data))?;
            self.written.insert(fresh.start, data);
            self.is_end_written = segment.is_last;
        }
        Ok(())
    }

    fn skip(&mut self, bytes: Range<u64>, output: &mut impl TransferOutput) -> Result<()> {
        self.written.skip_to(bytes.end);
        match output.skip(bytes.clone())? {
            Some(position) => self.holes.add(Hole { bytes, position }),
            None => self.give_up(bytes),
        }
        while self.holes.len() > MAX_HOLES
            && let Some(oldest) = self.holes.pop_first()
        {
            output.lose(&Loss::Gap(oldest.bytes.clone()));
            self.give_up(oldest.bytes);
        }
        Ok(())
    }

    fn give_up(&mut self, gap: Range<u64>) {
        if self.lost.len() < MAX_MAPPED_GAPS {
            self.lost.push(gap);
        }
    }

    pub(super) fn map(&self) -> TransferMap {
        let holes = self.holes.iter().map(|hole| &hole.bytes);
        TransferMap {
            id: self.id,
            written: self.written.length(),
            reach: self.reach,
            has_end: self.has_end(),
            gaps: self.lost.iter().chain(holes).take(MAX_MAPPED_GAPS).cloned().collect(),
            is_whole: self.is_whole,
        }
    }

    /// Writes all that waits, and reports what is missing or wrong. Returns its progress if a later run could mend it.
    pub(super) fn finish(&mut self, output: &mut impl TransferOutput) -> Result<Option<Progress>> {
        self.release(0, output)?;
        let holes: Vec<Range<u64>> = self.holes.iter().map(|hole| hole.bytes.clone()).collect();
        holes.iter().for_each(|hole| output.lose(&Loss::Gap(hole.clone())));
        self.is_whole = Some(false);
        let length = self.written.length();
        let has_end = self.has_end();
        if !has_end {
            output.lose(&Loss::End(length));
        }
        if !self.lost.is_empty() {
            return Ok(None);
        }
        let hash_so_far = self.written.hash();
        if has_end && holes.is_empty() {
            if self.file_hash.is_some_and(|sent| sent != hash_so_far) {
                output.lose(&Loss::WrongHash);
            } else {
                self.is_whole = Some(true);
            }
            return Ok(None);
        }
        Ok(Some(Progress {
            transfer: self.id.0,
            length,
            holes,
            has_end,
            hash_so_far,
            file_hash: self.file_hash,
        }))
    }
}

impl Waiting {
    fn segment(&self) -> Segment<'_> {
        self.header.with_data(self.header.offset, &self.data)
    }
}
