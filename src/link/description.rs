//! The link file format, as TOML. Each type here is one of its tables.

use std::str::FromStr;

use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Extensions;
use super::inheritance::Ancestors;
use super::layer_entries::{FrameEntry, LayerBuilder, Located, StreamEntry};
use super::modulation::ModulationTable;
use super::spelling::document;
use crate::dvb_s2::Modcod;
use crate::fec::Codec;
use crate::framing::{BitString, FrameLayer, Interleaving, Protocol, StreamLayer, SyncWord};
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
    protocol: Option<Protocol>,
    payload_bytes: Option<usize>,
    frame_layers: Vec<FrameEntry>,
    #[serde(default)]
    variants: Vec<VariantTable>,
    framer: FramerTable,
    #[serde(default)]
    stream_layers: Vec<StreamEntry>,
    modulation: ModulationTable,
}

/// One variant of frame. Its keys replace the link's, and its layers follow the link's.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct VariantTable {
    #[serde(default, deserialize_with = "parsed_if_given")]
    sync: Option<SyncWord>,
    flags: Option<u16>,
    payload_bytes: Option<usize>,
    #[serde(default)]
    frame_layers: Vec<FrameEntry>,
}

/// The same with its layers built.
#[derive(Clone, Debug, Default)]
pub(super) struct Variant {
    pub(super) sync: Option<SyncWord>,
    pub(super) flags: Option<u16>,
    pub(super) payload_bytes: Option<usize>,
    pub(super) frame_layers: Vec<FrameLayer>,
}

/// A link file with its codes and layers built.
#[derive(Clone, Debug)]
pub(super) struct Description {
    pub(super) summary: String,
    pub(super) carries: Carries,
    pub(super) protocol: Option<Protocol>,
    pub(super) payload_bytes: Option<usize>,
    pub(super) frame_layers: Vec<FrameLayer>,
    pub(super) variants: Vec<Variant>,
    pub(super) framer: FramerTable,
    /// The code that the framer's `header` names.
    pub(super) header: Option<Codec>,
    pub(super) stream_layers: Vec<StreamLayer>,
    /// What the last of the stream layers says, if that is an interleaver.
    pub(super) interleaving: Option<Interleaving>,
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

impl LinkFile {
    fn build(self, extensions: &Extensions) -> Located<Description> {
        let mut builder = LayerBuilder::new(extensions);
        let frame_layers = builder.frame_layers(&self.frame_layers)?;
        let mut variants = Vec::new();
        for VariantTable { sync, flags, payload_bytes, frame_layers } in self.variants {
            variants.push(Variant {
                sync,
                flags,
                payload_bytes,
                frame_layers: builder.frame_layers(&frame_layers)?,
            });
        }
        let (stream_entries, interleaving) = match &self.stream_layers[..] {
            [earlier @ .., StreamEntry::Interleaver(last)] => (earlier, Some(last.get_ref().clone())),
            all => (all, None),
        };
        Ok(Description {
            summary: self.summary,
            carries: self.carries,
            protocol: self.protocol,
            payload_bytes: self.payload_bytes,
            frame_layers,
            variants,
            header: self.framer.header.as_ref().map(|name| builder.code(name)).transpose()?,
            framer: self.framer,
            interleaving,
            stream_layers: stream_entries
                .iter()
                .map(|entry| builder.stream_layer(entry))
                .collect::<Located<_>>()?,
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
    pub(super) length_add: Option<u8>,
    pub(super) preamble: Option<BitString>,
    #[serde(default, deserialize_with = "parsed_if_given")]
    pub(super) modcod: Option<Modcod>,
    pub(super) pilots: Option<bool>,
    pub(super) short_frames: Option<bool>,
    pub(super) scrambling_code: Option<usize>,
}

/// The kinds of [`Layout`](crate::framing::Layout), and DVB-S2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FramerKind {
    Fixed,
    Spread,
    Length,
    Hdlc,
    LengthInside,
    DvbS2,
}

pub(super) fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err = Error>>(text: D) -> Result<T, D::Error> {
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
        let ancestors = Ancestors::of(root.get_ref(), name).map_err(at_line)?;
        let root = ancestors.complete(root).map_err(at_line)?;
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
