//! Sends samples to a radio, and sees the last of them onto the air.

use std::io;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use num_complex::Complex32;
use soapysdr::{Direction, ErrorCode, TxStream};

use super::POLL_MICROSECONDS;
use super::errors::{explain, failure};
use super::radio::{Radio, check_format};
use crate::error::require;
use crate::iq::transport::watchdog::Watchdog;
use crate::iq::transport::{POLL, RADIO_TIMEOUT, counted};
use crate::iq::writer::{Destination, Notes, StopCheck};
use crate::iq::{SampleFormat, SampleSettings};
use crate::{Error, Hertz, Result};

/// The buffers of zeros that end a burst. A HackRF passes on only whole buffers, and cancels the four that are under
/// way when it stops. That costs five, and the sixth is a margin.
const TAIL_BUFFERS: usize = 6;
/// The shortest tail, for drivers whose buffers are small and many.
const SHORTEST_TAIL: Duration = Duration::from_millis(100);
/// The samples in one of a driver's buffers, which SoapySDR calls the MTU. A report beyond these is not believed.
const BUFFER_SAMPLES: RangeInclusive<usize> = 1024..=1 << 20;
/// The length asked of a driver's queue. It rides out a busy host, but it also delays each new frame from a pipe.
const QUEUE_TIME: Duration = Duration::from_millis(500);
const FEWEST_QUEUED_BUFFERS: usize = 4;
/// No radio holds more than this, or than [`MOST_HELD_BUFFERS`] if that is longer.
const MOST_HELD_TIME: Duration = Duration::from_secs(3);
const MOST_HELD_BUFFERS: usize = 20;

pub(in crate::iq::transport) fn transmit(
    name: &str,
    arguments: &str,
    settings: &SampleSettings,
    format: SampleFormat,
    rate: &mut Hertz,
) -> Result<Box<dyn Destination>> {
    check_format(name, Some(format))?;
    require!(settings.frequency.is_some(), "{name}: give the --frequency to transmit on");
    let (radio, radio_rate) = Radio::open(name, arguments, Direction::Tx, settings)?;
    if let Some(asked) = settings.rate.filter(|&asked| asked != radio_rate) {
        tracing::warn!("{name}: using {radio_rate} from the radio, although the option says {asked}");
    }
    *rate = radio_rate;
    let stream = open_stream(&radio, radio_rate).map_err(|error| failure("write", name, error))?;
    let buffer_samples = buffer_samples(&stream);
    Ok(Box::new(Transmitter {
        name: name.into(),
        stream,
        rate: radio_rate,
        buffer_samples,
        watchdog: Watchdog::new("device", settings.timeout.or(Some(RADIO_TIMEOUT))),
        backlog: Backlog::new(air_time(MOST_HELD_BUFFERS * buffer_samples, radio_rate).max(MOST_HELD_TIME)),
        taken: 0,
        underflows: 0,
    }))
}

fn air_time(samples: usize, rate: Hertz) -> Duration {
    Duration::try_from_secs_f64(samples as f64 / rate.0).unwrap_or_default()
}

fn buffer_samples(stream: &TxStream<Complex32>) -> usize {
    stream.mtu().unwrap_or(0).clamp(*BUFFER_SAMPLES.start(), *BUFFER_SAMPLES.end())
}

/// How many buffers it takes to last for `time`.
fn buffers_for(time: Duration, buffer_samples: usize, rate: Hertz) -> usize {
    (time.as_secs_f64() * rate.0 / buffer_samples as f64).ceil() as usize
}

/// Opens the stream. If the driver's queue is longer than needed and can be set, it is opened again with a shorter.
fn open_stream(radio: &Radio<'_>, rate: Hertz) -> Result<TxStream<Complex32>, soapysdr::Error> {
    let stream = radio.device.tx_stream(&[radio.channel])?;
    let needed = buffers_for(QUEUE_TIME, buffer_samples(&stream), rate).max(FEWEST_QUEUED_BUFFERS);
    let options = radio.device.stream_args_info(Direction::Tx, radio.channel).unwrap_or_default();
    let usual =
        options.iter().find(|option| option.key == "buffers").and_then(|option| option.value.parse().ok());
    if usual.is_none_or(|usual: usize| usual <= needed) {
        return Ok(stream);
    }
    drop(stream);
    radio.device.tx_stream_args(&[radio.channel], format!("buffers={needed}").as_str())
}

/// Estimates how much a device holds, from what it took and when.
struct Backlog {
    limit: Duration,
    /// When the device will have sent all that it took, by the host's clock.
    empty_at: Instant,
    /// The most that it has held. Unlike `empty_at`, this does not shrink as the two clocks drift apart.
    deepest: Duration,
}

impl Backlog {
    fn new(limit: Duration) -> Self {
        Self { limit, empty_at: Instant::now(), deepest: Duration::ZERO }
    }

    fn add(&mut self, air_time: Duration) {
        let now = Instant::now();
        let held = self.empty_at.saturating_duration_since(now).saturating_add(air_time).min(self.limit);
        self.empty_at = now + held;
        self.deepest = self.deepest.max(held);
    }
}

struct Transmitter {
    name: String,
    stream: TxStream<Complex32>,
    rate: Hertz,
    buffer_samples: usize,
    watchdog: Watchdog,
    backlog: Backlog,
    /// The samples that the device has taken.
    taken: u64,
    underflows: u64,
}

impl Transmitter {
    /// Hands over all the samples, unless the device stalls and the run is stopped.
    fn send(&mut self, mut samples: &[Complex32], ends_burst: bool) -> io::Result<()> {
        // The transmitter is keyed only once there is something to send.
        if !self.stream.active() {
            self.stream.activate(None).map_err(explain)?;
        }
        while !samples.is_empty() && !self.watchdog.has_given_up() {
            // A device runs dry between being keyed and getting its first buffer. That is no gap in the signal.
            let is_on_air = self.taken >= self.buffer_samples as u64;
            let piece = &samples[..samples.len().min(self.room_in_buffer())];
            let is_last = ends_burst && piece.len() == samples.len();
            let (count, was_refused_dry) = match self.stream.write(&[piece], None, is_last, POLL_MICROSECONDS)
            {
                Ok(count) => (count.min(piece.len()), false),
                Err(error) if error.code == ErrorCode::Timeout => (0, false),
                Err(error) if error.code == ErrorCode::Underflow => (0, true),
                Err(error) => return Err(explain(error)),
            };
            // The status is read even before the signal is on the air, because reading clears it.
            let has_run_dry = self.status_shows_underflow() || was_refused_dry;
            if has_run_dry && is_on_air {
                self.count_underflow();
            }
            if count == 0 {
                self.watchdog.note_no_progress()?;
            } else {
                self.watchdog.note_progress();
                self.backlog.add(air_time(count, self.rate));
                self.taken += count as u64;
                samples = &samples[count..];
            }
        }
        Ok(())
    }

    /// The samples that complete the driver's present buffer. No write may have more: the HackRF's driver would take
    /// this many, time out on the next buffer, and report that it took none.
    fn room_in_buffer(&self) -> usize {
        self.buffer_samples - (self.taken % self.buffer_samples as u64) as usize
    }

    /// Most drivers report an underflow only here, and not when they are written to.
    fn status_shows_underflow(&mut self) -> bool {
        let status = self.stream.read_status(&mut 0, &mut 0, &mut 0, 0);
        status.is_err_and(|error| error.code == ErrorCode::Underflow)
    }

    fn count_underflow(&mut self) {
        self.underflows += 1;
        if self.underflows == 1 {
            tracing::warn!("{}: underflow; the signal has a gap", self.name);
        }
    }

    /// Pushes the signal out with zeros, and waits for it: closing the stream throws away what the device holds.
    fn end_burst(&mut self) -> io::Result<()> {
        let zeros = vec![Complex32::ZERO; self.buffer_samples];
        let buffers = buffers_for(SHORTEST_TAIL, self.buffer_samples, self.rate).max(TAIL_BUFFERS);
        for buffer in 1..=buffers {
            self.send(&zeros, buffer == buffers)?;
        }
        if !self.watchdog.has_given_up() {
            std::thread::sleep(self.backlog.deepest + POLL);
        }
        Ok(())
    }

    fn failure(&self, error: io::Error) -> Error {
        Error::io(format!("cannot write {}", self.name), error)
    }
}

impl Destination for Transmitter {
    fn is_ready(&mut self) -> Result<bool> {
        Ok(!self.watchdog.has_given_up())
    }

    fn give_up_when(&mut self, is_stopped: StopCheck) {
        self.watchdog.give_up_when(is_stopped);
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut samples = Vec::new();
        SampleFormat::CF32.decode(bytes, &mut samples);
        self.send(&samples, false).map_err(|error| self.failure(error))
    }

    fn finish(&mut self, _: &Notes) -> Result<()> {
        if self.stream.active() {
            self.end_burst().map_err(|error| self.failure(error))?;
        }
        if let underflows @ 1.. = self.underflows {
            tracing::warn!("{}: {} in all", self.name, counted(underflows, "underflow"));
        }
        Ok(())
    }
}
