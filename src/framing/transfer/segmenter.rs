//! Cuts a byte stream into the payloads of a transfer.

use super::{Segment, TransferId};
use crate::Result;
use crate::error::require;

pub(crate) struct Segmenter {
    id: TransferId,
    /// The most bytes of data in a payload.
    room: usize,
    offset: u64,
    /// The data that has not been sent. A full payload waits here too, since it may turn out to be the last.
    data: Vec<u8>,
}

impl Segmenter {
    /// A segmenter for payloads of `payload_bytes`, header included.
    pub(crate) fn new(payload_bytes: usize, id: TransferId) -> Result<Self> {
        let room = payload_bytes.saturating_sub(Segment::HEADER_BYTES);
        require!(
            (1..=u16::MAX.into()).contains(&room),
            "a payload of {payload_bytes} bytes cannot hold a segment"
        );
        Ok(Self { id, room, offset: 0, data: Vec::new() })
    }

    pub(crate) fn has_waiting(&self) -> bool {
        !self.data.is_empty()
    }

    /// Takes up to a payload's worth of some bytes, and returns how many. It may first append a full payload.
    pub(crate) fn take(&mut self, bytes: &[u8], payloads: &mut Vec<u8>) -> Result<usize> {
        if self.data.len() == self.room {
            self.send(false, payloads)?;
        }
        let count = bytes.len().min(self.room - self.data.len());
        self.data.extend(&bytes[..count]);
        Ok(count)
    }

    /// Appends a payload with the data that waits, if any does.
    pub(crate) fn send_waiting(&mut self, payloads: &mut Vec<u8>) -> Result<()> {
        if self.has_waiting() { self.send(false, payloads) } else { Ok(()) }
    }

    /// Appends the payload with the end mark.
    pub(crate) fn send_last(&mut self, payloads: &mut Vec<u8>) -> Result<()> {
        self.send(true, payloads)
    }

    fn send(&mut self, is_last: bool, payloads: &mut Vec<u8>) -> Result<()> {
        Segment::new(self.id, self.offset, &self.data, is_last)
            .write(Segment::HEADER_BYTES + self.room, payloads)?;
        self.offset += self.data.len() as u64;
        self.data.clear();
        Ok(())
    }
}
