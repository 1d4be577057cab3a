//! Reads the JSON of a `.sigmf-meta` file, as programs and editors really save it.

use std::fmt;
use std::io::{self, Read};
use std::marker::PhantomData;

use serde::de::{self, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::MAX_CAPTURES;
use crate::iq::invalid;
use crate::text::{NOT_UNICODE, TextFile};

const FILE: TextFile = TextFile { kind: "SigMF metadata", most_bytes: 256 << 20 };

#[derive(Deserialize)]
pub(super) struct Metadata {
    pub(super) global: Global,
    #[serde(default, deserialize_with = "bounded")]
    pub(super) captures: Vec<Segment>,
    #[serde(default)]
    pub(super) annotations: Option<Vec<IgnoredAny>>,
    /// The first line with bytes that are not UTF-8.
    #[serde(skip)]
    pub(super) replaced_line: Option<usize>,
}

#[derive(Deserialize)]
pub(super) struct Global {
    #[serde(rename = "core:datatype")]
    pub(super) datatype: String,
    #[serde(rename = "core:sample_rate")]
    pub(super) sample_rate: Option<Quantity>,
    #[serde(rename = "core:version")]
    pub(super) version: Option<String>,
    #[serde(rename = "core:num_channels")]
    pub(super) channels: Option<Count>,
    #[serde(rename = "core:offset")]
    pub(super) offset: Option<Count>,
    #[serde(rename = "core:trailing_bytes")]
    pub(super) trailing_bytes: Option<Count>,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(rename = "core:sha512")]
    pub(super) sha512: Option<String>,
    #[serde(rename = "core:extensions", default, deserialize_with = "bounded")]
    pub(super) extensions: Vec<Extension>,
}

#[derive(Deserialize)]
pub(super) struct Extension {
    pub(super) name: Option<String>,
    pub(super) optional: Option<bool>,
}

#[derive(Deserialize)]
pub(super) struct Segment {
    /// The specification requires it, but SDRangel gives a length in its place.
    #[serde(rename = "core:sample_start")]
    pub(super) start: Option<Count>,
    #[serde(rename = "core:length")]
    pub(super) length: Option<Count>,
    #[serde(rename = "core:frequency")]
    pub(super) frequency: Option<Quantity>,
    #[serde(rename = "core:datetime")]
    pub(super) datetime: Option<String>,
    #[serde(rename = "core:header_bytes")]
    pub(super) header_bytes: Option<Count>,
}

/// A number, which some programs put in quotes.
#[derive(Clone, Copy)]
enum Numeral {
    /// Digits alone, which may be too many for an `f64`.
    Whole(u64),
    Other(f64),
}

impl<'de> Deserialize<'de> for Numeral {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Lenient;
        impl Visitor<'_> for Lenient {
            type Value = Numeral;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number")
            }

            fn visit_f64<E>(self, value: f64) -> Result<Numeral, E> {
                Ok(Numeral::Other(value))
            }

            fn visit_i64<E>(self, value: i64) -> Result<Numeral, E> {
                Ok(u64::try_from(value).map_or(Numeral::Other(value as f64), Numeral::Whole))
            }

            fn visit_u64<E>(self, value: u64) -> Result<Numeral, E> {
                Ok(Numeral::Whole(value))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Numeral, E> {
                if let Ok(value) = text.trim().parse() {
                    return Ok(Numeral::Whole(value));
                }
                let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
                value.map(Numeral::Other).ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
            }
        }
        deserializer.deserialize_any(Lenient)
    }
}

/// A rate or a frequency.
#[derive(Clone, Copy, Deserialize)]
#[serde(from = "Numeral")]
pub(super) struct Quantity(pub(super) f64);

impl From<Numeral> for Quantity {
    fn from(numeral: Numeral) -> Self {
        match numeral {
            Numeral::Whole(value) => Self(value as f64),
            Numeral::Other(value) => Self(value),
        }
    }
}

/// A whole number, which some programs write as `100.0`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Numeral")]
pub(super) struct Count(pub(super) u64);

impl TryFrom<Numeral> for Count {
    type Error = String;

    fn try_from(numeral: Numeral) -> Result<Self, String> {
        const MOST: u64 = 1 << 63;
        match numeral {
            Numeral::Whole(value @ ..=MOST) => Ok(Self(value)),
            Numeral::Other(value) if value.fract() == 0.0 && (0.0..=MOST as f64).contains(&value) => {
                Ok(Self(value as u64))
            }
            _ => Err(format!("{} is not a whole number from 0 to 2^63", Quantity::from(numeral).0)),
        }
    }
}

/// An array of at most [`MAX_CAPTURES`] items. `null` counts as empty, and so does the object in which versions
/// before 1.0 listed extensions.
fn bounded<'de, D: Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
    struct Items<T>(PhantomData<T>);
    impl<'de, T: Deserialize<'de>> Visitor<'de> for Items<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array")
        }

        fn visit_unit<E>(self) -> Result<Vec<T>, E> {
            Ok(Vec::new())
        }

        fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Vec<T>, A::Error> {
            while let Some((key, IgnoredAny)) = map.next_entry::<String, _>()? {
                if key.starts_with("core:") {
                    return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
                }
            }
            Ok(Vec::new())
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Vec<T>, A::Error> {
            let mut items = Vec::new();
            while let Some(item) = sequence.next_element()? {
                if items.len() == MAX_CAPTURES {
                    return Err(de::Error::custom(format!("over {MAX_CAPTURES} captures or extensions")));
                }
                items.push(item);
            }
            Ok(items)
        }
    }
    deserializer.deserialize_any(Items(PhantomData))
}

impl Metadata {
    /// Reads metadata whose `length` may be known.
    pub(super) fn read(input: impl Read, length: Option<u64>) -> io::Result<Self> {
        let text = FILE.read(input, length)?;
        let mut metadata: Self = serde_json::from_str(&text.characters).map_err(|error| {
            let cause = text.replaced_line.map(|line| format!("; line {line} {NOT_UNICODE}"));
            invalid(format!("bad SigMF metadata: {error}{}", cause.unwrap_or_default()))
        })?;
        metadata.replaced_line = text.replaced_line;
        if let Some(name) = metadata.dataset().filter(|name| name.contains(['/', '\\', ':']) || *name == "..")
        {
            return Err(invalid(format!("core:dataset must name a file in the same folder, not '{name}'")));
        }
        Ok(metadata)
    }

    /// The name of a data file that is not called as the metadata is.
    pub(super) fn dataset(&self) -> Option<&str> {
        self.global.dataset.as_deref().filter(|name| !name.is_empty())
    }
}
