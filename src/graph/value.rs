//! The kinds of value that a setting can have. Each is read as the program's options read it.

use std::path::Path;
use std::time::Duration;

use crate::blocks::FrameFormat;
use crate::dvb_s2::Modcod;
use crate::error::{choose, require};
use crate::fec::Codec;
use crate::fec::ldpc::ParityMatrix;
use crate::iq::{Gain, Location, SampleFormat};
use crate::link::{Extensions, Link, Modulation};
use crate::modem::sync::Adaptation;
use crate::modem::{LlrRule, Mapping};
use crate::{Decibels, Error, Hertz, Result, seconds, whole_number};

/// The value of a [`Setting`](super::Setting).
pub trait Value: Clone + Send + Sync + 'static {
    /// What is expected, as the block reference says it.
    const FORM: &'static str;

    /// Reads it from a text that is not empty. `extensions` are the user's own codes and layers.
    ///
    /// # Errors
    /// If the text is no such value.
    fn parse(text: &str, extensions: &Extensions) -> Result<Self>;

    /// What is read because of this text. No output of the graph may replace it.
    fn reads(_text: &str) -> Vec<Location> {
        Vec::new()
    }

    /// What is written because of this text.
    fn writes(_text: &str) -> Option<Location> {
        None
    }
}

/// Gives [`Value`] to types that need only a function of the text.
macro_rules! values {
    ($($kind:ty: $form:literal, $parse:expr;)*) => {$(
        impl $crate::graph::Value for $kind {
            const FORM: &'static str = $form;

            fn parse(text: &str, _: &$crate::link::Extensions) -> $crate::Result<Self> {
                let parse: fn(&str) -> $crate::Result<Self> = $parse;
                parse(text.trim())
            }
        }
    )*};
}
pub(super) use values;

values! {
    String: "text", |text| Ok(text.into());
    bool: "true or false", |text| choose("flag", text, &[("true", true), ("false", false), ("yes", true), ("no", false)]);
    f64: "number", number;
    u64: "whole number", whole_number;
    u32: "whole number", small_number;
    usize: "whole number", |text| small_number(text).map(|number| number as usize);
    Duration: "seconds", seconds;
    Hertz: "Hz", str::parse;
    Decibels: "dB", str::parse;
    Gain: "dB, stages, auto or keep", str::parse;
    SampleFormat: "sample format", str::parse;
    Modulation: "modulation", str::parse;
    Modcod: "MODCOD", str::parse;
    Mapping: "bpsk, qpsk, 8psk or 16qam", str::parse;
    Adaptation: "cma or lms", str::parse;
    LlrRule: "exact or max-log", |text| choose("rule", text, &[("exact", LlrRule::Exact), ("max-log", LlrRule::MaxLog)]);
    FrameFormat: "bytes, hex, jsonl, kiss, text or cadu", frame_format;
}

fn number(text: &str) -> Result<f64> {
    let number = text.parse().unwrap_or(f64::NAN);
    require!(number.is_finite(), "'{text}' is not a number");
    Ok(number)
}

fn small_number(text: &str) -> Result<u32> {
    let number = whole_number(text).ok().and_then(|number| number.try_into().ok());
    number.ok_or_else(|| Error::Setting(format!("expected a whole number from 0 to {}", u32::MAX)))
}

fn frame_format(text: &str) -> Result<FrameFormat> {
    let formats = [
        ("bytes", FrameFormat::Bytes),
        ("hex", FrameFormat::Hex),
        ("jsonl", FrameFormat::JsonLines),
        ("kiss", FrameFormat::Kiss),
        ("text", FrameFormat::Text),
        ("cadu", FrameFormat::Cadu),
    ];
    choose("format", text, &formats)
}

impl Value for Codec {
    const FORM: &'static str = "code";

    fn parse(text: &str, extensions: &Extensions) -> Result<Self> {
        extensions.code(text)
    }

    fn reads(text: &str) -> Vec<Location> {
        ParityMatrix::files_in(text).map(|path| Location::Path(path.into())).collect()
    }
}

impl Value for Link {
    const FORM: &'static str = "link";

    fn parse(text: &str, extensions: &Extensions) -> Result<Self> {
        Self::load_with(text, extensions)
    }

    fn reads(text: &str) -> Vec<Location> {
        Self::files_of(text).into_iter().map(Location::Path).collect()
    }
}

fn location(text: &str) -> Result<Location> {
    let location = Location::from(Path::new(text));
    location.check().map(|()| location)
}

/// A file, a pipe, a socket or a radio to read, for [`Site::open_input`](super::Site::open_input).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputName(pub Location);

impl Value for InputName {
    const FORM: &'static str = "name";

    fn parse(text: &str, _: &Extensions) -> Result<Self> {
        location(text).map(Self)
    }

    fn reads(text: &str) -> Vec<Location> {
        vec![text.into()]
    }
}

/// A file, a pipe, a socket or a radio to write, for [`Site::create_output`](super::Site::create_output).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutputName(pub Location);

impl Value for OutputName {
    const FORM: &'static str = "name";

    fn parse(text: &str, _: &Extensions) -> Result<Self> {
        location(text).map(Self)
    }

    fn writes(text: &str) -> Option<Location> {
        Some(text.into())
    }
}
