//! Random frames, encoded and sent through a channel.

use std::ops::Range;

use super::ChannelModel;
use super::channel::Transmitter;
use crate::fec::{Codec, Encoder, Received, Shape};
use crate::random::{RandomBits, Seed};
use crate::{Decibels, Result, Sigma};

/// The frames in a batch: as many as fit in 65536 coded bits, and at least one.
pub(super) fn batch_frames(codec: &Codec) -> usize {
    ((1 << 16) / codec.shape().coded_bits).max(1)
}

/// The seed of one point, from which each batch takes the branch of its number.
pub(super) fn seed_at(seed: Seed, ebn0: Decibels) -> Seed {
    seed.branch((ebn0.0 * 1e6).round() as i64 as u64)
}

/// Numbered batches of noisy frames.
///
/// A batch depends only on its number, the seed, the channel, Eb/N0 and the transmitted code. So batches can be drawn in any
/// order on any thread, and all decoders of one code see the same frames.
pub struct Trials {
    encoder: Encoder,
    channel: Transmitter,
    seed: Seed,
    shape: Shape,
    frames: usize,
    batches_at_once: u64,
    sent: Vec<u8>,
    llrs: Vec<f32>,
}

crate::opaque::opaque_debug!(Trials);

/// Some batches.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Trial<'a> {
    /// The information bits.
    pub sent: &'a [u8],
    /// The LLRs that came out of the channel.
    pub llrs: &'a [f32],
    /// Both of those and the noise level, as a decoder takes them.
    pub received: Received<'a>,
}

impl Trials {
    /// The frames of a code at `ebn0`.
    pub fn new(codec: &Codec, channel: ChannelModel, ebn0: Decibels, seed: Seed) -> Result<Self> {
        let frames = batch_frames(codec);
        Ok(Self {
            encoder: codec.encoder(),
            channel: Transmitter::new(channel, Sigma::from_ebn0(ebn0, codec.rate()))?,
            seed: seed_at(seed, ebn0),
            frames,
            shape: codec.shape(),
            batches_at_once: codec.frames_at_once().div_ceil(frames) as u64,
            sent: Vec::new(),
            llrs: Vec::new(),
        })
    }

    /// The frames in a batch.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// The batches that the code's decoder [needs in one call](Codec::frames_at_once).
    pub fn batches_at_once(&self) -> u64 {
        self.batches_at_once
    }

    /// Makes the batches with these numbers, back to back.
    pub fn draw(&mut self, batches: Range<u64>) -> Result<Trial<'_>> {
        let (bits, values) = (self.frames * self.shape.info_bits, self.frames * self.shape.coded_bits);
        let count = batches.end.saturating_sub(batches.start) as usize;
        self.sent.resize(count * bits, 0);
        self.llrs.resize(count * values, 0.0);
        for ((index, sent), llrs) in batches.zip(self.sent.chunks_mut(bits)).zip(self.llrs.chunks_mut(values))
        {
            let seed = self.seed.branch(index);
            RandomBits::new(seed.branch(0)).fill(sent);
            self.channel.send(self.encoder.encode(sent)?, seed.branch(1), llrs)?;
        }
        let received = Received::new(&self.llrs).with_sent(&self.sent).calibrated();
        let received = self.channel.gaussian_sigma().map_or(received, |sigma| received.with_sigma(sigma));
        Ok(Trial { sent: &self.sent, llrs: &self.llrs, received })
    }
}
