//! The source and the sink on a [`KissPort`].

use super::{KissPort, TrafficStats};
use crate::Result;
use crate::blocks::{
    Consume, Flow, Interface, Items, Meter, Outbox, Produce, Responder, Sink, Source, Stop, TaggedFrames,
    stats_responder,
};
use crate::framing::kiss;

/// Puts out the frames that the peers of a [`KissPort`] send. That of a client ends when its server closes, and that of
/// a server only when it is [stopped](Source::until).
///
/// - `output`: bytes, with a [`PacketBytes`](crate::blocks::PacketBytes) tag on each frame.
/// - Message input `stats`: replies with its [`TrafficStats`].
pub type KissSource = Source<KissReading>;

impl KissSource {
    /// A source on this port, which should have no other.
    pub fn new(port: &KissPort) -> Self {
        KissReading(port.clone()).into()
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<TrafficStats> {
        self.inspect(|reading| reading.0.inbox.meter.clone())
    }
}

pub struct KissReading(KissPort);

impl Produce for KissReading {
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("KissSource").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.0.inbox.meter))
    }

    fn produce(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        self.0.inbox.produce(output)
    }

    fn drain(&mut self, output: &mut Outbox<u8>) -> Result<()> {
        self.0.inbox.drain(output)
    }

    fn is_prompt(&self) -> bool {
        true
    }
}

/// Sends each frame to every peer of a [`KissPort`]. While a server has no client, frames are counted as undelivered.
///
/// - `input`: bytes with a [`FrameTag`](crate::blocks::FrameTag) or a [`PacketBytes`](crate::blocks::PacketBytes) tag on
///   each frame.
/// - Message input `stats`: replies with its [`TrafficStats`].
pub type KissSink = Sink<KissWriting>;

impl KissSink {
    /// A sink on this port.
    pub fn new(port: &KissPort) -> Self {
        let port = Some(port.clone());
        KissWriting { port, frames: TaggedFrames::default(), waits_until: None, meter: Meter::default() }
            .into()
    }

    /// Holds the flowgraph up while there is no client, until `stop` is requested. That suits a recording, and not a radio.
    pub fn waiting_for_a_client(mut self, stop: &Stop) -> Self {
        self.adjust(|writing| writing.waits_until = Some(stop.clone()));
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<TrafficStats> {
        self.inspect(|writing| writing.meter.clone())
    }
}

pub struct KissWriting {
    /// It is given up at the end of the input, so that the peers learn of that.
    port: Option<KissPort>,
    frames: TaggedFrames<u8>,
    waits_until: Option<Stop>,
    meter: Meter<TrafficStats>,
}

impl Consume for KissWriting {
    type In = u8;

    fn interface() -> Interface {
        Interface::named("KissSink").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.meter))
    }

    fn consume(&mut self, input: Items<'_, u8>) -> Result<Flow> {
        let Some(port) = &self.port else { return Ok(Flow::Done) };
        self.frames.push(input, |_, frame| {
            self.waits_until.iter().for_each(|stop| port.wait_for_a_peer(stop));
            let is_delivered = port.send_encoded(&kiss::encode(frame))?;
            self.meter.update(|stats| stats.count(frame, is_delivered));
            Ok(Flow::Continue)
        })
    }

    fn finish(&mut self) -> Result<()> {
        self.port = None;
        Ok(())
    }
}
