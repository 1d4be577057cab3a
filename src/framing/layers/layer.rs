//! The traits that a frame layer implements.
//!
//! Unpacked bits pass through the layers on the way out. On the way in, LLRs pass through them in the opposite order.

use std::fmt::Debug;

use crate::Result;
use crate::bits::packed;
use crate::error::require;
use crate::fec::Soft;
use crate::framing::Confidence;

/// One step from a payload to a frame's body, such as a CRC, a code or a randomiser.
///
/// [`FrameLayer::Custom`](super::FrameLayer::Custom) puts a layer of your own among the built-in ones, and
/// [`Extensions`](crate::link::Extensions) names it for link files. `examples/own_layer.rs` has a whole one.
pub trait Layer: Debug + Send + Sync + 'static {
    /// The length in bits of a frame of this size after the layer.
    ///
    /// # Errors
    /// If the layer cannot take such a frame.
    fn encoded_bits(&self, size: FrameSize) -> Result<usize>;

    /// Makes an encoder for frames of up to this size.
    fn encoder(&self, longest: FrameSize) -> Box<dyn LayerEncode>;

    /// Makes a decoder for frames of up to this size.
    fn decoder(&self, longest: FrameSize) -> Box<dyn LayerDecode>;

    /// How far its [`Verdict::Passed`] can be trusted, for a layer that checks frames.
    fn protection(&self) -> Option<Protection> {
        None
    }

    /// Whether it fills frames of any length up to one, so that they no longer vary for the layers after it.
    fn pads(&self) -> bool {
        false
    }

    /// Gives a random payload any form that the layer demands of it, as for a simulation. `size` is that of the frame
    /// as it enters the layer.
    fn impose(&self, _payload: &mut [u8], _size: FrameSize) {}

    /// How many bits at the start of its output tell the length of that, if it writes such a header.
    fn header_bits(&self) -> Option<usize> {
        None
    }

    /// The length in bits of the output that starts with a [header](Self::header_bits) of these LLRs, if it is one.
    fn read_header(&self, _llrs: &[f32]) -> Option<usize> {
        None
    }
}

/// The encoding half of a [`Layer`].
pub trait LayerEncode: Send {
    /// Replaces the unpacked bits of one frame with what the layer makes of them.
    ///
    /// # Errors
    /// If the frame cannot be sent. That ends the transmission.
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()>;
}

/// The decoding half of a [`Layer`].
pub trait LayerDecode: Send {
    /// Undoes the layer on each frame. No frame's result may depend on another frame.
    ///
    /// # Errors
    /// An error ends the reception. A damaged frame is no error, and gets a [`Verdict`].
    fn decode(&mut self, frames: &mut [SoftFrame], effort: Effort) -> Result<()>;

    /// Whether [`Effort::Retries`] can save a frame that [`Effort::Once`] loses.
    fn can_retry(&self) -> bool {
        false
    }

    /// Whether it is a code that both weighs LLRs and gives posteriors. A frame that has failed is tried again if one
    /// such code lies inside another, with [`Effort::SoftOutput`] for the inner one.
    fn is_soft_code(&self) -> bool {
        false
    }

    /// How many frames it needs in one call to reach its full speed.
    fn frames_at_once(&self) -> usize {
        1
    }
}

/// The size of a frame as it enters a layer on the way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameSize {
    /// Its length in bits.
    pub bits: usize,
    /// Whether frames differ in length. The receiver then works out a payload's length from its body's, so a layer
    /// that pads two lengths to one must find the right one itself, and [say so](SoftFrame::bits).
    pub is_variable: bool,
}

impl FrameSize {
    /// The length in bytes.
    ///
    /// # Errors
    /// If the frame is not whole bytes.
    pub fn whole_bytes(self) -> Result<usize> {
        require!(self.bits.is_multiple_of(8), "a CRC or a check needs whole bytes, not {} bits", self.bits);
        Ok(self.bits / 8)
    }
}

/// What kind of check a layer makes, with the chance that a random frame passes it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Protection {
    /// A CRC or a hash. It fails a shifted, complemented or constant frame as it fails any other.
    Checksum(f64),
    /// The parity of a code. A shifted, complemented or constant word may be a codeword too, so a receiver guards
    /// against those by other means.
    Code(f64),
}

impl Protection {
    /// The chance that a random frame passes.
    pub fn false_pass_rate(self) -> f64 {
        match self {
            Self::Checksum(rate) | Self::Code(rate) => rate,
        }
    }
}

/// How hard a layer should work on a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Decode once, as fast as possible.
    Once,
    /// A layer nearer to the payload will make retries, and needs to know how sure each bit is.
    SoftOutput,
    /// The frame has failed once. Use the strongest decoder.
    Retries,
}

/// What the layers so far make of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// No layer has checked it.
    #[default]
    Unchecked,
    /// It passed the latest check. The check nearest to the payload decides.
    Passed,
    /// It failed the latest check, but a code nearer to the payload may still mend it.
    Failed,
    /// It is not a frame. No further layer sees it.
    Refused,
}

impl Verdict {
    /// `Passed` if a check passed, else `Failed`.
    pub fn from_check(passed: bool) -> Self {
        if passed { Self::Passed } else { Self::Failed }
    }
}

/// A frame on its way from its body to its payload.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SoftFrame {
    /// Its LLRs, which a layer replaces with those of its own input. Any beyond [`bits`](Self::bits) are dropped
    /// afterwards, so a layer may leave its check bits or its padding at the end.
    pub llrs: Vec<f32>,
    /// The length that the frame had before this layer encoded it. Where several lengths give this output, it is the
    /// greatest, and the layer lowers it to the right one.
    pub bits: usize,
    /// A layer that checks frames sets this.
    pub verdict: Verdict,
    /// A layer that corrects errors adds to this.
    pub corrections: u32,
    /// How well the frame's sync word or flags matched.
    pub confidence: Confidence,
    /// Whether it looks like a bare carrier or an idle pattern, which only a checksum can tell from data.
    pub(super) may_be_idle: bool,
}

impl SoftFrame {
    /// A frame that no layer has seen, which had so many bits before them.
    pub(super) fn new(llrs: Vec<f32>, bits: usize, confidence: Confidence) -> Self {
        Self { llrs, bits, verdict: Verdict::Unchecked, corrections: 0, confidence, may_be_idle: false }
    }

    /// The number of wrong signs that the LLRs expect.
    pub(super) fn expected_errors(&self) -> f32 {
        self.llrs.iter().map(|llr| (1.0 + llr.abs().exp()).recip()).sum()
    }

    /// The signs of the LLRs, as bytes.
    pub fn bytes(&self) -> Vec<u8> {
        let mut bits = vec![0; self.llrs.len()];
        Soft::F32(&self.llrs).write_hard_bits(&mut bits);
        packed(&bits)
    }
}
