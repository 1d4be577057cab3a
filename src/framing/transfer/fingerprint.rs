//! Remembers a file of any length in bounded memory, well enough to tell whether a repeat is the same file.
//!
//! The file is cut into blocks, and each block keeps its part of the [`FileHash`]. Such parts do not depend on how the
//! bytes were cut into frames, and two of them add up to the part of both blocks. So whenever there would be too many
//! blocks, neighbours are joined.

use std::ops::Range;

use super::FileHash;

/// The first blocks have 2 to this power bytes. That is less than a frame, so a repeat's first frame is judged at once.
const FIRST_BLOCK_BITS: u32 = 4;
/// The most blocks, which take 1 MiB.
const MOST_BLOCKS: u64 = 1 << 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Fingerprint {
    blocks: Vec<Block>,
    /// How often neighbouring blocks have been joined.
    joins: u32,
    length: u64,
    repeat: Option<Repeat>,
}

/// What is known of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Block {
    hash: FileHash,
    bytes: u64,
}

impl Block {
    fn of(offset: u64, bytes: &[u8]) -> Self {
        Self { hash: FileHash::of(offset, bytes), bytes: bytes.len() as u64 }
    }

    fn joined(mut self, other: &Self) -> Self {
        self.hash += other.hash;
        self.bytes += other.bytes;
        self
    }
}

/// The part of one block that a repeat has covered from the block's start.
#[derive(Clone, Copy, Debug)]
struct Repeat {
    end: u64,
    part: Block,
}

/// Cuts bytes that start at `offset` at the ends of blocks. Each piece comes with its own offset.
fn pieces(block_bits: u32, offset: u64, bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let block = 1u64 << block_bits;
    let (first, rest) = bytes.split_at((block - offset % block).min(bytes.len() as u64) as usize);
    let pieces = [first].into_iter().chain(rest.chunks(block.min(usize::MAX as u64) as usize));
    pieces.filter(|piece| !piece.is_empty()).scan(offset, |next, piece| {
        let offset = *next;
        *next = offset.saturating_add(piece.len() as u64);
        Some((offset, piece))
    })
}

impl Fingerprint {
    /// The offset after the last byte that is known or has been skipped.
    pub(super) fn length(&self) -> u64 {
        self.length
    }

    /// The hash of all the bytes that are known.
    pub(super) fn hash(&self) -> FileHash {
        self.blocks.iter().fold(Block::default(), Block::joined).hash
    }

    fn block_bits(&self) -> u32 {
        FIRST_BLOCK_BITS + self.joins
    }

    /// Lengthens the file to at least `length`, with bytes that are not known.
    pub(super) fn skip_to(&mut self, length: u64) {
        self.length = self.length.max(length);
        while self.length >> self.block_bits() >= MOST_BLOCKS {
            let join = |pair: &[Block]| pair.iter().fold(Block::default(), Block::joined);
            self.blocks = self.blocks.chunks(2).map(join).collect();
            self.joins += 1;
            self.repeat = None;
        }
        self.blocks.resize(self.length.div_ceil(1 << self.block_bits()) as usize, Block::default());
    }

    /// Takes bytes that were not known.
    pub(super) fn insert(&mut self, start: u64, bytes: &[u8]) {
        self.skip_to(start.saturating_add(bytes.len() as u64));
        let block_bits = self.block_bits();
        for (offset, piece) in pieces(block_bits, start, bytes) {
            if let Some(block) = self.blocks.get_mut((offset >> block_bits) as usize) {
                *block = block.joined(&Block::of(offset, piece));
            }
        }
    }

    /// Takes bytes that may have come before. Returns the first block that they complete and that differs. A block of
    /// which a part is not known cannot be judged.
    pub(super) fn compare(&mut self, start: u64, bytes: &[u8]) -> Option<Range<u64>> {
        let repeated = &bytes[..self.length.saturating_sub(start).min(bytes.len() as u64) as usize];
        let block_bits = self.block_bits();
        for (offset, piece) in pieces(block_bits, start, repeated) {
            let block_start = offset >> block_bits << block_bits;
            let block = block_start..self.length.min(block_start.saturating_add(1 << block_bits));
            let before = if offset == block.start {
                Some(Block::default())
            } else {
                self.repeat.filter(|repeat| repeat.end == offset).map(|repeat| repeat.part)
            };
            let end = offset + piece.len() as u64;
            self.repeat = before.map(|before| Repeat { end, part: before.joined(&Block::of(offset, piece)) });
            let first = self.blocks[(offset >> block_bits) as usize];
            let differs = |repeat: Repeat| repeat.part.bytes == first.bytes && repeat.part.hash != first.hash;
            if end == block.end && self.repeat.is_some_and(differs) {
                return Some(block);
            }
        }
        None
    }
}
