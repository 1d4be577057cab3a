//! Repair frames, from which a receiver works out the segments that it lost.
//!
//! The segments of a transfer are taken in blocks. Each block is a source block of RaptorQ (RFC 6330; Luby, Shokrollahi,
//! Watson, Stockhammer and Minder, "RaptorQ Forward Error Correction Scheme for Object Delivery"), with a whole segment
//! as each symbol and no sub-blocks. Any K of a block's symbols give back its K segments 99 times in 100, and each
//! further symbol makes a failure a hundred times rarer.
//!
//! Segments and repair symbols alike go behind this header, with numbers most significant byte first:
//!
//! | Bytes | Field |
//! |---|---|
//! | 1 | Version: 3 |
//! | 4 | The block's tag: the transfer id XOR 0x9E3779B1 times the block's number, modulo 2³² |
//! | 2 | The encoding symbol id, which for a segment is its number in the block |
//! | 2 | K in a repair frame, and 0 before a segment |
//! | 4 | The CRC-32 of the block's segments in a repair frame, and 0 before a segment |

use std::collections::{BTreeMap, VecDeque};

use raptorq::{
    EncodingPacket, ObjectTransmissionInformation, PayloadId, SourceBlockDecoder, SourceBlockEncoder,
};

use super::TransferId;
use super::segment::{malformed, number};
use crate::checksum::Checksum;
use crate::{Error, Result};

pub(super) const VERSION: u8 = 3;
pub(super) const HEADER_BYTES: usize = 13;
/// The most segments in a block. A longer block bridges a longer loss, but its repair frames come later.
const MAX_BLOCK_SEGMENTS: usize = 1024;
/// The most bytes in a block, which binds only where frames are very long.
const MAX_BLOCK_BYTES: usize = 4 << 20;
/// An odd multiplier, so that the blocks of transfers with neighbouring ids get different tags.
const TAG_STEP: u32 = 0x9E37_79B1;
/// A receiver keeps at most so many bytes of unfinished blocks, for a later copy to complete.
const MAX_KEPT_BYTES: usize = 16 << 20;
/// It keeps at most so many blocks.
const MAX_KEPT_BLOCKS: usize = 256;

/// Tells the frames of one block from those of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BlockTag(u32);

/// What a repair frame says of its block. The transmitter does not know it while the segments go out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct BlockSummary {
    segments: u16,
    crc: u32,
}

fn crc_of(block: &[u8]) -> u32 {
    Checksum::Crc32.of(block)
}

/// A payload of a transfer that has repair frames.
pub(super) struct Envelope<'a> {
    pub(super) block: BlockTag,
    symbol_id: u16,
    /// It is `None` before a segment.
    summary: Option<BlockSummary>,
    symbol: &'a [u8],
}

impl<'a> Envelope<'a> {
    /// Reads a payload whose first byte is [`VERSION`].
    pub(super) fn parse(payload: &'a [u8]) -> Result<Self> {
        let (header, symbol) = payload.split_at_checked(HEADER_BYTES).ok_or_else(malformed)?;
        let symbol_id = number(&header[5..7]) as u16;
        let summary =
            BlockSummary { segments: number(&header[7..9]) as u16, crc: number(&header[9..]) as u32 };
        let is_sound = (1..=u16::MAX.into()).contains(&symbol.len())
            && usize::from(summary.segments) <= MAX_BLOCK_SEGMENTS
            && symbol_id >= summary.segments;
        let block = BlockTag(number(&header[1..5]) as u32);
        let summary = (summary.segments > 0).then_some(summary);
        is_sound.then_some(Self { block, symbol_id, summary, symbol }).ok_or_else(malformed)
    }

    /// The segment in it, unless it is a repair frame.
    pub(super) fn segment(&self) -> Option<&'a [u8]> {
        self.summary.is_none().then_some(self.symbol)
    }

    fn to_payload(&self) -> Vec<u8> {
        let BlockSummary { segments, crc } = self.summary.unwrap_or_default();
        let mut payload = vec![VERSION];
        payload.extend(self.block.0.to_be_bytes());
        payload.extend(self.symbol_id.to_be_bytes());
        payload.extend(segments.to_be_bytes());
        payload.extend(crc.to_be_bytes());
        payload.extend(self.symbol);
        payload
    }
}

/// RaptorQ's parameters for a block.
fn parameters(segments: usize, segment_bytes: usize) -> ObjectTransmissionInformation {
    ObjectTransmissionInformation::new((segments * segment_bytes) as u64, segment_bytes as u16, 1, 1, 1)
}

pub(super) struct RepairEncoder {
    id: TransferId,
    percent: f64,
    segment_bytes: usize,
    blocks_sent: u32,
    /// The segments of the open block, back to back.
    block: Vec<u8>,
}

impl RepairEncoder {
    pub(super) fn new(segment_bytes: usize, id: TransferId, percent: f64) -> Result<Self> {
        if u16::try_from(segment_bytes).is_err() {
            return Err(Error::Setting(format!(
                "segments of {segment_bytes} bytes are too long for repair frames"
            )));
        }
        Ok(Self { id, percent, segment_bytes, blocks_sent: 0, block: Vec::new() })
    }

    pub(super) fn has_open_block(&self) -> bool {
        !self.block.is_empty()
    }

    fn segments(&self) -> usize {
        self.block.len() / self.segment_bytes
    }

    fn tag(&self) -> BlockTag {
        BlockTag(self.id.0 ^ self.blocks_sent.wrapping_mul(TAG_STEP))
    }

    /// Appends the payload of a segment, and the repair frames of any block that it fills.
    pub(super) fn add(&mut self, segment: &[u8], payloads: &mut VecDeque<Vec<u8>>) {
        let symbol_id = self.segments() as u16;
        payloads.push_back(
            Envelope { block: self.tag(), symbol_id, summary: None, symbol: segment }.to_payload(),
        );
        self.block.extend(segment);
        if self.segments() == MAX_BLOCK_SEGMENTS || self.block.len() >= MAX_BLOCK_BYTES {
            self.close_block(payloads);
        }
    }

    /// Appends the repair frames of the open block, if there is one. Their number is rounded up.
    pub(super) fn close_block(&mut self, payloads: &mut VecDeque<Vec<u8>>) {
        if !self.has_open_block() {
            return;
        }
        let segments = self.segments();
        let summary = Some(BlockSummary { segments: segments as u16, crc: crc_of(&self.block) });
        let count = (segments as f64 * self.percent / 100.0).ceil() as u32;
        let encoder = SourceBlockEncoder::new(0, &parameters(segments, self.segment_bytes), &self.block);
        for packet in encoder.repair_packets(0, count) {
            let symbol_id = packet.payload_id().encoding_symbol_id() as u16;
            payloads.push_back(
                Envelope { block: self.tag(), symbol_id, summary, symbol: packet.data() }.to_payload(),
            );
        }
        self.block.clear();
        self.blocks_sent = self.blocks_sent.wrapping_add(1);
    }
}

/// What has come of one block.
struct Block {
    tag: BlockTag,
    symbol_bytes: usize,
    segments: BTreeMap<u16, Vec<u8>>,
    repair_symbols: BTreeMap<u16, Vec<u8>>,
    /// That of the repair symbols.
    summary: Option<BlockSummary>,
    /// Whether all the segments that the summary stands for have been handed on.
    is_whole: bool,
}

impl Block {
    fn new(envelope: &Envelope<'_>) -> Self {
        Self {
            tag: envelope.block,
            symbol_bytes: envelope.symbol.len(),
            segments: BTreeMap::new(),
            repair_symbols: BTreeMap::new(),
            summary: None,
            is_whole: false,
        }
    }

    fn bytes(&self) -> usize {
        (self.segments.len() + self.repair_symbols.len()) * self.symbol_bytes
    }

    /// Keeps a symbol. One that shows the others to be of another file under the same id takes their place.
    fn add(&mut self, envelope: &Envelope<'_>) {
        let known = self.segments.get(&envelope.symbol_id).filter(|_| envelope.summary.is_none());
        if envelope.symbol.len() != self.symbol_bytes || known.is_some_and(|known| known != envelope.symbol) {
            *self = Self::new(envelope);
        }
        if envelope.summary.is_some() && envelope.summary != self.summary {
            self.repair_symbols.clear();
            self.summary = envelope.summary;
            self.is_whole = false;
        }
        let symbols = if envelope.summary.is_some() { &mut self.repair_symbols } else { &mut self.segments };
        symbols.insert(envelope.symbol_id, envelope.symbol.to_vec());
    }

    /// The segments that have not come, if there are now enough symbols to work them out.
    fn mend(&mut self) -> Option<Vec<Vec<u8>>> {
        let summary = self.summary.filter(|_| !self.is_whole)?;
        let count = usize::from(summary.segments);
        let symbols = self.segments.range(..summary.segments).chain(&self.repair_symbols);
        if symbols.clone().count() < count {
            return None;
        }
        let packets =
            symbols.map(|(&id, symbol)| EncodingPacket::new(PayloadId::new(0, id.into()), symbol.clone()));
        let mut decoder = SourceBlockDecoder::new(
            0,
            &parameters(count, self.symbol_bytes),
            (count * self.symbol_bytes) as u64,
        );
        // No frame's own check covers a segment that is worked out, so the block's CRC must.
        let block = decoder.decode(packets).filter(|block| crc_of(block) == summary.crc)?;
        self.is_whole = true;
        let segments = (0..summary.segments).zip(block.chunks(self.symbol_bytes));
        Some(
            segments
                .filter(|(id, _)| !self.segments.contains_key(id))
                .map(|(_, bytes)| bytes.to_vec())
                .collect(),
        )
    }
}

/// Collects the symbols of the latest blocks.
#[derive(Default)]
pub(super) struct RepairDecoder {
    /// The one that was heard longest ago comes first.
    blocks: VecDeque<Block>,
}

impl RepairDecoder {
    /// Takes a frame. Returns the payloads of any lost segments that it lets be worked out.
    pub(super) fn add(&mut self, envelope: &Envelope<'_>) -> Vec<Vec<u8>> {
        let place = self.blocks.iter().rposition(|block| block.tag == envelope.block);
        let mut block =
            place.and_then(|place| self.blocks.remove(place)).unwrap_or_else(|| Block::new(envelope));
        block.add(envelope);
        let mended = block.mend().unwrap_or_default();
        if block.is_whole && (envelope.summary.is_some() || !mended.is_empty()) {
            block.segments.clear();
            block.repair_symbols.clear();
        }
        self.blocks.push_back(block);
        while self.blocks.len() > MAX_KEPT_BLOCKS
            || self.blocks.iter().map(Block::bytes).sum::<usize>() > MAX_KEPT_BYTES
        {
            self.blocks.pop_front();
        }
        mended
    }
}
