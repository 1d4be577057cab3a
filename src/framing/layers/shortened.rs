//! Frames of any length from a linear code that has words of only one.
//!
//! A frame takes whole words, and then one that is filled up with zeros. The coded bits that depend on those zeros alone
//! are zero too, so they are not sent, and the decoder is given them as known. Which they are is found by encoding each
//! information bit by itself.
//!
//! A receiver works out a frame's length from its body's. So each word is padded with zeros to whole bytes, and to at
//! least one byte more than a word with one byte of data fewer.

use std::sync::Arc;

use super::{Effort, FrameSize, Layer, LayerDecode, LayerEncode, Protection, SoftFrame};
use crate::error::require;
use crate::fec::{Codec, Encoder, Shape, Soft};
use crate::{Result, SimdLevel};

/// The greatest product of a code's information and coded bits, which is the work of finding its dependencies.
const MAX_WORK: usize = 1 << 30;
/// A known bit's LLR is this many times the mean of those received. More would leave a fixed-point decoder few levels for
/// the others.
const KNOWN_RATIO: f32 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct ShortenedCode {
    codec: Codec,
    tables: Arc<Tables>,
}

#[derive(Debug)]
struct Tables {
    /// For each coded bit, the first byte of data that it depends on.
    first_bytes: Vec<usize>,
    /// The bits that a word takes on the air, for each number of bytes of data from none to the most.
    sent_bits: Vec<usize>,
}

impl ShortenedCode {
    pub(crate) fn new(codec: &Codec) -> Result<Self> {
        let Shape { info_bits, coded_bits } = codec.shape();
        codec.encoded_bits(FrameSize { bits: info_bits, is_variable: false })?;
        require!(
            info_bits >= 8 && info_bits.saturating_mul(coded_bits) <= MAX_WORK,
            "the words of {codec} are too short or too long for frames that vary in length"
        );
        let word_bytes = info_bits / 8;
        let mut encoder = codec.encoder();
        let mut data = vec![0; info_bits];
        require!(
            !encoder.encode(&data)?.contains(&1),
            "{codec} is not linear, so its frames cannot vary in length"
        );

        let mut first_bytes = vec![word_bytes; coded_bits];
        let mut is_used = vec![0u8; coded_bits];
        let mut sent_bits = vec![0];
        for byte in 0..word_bytes {
            for bit in 8 * byte..8 * (byte + 1) {
                data[bit] = 1;
                is_used.iter_mut().zip(encoder.encode(&data)?).for_each(|(is_used, coded)| *is_used |= coded);
                data[bit] = 0;
            }
            let mut used_bits: usize = 0;
            for (first, _) in first_bytes.iter_mut().zip(&is_used).filter(|&(_, &is_used)| is_used == 1) {
                *first = byte.min(*first);
                used_bits += 1;
            }
            sent_bits.push(used_bits.next_multiple_of(8).max(sent_bits[byte] + 8));
        }
        Ok(Self { codec: codec.clone(), tables: Arc::new(Tables { first_bytes, sent_bits }) })
    }

    /// The bytes of data in a whole word.
    fn word_bytes(&self) -> usize {
        self.tables.sent_bits.len() - 1
    }

    /// The bytes of data in each word of a frame.
    fn words(&self, bits: usize) -> impl Iterator<Item = usize> + use<> {
        let (bytes, most) = (bits / 8, self.word_bytes());
        (0..bytes).step_by(most).map(move |start| most.min(bytes - start))
    }

    /// The places in a word of the coded bits that are sent.
    fn sent_places(&self, bytes: usize) -> impl Iterator<Item = usize> {
        let first_bytes = self.tables.first_bytes.iter().enumerate();
        first_bytes.filter(move |&(_, &first)| first < bytes).map(|(place, _)| place)
    }
}

impl Layer for ShortenedCode {
    fn encoded_bits(&self, size: FrameSize) -> Result<usize> {
        let FrameSize { bits, .. } = size;
        require!(
            bits.is_multiple_of(8),
            "{} needs whole bytes where frames vary, not {bits} bits",
            self.codec
        );
        let (bytes, most) = (bits / 8, self.word_bytes());
        Ok((bytes / most).saturating_mul(self.tables.sent_bits[most]) + self.tables.sent_bits[bytes % most])
    }

    fn encoder(&self, _: FrameSize) -> Box<dyn LayerEncode> {
        Box::new(ShortenedEncoder { code: self.clone(), encoder: self.codec.encoder() })
    }

    fn decoder(&self, _: FrameSize) -> Box<dyn LayerDecode> {
        let word = FrameSize { bits: self.codec.shape().info_bits, is_variable: false };
        Box::new(ShortenedDecoder { code: self.clone(), whole_words: Layer::decoder(&self.codec, word) })
    }

    /// It is none, since a short word has fewer checks than its code counts on.
    fn protection(&self) -> Option<Protection> {
        None
    }
}

struct ShortenedEncoder {
    code: ShortenedCode,
    encoder: Encoder,
}

impl LayerEncode for ShortenedEncoder {
    fn encode(&mut self, bits: &mut Vec<u8>) -> Result<()> {
        let mut sent = Vec::new();
        for data in bits.chunks(8 * self.code.word_bytes()) {
            let bytes = data.len() / 8;
            let end = sent.len() + self.code.tables.sent_bits[bytes];
            let mut filled = data.to_vec();
            filled.resize(self.code.codec.shape().info_bits, 0);
            let word = self.encoder.encode(&filled)?;
            sent.extend(self.code.sent_places(bytes).map(|place| word[place]));
            sent.resize(end, 0);
        }
        *bits = sent;
        Ok(())
    }
}

struct ShortenedDecoder {
    code: ShortenedCode,
    whole_words: Box<dyn LayerDecode>,
}

impl ShortenedDecoder {
    /// Replaces a frame's LLRs with those of whole words.
    fn lengthen(&self, frame: &mut SoftFrame) {
        let coded_bits = self.code.codec.shape().coded_bits;
        let typical = Soft::F32(&frame.llrs).typical_magnitude(SimdLevel::current());
        let known = KNOWN_RATIO * typical.unwrap_or(1.0);
        let mut whole = Vec::new();
        let mut rest = &frame.llrs[..];
        for bytes in self.code.words(frame.bits) {
            let start = whole.len();
            whole.resize(start + coded_bits, known);
            self.code.sent_places(bytes).zip(rest).for_each(|(place, &llr)| whole[start + place] = llr);
            rest = rest.get(self.code.tables.sent_bits[bytes]..).unwrap_or_default();
        }
        frame.llrs = whole;
    }
}

impl LayerDecode for ShortenedDecoder {
    fn decode(&mut self, frames: &mut [SoftFrame], effort: Effort) -> Result<()> {
        let info_bits = self.code.codec.shape().info_bits;
        for frame in frames {
            let (bits, verdict) = (frame.bits, frame.verdict);
            self.lengthen(frame);
            frame.bits = self.code.words(bits).count() * info_bits;
            self.whole_words.decode(std::slice::from_mut(frame), effort)?;
            let words = frame.llrs.chunks(info_bits).zip(self.code.words(bits));
            frame.llrs = words.flat_map(|(llrs, bytes)| &llrs[..8 * bytes]).copied().collect();
            frame.bits = bits;
            frame.verdict = verdict;
        }
        Ok(())
    }

    fn can_retry(&self) -> bool {
        self.whole_words.can_retry()
    }

    fn is_soft_code(&self) -> bool {
        self.whole_words.is_soft_code()
    }
}
