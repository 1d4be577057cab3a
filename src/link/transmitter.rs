//! A link's whole transmitter, on slices.
//!
//! ```text
//! bytes → segments or packets → frame layers → framer → pulse shaper → samples
//! ```

use super::symbol_queue::SymbolQueue;
use super::{Carries, Link};
use crate::error::require;
use crate::framing::{PayloadCutter, TransferId, TransferPlan, TransferSender};
use crate::modem::Shaper;
use crate::{Complex32, Result, Sampling};

/// How bytes become payloads.
enum Payloads {
    File(Box<TransferSender>),
    Frames(PayloadCutter),
    /// The packets of a transport stream, of which none may be padded.
    Packets(PayloadCutter),
}

/// Turns bytes or packets into samples, with no flowgraph. They are the samples of `fecflow tx`: filler, frames back to
/// back, and filler again. [`Receiver`](super::Receiver) has an example.
pub struct Transmitter {
    payloads: Payloads,
    queue: SymbolQueue,
    shaper: Shaper,
    samples_per_symbol: f64,
    bits_per_symbol: f64,
    has_begun: bool,
    /// Whether the closing filler is to follow the payloads that are still to come.
    is_closing: bool,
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
        Self::with_plan(link, sampling, link.transfer_plan(id))
    }

    /// The same for a transfer that may have repair frames or further copies. [`Link::transfer_plan`] gives a plan to
    /// start from. The copies come with [`flush`](Self::flush), all at once.
    ///
    /// # Errors
    /// As for [`new`](Self::new), or if a frame link is given any redundancy.
    pub fn with_plan(link: &Link, sampling: Sampling, plan: TransferPlan) -> Result<Self> {
        link.check_takes(plan)?;
        let waveform = link.waveform(sampling);
        Ok(Self {
            shaper: Shaper::new(&waveform)?,
            payloads: match link.carries() {
                Carries::File => Payloads::File(Box::new(TransferSender::new(link.payload_bytes(), plan)?)),
                Carries::Frames if link.dvb_s2().is_some() => {
                    Payloads::Packets(PayloadCutter::new(link.layers()))
                }
                Carries::Frames => Payloads::Frames(PayloadCutter::new(link.layers())),
            },
            queue: SymbolQueue::new(link)?,
            samples_per_symbol: sampling.rate.0 / link.baud().0,
            bits_per_symbol: waveform.bits_per_symbol(),
            has_begun: false,
            is_closing: false,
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
            self.shape_all(samples)?;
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
        self.shape_all(samples)
    }

    /// Appends the samples of so many bits of filler. [`Framing::postamble_bits`](crate::framing::Framing::postamble_bits)
    /// of them push the latest frame through a receiver.
    pub fn idle(&mut self, bits: usize, samples: &mut Vec<Complex32>) {
        self.begin();
        self.queue.add_filler(bits);
        self.shape_bits(usize::MAX, samples);
    }

    /// Ends the transmission. It appends the samples of the last frame, which on a file link has the end mark, and of
    /// the closing filler.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn flush(&mut self, samples: &mut Vec<Complex32>) -> Result<()> {
        self.send_end_mark()?;
        self.close()?;
        self.shape_all(samples)?;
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
            Payloads::Frames(cutter) | Payloads::Packets(cutter) => cutter.begin_packet(length),
        }
    }

    /// Takes bytes for at most one frame, and returns how many.
    pub(super) fn take(&mut self, bytes: &[u8]) -> Result<usize> {
        let (count, payload) = match &mut self.payloads {
            Payloads::File(sender) => (sender.take(bytes)?, None),
            Payloads::Frames(cutter) | Payloads::Packets(cutter) => cutter.take(bytes),
        };
        self.send(payload)?;
        self.refill().map(|()| count)
    }

    /// On a file link, sends the bytes that wait as the last of the file.
    pub(super) fn send_end_mark(&mut self) -> Result<()> {
        match &mut self.payloads {
            Payloads::File(sender) => sender.end(),
            Payloads::Frames(_) | Payloads::Packets(_) => Ok(()),
        }
    }

    /// Sends no copy of a file but the first.
    pub(super) fn drop_copies(&mut self) {
        if let Payloads::File(sender) = &mut self.payloads {
            sender.drop_copies();
        }
    }

    /// Sends any bytes that wait, any repair frames that are owed, and the closing filler.
    pub(crate) fn close(&mut self) -> Result<()> {
        match &mut self.payloads {
            Payloads::File(sender) => sender.cut_off()?,
            Payloads::Frames(_) | Payloads::Packets(_) => self.send_waiting()?,
        }
        self.is_closing = true;
        self.refill()
    }

    /// Whether any channel bits have yet to become samples.
    pub(crate) fn has_bits(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Turns channel bits into about `most` samples, or into fewer if the frame has no more.
    pub(crate) fn shape(&mut self, most: usize, samples: &mut Vec<Complex32>) -> Result<()> {
        self.shape_bits(most, samples);
        self.refill()
    }

    fn shape_all(&mut self, samples: &mut Vec<Complex32>) -> Result<()> {
        self.refill()?;
        while self.has_bits() {
            self.shape(usize::MAX, samples)?;
        }
        Ok(())
    }

    fn shape_bits(&mut self, most: usize, samples: &mut Vec<Complex32>) {
        self.queue.shape(
            most as f64 / self.samples_per_symbol,
            self.bits_per_symbol,
            &mut self.shaper,
            samples,
        );
    }

    /// Once the channel bits are used up, makes those of the next payload that is ready, or else any closing filler.
    fn refill(&mut self) -> Result<()> {
        if let (Payloads::File(sender), true) = (&mut self.payloads, self.queue.is_empty()) {
            let payload = sender.next_payload()?;
            self.send(payload)?;
        }
        if !self.has_bits() && std::mem::take(&mut self.is_closing) && self.has_begun {
            self.queue.add_postamble();
        }
        Ok(())
    }

    /// Appends the end of the last pulses.
    pub(crate) fn shape_tail(&mut self, samples: &mut Vec<Complex32>) {
        self.shaper.flush(samples);
    }

    fn send_waiting(&mut self) -> Result<()> {
        let payload = match &mut self.payloads {
            Payloads::File(sender) => return sender.send_waiting(),
            Payloads::Frames(cutter) => cutter.take_rest(),
            Payloads::Packets(cutter) => {
                if let count @ 1.. = cutter.drop_rest() {
                    tracing::warn!("the last {count} bytes are no whole packet, and are left out");
                }
                None
            }
        };
        self.send(payload)
    }

    fn begin(&mut self) {
        if !self.has_begun {
            self.queue.add_preamble();
            self.has_begun = true;
        }
    }

    /// Makes the channel bits of a payload, if there is one.
    pub(crate) fn send(&mut self, payload: Option<Vec<u8>>) -> Result<()> {
        let Some(payload) = payload else { return Ok(()) };
        self.begin();
        self.queue.add(&payload)?;
        self.frames += 1;
        Ok(())
    }
}

impl Link {
    /// Checks that a plan asks nothing of a frame link.
    pub(super) fn check_takes(&self, plan: TransferPlan) -> Result<()> {
        require!(
            plan.redundancy.is_none() || self.carries() == Carries::File,
            "repair frames and repeats are for file links, and {} carries frames",
            self.name
        );
        Ok(())
    }
}
