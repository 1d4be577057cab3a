//! The ways of marking where a frame's body is.

use super::{BodyLength, MAX_BODY_BITS, SyncWord, hdlc};
use crate::Result;
use crate::bits::{value_of, write_value};
use crate::error::require;
use crate::fec::{Codec, Decoder, Encoder};

/// How a frame is marked in the stream.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Layout {
    /// A sync word, then a body of fixed length.
    Fixed(SyncWord),
    /// A body of fixed length, cut into as many equal parts as the sync word has bits. Each part follows one.
    Spread(SyncWord),
    /// A sync word, a header that gives the body's length, then the body.
    Length(SyncWord, LengthHeader),
    /// HDLC: bytes least significant bit first between flags, with a 0 after every five 1s.
    Hdlc,
    /// A sync word, then a body whose own first bits give its length. A link file makes one of its frame layers.
    LengthInside(SyncWord, BodyLength),
}

/// One codeword, whose last data bits are the number of bytes in the body. Any others are sent as 0 and ignored.
#[derive(Clone, Debug)]
pub struct LengthHeader {
    codec: Codec,
    length_bits: usize,
    /// The header counts so many bytes more than the body has.
    added_bytes: usize,
    /// What the other data bits must be, if they are not ignored.
    flags: Option<usize>,
}

impl LengthHeader {
    /// A header under a frame code of up to 256 bits, with 1 to 16 bits of length.
    pub fn new(codec: Codec, length_bits: usize) -> Result<Self> {
        let (shape, most) = (codec.shape(), codec.shape().info_bits.min(16));
        require!(
            shape.coded_bits <= 256 && codec.stream().is_none() && !codec.needs_sent_bits(),
            "a header needs a code with frames of at most 256 bits, such as golay:n=24 or uncoded:k=8, not {codec}"
        );
        require!(
            (1..=most).contains(&length_bits),
            "length-bits must be from 1 to {most}, not {length_bits}"
        );
        Ok(Self { codec, length_bits, added_bytes: 0, flags: None })
    }

    /// The same header if it counts so many bytes more than the body has.
    pub(crate) fn adding(self, added_bytes: u8) -> Self {
        Self { added_bytes: added_bytes.into(), ..self }
    }

    /// The same header if its other data bits are sent as this number, and mark a frame only if they come so.
    pub(crate) fn with_flags(self, flags: u16) -> Result<Self> {
        let room = self.codec.shape().info_bits - self.length_bits;
        require!(room <= 16, "a header with flags may have at most 16 bits beside its length");
        require!(usize::from(flags) >> room == 0, "flags of {flags} do not fit into {room} bits");
        Ok(Self { flags: Some(flags.into()), ..self })
    }

    pub(super) fn bits(&self) -> usize {
        self.codec.shape().coded_bits
    }

    pub(super) fn decoder(&self) -> Decoder {
        self.codec.decoder()
    }

    /// The bits of the body, from the header's soft values.
    pub(super) fn read(&self, decoder: &mut Decoder, soft: &[f32]) -> Option<usize> {
        let bits = decoder.decode(soft).ok()?.bits;
        let (flags, length) = bits.split_at(bits.len() - self.length_bits);
        let bytes = value_of(length).checked_sub(self.added_bytes)?;
        self.flags.is_none_or(|wanted| value_of(flags) == wanted).then_some(8 * bytes)
    }

    fn write(&self, encoder: &mut Encoder, body_bits: usize, bits: &mut Vec<u8>) -> Result<()> {
        let mut data = vec![0; self.codec.shape().info_bits];
        let (flags, length) = data.split_at_mut(self.codec.shape().info_bits - self.length_bits);
        write_value(self.flags.unwrap_or(0), flags);
        write_value(body_bits / 8 + self.added_bytes, length);
        encoder.encode(&data).map(|header| bits.extend(header))
    }
}

impl Layout {
    /// Whether bodies may be shorter than the longest.
    pub fn is_variable(&self) -> bool {
        matches!(self, Self::Length(..) | Self::Hdlc | Self::LengthInside(..))
    }

    /// Its sync word. HDLC has flags instead.
    pub(super) fn sync_word(&self) -> Option<&SyncWord> {
        match self {
            Self::Fixed(sync) | Self::Spread(sync) | Self::Length(sync, _) | Self::LengthInside(sync, _) => {
                Some(sync)
            }
            Self::Hdlc => None,
        }
    }

    /// Checks that a body of this length can be marked.
    pub(super) fn check(&self, body_bits: usize) -> Result<()> {
        require!(
            (1..=MAX_BODY_BITS).contains(&body_bits),
            "a body has 1 to {MAX_BODY_BITS} bits, not {body_bits}"
        );
        require!(
            !matches!(self, Self::Length(..) | Self::Hdlc) || body_bits.is_multiple_of(8),
            "this framer needs a body of whole bytes, not {body_bits} bits"
        );
        match self {
            Self::Spread(sync) => {
                let parts = sync.bits().len();
                require!(
                    body_bits.is_multiple_of(parts),
                    "a body of {body_bits} bits does not divide among {parts} sync bits"
                );
            }
            Self::Length(_, LengthHeader { length_bits, added_bytes, .. }) => {
                require!(
                    body_bits / 8 + added_bytes < 1 << length_bits,
                    "{length_bits} bits cannot count a body of {} bytes",
                    body_bits / 8
                );
            }
            Self::Fixed(_) | Self::Hdlc | Self::LengthInside(..) => {}
        }
        Ok(())
    }

    /// The bits that mark a body. For HDLC it is their mean on random data.
    pub(super) fn overhead(&self, body_bits: usize) -> usize {
        match self {
            Self::Fixed(sync) | Self::Spread(sync) | Self::LengthInside(sync, _) => sync.bits().len(),
            Self::Length(sync, header) => sync.bits().len() + header.bits(),
            Self::Hdlc => 2 * hdlc::FLAG.len() + body_bits / 62,
        }
    }

    /// The bits that a search must see before it knows that a frame starts, and where it ends.
    pub(super) fn head_bits(&self) -> usize {
        self.overhead(0) + if let Self::LengthInside(_, length) = self { length.bits() } else { 0 }
    }

    /// Appends a frame. `encoder` starts as `None`.
    pub(super) fn write(&self, body: &[u8], encoder: &mut Option<Encoder>, bits: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Fixed(sync) | Self::LengthInside(sync, _) => bits.extend(sync.bits().iter().chain(body)),
            Self::Spread(sync) => {
                for (bit, part) in sync.bits().iter().zip(body.chunks(body.len() / sync.bits().len())) {
                    bits.extend([bit].into_iter().chain(part));
                }
            }
            Self::Length(sync, header) => {
                bits.extend(sync.bits());
                header.write(encoder.get_or_insert_with(|| header.codec.encoder()), body.len(), bits)?;
                bits.extend(body);
            }
            Self::Hdlc => hdlc::write(body, bits),
        }
        Ok(())
    }
}
