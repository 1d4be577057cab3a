//! Between payload bytes and channel bits: checks, randomisers, sync words and file transfers.
//!
//! On the way out a payload passes [`FrameLayers`], which act on one frame, and then a [`Framer`], which marks the
//! frame as its [`Layout`] says and runs the [`StreamLayer`]s over everything. A [`Deframer`] finds frames again,
//! whatever the polarity and the pairing of symbols, and a [`LayerDecoder`] verifies them.
//!
//! ```
//! use fecflow::checksum::Checksum;
//! use fecflow::framing::{Deframer, FrameLayer, FrameLayers, Framer, Framing, Layout};
//! use fecflow::modem::symbol;
//!
//! let layers = FrameLayers::variable(256, vec![FrameLayer::Crc(Checksum::Crc32)])?;
//! let framing = Framing::new(Layout::Hdlc, layers.body_bits(), Vec::new())?;
//! let mut bits = Vec::new();
//! Framer::new(&framing).frame(layers.encoder().encode(b"hello")?, &mut bits)?;
//! let negated: Vec<f32> = bits.iter().map(|&bit| -4.0 * symbol(bit)).collect();
//!
//! let (mut decoder, mut payloads) = (layers.decoder(), Vec::new());
//! Deframer::new(&framing).push(&negated, |candidate| payloads.extend(decoder.verify(&candidate).transpose()));
//! assert_eq!(payloads.remove(0)?.bytes, b"hello");
//! # Ok::<(), fecflow::Error>(())
//! ```

mod framer;
mod hdlc;
mod interleaving;
mod layers;
mod layout;
mod packets;
mod search;
mod stream;
mod sync_word;
mod transfer;
mod transport;
mod verification;

pub use framer::{Framer, Framing};
pub use interleaving::{Deinterleaver, Interleaving};
pub(crate) use layers::{
    AnyCrc, BitOrder, Extent, Filler, Flagged, LengthField, Part, Parts, SNet, ShortenedCode, Stack,
    Whitening,
};
pub use layers::{
    BodyLength, Check, Effort, FrameLayer, FrameLayers, FrameSize, Interleaver, Layer, LayerDecode,
    LayerDecoder, LayerEncode, LayerEncoder, Payload, Protection, Randomiser, SoftFrame, Stride, Verdict,
};
pub use layout::{Layout, LengthHeader};
pub(crate) use packets::{Cadu, PayloadCutter};
pub use packets::{PacketFormat, PacketReader, Protocol, hex, kiss};
pub use search::{Candidate, Confidence, Deframer};
pub(crate) use search::{Readings, SymbolDeframer};
pub use stream::{Differential, Scrambler, StreamLayer};
pub(crate) use sync_word::BitString;
pub use sync_word::SyncWord;
pub(crate) use transfer::{Collector, Inputs, Progress, TransferMap, TransferOutput, TransferSender, Wanted};
pub use transfer::{
    Delivery, FileHash, Loss, Reassembler, Redundancy, Segment, TransferFormat, TransferId, TransferPlan,
};
pub(crate) use transport::{PacketFinder, TransportPacket};
pub(crate) use verification::{Caution, Debt, FrameVerifier, Haste, Judged, ReceptionLog};
pub use verification::{FailedCopies, FrameOrigin, FrameStats, FrameTag};

/// The most bits in the body of a frame.
pub const MAX_BODY_BITS: usize = 1 << 21;
/// A check is strong if it passes at most this share of random bodies, as a CRC-32 does. It can then bear many false
/// candidates, and many trials of each. A 16-bit sync word lets through about one false frame in 3e11 symbols of noise.
const STRONG_CHECK: f64 = 1e-9;
