//! The block that applies [`FrameLayers`].

use crate::Result;
use crate::blocks::{BodyBits, Flow, Interface, Items, Outbox, PacketBytes, Process, Stage};
use crate::framing::{FrameLayers, LayerEncoder, PayloadCutter};

/// Turns payloads into the bits of bodies.
///
/// A [`PacketBytes`] tag gives a payload's length, and bytes without one are cut into the longest payloads. Where
/// payloads have a fixed length, a short one is filled up with zeros, with a warning.
///
/// - `input`: the bytes of payloads.
/// - `output`: the bits of bodies, with a [`BodyBits`] tag on each.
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
        LayerEncoding { cutter: PayloadCutter::new(layers), encoder: layers.encoder() }.into()
    }
}

pub struct LayerEncoding {
    cutter: PayloadCutter,
    encoder: LayerEncoder,
}

impl LayerEncoding {
    fn send(&mut self, payload: Option<Vec<u8>>, output: &mut Outbox<u8>) -> Result<()> {
        if let Some(payload) = payload {
            let body = self.encoder.encode(&payload)?;
            output.tag(BodyBits(body.len()));
            output.values.extend(body);
        }
        Ok(())
    }
}

impl Process for LayerEncoding {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("FrameEncoder")
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        if let Some((_, &PacketBytes(length))) = input.tags(1).last() {
            self.cutter.begin_packet(length)?;
        }
        let (count, payload) = self.cutter.take(input.values);
        self.send(payload, output).map(|()| count)
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        let rest = self.cutter.take_rest();
        self.send(rest, output).map(|()| Flow::Done)
    }
}
