//! Random frames, encoded and sent through a channel.

use super::ChannelModel;
use super::channel::Transmitter;
use crate::fec::{Codec, Encoder, Received};
use crate::random::{RandomBits, Seed};
use crate::{Decibels, Result, Sigma};

/// The frames in a batch: as many as fit in 65536 coded bits, and at least one.
pub(super) fn batch_frames(codec: &Codec) -> usize {
    ((1 << 16) / codec.shape().coded_bits).max(1)
}

/// Numbered batches of noisy frames.
///
/// A batch depends only on its number, the seed, the channel, Eb/N0 and the transmitted code. So batches can be drawn in any
/// order on any thread, and all decoders of one code see the same frames.
pub struct Trials {
    encoder: Encoder,
    channel: Transmitter,
    seed: Seed,
    frames: usize,
    sent: Vec<u8>,
    llrs: Vec<f32>,
}

/// One batch.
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
            seed: seed.branch((ebn0.0 * 1e6).round() as i64 as u64),
            frames,
            sent: vec![0; frames * codec.shape().info_bits],
            llrs: Vec::new(),
        })
    }

    /// The frames in a batch.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Makes batch number `index`.
    pub fn draw(&mut self, index: u64) -> Result<Trial<'_>> {
        let seed = self.seed.branch(index);
        RandomBits::new(seed.branch(0)).fill(&mut self.sent);
        self.channel.send(self.encoder.encode(&self.sent)?, seed.branch(1), &mut self.llrs);
        let received = Received::new(&self.llrs).with_sent(&self.sent);
        let received = self.channel.gaussian_sigma().map_or(received, |sigma| received.with_sigma(sigma));
        Ok(Trial { sent: &self.sent, llrs: &self.llrs, received })
    }
}
