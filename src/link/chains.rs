//! A link's two directions, as chains of public blocks.

use super::link_group::LinkGroup;
use super::{Carries, Link, LinkReceiver, LinkTransmitter, Observer, Receiver, Transmitter};
use crate::blocks::{
    BpskMapper, Chain, DvbS2Modulator, Framable, FrameEncoder, Framed, Framer, Meter, Pacing, PointShaper,
    PulseShaper, RadioReceiver, SampleStats, Segmenter, Stage, Stop, Tuner,
};
use crate::framing::{Redundancy, TransferId, TransferPlan};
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
    /// Counts the frames sent.
    pub frames: Meter<u64>,
    /// The counts of the sink that takes the samples, which [`Pacing::BackPressure`] follows.
    pub sink: Option<Meter<SampleStats>>,
    /// On a file link, the repair frames and the copies.
    pub redundancy: Redundancy,
}

impl Transmission {
    /// Gives a framer block its stop, its meter and its sink.
    pub(crate) fn driving<F: Framable>(
        &self,
        framer: Stage<Framed<F>>,
        sampling: Sampling,
    ) -> Stage<Framed<F>> {
        let framer = framer.until(&self.stop).with_meter(self.frames.clone());
        self.sink.iter().fold(framer, |framer, sink| framer.following(sink, sampling.rate))
    }
}

impl Link {
    /// The plan for a transmission's transfer.
    pub(crate) fn plan_of(&self, how: &Transmission) -> TransferPlan {
        TransferPlan {
            redundancy: how.redundancy,
            ..self.transfer_plan(how.id.unwrap_or_else(TransferId::random))
        }
    }

    /// Extends a chain of bytes to one of samples.
    ///
    /// A file link takes the bytes as one stream. Any other makes a frame of each packet of a
    /// [`PacketSource`](crate::blocks::PacketSource), and cuts other bytes into its longest frames.
    pub fn transmit(&self, bytes: Chain, sampling: Sampling, how: &Transmission) -> Result<Chain> {
        let plan = self.plan_of(how);
        self.check_takes(plan)?;
        if how.pacing == Pacing::Batch {
            let transmitter = LinkTransmitter::new(Transmitter::with_plan(self, sampling, plan)?);
            return Ok(bytes.then(transmitter.until(&how.stop).with_meter(how.frames.clone())));
        }
        if let Some(modulator) = self.dvb_s2_modulator() {
            let modulator = how.driving(DvbS2Modulator::new(modulator?, how.pacing), sampling);
            return Ok(bytes.then(modulator).then(PointShaper::new(&self.waveform(sampling))?));
        }
        let shaper = PulseShaper::new(&self.waveform(sampling))?;
        let segmenter = match self.carries() {
            Carries::File => Some(Segmenter::with_plan(self.payload_bytes(), plan, &how.stop)?),
            Carries::Frames => None,
        };
        let segmenter = segmenter.map(|segmenter| match how.pacing {
            Pacing::Batch | Pacing::Live => segmenter.live(),
            Pacing::RealTime(_) | Pacing::BackPressure(_) => segmenter.in_real_time(self.frame_duration()),
        });
        let framer = how.driving(Framer::new(self.framing(), how.pacing), sampling);
        let bodies = bytes.then_maybe(segmenter).then(FrameEncoder::new(self.layers()));
        Ok(bodies.then(framer).then(BpskMapper::new()).then(shaper))
    }

    /// Extends a chain of samples to one of verified payloads, and keeps the observer informed. A wide band is
    /// [tuned](crate::tuning) first.
    ///
    /// On a file link each payload is a [`Segment`](crate::framing::Segment), header included. A
    /// [`FrameSink`](crate::blocks::FrameSink) puts the file together again.
    pub fn receive(&self, samples: Chain, sampling: Sampling, observer: Observer) -> Result<Chain> {
        Ok(samples.then(LinkReceiver::new(Receiver::new(self, sampling)?).with_observer(observer)))
    }

    /// The first half of [`receive`](Self::receive): extends a chain of samples to one of LLRs, in either polarity.
    pub fn demodulate(&self, samples: Chain, sampling: Sampling, observer: &Observer) -> Result<Chain> {
        self.check_has_channel_bits()?;
        let (tuner, waveform) = LinkGroup::only(self).front_end(sampling)?;
        let meters = observer.meters();
        let receiver = RadioReceiver::new(&waveform)?.with_meters(meters.receiver, meters.constellation);
        Ok(samples.then_maybe(tuner.map(Tuner::new)).then(receiver))
    }
}
