//! The link file format, as TOML. Each type here is one of its tables.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Extensions;
use super::spelling::document;
use crate::checksum::Checksum;
use crate::fec::Codec;
use crate::framing::{
    Check, Differential, FrameLayer, Interleaver, Randomiser, Scrambler, StreamLayer, Stride, SyncWord,
};
use crate::toml_file::{line_at, locate, with_foreign_character};
use crate::{Error, Result};

const VERSION: i64 = 1;

/// A link file as it is written, with its codes and layers still as names.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct LinkFile {
    #[serde(rename = "version")]
    _version: i64,
    #[serde(default)]
    summary: String,
    carries: Carries,
    payload_bytes: Option<usize>,
    frame_layers: Vec<FrameEntry>,
    framer: FramerTable,
    #[serde(default)]
    stream_layers: Vec<StreamEntry>,
    modulation: ModulationTable,
}

/// A link file with its codes and layers built.
#[derive(Clone, Debug)]
pub(super) struct Description {
    pub(super) summary: String,
    pub(super) carries: Carries,
    pub(super) payload_bytes: Option<usize>,
    pub(super) frame_layers: Vec<FrameLayer>,
    pub(super) framer: FramerTable,
    /// The code that the framer's `header` names.
    pub(super) header: Option<Codec>,
    pub(super) stream_layers: Vec<StreamLayer>,
    pub(super) modulation: ModulationTable,
    /// Whether a receiver tries a frame that fails again. No link file sets it.
    pub(super) has_retries: bool,
}

/// What a link's payloads are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Carries {
    /// The [segments](crate::framing::Segment) of a byte stream, which comes out as it went in.
    File,
    /// Frames in someone else's format.
    Frames,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum FrameEntry {
    Check(Check),
    Crc(Checksum),
    Code(Spanned<String>),
    Randomiser(Randomiser),
    Interleaver(Interleaver),
    Layer(Spanned<String>),
    Stride(Stride),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StreamEntry {
    Differential(Differential),
    Scrambler(#[serde(deserialize_with = "parsed")] Scrambler),
    Code(Spanned<String>),
}

/// Builds what a name stands for. An error has the name's place in the file.
fn built<T>(name: &Spanned<String>, build: impl FnOnce(&str) -> Result<T>) -> Result<T, Spanned<String>> {
    build(name.get_ref()).map_err(|error| Spanned::new(name.span(), error.to_string()))
}

impl LinkFile {
    fn build(self, extensions: &Extensions) -> Result<Description, Spanned<String>> {
        let code = |name: &Spanned<String>| built(name, |name| extensions.code(name));
        let frame_layer = |entry: &FrameEntry| match entry {
            FrameEntry::Check(check) => Ok(FrameLayer::Check(*check)),
            FrameEntry::Crc(checksum) => Ok(FrameLayer::Crc(*checksum)),
            FrameEntry::Code(name) => code(name).map(FrameLayer::Code),
            FrameEntry::Randomiser(randomiser) => Ok(FrameLayer::Randomiser(*randomiser)),
            FrameEntry::Interleaver(interleaver) => Ok(FrameLayer::Interleaver(*interleaver)),
            FrameEntry::Stride(stride) => Ok(FrameLayer::Stride(*stride)),
            FrameEntry::Layer(name) => built(name, |name| extensions.layer(name)).map(FrameLayer::Custom),
        };
        let stream_layer = |entry: &StreamEntry| match entry {
            StreamEntry::Differential(kind) => Ok(StreamLayer::Differential(*kind)),
            StreamEntry::Scrambler(scrambler) => Ok(StreamLayer::Scrambler(*scrambler)),
            StreamEntry::Code(name) => code(name).map(StreamLayer::Code),
        };
        Ok(Description {
            summary: self.summary,
            carries: self.carries,
            payload_bytes: self.payload_bytes,
            frame_layers: self.frame_layers.iter().map(frame_layer).collect::<Result<_, _>>()?,
            header: self.framer.header.as_ref().map(code).transpose()?,
            framer: self.framer,
            stream_layers: self.stream_layers.iter().map(stream_layer).collect::<Result<_, _>>()?,
            modulation: self.modulation,
            has_retries: true,
        })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct FramerTable {
    pub(super) kind: FramerKind,
    #[serde(default, deserialize_with = "parsed_if_given")]
    pub(super) sync: Option<SyncWord>,
    header: Option<Spanned<String>>,
    pub(super) length_bits: Option<usize>,
}

/// The kinds of [`Layout`](crate::framing::Layout).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FramerKind {
    Fixed,
    Spread,
    Length,
    Hdlc,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct ModulationTable {
    pub(super) kind: Modulation,
    pub(super) baud: f64,
    pub(super) rolloff: Option<f64>,
    pub(super) index: Option<f64>,
    pub(super) bt: Option<f64>,
    pub(super) mark: Option<f64>,
    pub(super) space: Option<f64>,
    pub(super) deviation: Option<f64>,
    pub(super) carrier: Option<f64>,
    pub(super) pilots: Option<usize>,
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
    /// The higher of two frequencies is the positive symbol.
    Fsk,
    /// Two audio tones modulate an FM transmitter. The space is the positive symbol.
    Afsk,
    /// GMSK with the precoding of CCSDS 401.0-B, under which a coherent receiver reads each bit by itself.
    Gmsk,
    /// Two bits a symbol, as the signs of I and Q.
    Qpsk,
    /// The same with Q half a symbol after I.
    Oqpsk,
    /// Three bits a symbol, as one of eight phases.
    #[serde(rename = "8psk")]
    Psk8,
    /// Four bits a symbol, as one of four levels on each axis.
    #[serde(rename = "16qam")]
    Qam16,
}

impl FromStr for Modulation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        crate::error::choose(
            "modulation",
            name,
            &[
                ("bpsk", Self::Bpsk),
                ("dbpsk", Self::Dbpsk),
                ("fsk", Self::Fsk),
                ("afsk", Self::Afsk),
                ("gmsk", Self::Gmsk),
                ("qpsk", Self::Qpsk),
                ("oqpsk", Self::Oqpsk),
                ("8psk", Self::Psk8),
                ("16qam", Self::Qam16),
            ],
        )
    }
}

fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(text: D) -> Result<T, D::Error> {
    String::deserialize(text)?.parse().map_err(serde::de::Error::custom)
}

fn parsed_if_given<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(
    text: D,
) -> Result<Option<T>, D::Error> {
    parsed(text).map(Some)
}

impl Description {
    /// Parses a link file. An error is one line that starts with `name` and the line's number.
    pub(super) fn parse(name: &str, text: &str, extensions: &Extensions) -> Result<Self> {
        let at_line = |problem: Spanned<String>| {
            Error::Setting(format!("{name}, line {}: {problem}", line_at(text, problem.span().start)))
        };
        let root = document(text).map_err(|problem| at_line(with_foreign_character(text, problem)))?;
        // The version goes first, since a newer one explains any key that is unknown.
        let version = root.get_ref().get("version").and_then(|version| version.get_ref().as_integer());
        if let Some(version) =
            version.filter(|version| i64::from_str_radix(version.as_str(), version.radix()) != Ok(VERSION))
        {
            return Err(Error::Setting(format!(
                "{name} has version {version}, and this fecflow reads {VERSION}"
            )));
        }
        let file = LinkFile::deserialize(toml::Deserializer::from(root)).map_err(locate);
        file.and_then(|file| file.build(extensions)).map_err(at_line)
    }
}
