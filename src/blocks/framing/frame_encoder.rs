//! The block that applies [`FrameLayers`].

use crate::blocks::{Flow, Items, Outbox, PacketBytes, Process, Stage};
use crate::framing::{FrameLayers, LayerEncoder};
use crate::{Error, Result};

/// Marks the first bit of a body with its length, for a [`Framer`](crate::blocks::Framer).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BodyBits(pub usize);

/// Turns payloads into the bits of bodies, each tagged with [`BodyBits`].
///
/// A [`PacketBytes`] tag gives a payload's length, and bytes without one are cut into the longest payloads. Where
/// payloads have a fixed length, a short one is filled up with zeros, with a warning.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::checksum::Checksum;
/// use fecflow::framing::{FrameLayer, FrameLayers};
///
/// let layers = FrameLayers::new(9, vec![FrameLayer::Crc(Checksum::Crc16Xmodem)])?;
/// let body = Chain::new(ChannelSource::once(b"123456789".to_vec())).then(FrameEncoder::new(&layers));
/// assert_eq!(body.then(PackBits::new()).collect::<u8>()?, b"123456789\x31\xC3");
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FrameEncoder = Stage<LayerEncoding>;

impl FrameEncoder {
    /// An encoder for these layers.
    pub fn new(layers: &FrameLayers) -> Self {
        let (most, is_variable, encoder) = (layers.payload_bytes(), layers.is_variable(), layers.encoder());
        LayerEncoding { encoder, most, is_variable, has_padded: false, bytes: Vec::new(), packet: None }
            .into()
    }
}

pub struct LayerEncoding {
    encoder: LayerEncoder,
    most: usize,
    is_variable: bool,
    has_padded: bool,
    /// What has come of the next payload, and its tag.
    bytes: Vec<u8>,
    packet: Option<PacketBytes>,
}

impl LayerEncoding {
    fn send(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        let (length, most) = (self.bytes.len(), self.most);
        if length < most && !self.is_variable {
            if self.packet.is_none() {
                tracing::warn!("the last frame was padded with {} zero bytes", most - length);
            } else if !std::mem::replace(&mut self.has_padded, true) {
                tracing::warn!("a frame has only {length} bytes; short frames are padded to {most} bytes");
            }
            self.bytes.resize(most, 0);
        }
        let body = self.encoder.encode(&self.bytes)?;
        output.tag(BodyBits(body.len()));
        output.values.extend(body);
        self.bytes.clear();
        Ok(())
    }
}

impl Process for LayerEncoding {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        if self.bytes.is_empty() {
            self.packet = input.tags::<PacketBytes>(1).last().map(|(_, &packet)| packet);
        }
        let wanted = self.packet.map_or(self.most, |packet| packet.0);
        if !(1..=self.most).contains(&wanted) {
            return Err(Error::Input(format!("a packet has 1 to {} bytes, not {wanted}", self.most)));
        }
        let count = input.values.len().min(wanted - self.bytes.len());
        self.bytes.extend(&input.values[..count]);
        if self.bytes.len() == wanted {
            self.send(output)?;
        }
        Ok(count)
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        // A packet that is not whole was cut off, and must not pass for a shorter one.
        if !self.bytes.is_empty() && self.packet.is_none() {
            self.send(output)?;
        }
        Ok(Flow::Done)
    }
}
