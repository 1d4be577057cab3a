//! The block that undoes [`FrameLayers`].

use futuresdr::runtime::Pmt;

use super::TaggedFrames;
use crate::Result;
use crate::blocks::{Flow, FrameTag, Interface, Items, Meter, Outbox, Process, Stage, stats_message};
use crate::framing::{FrameLayers, FrameStats, FrameVerifier, Judged};

/// Turns the candidates of a [`Deframer`](crate::blocks::Deframer) into verified payloads. It judges them as
/// [`LayerDecoder::verify`](crate::framing::LayerDecoder::verify) does. It decodes together the frames that are
/// waiting, and spends no time on chance matches inside a verified frame.
///
/// - `input`: the LLRs of bodies, with a [`FrameTag`] on each.
/// - `output`: the bytes of payloads, with a [`FrameTag`] on each.
/// - Message output `frames`: each payload as a `Pmt::Blob`.
/// - Message input `stats`: replies with its [`FrameStats`].
///
/// ```
/// use fecflow::blocks::*;
///
/// let link = fecflow::link::Link::load("ax100")?;
/// let decoder = FrameDecoder::new(link.layers());
/// let stats = decoder.meter();
/// let payloads = Chain::new(ChannelSource::once(b"beacon".to_vec()))
///     .then(FrameEncoder::new(link.layers()))
///     .then(Framer::new(link.framing(), Pacing::Batch))
///     .then(BpskMapper::new())
///     .then(Deframer::new(link.framing()))
///     .then(decoder);
/// assert_eq!((payloads.collect::<u8>()?, stats.get().verified), (b"beacon".to_vec(), 1));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type FrameDecoder = Stage<LayerDecoding>;

impl FrameDecoder {
    /// A decoder for these layers.
    pub fn new(layers: &FrameLayers) -> Self {
        let verifier = FrameVerifier::new(layers);
        LayerDecoding { verifier, bodies: TaggedFrames::default(), meter: Meter::default(), listener: None }
            .into()
    }

    /// Calls `listener` with each verified payload, just before it is put out.
    pub fn on_frame(mut self, listener: impl FnMut(&FrameTag, &[u8]) + Send + 'static) -> Self {
        self.process.listener = Some(Box::new(listener));
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<FrameStats> {
        self.process.meter.clone()
    }
}

pub struct LayerDecoding {
    verifier: FrameVerifier,
    bodies: TaggedFrames<f32>,
    meter: Meter<FrameStats>,
    listener: Option<Listener>,
}

type Listener = Box<dyn FnMut(&FrameTag, &[u8]) + Send>;

/// Hands on a verified payload in both ways: in the stream with its tag, and on the message port `frames`.
pub(crate) fn put_out_frame(tag: FrameTag, bytes: Vec<u8>, output: &mut Outbox<u8>) {
    output.tag(tag);
    output.values.extend(&bytes);
    output.post("frames", Pmt::Blob(bytes));
}

impl Process for LayerDecoding {
    type In = f32;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("FrameDecoder").with_inputs(&["stats"]).with_outputs(&["frames"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn message(&mut self, _: &str, _: Pmt) -> Result<Pmt> {
        Ok(stats_message(&self.meter.get()))
    }

    fn process(&mut self, input: Items<'_, f32>, output: &mut Outbox<u8>) -> Result<usize> {
        let mut emit = |judged: Judged<'_>| {
            if let Judged::Verified(tag, bytes) = judged {
                self.listener.iter_mut().for_each(|listener| listener(&tag, &bytes));
                put_out_frame(tag, bytes, output);
            }
        };
        self.bodies.push(input, |tag, body| {
            self.verifier.add(tag.clone(), body, &mut emit).map(|()| Flow::Continue)
        })?;
        self.verifier.judge_waiting(&mut emit)?;
        self.meter.update(|stats| *stats = self.verifier.stats());
        Ok(input.values.len())
    }
}
