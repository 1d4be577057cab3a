//! A link's whole transmitter, on slices.
//!
//! ```text
//! bytes → segments or packets → frame layers → framer → pulse shaper → samples
//! ```

use super::{Carries, Link};
use crate::framing::{Framer, LayerEncoder, PayloadCutter, Segmenter, TransferId};
use crate::modem::{Shaper, symbol};
use crate::{Complex32, Result, Sampling};

/// How bytes become payloads.
enum Payloads {
    File(Segmenter),
    Frames(PayloadCutter),
}

/// Turns bytes or packets into samples, with no flowgraph. They are the samples of `fecflow tx`: filler, frames back to
/// back, and filler again. [`Receiver`](super::Receiver) has an example.
pub struct Transmitter {
    payloads: Payloads,
    encoder: LayerEncoder,
    framer: Framer,
    shaper: Shaper,
    samples_per_symbol: f64,
    /// Channel bits, of which the first `shaped` have become samples.
    bits: Vec<u8>,
    shaped: usize,
    has_begun: bool,
    frames: u64,
}

crate::opaque::opaque_debug!(Transmitter);

impl Transmitter {
    /// A transmitter at the start of a transmission. On a file link, the transfer gets a random id.
    ///
    /// # Errors
    /// If the signal does not fit the band.
    pub fn new(link: &Link, sampling: Sampling) -> Result<Self> {
        Self::with_id(link, sampling, TransferId::random())
    }

    /// The same with this id for the transfer. A frame link has no use for it.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_id(link: &Link, sampling: Sampling, id: TransferId) -> Result<Self> {
        Ok(Self {
            shaper: Shaper::new(&link.waveform(sampling))?,
            payloads: match link.carries() {
                Carries::File => Payloads::File(Segmenter::new(link.payload_bytes(), id)?),
                Carries::Frames => Payloads::Frames(PayloadCutter::new(link.layers())),
            },
            encoder: link.layers().encoder(),
            framer: Framer::new(link.framing()),
            samples_per_symbol: sampling.rate.0 / link.baud().0,
            bits: Vec::new(),
            shaped: 0,
            has_begun: false,
            frames: 0,
        })
    }

    /// Takes the next bytes of a stream, and appends the samples of the frames that they fill.
    ///
    /// # Errors
    /// If the link has no frame of the length that is needed.
    pub fn push(&mut self, mut bytes: &[u8], samples: &mut Vec<Complex32>) -> Result<()> {
        while !bytes.is_empty() {
            bytes = &bytes[self.take(bytes)?..];
            self.shape(usize::MAX, samples);
        }
        Ok(())
    }

    /// Appends the samples of a packet, after those of any bytes that wait. On a frame link it is one frame, which is
    /// padded with zeros if frames have a fixed length. On a file link it is the next bytes of the file.
    ///
    /// # Errors
    /// If the packet is empty or too long for a frame.
    pub fn push_packet(&mut self, packet: &[u8], samples: &mut Vec<Complex32>) -> Result<()> {
        self.send_waiting()?;
        self.begin_packet(packet.len())?;
        self.push(packet, samples)?;
        self.send_waiting()?;
        self.shape(usize::MAX, samples);
        Ok(())
    }

    /// Appends the samples of so many bits of filler. [`Framer::POSTAMBLE_BITS`] of them push the latest frame through
    /// a receiver.
    pub fn idle(&mut self, bits: usize, samples: &mut Vec<Complex32>) {
        self.begin();
        self.framer.idle(bits, &mut self.bits);
        self.shape(usize::MAX, samples);
    }

    /// Ends the transmission. It appends the samples of the last frame, which on a file link has the end mark, and of
    /// the closing filler.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn flush(&mut self, samples: &mut Vec<Complex32>) -> Result<()> {
        self.send_end_mark()?;
        self.close()?;
        self.shape(usize::MAX, samples);
        self.shape_tail(samples);
        Ok(())
    }

    /// The frames that have been sent.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Makes the next so many bytes one frame, on a frame link.
    pub(super) fn begin_packet(&mut self, length: usize) -> Result<()> {
        match &mut self.payloads {
            Payloads::File(_) => Ok(()),
            Payloads::Frames(cutter) => cutter.begin_packet(length),
        }
    }

    /// Takes bytes for at most one frame, and returns how many.
    pub(super) fn take(&mut self, bytes: &[u8]) -> Result<usize> {
        let mut payload = Vec::new();
        let count = match &mut self.payloads {
            Payloads::File(segmenter) => segmenter.take(bytes, &mut payload)?,
            Payloads::Frames(cutter) => {
                let (count, whole) = cutter.take(bytes);
                payload = whole.unwrap_or_default();
                count
            }
        };
        self.send(&payload).map(|()| count)
    }

    /// On a file link, sends the bytes that wait as the last of the file.
    pub(super) fn send_end_mark(&mut self) -> Result<()> {
        let mut payload = Vec::new();
        if let Payloads::File(segmenter) = &mut self.payloads {
            segmenter.send_last(&mut payload)?;
        }
        self.send(&payload)
    }

    /// Sends any bytes that wait, and the closing filler.
    pub(super) fn close(&mut self) -> Result<()> {
        self.send_waiting()?;
        if self.has_begun {
            self.framer.idle(Framer::POSTAMBLE_BITS, &mut self.bits);
        }
        Ok(())
    }

    /// Whether any channel bits have yet to become samples.
    pub(super) fn has_bits(&self) -> bool {
        !self.bits.is_empty()
    }

    /// Turns channel bits into about `most` samples, or into fewer if there are no more.
    pub(super) fn shape(&mut self, most: usize, samples: &mut Vec<Complex32>) {
        let bits =
            self.bits[self.shaped..].iter().take((most as f64 / self.samples_per_symbol).ceil() as usize);
        let symbols: Vec<f32> = bits.map(|&bit| symbol(bit)).collect();
        self.shaper.push(&symbols, samples);
        self.shaped += symbols.len();
        if self.shaped == self.bits.len() {
            self.bits.clear();
            self.shaped = 0;
        }
    }

    /// Appends the end of the last pulses.
    pub(super) fn shape_tail(&mut self, samples: &mut Vec<Complex32>) {
        self.shaper.flush(samples);
    }

    fn send_waiting(&mut self) -> Result<()> {
        let mut payload = Vec::new();
        match &mut self.payloads {
            Payloads::File(segmenter) => segmenter.send_waiting(&mut payload)?,
            Payloads::Frames(cutter) => payload = cutter.take_rest().unwrap_or_default(),
        }
        self.send(&payload)
    }

    fn begin(&mut self) {
        if !self.has_begun {
            self.framer.idle(Framer::PREAMBLE_BITS, &mut self.bits);
            self.has_begun = true;
        }
    }

    /// Makes the channel bits of a payload, unless that is empty.
    fn send(&mut self, payload: &[u8]) -> Result<()> {
        if payload.is_empty() {
            return Ok(());
        }
        self.begin();
        self.framer.frame(self.encoder.encode(payload)?, &mut self.bits)?;
        self.frames += 1;
        Ok(())
    }
}
