//! The serial schedule for a block with more than two axes: a third one, the diagonals, or both.
//!
//! Each axis a keeps its latest extrinsic values W_a, and the decoder keeps their sum with the channel's,
//!
//! ```text
//! T = Y + sum over a of α_a W_a
//! ```
//!
//! A pass over axis a decodes each of its words from T - α_a W_a, and puts the new W_a into T. An iteration is a pass
//! over each axis in turn. The decision is the sign of T.

use fearless_simd::prelude::*;

use super::block::Axis;
use super::channel::Channel;
use super::chase::{Words, load, native_lanes};
use super::decision::{are_words, report};
use super::posteriors::{self, Totals};
use super::rule::Weights;
use super::slab::Slabs;
use super::{Chase, Component, Tpc};
use crate::SimdLevel;
use crate::dsp::simd::{Aligned, vectorised};
use crate::fec::{Batch, Decode, Frame, Report};

/// Room for one slab at each step of a pass.
struct Scratch {
    total: Aligned<i16>,
    input: Aligned<i16>,
    extrinsic: Aligned<i16>,
    decisions: Aligned<i16>,
}

/// The decoder of the words along one axis.
struct AxisDecoder {
    axis: Axis,
    component: Component,
    chase: Chase,
    slabs: Slabs,
    /// α W, slab by slab.
    weighted: Aligned<i16>,
}

impl AxisDecoder {
    /// Decodes every word, and brings T up to date.
    fn pass(&mut self, level: SimdLevel, weights: Weights, total: &mut [i16], scratch: &mut Scratch) {
        let Self { chase, slabs, weighted, .. } = self;
        let (slab, input) = (&mut scratch.total[..slabs.size], &mut scratch.input[..]);
        let (extrinsic, decisions) = (&mut scratch.extrinsic[..], &mut scratch.decisions[..]);
        for (index, weighted) in weighted.chunks_exact_mut(slabs.size).enumerate() {
            vectorised!(level, simd => {
                slabs.gather(simd, index, total, slab);
                remove_own(simd, weighted, slab, input);
            });
            let words =
                Words { count: slabs.words(index), stride: slabs.stride, input, extrinsic, decisions };
            chase.decode_words(words, weights.beta);
            vectorised!(level, simd => {
                add_own(simd, weights, extrinsic, weighted, slab);
                slabs.scatter(simd, index, slab, total);
            });
        }
    }

    /// Whether the signs of T are a codeword in every word.
    fn is_satisfied(&mut self, level: SimdLevel, total: &[i16], slab: &mut [i16]) -> bool {
        let Self { component, slabs, .. } = self;
        (0..slabs.count()).all(|index| {
            vectorised!(level, simd => {
                slabs.gather(simd, index, total, slab);
                are_words(simd, component, slab, slabs.stride, slabs.words(index))
            })
        })
    }
}

/// Takes an axis's own α W out of a slab of T, and writes the rest as the kernel's input.
#[inline(always)]
fn remove_own<S: Simd>(simd: S, weighted: &[i16], slab: &mut [i16], input: &mut [i16]) {
    let lanes = native_lanes(simd);
    let places = slab.chunks_exact_mut(lanes).zip(input.chunks_exact_mut(lanes));
    for ((total, input), own) in places.zip(weighted.chunks_exact(lanes)) {
        let others = load(simd, total) - load(simd, own);
        others.store_slice(total);
        others.clamp(-Chase::INPUT_LIMIT, Chase::INPUT_LIMIT).store_slice(input);
    }
}

/// Keeps an axis's new α W, and adds it to the slab.
#[inline(always)]
fn add_own<S: Simd>(simd: S, weights: Weights, extrinsic: &[i16], weighted: &mut [i16], slab: &mut [i16]) {
    let lanes = native_lanes(simd);
    let places = slab.chunks_exact_mut(lanes).zip(weighted.chunks_exact_mut(lanes));
    for ((total, own), w) in places.zip(extrinsic.chunks_exact(lanes)) {
        let new = weights.weigh(simd, w);
        new.store_slice(own);
        (load(simd, total) + new).store_slice(total);
    }
}

pub(super) struct MultiAxisDecoder {
    code: Tpc,
    axes: Vec<AxisDecoder>,
    channel: Channel,
    /// T, for each bit of the block.
    total: Aligned<i16>,
    scratch: Scratch,
    /// The signs of T as unpacked bits.
    decided: Vec<u8>,
}

impl MultiAxisDecoder {
    pub(super) fn new(code: Tpc) -> Self {
        let axes = Vec::from_iter(code.block.axes().zip(&code.chases).map(|((axis, component), chase)| {
            let slabs = Slabs::new(code.simd(), &code.block, axis, component);
            let weighted = Aligned::zeros(slabs.count() * slabs.size);
            AxisDecoder { axis, component: component.clone(), chase: chase.clone(), slabs, weighted }
        }));
        let largest = axes.iter().map(|axis| axis.slabs.size).fold(0, usize::max);
        let [total, input, extrinsic, decisions] = [(); 4].map(|()| Aligned::zeros(largest));
        Self {
            axes,
            channel: Channel::new(&code),
            total: Aligned::zeros(code.block.bits()),
            scratch: Scratch { total, input, extrinsic, decisions },
            decided: vec![0; code.block.bits()],
            code,
        }
    }

    fn decode_frame(&mut self, frame: Frame<'_>) -> Report {
        let Self { code, axes, channel, total, scratch, decided } = self;
        let level = code.simd();
        channel.receive(code, frame.soft, frame.sigma);
        vectorised!(
            level,
            for (total, &y) in total.iter_mut().zip(&channel.values) {
                *total = y.into();
            }
        );
        for axis in axes.iter_mut() {
            axis.weighted.fill(0);
        }

        let (count, most) = (axes.len(), axes.len() * code.iterations);
        let (mut passes, mut is_codeword) = (0, false);
        while passes < most && !is_codeword {
            let decoder = &mut axes[passes % count];
            let weights = code.rule.own_weights(&code.block, decoder.axis, &decoder.component, passes);
            decoder.pass(level, weights, total, scratch);
            passes += 1;
            // The axis that has waited longest is the likeliest to fail, so it is checked first.
            is_codeword = code.checks_after(passes, most)
                && (passes..passes + count)
                    .all(|next| axes[next % count].is_satisfied(level, total, &mut scratch.total));
        }

        vectorised!(
            level,
            for (bit, &total) in decided.iter_mut().zip(total.iter()) {
                *bit = u8::from(total < 0);
            }
        );
        let report = report(code, &channel.values, decided, is_codeword, passes.div_ceil(count), frame.bits);
        if !frame.posteriors.is_empty() {
            let totals = Totals { values: total, stride: code.block.width() };
            posteriors::write(code, channel, totals, report.status, frame.bits, frame.posteriors);
        }
        report
    }
}

impl Decode for MultiAxisDecoder {
    fn decode(&mut self, batch: Batch<'_>) {
        batch.for_each_frame(|frame| self.decode_frame(frame));
    }
}
