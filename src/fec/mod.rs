//! Error-correcting codes on slices, with no flowgraph.
//!
//! A [`Codec`] parses from `family[:key=value,...]` and makes encoders and decoders. Bits are unpacked, one
//! to a byte. A positive soft value means 0, and zero or NaN marks an erased bit.
//!
//! ```
//! use fecflow::fec::{Codec, Status};
//!
//! let codec: Codec = "tpc:n=32,k=26".parse()?;
//! let data = vec![1; codec.shape().info_bits];
//! let mut llrs: Vec<f32> = codec.encoder().encode(&data)?.iter().map(|&bit| 4.0 - 8.0 * f32::from(bit)).collect();
//! llrs[100] = -llrs[100];
//!
//! let mut decoder = codec.decoder();
//! let decoded = decoder.decode(&llrs)?;
//! assert_eq!(decoded.bits, data);
//! assert_eq!((decoded.reports[0].status, decoded.reports[0].corrections), (Status::Verified, 1));
//! # Ok::<(), fecflow::Error>(())
//! ```
//!
//! A code of your own implements [`Code`], and then works wherever a built-in one does.

pub mod bch;
mod code;
mod codec;
mod concatenated;
pub mod conv;
pub mod conv_product;
pub mod cyclic;
mod decoder;
mod errata;
mod family;
mod field;
pub mod golay;
mod hard_bits;
pub mod ldpc;
pub mod linear;
pub mod reed_solomon;
pub mod repeat_accumulate;
mod soft;
mod table;
pub mod tpc;
pub mod turbo;
pub mod uncoded;
pub mod uniform;
pub(crate) mod voting;

pub use code::{
    Batch, Code, Decode, Encode, Frame, Report, Shape, Status, StreamCode, StreamDecode, StreamEncode,
    StreamSoftDecode,
};
pub use codec::{Codec, Encoder};
pub use decoder::{Decoded, Decoder, Received};
pub use family::{Family, Key};
pub use soft::Soft;
pub use table::families;

/// The most coded bits that one frame of a built-in code may have.
pub const MAX_CODED_BITS: usize = 1 << 24;
