//! The encoder block.

use super::regroup::Regroup;
use crate::bits::check_unpacked;
use crate::blocks::{Flow, Interface, Items, Outbox, Process, Stage, TagRate};
use crate::fec::{Codec, Encoder, Shape, StreamEncode};
use crate::{Error, Result, SimdLevel};

/// Encodes bits with any code. A short last frame is filled up with zeros, with a warning.
///
/// - `input`: information bits.
/// - `output`: coded bits. Tags pass.
///
/// ```
/// use fecflow::blocks::*;
///
/// let encoder = FecEncoder::new(&"conv:constraint=3,polys=7/5,mode=streaming".parse()?);
/// let coded = Chain::new(ChannelSource::once(vec![1u8, 0, 0])).then(encoder);
/// assert_eq!(coded.collect::<u8>()?, [1, 1, 1, 0, 1, 1]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FecEncoder = Stage<Encoding>;

impl FecEncoder {
    /// An encoder for the code's frames, or for its endless form if it has one.
    pub fn new(codec: &Codec) -> Self {
        let coder = match codec.stream() {
            Some(code) => Coder::Stream(code.encoder(SimdLevel::current())),
            None => Coder::Frames(codec.encoder(), Regroup::new(codec.shape().info_bits)),
        };
        let period = codec.stream().map_or(codec.shape(), |code| code.period());
        Encoding { coder, period, taken: 0, made: 0, whole_bytes: false }.into()
    }

    /// Runs a code without frames on, with zeros as data, to the end of a byte. Filling that byte with plain
    /// zeros would make the decoder misread the last bits.
    pub fn with_whole_bytes(mut self) -> Self {
        self.process.whole_bytes = true;
        self
    }
}

enum Coder {
    Frames(Encoder, Regroup<u8>),
    Stream(Box<dyn StreamEncode>),
}

impl Coder {
    fn push(&mut self, bits: &[u8], coded: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Stream(encoder) => encoder.push(bits, coded),
            Self::Frames(encoder, frames) => {
                frames.push(bits, |data| encoder.encode(data).map(|bits| coded.extend(bits)))?
            }
        }
        Ok(())
    }
}

pub struct Encoding {
    coder: Coder,
    /// A frame, or the period of a code without frames.
    period: Shape,
    taken: u64,
    made: u64,
    whole_bytes: bool,
}

impl Process for Encoding {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("FecEncoder")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::new(self.period.info_bits as f64, self.period.coded_bits as f64))
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        let bits = input.values;
        let is_clean = check_unpacked(bits).is_ok();
        let good = if is_clean { bits.len() } else { bits.iter().take_while(|&&bit| bit <= 1).count() };
        self.coder.push(&bits[..good], &mut output.values)?;
        self.taken += good as u64;
        self.made += output.values.len() as u64;
        match bits.get(good) {
            Some(value) => Err(Error::Input(format!("unpacked bit {} is {value}, not 0 or 1", self.taken))),
            None => Ok(good),
        }
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        if let Coder::Frames(_, frames) = &self.coder
            && let missing @ 1.. = frames.missing()
        {
            tracing::warn!("the last frame was padded with {missing} zero bits");
            self.coder.push(&vec![0; missing], &mut output.values)?;
        }
        if let (Coder::Stream(encoder), true) = (&mut self.coder, self.whole_bytes) {
            let missing = (self.made.next_multiple_of(8) - self.made) as usize;
            while output.values.len() < missing {
                encoder.push(&[0], &mut output.values);
            }
            output.values.truncate(missing);
        }
        Ok(Flow::Done)
    }
}
