//! Remembers a file of any length in bounded memory, well enough to tell whether a repeat is the same file.
//!
//! The file is cut into blocks, and each block keeps the sum of a hash of each byte with its offset. Such sums do not
//! depend on how the bytes were cut into frames, and two of them add up to the sum of both blocks. So whenever there
//! would be too many blocks, neighbours are joined.

use std::ops::Range;

/// The first blocks have 2 to this power bytes. That is less than a frame, so a repeat's first frame is judged at once.
const FIRST_BLOCK_BITS: u32 = 4;
/// The most blocks, which take 1 MiB.
const MOST_BLOCKS: u64 = 1 << 16;

#[derive(Clone, Debug, Default)]
pub(super) struct Fingerprint {
    /// The sum of each block so far, or `None` if a part of it is missing.
    sums: Vec<Option<u64>>,
    /// How often neighbouring blocks have been joined.
    joins: u32,
    length: u64,
    repeat: Option<Repeat>,
}

/// The part of one block that a repeat has covered from the block's start.
#[derive(Clone, Copy, Debug)]
struct Repeat {
    end: u64,
    sum: u64,
}

/// The sum for some bytes. The hash is the finaliser of Steele, Lea and Flood's SplitMix generator.
fn sum(offset: u64, bytes: &[u8]) -> u64 {
    let hash = |(index, &byte): (usize, &u8)| {
        let mut x = offset.wrapping_add(index as u64) << 8 | u64::from(byte);
        x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        x ^ x >> 31
    };
    bytes.iter().enumerate().map(hash).fold(0, u64::wrapping_add)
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
    /// The offset of the next byte.
    pub(super) fn length(&self) -> u64 {
        self.length
    }

    fn block_bits(&self) -> u32 {
        FIRST_BLOCK_BITS + self.joins
    }

    /// Lengthens the file, and gives any new block this sum.
    fn grow(&mut self, length: u64, sum: Option<u64>) {
        while length >> self.block_bits() >= MOST_BLOCKS {
            let join = |pair: &[Option<u64>]| {
                pair.iter().try_fold(0u64, |total, sum| Some(total.wrapping_add((*sum)?)))
            };
            self.sums = self.sums.chunks(2).map(join).collect();
            self.joins += 1;
            self.repeat = None;
        }
        self.sums.resize(length.div_ceil(1 << self.block_bits()) as usize, sum);
        self.length = length;
    }

    /// Notes that the bytes up to `offset` are missing.
    pub(super) fn skip_to(&mut self, offset: u64) {
        let first_missing = self.length;
        self.grow(offset, None);
        let block = (first_missing >> self.block_bits()) as usize;
        self.sums[block] = None;
    }

    /// Takes the next bytes.
    pub(super) fn append(&mut self, bytes: &[u8]) {
        let start = self.length;
        self.grow(start.saturating_add(bytes.len() as u64), Some(0));
        let block_bits = self.block_bits();
        for (offset, piece) in pieces(block_bits, start, bytes) {
            if let Some(Some(total)) = self.sums.get_mut((offset >> block_bits) as usize) {
                *total = total.wrapping_add(sum(offset, piece));
            }
        }
    }

    /// Takes bytes that may have come before. Returns the first block that they complete and that differs.
    pub(super) fn compare(&mut self, start: u64, bytes: &[u8]) -> Option<Range<u64>> {
        let repeated = &bytes[..self.length.saturating_sub(start).min(bytes.len() as u64) as usize];
        let block_bits = self.block_bits();
        for (offset, piece) in pieces(block_bits, start, repeated) {
            let block_start = offset >> block_bits << block_bits;
            let block = block_start..self.length.min(block_start.saturating_add(1 << block_bits));
            let before = if offset == block.start {
                Some(0)
            } else {
                self.repeat.filter(|repeat| repeat.end == offset).map(|repeat| repeat.sum)
            };
            let end = offset + piece.len() as u64;
            self.repeat = before.map(|before| Repeat { end, sum: before.wrapping_add(sum(offset, piece)) });
            let sums = self.repeat.map(|repeat| repeat.sum).zip(self.sums[(offset >> block_bits) as usize]);
            if end == block.end && sums.is_some_and(|(now, first)| now != first) {
                return Some(block);
            }
        }
        None
    }
}
