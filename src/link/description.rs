//! The link file format, as TOML. Each type here is one of its tables.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};

use crate::checksum::Checksum;
use crate::fec::Codec;
use crate::framing::{Differential, FrameLayer, Randomiser, StreamLayer, SyncWord};
use crate::{Error, Result};

const VERSION: i64 = 1;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Description {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    pub(super) summary: String,
    pub(super) carries: Carries,
    pub(super) payload_bytes: Option<usize>,
    pub(super) frame_layers: Vec<FrameEntry>,
    pub(super) framer: FramerTable,
    #[serde(default)]
    pub(super) stream_layers: Vec<StreamEntry>,
    pub(super) modulation: ModulationTable,
}

/// What a link's payloads are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Carries {
    /// The [segments](crate::framing::Segment) of a byte stream, which comes out as it went in.
    File,
    /// Frames in someone else's format.
    Frames,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FrameEntry {
    Crc(Checksum),
    Code(#[serde(deserialize_with = "parsed")] Codec),
    Randomiser(Randomiser),
}

impl FrameEntry {
    pub(super) fn layer(&self) -> FrameLayer {
        match self {
            Self::Crc(checksum) => FrameLayer::Crc(*checksum),
            Self::Code(codec) => FrameLayer::Code(codec.clone()),
            Self::Randomiser(randomiser) => FrameLayer::Randomiser(*randomiser),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum StreamEntry {
    Differential(Differential),
    Code(#[serde(deserialize_with = "parsed")] Codec),
}

impl StreamEntry {
    pub(super) fn layer(&self) -> StreamLayer {
        match self {
            Self::Differential(kind) => StreamLayer::Differential(*kind),
            Self::Code(codec) => StreamLayer::Code(codec.clone()),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FramerTable {
    #[serde(rename = "kind")]
    _kind: FramerKind,
    #[serde(deserialize_with = "parsed")]
    pub(super) sync: SyncWord,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum FramerKind {
    /// A body of fixed length after a sync word.
    Fixed,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct ModulationTable {
    pub(super) kind: Modulation,
    pub(super) baud: f64,
    pub(super) rolloff: Option<f64>,
    pub(super) carrier: Option<f64>,
    #[serde(default)]
    pub(super) positive_bit: u8,
}

/// How channel bits become a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Modulation {
    /// The phase gives the bit.
    Bpsk,
    /// A reversal of the phase is the bit that BPSK would send as the negative symbol.
    Dbpsk,
}

impl FromStr for Modulation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::error::choose("modulation", name, &[("bpsk", Self::Bpsk), ("dbpsk", Self::Dbpsk)])
    }
}

fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(text: D) -> Result<T, D::Error> {
    String::deserialize(text)?.parse().map_err(serde::de::Error::custom)
}

impl Description {
    /// Parses a link file. An error is one line that starts with `name` and the line's number.
    pub(super) fn parse(name: &str, text: &str) -> Result<Self> {
        let located = |error: toml::de::Error| {
            let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            Error::Setting(format!("{name}, line {line}: {}", error.message().replace('\n', "; ")))
        };
        // The version goes first, since a newer one explains any key that is unknown.
        let version =
            text.parse::<toml::Table>().map_err(located)?.get("version").and_then(toml::Value::as_integer);
        if let Some(version) = version.filter(|&version| version != VERSION) {
            return Err(Error::Setting(format!(
                "{name} has version {version}, and this fecflow reads {VERSION}"
            )));
        }
        toml::from_str(text).map_err(located)
    }
}
