//! A client of `rtl_tcp`.
//!
//! The server greets with 12 bytes: `RTL0`, the tuner's type and its number of gains. Unsigned bytes of I and Q
//! follow for ever. A command is never answered, so the client has to find out for itself what took effect.

mod commands;
mod rate_meter;
mod tuners;

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

pub(super) use commands::Options;
use rate_meter::{RateMeter, Verdict};
use tuners::{DIRECT_SAMPLING, Tuner};

use super::feed::{self, Packet, Receive, WhileUnread};
use super::host::{Host, connect};
use super::{POLL, RADIO_TIMEOUT, unless_idle};
use crate::error::require;
use crate::iq::description::Header;
use crate::iq::opening::Body;
use crate::iq::{Container, SampleFormat, SampleSettings, invalid};
use crate::{Error, Hertz, Result};

pub(super) const USUAL_PORT: u16 = 1234;
/// The server's own default.
const USUAL_RATE: Hertz = Hertz(2.048e6);
/// The rates of an RTL2832U. Servers for other radios speak this protocol too.
const RATES: [RangeInclusive<f64>; 2] = [225_001.0..=300e3, 900_001.0..=3.2e6];
const READ_BYTES: usize = 1 << 16;
/// The longest that the first samples are held back while their rate is measured.
const MEASURING_TIME: Duration = Duration::from_secs(2);
/// The most that is held back. Only a server that replays a file faster than real time reaches it.
const MOST_HELD_BYTES: usize = 24 << 20;

pub(super) fn receive(name: &str, host: &Host, options: &Options, settings: &SampleSettings) -> Result<Body> {
    let format = settings.format.unwrap_or(SampleFormat::CU8);
    require!(
        format == SampleFormat::CU8,
        "{name} gives cu8 samples, not {format}; leave out --sample-format"
    );
    require!(settings.channel.unwrap_or(0) == 0, "{name} has only --channel 0");
    let asked = commands::whole_hertz("--sample-rate", settings.rate.unwrap_or(USUAL_RATE))?;
    let commands = commands::encode(options, asked, settings)?;
    let timeout = settings.timeout.unwrap_or(RADIO_TIMEOUT);
    let mut client = Client::connect(host, &commands, timeout)
        .map_err(|error| Error::io(format!("cannot read {name}"), error))?;

    let asked = Hertz(asked.into());
    report_assumptions(name, asked, settings);
    if let Some(tuner) = if options.bypasses_tuner() { Some(&DIRECT_SAMPLING) } else { client.tuner } {
        tuner.check(name, settings);
    }
    let rate = match client.measure_rate(asked, MEASURING_TIME.min(timeout)) {
        Verdict::AsAsked | Verdict::Unknown => asked,
        Verdict::OtherRate(rate) => {
            tracing::warn!("{name}: the server ignored the rate of {asked}; its samples arrive at {rate}");
            rate
        }
        Verdict::Unexplained(rate) => {
            tracing::warn!(
                "{name}: samples arrive at about {rate}, but are taken to be at {asked}; \
                 the server ignored that rate, or the network cannot carry it"
            );
            asked
        }
    };
    let header = Header { format: Some(format), rate: Some(rate), ..Header::new(Container::RtlTcp) };
    feed::start(name, header, client, Some(timeout))
}

/// Says what was chosen for the user, and which options the protocol cannot carry.
fn report_assumptions(name: &str, rate: Hertz, settings: &SampleSettings) {
    if settings.rate.is_none() {
        tracing::warn!("{name}: assuming a rate of {rate} (--sample-rate)");
    } else if !RATES.iter().any(|rates| rates.contains(&rate.0)) {
        tracing::warn!("{name}: an RTL-SDR ignores a rate of {rate}; it has 226k to 300k, and 901k to 3.2M");
    }
    if settings.frequency.is_none() {
        tracing::warn!("{name}: staying on the server's frequency (--frequency)");
    }
    if settings.gain.is_none() && settings.gain_mode.is_none() {
        tracing::warn!("{name}: turning the server's gain to automatic; --gain keep leaves it as it is");
    }
    if let Some(ppm) = settings.ppm.filter(|ppm| ppm.fract() != 0.0) {
        tracing::warn!("{name}: the protocol has only whole parts per million, so --ppm is {}", ppm.round());
    }
    if settings.bandwidth.is_some() {
        tracing::warn!("{name}: the protocol has no --bandwidth; the tuner's filter follows the sample rate");
    }
}

struct Client {
    stream: TcpStream,
    /// The tuner that the greeting named, if it is a known one.
    tuner: Option<&'static Tuner>,
    buffer: Vec<u8>,
    /// What the reads gave while the rate was measured.
    held: VecDeque<io::Result<Packet>>,
}

impl Client {
    /// Reads the server's greeting, and sends the commands.
    fn connect(host: &Host, commands: &[u8], timeout: Duration) -> io::Result<Self> {
        let mut stream = connect(&host.resolve()?, timeout)?;
        stream.set_read_timeout(Some(timeout))?;
        let explain = |error: io::Error| match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => invalid(format!(
                "no greeting came in {} s; rtl_tcp serves one client at a time",
                timeout.as_secs_f64()
            )),
            _ => invalid("the server closed the connection before its greeting"),
        };
        let mut read_word = || {
            let mut word = [0; 4];
            stream.read_exact(&mut word).map(|()| word).map_err(explain)
        };
        let mark = read_word()?;
        if &mark != b"RTL0" {
            return Err(invalid(format!(
                "the greeting is \"{}\" and not RTL0, so this is no rtl_tcp server",
                mark.escape_ascii()
            )));
        }
        let tuner = Tuner::numbered(u32::from_be_bytes(read_word()?));
        let _gain_count = read_word()?;
        // If the server has gone already, reading its samples will say so.
        let _ = stream.write_all(commands);
        stream.set_read_timeout(Some(POLL))?;
        Ok(Self { stream, tuner, buffer: vec![0; READ_BYTES], held: VecDeque::new() })
    }

    fn read(&mut self) -> io::Result<Packet> {
        match unless_idle(self.stream.read(&mut self.buffer)) {
            Ok(None) => Ok(Packet::default()),
            Ok(Some(count @ 1..)) => Ok(self.buffer[..count].to_vec().into()),
            Err(error) if error.kind() != ErrorKind::ConnectionReset => Err(error),
            _ => Err(io::Error::other("the server closed the connection")),
        }
    }

    /// Times the first samples, and keeps them. It ends early if they come at the rate that was asked for.
    fn measure_rate(&mut self, asked: Hertz, longest: Duration) -> Verdict {
        let start = Instant::now();
        let mut meter = RateMeter::default();
        let mut held_bytes = 0;
        while start.elapsed() < longest && held_bytes < MOST_HELD_BYTES {
            let packet = self.read();
            let length = packet.as_ref().ok().map(|packet| packet.bytes.len());
            self.held.push_back(packet);
            let Some(length) = length else { break };
            held_bytes += length;
            let samples = length as f64 / SampleFormat::CU8.bytes() as f64;
            if length > 0 && meter.count(start.elapsed(), samples) && meter.verdict(asked) == Verdict::AsAsked
            {
                break;
            }
        }
        meter.verdict(asked)
    }
}

impl Receive for Client {
    fn while_unread(&self) -> WhileUnread {
        WhileUnread::MayBeDropped
    }

    fn receive(&mut self) -> io::Result<Option<Packet>> {
        self.held.pop_front().unwrap_or_else(|| self.read()).map(Some)
    }
}
