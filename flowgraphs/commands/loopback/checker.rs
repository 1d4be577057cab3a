//! The two ends of the loop: one notes what is sent, and the other compares what comes back.
//!
//! The sent bits bypass the flowgraph in a channel, which holds no more than is in flight. A branch of the graph
//! would stall once that exceeded its buffer.

use std::collections::VecDeque;
use std::ops::Range;

use crossbeam_channel::{Receiver, Sender};
use fecflow::blocks::{Consume, Flow, Items, Meter, Outbox, Process, has_failed};
use fecflow::fec::{Codec, Report, Status};
use fecflow::iq::Output;
use fecflow::monitor::Monitor;
use fecflow::{Result, bits};

use crate::console::{count, say};

/// Zeros after the data of a code without frames, so that its last bits are as safe as the others.
const STREAM_TAIL: usize = 64;

/// Copies the data to listeners, and pads it to whole frames. The padding is not copied.
pub struct Tap {
    codec: Codec,
    listeners: Vec<Sender<Vec<u8>>>,
    bits: u64,
}

impl Tap {
    pub fn new(codec: &Codec) -> Self {
        Self { codec: codec.clone(), listeners: Vec::new(), bits: 0 }
    }

    pub fn listen(&mut self) -> Receiver<Vec<u8>> {
        let (sender, receiver) = crossbeam_channel::unbounded();
        self.listeners.push(sender);
        receiver
    }
}

impl Process for Tap {
    type In = u8;
    type Out = u8;

    fn process(&mut self, input: Items<'_, u8>, output: &mut Outbox<u8>) -> Result<usize> {
        self.listeners.retain(|listener| listener.send(input.values.to_vec()).is_ok());
        output.values.extend(input.values);
        self.bits += input.values.len() as u64;
        Ok(input.values.len())
    }

    fn finish(&mut self, output: &mut Outbox<u8>) -> Result<Flow> {
        let to_frame_end = self.bits.next_multiple_of(self.codec.shape().info_bits as u64) - self.bits;
        output
            .values
            .resize(if self.codec.stream().is_some() { STREAM_TAIL } else { to_frame_end as usize }, 0);
        Ok(Flow::Done)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub frames: u64,
    pub bits: u64,
    pub frame_errors: u64,
    pub bit_errors: u64,
    /// Wrong frames that the decoder did not report as failed.
    pub undetected: u64,
}

/// Counts errors, and writes a file back out.
pub struct Checker {
    frame_bits: usize,
    sent: Receiver<Vec<u8>>,
    reports: Receiver<Report>,
    /// Sent bits that have not come back.
    waiting: VecDeque<u8>,
    /// What is known of the frame now coming back.
    status: Status,
    is_wrong: bool,
    file: Option<FileCopy>,
    tally: Meter<Tally>,
    monitor: Option<Monitor>,
}

impl Checker {
    pub fn new(
        codec: &Codec,
        sent: Receiver<Vec<u8>>,
        reports: Receiver<Report>,
        output: Option<Output>,
        tally: Meter<Tally>,
        monitor: Option<Monitor>,
    ) -> Self {
        let file = output.map(|output| FileCopy { output, bits: Vec::new(), damage: None });
        let frame_bits = codec.shape().info_bits;
        Self {
            frame_bits,
            sent,
            reports,
            waiting: VecDeque::new(),
            status: Status::Unchecked,
            is_wrong: false,
            file,
            tally,
            monitor,
        }
    }
}

impl Consume for Checker {
    type In = u8;

    fn consume(&mut self, input: Items<'_, u8>) -> Result<Flow> {
        self.sent.try_iter().for_each(|bits| self.waiting.extend(bits));
        let decoded = &input.values[..input.values.len().min(self.waiting.len())];
        let (sent, mut tally, mut start) = (self.waiting.make_contiguous(), self.tally.get(), 0);
        let mut monitor = self.monitor.as_ref();
        while start < decoded.len() {
            let into_frame = (tally.bits % self.frame_bits as u64) as usize;
            if into_frame == 0 {
                (self.status, self.is_wrong) = (self.reports.try_recv().unwrap_or_default().status, false);
                tally.frames += 1;
            }
            let end = decoded.len().min(start + self.frame_bits - into_frame);
            let errors = bits::distance(&decoded[start..end], &sent[start..end]) as u64;
            if errors > 0 && !std::mem::replace(&mut self.is_wrong, true) {
                tally.frame_errors += 1;
                tally.undetected += u64::from(self.status != Status::Failed);
            }
            // Frames may come by the million, so the view gets one from each piece of input.
            if let Some(monitor) = monitor.take_if(|_| into_frame == 0) {
                let (mut bytes, status) = (Vec::new(), format!("{:?}", self.status).to_lowercase());
                bits::pack(&decoded[start..end], &mut bytes);
                monitor.show_frame(
                    format!("frame {}, {status}, {}", tally.frames, count(errors, "bit error")),
                    &bytes,
                );
            }
            if let (1.., Some(file)) = (errors, &mut self.file) {
                file.note_damage(tally.bits / 8..(tally.bits + (end - start) as u64).div_ceil(8));
            }
            (tally.bits, tally.bit_errors, start) =
                (tally.bits + (end - start) as u64, tally.bit_errors + errors, end);
        }
        self.waiting.drain(..decoded.len());
        self.tally.update(|old| *old = tally);
        self.file.as_mut().map_or(Ok(()), |file| file.write(decoded)).map(|()| Flow::Continue)
    }

    fn finish(&mut self) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        file.report_damage();
        if has_failed() { Ok(()) } else { file.output.finish() }
    }
}

struct FileCopy {
    output: Output,
    /// The bits of a byte that is not yet whole.
    bits: Vec<u8>,
    /// The bytes of the latest run of wrong frames.
    damage: Option<Range<u64>>,
}

impl FileCopy {
    fn write(&mut self, decoded: &[u8]) -> Result<()> {
        self.bits.extend(decoded);
        let (whole, mut bytes) = (self.bits.len() / 8 * 8, Vec::new());
        bits::pack(&self.bits[..whole], &mut bytes);
        self.bits.drain(..whole);
        self.output.write(&bytes)
    }

    fn note_damage(&mut self, bytes: Range<u64>) {
        if self.damage.as_ref().is_some_and(|run| run.end < bytes.start) {
            self.report_damage();
        }
        self.damage.get_or_insert(bytes.clone()).end = bytes.end;
    }

    fn report_damage(&mut self) {
        if let Some(run) = self.damage.take() {
            say(format_args!("loopback: bytes {}-{} have errors", run.start, run.end - 1));
        }
    }
}
