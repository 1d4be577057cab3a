//! Random frames, encoded and sent through a channel.

use crate::fec::{Codec, Encoder, Received};
use crate::modem::symbol;
use crate::random::{Noise, RandomBits, Seed};
use crate::{Decibels, Result, Sigma};

/// A batch has as many frames as fit in this many coded bits, and at least one.
const BATCH_BITS: usize = 1 << 16;

/// Numbered batches of noisy frames.
///
/// A batch depends only on its number, the seed, Eb/N0 and the transmitted code. So batches can be drawn in any
/// order on any thread, and all decoders of one code see the same frames.
pub struct Trials {
    encoder: Encoder,
    sigma: Sigma,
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
    pub fn new(codec: &Codec, ebn0: Decibels, seed: Seed) -> Self {
        let frames = (BATCH_BITS / codec.shape().coded_bits).max(1);
        Self {
            encoder: codec.encoder(),
            sigma: Sigma::from_ebn0(ebn0, codec.rate()),
            seed: seed.branch((ebn0.0 * 1e6).round() as i64 as u64),
            frames,
            sent: vec![0; frames * codec.shape().info_bits],
            llrs: Vec::new(),
        }
    }

    /// The frames in a batch.
    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Makes batch number `index`.
    pub fn draw(&mut self, index: u64) -> Result<Trial<'_>> {
        let seed = self.seed.branch(index);
        RandomBits::new(seed.branch(0)).fill(&mut self.sent);
        let gain = self.sigma.llr_gain();
        self.llrs.clear();
        self.llrs.extend(self.encoder.encode(&self.sent)?.iter().map(|&bit| gain * symbol(bit)));
        Noise::new(seed.branch(1)).add_to(&mut self.llrs, gain * self.sigma.0);
        let received = Received::new(&self.llrs).with_sent(&self.sent).with_sigma(self.sigma);
        Ok(Trial { sent: &self.sent, llrs: &self.llrs, received })
    }
}
