//! Receives samples from a radio.

use std::io;

use num_complex::Complex32;
use soapysdr::{Direction, ErrorCode, RxStream};

use super::POLL_MICROSECONDS;
use super::errors::{explain, failure};
use super::radio::{Radio, check_format};
use crate::Result;
use crate::error::require;
use crate::iq::description::Header;
use crate::iq::opening::Body;
use crate::iq::transport::RADIO_TIMEOUT;
use crate::iq::transport::feed::{self, Packet, Receive, WhileUnread};
use crate::iq::{Container, SampleFormat, SampleSettings};

const READ_SAMPLES: usize = 1 << 15;

pub(in crate::iq::transport) fn receive(
    name: &str,
    arguments: &str,
    settings: &SampleSettings,
) -> Result<Body> {
    check_format(name, settings.format)?;
    require!(settings.frequency.is_some() || settings.ppm.is_none(), "{name}: --ppm needs --frequency");
    let (radio, rate) = Radio::open(name, arguments, Direction::Rx, settings)?;
    let mut header =
        Header { format: Some(SampleFormat::CF32), rate: Some(rate), ..Header::new(Container::Soapy) };
    if settings.frequency.is_none() {
        header.frequency = radio.frequency();
        tracing::warn!("{name}: staying on the radio's frequency (--frequency)");
    }
    let mut stream =
        radio.device.rx_stream(&[radio.channel]).map_err(|error| failure("read", name, error))?;
    stream.activate(None).map_err(|error| failure("read", name, error))?;
    let receiver = Receiver { stream, buffer: vec![Complex32::ZERO; READ_SAMPLES] };
    feed::start(name, header, receiver, settings.timeout.or(Some(RADIO_TIMEOUT)))
}

struct Receiver {
    stream: RxStream<Complex32>,
    buffer: Vec<Complex32>,
}

impl Receive for Receiver {
    /// Most drivers report an overflow, but none has to.
    fn while_unread(&self) -> WhileUnread {
        WhileUnread::MayBeDropped
    }

    fn receive(&mut self) -> io::Result<Option<Packet>> {
        let result = self.stream.read(&mut [&mut self.buffer], POLL_MICROSECONDS);
        let mut packet = Packet::default();
        match result {
            Ok(count) => {
                SampleFormat::CF32.encode(&self.buffer[..count.min(READ_SAMPLES)], &mut packet.bytes);
            }
            Err(error) if error.code == ErrorCode::Timeout => {}
            Err(error) if matches!(error.code, ErrorCode::Overflow | ErrorCode::Corruption) => {
                packet.follows_loss = true;
            }
            Err(error) => return Err(explain(error)),
        }
        Ok(Some(packet))
    }
}
