//! Which bits of a [block](super::block) carry data, and which are sent in what order.
//!
//! Shortening by bits sets the first B + Q information bits of the block to zero. The first B are left out of the
//! frame, and the next Q, the padding, are sent.
//!
//! Helical interleaving of a block with Y rows, in all its planes together, and X columns sends as bit j Y + r the
//! one in row r and column (j + r) mod X.

use std::ops::Range;

use super::block::Block;
use crate::Result;
use crate::error::require;
use crate::fec::Shape;

/// The order in which the bits of a block are sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interleaving {
    /// Row by row.
    None,
    Helical,
}

/// The information bits at the start of a block that are always zero.
#[derive(Clone, Copy)]
pub(super) struct Shortening {
    /// B, the bits that are not sent.
    pub(super) left_out: usize,
    /// Q, the bits after those, which are sent.
    pub(super) padding: usize,
}

/// All places are numbers of bits in the block.
pub(super) struct Layout {
    pub(super) shape: Shape,
    /// The places of the data, in order: a run for each row that holds some.
    data: Vec<Range<usize>>,
    /// The places of the B + Q zeros.
    pub(super) zeros: Vec<usize>,
    /// The place of each bit of a frame, unless the frame is the block as it stands.
    pub(super) sent: Option<Vec<u32>>,
}

impl Layout {
    /// # Errors
    /// If shortening leaves no data.
    pub(super) fn new(block: &Block, shortening: Shortening, interleaving: Interleaving) -> Result<Self> {
        let (width, info) = (block.width(), block.row.info_positions());
        let zero_count = shortening.left_out + shortening.padding;
        let room = block.info_rows().count() * info.len();
        require!(
            zero_count < room,
            "shorten and pad take {zero_count} bits, which leaves none of the block's {room} information bits"
        );

        let mut data = Vec::new();
        let mut zeros = Vec::new();
        for row in block.info_rows() {
            let mut run = row * width + info.start..row * width + info.end;
            zeros.extend(run.by_ref().take(zero_count - zeros.len()));
            if !run.is_empty() {
                data.push(run);
            }
        }

        let left_out = &zeros[..shortening.left_out];
        let rows = block.bits() / width;
        let place = |bit: usize| match interleaving {
            Interleaving::None => bit,
            Interleaving::Helical => bit % rows * width + (bit / rows + bit % rows) % width,
        };
        let sent = (!left_out.is_empty() || interleaving != Interleaving::None).then(|| {
            let places = (0..block.bits()).map(place).filter(|place| left_out.binary_search(place).is_err());
            places.map(|place| place as u32).collect()
        });
        let shape = Shape { info_bits: room - zero_count, coded_bits: block.bits() - left_out.len() };
        Ok(Self { shape, data, zeros, sent })
    }

    /// Each run of data: its places among the frame's information bits, and in the block.
    pub(super) fn data_runs(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        self.data.iter().scan(0, |done, run| {
            *done += run.len();
            Some((*done - run.len()..*done, run.clone()))
        })
    }
}
