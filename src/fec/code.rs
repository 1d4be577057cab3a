//! The traits that a code implements. [`Codec`](super::Codec) checks all lengths before it calls them.

use std::sync::Arc;

use super::Soft;
use super::reed_solomon::{ReedSolomon, Retrier};
use crate::{Sigma, SimdLevel};

/// The size of a frame before and after encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Payload bits. A CRC that the code adds is not among them.
    pub info_bits: usize,
    /// Transmitted bits.
    pub coded_bits: usize,
}

/// What a decoder knows about its result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// The frame passed a check that most wrong frames fail.
    Verified,
    /// The frame is wrong or was erased. The bits are the decoder's best guess.
    Failed,
    /// The decoder always returns a codeword, so it cannot tell.
    #[default]
    Unchecked,
}

impl Status {
    /// `Verified` if a check passed, else `Failed`.
    pub fn from_check(passed: bool) -> Self {
        if passed { Self::Verified } else { Self::Failed }
    }
}

/// A decoder's account of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Whether the frame can be trusted.
    pub status: Status,
    /// Received bits that the decoder overruled; for Reed-Solomon, bytes.
    pub corrections: u32,
    /// Iterations or decoding rounds; 1 for a decoder that makes one pass.
    pub iterations: u32,
}

impl Report {
    /// A report with these fields.
    pub fn new(status: Status, corrections: u32, iterations: u32) -> Self {
        Self { status, corrections, iterations }
    }
}

/// A frame code together with the choice of its decoder.
pub trait Code: Send + Sync + 'static {
    /// The size of a full frame.
    fn shape(&self) -> Shape;

    /// Makes an encoder.
    fn encoder(&self, simd: SimdLevel) -> Box<dyn Encode>;

    /// Makes a decoder.
    fn decoder(&self, simd: SimdLevel) -> Box<dyn Decode>;

    /// The coded length of a frame with fewer information bits than a full one, if the code has such frames.
    fn shortened(&self, _info_bits: usize) -> Option<usize> {
        None
    }

    /// Payload bits per transmitted bit, as Eb/N0 counts them.
    fn rate(&self) -> f64 {
        let shape = self.shape();
        shape.info_bits as f64 / shape.coded_bits as f64
    }

    /// Whether [`Status::Verified`] from its decoder is sure enough to pass a frame as good with no other check.
    fn verifies(&self) -> bool {
        false
    }

    /// The chance that a frame of random values comes out as verified. By default it is 1e-4 for a code that
    /// [verifies](Self::verifies), which is the most that such a code may have.
    fn false_pass_rate(&self) -> f64 {
        if self.verifies() { 1e-4 } else { 1.0 }
    }

    /// Makes a slower and stronger decoder for frames that have failed, if the code has one.
    /// [Reed-Solomon words](Self::reed_solomon) have one by default.
    fn retrier(&self, _simd: SimdLevel) -> Option<Box<dyn Decode>> {
        let (code, depth) = self.reed_solomon()?;
        Some(Box::new(Retrier::new(code, depth)))
    }

    /// Whether its decoder depends on the scale of the LLRs, as sum-product does. Hard bits given as ±1 then reach
    /// it as LLRs of a fitting size.
    fn needs_true_llrs(&self) -> bool {
        false
    }

    /// Whether its decoder writes [`Batch::reliabilities`]. If not, they are taken from the posteriors.
    fn ranks_bits(&self) -> bool {
        false
    }

    /// Whether its decoder, and its [retrier](Self::retrier) if it has one, write [`Batch::posteriors`]. If not, they
    /// are estimated by decoding many times.
    fn gives_posteriors(&self) -> bool {
        false
    }

    /// The most erased values that a frame can bear, for a decoder that takes only signs. A frame with more has
    /// failed, as has any frame that is mostly erased.
    fn most_erasures(&self) -> Option<usize> {
        None
    }

    /// The same code with a decoder made for a [quantiser](crate::modem::Quantiser) of this many bits, if it has one.
    fn after_quantiser(&self, _bits: u32) -> Option<Arc<dyn Code>> {
        None
    }

    /// How many frames the decoder needs in one call to reach its full speed. It takes any other number too.
    fn frames_at_once(&self) -> usize {
        1
    }

    /// A number that rises whenever a change to the decoder changes its decisions. A checkpoint keeps it, so that counts from
    /// two decoders are not mixed unnoticed.
    fn decoder_revision(&self) -> u32 {
        0
    }

    /// Whether the decoder must be told what was sent, which only a simulation can do.
    fn needs_sent_bits(&self) -> bool {
        false
    }

    /// If its frames are interleaved Reed-Solomon words, their code and how many there are.
    fn reed_solomon(&self) -> Option<(Arc<ReedSolomon>, usize)> {
        None
    }

    /// The endless form of a code that carries state from frame to frame. Blocks and links then use that.
    fn stream(&self) -> Option<&dyn StreamCode> {
        None
    }
}

/// The encoding half of a [`Code`].
pub trait Encode: Send {
    /// Encodes one frame. The lengths are those of a full or a [shortened](Code::shortened) frame.
    fn encode(&mut self, data: &[u8], coded: &mut [u8]);
}

/// The decoding half of a [`Code`].
pub trait Decode: Send {
    /// Decodes every frame of the batch. No frame's result may depend on another frame.
    fn decode(&mut self, batch: Batch<'_>);

    /// Whether it reports a frame as failed if too many of its values are erased. If so, the [`Decoder`](super::Decoder) makes
    /// none of its own checks for erasures, which read all the values again.
    fn fails_erased_frames(&self) -> bool {
        false
    }
}

/// Frames of equal length, back to back, and the places for their results.
#[derive(Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// The size of each frame.
    pub shape: Shape,
    /// The received values.
    pub soft: Soft<'a>,
    /// The channel's noise level, if the caller knows it.
    pub sigma: Option<Sigma>,
    /// The information bits that were sent. Always present if the code [needs them](Code::needs_sent_bits).
    pub sent: Option<&'a [u8]>,
    /// For the information bits.
    pub bits: &'a mut [u8],
    /// For each information bit's reliability; empty unless the caller asked for them. Only a decoder that
    /// [ranks its bits](Code::ranks_bits) need write them.
    pub reliabilities: &'a mut [f32],
    /// For each information bit's posterior LLR, which must be finite, and is positive for a 0. It is empty unless the
    /// caller asked for them and the code [gives them](Code::gives_posteriors). Asking must change no bit or report.
    pub posteriors: &'a mut [f32],
    /// For one report a frame.
    pub reports: &'a mut [Report],
}

/// One frame of a [`Batch`], whose fields these are.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// The received values.
    pub soft: Soft<'a>,
    /// The channel's noise level.
    pub sigma: Option<Sigma>,
    /// The information bits that were sent.
    pub sent: Option<&'a [u8]>,
    /// For the information bits.
    pub bits: &'a mut [u8],
    /// For their reliabilities; empty unless the caller asked for them.
    pub reliabilities: &'a mut [f32],
    /// For their posterior LLRs; empty unless the caller asked for them.
    pub posteriors: &'a mut [f32],
}

impl Batch<'_> {
    /// Calls `write` with each frame's values and the place for its posteriors, if those are asked for.
    pub(crate) fn for_each_posteriors(&mut self, mut write: impl FnMut(Soft<'_>, &mut [f32])) {
        let Shape { info_bits: k, coded_bits: n } = self.shape;
        for (i, posteriors) in self.posteriors.chunks_exact_mut(k).enumerate() {
            write(self.soft.slice(i * n..(i + 1) * n), posteriors);
        }
    }

    /// Decodes the frames one by one.
    pub fn for_each_frame(self, mut decode: impl FnMut(Frame<'_>) -> Report) {
        let Shape { info_bits: k, coded_bits: n } = self.shape;
        let mut reliabilities = self.reliabilities.chunks_exact_mut(k);
        let mut posteriors = self.posteriors.chunks_exact_mut(k);
        for (i, (bits, report)) in self.bits.chunks_exact_mut(k).zip(self.reports).enumerate() {
            *report = decode(Frame {
                soft: self.soft.slice(i * n..(i + 1) * n),
                sigma: self.sigma,
                sent: self.sent.map(|sent| &sent[i * k..(i + 1) * k]),
                bits,
                reliabilities: reliabilities.next().unwrap_or_default(),
                posteriors: posteriors.next().unwrap_or_default(),
            });
        }
    }
}

/// A code that runs without frames.
pub trait StreamCode {
    /// Makes an encoder.
    fn encoder(&self, simd: SimdLevel) -> Box<dyn StreamEncode>;

    /// Makes a decoder.
    fn decoder(&self, simd: SimdLevel) -> Box<dyn StreamDecode>;

    /// Makes a decoder that gives posterior LLRs in place of bits, if the code has one.
    fn soft_decoder(&self, _simd: SimdLevel) -> Option<Box<dyn StreamSoftDecode>> {
        None
    }

    /// The shortest run of bits after which the code repeats. A receiver that joins late must try each of its
    /// coded positions.
    fn period(&self) -> Shape;

    /// Whether negating every coded bit just negates every decoded bit.
    fn is_transparent(&self) -> bool;
}

/// The encoding half of a [`StreamCode`].
pub trait StreamEncode: Send {
    /// Appends the coded form of the next bits, each of which must be 0 or 1.
    fn push(&mut self, data: &[u8], coded: &mut Vec<u8>);

    /// Starts a new stream.
    fn reset(&mut self);
}

/// The decoding half of a [`StreamCode`]. Its output does not depend on how the input is cut up.
pub trait StreamDecode: Send {
    /// Takes the next soft values, and appends the bits that are now decided.
    fn push(&mut self, soft: Soft<'_>, bits: &mut Vec<u8>);

    /// Ends the stream: appends the remaining bits, and resets.
    fn flush(&mut self, bits: &mut Vec<u8>);

    /// Forgets everything, and starts a new stream.
    fn reset(&mut self);

    /// The most information bits by which the output trails the input.
    fn delay(&self) -> usize;
}

/// A decoder of a [`StreamCode`] that gives each information bit's posterior LLR. Its input must be true LLRs, and its
/// output does not depend on how that is cut up.
pub trait StreamSoftDecode: Send {
    /// Takes the next soft values, and appends the posteriors that are now settled.
    fn push(&mut self, soft: Soft<'_>, posteriors: &mut Vec<f32>);

    /// Ends the stream: appends the remaining posteriors, and resets.
    fn flush(&mut self, posteriors: &mut Vec<f32>);

    /// Forgets everything, and starts a new stream.
    fn reset(&mut self);

    /// The most information bits by which the output trails the input.
    fn delay(&self) -> usize;
}
