//! All the payloads of a transfer in the order of transmission: segments, repair frames, and then any further copies.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, Write};

use super::repair::{self, RepairEncoder};
use super::segmenter::Segmenter;
use super::{TransferFormat, TransferPlan};
use crate::{Error, Result};

pub(crate) struct TransferSender {
    segmenter: Segmenter,
    repair: Option<RepairEncoder>,
    /// The segments that have just been made.
    segments: Vec<Vec<u8>>,
    /// The payloads of the first copy that are ready to go.
    queue: VecDeque<Vec<u8>>,
    copies: Option<Copies>,
    has_ended: bool,
}

impl TransferSender {
    /// A sender of payloads of `payload_bytes`, all headers included.
    pub(crate) fn new(payload_bytes: usize, plan: TransferPlan) -> Result<Self> {
        let TransferPlan { id, format, redundancy } = plan;
        let format = if redundancy.is_none() { format } else { TransferFormat::Hashed };
        let has_repair = redundancy.repair_percent > 0.0;
        let is_repeated = redundancy.copies > 1;
        let segment_bytes = payload_bytes.saturating_sub(if has_repair { repair::HEADER_BYTES } else { 0 });
        let segmenter = Segmenter::new(segment_bytes, id, format, is_repeated)?;
        let repair = has_repair.then(|| RepairEncoder::new(segment_bytes, id, redundancy.repair_percent));
        let copies = is_repeated.then(|| Copies::new(payload_bytes, redundancy.copies - 1));
        Ok(Self {
            segmenter,
            repair: repair.transpose()?,
            segments: Vec::new(),
            queue: VecDeque::new(),
            copies: copies.transpose().map_err(spool_failure)?,
            has_ended: false,
        })
    }

    /// Whether any bytes wait for their segment to fill.
    pub(crate) fn has_waiting(&self) -> bool {
        self.segmenter.has_waiting()
    }

    /// Whether any segments have gone whose repair frames have not.
    pub(crate) fn owes_repair(&self) -> bool {
        self.repair.as_ref().is_some_and(RepairEncoder::has_open_block)
    }

    /// Takes up to a payload's worth of some bytes, and returns how many.
    pub(crate) fn take(&mut self, bytes: &[u8]) -> Result<usize> {
        let count = self.segmenter.take(bytes, &mut self.segments)?;
        self.queue_segments();
        Ok(count)
    }

    /// Makes a segment of the bytes that wait.
    pub(crate) fn send_waiting(&mut self) -> Result<()> {
        self.segmenter.send_waiting(&mut self.segments)?;
        self.queue_segments();
        Ok(())
    }

    /// Makes the repair frames that are owed.
    pub(crate) fn send_repair(&mut self) {
        if let Some(repair) = &mut self.repair {
            repair.close_block(&mut self.queue);
        }
    }

    /// Makes the last segment, with the end mark, and its repair frames. Any further copies follow them.
    pub(crate) fn end(&mut self) -> Result<()> {
        self.segmenter.send_last(&mut self.segments)?;
        self.queue_segments();
        self.send_repair();
        self.has_ended = true;
        Ok(())
    }

    /// Makes the last segment of a file that was cut short, with no end mark, and its repair frames.
    pub(crate) fn cut_off(&mut self) -> Result<()> {
        self.send_waiting()?;
        self.send_repair();
        Ok(())
    }

    /// Sends no copy but the first.
    pub(crate) fn drop_copies(&mut self) {
        self.copies = None;
    }

    /// The next payload that is ready.
    pub(crate) fn next_payload(&mut self) -> Result<Option<Vec<u8>>> {
        let result = match (self.queue.pop_front(), &mut self.copies) {
            (Some(payload), Some(copies)) => copies.record(&payload).map(|()| Some(payload)),
            (None, Some(copies)) if self.has_ended => copies.replay(),
            (payload, _) => Ok(payload),
        };
        result.map_err(spool_failure)
    }

    fn queue_segments(&mut self) {
        for segment in self.segments.drain(..) {
            match &mut self.repair {
                Some(repair) => repair.add(&segment, &mut self.queue),
                None => self.queue.push_back(segment),
            }
        }
    }
}

fn spool_failure(error: io::Error) -> Error {
    Error::io("cannot keep the transfer in a temporary file, to repeat it", error)
}

/// The copies after the first. They come from a temporary file, so that a stream can be repeated too, and so that their
/// frames are equal bit for bit. A receiver needs that to add their soft values.
struct Copies {
    spool: File,
    payload_bytes: usize,
    payloads_per_copy: u64,
    copies: u32,
    replayed: u64,
}

impl Copies {
    fn new(payload_bytes: usize, copies: u32) -> io::Result<Self> {
        Ok(Self { spool: tempfile::tempfile()?, payload_bytes, payloads_per_copy: 0, copies, replayed: 0 })
    }

    fn record(&mut self, payload: &[u8]) -> io::Result<()> {
        self.payloads_per_copy += 1;
        self.spool.write_all(payload)
    }

    fn replay(&mut self) -> io::Result<Option<Vec<u8>>> {
        if self.replayed >= self.payloads_per_copy.saturating_mul(self.copies.into()) {
            return Ok(None);
        }
        if self.replayed.is_multiple_of(self.payloads_per_copy) {
            self.spool.rewind()?;
        }
        let mut payload = vec![0; self.payload_bytes];
        self.spool.read_exact(&mut payload)?;
        self.replayed += 1;
        Ok(Some(payload))
    }
}
