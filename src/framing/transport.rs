//! The packets of DVB-S2, as frames with tags and counts.

use std::ops::Range;
use std::sync::Arc;

use super::search::Surroundings;
use super::{
    Candidate, Confidence, Effort, FrameOrigin, FrameSize, FrameStats, FrameTag, Haste, Judged, Layer,
    LayerDecode, LayerEncode, Protection, ReceptionLog, SoftFrame, Verdict,
};
use crate::dvb_s2::{Decoder, Outcome, PACKET_BYTES, SYNC_BYTE, ScramblingCode};
use crate::error::require;
use crate::modem::{Reception, Symbol};
use crate::{Decibels, Result};

/// The measurements of so many symbols are kept, which are more than a look ahead or three frames have.
const MEMORY_SYMBOLS: u64 = 1 << 17;

/// The one frame layer of a DVB-S2 link, whose payloads are the packets of a transport stream. It changes no bit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransportPacket;

impl Layer for TransportPacket {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        require!(size.bits == 8 * PACKET_BYTES, "a packet of a transport stream has {PACKET_BYTES} bytes");
        Ok(size.bits)
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(Self)
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        Box::new(Self)
    }

    fn protection(&self) -> Option<Protection> {
        Some(Protection::Checksum(1.0 / 256.0))
    }

    fn impose(&self, payload: &mut [u8], _: FrameSize) {
        payload[0] = SYNC_BYTE;
    }
}

impl LayerEncode for TransportPacket {
    fn encode(&mut self, _: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}

impl LayerDecode for TransportPacket {
    fn decode(&mut self, frames: &mut [SoftFrame], _: Effort) -> Result<()> {
        frames
            .iter_mut()
            .for_each(|frame| frame.verdict = Verdict::from_check(frame.bytes()[0] == SYNC_BYTE));
        Ok(())
    }
}

/// A [`Decoder`] whose outcomes are judged frames. Each packet counts as one.
pub(crate) struct PacketFinder {
    decoder: Decoder,
    receptions: ReceptionLog,
    stats: FrameStats,
}

/// Counts outcomes and hands them on.
fn judging(
    receptions: &ReceptionLog,
    stats: &mut FrameStats,
    emit: &mut dyn FnMut(Judged<'_>),
) -> impl FnMut(Outcome<'_>) {
    let tag = |symbols: Range<u64>| {
        let (esn0, surroundings) = (Decibels(0.0), Surroundings::default());
        receptions.tag(Candidate { body: &[], symbols, confidence: Confidence::Certain, esn0, surroundings })
    };
    move |outcome| match outcome {
        Outcome::Packet(packet) => {
            stats.verified += 1;
            stats.corrections += u64::from(packet.corrections);
            let tag =
                FrameTag { length: PACKET_BYTES, corrections: packet.corrections, ..tag(packet.symbols) };
            emit(Judged::Verified(tag, packet.bytes.to_vec()));
        }
        Outcome::Loss { packets, symbols, llrs } => {
            stats.failed += packets;
            emit(Judged::Failed(&FrameTag { length: llrs.len(), ..tag(symbols) }, llrs));
        }
    }
}

impl PacketFinder {
    pub(crate) fn new(scrambling: ScramblingCode, origin: Option<Arc<FrameOrigin>>) -> Self {
        let mut receptions = ReceptionLog::of_stretches(MEMORY_SYMBOLS);
        receptions.origin = origin;
        Self { decoder: Decoder::new(scrambling), receptions, stats: FrameStats::default() }
    }

    pub(crate) fn stats(&self) -> FrameStats {
        self.stats
    }

    pub(crate) fn set_haste(&mut self, haste: Haste) {
        self.decoder.is_hurried = haste == Haste::Skipping;
    }

    /// Takes the next symbols, and the measurements of any stretches that start among them.
    pub(crate) fn push(
        &mut self,
        receptions: impl IntoIterator<Item = Reception>,
        symbols: &[Symbol],
        emit: &mut dyn FnMut(Judged<'_>),
    ) {
        receptions.into_iter().for_each(|reception| self.receptions.add(reception));
        let failed_before = self.stats.failed;
        self.decoder.push(symbols, judging(&self.receptions, &mut self.stats, emit));
        if self.decoder.is_hurried {
            self.stats.shed += self.stats.failed - failed_before;
        }
    }

    /// Emits the good packets among symbols that are to come again.
    pub(crate) fn preview(
        &mut self,
        receptions: &[Reception],
        symbols: &[Symbol],
        emit: &mut dyn FnMut(Judged<'_>),
    ) {
        let mut log = self.receptions.clone();
        receptions.iter().for_each(|&reception| log.add(reception));
        self.decoder.preview(symbols, judging(&log, &mut self.stats, emit));
    }

    pub(crate) fn flush(&mut self, emit: &mut dyn FnMut(Judged<'_>)) {
        self.decoder.flush(judging(&self.receptions, &mut self.stats, emit));
    }
}
