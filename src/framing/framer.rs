//! From frame bodies to the bits of the channel.

use super::stream::{Ambiguity, StreamEncoder};
use super::{Randomiser, StreamLayer, SyncWord};
use crate::Result;
use crate::error::require;
use crate::fec::MAX_CODED_BITS;

/// How bodies of a fixed length go on the air: each after a sync word, and all through the stream layers.
#[derive(Clone, Debug)]
pub struct Framing {
    pub(super) sync: SyncWord,
    body_bits: usize,
    pub(super) layers: Vec<StreamLayer>,
    pub(super) ambiguity: Ambiguity,
    negated: bool,
}

impl Framing {
    /// The stream layers are in the order of transmission.
    pub fn new(sync: SyncWord, body_bits: usize, layers: Vec<StreamLayer>) -> Result<Self> {
        require!(
            (1..=MAX_CODED_BITS).contains(&body_bits),
            "a body has 1 to {MAX_CODED_BITS} bits, not {body_bits}"
        );
        Ok(Self { sync, body_bits, ambiguity: Ambiguity::of(&layers)?, layers, negated: false })
    }

    /// Complements every channel bit, for a link that sends 1 as the positive symbol.
    pub fn negated(self) -> Self {
        Self { negated: true, ..self }
    }

    /// The length of a body.
    pub fn body_bits(&self) -> usize {
        self.body_bits
    }

    /// The channel bits that go with one bit of a frame.
    pub fn expansion(&self) -> f64 {
        self.ambiguity.period.coded_bits as f64 / self.ambiguity.period.info_bits as f64
    }

    /// The channel bits of a frame, sync word included.
    pub fn frame_symbols(&self) -> f64 {
        (self.sync.bits().len() + self.body_bits) as f64 * self.expansion()
    }
}

/// Makes the channel bits of frames, and of the idle time between them.
pub struct Framer {
    framing: Framing,
    encoder: StreamEncoder,
    filler: Box<dyn Iterator<Item = u8> + Send>,
    bits: Vec<u8>,
}

impl Framer {
    /// A framer at the start of a transmission.
    pub fn new(framing: &Framing) -> Self {
        let (encoder, filler) = (StreamEncoder::new(&framing.layers), Box::new(Randomiser::Pn17.sequence()));
        Self { framing: framing.clone(), encoder, filler, bits: Vec::new() }
    }

    /// Appends the channel bits of a sync word and this body.
    pub fn frame(&mut self, body: &[u8], channel: &mut Vec<u8>) {
        self.bits.extend(self.framing.sync.bits().iter().chain(body));
        self.send(channel);
    }

    /// Appends the channel bits for `count` bits of filler: [`Randomiser::Pn17`], running on from call to call.
    pub fn idle(&mut self, count: usize, channel: &mut Vec<u8>) {
        self.bits.extend(self.filler.by_ref().take(count));
        self.send(channel);
    }

    fn send(&mut self, channel: &mut Vec<u8>) {
        self.encoder.apply(&mut self.bits);
        channel.extend(self.bits.drain(..).map(|bit| bit ^ u8::from(self.framing.negated)));
    }
}
