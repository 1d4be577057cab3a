//! A source of test data.

use crate::Result;
use crate::blocks::{Flow, Interface, Outbox, Produce, Source};
use crate::error::require;
use crate::random::{RandomBits, Seed};

/// About this many bits are made at a time.
const BATCH: usize = 1 << 15;

/// Puts out random bits in whole frames, even when it is stopped.
///
/// - `output`: bits.
///
/// ```
/// use fecflow::blocks::*;
///
/// let three_frames = RandomSource::new(fecflow::random::Seed(1), 100, Some(3));
/// assert_eq!(Chain::new(three_frames).collect::<u8>()?.len(), 300);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type RandomSource = Source<Drawing>;

impl RandomSource {
    /// A source of `frames` frames, or of no end of them.
    pub fn new(seed: Seed, frame_bits: usize, frames: Option<u64>) -> Self {
        Drawing { bits: RandomBits::new(seed), frame_bits, left: frames.unwrap_or(u64::MAX) }.into()
    }
}

pub struct Drawing {
    bits: RandomBits,
    frame_bits: usize,
    left: u64,
}

impl Produce for Drawing {
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("RandomSource")
    }

    fn produce(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        require!(self.frame_bits > 0, "a frame has at least 1 bit");
        let frames = self.left.min(BATCH.div_ceil(self.frame_bits) as u64);
        output.values = self.bits.take(frames as usize * self.frame_bits);
        self.left -= frames;
        Ok(if self.left == 0 { Flow::Done } else { Flow::Continue })
    }
}
