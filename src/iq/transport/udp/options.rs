//! The options of a `udp://` address.

use std::ops::RangeInclusive;

use crate::Result;
use crate::error::{choose, require};
use crate::iq::transport::setting::Setting;

/// The least leaves room for a header and a sample of any format, and the most is the limit of UDP over IPv4.
const SIZES: RangeInclusive<usize> = 32..=65507;
/// This fills one Ethernet frame, and is GNU Radio's default.
const USUAL_SIZE: usize = 1472;

#[derive(Clone, Debug)]
pub(in crate::iq) struct Options {
    pub(super) has_sequence: bool,
    /// Whether an empty datagram marks the end.
    pub(super) marks_end: bool,
    /// The bytes in a datagram that is sent, with its header.
    pub(super) size: usize,
    /// How many times faster than real time to send.
    pub(super) speed: f64,
}

impl Options {
    pub(in crate::iq::transport) fn parse<'a>(settings: impl Iterator<Item = Setting<'a>>) -> Result<Self> {
        let mut options = Self { has_sequence: false, marks_end: true, size: USUAL_SIZE, speed: 1.0 };
        for setting in settings {
            match setting.key {
                "header" => {
                    options.has_sequence = choose("header", setting.value, &[("none", false), ("seq", true)])?
                }
                "eof" => options.marks_end = setting.flag()?,
                "size" => options.size = setting.value.parse().unwrap_or(0),
                "speed" => options.speed = setting.speed()?,
                _ => return Err(setting.unknown("header, eof, size, speed")),
            }
        }
        require!(SIZES.contains(&options.size), "size must be from {} to {}", SIZES.start(), SIZES.end());
        Ok(options)
    }
}
