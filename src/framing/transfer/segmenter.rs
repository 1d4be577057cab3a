//! Cuts a byte stream into the payloads of a transfer.

use super::{FileHash, Segment, TransferFormat, TransferId};
use crate::Result;
use crate::error::require;

pub(super) struct Segmenter {
    /// The header of the next segment.
    next: Segment<'static>,
    /// The most bytes of data in a payload.
    room: usize,
    /// The hash of the data that has been sent.
    hash: FileHash,
    /// The data that has not been sent. A full payload waits here too, since it may turn out to be the last.
    data: Vec<u8>,
}

impl Segmenter {
    /// A segmenter for payloads of `payload_bytes`, header included.
    pub(super) fn new(
        payload_bytes: usize,
        id: TransferId,
        format: TransferFormat,
        is_repeated: bool,
    ) -> Result<Self> {
        let room = payload_bytes.saturating_sub(Segment::HEADER_BYTES);
        require!(
            (format.hash_bytes().max(1)..=u16::MAX.into()).contains(&room),
            "a payload of {payload_bytes} bytes cannot hold a segment"
        );
        let next = Segment { format, is_repeated, ..Segment::new(id, 0, &[], false) };
        Ok(Self { next, room, hash: FileHash::default(), data: Vec::new() })
    }

    pub(super) fn has_waiting(&self) -> bool {
        !self.data.is_empty()
    }

    /// Takes up to a payload's worth of some bytes, and returns how many. It may first append a full payload.
    pub(super) fn take(&mut self, bytes: &[u8], payloads: &mut Vec<Vec<u8>>) -> Result<usize> {
        if self.data.len() == self.room {
            self.send(false, payloads)?;
        }
        let count = bytes.len().min(self.room - self.data.len());
        self.data.extend(&bytes[..count]);
        Ok(count)
    }

    /// Appends a payload with the data that waits, if any does.
    pub(super) fn send_waiting(&mut self, payloads: &mut Vec<Vec<u8>>) -> Result<()> {
        if self.has_waiting() { self.send(false, payloads) } else { Ok(()) }
    }

    /// Appends the payload with the end mark. If the file's hash does not fit beside the data, that goes ahead of it.
    pub(super) fn send_last(&mut self, payloads: &mut Vec<Vec<u8>>) -> Result<()> {
        if self.data.len() + self.next.format.hash_bytes() > self.room {
            self.send(false, payloads)?;
        }
        self.send(true, payloads)
    }

    fn send(&mut self, is_last: bool, payloads: &mut Vec<Vec<u8>>) -> Result<()> {
        self.hash += FileHash::of(self.next.offset, &self.data);
        let hash = (is_last && self.next.format == TransferFormat::Hashed).then_some(self.hash);
        let mut payload = Vec::new();
        Segment { data: &self.data, is_last, hash, ..self.next }
            .write(Segment::HEADER_BYTES + self.room, &mut payload)?;
        payloads.push(payload);
        self.next.offset += self.data.len() as u64;
        self.data.clear();
        Ok(())
    }
}
