//! The encoder: each information row, then all columns of a plane at once, then the lines across the planes, and last
//! the diagonals.

use std::sync::Arc;

use super::Component;
use super::block::Block;
use super::layout::Layout;
use crate::bits::xor_into;
use crate::fec::Encode;

pub(super) struct ProductEncoder {
    block: Block,
    layout: Arc<Layout>,
    /// Room for the block, if it differs from the frame.
    unsent: Vec<u8>,
}

impl ProductEncoder {
    pub(super) fn new(block: Block, layout: Arc<Layout>) -> Self {
        let unsent = vec![0; if layout.sent.is_some() { block.bits() } else { 0 }];
        Self { block, layout, unsent }
    }
}

impl Encode for ProductEncoder {
    fn encode(&mut self, data: &[u8], coded: &mut [u8]) {
        let Some(places) = &self.layout.sent else {
            return encode_block(&self.block, &self.layout, data, coded);
        };
        encode_block(&self.block, &self.layout, data, &mut self.unsent);
        for (bit, &place) in coded.iter_mut().zip(places) {
            *bit = self.unsent[place as usize];
        }
    }
}

fn encode_block(block: &Block, layout: &Layout, data: &[u8], bits: &mut [u8]) {
    for &place in &layout.zeros {
        bits[place] = 0;
    }
    for (from, to) in layout.data_runs() {
        bits[to].copy_from_slice(&data[from]);
    }

    let (width, plane) = (block.width(), block.width() * block.height());
    for row in block.info_rows() {
        block.row.complete_word(&mut bits[row * width..][..width]);
    }
    for index in block.depth.as_ref().map_or(0..1, Component::info_positions) {
        complete_words(&block.column, &mut bits[index * plane..], width);
    }
    if let Some(depth) = &block.depth {
        complete_words(depth, bits, plane);
    }
    if let Some(diagonal) = &block.diagonal {
        add_diagonal_layer(block, diagonal.info_bits(), bits);
    }
}

/// Writes the parity of `count` words side by side. Position j of word i is at `j * count + i`.
fn complete_words(component: &Component, bits: &mut [u8], count: usize) {
    let (syndromes, info) = (component.syndromes(), component.info_positions());
    let parity = component.parity_positions();
    let ranges = [info.start * count..info.end * count, parity.start * count..parity.end * count];
    let (cyclic, rest) = bits.split_at_mut(syndromes.len() * count);
    let [data, checks] = cyclic.get_disjoint_mut(ranges).expect("data and parity have their own positions");
    for (sum, &mask) in checks.chunks_exact_mut(count).zip(&syndromes[parity]) {
        sum.fill(0);
        for (term, syndrome) in data.chunks_exact(count).zip(&syndromes[info.clone()]) {
            if syndrome & mask != 0 {
                xor_into(sum, term);
            }
        }
    }
    if component.is_extended() {
        let extension = &mut rest[..count];
        extension.fill(0);
        cyclic.chunks_exact(count).for_each(|term| xor_into(extension, term));
    }
}

/// Writes the layer that follows the first `layers`, so that every diagonal has even parity.
fn add_diagonal_layer(block: &Block, layers: usize, bits: &mut [u8]) {
    let width = block.width();
    let (coded, added) = bits.split_at_mut(layers * block.layer_rows() * width);
    for first in 0..block.layer_rows() {
        let (last_row, last_column) = block.diagonal_crossing(first, layers);
        let sum = &mut added[last_row * width - coded.len()..][..width];
        sum.fill(0);
        for layer in 0..layers {
            let (row, column) = block.diagonal_crossing(first, layer);
            let (wrapped, leading) = coded[row * width..][..width].split_at(column);
            xor_into(sum, leading);
            xor_into(&mut sum[leading.len()..], wrapped);
        }
        sum.rotate_right(last_column);
    }
}
