//! The block that compares decoded bits with those that were sent.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;

use crossbeam_channel::Receiver;
use serde::Serialize;

use super::SentBits;
use crate::blocks::{Consume, Flow, Interface, Items, Meter, Responder, Sink, has_failed, stats_responder};
use crate::fec::{Codec, Report, Status};
use crate::iq::Output;
use crate::monitor::Monitor;
use crate::{Result, bits, counted};

/// What an [`ErrorCounter`] has counted. It prints as one line, with the error rates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ErrorStats {
    /// Frames compared.
    pub frames: u64,
    /// Bits compared.
    pub bits: u64,
    /// Frames with a wrong bit.
    pub frame_errors: u64,
    /// Wrong bits.
    pub bit_errors: u64,
    /// Wrong frames that the decoder did not report as failed.
    pub undetected: u64,
}

impl ErrorStats {
    /// The counts with their names, for a [live view](crate::monitor::Status::counts).
    pub fn named(&self) -> Vec<(&'static str, u64)> {
        vec![
            ("Frames", self.frames),
            ("Frame errors", self.frame_errors),
            ("Undetected", self.undetected),
            ("Bits", self.bits),
            ("Bit errors", self.bit_errors),
        ]
    }

    /// The frame and bit error rates with their names, for a [live view](crate::monitor::Status::figures).
    pub fn named_rates(&self) -> Vec<(String, String)> {
        let rates = [("FER", self.frame_errors, self.frames), ("BER", self.bit_errors, self.bits)];
        rates
            .map(|(name, errors, of)| (name.into(), format!("{:.2e}", errors as f64 / of.max(1) as f64)))
            .into()
    }
}

impl fmt::Display for ErrorStats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, {} ({} undetected), {}",
            counted(self.frames, "frame"),
            counted(self.frame_errors, "frame error"),
            self.undetected,
            counted(self.bit_errors, "bit error"),
        )?;
        self.named_rates().iter().try_for_each(|(name, rate)| write!(f, ", {name} {rate}"))
    }
}

/// Counts the errors that a decoder has left.
///
/// - `input`: decoded bits, with no frame left out.
/// - Message input `stats`: replies with its [`ErrorStats`].
///
/// ```
/// use fecflow::blocks::*;
/// use fecflow::{Sigma, random::Seed};
///
/// let (codec, sent) = ("uncoded:k=100".parse()?, SentBits::default());
/// let (reporter, reports) = fecflow::crossbeam_channel::unbounded();
/// let counter = ErrorCounter::new(&codec, &sent, reports);
/// let errors = counter.meter();
/// Chain::new(RandomSource::new(Seed(1), 100, Some(100)))
///     .then(BitTap::new(&codec, &sent))
///     .then(BpskMapper::new())
///     .then(AwgnChannel::new(Sigma(1.0), Seed(2)))
///     .then(FecDecoder::<f32>::new(&codec).with_reports(reporter))
///     .then(counter)
///     .run()?;
/// // Q(1) is 0.159.
/// assert!((1450..1720).contains(&errors.get().bit_errors));
/// # Ok::<(), fecflow::Error>(())
/// ```
pub type ErrorCounter = Sink<Comparing>;

impl ErrorCounter {
    /// A counter for frames of this code. `reports` are [the decoder's](crate::blocks::FecDecoder::with_reports).
    pub fn new(codec: &Codec, sent: &SentBits, reports: Receiver<Report>) -> Self {
        Comparing {
            frame_bits: codec.shape().info_bits,
            sent: sent.listen(),
            reports,
            waiting: VecDeque::new(),
            frame: OpenFrame::default(),
            copy: None,
            meter: Meter::default(),
            monitor: None,
        }
        .into()
    }

    /// Also writes the decoded bits as bytes, and calls `damaged` with the bytes of each run of wrong frames.
    pub fn with_copy(mut self, output: Output, damaged: impl FnMut(Range<u64>) + Send + 'static) -> Self {
        let copy = FileCopy { output, bits: Vec::new(), damage: None, damaged: Box::new(damaged) };
        self.adjust(|comparing| comparing.copy = Some(copy));
        self
    }

    /// Lists some of the frames in a live view.
    pub fn with_monitor(mut self, monitor: &Monitor) -> Self {
        self.adjust(|comparing| comparing.monitor = Some(monitor.clone()));
        self
    }

    /// Its counts.
    pub fn meter(&self) -> Meter<ErrorStats> {
        self.inspect(|comparing| comparing.meter.clone())
    }
}

/// What is known of the frame that is coming back.
#[derive(Default)]
struct OpenFrame {
    status: Status,
    is_wrong: bool,
}

pub struct Comparing {
    frame_bits: usize,
    sent: Receiver<Vec<u8>>,
    reports: Receiver<Report>,
    /// Sent bits that have not come back.
    waiting: VecDeque<u8>,
    frame: OpenFrame,
    copy: Option<FileCopy>,
    meter: Meter<ErrorStats>,
    monitor: Option<Monitor>,
}

impl OpenFrame {
    /// Counts some bits of this frame, of which `errors` are wrong.
    fn count(&mut self, bits: usize, errors: u64, stats: &mut ErrorStats) {
        if errors > 0 && !self.is_wrong {
            self.is_wrong = true;
            stats.frame_errors += 1;
            stats.undetected += u64::from(self.status != Status::Failed);
        }
        stats.bits += bits as u64;
        stats.bit_errors += errors;
    }

    fn show(&self, number: u64, decoded: &[u8], errors: u64, monitor: &Monitor) {
        let mut bytes = Vec::new();
        bits::pack(decoded, &mut bytes);
        let status = format!("{:?}", self.status).to_lowercase();
        monitor.show_frame(format!("frame {number}, {status}, {}", counted(errors, "bit error")), &bytes);
    }
}

impl Consume for Comparing {
    type In = u8;

    fn interface() -> Interface {
        Interface::named("ErrorCounter").with_inputs(&["stats"])
    }

    fn responder(&self) -> Option<Responder> {
        Some(stats_responder(&self.meter))
    }

    fn consume(&mut self, input: Items<'_, u8>) -> Result<Flow> {
        self.sent.try_iter().for_each(|bits| self.waiting.extend(bits));
        // What goes beyond the sent bits is the tap's padding.
        let decoded = &input.values[..input.values.len().min(self.waiting.len())];
        let sent = self.waiting.make_contiguous();
        let mut stats = self.meter.get();
        // Frames may come by the million, so the view gets one from each piece of input.
        let mut monitor = self.monitor.as_ref();
        let mut start = 0;
        while start < decoded.len() {
            let into_frame = (stats.bits % self.frame_bits as u64) as usize;
            let piece = start..decoded.len().min(start + self.frame_bits - into_frame);
            let errors = bits::distance(&decoded[piece.clone()], &sent[piece.clone()]) as u64;
            if into_frame == 0 {
                self.frame =
                    OpenFrame { status: self.reports.try_recv().unwrap_or_default().status, is_wrong: false };
                stats.frames += 1;
                if let Some(monitor) = monitor.take() {
                    self.frame.show(stats.frames, &decoded[piece.clone()], errors, monitor);
                }
            }
            if let Some(copy) = self.copy.as_mut().filter(|_| errors > 0) {
                copy.note_damage(stats.bits / 8..(stats.bits + piece.len() as u64).div_ceil(8));
            }
            self.frame.count(piece.len(), errors, &mut stats);
            start = piece.end;
        }
        self.waiting.drain(..decoded.len());
        self.meter.update(|old| *old = stats);
        self.copy.as_mut().map_or(Ok(()), |copy| copy.write(decoded)).map(|()| Flow::Continue)
    }

    fn finish(&mut self) -> Result<()> {
        let Some(copy) = &mut self.copy else { return Ok(()) };
        copy.report_damage();
        if has_failed() { Ok(()) } else { copy.output.finish() }
    }
}

/// The decoded bits on their way into a file.
struct FileCopy {
    output: Output,
    /// The bits of a byte that is not yet whole.
    bits: Vec<u8>,
    /// The bytes of the latest run of wrong frames.
    damage: Option<Range<u64>>,
    damaged: Box<dyn FnMut(Range<u64>) + Send>,
}

impl FileCopy {
    fn write(&mut self, decoded: &[u8]) -> Result<()> {
        self.bits.extend(decoded);
        let whole = self.bits.len() / 8 * 8;
        let mut bytes = Vec::new();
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
            (self.damaged)(run);
        }
    }
}
