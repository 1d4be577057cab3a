//! The blocks between a transport stream and the symbols of DVB-S2.

use futuresdr::runtime::Pmt;

use super::framer::{Framable, Framed};
use super::{FrameStats, Pacing, put_out_frame};
use crate::blocks::{Flow, Interface, Items, Meter, Outbox, Process, Stage, stats_message};
use crate::dvb_s2::{Modulator, PACKET_BYTES, ScramblingCode};
use crate::framing::{Judged, PacketFinder};
use crate::modem::{Reception, Symbol};
use crate::{Complex32, Result};

/// Turns a transport stream into the symbols of DVB-S2, with a [`Modulator`]. Its filler is dummy frames.
///
/// - `input`: bytes, which are packets of 188.
/// - `output`: complex symbols, for a [`PointShaper`](crate::blocks::PointShaper).
///
/// [`DvbS2Decoder`] has an example.
pub type DvbS2Modulator = Stage<Framed<Modulator>>;

impl DvbS2Modulator {
    /// A block round `modulator`.
    pub fn new(modulator: Modulator, pacing: Pacing) -> Self {
        Self::pacing(modulator, PACKET_BYTES, pacing)
    }
}

impl Framable for Modulator {
    type Out = Complex32;
    const NAME: &'static str = "DvbS2Modulator";

    fn preamble(&mut self, symbols: &mut Vec<Complex32>) {
        Self::idle(self, symbols);
    }

    fn frame(&mut self, packet: &[u8], symbols: &mut Vec<Complex32>) -> Result<()> {
        self.push(packet, symbols)
    }

    /// Packets that wait go out in a frame that is not full, since the next may be long in coming.
    fn idle(&mut self, symbols: &mut Vec<Complex32>) {
        if self.has_waiting() { self.flush(symbols) } else { Self::idle(self, symbols) }
    }

    fn postamble(&mut self, symbols: &mut Vec<Complex32>) {
        self.flush(symbols);
        Self::idle(self, symbols);
    }
}

/// Turns the symbols of DVB-S2 into the good packets of its transport stream, with a [`Decoder`](crate::dvb_s2::Decoder).
///
/// - `input`: the symbols of a [`SymbolReceiver`](crate::blocks::SymbolReceiver) round a
///   [`Demodulator`](crate::dvb_s2::Demodulator).
/// - `output`: the bytes of packets, with a [`FrameTag`](crate::blocks::FrameTag) on each.
/// - Message output `frames`: each packet as a `Pmt::Blob`.
/// - Message input `stats`: replies with its [`FrameStats`], which count packets.
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::dvb_s2::{Demodulator, Mode, Modulator, ScramblingCode};
/// use fecflow::{Hertz, Sampling, link::Link};
///
/// let (code, rate) = (ScramblingCode::default(), Hertz(1e6));
/// let waveform = Link::load("dvb-s2")?.waveform(Sampling::iq(rate));
/// let stream = Chain::new(ChannelSource::once(vec![0x47u8; 50 * 188]))
///     .then(DvbS2Modulator::new(Modulator::new(Mode::default(), waveform.rolloff, code)?, Pacing::Batch))
///     .then(PointShaper::new(&waveform)?)
///     .then(SymbolReceiver::with_demodulator(Demodulator::new(&waveform, code)?, rate))
///     .then(DvbS2Decoder::new(code));
/// assert_eq!(stream.collect::<u8>()?, [0x47; 50 * 188]);
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type DvbS2Decoder = Stage<PacketDecoding>;

impl DvbS2Decoder {
    /// A decoder for frames of any mode.
    pub fn new(scrambling: ScramblingCode) -> Self {
        PacketDecoding { finder: PacketFinder::new(scrambling, None), meter: Meter::default() }.into()
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<FrameStats> {
        self.process.meter.clone()
    }
}

pub struct PacketDecoding {
    finder: PacketFinder,
    meter: Meter<FrameStats>,
}

fn towards(output: &mut Outbox<u8>) -> impl FnMut(Judged<'_>) {
    |judged| {
        if let Judged::Verified(tag, bytes) = judged {
            put_out_frame(tag, bytes, output);
        }
    }
}

impl Process for PacketDecoding {
    type In = Symbol;
    type Out = u8;

    fn interface() -> Interface {
        Interface::named("DvbS2Decoder").with_inputs(&["stats"]).with_outputs(&["frames"])
    }

    fn is_heavy(&self) -> bool {
        true
    }

    fn message(&mut self, _: &str, _: Pmt) -> Result<Pmt> {
        Ok(stats_message(&self.meter.get()))
    }

    fn process(&mut self, input: Items<'_, Symbol>, output: &mut Outbox<u8>) -> Result<usize> {
        let receptions = input.tags::<Reception>(input.values.len()).map(|(_, &reception)| reception);
        self.finder.push(receptions, input.values, &mut towards(output));
        self.meter.update(|stats| *stats = self.finder.stats());
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        self.finder.flush(&mut towards(output));
        self.meter.update(|stats| *stats = self.finder.stats());
        Ok(Flow::Done)
    }
}
