//! Sorts the payloads of a file link into transfers, and decides how long each is waited for.
//!
//! Transfers are written one after another, in the order in which they began. The segments of a later one wait in
//! memory meanwhile. So do those behind a gap, if the output cannot be filled afterwards and something may yet close it.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::assembly::{Assembly, Progress, TransferMap, TransferOutput};
use super::repair::{self, BlockTag, Envelope, RepairDecoder};
use super::{Loss, Segment};
use crate::Result;
use crate::framing::FrameTag;

/// The most memory for segments behind a gap, and again for those of later transfers.
const MAX_WAITING_BYTES: usize = 16 << 20;
/// The most transfers that are open at once, and again that are remembered so that their copies are not written.
const MAX_TRANSFERS: usize = 16;
/// How long a live input may bring no frame of a transfer before what it lacks is given up.
const SILENCE: Duration = Duration::from_secs(5);
/// The same for a transfer whose frames promise repair frames or a copy.
const SILENCE_WITH_REDUNDANCY: Duration = Duration::from_secs(30);
/// Either silence lasts at least so many frames.
const SILENT_FRAMES: u32 = 4;

/// Which transfers are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    First,
    All,
}

/// Where the frames come from.
#[derive(Clone, Copy)]
pub(crate) struct Inputs {
    /// Whether someone may be waiting for the bytes while an input goes on.
    pub(crate) are_live: bool,
    /// Whether there are several, each with its own copy of a transfer.
    pub(crate) are_several: bool,
}

struct Transfer {
    assembly: Assembly,
    /// Whether its frames say that it is sent more than once.
    is_repeated: bool,
    /// The latest block, if it has repair frames.
    block: Option<BlockTag>,
    /// When a live input's silence ends the wait for it. One that is resumed has none before its first frame.
    deadline: Option<Instant>,
    /// Set once another file has shown up under its id. It then takes no further segment.
    contradiction: Option<Range<u64>>,
}

impl Transfer {
    fn new(assembly: Assembly) -> Self {
        Self { assembly, is_repeated: false, block: None, deadline: None, contradiction: None }
    }

    fn has_redundancy(&self) -> bool {
        self.is_repeated || self.block.is_some()
    }

    fn note_frame(&mut self, tag: &FrameTag) {
        let frame = tag.seconds().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let least = if self.has_redundancy() { SILENCE_WITH_REDUNDANCY } else { SILENCE };
        let silence = frame.unwrap_or_default().saturating_mul(SILENT_FRAMES).max(least);
        self.deadline = Instant::now().checked_add(silence);
    }
}

pub(crate) struct Collector {
    wanted: Wanted,
    pub(crate) inputs: Inputs,
    repair: RepairDecoder,
    /// The first is the one that is being written.
    open: VecDeque<Transfer>,
    /// Transfers that have been written, and of which further frames may come.
    finished: VecDeque<Assembly>,
    /// Whether the one transfer that is wanted has been finished.
    is_done: bool,
    /// The progress of the latest transfer that was finished, if a later run could mend it.
    progress: Option<Progress>,
    /// The map of the latest transfer that was finished.
    finished_map: Option<TransferMap>,
    /// The segments that were worked out from repair frames.
    repaired: u64,
}

impl Collector {
    pub(crate) fn new(wanted: Wanted) -> Self {
        Self {
            wanted,
            inputs: Inputs { are_live: true, are_several: false },
            repair: RepairDecoder::default(),
            open: VecDeque::new(),
            finished: VecDeque::new(),
            is_done: false,
            progress: None,
            finished_map: None,
            repaired: 0,
        }
    }

    /// Goes on with the transfer of an earlier run, as [`Assembly::resume`] does. Returns whether it can.
    pub(crate) fn resume(
        &mut self,
        progress: &Progress,
        read: impl FnMut(Range<u64>, &mut dyn FnMut(u64, &[u8])) -> Result<()>,
    ) -> Result<bool> {
        self.open.extend(Assembly::resume(progress, read)?.map(Transfer::new));
        Ok(!self.open.is_empty())
    }

    pub(crate) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(crate) fn repaired(&self) -> u64 {
        self.repaired
    }

    /// The map of the transfer that is being written, or else of the latest.
    pub(crate) fn map(&self) -> Option<TransferMap> {
        self.open.front().map(|open| open.assembly.map()).or_else(|| self.finished_map.clone())
    }

    /// Takes a verified payload.
    pub(crate) fn add(
        &mut self,
        tag: &FrameTag,
        payload: &[u8],
        output: &mut impl TransferOutput,
    ) -> Result<()> {
        if payload.first() != Some(&repair::VERSION) {
            return self.add_segment(tag, payload, None, output);
        }
        let envelope = match Envelope::parse(payload) {
            Ok(envelope) => envelope,
            Err(error) => {
                output.ignore(&error.to_string());
                return Ok(());
            }
        };
        let block = Some(envelope.block);
        match envelope.segment() {
            Some(segment) => self.add_segment(tag, segment, block, output)?,
            None => {
                self.open.iter_mut().filter(|open| open.block == block).for_each(|open| open.note_frame(tag))
            }
        }
        for segment in self.repair.add(&envelope) {
            self.repaired += 1;
            self.add_segment(tag, &segment, block, output)?;
        }
        Ok(())
    }

    fn add_segment(
        &mut self,
        tag: &FrameTag,
        payload: &[u8],
        block: Option<BlockTag>,
        output: &mut impl TransferOutput,
    ) -> Result<()> {
        let segment = match Segment::parse(payload) {
            Ok(segment) => segment,
            Err(error) => {
                output.ignore(&error.to_string());
                return Ok(());
            }
        };
        let Some(index) = self.transfer_for(&segment, output) else { return self.advance(output) };
        // A new block shows that the repair frames of the one before are over.
        if index == 0 && self.open[0].block != block && !self.expects_copy(&self.open[0]) {
            self.open[0].assembly.release(0, output)?;
        }
        let transfer = &mut self.open[index];
        transfer.is_repeated |= segment.is_repeated;
        transfer.block = block;
        transfer.note_frame(tag);
        transfer.assembly.add(tag, &segment);
        self.advance(output)
    }

    /// The index of the open transfer that takes a segment, if any does. It may be a new one.
    fn transfer_for(&mut self, segment: &Segment<'_>, output: &mut impl TransferOutput) -> Option<usize> {
        let is_own = |open: &Transfer| {
            open.assembly.id() == segment.id && open.contradiction.is_none() && !self.is_over(open)
        };
        if let Some(index) = self.open.iter().position(is_own) {
            let transfer = &mut self.open[index];
            transfer.contradiction = transfer.assembly.contradiction(segment);
            if transfer.contradiction.is_none() {
                return Some(index);
            }
        } else if let Some(index) = self.finished.iter().position(|finished| finished.id() == segment.id) {
            self.finished[index].contradiction(segment)?;
            self.finished.remove(index);
        } else if self.wanted == Wanted::First && !self.open.is_empty() {
            output.ignore("a frame belongs to another transfer; a copy that is to mend this one needs the same --transfer-id");
        }
        if self.wanted == Wanted::First && (self.is_done || !self.open.is_empty()) {
            return None;
        }
        self.open.push_back(Transfer::new(Assembly::new(segment.id)));
        Some(self.open.len() - 1)
    }

    /// Whether a further copy may be on its way, and is worth a delay.
    fn expects_copy(&self, transfer: &Transfer) -> bool {
        transfer.is_repeated || self.inputs.are_several || !self.inputs.are_live
    }

    /// Whether a frame with a transfer's id starts another. A script may send all its files under one id.
    fn is_over(&self, transfer: &Transfer) -> bool {
        let has_more = transfer.has_redundancy() || self.inputs.are_several;
        self.wanted == Wanted::All && transfer.assembly.has_end() && !has_more
    }

    /// Writes what can be written, and finishes the transfers that are waited for no longer.
    fn advance(&mut self, output: &mut impl TransferOutput) -> Result<()> {
        while let Some(first) = self.open.front() {
            let waits = !output.can_fill() && (first.block.is_some() || self.expects_copy(first));
            self.open[0].assembly.release(if waits { MAX_WAITING_BYTES } else { 0 }, output)?;

            let first = &self.open[0];
            let later_bytes: usize =
                self.open.iter().skip(1).map(|later| later.assembly.waiting_bytes()).sum();
            let is_in_the_way = self.open.len() > MAX_TRANSFERS || later_bytes > MAX_WAITING_BYTES;
            // Every recording is read to its end, since a later one may contradict the first.
            let reads_on = self.wanted == Wanted::First && self.inputs.are_several && !self.inputs.are_live;
            let is_settled = first.assembly.is_settled() && !reads_on;
            if !(is_settled || is_in_the_way || first.contradiction.is_some() || self.is_over(first)) {
                break;
            }
            self.finish_first(output)?;
        }
        Ok(())
    }

    fn finish_first(&mut self, output: &mut impl TransferOutput) -> Result<()> {
        let Some(mut transfer) = self.open.pop_front() else { return Ok(()) };
        self.is_done = self.wanted == Wanted::First;
        if let Some(bytes) = transfer.contradiction.clone() {
            output.lose(&Loss::Contradiction(bytes));
            self.progress = None;
            transfer.assembly.finish(output)?;
            self.finished_map = Some(TransferMap { is_whole: Some(false), ..transfer.assembly.map() });
            return Ok(());
        }
        let is_whole = transfer.assembly.is_settled();
        self.progress = transfer.assembly.finish(output)?;
        self.finished_map = Some(transfer.assembly.map());
        if is_whole && (transfer.has_redundancy() || self.inputs.are_several) {
            self.finished.truncate(MAX_TRANSFERS - 1);
            self.finished.push_front(transfer.assembly);
        }
        Ok(())
    }

    /// When [`time_out`](Self::time_out) is due, unless a frame comes first.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let first = self.open.front().filter(|_| self.inputs.are_live)?;
        let holds_back = first.assembly.waiting_bytes() > 0 || self.open.len() > 1;
        first.deadline.filter(|_| holds_back || first.assembly.has_end())
    }

    /// Stops waiting for what the first transfer lacks.
    pub(crate) fn time_out(&mut self, output: &mut impl TransferOutput) -> Result<()> {
        let has_successor = self.open.len() > 1;
        match self.open.front_mut() {
            Some(first) if !first.assembly.has_end() && !has_successor => first.assembly.release(0, output),
            _ => self.finish_first(output).and_then(|()| self.advance(output)),
        }
    }

    /// Finishes every transfer. Returns the progress of the last, if a later run could mend it.
    pub(crate) fn finish(&mut self, output: &mut impl TransferOutput) -> Result<Option<Progress>> {
        while !self.open.is_empty() {
            self.finish_first(output)?;
        }
        Ok(self.progress.take())
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::framing::{Confidence, Redundancy, TransferId, TransferPlan, TransferSender};

    /// An output in memory that can be filled, or one that is like a pipe.
    #[derive(Default)]
    struct Memory {
        can_fill: bool,
        /// The bytes at their offsets in the file.
        bytes: Vec<Option<u8>>,
        losses: Vec<Loss>,
    }

    impl TransferOutput for Memory {
        fn can_fill(&self) -> bool {
            self.can_fill
        }

        fn append(&mut self, _: &FrameTag, segment: &Segment<'_>) -> Result<()> {
            assert_eq!(segment.offset, self.bytes.len() as u64);
            self.bytes.extend(segment.data.iter().copied().map(Some));
            Ok(())
        }

        fn skip(&mut self, bytes: Range<u64>) -> Result<Option<u64>> {
            self.bytes.resize(bytes.end as usize, None);
            if !self.can_fill {
                self.losses.push(Loss::Gap(bytes.clone()));
            }
            Ok(self.can_fill.then_some(bytes.start))
        }

        fn fill(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
            for (slot, &byte) in self.bytes[position as usize..].iter_mut().zip(bytes) {
                assert!(slot.replace(byte).is_none());
            }
            Ok(())
        }

        fn lose(&mut self, loss: &Loss) {
            self.losses.push(loss.clone());
        }

        fn ignore(&mut self, reason: &str) {
            panic!("{reason}");
        }
    }

    fn payloads_of(mut file: &[u8], payload_bytes: usize, repair_percent: f64) -> Vec<Vec<u8>> {
        let redundancy = Redundancy::new(repair_percent, 1).unwrap();
        let plan = TransferPlan { redundancy, ..TransferPlan::new(TransferId(3)) };
        let mut sender = TransferSender::new(payload_bytes, plan).unwrap();
        while !file.is_empty() {
            file = &file[sender.take(file).unwrap()..];
        }
        sender.end().unwrap();
        std::iter::from_fn(|| sender.next_payload().unwrap()).collect()
    }

    fn collect(payloads: &[Vec<u8>], can_fill: bool) -> Memory {
        let mut output = Memory { can_fill, ..Memory::default() };
        let mut collector = Collector::new(Wanted::First);
        collector.inputs = Inputs { are_live: false, are_several: true };
        for payload in payloads {
            collector
                .add(&FrameTag::new(payload.len(), 0..0, Confidence::Certain), payload, &mut output)
                .unwrap();
        }
        collector.finish(&mut output).unwrap();
        output
    }

    #[test]
    fn segments_of_any_sizes_in_any_order_give_exactly_the_bytes_that_they_cover() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for trial in 0..2000 {
            let file: Vec<u8> = (0..random.random_range(1..400)).map(|_| random.random()).collect();
            let mut payloads: Vec<Vec<u8>> =
                (0..3).flat_map(|_| payloads_of(&file, random.random_range(15..80), 0.0)).collect();
            payloads.shuffle(&mut random);
            payloads.truncate(random.random_range(1..=payloads.len()));

            let segments = Vec::from_iter(payloads.iter().map(|payload| Segment::parse(payload).unwrap()));
            let reach = segments.iter().map(|segment| segment.bytes().end).max().unwrap();
            let is_covered = |offset| segments.iter().any(|segment| segment.bytes().contains(&offset));
            let expected = Vec::from_iter((0..reach).map(|at| is_covered(at).then_some(file[at as usize])));
            let is_whole = segments.iter().any(|segment| segment.is_last) && !expected.contains(&None);

            let output = collect(&payloads, trial % 2 == 0);
            assert!(output.bytes == expected && output.losses.is_empty() == is_whole, "trial {trial}");
        }
    }

    #[test]
    fn any_frames_that_are_two_more_than_the_segments_give_the_file() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        for trial in 0..300 {
            let file: Vec<u8> = (0..random.random_range(100..3000)).map(|_| random.random()).collect();
            let mut payloads = payloads_of(&file, 60, 100.0);
            payloads.shuffle(&mut random);
            payloads.truncate(payloads.len() / 2 + 2);
            let output = collect(&payloads, trial % 2 == 0);
            let is_file = output.bytes.iter().copied().eq(file.iter().copied().map(Some));
            assert!(is_file && output.losses.is_empty(), "trial {trial}");
        }
    }
}
