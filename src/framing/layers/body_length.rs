//! Reading a body's length from its first bits, while they are still whitened and encoded.
//!
//! The search for frames must know where one ends before any layer is undone. So payloads of every length are encoded
//! beforehand. The bits that change with the length, and not with the data, are those of the length field as it is
//! sent. The likeliest of those patterns then gives a received body's length.

use std::sync::Arc;

use super::encoder::VariantEncoder;
use super::{FrameLayer, Layer, Variant};
use crate::bits::packed;
use crate::error::require;
use crate::modem::symbol;
use crate::random::{RandomBits, Seed};
use crate::{Error, Result};

/// The length field must lie within the first so many bits of a body.
const MAX_HEAD_BITS: usize = 512;
/// These bound the work of encoding every length.
const MAX_PAYLOAD_BYTES: usize = 2048;
const MAX_BODY_BITS: usize = 1 << 16;
/// So many random payloads show which bits depend on the data. Each such bit escapes notice once in 2^32 times.
const TRIALS: u64 = 32;

/// How the length of a body is read from its own first bits.
#[derive(Clone, Debug)]
pub struct BodyLength(Reader);

#[derive(Clone, Debug)]
enum Reader {
    /// The last layer writes a header, and reads it.
    Header(Arc<dyn Layer>),
    Patterns(Arc<Patterns>),
}

#[derive(Debug)]
struct Patterns {
    /// The bits of a body that tell its length.
    places: Vec<usize>,
    /// Those bits for each length, with that length in bits.
    words: Vec<(Vec<u8>, usize)>,
}

impl BodyLength {
    pub(crate) fn of(variant: &Variant) -> Result<Self> {
        match variant.stack.0.last() {
            Some(FrameLayer::Custom(layer)) if layer.header_bits().is_some() => {
                Ok(Self(Reader::Header(layer.clone())))
            }
            _ => Patterns::of(variant).map(|patterns| Self(Reader::Patterns(Arc::new(patterns)))),
        }
    }

    /// How many of a body's first values it reads.
    pub(in crate::framing) fn bits(&self) -> usize {
        match &self.0 {
            Reader::Header(layer) => layer.header_bits().unwrap_or_default(),
            Reader::Patterns(patterns) => patterns.places.last().map_or(0, |last| last + 1),
        }
    }

    /// The bits of the body that starts with these LLRs.
    pub(in crate::framing) fn read(&self, llrs: &[f32]) -> Option<usize> {
        match &self.0 {
            Reader::Header(layer) => layer.read_header(llrs),
            Reader::Patterns(patterns) => patterns.likeliest(llrs),
        }
    }
}

impl Patterns {
    fn of(variant: &Variant) -> Result<Self> {
        require!(
            variant.payload_bytes() <= MAX_PAYLOAD_BYTES && variant.body_bits() <= MAX_BODY_BITS,
            "with the length inside, a payload may have {MAX_PAYLOAD_BYTES} bytes and a body {MAX_BODY_BITS} bits"
        );
        let mut encoder = VariantEncoder::new(variant);
        // The first bits of a body with random data, and its length.
        let mut head_of = |bytes: usize, seed: u64| {
            let mut payload = packed(&RandomBits::new(Seed(seed)).take(8 * bytes));
            variant.impose(&mut payload);
            let body = encoder.encode(&payload).ok()?;
            Some((body[..body.len().min(MAX_HEAD_BITS)].to_vec(), body.len()))
        };
        let heads: Vec<_> =
            variant.payload_lengths().filter_map(|bytes| Some((bytes, head_of(bytes, 0)?))).collect();
        let unreadable =
            || Error::Setting("the first bits of a body do not tell its length; add a length layer".into());
        let (shortest, longest) = heads.first().zip(heads.last()).ok_or_else(unreadable)?;

        let head_bits = heads.iter().map(|(_, (head, _))| head.len()).fold(MAX_HEAD_BITS, usize::min);
        let mut places: Vec<usize> = (0..head_bits).collect();
        for (bytes, (head, _)) in [shortest, longest] {
            for (other, _) in (1..=TRIALS).filter_map(|seed| head_of(*bytes, seed)) {
                places.retain(|&place| other[place] == head[place]);
            }
        }
        let (_, (first_head, _)) = shortest;
        places.retain(|&place| heads.iter().any(|(_, (head, _))| head[place] != first_head[place]));

        let word = |head: &[u8]| places.iter().map(|&place| head[place]).collect();
        let mut words: Vec<(Vec<u8>, usize)> =
            heads.iter().map(|(_, (head, bits))| (word(head), *bits)).collect();
        words.sort();
        words.dedup();
        let is_ambiguous = words.windows(2).any(|pair| pair[0].0 == pair[1].0);
        if is_ambiguous { Err(unreadable()) } else { Ok(Self { places, words }) }
    }

    fn likeliest(&self, llrs: &[f32]) -> Option<usize> {
        let agreement = |word: &[u8]| {
            self.places.iter().zip(word).map(|(&place, &bit)| llrs[place] * symbol(bit)).sum::<f32>()
        };
        let scored = self.words.iter().map(|(word, bits)| (agreement(word), *bits));
        scored.max_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, bits)| bits)
    }
}
