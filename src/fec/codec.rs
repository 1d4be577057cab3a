//! The handles through which every code and its encoder are used.

use std::fmt;
use std::sync::Arc;

use super::reed_solomon::ReedSolomon;
use super::{Code, Decoder, Encode, Shape, StreamCode};
use crate::error::require;
use crate::{Error, Result, SimdLevel};

/// Callers size their buffers by [`Codec::frames_at_once`], which this keeps within reason.
const MOST_VALUES_AT_ONCE: usize = 1 << 23;

/// A code with a name. It is cheap to clone.
#[derive(Clone)]
pub struct Codec {
    name: Arc<str>,
    pub(super) code: Arc<dyn Code>,
}

impl Codec {
    /// Wraps a code of your own. The built-in ones [parse](std::str::FromStr) from their names.
    pub fn new(name: &str, code: impl Code) -> Result<Self> {
        Self::from_shared(name, Arc::new(code))
    }

    pub(super) fn from_shared(name: &str, code: Arc<dyn Code>) -> Result<Self> {
        let shape = code.shape();
        require!(shape.info_bits > 0 && shape.coded_bits > 0, "the frames of {name} are empty");
        Ok(Self { name: name.into(), code })
    }

    /// The same code under another name.
    pub(crate) fn renamed(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The size of a full frame.
    pub fn shape(&self) -> Shape {
        self.code.shape()
    }

    /// The size of a frame that carries `info_bits`. Terminated and truncated `conv`, `rs` and `uncoded` take
    /// less than a full frame.
    pub fn shape_for(&self, info_bits: usize) -> Result<Shape> {
        let full = self.shape();
        let coded_bits = match info_bits {
            bits if bits == full.info_bits => Some(full.coded_bits),
            bits if bits == 0 || bits > full.info_bits => None,
            bits => self.code.shortened(bits),
        };
        coded_bits
            .map(|coded_bits| Shape { info_bits, coded_bits })
            .ok_or_else(|| Error::Input(format!("{self} has no frame of {info_bits} information bits")))
    }

    /// Payload bits per transmitted bit, as Eb/N0 counts them.
    pub fn rate(&self) -> f64 {
        self.code.rate()
    }

    /// The codec to use after a quantiser of this many bits. For `conv-product` that selects the combining tables.
    pub fn after_quantiser(&self, bits: u32) -> Self {
        Self {
            name: self.name.clone(),
            code: self.code.after_quantiser(bits).unwrap_or_else(|| self.code.clone()),
        }
    }

    /// Whether [`Status::Verified`](super::Status::Verified) is sure enough to pass a frame as good with no other check.
    pub fn verifies(&self) -> bool {
        self.code.verifies()
    }

    /// The chance that a frame of random values comes out as verified, with no retries.
    pub fn false_pass_rate(&self) -> f64 {
        self.code.false_pass_rate()
    }

    /// Whether its decoder can do more [with retries](super::Received::with_retries).
    pub fn can_retry(&self) -> bool {
        self.code.retrier(SimdLevel::current()).is_some()
    }

    /// Whether its decoder works out [posteriors](super::Received::with_posteriors) itself. Those of any other code are
    /// rough estimates from 32 noisy decodings.
    pub fn gives_posteriors(&self) -> bool {
        self.code.gives_posteriors()
    }

    /// How many frames a [`Decoder`] needs in one call to reach its full speed.
    pub fn frames_at_once(&self) -> usize {
        self.code.frames_at_once().min(MOST_VALUES_AT_ONCE / self.shape().coded_bits).max(1)
    }

    pub(crate) fn decoder_revision(&self) -> u32 {
        self.code.decoder_revision()
    }

    /// Whether the decoder works only [with the sent bits](super::Received::with_sent), in a simulation.
    pub fn needs_sent_bits(&self) -> bool {
        self.code.needs_sent_bits()
    }

    /// If its frames are interleaved Reed-Solomon words, their code and how many there are.
    pub fn reed_solomon(&self) -> Option<(Arc<ReedSolomon>, usize)> {
        self.code.reed_solomon()
    }

    /// The endless form of the code, if it carries state. Its frames are then independent long blocks.
    pub fn stream(&self) -> Option<&dyn StreamCode> {
        self.code.stream()
    }

    /// Makes an encoder for frames.
    pub fn encoder(&self) -> Encoder {
        Encoder { codec: self.clone(), kernel: self.code.encoder(SimdLevel::current()), coded: Vec::new() }
    }

    /// Makes a decoder for frames, at the [current](SimdLevel::current) SIMD level.
    pub fn decoder(&self) -> Decoder {
        self.decoder_at(SimdLevel::current())
    }

    /// Makes a decoder for frames that uses the given instruction set.
    pub fn decoder_at(&self, simd: SimdLevel) -> Decoder {
        Decoder::new(self.clone(), simd)
    }

    pub(super) fn whole_frames(&self, length: usize, frame: usize, items: &str) -> Result<usize> {
        if length.is_multiple_of(frame) {
            return Ok(length / frame);
        }
        Err(Error::Input(format!("{length} {items} are not whole frames: {self} takes {frame} a frame")))
    }
}

/// The name, or the text that the code was parsed from.
impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Codec").field(&self.name).finish()
    }
}

/// Encodes frames of unpacked bits.
pub struct Encoder {
    codec: Codec,
    kernel: Box<dyn Encode>,
    coded: Vec<u8>,
}

crate::opaque::opaque_debug!(Encoder);

impl Encoder {
    /// Encodes any number of full frames.
    pub fn encode(&mut self, data: &[u8]) -> Result<&[u8]> {
        self.encode_frames(self.codec.shape(), data)
    }

    /// Encodes `data` as one frame of [its own length](Codec::shape_for).
    pub fn encode_packet(&mut self, data: &[u8]) -> Result<&[u8]> {
        self.encode_frames(self.codec.shape_for(data.len())?, data)
    }

    fn encode_frames(&mut self, shape: Shape, data: &[u8]) -> Result<&[u8]> {
        let frames = self.codec.whole_frames(data.len(), shape.info_bits, "bits")?;
        crate::bits::check_unpacked(data)?;
        self.coded.resize(frames * shape.coded_bits, 0);
        for (data, coded) in data.chunks(shape.info_bits).zip(self.coded.chunks_mut(shape.coded_bits)) {
            self.kernel.encode(data, coded);
        }
        Ok(&self.coded)
    }
}
