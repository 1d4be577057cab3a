//! The block that notes which bits are sent.
//!
//! The sent bits bypass the flowgraph in a channel, which holds no more than is in flight. A branch of the graph
//! would stall once that exceeded its buffer.

use crossbeam_channel::{Receiver, Sender};

use crate::Result;
use crate::blocks::{Flow, Interface, Items, Meter, Outbox, Process, Stage, TagRate};
use crate::fec::Codec;

/// Zeros after the data of a code without frames, so that its last bits are as safe as the others.
const STREAM_TAIL: usize = 64;

/// The bits that pass a [`BitTap`], for any number of listeners.
#[derive(Clone, Debug, Default)]
pub struct SentBits(Meter<Vec<Sender<Vec<u8>>>>);

impl SentBits {
    /// A channel that gets all the bits from now on.
    pub fn listen(&self) -> Receiver<Vec<u8>> {
        let (sender, receiver) = crossbeam_channel::unbounded();
        self.0.update(|listeners| listeners.push(sender));
        receiver
    }
}

/// Copies the bits for an encoder to an [`ErrorCounter`](super::ErrorCounter), which has an example. If anything listens,
/// it also pads them to whole frames, and the padding is not copied.
///
/// - `input` and `output`: bits. Tags pass.
pub type BitTap = Stage<Tapping>;

impl BitTap {
    /// A tap before an encoder of this code.
    pub fn new(codec: &Codec, sent: &SentBits) -> Self {
        Tapping { codec: codec.clone(), sent: sent.clone(), bits: 0 }.into()
    }
}

pub struct Tapping {
    codec: Codec,
    sent: SentBits,
    bits: u64,
}

impl Process for Tapping {
    type In = u8;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("BitTap")
    }

    fn tag_rate(&self) -> Option<TagRate> {
        Some(TagRate::ONE_TO_ONE)
    }

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        let is_listening = |listener: &Sender<Vec<u8>>| listener.send(input.values.to_vec()).is_ok();
        self.sent.0.update(|listeners| listeners.retain(is_listening));
        output.values.extend(input.values);
        self.bits += input.values.len() as u64;
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        let to_frame_end = self.bits.next_multiple_of(self.codec.shape().info_bits as u64) - self.bits;
        let padding = if self.codec.stream().is_some() { STREAM_TAIL } else { to_frame_end as usize };
        if !self.sent.0.get().is_empty() {
            output.values.resize(padding, 0);
        }
        Ok(Flow::Done)
    }
}
