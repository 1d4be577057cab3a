//! The options of a `zmq://` address.

use super::kind::Kind;
use crate::Result;
use crate::error::choose;
use crate::iq::transport::setting::Setting;

#[derive(Clone, Debug, Default)]
pub(in crate::iq) struct Options {
    pub(super) kind: Option<Kind>,
    pub(super) binds: Option<bool>,
    pub(super) topic: String,
    /// Whether to wait for another peer when one goes.
    pub(super) reconnects: bool,
    /// How many times faster than real time to send.
    pub(super) speed: Option<f64>,
}

impl Options {
    pub(in crate::iq::transport) fn parse<'a>(settings: impl Iterator<Item = Setting<'a>>) -> Result<Self> {
        let mut options = Self::default();
        for setting in settings {
            match setting.key {
                "socket" => options.kind = Some(choose("socket", setting.value, &Kind::NAMED)?),
                "bind" => options.binds = Some(setting.flag()?),
                "connect" => options.binds = Some(!setting.flag()?),
                "topic" => options.topic = setting.value.into(),
                "reconnect" => options.reconnects = setting.flag()?,
                "speed" => options.speed = Some(setting.speed()?),
                _ => return Err(setting.unknown("socket, bind, connect, topic, reconnect, speed")),
            }
        }
        Ok(options)
    }
}
