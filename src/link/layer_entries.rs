//! The entries in a link file's lists of layers, and the layers that they stand for.

use std::collections::HashMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Extensions;
use super::description::parsed;
use crate::checksum::Checksum;
use crate::error::require;
use crate::fec::Codec;
use crate::framing::{
    AnyCrc, BitOrder, BitString, Check, Differential, Extent, Filler, Flagged, FrameLayer, Interleaver,
    Interleaving, LengthField, Part, Parts, Randomiser, Scrambler, ShortenedCode, Stack, StreamLayer, Stride,
    Whitening,
};
use crate::{Error, Result};

/// A file may name codes so many times. Each may take a second to build.
pub(super) const MAX_CODES: usize = 33;
/// Parts may lie so deep inside each other.
const MAX_DEPTH: usize = 4;

/// A mistake, with its place in the file.
pub(super) type Located<T> = Result<T, Spanned<String>>;

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum FrameEntry {
    Check(Check),
    Crc(NameOrTable<Checksum, AnyCrc>),
    Code(Spanned<String>),
    Randomiser(NameOrTable<Randomiser, Whitening>),
    Interleaver(Interleaver),
    Layer(Spanned<String>),
    Stride(Stride),
    Length(LengthField),
    Prefix(BitString),
    Suffix(BitString),
    BitOrder(BitOrder),
    Hdlc(Flagged),
    Shortened(Spanned<String>),
    Parts(Vec<Spanned<PartEntry>>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct PartEntry {
    bytes: Option<u16>,
    block_bytes: Option<u16>,
    #[serde(default)]
    layers: Vec<FrameEntry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum StreamEntry {
    Differential(Differential),
    Scrambler(#[serde(deserialize_with = "parsed")] Scrambler),
    Code(Spanned<String>),
    LineCode(LineCode),
    Interleaver(Spanned<Interleaving>),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum LineCode {
    Manchester,
}

/// Something built in by its name, or defined by a table. Unlike an untagged enum, it keeps the messages of both.
pub(super) enum NameOrTable<N, T> {
    Name(N),
    Table(T),
}

impl<'de, N: Deserialize<'de>, T: Deserialize<'de>> Deserialize<'de> for NameOrTable<N, T> {
    fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Self, D::Error> {
        struct Either<N, T>(PhantomData<(N, T)>);

        impl<'de, N: Deserialize<'de>, T: Deserialize<'de>> Visitor<'de> for Either<N, T> {
            type Value = NameOrTable<N, T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a name or a table")
            }

            fn visit_str<E: serde::de::Error>(self, name: &str) -> Result<Self::Value, E> {
                N::deserialize(StrDeserializer::new(name)).map(NameOrTable::Name)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
                T::deserialize(MapAccessDeserializer::new(table)).map(NameOrTable::Table)
            }
        }

        value.deserialize_any(Either(PhantomData))
    }
}

/// Builds what a value stands for. An error has the value's place in the file.
fn built<V, T>(value: &Spanned<V>, build: impl FnOnce(&V) -> Result<T>) -> Located<T> {
    build(value.get_ref()).map_err(|error| Spanned::new(value.span(), error.to_string()))
}

/// Builds the layers of one file.
pub(super) struct LayerBuilder<'a> {
    extensions: &'a Extensions,
    codes_named: usize,
    /// The shortened codes so far, by their names. Variants often share one, and it is slow to build.
    shortened: HashMap<String, FrameLayer>,
    depth: usize,
}

impl<'a> LayerBuilder<'a> {
    pub(super) fn new(extensions: &'a Extensions) -> Self {
        Self { extensions, codes_named: 0, shortened: HashMap::new(), depth: 0 }
    }

    pub(super) fn code(&mut self, name: &Spanned<String>) -> Located<Codec> {
        self.codes_named += 1;
        built(name, |name| {
            require!(self.codes_named <= MAX_CODES, "a link may have at most {MAX_CODES} codes");
            self.extensions.code(name)
        })
    }

    fn shortened_code(&mut self, name: &Spanned<String>) -> Located<FrameLayer> {
        if let Some(layer) = self.shortened.get(name.get_ref()) {
            return Ok(layer.clone());
        }
        let codec = self.code(name)?;
        let layer = built(name, |_| ShortenedCode::new(&codec).map(FrameLayer::custom))?;
        self.shortened.insert(name.get_ref().clone(), layer.clone());
        Ok(layer)
    }

    fn part(&mut self, entry: &Spanned<PartEntry>) -> Located<Part> {
        let extent = built(entry, |entry| {
            require!(self.depth < MAX_DEPTH, "parts may lie at most {MAX_DEPTH} deep");
            match (entry.bytes, entry.block_bytes) {
                (Some(bytes), None) => Ok(Extent::Bytes(bytes.into())),
                (None, Some(bytes)) => Ok(Extent::Blocks(bytes.into())),
                (None, None) => Ok(Extent::Rest),
                (Some(_), Some(_)) => {
                    Err(Error::Setting("a part has bytes or block-bytes, and not both".into()))
                }
            }
        })?;
        self.depth += 1;
        let layers = self.frame_layers(&entry.get_ref().layers)?;
        self.depth -= 1;
        Ok(Part { extent, stack: Stack(layers.into()) })
    }

    fn frame_layer(&mut self, entry: &FrameEntry) -> Located<FrameLayer> {
        Ok(match entry {
            FrameEntry::Check(check) => FrameLayer::Check(*check),
            FrameEntry::Crc(NameOrTable::Name(checksum)) => FrameLayer::Crc(*checksum),
            FrameEntry::Crc(NameOrTable::Table(crc)) => FrameLayer::custom(*crc),
            FrameEntry::Code(name) => FrameLayer::Code(self.code(name)?),
            FrameEntry::Randomiser(NameOrTable::Name(randomiser)) => FrameLayer::Randomiser(*randomiser),
            FrameEntry::Randomiser(NameOrTable::Table(whitening)) => FrameLayer::custom(whitening.clone()),
            FrameEntry::Interleaver(interleaver) => FrameLayer::Interleaver(*interleaver),
            FrameEntry::Stride(stride) => FrameLayer::Stride(*stride),
            FrameEntry::Layer(name) => FrameLayer::Custom(built(name, |name| self.extensions.layer(name))?),
            FrameEntry::Length(field) => FrameLayer::custom(*field),
            FrameEntry::Prefix(bits) => FrameLayer::custom(Filler::Prefix(bits.clone())),
            FrameEntry::Suffix(bits) => FrameLayer::custom(Filler::Suffix(bits.clone())),
            FrameEntry::BitOrder(order) => FrameLayer::custom(*order),
            FrameEntry::Hdlc(block) => FrameLayer::custom(*block),
            FrameEntry::Shortened(name) => self.shortened_code(name)?,
            FrameEntry::Parts(parts) => {
                FrameLayer::custom(Parts(parts.iter().map(|part| self.part(part)).collect::<Located<_>>()?))
            }
        })
    }

    pub(super) fn frame_layers(&mut self, entries: &[FrameEntry]) -> Located<Vec<FrameLayer>> {
        entries.iter().map(|entry| self.frame_layer(entry)).collect()
    }

    pub(super) fn stream_layer(&mut self, entry: &StreamEntry) -> Located<StreamLayer> {
        Ok(match entry {
            StreamEntry::Differential(kind) => StreamLayer::Differential(*kind),
            StreamEntry::Scrambler(scrambler) => StreamLayer::Scrambler(*scrambler),
            StreamEntry::Code(name) => StreamLayer::Code(self.code(name)?),
            StreamEntry::LineCode(LineCode::Manchester) => StreamLayer::Manchester,
            StreamEntry::Interleaver(entry) => {
                return Err(Spanned::new(
                    entry.span(),
                    "an interleaver must be the last of the stream layers".into(),
                ));
            }
        })
    }
}
