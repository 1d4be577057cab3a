//! The addresses of radios and sockets, with their options.

use std::str::FromStr;

use super::host::Host;
use super::setting::Setting;
use super::{rtl_tcp, soapy, sound_card, udp, zmq};
use crate::error::choose;
use crate::iq::opening::Body;
use crate::iq::writer::Destination;
use crate::iq::{Container, SampleFormat, SampleSettings};
use crate::{Error, Hertz, Result};

const SDR: &str = "sdr:";
const AUDIO: &str = "audio:";

#[derive(Clone, Debug)]
pub(in crate::iq) enum Address {
    RtlTcp(Host, rtl_tcp::Options),
    Udp(Host, udp::Options),
    Zmq(Host, zmq::Options),
    /// SoapySDR's `key=value` arguments.
    Sdr(String),
    /// A sound card's id, or a part of its name, or nothing for the usual one.
    SoundCard(String),
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|error| Error::Setting(format!("{text}: {error}")))
    }
}

impl Address {
    /// Whether some text is meant as an address, and not as a path.
    pub(in crate::iq) fn is_meant(text: &str) -> bool {
        let is_scheme =
            |word: &str| word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-+".contains(&byte));
        text.starts_with(SDR)
            || text.starts_with(AUDIO)
            || text.split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme))
    }

    fn parse(text: &str) -> Result<Self> {
        if let Some(arguments) = text.strip_prefix(SDR) {
            return Ok(Self::Sdr(arguments.trim_start_matches("//").into()));
        }
        if let Some(card) = text.strip_prefix(AUDIO) {
            return Ok(Self::SoundCard(card.trim_start_matches("//").into()));
        }
        let (scheme, rest) = text.split_once("://").unwrap_or((text, ""));
        let (host, query) = rest.split_once('?').unwrap_or((rest, ""));
        let host = host.trim_end_matches('/');
        let settings = Setting::split(query);
        let kinds = [("rtl_tcp", Container::RtlTcp), ("udp", Container::Udp), ("zmq", Container::Zmq)];
        Ok(match choose("kind of address", scheme, &kinds)? {
            Container::Udp => Self::Udp(Host::parse(host, None)?, udp::Options::parse(settings)?),
            Container::Zmq => Self::Zmq(Host::parse(host, None)?, zmq::Options::parse(settings)?),
            _ => Self::RtlTcp(
                Host::parse(host, Some(rtl_tcp::USUAL_PORT))?,
                rtl_tcp::Options::parse(settings)?,
            ),
        })
    }

    pub(in crate::iq) fn container(&self) -> Container {
        match self {
            Self::RtlTcp(..) => Container::RtlTcp,
            Self::Udp(..) => Container::Udp,
            Self::Zmq(..) => Container::Zmq,
            Self::Sdr(_) => Container::Soapy,
            Self::SoundCard(_) => Container::SoundCard,
        }
    }

    /// Starts to receive. Messages call it `name`.
    pub(in crate::iq) fn receive(&self, name: &str, settings: &SampleSettings) -> Result<Body> {
        match self {
            Self::RtlTcp(host, options) => rtl_tcp::receive(name, host, options, settings),
            Self::Udp(host, options) => udp::receive(name, host, options, settings),
            Self::Zmq(host, options) => zmq::receive(name, host, options, settings),
            Self::Sdr(arguments) => soapy::receive(name, arguments, settings),
            Self::SoundCard(card) => sound_card::receive(name, card, settings),
        }
    }

    /// Gets ready to transmit. A radio may change the rate.
    pub(in crate::iq) fn transmit(
        &self,
        name: &str,
        settings: &SampleSettings,
        format: SampleFormat,
        rate: &mut Hertz,
    ) -> Result<Box<dyn Destination>> {
        match self {
            Self::RtlTcp(..) => Err(Error::Setting(format!("{name}: an RTL-SDR cannot transmit"))),
            Self::Udp(host, options) => udp::transmit(name, host, options, format, *rate),
            Self::Zmq(host, options) => zmq::transmit(name, host, options, settings, format, *rate),
            Self::Sdr(arguments) => soapy::transmit(name, arguments, settings, format, rate),
            Self::SoundCard(card) => sound_card::transmit(name, card, settings, format, *rate),
        }
    }
}
