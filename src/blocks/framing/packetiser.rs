//! The block that hands frames to a transmitter.

use super::TaggedFrames;
use crate::Result;
use crate::blocks::{Flow, Interface, Items, Outbox, PacketBytes, Process, Stage};

/// Makes a packet for a transmitter of each frame, so that a repeater keeps their bounds. A frame that is too long is left
/// out with a warning, where the transmitter would end with an error.
///
/// - `input`: bytes with a [`FrameTag`](crate::blocks::FrameTag) or a [`PacketBytes`] tag on each frame.
/// - `output`: bytes with a [`PacketBytes`] tag on each packet.
///
/// ```
/// use fecflow::blocks::*;
///
/// let packets = PacketSource::new([b"ping".to_vec(), b"too long".to_vec(), b"pong".to_vec()].map(Ok));
/// assert_eq!(Chain::new(packets).then(Packetiser::new(4)).collect::<u8>()?, b"pingpong");
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type Packetiser = Stage<Packetising>;

impl Packetiser {
    /// A block for packets of at most so many bytes.
    pub fn new(most_bytes: usize) -> Self {
        Packetising { frames: TaggedFrames::default(), most_bytes }.into()
    }
}

pub struct Packetising {
    frames: TaggedFrames<u8>,
    most_bytes: usize,
}

impl Process for Packetising {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("Packetiser")
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        let most = self.most_bytes;
        self.frames.push(input, |_, bytes| {
            if bytes.len() > most {
                tracing::warn!("a packet of {} bytes is left out, as a frame holds {most}", bytes.len());
            } else if !bytes.is_empty() {
                output.tag(PacketBytes(bytes.len()));
                output.values.extend(bytes);
            }
            Ok(Flow::Continue)
        })?;
        Ok(input.values.len())
    }
}
