//! A link's two directions, as chains of public blocks.

use super::{Carries, Link};
use crate::blocks::{
    BpskMapper, BpskReceiver, Chain, Deframer, FrameDecoder, FrameEncoder, FrameStats, Framer, Meter, Pacing,
    PulseShaper, ReceiverStats, Segmenter, Stop,
};
use crate::framing::TransferId;
use crate::{Result, Sampling};

/// How one transmission is made.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Transmission {
    /// When samples are put out, and what happens when the input pauses.
    pub pacing: Pacing,
    /// On a file link, the transfer's id. It is random by default.
    pub id: Option<TransferId>,
    /// The stop that the source obeys, so that a file cut short is not marked as whole.
    pub stop: Stop,
}

/// The counts of a receiving chain.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReceiveMeters {
    /// What was heard.
    pub receiver: Meter<ReceiverStats>,
    /// What was decoded.
    pub frames: Meter<FrameStats>,
}

impl Link {
    /// Extends a chain of bytes to one of samples. The meter counts the frames sent.
    pub fn transmit(
        &self,
        bytes: Chain,
        sampling: Sampling,
        how: &Transmission,
    ) -> Result<(Chain, Meter<u64>)> {
        let shaper = PulseShaper::new(&self.waveform(sampling))?;
        let mut segmenter = None;
        if self.carries() == Carries::File {
            let block =
                Segmenter::new(self.payload_bytes(), how.id.unwrap_or_else(TransferId::random), &how.stop)?;
            segmenter = Some(if how.pacing == Pacing::Batch { block } else { block.live() });
        }
        let framer = Framer::new(self.framing(), how.pacing).until(&how.stop);
        let frames = framer.meter();
        let bodies = bytes.then_maybe(segmenter).then(FrameEncoder::new(self.layers()));
        Ok((bodies.then(framer).then(BpskMapper::new()).then(shaper), frames))
    }

    /// Extends a chain of samples to one of verified payloads, ready for a
    /// [`FrameSink`](crate::blocks::FrameSink).
    pub fn receive(&self, samples: Chain, sampling: Sampling) -> Result<(Chain, ReceiveMeters)> {
        let (receiver, decoder) =
            (BpskReceiver::new(&self.waveform(sampling))?, FrameDecoder::new(self.layers()));
        let meters = ReceiveMeters { receiver: receiver.meter(), frames: decoder.meter() };
        Ok((samples.then(receiver).then(Deframer::new(self.framing())).then(decoder), meters))
    }
}
