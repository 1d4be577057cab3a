//! The source of packets whose lengths matter.

use crate::Result;
use crate::blocks::{Flow, Interface, Outbox, PacketBytes, Produce, Source};

/// Puts out the bytes of packets, each with a [`PacketBytes`] tag, so that each becomes one frame. A block of
/// your own before the encoder must [pass the tags on](crate::blocks::Process::tag_rate), or the packets run together.
///
/// - `output`: bytes, with a [`PacketBytes`] tag on each packet.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::link::{Link, Observer, Transmission};
/// use fecflow::{Hertz, Sampling};
///
/// let (link, sampling) = (Link::load("ax100")?, Sampling::iq(Hertz(48000.0)));
/// let packets = PacketSource::new([b"ping".to_vec(), b"a longer one".to_vec()].map(Ok));
/// let samples = link.transmit(Chain::new(packets), sampling, &Transmission::default())?;
/// let (sender, lengths) = fecflow::crossbeam_channel::unbounded();
/// let observer = Observer::default().on_frame(move |frame| drop(sender.send(frame.bytes.len())));
/// link.receive(samples, sampling, observer)?.collect::<u8>()?;
/// assert_eq!(Vec::from_iter(lengths.try_iter()), [4, 12]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type PacketSource = Source<Packets>;

impl PacketSource {
    /// A source of the packets that are not empty. The iterator may wait, as that of a channel or a
    /// [`PacketReader`](crate::framing::PacketReader) does, and its first error ends the run.
    pub fn new(packets: impl IntoIterator<Item = Result<Vec<u8>>, IntoIter: Send + 'static>) -> Self {
        Packets(Box::new(packets.into_iter())).into()
    }
}

pub struct Packets(Box<dyn Iterator<Item = Result<Vec<u8>>> + Send>);

impl Produce for Packets {
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("PacketSource")
    }

    fn produce(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        let Some(packet) = self.0.next().transpose()? else { return Ok(Flow::Done) };
        output.tag(PacketBytes(packet.len()));
        output.values = packet;
        Ok(Flow::Continue)
    }
}
